"""A table and its roles as the arrays that a model is fitted to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.tables import cells
from gaqq.tables.limits import MAX_CLASSES, MIN_CLASS_ROWS, MIN_ROWS
from gaqq.tables.names import TO_EV
from gaqq.tables.prepare.encoder import SAME_LABEL, Encoder
from gaqq.tables.roles.compositions import formula_texts
from gaqq.tables.roles.features import profile
from gaqq.tables.roles.roles import Roles
from gaqq.tables.table import Table
from gaqq.tables.wording import Notice, count, quote, quoted, row_list


class NoClassError(InputError):
    """The table has a response, but no column of labels or hull distances was found or chosen."""


@dataclass(frozen=True, eq=False)
class Prepared:
    """The kept rows. The frames are indexed by `rows`; responses and distances keep the user's units."""

    rows: np.ndarray
    features: pd.DataFrame
    responses: pd.DataFrame
    labels: np.ndarray
    classes: tuple[str, ...]
    stable: str | None
    distances: np.ndarray | None
    formulas: np.ndarray | None
    encoder: Encoder
    notices: list[Notice]


def prepare(table: Table, roles: Roles, encoder: Encoder | None = None) -> Prepared:
    """Drop, fill and encode by the stated rules, listing each change.

    With an `encoder` the table is one chunk of a stream: repeats stay, and nothing is counted.
    """
    class_column = _check_roles(table, roles)
    whole = encoder is None
    encoder = encoder or Encoder.fit(table, roles)
    rows = table.frame.index.to_numpy()
    responses = np.column_stack([table.numbers(column) for column in roles.responses])
    formulas = formula_texts(table, roles)
    features, bare, changes = encoder.training_rows(table)
    if roles.class_is_distance:
        distances = table.numbers(class_column)
        labels = _cut(distances, class_column, roles)
    else:
        distances = None
        texts = table.text(class_column)
        labels = _merged(texts, class_column, encoder)
        respelt = (labels != texts) & (
            labels != pd.Series(texts, dtype="str").str.replace(r"[.,]0+$", "", regex=True)
        )
        changes.append((f"Merged spellings in {quote(class_column)}", SAME_LABEL, np.asarray(respelt)))

    kept = np.ones(len(rows), bool)
    notices = []

    def drop(mask: np.ndarray, why: str) -> None:
        if (mask := mask & kept).any():
            notices.append(Notice.leaving_out(rows[mask].tolist(), why))
            kept[mask] = False

    for column, values in zip(roles.responses, responses.T, strict=True):
        drop(np.isnan(values), f"no value of {quote(column)}")
    drop(labels == "", f"no value of {quote(class_column)}")
    drop(bare if formulas is None else bare & (formulas == ""), "nothing to predict from")
    if whole:
        outcome = labels if distances is None else distances
        drop(_repeats(features, responses, outcome, formulas, kept), "the same as an earlier row")
    notices += [
        Notice(what, why, tuple(rows[mask & kept].tolist()))
        for what, why, mask in changes
        if mask[kept].any()
    ]

    stable = roles.stable_label and encoder.labels.get(
        cells.label_key(roles.stable_label), roles.stable_label
    )
    seen = ["unstable", "stable"] if roles.class_is_distance else pd.unique(labels[kept])
    index = pd.Index(rows[kept])
    prepared = Prepared(
        rows=rows[kept],
        features=pd.DataFrame(features if kept.all() else features[kept], index, encoder.names, copy=False),
        responses=pd.DataFrame(responses[kept], index, roles.responses),
        labels=labels[kept],
        classes=class_order(seen, stable),
        stable=stable,
        distances=None if distances is None else distances[kept],
        formulas=None if formulas is None else formulas[kept],
        encoder=encoder,
        notices=notices,
    )
    if whole:
        _check_counts(prepared, roles, class_column)
    return prepared


def class_order(labels: Iterable[str], stable: str | None) -> tuple[str, ...]:
    """Alphabetical, whole numbers by size, and the stable label last."""
    return tuple(sorted(labels, key=lambda label: (label == stable, len(label) * label.isdigit(), label)))


def _check_roles(table: Table, roles: Roles) -> str:
    """The class column, once it is sure that every role is filled."""
    if not roles.responses or roles.class_column is None:
        head = table.head(2000)
        found = {c: profile(head, c) for c in head.columns if c not in (*roles.responses, roles.class_column)}
        if not roles.responses:
            numeric = [c for c in found if found[c].numeric and found[c].distinct > 1]
            if not numeric:
                raise InputError("The table has no column of numbers to predict. Add one.")
            options = (
                quoted(numeric, 40)
                if len(numeric) <= 40
                else f"{quoted(numeric[:4])} ... {quoted(numeric[-4:])}"
            )
            raise InputError(
                f"No column's name says what to predict. Choose the response, the quantity to predict, "
                f"among {options}."
            )
        few = [c for c in found if 1 < found[c].distinct <= MAX_CLASSES and found[c].whole]
        few = [c for c in few if c not in (*roles.ignored, *roles.sites)]
        options = f" Columns with few values: {quoted(few)}." if few else ""
        chemistry = roles.formula or roles.sites
        kind = "labels such as stable and unstable, or distances above the hull" if chemistry else "labels"
        raise NoClassError(
            f"No column's name says that it holds the class. Choose or add the class column: {kind}.{options}"
        )
    if not (roles.features or roles.formula or roles.sites):
        left_out = f", or keep one of those left out: {quoted(roles.ignored)}" if roles.ignored else ""
        raise InputError(f"There is nothing to predict from. Add a formula or feature columns{left_out}.")
    return roles.class_column


