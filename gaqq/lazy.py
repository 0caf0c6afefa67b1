"""Values that are computed when they are first needed, and then only once, on any thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from functools import wraps
from threading import Lock, RLock
from typing import Any, Generic, ParamSpec, TypeVar
from weakref import WeakValueDictionary

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")
_results: ContextVar[dict | None] = ContextVar("results", default=None)


class cached_property(Generic[T]):
    """As functools', but a thread waits only for another that computes the same value of the same object.

    On Python 3.11 functools' has one lock for all objects, so one visitor's table would hold up everyone's.
    Later it has none, and a page and its job would both do the work.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__
        # Kept here and not in the objects, which could then not be copied or pickled.
        self._locks: WeakValueDictionary[int, RLock] = WeakValueDictionary()
        self._guard = Lock()

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        with self._guard:
            lock = self._locks.setdefault(id(instance), RLock())
        name, known = self._compute.__name__, vars(instance)
        with lock:
            if name not in known:
                known[name] = self._compute(instance)
            return known[name]


@contextmanager
def sharing_results() -> Iterator[None]:
    """Within it, and on this thread, a `shared` function runs only once for equal arguments."""
    token = _results.set({})
    try:
        yield
    finally:
        _results.reset(token)


def shared(function: Callable[P, T]) -> Callable[P, T]:
    """For a function of arrays that several models ask the same of. Do not write to its result."""

    @wraps(function)
    def once(*args: P.args, **kwargs: P.kwargs) -> T:
        results = _results.get()
        if results is None:
            return function(*args, **kwargs)
        key = function, *kwargs, *map(_content, (*args, *kwargs.values()))
        if key not in results:
            results[key] = function(*args, **kwargs)
        return results[key]

    return once


def _content(value: Any) -> Any:
    if is_dataclass(value):
        return tuple(_content(getattr(value, field.name)) for field in fields(value))
    return (value.shape, value.dtype, value.tobytes()) if isinstance(value, np.ndarray) else value
