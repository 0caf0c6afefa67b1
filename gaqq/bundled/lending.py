"""What the bundled data and models lend to a fit of the user's own table."""

import numpy as np

from gaqq.bundled import shipped
from gaqq.bundled.orders import all_orders
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.families import RATIOS
from gaqq.datasets.dataset import Rows
from gaqq.oqmd.entries import computed
from gaqq.oqmd.hulls import whole_hull


def lend(compounds: Compounds, orders: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Enthalpies and hull distances in eV/atom; with `orders`, of the Heusler phase in that order."""
    values = computed(compounds)[["enthalpy", "hull_distance"]].to_numpy(copy=True)
    missing = np.isnan(values[:, 0])
    for family in RATIOS:
        rows = np.flatnonzero(missing & compounds.in_family(family))
        if len(rows):
            predicted = shipped.example(family).predictor.predict(Rows(compounds.take(rows)))
            values[rows] = predicted.values[:, :2]
    rest = np.flatnonzero(np.isnan(values[:, 0]))
    if len(rest):  # nothing is known but the mixture that it would decompose into
        values[rest, 0], values[rest, 1] = np.nan_to_num(whole_hull().energy(compounds.take(rest))), 0.0
    if orders is not None:
        rows = np.flatnonzero(compounds.family_codes > 0)
        found, at = all_orders(compounds.take(rows)), (np.arange(len(rows)), orders[rows])
        values[rows, 0], values[rows, 1] = found.enthalpy[at], (found.enthalpy - found.rivals)[at].clip(0)

    return values[:, 0], values[:, 1]
