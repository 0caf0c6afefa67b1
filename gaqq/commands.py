"""What `gaqq fit` and `gaqq screen` do. Results go to the output; all else goes to standard error."""

import os
import re
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from dataclasses import fields, replace
from functools import cache, partial
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from gaqq.errors import InputError
from gaqq.evaluation.held_out import cross_validated
from gaqq.evaluation.metrics import headline, scores
from gaqq.materials.families import RATIOS
from gaqq.screening.cluster import mapper
from gaqq.screening.fitting.predictor import Predictor, Training, train, tune
from gaqq.screening.fitting.streaming import train_streamed
from gaqq.screening.predicting.candidates import CHUNK, Candidates, Request, split_list
from gaqq.screening.predicting.predictions import screen as predict
from gaqq.screening.predicting.shortlist import Filters
from gaqq.screening.progress import Progress
from gaqq.screening.storage import modelfile
from gaqq.screening.storage.archive import atomic
from gaqq.screening.storage.cache import example_screener
from gaqq.screening.study import study_of
from gaqq.screening.study.choices import Choices
from gaqq.tables import MAX_BYTES, NoClassError, Table, TooLargeError, csv_text, read_chunks, read_table
from gaqq.tables.wording import quoted

# The fits bring their own threads; on small matrices more would only wait for each other.
threadpool_limits(1, "blas")
_STREAM_FROM = MAX_BYTES // 10


def _say(*lines: str) -> None:
    for line in lines:
        tqdm.write(line, file=sys.stderr)


class _Bar(Progress):
    """A bar in a terminal; elsewhere, a line for each stage."""

    def __init__(self) -> None:
        self._stage = ""
        self._bar = tqdm(total=1, bar_format="{desc} {bar:20} {elapsed}", disable=None, leave=False, delay=1)

    def step(self, share: float, text: str) -> None:
        if self._bar.disable and (stage := text.partition(":")[0]) != self._stage:
            self._stage = stage
            _say(f"{stage}...")
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(share - self._bar.n)

    def close(self) -> None:
        self._bar.close()


def _settings(kind: type, args: Namespace) -> Any:
    values = {f.name: getattr(args, f.name) for f in fields(kind) if hasattr(args, f.name)}
    return kind(**{name: tuple(v) if isinstance(v, list) else v for name, v in values.items()})


def _check_output(output: Path, inputs: list[Path]) -> None:
    if output.is_dir() or not output.resolve().parent.is_dir():
        raise InputError(f'Cannot write "{output}". Give a file name in a folder that exists.')
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f'"{output}" is also an input, and would be overwritten. Choose another output.')


def _read_whole(path: Path, args: Namespace) -> Table | None:
    """None for a table so large that it must be streamed."""
    try:
        return read_table(path, sheet=args.sheet, decimal=args.decimal)
    except TooLargeError as error:
        if path.stat().st_size < _STREAM_FROM:  # a small file that inflates this much is likelier a mistake
            raise InputError(f"{error} The option is --stream.") from None
        return None


def fit(args: Namespace) -> None:
    _check_output(args.output, args.tables)
    choices = replace(_settings(Choices, args), units=dict(args.units))
    streamed = args.stream or args.scheduler or len(args.tables) > 1
    table = None if streamed else _read_whole(args.tables[0], args)
    with closing(_Bar()) as bar:
        training = (
            _train_streamed(args, choices, bar)
            if table is None
            else _train_whole(table, choices, args.plain, bar)
        )
        _say(*training.outline.notices, *training.dropped_notices())
        screener = tune(training, progress=bar)
    with atomic(args.output) as file:
        file.write(modelfile.dumps(screener))
    outline, outcome = screener.outline, cross_validated(screener)
    last = len(outline.classes) - 1
    score = scores(outcome, last)
    _say(
        f"Fitted {screener.n_rows:,} rows and {len(training.columns)} descriptors at "
        "lambda1 = {:.3g}, lambda2 = {:.3g}.".format(*screener.penalties),
        *screener.warnings(),
        f"Cross-validated: MAE {score['MAE']:.3g}, {score['Misclassified']:.1%} misclassified. "
        + headline(outcome, last, outline.class_label(last)),
    )
    if training.own_columns and training.descriptors:
        _say(
            f"Candidates need {quoted(outline.encoder.needed(training.own_columns))} too; with "
            "--formula-only "
            "a formula is enough."
        )
    _say(f"Wrote {args.output}")


def _train_whole(table: Table, choices: Choices, plain: bool, bar: Progress) -> Training:
    table, roles = choices.assign(table)
    _say(*roles.describe())
    try:
        return train(study_of(table, roles), plain, bar)
    except NoClassError as error:
        offer = ", or --bundled-hull to use OQMD's competing phases (it mixes two sources)"
        can = roles.enthalpy and (roles.formula or roles.sites)
        raise InputError(f"{error} Use --class COL{offer if can else ''}.") from None
    except InputError as error:
        raise InputError(f"{error}{'' if roles.responses else ' Use --response COL.'}") from None


