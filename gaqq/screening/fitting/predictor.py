"""One tuned, calibrated GAQQ model, and its answers for new rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gaqq.materials.compounds import Compounds
from gaqq.materials.orders import MOST_ORDERS, every_order
from gaqq.screening.fitting.domain import join_notes
from gaqq.screening.fitting.penalties import GRID_SIZE, Grid, Search, search_penalties
from gaqq.screening.fitting.rule import Prediction, Rule, ranking_column, softmax
from gaqq.screening.fitting.training import Training
from gaqq.screening.progress import SILENT, Progress
from gaqq.screening.study import N_FOLDS, Outline, Study

if TYPE_CHECKING:
    from gaqq.model.estimator import GAQQ

_UNRANKED = "The table has no energy to rank site orders by, so this is for the first. Name the order."


@dataclass(frozen=True)
class Answer:
    """What a model says of n rows."""

    prediction: Prediction
    in_table: np.ndarray  # (n, q): the training table's responses, NaN for a row that it lacks
    doubts: np.ndarray  # why a row is unlike the training rows, or ""
    orders: np.ndarray | None = None  # from a table by order: the order that each answer is for,
    p_order: np.ndarray | None = None  # and the chance that it is the lowest


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fitted model with all that predicting, explaining and tuning again need."""

    training: Training
    grid: pd.DataFrame  # GAQQSearch.results_
    cell: int  # the row of `grid` in use
    relax: bool
    precision: np.ndarray
    delta: np.ndarray
    rule: Rule
    fold_rules: tuple[Rule, ...]  # of the fits that each lacked one fold; none in format 1
    order_scale: float = 0.0  # an order this much higher in energy is e times less likely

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

    def answer(
        self, compounds: Compounds | None, own: np.ndarray, orders: np.ndarray | None = None
    ) -> Answer:
        """For compounds, with the features (n, own_columns) that the model needs.

        A model of a table by order answers for `orders`, and where those are -1 or None for the lowest.
        """
        if compounds is None or not self.training.recipe.by_order:
            return self._answer_as_given(compounds, own, None)
        owners, each = every_order(compounds)
        if orders is None:
            orders = np.full(len(compounds), -1)
        every = self._answer_as_given(compounds.take(owners), own[owners], each)
        # An order that the table never had cannot be judged.
        had = np.zeros((len(compounds), MOST_ORDERS), bool)
        had[owners, each] = self.training.had_order(compounds.take(owners), each)
        energies, ranked_by = np.zeros(had.shape), ranking_column(self.outline)
        if ranked_by is not None:
            energies[owners, each] = every.prediction.values[:, ranked_by]
        energies[~had] = np.inf
        chosen = np.where(orders >= 0, orders, energies.argmin(axis=1))
        rows = np.flatnonzero(each == chosen[owners])

        p_order, doubts = np.full(len(compounds), np.nan), every.doubts[rows]
        has_choice = had.sum(axis=1) > 1
        if ranked_by is None:
            unranked = np.where(has_choice & (orders < 0), _UNRANKED, "").astype(object)
            doubts = join_notes(doubts, unranked)
        else:
            judged = np.flatnonzero(has_choice & had[np.arange(len(had)), chosen])
            chances = softmax(-energies[judged] / self.order_scale)
            p_order[judged] = chances[np.arange(len(judged)), chosen[judged]]
        return Answer(every.prediction.take(rows), every.in_table[rows], doubts, chosen, p_order)

    def _answer_as_given(
        self, compounds: Compounds | None, own: np.ndarray, orders: np.ndarray | None
    ) -> Answer:
        """As `answer`, where each row of a table by order names its order."""
        X = self._described(compounds, own, orders)
        in_table, folds = self.training.seen(compounds, X, orders)
        return Answer(self._predicted(compounds, X, folds), in_table, self.training.doubts(compounds, X))

    def predict(self, compounds: Compounds | None, own: np.ndarray, orders: np.ndarray | None) -> Prediction:
        """The prediction alone, where each row of a table by order names its order."""
        X = self._described(compounds, own, orders)
        return self._predicted(compounds, X, self.training.seen(compounds, X, orders)[1])

    def _described(
        self, compounds: Compounds | None, own: np.ndarray, orders: np.ndarray | None
    ) -> np.ndarray:
        X = self.training.matrix(compounds, own, orders)
        if np.isnan(X).any():  # a held-out row of a family that training lacked has no learned columns
            X = np.where(np.isnan(X), self.training.summary.without().mean[: X.shape[1]], X)
        return X

    def _predicted(self, compounds: Compounds | None, X: np.ndarray, folds: np.ndarray) -> Prediction:
        novelty = np.zeros(len(X))
        if self.training.known is not None and compounds is not None:
            novelty = self.training.known.novelty(compounds)
        prediction = self.rule.predict(X, self.outline, novelty)
        for fold, rule in enumerate(self.fold_rules):
            rows = np.flatnonzero(folds == fold)
            if len(rows):
                prediction.put(rows, rule.predict(X[rows], self.outline, novelty[rows]))
        return prediction

    def rule_for(self, compound: Compounds | None, X: np.ndarray, orders: np.ndarray | None = None) -> Rule:
        """The rule that answers for one row (1, columns): for a training row, that of the fit without it."""
        fold = self.training.seen(compound, X, orders)[1][0]
        return self.fold_rules[fold] if fold >= 0 and self.fold_rules else self.rule

    def predict_study(self, study: Study) -> Prediction:
        own = np.array([study.features[name] for name in self.training.own_columns]).reshape(-1, len(study))
        return self.predict(study.compounds, own.T, study.orders)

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
        """The model at another row of the grid."""
        return _calibrated(self.training, Search(self.grid, cell, self.relax))

    def retuned(self, grid: Grid = GRID_SIZE, progress: Progress = SILENT) -> "Predictor":
        """The model that a search over another grid chooses."""
        return tune(self.training, grid, progress)

    def fold_models(self) -> list["GAQQ"]:
        """The fits at the penalties in use that each lack one fold."""
        return _models(self.training, Search(self.grid, self.cell, self.relax))[1:]


def tune(training: Training, grid: Grid = GRID_SIZE, progress: Progress = SILENT) -> Predictor:
    """Search for penalties, and calibrate the chosen model."""
    training = training.with_sample
    readable = training.recipe.readable
    search = search_penalties(training.summary, len(training.outline.responses), grid, readable, progress)
    return _calibrated(training, search)


def _models(training: Training, search: Search) -> list["GAQQ"]:
    """The fit to all rows, then those that each lack one fold."""
    from gaqq.model.estimator import GAQQ  # predicting needs none of this, and it is slow to import

    lambda1, lambda2 = search.grid.loc[search.cell, ["lambda1", "lambda2"]]
    q = len(training.outline.responses)
    return [
        GAQQ(lambda1, lambda2, relax=search.relax).fit_moments(training.summary.without(fold), q)
        for fold in (None, *range(N_FOLDS))
    ]


def _calibrated(training: Training, search: Search) -> Predictor:
    from gaqq.screening.fitting.calibration import calibrate, order_scale

    training = training.with_sample
    outline, summary = training.outline, training.summary
    model, *fold_models = _models(training, search)
    rule, fold_rules = calibrate(model, fold_models, training)
    return Predictor(
        training=training,
        grid=search.grid,
        cell=search.cell,
        relax=search.relax,
        precision=model.precision_,
        delta=model.delta_,
        rule=rule,
        fold_rules=fold_rules if training.unseen else (),
        order_scale=order_scale(fold_rules, summary, outline) if training.recipe.by_order else 0.0,
    )
