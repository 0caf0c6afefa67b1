"""Kernel ridge regression over triples of elements, with the product kernel k ⊗ k ⊗ k."""

from functools import cache, reduce
from itertools import combinations, permutations

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial.distance import cdist

from gaqq.materials.bundled import phases
from gaqq.materials.elements import BUNDLED, DESCRIBED, NUMBER, PROPERTIES, PROPERTY_NAMES, SIZE

_HUBER = 0.02  # in standard deviations of the target
_DIRECT_ROWS = 2500
_METALS = [NUMBER[s] for s in BUNDLED]
_SHAPE = (SIZE,) * 3
_TRAIT_WEIGHTS = dict.fromkeys(PROPERTY_NAMES, 0.01) | {
    "Mendeleev number": 0.18,
    "Melting point": 0.18,
    "p electrons": 0.18,
    "Period": 0.06,
    "Ionisation energy": 0.06,
    "Group": 0.03,
}

# A compound's value is a sum over these triples of sites, of a function that ignores these reorderings.
_TRIPLES = {"full": [(0, 1, 2)], "half": [(0, 1, 2)], "quaternary": list(combinations(range(4), 3))}
_ORDERS = dict.fromkeys(_TRIPLES, tuple(permutations(range(3)))) | {"full": ((0, 1, 2), (0, 2, 1))}


@cache
def binary_enthalpy(first: int, second: int) -> np.ndarray:
    """(SIZE, SIZE): enthalpy of the bundled binary A_first B_second, 0 where there is none."""
    compounds, values = phases()
    table = np.zeros((SIZE, SIZE))
    for a, b in ((0, 1), (1, 0)):
        rows = (compounds.amounts[:, [a, b, 2]] == (first, second, 0)).all(axis=1)
        table[compounds.elements[rows, a], compounds.elements[rows, b]] = values["enthalpy"].to_numpy()[rows]
    return table


def _matern(points: np.ndarray) -> np.ndarray:
    distance = np.sqrt(3) * cdist(points, points)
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


def _kernel() -> np.ndarray:
    return similarity() + 0.2 + 0.005 * np.eye(SIZE)


def along_axes(matrix: np.ndarray, cube: np.ndarray) -> np.ndarray:
    """(matrix ⊗ matrix ⊗ matrix) cube, one axis at a time."""
    m, n = matrix.shape
    cube = matrix @ (matrix @ cube.reshape(n, -1)).reshape(m, n, n)
    return (cube.reshape(-1, n) @ matrix.T).reshape(m, m, m)


def _cells(elements: np.ndarray, family: str, size: int) -> np.ndarray:
    """(triples, n): where each compound's triples lie in a flattened cube."""
    return np.array([np.ravel_multi_index(elements.T[list(t)], (size,) * 3) for t in _TRIPLES[family]])


def _spread(values: np.ndarray, cells: np.ndarray, family: str, size: int) -> np.ndarray:
    """The transpose of reading values off a symmetric cube."""
    cube = np.bincount(cells.ravel(), np.tile(values, len(cells)), size**3).astype(np.float32)
    turned = [cube.reshape(size, size, size).transpose(order) for order in _ORDERS[family]]
    return reduce(np.add, turned) / len(turned)


def expand(dual: np.ndarray) -> np.ndarray:
    """The fitted function at every triple, flattened, from dual coefficients (SIZE, SIZE, SIZE)."""
    return along_axes(_kernel(), dual.astype(float)).ravel()


def read_off(cube: np.ndarray, elements: np.ndarray, family: str) -> np.ndarray:
    return cube[_cells(elements, family, SIZE)].sum(axis=0)


class TripleRidge:
    """Fits any number of targets on the same compounds of one family."""

    def __init__(self, elements: np.ndarray, family: str) -> None:
        self._elements, self._family = elements, family
        self._gram = self._gram_matrix() if len(elements) <= _DIRECT_ROWS else None

    def fit(self, target: np.ndarray, ridge: float, robust: int) -> np.ndarray:
        """Dual coefficients. `robust` rounds of Huber weights keep odd DFT entries from spreading."""
        if self._gram is None:
            return self._iterate(target, ridge, robust)
        # Among few rows, residuals cannot tell the odd entries; a larger ridge guards against them instead.
        ridge = max(ridge, 0.02)
        weights = linalg.cho_solve(linalg.cho_factor(self._gram + ridge * np.eye(len(target))), target)
        return _spread(weights, _cells(self._elements, self._family, SIZE), self._family, SIZE)

    def _gram_matrix(self) -> np.ndarray:
        kernel, triples, orders = _kernel(), _TRIPLES[self._family], _ORDERS[self._family]
        sites = self._elements.T[: np.max(triples) + 1]
        between = [[kernel[np.ix_(a, b)] for b in sites] for a in sites]
        gram = np.zeros_like(between[0][0])
        for a, b, c in triples:
            for d, e, f in np.array(triples)[:, orders].reshape(-1, 3):
                gram += between[a][d] * between[b][e] * between[c][f]
        return gram / len(orders)

    def _iterate(self, target: np.ndarray, ridge: float, robust: int) -> np.ndarray:
        """Conjugate gradients in the kernel's eigenbasis, where a diagonal preconditioner is nearly exact."""
        present = np.setdiff1d(self._elements, [0])
        m = len(present)
        cells = _cells(np.searchsorted(present, self._elements), self._family, m)
        spectrum, vectors = np.linalg.eigh(_kernel()[np.ix_(present, present)])
        root = (vectors * np.sqrt(spectrum)).astype(np.float32)
        power = np.einsum("i,j,k->ijk", spectrum, spectrum, spectrum).ravel().astype(np.float32)
        scale = float(target.std()) or 1.0
        y = (target / scale).astype(np.float32)

        def forward(coefficients: np.ndarray) -> np.ndarray:
            return along_axes(root, coefficients).ravel()[cells].sum(axis=0)

        def back(values: np.ndarray) -> np.ndarray:
            return along_axes(root.T, _spread(values, cells, self._family, m)).ravel()

        def solve(weights: np.ndarray, start: np.ndarray, last: bool) -> np.ndarray:
            # Scaled by the preconditioner on both sides, so that the tolerance weighs all directions alike.
            s = (power * float(weights.sum() * len(cells) / m**3) + ridge) ** -0.5
            normal = LinearOperator(
                (m**3, m**3), lambda u: s * (back(weights * forward(s * u)) + ridge * s * u), dtype=np.float32
            )
            return (
                s * cg(normal, s * back(weights * y), start / s, rtol=1e-3 if last else 5e-3, maxiter=300)[0]
            )

        coefficients = solve(np.ones_like(y), np.zeros_like(power), not robust)
        for turn in range(robust):
            misfit = np.abs(y - forward(coefficients))
            coefficients = solve(_HUBER / np.maximum(misfit, _HUBER), coefficients, turn == robust - 1)
        dual = np.zeros(_SHAPE, np.float32)
        dual[np.ix_(present, present, present)] = scale * along_axes(
            vectors / np.sqrt(spectrum), coefficients
        )
        return dual
