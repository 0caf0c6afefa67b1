"""Bring the potential's energies and volumes onto OQMD's scale, and tell which order each DFT entry is.

Most DFT entries are one of the ideal orders. Those teach a correction to the potential; the corrected
values then tell better which entries those are; and so on for a few rounds. A composition's corrected
values always come from a fit that lacked it, so its DFT entry is an independent witness.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from gaqq.chemistry.compounds import FAMILIES, Compounds
from gaqq.chemistry.elemental import compact
from gaqq.chemistry.elements import GROUP, MENDELEEV, SIZE
from gaqq.chemistry.families import RATIOS
from gaqq.chemistry.orders import ORDERS, occupants, order_descriptors
from gaqq.descriptors.kernel import layout_of
from gaqq.descriptors.reference import reference_columns
from gaqq.descriptors.ridge import TripleRidge
from gaqq.learn.trees import grow
from gaqq.oqmd.entries import computed

RELAXED = Path(__file__).with_name("relaxed.parquet")
SITES = ["site_1", "site_2", "site_3", "site_4"]
ROUNDS, FOLDS = 3, 3
NEAR_HULL = 0.1  # eV/atom; only here are other structures common
TREES = {
    "objective": "huber",
    "num_iterations": 150,
    "learning_rate": 0.15,
    "max_depth": 7,
    "num_leaves": 48,
    "feature_fraction": 0.4,
    "max_bin": 63,
}
VOLUME_SHIFT, VOLUME_ERROR = -0.008, 0.011  # DFT less the potential for half-Heuslers, in the logarithm
TRUST = 0.3  # in the correction, for the differences between a composition's orders
CLOSE_ORDERS = 0.1  # eV/atom; from here on the trust grows
LEAST_ERROR = 0.025  # eV/atom, without an entry: those compositions are unlike the ones that teach
DIFFERENCE_ERROR = 0.12  # of such a difference
DEGREES = 4  # of the Student's t that describes the corrected potential's errors
# How far from the lowest order an entry of another kind lies: in eV/atom, and in the logarithm of the volume.
STRAY_ENERGY, STRAY_VOLUME = 0.2, 0.08
# The centre and width of the same for a lower structure. Most are denser than a half-Heusler.
OTHER_VOLUME = {"half": (-0.1, 0.035), "full": (0.0, 0.04), "quaternary": (0.0, 0.04)}


@dataclass(frozen=True)
class Anchored:
    """One family's n compositions with k orders each."""

    compounds: Compounds
    energy: np.ndarray  # (n, k) eV/atom, of formation
    volume: np.ndarray  # (n, k) Å³/atom
    error: np.ndarray  # (n, k) eV/atom: the scale of the energy's error
    entry: np.ndarray  # (n, k + 2): the chance that the DFT entry is each order, lower, or higher; or zeros
    tetragonal_gain: np.ndarray  # (n, k) eV/atom, NaN where none was sought
    c_over_a: np.ndarray


def relaxed(family: str) -> tuple[Compounds, dict[str, np.ndarray]]:
    """The family's relaxed compositions, and the potential's results (n, k) for them."""
    table = pd.read_parquet(RELAXED).set_index(SITES)
    sites = table.index.to_frame().to_numpy(np.int16)
    slots, width = ORDERS[family][0], len(RATIOS[family])
    elements = np.zeros_like(sites)
    elements[:, slots] = sites[:, : len(slots)]
    amounts = np.tile(np.r_[RATIOS[family], np.zeros(4 - width)], (len(sites), 1))
    compounds = Compounds(elements, amounts, np.full(len(sites), list(FAMILIES).index(family), np.int8))
    # Keep the rows that are a composition's first order, with its elements as `read_formulas` has them.
    ranks = MENDELEEV[elements]
    rising = {"full": [1, 2], "half": [1, 0, 2], "quaternary": [2, 1, 0, 3]}[family]
    first = (occupants(compounds, np.zeros(len(sites))) == sites).all(axis=1)
    first &= (np.diff(ranks[:, rising]) > 0).all(axis=1) & (elements[:, :width] > 0).all(axis=1)
    first &= (elements[:, :1] != elements[:, 1:]).all(axis=1)
    compounds = compounds.take(first)
    found = [
        table.loc[pd.MultiIndex.from_arrays(occupants(compounds, np.full(len(compounds), order)).T)]
        for order in range(len(ORDERS[family]))
    ]
    return compounds, {name: np.column_stack([each[name] for each in found]) for name in table}


