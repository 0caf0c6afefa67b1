"""Fitting feature tables of any size, a chunk at a time, here or on a Dask cluster."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gaqq.errors import InputError
from gaqq.screening.cluster import Mapper
from gaqq.screening.fitting.predictor import Training, without_redundant
from gaqq.screening.fitting.summary import Summary
from gaqq.screening.progress import SILENT, Progress
from gaqq.screening.study import Outline, study_of_prepared
from gaqq.tables import MAX_CLASSES, MIN_CLASS_ROWS, MIN_ROWS, Encoder, Notice, Roles, Table, prepare
from gaqq.tables.cells import label_key
from gaqq.tables.prepare.arrays import class_order


@dataclass(frozen=True)
class _Piece:
    outline: Outline
    summary: Summary | None  # None if no row was usable
    notices: list[Notice]


def _summarise(roles: Roles, encoder: Encoder, chunk: Table) -> _Piece:
    prepared = prepare(chunk, roles, deepcopy(encoder))  # it learns labels, and workers share it
    study = study_of_prepared(chunk, roles, prepared)
    columns, K = list(study.features.values()), len(prepared.classes)
    summary = Summary.of(columns, study.responses, study.codes, study.tickets, K) if len(study) else None
    return _Piece(replace(study.outline, notices=tuple(chunk.notes)), summary, prepared.notices)


def train_streamed(
    head: Table, chunks: Iterable[Table], roles: Roles, spread: Mapper = map, progress: Progress = SILENT
) -> Training:
    """`chunks` are all of the rows, and `head` the first of them. Formulas play no part."""
    encoder = Encoder.fit(head, roles)
    labels: dict[str, str] = {}  # workers may each meet a late label in another spelling
    total: Summary | None = None
    notes: dict[str, None] = {}
    changes: dict[tuple[str, str], tuple[int, tuple[int, ...]]] = {}
    for piece in spread(partial(_summarise, roles, encoder), chunks):
        outline = piece.outline
        notes |= dict.fromkeys(outline.notices)
        for notice in piece.notices:
            key = ("Left out" if notice.what.startswith("Left out") else notice.what, notice.why)
            count, rows = changes.get(key, (0, ()))
            changes[key] = (count + len(notice.rows), (*rows, *notice.rows)[:5])
        if piece.summary is not None:
            before = len(labels)
            folds = [label if roles.class_is_distance else label_key(label) for label in outline.classes]
            labels |= {
                key: label for key, label in zip(folds, outline.classes, strict=True) if key not in labels
            }
            summary = piece.summary.recode([list(labels).index(key) for key in folds], len(labels))
            total = summary if total is None else total.recode(list(range(before)), len(labels)) + summary
            progress.step(0, f"Reading the table: {sum(m.n for m in total.moments):,} rows")

    found = list(labels.values())
    stable = "stable" if roles.class_is_distance else labels.get(label_key(roles.stable_label or ""))
    classes = class_order(found, stable)
    if total is None or total.without().n < MIN_ROWS:
        raise InputError(f"The table has fewer than {MIN_ROWS} usable rows. Add more.")
    total = total.recode([classes.index(label) for label in found], len(classes))
    _check(total, classes, outline)
    notices = [
        f"{what} ({n:,} rows, first {', '.join(map(str, rows))}): {why}."
        for (what, why), (n, rows) in changes.items()
    ]
    outline = replace(
        outline,
        name=head.name,
        classes=classes,
        has_stable=stable is not None,
        encoder=encoder,
        notices=(*notes, *notices),
    )
    return without_redundant(outline, list(encoder.names), list(encoder.names), total)


def _check(summary: Summary, classes: tuple[str, ...], outline: Outline) -> None:
    counts = summary.without().counts
    if not 2 <= np.count_nonzero(counts) <= MAX_CLASSES:
        raise InputError(
            f"A fit needs 2 to {MAX_CLASSES} classes, and the table has {np.count_nonzero(counts)}. Choose "
            "another class column or threshold."
        )
    if counts.min() < MIN_CLASS_ROWS:
        raise InputError(
            f'The class "{classes[counts.argmin()]}" has fewer than {MIN_CLASS_ROWS} rows. Correct the '
            "label, or add rows."
        )
    for name, span in zip(
        outline.responses, (summary.high - summary.low)[-len(outline.responses) :], strict=True
    ):
        if not span:
            raise InputError(f'The response "{name}" is the same in every row. Choose a column that varies.')
