"""Answers for alloys: the mean of their end members, and the enthalpy of mixing them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaqq.alloys.blending import Estimate, hull_dip
from gaqq.alloys.member_phases import MemberPhases
from gaqq.alloys.mixing import Mixing, Terms, bundled_rule
from gaqq.alloys.phase import alloy_phase_columns
from gaqq.chemistry.alloys import ANTISITE, BINARY, EXCESS, SUBSTITUTED, VACANCY, Alloy
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.end_members import EndMembers
from gaqq.datasets.dataset import Rows
from gaqq.learn.calibrated import Prediction, reconcile
from gaqq.learn.outline import Outline
from gaqq.notes import join_notes, notes_where
from gaqq.oqmd.entries import computed, covered
from gaqq.oqmd.hulls import whole_hull
from gaqq.screening.answers import Answers, Route, covers

_KINDS = {
    SUBSTITUTED: "",
    ANTISITE: ", with atoms on another's site",
    VACANCY: ", with vacancies",
    EXCESS: ", with the fourth site partly filled",
}


def servable(alloys: dict[int, Alloy], route: Route) -> dict[int, Alloy]:
    """Those of the route's alloys that are to be answered through their end members."""
    first = route.predictors[0]
    families = {family for predictor in route.predictors for family in predictor.features.families}
    chosen = {}
    for row, alloy in alloys.items():
        if not route.mask[row] or alloy.family not in families:
            continue
        if alloy.kind == SUBSTITUTED:
            # Learned descriptors know sites, so end members beat them; composition descriptors need none.
            serves = first.features.learned or "" not in families
        else:
            serves = "" not in families and first.answers_out_of_fold and _dft_can_stand_in(first.outline)
        if serves:
            chosen[row] = alloy
    return chosen


def _dft_can_stand_in(outline: Outline) -> bool:
    """Whether OQMD's values tell a compound's first response and its class."""
    two_classes = outline.has_stable and len(outline.classes) == 2
    return two_classes and outline.responses[0] in (outline.enthalpy, outline.hull)


def answer_alloys(answers: Answers, alloys: dict[int, Alloy], compounds: Compounds, route: Route) -> None:
    """Fill in the route's rows that are alloys. `compounds` are those of all rows."""
    chosen = servable(alloys, route)
    for row in uncomputed_binaries(chosen, compounds):
        del chosen[row]
    if not chosen:
        return
    members, first = EndMembers.of(chosen), route.predictors[0]
    outline = first.outline
    each = _answer_members(members, route)
    mean = mean_prediction(members, each.prediction)
    doubts = _gathered(members, each.doubts)
    if not first.answers_out_of_fold:  # a model file of format 1 keeps its numbers
        remarks = "Interpolated: " + members.describe() + ", without any energy of mixing them."
    elif outline.enthalpy is None and outline.hull is None:
        remarks = _readings(members) + "."
        doubts = join_notes(doubts, np.full(len(doubts), "The error of this mean is not measured.", object))
    else:
        blend = Blend.of(members, compounds.take(members.rows))
        mean = blend.added_to(mean, outline)
        remarks = blend.remarks(outline)
        doubts = join_notes(doubts, blend.doubts(mean, outline))
        columns = blend.columns()
        if outline.bundled_family:
            phase, notes = blend.phase_columns(outline.stable_below)
            columns |= phase
            remarks = join_notes(remarks, notes)
        answers.of_alloys.append(pd.DataFrame(columns, index=members.rows))
    answers.prediction.put(members.rows, consistent(mean, outline))
    answers.remarks[members.rows] = remarks
    answers.doubts[members.rows] = doubts


def uncomputed_binaries(alloys: dict[int, Alloy], compounds: Compounds) -> np.ndarray:
    """The rows that are an X₃Z without a DFT value. No model predicts those."""
    rows = np.array([row for row, alloy in alloys.items() if alloy.kind == BINARY], int)
    return rows[computed(compounds.take(rows))["enthalpy"].isna()] if len(rows) else rows


def _answer_members(members: EndMembers, route: Route) -> Answers:
    """The bundled data's members have their DFT values. Those of a user's model have its predictions."""
    first, compounds = route.predictors[0], members.compounds
    outline = first.outline
    each = Answers(len(compounds), outline)
    dft = computed(compounds)
    has_dft = dft["enthalpy"].notna().to_numpy()
    if outline.bundled_family and first.answers_out_of_fold:
        each.prediction.put(has_dft, as_prediction(dft[has_dft], outline))
    rows = Rows(compounds, route.rows.take(members.owners).own)
    for predictor in route.predictors:
        each.ask(predictor, each.missing & covers(predictor, compounds), rows)
    if not each.missing.any():
        return each

    # No model answers for these, as for a binary. Without an entry, the lowest mixture is the best guess.
    left, names = each.missing, compounds.names()
    hull = whole_hull().energy(compounds)
    dft = dft.fillna({"enthalpy": pd.Series(hull), "hull_distance": 0})
    dft["volume"] = dft["volume"].fillna(dft["volume"].groupby(members.owners).transform("mean"))
    each.prediction.put(left, as_prediction(dft[left], outline))
    each.doubts[left & ~has_dft] = (
        "OQMD lacks " + names[left & ~has_dft] + ", so it is taken to lie on the hull."
    )
    if not outline.bundled_family:
        each.doubts[left & has_dft] = (
            "The values of " + names[left & has_dft] + " are OQMD's, not your table's."
        )
    return each


