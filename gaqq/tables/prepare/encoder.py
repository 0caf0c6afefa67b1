"""Feature columns as numbers, in the same way for training rows and for candidates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gaqq.errors import InputError
from gaqq.tables import cells
from gaqq.tables.limits import MAX_FEATURES
from gaqq.tables.roles.features import profile
from gaqq.tables.roles.roles import Roles
from gaqq.tables.table import Table, complaint
from gaqq.tables.wording import count, quote, quoted

SAME_LABEL = "they differ only in case, spacing or the way to write yes and no"


@dataclass
class Encoder:
    """`fills` holds each number column's median, and `categories` each text column's values.

    The first category is the commonest. It is the baseline, and each other gets a 0/1 column.
    `labels` maps folded class labels to the spelling in use; it grows as a stream brings new ones.
    """

    columns: tuple[str, ...] = ()
    fills: dict[str, float] = field(default_factory=dict)
    categories: dict[str, list[str]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)

    @classmethod
    def fit(cls, table: Table, roles: Roles) -> Encoder:
        """Learn from the first rows only, so the first chunk of a stream serves as well as the whole."""
        head = table.head()
        encoder = cls(roles.features)
        for column in roles.features:
            found = profile(head, column)
            if not found.filled:
                raise InputError(f"The column {quote(column)} is empty. Leave it out.")
            if found.numeric:
                if not found.distinct:
                    head.numbers(column)  # No cell is readable: this raises, naming the first.
                encoder.fills[column] = float(np.nanmedian(found.values))
            else:
                encoder.categories[column] = list(cells.spellings(head.text(column)).values())
        if len(encoder.names) > MAX_FEATURES:
            raise InputError(
                f"The table has {len(encoder.names):,} features, counting each category of a text column, "
                f"and the limit is {MAX_FEATURES:,}. Leave some columns out."
            )
        if roles.class_column and not roles.class_is_distance:
            encoder.labels = cells.spellings(head.text(roles.class_column))
        return encoder

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Encoder:
        return cls(
            tuple(data["columns"]), dict(data["fills"]), dict(data["categories"]), dict(data["labels"])
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for column in self.columns for name in self._names(column))

    def _names(self, column: str) -> list[str]:
        if column in self.fills:
            return [column]
        names = [f"{column} = {category}" for category in self.categories[column][1:]]
        return [f"{name} (category)" if name in self.fills else name for name in names]

    def needed(self, names: Iterable[str]) -> tuple[str, ...]:
        """The table's columns behind these encoded names."""
        wanted = set(names)
        return tuple(column for column in self.columns if wanted.intersection(self._names(column)))

    def transform(self, table: Table, names: Sequence[str] | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Candidates as an array (rows, names), and a note a row. A bad cell makes its row NaN."""
        names = self.names if names is None else names
        columns = self.needed(names)
        # Where the model has both "k" and "K", one must not stand in for the other.
        taken = {None, *self.columns}
        if absent := [
            column for column in columns if (found := table.find(column)) != column and found in taken
        ]:
            raise InputError(
                f"The candidates lack {count(len(absent), 'column')} that the model uses: "
                f"{quoted(absent, 20)}. Add what is missing, or fit the model again without it."
            )
        place = {name: j for j, name in enumerate(names)}
        matrix = np.empty((len(table.frame), len(names)), order="F")
        notes = np.full(len(matrix), "", dtype=object)
        faults = np.zeros(len(matrix), int)
        for column in columns:
            if column in self.fills:
                values, odd = table.parse(column)
                block, missing = values[:, None], np.isnan(values) & ~odd
                written = table.frame[table.require(column)][odd]
                remarks = [f"{quote(column)}: {complaint(str(cell))}; " for cell in written]
            else:
                texts = table.text(column)
                block, missing, odd = self._indicators(column, texts)
                usual = quote(self.categories[column][0])
                remarks = [
                    f"{quote(column)}: {quote(t)} is new, and was taken as {usual}; " for t in texts[odd]
                ]
            # A row with a hundred empty cells needs no hundred remarks.
            notes[missing & (faults < 3)] += f"{quote(column)} is empty; "
            told = (faults < 3)[odd]
            notes[odd & (faults < 3)] += np.array(remarks, dtype=object)[told]
            faults += missing | (odd & (column in self.fills))
            for name, encoded in zip(self._names(column), block.T, strict=True):
                if name in place:
                    matrix[:, place[name]] = encoded
        matrix[faults > 0] = np.nan
        for row in np.flatnonzero(notes != ""):
            more = f"; {faults[row] - 3} more cells are unusable" if faults[row] > 3 else ""
            notes[row] = notes[row].removesuffix("; ") + more
        return matrix, notes

    def training_rows(self, table: Table) -> tuple[np.ndarray, np.ndarray, list[tuple[str, str, np.ndarray]]]:
        """The filled array, a mask of rows with no feature at all, and (what, why, mask) for each change."""
        matrix = np.empty((len(table.frame), len(self.names)), order="F")
        bare = np.ones(len(matrix), bool)
        changes, at = [], 0
        for column in self.columns:
            if column in self.fills:
                values = table.numbers(column)
                missing = np.isnan(values)
                values[missing] = self.fills[column]
                block, fill = values[:, None], f"its median, {self.fills[column]:.6g}"
            else:
                texts, known = table.text(column), self.categories[column]
                block, missing, new = self._indicators(column, texts)
                fill = f"its commonest value, {quote(known[0])}"
                respelt = ~(missing | new | np.isin(texts, known))
                changes.append((f"Merged spellings in {quote(column)}", SAME_LABEL, respelt))
                changes.append(
                    (f"Replaced values of {quote(column)} by {fill}", "not in the first rows", new)
                )
            changes.append((f"Filled {quote(column)} with {fill}", "the cell is empty", missing))
            bare &= missing
            matrix[:, at : at + block.shape[1]] = block
            at += block.shape[1]
        return matrix, bare, [change for change in changes if change[2].any()]

    def _indicators(self, column: str, texts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The 0/1 columns, and masks of the missing cells and of those with an unknown category."""
        labels = cells.label_keys(texts)
        hits = np.column_stack([labels == cells.label_key(category) for category in self.categories[column]])
        return hits[:, 1:], labels == "", (labels != "") & ~hits.any(axis=1)
