"""Fit the constants of the enthalpy of mixing, alloys.json: python -m data.alloys (see README.md here)."""

import json
from dataclasses import asdict, dataclass

import numpy as np
from scipy.optimize import nnls

from gaqq.alloys.member_phases import MemberPhases
from gaqq.alloys.mixing import FILE, MixingRule, Terms, against_lowest, weighted
from gaqq.chemistry.alloys import BINARY, read_sites
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.end_members import EndMembers
from gaqq.oqmd.entries import computed, entries

# The ratios at which OQMD computed whole series of Heusler supercells, with the series' valence count
# per formula unit where it has one. Entries of other counts at these ratios are mostly other structures.
SERIES = {
    (4, 2, 1, 1): None,  # Cu4MgZnIn2
    (2, 2, 1, 1): 18,  # Ti2FeNiSb2
    (5, 2, 1, 0): None,  # Cu5MgAl2
    (4, 4, 3, 0): 18,  # Ti3Ni4Sb4
    (5, 5, 4, 0): 18,  # Nb4Co5Sb5
    (3, 2, 2, 0): 21,  # Fe3Ti2Sb2
}
FOLDS = 5
HUBER = 0.03  # eV/atom; larger misses count linearly
ELEMENT_RIDGE = 0.005  # on how much more an electron gains with one element than with the average one
ROUNDS = 20
LOW, HIGH = 0.05, 0.95
LEAST_IN_GROUP = 50


@dataclass(frozen=True)
class Entries:
    """The bundled DFT entries that read as alloys, and whose end members all have DFT values."""

    compounds: Compounds
    members: EndMembers
    terms: Terms
    mixing: np.ndarray  # eV/atom, against the members' DFT values
    swelling: np.ndarray  # the logarithm of the volume over theirs
    at_ratio: np.ndarray  # whether each has a ratio of SERIES,
    in_series: np.ndarray  # and its valence count too

    @property
    def folds(self) -> np.ndarray:
        return self.compounds.keys % FOLDS


def alloy_entries() -> Entries:
    bundled, values = entries()
    others = np.flatnonzero(bundled.in_family("")).tolist()
    readings = {row: read_sites(bundled.amounts_of(row)) for row in others}
    alloys = {row: alloy for row, alloy in readings.items() if alloy is not None and alloy.kind != BINARY}
    every = EndMembers.of(alloys)
    complete = np.isfinite(every.per_atom(computed(every.compounds)["enthalpy"].to_numpy()))
    members = EndMembers.of({row: alloys[row] for row in every.rows[complete]})

    compounds, own, ends = bundled.take(members.rows), values.iloc[members.rows], computed(members.compounds)
    ratios = [tuple(sorted(amounts, reverse=True)) for amounts in compounds.amounts]
    at_ratio = np.array([ratio in SERIES for ratio in ratios])
    counts = members.per_unit(members.compounds.valence).round(6)
    right_count = [SERIES.get(ratio) in (None, count) for ratio, count in zip(ratios, counts, strict=True)]
    return Entries(
        compounds=compounds,
        members=members,
        terms=Terms.of(members, MemberPhases.of(members)),
        mixing=own["enthalpy"].to_numpy() - members.per_atom(ends["enthalpy"].to_numpy()),
        swelling=np.log(own["volume"].to_numpy() / members.per_atom(ends["volume"].to_numpy())),
        at_ratio=at_ratio,
        in_series=at_ratio & right_count,
    )


def fit_energy(found: Entries, rows: np.ndarray) -> dict[str, float]:
    """Huber regression on the rows of this mask. Only the weights of single elements are shrunk."""
    terms = found.terms
    names = terms.energy.columns[terms.energy[rows].any()]
    X = terms.energy.loc[rows, names].to_numpy()
    target = (found.mixing - terms.ends_above_lowest - terms.halfway)[rows]
    ridge = np.diag(np.where(names.str.startswith("electrons, "), ELEMENT_RIDGE, 0))
    weights = np.ones(len(target))
    for _ in range(ROUNDS):
        slopes = np.linalg.solve(X.T * weights @ X + ridge, X.T @ (weights * target))
        weights = HUBER / np.maximum(np.abs(target - X @ slopes), HUBER)
    return dict(zip(names, slopes.round(4).tolist(), strict=True))


def fit_rule(found: Entries, allowed: np.ndarray) -> MixingRule:
    """From the entries of this mask.

    The series teach the energy. In each group that has a series, all entries at these ratios set the
    intervals, so that they allow for the odd other structure.
    """
    terms = found.terms
    groups, sizes = np.unique(terms.groups[allowed & found.in_series], return_counts=True)
    measured = groups[sizes >= LEAST_IN_GROUP].tolist()
    rows = allowed & found.at_ratio & np.isin(terms.groups, measured)
    on_lattice = terms.halfway.copy()
    inner_folds = found.compounds.keys // FOLDS % FOLDS
    for fold in range(FOLDS):  # so that no error is of an entry that its fit saw
        slopes = fit_energy(found, allowed & found.in_series & (inner_folds != fold))
        on_lattice[inner_folds == fold] += weighted(terms.energy, slopes)[inner_folds == fold]
    as_heusler, lowest = against_lowest(on_lattice, terms)
    outside = np.abs(found.mixing - found.mixing.clip(lowest, as_heusler))
    weights = _fit_size(terms.size[rows].to_numpy(), outside[rows])
    size = dict(zip(terms.size, weights.round(4).tolist(), strict=True))
    below, above = ((found.mixing - end) / weighted(terms.size, size) for end in (lowest, as_heusler))

    errors, swelling = {}, {}
    for group in ("", *measured):
        within = rows & (terms.groups == group) if group else rows
        points = np.quantile(below[within], LOW), np.quantile(above[within], HIGH)
        errors[group] = np.round(points, 3).tolist()
        swollen = found.swelling[within] / terms.degree[within]
        swelling[group] = np.quantile(swollen, [0.5, LOW, HIGH]).round(3).tolist()
    return MixingRule(fit_energy(found, allowed & found.in_series), size, errors, swelling)


def _fit_size(X: np.ndarray, misses: np.ndarray) -> np.ndarray:
    """Weights, none negative, that give the expected miss. Each row counts by its own expected miss."""
    expected = np.ones(len(misses))
    for _ in range(ROUNDS):
        weights = nnls(X / expected[:, None], misses / expected)[0]
        expected = np.maximum(X @ weights, HUBER / 10)
    return weights


if __name__ == "__main__":
    computed_alloys = alloy_entries()
    rule = fit_rule(computed_alloys, computed_alloys.at_ratio)
    FILE.write_text(json.dumps(asdict(rule), indent=1) + "\n")
    print(f"Wrote {FILE.name} from {computed_alloys.at_ratio.sum():,} entries")
