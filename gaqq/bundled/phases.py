"""The Heusler phase of each candidate as output columns, as a table of its orders, and as cells."""

from functools import cache

import numpy as np
import pandas as pd

from gaqq.bundled.gaps import gap_columns
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.crystals import Cell, check_shape, lattice_constant
from gaqq.chemistry.orders import MOST_ORDERS, order_names, prototype_names, sites_by_order, x3z_as_full
from gaqq.paths import DATA
from gaqq.phases.phase import HeuslerPhase
from gaqq.phases.potential import C_OVER_A, energy_curves, with_stand_ins
from gaqq.phases.remarks import phase_notes
from gaqq.tables import STABLE_BELOW

STABLE_PHASES = DATA / "models" / "stable-phases.parquet"
LAST_COLUMNS = ("p_tetragonal", "c_over_a_predicted", "p_lowest", "made_as", "made_reference")
"""The output has these at its very end."""


def phase_columns(
    compounds: Compounds, phase: HeuslerPhase, orders: np.ndarray | None = None
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The output columns of the compounds' phase and gap, and a note a row. Other formulas get NaN or "".

    A row is about its likeliest order, unless `orders` names another one there than -1.
    """
    orders = phase.likeliest if orders is None else np.where(orders < 0, phase.likeliest, orders)
    at = (np.arange(len(compounds)), orders)
    is_entry = phase.evidence.is_cubic_entry + phase.evidence.is_distorted_entry
    columns = {
        "order_predicted": order_names(compounds, orders),
        "prototype_predicted": prototype_names(compounds, orders),
        "p_order": phase.p_order[at],
        **stability_columns(phase, orders),
        "heusler_lattice_constant_predicted": _edges(phase)[at],
        "heusler_source": phase.source[at],
        **gap_columns(compounds, orders, is_entry[at] > 0.5),
        "p_tetragonal": phase.p_tetragonal[at],
        "c_over_a_predicted": phase.c_over_a[at].round(2),
        "p_lowest": phase.p_lowest[at],
        "made_as": phase.evidence.made_as,
        "made_reference": phase.evidence.made_reference,
    }
    return columns, phase_notes(phase, orders)


def stability_columns(phase: HeuslerPhase, orders: np.ndarray) -> dict[str, np.ndarray]:
    """Those of `phase_columns` that give the energies in these orders, and the chance to be stable."""
    at, ends = (np.arange(len(orders)), orders), ("predicted", "low", "high")
    enthalpies = zip(ends, (phase.enthalpy, *phase.enthalpy_interval), strict=True)
    distances = zip(ends, (phase.distance, *phase.distance_interval), strict=True)
    return {
        **{f"heusler_enthalpy_{end}": each[at].round(6) for end, each in enthalpies},
        **{f"heusler_hull_distance_{end}": each[at].clip(0).round(6) for end, each in distances},
        "p_heusler": phase.p_stable[at],
    }


def _edges(phase: HeuslerPhase) -> np.ndarray:
    """Of the cube with each order's volume, in Å."""
    return lattice_constant(phase.evidence.compounds, phase.volume).round(3)


def _ranked(phase: HeuslerPhase, row: int) -> np.ndarray:
    """One compound's orders, likeliest first."""
    chances = phase.p_order[row]
    return np.argsort(-chances, kind="stable")[: np.isfinite(chances).sum()]


def orders_of(compound: Compounds, stable_below: float = STABLE_BELOW) -> pd.DataFrame:
    """One compound's orders, likeliest first. Energies are in eV/atom, and the lattice constant in Å."""
    phase = HeuslerPhase.of(compound, stable_below)
    orders = _ranked(phase, 0)
    repeated, (low, high) = compound.take(np.zeros(len(orders), int)), phase.enthalpy_interval
    by_order = {
        "p_order": phase.p_order,
        "enthalpy": phase.enthalpy,
        "enthalpy_low": low,
        "enthalpy_high": high,
        "hull_distance": phase.distance.clip(0),
        "lattice_constant": _edges(phase),
        "source": phase.source,
        "p_tetragonal": phase.p_tetragonal,
        "c_over_a": phase.c_over_a,
    }
    names = {"order": order_names(repeated, orders), "prototype": prototype_names(repeated, orders)}
    return pd.DataFrame(names | {name: values[0, orders] for name, values in by_order.items()})


def distortion_curves(compound: Compounds) -> pd.DataFrame:
    """CHGNet's energy above the cubic cell, in eV/atom: a row for each c/a, a column for each order."""
    every = np.arange(MOST_ORDERS)
    curves = energy_curves(sites_by_order(with_stand_ins(x3z_as_full(compound)))[0])
    table = pd.DataFrame(curves.T, C_OVER_A, order_names(compound.take(0 * every), every)).dropna(axis=1)
    return table.reindex(sorted([*C_OVER_A, 1.0]), fill_value=0.0)


def cells_of(compounds: Compounds, c_over_a: float | None = None) -> list[list[Cell]]:
    """Each compound's cells, likeliest order first; none for a formula that has no Heusler phase.

    A cell is tetragonal where that is likelier, unless `c_over_a` sets its shape.
    """
    check_shape(c_over_a)
    phase = HeuslerPhase.of(compounds)
    edges, cells = _edges(phase), []
    ratios = np.full(edges.shape, c_over_a) if c_over_a else np.nan_to_num(phase.c_over_a, nan=1).round(2)
    guessed = phase.c_over_a_is_guessed & (c_over_a is None)
    for row in range(len(compounds)):
        orders = _ranked(phase, row)
        repeated = compounds.take(np.full(len(orders), row))
        names = order_names(repeated, orders), prototype_names(repeated, orders)
        shapes = [values[row, orders].tolist() for values in (edges, ratios, guessed)]
        cells.append([Cell(*parts) for parts in zip(*names, *shapes, strict=True)])
    return cells


@cache
def stable_phases() -> pd.DataFrame:
    """The compositions whose Heusler phase is likelier stable than not, at the default threshold.

    Columns: formula, family, order, prototype, p_heusler, p_lowest, p_tetragonal, made_as; computed,
    whether the bundled OQMD has the composition; and agreed, whether its model also calls it stable.
    """
    return pd.read_parquet(STABLE_PHASES)
