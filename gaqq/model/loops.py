"""The compiled loops: an exact lasso on a Gram matrix, and the graphical lasso's pass over columns.

Plain loops keep compilation short. Unsigned indices spare the test for a negative index, which
would stop a loop from being vectorised.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy import uint64 as u

FORBIDDEN = 1e150
"""A penalty that holds an entry at zero. Infinity would not do, since its product with zero is NaN."""
_MAX_ROUNDS = 500


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can hold the cache
        return numba.njit(**options)(function)


@_compiled
def _factor(G: np.ndarray, support: np.ndarray, known: int, m: int, U: np.ndarray) -> bool:
    """Extend U, the upper Cholesky factor of G on support[:known], to support[:m]; False if there is none."""
    for i in range(u(m)):
        first = u(i) if i > u(known) else u(known)
        for c in range(first, u(m)):
            U[i, c] = G[support[i], support[c]]
        for k in range(u(0), i - i % u(4), u(4)):
            k0, k1, k2, k3 = u(k), u(k) + u(1), u(k) + u(2), u(k) + u(3)
            a0, a1, a2, a3 = U[k0, i], U[k1, i], U[k2, i], U[k3, i]
            for c in range(first, u(m)):
                U[i, c] -= a0 * U[k0, c] + a1 * U[k1, c] + a2 * U[k2, c] + a3 * U[k3, c]
        for k in range(i - i % u(4), i):
            a0 = U[k, i]
            for c in range(first, u(m)):
                U[i, c] -= a0 * U[k, c]
        if not U[i, i] > 0:
            return False
        a0 = 1 / (np.sqrt(U[i, i]) if i == first else U[i, i])
        for c in range(first, u(m)):
            U[i, c] *= a0
    return True


@_compiled
def _drop(U: np.ndarray, support: np.ndarray, m: int, gone: int) -> None:
    """Take one variable out of the support and, by plane rotations, out of its factor."""
    for i in range(u(m)):
        for c in range(u(gone) if i <= u(gone) else i - u(1), u(m - 1)):
            U[i, c] = U[i, c + u(1)]
    for i in range(u(gone), u(m - 1)):
        below = i + u(1)
        support[i] = support[below]
        norm = np.sqrt(U[i, i] * U[i, i] + U[below, i] * U[below, i])
        cos, sin = U[i, i] / norm, U[below, i] / norm
        for c in range(i, u(m - 1)):
            U[i, c], U[below, c] = cos * U[i, c] + sin * U[below, c], cos * U[below, c] - sin * U[i, c]


@_compiled
def _settle(
    b: np.ndarray, penalty: np.ndarray, x: np.ndarray, support: np.ndarray, m: int, U: np.ndarray,
    goal: np.ndarray,
) -> int:  # fmt: skip
    """Move x to the minimum among vectors of its signs, dropping entries that reach zero; count the rest."""
    while m > 0:
        for i in range(u(m)):
            goal[i] = b[support[i]] - np.copysign(penalty[support[i]], x[support[i]])
        for i in range(u(m)):
            value = goal[i] = goal[i] / U[i, i]
            for c in range(i + u(1), u(m)):
                goal[c] -= value * U[i, c]
        step, gone = 1.0, -1
        for back in range(m - 1, -1, -1):
            row, value = u(back), goal[back]
            for c in range(row + u(1), u(m)):
                value -= U[row, c] * goal[c]
            goal[row] = value / U[row, row]
            now = x[support[row]]
            crosses = (now > 0) != (goal[row] > 0) and penalty[support[row]] > 0
            if crosses and now / (now - goal[row]) < step:
                step, gone = now / (now - goal[row]), back
        for i in range(u(m)):
            x[support[i]] += step * (goal[i] - x[support[i]])
        if gone < 0:
            break
        x[support[gone]] = 0.0
        _drop(U, support, m, gone)
        m -= 1
    return m


@_compiled
def lasso(
    G: np.ndarray, b: np.ndarray, penalty: np.ndarray, x: np.ndarray, Gx: np.ndarray, U: np.ndarray,
    support: np.ndarray,
) -> None:  # fmt: skip
    """Minimise x'Gx/2 - b'x + Σ penalty_j |x_j| in place, and leave G @ x in Gx.

    Coordinate descent proposes the support and a Cholesky solve finishes on it, so collinear
    columns cost no more than others. U (p, p) and support (p,) are scratch space.
    """
    p = len(b)
    m = known = waited = 0
    for _ in range(_MAX_ROUNDS):
        if known == 0:
            m = 0
            for j in range(p):
                support[m] = j
                m += x[j] != 0
        waited += 1
        # A large support waits, since a few cheap passes may finish before a factorisation would.
        exact = m * m - known * known <= 128 * p * waited and _factor(G, support, known, m, U)
        known = 0
        if exact:
            known = m = _settle(b, penalty, x, support, m, U, Gx)
            waited = 0
        for c in range(p):
            Gx[c] = 0.0
        for i in range(m):
            row, value = support[i], x[support[i]]
            for c in range(p):
                Gx[c] += value * G[row, c]
        # Only the worst offenders enter: of collinear columns, most others would have to leave again.
        bar = 0.0
        for j in range(p if exact else 0):
            bar = max(bar, 0.25 * (abs(b[j] - Gx[j]) - penalty[j]))
        moved = False
        for j in range(p):
            slope = b[j] - Gx[j]
            excess = abs(slope) - penalty[j] if x[j] == 0 else abs(slope - np.copysign(penalty[j], x[j]))
            if excess > bar + 1e-7 * penalty[j] + 1e-12 * abs(b[j]) and not (exact and x[j] != 0):
                free = slope + G[j, j] * x[j]
                new = (free - min(max(free, -penalty[j]), penalty[j])) / G[j, j]
                if exact:
                    support[m] = j
                    m += 1
                value, x[j], moved = new - x[j], new, True
                for c in range(p):
                    Gx[c] += value * G[j, c]
        if not moved:
            return


@_compiled
def sweep(
    S: np.ndarray, penalty: np.ndarray, W: np.ndarray, B: np.ndarray, C: np.ndarray, Wb: np.ndarray,
    U: np.ndarray, support: np.ndarray,
) -> None:  # fmt: skip
    """Update each column of the covariance W by a lasso, and write the implied precision into C.

    Row j of B holds the coefficients of column j on the others. The last three are scratch space.
    """
    p = len(S)
    for j in range(p):
        penalty[j, j] = FORBIDDEN  # a column is not regressed on itself
        lasso(W, S[j], penalty[j], B[j], Wb, U, support)
        penalty[j, j] = 0.0
        Wb[j] = residual = S[j, j]
        for c in range(p):
            residual -= Wb[c] * B[j, c]
        for c in range(p):
            W[j, c] = W[c, j] = Wb[c]
        for c in range(p):
            C[j, c] = -B[j, c] / residual
        C[j, j] = 1 / residual
    for j in range(p):
        for c in range(j):
            agreed = C[j, c] * C[c, j] > 0 or penalty[j, c] == 0
            C[j, c] = C[c, j] = (C[j, c] + C[c, j]) / 2 if agreed else 0.0


@_compiled
def stationary(C: np.ndarray, W: np.ndarray, S: np.ndarray, penalty: np.ndarray, allowed: np.ndarray) -> bool:
    """Whether W - S is a subgradient of the penalty at C, to within `allowed`."""
    for j in range(len(S)):
        for c in range(j + 1):
            gap = W[j, c] - S[j, c]
            pull = np.copysign(penalty[j, c], C[j, c])
            if not (abs(gap) - penalty[j, c] if C[j, c] == 0 else abs(gap - pull)) <= allowed[j, c]:
                return False
    return True


def scratch(p: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three arguments of `lasso` and `sweep`."""
    return np.empty(p), np.empty((p, p)), np.empty(p, dtype=np.uint64)