def _train_streamed(args: Namespace, choices: Choices, bar: Progress) -> Training:
    chunks = chain.from_iterable(read_chunks(path, decimal=args.decimal) for path in args.tables)
    head = next(chunks)
    roles = choices.assign(head)[1]
    if choices.bundled_hull or args.sheet or not roles.features:
        raise InputError(
            "A streamed fit needs CSV or Parquet with feature columns and a class column of its own. "
            f"To use formulas or sheets, give one file of up to {MAX_BYTES // 10**6} MB."
        )
    unused = dict.fromkeys(
        filter(None, [roles.formula, *roles.sites]), "a streamed fit does not use formulas"
    )
    roles = replace(roles, formula=None, sites=(), ignored=roles.ignored | unused)
    _say("Streaming the table; repeated rows are kept.", *roles.describe())
    with mapper(args.scheduler) as spread:
        return train_streamed(head, chain([head], chunks), roles, spread, bar)


def _is_file(item: str) -> bool:
    return (os.path.exists(item) and not os.path.isdir(item)) or bool(re.search(r"\.[A-Za-z]\w+$", item))


def _tables(source: Path | Request, args: Namespace) -> Iterator[Table]:
    if isinstance(source, Request):
        return source.chunks()
    large = source.is_file() and source.stat().st_size >= _STREAM_FROM
    table = None if (args.stream or large) and not args.sheet else _read_whole(source, args)
    if table is None:
        return read_chunks(source, CHUNK, decimal=args.decimal)
    return (
        replace(table, frame=table.frame.iloc[start : start + CHUNK], notes=[] if start else table.notes)
        for start in range(0, len(table.frame), CHUNK)
    )


@cache
def _bundled(family: str) -> Predictor:
    with closing(_Bar()) as bar:
        return example_screener(family, progress=bar)


def _screen_chunk(
    models: Predictor | Callable[[str], Predictor], filters: Filters, columns: list[str], table: Table
) -> tuple[str, str, Counter[str]]:
    """The header, the rows and a tally."""
    candidates = Candidates.of(table, models.outline.formula if isinstance(models, Predictor) else None)
    screeners = (
        [models] if isinstance(models, Predictor) else [models(f) for f in candidates.families or ["full"]]
    )
    screened = predict(candidates, screeners)
    passed, failed = filters.passed(screened), ~screened.predicted
    kept = replace(screened, given=screened.given.reindex(columns=columns)).take(
        np.flatnonzero(passed | failed)
    )
    tally = Counter(
        read=len(screened),
        kept=int(passed.sum()),
        failed=int(failed.sum()),
        flagged=int(kept.added["flagged"].sum()),
    )
    frame = kept.frame()
    return csv_text(frame.iloc[:0]), csv_text(frame, header=False), tally


def screen(args: Namespace) -> None:
    filters = _settings(Filters, args)
    sources: list[Path | Request] = []
    for is_file, group in groupby(args.candidates, _is_file):
        items = list(group)
        sources += map(Path, items) if is_file else [Request.of(split_list("\n".join(items)))]
    files = [source for source in sources if isinstance(source, Path)]
    if args.output:
        _check_output(args.output, files + [args.model] * bool(args.model))
    streams = [_tables(source, args) for source in sources]
    heads = [next(stream, None) for stream in streams]
    if None in heads:
        raise InputError("A candidate is empty. Give a file, a formula such as Co2MnSi, or a pattern.")
    columns = list(dict.fromkeys(name for head in filter(None, heads) for name in head.columns))
    models: Predictor | Callable[[str], Predictor] = modelfile.load(args.model) if args.model else _bundled
    if args.scheduler and not args.model:  # workers get these very models, not ones that they fit themselves
        models = {family: _bundled(family) for family in RATIOS}.__getitem__

    def tables() -> Iterator[Table]:
        for head, stream in zip(filter(None, heads), streams, strict=True):
            for table in chain([head], stream):
                _say(*table.notes)
                yield table

    total = None if files else sum(len(source) for source in sources if isinstance(source, Request))
    tally: Counter[str] = Counter()
    with (
        atomic(args.output) if args.output else nullcontext(sys.stdout.buffer) as out,
        mapper(args.scheduler) as spread,
        tqdm(
            disable=False if total and total >= CHUNK else None,
            total=total,
            unit=" candidates",
            unit_scale=True,
            delay=2,
            leave=False,
            mininterval=1,
        ) as bar,
    ):
        for header, rows, counts in spread(partial(_screen_chunk, models, filters, columns), tables()):
            out.write((rows if tally else header + rows).encode())
            tally.update(counts)
            bar.update(counts["read"])
        out.flush()
    _say(
        f"Read {tally['read']:,}. Predicted and kept: {tally['kept']:,}, of which {tally['flagged']:,} "
        "are unlike the "
        f"training data. Without a prediction: {tally['failed']:,}. The note column gives reasons."
    )
