"""Kernel ridge regression over triples of elements."""

from functools import reduce

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from gaqq.descriptors.kernel import Layout, along_axes, element_kernel
from gaqq.lazy import cached_property

_HUBER = 0.02  # in standard deviations of the target
_DIRECT_ROWS = 2500
# Among few rows, residuals cannot tell the odd entries; a larger ridge guards against them instead.
_LEAST_DIRECT_RIDGE = 0.02


class TripleRidge:
    """Fits any target on any part of one list of compounds, given as atomic numbers (n, sites)."""

    def __init__(self, sites: np.ndarray, layout: Layout) -> None:
        self.present = np.setdiff1d(sites, [0])
        self._layout, self._size = layout, len(self.present)
        self._sites = np.searchsorted(self.present, sites)
        self._cells = layout.cells(self._sites, self._size)
        self._kernel = element_kernel()[np.ix_(self.present, self.present)]

    def fitted(self, train: np.ndarray, target: np.ndarray, ridge: float, robust: int) -> np.ndarray:
        """The values at all n compounds, of a fit to `target` at the rows of the mask `train`.

        `robust` rounds of Huber weights keep odd DFT entries from spreading.
        """
        if len(self._sites) <= _DIRECT_ROWS:
            return self._gram[:, train] @ self._dual(train, target, ridge)
        return self.cube(train, target, ridge, robust).ravel()[self._cells].sum(axis=0)

    def cube(self, train: np.ndarray, target: np.ndarray, ridge: float, robust: int) -> np.ndarray:
        """The same fit, as its value at each triple of the `present` elements."""
        cells = self._cells[:, train]
        if len(self._sites) <= _DIRECT_ROWS:
            return along_axes(self._kernel, self._spread(self._dual(train, target, ridge), cells))
        return self._iterate(cells, target, ridge, robust)

    def _spread(self, values: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The transpose of reading values off a symmetric cube."""
        flat = np.bincount(cells.ravel(), np.tile(values, len(cells)), self._size**3).astype(values.dtype)
        turned = [flat.reshape((self._size,) * 3).transpose(axes) for axes in self._layout.symmetries]
        return reduce(np.add, turned) / len(turned)

    @cached_property
    def _gram(self) -> np.ndarray:
        triples, symmetries = np.array(self._layout.triples), self._layout.symmetries
        sites = self._sites.T[: triples.max() + 1]
        between = [[self._kernel[np.ix_(a, b)] for b in sites] for a in sites]
        gram = np.zeros_like(between[0][0])
        for a, b, c in triples:
            for d, e, f in triples[:, symmetries].reshape(-1, 3):
                gram += between[a][d] * between[b][e] * between[c][f]
        return gram / len(symmetries)

    def _dual(self, train: np.ndarray, target: np.ndarray, ridge: float) -> np.ndarray:
        gram = self._gram[np.ix_(train, train)] + max(ridge, _LEAST_DIRECT_RIDGE) * np.eye(len(target))
        return linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), target, check_finite=False)

    def _iterate(self, cells: np.ndarray, target: np.ndarray, ridge: float, robust: int) -> np.ndarray:
        """Conjugate gradients in the kernel's eigenbasis, where a diagonal preconditioner is nearly exact."""
        unknowns = self._size**3
        spectrum, vectors = np.linalg.eigh(self._kernel)
        root = (vectors * np.sqrt(spectrum)).astype(np.float32)
        power = np.einsum("i,j,k->ijk", spectrum, spectrum, spectrum).ravel().astype(np.float32)
        scale = float(target.std()) or 1.0
        y = (target / scale).astype(np.float32)

        def forward(coefficients: np.ndarray) -> np.ndarray:
            return along_axes(root, coefficients).ravel()[cells].sum(axis=0)

        def back(values: np.ndarray) -> np.ndarray:
            return along_axes(root.T, self._spread(values, cells)).ravel()

        def solve(weights: np.ndarray, start: np.ndarray, last: bool) -> np.ndarray:
            # Scaled by the preconditioner on both sides, so that the tolerance weighs all directions alike.
            s = (power * float(weights.sum() * len(cells) / unknowns) + ridge) ** -0.5

            def normal(u: np.ndarray) -> np.ndarray:
                return s * (back(weights * forward(s * u)) + ridge * s * u)

            operator = LinearOperator((unknowns, unknowns), normal, dtype=np.float32)
            tolerance = 1e-3 if last else 5e-3
            return s * cg(operator, s * back(weights * y), start / s, rtol=tolerance, maxiter=300)[0]

        coefficients = solve(np.ones_like(y), np.zeros_like(power), last=not robust)
        for turn in range(robust):
            misfit = np.abs(y - forward(coefficients))
            coefficients = solve(_HUBER / np.maximum(misfit, _HUBER), coefficients, last=turn == robust - 1)
        return scale * along_axes(root, coefficients)
