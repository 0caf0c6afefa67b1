"""Results on the bundled data, kept on disk. The folder is safe to delete."""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import TypeVar
from weakref import WeakValueDictionary

from platformdirs import user_cache_path

from gaqq.paths import DATA
from gaqq.screening import modelfile
from gaqq.screening.archive import atomic
from gaqq.screening.progress import SILENT, Progress
from gaqq.screening.screener import Screener, fit
from gaqq.screening.study import STABLE_BELOW, example_study

T = TypeVar("T")
_MOST_FILES = 24
# One build of each kind at a time: each takes both cores and much of the memory.
_BUILDING = {"model": Lock(), "scores": Lock()}
_IN_USE: WeakValueDictionary[Path, Screener] = WeakValueDictionary()  # so that visitors share one copy


def folder() -> Path:
    return Path(os.environ.get("GAQQ_CACHE") or user_cache_path("gaqq", appauthor=False))


@cache
def _fingerprint() -> str:
    """Changes with the data and with any code that a result depends on."""
    package = Path(__file__).parents[1]
    sources = [
        p
        for layer in ("model", "materials", "screening", "evaluation")
        for p in (package / layer).rglob("*.py")
    ]
    files = [*sorted(sources), DATA / "oqmd.parquet", DATA / "elements.csv"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]


def cached(
    kind: str,
    name: str,
    build: Callable[[], T],
    dumps: Callable[[T], bytes],
    load: Callable[[Path], T],
    progress: Progress,
) -> T:
    path = folder() / f"{kind}-{name}-{_fingerprint()}.gaqq-cache"
    while True:
        with suppress(Exception):  # absent or damaged: build it
            result = load(path)
            with suppress(OSError):
                path.touch()
            return result
        if _BUILDING[kind].acquire(blocking=False):
            break
        progress.step(0, "Waiting for another fit on the bundled data")
        time.sleep(0.3)
    try:
        result = build()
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
) -> Screener:
    """The model of one bundled family."""
    name = f"{family}-{stable_below:g}-{'plain' if plain else 'learned'}"

    def build() -> Screener:
        return fit(example_study(family, stable_below), plain=plain, progress=progress)

    screener = _IN_USE.get(folder() / name) or cached(
        "model", name, build, modelfile.dumps, modelfile.load, progress
    )
    return _IN_USE.setdefault(folder() / name, screener)
