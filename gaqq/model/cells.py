"""Fitting every cell of a grid to several tables, on all cores."""

from collections import defaultdict
from collections.abc import Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from queue import SimpleQueue
from threading import Event

import numpy as np
from joblib import cpu_count

from gaqq.model.estimator import GAQQ
from gaqq.model.solver import Problem, Solver

_MOST_THREADS = 8
_THREADS_FROM = 50  # columns; with fewer, most of the work is in Python, where threads only take turns
# Each thread holds some twenty p × p arrays, so each further one needs this budget to cover p².
_ENTRIES_FOR_THREADS = 4_500_000


def default_threads(p: int) -> int:
    """One for each core, as far as memory allows with p columns."""
    if p < _THREADS_FROM:
        return 1
    return min(cpu_count(), _MOST_THREADS, 1 + _ENTRIES_FOR_THREADS // p**2)


def fit_cells(
    solver: Solver,
    problems: list[Problem],
    lambda1s: list[float],
    lambda2s: list[float],
    n_responses: int,
    classes: np.ndarray,
    threads: int,
) -> Generator[list[GAQQ]]:
    """Each cell's models, one for each problem, as cells finish. Closing the generator stops the threads.

    A thread takes one problem at one λ1 through all of λ2. Only the first problem's models keep C.
    """
    finished: SimpleQueue[tuple[int, GAQQ] | BaseException] = SimpleQueue()
    stop = Event()

    def checkpoint() -> None:
        if stop.is_set():
            raise CancelledError

    def work(lambda1: float, index: int) -> None:
        try:
            checkpoint()
            path = replace(solver, checkpoint=checkpoint).path(problems[index], lambda1, lambda2s)
            for lambda2, solution in zip(lambda2s, path, strict=True):
                model = GAQQ(lambda1, lambda2)._store(problems[index], solution, n_responses, classes)
                if index > 0:
                    del model.precision_
                finished.put((index, model))
        except BaseException as error:
            finished.put(error)

    cells: dict[tuple[float, float], dict[int, GAQQ]] = defaultdict(dict)
    with ThreadPoolExecutor(threads) as pool:
        try:
            # Sparse rows are quick and go first, so that progress shows at once.
            for task in product(reversed(lambda1s), range(len(problems))):
                pool.submit(work, *task)
            for _ in range(len(lambda1s) * len(lambda2s) * len(problems)):
                outcome = finished.get()
                if isinstance(outcome, BaseException):
                    raise outcome
                index, model = outcome
                cell = model.lambda1, model.lambda2
                cells[cell][index] = model
                if len(cells[cell]) == len(problems):
                    yield [model for _, model in sorted(cells.pop(cell).items())]
        finally:
            stop.set()
