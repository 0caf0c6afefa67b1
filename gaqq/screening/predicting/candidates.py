"""Candidates from typed text or a table, read once."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.materials.compounds import FAMILIES, Compounds, read_formulas
from gaqq.materials.elements import SYMBOLS
from gaqq.materials.families import end_members
from gaqq.materials.formulas import parse
from gaqq.materials.patterns import Pattern, expand, is_pattern
from gaqq.tables import Roles, Table, formula_texts

CHUNK = 25_000
_HIDE, _SHOW = str.maketrans(",; ", "\ue000\ue001\ue002"), str.maketrans("\ue000\ue001\ue002", ",; ")


@dataclass(frozen=True)
class Members:
    """The end members of substituted candidates: which row each belongs to, and its weight there."""

    compounds: Compounds
    owners: np.ndarray
    weights: np.ndarray

    def take(self, rows: np.ndarray) -> "Members":
        return Members(self.compounds.take(rows), self.owners[rows], self.weights[rows])


@dataclass(frozen=True, eq=False)
class Candidates:
    table: Table
    compounds: Compounds | None  # None for a table without formulas
    texts: np.ndarray  # the formulas as written
    notes: np.ndarray
    members: Members

    @classmethod
    def of(cls, table: Table, formula: str | None = None) -> "Candidates":
        """`formula` is the column to try first for formulas; otherwise one is looked for."""
        texts = formula_texts(table, Roles(formula=formula if formula and table.find(formula) else "formula"))
        compounds, notes = (
            (None, np.full(len(table.frame), "", object)) if texts is None else read_formulas(texts)
        )
        found = []
        if compounds is not None:
            for row in np.flatnonzero(compounds.valid & compounds.in_family("")):
                amounts = {
                    SYMBOLS[z]: n
                    for z, n in zip(compounds.elements[row], compounds.amounts[row], strict=True)
                    if z
                }
                found += [(row, *member) for member in end_members(amounts)]
        owners, formulas, weights = zip(*found, strict=True) if found else ((), (), ())
        return cls(
            table,
            compounds,
            notes if texts is None else texts,
            notes,
            Members(read_formulas(formulas)[0], np.array(owners, int), np.array(weights)),
        )

    def __len__(self) -> int:
        return len(self.notes)

    def between(self, start: int, stop: int) -> "Candidates":
        rows, members = np.arange(len(self))[start:stop], self.members
        members = members.take((members.owners >= start) & (members.owners < stop))
        return Candidates(
            replace(self.table, frame=self.table.frame.iloc[rows]),
            None if self.compounds is None else self.compounds.take(rows),
            self.texts[rows],
            self.notes[rows],
            replace(members, owners=members.owners - start),
        )

    @property
    def families(self) -> list[str]:
        """The Heusler families that occur, end members included."""
        own = np.zeros(0, int) if self.compounds is None else self.compounds.family_codes
        return [f for f in FAMILIES[np.union1d(own, self.members.compounds.family_codes).astype(int)] if f]


def table_of(formulas: list[str]) -> Table:
    return Table.from_frame(pd.DataFrame({"formula": formulas}))


def split_list(text: str) -> list[str]:
    """The formulas and patterns in pasted text.

    Line ends, tabs, semicolons and commas divide them, except a decimal comma or one inside braces.
    Spaces do only between whole compounds, so "Co2 Mn Si" stays one.
    """
    items: list[str] = []
    # Marks inside braces are swapped for ones that divide nothing.
    text = re.sub(r"\{[^{}\n]*\}", lambda braces: braces[0].translate(_HIDE), text)
    for piece in re.split(r"[\r\n\t;]|(?<![\d\\]),|(?<!\\),(?!\d)", text):
        words = [word.translate(_SHOW) for word in piece.split()]
        sizes = [_size(word) for word in words] if len(words) > 1 else [0]
        items += words if max(sizes) >= 3 and 1 not in sizes else [piece.strip().translate(_SHOW)]
    return [item for item in items if item]


def _size(word: str) -> int:
    """How many elements or sites a word names; 0 if it is no formula."""
    try:
        return len(expand(word).counts if is_pattern(word) else parse(word)[0])
    except InputError:
        return 0


@dataclass(frozen=True)
class Request:
    """Formulas and patterns, in order. It knows its size before any formula is spelt out."""

    parts: tuple[str | Pattern, ...]

    @classmethod
    def of(cls, items: list[str]) -> "Request":
        return cls(tuple(expand(item) if is_pattern(item) else item for item in items))

    def __len__(self) -> int:
        return sum(1 if isinstance(part, str) else len(part) for part in self.parts)

    @cached_property
    def table(self) -> Table:
        return next(self.chunks(len(self)))

    def chunks(self, size: int = CHUNK) -> Iterator[Table]:
        waiting: list[str] = []
        for part in self.parts:
            for formulas in [[part]] if isinstance(part, str) else part.formulas(size):
                waiting.extend(formulas)
                if len(waiting) >= size:
                    yield table_of(waiting)
                    waiting = []
        if waiting:
            yield table_of(waiting)
