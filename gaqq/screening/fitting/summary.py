"""All that tuning and calibration need of the training rows, in a form that adds up across chunks."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from gaqq.model.moments import Moments
from gaqq.screening.fitting.descriptors import soft_steps
from gaqq.screening.study import N_FOLDS, Outline


def _sample_size(width: int) -> int:
    return min(30_000, 4_000_000 // width)


@dataclass(frozen=True)
class Summary:
    """Each fold's moments, each column's range, and a sample of rows. Responses are the last columns.

    The sample is the rows with the lowest tickets, so it does not depend on how the table was chunked.
    """

    moments: tuple[Moments, ...]
    low: np.ndarray
    high: np.ndarray
    rows: np.ndarray
    codes: np.ndarray
    tickets: np.ndarray  # uint64; ticket % N_FOLDS is the row's fold

    @classmethod
    def of(
        cls,
        columns: list[np.ndarray],
        responses: np.ndarray,
        codes: np.ndarray,
        tickets: np.ndarray,
        n_classes: int,
        fitted: np.ndarray | None = None,
    ) -> "Summary":
        """`fitted` stands for the responses in the moments only: errors are measured on the true ones."""

        def gather(rows: np.ndarray, last: np.ndarray | None) -> np.ndarray:
            last = responses if last is None else last
            return np.array([column[rows] for column in (*columns, *last.T)], dtype=float).T

        every = [*columns, *responses.T]
        folds = [np.flatnonzero(tickets % N_FOLDS == fold) for fold in range(N_FOLDS)]
        drawn = np.argsort(tickets, kind="stable")[: _sample_size(len(every))]
        return cls(
            tuple(Moments.of(gather(rows, fitted), codes[rows], n_classes) for rows in folds),
            np.array([np.nanmin(column) for column in every], dtype=float),
            np.array([np.nanmax(column) for column in every], dtype=float),
            np.ascontiguousarray(gather(drawn, None)),
            codes[drawn],
            tickets[drawn],
        )

    def __add__(self, other: "Summary") -> "Summary":
        tickets = np.r_[self.tickets, other.tickets]
        drawn = np.argsort(tickets, kind="stable")[: _sample_size(len(self.low))]
        return Summary(
            tuple(map(add, self.moments, other.moments)),
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            np.vstack([self.rows, other.rows])[drawn],
            np.r_[self.codes, other.codes][drawn],
            tickets[drawn],
        )

    def select(self, columns: list[int]) -> "Summary":
        moments = tuple(each.select(columns) for each in self.moments)
        return replace(
            self, moments=moments, low=self.low[columns], high=self.high[columns], rows=self.rows[:, columns]
        )

    def without_sample(self) -> "Summary":
        return replace(self, rows=self.rows[:0], codes=self.codes[:0], tickets=self.tickets[:0])

    def without(self, fold: int | None = None) -> Moments:
        """The moments of all rows, or of all but one fold's."""
        return reduce(add, (each for i, each in enumerate(self.moments) if i != fold))

    def in_fold(self, fold: int) -> np.ndarray:
        return self.tickets % N_FOLDS == fold


@dataclass(frozen=True)
class NovelRows:
    """Training rows, described as if one of their elements had been absent from training."""

    rows: np.ndarray  # descriptors, then responses
    codes: np.ndarray

    @staticmethod
    def codes_of(responses: np.ndarray, outline: Outline) -> np.ndarray:
        """1 for the rows whose hull distance is within the outline's threshold, else 0."""
        assert outline.hull is not None
        distance = responses[:, outline.responses.index(outline.hull)] * outline.to_ev(outline.hull)
        return (distance <= outline.stable_below + 1e-9).astype(int)

    def at_threshold(self, names: tuple[str, ...], outline: Outline) -> "NovelRows":
        """With the classes and the soft labels of the outline's threshold."""
        columns = dict(zip(names, self.rows.T, strict=False))
        columns |= soft_steps(columns, outline)
        responses = self.rows[:, len(names) :]
        rows = np.column_stack([*(columns[name] for name in names), responses])
        return NovelRows(rows, self.codes_of(responses, outline))


@dataclass(frozen=True)
class CloseCalls:
    """Rows near the threshold that the sample lacks. It has too few of them to fix middling probabilities."""

    rows: np.ndarray  # descriptors only
    codes: np.ndarray
    sample_weights: np.ndarray  # so that the sample and these together stand for all rows

    @classmethod
    def of(
        cls,
        columns: list[np.ndarray],
        codes: np.ndarray,
        tickets: np.ndarray,
        close: np.ndarray,
        sampled: int,
    ) -> "CloseCalls":
        sample, rest = np.split(np.argsort(tickets, kind="stable"), [sampled])
        extra = rest[close[rest]][:sampled]
        have = np.bincount(close[np.r_[sample, extra]], minlength=2)
        weights = np.bincount(close, minlength=2) / np.maximum(have, 1)
        rows = np.array([column[extra] for column in columns], dtype=np.float32).T
        return cls(rows, codes[extra], np.where(close[sample], 1, weights[0] / weights[1]))
