import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import covariance, linear_model
from sklearn.exceptions import ConvergenceWarning

from gaqq.model import loops
from gaqq.model.cholesky import LARGE, Cholesky
from gaqq.model.glasso import Glasso, graphical_lasso


@pytest.mark.parametrize(("n", "p"), [(100, 30), (600, 300)], ids=["factored at once", "descent first"])
@pytest.mark.parametrize("penalty", [1e-3, 0.3])
def test_lasso_matches_scikit_learn_from_any_start(n, p, penalty):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    y = X[:, :5].sum(axis=1) + rng.normal(size=n)
    expected = linear_model.LassoLars(penalty, fit_intercept=False, max_iter=5000).fit(X, y).coef_
    for x in (np.zeros(p), rng.normal(size=p)):
        loops.lasso(X.T @ X / n, X.T @ y / n, np.full(p, penalty), x, loops.scratch(p))
        assert_allclose(x, expected, atol=1e-6)


@pytest.mark.parametrize("penalty", [0.02, 0.2, 2.0])
def test_matches_scikit_learn(draw, penalty):
    S = np.corrcoef(draw(p=15)[0].T)
    expected = covariance.graphical_lasso(S, penalty, tol=1e-9, enet_tol=1e-12, max_iter=1000)[1]
    assert_allclose(graphical_lasso(S, penalty, tol=1e-8), expected, atol=1e-6)


@pytest.mark.parametrize(("n", "noise"), [(200, 1), (15, 1), (200, 1e-3)], ids=["easy", "p > n", "collinear"])
@pytest.mark.parametrize("penalty", [0.3, 1e-2, 1e-4])
def test_optimality_conditions(draw, n, noise, penalty):
    S = np.corrcoef(draw(n=n, p=40, noise=noise)[0].T)
    C = graphical_lasso(S, penalty)
    gap, off, tol = np.linalg.inv(C) - S, ~np.eye(len(S), dtype=bool), min(1e-4, 0.02 * penalty)
    assert (C == C.T).all() and np.linalg.eigvalsh(C)[0] > 0
    assert_allclose(gap[C != 0], (penalty * np.sign(C) * off)[C != 0], atol=tol)
    assert np.abs(gap).max() <= penalty + tol


@pytest.mark.parametrize("penalty", [0.35, 0.6, 1.0], ids=["all linked", "some isolated", "all isolated"])
def test_the_short_cuts_for_large_problems_reach_the_optimum(wide, penalty):
    S = np.corrcoef(wide[0].T)
    C = graphical_lasso(S, penalty)
    gap, off = np.linalg.inv(C) - S, ~np.eye(len(S), dtype=bool)
    assert np.linalg.eigvalsh(C)[0] > 0 and np.abs(gap).max() <= penalty + 1e-4
    assert_allclose(gap[C != 0], (penalty * np.sign(C) * off)[C != 0], atol=1e-4)


def test_a_large_problem_recovers_from_an_indefinite_start(wide):
    S = np.corrcoef(wide[0].T)
    start = Glasso(S, 0.35, 1e-4).iterate
    start.slack[:] = np.random.default_rng(0).choice([-0.35, 0.35], len(start.slack))
    solver = Glasso(S, 0.35, 1e-4, start)
    assert any(solver.step(eager=False) and solver.optimal() for _ in range(50))
    assert_allclose(solver.precision, graphical_lasso(S, 0.35), atol=2e-3)


@pytest.mark.parametrize("linked", [LARGE, 40])
def test_a_factor_gives_the_determinant_and_any_corner_of_the_inverse(linked):
    rng = np.random.default_rng(0)
    matrix, columns = np.diag(1 + rng.random(LARGE)), rng.permutation(LARGE)[:linked]
    matrix[np.ix_(columns, columns)] += np.cov(rng.normal(size=(linked, 9)))
    factor, inverse = Cholesky.of(matrix), np.tril(np.linalg.inv(matrix))
    assert factor.log_det == pytest.approx(np.linalg.slogdet(matrix)[1])
    for first in (0, 200):
        assert_allclose(np.tril(factor.lower_inverse(first)), inverse[first:, first:], atol=1e-10)
    assert Cholesky.of(matrix - 1.5 * np.eye(LARGE)) is None


def test_no_penalty_gives_the_inverse(draw):
    S = np.cov(draw()[0].T)
    assert_allclose(graphical_lasso(S, 0) @ S, np.eye(len(S)), atol=1e-9)


def test_the_scale_of_s_does_not_matter(draw):
    S = np.corrcoef(draw()[0].T)
    assert_allclose(graphical_lasso(S * 1e-8, 1e-9) * 1e-8, graphical_lasso(S, 0.1), atol=1e-4)


def test_an_unfinished_solve_warns_and_is_still_positive_definite(draw):
    with pytest.warns(ConvergenceWarning):
        C = graphical_lasso(np.corrcoef(draw(n=10, p=30)[0].T), 1e-3, max_iter=1)
    assert np.linalg.eigvalsh(C)[0] > 0


@pytest.mark.parametrize(
    ("S", "penalty", "message"),
    [
        (np.ones((2, 3)), 0.1, "square"),
        ([[1, 2], [2, 1]], 0.1, "semidefinite"),
        ([[1, 0.5], [0, 1]], 0.1, "symmetric"),
        ([[1, 0], [0, 0]], 0.1, "Column 1"),
        (np.ones((2, 2)), 0, "singular"),
        (np.eye(2), -1, "zero or more"),
    ],
)
def test_bad_input_is_refused(S, penalty, message):
    with pytest.raises(ValueError, match=message):
        graphical_lasso(S, penalty)


def test_compiles_where_no_cache_can_be_written():
    # With only this locator, numba finds no place for the cache, as in a read-only installation.
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    script = "from gaqq.model.loops import lasso; print(type(lasso._cache).__name__)"
    root = os.path.join(os.path.dirname(loops.__file__), "..", "..")
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, cwd=root, capture_output=True, text=True
    )
    assert done.stdout.strip() == "NullCache", done.stderr
