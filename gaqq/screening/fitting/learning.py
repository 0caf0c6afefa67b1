"""Learning descriptors from a study's own answers, such that no row's columns know its answer.

Kernel surfaces come first, and trees then learn what those miss. The trees for one fold are grown on
surface values from fits that lacked that fold too; otherwise its answers would reach them second-hand.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from gaqq.materials.compounds import FAMILIES, scramble
from gaqq.materials.elemental import shared_family
from gaqq.materials.ridge import TripleRidge
from gaqq.screening.fitting import trees
from gaqq.screening.fitting.descriptors import (
    Boosted,
    Columns,
    Descriptors,
    OutOfFold,
    Rows,
    soft_labels,
    stacked,
)
from gaqq.screening.fitting.surfaces import Sites, Surface, coarsened
from gaqq.screening.fitting.targets import KernelTarget, TreeTarget, kernel_targets, tree_targets
from gaqq.screening.progress import Progress
from gaqq.screening.study import N_FOLDS, ROWS_PER_FAMILY, Study

T = TypeVar("T")
_THREADS = 2
_STEPS_PER_SPREAD = 1000  # how finely learned values are stored
_LINEAR_RIDGE = 3  # in rows
_ROWS_FOR_NEW_ELEMENTS = 500  # in a smaller table, every fold is full of elements that the others hardly have
_MOST_TREE_ROWS = 70_000
_BORROWED_REACH = 5  # median differences
_MOST_HELD_OUT = 0.7  # of the rows
_NOVEL_GROUPS = 2
_ELEMENTS_PER_HELD_OUT = 14
_MOST_NOVEL_ROWS = 1500  # from each group


@dataclass(frozen=True)
class Learned:
    """The recipe, and the study's own columns under it."""

    descriptors: Descriptors
    columns: Columns
    novel_rows: np.ndarray  # positions of some rows, and
    novel_columns: Columns  # their columns from fits that lacked one of their elements


