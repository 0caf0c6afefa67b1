"""Excel and OpenDocument workbooks."""

import re
import zipfile
from typing import IO

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gaqq.errors import InputError
from gaqq.tables.limits import MAX_SHEET_CELLS, check_inflated, check_shape
from gaqq.tables.names import loose
from gaqq.tables.read.rows import RawTable
from gaqq.tables.read.values import from_rows
from gaqq.tables.wording import option, quote, quoted

_PIECE_BYTES = 4_000_000
_LONGEST_TAG = 200
_SHARED = "xl/sharedStrings.xml"
_SHARED_STRING = re.compile(rb"(?s)<(?:\w+:)?si(?:/>|>.*?(?:[/:]si>|\Z))")
_SHARED_CELL = re.compile(rb't="s"[^<>]*>\s*<(?:\w+:)?v>(\d+)')
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")


def read_workbook(stream: IO[bytes], sheet: str | None, decimal: str | None, notes: list[str]) -> RawTable:
    """The named sheet, or else the main one."""
    if zipfile.is_zipfile(stream):
        _check_archive(zipfile.ZipFile(stream))
    stream.seek(0)
    book = CalamineWorkbook.from_filelike(stream)
    found = [meta for meta in book.sheets_metadata if meta.typ == SheetTypeEnum.WorkSheet]
    sheets = tuple(meta.name for meta in found)
    if not sheets:
        raise InputError("The workbook has no sheet of cells. Save the table in it again.")
    if sheet is None:
        shown = [meta.name for meta in found if meta.visible == SheetVisibleEnum.Visible] or list(sheets)
        sheet = _main_sheet(book, shown)
        if len(sheets) > 1:
            others = quoted(name for name in sheets if name != sheet)
            notes.append(f"Read the sheet {quote(sheet)}. The workbook also has {others}.")
    elif sheet not in sheets:
        alike = [name for name in sheets if loose(name) == loose(sheet)]
        if not alike:
            raise InputError(
                f"The workbook has no sheet {quote(sheet)}. Choose one {option('--sheet', 'NAME')} "
                f"among {quoted(sheets, 20)}."
            )
        sheet = alike[0]
    cells = book.get_sheet_by_name(sheet)
    last_row, last_column = cells.end or (0, 0)
    check_shape(last_row + 1, last_column + 1, MAX_SHEET_CELLS)
    raw = from_rows(cells.to_python(skip_empty_area=False), decimal, notes)
    raw.sheets, raw.sheet = sheets, sheet
    return raw


def _main_sheet(book: CalamineWorkbook, names: list[str]) -> str:
    """The first sheet that is not dwarfed by another, as a cover sheet is."""
    if len(names) == 1:
        return names[0]
    sheets = map(book.get_sheet_by_name, names)
    sizes = {name: cells.height * cells.width for name, cells in zip(names, sheets, strict=True)}
    return next(name for name in names if 4 * sizes[name] >= max(sizes.values()))


def _check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse what is no workbook, or would not fit in memory, before it is loaded."""
    parts = archive.namelist()
    if "xl/workbook.xml" not in parts and "content.xml" not in parts:
        raise InputError(
            "The file is an archive, not an .xlsx workbook. Unpack it, or save the table as CSV."
        )
    check_inflated(sum(part.file_size for part in archive.infolist()))
    shared = archive.read(_SHARED) if _SHARED in parts else b""
    lengths = [found.end() - found.start() for found in _SHARED_STRING.finditer(shared)]
    for part in parts:
        with archive.open(part) as xml:
            _check_sheet(xml, lengths)


def _check_sheet(xml: IO[bytes], shared_lengths: list[int]) -> None:
    """A sheet is loaded as a full rectangle, with its own copy of a shared string in each cell."""
    rows, columns, size = 0, 0, 0
    tail = b""  # of the last piece, in case a cell's tag was cut in two
    for piece in iter(lambda: xml.read(_PIECE_BYTES), b""):
        cells = _FILLED_CELL.findall(tail + piece)
        rows = max([rows, *{int(digits) for _, digits in cells}])
        columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
        check_shape(rows, columns, MAX_SHEET_CELLS)
        used = map(int, _SHARED_CELL.findall(piece))
        size += sum(shared_lengths[i] for i in used if i < len(shared_lengths))
        check_inflated(size)
        tail = piece[-_LONGEST_TAG:]


def _column_number(letters: bytes) -> int:
    """1 for A, 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
