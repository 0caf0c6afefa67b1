"""Why one compound got its prediction, and what it competes with."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.elements import SYMBOLS
from gaqq.datasets.dataset import Rows
from gaqq.descriptors.derived import IMPLIED, SOFT_LABEL
from gaqq.fitting.fitted import FittedStudy
from gaqq.fitting.predictor import Predictor
from gaqq.oqmd.entries import entries
from gaqq.oqmd.hulls import whole_hull
from gaqq.oqmd.similarity import similarity
from gaqq.screening.alloying import servable
from gaqq.screening.answers import choose_orders, covers, routes
from gaqq.screening.candidates import Candidates

BASELINE = "Average training row"


def contributions(candidate: Candidates, fits: Sequence[FittedStudy]) -> pd.DataFrame | None:
    """For one candidate, terms that sum to its first response and to its log-odds.

    The log-odds are those of the last class against the first. A descriptor's term is its weight
    times its distance from the training mean. None if no model answers for the row itself, as for an
    alloy, whose answer comes from its end members.
    """
    for route in routes(candidate, fits)[0]:
        if not route.mask[0] or servable(candidate.alloys, route):
            continue
        for predictor in route.predictors:
            if route.rows.compounds is None or covers(predictor, route.rows.compounds)[0]:
                return _terms(predictor, route.rows)
    return None


def _terms(predictor: Predictor, row: Rows) -> pd.DataFrame:
    if predictor.features.by_order:
        row = replace(row, orders=choose_orders(predictor, row)[0])
    X = predictor.describe(row)
    x, prediction, fold = X[0], predictor.predict(row, X), predictor.in_training(row, X)[1][0]
    calibrated = predictor.calibrated
    if fold >= 0 and predictor.fold_calibrated:
        calibrated = predictor.fold_calibrated[fold]
    centre = predictor.summary.without().mean[: len(x)]
    weights = np.column_stack([calibrated.coef[0], calibrated.class_coef[-1] - calibrated.class_coef[0]])
    base = centre @ weights + [
        calibrated.intercept[0, 0],
        calibrated.class_intercept[-1] - calibrated.class_intercept[0],
    ]
    terms = np.nan_to_num(x - centre)[:, None] * weights
    logs = np.log(np.maximum(prediction.probabilities[0], np.finfo(float).tiny))
    # What is not linear: the called class's own mean and consistency with it; the calibration's spline.
    rest = np.array([prediction.values[0, 0], logs[-1] - logs[0]]) - base - terms.sum(axis=0)
    names = [BASELINE, *predictor.features.names, "Class and calibration"]
    table = pd.DataFrame(np.vstack([base, terms, rest]), names, ["response", "log_odds"])
    if predictor.outline.has_classes:
        return table
    return table[["response"]].rename({names[-1]: "Kept within bounds"})


def grouped(terms: pd.DataFrame) -> pd.DataFrame:
    """With the columns of implied stability as one term: they are near copies, and singly mostly cancel."""
    implied = terms.index.str.startswith((SOFT_LABEL, IMPLIED))
    names = terms.index.where(~implied, f"Implied stability ({implied.sum()} columns)")
    return terms.groupby(names, sort=False).sum()


def decomposition(compound: Compounds) -> pd.DataFrame:
    """The lowest mixture of other computed phases: phase, share of the atoms, enthalpy."""
    values = entries()[1]
    rows = []
    for row, share in whole_hull().products(compound):
        if row < 0:  # a pure element
            rows.append((SYMBOLS[-row], share, 0.0))
        else:
            rows.append((values["formula"].iat[row], share, values["enthalpy"].iat[row]))
    return pd.DataFrame(rows, columns=["phase", "share", "enthalpy"]).sort_values("share", ascending=False)


def chemical_system(compound: Compounds) -> pd.DataFrame:
    """The computed phases made of the compound's elements, with a column of fractions for each element."""
    compounds, values = entries()
    elements = compound.elements[0][compound.elements[0] > 0]
    rows = np.flatnonzero(np.isin(compounds.elements, [0, *elements]).all(axis=1))
    part = compounds.take(rows)
    shares = {SYMBOLS[z]: (part.fractions * (part.elements == z)).sum(axis=1) for z in elements}
    return values.iloc[rows].assign(**shares).reset_index(drop=True)


def nearest_computed(compound: Compounds, count: int = 6) -> pd.DataFrame:
    """The computed compounds of its family whose elements are most like its own, site for site."""
    compounds, values = entries()
    rows = np.flatnonzero(
        (compounds.family_codes == compound.family_codes[0]) & (compounds.keys != compound.keys[0])
    )
    sites, own = compounds.elements[rows].T, compound.elements[0]
    width = int((own > 0).sum())
    fixed = 1 if compound.in_family("full")[0] else 0  # the doubled element keeps its site
    likeness = np.zeros(len(rows))
    for order in permutations(range(fixed, width)):
        pairs = zip(own[:width], sites[[*range(fixed), *order]], strict=True)
        likeness = np.maximum(
            likeness, np.prod([similarity()[mine, theirs] for mine, theirs in pairs], axis=0)
        )
    return values.iloc[rows[np.argsort(-likeness, kind="stable")[:count]]].reset_index(drop=True)
