"""Checks on where a command will write, made before its work begins."""

from collections.abc import Iterable
from pathlib import Path

from gaqq.errors import InputError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Each output must be a file of its own in a folder that exists. None stands for an unused option."""
    existing = [path for path in inputs if path and path.exists()]
    taken: set[Path] = set()
    for output in filter(None, outputs):
        if output.is_dir() or not output.resolve().parent.is_dir():
            raise InputError(f'Cannot write "{output}". Give a file name in a folder that exists.')
        if output.exists() and any(output.samefile(path) for path in existing):
            raise InputError(f'"{output}" is also an input, and would be overwritten. Choose another output.')
        if output.resolve() in taken:
            raise InputError(f'Two outputs are both called "{output}". Give each its own name.')
        taken.add(output.resolve())
