"""The potential's cubic cells, corrected towards DFT. A composition's own DFT entry never enters.

A cell of up to three elements has a correction that data/anchor.py learned from other compositions. An
XX′YZ takes that of the X₂YZ which mix to it, since OQMD has nearly all of those.
"""

from dataclasses import dataclass

import numpy as np

from gaqq.lazy import shared
from gaqq.paths import DATA
from gaqq.phases.cells import CellTable
from gaqq.phases.constants import constants
from gaqq.phases.potential import CUBIC

CORRECTIONS = CellTable(
    DATA / "corrections.parquet", {"enthalpy": 0.002, "error": 0.002, "log_volume": 0.004, "anchored": 0.002}
)
"""DFT less the potential, out of fold, and the scale of its error. "anchored" also heeds the cell's entry."""

_CLOSE_MIXING = 0.1  # eV/atom; pairs of parents that both lie nearer than this count about alike
_LEAST_TERM = 0.01  # eV/atom, under the logarithms of `error_terms`


@dataclass(frozen=True)
class CubicCells:
    """Arrays of one shape, NaN where there is no cell."""

    enthalpy: np.ndarray  # of formation, eV/atom
    correction: np.ndarray  # what that adds to the potential's
    error: np.ndarray  # the scale of its error, which follows Student's t
    log_volume: np.ndarray  # of Å³/atom


@shared
def corrected(sites: np.ndarray) -> CubicCells:
    """For atomic numbers (..., 4) of bundled elements along the diagonal."""
    cubic, correction = CUBIC.look_up(sites), CORRECTIONS.look_up(sites)
    mixed = np.isnan(correction["enthalpy"]) & ~np.isnan(cubic["enthalpy"])
    if mixed.any():
        shift, swelling, error_terms = from_parents(sites[mixed], cubic["enthalpy"][mixed])
        correction["enthalpy"][mixed], correction["log_volume"][mixed] = shift, swelling
        correction["error"][mixed] = np.exp(error_terms @ constants()["quaternary_error"])
    return CubicCells(
        enthalpy=cubic["enthalpy"] + correction["enthalpy"],
        correction=correction["enthalpy"],
        error=correction["error"],
        log_volume=cubic["log_volume"] + correction["log_volume"],
    )


def parent_cells(sites: np.ndarray) -> np.ndarray:
    """(n, 2, 2, 4): for cells (n, 4), the two pairs of regular X₂YZ and X′₂YZ that mix to each."""
    return sites[:, [[[0, 1, 2, 1], [0, 3, 2, 3]], [[0, 1, 0, 3], [2, 1, 2, 3]]]]


def from_parents(sites: np.ndarray, enthalpy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For XX′YZ cells with these enthalpies by the potential: the corrections of enthalpy and log volume.

    Also the terms (n, 4) that the logarithm of the error is linear in. They measure how far the cell is
    from DFT: how much it differs from its parents, how they disagree, and how unsure they are themselves.
    """
    parents = np.moveaxis(parent_cells(sites), 0, 2)  # (pair, parent, n, 4): NumPy is slow along short rows
    theirs = CORRECTIONS.look_up(parents)
    mixing = enthalpy - CUBIC.look_up(parents)["enthalpy"].mean(axis=1)
    # The pair that the cell differs from least tells most about it.
    weights = 1 / (mixing**2 + _CLOSE_MIXING**2)
    weights /= weights.sum(axis=0)

    def weighted(of_parents: np.ndarray) -> np.ndarray:
        return (weights * of_parents.mean(axis=1)).sum(axis=0)

    distances = [np.abs(mixing).min(axis=0), theirs["anchored"].std(axis=(0, 1)), weighted(theirs["error"])]
    error_terms = np.column_stack([np.ones(len(sites)), *np.log(np.add(distances, _LEAST_TERM))])
    return weighted(theirs["anchored"]), weighted(theirs["log_volume"]), error_terms


def keeping_steps(
    potential: np.ndarray, correction: np.ndarray, is_x2yz: np.ndarray, trust: float
) -> np.ndarray:
    """Corrections (n, orders), with only the share `trust` of their differences between orders.

    DFT shows one order of each composition, mostly the regular or the lowest one. So it tells much about
    that order, and less about the steps to the others.
    """
    shown = np.where(is_x2yz, 0, np.nan_to_num(potential, nan=np.inf).argmin(axis=1))
    at_shown = np.take_along_axis(correction, shown[:, None], axis=1)
    return at_shown + trust * (correction - at_shown)
