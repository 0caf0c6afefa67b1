"""A first look at a column's values, and how two columns go together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaqq.tables import cells
from gaqq.tables.limits import MAX_CATEGORIES, MIN_ROWS
from gaqq.tables.table import Table

# Cells such as 1,234 or inf cannot be read, but were meant as numbers and must be asked about.
_MEANT_AS_NUMBER = r"(?i)^\s*[+\-−]?(\d{1,3}[.,]\d{3}|inf|infinity)\s*$"
_SAME_QUANTITY = 0.9999  # the correlation of a column with its rounded copy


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


def paired(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both columns, in the rows where both have a value."""
    both = ~np.isnan(x + y)
    return x[both], y[both]


def correlation(x: np.ndarray, y: np.ndarray, by_rank: bool = False) -> float:
    """Pearson's or Spearman's, over the rows with both values; 0 if they are few, or either is constant."""
    x, y = paired(x, y)
    if len(x) < MIN_ROWS or x.min() == x.max() or y.min() == y.max():
        return 0.0
    with np.errstate(all="ignore"):
        return float(
            np.nan_to_num(np.corrcoef([pd.Series(v).rank() if by_rank else v for v in (x, y)])[0, 1])
        )


def is_same_quantity(one: Profile, other: Profile) -> bool:
    """Whether one column is the other on another scale."""
    return one.numeric and other.numeric and abs(correlation(one.values, other.values)) > _SAME_QUANTITY
