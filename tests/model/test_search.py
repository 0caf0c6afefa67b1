import pickle
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import GroupKFold, ShuffleSplit, StratifiedKFold, TimeSeriesSplit

from gaqq.model.cross_validation import Fold
from gaqq.model.estimator import GAQQ
from gaqq.model.moments import Moments
from gaqq.model.search import GAQQSearch, default_grid
from gaqq.model.solver import Solver

pytestmark = pytest.mark.filterwarnings("error")


def folds_of(X, y, z, sample=slice(None)):
    W = np.column_stack([X, y])
    parts = [np.arange(i, len(z), 3) for i in range(3)]
    return [Fold(Moments.of(W[rows], z[rows], 2), W[rows][sample], z[rows][sample]) for rows in parts]


@pytest.mark.parametrize("relax", [False, True])
@pytest.mark.parametrize("shape", [{"K": 3, "q": 2}, {"n": 30, "p": 40}])
def test_every_cell_equals_a_fresh_fit(draw, shape, relax):
    data = draw(**shape)
    found = GAQQSearch(grid_size=4, cv=None, relax=relax).fit(*data)
    assert len(found.results_) == 16 and found.results_["cv_score"].isna().all()
    for cell in found.results_.itertuples():
        fresh = GAQQ(cell.lambda1, cell.lambda2, relax=relax).fit(*data)
        assert cell.bic == pytest.approx(fresh.bic_)
        assert cell.n_edges == np.count_nonzero(np.triu(fresh.precision_, 1))
        assert cell.n_delta == np.count_nonzero(fresh.delta_)
    assert found.best_.bic_ == pytest.approx(found.results_["bic"].min())


@pytest.mark.parametrize("sample", [slice(None), slice(25)], ids=["all rows", "a sample"])
def test_cross_validated_errors_match_refits_on_the_rows(draw, sample):
    X, y, z = draw(q=2)
    found = GAQQSearch("cv", [0.02, 0.3], [0.01, 0.1]).fit_folds(folds_of(X, y, z, sample), 2)
    for cell in found.results_.itertuples():
        parts = []
        for i in range(3):
            train, test = np.arange(len(z)) % 3 != i, np.arange(i, len(z), 3)[sample]
            model = GAQQ(cell.lambda1, cell.lambda2).fit(X[train], y[train], z[train])
            parts.append((model.predict(X[test]) - y[test], model.predict_proba(X[test])[:, 1], z[test]))
        misses, chances, truth = map(np.concatenate, zip(*parts, strict=True))
        rmse = np.sqrt((misses**2).mean(axis=0))
        ranking = 1 - roc_auc_score(truth, chances) + 1 / np.bincount(truth).min()
        assert cell.cv_error == pytest.approx(np.mean((chances > 0.5) != truth))
        assert cell.cv_rmse == pytest.approx(rmse[0])
        assert cell.cv_score == pytest.approx(np.sqrt(ranking * np.sqrt(np.prod(rmse / y.std(axis=0)))))
    assert found.best_index_ == found.results_["cv_score"].argmin()


@pytest.mark.parametrize(
    "splitter", [StratifiedKFold(3), GroupKFold(3), ShuffleSplit(2, random_state=0), TimeSeriesSplit(2)]
)
def test_cv_takes_any_splitter_or_its_pairs_of_rows(draw, splitter):
    X, y, z = draw()
    groups = np.arange(len(z)) % 7 if isinstance(splitter, GroupKFold) else None
    pairs = list(splitter.split(X, z, groups))
    misses = [GAQQ(0.1, 0.2).fit(X[a], y[a], z[a]).predict(X[b]) - y[b] for a, b in pairs]
    for cv in (splitter, pairs):
        found = GAQQSearch("cv", [0.1], [0.2], cv=cv).fit(X, y, z, groups=groups)
        assert found.results_.at[0, "cv_rmse"] == pytest.approx(np.sqrt(np.mean(np.concatenate(misses) ** 2)))
        assert found.best_.bic_ == pytest.approx(GAQQ(0.1, 0.2).fit(X, y, z).bic_)


