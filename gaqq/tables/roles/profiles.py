"""A first look at a column's values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaqq.tables import cells
from gaqq.tables.limits import MAX_CATEGORIES
from gaqq.tables.table import Table

# Cells such as 1,234 or inf cannot be read, but were meant as numbers and must be asked about.
_MEANT_AS_NUMBER = r"(?i)^\s*[+\-−]?(\d{1,3}[.,]\d{3}|inf|infinity)\s*$"


@dataclass(frozen=True)
class Profile:
    """A column as numbers, or as category codes; NaN where a cell is missing or unreadable."""

    values: np.ndarray
    numeric: bool
    distinct: int
    filled: int

    @property
    def whole(self) -> bool:
        """Whether all values are whole numbers, as category codes are."""
        return bool(np.all(np.nan_to_num(self.values) % 1 == 0))


def profile(table: Table, column: str) -> Profile:
    """A column that is mostly numbers is numeric, so that its stray text is reported."""
    values, unreadable = table.parse(column)
    numbers = values[~np.isnan(values)]
    distinct = len(pd.unique(numbers))
    filled = len(numbers) + int(unreadable.sum())
    n_words = 0
    if unreadable.any():
        n_words = (unreadable & ~cells.matches(cells.strings(table.frame[column]), _MEANT_AS_NUMBER)).sum()
    if filled and (2 * n_words <= filled or distinct > MAX_CATEGORIES):
        return Profile(values, numeric=True, distinct=distinct, filled=filled)
    labels = cells.label_keys(table.text(column))
    codes, kinds = pd.factorize(pd.Series(labels).mask(labels == ""))
    values = np.where(codes < 0, np.nan, codes)
    return Profile(values, numeric=False, distinct=len(kinds), filled=int((codes >= 0).sum()))
