"""The Heusler phase of each candidate, in its likeliest order: columns, notes and cells."""

from functools import cache

import numpy as np
import pandas as pd

from gaqq.bundled.orders import DFT, SOURCES, Orders, all_orders
from gaqq.bundled.shipped import load_shipped
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.crystals import Cell, lattice_constant
from gaqq.chemistry.families import RATIOS
from gaqq.chemistry.orders import order_names, prototype_names
from gaqq.datasets.dataset import Rows
from gaqq.notes import join_notes
from gaqq.oqmd.entries import computed, computed_gaps
from gaqq.paths import DATA
from gaqq.tables import STABLE_BELOW

GAP_ABOVE = 0.05  # eV
STABLE_PHASES = DATA / "models" / "stable-phases.parquet"
_DFT_GAP_DOUBT = 0.02  # how often another DFT run would tell metal from semiconductor otherwise
_WORTH_SAYING = 0.02  # eV/atom
_EVIDENTLY = 0.1  # eV/atom


def phase_columns(compounds: Compounds, stable_below: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The output columns of the phase and its gap, and a note a row. Other formulas get NaN or ""."""
    found = all_orders(compounds, stable_below)
    orders = found.likeliest
    at = (np.arange(len(compounds)), orders)
    energies = {"predicted": found.enthalpy[at], "low": found.low[at], "high": found.high[at]}
    columns = {
        "order_predicted": order_names(compounds, orders),
        "prototype_predicted": prototype_names(compounds, orders),
        "p_order": found.p_order[at],
        **{f"heusler_enthalpy_{end}": values for end, values in energies.items()},
        **{
            f"heusler_hull_distance_{end}": (e - found.rivals[at]).clip(0).round(6)
            for end, e in energies.items()
        },
        "p_heusler": found.p_stable[at],
        "heusler_lattice_constant_predicted": lattice_constant(compounds, found.volume[at]).round(3),
        "heusler_source": SOURCES[found.source[at]],
        **_gap_columns(compounds, orders, found.source[at] == DFT),
    }
    return columns, _notes(compounds, found)


def _gap_columns(compounds: Compounds, orders: np.ndarray, is_dft: np.ndarray) -> dict[str, np.ndarray]:
    """OQMD's gap where its entry is this phase, and else the model's."""
    dft = computed_gaps(compounds)
    gap = np.where(is_dft, dft, np.nan)
    chance = np.where(gap > GAP_ABOVE, 1 - _DFT_GAP_DOUBT, _DFT_GAP_DOUBT)
    chance[np.isnan(gap)] = np.nan
    for family in RATIOS:
        rows = np.flatnonzero(compounds.in_family(family) & np.isnan(gap))
        if len(rows):
            gap[rows], chance[rows] = modelled_gaps(compounds.take(rows), orders[rows], family)
    return {"band_gap_predicted": gap, "p_gap": chance, "dft_band_gap": dft}


def modelled_gaps(compounds: Compounds, orders: np.ndarray, family: str) -> tuple[np.ndarray, np.ndarray]:
    """The gap in eV, on the called side of GAP_ABOVE, and the chance that there is one."""
    found = load_shipped(f"{family}-gaps").predictor.predict(Rows(compounds, orders=orders))
    gap = np.where(found.codes == 1, found.values[:, 0].clip(GAP_ABOVE + 0.01), 0.0)
    return gap, found.probabilities[:, 1]


def _notes(compounds: Compounds, found: Orders) -> np.ndarray:
    """What the columns do not show: a lower structure, a misleading DFT entry, or a distortion."""
    evidence, at = found.evidence, (np.arange(len(compounds)), found.likeliest)
    phase, entry = found.enthalpy[at], computed(compounds)["enthalpy"].to_numpy()
    is_an_order = np.nansum(evidence.is_entry, axis=1) > 0.5
    lower, entries, distorted = np.full((3, len(compounds)), "", dtype=object)

    other = np.fmin(np.where(evidence.entry_is_lower > 0.5, entry, np.nan), evidence.rival)
    for row in np.flatnonzero(phase - other > _WORTH_SAYING):
        where = "the Materials Project" if other[row] == evidence.rival[row] else "OQMD"
        lower[row] = (
            f"A different structure is lower by about {phase[row] - other[row]:.1g} eV/atom, in {where}."
        )

    which = np.nan_to_num(evidence.is_entry).argmax(axis=1)
    is_other_order = is_an_order & (which != found.likeliest) & (found.source[at] != DFT)
    above = entry - phase
    rows = np.flatnonzero((above > _EVIDENTLY) | (is_other_order & (above > _WORTH_SAYING)))
    for row, name in zip(rows, order_names(compounds.take(rows), which[rows]), strict=True):
        kind = f"the order {name}" if is_other_order[row] else "a wrong order or a failed run"
        entries[row] = (
            f"OQMD's entry seems to be {kind}, {above[row]:.1g} eV/atom above this phase by CHGNet."
        )

    gain, c_over_a = evidence.tetragonal_gain[at], evidence.c_over_a[at]
    for row in np.flatnonzero(gain > _WORTH_SAYING):
        distorted[row] = (
            f"CHGNet hints at a tetragonal cell (c/a ≈ {c_over_a[row]:.1f}) {gain[row]:.1g} eV/atom lower."
        )
    return join_notes(lower, entries, distorted)


def _ranked(found: Orders, row: int) -> np.ndarray:
    """One compound's orders, likeliest first."""
    chances = found.p_order[row]
    return np.argsort(-chances, kind="stable")[: np.isfinite(chances).sum()]


def orders_of(compound: Compounds, stable_below: float = STABLE_BELOW) -> pd.DataFrame:
    """One compound's orders, likeliest first. Energies are in eV/atom, and the lattice constant in Å."""
    found = all_orders(compound, stable_below)
    orders = _ranked(found, 0)
    repeated, enthalpy = compound.take(np.zeros(len(orders), int)), found.enthalpy[0, orders]
    return pd.DataFrame(
        {
            "order": order_names(repeated, orders),
            "prototype": prototype_names(repeated, orders),
            "p_order": found.p_order[0, orders],
            "enthalpy": enthalpy,
            "enthalpy_low": found.low[0, orders],
            "enthalpy_high": found.high[0, orders],
            "hull_distance": (enthalpy - found.rivals[0, orders]).clip(0),
            "lattice_constant": lattice_constant(repeated, found.volume[0, orders]).round(3),
            "source": SOURCES[found.source[0, orders]],
        }
    )


def cells_of(compounds: Compounds) -> list[list[Cell]]:
    """Each compound's cells, likeliest order first; none for a formula of no family."""
    found = all_orders(compounds)
    edges, cells = lattice_constant(compounds, found.volume).round(3), []
    for row in range(len(compounds)):
        orders = _ranked(found, row)
        repeated = compounds.take(np.full(len(orders), row))
        parts = zip(
            order_names(repeated, orders), prototype_names(repeated, orders), edges[row, orders], strict=True
        )
        cells.append([Cell(order, prototype, float(edge)) for order, prototype, edge in parts])
    return cells


@cache
def stable_phases() -> pd.DataFrame:
    """The relaxed compositions whose Heusler phase is likelier stable than not, at the default threshold.

    Columns: formula, family, order, prototype, p_heusler, and computed (whether OQMD has the composition).
    """
    return pd.read_parquet(STABLE_PHASES)
