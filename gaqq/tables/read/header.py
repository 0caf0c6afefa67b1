"""Finding the header among the first rows of a sheet or a text file."""

import re
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from statistics import median_high

import pyarrow as pa

from gaqq.errors import InputError
from gaqq.tables.cells import NO_NUMBER, is_number, matches
from gaqq.tables.names import FORMULA, is_kind
from gaqq.tables.wording import quote, row_list

SAMPLE_ROWS = 500
COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/?A\b|\d)|//|% |! |```)")
_UNIT = re.compile(r"[(\[].*[)\]]|(m?eV|kJ|Å|[np]m|K|GPa|[µμ]_?B|g|%|[Uu]nits?)([/^²³].*| per .*)?")

Row = list[str]


@dataclass
class Header:
    """The column names, which take up the rows from `start` to before `end`, counted from 0."""

    names: Row
    start: int
    end: int
    notes: list[str] = field(default_factory=list)


def find_header(rows: list[Row]) -> Header:
    """Pass over titles and comments to the column names. A table may also have none."""
    rows = [[cell.strip() for cell in row] for row in rows]
    used = [i for i, row in enumerate(rows) if any(row)]
    if not used:
        raise InputError("The table is empty. Give it a header, and a row for each compound or sample.")
    body = [i for i in used if not COMMENT.match(_first(rows[i]))] or used
    if len({c for i in body for c, cell in enumerate(rows[i]) if cell}) == 1:
        header = _list_header(rows, body)
    else:
        header = _table_header(rows, body, used)
    if above := [i + 1 for i in used if i < header.start]:
        start = quote(_first(rows[above[0] - 1]))
        header.notes.insert(0, f"Skipped {row_list(above)} above the table, starting {start}.")
    return header


def _list_header(rows: list[Row], body: list[int]) -> Header:
    """One column. In doubt the first line is data: a candidate must not vanish into the header."""
    for i in body[:10]:
        cell = _first(rows[i])
        if is_kind(cell, "formula") or is_kind(cell, "material"):
            return Header(rows[i], i, i + 1)
        if is_number(cell) or _may_be_formula(cell):
            break
    i = body[0]
    cell = _first(rows[i])
    numbers_follow = len(body) > 1 and is_number(_first(rows[body[1]]))
    if is_number(cell) or (_may_be_formula(cell) and not numbers_follow):
        names = ["formula" if cell and not is_number(cell) else "" for cell in rows[i]]
        return Header(names, i, i, [f"The list has no header: row {i + 1} is its first entry."])
    return Header(rows[i], i, i + 1, [f"Took {quote(cell)} in row {i + 1} for the column's name."])


def _table_header(rows: list[Row], body: list[int], used: list[int]) -> Header:
    typical = median_high(_filled(rows[i]) for i in body)
    # A saved index leaves the first name blank.
    at = next(i for i in body if 2 * _filled(rows[i]) + (not rows[i][0]) > typical or _has_role(rows[i]))
    widest = _filled(rows[at])
    later = [i for i in body if i > at][:20]
    for i, following in pairwise(later):
        set_apart = i == later[0] and i > at + 1 and _filled(rows[i]) == widest
        is_names = not _is_data(rows[i]) and not _is_units(rows[i]) and _is_data(rows[following])
        if is_names and (_filled(rows[i]) > widest or set_apart):
            at = i
            break
        widest = max(widest, _filled(rows[i]))

    below = next((i for i in body if i > at), at)
    alike = all(a == b or "" in (a, b) for a, b in zip(_kinds(rows[at]), _kinds(rows[below]), strict=False))
    numbered = rows[at] == [str(c) for c in range(len(rows[at]))]
    if _is_data(rows[at]) and alike and not numbered and not _has_role(rows[at]):
        return _commented_header(rows, at, used)
    if below == at + 1 and _is_units(rows[below]):
        pairs = zip_longest(rows[at], rows[below], fillvalue="")
        names = [
            f"{a} ({b.strip('()[]')})" if _UNIT.fullmatch(b) and b[:4].lower() != "unit" else a
            for a, b in pairs
        ]
        return Header(names, at, below + 1, [f"Read row {below + 1} as the units of the columns."])
    return Header(rows[at], at, at + 1)


def _commented_header(rows: list[Row], data: int, used: list[int]) -> Header:
    """The names in a comment just above the data, as NumPy writes them, or else none."""
    for i in [i for i in used if i < data and COMMENT.match(_first(rows[i]))][::-1][:2]:
        bare = [rows[i][0].lstrip("#/%! "), *rows[i][1:]]
        for names in (bare,) if bare[0] else (rows[i], bare[1:]):
            if len(names) == len(rows[data]) and _filled(names) > 1:
                return Header(names, i, data)
    return Header([""] * len(rows[data]), data, data, [f"The table has no header: row {data + 1} is data."])


def _first(row: Row) -> str:
    return next(cell for cell in row if cell)


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _has_role(row: Row) -> bool:
    return _filled(row) > 1 and any(is_kind(cell, "formula") for cell in row[:20] if len(cell) > 6)


def _kinds(row: Row) -> list[str]:
    formulas = matches(pa.array(row, pa.string()), FORMULA)
    return [
        "" if cell.lower() in NO_NUMBER else "number" if is_number(cell)
        # Capitals alone, as in CV or BP, are an abbreviation.
        else "formula" if formula and not (cell.isalpha() and cell.isupper()) else "word"
        for cell, formula in zip(row, formulas, strict=True)
    ]  # fmt: skip


def _is_data(row: Row) -> bool:
    return bool({"number", "formula"} & set(_kinds(row)))


def _is_units(row: Row) -> bool:
    stated = [cell for cell in row if cell.lower().strip("-:") not in NO_NUMBER]
    units = [cell for cell in stated if _UNIT.fullmatch(cell)]
    if not stated:
        return not "".join(row).strip("-–:")
    return 2 * len(units) > len(stated) and units != ["K"] * len(units) and not any(map(is_number, row))


def _may_be_formula(cell: str) -> bool:
    """Generous: misspelt formulas, lower case and patterns all count."""
    odd = re.fullmatch(r"\S*[\d₀-₉*{|]\S*|([A-Z][a-z]{0,2}){2,}(?<=[a-z])[A-Z]?|[A-Z][a-z]?", cell)
    return bool(odd or matches(pa.array([cell]), f"(?i){FORMULA}")[0])
