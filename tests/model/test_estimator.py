import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from gaqq.model.cholesky import LARGE
from gaqq.model.estimator import GAQQ
from gaqq.model.moments import Moments
from gaqq.model.solver import Problem

pytestmark = pytest.mark.filterwarnings("error")


def residuals(model, X, y, z):
    return (np.column_stack([X, y]) - model.means_[z]) / model.scale_


def objective(model, *data):
    R, C = residuals(model, *data), model.precision_
    penalties = model.lambda1 * (np.abs(C).sum() - C.trace()) + model.lambda2 * np.abs(model.delta_).sum()
    return -np.linalg.slogdet(C)[1] + np.sum(R @ C * R) / len(R) + penalties


def assert_subgradient(pull, x, penalty):
    assert_allclose(pull[x != 0], (penalty * np.sign(x))[x != 0], atol=2e-4)
    assert (np.abs(pull) <= penalty + 2e-4).all()


@pytest.mark.parametrize(
    ("shape", "lambda1", "lambda2"),
    [
        ({}, 0.1, 0.1),
        ({"K": 4, "q": 2}, 0.05, 0.3),
        ({"n": 25, "p": 60, "K": 3}, 0.2, 0.2),
        ({"p": 30, "noise": 0.01}, 1e-4, 0.01),
        ({"n": 900, "K": 12}, 0.05, 0.3),
        ({}, 0, 0.2),
    ],
)
def test_optimality_conditions_hold_on_the_rows(draw, shape, lambda1, lambda2):
    X, y, z = draw(**shape)
    model = GAQQ(lambda1, lambda2).fit(X, y, z)
    R, C, K = residuals(model, X, y, z), model.precision_, z.max() + 1
    assert model.converged_
    assert_allclose(model.delta_, (model.means_[1:] - model.means_[0]) / model.scale_ / K, atol=1e-12)
    assert_allclose(R.sum(axis=0), 0, atol=1e-9)
    assert_subgradient(np.linalg.inv(C) - R.T @ R / len(R), C, lambda1 * (1 - np.eye(len(C))))
    sums = np.array([R[z == k].sum(axis=0) for k in range(1, K)])
    assert_subgradient(2 * K * sums @ C / len(R), model.delta_, lambda2)


@pytest.mark.parametrize("K", [2, 3])
def test_no_penalty_is_lda_and_least_squares(draw, K):
    X, y, z = draw(K=K)
    model = GAQQ(0, 0).fit(X, y, z)
    lda = LinearDiscriminantAnalysis(solver="lsqr").fit(X, z)
    fitted = np.linalg.lstsq(np.column_stack([X, np.eye(K)[z]]), y)[0]
    assert_allclose(model.predict_proba(X), lda.predict_proba(X), atol=1e-9)
    assert_allclose(model.predict(X), np.column_stack([X, np.eye(K)[lda.predict(X)]]) @ fitted)


@pytest.mark.parametrize("standardize", [True, False])
def test_predictions_follow_the_full_density(draw, standardize):
    X, y, z = draw(K=3, q=2)
    model = GAQQ(0.05, 0.1, standardize).fit(X, y, z)
    covariance = np.linalg.inv(model.precision_) * np.outer(model.scale_, model.scale_)
    slopes = np.linalg.solve(covariance[:-2, :-2], covariance[:-2, -2:])
    guesses = np.array([mean[-2:] + (X - mean[:-2]) @ slopes for mean in model.means_])
    densities = [
        multivariate_normal(mean, covariance).logpdf(np.hstack([X, guess]))
        for mean, guess in zip(model.means_, guesses, strict=True)
    ]
    posterior = softmax(np.transpose(densities) + np.log(np.bincount(z)), axis=1)
    assert_allclose(model.predict_proba(X), posterior, atol=1e-9)
    assert_array_equal(model.predict_class(X), posterior.argmax(axis=1))
    assert_allclose(model.predict(X), guesses[posterior.argmax(axis=1), np.arange(len(X))])
    assert_allclose(X @ model.coef_.T + model.intercept_[1], guesses[1])
    assert_allclose(softmax(X @ model.class_coef_.T + model.class_intercept_, axis=1), posterior, atol=1e-9)


def test_bic_counts_each_free_parameter_once(draw):
    X, y, z = draw(K=3)
    model = GAQQ(0.1, 0.3).fit(X, y, z)
    R, C = residuals(model, X, y, z), model.precision_
    deviance = -2 * multivariate_normal(cov=np.linalg.inv(C)).logpdf(R).sum() - R.size * np.log(2 * np.pi)
    free = np.count_nonzero(np.triu(C)) + np.count_nonzero(model.delta_) + 2
    assert model.bic_ == pytest.approx(deviance + free * np.log(len(R)))


def test_the_objective_never_rises_and_an_unfinished_fit_says_so(draw):
    data = draw(n=30, p=40)
    finished = GAQQ(0.02, 0.6).fit(*data)
    values = []
    for max_iter in [*range(1, 30), *range(30, finished.n_iter_, 50)]:
        with pytest.warns(ConvergenceWarning):
            model = GAQQ(0.02, 0.6, max_iter=max_iter).fit(*data)
        assert not model.converged_ and np.linalg.eigvalsh(model.precision_)[0] > 0
        values.append(objective(model, *data))
    assert len(values) > 10
    assert (np.diff([*values, objective(finished, *data)]) < 1e-9).all()


