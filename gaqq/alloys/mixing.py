"""The enthalpy of mixing an alloy's end members on the Heusler lattice.

It is a sum of a few terms, each of which vanishes for a pure compound. Their weights, and the size of
the error, were fitted to OQMD's ordered supercells of such alloys by data/alloys.py.
"""

import json
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from gaqq.alloys.blending import Estimate
from gaqq.alloys.member_phases import MemberPhases
from gaqq.chemistry.alloys import ANTISITE, EXCESS, SUBSTITUTED, VACANCY, X_SUBSTITUTED, Alloy
from gaqq.chemistry.elements import BUNDLED, NUMBER
from gaqq.chemistry.end_members import N_SITES, EndMembers
from gaqq.chemistry.families import LABELS
from gaqq.oqmd.entries import computed
from gaqq.paths import DATA

FILE = DATA / "alloys.json"
DEFECTS = (ANTISITE, VACANCY, EXCESS)
_CLOSED_SHELLS = np.array([8, 18])
_FULLY_MIXED = 0.16  # x(1 − x) of the most dilute computed alloys, such as Nb0.8CoSb


def group_of(alloy: Alloy, evened: float) -> str:
    """The name of the alloys that its error is measured among. `evened` is from `_electrons_evened`."""
    if alloy.kind == ANTISITE:
        return f"{ANTISITE} in {LABELS[alloy.family]}"
    if alloy.kind != EXCESS and evened > 0:
        return f"{alloy.kind}, towards a closed shell"
    return alloy.kind


@dataclass(frozen=True)
class Terms:
    """What the bundled data say of n alloys, apart from any DFT entry of their own. Energies in eV/atom."""

    groups: np.ndarray
    energy: pd.DataFrame  # the columns that the enthalpy of mixing is linear in
    size: pd.DataFrame  # and those that the size of its error is linear in
    degree: np.ndarray  # the sum of x(1 − x) over all that is mixed
    halfway: np.ndarray  # the part of the enthalpy that comes from compounds at x = ½,
    halfway_width: np.ndarray  # and half the width of its interval
    ends_above_lowest: np.ndarray  # how far the members' Heusler phases lie above their lowest structures

    @classmethod
    def of(cls, members: EndMembers, ends: MemberPhases) -> "Terms":
        dft = computed(members.compounds)
        pairs = pd.DataFrame(
            {"alloy": i, **vars(exchange)}
            for i, alloy in enumerate(members.alloys)
            for exchange in alloy.exchanges()
        ).reindex(columns=["alloy", "kind", "degree", "first", "second"])
        owner, degree = pairs["alloy"].to_numpy(int), pairs["degree"].to_numpy(float)
        first, second = (members.starts[owner] + pairs[end].to_numpy(int) for end in ("first", "second"))

        def total(values: np.ndarray | float, *kinds: str) -> np.ndarray:
            """Each alloy's sum of x(1 − x) times a value, over its exchanges of these kinds."""
            counted = np.where(pairs["kind"].isin(kinds), np.nan_to_num(degree * values), 0)
            return np.bincount(owner, counted, len(members.alloys))

        on_x = (pairs["kind"] == X_SUBSTITUTED).to_numpy()
        halfway, halfway_width = np.full((2, len(pairs)), np.nan)
        halfway[on_x], halfway_width[on_x] = _halfway(members, ends, first[on_x], second[on_x])
        # Where a compound lies halfway, it tells all that the difference in size would.
        misfit = np.where(np.isnan(halfway), np.log(ends.volume[first] / ends.volume[second]) ** 2, 0)
        unstable = members.per_atom(np.nan_to_num(np.fmin(dft["hull_distance"], ends.distance.value)))
        electrons = _electrons_evened(members)

        energy = {"electrons": electrons, "misfit": total(misfit, SUBSTITUTED, X_SUBSTITUTED)}
        energy |= {kind: total(1, kind) for kind in DEFECTS}
        energy["excess, unstable ends"] = total(1, EXCESS) * unstable
        for symbol in BUNDLED:
            share = (members.compounds.fractions * (members.compounds.elements == NUMBER[symbol])).sum(axis=1)
            energy[f"electrons, {symbol}"] = electrons * members.per_atom(share)
        mixed = total(1, SUBSTITUTED, X_SUBSTITUTED, *DEFECTS)
        size = {SUBSTITUTED: total(1, SUBSTITUTED, X_SUBSTITUTED), **{kind: energy[kind] for kind in DEFECTS}}
        size |= {"electrons": electrons, "unstable ends": mixed * unstable}
        return cls(
            groups=np.array(list(map(group_of, members.alloys, electrons))),
            energy=pd.DataFrame(energy),
            size=pd.DataFrame(size),
            degree=mixed,
            halfway=4 * total(halfway, X_SUBSTITUTED),
            halfway_width=4 * total(halfway_width, X_SUBSTITUTED),
            ends_above_lowest=members.per_atom(np.nan_to_num(ends.enthalpy.value - dft["enthalpy"])),
        )


