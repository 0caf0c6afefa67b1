"""Bytes as text: Unicode where the file is that, and otherwise the likeliest code page."""

import codecs
import io
import re
from typing import IO

from gaqq.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
# What spreadsheets and editors write. A few words fit several of them, and then the earlier one wins.
_CODE_PAGES = {
    "cp1251": "Cyrillic (Windows-1251)",
    "gb2312": "Simplified Chinese (GB2312)",
    "cp932": "Japanese (Shift JIS)",
    "gb18030": "Simplified Chinese (GB18030)",
    "big5": "Traditional Chinese (Big5)",
    "cp949": "Korean (Windows-949)",
    "euc_jp": "Japanese (EUC-JP)",
    "koi8_r": "Cyrillic (KOI8-R)",
    "cp866": "Cyrillic (DOS)",
    _WESTERN: "Western European (Windows-1252)",
}
# How much worse than the best a reading may score, from 0 to 1, and still count as fitting.
_CHAOS_SLACK = 0.02
_COHERENCE_SLACK = 0.1
_UNDECODED = re.compile("[\udc80-\udcff]")  # how `open_text` hands on a byte that is not UTF-8
_SAMPLE_LINES = 500


def open_text(stream: IO[bytes]) -> io.TextIOWrapper:
    """The stream as Unicode. Bytes that are not UTF-8 are left for a LegacyDecoder to mend."""
    start = stream.read(4096)
    stream.seek(0)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    controls = len(re.findall("[\0-\x08]", start.decode(encoding or "utf-8", "replace")))
    if controls > min(3, len(start) / 20) or start.startswith(b"%PDF"):
        raise InputError("The file is not a table. Save it as CSV, Excel (.xlsx), Parquet or JSON.")
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)", start):
        raise InputError("The file is a web page or XML. Save the table in it as CSV or Excel (.xlsx).")
    return io.TextIOWrapper(stream, encoding or "utf-8-sig", "strict" if encoding else "surrogateescape")


class LegacyDecoder:
    """Mends a file's lines that are not UTF-8, wherever they turn up. The first ones tell the code page."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._code_page: str | None = None

    def mended(self, lines: list[str]) -> list[str]:
        broken = [line for line in lines if not line.isascii() and _UNDECODED.search(line)]
        if self._code_page is None:
            if not broken:
                return lines
            self._code_page = _detect(_as_bytes("".join(broken[:_SAMPLE_LINES])))
            self._notes.append(
                f"The file is not UTF-8, and was read as {_CODE_PAGES[self._code_page]}. "
                "If letters look wrong, save it as CSV UTF-8."
            )
        # A Western file may have lines of UTF-8 pasted in. Other code pages can look like UTF-8 by chance.
        misread = set(broken if self._code_page == _WESTERN else lines)
        # GB2312 is the telling part of GB18030, and later lines may use the rest.
        code_page = "gb18030" if self._code_page == "gb2312" else self._code_page
        return [_as_bytes(line).decode(code_page, "replace") if line in misread else line for line in lines]


def _as_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _detect(sample: bytes) -> str:
    """The key of _CODE_PAGES that these bytes are most likely in."""
    from charset_normalizer import from_bytes  # few files need it

    # Western text has its Å, µ and é one or two at a time, which is too little to detect anything from.
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f][\x40-\xfc]){2}", sample):
        return _WESTERN
    # Numbers and formulas would drown the few words.
    words = dict.fromkeys(word for word in re.split(rb"[\s,;\"]+", sample) if not word.isascii())
    readings = from_bytes(b" ".join(words), cp_isolation=list(_CODE_PAGES))
    best = readings.best()
    if best is None:
        return _WESTERN
    as_good = [
        name
        for reading in readings
        if reading.chaos <= best.chaos + _CHAOS_SLACK
        and reading.coherence >= best.coherence - _COHERENCE_SLACK
        for name in reading.could_be_from_charset
    ]
    return next(name for name in _CODE_PAGES if name in as_good)