@pytest.mark.parametrize("lambda2", [0.1, 100], ids=["distinct scores", "ties"])
def test_each_of_several_classes_is_ranked_against_the_rest(draw, lambda2):
    X, y, z = draw(K=4)
    train, test = np.arange(70), np.arange(70, len(z))
    cell = GAQQSearch("cv", [0.1], [lambda2], cv=[(train, test)]).fit(X, y, z).results_.loc[0]
    chances = GAQQ(0.1, lambda2).fit(X[train], y[train], z[train]).predict_proba(X[test])
    ranking = 1 - roc_auc_score(z[test], chances, multi_class="ovr") + np.mean(1 / np.bincount(z[test]))
    assert cell["cv_score"] == pytest.approx(np.sqrt(ranking * cell["cv_rmse"] / y.std()))


def test_a_response_that_a_row_lacks_is_not_scored_there(draw):
    X, y, z = draw(q=2)
    gappy, halved = folds_of(X, y, z), folds_of(X, y, z, slice(20))
    for fold in gappy:
        fold.rows[20:, -2] = np.nan
    first, second = (GAQQSearch("cv", [0.1], [0.1]).fit_folds(folds, 2).results_ for folds in (gappy, halved))
    assert first.at[0, "cv_rmse"] == pytest.approx(second.at[0, "cv_rmse"])


def test_groups_are_never_ignored(draw):
    with pytest.raises(ValueError, match="GroupKFold"):
        GAQQSearch().fit(*draw(), groups=np.arange(120) % 7)


def test_a_rare_class_is_not_given_up_for_the_sake_of_accuracy():
    rng = np.random.default_rng(0)
    z = (rng.random(2000) < 0.05).astype(int)
    # Heavy tails make the discriminant overconfident, so that ignoring the class makes fewer mistakes.
    X = rng.standard_t(3, size=(2000, 4)) + z[:, None]
    found = GAQQSearch("cv", [0.01], [0.001, 10]).fit(X, rng.normal(size=2000), z)
    assert found.results_["n_delta"][found.results_["cv_error"].idxmin()] == 0
    assert found.best_.delta_.any()


def test_row_order_and_threads_do_not_matter(draw):
    X, y, z = draw()
    order = np.random.default_rng(0).permutation(len(z))
    first = GAQQSearch(grid_size=3, n_jobs=1).fit(X, y, z)
    second = GAQQSearch(grid_size=3, n_jobs=3).fit(X[order], y[order], z[order])
    pd.testing.assert_frame_equal(first.results_, second.results_)


def test_progress_reports_every_cell_on_the_callers_thread(draw):
    calls = []
    found = GAQQSearch(grid_size=3).fit(
        *draw(), progress=lambda *a: calls.append((*a, threading.get_ident()))
    )
    assert [call[1:] for call in calls] == [(done, 9, threading.get_ident()) for done in range(1, 10)]
    reported = pd.DataFrame([call[0] for call in calls]).sort_values(
        ["lambda1", "lambda2"], ignore_index=True
    )
    pd.testing.assert_frame_equal(reported, found.results_)


def test_an_exception_from_progress_stops_a_fit_under_way(draw, monkeypatch):
    path, ran_out = Solver.path, []

    def endless_after_one_cell(solver, *arguments):
        yield next(path(solver, *arguments))
        for _ in range(3000):
            solver.checkpoint()
            threading.Event().wait(0.01)
        ran_out.append(arguments)

    def cancel(*_):
        raise InterruptedError

    monkeypatch.setattr(Solver, "path", endless_after_one_cell)
    with pytest.raises(InterruptedError):
        GAQQSearch("bic", [0.1, 0.2], [0.1, 0.2], cv=None).fit(*draw(), progress=cancel)
    assert not ran_out


def test_an_unconverged_cell_is_passed_over(draw):
    found = GAQQSearch("bic", [0, 0.3], [0.1], cv=None).fit(*draw(n=20, p=30))
    assert found.results_["converged"].tolist() == [False, True]
    assert found.results_["bic"].idxmin() == 0 and found.best_index_ == 1


