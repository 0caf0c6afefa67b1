"""Which columns can be features, and why the others cannot."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaqq.tables import cells
from gaqq.tables.limits import MAX_CATEGORIES, MIN_ROWS
from gaqq.tables.names import is_computed, is_identifier, is_kind, words
from gaqq.tables.roles.compositions import holds_elements
from gaqq.tables.table import Table
from gaqq.tables.wording import quote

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
        return bool(np.all(np.nan_to_num(self.values) % 1 == 0))


def profile(table: Table, column: str) -> Profile:
    """A column that is mostly numbers is numeric, so that its stray text is reported."""
    values, bad = table.parse(column)
    known = values[~np.isnan(values)]
    distinct = len(pd.unique(known))
    filled = len(known) + int(bad.sum())
    words_in_it = 0
    if bad.any():
        # Cells such as 1,234 or inf were meant as numbers, and must be asked about.
        words_in_it = (bad & ~cells.matches(cells.strings(table.frame[column]), _MEANT_AS_NUMBER)).sum()
    if filled and (2 * words_in_it <= filled or distinct > MAX_CATEGORIES):
        return Profile(values, True, distinct, filled)
    labels = cells.label_keys(table.text(column))
    codes, kinds = pd.factorize(pd.Series(labels).mask(labels == ""))
    return Profile(np.where(codes < 0, np.nan, codes), False, len(kinds), int((codes >= 0).sum()))


def reason_by_name(column: str, has_formulas: bool, about_energy: bool) -> str | None:
    if is_identifier(column):
        return "an identifier or a remark, not a property"
    if re.search(r"\bpredicted\b|^p stable$", words(column)):
        return "an earlier prediction, which gives the answer away"
    if about_energy:
        if is_kind(column, "distance") or is_kind(column, "stability"):
            return "a measure of stability, which gives the answer away"
        if is_kind(column, "enthalpy") or is_kind(column, "total energy"):
            return "an energy of the compound itself, which gives the answer away"
    if has_formulas and (
        is_computed(column) or any(is_kind(column, kind) for kind in ("enthalpy", "distance", "total energy"))
    ):
        return "a result of the calculation, which a new candidate does not have"
    return None


def reason_by_values(table: Table, column: str, found: Profile, has_formulas: bool) -> str | None:
    rows = len(found.values)
    if not found.filled:
        return "empty"
    if not found.numeric and has_formulas and holds_elements(table, column):
        return "its elements are already in the formula"
    if 2 * found.filled < rows:
        return "empty in more than half of the rows"
    if not found.numeric:
        if found.distinct == 1:
            return "the same text throughout"
        if found.distinct > min(MAX_CATEGORIES, found.filled / 2):
            return "text with too many different values to be categories"
    elif found.whole and found.distinct == rows:
        nameless = column == table.columns[0] and re.fullmatch(r"Column [A-Z]+", column)
        counts_up = rows >= MIN_ROWS and found.values[0] in (0, 1) and (np.diff(found.values) == 1).all()
        padded = cells.matches(cells.strings(table.frame[column]), r"^0\d").any()
        if nameless or counts_up or padded:
            return "a row number or a code, not a property"
    return None


def leak(found: Profile, answers: dict[str, Profile]) -> str | None:
    """How the values give away a response, a hull distance or the labels, if they do."""
    for name, answer in answers.items():
        both = ~np.isnan(found.values + answer.values)
        x, y = found.values[both], answer.values[both]
        if len(x) < MIN_ROWS or x.min() == x.max() or y.min() == y.max():
            continue
        if answer.numeric:
            with np.errstate(all="ignore"):
                if found.numeric and abs(np.corrcoef(x, y)[0, 1]) > 0.9999:
                    return f"{quote(name)} again, on another scale, which gives the answer away"
            if found.distinct == 2 and is_cut(x, y):
                return f"a label made from {quote(name)}, which gives the answer away"
        elif found.distinct == answer.distinct == len(pd.unique(x + 1j * y)) < len(x) / 4:
            return f"{quote(name)} again, in other words, which gives the answer away"
    return None


def is_cut(labels: np.ndarray, values: np.ndarray) -> bool:
    """Whether a threshold on the values gives the two labels, more surely than chance would."""
    both = ~np.isnan(labels + values)
    labels, values = labels[both], values[both]
    if len(pd.unique(labels)) != 2:
        return False
    one, other = values[labels == labels[0]], values[labels != labels[0]]
    # Rounding can leave both labels on the threshold itself, but not whole classes.
    apart = one.max() <= other.min() or other.max() <= one.min()
    if not apart or np.median(one) == np.median(other):
        return False
    edge = one.max() if one.max() <= other.min() else other.max()
    tied = min((one == edge).sum(), (other == edge).sum())
    return bool(tied <= 0.02 * len(values)) and math.comb(len(values), min(len(one), len(other), 20)) > 1e5
