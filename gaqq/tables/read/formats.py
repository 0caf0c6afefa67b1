"""Workbooks, JSON and Parquet, each as a grid."""

import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gaqq.errors import InputError
from gaqq.tables.limits import MAX_SHEET_CELLS, check_inflated, check_shape
from gaqq.tables.names import loose
from gaqq.tables.read.grid import Block, Grid, block_of
from gaqq.tables.read.header import SAMPLE_ROWS, find_header
from gaqq.tables.wording import quote, quoted

_SHARED = "xl/sharedStrings.xml"
_SHARED_STRING = re.compile(rb"(?s)<(?:\w+:)?si(?:/>|>.*?(?:[/:]si>|\Z))")
_SHARED_CELL = re.compile(rb't="s"[^<>]*>\s*<(?:\w+:)?v>(\d+)')
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")


def read_workbook(stream: IO[bytes], sheet: str | None, decimal: str | None, notes: list[str]) -> Grid:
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
            raise InputError(f"The workbook has no sheet {quote(sheet)}. Choose among {quoted(sheets, 20)}.")
        sheet = alike[0]
    cells = book.get_sheet_by_name(sheet)
    last_row, last_column = cells.end or (0, 0)
    check_shape(last_row + 1, last_column + 1, MAX_SHEET_CELLS)
    grid = _grid_of(cells.to_python(skip_empty_area=False), decimal, notes)
    grid.sheets, grid.sheet = sheets, sheet
    return grid


def _main_sheet(book: CalamineWorkbook, names: list[str]) -> str:
    """The first sheet that is not dwarfed by another, as a cover sheet is."""
    if len(names) == 1:
        return names[0]
    sizes = {name: (cells := book.get_sheet_by_name(name)).height * cells.width for name in names}
    return next(name for name in names if 4 * sizes[name] >= max(sizes.values()))


