"""The graphical lasso, by block coordinate ascent on its dual."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController

from gaqq.model import kernels

_controller = cache(ThreadpoolController)


def one_blas_thread() -> Any:
    """A context for many small factorisations, between which more threads would only spin."""
    return _controller().limit(limits=1, user_api="blas")


def cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """The lower factor of a symmetric matrix, or None if it is not positive definite."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    return None if failed or not np.isfinite(factor[-1, -1]) else factor


def inverse(factor: np.ndarray) -> np.ndarray:
    """The inverse of the matrix that has this Cholesky factor."""
    lower = lapack.dpotri(factor, lower=True)[0]
    full = np.add(lower, lower.T, order="C")
    np.fill_diagonal(full, lower.diagonal())
    return full


class Glasso:
    """A graphical lasso under way, whose covariance S may be replaced between steps.

    `precision` is the best positive definite iterate so far, and `value` its objective.
    """

    def __init__(self, S: np.ndarray, penalty: float, tol: float, start: np.ndarray | None = None) -> None:
        self.S, self.penalty, self.tol = S, penalty, tol
        precision = np.diag(1 / S.diagonal()) if start is None else start
        factor = cholesky(precision)
        assert factor is not None
        self.value = np.inf
        self._offer(precision)
        self._B = -precision / precision.diagonal()[:, None]
        np.fill_diagonal(self._B, 0)
        self._W = self._feasible(None if start is None else np.clip(inverse(factor) - S, -penalty, penalty))
        self._scratch = kernels.scratch(len(S))

    def _feasible(self, slack: np.ndarray | None) -> np.ndarray:
        """A positive definite matrix within the penalty of S, as near to S + slack as is easily found."""
        S = self.S
        if slack is not None:
            np.fill_diagonal(slack, 0)
            if cholesky(S + slack) is not None:
                return S + slack
        off = S - np.diag(S.diagonal())
        safe = S - off * min(1, self.penalty / max(np.abs(off).max(), 1e-300))
        if slack is not None:
            for share in (0.9, 0.5):
                W = safe + share * (S + slack - safe)
                if cholesky(W) is not None:
                    return W
        return safe

    def _offer(self, C: np.ndarray) -> bool:
        factor = cholesky(C)
        if factor is None:
            return False
        log_det = 2 * np.log(factor.diagonal()).sum()
        value = np.vdot(C, self.S) - log_det + self.penalty * (np.abs(C).sum() - C.trace())
        if not value <= self.value + 1e-14 * np.vdot(C.diagonal(), self.S.diagonal()):  # rounding error
            return False
        self.precision, self.value, self.log_det, self._factor = C, value, log_det, factor
        return True

    def step(self) -> bool:
        """Pass over the columns once; True if that gave a new `precision`."""
        if self.penalty == 0:
            factor = cholesky(self.S)
            return factor is not None and self._offer(inverse(factor))
        C = np.empty_like(self.S)
        kernels.sweep(self.S, self.penalty, self._W, self._B, C, *self._scratch)
        return self._offer(C)

    def replace(self, S: np.ndarray) -> None:
        """Carry on with another covariance."""
        slack = self._W - self.S
        self.value += np.vdot(self.precision, S - self.S)
        self.S = S
        self._W = self._feasible(slack)

    def optimal(self) -> bool:
        """Whether `precision` meets the optimality conditions, to `tol` and to 1% of the penalty."""
        C, gap = self.precision, inverse(self._factor) - self.S
        sign = np.sign(C)
        np.fill_diagonal(sign, 0)
        violation = np.abs(gap - self.penalty * sign) - self.penalty * (C == 0)
        unit = np.sqrt(np.outer(self.S.diagonal(), self.S.diagonal()))
        return bool((violation <= np.minimum(self.tol * unit, 0.01 * self.penalty + 1e-7 * unit)).all())


def graphical_lasso(S: ArrayLike, penalty: float, *, tol: float = 1e-4, max_iter: int = 1000) -> np.ndarray:
    """The precision matrix C (p, p) that minimises -log det C + tr(CS) + penalty Σ_{i≠j} |c_ij|.

    S is a covariance matrix, singular or not. The optimality conditions hold to `tol`, in units of
    correlation, or a ConvergenceWarning says that `max_iter` passes were too few. Either way C is
    positive definite.
    """
    S = np.asarray(S, dtype=np.float64)
    if S.ndim != 2 or S.shape[0] != S.shape[1] or not S.size or not np.isfinite(S).all():
        raise ValueError("S must be a square matrix of finite numbers.")
    if (S.diagonal() <= 0).any():
        raise ValueError(f"Column {S.diagonal().argmin()} of S has no variance. Drop it.")
    check_penalty("penalty", penalty)
    correlation = S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    with one_blas_thread():
        if np.abs(correlation - correlation.T).max() > 1e-6 or singular(S, margin=-1e-5):
            raise ValueError("S is not a covariance matrix: it must be symmetric and positive semidefinite.")
        if penalty == 0 and singular(S):
            raise ValueError("S is singular, so it has no inverse. Use a positive penalty.")
        solver = Glasso(np.add(S, S.T, order="C") / 2, float(penalty), tol)
        if not any(solver.step() and solver.optimal() for _ in range(max_iter)):
            message = (
                f"The graphical lasso did not converge in {max_iter} passes. Raise the penalty or max_iter."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return solver.precision


def singular(S: np.ndarray, margin: float = 1e-11) -> bool:
    """Whether S, scaled to unit diagonal, has an eigenvalue below the margin."""
    return cholesky(S - margin * np.diag(S.diagonal())) is None


def check_penalty(name: str, value: float) -> None:
    if not isinstance(value, int | float | np.number) or not 0 <= value < np.inf:
        raise ValueError(f"{name} must be a finite number, zero or more, not {value!r}.")
