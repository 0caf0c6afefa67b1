"""Fitting tables of any size, a chunk at a time, here or on a Dask cluster.

A first pass keeps a bounded sample, and descriptors are learned from that. If the table has more rows,
a second pass describes them all and sums their moments, to which GAQQ is then fitted.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gaqq.errors import InputError
from gaqq.materials.compounds import FAMILIES, Compounds
from gaqq.screening.cluster import Mapper
from gaqq.screening.fitting.descriptors import Rows
from gaqq.screening.fitting.fitted import FittedStudy, fit_study
from gaqq.screening.fitting.predictor import tune
from gaqq.screening.fitting.summary import Summary
from gaqq.screening.fitting.training import Training, tamed
from gaqq.screening.progress import SILENT, Part, Progress
from gaqq.screening.study import Study, strays, study_of_chunk
from gaqq.tables import (
    MAX_CLASSES,
    MIN_CLASS_ROWS,
    MIN_ROWS,
    Encoder,
    Notice,
    Roles,
    Table,
    class_order,
    label_key,
)
from gaqq.tables.wording import count, quote

MOST_SAMPLE_ROWS = 200_000
MOST_SAMPLE_CELLS = 4_000_000
_ROWS_OF_EACH_CLASS = 20  # kept whatever their tickets, so that the sample lacks no rare class
_ROWS_NAMED = 5  # in a notice
_ROUGH_GRID = 2  # the sample's own penalties are not kept


@dataclass(frozen=True)
class Stream:
    """A table that can be read more than once, the roles of its columns, and who does the work."""

    chunks: Callable[[], Iterable[Table]]
    roles: Roles
    encoder: Encoder
    spread: Mapper = map


def fit_streamed(stream: Stream, plain: bool, borrow: bool, progress: Progress = SILENT) -> FittedStudy:
    """As `fit_study`, in memory that does not grow with the table."""
    sample, n_rows = _first_pass(stream, progress)
    if len(sample) == n_rows:
        return fit_study(sample, plain=plain, borrow=borrow, progress=progress)

    rough = fit_study(sample, plain=plain, borrow=borrow, grid=_ROUGH_GRID, progress=Part(progress, 0, 0.5))
    distinct = list(dict.fromkeys(rough.views.values()))  # two keys may name one model
    trainings = _second_pass(
        stream, [view.training for view in distinct], sample, n_rows, Part(progress, 0.5, 0.8)
    )
    tuned = {
        view: tune(training, progress=Part(progress, 0.8, 1))
        for view, training in zip(distinct, trainings, strict=True)
    }
    notice = f"Descriptors were chosen and learned on {len(sample):,} of the rows, and GAQQ fitted to all."
    views = {key: tuned[view] for key, view in rough.views.items()}
    return replace(rough, views=views, rows=None, notices=(*rough.notices, notice))


def _first_pass(stream: Stream, progress: Progress) -> tuple[Study, int]:
    """The sample, with the whole table's classes and notices, and how many rows it stands for."""
    labels: dict[str, str] = {}  # by label_key: workers may each meet a late label in another spelling
    sizes = np.zeros((MAX_CLASSES, len(FAMILIES)), int)  # rows of each class and kind of formula
    notices = _Notices()
    kept: list[Study] = []  # the sample so far, once there is one
    read = partial(study_of_chunk, roles=stream.roles, encoder=stream.encoder)
    for study, found in stream.spread(read, stream.chunks()):
        notices.add(study.outline.notices, found)
        for label in study.outline.classes:
            labels.setdefault(label_key(label), label)
        if len(labels) > MAX_CLASSES:
            raise InputError(f"The table has over {MAX_CLASSES} classes. Choose another class column.")
        study = _recoded(study, tuple(labels.values()))
        np.add.at(sizes, (study.codes, _kinds(study)), 1)
        kept = [_drawn(_joined([*kept, study]))]
        progress.step(0, f"Reading the table: {sizes.sum():,} rows")

    (sample,) = kept
    if sample.compounds is not None:
        sample = sample.take(~strays(sample.compounds))
    class_sizes = sizes[:, np.unique(_kinds(sample))].sum(axis=1)
    notices.left_out(sizes.sum() - class_sizes.sum(), ": too few formulas of their kind to learn from")
    usable = {}
    for label, size in zip(labels.values(), class_sizes.tolist(), strict=False):
        if size >= MIN_CLASS_ROWS:
            usable[label] = size
        else:
            notices.left_out(size, f" of the class {quote(label)}: a class needs {MIN_CLASS_ROWS}")

    wanted = "stable" if stream.roles.class_is_distance else stream.roles.stable_label
    stable = next((label for label in usable if wanted and label_key(label) == label_key(wanted)), None)
    sample = _recoded(sample, class_order(list(usable), stable))
    _check(sample)
    outline = replace(
        sample.outline, has_stable=stable is not None, encoder=stream.encoder, notices=notices.lines()
    )
    return replace(sample, outline=outline), sum(usable.values())


def _kinds(study: Study) -> np.ndarray:
    """Each row's family code; 0 throughout a table without formulas."""
    return np.zeros(len(study), int) if study.compounds is None else study.compounds.family_codes


