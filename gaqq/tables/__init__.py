"""A user's bytes as a clean table, the roles of its columns, and the arrays to fit."""

from gaqq.tables.cells import label_key
from gaqq.tables.export import csv_bytes, csv_text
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
from gaqq.tables.prepare.arrays import NoClassError, Prepared, class_order, prepare
from gaqq.tables.prepare.encoder import Encoder
from gaqq.tables.read.files import read_chunks, read_table
from gaqq.tables.roles.compositions import SITE_READINGS, formula_texts
from gaqq.tables.roles.guessing import guess_roles
from gaqq.tables.roles.roles import Roles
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
    "SITE_READINGS",
    "TO_EV",
    "Encoder",
    "NoClassError",
    "Notice",
    "Prepared",
    "Roles",
    "Table",
    "TooLargeError",
    "class_order",
    "csv_bytes",
    "csv_text",
    "formula_texts",
    "guess_roles",
    "label_key",
    "prepare",
    "read_chunks",
    "read_table",
]