def _cut(distances: np.ndarray, column: str, roles: Roles) -> np.ndarray:
    if column not in roles.units:
        raise InputError(
            f"The header {quote(column)} gives a unit that the stability threshold cannot be applied to. "
            "Convert the column to eV/atom and rename it, or set its unit if the header is wrong."
        )
    # The allowance keeps 50 meV and 0.05 eV on the same side.
    stable = distances * TO_EV[roles.units[column]] <= roles.stable_below + 1e-12
    return np.array(["unstable", "stable", ""], dtype=object)[np.where(np.isnan(distances), 2, stable)]


def _merged(texts: np.ndarray, column: str, encoder: Encoder) -> np.ndarray:
    codes, distinct = pd.factorize(texts)
    folds = [cells.label_key(text) for text in distinct]
    if set(encoder.labels) - {"none"} == {"0", "1"}:
        # Beside True and False, None is Python's missing value.
        folds = ["" if label == "none" else label for label in folds]
    if len(kinds := {*folds, *encoder.labels} - {""}) > MAX_CLASSES:
        raise InputError(
            f"The class column {quote(column)} has {len(kinds):,} different labels, and the limit is "
            f"{MAX_CLASSES}. Choose another column, or merge labels."
        )
    for label, text in zip(folds, distinct, strict=True):
        if label:
            encoder.labels.setdefault(label, label if cells.is_number(text) else text)
    return np.array([encoder.labels.get(label, "") for label in folds], dtype=object)[codes]


def _repeats(
    features: np.ndarray,
    responses: np.ndarray,
    outcome: np.ndarray,
    formulas: np.ndarray | None,
    kept: np.ndarray,
) -> np.ndarray:
    """Rows equal to an earlier one in every column in use, unless chance would explain it."""
    key = pd.DataFrame(responses).assign(outcome=outcome, formula="" if formulas is None else formulas)
    suspects = np.flatnonzero(kept & key.duplicated(keep=False).to_numpy())
    repeats = np.zeros(len(kept), bool)
    if len(suspects):
        hashes = (
            pd.util.hash_pandas_object(pd.DataFrame(features[suspects]), index=False) if features.size else 0
        )
        repeats[suspects] = key.iloc[suspects].reset_index(drop=True).assign(features=hashes).duplicated()
    if repeats.any() and formulas is None:
        distinct = kept & ~repeats
        pairs = math.comb(distinct.sum(), 2)
        # How many pairs of rows would agree everywhere by chance, were the columns independent.
        expected = float(pairs)
        for column in (*features.T, *responses.T):
            times = pd.Series(column[distinct]).value_counts()
            expected *= max((times * (times - 1)).sum() / 2, 0.05) / max(pairs, 1)
        repeats &= expected < 0.1 and distinct.sum() >= MIN_ROWS
    return repeats


def _check_counts(prepared: Prepared, roles: Roles, column: str) -> None:
    if len(prepared.rows) < MIN_ROWS:
        dropped = "".join(f" {notice}" for notice in prepared.notices if notice.what.startswith("Left out"))
        raise InputError(
            f"The table has {count(len(prepared.rows), 'usable row')}, and a fit needs at least {MIN_ROWS}. "
            f"Add more.{dropped}"
        )
    for name, values in prepared.responses.items():
        if values.min() == values.max():
            raise InputError(
                f"The response {quote(name)} is {values.iloc[0]:g} in every row. Choose a column that varies."
            )
    sizes = pd.Series(prepared.labels).value_counts()
    cure = "Add rows, or choose another class column."
    if prepared.distances is not None:
        low, high = np.quantile(prepared.distances, [0, 1]) * TO_EV[roles.units[column]]
        cure = (
            f"Move the stability threshold, now {roles.stable_below:g} eV/atom, or check the unit: "
            f"the distances run from {low:.3g} to {high:.3g} eV/atom."
        )
    if len(sizes) == 1:
        raise InputError(
            f"By {quote(column)} every row is {quote(sizes.index[0])}, and a fit needs two classes. {cure}"
        )
    if sizes.iloc[-1] < MIN_CLASS_ROWS:
        rows = prepared.rows[prepared.labels == sizes.index[-1]].tolist()
        if prepared.distances is None:
            cure = "Correct the label, add rows, or leave the cell empty to skip the row."
        raise InputError(
            f"By {quote(column)} the class {quote(sizes.index[-1])} has only {row_list(rows)}, and each "
            f"class needs at least {MIN_CLASS_ROWS} rows. {cure}"
        )
    if prepared.stable is not None and prepared.stable not in prepared.classes:
        raise InputError(
            f"No usable row has the label {quote(prepared.stable)} in {quote(column)}. "
            f"Choose the one that means stable among {quoted(prepared.classes)}."
        )
