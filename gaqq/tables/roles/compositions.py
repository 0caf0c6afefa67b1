"""Where a table keeps its formulas. Reading the chemistry is left to others."""

import re

import numpy as np
import pandas as pd

from gaqq.tables import cells
from gaqq.tables.names import ELEMENT, FORMULA, is_kind, words
from gaqq.tables.roles.roles import Roles
from gaqq.tables.table import Table

SITE_READINGS = ("X2YZ", "XYZ")
_SITE = re.compile(r"(?:site|element|el|atom)?([xyzabc])(?:prime|[12])?(?:site|element|atom)?")


def share_matching(table: Table, column: str, pattern: str) -> float:
    """The share of the column's first filled cells that match."""
    if table.frame[column].dtype.kind in "fiub":
        return 0.0
    texts = cells.trimmed(cells.strings(table.frame[column].iloc[:2000]))
    filled = ~cells.among(texts, cells.MISSING | {"nan"})
    return float(cells.matches(texts, pattern)[filled].mean()) if filled.any() else 0.0


def holds_elements(table: Table, column: str) -> bool:
    return share_matching(table, column, rf"(?i)^{ELEMENT}\d?$") >= 0.9


def find_formula(table: Table, columns: list[str]) -> str | None:
    """A column named for formulas, or else the first that is full of them."""
    named = [c for c in columns if is_kind(c, "formula") and share_matching(table, c, r"\pL") > 0]
    for column in named:
        if share_matching(table, column, FORMULA) >= 0.5:
            return column
    for column in columns:
        if share_matching(table, column, r"^[A-Z(\[{$]") < 0.6:
            continue
        texts = table.head(2000).text(column)
        # Few distinct values, such as FCC and NO, or capitals alone, are labels.
        varied = is_kind(column, "material") or len(set(texts)) > min(10, len(texts) / 2)
        if varied and min(share_matching(table, column, p) for p in (FORMULA, "[a-z0-9]")) >= 0.6:
            return column
    for column in named + [c for c in columns if is_kind(c, "material")]:
        if share_matching(table, column, f"(?i){FORMULA}") >= 0.5:
            return column
    # A short list may be mostly typing errors, each of which deserves its own message.
    return next((c for c in named if "formula" in words(c) or len(table.columns) == 1), None)


def find_sites(table: Table, columns: list[str]) -> tuple[str, ...]:
    """Three or four columns of elements named X, Y, Z or A, B, C, in that order."""
    found = {c: m[1] for c in columns if (m := _SITE.fullmatch(words(c).replace(" ", "")))}
    found = {c: site for c, site in found.items() if share_matching(table, c, rf"(?i)^{ELEMENT}\d?$") > 0.5}
    if set(found.values()) not in (set("xyz"), set("abc")) or len(found) > 4:
        return ()
    return tuple(sorted(found, key=lambda column: (found[column], len(column), column)))


def formula_texts(table: Table, roles: Roles | None = None) -> np.ndarray | None:
    """Each row's formula ("" if it has none), or None for a table without formulas."""
    if roles is None:
        formula = find_formula(table, table.columns)
        sites = () if formula else find_sites(table, table.columns)
    else:
        formula, sites = roles.formula, roles.sites
        # Candidates may give their formulas in another way than the training table did.
        if any(table.find(column) is None for column in ([formula] if formula else sites)):
            return formula_texts(table)
    if formula:
        return _symbols(table, formula, ("NA", "nan"))
    return _from_sites(table, sites) if sites else None


def _symbols(table: Table, column: str, missing: tuple[str, ...]) -> np.ndarray:
    return cells.to_text(cells.strings(table.frame[table.require(column)]), missing)


def _from_sites(table: Table, sites: tuple[str, ...]) -> np.ndarray:
    """X₂YZ, unless the cells give amounts, a fourth site is filled, or a type column says half."""
    parts = [pd.Series(_symbols(table, c, ("NaN", "nan")), dtype="str").str.capitalize() for c in sites]
    filled = sum(part != "" for part in parts)
    as_written = (filled == 4) | sum(parts[1:], parts[0]).str.contains(r"\d")
    for column in table.columns:
        if re.search(r"type|family|struct|heusler", words(column)):
            as_written |= cells.matches(cells.strings(table.frame[column]), r"(?i)half|semi|c1_?b|^(hh|xyz)$")
    first = parts[0].where(as_written, parts[0] + "2")
    whole = (filled >= 3) & (parts[0] != "") & (parts[-1] != "")
    return sum(parts[1:], first).where(whole, "").to_numpy(dtype=object)