def test_a_lone_member_of_a_class_and_a_column_constant_in_a_fold(draw):
    X, y, _ = draw(n=40)
    z, X[:, 0] = np.arange(40) == 3, np.arange(40) == 7
    results = GAQQSearch("cv", grid_size=3).fit(X, y, z).results_
    assert np.isfinite(results.to_numpy(dtype=float)).all()
    assert (results["cv_error"] >= 1 / 40).all()  # the lone row cannot be foreseen


def test_the_default_grid_spans_dense_to_sparse_and_reaches_lower_with_more_rows(draw):
    X, y, z = draw(n=300, p=20)
    results = GAQQSearch(cv=None).fit(X, y, z).results_
    assert results["n_edges"].iloc[0] > 120 and results["n_edges"].iloc[-1] < 60
    assert results["n_delta"].iloc[0] >= 16 and results["n_delta"].iloc[-1] <= 2
    few = Moments.of(np.column_stack([X, y]), z, 2)
    lambda1s, _ = default_grid(Moments(600 * few.counts, few.means, 600 * few.scatter), 8)
    assert 1e-4 < lambda1s[0] < 1e-3 < results["lambda1"].min()


def like_genes(n, signal=1.0, seed=0):
    """Forty columns that all differ between two classes, so that C can pass it off as their correlation."""
    rng = np.random.default_rng(seed)
    z = np.arange(n) % 2
    W = (
        rng.normal(size=(n, 40))
        + 0.8 * rng.normal(size=(n, 1))
        + signal * np.outer(z, np.resize([1, -1], 40))
    )
    return W[:, :-1], W[:, -1], z


@pytest.mark.parametrize(("cv", "rows"), [(3, "in cross-validation"), (None, "training rows")])
def test_bic_warns_when_it_empties_delta_and_classifies_far_worse(cv, rows):
    with pytest.warns(UserWarning, match=f"BIC keeps 0 of the 40 entries of δ.*{rows}"):
        GAQQSearch(grid_size=4, cv=cv).fit(*like_genes(60))


def test_an_almost_empty_delta_is_no_fault_where_the_classes_do_not_differ():
    found = GAQQSearch(grid_size=4, cv=3).fit(*like_genes(60, signal=0))  # a warning would be an error
    assert np.count_nonzero(found.best_.delta_) <= 4


def test_the_classes_likelihood_keeps_bics_lambda1_and_the_difference_between_the_classes():
    (X, y, z), (new_X, _, new_z) = like_genes(60), like_genes(200, seed=1)
    found = GAQQSearch("likelihood", grid_size=4, cv=None).fit(X, y, z)
    cells, chosen = found.results_, found.results_.loc[found.best_index_]
    assert chosen["lambda1"] == cells.at[cells["bic"].idxmin(), "lambda1"]
    assert chosen["lambda2"] > cells["lambda2"].min()
    assert chosen["class_deviance"] == pytest.approx(2 * log_loss(z, found.predict_proba(X), normalize=False))
    assert np.mean(found.predict_class(new_X) != new_z) < 0.05


def test_scikit_learn_conventions(draw):
    X, y, z = draw()
    frame = pd.DataFrame(X).add_prefix("x")
    found = pickle.loads(pickle.dumps(clone(GAQQSearch(grid_size=2)).fit(frame, y, z + 5)))
    fresh = clone(found.best_).fit(frame, y, z + 5)
    assert_allclose(found.predict(frame), fresh.predict(frame), rtol=1e-6)
    assert_array_equal(found.predict_class(frame), fresh.predict_class(frame))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "aic"}, "criterion must be"),
        ({"criterion": "cv", "cv": 0}, "needs folds"),
        ({"cv": 1}, "two folds"),
        ({"cv": []}, "no test rows"),
        ({"lambda1s": []}, "empty"),
        ({"lambda2s": [-1]}, "zero or more"),
        ({"grid_size": 0}, "size"),
    ],
)
def test_bad_options_are_refused(draw, options, message):
    with pytest.raises(ValueError, match=message):
        GAQQSearch(**options).fit(*draw())
