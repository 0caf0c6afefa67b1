"""Load the heavy libraries and the first model while the server and the browser are still starting."""

import gc
from threading import Event, Thread

_imported = Event()
_imported.set()


def start() -> None:
    _imported.clear()
    Thread(target=_load, daemon=True).start()


def wait_for_imports() -> None:
    """Two threads that import the same libraries at once can each see the other's half-made modules."""
    _imported.wait()


def _load() -> None:
    gc.disable()  # collections during these imports find nothing, and take a quarter of their time
    try:
        from gaqq.screening.storage.cache import preload
    finally:
        gc.freeze()
        gc.enable()
        _imported.set()
    preload()
