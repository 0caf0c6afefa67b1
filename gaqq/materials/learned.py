"""Descriptors learned from the training compounds' own answers."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gaqq.materials.compounds import FAMILIES, Compounds
from gaqq.materials.kernel import TripleRidge, expand, read_off
from gaqq.materials.reference import reference_columns

HULL = "Hull of simpler phases"


@dataclass(frozen=True)
class Target:
    name: str
    values: np.ndarray
    ridge: float
    robust: int = 0


@dataclass(frozen=True)
class Surface:
    """One target over one family: linear in the reference columns, plus kernel ridge on what is left."""

    weights: np.ndarray  # the intercept first
    dual: np.ndarray  # empty for formulas of no family

    @cached_property
    def _cube(self) -> np.ndarray:
        return expand(self.dual)

    def __call__(self, elements: np.ndarray, reference: np.ndarray, family: str) -> np.ndarray:
        linear = self.weights[0] + reference @ self.weights[1:]
        return linear + read_off(self._cube, elements, family) if self.dual.size else linear


def _surface(ridge: TripleRidge | None, reference: np.ndarray, rows: np.ndarray, target: Target) -> Surface:
    values = target.values[rows]
    centre, spread = reference.mean(axis=0), reference.std(axis=0) + 1e-3
    scaled = (reference - centre) / spread
    slopes = np.linalg.solve(scaled.T @ scaled + 3 * np.eye(len(spread)), scaled.T @ values) / spread
    weights = np.r_[values.mean() - centre @ slopes, slopes]
    left = values - weights[0] - reference @ slopes
    return Surface(weights, ridge.fit(left, target.ridge, target.robust) if ridge else np.zeros(0))


Surfaces = dict[str, dict[str, Surface]]
"""Family -> column name -> surface."""


def learn(
    compounds: Compounds, targets: list[Target], folds: list[np.ndarray], progress: Callable[[float], None]
) -> tuple[Surfaces, dict[str, np.ndarray]]:
    """Fit on each mask of `folds` in turn. Returns the last one's surfaces, and the rows' own columns.

    Those come from the fit that left the row out, or they would know its answer.
    """
    surfaces: Surfaces = {}
    columns = {HULL: np.zeros(len(compounds))}
    columns |= {target.name: np.full(len(compounds), target.values.mean()) for target in targets}
    done = 0.0
    for family in FAMILIES[np.unique(compounds.family_codes)]:
        rows = np.flatnonzero(compounds.in_family(family))
        reference = reference_columns(compounds.take(rows), family)
        columns[HULL][rows] = reference[:, 0]
        trainings = [train[rows] for train in folds if train[rows].any()]
        fit = partial(
            _fit_fold,
            family,
            compounds.elements[rows],
            reference,
            [replace(t, values=t.values[rows]) for t in targets],
        )
        pool = ThreadPoolExecutor(2)
        try:
            for train, (fitted, held_out) in zip(trainings, pool.map(fit, trainings), strict=True):
                surfaces[family] = fitted
                for name, values in held_out.items():
                    columns[name][rows[~train]] = values
                done += len(rows) / len(compounds) / len(trainings)
                progress(done)
        finally:
            pool.shutdown(cancel_futures=True)
    return surfaces, columns


def _fit_fold(
    family: str, elements: np.ndarray, reference: np.ndarray, targets: list[Target], train: np.ndarray
) -> tuple[dict[str, Surface], dict[str, np.ndarray]]:
    """Surfaces from the `train` rows, and their values at the others."""
    ridge = TripleRidge(elements[train], family) if family else None
    fitted = {target.name: _surface(ridge, reference[train], train, target) for target in targets}
    held_out = (
        {} if train.all() else {n: s(elements[~train], reference[~train], family) for n, s in fitted.items()}
    )
    return fitted, held_out


def apply(surfaces: Surfaces, compounds: Compounds) -> dict[str, np.ndarray]:
    """The learned columns of new compounds; NaN for a family that training lacked."""
    columns: dict[str, np.ndarray] = {}
    for family, fitted in surfaces.items():
        rows = compounds.in_family(family)
        part = compounds.take(rows)
        reference = reference_columns(part, family)
        values = {HULL: reference[:, 0]} | {n: s(part.elements, reference, family) for n, s in fitted.items()}
        for name, column in values.items():
            columns.setdefault(name, np.full(len(compounds), np.nan))[rows] = column
    return columns
