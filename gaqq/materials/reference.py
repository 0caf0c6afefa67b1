"""What bundled phases of other families say about a compound. No answer of its own family enters."""

from functools import cache
from itertools import combinations

import numpy as np

from gaqq.materials.bundled import phases
from gaqq.materials.compounds import Compounds
from gaqq.materials.elements import SIZE
from gaqq.materials.hull import Hull
from gaqq.materials.kernel import along_axes, binary_enthalpy, similarity

# Saved models hold a weight for each column, by position. New columns go at the end.
_PARENT_VALUES = ("enthalpy", "hull_distance", "volume")
LOWEST_PARENTS = {"half": (2, 3, 4), "quaternary": (1, 2, 3)}
"""Which reference columns are the three lowest enthalpies of X₂YZ parents."""
LOWEST_PARENT_VOLUME = {"half": 8, "quaternary": 13}
_PAIRS = [(*pair, *(i for i in range(4) if i not in pair)) for pair in combinations(range(4), 2)]


def whole_hull() -> Hull:
    return _hull_of(4)


@cache
def _hull_of(most_elements: int) -> Hull:
    compounds, values = phases()
    return Hull(
        compounds, values["enthalpy"].to_numpy(), (compounds.elements > 0).sum(axis=1) <= most_elements
    )


@cache
def _computed_parents(quantity: str) -> np.ndarray:
    """A quantity of every computed X₂YZ, by [X, Y, Z]; NaN for the others."""
    compounds, values = phases()
    rows = compounds.in_family("full")
    x, y, z = compounds.elements[rows, :3].T
    cube = np.full((SIZE,) * 3, np.nan)
    cube[x, y, z] = cube[x, z, y] = values[quantity].to_numpy()[rows]
    return cube


@cache
def _like_parents(quantity: str) -> np.ndarray:
    """The same, averaged over like compounds."""
    cube, near = _computed_parents(quantity), similarity() ** 12
    return along_axes(near, np.nan_to_num(cube)) / along_axes(near, 1.0 * ~np.isnan(cube))


def _parent(quantity: str, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """A quantity of each X₂YZ; of an uncomputed one, the average over like compounds."""
    values = _computed_parents(quantity)[x, y, z]
    if np.isnan(values).any():
        values = np.where(np.isnan(values), _like_parents(quantity)[x, y, z], values)
    return values


def _by_enthalpy(parents: list[list[np.ndarray]]) -> list[np.ndarray]:
    """For each of _PARENT_VALUES its (k, n) values, as (n, k) from the lowest enthalpy up."""
    order = np.argsort(parents[0], axis=0)
    return [np.take_along_axis(np.array(values), order, axis=0).T for values in parents]


def reference_columns(compounds: Compounds, family: str) -> np.ndarray:
    """(n, k) for compounds of one family, or of none. The first column is the hull of simpler phases."""
    hull = np.nan_to_num(_hull_of(3 if family == "quaternary" else 2).energy(compounds))
    sites = compounds.elements.T
    if not family:
        return hull[:, None]
    if family == "quaternary":  # the mean of X₂YZ and X′₂YZ, for each choice of X and X′
        choices = [sites[list(pair)] for pair in _PAIRS]
        means = [
            [(_parent(quantity, a, c, d) + _parent(quantity, b, c, d)) / 2 for a, b, c, d in choices]
            for quantity in _PARENT_VALUES
        ]
        return np.column_stack([hull, *_by_enthalpy(means)])
    x, y, z = sites[:3]
    even, rich = binary_enthalpy(1, 1), binary_enthalpy(3, 1)
    if family == "full":
        return np.column_stack([hull, even[x, y] + even[x, z], even[y, z], rich[x, y] + rich[x, z]])
    # The X₂YZ that each order becomes once its empty site is filled.
    filled = [
        [_parent(quantity, *s) for s in ((x, y, z), (y, x, z), (z, x, y))] for quantity in _PARENT_VALUES
    ]
    return np.column_stack([hull, even[x, y] + even[x, z] + even[y, z], *_by_enthalpy(filled)])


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