def as_prediction(dft: pd.DataFrame, outline: Outline) -> Prediction:
    """Bundled DFT values in a model's units, as sure predictions. Other responses are NaN."""
    values = np.full((len(dft), len(outline.responses)), np.nan)
    for name, column in ((outline.enthalpy, "enthalpy"), (outline.hull, "hull_distance")):
        if name is not None:
            values[:, outline.responses.index(name)] = dft[column] / outline.to_ev(name)
    if outline.volume is not None:
        values[:, outline.responses.index(outline.volume)] = dft["volume"]
    stable = dft["hull_distance"].to_numpy() <= outline.stable_below
    return Prediction(values, values, values, np.column_stack([~stable, stable]).astype(float))


def mean_prediction(members: EndMembers, each: Prediction) -> Prediction:
    """Each alloy's mean of its members' values, bounds and chances."""
    return Prediction(**{name: members.per_atom(array) for name, array in vars(each).items()})


def consistent(prediction: Prediction, outline: Outline) -> Prediction:
    """With values that agree with the called class, inside their intervals."""
    values = reconcile(prediction.values, prediction.codes, outline)
    low, high = np.minimum(prediction.low, values), np.maximum(prediction.high, values)
    return Prediction(values, low, high, prediction.probabilities)


def _gathered(members: EndMembers, notes: np.ndarray) -> np.ndarray:
    """Each alloy's members' notes, each once."""
    groups = np.split(notes, members.starts[1:])
    return np.array([" ".join(dict.fromkeys(filter(None, group))) for group in groups], dtype=object)


def _readings(members: EndMembers) -> np.ndarray:
    """How each alloy's sites were read, and its end members."""
    sites = [f"Read as {alloy.describe()}{_KINDS.get(alloy.kind, '')}" for alloy in members.alloys]
    return np.array(sites, dtype=object) + ". Interpolated: " + members.describe()


@dataclass(frozen=True)
class Blend:
    """What sets alloys apart from the mean of their end members."""

    members: EndMembers
    phases: MemberPhases
    compounds: Compounds  # the alloys themselves
    mixing: Mixing
    dip: np.ndarray  # of the hull

    @classmethod
    def of(cls, members: EndMembers, compounds: Compounds) -> "Blend":
        phases = MemberPhases.of(members)
        mixing = bundled_rule().estimate(Terms.of(members, phases))
        return cls(members, phases, compounds, mixing, hull_dip(members, compounds))

    @property
    def _binary(self) -> np.ndarray:
        """Which are X₃Z, and so their own only member."""
        return np.array([alloy.kind == BINARY for alloy in self.members.alloys])

    def added_to(self, mean: Prediction, outline: Outline) -> Prediction:
        """The members' mean with the mixing. Responses that are no energy or volume stay as they are."""
        values, low, high, chances = (array.copy() for array in vars(mean).values())
        for j, name in enumerate(outline.responses):
            found = Estimate(values[:, j], low[:, j], high[:, j])
            if name == outline.enthalpy:
                found = found.plus(self.mixing.enthalpy.times(1 / outline.to_ev(name)))
            elif name == outline.hull:
                distance = found.times(outline.to_ev(name)).plus(self.mixing.enthalpy).moved(self.dip)
                stable = distance.chance_below(outline.stable_below)
                chances = np.column_stack([1 - stable, stable])
                found = distance.times(1 / outline.to_ev(name)).at_least(outline.response(name).bounds[0])
            elif name == outline.volume:
                found = found.plus(self.mixing.swelling.times(found.value))
            values[:, j], low[:, j], high[:, j] = found.value, found.low, found.high
        return Prediction(values, low, high, chances)

    def columns(self) -> dict[str, np.ndarray]:
        """The output columns of the mixing."""
        mixing = self.mixing.enthalpy.times(np.where(self._binary, np.nan, 1))
        return mixing_columns(mixing, np.where(self._binary, "", self.members.describe()))

    def phase_columns(self, stable_below: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The output columns of the Heusler phase, and a note on it."""
        return alloy_phase_columns(self.members, self.phases, self.mixing, self.dip, stable_below)

    def remarks(self, outline: Outline) -> np.ndarray:
        remarks = _readings(self.members) + ", plus an estimated enthalpy of mixing."
        if outline.hull is None:
            remarks += " The chances are the members' mean."
        for i in np.flatnonzero(self._binary):
            remarks[i] = (
                f"Read as X₃Z, {self.members.alloys[i].describe()}. These are OQMD's own values, not "
                "predictions. They are for its lowest structure, which need not be the cubic D0₃."
            )
        return remarks

    def doubts(self, prediction: Prediction, outline: Outline) -> np.ndarray:
        """Why the interval of an alloy may not hold."""
        unmeasured = ~(self.mixing.measured & covered(self.compounds)) & ~self._binary
        doubts = notes_where(
            unmeasured, "OQMD has no alloys like it, so the error of mixing is not measured."
        )
        if outline.bundled_family:
            low = prediction.low[:, outline.responses.index(str(outline.enthalpy))]
            beaten = (computed(self.compounds)["enthalpy"].to_numpy() < low) & ~self._binary
            text = "OQMD's entry lies below the interval, and may be another structure."
            doubts = join_notes(doubts, notes_where(beaten, text))
        return doubts


def mixing_columns(mixing: Estimate, parents: np.ndarray) -> dict[str, np.ndarray]:
    """The output columns of an enthalpy of mixing in eV/atom, and of what it is measured against."""
    return mixing.columns("mixing_enthalpy") | {"mixing_parents": parents}
