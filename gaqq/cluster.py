"""Spreading chunks of work over threads or a Dask cluster."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from gaqq.errors import InputError

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Works like the built-in `map`."""

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_CHUNKS_PER_THREAD = 2  # enough to keep workers busy, and no more in memory


def on_two_threads(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """As `map`, two at a time. The first goes alone, so that models load and loops compile only once."""
    items = iter(items)
    yield from map(function, islice(items, 1))
    running: deque[Future[Any]] = deque()
    with ThreadPoolExecutor(2) as pool:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 2:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextmanager
def mapper(scheduler: str | None, local: Mapper = map) -> Iterator[Mapper]:
    """`local`, or its like on the Dask cluster at this address."""
    if scheduler is None:
        yield local
        return
    try:
        import dask
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('A scheduler needs Dask. Install GAQQ with its "dask" extra.') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{scheduler}". Start one, or check the address.'
        ) from error

    # The tasks are large on purpose: see `_spread`.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f'The cluster at "{scheduler}" has no workers. Start some.') from None
        try:
            yield partial(_spread, client)
        except KilledWorker as error:
            raise InputError(
                "The cluster's workers died again and again on one chunk. Give them more memory."
            ) from error
        except CancelledError as error:
            raise InputError(
                "The cluster's scheduler stopped or dropped the work. Check it, and run this again."
            ) from error


def _spread(client: Any, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """Each item's result, in order.

    Scattered data dies with the worker that holds it. Data inside a task stays with the scheduler,
    which then gives a lost worker's tasks to another.
    """
    shared = client.submit(pickle.loads, pickle.dumps(function), pure=False)
    window = _CHUNKS_PER_THREAD * max(1, sum(client.nthreads().values()))
    running: deque[Any] = deque()
    for item in items:
        running.append(client.submit(_apply, shared, pickle.dumps(item), pure=False))
        if len(running) > window:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def _apply(function: Callable[[Any], Any], pickled_item: bytes) -> Any:
    return function(pickle.loads(pickled_item))
