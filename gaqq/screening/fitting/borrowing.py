"""OQMD's values, or the bundled models', as columns for a user's table."""

import numpy as np

from gaqq.materials.bundled import computed, covered
from gaqq.materials.compounds import Compounds
from gaqq.materials.families import RATIOS
from gaqq.materials.reference import whole_hull
from gaqq.screening.study import Outline, Study
from gaqq.tables.wording import quote

BORROWED_ENTHALPY = "Borrowed enthalpy"  # in the table's unit
BORROWED_COMPETING = "Borrowed competing hull"
BORROWED_ROOT_DISTANCE = "Borrowed hull distance, root"
NOT_COMPUTED = "Borrowed from a model"
_SAME = 0.0006  # eV/atom: OQMD's value, rounded to three places


def _lendable(compounds: Compounds) -> np.ndarray:
    """Whether OQMD or a bundled model knows each compound."""
    in_oqmd = computed(compounds)["enthalpy"].notna().to_numpy()
    return in_oqmd | (covered(compounds) & (compounds.family_codes > 0))


def decide(study: Study) -> tuple[bool, str]:
    """Whether the study should borrow, and what to tell the user ("" where borrowing does not arise)."""
    outline, compounds = study.outline, study.compounds
    if compounds is None or outline.family or not (outline.enthalpy or outline.hull):
        return False, ""
    if _lendable(compounds).mean() < 0.5:
        return False, ""
    theirs = computed(compounds)
    for name, column in ((outline.enthalpy, "enthalpy"), (outline.hull, "hull_distance")):
        if name is not None and _repeats(study, name, theirs[column].to_numpy()):
            return False, (
                f"This table repeats OQMD's own values in {quote(name)}, so it is fitted without borrowing "
                "from OQMD, which would hand the model its answers."
            )
    return True, (
        f"Borrowing from OQMD, which has {theirs['enthalpy'].count():,} of the {len(study):,} rows; the "
        "bundled models stand in for the rest. The fit learns how your values differ from those."
    )


def _repeats(study: Study, name: str, theirs: np.ndarray) -> bool:
    """Whether most of a response's values are OQMD's, but for rounding."""
    assert study.compounds is not None
    unit, keys = study.outline.to_ev(name), study.compounds.keys
    ours = study.responses[:, study.outline.responses.index(name)]
    places = next((p for p in range(4) if np.allclose(ours, ours.round(p), 0, 1e-9, equal_nan=True)), 4)
    same = np.abs(ours * unit - theirs) <= max(0.51 * unit / 10**places, _SAME)
    # Zeros agree in any two tables of hull distances. Of a composition's orders, only one can repeat OQMD.
    compared = ~np.isnan(theirs + ours) & (theirs != 0)
    return len(np.unique(keys[compared & same])) > 0.5 * len(np.unique(keys[compared]))


def borrowed_columns(
    compounds: Compounds, orders: np.ndarray | None, outline: Outline
) -> dict[str, np.ndarray]:
    """What the bundled data says of these compounds; with `orders`, of the Heusler phase in that order."""
    # The bundled models are themselves made of descriptors.
    from gaqq.screening.predicting.orders import all_orders
    from gaqq.screening.storage import prebuilt

    values = computed(compounds)[["enthalpy", "hull_distance"]].to_numpy(copy=True)
    missing = np.isnan(values[:, 0])
    for family in RATIOS:
        rows = np.flatnonzero(missing & compounds.in_family(family))
        if len(rows):
            answer = prebuilt.example(family).predictor.answer(compounds.take(rows), np.zeros((len(rows), 0)))
            values[rows] = answer.prediction.values[:, :2]
    rest = np.flatnonzero(np.isnan(values[:, 0]))
    if len(rest):  # nothing is known but the mixture that it would decompose into
        values[rest, 0], values[rest, 1] = np.nan_to_num(whole_hull().energy(compounds.take(rest))), 0.0
    if orders is not None:
        rows = np.flatnonzero(compounds.family_codes > 0)
        found, at = all_orders(compounds.take(rows)), (np.arange(len(rows)), orders[rows])
        values[rows, 0], values[rows, 1] = found.enthalpy[at], (found.enthalpy - found.rivals)[at].clip(0)

    enthalpy, distance = values.T
    columns = {
        BORROWED_COMPETING: enthalpy - distance,
        BORROWED_ROOT_DISTANCE: np.sqrt(distance),
        NOT_COMPUTED: missing.astype(float),
    }
    if outline.enthalpy is not None:
        columns[BORROWED_ENTHALPY] = enthalpy / outline.to_ev(outline.enthalpy)
    return columns


def doubts(compounds: Compounds) -> np.ndarray:
    """A reason for each candidate that a borrowing model can borrow nothing for."""
    return np.where(_lendable(compounds), "", "OQMD has no value to borrow for it.").astype(object)
