"""A study's columns and their moments: all that is fixed before any penalty is chosen."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gaqq.errors import InputError
from gaqq.materials.compounds import FAMILIES, Compounds
from gaqq.screening.fitting import borrowing
from gaqq.screening.fitting.descriptors import (
    IMPLIED,
    SOFT_LABEL,
    Columns,
    Descriptors,
    Rows,
    boosted_name,
    learned_name,
)
from gaqq.screening.fitting.domain import Known, join_notes, range_doubts, row_lookup
from gaqq.screening.fitting.summary import CloseCalls, NovelRows, Summary
from gaqq.screening.study import N_FOLDS, Outline, Study, example_study
from gaqq.tables.wording import quoted

_REACH = 3  # median misses
_ROWS_PER_SLOPE = 10
_REWEIGHTINGS = 6


@dataclass(frozen=True, eq=False)
class Training:
    outline: Outline
    columns: tuple[str, ...]  # the descriptors in use, in the model's order
    own_columns: tuple[str, ...]  # the table's features that candidates must bring
    dropped: dict[str, str]  # descriptor -> "constant" or "dependent"
    summary: Summary
    recipe: Descriptors
    known: Known | None = None  # with formulas
    close: CloseCalls | None = None
    novel: NovelRows | None = None
    unseen: bool = True  # whether a training row gets its out-of-fold answer; not so in format 1

    @property
    def uses_formulas(self) -> bool:
        return self.recipe.formulas

    @property
    def learned(self) -> bool:
        return bool(self.recipe.learned_names)

    @property
    def families(self) -> list[str]:
        """Those whose formulas it can describe, with "" for formulas of no Heusler family."""
        if not self.uses_formulas:
            return []
        if self.recipe.family:
            return [self.recipe.family]
        return list(self.recipe.surfaces or FAMILIES)

    @cached_property
    def with_sample(self) -> "Training":
        """Itself with a sample of rows. A file leaves out that of a bundled family, which is made again."""
        if len(self.summary.rows):
            return self
        return self.on(example_study(self.outline.family, self.outline.stable_below))

    def on(self, study: Study) -> "Training":
        """The same recipe and columns on its own rows, whose classes may have changed."""
        columns = self.recipe.columns(Rows.of(study), study.outline)
        summary = summarise(study, columns, self.columns)
        novel = self.novel
        if study.outline.stable_below != self.outline.stable_below and novel is not None:
            novel = novel.at_threshold(self.columns, study.outline)
        close = close_calls(study, columns, self.columns, summary)
        return replace(self, outline=study.outline, summary=summary, close=close, novel=novel)

    def dropped_notices(self) -> list[str]:
        """A line on the table's own columns that were left out, for each reason."""
        reasons = {"constant": "the same in every row", "dependent": "an exact combination of other columns"}
        own, lines = self.outline.encoder.names, []
        for kind, why in reasons.items():
            names = [name for name, found in self.dropped.items() if found == kind and name in own]
            if names:
                lines.append(f"Left out {quoted(names, 12)}: {why}.")
        return lines

    def matrix(
        self, compounds: Compounds | None, own: np.ndarray, orders: np.ndarray | None = None
    ) -> np.ndarray:
        """(n, columns) for new rows; `own` is (n, own_columns)."""
        rows = Rows(
            compounds if self.uses_formulas else None,
            dict(zip(self.own_columns, own.T, strict=True)),
            orders if self.recipe.by_order else None,
        )
        columns = self.recipe.columns(rows, self.outline)
        return np.array([columns[name] for name in self.columns], dtype=float).T

    def seen(
        self, compounds: Compounds | None, X: np.ndarray, orders: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """For rows that training had, by formula or else by features: their responses (n, q) and fold (n,).

        Other rows get NaN and -1.
        """
        if self.known is not None and compounds is not None:
            responses = self.known.lookup(Rows(compounds, {}, orders).keys(()))
            folds = (compounds.keys % N_FOLDS).astype(int)
        else:
            m, sample = len(self.columns), self.summary
            own = [j for j, name in enumerate(self.columns) if name in self.own_columns]
            answers = np.column_stack([sample.rows[:, m:], sample.tickets % N_FOLDS])
            found = row_lookup(X[:, own], sample.rows[:, own], answers)
            responses, folds = found[:, :-1], np.nan_to_num(found[:, -1]).astype(int)
        return responses, np.where(np.isnan(responses[:, 0]), -1, folds)

    def had_order(self, compounds: Compounds, orders: np.ndarray) -> np.ndarray:
        """Whether a table by order had rows of each compound's family in this order."""
        assert self.known is not None
        return self.known.orders[compounds.family_codes, orders] > 0

    def doubts(self, compounds: Compounds | None, X: np.ndarray) -> np.ndarray:
        """For each new row, why it is unlike the training rows, or ""."""
        m = len(self.columns)
        notes = range_doubts(X, self.summary.low[:m], self.summary.high[:m], np.array(self.columns))
        if self.known is None or compounds is None:
            return notes
        if self.recipe.borrowed:
            notes = join_notes(borrowing.doubts(compounds), notes)
        return join_notes(self.known.doubts(compounds), notes)


@cache
def known_example(family: str) -> Known:
    """The compounds of a bundled family."""
    return Known.of(example_study(family))


def chosen_columns(recipe: Descriptors, columns: Columns, study: Study) -> list[str]:
    """The columns for GAQQ. Of dependent ones the later go, so those that any candidate has come first.

    Learned columns have seen every elemental one, and leave GAQQ nothing to gain from those.
    """
    if not recipe.surfaces:
        return list(columns)
    kind = "boosted" if recipe.boosted else "learned"
    starts = (kind.capitalize(), f"{IMPLIED} {kind}", "Is ")
    ours = [name for name in columns if name not in study.features]
    steps = [name for name in ours if name.startswith(f"{SOFT_LABEL} {kind}") and name.endswith("broad")]
    names = [learned_name(study.outline.responses[0]), *(n for n in ours if n.startswith(starts)), *steps]
    return [name for name in dict.fromkeys([*names, *study.features]) if name in columns]


def training_of(study: Study, recipe: Descriptors, columns: Columns) -> Training:
    """From the study's columns under this recipe."""
    names = chosen_columns(recipe, columns, study)
    summary = summarise(study, columns, tuple(names))
    training = without_redundant(study.outline, names, list(study.features), summary, recipe)
    return replace(
        training,
        known=None if study.compounds is None else Known.of(study),
        close=close_calls(study, columns, training.columns, summary),
    )


def without_redundant(
    outline: Outline, names: list[str], own: list[str], summary: Summary, recipe: Descriptors | None = None
) -> Training:
    """Dependent columns would send BIC to minus infinity, so they go before the search."""
    recipe = recipe or Descriptors(formulas=False)
    redundant = summary.without().redundant(len(outline.responses))
    kept = [i for i in range(len(summary.low)) if i not in redundant]
    columns = tuple(names[i] for i in kept[: -len(outline.responses)])
    if not columns:
        raise InputError("Every feature column is constant. Add a column that varies, or a formula column.")
    return Training(
        outline=outline,
        columns=columns,
        own_columns=tuple(name for name in own if name in columns or name in recipe.own),
        dropped={names[i]: reason for i, reason in redundant.items()},
        summary=summary.select(kept),
        recipe=recipe,
    )


def summarise(study: Study, columns: Columns, names: tuple[str, ...]) -> Summary:
    """The moments and the sample of these columns."""
    chosen, K = [columns[name] for name in names], len(study.outline.classes)
    return Summary.of(chosen, study.responses, study.codes, study.tickets, K, tamed(study, columns))


def tamed(study: Study, columns: Columns) -> np.ndarray:
    """The responses as the moments take them: each within reach of its learned column, and none missing.

    A few failed DFT runs miss by whole eV, and a Gaussian fit would bend every prediction towards them.
    A missing response is taken at its learned value, or without one at the mean.
    """
    outline, responses = study.outline, study.responses.copy()
    expected = {
        name: columns.get(boosted_name(name), columns.get(learned_name(name))) for name in outline.responses
    }
    if outline.hull is not None:
        for source in ("learned hull", "boosted distance", "boosted hull"):
            if f"{IMPLIED} {source}" in columns:
                expected[outline.hull] = columns[f"{IMPLIED} {source}"] / outline.to_ev(outline.hull)
    for name, column in zip(outline.responses, responses.T, strict=True):
        centre, missing = expected[name], np.isnan(column)
        if centre is None:
            column[missing] = np.nanmean(column)
            continue
        if study.features and (~missing).sum() >= _ROWS_PER_SLOPE * (len(study.features) + 2):
            centre = _with_features(centre, study, column)
        reach = _REACH * np.nanmedian(np.abs(column - centre))
        if reach:
            column[:] = column.clip(centre - reach, centre + reach)
        column[missing] = centre[missing]
    return responses


def _with_features(learned: np.ndarray, study: Study, response: np.ndarray) -> np.ndarray:
    """The best line through a learned column and the table's own, with Huber's weights.

    Trees follow a straight line poorly, and a response must not be pulled towards their steps.
    """
    terms = np.column_stack([learned, *study.features.values()])
    terms = np.column_stack(
        [(terms - terms.mean(axis=0)) / (terms.std(axis=0) + 1e-150), np.ones(len(terms))]
    )
    known = ~np.isnan(response)
    A, b, weights = terms[known], response[known], np.ones(known.sum())
    for _ in range(_REWEIGHTINGS):
        slopes = np.linalg.lstsq(A.T * weights @ A, A.T @ (weights * b))[0]
        misses = np.abs(b - A @ slopes)
        weights = 1 / np.maximum(misses / (np.median(misses) + 1e-150), 1)
    return terms @ slopes


def close_calls(
    study: Study, columns: Columns, names: tuple[str, ...], summary: Summary
) -> CloseCalls | None:
    """The rows beyond the sample that the learned columns put near the stability threshold, if any."""
    soft = [c for name, c in columns.items() if name.startswith(f"{SOFT_LABEL} boosted") and "broad" in name]
    if not soft or len(study) <= len(summary.rows):
        return None
    near = np.abs(np.mean(soft, axis=0) - 0.5) < 0.45
    if not near.any():
        return None
    return CloseCalls.of(
        [columns[name] for name in names], study.codes, study.tickets, near, len(summary.rows)
    )
