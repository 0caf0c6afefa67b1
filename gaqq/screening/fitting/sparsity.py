"""A fitted model's C and δ as labelled tables."""

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from gaqq.screening.fitting.descriptors import learned_name
from gaqq.screening.fitting.predictor import Predictor


def _names(screener: Predictor) -> list[str]:
    outline = screener.outline
    learned = {
        learned_name(name): learned_name(outline.label(name).lower())
        for name in (outline.enthalpy, outline.volume)
        if name
    }
    return [
        *(learned.get(name, name) for name in screener.training.columns),
        *map(outline.label, outline.responses),
    ]


def precision(screener: Predictor) -> pd.DataFrame:
    """C, of the standardised columns."""
    return pd.DataFrame(screener.precision, _names(screener), _names(screener))


def partial_correlations(screener: Predictor) -> pd.DataFrame:
    root = np.sqrt(screener.precision.diagonal())
    return -precision(screener) / np.outer(root, root) + 2 * np.eye(len(root))


def in_blocks(partial: pd.DataFrame, n_responses: int, most: int) -> pd.DataFrame:
    """Linked descriptors side by side, responses last. Past `most`, only the most strongly linked."""
    m = len(partial) - n_responses
    strength = np.sqrt(np.abs(partial.to_numpy()))
    weight = strength[:m].sum(axis=1) + m * strength[:m, m:].sum(axis=1)
    kept = np.sort(np.argsort(-weight, kind="stable")[:most])
    if len(kept) > 2:
        distance = squareform((1 - strength[np.ix_(kept, kept)]).clip(0), checks=False)
        kept = kept[hierarchy.leaves_list(hierarchy.linkage(distance, "average", optimal_ordering=True))]
    order = [*kept, *range(m, len(partial))]
    return partial.iloc[order, order]


def differences(screener: Predictor) -> pd.DataFrame:
    """δ of the standardised columns: a column for each class but the first."""
    classes = [screener.outline.class_label(k) for k in range(1, len(screener.outline.classes))]
    return pd.DataFrame(screener.delta.T, _names(screener), classes)
