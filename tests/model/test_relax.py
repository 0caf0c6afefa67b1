import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from gaqq.model.estimator import GAQQ
from gaqq.model.search import GAQQSearch

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("shape", "lambda1", "lambda2"),
    [
        ({}, 0.1, 0.3),
        ({"K": 4, "q": 2, "p": 12}, 0.1, 1.5),
        ({"n": 25, "p": 60}, 0.3, 0.5),
        ({"p": 30, "noise": 0.05}, 0.01, 1.0),
    ],
)
def test_the_pattern_is_the_penalised_one_and_the_likelihood_is_level_on_it(draw, shape, lambda1, lambda2):
    X, y, z = draw(**shape)
    shrunk, relaxed = (GAQQ(lambda1, lambda2, relax=relax).fit(X, y, z) for relax in (False, True))
    links, columns = shrunk.precision_ != 0, shrunk.delta_.any(axis=0)
    assert columns.any() and not columns.all() and not links.all()
    assert_array_equal(relaxed.precision_ != 0, links)
    assert_array_equal(relaxed.delta_.any(axis=0), columns)

    residuals, C = (np.column_stack([X, y]) - relaxed.means_[z]) / relaxed.scale_, relaxed.precision_
    assert_allclose(np.linalg.inv(C)[links], (residuals.T @ residuals / len(z))[links], atol=2e-4)
    class_means = np.array([residuals[z == k].mean(axis=0) for k in np.unique(z)])
    assert_allclose((class_means @ C)[:, columns], 0, atol=1e-6)


def test_with_nothing_left_out_it_is_the_unpenalised_fit(draw):
    X, y, z = draw(p=4)
    relaxed = GAQQ(1e-3, 1e-3, relax=True).fit(X, y, z)
    residuals = np.column_stack([X, y]) - np.array([np.c_[X, y][z == k].mean(axis=0) for k in (0, 1)])[z]
    expected = np.linalg.inv(np.cov((residuals / relaxed.scale_).T, bias=True))
    assert_allclose(relaxed.precision_, expected, rtol=1e-8)


def test_with_everything_left_out_the_columns_are_independent(draw):
    relaxed = GAQQ(5, 50, relax=True).fit(*draw())
    assert not relaxed.delta_.any()
    assert_allclose(relaxed.precision_, np.eye(8), atol=1e-9)


@pytest.mark.parametrize("cause", ["twin columns", "too few rows"])
def test_where_the_likelihood_has_no_maximum_the_shrunk_fit_stands_with_a_warning(draw, cause):
    X, y, z = draw(n=8, p=12) if cause == "too few rows" else draw()
    if cause == "twin columns":
        X = np.column_stack([X, X[:, 0]])
    with pytest.warns(ConvergenceWarning, match="left shrunk"):
        relaxed = GAQQ(1e-3, 0.01, relax=True).fit(X, y, z)
    assert not relaxed.converged_
    assert_array_equal(relaxed.precision_, GAQQ(1e-3, 0.01).fit(X, y, z).precision_)


def test_bic_finds_a_true_pattern_and_its_size():
    rng = np.random.default_rng(0)
    C = np.eye(10) + 0.4 * (np.eye(10, k=1) + np.eye(10, k=-1))
    z, shift = np.arange(4000) % 2, np.array([1.0, 0, 0, 0, 0, -1, 0, 0, 0, 0])
    W = rng.multivariate_normal(np.zeros(10), np.linalg.inv(C), 4000) + np.outer(z, shift)
    best = GAQQSearch(cv=None, standardize=False, relax=True).fit(W[:, :-1], W[:, -1], z).best_
    assert_allclose(best.precision_, C, atol=0.06)
    assert_allclose(best.means_[1] - best.means_[0], shift, atol=0.1)
    assert np.count_nonzero(best.delta_) == 2