def can_learn(study: Study) -> bool:
    """Kernel surfaces apply where most rows are Heusler compounds, and no kind has only a few."""
    if study.compounds is None:
        return False
    sizes = np.bincount(study.compounds.family_codes)
    return bool(sizes[0] <= len(study) / 2 and sizes[sizes > 0].min() >= ROWS_PER_FAMILY // 2)


def unlearned(study: Study, readable: bool = False) -> Descriptors:
    """The recipe of the paper's form: elemental columns and the table's own."""
    if study.compounds is None:
        return Descriptors(formulas=False, readable=readable)
    family = shared_family(study.compounds)
    return Descriptors(formulas=True, family=family, readable=readable, by_order=study.orders is not None)


def fit_descriptors(study: Study, borrow: bool, progress: Progress) -> Learned:
    """Learn surfaces and trees for the study's responses and class."""
    outline, rows, folds = study.outline, Rows.of(study), study.folds
    recipe = replace(unlearned(study), borrowed=borrow, own=tuple(study.features))
    families = []
    if study.compounds is not None and can_learn(study):
        families = list(FAMILIES[np.unique(study.compounds.family_codes)])
    fixed, sites = recipe.fixed(rows, outline, families)
    kernels = _Kernels(sites, kernel_targets(study, fixed) if families else [], fixed)
    groups = _element_groups(study)

    pairs = list(combinations(range(N_FOLDS), 2))
    trainings = [*(folds != k for k in range(N_FOLDS)), *(~np.isin(folds, pair) for pair in pairs)]
    trainings += [~group for group in groups]
    fits = _side_by_side(kernels.fitted, trainings, progress, "Learning descriptors from the compounds", 0)
    without = dict(zip([*((k, k) for k in range(N_FOLDS)), *pairs], fits, strict=False))

    def lacking(fold: int | None) -> Columns:
        """Surface values from fits that lacked each row's own fold, and this one."""
        values = {target.name: np.zeros(len(study)) for target in kernels.targets}
        for own in range(N_FOLDS):
            other = own if fold is None else fold
            for name, column in without[min(own, other), max(own, other)].items():
                values[name][folds == own] = column[folds == own]
        return values

    learned = lacking(None)
    tree_inputs = tuple(recipe.for_trees(fixed | learned, outline))
    plans = [(folds != k, lacking(k)) for k in range(N_FOLDS)]
    for group, fit in zip(groups, fits[len(without) :], strict=True):
        plans.append((~group, {name: np.where(group, fit[name], learned[name]) for name in learned}))
    plans.append((np.ones(len(study), bool), learned))

    def boost(plan: tuple[np.ndarray, Columns]) -> tuple[dict[str, Boosted], Columns]:
        """Trees grown on the training rows, and all learned columns of the others."""
        train, surface_values = plan
        inputs = recipe.for_trees(fixed | surface_values, outline)
        X = stacked(inputs, tree_inputs)
        targets = [] if trees.obstacle() else tree_targets(study, inputs, train)
        grown = {target.name: _boosted(target, inputs, X, train, study.tickets) for target in targets}
        others = {name: column[~train] for name, column in inputs.items()}
        values = {name: others[name] for name in surface_values}
        return grown, values | {name: boosted(others, X[~train]) for name, boosted in grown.items()}

    results = _side_by_side(boost, plans, progress, "Growing trees on what is left to learn", 0.5)
    boosted = results[-1][0]
    learned |= {name: np.zeros(len(study)) for name in boosted}
    for k in range(N_FOLDS):
        for name in boosted:
            learned[name][folds == k] = results[k][1][name]

    recipe = replace(
        recipe,
        surfaces=kernels.surfaces(),
        offsets={target.name: target.offset for target in kernels.targets if target.offset},
        tree_inputs=tree_inputs if boosted else (),
        boosted=boosted,
        out_of_fold=_stored(rows.keys(recipe.own), learned) if learned else None,
    )
    novel_rows, novel = _novel(study, groups, [values for _, values in results[N_FOLDS:-1]])
    novel = {name: column[novel_rows] for name, column in (fixed | learned).items()} | novel
    return Learned(recipe, recipe.columns(rows, outline), novel_rows, novel | soft_labels(novel, outline))


class _Kernels:
    """Fits every kernel target, family by family, on any part of a study."""

    def __init__(
        self, sites: dict[str, tuple[np.ndarray, Sites]], targets: list[KernelTarget], fixed: Columns
    ) -> None:
        self.targets, self._sites = targets, sites
        self._offsets = {t.name: fixed.get(t.offset, np.zeros(len(t.values))) for t in targets}
        self._ridges = {
            family: TripleRidge(found.elements, found.layout)
            for family, (_, found) in sites.items()
            if found.layout
        }

    def fitted(self, train: np.ndarray) -> Columns:
        """Each target's values at all rows, from a fit to the rows of the mask."""
        columns = {name: offset.astype(float) for name, offset in self._offsets.items()}
        for family, (members, found) in self._sites.items():
            for target in self.targets:
                weights, use, left = self._linear(family, target, train)
                values = weights[0] + found.reference @ weights[1:]
                if family and use.any():
                    values += self._ridges[family].fitted(use, left, target.ridge, target.robust)
                columns[target.name][members] += values
        return columns

    def surfaces(self) -> dict[str, dict[str, Surface]]:
        """The fits to all rows."""
        return {family: {t.name: self._surface(family, t) for t in self.targets} for family in self._sites}

    def _surface(self, family: str, target: KernelTarget) -> Surface:
        weights, use, left = self._linear(family, target, np.ones(len(target.values), bool))
        if not family:
            return Surface.of(weights, np.zeros(0, np.int16), np.zeros((0, 0, 0)))
        ridge = self._ridges[family]
        cube = np.zeros((len(ridge.present),) * 3)
        if use.any():
            cube = ridge.cube(use, left, target.ridge, target.robust)
        exact = Surface.of(weights, ridge.present, cube)
        half, step = coarsened(exact.half, np.nanstd(target.values) / _STEPS_PER_SPREAD)
        return replace(exact, half=half, step=step)

    def _linear(
        self, family: str, target: KernelTarget, train: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Weights of the reference columns, the family's rows that they come from, and what is left there."""
        members, found = self._sites[family]
        values = target.values - self._offsets[target.name]
        known = train & ~np.isnan(values)
        use, slopes = known[members], np.zeros(found.reference.shape[1])
        if not use.any():
            return np.r_[values[known].mean() if known.any() else 0, slopes], use, np.zeros(0)
        values, reference = values[members][use], found.reference[use]
        if target.offset:  # the difference from OQMD is small, but for a few rows of another structure
            weights = np.r_[np.median(values), slopes]
            reach = _BORROWED_REACH * np.median(np.abs(values - weights[0]))
            return weights, use, (values - weights[0]).clip(-reach, reach)
        centre, spread = reference.mean(axis=0), reference.std(axis=0) + 1e-3
        scaled = (reference - centre) / spread
        gram = scaled.T @ scaled + _LINEAR_RIDGE * np.eye(len(spread))
        slopes = np.linalg.solve(gram, scaled.T @ values) / spread
        weights = np.r_[values.mean() - centre @ slopes, slopes]
        return weights, use, values - weights[0] - reference @ slopes


def _boosted(
    target: TreeTarget, inputs: Columns, X: np.ndarray, train: np.ndarray, tickets: np.ndarray
) -> Boosted:
    """Trees on what the start column misses, scaled so that units do not matter."""
    left = target.values - inputs.get(target.start, 0.0)
    use = train & ~np.isnan(left)
    if use.sum() < 2:  # a response that only this fold has
        use, left = train, np.zeros(len(left))
    centre, scale = 0.0, 1.0
    if target.settings["objective"] != "binary":
        centre = float(np.median(left[use]))
        scale = float(np.abs(left[use] - centre).mean()) or 1.0
    if use.sum() > _MOST_TREE_ROWS:  # more would take longer, and add little to the kernel
        use = use & (tickets <= np.sort(tickets[use])[_MOST_TREE_ROWS])
    forest = trees.grow(X[use], ((left[use] - centre) / scale).round(6), target.settings)
    return Boosted(forest, target.start, centre, scale)


def _side_by_side(
    work: Callable[[Any], T], items: Iterable[Any], progress: Progress, text: str, start: float
) -> list[T]:
    """`work` on each item, on threads. It takes up half of the progress, from `start`."""
    items, results = list(items), []
    progress.step(start, text)
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for result in pool.map(work, items):
            results.append(result)
            progress.step(start + 0.5 * len(results) / len(items), text)
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def _stored(keys: np.ndarray, learned: Columns) -> OutOfFold:
    keys, first = np.unique(keys, return_index=True)
    coarse = [coarsened(column[first], column.std() / _STEPS_PER_SPREAD) for column in learned.values()]
    return OutOfFold(keys, np.array([values for values, _ in coarse]), np.array([step for _, step in coarse]))


def _element_groups(study: Study) -> list[np.ndarray]:
    """Masks of the rows that hold one of a few elements, to be held out as if those were new."""
    if study.compounds is None or len(study) < _ROWS_FOR_NEW_ELEMENTS:
        return []
    elements = study.compounds.elements
    counts = np.bincount(elements.ravel())
    counts[0] = 0
    usable = np.flatnonzero((counts > 0) & (counts < len(study) / 3))
    drawn = usable[np.argsort(scramble(usable.astype(np.uint64)))]
    size = max(1, len(drawn) // _ELEMENTS_PER_HELD_OUT)
    groups: list[Any] = [
        np.isin(elements, drawn[g * size : (g + 1) * size]).any(axis=1) for g in range(_NOVEL_GROUPS)
    ]
    return [group for group in groups if 0 < group.sum() < _MOST_HELD_OUT * len(study)]


def _novel(study: Study, groups: list[np.ndarray], values: list[Columns]) -> tuple[np.ndarray, Columns]:
    """A sample of each group's rows, and their learned columns from the fit without that group."""
    if not groups:
        return np.zeros(0, int), {}
    drawn = [np.argsort(study.tickets[group], kind="stable")[:_MOST_NOVEL_ROWS] for group in groups]
    rows = np.concatenate([np.flatnonzero(group)[some] for group, some in zip(groups, drawn, strict=True)])
    pairs = list(zip(values, drawn, strict=True))
    return rows, {name: np.concatenate([each[name][some] for each, some in pairs]) for name in values[0]}
