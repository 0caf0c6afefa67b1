"""How long work reports on itself."""

from collections.abc import Callable
from typing import Any


class Progress:
    """Ignores what it is told. Subclasses show it, and may raise to cancel the work."""

    def step(self, share: float, text: str) -> None:
        """`share` of the whole, from 0 to 1, is done."""

    def grid(self, lambda1s: list[float], lambda2s: list[float]) -> None:
        """A penalty search begins."""

    def cell(self, result: dict[str, Any]) -> None:
        """One cell of that search has finished."""


class Part(Progress):
    """One stretch of a longer piece of work."""

    def __init__(self, whole: Progress, start: float, end: float, text: str = "") -> None:
        self._step: Callable[[float, str], None] = lambda share, own: whole.step(
            start + share * (end - start), text or own
        )

    def step(self, share: float, text: str) -> None:
        self._step(share, text)


SILENT = Progress()