def _check_archive(archive: zipfile.ZipFile) -> None:
    parts = archive.namelist()
    if "xl/workbook.xml" not in parts and "content.xml" not in parts:
        raise InputError(
            "The file is an archive, not an .xlsx workbook. Unpack it, or save the table as CSV."
        )
    check_inflated(sum(part.file_size for part in archive.infolist()))
    # A sheet is loaded as a full rectangle, with its own copy of a shared string in each cell.
    shared = archive.read(_SHARED) if _SHARED in parts else b""
    lengths = [found.end() - found.start() for found in _SHARED_STRING.finditer(shared)]
    for part in parts:
        rows, columns, size, tail = 0, 0, 0, b""
        with archive.open(part) as xml:
            while piece := xml.read(4_000_000):
                if found := _FILLED_CELL.findall(tail + piece):
                    letters, digits = map(set, zip(*found, strict=True))
                    rows = max(rows, *map(int, digits))
                    columns = max(columns, *map(_column_number, letters))
                    check_shape(rows, columns, MAX_SHEET_CELLS)
                size += sum(lengths[i] for i in map(int, _SHARED_CELL.findall(piece)) if i < len(lengths))
                check_inflated(size)
                tail = piece[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _written(value: Any, decimal: str | None) -> str:
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0").replace(".", decimal or ".")
    if isinstance(value, list | dict):
        return json.dumps(value)
    return "" if value is None else str(value)


def _blocks(rows: Iterable[Iterable[Any]], width: int, decimal: str | None) -> Iterator[Block]:
    written = ([_written(cell, decimal) for cell in row] for row in rows)
    while some := list(islice(written, 5_000)):
        yield block_of(some, width)


def _grid_of(rows: list[Any], decimal: str | None, notes: list[str]) -> Grid:
    header = find_header([[_written(cell, decimal) for cell in row] for row in rows[:SAMPLE_ROWS]])
    notes += header.notes
    width = max(map(len, rows))
    check_shape(len(rows), width, MAX_SHEET_CELLS)
    names = header.names + [""] * (width - len(header.names))
    return Grid(names, _blocks(rows[header.end :], width, decimal), header.end + 1)


def read_json(text: str, decimal: str | None, notes: list[str]) -> Grid:
    """Records, alone, one a line or inside a wrapper; a list; and the layouts that pandas writes."""
    # Counted before parsing, which takes many times the memory of the text.
    check_shape(text.count(",") + 3 * (text.count("{") + text.count("[")), 1, MAX_SHEET_CELLS)
    values, at = [], 0
    decoder, blank = json.JSONDecoder(strict=False), re.compile(r"[\s\x1a]*")
    try:
        while (at := blank.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            value, at = decoder.raw_decode(text, at)
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is broken at line {error.lineno}, character {error.colno} ({error.msg}). "
            "Correct it, or export it again."
        ) from None
    data = _unwrapped(values[0], notes) if len(values) == 1 else values
    if not any(isinstance(item, dict) for item in data):
        return _grid_of([item if isinstance(item, list) else [item] for item in data], decimal, notes)
    for number, item in enumerate(data, 1):
        if item is not None and not isinstance(item, dict):
            raise InputError(f"Entry {number} of the JSON is not a record like the others. Remove it.")
        data[number - 1] = dict(_flat(item or {}))
    names = list(dict.fromkeys(name for record in data for name in record))
    check_shape(len(data), len(names), MAX_SHEET_CELLS)
    if not names:
        raise InputError("The JSON records are empty. Give each one a field for each column.")
    return Grid(names, _blocks((map(record.get, names) for record in data), len(names), decimal), 1)


def _unwrapped(data: Any, notes: list[str]) -> list[Any]:
    if not isinstance(data, dict):
        return data if isinstance(data, list) else [data]
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
        return [data["columns"], *data["data"]]
    lists = {key: value for key, value in data.items() if isinstance(value, list)}
    if records := [key for key, value in lists.items() if value and isinstance(value[0], dict)]:
        key = max(records, key=lambda key: len(lists[key]))
        notes.append(f"Read the records under {quote(key)}.")
        return lists[key]
    if lists and len(lists) == len(data):
        if len({len(column) for column in lists.values()}) > 1:
            raise InputError("The lists in the JSON differ in length. Give each column one value a row.")
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    if data and all(isinstance(value, dict) for value in data.values()):
        inner = list(dict.fromkeys(key for value in data.values() for key in value))
        check_shape(max(len(inner), len(data)), min(len(inner), len(data)), MAX_SHEET_CELLS)
        if all(key.isdigit() for key in inner):
            return [{name: column.get(key) for name, column in data.items()} for key in inner]
        return [{"": key} | record for key, record in data.items()]
    return [data]


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key.strip(), value


def read_parquet(stream: IO[bytes], limited: bool, notes: list[str]) -> Grid:
    schema = pq.read_schema(stream)
    # As dictionaries, repeated strings can be measured before they are spelt out.
    flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
    file = pq.ParquetFile(stream, read_dictionary=flat, buffer_size=1 << 16, pre_buffer=False)
    if nested := [name for name in schema.names if name not in flat]:
        notes.append(f"Skipped columns of lists or records: {quoted(nested)}.")
    if not flat:
        raise InputError("The Parquet file has no columns of plain numbers or text. Flatten it first.")
    if limited:
        meta = file.metadata
        check_shape(meta.num_rows, len(flat))
        check_inflated(sum(meta.row_group(g).total_byte_size for g in range(meta.num_row_groups)))

    def blocks() -> Iterator[Block]:
        rows = max(2_000_000 // len(flat), 1)
        for batch in file.iter_batches(rows, columns=flat if nested else None, use_threads=False):
            batch.validate(full=True)
            coded = [c for c in batch.columns if pa.types.is_dictionary(c.type)]
            lengths = (pc.binary_length(_plain(c.dictionary)).take(c.indices) for c in coded if _wordy(c))
            check_inflated(sum(pc.sum(length).as_py() or 0 for length in lengths))
            yield pa.table({str(c): _plain(column) for c, column in enumerate(batch.columns)})

    return Grid(flat, blocks(), 1)


def _wordy(column: pa.DictionaryArray) -> bool:
    return bool(_plain(column.dictionary[:0]).type == pa.large_string())


def _plain(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary).take(column.indices)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    return column.cast(pa.large_string())
