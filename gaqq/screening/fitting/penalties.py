"""The search for a model's penalties, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gaqq.screening.fitting.summary import Summary
from gaqq.screening.progress import Progress

GRID_SIZE = 8
Grid = tuple[Sequence[float], Sequence[float]] | int
"""Values of λ1 and λ2, or how many of each to take from the data."""


@dataclass(frozen=True, eq=False)
class Search:
    grid: pd.DataFrame  # GAQQSearch.results_
    cell: int  # the chosen row
    relax: bool


def best_cell(grid: pd.DataFrame, by: str = "cv_score") -> int:
    """The row with the lowest `by`, among converged fits if there are any."""
    cells = grid[grid["converged"]] if grid["converged"].any() else grid
    if by == "bic":
        return int(cells["bic"].idxmin())
    # The score's class part is noisy. Among near ties, the response's steadier error decides.
    return int(cells.loc[cells[by] <= 1.05 * cells[by].min(), "cv_rmse"].idxmin())


def search_penalties(
    summary: Summary, n_responses: int, grid: Grid, readable: bool, progress: Progress
) -> Search:
    """Fit every pair of penalties, and choose one. A sample's responses may be NaN, bar the first."""
    # Predicting needs none of this, and it is slow to import.
    import numpy as np

    from gaqq.model import Fold, GAQQSearch
    from gaqq.model.search import default_grid

    axes = default_grid(summary.without(), grid) if isinstance(grid, int) else grid
    lambda1s, lambda2s = (sorted(set(map(float, axis))) for axis in axes)
    progress.grid(lambda1s, lambda2s)
    progress.step(0, "Starting the search for penalties")

    def report(cell: dict[str, Any], done: int, total: int) -> None:
        progress.cell(cell)
        progress.step(done / total, f"Trying penalties: {done} of {total}")

    rows = np.where(np.isnan(summary.rows), summary.without().mean, summary.rows)
    folds = [
        Fold(m, rows[summary.in_fold(i)], summary.codes[summary.in_fold(i)])
        for i, m in enumerate(summary.moments)
    ]
    search = GAQQSearch("cv", lambda1s, lambda2s).fit_folds(folds, n_responses, progress=report)
    return Search(search.results_, best_cell(search.results_), relax=False)