def _halfway(
    members: EndMembers, ends: MemberPhases, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For pairs X₂YZ and X′₂YZ: the enthalpy of XX′YZ against them, and half the width of its interval."""
    sites, others = members.sites[first], members.sites[second]
    rows, site = np.arange(len(sites)), (sites != others).argmax(axis=1)
    sites[rows, site] = others[rows, site]
    between, at_ends = MemberPhases.on(sites, ends.layouts[first]).enthalpy, ends.enthalpy.value
    return between.value - (at_ends[first] + at_ends[second]) / 2, (between.high - between.low) / 2


def _electrons_evened(members: EndMembers) -> np.ndarray:
    """Per atom, the electrons that half-Heusler members above a closed shell hand to those below it.

    They fall across the gap, which is why TiFeSb (17) and TiNiSb (19) gain so much by mixing.
    """
    counts, atoms = members.compounds.valence, np.count_nonzero(members.sites, axis=1)
    nearest = np.abs(counts[members.main, None] - _CLOSED_SHELLS).argmin(axis=1)
    surplus = np.where(atoms < N_SITES, counts - members.spread(_CLOSED_SHELLS[nearest]), 0)
    evened = members.per_unit(np.abs(surplus)) - np.abs(members.per_unit(surplus))
    return evened.round(12) / members.per_unit(atoms)


@dataclass(frozen=True)
class Mixing:
    """What mixing adds to the mean of the end members."""

    on_lattice: Estimate  # eV/atom, against the members' Heusler phases
    enthalpy: Estimate  # eV/atom, against their lowest structures
    swelling: Estimate  # the logarithm of the volume
    measured: np.ndarray  # whether the bundled data hold alloys of the same kind


@dataclass(frozen=True)
class MixingRule:
    """The fitted constants. Quantiles are by group, and "" has those of all groups together."""

    energy: dict[str, float]  # the weight of each column of `Terms.energy`
    size: dict[str, float]  # and of `Terms.size`
    errors: dict[str, list[float]]  # the 5% and 95% points of the error over its size
    swelling: dict[str, list[float]]  # the 50%, 5% and 95% points of the swelling over `Terms.degree`

    def estimate(self, terms: Terms) -> Mixing:
        on_lattice = terms.halfway + weighted(terms.energy, self.energy)
        reach = weighted(terms.size, self.size) * _by_group(self.errors, terms.groups)
        below, above = np.hypot(reach, terms.halfway_width)
        as_heusler, lowest = against_lowest(on_lattice, terms)
        return Mixing(
            on_lattice=Estimate(on_lattice, on_lattice - below, on_lattice + above),
            enthalpy=Estimate(lowest, lowest - below, as_heusler + above),
            swelling=Estimate(*(terms.degree * _by_group(self.swelling, terms.groups))),
            measured=np.isin(terms.groups, list(self.errors)),
        )


def against_lowest(on_lattice: np.ndarray, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
    """The enthalpy against the members' lowest structures: as a Heusler phase, and at its own lowest.

    Members that prefer another structure may mix in that one, where no electrons fall across a gap. A
    dilute alloy keeps the structure of its host.
    """
    as_heusler = on_lattice + terms.ends_above_lowest * np.minimum(terms.degree / _FULLY_MIXED, 1)
    return as_heusler, np.minimum(as_heusler, np.maximum(on_lattice, 0))


def weighted(columns: pd.DataFrame, weights: dict[str, float]) -> np.ndarray:
    """The sum of the columns that have a weight, each times its weight."""
    return columns[list(weights)].to_numpy() @ list(weights.values())


def _by_group(points: dict[str, list[float]], groups: np.ndarray) -> np.ndarray:
    return np.array([points.get(group, points[""]) for group in groups]).T


@cache
def bundled_rule() -> MixingRule:
    return MixingRule(**json.loads(FILE.read_text()))
