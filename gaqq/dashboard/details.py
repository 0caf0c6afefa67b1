"""The tabs of the Compound page."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from gaqq.bundled.phases import cells_of, orders_of
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.crystals import Cell
from gaqq.dashboard.compound import ScreenedCompound, energy, energy_range, order_title
from gaqq.dashboard.shell import chart
from gaqq.dashboard.substitution import substitution
from gaqq.dashboard.text import percent
from gaqq.dashboard.why import why
from gaqq.figures import compound as figures
from gaqq.figures.quantities import SOURCE_HELP
from gaqq.figures.style import subscripted
from gaqq.oqmd.entries import covered
from gaqq.screening import explain
from gaqq.workspace.workspace import Workspace

_ENERGY_COLUMNS = {
    "enthalpy": st.column_config.NumberColumn("DFT enthalpy (eV/atom)", format="%.3f"),
    "hull_distance": st.column_config.NumberColumn("DFT hull distance (eV/atom)", format="%.3f"),
}
_SHORT_SOURCES = {"DFT": "By DFT (OQMD)", "CHGNet": "By the potential CHGNet", "model": "Predicted by GAQQ"}
_DOWNLOAD: dict[str, Any] = {"mime": "text/plain", "on_click": "ignore"}


def tabs_for(space: Workspace, found: ScreenedCompound) -> dict[str, Callable[[ScreenedCompound], None]]:
    """The tabs that have something to show for this candidate, by title."""
    compound = found.screened.compounds
    tabs: dict[str, Callable[[ScreenedCompound], None]] = {}
    if compound is None:
        return {"Why": why}
    is_ordered = bool(compound.family_codes[0])
    if is_ordered:
        tabs["Site orders and cells"] = orders
    if is_ordered or found.candidate.alloys:
        tabs["Substitute"] = partial(substitution, space)
    if not found.candidate.alloys:
        tabs["Why"] = why
    if found.screened.outline.enthalpy:
        tabs["Competing phases"] = competing
        if _stand_in(found).family_codes[0]:
            tabs["Nearest computed"] = neighbours
    return tabs


def _compound(found: ScreenedCompound) -> Compounds:
    assert found.screened.compounds is not None
    return found.screened.compounds


def orders(found: ScreenedCompound) -> None:
    """Each site order's cell, energy and files, side by side."""
    compound, outline = _compound(found), found.screened.outline
    table = orders_of(compound, outline.stable_below)
    cells = {cell.order: cell for cell in cells_of(compound)[0]}
    if not cells:
        st.info("The bundled data has no site orders for these elements, so there are no cells.")
        return
    for column, (_, order) in zip(st.columns(len(table), border=True), table.iterrows(), strict=True):
        with column.container(gap="xsmall"):
            _order_card(found.row["compound"], order, cells[order["order"]], table["enthalpy"].iloc[0])
    caption = "Each cell is a starting structure: relax it before you use it. Energies are in eV/atom."
    if not outline.bundled_family:
        caption += " They and the orders come from the bundled data, not from your model."
    st.caption(caption, help=SOURCE_HELP)


def _order_card(name: str, order: pd.Series, cell: Cell, likeliest_enthalpy: float) -> None:
    st.markdown(f"**{order_title(order['prototype'], order['order'])}**", help=cell.describe())
    left, right = st.columns([10, 11], gap="xsmall")
    with left:
        chart(figures.crystal(cell), f"Cell of {name} in the order {order['order']}")
    enthalpy = f"Enthalpy **{energy(order['enthalpy'])}**"
    above = order["enthalpy"] - likeliest_enthalpy
    if above:
        enthalpy += f" ({'+' if above > 0 else ''}{energy(above)})"
    lines = [
        f":blue[**{percent(order['p_order'])}**] to be the lowest",
        enthalpy,
        f"Hull distance **{energy(order['hull_distance'])}**",
        f"a = {order['lattice_constant']:.3f} Å",
        f":small[:gray[{_SHORT_SOURCES[order['source']]}]]",
    ]
    interval = energy_range(order["enthalpy_low"], order["enthalpy_high"])
    if interval:
        lines.insert(2, f":small[:gray[{interval}]]")
    with right.container(gap="xsmall"):
        st.markdown("  \n".join(lines))
        stem = f"{name}_{order['order']}"
        with st.container(horizontal=True, gap="xsmall"):
            st.download_button("CIF", cell.cif, f"{stem}.cif", key=f"cif {stem}", **_DOWNLOAD)
            st.download_button("POSCAR", cell.poscar, f"{stem}.vasp", key=f"poscar {stem}", **_DOWNLOAD)


def competing(found: ScreenedCompound) -> None:
    """The lowest mixture of computed phases, and for three elements their phase diagram."""
    compound = _compound(found)
    if not covered(compound)[0]:
        st.info(
            "The bundled phases hold only metals and metalloids, so they cannot say what this competes with."
        )
        return
    left, right = st.columns(2)
    products = explain.decomposition(compound)
    left.markdown(
        "The lowest mixture of other computed phases is this one, at "
        f"**{energy(products['share'] @ products['enthalpy'])} eV/atom**. Above that enthalpy it decomposes."
    )
    share = st.column_config.NumberColumn("Share of atoms", format="percent", step=0.001)
    left.dataframe(
        products.assign(phase=products["phase"].map(subscripted)),
        hide_index=True,
        column_config={"phase": "Phase", "share": share, **_ENERGY_COLUMNS},
        alt="Competing phases",
    )
    left.caption(
        "A predicted hull distance is the model's own estimate. It is not measured against this mixture."
    )
    if np.count_nonzero(compound.elements) == 3:
        system = explain.chemical_system(compound)
        with right:
            chart(
                figures.phase_diagram(system, compound.fractions[0, :3], found.title), "Ternary phase diagram"
            )


def _stand_in(found: ScreenedCompound) -> Compounds:
    """The compound itself, or an alloy's main end member."""
    if not found.candidate.alloys:
        return _compound(found)
    members = found.candidate.members
    return members.compounds.take([int(members.weights.argmax())])


def neighbours(found: ScreenedCompound) -> None:
    """The computed compounds that are most like it."""
    near = explain.nearest_computed(_stand_in(found)).drop(columns="volume")
    st.dataframe(
        near.assign(formula=near["formula"].map(subscripted)),
        hide_index=True,
        column_config={"formula": "Compound", **_ENERGY_COLUMNS},
        alt="Nearest computed compounds",
    )
    st.caption("Computed compounds whose elements are most like this one's, site for site.")
