"""What bundled phases of other families say about a compound. No answer of its own family enters."""

from functools import cache

import numpy as np

from gaqq.chemistry.compounds import Compounds
from gaqq.descriptors.kernel import along_axes
from gaqq.oqmd.hulls import hull_of
from gaqq.oqmd.parents import X_CHOICES, computed_parents
from gaqq.oqmd.similarity import binary_enthalpy, similarity

# Saved models hold a weight for each column, by position. New columns go at the end.
_PARENT_VALUES = ("enthalpy", "hull_distance", "volume")
LOWEST_PARENTS = {"half": (2, 3, 4), "quaternary": (1, 2, 3)}
"""Which reference columns are the three lowest enthalpies of X₂YZ parents."""
LOWEST_PARENT_VOLUME = {"half": 8, "quaternary": 13}


@cache
def _like_parents(quantity: str) -> np.ndarray:
    """The same, averaged over like compounds."""
    cube, near = computed_parents(quantity), similarity() ** 12
    return along_axes(near, np.nan_to_num(cube)) / along_axes(near, 1.0 * ~np.isnan(cube))


def _parent(quantity: str, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """A quantity of each X₂YZ; of an uncomputed one, the average over like compounds."""
    values = computed_parents(quantity)[x, y, z]
    if np.isnan(values).any():
        values = np.where(np.isnan(values), _like_parents(quantity)[x, y, z], values)
    return values


def _ranked(parents: list[list[tuple[np.ndarray, np.ndarray, np.ndarray]]]) -> list[np.ndarray]:
    """For k groups of parents (X, Y, Z): each of _PARENT_VALUES as (n, k), the lowest enthalpy first."""
    means = [
        np.array([sum(_parent(quantity, *sites) for sites in group) / len(group) for group in parents])
        for quantity in _PARENT_VALUES
    ]
    by_enthalpy = np.argsort(means[0], axis=0)
    return [np.take_along_axis(values, by_enthalpy, axis=0).T for values in means]


def reference_columns(compounds: Compounds, family: str) -> np.ndarray:
    """(n, k) for compounds of one family, or of none. The first column is the hull of simpler phases."""
    hull = np.nan_to_num(hull_of(3 if family == "quaternary" else 2).energy(compounds))
    if not family:
        return hull[:, None]
    if family == "quaternary":
        # For each choice of X and X′, the pair X₂YZ and X′₂YZ.
        choices = compounds.elements.T[X_CHOICES]
        return np.column_stack([hull, *_ranked([[(x, y, z), (other, y, z)] for x, other, y, z in choices])])
    x, y, z = compounds.elements.T[:3]
    one_to_one, three_to_one = binary_enthalpy(1, 1), binary_enthalpy(3, 1)
    around_x = one_to_one[x, y] + one_to_one[x, z]
    if family == "full":
        return np.column_stack([hull, around_x, one_to_one[y, z], three_to_one[x, y] + three_to_one[x, z]])
    # The X₂YZ that each order of XYZ becomes once its empty site is filled.
    filled = _ranked([[(x, y, z)], [(y, x, z)], [(z, x, y)]])
    return np.column_stack([hull, around_x + one_to_one[y, z], *filled])


def order_columns(sites: np.ndarray, family: str) -> np.ndarray:
    """(n, k): what other phases say of these occupants (n, 4) of the diagonal."""
    a, b, c, d = sites.T
    even = binary_enthalpy(1, 1)
    if family == "half":
        return np.column_stack([even[a, b] + even[b, c], _parent("enthalpy", b, a, c)])
    neighbours = even[a, b] + even[b, c] + even[c, d] + even[d, a]
    if family == "full":
        return np.column_stack([neighbours, b == c])
    one = _parent("enthalpy", b, a, c) + _parent("enthalpy", d, a, c)
    other = _parent("enthalpy", a, b, d) + _parent("enthalpy", c, b, d)
    return np.column_stack([neighbours, np.minimum(one, other) / 2, np.maximum(one, other) / 2])
