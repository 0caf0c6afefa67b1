"""A user's bytes as a clean table, the roles of its columns, and the arrays to fit."""

from gaqq.tables.encoder import Encoder
from gaqq.tables.export import csv_text
from gaqq.tables.formulas import formula_texts
from gaqq.tables.guessing import guess_roles
from gaqq.tables.limits import (
    HEAD_ROWS,
    MAX_BYTES,
    MAX_CELLS,
    MAX_CLASSES,
    MAX_FEATURES,
    MAX_INFLATED_BYTES,
    MIN_CLASS_ROWS,
    MIN_ROWS,
    TooLargeError,
)
from gaqq.tables.names import TO_EV
from gaqq.tables.preparing import NoClassError, Prepared, prepare
from gaqq.tables.reading import read_chunks, read_table
from gaqq.tables.roles import Roles
from gaqq.tables.table import Table
from gaqq.tables.wording import Notice

__all__ = [
    "HEAD_ROWS",
    "MAX_BYTES",
    "MAX_CELLS",
    "MAX_CLASSES",
    "MAX_FEATURES",
    "MAX_INFLATED_BYTES",
    "MIN_CLASS_ROWS",
    "MIN_ROWS",
    "TO_EV",
    "Encoder",
    "NoClassError",
    "Notice",
    "Prepared",
    "Roles",
    "Table",
    "TooLargeError",
    "csv_text",
    "formula_texts",
    "guess_roles",
    "prepare",
    "read_chunks",
    "read_table",
]
