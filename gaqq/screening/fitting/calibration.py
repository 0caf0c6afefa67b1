"""From GAQQ's raw scores to probabilities and intervals that hold, both fitted out of fold."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit, log_softmax, softmax

from gaqq.model import GAQQ
from gaqq.screening.fitting.summary import N_FOLDS, CloseCalls, Summary
from gaqq.screening.study import Outline

COVERAGE = 0.9
_ROWS_FOR_OWN_QUANTILES = 200
_KNOTS = np.array([-40.0, -8, -5, -4, -3, -1.5, -0.6, 0, 0.6, 1.5, 3, 4, 5, 40])


@dataclass(frozen=True)
class Prediction:
    """Responses and their interval, each (n, q), and class probabilities (n, K)."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    probabilities: np.ndarray

    @property
    def codes(self) -> np.ndarray:
        """The likeliest class; an even chance counts for the last, the stable one."""
        return _likeliest(self.probabilities)


@dataclass(frozen=True)
class Rule:
    """The calibrated model as plain arrays, over m descriptors, q responses and K classes."""

    coef: np.ndarray  # (q, m)
    intercept: np.ndarray  # (K, q)
    class_coef: np.ndarray  # (K, m)
    class_intercept: np.ndarray  # (K,)
    bend: np.ndarray  # (knots,): with two classes, the final log-odds at each of _KNOTS
    width_coef: np.ndarray  # (m + K + 2, q): the log of the error's size, from `_width_terms`
    width_range: np.ndarray  # (2, q)
    quantiles: np.ndarray  # (K, 2, q) of error / size

    def predict(self, X: np.ndarray, outline: Outline) -> Prediction:
        probabilities = _probabilities(X @ self.class_coef.T + self.class_intercept, self.bend)
        codes = _likeliest(probabilities)
        values = reconcile(X @ self.coef.T + self.intercept[codes], codes, outline)
        return self._with_intervals(X, values, probabilities, outline)

    def _with_intervals(
        self, X: np.ndarray, values: np.ndarray, probabilities: np.ndarray, outline: Outline
    ) -> Prediction:
        size = np.exp((_width_terms(X, probabilities) @ self.width_coef).clip(*self.width_range))
        low, high = values + size * self.quantiles[_likeliest(probabilities)].swapaxes(0, 1)
        if outline.hull is not None:
            at = outline.responses.index(outline.hull)
            low[:, at] = low[:, at].clip(0)
        return Prediction(values, low, high, probabilities)


def _probabilities(logits: np.ndarray, bend: np.ndarray) -> np.ndarray:
    if logits.shape[1] > 2:
        return softmax(logits, axis=1)
    return expit(np.outer(np.interp(logits[:, 1] - logits[:, 0], _KNOTS, bend), [-1, 1]))


def _likeliest(probabilities: np.ndarray) -> np.ndarray:
    return probabilities.shape[1] - 1 - probabilities[:, ::-1].argmax(axis=1)


def reconcile(values: np.ndarray, codes: np.ndarray, outline: Outline) -> np.ndarray:
    """Move predictions the least that makes them possible together with the called class.

    A hull distance is never negative, never below the enthalpy, and on the call's side of the threshold.
    """
    if outline.hull is None:
        return values
    values = values.copy()
    at, unit = outline.responses.index(outline.hull), outline.to_ev(outline.hull)
    stable, limit = codes == 1, outline.stable_below
    distance = (values[:, at] * unit).clip(
        np.where(stable, 0, limit + 0.001), np.where(stable, limit, np.inf)
    )
    if outline.enthalpy is not None:
        own, own_unit = outline.responses.index(outline.enthalpy), outline.to_ev(outline.enthalpy)
        distance = np.where(stable, distance, np.maximum(distance, values[:, own] * own_unit))
        values[:, own] = np.minimum(values[:, own], distance / own_unit)
    values[:, at] = distance / unit
    return values


