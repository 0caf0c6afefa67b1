"""Scores of predictions against held-out answers. One class, `positive`, is the one being sought."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score, precision_recall_fscore_support

from gaqq.materials.compounds import Compounds
from gaqq.materials.elements import SYMBOLS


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
    def covered(self) -> np.ndarray:
        return (self.low <= self.truth) & (self.truth <= self.high)


def scores(outcome: Outcome, positive: int) -> dict[str, float]:
    sought = outcome.true_codes == positive
    precision, recall, f1, _ = precision_recall_fscore_support(
        sought, outcome.codes == positive, average="binary", zero_division=np.nan
    )
    return {
        "MAE": np.abs(outcome.errors).mean(),
        "RMSE": np.sqrt((outcome.errors**2).mean()),
        "Misclassified": (outcome.codes != outcome.true_codes).mean(),
        "Precision": precision,
        "Recall": recall,
        "F1": f1,
        "Average precision": average_precision_score(sought, outcome.scores[:, positive])
        if sought.any()
        else np.nan,
        "Discovery acceleration": precision / sought.mean() if sought.any() else np.nan,
        "Base rate": sought.mean(),
    }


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