def test_row_order_and_units_do_not_matter(draw):
    X, y, z = draw(K=3)
    order, units = np.random.default_rng(1).permutation(len(z)), np.geomspace(1e-9, 1e9, X.shape[1])
    first, second = GAQQ().fit(X, y, z), GAQQ().fit((X[order] + 50) * units, 1000 * y[order] - 7, z[order])
    assert_allclose(second.precision_, first.precision_, atol=1e-6)
    assert_allclose(second.predict((X + 50) * units), 1000 * first.predict(X) - 7, rtol=1e-5)


def test_merged_moments_give_the_same_fit(draw):
    X, y, z = draw(q=2)
    W = np.hstack([X, y])
    merged = GAQQ().fit_moments(Moments.of(W[:50], z[:50], 2) + Moments.of(W[50:], z[50:], 2), 2, ["a", "b"])
    direct = GAQQ().fit(X, y, np.array(["a", "b"])[z])
    assert_allclose(merged.predict(X), direct.predict(X), rtol=1e-6)
    assert_array_equal(merged.predict_class(X), direct.predict_class(X))


@pytest.mark.parametrize("penalty", [0, 0.05])
def test_a_constant_column_changes_nothing_and_a_copy_of_the_class_reveals_it(draw, penalty):
    X, y, z = draw()
    padded, leaky = np.column_stack([X, np.full(len(z), 0.1)]), np.column_stack([X, z])
    model = GAQQ(penalty, penalty)
    assert_allclose(model.fit(padded, y, z).predict(padded), model.fit(X, y, z).predict(X), rtol=1e-6)
    assert_array_equal(model.fit(leaky, y, z).predict_class(leaky), z)


@pytest.mark.parametrize("absent", [0, 1, 2])
def test_a_class_without_rows_is_never_predicted(draw, absent):
    X, y, z = draw()
    codes = np.delete(np.arange(3), absent)[z]
    model = GAQQ(0.1, 0.15).fit_moments(Moments.of(np.column_stack([X, y]), codes, 3))
    two = GAQQ(0.1, 0.1).fit(X, y, z)  # δ is a difference divided by K
    assert_allclose(model.predict_proba(X), np.insert(two.predict_proba(X), absent, 0, axis=1), atol=1e-6)
    assert_allclose(model.predict(X), two.predict(X), rtol=1e-5)


def test_no_penalty_on_dependent_columns_warns_but_predicts(draw):
    X, y, z = draw()
    doubled = np.hstack([X, X])
    with pytest.warns(ConvergenceWarning, match="lambda1 above 0"):
        model = GAQQ(0, 0).fit(doubled, y, z)
    assert_allclose(model.predict(doubled), GAQQ(0, 0).fit(X, y, z).predict(X), atol=1e-3 * y.std())


def test_scikit_learn_conventions(draw):
    X, y, z = draw()
    frame = pd.DataFrame(X).add_prefix("x")
    model = GAQQ(0.05).fit(frame, pd.Series(y), pd.Series(z).map({0: "no", 1: "yes"}))
    assert model.feature_names_in_.tolist() == frame.columns.tolist()
    assert set(model.predict_class(frame)) == {"no", "yes"}
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(frame), model.predict(frame))
    assert GAQQ().fit(X, y[:, None], z).predict(X).shape == (len(y), 1)
    pipeline = make_pipeline(StandardScaler(), clone(model)).fit(X, y, gaqq__z=z)
    assert_allclose(pipeline.predict(X), model.predict(frame), rtol=1e-6)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame.iloc[:, ::-1])
    with pytest.raises(NotFittedError):
        clone(model).predict_class(frame)


@pytest.mark.parametrize(
    ("z", "message"),
    [
        (None, "missing"),
        ([0, 1], "one label for each"),
        ([1, 1, 1, 1], "one class"),
        ([0, 1, np.nan, 1], "missing labels"),
        (["a", None, "b", "a"], "missing labels"),
    ],
)
def test_bad_labels_are_refused(z, message):
    with pytest.raises(ValueError, match=message):
        GAQQ().fit(np.eye(4), np.arange(4), z)


def test_a_large_sparse_fit_meets_the_conditions_on_delta(wide):
    X, y, z = wide
    model = GAQQ(0.4, 0.2).fit(X, y, z)
    problem, D = Problem.of(Moments.of(np.column_stack([X, y]), z, 3), standardize=True), model.delta_
    slope = 2 * problem.A @ (problem.T - D) @ model.precision_
    assert model.converged_ and 0 < np.count_nonzero(D) < D.size and model.n_edges_ < 0.05 * LARGE**2
    assert np.abs(slope).max() <= 0.2 + 1e-4
    assert_allclose(slope[D != 0], 0.2 * np.sign(D[D != 0]), atol=1e-4)
