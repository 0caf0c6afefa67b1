"""OQMD's values, or the bundled models', as columns for a user's table."""

from collections.abc import Callable

import numpy as np

from gaqq.chemistry.compounds import Compounds
from gaqq.datasets.dataset import Dataset
from gaqq.learn.outline import Outline
from gaqq.oqmd.entries import computed, covered
from gaqq.tables.wording import quote

BORROWED_ENTHALPY = "Borrowed enthalpy"  # in the table's unit
BORROWED_COMPETING = "Borrowed competing hull"
BORROWED_ROOT_DISTANCE = "Borrowed hull distance, root"
NOT_COMPUTED = "Borrowed from a model"
_SAME = 0.0006  # eV/atom: OQMD's value, rounded to three places

Lender = Callable[[Compounds, np.ndarray | None], tuple[np.ndarray, np.ndarray]]
"""Gives the enthalpies and hull distances, in eV/atom, of compounds or of their given site orders."""


def _lendable(compounds: Compounds) -> np.ndarray:
    """Whether OQMD or a bundled model knows each compound."""
    in_oqmd = computed(compounds)["enthalpy"].notna().to_numpy()
    return in_oqmd | (covered(compounds) & (compounds.family_codes > 0))


def decide(dataset: Dataset) -> tuple[bool, str]:
    """Whether the study should borrow, and what to tell the user ("" where borrowing does not arise)."""
    outline, compounds = dataset.outline, dataset.compounds
    if compounds is None or outline.bundled_family or not (outline.enthalpy or outline.hull):
        return False, ""
    if _lendable(compounds).mean() < 0.5:
        return False, ""
    theirs = computed(compounds)
    for name, column in ((outline.enthalpy, "enthalpy"), (outline.hull, "hull_distance")):
        if name is not None and _repeats(dataset, name, theirs[column].to_numpy()):
            return False, (
                f"This table repeats OQMD's own values in {quote(name)}, so it is fitted without borrowing "
                "from OQMD, which would hand the model its answers."
            )
    return True, (
        f"Borrowing from OQMD, which has {theirs['enthalpy'].count():,} of the {len(dataset):,} rows; the "
        "bundled models stand in for the rest. The fit learns how your values differ from those."
    )


def _repeats(dataset: Dataset, name: str, theirs: np.ndarray) -> bool:
    """Whether most of a response's values are OQMD's, but for rounding."""
    assert dataset.compounds is not None
    unit, keys = dataset.outline.to_ev(name), dataset.compounds.keys
    ours = dataset.responses[:, dataset.outline.responses.index(name)]
    places = next((p for p in range(4) if np.allclose(ours, ours.round(p), 0, 1e-9, equal_nan=True)), 4)
    same = np.abs(ours * unit - theirs) <= max(0.51 * unit / 10**places, _SAME)
    # Zeros agree in any two tables of hull distances. Of a composition's orders, only one can repeat OQMD.
    compared = ~np.isnan(theirs + ours) & (theirs != 0)
    return len(np.unique(keys[compared & same])) > 0.5 * len(np.unique(keys[compared]))


def borrowed_columns(
    compounds: Compounds, orders: np.ndarray | None, outline: Outline, lender: Lender
) -> dict[str, np.ndarray]:
    """What the bundled data says of these compounds; with `orders`, of the Heusler phase in that order."""
    enthalpy, distance = lender(compounds, orders)
    columns = {
        BORROWED_COMPETING: enthalpy - distance,
        BORROWED_ROOT_DISTANCE: np.sqrt(distance),
        NOT_COMPUTED: computed(compounds)["enthalpy"].isna().to_numpy(float),
    }
    if outline.enthalpy is not None:
        columns[BORROWED_ENTHALPY] = enthalpy / outline.to_ev(outline.enthalpy)
    return columns


def doubts(compounds: Compounds) -> np.ndarray:
    """A reason for each candidate that a borrowing model can borrow nothing for."""
    return np.where(_lendable(compounds), "", "OQMD has no value to borrow for it.").astype(object)
