"""CSV that is safe to open in a spreadsheet."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gaqq.tables.cells import matches, strings

_RUNS = r"^['\s]*[=+\-@\t\r]"
_HARMLESS = r"^ *(-+|[+-](\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?) *$"


def csv_text(frame: pd.DataFrame, header: bool = True) -> str:
    """The frame without its index. Text that a spreadsheet would run gets an apostrophe in front.

    Floats of up to ten digits are written as they are, and longer ones are rounded to six.
    """
    alone = frame.shape[1] == 1
    names = _text(pa.array([str(name) for name in frame.columns], pa.large_string()), alone)
    lines = [",".join(names.to_pylist())] if header else []
    if frame.size:
        columns = [_cells(column, alone) for _, column in frame.items()]
        lines += pc.binary_join_element_wise(*columns, pa.scalar(",", pa.large_string())).to_pylist()
    return "\n".join([*lines, ""])


def _cells(column: pd.Series, alone: bool) -> pa.Array:
    if column.dtype == object:
        column = column.infer_objects()
    if column.dtype.kind == "f":
        column = pd.Series(_shortened(column.to_numpy(dtype=np.float64, na_value=np.nan)))
    cells = strings(column).fill_null("")
    return cells if column.dtype.kind in "fiu" else _text(cells, alone)


def _text(cells: pa.Array, alone: bool) -> pa.Array:
    if (runs := matches(cells, _RUNS)).any():
        guarded = pc.utf8_replace_slice(cells, 0, 0, "'")
        cells = pc.if_else(runs & ~matches(cells, _HARMLESS), guarded, cells)
    # Other separators are quoted too: a spreadsheet set to split on them would find a new cell there.
    if (special := matches(cells, r'[",;|\t\r\n ]' if alone else r'[",;|\t\r\n]|^ ')).any():
        doubled = pc.replace_substring(cells, '"', '""')
        cells = pc.if_else(special, pc.replace_substring_regex(doubled, r"(?s)^(.+)$", r'"\1"'), cells)
    return cells


def _shortened(values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(values)))

        def rounded(digits: int) -> np.ndarray:
            scale = 10.0 ** np.maximum(digits - 1 - exponent, 0)
            return np.rint(values * scale) / scale

        short = np.where(np.isfinite(exponent) & (rounded(10) != values), rounded(6), values)
    # Powers of ten stop being exact here.
    extreme = np.isfinite(exponent) & (np.abs(exponent) > 12) & ~((exponent > 0) & (exponent < 16))
    short[extreme] = [v if float(f"{v:.10g}") == v else float(f"{v:.6g}") for v in values[extreme]]
    return short + 0.0
