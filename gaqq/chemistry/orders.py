"""Site orders: the ways to put a Heusler composition on the cube's diagonal.

A Heusler cell is four face-centred sublattices, shifted by 0, ¼, ½ and ¾ of the diagonal. A
half-Heusler leaves the last one empty. An order is a number that counts from 0 within its family.
"""

import numpy as np

from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.elements import PROPERTIES, PROPERTY_NAMES, SYMBOLS

ORDERS = {
    "full": ((2, 0, 1, 0), (2, 0, 0, 1)),
    "half": ((2, 0, 1), (2, 1, 0), (0, 2, 1)),
    "quaternary": ((3, 0, 2, 1), (3, 0, 1, 2), (3, 1, 0, 2)),
}
"""For each order, which of a compound's elements (in `Compounds` order) takes each sublattice."""

PROTOTYPES = {"full": ("L21", "Xa"), "half": ("C1b", "C1b", "C1b"), "quaternary": ("Y", "Y", "Y")}
MOST_ORDERS = 3
_TELLING = ("Electronegativity", "Atomic radius", "Mendeleev number", "d electrons")


def every_order(compounds: Compounds) -> tuple[np.ndarray, np.ndarray]:
    """Each compound's row once for each of its orders, and those orders. Other formulas come once."""
    counts = np.ones(len(compounds), int)
    for family, slots_of_orders in ORDERS.items():
        counts[compounds.in_family(family)] = len(slots_of_orders)
    rows, orders = np.nonzero(np.arange(MOST_ORDERS) < counts[:, None])
    return rows, orders


def occupants(compounds: Compounds, orders: np.ndarray) -> np.ndarray:
    """Atomic numbers (n, 4) at 0, ¼, ½ and ¾ of the diagonal; 0 for an empty site or no family."""
    sites = np.zeros((len(compounds), 4), np.int16)
    for family, slots_of_orders in ORDERS.items():
        for order, slots in enumerate(slots_of_orders):
            rows = compounds.in_family(family) & (orders == order)
            sites[rows, : len(slots)] = compounds.elements[rows][:, slots]
    return sites


def order_names(compounds: Compounds, orders: np.ndarray) -> np.ndarray:
    """Names such as "Si-Co-Mn-Co" and "Sn-Ni-Ti"; "" where there is no order."""
    first, *others = occupants(compounds, orders).T
    dashed = np.array(["", *(f"-{symbol}" for symbol in SYMBOLS[1:])], dtype=object)
    return SYMBOLS[first] + dashed[others[0]] + dashed[others[1]] + dashed[others[2]]


def prototype_names(compounds: Compounds, orders: np.ndarray) -> np.ndarray:
    """ "L21", "Xa", "C1b" or "Y"; "" where there is no order."""
    names = np.full(len(compounds), "", dtype=object)
    for family, prototypes in PROTOTYPES.items():
        for order, prototype in enumerate(prototypes):
            names[compounds.in_family(family) & (orders == order)] = prototype
    return names


def order_descriptors(compounds: Compounds, orders: np.ndarray) -> dict[str, np.ndarray]:
    """Columns that tell the orders of a composition apart."""
    sites = occupants(compounds, orders)
    sites[:, 3] = np.where(sites[:, 3] > 0, sites[:, 3], sites[:, 1])
    columns = {"Inverse order": (compounds.in_family("full") & (orders == 1)).astype(np.float32)}
    for name in _TELLING:
        at_0, at_quarter, at_half, at_three_quarters = PROPERTIES[sites.T, PROPERTY_NAMES.index(name)]
        tetrahedral = (at_quarter + at_three_quarters - at_0 - at_half) / 2
        columns[f"{name}, tetrahedral less octahedral"] = tetrahedral
        columns[f"{name}, between octahedral sites"] = np.abs(at_0 - at_half)
        columns[f"{name}, between tetrahedral sites"] = np.abs(at_quarter - at_three_quarters)
    return columns
