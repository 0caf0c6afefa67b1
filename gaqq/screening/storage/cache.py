"""Results on the bundled data, kept on disk. The folder is safe to delete."""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from platformdirs import user_cache_path

from gaqq.paths import DATA
from gaqq.screening.fitting.predictor import Predictor, fit
from gaqq.screening.progress import SILENT, Progress
from gaqq.screening.storage import modelfile
from gaqq.screening.storage.archive import atomic
from gaqq.screening.study import STABLE_BELOW, example_study

T = TypeVar("T")
_MOST_FILES = 24
# One build of each kind at a time: each takes both cores and much of the memory.
_BUILDING = {"model": Lock(), "scores": Lock()}
_RELAYS: dict[str, "_Relay"] = {}
_PINNED: list[Predictor] = []
_IN_USE: WeakValueDictionary[Path, Predictor] = WeakValueDictionary()  # so that visitors share one copy


class _Relay(Progress):
    """Passes a build's progress on, and keeps it for those who wait for the same build."""

    def __init__(self, path: Path, own: Progress) -> None:
        self.path, self._own = path, own
        self.events: list[tuple[str, tuple[Any, ...]]] = []

    def _tell(self, name: str, *arguments: Any) -> None:
        self.events.append((name, arguments))
        getattr(self._own, name)(*arguments)

    def step(self, share: float, text: str) -> None:
        self._tell("step", share, text)

    def grid(self, lambda1s: list[float], lambda2s: list[float]) -> None:
        self._tell("grid", lambda1s, lambda2s)

    def cell(self, result: dict[str, Any]) -> None:
        self._tell("cell", result)


def folder() -> Path:
    return Path(os.environ.get("GAQQ_CACHE") or user_cache_path("gaqq", appauthor=False))


@cache
def _fingerprint() -> str:
    """Changes with the data."""
    files = [DATA / "oqmd.parquet", DATA / "elements.csv"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]


def _path(kind: str, name: str) -> Path:
    return folder() / f"{kind}-{name}-{_fingerprint()}.gaqq-cache"


def _model_name(family: str, stable_below: float, plain: bool) -> str:
    return f"{family}-{stable_below:g}-{'plain' if plain else 'learned'}"


def cached(
    kind: str,
    name: str,
    build: Callable[[Progress], T],
    dumps: Callable[[T], bytes],
    load: Callable[[Path], T],
    progress: Progress,
) -> T:
    path = _path(kind, name)
    heard = 0
    while True:
        with suppress(Exception):  # absent or damaged: build it
            result = load(path)
            with suppress(OSError):
                path.touch()
            return result
        if _BUILDING[kind].acquire(blocking=False):
            break
        if (relay := _RELAYS.get(kind)) and relay.path == path:
            for event, arguments in relay.events[heard:]:
                getattr(progress, event)(*arguments)
                heard += 1
        else:
            progress.step(0, "Waiting for another fit on the bundled data")
        time.sleep(0.3)
    try:
        _RELAYS[kind] = _Relay(path, progress)
        result = build(_RELAYS[kind])
        with suppress(OSError):  # without a writable cache, every start is a first start
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic(path) as file:
                file.write(dumps(result))
            for old in sorted(path.parent.glob("*.gaqq-cache"), key=os.path.getmtime)[:-_MOST_FILES]:
                old.unlink()
        return result
    finally:
        _BUILDING[kind].release()


def example_screener(
    family: str, stable_below: float = STABLE_BELOW, plain: bool = False, progress: Progress = SILENT
) -> Predictor:
    """The model of one bundled family."""
    name = _model_name(family, stable_below, plain)

    def build(progress: Progress) -> Predictor:
        return fit(example_study(family, stable_below), plain=plain, progress=progress)

    screener = _IN_USE.get(folder() / name) or cached(
        "model", name, build, modelfile.dumps, modelfile.read, progress
    )
    return _IN_USE.setdefault(folder() / name, screener)


def preload() -> None:
    """Keep the default model in memory if it is cached. Using it once makes the first search quick."""
    with suppress(Exception):  # the first page will fit it
        screener = modelfile.read(_path("model", name := _model_name("full", STABLE_BELOW, False)))
        _PINNED.append(_IN_USE.setdefault(folder() / name, screener))
        modelfile.exercise(screener)
