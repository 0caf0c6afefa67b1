"""The joint problem in C and D, and the alternation that solves it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaqq.model import kernels
from gaqq.model.glasso import Glasso, singular
from gaqq.model.moments import Moments

# Share of a column's variance granted within classes, or one that mirrors the class has infinite precision.
_VARIANCE_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise -log det C + tr(C S(D)) + λ1 Σ_{i≠j} |c_ij| + λ2 Σ |D|, on columns divided by `scale`.

    S(D) = within + (D - T)' A (D - T). D and T have a row for each class with rows, bar the first.
    """

    moments: Moments
    scale: np.ndarray
    within: np.ndarray
    T: np.ndarray
    A: np.ndarray

    @classmethod
    def of(cls, moments: Moments, standardize: bool) -> Problem:
        if moments.n == 0:
            raise ValueError("There are no rows to fit.")
        varies = moments.spread > 0
        spread = np.where(varies, moments.spread, 1.0)
        scale = spread if standardize else np.ones_like(spread)
        weight = varies / scale
        within = np.ascontiguousarray(moments.scatter * np.outer(weight, weight) / moments.n)
        floor = np.where(varies, _VARIANCE_FLOOR * (spread / scale) ** 2, 1.0)
        np.fill_diagonal(within, np.maximum(within.diagonal(), floor))
        K, present = len(moments.counts), moments.counts > 0
        means, shares = moments.means[present], moments.counts[present][1:] / moments.n
        T = np.ascontiguousarray((means[1:] - means[0]) * weight / K)
        return cls(moments, scale, within, T, K**2 * (np.diag(shares) - np.outer(shares, shares)))

    def covariance(self, D: np.ndarray) -> np.ndarray:
        """S(D)."""
        gap = D - self.T
        return self.within + np.dot(gap.T, self.A @ gap)


class Solution(NamedTuple):
    precision: np.ndarray
    D: np.ndarray
    loss: float  # the objective without its penalties
    n_iter: int
    converged: bool


def _shrink(problem: Problem, C: np.ndarray, D: np.ndarray, lambda2: float) -> bool:
    """Move D, in place, to its best for this C, by a lasso for each class in turn; True if it got there."""
    A, T = problem.A, problem.T
    scratch = kernels.scratch(len(C))
    for _ in range(100):
        before = D.copy()
        for k in range(len(D)):
            target = D[k] - A[k] @ (D - T) / A[k, k]
            kernels.lasso(C, C @ target, lambda2 / (2 * A[k, k]), D[k], -1, *scratch)
        if len(D) < 2 or np.abs(A @ (D - before) @ C).max() <= 1e-8 + 1e-5 * min(lambda2, 1):
            return True
    return False


def solve(
    problem: Problem,
    lambda1: float,
    lambda2: float,
    tol: float,
    max_iter: int,
    start: Solution | None = None,
    checkpoint: Callable[[], None] = lambda: None,
) -> Solution:
    """Alternate between C and D from D = T. No step raises the objective.

    The problem is not convex, so every fit takes the same road, through the solution at this λ1
    and λ2 = 0. Pass that as `start` if it is known. `checkpoint` runs before each pass and may raise.
    """
    if lambda1 == 0 and singular(problem.within):
        # No minimum exists. A slight ridge gives a usable answer, marked as unconverged.
        ridged = problem.within + _VARIANCE_FLOOR * np.diag(problem.within.diagonal())
        problem = Problem(problem.moments, problem.scale, ridged, problem.T, problem.A)
        return solve(problem, lambda1, lambda2, tol, max_iter, start, checkpoint)._replace(converged=False)
    if start is None and lambda2 > 0:
        start = solve(problem, lambda1, 0.0, tol, max_iter, None, checkpoint)
    if start is not None and lambda2 == 0:
        return start
    if start is not None and start.n_iter >= max_iter:
        return start._replace(converged=False)
    glasso = Glasso(problem.within, lambda1, tol, None if start is None else start.precision)
    D, n_iter = problem.T.copy(), 0 if start is None else start.n_iter
    improved = settled = True
    while True:
        if improved and lambda2 > 0:
            settled = _shrink(problem, glasso.precision, D, lambda2)
            glasso.S = problem.covariance(D)
        converged = settled and glasso.optimal()
        if converged or n_iter >= max_iter:
            break
        checkpoint()
        improved = glasso.step(eager=True)
        n_iter += 1
    loss = float(np.vdot(glasso.precision, glasso.S) - glasso.log_det)
    return Solution(glasso.precision, D, loss, n_iter, converged)
