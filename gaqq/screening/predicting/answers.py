"""Which model answers for which candidate, and the arrays that the answers are gathered in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.materials.compounds import FAMILIES, Compounds
from gaqq.screening.fitting.domain import join_notes
from gaqq.screening.fitting.fitted import BARE, FittedStudy
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.fitting.rule import Prediction
from gaqq.screening.predicting.candidates import Candidates
from gaqq.screening.study import Outline, candidate_orders
from gaqq.tables.wording import quoted


def blank_texts(n: int) -> np.ndarray:
    return np.full(n, "", dtype=object)


def notes_where(rows: np.ndarray, text: str) -> np.ndarray:
    """A note a row: the text under the mask, and "" elsewhere."""
    notes = blank_texts(len(rows))
    notes[rows] = text
    return notes


class Answers:
    """Arrays over n rows, filled in as each model answers for its share. NaN or "" until then."""

    def __init__(self, n: int, outline: Outline) -> None:
        q, K = len(outline.responses), len(outline.classes)
        self.prediction = Prediction(*(np.full((n, width), np.nan) for width in (q, q, q, K)))
        self.in_table = np.full((n, q), np.nan)  # the training table's responses
        self.orders = np.full(n, -1)  # from a table by order
        self.p_order = np.full(n, np.nan)
        self.doubts = blank_texts(n)  # why a row is flagged
        self.remarks = blank_texts(n)
        self.of_alloys: list[pd.DataFrame] = []  # further output columns, indexed by the alloys' rows

    @property
    def missing(self) -> np.ndarray:
        """Which rows have no prediction."""
        return np.isnan(self.prediction.values[:, 0])

    def ask(
        self,
        predictor: Predictor,
        rows: np.ndarray,
        compounds: Compounds | None,
        own: np.ndarray,
        orders: np.ndarray | None = None,
    ) -> None:
        """Fill in the rows of this mask. The other arguments are those of `Predictor.answer`, for all n."""
        if not rows.any():
            return
        answer = predictor.answer(
            None if compounds is None else compounds.take(rows),
            own[rows],
            None if orders is None else orders[rows],
        )
        self.prediction.put(rows, answer.prediction)
        self.in_table[rows] = answer.in_table
        self.doubts[rows] = answer.doubts
        if answer.orders is not None:
            self.orders[rows] = answer.orders
            self.p_order[rows] = answer.p_order
        if not predictor.training.unseen:
            seen = rows & ~np.isnan(self.in_table[:, 0])
            self.remarks[seen] = "In the training data, so the prediction is optimistic."


@dataclass(frozen=True)
class Route:
    """One view of each fit, and the candidates that it is to answer for."""

    predictors: list[Predictor]  # they share their own columns
    rows: np.ndarray  # a mask
    own: np.ndarray  # (n, own columns), of all candidates


def routes(candidates: Candidates, fits: Sequence[FittedStudy]) -> tuple[list[Route], np.ndarray]:
    """The view that predicts takes the rows with every column that it needs, and BARE takes the others.

    Also returns a note a row, on the cells that were unusable.
    """
    training, n = fits[0].predictor.training, len(candidates)
    readable = np.ones(n, bool)
    if training.uses_formulas:
        if candidates.compounds is None:
            raise InputError(
                'The model needs formulas, and the candidates have none. Add a column named "formula".'
            )
        readable = candidates.compounds.valid
    encoder, has_bare = training.outline.encoder, BARE in fits[0].views
    lacking = encoder.absent(candidates.table, training.own_columns)
    if lacking and has_bare:
        own, notes = np.full((n, len(training.own_columns)), np.nan), blank_texts(n)
        bare_note = f"From the formula alone: the table lacks {quoted(lacking)}."
    else:
        own, notes = encoder.transform(candidates.table, training.own_columns)
        bare_note = "So the prediction is from the formula alone."
    complete = np.isfinite(own).all(axis=1)
    found = [Route([fitted.predictor for fitted in fits], readable & complete, own)]
    if has_bare:
        bare = readable & ~complete
        found.append(Route([fitted.views[BARE] for fitted in fits], bare, np.zeros((n, 0))))
        notes[bare & (notes != "")] += "."
        notes = join_notes(notes, notes_where(bare, bare_note))
    return found, notes


def given_orders(candidates: Candidates, predictor: Predictor) -> np.ndarray | None:
    """The site orders that the table names (-1 for none), if the model knows orders."""
    if candidates.compounds is None or not predictor.training.recipe.by_order:
        return None
    return candidate_orders(candidates.table, candidates.compounds, predictor.outline)


def covers(predictor: Predictor, compounds: Compounds) -> np.ndarray:
    """Whether the model can describe each compound."""
    return np.isin(FAMILIES, predictor.training.families)[compounds.family_codes]
