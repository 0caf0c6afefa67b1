"""An alloy's row: the mean of its end members' own rows, plus what mixing adds.

All that is added grows from zero with the substitution, so a trace of anything changes nothing.
"""

from dataclasses import dataclass

import numpy as np

from gaqq.alloys.estimate import Estimate
from gaqq.alloys.member_phases import MemberPhases
from gaqq.alloys.mixing import Mixing, Terms, bundled_rule
from gaqq.bundled.phases import phase_columns
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.end_members import EndMembers
from gaqq.learn.calibrated import Prediction, sigmoid
from gaqq.learn.outline import Outline
from gaqq.oqmd.entries import computed
from gaqq.oqmd.hulls import whole_hull
from gaqq.phases.phase import HeuslerPhase

_SUREST = 1e-6
_DILUTE = 0.05  # electrons per formula unit; with no more added or taken, the host's gap remains


@dataclass(frozen=True)
class Blend:
    """What sets alloys apart from the mean of their end members."""

    members: EndMembers
    phases: MemberPhases
    terms: Terms
    mixing: Mixing
    hull_dip: np.ndarray

    @classmethod
    def of(cls, members: EndMembers, alloys: Compounds) -> "Blend":
        phases = MemberPhases.of(members)
        terms = Terms.of(members, phases)
        return cls(members, phases, terms, bundled_rule().estimate(terms), _hull_dip(members, alloys))

    def prediction(self, each: Prediction, outline: Outline) -> Prediction:
        """From the members' predictions. A response that is no energy or volume is their plain mean."""
        blended = mean_prediction(self.members, each)
        for j, name in enumerate(outline.responses):
            of_members = Estimate(each.values[:, j], each.low[:, j], each.high[:, j])
            found = of_members.mean_of(self.members)
            if name == outline.enthalpy:
                found = found.plus(self.mixing.enthalpy.times(1 / outline.to_ev(name)))
            elif name == outline.volume:
                found = found.plus(self.mixing.swelling.times(found.value))
            elif name == outline.hull:
                in_ev, chances = of_members.times(outline.to_ev(name)), each.probabilities[:, 1]
                distance, stable = self._stability(in_ev, chances, self.mixing.enthalpy, outline.stable_below)
                blended.probabilities[:] = np.column_stack([1 - stable, stable])
                found = distance.times(1 / outline.to_ev(name)).at_least(outline.response(name).bounds[0])
            blended.values[:, j], blended.low[:, j], blended.high[:, j] = found.value, found.low, found.high
        return blended

    def phase_columns(self, stable_below: float) -> dict[str, np.ndarray]:
        """As those of a compound; empty for an alloy without a Heusler compound among its members."""
        members, phases = self.members, self.phases
        weighed = HeuslerPhase.of(members.compounds, stable_below)
        own = phase_columns(members.compounds, weighed, phases.orders)[0]
        if_phase = np.where(phases.orders[members.main] >= 0, 1, np.nan)
        # A binary member has no phase, and stands in with its lowest structure.
        chances = np.where(phases.orders >= 0, own["p_heusler"], phases.distance.chance_below(stable_below))
        distance, stable = self._stability(phases.distance, chances, self.mixing.on_lattice, stable_below)
        enthalpy = phases.enthalpy.mean_of(members).plus(self.mixing.on_lattice)
        cell = 4 * members.per_unit(phases.volume * np.count_nonzero(members.sites, axis=1))
        columns = {name: self._mean_of_known(own[name]) for name in ("p_order", "p_tetragonal", "p_lowest")}
        distorted = np.where(own["p_tetragonal"] >= 0.5, own["c_over_a_predicted"], np.nan)
        ratio = np.where(columns["p_tetragonal"] >= 0.5, self._mean_of_known(distorted, main_too=False), 1)
        return columns | {
            **{name: own[name][members.main] for name in ("order_predicted", "prototype_predicted")},
            **enthalpy.times(if_phase).columns("heusler_enthalpy"),
            **distance.at_least(0).times(if_phase).columns("heusler_hull_distance"),
            "p_heusler": stable * if_phase,
            "heusler_lattice_constant_predicted": np.cbrt(cell * (1 + self.mixing.swelling.value)).round(3)
            * if_phase,
            "heusler_source": np.where(np.isnan(if_phase), "", "model").astype(object),
            "c_over_a_predicted": np.where(np.isnan(columns["p_tetragonal"]), np.nan, ratio.round(2)),
            **{name: self._if_same_filling(own[name]) for name in ("band_gap_predicted", "p_gap")},
        }

    def _stability(
        self, distances: Estimate, chances: np.ndarray, mixing: Estimate, limit: float
    ) -> tuple[Estimate, np.ndarray]:
        """The alloys' hull distance and chance of being stable, from the members'.

        A member's chance knows more than its interval does, such as the risk of a rival structure. The
        alloy keeps that difference in log-odds, the less the further mixing moves it.
        """
        mean = distances.mean_of(self.members)
        distance = mean.plus(mixing).moved(self.hull_dip)
        differences = _log_odds(chances) - _log_odds(distances.chance_below(limit))
        kept = (mean.scale / np.hypot(distance.scale, distance.value - mean.value)) ** 2
        log_odds = _log_odds(distance.chance_below(limit)) + kept * self.members.per_atom(differences)
        return distance, sigmoid(log_odds)

    def _mean_of_known(self, values: np.ndarray, main_too: bool = True) -> np.ndarray:
        """Over the members that have a value. With `main_too`, NaN if the main member has none."""
        members = self.members
        mean = members.per_unit(np.nan_to_num(values)) / np.maximum(
            members.per_unit(~np.isnan(values)), 1e-12
        )
        return np.where(main_too & np.isnan(values[members.main]), np.nan, mean)

    def _if_same_filling(self, values: np.ndarray) -> np.ndarray:
        """The members' mean where nearly all have one valence count, and else NaN.

        Otherwise the Fermi level moves: TiFeSb and TiNiSb are metals, and Ti2FeNiSb2 is not.
        """
        members, counts = self.members, self.members.compounds.valence
        change = np.abs(counts - members.spread(counts[members.main]))
        mean = self._mean_of_known(np.where(change == 0, values, np.nan))
        return np.where(members.per_unit(change) <= _DILUTE, mean, np.nan)


def mean_prediction(members: EndMembers, each: Prediction) -> Prediction:
    """Each alloy's mean of its members' values, bounds and chances."""
    return Prediction(**{name: members.per_atom(array) for name, array in vars(each).items()})


def _log_odds(chance: np.ndarray) -> np.ndarray:
    chance = chance.clip(_SUREST, 1 - _SUREST)
    return np.log(chance / (1 - chance))


def _hull_dip(members: EndMembers, alloys: Compounds) -> np.ndarray:
    """How far the bundled hull at each alloy lies below the mean of the hull at its members, in eV/atom.

    The dip adds to its hull distance: Ni2Mn1.4In0.6 may have a rival that neither Ni2MnIn nor NiMn has. An
    entry at the very composition counts too, as it does at every composition beside it.
    """

    def hull_at(compounds: Compounds) -> np.ndarray:
        return np.fmin(whole_hull().energy(compounds), computed(compounds)["enthalpy"].to_numpy())

    return np.maximum(members.per_atom(hull_at(members.compounds)) - hull_at(alloys), 0)
