"""The compiled loops: an exact lasso on a Gram matrix, and the graphical lasso's pass over columns.

Plain loops keep compilation short. Unsigned indices spare the test for a negative index, which
would stop a loop from being vectorised.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import uint64 as u

from gaqq.compiled import compile_loop

FORBIDDEN = 1e150
"""A penalty that holds an entry at zero. Infinity would not do, since its product with zero is NaN."""
_MAX_ROUNDS = 500
_BLOCK = 8  # numbers in a vector register
_SMALL = 0.3  # of the mean size: an entry this small may well be dropped next
PRECISION = 1e-7  # share of its penalty by which a slope may miss
_ROUNDING = 1e-12
_WORST = 0.5  # of the mean excess: variables beyond it enter first
_OVER_RELAXATION = 1.5  # a step this much too long takes a third of the rounds where columns share factors
_FACTOR_BUDGET = 128  # a support of m is factored after about m² / (this × p) rounds of descent


# Sums may be reordered, and so vectorised. No loop allocates or raises, which spares code to compile.
_compiled = partial(
    compile_loop, fastmath={"reassoc", "contract"}, error_model="numpy", no_cfunc_wrapper=True, _nrt=False
)
_inner = partial(_compiled, no_cpython_wrapper=True)  # for loops that only other loops call


class Scratch(NamedTuple):
    """The working arrays of a lasso with p variables, of which m are in the support (nonzero).

    G on the support is L L'. The diagonal of L is held apart, and each row is followed by zeros up to
    a whole block, since loops over whole blocks of eight numbers are quicker than exact ones.
    """

    support: np.ndarray  # (p,)
    lower: np.ndarray  # (p, p or a little more): L below its diagonal
    reciprocals: np.ndarray  # of L's diagonal
    y: np.ndarray  # the right-hand side on the support, divided by L
    goal: np.ndarray  # the solution on the support
    Gx: np.ndarray  # (p,)


def scratch(p: int) -> Scratch:
    """Working arrays for any number of lassos with p variables, one at a time."""
    width = p + _BLOCK - p % _BLOCK
    reciprocals, y, goal = np.zeros((3, width))
    return Scratch(np.zeros(p, np.uint64), np.zeros((p, width)), reciprocals, y, goal, np.zeros(p))


@_inner
def _padded(length: int) -> np.uint64:
    """Rounded up to whole blocks."""
    return (u(length) + u(_BLOCK - 1)) // u(_BLOCK) * u(_BLOCK)


@_inner
def _miss(slope: float, penalty: float, value: float) -> float:
    """By how much the slope fails to balance the penalty on this value; at most 0 if it does."""
    if value == 0:
        return abs(slope) - penalty
    return abs(slope - np.copysign(penalty, value))


@_inner
def _factor(G: np.ndarray, known: int, m: int, work: Scratch) -> bool:
    """Extend L and y from support[:known] to support[:m]; False if G is not positive definite there."""
    support, L, reciprocals, y, _, _ = work
    last = u(m - 1)
    for i in range(u(m)):
        row, end = support[i], _padded(i)
        if i >= u(known):
            for k in range(i, end):
                L[i, k] = 0.0
            left, value = G[row, row], y[i]
            for k in range(end):
                left -= L[i, k] * L[i, k]
                value -= L[i, k] * y[k]
            if not left > 0:
                return False
            reciprocals[i] = 1 / np.sqrt(left)
            y[i] = value * reciprocals[i]
        # Column i of four rows at a time. Where fewer are left, the last is done more than once.
        for r in range(max(i + u(1), u(known)), u(m), u(4)):
            r0, r1, r2, r3 = u(r), min(u(r + 1), last), min(u(r + 2), last), min(u(r + 3), last)
            a0, a1 = G[row, support[r0]], G[row, support[r1]]
            a2, a3 = G[row, support[r2]], G[row, support[r3]]
            for k in range(end):
                a0 -= L[i, k] * L[r0, k]
                a1 -= L[i, k] * L[r1, k]
                a2 -= L[i, k] * L[r2, k]
                a3 -= L[i, k] * L[r3, k]
            scale = reciprocals[i]
            L[r0, i], L[r1, i], L[r2, i], L[r3, i] = a0 * scale, a1 * scale, a2 * scale, a3 * scale
    return True


@_inner
def _drop(gone: int, m: int, work: Scratch) -> None:
    """Take one variable out of the support and, by plane rotations, out of L and y."""
    support, L, reciprocals, y, _, _ = work
    for i in range(u(gone), u(m - 1)):
        after = i + u(1)
        diagonal = 1 / reciprocals[after]
        reciprocals[i] = 1 / np.sqrt(L[after, i] * L[after, i] + diagonal * diagonal)
        cos, sin = L[after, i] * reciprocals[i], diagonal * reciprocals[i]
        y[i], y[after] = cos * y[i] + sin * y[after], cos * y[after] - sin * y[i]
        for r in range(i + u(2), u(m)):
            L[r, i], L[r, after] = cos * L[r, i] + sin * L[r, after], cos * L[r, after] - sin * L[r, i]
        support[i] = support[after]
        for k in range(_padded(i)):
            L[i, k] = L[after, k]
        L[i, i] = 0.0


@_inner
def _settle(penalty: np.ndarray, x: np.ndarray, m: int, work: Scratch) -> int:
    """Move x to the minimum among vectors of its signs, dropping entries that reach zero; count the rest."""
    support, L, reciprocals, y, goal, _ = work
    while m > 0:
        for k in range(_padded(m)):
            goal[k] = y[k]
        for back in range(m - 1, -1, -1):
            i = u(back)
            value = goal[i] * reciprocals[i]
            for k in range(_padded(i)):
                goal[k] -= value * L[i, k]
        step, gone = 1.0, m
        for at in range(m):
            goal[at] *= reciprocals[at]
            now = x[support[at]]
            if now * goal[at] <= 0 and penalty[support[at]] > 0 and now / (now - goal[at]) < step:
                step, gone = now / (now - goal[at]), at
        for at in range(m):
            x[support[at]] += step * (goal[at] - x[support[at]])
        if gone == m:
            break
        x[support[gone]] = 0.0
        _drop(gone, m, work)
        m -= 1
    return m


@_inner
def _list_support(x: np.ndarray, support: np.ndarray) -> int:
    """List the nonzero entries of x, and count them. Small ones go last, where dropping them is cheap."""
    m, total = 0, 0.0
    for j in range(len(x)):
        support[u(m)] = j
        m += x[j] != 0
        total += abs(x[j])
    n_large = u(0)
    for i in range(u(m)):
        entry = support[i]
        support[i], support[n_large] = support[n_large], entry
        n_large += u(abs(x[entry]) * m > _SMALL * total)
    return m


@_inner
def _multiply(G: np.ndarray, x: np.ndarray, support: np.ndarray, m: int, Gx: np.ndarray) -> None:
    """Write G @ x into Gx, from the rows in support[:m], four at a time."""
    for c in range(len(Gx)):
        Gx[c] = 0.0
    for i in range(0, m - m % 4, 4):
        j0, j1, j2, j3 = support[i], support[i + 1], support[i + 2], support[i + 3]
        x0, x1, x2, x3 = x[j0], x[j1], x[j2], x[j3]
        for c in range(len(Gx)):
            Gx[c] += x0 * G[j0, c] + x1 * G[j1, c] + x2 * G[j2, c] + x3 * G[j3, c]
    for i in range(m - m % 4, m):
        j0 = support[i]
        x0 = x[j0]
        for c in range(len(Gx)):
            Gx[c] += x0 * G[j0, c]


@_compiled
def lasso(G: np.ndarray, b: np.ndarray, penalty: np.ndarray, x: np.ndarray, work: Scratch) -> None:
    """Minimise x'Gx/2 - b'x + Σ penalty_j |x_j| in place, and leave G @ x in work.Gx.

    Coordinate descent proposes the support and a Cholesky solve finishes on it, so collinear
    columns cost no more than others.
    """
    p, support, y, Gx = len(b), work.support, work.y, work.Gx
    # Of the m variables in the support, the first `known` are in the factor.
    m = known = waited = np.int64(0)  # a plain 0 would have the inner loops compiled twice
    for _ in range(_MAX_ROUNDS):
        if known == 0:
            m = _list_support(x, support)
        for i in range(u(known), u(m)):
            y[i] = b[support[i]] - np.copysign(penalty[support[i]], x[support[i]])
        waited += 1
        # A large support waits, since a few cheap passes may finish before a factorisation would.
        exact = m * m - known * known <= _FACTOR_BUDGET * p * waited and _factor(G, known, m, work)
        known = np.int64(0)
        if exact:
            known = m = _settle(penalty, x, m, work)
            waited = np.int64(0)
        _multiply(G, x, support, m, Gx)
        bar = 0.0
        if exact:
            offenders, total = 0, 0.0
            for j in range(p):
                excess = abs(b[j] - Gx[j]) - penalty[j]
                offends = (x[j] == 0) & (excess > PRECISION * penalty[j] + _ROUNDING * abs(b[j]))
                offenders += offends
                total += excess if offends else 0.0
            if offenders == 0:
                return
            # Only the worst offenders enter: of collinear columns, most others would have to leave again.
            bar = _WORST * total / offenders
        moved = False
        for j in range(p):
            slope = b[j] - Gx[j]
            excess = _miss(slope, penalty[j], x[j])
            settled = exact and x[j] != 0
            if not settled and excess > max(bar, PRECISION * penalty[j] + _ROUNDING * abs(b[j])):
                free = slope + G[j, j] * x[j]
                new = (free - min(max(free, -penalty[j]), penalty[j])) / G[j, j]
                if exact:
                    support[m] = j
                    m += 1
                change, x[j], moved = new - x[j], new, True
                for c in range(p):
                    Gx[c] += change * G[j, c]
        if not moved:
            return


@_compiled
def sparse_descent(
    starts: np.ndarray, columns: np.ndarray, entries: np.ndarray, diagonal: np.ndarray, b: np.ndarray,
    penalty: float, x: np.ndarray,
) -> None:  # fmt: skip
    """Move x towards the solution of `lasso`, for a G in compressed sparse rows, by coordinate descent."""
    for _ in range(_MAX_ROUNDS):
        worst = 0.0
        for j in range(len(x)):
            slope = b[j]
            for at in range(starts[j], starts[j + 1]):
                slope -= entries[at] * x[columns[at]]
            worst = max(worst, _miss(slope, penalty, x[j]))
            step = _OVER_RELAXATION / diagonal[j]
            free = x[j] + step * slope
            x[j] = free - min(max(free, -step * penalty), step * penalty)
        if worst <= PRECISION * penalty / 10:
            return


@_compiled
def sweep(
    S: np.ndarray, penalty: np.ndarray, W: np.ndarray, B: np.ndarray, residuals: np.ndarray, floor: float,
    work: Scratch,
) -> bool:  # fmt: skip
    """Update each column of the covariance W by a lasso. Give up at a residual that is not above `floor`.

    Row j of B holds the coefficients of column j on the others, and residuals[j] the variance they leave.
    """
    p, Wb = len(S), work.Gx
    for j in range(p):
        penalty[j, j] = FORBIDDEN  # a column is not regressed on itself
        lasso(W, S[j], penalty[j], B[j], work)
        penalty[j, j] = 0.0
        Wb[j] = S[j, j]
        for c in range(p):
            W[j, c] = W[c, j] = Wb[c]
        residual = S[j, j]
        for c in range(p):
            residual -= Wb[c] * B[j, c]
        residuals[j] = residual
        if not residual > floor:
            for c in range(p):
                B[j, c] = 0.0
            return False
    return True


@_compiled
def implied_precision(B: np.ndarray, residuals: np.ndarray, penalty: np.ndarray, C: np.ndarray) -> None:
    """Write into C, which holds zeros, the precision that a sweep implies. A link needs both its columns."""
    for j in range(len(B)):
        C[j, j] = 1 / residuals[j]
        for c in range(j):
            if B[j, c] != 0 and (B[j, c] * B[c, j] > 0 or penalty[j, c] == 0):
                C[j, c] = C[c, j] = -(B[j, c] / residuals[j] + B[c, j] / residuals[c]) / 2


@_compiled
def add_slack(S: np.ndarray, slack: np.ndarray, penalty: np.ndarray, W: np.ndarray) -> None:
    """Clip the slack, which lists the entries below the diagonal, to the penalty; write S + slack into W."""
    at = u(0)
    for j in range(u(len(S))):
        for c in range(j):
            slack[at + c] = min(max(slack[at + c], -penalty[j, c]), penalty[j, c])
            W[j, c] = S[j, c] + slack[at + c]
        for c in range(j):
            W[c, j] = W[j, c]
        W[j, j] = S[j, j]
        at += j


@_compiled
def read_slack(S: np.ndarray, W: np.ndarray, slack: np.ndarray) -> None:
    """Write the entries of W - S below the diagonal into `slack`, row by row."""
    at = u(0)
    for j in range(u(len(S))):
        for c in range(j):
            slack[at + c] = W[j, c] - S[j, c]
        at += j


@_compiled
def stationary(
    C: np.ndarray, W: np.ndarray, S: np.ndarray, penalty: np.ndarray, tol: float, cap: float
) -> bool:
    """Whether W - S is a subgradient of the penalty at C, to `tol` in units of correlation and to `cap`.

    Only the lower triangle of W is read.
    """
    for j in range(len(S)):
        for c in range(j + 1):
            miss = _miss(W[j, c] - S[j, c], penalty[j, c], C[j, c])
            if not miss <= 0:
                unit = np.sqrt(S[j, j] * S[c, c])
                if not miss <= min(tol * unit, cap + PRECISION * unit):
                    return False
    return True


def compile_all() -> None:
    """Call each loop that an ordinary fit needs, with the types that a fit gives it."""
    S, W, B, penalty = np.ones((4, 1, 1))
    x, work = np.ones(1), scratch(1)
    sweep(S, penalty, W, B, x, 0.0, work)
    lasso(S, x, x, np.zeros(1), work)
    add_slack(S, x, penalty, W)
    read_slack(S, W, x)
    implied_precision(B, x, penalty, W)
    stationary(S, W, S, penalty, 0.0, 0.0)