def anchor(family: str, parents: Anchored | None = None) -> Anchored:
    """XX′YZ needs the anchored X₂YZ as `parents`: its own DFT entries lack 18 of the elements."""
    compounds, raw = relaxed(family)
    n, k = raw["energy"].shape
    dft = computed(compounds)
    true_energy, true_volume = dft["enthalpy"].to_numpy()[:, None], np.log(dft[["volume"]].to_numpy())
    has_entry, folds = ~np.isnan(true_energy[:, 0]), compounds.keys % FOLDS
    near_hull = dft["hull_distance"].to_numpy() <= NEAR_HULL
    lowest, log_volume = raw["energy"].argmin(axis=1), np.log(raw["volume"])

    # At first, only entries that can hardly be anything but the potential's lowest order teach.
    obvious = {"half": ~near_hull, "full": lowest == 0, "quaternary": True}[family] & has_entry
    if parents is None:
        potential = _on_dft_scale(
            compounds, family, raw["energy"], np.where(obvious, true_energy[:, 0], np.nan)
        )
    else:
        potential = raw["energy"] + _parents_correction(compounds, parents)
    corrector = _Corrector(compounds, family, potential, log_volume)
    energy, volume = potential, log_volume
    # For XYZ the volume decides at first: the potential misses what a gap gains, by up to 0.25 eV/atom.
    error, volume_error = np.full((n, k), 0.15), np.full((n, k), 0.03)

    def which_entry() -> np.ndarray:
        # Near the hull the potential's own volumes are good, and a correction could only learn to pass
        # other structures off as half-Heuslers.
        as_relaxed = near_hull[:, None] & (family == "half")
        larger = true_volume - np.where(as_relaxed, log_volume + VOLUME_SHIFT, volume)
        misses = _Misses(
            true_energy - energy, error, larger, np.where(as_relaxed, VOLUME_ERROR, volume_error)
        )
        return _which_entry(misses, _circumstances(compounds, family, lowest, near_hull), family)

    for turn in range(ROUNDS):
        sure, order, last = obvious, lowest, turn == ROUNDS - 1
        if turn or family == "half":
            # Far from the hull OQMD computed little but the ideal cells, so there even a poor match
            # teaches. Otherwise the correction would only ever learn from what it fits already.
            entry = which_entry()
            sure = has_entry & np.where(near_hull, entry[:, :k].max(axis=1) > 0.7, entry[:, -1] < 0.9)
            order = np.where(has_entry, entry[:, :k].argmax(axis=1), lowest)
        taught = sure[:, None] & (order[:, None] == np.arange(k))
        change, error = corrector.fit(true_energy - potential, taught, folds, with_trees=last)
        energy = _keeping_differences(potential + change, raw["energy"], order)
        if turn == 0 or last:
            swell, volume_error = corrector.fit(true_volume - log_volume, taught, folds, with_trees=False)
            volume = _keeping_differences(log_volume + swell, log_volume, order)
        miss = np.median(np.abs(true_energy - energy)[taught])
        print(
            f"{family}: {sure.sum():,} of {has_entry.sum():,} entries teach; median miss {miss:.3f}",
            flush=True,
        )
        # The entries that teach are those that fit, so their misses understate the others'.
        if family == "half":
            error = np.where(energy - corrector.hull < NEAR_HULL, error.clip(0.03 if last else 0.06), error)
        elif turn == 0:
            error, volume_error = error.clip(0.04), volume_error.clip(0.015)
    entry = which_entry()
    error = np.where(has_entry[:, None], error, error.clip(LEAST_ERROR))
    error = np.hypot(
        error, (1 - entry[:, :k]) * DIFFERENCE_ERROR * np.abs(energy - energy[np.arange(n), order, None])
    )
    return Anchored(compounds, energy, np.exp(volume), error, entry, raw["tetragonal_gain"], raw["c_over_a"])


