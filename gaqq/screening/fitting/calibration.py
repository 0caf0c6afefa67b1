"""From GAQQ's raw scores to probabilities and intervals that hold, both fitted out of fold."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, log_expit, log_softmax

from gaqq.model.estimator import GAQQ
from gaqq.screening.fitting.rule import (
    KNOTS,
    Rule,
    chances,
    class_weights,
    likeliest,
    ranking_column,
    reconcile,
    width_terms,
)
from gaqq.screening.fitting.summary import NovelRows, Summary
from gaqq.screening.fitting.training import Training
from gaqq.screening.study import Outline

COVERAGE = 0.9
_ROWS_FOR_OWN_QUANTILES = 200
_FEWEST_NOVEL_ROWS = 20
# With few rows, the errors that chose the penalties are smaller than new rows' will be.
_ROWS_LOST_TO_TUNING = 6


def calibrate(model: GAQQ, fold_models: list[GAQQ], training: Training) -> tuple[Rule, tuple[Rule, ...]]:
    """The rule for new rows, and for each fold the rule of the model that lacked it."""
    outline, summary, close, novel = training.outline, training.summary, training.close, training.novel
    # Format 1 takes the likeliest class alone, and makes no allowance for tuning.
    blend = np.array([training.unseen])
    lost_rows = _ROWS_LOST_TO_TUNING if training.unseen else 0
    q, K = len(outline.responses), len(outline.classes)
    X, truth = summary.rows[:, :-q], summary.rows[:, -q:]
    # A prior that moves against the held-out fold's make-up would teach the wrong sign.
    priors = [np.log(model.priors_) - np.log(np.maximum(inner.priors_, 1e-300)) for inner in fold_models]
    scores, linear, intercepts = np.zeros((len(X), K)), np.zeros((len(X), q)), np.zeros((len(X), K, q))
    for fold, (inner, prior) in enumerate(zip(fold_models, priors, strict=True)):
        rows = summary.in_fold(fold)
        scores[rows] = X[rows] @ inner.class_coef_.T + inner.class_intercept_ + prior
        linear[rows], intercepts[rows] = X[rows] @ inner.coef_.T, inner.intercept_

    # GAQQ's own hull distance joins its score, so that the probability keeps falling far from the hull.
    hull = np.array([name == outline.hull for name in outline.responses], dtype=float)
    distance = (linear + intercepts[:, 0]) @ hull
    slope, hull_slope, bias = _platt(scores, distance, summary.codes)
    pull = hull_slope * np.eye(K)[-1]
    logits = slope * scores + np.outer(distance, pull) + bias

    def linear_parts(fit: GAQQ, prior: np.ndarray | float) -> dict[str, np.ndarray]:
        return {
            "coef": fit.coef_,
            "intercept": fit.intercept_,
            "class_coef": slope * fit.class_coef_ + np.outer(pull, hull @ fit.coef_),
            "class_intercept": slope * (fit.class_intercept_ + prior)
            + pull * (hull @ fit.intercept_[0])
            + bias,
        }

    whole = linear_parts(model, 0.0)
    if K > 2:
        bend = KNOTS
    elif close is None:
        bend = _bend(logits, summary.codes, np.ones(len(X)))
    else:  # their learned columns are out of fold, and among so many rows GAQQ's own fit cannot remember one
        more = close.rows @ whole["class_coef"].T + whole["class_intercept"]
        weights = np.r_[close.sample_weights, np.ones(len(more))]
        bend = _bend(np.r_[logits, more], np.r_[summary.codes, close.codes], weights)
    probabilities = chances(logits, bend)
    codes = likeliest(probabilities)
    values = reconcile(
        linear + np.einsum("nk,nkq->nq", class_weights(probabilities, blend), intercepts), codes, outline
    )
    terms = width_terms(X, probabilities)
    widths = [_interval(terms, errors, codes, K, lost_rows) for errors in (truth - values).T]
    width_coef, width_range, quantiles = (np.stack(part, axis=-1) for part in zip(*widths, strict=True))
    rule = Rule(
        **whole, bend=bend, width_coef=width_coef, width_range=width_range, quantiles=quantiles, blend=blend
    )
    if novel is not None and len(novel.codes) >= _FEWEST_NOVEL_ROWS:
        rule = _for_new_elements(rule, novel, outline)
    pairs = zip(fold_models, priors, strict=True)
    return rule, tuple(replace(rule, **linear_parts(inner, prior)) for inner, prior in pairs)


def _for_new_elements(rule: Rule, novel: NovelRows, outline: Outline) -> Rule:
    """Widen the intervals and temper the chances until they hold for rows of held-out elements."""
    q = len(outline.responses)
    found, truth = rule.predict(novel.rows[:, :-q], outline), novel.rows[:, -q:]
    logs = np.log(np.maximum(found.probabilities, 1e-300))
    slope, _, bias = _platt(logs, np.zeros(len(logs)), novel.codes)
    # A few rows say little about the chances; they then stay nearly as they are.
    trust = len(logs) / (len(logs) + _ROWS_FOR_OWN_QUANTILES)
    reach = np.where(truth > found.values, found.high - found.values, found.values - found.low)
    needed = np.abs(truth - found.values) / np.maximum(reach, 0.1 * (found.high - found.low) + 1e-150)
    needed[:, np.isnan(needed).all(axis=0)] = 1
    return replace(
        rule,
        widening=np.nanquantile(needed, COVERAGE, axis=0).clip(1),
        tempering=np.array([1 + trust * (min(slope, 1) - 1)]),
        shift=trust * bias * min(1, 1 / max(slope, 1e-9)),
    )


def _platt(scores: np.ndarray, distance: np.ndarray, codes: np.ndarray) -> tuple[float, float, np.ndarray]:
    """Logistic regression with one slope on the scores, one on the last class's distance, and biases."""
    n, K = scores.shape
    scores = scores - scores.mean(axis=1, keepdims=True)
    units = np.array([scores.std(), distance.std()]) + 1e-12
    terms = np.stack([scores / units[0], np.outer(distance / units[1], np.eye(K)[-1])], axis=2)
    # Platt's targets: just short of certainty, so that separable classes give finite slopes.
    doubt = (1 / (np.bincount(codes, minlength=K) + 2))[codes, None]
    targets = np.where(np.eye(K, dtype=bool)[codes], 1 - doubt, doubt / (K - 1))

    def loss(theta: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_softmax(terms @ theta[:2] + theta[2:], axis=1)
        excess = np.exp(logs) - targets
        return -(targets * logs).sum() / n, np.r_[np.tensordot(excess, terms, 2), excess.sum(axis=0)] / n

    bounds = [(0, None), (None, 0), *[(None, None)] * K]
    theta = minimize(loss, np.zeros(K + 2), jac=True, bounds=bounds, tol=1e-10).x
    return theta[0] / units[0], theta[1] / units[1], theta[2:]


def _bend(logits: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A rising broken line through the log-odds. It stays straight unless the rows insist."""
    pieces = np.diff(logits).clip(KNOTS[:-1], KNOTS[1:]) - np.clip(0, KNOTS[:-1], KNOTS[1:])
    terms = np.column_stack([pieces, np.ones(len(codes))])
    straight = np.r_[np.ones(len(KNOTS) - 1), 0]

    def loss(theta: np.ndarray) -> tuple[float, np.ndarray]:
        bent, pull = terms @ theta, 10 * (theta - straight)
        misfit = -log_expit(np.where(codes, bent, -bent)) @ weights + pull @ (theta - straight) / 2
        return misfit, (weights * (expit(bent) - codes)) @ terms + pull

    theta = minimize(loss, straight, jac=True, bounds=[*[(0.1, None)] * (len(KNOTS) - 1), (None, None)]).x
    heights = np.r_[0, np.cumsum(theta[:-1] * np.diff(KNOTS))]
    return heights - heights[KNOTS == 0] + theta[-1]


def _interval(
    terms: np.ndarray, errors: np.ndarray, codes: np.ndarray, K: int, lost_rows: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For one response: a ridge regression for the size of each error, then quantiles of error over size."""
    known = ~np.isnan(errors)
    terms, errors, codes = terms[known], errors[known], codes[known]
    n, m = terms.shape
    logs = np.log(np.abs(errors) + 0.3 * np.abs(errors).mean() + 1e-150)
    centre, spread = terms.mean(axis=0), terms.std(axis=0)
    spread[spread == 0] = 1
    Z = (terms - centre) / spread
    hat = np.linalg.solve(Z.T @ Z + 3 * m * np.eye(m), Z.T)
    slopes = hat @ logs
    # Leave-one-out sizes, or the quantiles would come from errors that the regression has seen.
    leverage = np.minimum(np.einsum("ij,ji->i", Z, hat) + 1 / n, 0.99)
    fitted = logs - (logs - logs.mean() - Z @ slopes) / (1 - leverage)
    coef = slopes / spread
    coef[-1] = logs.mean() - centre[:-1] @ coef[:-1]

    ratios = errors / np.exp(fitted) * (1 + lost_rows / n)
    tail = (1 - COVERAGE) / 2
    quantiles = np.zeros((K, 2))
    for k in range(K):
        group = ratios[codes == k] if (codes == k).sum() >= _ROWS_FOR_OWN_QUANTILES else ratios
        low, high = np.quantile(group, [tail, 1 - tail], method="weibull")
        quantiles[k] = min(low, 0), max(high, 0)
    return coef, np.array([fitted.min(), fitted.max()]), quantiles


def order_scale(fold_rules: tuple[Rule, ...], summary: Summary, outline: Outline) -> float:
    """The scale at which a softmax of predicted energies best tells each composition's lowest order."""
    q, energy = len(outline.responses), ranking_column(outline)
    if energy is None:
        return 0.0
    predicted, truth = np.zeros(len(summary.rows)), summary.rows[:, energy - q]
    for fold, rule in enumerate(fold_rules):
        rows = summary.in_fold(fold)
        predicted[rows] = rule.predict(summary.rows[rows, :-q], outline).values[:, energy]
    usual_error = np.nanmean(np.abs(predicted - truth)) + 1e-150
    rows = pd.DataFrame({"ticket": summary.tickets, "predicted": predicted / usual_error, "truth": truth})
    rows = rows.dropna()
    orders = rows.groupby("ticket")
    above = rows["predicted"] - orders["predicted"].transform("min")
    lowest = orders["truth"].idxmin()

    def loss(log_scale: float) -> float:
        weights = np.exp(-above / np.exp(log_scale))
        chance = (weights / weights.groupby(rows["ticket"]).transform("sum"))[lowest]
        # Few compositions leave the scale near the usual error, and one blunder does not move it far.
        return -np.log(chance + 1e-3).sum() + log_scale**2

    return float(usual_error * np.exp(minimize_scalar(loss, bounds=(-4, 4), method="bounded").x))
