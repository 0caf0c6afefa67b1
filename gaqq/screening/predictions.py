"""Candidates and screeners -> the table of predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.materials.bundled import computed
from gaqq.materials.compounds import FAMILIES, Compounds
from gaqq.materials.crystals import lattice_constant
from gaqq.materials.families import LABELS, RATIOS
from gaqq.screening.calibration import Prediction, reconcile
from gaqq.screening.candidates import CHUNK, Candidates
from gaqq.screening.domain import join_notes
from gaqq.screening.progress import Progress
from gaqq.screening.screener import Screener
from gaqq.screening.study import Outline


@dataclass(frozen=True, eq=False)
class Screened:
    """`given` is the candidates' table and `added` the predictions, row for row."""

    outline: Outline
    given: pd.DataFrame
    added: pd.DataFrame
    compounds: Compounds | None
    texts: np.ndarray

    def __len__(self) -> int:
        return len(self.added)

    @property
    def predicted(self) -> np.ndarray:
        return (self.added["predicted_class"] != "").to_numpy()

    def take(self, rows: np.ndarray) -> "Screened":
        compounds = None if self.compounds is None else self.compounds.take(rows)
        return Screened(
            self.outline, self.given.iloc[rows], self.added.iloc[rows], compounds, self.texts[rows]
        )

    def spellings(self) -> list[str]:
        """Formulas in the user's own element order where they wrote them plainly, else in ours."""
        pairs = zip(self.texts, self.added["compound"], strict=True)
        return [text if sorted(text) == sorted(name) else name for text, name in pairs]

    def frame(self) -> pd.DataFrame:
        """Both side by side. A given column named like an added one is kept as "<name> (input)"."""
        names = {}
        for name in self.given.columns.intersection(self.added.columns):
            names[name] = f"{name} (input)"
            while names[name] in self.given.columns:
                names[name] += "+"
        return pd.concat([self.given.rename(columns=names), self.added], axis=1)


def features_of(candidates: Candidates, screener: Screener) -> tuple[np.ndarray, np.ndarray]:
    """The table's own columns that the model uses, (n, k), and a note a row."""
    training = screener.training
    if candidates.compounds is None and training.descriptors is not None:
        raise InputError(
            'The model needs formulas, and the candidates have none. Add a column named "formula".'
        )
    return screener.outline.encoder.transform(candidates.table, training.own_columns)


def screen(candidates: Candidates, screeners: Sequence[Screener]) -> Screened:
    """Each row goes to the first screener that covers its family. All screeners share one outline's columns."""
    outline, n = screeners[0].outline, len(candidates)
    q, K = len(outline.responses), len(outline.classes)
    own, cell_notes = features_of(candidates, screeners[0])
    compounds = candidates.compounds if screeners[0].training.descriptors else None
    result = Prediction(*(np.full((n, width), np.nan) for width in (q, q, q, K)))
    doubts, remarks = np.full((2, n), "", dtype=object)
    in_table, edge = np.full((n, q), np.nan), np.full(n, np.nan)
    waiting = np.isfinite(own).all(axis=1) & (True if compounds is None else compounds.valid)

    for screener in screeners:
        rows = np.flatnonzero(waiting & covers(screener, compounds))
        part = None if compounds is None else compounds.take(rows)
        if len(rows):
            prediction, doubts[rows] = _predict(screener, part, own[rows])
            for name in (f.name for f in fields(Prediction)):
                getattr(result, name)[rows] = getattr(prediction, name)
            if part is not None and screener.training.known is not None:
                in_table[rows] = screener.training.known.lookup(part)
            waiting[rows] = False
    for screener in screeners:
        members = candidates.members
        use = np.flatnonzero(waiting[members.owners] & covers(screener, members.compounds))
        if len(use):
            part, owners, weights = members.compounds.take(use), members.owners[use], members.weights[use]
            rows, prediction, doubts_of_rows, remarks_of_rows = _interpolate(
                screener, part, own[owners], owners, weights
            )
            for name in (f.name for f in fields(Prediction)):
                getattr(result, name)[rows] = getattr(prediction, name)
            doubts[rows], remarks[rows], waiting[rows] = doubts_of_rows, remarks_of_rows, False
            if outline.volume:
                edge[rows] = lattice_constant(
                    part.take(np.unique(owners, return_index=True)[1]), prediction.values[:, -1]
                )
    if waiting.any():
        families = RATIOS if outline.family else screeners[0].training.families
        names = ", ".join(LABELS[f] for f in families if f)
        remarks[waiting] = (
            f"Not of a family that the model covers: {names}, or a substitution on their sites."
        )

    added = _columns(result, outline)
    trained = ~np.isnan(in_table[:, 0])
    if compounds is not None:
        heusler = compounds.family_codes > 0
        if outline.volume:
            added["lattice_constant_predicted"] = np.where(
                heusler, lattice_constant(compounds, result.values[:, -1]), edge
            ).round(3)
        added["compound"] = compounds.names()
        added["family"] = np.array([LABELS.get(f, "") for f in FAMILIES], dtype=object)[
            compounds.family_codes
        ]
        added["valence_electrons"] = _valence(candidates, compounds)
        if outline.enthalpy:
            dft = computed(compounds)
            added |= {f"dft_{name}": dft[name].to_numpy() for name in ("enthalpy", "hull_distance")}
        if not outline.family:
            added |= {f"{name}_in_table": in_table[:, j] for j, name in enumerate(outline.responses)}
        added["in_training"] = trained
        remarks[trained] = "In the training data, so the prediction is optimistic."
    added["flagged"] = doubts != ""
    added["note"] = join_notes(
        cell_notes if compounds is None else join_notes(candidates.notes, cell_notes), remarks, doubts
    )
    given = candidates.table.frame
    return Screened(outline, given, pd.DataFrame(added, index=given.index), compounds, candidates.texts)


