"""Held-out predictions: the whole fit is repeated without the rows that it is then scored on."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaqq.errors import InputError
from gaqq.evaluation import boosting, rivals
from gaqq.evaluation.metrics import Outcome
from gaqq.materials.compounds import scramble
from gaqq.materials.elemental import elemental, shared_family
from gaqq.screening.fitting.calibration import Prediction
from gaqq.screening.fitting.predictor import GRID_SIZE, Predictor, fit
from gaqq.screening.progress import SILENT, Part, Progress
from gaqq.screening.storage.archive import pack, unpack
from gaqq.screening.storage.cache import cached
from gaqq.screening.study import Study

MEAN = "Predict the mean"
_ROWS_FOR_ONE_SPLIT = 5000


@dataclass(frozen=True)
class Split:
    """Groups of rows, each held out in turn."""

    description: str
    study: Study
    tests: tuple[np.ndarray, ...]
    at_random: bool = True

    @classmethod
    def random(cls, study: Study, seed: int = 0) -> "Split":
        """A fifth of the compositions; in a small study, where that would be noisy, each fifth in turn."""
        fifth = scramble(study.tickets + np.uint64(seed + 1)) % 5
        if len(study) > _ROWS_FOR_ONE_SPLIT:
            return cls("a random fifth held out", study, (np.flatnonzero(fifth == 0),))
        tests = tuple(np.flatnonzero(fifth == i) for i in np.unique(fifth))
        return cls("each fifth held out in turn", study, tests)

    @classmethod
    def without_element(cls, study: Study, *symbols: str) -> "Split":
        """Every compound that holds all of these elements."""
        if study.compounds is None:
            raise InputError("Leaving an element out needs formulas. Use the random split.")
        held = np.all([study.compounds.holds([symbol]) for symbol in symbols], axis=0)
        return cls(
            f"every compound with {' and '.join(symbols)} held out", study, (np.flatnonzero(held),), False
        )

    @property
    def rows(self) -> np.ndarray:
        return np.concatenate(self.tests)

    def parts(self) -> Iterator[tuple[Study, Study]]:
        for test in self.tests:
            train = self.study.take(np.setdiff1d(np.arange(len(self.study)), test))
            sizes = np.bincount(train.codes, minlength=len(train.outline.classes))
            if sizes.min() < 2 or len(train) < 8 or not len(test):
                raise InputError(
                    f"With {self.description}, too few rows of a class are left. Add rows of it."
                )
            yield train, self.study.take(test)


def _outcome(truth: np.ndarray, codes: np.ndarray, p: Prediction) -> Outcome:
    return Outcome(truth, codes, p.values[:, 0], p.codes, p.probabilities, p.low[:, 0], p.high[:, 0])


def joined(outcomes: list[Outcome]) -> Outcome:
    names = [name for name, value in vars(outcomes[0]).items() if value is not None]
    return Outcome(**{name: np.concatenate([getattr(o, name) for o in outcomes]) for name in names})


def validate(
    split: Split,
    plain: bool = False,
    penalties: tuple[float, float] | None = None,
    progress: Progress = SILENT,
) -> Outcome:
    """GAQQ's predictions. Penalties are searched for within each training part, unless given."""

    def run(progress: Progress) -> Outcome:
        outcomes, n = [], len(split.tests)
        # Five searches instead of one are made on a coarser grid.
        grid = ([penalties[0]], [penalties[1]]) if penalties else GRID_SIZE if n == 1 else GRID_SIZE // 2
        for i, (train, test) in enumerate(split.parts()):
            stretch = Part(
                progress, i / n, (i + 1) / n, "Fitting again without the held-out rows, for a stricter check"
            )
            prediction = fit(train, plain=plain, grid=grid, progress=stretch).predict_study(test)
            outcomes.append(_outcome(test.responses[:, 0], test.codes, prediction))
        return joined(outcomes)

    return run(progress) if penalties else _kept(split, "plain" if plain else "learned", run, progress)


def cross_validated(screener: Predictor) -> Outcome:
    """A model's own out-of-fold predictions. They chose its penalties, so they flatter it a little."""
    summary = screener.training.summary
    return _outcome(summary.rows[:, len(screener.training.columns)], summary.codes, screener.out_of_fold)


def mean_baseline(split: Split) -> Outcome:
    """The training mean and the commonest class for every row."""
    outcomes = []
    for train, test in split.parts():
        n, K = len(test), len(train.outline.classes)
        values, codes = (
            np.full(n, train.responses[:, 0].mean()),
            np.full(n, np.bincount(train.codes).argmax()),
        )
        outcomes.append(Outcome(test.responses[:, 0], test.codes, values, codes, np.full((n, K), 1 / K)))
    return joined(outcomes)


def _plain_columns(study: Study, family: str) -> np.ndarray:
    columns = {} if study.compounds is None else elemental(study.compounds, family)
    return np.array([*columns.values(), *study.features.values()], dtype=float).T


def _family(study: Study) -> str:
    return "" if study.compounds is None else shared_family(study.compounds)


def obstacle(name: str, study: Study) -> str | None:
    """Why this rival cannot run on the study in reasonable time, if it cannot."""
    width, K = _plain_columns(study.take(np.arange(1)), _family(study)).shape[1], len(study.outline.classes)
    if name != boosting.NAME:
        return rivals.obstacle(name, int(0.8 * len(study)), width, K)
    return "Too many columns and classes for 600 trees each." if width * K > 3000 else None


def rival(name: str, split: Split, progress: Progress = SILENT) -> Outcome:
    """Boosting or one of the paper's rivals, on the elemental and the table's own columns."""

    def run(progress: Progress) -> Outcome:
        outcomes, family = [], _family(split.study)
        for i, (train, test) in enumerate(split.parts()):
            progress.step(i / len(split.tests), f"Fitting the baseline: {name}")
            method = boosting.Boosting() if name == boosting.NAME else rivals.RIVALS[name]()
            method.fit(_plain_columns(train, family), train.responses[:, 0], train.codes)
            X = _plain_columns(test, family)
            outcomes.append(
                Outcome(
                    test.responses[:, 0],
                    test.codes,
                    method.predict(X),
                    method.predict_class(X),
                    method.decision_function(X),
                )
            )
        return joined(outcomes)

    return _kept(split, name.split()[-1], run, progress)


def _kept(split: Split, method: str, run: Callable[[Progress], Outcome], progress: Progress) -> Outcome:
    """Results on the bundled data come from the disk when they can."""
    outline = split.study.outline
    if not outline.family:
        return run(progress)

    def dumps(outcome: Outcome) -> bytes:
        return pack({}, {name: array for name, array in vars(outcome).items() if array is not None})

    def load(path: Path) -> Outcome:
        return Outcome(**unpack(path)[1])

    rows = zlib.crc32(split.study.rows.tobytes() + split.rows.tobytes())
    return cached(
        "scores", f"{outline.family}-{outline.stable_below:g}-{rows:x}-{method}", run, dumps, load, progress
    )