def _check(sample: Study) -> None:
    if len(sample) < MIN_ROWS:
        raise InputError(f"The table has fewer than {MIN_ROWS} usable rows. Add more.")
    if len(sample.outline.classes) < 2:
        raise InputError(
            f"A fit needs two classes of {MIN_CLASS_ROWS} rows or more, and the table has one. Choose "
            "another class column or threshold."
        )
    for name, column in zip(sample.outline.responses, sample.responses.T, strict=True):
        if len(np.unique(column[~np.isnan(column)])) < 2:
            raise InputError(f"The response {quote(name)} does not vary. Choose a column that does.")


class _Notices:
    """The chunks' notices, with those of one kind added up."""

    def __init__(self) -> None:
        self._texts: dict[str, None] = {}
        self._sizes: Counter[tuple[str, str]] = Counter()
        self._first_rows: dict[tuple[str, str], list[int]] = {}

    def add(self, texts: Iterable[str], notices: list[Notice]) -> None:
        self._texts |= dict.fromkeys(texts)
        for notice in notices:
            kind = ("Left out" if notice.left_out else notice.what, notice.why)
            self._sizes[kind] += len(notice.rows)
            self._first_rows[kind] = [*self._first_rows.get(kind, []), *notice.rows][:_ROWS_NAMED]

    def left_out(self, rows: int, rest_of_sentence: str) -> None:
        if rows:
            self._texts[f"Left out {count(rows, 'row')}{rest_of_sentence}."] = None

    def lines(self) -> tuple[str, ...]:
        summed = [
            f"{what} ({count(size, 'row')}, first {', '.join(map(str, self._first_rows[what, why]))}): {why}."
            for (what, why), size in self._sizes.items()
        ]
        return (*self._texts, *summed)


def _recoded(study: Study, classes: tuple[str, ...]) -> Study:
    """With these classes, and without the rows of any other."""
    places = {label_key(label): code for code, label in enumerate(classes)}
    codes = np.array([places.get(label_key(label), -1) for label in study.outline.classes], int)[study.codes]
    return replace(study, outline=replace(study.outline, classes=classes), codes=codes).take(codes >= 0)


def _joined(parts: list[Study]) -> Study:
    """The rows of all parts. The last one knows the most classes."""
    first, last = parts[0], parts[-1]
    signed = any(part.outline.signed_hull for part in parts)
    compounds = [part.compounds for part in parts if part.compounds is not None]
    orders = [part.orders for part in parts if part.orders is not None]
    return Study(
        outline=replace(first.outline, classes=last.outline.classes, signed_hull=signed),
        rows=np.concatenate([part.rows for part in parts]),
        compounds=Compounds.joined(compounds) if compounds else None,
        features={name: np.concatenate([part.features[name] for part in parts]) for name in last.features},
        responses=np.vstack([part.responses for part in parts]),
        codes=np.concatenate([part.codes for part in parts]),
        orders=np.concatenate(orders) if orders else None,
    )


def _drawn(study: Study) -> Study:
    """The rows with the lowest tickets, in the table's order: the same however it was chunked."""
    width = len(study.features) + len(study.outline.responses)
    by_ticket = np.argsort(study.tickets, kind="stable")
    keep = np.zeros(len(study), bool)
    keep[by_ticket[: min(MOST_SAMPLE_ROWS, MOST_SAMPLE_CELLS // width)]] = True
    for code in np.unique(study.codes):
        keep[by_ticket[study.codes[by_ticket] == code][:_ROWS_OF_EACH_CLASS]] = True
    return study.take(keep)


def _second_pass(
    stream: Stream, trainings: list[Training], sample: Study, n_rows: int, progress: Progress
) -> list[Training]:
    """The sample's trainings, each with the summary of all rows."""
    summarise = partial(_summaries, stream.roles, stream.encoder, trainings, np.unique(_kinds(sample)))
    totals: list[Summary] = []
    for summaries in stream.spread(summarise, stream.chunks()):
        if summaries:
            totals = [a + b for a, b in zip(totals, summaries, strict=True)] if totals else summaries
            done = sum(moments.n for moments in totals[0].moments)
            progress.step(done / n_rows, f"Describing the rows: {done:,} of {n_rows:,}")
    whole = []
    for training, total in zip(trainings, totals, strict=True):
        # The close calls are weighted against the summary's own sample, row for row.
        same_sample = np.array_equal(training.summary.tickets, total.tickets)
        whole.append(replace(training, summary=total, close=training.close if same_sample else None))
    return whole


def _summaries(
    roles: Roles, encoder: Encoder, trainings: list[Training], kinds: np.ndarray, chunk: Table
) -> list[Summary]:
    """The chunk's summary for each training, or none if it has no usable row of these kinds of formula."""
    outline = trainings[0].outline
    study = replace(_recoded(study_of_chunk(chunk, roles, encoder)[0], outline.classes), outline=outline)
    study = study.take(np.isin(_kinds(study), kinds))
    return [_summary(training, study) for training in trainings] if len(study) else []


def _summary(training: Training, study: Study) -> Summary:
    columns = training.recipe.columns(Rows.of(study), study.outline)
    sample, m = training.summary, len(training.columns)
    means = sample.without().mean
    chosen = [columns[name] for name in training.columns]
    # A whole chunk may lack a further response. The sample's mean and range then stand in.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        fitted = tamed(study, columns)
        fitted = np.where(np.isnan(fitted), means[m:], fitted)
        summary = Summary.of(
            chosen, study.responses, study.codes, study.tickets, len(study.outline.classes), fitted
        )
    return replace(summary, low=np.fmin(summary.low, sample.low), high=np.fmax(summary.high, sample.high))
