"""A study: the rows to learn from, and what their columns mean."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.materials.bundled import VALUES, phases
from gaqq.materials.compounds import FAMILIES, Compounds, read_formulas, scramble
from gaqq.materials.elemental import elemental, shared_family
from gaqq.materials.families import LABELS
from gaqq.screening.study.outline import STABLE_BELOW, Outline
from gaqq.tables import (
    MIN_CLASS_ROWS,
    MIN_ROWS,
    Notice,
    Prepared,
    Roles,
    Table,
    guess_roles,
    prepare,
)
from gaqq.tables.wording import count, quote

ROWS_PER_FAMILY = 10
N_FOLDS = 5
_LARGEST = 1e100  # squares and their sums must stay finite


@dataclass(frozen=True, eq=False)
class Study:
    outline: Outline
    rows: np.ndarray  # as the user's file numbers them
    compounds: Compounds | None
    features: dict[str, np.ndarray]  # the table's own
    responses: np.ndarray  # (n, q); NaN where a row lacks one, but never the first or the hull distance
    codes: np.ndarray  # (n,) into outline.classes
    orders: np.ndarray | None = None  # (n,) as in materials.orders, where a row is a composition in an order

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Study":
        return Study(
            self.outline,
            self.rows[rows],
            None if self.compounds is None else self.compounds.take(rows),
            {name: column[rows] for name, column in self.features.items()},
            self.responses[rows],
            self.codes[rows],
            None if self.orders is None else self.orders[rows],
        )

    @cached_property
    def tickets(self) -> np.ndarray:
        """A random-looking number a row, which no answer affects. Repeats of a composition share one."""
        return scramble(self.rows.astype(np.uint64)) if self.compounds is None else self.compounds.keys

    @property
    def folds(self) -> np.ndarray:
        return (self.tickets % N_FOLDS).astype(int)


def example_study(family: str, stable_below: float = STABLE_BELOW) -> Study:
    compounds, frame = phases()
    rows = np.flatnonzero(compounds.in_family(family))
    responses = frame[VALUES].to_numpy()[rows]
    units = dict(zip(VALUES, ("eV/atom", "eV/atom", "Å³/atom"), strict=True))
    outline = Outline(
        f"{LABELS[family]} from OQMD",
        tuple(VALUES),
        ("unstable", "stable"),
        True,
        stable_below,
        enthalpy="enthalpy",
        hull="hull_distance",
        volume="volume",
        units=units,
        family=family,
    )
    codes = (responses[:, 1] <= stable_below).astype(int)
    return Study(outline, np.arange(len(rows)) + 2, compounds.take(rows), {}, responses, codes)


def study_of_frame(frame: pd.DataFrame) -> Study:
    """The study of a clean frame, with every role guessed."""
    table = Table.from_frame(frame, "table")
    return study_of(table, guess_roles(table))


def study_of(table: Table, roles: Roles) -> Study:
    prepared = prepare(table, roles)
    study = study_of_prepared(table, roles, prepared)
    return study if prepared.formulas is None else _with_formulas(study, prepared.formulas)


def study_of_prepared(table: Table, roles: Roles, prepared: Prepared) -> Study:
    responses = prepared.responses
    hull = roles.class_column if roles.class_is_distance else None
    if hull is not None:
        responses = responses.assign(**{hull: prepared.distances})
    outline = Outline(
        table.name,
        tuple(responses),
        prepared.classes,
        roles.class_is_distance or prepared.stable is not None,
        roles.stable_below,
        enthalpy=roles.enthalpy if roles.enthalpy in roles.units else None,
        hull=hull,
        units=roles.units,
        formula=roles.formula,
        encoder=prepared.encoder,
        notices=(*table.notes, *map(str, prepared.notices)),
        warnings=roles.warnings,
    )
    features = {str(name): column.to_numpy() for name, column in prepared.features.items()}
    for name, column in (*features.items(), *responses.items()):
        if (huge := np.abs(np.asarray(column)) > _LARGEST).any():
            raise InputError(
                f"Row {prepared.rows[huge][0]}, column {quote(name)}: the number is too large to work "
                "with. Correct it, or rescale the column."
            )
    codes = pd.Index(prepared.classes).get_indexer(prepared.labels)
    return Study(outline, prepared.rows, None, features, responses.to_numpy(), codes)


def _with_formulas(study: Study, formulas: np.ndarray) -> Study:
    compounds, notes = read_formulas(formulas)
    notices = []
    for what, noted in (("Kept", compounds.valid & (notes != "")), ("Left out", ~compounds.valid)):
        notices += [f"{what} row {study.rows[i]}: {notes[i]}" for i in np.flatnonzero(noted)[:10]]
        if len(rest := study.rows[noted][10:]):
            notices.append(str(Notice(f"{what} {len(rest):,} more", "formulas like those", tuple(rest))))
    strays = _strays(compounds)
    if strays.any():
        why = f"too few formulas of their kind to learn from, such as {compounds.names()[strays][0]}"
        notices.append(str(Notice(f"Left out {count(strays.sum(), 'row')}", why, tuple(study.rows[strays]))))
    study = replace(study, compounds=compounds).take(compounds.valid & ~strays)
    sizes = np.bincount(study.codes, minlength=len(study.outline.classes))
    if len(study) < MIN_ROWS or sizes.min() < MIN_CLASS_ROWS:
        raise InputError(
            f"Too few rows have a usable formula. {notices[-1]} Correct the formulas, or fit without them."
        )

    compounds = compounds.take(compounds.valid & ~strays)
    if (repeats := pd.Series(compounds.keys).duplicated().to_numpy()).any():
        what = f"Kept {count(repeats.sum(), 'repeated composition')}"
        notices.append(
            str(Notice(what, "each stays with its first in every split", tuple(study.rows[repeats])))
        )
    ours = elemental(compounds, shared_family(compounds)) if study.features else {}
    own = {
        n: c for n, c in study.features.items() if n not in ours or not np.allclose(c, ours[n], 1e-4, 1e-4)
    }
    if copies := len(study.features) - len(own):
        notices.append(
            f"{copies} columns are elemental descriptors, so candidates need only a formula for them."
        )
    outline = replace(study.outline, notices=(*study.outline.notices, *notices))
    return replace(study, features=own, outline=outline)


def _strays(compounds: Compounds) -> np.ndarray:
    """A few formulas of another kind in a Heusler table, which would cost all their site descriptors."""
    sizes = np.bincount(compounds.family_codes[compounds.valid], minlength=len(FAMILIES))
    rare = (sizes < ROWS_PER_FAMILY) & (sizes < 0.1 * sizes.sum()) & (sizes[0] < 0.5 * sizes.sum())
    return compounds.valid & rare[compounds.family_codes]
