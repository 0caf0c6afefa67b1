"""What the bundled phases with fewer elements say about a compound. No answer of its own family enters."""

from functools import cache
from itertools import combinations

import numpy as np

from gaqq.materials.bundled import VALUES, phases
from gaqq.materials.compounds import Compounds
from gaqq.materials.elements import SIZE
from gaqq.materials.hull import Hull
from gaqq.materials.kernel import along_axes, binary_enthalpy, similarity

_PAIRS = [(*pair, *(i for i in range(4) if i not in pair)) for pair in combinations(range(4), 2)]


@cache
def whole_hull() -> Hull:
    compounds, values = phases()
    return Hull(compounds, values["enthalpy"].to_numpy(), compounds.valid)


@cache
def _hull_of(most_elements: int) -> Hull:
    compounds, values = phases()
    return Hull(compounds, values["enthalpy"].to_numpy(), compounds.elements[:, most_elements] == 0)


@cache
def _parent_cube(quantity: str) -> np.ndarray:
    """A quantity of every X2YZ, by [X, Y, Z]; of the uncomputed, the average over like compounds."""
    compounds, values = phases()
    rows = compounds.in_family("full")
    x, y, z = compounds.elements[rows, :3].T
    cube, seen = np.zeros((2, SIZE, SIZE, SIZE))
    cube[x, y, z] = cube[x, z, y] = values[quantity].to_numpy()[rows]
    seen[x, y, z] = seen[x, z, y] = 1
    near = similarity() ** 12
    return np.where(seen, cube, along_axes(near, cube) / along_axes(near, seen))


def _parent_means(sites: np.ndarray, quantity: str) -> np.ndarray:
    """(6, n): the mean of X2YZ and X′2YZ for each choice of X and X′."""
    cube = _parent_cube(quantity)
    return np.array([(cube[a, c, d] + cube[b, c, d]) / 2 for a, b, c, d in (sites[list(p)] for p in _PAIRS)])


def order_columns(sites: np.ndarray, family: str) -> np.ndarray:
    """(n, k): what simpler phases say of these occupants (n, 4) of the diagonal."""
    a, b, c, d = sites.T
    even = binary_enthalpy(1, 1)
    if family == "half":
        return np.column_stack([even[a, b] + even[b, c], _parent_cube("enthalpy")[b, a, c]])
    neighbours = even[a, b] + even[b, c] + even[c, d] + even[d, a]
    if family == "full":
        return np.column_stack([neighbours, b == c])
    cube = _parent_cube("enthalpy")
    parents = np.sort([cube[b, a, c] + cube[d, a, c], cube[a, b, d] + cube[c, b, d]], axis=0) / 2
    return np.column_stack([neighbours, *parents])


def reference_columns(compounds: Compounds, family: str) -> np.ndarray:
    """(n, k) for compounds of one family, or of none. The first column is the hull of simpler phases."""
    hull = np.nan_to_num(_hull_of(3 if family == "quaternary" else 2).energy(compounds))
    sites = compounds.elements.T
    if family == "quaternary":
        parents = [_parent_means(sites, quantity) for quantity in VALUES]
        order = np.argsort(parents[0], axis=0)
        return np.column_stack([hull, *(np.take_along_axis(p, order, axis=0).T for p in parents)])
    if not family:
        return hull[:, None]
    x, y, z = sites[:3]
    even, rich = binary_enthalpy(1, 1), binary_enthalpy(3, 1)
    if family == "half":
        return np.column_stack([hull, even[x, y] + even[x, z] + even[y, z]])
    return np.column_stack([hull, even[x, y] + even[x, z], even[y, z], rich[x, y] + rich[x, z]])
