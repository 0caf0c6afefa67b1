"""The search for both penalties over a grid, by BIC or by cross-validation."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from functools import reduce
from operator import add
from queue import SimpleQueue
from threading import Event
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import cpu_count
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from gaqq.model.estimator import GAQQ, check_layout, read_training_data
from gaqq.model.glasso import check_penalty, one_blas_thread
from gaqq.model.moments import Moments
from gaqq.model.solver import Problem, solve
from gaqq.model.validation import Fold, held_out_errors, split

Cell = dict[str, Any]
Progress = Callable[[Cell, int, int], object]
_CRITERIA = {"bic": "bic", "cv": "cv_score"}


def default_grid(moments: Moments, size: int, standardize: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Ascending values of λ1 and λ2, from well below the sampling noise to a nearly empty model.

    Each has `size` values, but fewer beyond 500 columns (3 at 2,000), where one fit takes seconds.
    """
    if size < 1:
        raise ValueError(f"The grid needs a size of 1 or more, not {size}.")
    problem = Problem.of(moments, standardize)
    n, p = moments.n, len(problem.scale)
    variance = problem.covariance(np.zeros_like(problem.T)).diagonal()
    unit = np.median(variance)
    noise = 1 / np.sqrt(n)
    if p > 500:
        size = min(size, max(3, 4000 // p))

    top1 = np.clip(np.abs(np.triu(problem.within, 1)).max() / unit, min(noise, 0.6), 0.6)
    # With many columns a dense C is slow to find, and with few rows BIC falls without limit towards it.
    floor1 = min(0.1 * noise * max(1, 3 * p / n, (p / 200) ** 1.5), top1 / 2)
    top2 = max(np.abs(2 * problem.A @ problem.T / variance).max(initial=0), noise / np.sqrt(unit))
    floor2 = min(0.1 * noise * np.sqrt(problem.A.diagonal().min(initial=1) / unit), top2 / 10)
    return unit * np.geomspace(floor1, top1, size), np.geomspace(floor2, top2, size)


def _axis(name: str, given: ArrayLike | None, default: np.ndarray) -> list[float]:
    values = np.unique(np.asarray(default if given is None else given, dtype=np.float64)).tolist()
    if not values:
        raise ValueError(f"{name} is empty. Give at least one value, or None for a grid from the data.")
    for value in values:
        check_penalty(f"Each of {name}", value)
    return values


class GAQQSearch(RegressorMixin, BaseEstimator):
    """Fit GAQQ at every pair of penalties and keep the best.

    Parameters
    ----------
    criterion : "bic", or "cv" for the lowest `cv_score`.
    lambda1s, lambda2s : the grid. An axis left as None has `grid_size` values taken from the data.
    cv : number of folds; None or 0 leaves the cross-validated columns as NaN.
    standardize, tol, max_iter : as in GAQQ.
    n_jobs : threads; None for one per core, up to 8 and as memory allows.
    random_state : seed of the folds.

    Attributes
    ----------
    results_ : a row for each cell, in ascending order of lambda1 and then lambda2, with bic,
        cv_error (share misclassified), cv_rmse (first response, original units), cv_score
        (geometric mean of 1 - AUC and relative RMSE), n_edges, n_delta and converged.
    best_, best_index_ : the chosen GAQQ and its row; a converged one, if there is any.
    """

    def __init__(
        self,
        criterion: str = "bic",
        lambda1s: ArrayLike | None = None,
        lambda2s: ArrayLike | None = None,
        grid_size: int = 8,
        cv: int | None = 5,
        standardize: bool = True,
        tol: float = 1e-4,
        max_iter: int = 1000,
        n_jobs: int | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.criterion = criterion
        self.lambda1s = lambda1s
        self.lambda2s = lambda2s
        self.grid_size = grid_size
        self.cv = cv
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self, X: ArrayLike, y: ArrayLike, z: ArrayLike | None = None, progress: Progress | None = None
    ) -> Self:
        """Search on data as for GAQQ.fit.

        `progress(cell, done, total)` is called on this thread with each finished row of `results_`.
        An exception from it stops the search and propagates.
        """
        W, codes, classes = read_training_data(self, X, y, z)
        folds = split(W, codes, len(classes), max(self.cv or 1, 1), self.random_state)
        self._search(folds, W.shape[1] - self.n_features_in_, classes, progress)
        self.best_._flat = np.asarray(y).ndim == 1
        if hasattr(self, "feature_names_in_"):
            self.best_.feature_names_in_ = self.feature_names_in_
        return self

    def fit_folds(
        self,
        folds: Sequence[Fold],
        n_responses: int = 1,
        classes: ArrayLike | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """Search on ready folds, whose number then stands in for a nonzero `cv`."""
        if not folds:
            raise ValueError("There are no folds to fit.")
        self.__dict__.pop("feature_names_in_", None)
        return self._search(
            folds, n_responses, check_layout(folds[0].moments, n_responses, classes), progress
        )

    def _search(self, folds: Sequence[Fold], q: int, classes: np.ndarray, progress: Progress | None) -> Self:
        if self.criterion not in _CRITERIA:
            raise ValueError(f'criterion must be "bic" or "cv", not {self.criterion!r}.')
        if self.criterion == "cv" and not self.cv:
            raise ValueError('criterion="cv" needs folds. Set cv to 2 or more.')
        whole = reduce(add, (fold.moments for fold in folds))
        default1, default2 = default_grid(whole, self.grid_size, self.standardize)
        lambda1s = _axis("lambda1s", self.lambda1s, default1)
        lambda2s = _axis("lambda2s", self.lambda2s, default2)
        folds = [f._replace(rows=np.asarray(f.rows, np.float64)) for f in folds if self.cv and f.moments.n]
        if self.cv and (len(folds) < 2 or not any(len(fold.rows) for fold in folds)):
            raise ValueError("Cross-validation needs two folds or more, with rows. Set cv=None to skip it.")
        rest = (reduce(add, (other.moments for other in folds if other is not fold)) for fold in folds)
        problems = [Problem.of(moments, self.standardize) for moments in (whole, *rest)]

        cells = []
        with one_blas_thread(), closing(self._cells(problems, folds, q, lambda1s, lambda2s)) as finished:
            for cell in finished:
                cells.append(cell)
                if progress is not None:
                    progress(dict(cell), len(cells), len(lambda1s) * len(lambda2s))

        results = pd.DataFrame(cells).sort_values(["lambda1", "lambda2"], ignore_index=True)
        eligible = results[results["converged"]] if results["converged"].any() else results
        self.results_, self.best_index_ = results, int(eligible[_CRITERIA[self.criterion]].idxmin())
        lambda1, lambda2 = results[["lambda1", "lambda2"]].iloc[self.best_index_].tolist()
        self.best_ = GAQQ(lambda1, lambda2, self.standardize, self.tol, self.max_iter)
        self.best_.fit_moments(whole, q, classes)
        self.classes_, self.n_features_in_ = classes, self.best_.n_features_in_
        return self

    def _cells(
        self, problems: list[Problem], folds: list[Fold], q: int, lambda1s: list[float], lambda2s: list[float]
    ) -> Generator[Cell]:
        """Cells as they finish. A thread takes one λ1 at a time; closing the generator stops them all."""
        finished: SimpleQueue[Cell | BaseException] = SimpleQueue()
        stop = Event()

        def checkpoint() -> None:
            if stop.is_set():
                raise CancelledError

        def work(lambda1: float) -> None:
            try:
                checkpoint()
                for cell in self._row(problems, folds, q, lambda1, lambda2s, checkpoint):
                    finished.put(cell)
            except BaseException as error:
                finished.put(error)

        # Each thread holds some thirty p × p arrays, so wide tables get fewer.
        affordable = min(cpu_count(), 8, 1 + 3_000_000 // problems[0].within.size)
        with ThreadPoolExecutor(self.n_jobs if self.n_jobs and self.n_jobs > 0 else affordable) as pool:
            try:
                for lambda1 in reversed(lambda1s):  # sparse rows are quick, so progress shows at once
                    pool.submit(work, lambda1)
                for _ in range(len(lambda1s) * len(lambda2s)):
                    result = finished.get()
                    if isinstance(result, BaseException):
                        raise result
                    yield result
            finally:
                stop.set()

    def _row(
        self,
        problems: list[Problem],
        folds: list[Fold],
        q: int,
        lambda1: float,
        lambda2s: list[float],
        checkpoint: Callable[[], None],
    ) -> Iterator[Cell]:
        """The cells of one λ1. The first problem is the whole table, and each other lacks one fold."""
        whole = problems[0].moments
        starts = [solve(each, lambda1, 0.0, self.tol, self.max_iter, None, checkpoint) for each in problems]
        for lambda2 in lambda2s:
            models = []
            for problem, start in zip(problems, starts, strict=True):
                solution = solve(problem, lambda1, lambda2, self.tol, self.max_iter, start, checkpoint)
                models.append(GAQQ()._store(problem, solution, q, np.arange(len(whole.counts))))
            errors = dict.fromkeys(["cv_error", "cv_rmse", "cv_score"], np.nan)
            yield {
                "lambda1": lambda1,
                "lambda2": lambda2,
                "bic": models[0].bic_,
                **(held_out_errors(models[1:], folds, whole.spread) if folds else errors),
                "n_edges": models[0].n_edges_,
                "n_delta": int(np.count_nonzero(models[0].delta_)),
                "converged": all(model.converged_ for model in models),
            }

    def predict(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self, "best_")
        return self.best_.predict(X)

    def predict_class(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self, "best_")
        return self.best_.predict_class(X)

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self, "best_")
        return self.best_.predict_proba(X)
