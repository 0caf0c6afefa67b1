"""Spreading chunks of work over threads or a Dask cluster."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any

from gaqq.errors import InputError

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Works like the built-in `map`."""

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_CHUNKS_PER_THREAD = 2  # enough to keep workers busy, and no more in memory
_MOST_THREADS = 4  # each holds a chunk, and more would mostly wait for Python's global lock


def on_threads(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """As `map`, on the machine's cores. The first goes alone, so that models load and loops compile once."""
    items = iter(items)
    head = list(islice(items, 2))
    if len(head) < 2:
        yield from map(function, head)
        return
    from joblib import cpu_count  # heeds a container's limit; too slow to import for a single chunk

    threads = min(cpu_count(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        yield pool.submit(function, head.pop(0)).result()
        yield from _in_order((pool.submit(function, item) for item in chain(head, items)), threads + 1)


def _in_order(futures: Iterable[Any], window: int) -> Iterator[Any]:
    """Their results. Beyond the one that is awaited, only `window` are submitted."""
    running: deque[Any] = deque()
    for future in futures:
        running.append(future)
        if len(running) > window:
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
    futures = (client.submit(_apply, shared, pickle.dumps(item), pure=False) for item in items)
    yield from _in_order(futures, window)


def _apply(function: Callable[[Any], Any], pickled_item: bytes) -> Any:
    return function(pickle.loads(pickled_item))
