"""Candidates and screeners -> the table of predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.materials.bundled import computed
from gaqq.materials.compounds import FAMILIES, Compounds
from gaqq.materials.crystals import lattice_constant
from gaqq.materials.families import LABELS, RATIOS
from gaqq.screening.fitting.calibration import Prediction, reconcile
from gaqq.screening.fitting.domain import join_notes
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.predicting.candidates import CHUNK, Candidates, Members
from gaqq.screening.progress import Progress
from gaqq.screening.study import Outline


@dataclass(frozen=True, eq=False)
class Screened:
    """`given` is the candidates' table and `added` the predictions, row for row."""

    outline: Outline
    given: pd.DataFrame
    added: pd.DataFrame
    compounds: Compounds | None
    texts: np.ndarray
    sought: int = -1  # the class to rank by

    def __len__(self) -> int:
        return len(self.added)

    @property
    def predicted(self) -> np.ndarray:
        return (self.added["predicted_class"] != "").to_numpy()

    @property
    def chance(self) -> np.ndarray:
        """The probability of the class sought."""
        return self.added[list(self.outline.probability_columns)[self.sought]].to_numpy()

    def take(self, rows: np.ndarray) -> "Screened":
        compounds = None if self.compounds is None else self.compounds.take(rows)
        return replace(
            self,
            given=self.given.iloc[rows],
            added=self.added.iloc[rows],
            compounds=compounds,
            texts=self.texts[rows],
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


def features_of(candidates: Candidates, screener: Predictor) -> tuple[np.ndarray, np.ndarray]:
    """The table's own columns that the model uses, (n, k), and a note a row."""
    training = screener.training
    if candidates.compounds is None and training.descriptors is not None:
        raise InputError(
            'The model needs formulas, and the candidates have none. Add a column named "formula".'
        )
    return screener.outline.encoder.transform(candidates.table, training.own_columns)


class _Answers:
    """Arrays over all candidates, filled in as each screener answers for its share."""

    def __init__(self, n: int, outline: Outline) -> None:
        q, K = len(outline.responses), len(outline.classes)
        self.prediction = Prediction(*(np.full((n, width), np.nan) for width in (q, q, q, K)))
        self.in_table, self.edge = np.full((n, q), np.nan), np.full(n, np.nan)
        self.doubts, self.remarks = np.full((2, n), "", dtype=object)

    @property
    def missing(self) -> np.ndarray:
        return np.isnan(self.prediction.values[:, 0])

    def direct(
        self, screener: Predictor, rows: np.ndarray, compounds: Compounds | None, own: np.ndarray
    ) -> None:
        X = screener.training.matrix(compounds, own)
        self._put(rows, screener.rule.predict(X, screener.outline), screener.outline, compounds)
        self.doubts[rows] = screener.training.doubts(compounds, X)
        self.in_table[rows] = screener.training.seen(compounds, X)
        self.remarks[rows[~np.isnan(self.in_table[rows, 0])]] = (
            "In the training data, so the prediction is optimistic."
        )

    def interpolated(self, screener: Predictor, members: Members, own: np.ndarray) -> None:
        """Each substituted row gets the weighted mean of its end members."""
        X = screener.training.matrix(members.compounds, own)
        rows, starts = np.unique(members.owners, return_index=True)
        each = vars(screener.rule.predict(X, screener.outline)).values()
        mean = Prediction(*(np.add.reduceat(members.weights[:, None] * array, starts) for array in each))
        values = reconcile(mean.values, mean.codes, screener.outline)
        mean = Prediction(
            values, np.minimum(mean.low, values), np.maximum(mean.high, values), mean.probabilities
        )
        self._put(rows, mean, screener.outline, members.compounds.take(starts))
        doubts = np.split(screener.training.doubts(members.compounds, X), starts[1:])
        self.doubts[rows] = [" ".join(dict.fromkeys(filter(None, group))) for group in doubts]
        parts = [
            f"{w:.0%} {name}" for w, name in zip(members.weights, members.compounds.names(), strict=True)
        ]
        self.remarks[rows] = [
            f"Interpolated: {' + '.join(group)}, without any energy of mixing them."
            for group in np.split(np.array(parts), starts[1:])
        ]

    def _put(
        self, rows: np.ndarray, prediction: Prediction, outline: Outline, compounds: Compounds | None
    ) -> None:
        for name, array in vars(prediction).items():
            getattr(self.prediction, name)[rows] = array
        if outline.volume and compounds is not None:
            self.edge[rows] = lattice_constant(
                compounds, prediction.values[:, outline.responses.index(outline.volume)]
            )


def screen(candidates: Candidates, screeners: Sequence[Predictor]) -> Screened:
    """Each row goes to the first screener that covers its family. The screeners share their columns."""
    outline, training = screeners[0].outline, screeners[0].training
    own, notes = features_of(candidates, screeners[0])
    compounds = candidates.compounds if training.descriptors else None
    usable = np.isfinite(own).all(axis=1) & (True if compounds is None else compounds.valid)
    answers = _Answers(len(candidates), outline)
    for screener in screeners:
        own_kind = usable & covers(screener, compounds)
        # Learned descriptors know sites, so end members beat them; composition descriptors need none.
        mixed = usable & answers.missing & (screener.training.learned | ~own_kind)
        members = candidates.members
        members = members.take(mixed[members.owners] & covers(screener, members.compounds))
        if len(members.owners):
            answers.interpolated(screener, members, own[members.owners])
        if len(rows := np.flatnonzero(own_kind & answers.missing)):
            answers.direct(screener, rows, compounds and compounds.take(rows), own[rows])
    families = ", ".join(LABELS[f] for f in (RATIOS if outline.family else training.families) if f)
    answers.remarks[usable & answers.missing] = (
        f"Not of a family that the model covers: {families}, or a substitution on their sites."
    )

    added = _model_columns(answers, outline)
    if compounds is not None:
        added |= _compound_columns(compounds, candidates.members, outline)
        notes = join_notes(candidates.notes, notes)
    if not outline.family:
        added |= {f"{name}_in_table": answers.in_table[:, j] for j, name in enumerate(outline.responses)}
    added |= {
        "in_training": ~np.isnan(answers.in_table[:, 0]),
        "flagged": answers.doubts != "",
        "note": join_notes(notes, answers.remarks, answers.doubts),
    }
    given = candidates.table.frame
    return Screened(outline, given, pd.DataFrame(added, index=given.index), compounds, candidates.texts)


def screen_in_chunks(candidates: Candidates, screeners: Sequence[Predictor], progress: Progress) -> Screened:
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


def covers(screener: Predictor, compounds: Compounds | None) -> np.ndarray:
    if compounds is None:
        return np.array(True)
    return np.isin(FAMILIES, screener.training.families)[compounds.family_codes]


def _model_columns(answers: _Answers, outline: Outline) -> dict[str, np.ndarray]:
    result, columns = answers.prediction, {}
    for j, name in enumerate(outline.responses):
        for suffix, values in (("predicted", result.values), ("low", result.low), ("high", result.high)):
            columns[f"{name}_{suffix}"] = values[:, j]
    columns["predicted_class"] = np.where(
        answers.missing, "", np.array(outline.classes, object)[result.codes]
    )
    columns |= {name: result.probabilities[:, k] for name, k in outline.probability_columns.items()}
    return columns | ({"lattice_constant_predicted": answers.edge.round(3)} if outline.volume else {})


def _compound_columns(compounds: Compounds, members: Members, outline: Outline) -> dict[str, np.ndarray]:
    # Per formula unit, which only Heusler compounds and their substitutions have.
    electrons = np.where(compounds.family_codes > 0, compounds.valence, np.nan)
    means = np.bincount(members.owners, members.weights * members.compounds.valence, len(compounds))
    electrons[members.owners] = means[members.owners].round(3)
    columns = {
        "compound": compounds.names(),
        "family": FAMILIES[compounds.family_codes],
        "valence_electrons": electrons,
    }
    if outline.enthalpy:
        dft = computed(compounds)
        columns |= {f"dft_{name}": dft[name].to_numpy() for name in ("enthalpy", "hull_distance")}
    return columns