def _keeping_differences(corrected: np.ndarray, raw: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The corrected value of this order, and from there mostly the potential's own steps to the others.

    DFT shows one order of each composition, so it tells little about small differences between them.
    """
    at = (np.arange(len(order)), order, None)
    steps = raw - raw[at]
    trust = np.clip((np.abs(steps) - CLOSE_ORDERS) / (3 * CLOSE_ORDERS), TRUST, 1)
    return corrected[at] + trust * (corrected - corrected[at]) + (1 - trust) * steps


def _parents_correction(compounds: Compounds, parents: Anchored) -> np.ndarray:
    """(n, 3): the mean correction of the regular X₂YZ that mix to each order."""
    cube = np.full((SIZE,) * 3, np.nan)
    x, y, z = parents.compounds.elements[:, :3].T
    cube[x, y, z] = cube[x, z, y] = parents.energy[:, 0] - relaxed("full")[1]["energy"][:, 0]
    by_order = []
    for order in range(3):
        a, b, c, d = occupants(compounds, np.full(len(compounds), order)).T
        pairs = [cube[b, a, c] + cube[d, a, c], cube[a, b, d] + cube[c, b, d]]
        by_order.append(pd.DataFrame(np.transpose(pairs) / 2).mean(axis=1))
    table = pd.concat(by_order, axis=1)
    # Where parents are missing: another order's correction, or at last a sum over the elements.
    linear = element_shares(compounds) @ least_deviations(element_shares(parents.compounds), cube[x, y, z])
    fallback = np.where(table.notna().any(axis=1), table.mean(axis=1), linear)
    return np.where(table.notna(), table, fallback[:, None])


def _circumstances(
    compounds: Compounds, family: str, lowest: np.ndarray, near_hull: np.ndarray
) -> np.ndarray:
    """A number for each group of compositions that OQMD is likely to have treated alike.

    It computed inverse X₂YZ only for some X, and then with a main-group Z.
    """
    if family != "full":
        return near_hull.astype(int)
    x, main_group = compounds.elements[:, 0].astype(int), GROUP[compounds.elements[:, 2]] > 12
    return np.where(lowest == 1, 2 * x + main_group, near_hull)


def _on_dft_scale(compounds: Compounds, family: str, energy: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Total energies (n, k) as formation energies, by least absolute deviations from the lowest order's.

    Beside an offset for each element there is a slope, since the potential underrates high energies.
    """
    hull = reference_columns(compounds, family)[:, 0]
    terms = np.column_stack([element_shares(compounds), hull, energy.min(axis=1)])
    slopes = least_deviations(terms[~np.isnan(truth)], truth[~np.isnan(truth)])
    return (terms[:, :-1] @ slopes[:-1])[:, None] + slopes[-1] * energy


def element_shares(compounds: Compounds) -> np.ndarray:
    """(n, SIZE): each element's share of the atoms."""
    shares = np.zeros((len(compounds), SIZE))
    np.put_along_axis(shares, compounds.elements.astype(int), compounds.fractions, axis=1)
    return shares


def least_deviations(terms: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """The slopes with the least absolute misses, by reweighted least squares."""
    weights = np.ones(len(energies))
    for _ in range(8):
        gram = terms.T * weights @ terms + 1e-9 * np.eye(terms.shape[1])
        slopes = np.linalg.solve(gram, terms.T @ (weights * energies))
        weights = 1 / np.maximum(np.abs(energies - terms @ slopes), 0.01)
    return slopes


class _Corrector:
    """Learns DFT minus the potential over (composition, order): the triple kernel, then trees."""

    def __init__(self, compounds: Compounds, family: str, energy: np.ndarray, volume: np.ndarray) -> None:
        n, k = energy.shape
        self._rows, orders = np.arange(n).repeat(k), np.tile(np.arange(k), n)
        each = compounds.take(self._rows)
        self._ridge = TripleRidge(occupants(each, orders), layout_of(family, by_order=True))
        self.hull = hull = reference_columns(compounds, family)[:, :1]
        self._closed_shell = np.isin(each.valence, (8, 18)) & (family == "half")
        self._shell_ridge = TripleRidge(occupants(each, orders)[self._closed_shell], layout_of(family, True))
        self._counts = (each.valence[:, None] == np.array([7, 8, 9, 17, 18, 19])) * (family == "half")
        columns = [energy, energy - hull, volume, volume - volume.mean(axis=1, keepdims=True)]
        others = compact(each, family) | order_descriptors(each, orders)
        self._X = np.array([*(c.ravel() for c in columns), each.valence, *others.values()], np.float32).T

    def fit(
        self, difference: np.ndarray, taught: np.ndarray, folds: np.ndarray, with_trees: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The out-of-fold correction (n, k), from the cells that are `taught`; and the scale of its error."""
        target, known, fold_of = difference.ravel(), taught.ravel(), folds[self._rows]
        terms = np.column_stack([self._X[:, :2], self._counts, np.ones(len(target))])
        fitted = terms @ np.linalg.lstsq(terms[known], target[known])[0]
        left, shell = target - fitted, self._closed_shell
        for fold in range(FOLDS):
            train = known & (fold_of != fold)
            smooth = self._ridge.fitted(train & ~shell, left[train & ~shell], 0.03, 1)
            if (
                shell.any()
            ):  # 8 and 18 electrons are sharp, so those compounds get a kernel of their own on top
                rest = (left - smooth)[shell & train]
                smooth[shell] += self._shell_ridge.fitted(train[shell], rest, 0.03, 0)
            fitted[fold_of == fold] += smooth[fold_of == fold]
        if with_trees:
            fitted += self._boosted(np.column_stack([self._X, fitted]), target - fitted, known, fold_of)
        misses = np.abs(target - fitted)
        logs = np.log(misses + 0.2 * np.median(misses[known]))
        size = np.exp(self._boosted(self._X, logs, known, fold_of % 2, num_iterations=30))
        size *= np.median(misses[known] / size[known]) / stats.t.ppf(0.75, DEGREES)
        return fitted.reshape(taught.shape), size.reshape(taught.shape)

    @staticmethod
    def _boosted(
        X: np.ndarray, target: np.ndarray, known: np.ndarray, folds: np.ndarray, **settings: int
    ) -> np.ndarray:
        centre = np.median(target[known])
        scale, values, X = np.abs(target[known] - centre).mean(), np.zeros(len(X)), X.astype(np.float32)
        for fold in np.unique(folds):
            train = known & (folds != fold)
            forest = grow(X[train], (target[train] - centre) / scale, TREES | settings)
            values[folds == fold] = centre + scale * forest(X[folds == fold])
        return values


@dataclass(frozen=True)
class _Misses:
    """Each DFT entry less each order (n, k), and the scale that the order's error has."""

    energy: np.ndarray
    energy_error: np.ndarray
    volume: np.ndarray  # logarithms
    volume_error: np.ndarray


def _which_entry(misses: _Misses, circumstances: np.ndarray, family: str) -> np.ndarray:
    """The chances (n, k + 2) that each DFT entry is each order, another structure below, or one above.

    How common each kind of entry is in each circumstance comes from the data, by expectation maximisation.
    """
    n, k = misses.energy.shape
    rows = np.flatnonzero(~np.isnan(misses.energy[:, 0]))
    above, error, larger, volume_error = (array[rows] for array in vars(misses).values())
    rank = np.argsort(np.argsort(-above, axis=1), axis=1)
    gap, swell = above[rank == 0], larger[rank == 0]
    as_order = stats.t.pdf(above, DEGREES, scale=error) * stats.t.pdf(larger, DEGREES, scale=volume_error)
    stray = 2 * stats.t.pdf(gap, DEGREES, scale=STRAY_ENERGY)
    higher = stray * (gap >= 0) * stats.t.pdf(swell, DEGREES, scale=STRAY_VOLUME)
    # As the order's energy is uncertain, a structure that is lower may seem a little higher.
    below = stats.t.cdf(-gap / error[rank == 0], DEGREES)
    lower = stray * below * stats.t.pdf(swell, DEGREES, *OTHER_VOLUME[family])
    likelihood = np.column_stack([as_order, lower, higher])

    # Of X₂YZ it matters which order it is; of the others, how it ranks by energy.
    kinds = np.tile(np.arange(k + 2), (len(rows), 1))
    if family != "full":
        kinds[:, :k] = rank
    kinds += (k + 2) * circumstances[rows, None]
    prior = np.ones(kinds.max() + 1)
    for _ in range(20):
        chances = likelihood * prior[kinds]
        chances /= chances.sum(axis=1, keepdims=True)
        prior = np.bincount(kinds.ravel(), chances.ravel()) + 0.1
    entry = np.zeros((n, k + 2))
    entry[rows] = chances
    return entry