def calibrate(
    model: GAQQ, summary: Summary, outline: Outline, close: CloseCalls | None
) -> tuple[Rule, Prediction]:
    """The rule for new rows, and the sample's own out-of-fold predictions."""
    q, K = len(outline.responses), len(outline.classes)
    X, truth = summary.rows[:, :-q], summary.rows[:, -q:]
    scores, linear, intercepts = np.zeros((len(X), K)), np.zeros((len(X), q)), np.zeros((len(X), K, q))
    for fold in range(N_FOLDS):
        if (rows := summary.in_fold(fold)).any():
            inner = GAQQ(model.lambda1, model.lambda2).fit_moments(summary.without(fold), q)
            # A prior that moves against the held-out fold's make-up would teach the wrong sign.
            prior = np.log(model.priors_) - np.log(np.maximum(inner.priors_, 1e-300))
            scores[rows] = X[rows] @ inner.class_coef_.T + inner.class_intercept_ + prior
            linear[rows], intercepts[rows] = X[rows] @ inner.coef_.T, inner.intercept_

    # GAQQ's own hull distance joins its score, so that the probability keeps falling far from the hull.
    hull = np.array([name == outline.hull for name in outline.responses], dtype=float)
    slope, hull_slope, bias = _platt(scores, (linear + intercepts[:, 0]) @ hull, summary.codes)
    last = np.eye(K)[-1]
    logits = slope * scores + np.outer((linear + intercepts[:, 0]) @ hull, hull_slope * last) + bias
    class_coef = slope * model.class_coef_ + np.outer(hull_slope * last, hull @ model.coef_)
    class_intercept = slope * model.class_intercept_ + hull_slope * last * (hull @ model.intercept_[0]) + bias
    if close is None:
        bend = _bend(logits, summary.codes, np.ones(len(X))) if K == 2 else _KNOTS
    else:  # their learned columns are out of fold, and among so many rows GAQQ's own fit cannot remember one
        more = close.rows @ class_coef.T + class_intercept
        bend = _bend(
            np.r_[logits, more],
            np.r_[summary.codes, close.codes],
            np.r_[close.sample_weights, np.ones(len(more))],
        )
    probabilities = _probabilities(logits, bend)
    codes = _likeliest(probabilities)
    values = reconcile(linear + intercepts[np.arange(len(X)), codes], codes, outline)
    rule = Rule(
        model.coef_,
        model.intercept_,
        class_coef,
        class_intercept,
        bend,
        *_intervals(_width_terms(X, probabilities), truth - values, codes, K),
    )
    return rule, rule._with_intervals(X, values, probabilities, outline)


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
    pieces = np.diff(logits).clip(_KNOTS[:-1], _KNOTS[1:]) - np.clip(0, _KNOTS[:-1], _KNOTS[1:])
    terms = np.column_stack([pieces, np.ones(len(codes))])
    straight = np.r_[np.ones(len(_KNOTS) - 1), 0]

    def loss(theta: np.ndarray) -> tuple[float, np.ndarray]:
        bent, pull = terms @ theta, 10 * (theta - straight)
        misfit = -log_expit(np.where(codes, bent, -bent)) @ weights + pull @ (theta - straight) / 2
        return misfit, (weights * (expit(bent) - codes)) @ terms + pull

    theta = minimize(loss, straight, jac=True, bounds=[*[(0.1, None)] * (len(_KNOTS) - 1), (None, None)]).x
    heights = np.r_[0, np.cumsum(theta[:-1] * np.diff(_KNOTS))]
    return heights - heights[_KNOTS == 0] + theta[-1]


def _width_terms(X: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    return np.column_stack([X, probabilities, probabilities.max(axis=1), np.ones(len(X))])


def _intervals(
    terms: np.ndarray, errors: np.ndarray, codes: np.ndarray, K: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A ridge regression for the size of each error, then quantiles of error over size."""
    n, m = terms.shape
    logs = np.log(np.abs(errors) + 0.3 * np.abs(errors).mean(axis=0) + 1e-150)
    centre, spread = terms.mean(axis=0), terms.std(axis=0)
    spread[spread == 0] = 1
    Z = (terms - centre) / spread
    hat = np.linalg.solve(Z.T @ Z + 3 * m * np.eye(m), Z.T)
    slopes = hat @ logs
    # Leave-one-out sizes, or the quantiles would come from errors that the regression has seen.
    leverage = (np.einsum("ij,ji->i", Z, hat) + 1 / n)[:, None]
    fitted = logs - (logs - logs.mean(axis=0) - Z @ slopes) / (1 - leverage)
    bounds = np.array([fitted.min(axis=0), fitted.max(axis=0)])
    coef = slopes / spread[:, None]
    coef[-1] = logs.mean(axis=0) - centre[:-1] @ coef[:-1]
    ratios = errors / np.exp(fitted)
    tail = (1 - COVERAGE) / 2
    groups = [
        ratios[codes == k] if (codes == k).sum() >= _ROWS_FOR_OWN_QUANTILES else ratios for k in range(K)
    ]
    quantiles = np.array([np.quantile(g, [tail, 1 - tail], axis=0, method="weibull") for g in groups])
    quantiles[:, 0], quantiles[:, 1] = quantiles[:, 0].clip(max=0), quantiles[:, 1].clip(0)
    return coef, bounds, quantiles
