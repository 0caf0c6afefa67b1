"""The table of a search's results, and the choice from it. Neither needs the solver to be loaded."""

from typing import Any

import numpy as np
import pandas as pd

Result = dict[str, Any]
"""One row of `GAQQSearch.results_`."""

CRITERIA = ("bic", "cv", "likelihood")
ON_TRAINING_ROWS = ("train_error", "class_deviance")
_ALMOST_EMPTY = 0.1  # of the entries of δ
_FAR_WORSE = 0.1  # in the share misclassified


def converged_cells(results: pd.DataFrame) -> pd.DataFrame:
    """The rows that converged, or all if none did."""
    return results[results["converged"]] if results["converged"].any() else results


def best_cell(results: pd.DataFrame, criterion: str, n_rows: int) -> int:
    """The row that one of `CRITERIA` chooses."""
    cells = converged_cells(results)
    if criterion == "cv":
        return int(cells["cv_score"].idxmin())
    by_bic = int(cells["bic"].idxmin())
    if criterion == "bic":
        return by_bic
    deviance = cells.loc[cells["lambda1"] == cells.at[by_bic, "lambda1"], "class_deviance"]
    # The largest λ2 that loses no more than BIC charges for one parameter.
    return int(deviance.index[deviance <= deviance.min() + np.log(n_rows)][-1])


def is_far_worse(error: float, least: float, n_rows: int) -> bool:
    """Whether one share misclassified exceeds another by ten points, and by three standard errors."""
    return bool(error - least > max(_FAR_WORSE, 3 * 0.5 / np.sqrt(n_rows)))


def empty_delta_warning(results: pd.DataFrame, cell: int, n_rows: int, n_entries: int) -> str:
    """What to say if this row keeps few of δ's `n_entries` and classifies far worse than another; or ""."""
    cells, chosen = converged_cells(results), results.loc[cell]
    has_folds = pd.notna(chosen["cv_error"])
    error = "cv_error" if has_folds else "train_error"
    is_almost_empty = chosen["n_delta"] <= _ALMOST_EMPTY * n_entries
    if not (is_almost_empty and is_far_worse(chosen[error], cells[error].min(), n_rows)):
        return ""
    other = cells.loc[cells[error].idxmin()]
    rows = "in cross-validation" if has_folds else "of the training rows (which flatter a fuller δ)"
    return (
        f"BIC keeps {chosen['n_delta']} of the {n_entries} entries of δ, and misclassifies "
        f"{chosen[error]:.0%} {rows}, against {other[error]:.0%} at lambda1={other['lambda1']:.3g}, "
        f"lambda2={other['lambda2']:.3g}. C can absorb the difference between the classes, so BIC hardly "
        'rewards δ. To classify, use criterion="cv", or criterion="likelihood", which needs no folds.'
    )
