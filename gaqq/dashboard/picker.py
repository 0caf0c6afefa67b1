"""A clickable periodic table, to choose the elements of each site."""

from typing import Any

import streamlit as st

from gaqq.materials.elements import BUNDLED, DESCRIBED, GROUPS, NAMES, NUMBER, position
from gaqq.materials.families import LABELS, RATIOS, SITES
from gaqq.materials.patterns import pattern_of

_CSS = """
.table {display: grid; grid-template-columns: repeat(18, minmax(0, 1fr)); gap: 2px}
button {font: inherit; font-size: min(0.9rem, 2.4vw); padding: 3px 0; border: 0; border-radius: 4px;
  cursor: pointer; color: var(--st-text-color); background: var(--st-secondary-background-color)}
button.foreign {opacity: 0.5}
button:hover {outline: 2px solid var(--st-primary-color)}
button[aria-pressed=true] {background: var(--st-primary-color); color: white; font-weight: 600; opacity: 1}
"""
_JS = """
export default function ({data, parentElement, setTriggerValue}) {
  const chosen = new Set(data.chosen)
  const table = parentElement.querySelector(".table")
  table.replaceChildren(...data.cells.map(([symbol, name, row, column, bundled]) => {
    const button = Object.assign(document.createElement("button"), {textContent: symbol, title: name})
    button.style.gridArea = `${row} / ${column}`
    button.classList.toggle("foreign", !bundled)
    button.setAttribute("aria-pressed", chosen.has(symbol))
    button.onclick = () => {
      chosen.delete(symbol) || chosen.add(symbol)
      button.setAttribute("aria-pressed", chosen.has(symbol))
      setTriggerValue("picked", {symbols: [...chosen]})
    }
    return button
  }))
}
"""
_CELLS = [[s, NAMES[z], *position(z), s in BUNDLED] for s, z in NUMBER.items() if DESCRIBED[z]]
_START = {"X": ["Co"], "X′": ["Fe"], "Y": ["Ti", "V", "Cr", "Mn"], "Z": ["Al", "Si", "Ge"]}


def pick_pattern() -> str:
    """The pattern of the elements chosen for each site, or "" while a site has none."""
    chosen = st.session_state.setdefault("sites", dict(_START))
    left, right = st.columns([1, 2])
    with left:
        row = st.container(horizontal=True)
        kept: dict[str, Any] = {"required": True, "persist_state": "session"}
        family = row.segmented_control(
            "Family",
            list(RATIOS),
            default="full",
            format_func=LABELS.__getitem__,
            key="picked-family",
            **kept,
        )
        site = row.segmented_control(
            "Site to fill", SITES[family], default="X", key=f"picked-site-{family}", **kept
        )
        st.caption("Add a group to this site")
        groups = st.container(horizontal=True, gap="xxsmall")
        for name, symbols in {**GROUPS, "all": BUNDLED}.items():
            if groups.button(name):
                chosen[site] = list(dict.fromkeys([*chosen[site], *symbols]))
        if groups.button("Clear", type="tertiary", icon=":material/close:"):
            chosen[site] = []

    def picked() -> None:
        if event := st.session_state[f"table-{site}"].picked:
            chosen[site] = [symbol for symbol in NUMBER if symbol in event["symbols"]]

    with right:
        table = st.components.v2.component(
            "periodic_table", html='<div class="table"></div>', css=_CSS, js=_JS
        )
        table(key=f"table-{site}", data={"cells": _CELLS, "chosen": chosen[site]}, on_picked_change=picked)
    sites = [chosen[name] for name in SITES[family]]
    return pattern_of(sites, RATIOS[family]) if all(sites) else ""
