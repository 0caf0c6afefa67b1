"""Functions of triples of elements, smooth under the product kernel k ⊗ k ⊗ k."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations

import numpy as np

from gaqq.materials.bundled import phases
from gaqq.materials.elements import BUNDLED, DESCRIBED, NUMBER, PROPERTIES, PROPERTY_NAMES, SIZE

_METALS = [NUMBER[s] for s in BUNDLED]
_TRAIT_WEIGHTS = dict.fromkeys(PROPERTY_NAMES, 0.01) | {
    "Mendeleev number": 0.18,
    "Melting point": 0.18,
    "p electrons": 0.18,
    "Period": 0.06,
    "Ionisation energy": 0.06,
    "Group": 0.03,
}


@dataclass(frozen=True)
class Layout:
    """A compound's value is a sum over these triples of its sites, of a function with these symmetries."""

    triples: tuple[tuple[int, ...], ...]
    symmetries: tuple[tuple[int, ...], ...]

    def cells(self, sites: np.ndarray, size: int) -> np.ndarray:
        """(triples, n): where each compound's triples lie in a flattened cube."""
        return np.array([np.ravel_multi_index(sites.T[list(t)], (size,) * 3) for t in self.triples])


_ALL_ALIKE = tuple(permutations(range(3)))
_FIRST_SPECIAL = ((0, 1, 2), (0, 2, 1))
_BY_COMPOSITION = {
    "full": Layout(((0, 1, 2),), _FIRST_SPECIAL),
    "half": Layout(((0, 1, 2),), _ALL_ALIKE),
    "quaternary": Layout(tuple(combinations(range(4), 3)), _ALL_ALIKE),
}
# Along the diagonal, each site with the two that are its nearest neighbours.
_BETWEEN_NEIGHBOURS = ((1, 0, 2), (3, 0, 2), (0, 1, 3), (2, 1, 3))


def layout_of(family: str, by_order: bool) -> Layout:
    """For a compound's elements, or with `by_order` for its occupants along the diagonal."""
    if not by_order:
        return _BY_COMPOSITION[family]
    return Layout(_BETWEEN_NEIGHBOURS[:1] if family == "half" else _BETWEEN_NEIGHBOURS, _FIRST_SPECIAL)


@cache
def binary_enthalpy(first: int, second: int) -> np.ndarray:
    """(SIZE, SIZE): enthalpy of the bundled binary A_first B_second, 0 where there is none."""
    compounds, values = phases()
    binaries = np.flatnonzero(compounds.elements[:, 2] == 0)
    table = np.zeros((SIZE, SIZE))
    for a, b in ((0, 1), (1, 0)):
        rows = binaries[(compounds.amounts[binaries][:, [a, b]] == (first, second)).all(axis=1)]
        table[compounds.elements[rows, a], compounds.elements[rows, b]] = values["enthalpy"].to_numpy()[rows]
    return table


def _matern(points: np.ndarray) -> np.ndarray:
    distance = np.sqrt(3) * np.linalg.norm(points[:, None] - points, axis=2)
    return (1 + distance) * np.exp(-distance)


@cache
def similarity() -> np.ndarray:
    """(SIZE, SIZE): elements are alike if their properties are, and if they alloy alike in binaries."""
    known = PROPERTIES[_METALS]
    traits = np.where(DESCRIBED[:, None], (PROPERTIES - known.mean(axis=0)) / known.std(axis=0), 0)
    traits *= np.sqrt(list(_TRAIT_WEIGHTS.values()))
    pairs = [binary_enthalpy(*ratio)[np.ix_(_METALS, _METALS)] for ratio in ((1, 1), (3, 1), (1, 3))]
    habits = np.hstack(pairs).clip(-2, 1)
    habits -= habits.mean(axis=0)
    habits /= habits.std() * np.sqrt(habits.shape[1])
    # Elements without bundled binaries take the habits of those with like properties.
    by_traits = _matern(traits)[:, _METALS]
    return _matern(np.hstack([traits, by_traits @ np.linalg.solve(by_traits[_METALS], habits)]))


def element_kernel() -> np.ndarray:
    """k: similarity, plus a part that all elements share and a part that is each one's own."""
    return similarity() + 0.2 + 0.005 * np.eye(SIZE)


def along_axes(matrix: np.ndarray, cube: np.ndarray) -> np.ndarray:
    """(matrix ⊗ matrix ⊗ matrix) cube, one axis at a time."""
    m, n = matrix.shape
    cube = matrix @ (matrix @ cube.reshape(n, -1)).reshape(m, n, n)
    return (cube.reshape(-1, n) @ matrix.T).reshape(m, m, m)


def extend(cube: np.ndarray, present: np.ndarray) -> np.ndarray:
    """A kernel function at all triples (SIZE, SIZE, SIZE), from its values among the training elements."""
    towards = element_kernel()[present]
    return along_axes(np.linalg.solve(towards[:, present], towards).T, cube)
