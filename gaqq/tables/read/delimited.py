"""Text tables: the encoding, the separator, and the cells, a block of lines at a time."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gaqq.errors import InputError
from gaqq.tables.cells import is_number, matches
from gaqq.tables.limits import check_shape
from gaqq.tables.names import FORMULA, is_identifier, is_kind
from gaqq.tables.read.grid import Block, Grid, block_of
from gaqq.tables.read.header import COMMENT, SAMPLE_ROWS, find_header
from gaqq.tables.wording import quote, row_list

BLOCK_CHARACTERS = 8_000_000
MAX_LINE = 2_000_000
SPACES, GAPS, UNSPLIT = " ", "  ", "\x1f"
_CLOSED = re.compile(r'(?:[^"]++|(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|]))*+')
# Decimal commas, and the alternatives of a pattern such as {Co,Fe}2MnSi.
_WITHIN_CELL = re.compile(r"(?<=\d),(?=\d++(?!\.))|\{[^{}]*\}|\([^()]*\)|\[[^\[\]]*\]")
# The apostrophe that keeps a spreadsheet from running a cell.
_GUARD = r"^'(['\s]*[=+\-@\t\r])"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_WINDOWS_NOTE = (
    "The file is not UTF-8, and was read as Western European (Windows-1252). "
    "If letters look wrong, save it as CSV UTF-8."
)


def open_text(stream: IO[bytes]) -> io.TextIOWrapper:
    start = stream.read(4096)
    stream.seek(0)
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    controls = len(re.findall("[\0-\x08]", start.decode(encoding or "utf-8", "replace")))
    if controls > min(3, len(start) / 20) or start.startswith(b"%PDF"):
        raise InputError("The file is not a table. Save it as CSV, Excel (.xlsx), Parquet or JSON.")
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)", start):
        raise InputError("The file is a web page or XML. Save the table in it as CSV or Excel (.xlsx).")
    return io.TextIOWrapper(stream, encoding or "utf-8-sig", "strict" if encoding else "surrogateescape")


def mended(text: str, notes: list[str]) -> str:
    """Bytes that are not UTF-8 become Windows letters, wherever in the file they turn up."""
    if text.isascii() or not re.search("[\udc80-\udcff]", text):
        return text
    if _WINDOWS_NOTE not in notes:
        notes.append(_WINDOWS_NOTE)
    return re.sub("[\udc80-\udcff]", lambda found: _WINDOWS[ord(found[0])], text)


def read_delimited(text: IO[str], notes: list[str]) -> Grid:
    first = _lines(text, notes)
    separator = find_separator(first[:SAMPLE_ROWS])
    reader = _reader(first, separator)
    rows, ends = [], [0]
    for row in islice(reader, SAMPLE_ROWS):
        check_shape(1, len(row))
        rows.append(row)
        ends.append(reader.line_num)
    header = find_header(rows)
    notes += header.notes
    names = [re.sub(_GUARD, r"\1", name) for name in header.names]
    data = [row for row in rows[header.end :] if any(row) and not COMMENT.match(row[0])]
    if data and all(len(row) == len(names) + 1 and row[-1] for row in data):
        # R and pandas write row names without a header over them.
        quoted_rows = first[ends[header.end]].startswith('"') and first[ends[header.start]].startswith('"')
        counts = [str(n) for n in range(len(data) + 1)]
        counted = len(data) > 1 and [row[0] for row in data] in (counts[1:], counts[:-1])
        if (quoted_rows or counted) and not is_identifier(names[0]):
            names.insert(0, "")
            notes.append("The header is one name short: took the first column for row names.")
    elif separator not in (SPACES, GAPS) and header.start == header.end:
        names += [""] * (max(map(len, data), default=0) - len(names))

    def blocks() -> Iterator[Block]:
        lines, row = first[ends[header.end] :] or _lines(text, notes), header.end + 1
        while lines:
            block = _block(lines, separator, len(names), row, notes)
            yield block
            lines, row = _lines(text, notes), row + block.num_rows

    return Grid(names, blocks(), header.end + 1, likely_decimal="," if separator == ";" else ".")


def find_separator(lines: list[str]) -> str:
    # Quoted cells may hold any separator.
    bare = re.sub(r'(?<![^\s,;|])"(?:[^"]|"")*+"', "q", "".join(lines)).split("\n")
    bare = [line for line in bare if line.strip() and not COMMENT.match(line)]
    if not bare:
        return ","
    if declared := re.fullmatch(r"sep=([,;|\t])", bare[0]):
        return declared[1]
    is_list = 2 * matches(pa.array([line.strip() for line in bare]), FORMULA).sum() >= len(bare)
    outside = [_WITHIN_CELL.sub("", line) for line in bare]

    def separates(mark: str) -> bool:
        has = [mark in line for line in bare]
        if not any(mark in line for line in outside) and (is_list or not all(has)):
            return False
        names_formulas = has[0] and any(is_kind(cell, "formula") for cell in bare[0].split(mark, 20))
        # Titles may outnumber the rows of a short table.
        return 2 * sum(has) > len(has) or all(has[-3:]) or (names_formulas and is_list)

    if marks := list(filter(separates, "\t;|,")):
        return max(marks, key=lambda mark: _agreement(line.count(mark) for line in bare))
    numbers = any(is_number(word) for line in bare[-3:] for word in line.split()[1:])
    if not numbers and (is_list or len(bare) == 1) and bare[0].upper().split()[:1] != ["X"]:
        return UNSPLIT
    gaps = _agreement(len(re.findall(r"\s{2,}", line.strip())) for line in bare)
    spaces = _agreement(len(line.split()) - 1 for line in bare)
    if not numbers and len(bare) not in (gaps, spaces):
        return UNSPLIT
    return GAPS if gaps > spaces else SPACES


def _agreement(counts: Iterable[int]) -> int:
    """How many lines have the commonest number of separators, other than none."""
    return max(Counter(filter(None, counts)).values(), default=0)


def _lines(text: IO[str], notes: list[str]) -> list[str]:
    """The next block of lines, not ending inside a quoted cell."""
    lines: list[str] = []
    size = quotes = 0
    while size < BLOCK_CHARACTERS * (1 + quotes % 2) and (line := text.readline(MAX_LINE)):
        if len(line) == MAX_LINE:
            raise InputError(
                f"A line of the file is longer than {MAX_LINE:,} characters. Give each sample a line."
            )
        lines.append(line if line.isascii() else mended(line, notes))
        # Short lines cost more memory than their letters.
        size += len(line) + 40
        if '"' in line:
            quotes += line.count('"')
    return lines


def _single(lines: list[str], separator: str) -> tuple[list[str], str]:
    """The lines with one character between cells, and that character."""
    if separator == SPACES:
        return [" ".join(line.split()) + "\n" for line in lines], " "
    if separator == GAPS:
        return [re.sub(r"\s{2,}", "\t", line.strip()) + "\n" for line in lines], "\t"
    return lines, separator


def _reader(lines: list[str], separator: str) -> Any:
    # A quotation mark in a comment opens no cell.
    lines, mark = _single([line.replace('"', "") if line[:2] == "# " else line for line in lines], separator)
    return csv.reader(lines, delimiter=mark, skipinitialspace=mark != " ")


def _block(lines: list[str], separator: str, width: int, row: int, notes: list[str]) -> Block:
    check_shape(len(lines), width)
    plain, mark = _single(lines, separator)
    data = "".join(plain).encode()
    block = None
    if mark == " " or b'"' not in data or f'{mark} "'.encode() not in data:
        with suppress(pa.ArrowInvalid):
            names = [str(c) for c in range(width)]
            block = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=mark, ignore_empty_lines=False, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.large_string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
    if block is None or block.num_rows != len(lines):
        block = block_of(_uneven_rows(lines, separator, width, row, notes), width)
    if b"'" in data:
        columns = [pc.replace_substring_regex(c, _GUARD, r"\1") for c in block.columns]
        block = pa.table(columns, names=block.column_names)
    return block


def _uneven_rows(
    lines: list[str], separator: str, width: int, first: int, notes: list[str]
) -> list[list[str]]:
    """The slow way, for rows of the wrong length and cells that span lines."""
    rows, short = [], []
    reader = _reader(lines, separator)
    done = 0
    for number, row in enumerate(reader, first):
        span, done = lines[done : reader.line_num], reader.line_num
        if len(span) > 1 and not _CLOSED.fullmatch("".join(span)):
            raise InputError(f"Row {number} opens a quotation mark that is not closed. Remove or close it.")
        if row and len(row) != width and COMMENT.match(row[0]):
            row = ["# " + " ".join(row)]
        elif any(map(str.strip, row[width:])) or (separator in (SPACES, GAPS) and 1 < len(row) < width):
            raise InputError(
                f"Row {number} has {len(row)} cells, but the header has {width}: {quote(span[0])}. "
                "Give every column a name, put quotation marks around cells that hold the separator, "
                "and write n/a for a missing value."
            )
        elif len(row) < width and any(map(str.strip, row)):
            short.append(number)
        rows.append(row)
    if short:
        notes.append(f"Fewer cells than the header in {row_list(short)}: took the last ones as empty.")
    return rows
