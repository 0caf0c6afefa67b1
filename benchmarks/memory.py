"""The peak resident memory of another process."""

from contextlib import suppress
from threading import Event, Thread
from typing import Self

import psutil


class Peak:
    """Samples 20 times a second while the `with` block runs."""

    def __init__(self, pid: int) -> None:
        self.megabytes = 0.0
        self._process, self._stop = psutil.Process(pid), Event()

    def __enter__(self) -> Self:
        Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()

    def _watch(self) -> None:
        with suppress(psutil.NoSuchProcess):
            while not self._stop.wait(0.05):
                self.megabytes = max(self.megabytes, self._process.memory_info().rss / 1e6)
