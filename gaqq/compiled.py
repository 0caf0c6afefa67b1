"""Compiling plain Python loops with numba, which is imported only when one is needed."""

from collections.abc import Callable
from functools import cache
from typing import Any

Loop = Callable[..., Any]


def compile_loop(function: Loop, **options: Any) -> Loop:
    """The function compiled with these numba options, and kept on disk where a folder allows it."""
    import numba

    try:
        return numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # a read-only install: compile anew in each process
        return numba.njit(nogil=True, **options)(function)


@cache
def compiled(function: Loop, *called: Loop) -> Loop:
    """As `compile_loop`, once for each process. `called` are the plain functions that it calls."""
    from numba.extending import register_jitable

    for inner in called:
        register_jitable(inner)
    return compile_loop(function)
