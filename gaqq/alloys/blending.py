"""From the end members' values and what mixing adds, an alloy's values, intervals and chances."""

from dataclasses import dataclass

import numpy as np

from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.end_members import EndMembers
from gaqq.learn.calibrated import sigmoid
from gaqq.oqmd.entries import computed
from gaqq.oqmd.hulls import whole_hull

_LOG_ODDS_AT_BOUND = np.log(0.95 / 0.05)
_NARROWEST = 1e-9  # eV/atom; what a DFT value's interval is taken to be


@dataclass(frozen=True)
class Estimate:
    """Values (n,) with their 90% interval."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def times(self, factor: float | np.ndarray) -> "Estimate":
        """In another unit."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def moved(self, by: np.ndarray) -> "Estimate":
        """With a number added that has no error."""
        return Estimate(self.value + by, self.low + by, self.high + by)

    def plus(self, other: "Estimate") -> "Estimate":
        """The sum, if the two errors are independent."""
        value = self.value + other.value
        below = np.hypot(self.value - self.low, other.value - other.low)
        above = np.hypot(self.high - self.value, other.high - other.value)
        return Estimate(value, value - below, value + above)

    def at_least(self, floor: float) -> "Estimate":
        return Estimate(*(np.maximum(array, floor) for array in (self.value, self.low, self.high)))

    def mean_of(self, members: EndMembers) -> "Estimate":
        """Each alloy's mean of its members' values per atom. Being alike, their errors do not cancel."""
        return Estimate(*(members.per_atom(array) for array in (self.value, self.low, self.high)))

    def columns(self, name: str) -> dict[str, np.ndarray]:
        """As output columns."""
        return {f"{name}_predicted": self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    def chance_below(self, limit: float) -> np.ndarray:
        """The chance that the truth is at most `limit`, if the error is logistic on either side."""
        margin = limit - self.value
        reach = np.where(margin >= 0, self.high - self.value, self.value - self.low)
        return sigmoid(_LOG_ODDS_AT_BOUND * margin / np.maximum(reach, _NARROWEST))


def hull_dip(members: EndMembers, alloys: Compounds) -> np.ndarray:
    """How far the bundled hull at each alloy lies below the mean of the hull at its members, in eV/atom.

    An alloy's own DFT entry is no part of that hull. The dip adds to its hull distance: Ni2Mn1.4In0.6
    may have a rival that neither Ni2MnIn nor NiMn has.
    """
    hull = whole_hull()
    at_members = np.fmin(hull.energy(members.compounds), computed(members.compounds)["enthalpy"].to_numpy())
    return np.maximum(members.per_atom(at_members) - hull.energy(alloys), 0)