def screen_in_chunks(candidates: Candidates, screeners: Sequence[Screener], progress: Progress) -> Screened:
    """As `screen`, without holding every candidate's descriptors at once."""
    parts = []
    for start in range(0, len(candidates), CHUNK):
        progress.step(start / len(candidates), f"Screening {len(candidates):,} candidates")
        parts.append(screen(candidates.between(start, start + CHUNK), screeners))
    compounds = candidates.compounds if screeners[0].training.descriptors else None
    return Screened(
        parts[0].outline,
        candidates.table.frame,
        pd.concat([part.added for part in parts]),
        compounds,
        candidates.texts,
    )


def covers(screener: Screener, compounds: Compounds | None) -> np.ndarray:
    if compounds is None:
        return np.array(True)
    return np.isin(FAMILIES, screener.training.families)[compounds.family_codes]


def _predict(
    screener: Screener, compounds: Compounds | None, own: np.ndarray
) -> tuple[Prediction, np.ndarray]:
    training = screener.training
    X = training.matrix(compounds, dict(zip(training.own_columns, own.T, strict=True)))
    return screener.rule.predict(X, screener.outline), training.doubts(compounds, X)


def _interpolate(
    screener: Screener, members: Compounds, own: np.ndarray, owners: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, Prediction, list[str], list[str]]:
    """The substituted rows, the weighted means of their end members, and each row's doubts and remark."""
    each, doubts = _predict(screener, members, own)
    rows, starts = np.unique(owners, return_index=True)
    values, low, high, probabilities = (
        np.add.reduceat(weights[:, None] * getattr(each, f.name), starts) for f in fields(Prediction)
    )
    values = reconcile(values, Prediction(values, low, high, probabilities).codes, screener.outline)
    parts = np.array([f"{w:.0%} {name}" for w, name in zip(weights, members.names(), strict=True)])
    return (
        rows,
        Prediction(values, np.minimum(low, values), np.maximum(high, values), probabilities),
        [" ".join(dict.fromkeys(filter(None, group))) for group in np.split(doubts, starts[1:])],
        [
            f"Interpolated: {' + '.join(group)}, without any energy of mixing them."
            for group in np.split(parts, starts[1:])
        ],
    )


def _valence(candidates: Candidates, compounds: Compounds) -> np.ndarray:
    """Per formula unit; of a substituted compound, its end members' mean; of any other, none."""
    members = candidates.members
    counts = np.where(compounds.family_codes > 0, compounds.valence, np.nan)
    means = np.bincount(members.owners, members.weights * members.compounds.valence, len(counts))
    counts[members.owners] = means[members.owners].round(3)
    return counts


def _columns(result: Prediction, outline: Outline) -> dict[str, np.ndarray]:
    columns = {}
    for j, name in enumerate(outline.responses):
        for suffix, values in (("predicted", result.values), ("low", result.low), ("high", result.high)):
            columns[f"{name}_{suffix}"] = values[:, j]
    called = np.array(outline.classes, dtype=object)[result.codes]
    columns["predicted_class"] = np.where(np.isnan(result.values[:, 0]), "", called)
    return columns | {name: result.probabilities[:, k] for name, k in outline.probability_columns.items()}
