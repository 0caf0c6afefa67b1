"""A study -> descriptors -> a tuned, calibrated GAQQ model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.materials.compounds import FAMILIES, Compounds
from gaqq.model import GAQQ, GAQQSearch
from gaqq.model.glasso import one_blas_thread
from gaqq.model.search import default_grid
from gaqq.screening.fitting.calibration import Prediction, Rule, calibrate
from gaqq.screening.fitting.descriptors import Descriptors, close_calls, fit_descriptors, tamed
from gaqq.screening.fitting.domain import Known, join_notes, range_doubts, row_lookup
from gaqq.screening.fitting.summary import CloseCalls, Summary
from gaqq.screening.progress import SILENT, Part, Progress
from gaqq.screening.study import Outline, Study
from gaqq.tables.wording import quoted

GRID_SIZE = 8
Grid = tuple[Sequence[float], Sequence[float]] | int
"""Values of λ1 and λ2, or how many of each to take from the data."""


@dataclass(frozen=True)
class Training:
    """What is fixed before any penalty is chosen."""

    outline: Outline
    columns: tuple[str, ...]  # the descriptors in use, in the model's order
    own_columns: tuple[str, ...]  # those of them that candidates must bring
    dropped: dict[str, str]  # descriptor -> "constant" or "dependent"
    summary: Summary
    descriptors: Descriptors | None = None
    known: Known | None = None
    close: CloseCalls | None = None

    @property
    def learned(self) -> bool:
        return self.descriptors is not None and bool(self.descriptors.surfaces)

    @property
    def families(self) -> list[str]:
        """Those whose formulas it can describe, with "" for formulas of no Heusler family."""
        if self.descriptors is None:
            return []
        return (
            [self.descriptors.family]
            if self.descriptors.family
            else list(self.descriptors.surfaces or FAMILIES)
        )

    def dropped_notices(self) -> list[str]:
        reasons = {"constant": "the same in every row", "dependent": "an exact combination of other columns"}
        named = {
            why: [name for name, kind in self.dropped.items() if kind == key] for key, why in reasons.items()
        }
        return [f"Left out {quoted(names, len(names))}: {why}." for why, names in named.items() if names]

    def matrix(self, compounds: Compounds | None, own: np.ndarray) -> np.ndarray:
        """(n, descriptors) for new rows; `own` is (n, own_columns)."""
        columns = dict(zip(self.own_columns, own.T, strict=True))
        if self.descriptors is not None and compounds is not None:
            columns = (
                self.descriptors.elemental(compounds)
                | self.descriptors.learned(compounds, self.outline)
                | columns
            )
        return np.array([columns[name] for name in self.columns], dtype=float).T

    def seen(self, compounds: Compounds | None, X: np.ndarray) -> np.ndarray:
        """(n, q): the training table's responses for rows that it has, by formula or else by features."""
        if self.known is not None and compounds is not None:
            return self.known.lookup(compounds)
        m = len(self.columns)
        return row_lookup(X, self.summary.rows[:, :m], self.summary.rows[:, m:])

    def doubts(self, compounds: Compounds | None, X: np.ndarray) -> np.ndarray:
        """For each new row, why it is unlike the training rows, or ""."""
        m = len(self.columns)
        notes = range_doubts(X, self.summary.low[:m], self.summary.high[:m], np.array(self.columns))
        if self.known is None or compounds is None:
            return notes
        return join_notes(self.known.doubts(compounds), notes)


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fitted model with all that predicting, explaining and tuning again need."""

    training: Training
    grid: pd.DataFrame  # GAQQSearch.results_
    cell: int  # the row of `grid` in use
    precision: np.ndarray
    delta: np.ndarray
    rule: Rule
    out_of_fold: Prediction  # of the summary's sample

    @property
    def outline(self) -> Outline:
        return self.training.outline

    @property
    def penalties(self) -> tuple[float, float]:
        return self.grid.at[self.cell, "lambda1"], self.grid.at[self.cell, "lambda2"]

    @property
    def axes(self) -> tuple[list[float], list[float]]:
        return sorted(set(self.grid["lambda1"])), sorted(set(self.grid["lambda2"]))

    @cached_property
    def n_rows(self) -> int:
        return sum(each.n for each in self.training.summary.moments)

    def predict_study(self, study: Study) -> Prediction:
        own = np.array([study.features[name] for name in self.training.own_columns]).reshape(-1, len(study))
        X = self.training.matrix(study.compounds, own.T)
        # A held-out row of a family that training lacked has no learned columns, and is still scored.
        centre = self.training.summary.without().mean[: X.shape[1]]
        return self.rule.predict(np.where(np.isnan(X), centre, X), self.outline)

    def warnings(self) -> list[str]:
        """What is wrong with the model in use."""
        found = []
        if not self.delta.any():
            found.append(
                "δ = 0: this model sees no difference between the classes, so it cannot tell them "
                "apart. Lower λ2."
            )
        if not self.grid.at[self.cell, "converged"]:
            found.append(
                "The solver did not converge at these penalties, so the fit is approximate. Raise λ1."
            )
        return found

    def at_cell(self, cell: int) -> "Predictor":
        return _at_cell(self.training, self.grid, cell)


def best_cell(grid: pd.DataFrame, by: str = "cv_score") -> int:
    """The row with the lowest `by`, among converged fits if there are any."""
    cells = grid[grid["converged"]] if grid["converged"].any() else grid
    if by == "bic":
        return int(cells["bic"].idxmin())
    # The score's class part is noisy. Among near ties, the response's steadier error decides.
    return int(cells.loc[cells[by] <= 1.05 * cells[by].min(), "cv_rmse"].idxmin())


def fit(
    study: Study, *, plain: bool = False, grid: Grid = GRID_SIZE, progress: Progress = SILENT
) -> Predictor:
    """Fit with the penalties that cross-validation supports. `plain` leaves out the learned descriptors."""
    return tune(train(study, plain, Part(progress, 0, 0.5)), grid, progress, start=0.5)


def train(study: Study, plain: bool, progress: Progress) -> Training:
    with one_blas_thread():
        descriptors, columns = fit_descriptors(study, plain, progress)
    summary = Summary.of(
        list(columns.values()),
        study.responses,
        study.codes,
        study.tickets,
        len(study.outline.classes),
        tamed(study, columns),
    )
    training = without_redundant(study.outline, list(columns), list(study.features), summary)
    known = None if study.compounds is None else Known.of(study.compounds, study.responses)
    sampled, near, close = len(summary.rows), close_calls(columns), None
    if len(study) > sampled and near is not None and near.any():
        close = CloseCalls.of(
            [columns[name] for name in training.columns], study.codes, study.tickets, near, sampled
        )
    return replace(training, descriptors=descriptors, known=known, close=close)


def without_redundant(outline: Outline, names: list[str], own: list[str], summary: Summary) -> Training:
    """Dependent columns would send BIC to minus infinity, so they go before the search."""
    redundant = summary.without().redundant(len(outline.responses))
    kept = [i for i in range(len(summary.low)) if i not in redundant]
    columns = tuple(names[i] for i in kept[: -len(outline.responses)])
    if not columns:
        raise InputError("Every feature column is constant. Add a column that varies, or a formula column.")
    dropped = {names[i]: reason for i, reason in redundant.items()}
    return Training(outline, columns, tuple(c for c in own if c in columns), dropped, summary.select(kept))


def tune(
    training: Training, grid: Grid = GRID_SIZE, progress: Progress = SILENT, start: float = 0
) -> Predictor:
    axes = default_grid(training.summary.without(), grid) if isinstance(grid, int) else grid
    lambda1s, lambda2s = (sorted(set(map(float, axis))) for axis in axes)
    progress.grid(lambda1s, lambda2s)
    progress.step(start, "Starting the search for penalties")

    def report(cell: dict[str, Any], done: int, total: int) -> None:
        progress.cell(cell)
        progress.step(start + (0.98 - start) * done / total, f"Trying penalties: {done} of {total}")

    search = GAQQSearch("cv", lambda1s, lambda2s)
    search.fit_folds(training.summary.folds(), len(training.outline.responses), progress=report)
    return _at_cell(training, search.results_, best_cell(search.results_))


def _at_cell(training: Training, grid: pd.DataFrame, cell: int) -> Predictor:
    model = GAQQ(grid.at[cell, "lambda1"], grid.at[cell, "lambda2"])
    with one_blas_thread():
        model.fit_moments(training.summary.without(), len(training.outline.responses))
        rule, out_of_fold = calibrate(model, training.summary, training.outline, training.close)
    return Predictor(training, grid, cell, model.precision_, model.delta_, rule, out_of_fold)
