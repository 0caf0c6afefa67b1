"""Why one compound got its prediction, and what it competes with."""

from itertools import permutations

import numpy as np
import pandas as pd

from gaqq.materials.bundled import phases
from gaqq.materials.compounds import Compounds
from gaqq.materials.elements import SYMBOLS
from gaqq.materials.kernel import similarity
from gaqq.materials.reference import whole_hull
from gaqq.screening.fitting.descriptors import SOFT_LABEL
from gaqq.screening.fitting.predictor import Predictor

BASELINE = "Average training row"


def contributions(screener: Predictor, x: np.ndarray) -> pd.DataFrame:
    """For one row of descriptors, terms that sum to the first response and to the log-odds.

    The log-odds are those of the last class against the first. A descriptor's term is its weight
    times its distance from the training mean.
    """
    rule, training = screener.rule, screener.training
    centre = training.summary.without().mean[: len(x)]
    prediction = rule.predict(x[None], screener.outline)
    weights = np.column_stack([rule.coef[0], rule.class_coef[-1] - rule.class_coef[0]])
    base = centre @ weights + [rule.intercept[0, 0], rule.class_intercept[-1] - rule.class_intercept[0]]
    terms = (x - centre)[:, None] * weights
    odds = np.log(np.maximum(prediction.probabilities[0], 1e-300))
    # What is not linear: the called class's own mean and consistency with it; the calibration's bend.
    rest = np.array([prediction.values[0, 0], odds[-1] - odds[0]]) - base - terms.sum(axis=0)
    names = [BASELINE, *training.columns, "Class and calibration"]
    return pd.DataFrame(np.vstack([base, terms, rest]), names, ["response", "log_odds"])


def grouped(terms: pd.DataFrame) -> pd.DataFrame:
    """With the soft labels as one term: they are near copies, and singly they mostly cancel."""
    soft = terms.index.str.startswith(SOFT_LABEL)
    return terms.groupby(
        terms.index.where(~soft, f"Implied stability ({soft.sum()} columns)"), sort=False
    ).sum()


def decomposition(compound: Compounds) -> pd.DataFrame:
    """The lowest mixture of other computed phases: phase, share of the atoms, enthalpy."""
    values = phases()[1]
    rows = [
        (SYMBOLS[-row], share, 0.0)
        if row < 0
        else (values["formula"].iat[row], share, values["enthalpy"].iat[row])
        for row, share in whole_hull().products(compound)
    ]
    return pd.DataFrame(rows, columns=["phase", "share", "enthalpy"]).sort_values("share", ascending=False)


def chemical_system(compound: Compounds) -> pd.DataFrame:
    """The computed phases made of the compound's elements, with a column of fractions for each element."""
    compounds, values = phases()
    elements = compound.elements[0][compound.elements[0] > 0]
    rows = np.flatnonzero(np.isin(compounds.elements, [0, *elements]).all(axis=1))
    part = compounds.take(rows)
    shares = {SYMBOLS[z]: (part.fractions * (part.elements == z)).sum(axis=1) for z in elements}
    return values.iloc[rows].assign(**shares).reset_index(drop=True)


def nearest_computed(compound: Compounds, count: int = 6) -> pd.DataFrame:
    """The computed compounds of its family whose elements are most like its own, site for site."""
    compounds, values = phases()
    rows = np.flatnonzero(
        (compounds.family_codes == compound.family_codes[0]) & (compounds.keys != compound.keys[0])
    )
    sites, own = compounds.elements[rows].T, compound.elements[0]
    width = int((own > 0).sum())
    free = int(compound.in_family("full")[0])  # the doubled element keeps its site
    likeness = np.zeros(len(rows))
    for order in permutations(range(free, width)):
        pairs = zip(own[:width], sites[[*range(free), *order]], strict=True)
        likeness = np.maximum(
            likeness, np.prod([similarity()[mine, theirs] for mine, theirs in pairs], axis=0)
        )
    return values.iloc[rows[np.argsort(-likeness, kind="stable")[:count]]].reset_index(drop=True)
