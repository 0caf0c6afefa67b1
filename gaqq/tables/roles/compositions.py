"""Where a table keeps its compositions: in formulas, or in a column for each site.

Reading the chemistry is left to others.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.tables import cells
from gaqq.tables.names import ELEMENT, FORMULA, is_kind, tells_type, words
from gaqq.tables.table import Table
from gaqq.tables.wording import option, quote, quoted

SITE_READINGS = ("X2YZ", "XYZ")
_SAMPLE_ROWS = 2_000
_SITE_LETTER = re.compile(r"(?:site|element|el|atom)?([xyzabcd])(?:prime|[12])?(?:site|element|atom)?")
_SYMBOL = rf"^{ELEMENT}\d?$"
# Yes and no, and the two kinds of carrier, happen to be spelt like elements.
_FLAGS = ({"y", "n"}, {"n", "p"}, {"n"})


@dataclass(frozen=True)
class FormulaSource:
    """A column of formulas, or else three or four of elements; neither in a table without chemistry."""

    formula: str | None = None
    sites: tuple[str, ...] = ()
    reading: str | None = None  # of three sites; None while nothing has settled it

    def __post_init__(self) -> None:
        if self.reading not in (None, *SITE_READINGS):
            raise InputError(
                f"Three site columns mean {' or '.join(SITE_READINGS)}, not {quote(self.reading)}."
            )

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.formula,) if self.formula else self.sites

    def texts(self, table: Table) -> np.ndarray | None:
        """Each row's formula ("" if it has none), or None for a table without formulas."""
        if self.formula:
            return table.text(self.formula, missing=("NA", "na", "nan"))  # NaN is sodium nitride
        if not self.sites:
            return None
        parts = [site_symbols(table, column) for column in self.sites]
        doubled = self.open_to_doubt(table) & (self.reading != "XYZ")
        first = parts[0].mask(doubled, parts[0] + "2")
        whole = (sum(part != "" for part in parts) >= 3) & (parts[0] != "") & (parts[-1] != "")
        return sum(parts[1:], first).where(whole, "").to_numpy(dtype=object)

    def open_to_doubt(self, table: Table) -> np.ndarray:
        """The rows that may be X₂YZ or XYZ: three bare elements, and no type column that says half."""
        if not self.sites:
            return np.zeros(len(table.frame), bool)
        parts = [site_symbols(table, column) for column in self.sites]
        has_amounts = sum(parts[1:], parts[0]).str.contains(r"\d")
        doubtful = ((sum(part != "" for part in parts) == 3) & ~has_amounts).to_numpy(copy=True)
        for column in table.columns:
            if tells_type(column):
                doubtful &= ~cells.matches(
                    cells.strings(table.frame[column]), r"(?i)half|semi|c1_?b|^(hh|xyz)$"
                )
        return doubtful

    def explanation(self) -> str:
        """How three sites were read, and how to have them read the other way."""
        read, other = ("XYZ", "X2YZ") if self.reading == "XYZ" else ("X₂YZ", "XYZ")
        return (
            f"The sites {quoted(self.sites)} are read as {read}. If they are not, say what three site "
            f"columns mean {option('--sites', other)}."
        )


def find_formula_source(table: Table, columns: list[str], reading: str | None = None) -> FormulaSource:
    """The formulas or sites among these columns. `reading` is what the user says three sites mean."""
    formula = _formula_column(table, columns)
    if formula:
        return FormulaSource(formula=formula, reading=reading)
    sites = site_columns(table, columns)
    positions = [wyckoff_position(column) for column in sites]
    if reading is None and len(sites) == 3 and all(positions):
        reading = "X2YZ" if "8c" in positions else "XYZ"
    return FormulaSource(sites=sites, reading=reading)


def site_columns(table: Table, columns: list[str]) -> tuple[str, ...]:
    """Three or four columns of element symbols, whatever their names; or none.

    Names such as X, Y and Z pick them out from others, and put them in order.
    """
    elements = [column for column in columns if _share(table, column, f"(?i){_SYMBOL}") >= 0.5]
    named = {column: _SITE_LETTER.fullmatch(words(column).replace(" ", "")) for column in elements}
    letters = {column: match[1] for column, match in named.items() if match}
    if set(letters.values()) in (set("xyz"), set("abc"), set("abcd")) and len(letters) <= 4:
        return tuple(sorted(letters, key=lambda column: (letters[column], len(column), column)))
    head = table.head(_SAMPLE_ROWS)
    elements = [
        column for column in elements if set(cells.label_keys(head.text(column))) - {""} not in _FLAGS
    ]
    if len(elements) not in (3, 4):
        return ()
    # The site that holds two atoms comes first.
    return tuple(sorted(elements, key=lambda column: wyckoff_position(column) != "8c"))


def wyckoff_position(column: str) -> str | None:
    """The position, such as "4c", that a site column is named for."""
    match = re.search(r"(?<!\d)(4[abcd]|8c)\b", words(column))
    return match[1] if match else None


def site_symbols(table: Table, column: str) -> pd.Series:
    """A site column with its symbols capitalised, "" where the site is empty."""
    return pd.Series(table.text(column, missing=("NaN", "nan")), dtype="str").str.capitalize()


def repeats_formula(table: Table, column: str, formulas: np.ndarray) -> bool:
    """Whether the column's cells name elements of their own row's formula."""
    if _share(table, column, f"(?i){_SYMBOL}") < 0.9:
        return False
    symbols = site_symbols(table.head(_SAMPLE_ROWS), column).str.rstrip("0123456789")
    found = [
        symbol in re.findall("[A-Z][a-z]?", formula)
        for symbol, formula in zip(symbols, formulas, strict=False)
        if symbol
    ]
    return bool(np.mean(found) >= 0.9)


def _formula_column(table: Table, columns: list[str]) -> str | None:
    """A column named for formulas, or else the first that is full of them."""
    named = [column for column in columns if is_kind(column, "formula") and _share(table, column, r"\pL") > 0]
    for column in named:
        if _share(table, column, FORMULA) >= 0.5:
            return column
    for column in columns:
        if _is_full_of_formulas(table, column):
            return column
    for column in named + [column for column in columns if is_kind(column, "material")]:
        if _share(table, column, f"(?i){FORMULA}") >= 0.5:
            return column
    # A short list may be mostly typing errors, each of which deserves its own message.
    return next((column for column in named if "formula" in words(column) or len(table.columns) == 1), None)


def _is_full_of_formulas(table: Table, column: str) -> bool:
    if _share(table, column, r"^[A-Z(\[{$]") < 0.6:
        return False
    texts = table.head(_SAMPLE_ROWS).text(column)
    # Few distinct values, such as FCC and NO, or capitals alone, are labels.
    varied = is_kind(column, "material") or len(set(texts)) > min(10, len(texts) / 2)
    return varied and _share(table, column, FORMULA) >= 0.6 and _share(table, column, "[a-z0-9]") >= 0.6


def _share(table: Table, column: str, pattern: str) -> float:
    """The share of the column's first filled cells that match."""
    if table.frame[column].dtype.kind in "fiub":
        return 0.0
    texts = cells.to_text(cells.strings(table.frame[column].iloc[:_SAMPLE_ROWS]), ("NaN", "nan", "na"))
    filled = pd.Series(texts[texts != ""], dtype="str")
    return float(cells.matches(cells.strings(filled), pattern).mean()) if len(filled) else 0.0
