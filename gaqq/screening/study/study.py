"""A study: the rows to learn from, and what their columns mean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gaqq.materials.bundled import VALUES, phases
from gaqq.materials.compounds import Compounds, scramble
from gaqq.materials.families import LABELS
from gaqq.screening.study.outline import STABLE_BELOW, Outline

ROWS_PER_FAMILY = 10  # the fewest that a family is learned from
N_FOLDS = 5
_FEWEST_GROUPS = 20  # with fewer distinct rows, keeping equal ones together would leave folds empty


@dataclass(frozen=True, eq=False)
class Study:
    """The usable rows of a table, as arrays."""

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
            outline=self.outline,
            rows=self.rows[rows],
            compounds=None if self.compounds is None else self.compounds.take(rows),
            features={name: column[rows] for name, column in self.features.items()},
            responses=self.responses[rows],
            codes=self.codes[rows],
            orders=None if self.orders is None else self.orders[rows],
        )

    @cached_property
    def tickets(self) -> np.ndarray:
        """A random-looking number a row, which no answer affects.

        All rows of a composition share one. Without formulas, so do rows with equal features.
        """
        if self.compounds is not None:
            return self.compounds.keys
        numbers = self.rows
        if self.features:
            hashes = pd.util.hash_pandas_object(pd.DataFrame(self.features, copy=False), index=False)
            _, first, group = np.unique(hashes, return_index=True, return_inverse=True)
            if len(first) >= _FEWEST_GROUPS:
                numbers = self.rows[first][group]
        return scramble(numbers.astype(np.uint64))

    @property
    def folds(self) -> np.ndarray:
        return (self.tickets % N_FOLDS).astype(int)


def example_study(family: str, stable_below: float = STABLE_BELOW) -> Study:
    """The bundled compounds of one family: "full", "half" or "quaternary"."""
    compounds, frame = phases()
    rows = np.flatnonzero(compounds.in_family(family))
    responses = frame[VALUES].to_numpy()[rows]
    units = dict(zip(VALUES, ("eV/atom", "eV/atom", "Å³/atom"), strict=True))
    outline = Outline(
        name=f"{LABELS[family]} from OQMD",
        responses=tuple(VALUES),
        classes=("unstable", "stable"),
        has_stable=True,
        stable_below=stable_below,
        enthalpy="enthalpy",
        hull="hull_distance",
        volume="volume",
        units=units,
        family=family,
    )
    codes = (responses[:, 1] <= stable_below).astype(int)
    return Study(
        outline=outline,
        rows=np.arange(len(rows)) + 2,  # as in a CSV of them, under its header
        compounds=compounds.take(rows),
        features={},
        responses=responses,
        codes=codes,
    )
