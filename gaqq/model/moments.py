"""All that a fit needs to know of a table, in a form that adds up across chunks and folds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_BLOCK_ROWS = 8192
# Dimensions left unspanned, so that a tiny residual cannot come from a shortage of rows.
_SPARE_RANK = 5


@dataclass(frozen=True, eq=False)
class Moments:
    """The sufficient statistics of a table of p columns and K classes. Those of two tables add with `+`.

    Attributes
    ----------
    counts : ndarray of shape (K,)
        The rows of each class.
    means : ndarray of shape (K, p)
        Each class's column means.
    scatter : ndarray of shape (p, p)
        The pooled within-class sum of squares and products.

    Examples
    --------
    >>> both = Moments.of([[0.0], [2.0]], [0, 1], 2) + Moments.of([[4.0]], [1], 2)
    >>> both.means.tolist(), both.scatter.round(9).tolist()
    ([[0.0], [3.0]], [[2.0]])
    """

    counts: np.ndarray
    means: np.ndarray
    scatter: np.ndarray

    @classmethod
    def of(cls, W: ArrayLike, codes: ArrayLike, n_classes: int) -> Moments:
        """Summarise a table.

        Parameters
        ----------
        W : array-like of shape (n, p)
            The rows, with the responses in the last columns.
        codes : array-like of shape (n,)
            Each row's class, from 0 to `n_classes` - 1.
        n_classes : int
            K. A class may have no rows.

        Returns
        -------
        Moments
        """
        W, codes = np.asarray(W), np.asarray(codes)
        if W.ndim != 2 or codes.shape != W.shape[:1]:
            raise ValueError(f"Give one class code per row: the shapes are {W.shape} and {codes.shape}.")
        if not np.isin(codes, np.arange(n_classes)).all():
            raise ValueError(f"Class codes must be whole numbers from 0 to {n_classes - 1}.")
        p = W.shape[1]
        counts = np.bincount(codes.astype(np.intp), minlength=n_classes)
        means, scatter = np.zeros((n_classes, p)), np.zeros((p, p))
        for k in np.flatnonzero(counts):
            members = np.flatnonzero(codes == k)
            blocks = np.array_split(members, 1 + len(members) // _BLOCK_ROWS)
            # Measured from one of its own rows, a constant column has exactly no spread.
            origin = W[members[0]].astype(np.float64)
            with np.errstate(invalid="ignore", over="ignore"):
                means[k] = origin + sum((W[block] - origin).sum(axis=0) for block in blocks) / counts[k]
                for block in blocks:
                    centred = W[block] - means[k]
                    scatter += centred.T @ centred
        broken = np.flatnonzero(~np.isfinite(scatter.diagonal()))
        if broken.size:
            raise ValueError(f"Column {broken[0]} has a missing, infinite or huge value. Fill or drop it.")
        return cls(counts, means, scatter)

    def __add__(self, other: Moments) -> Moments:
        if self.means.shape != other.means.shape:
            raise ValueError("Only moments of the same classes and columns can be added.")
        counts = self.counts + other.counts
        share = (other.counts / np.maximum(counts, 1))[:, None]
        gap = other.means - self.means
        weighted = gap * np.sqrt(self.counts[:, None] * share)
        return Moments(counts, self.means + share * gap, self.scatter + other.scatter + weighted.T @ weighted)

    def select(self, column_indices: ArrayLike) -> Moments:
        """The moments of these columns, in this order."""
        columns = np.asarray(column_indices)
        return Moments(self.counts, self.means[:, columns], self.scatter[np.ix_(columns, columns)])

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def mean(self) -> np.ndarray:
        """Column means over all classes, (p,)."""
        return self.counts @ self.means / self.n

    @property
    def total_covariance(self) -> np.ndarray:
        """Covariance with the classes ignored, divided by n, (p, p)."""
        between = (self.means - self.mean) * np.sqrt(self.counts)[:, None]
        return (self.scatter + between.T @ between) / self.n

    @property
    def spread(self) -> np.ndarray:
        """Standard deviations with the classes ignored, (p,); exactly 0 for a constant column."""
        spread = np.sqrt((self.scatter.diagonal() + self.counts @ (self.means - self.mean) ** 2) / self.n)
        return np.where(spread > 1e-13 * np.abs(self.mean), spread, 0.0)

    def redundant(self, n_responses: int) -> dict[int, str]:
        """Predictors that add nothing: index -> "constant", or "dependent" on earlier kept columns.

        Dependence is judged to about six significant digits. Once the kept columns nearly exhaust
        the rows, later ones are compared with that span and with each earlier column singly.
        """
        p = self.means.shape[1] - n_responses
        spread = self.spread[:p]
        scale = np.where(spread > 0, spread, 1.0)
        correlation = self.total_covariance[:p, :p] / np.outer(scale, scale)
        # Rounding is relative to a value's size, not to its column's spread.
        rounding = 1e-10 * (1 + (self.mean[:p] / scale) ** 2)
        capacity = min(p, max(self.n - 1 - _SPARE_RANK, 0))
        whitener = np.zeros((capacity, capacity))  # inverse Cholesky factor of the basis columns
        basis: list[int] = []
        kept = np.zeros(p, dtype=bool)
        found = {}
        for j in range(p):
            if spread[j] == 0:
                found[j] = "constant"
                continue
            m = len(basis)
            projection = whitener[:m, :m] @ correlation[j, basis]
            weights = projection @ whitener[:m, :m]
            residual = 1 - projection @ projection
            spanned = residual < np.clip(rounding[j] + weights**2 @ rounding[basis], 1e-9, 1e-6)
            twins = 1 - correlation[j, kept] ** 2 < np.clip(rounding[j] + rounding[kept], 1e-9, 1e-6)
            if spanned or (self.n > 3 and twins.any()):
                found[j] = "dependent"
                continue
            kept[j] = True
            if m < capacity:
                whitener[m, : m + 1] = np.append(-weights, 1) / np.sqrt(residual)
                basis.append(j)
        return found
