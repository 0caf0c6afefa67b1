"""Which rows of a study to hold out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaqq.errors import InputError
from gaqq.materials.compounds import scramble
from gaqq.screening.study import Study

_ROWS_FOR_ONE_SPLIT = 5000
_FEWEST_TRAINING_ROWS = 8
ONE_FIFTH, EACH_FIFTH = "a random fifth held out", "each fifth held out in turn"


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
            return cls(ONE_FIFTH, study, (np.flatnonzero(fifth == 0),))
        return cls(EACH_FIFTH, study, tuple(np.flatnonzero(fifth == i) for i in np.unique(fifth)))

    @classmethod
    def without_element(cls, study: Study, *symbols: str) -> "Split":
        """Every compound that holds all of these elements."""
        if study.compounds is None:
            raise InputError("Leaving an element out needs formulas. Use the random split.")
        held = np.all([study.compounds.holds([symbol]) for symbol in symbols], axis=0)
        description = f"every compound with {' and '.join(symbols)} held out"
        return cls(description, study, (np.flatnonzero(held),), at_random=False)

    @property
    def rows(self) -> np.ndarray:
        return np.concatenate(self.tests)

    def parts(self) -> Iterator[tuple[Study, Study]]:
        """For each group, the other rows and its own."""
        for test in self.tests:
            train = self.study.take(np.setdiff1d(np.arange(len(self.study)), test))
            sizes = np.bincount(train.codes, minlength=len(train.outline.classes))
            enough_answers = (~np.isnan(train.responses)).sum(axis=0).min() >= 3
            if (
                (sizes >= 2).sum() < 2
                or len(train) < _FEWEST_TRAINING_ROWS
                or not enough_answers
                or not len(test)
            ):
                raise InputError(
                    f"With {self.description}, too few rows of a class or response are left. Add some."
                )
            yield train, self.study.take(test)
