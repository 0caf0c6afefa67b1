"""The table of a search's results, which can be read without loading the solver."""

from typing import Any

import pandas as pd

Result = dict[str, Any]
"""One row of `GAQQSearch.results_`."""


def converged_cells(results: pd.DataFrame) -> pd.DataFrame:
    """The rows that converged, or all if none did."""
    return results[results["converged"]] if results["converged"].any() else results
