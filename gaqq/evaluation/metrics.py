"""Scores of predictions against held-out answers. One class, `positive`, is the one being sought."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.elements import SYMBOLS

_CLEARLY = 2  # standard errors
_RESAMPLES = 30


@dataclass(frozen=True)
class Outcome:
    """One method's predictions of the first response and the class, beside the truth."""

    truth: np.ndarray
    true_codes: np.ndarray
    values: np.ndarray
    codes: np.ndarray
    scores: np.ndarray  # (n, K), higher for likelier; probabilities where the method has them
    low: np.ndarray | None = None
    high: np.ndarray | None = None

    @property
    def errors(self) -> np.ndarray:
        return self.values - self.truth

    @property
    def wrong(self) -> np.ndarray:
        return self.codes != self.true_codes

    @property
    def covered(self) -> np.ndarray:
        return (self.low <= self.truth) & (self.truth <= self.high)


def joined(outcomes: list[Outcome]) -> Outcome:
    names = [name for name, value in vars(outcomes[0]).items() if value is not None]
    return Outcome(**{name: np.concatenate([getattr(o, name) for o in outcomes]) for name in names})


def standard_error(values: np.ndarray) -> float:
    """Of their mean."""
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def _precisions(sought: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For each sought row, the share of sought ones among the rows that score at least as high."""
    all_above = len(scores) - np.searchsorted(np.sort(scores), scores[sought])
    sought_above = sought.sum() - np.searchsorted(np.sort(scores[sought]), scores[sought])
    return sought_above / all_above


def average_precision(sought: np.ndarray, scores: np.ndarray) -> float:
    """As scikit-learn's, whose import would hold up the first page."""
    return float(_precisions(sought, scores).mean()) if sought.any() else np.nan


def _resampled_precision(sought: np.ndarray, scores: np.ndarray) -> float:
    """The standard error of the average precision, by the bootstrap."""
    rng = np.random.default_rng(0)
    order = np.argsort(scores)  # sorted draws sort quickly
    draws = (order.repeat(rng.poisson(size=len(order))) for _ in range(_RESAMPLES))
    found = [average_precision(sought[rows], scores[rows]) for rows in draws if sought[rows].any()]
    return float(np.std(found)) if found else np.nan


def scores(outcome: Outcome, positive: int) -> dict[str, float]:
    """Scores by name. One that ends in "±" is the standard error of the one before."""
    sought, called = outcome.true_codes == positive, outcome.codes == positive
    misses, hits = np.abs(outcome.errors), (sought & called).sum()
    with np.errstate(invalid="ignore", divide="ignore"):
        precision = hits / called.sum()
        return {
            "MAE": misses.mean(),
            "MAE ±": standard_error(misses),
            "RMSE": np.sqrt((misses**2).mean()),
            "Coverage": np.nan if outcome.low is None else outcome.covered.mean(),
            "Misclassified": outcome.wrong.mean(),
            "Misclassified ±": standard_error(outcome.wrong),
            "Precision": precision,
            "Recall": hits / sought.sum(),
            "F1": 2 * hits / (sought.sum() + called.sum()),
            "Average precision": average_precision(sought, outcome.scores[:, positive]),
            "Average precision ±": _resampled_precision(sought, outcome.scores[:, positive]),
            "Discovery acceleration": precision / sought.mean(),
            "Base rate": sought.mean(),
        }


def beats(outcome: Outcome, baseline: Outcome) -> tuple[bool, bool]:
    """Whether the response, and whether the class, is predicted clearly better than by guessing.

    The class is judged by ranking, since a rare one can be found well without ever being the likeliest.
    """
    gains = np.abs(baseline.errors) - np.abs(outcome.errors)
    n, surprises = len(gains), []
    for k, chances in enumerate(outcome.scores.T):
        members = outcome.true_codes == k
        inside, outside = int(members.sum()), int((~members).sum())
        if inside and outside:  # the rank-sum test
            lead = pd.Series(chances).rank()[members].sum() - inside * (n + 1) / 2
            surprises.append(lead / np.sqrt(inside * outside * (n + 1) / 12))
    class_skill = bool(surprises) and np.mean(surprises) > _CLEARLY
    return bool(gains.mean() > _CLEARLY * standard_error(gains)), bool(class_skill)


def score_table(outcomes: dict[str, Outcome], positive: int) -> pd.DataFrame:
    return pd.DataFrame({name: scores(outcome, positive) for name, outcome in outcomes.items()}).T


def headline(outcome: Outcome, positive: int, label: str) -> str:
    sought = outcome.true_codes == positive
    top = int(np.clip(len(sought) // 5, 1, 100))
    hits = sought[np.argsort(-outcome.scores[:, positive], kind="stable")[:top]].sum()
    return f"Of the {top} best-ranked, {hits} were {label}; at random, {top * sought.mean():.0f}."


def reliability(outcome: Outcome, positive: int, bins: int = 5) -> pd.DataFrame:
    """Per equal-width bin of probability: the mean predicted, the share observed, and the count."""
    chance = outcome.scores[:, positive]
    frame = pd.DataFrame({"predicted": chance, "observed": outcome.true_codes == positive})
    groups = frame.groupby(np.minimum(chance * bins, bins - 1).astype(int))
    return groups.mean().assign(count=groups.size())


def confusion(outcome: Outcome) -> np.ndarray:
    """Rows are true classes, columns predicted ones."""
    K = outcome.scores.shape[1]
    return np.bincount(outcome.true_codes * K + outcome.codes, minlength=K * K).reshape(K, K)


def error_by_element(outcome: Outcome, compounds: Compounds) -> pd.DataFrame:
    """Mean absolute error and count of the compounds that hold each element."""
    rows, slots = np.nonzero(compounds.elements)
    errors = pd.Series(np.abs(outcome.errors)[rows])
    return errors.groupby(SYMBOLS[compounds.elements[rows, slots]]).agg(["mean", "count"])
