"""Nothing held out leaks, and probabilities and intervals mean what they say."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn.metrics import roc_auc_score

from gaqq.evaluation import held_out as validation
from gaqq.evaluation.held_out import Split, validate
from gaqq.materials import kernel
from gaqq.screening.fitting.descriptors import fit_descriptors
from gaqq.screening.fitting.predictor import fit
from gaqq.screening.fitting.summary import CloseCalls
from gaqq.screening.progress import SILENT
from gaqq.screening.study import example_study, study_of_frame


@pytest.fixture(scope="module")
def study():
    """About 2,400 compounds of 18 elements: dense enough for the learned columns to matter."""
    whole = example_study("full")
    chosen = [0, 13, 14, 21, 22, 23, 25, 26, 27, 28, 29, 31, 32, 40, 44, 45, 46, 50, 51]
    part = whole.take(np.isin(whole.compounds.elements, chosen).all(axis=1))
    return replace(part, outline=replace(part.outline, family=""))


@pytest.fixture(scope="module", autouse=True)
def coarse_grid():
    with patch.object(validation, "GRID_SIZE", 3):
        yield


def shuffled(study, rows):
    order = np.arange(len(study))
    order[rows] = np.random.default_rng(0).permutation(rows)
    return replace(study, responses=study.responses[order], codes=study.codes[order])


def one_split(study):
    return Split("a fifth held out", study, Split.random(study).tests[:1])


@pytest.fixture(scope="module")
def honest(study):
    return validate(one_split(study))


def test_held_out_answers_change_no_prediction(study, honest):
    other = validate(one_split(shuffled(study, one_split(study).rows)))
    assert not np.array_equal(other.truth, honest.truth)
    for name in ("values", "scores", "low", "high"):
        np.testing.assert_array_equal(getattr(other, name), getattr(honest, name))


def test_shuffled_training_answers_score_at_chance(study, honest):
    training = np.setdiff1d(np.arange(len(study)), one_split(study).rows)
    outcome = validate(one_split(shuffled(study, training)))
    guess = np.abs(outcome.truth - outcome.truth.mean()).mean()
    assert np.abs(honest.errors).mean() < 0.25 * guess
    assert roc_auc_score(honest.true_codes, honest.scores[:, 1]) > 0.9
    assert np.abs(outcome.errors).mean() > 0.9 * guess
    assert roc_auc_score(outcome.true_codes, outcome.scores[:, 1]) == pytest.approx(0.5, abs=0.13)


@pytest.mark.parametrize("direct_rows", [10**6, 0], ids=["direct", "iterative"])
def test_a_training_row_does_not_see_its_own_answer(study, direct_rows, monkeypatch):
    monkeypatch.setattr(kernel, "_DIRECT_ROWS", direct_rows)
    study = study.take(np.arange(600))
    responses = study.responses.copy()
    responses[0, 0] += 1
    before, after = (
        fit_descriptors(s, False, SILENT)[1]["Learned enthalpy"]
        for s in (study, replace(study, responses=responses))
    )
    assert before[0] == after[0]
    assert not np.array_equal(before, after)


def test_intervals_cover_and_are_wider_where_errors_are_larger(honest):
    assert 0.86 < honest.covered.mean() < 0.96
    width = honest.high - honest.low
    wide = width > np.median(width)
    assert np.abs(honest.errors[wide]).mean() > 1.3 * np.abs(honest.errors[~wide]).mean()


def test_learned_descriptors_beat_the_plain_form(study, honest):
    plain = validate(one_split(study), plain=True, penalties=(0.003, 0.003))
    assert np.abs(honest.errors).mean() < 0.5 * np.abs(plain.errors).mean()


@pytest.mark.parametrize("K", [2, 3])
def test_probabilities_and_intervals_match_a_known_gaussian_model(K):
    rng = np.random.default_rng(K)
    prior = np.array([0.7, 0.2, 0.1][:K]) / sum([0.7, 0.2, 0.1][:K])
    z = rng.choice(K, 12_000, p=prior)
    X = rng.normal(size=(len(z), 3)) + 1.5 * np.eye(3)[z]
    frame = pd.DataFrame(X, columns=list("abc")).assign(target=X[:, 0] + rng.normal(size=len(z)), label=z)
    study = study_of_frame(frame)
    found = fit(study.take(np.arange(8000)), grid=3).predict_study(study.take(np.arange(8000, len(z))))
    assert np.abs(found.probabilities - softmax(1.5 * X[8000:, :K] + np.log(prior), axis=1)).mean() < 0.015
    assert np.median(found.high - found.low) == pytest.approx(2 * 1.645, rel=0.05)


def test_close_calls_and_the_sample_together_stand_for_all_rows():
    close = np.arange(1000) % 10 == 0
    tickets = np.random.default_rng(0).permutation(1000).astype(np.uint64)
    found = CloseCalls.of([np.arange(1000.0)], close.astype(int), tickets, close, 200)
    assert set(found.rows[:, 0]) == set(np.flatnonzero(close & (tickets >= 200)))
    assert found.sample_weights.sum() + len(found.rows) == pytest.approx(1000)


def test_repeats_of_a_composition_stay_on_one_side(compounds_frame):
    again = compounds_frame.assign(
        formula="(" + compounds_frame["formula"] + ")4", enthalpy=lambda f: f.enthalpy + 0.01
    )
    study = study_of_frame(pd.concat([compounds_frame, again]))
    assert len(study) == 480
    for train, test in Split.random(study).parts():
        assert not set(train.compounds.names()) & set(test.compounds.names())
    np.testing.assert_array_equal(study.folds[:240], study.folds[240:])


def test_leaving_an_element_out(study):
    ((train, test),) = Split.without_element(study, "Co").parts()
    assert all("Co" in name for name in test.compounds.names())
    assert not any("Co" in name for name in train.compounds.names())
    assert len(train) + len(test) == len(study)
