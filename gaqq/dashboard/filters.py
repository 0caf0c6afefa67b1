"""The Screen page's filters and its ranking. Their widgets keep their state while other pages are open."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from gaqq.chemistry.elements import NUMBER, RADIOACTIVE, TOXIC
from gaqq.dashboard.shell import explained
from gaqq.dashboard.text import literal
from gaqq.figures.quantities import (
    GAP_CAVEAT,
    PROTOTYPE_MEANINGS,
    PROTOTYPE_SYMBOLS,
    quantities,
)
from gaqq.screening.predictions import Screened
from gaqq.screening.shortlist import Filters, Range

_MAGIC_COUNTS = (8, 18, 24)
_VALENCE_COUNTS = [*_MAGIC_COUNTS, *(n for n in range(3, 49) if n not in _MAGIC_COUNTS)]
_SWITCHES = {
    "no_toxic": ("No toxic elements", ", ".join(TOXIC)),
    "no_radioactive": ("No radioactive elements", f"{', '.join(RADIOACTIVE[:3])} and all heavier"),
    "uncomputed": (
        "In neither OQMD nor my table",
        "In neither the bundled extract of OQMD, of 2018, nor the training table",
    ),
}


def start_with(filters: Filters) -> None:
    """Give the widgets these values, and the usual ranking."""
    st.session_state.first_filters = filters
    st.session_state.filter_round = st.session_state.get("filter_round", 0) + 1


def _kept(name: str) -> dict[str, Any]:
    """A widget's key. `start_with` changes it, so that the widget starts afresh."""
    return {"key": f"{name}-{st.session_state.get('filter_round', 0)}", "persist_state": "session"}


def _first(name: str) -> Any:
    """The value that a filter's widget starts with."""
    return getattr(st.session_state.get("first_filters", Filters()), name)


def choose_filters(screened: Screened) -> Filters:
    """A popover with every filter that this model's answers allow."""
    chosen: dict[str, Any] = {}
    with st.popover("Filters", icon=":material/filter_alt:"), st.container(width=940):
        groups: list[Callable[[Screened], dict[str, Any]]] = [_model_filters]
        if screened.has_phases:
            groups.insert(0, _phase_filters)
        if screened.compounds is not None:
            groups.append(_element_filters)
        for column, group in zip(st.columns(len(groups), gap="medium"), groups, strict=True):
            with column.container(gap="xsmall"):
                chosen |= group(screened)
    with explained():
        return Filters(**chosen)


def _least_chance(label: str, name: str) -> float | None:
    first = round(100 * (_first(name) or 0))
    percentage = st.slider(f"{label}, at least", 0, 100, first, 5, format="%d%%", **_kept(name))
    return percentage / 100 or None


def _number(label: str, name: str, first: float | None = None, **options: Any) -> float | None:
    return st.number_input(label, value=first, placeholder="Any", format="%g", **options, **_kept(name))


def _several(label: str, name: str, options: list[Any], **more: Any) -> tuple[Any, ...]:
    picked = st.multiselect(
        label, options, list(_first(name)), placeholder="Any", select_all=False, **more, **_kept(name)
    )
    return tuple(picked)


def _prototypes() -> tuple[str, ...]:
    def meaning(name: str) -> str:
        return f"{PROTOTYPE_SYMBOLS[name]} ({PROTOTYPE_MEANINGS[name]})"

    return _several("Prototype", "prototypes", list(PROTOTYPE_SYMBOLS), format_func=meaning)


def _phase_filters(_: Screened) -> dict[str, Any]:
    st.markdown("**The Heusler phase**")
    chosen: dict[str, Any] = {
        "min_p_heusler": _least_chance("Chance of being stable", "min_p_heusler"),
        "min_p_lowest": _least_chance("Chance that no other structure is lower", "min_p_lowest"),
        "min_p_tetragonal": _least_chance("Chance of being tetragonal", "min_p_tetragonal"),
        "prototypes": _prototypes(),
        "min_p_gap": _least_chance("Chance of a band gap", "min_p_gap"),
    }
    limits = {"min_gap": "Gap from (eV)", "max_gap": "up to (eV)"}
    for column, (name, label) in zip(st.columns(2, gap="xsmall"), limits.items(), strict=True):
        with column:
            chosen[name] = _number(label, name, _first(name), min_value=0.0, step=0.1)
    st.caption(GAP_CAVEAT)
    return chosen


def _model_filters(screened: Screened) -> dict[str, Any]:
    outline = screened.outline
    st.markdown("**Any structure**" if screened.has_phases else "**Predictions**")
    chosen: dict[str, Any] = {}
    if outline.has_stable:
        label = "Chance that one is stable" if screened.has_phases else "Chance of being stable"
        chosen["min_probability"] = _least_chance(label, "min_probability")
    if "prototype_predicted" in screened.standard and not screened.has_phases:
        chosen["prototypes"] = _prototypes()
    for name, response in (("max_enthalpy", outline.enthalpy), ("max_hull_distance", outline.hull)):
        if response:
            label = f"{outline.label(response)} at most (eV/atom)"
            chosen[name] = _number(label, name, _first(name), step=0.05)
    chosen["ranges"] = {
        name: _range(outline.label(name, unit=True), name)
        for name in outline.responses
        if name not in (outline.enthalpy, outline.hull, outline.volume)
    }
    if not outline.bundled_family:
        chosen["not_in_table"] = st.checkbox(
            "Not in my table", _first("not_in_table"), **_kept("not_in_table")
        )
    chosen["unflagged"] = st.checkbox(
        "Only like the training data", _first("unflagged"), **_kept("unflagged")
    )
    return chosen


def _range(label: str, response: str) -> Range:
    with st.container(horizontal=True):
        low = _number(literal(f"{label} at least"), f"low of {response}")
        high = _number(literal(f"{label} at most"), f"high of {response}")
    return low, high


def _element_filters(_: Screened) -> dict[str, Any]:
    st.markdown("**Elements**")
    chosen: dict[str, Any] = {
        "valence": _several("Valence electrons", "valence", _VALENCE_COUNTS),
        "include": _several("With all of", "include", list(NUMBER)),
        "exclude": _several("Without", "exclude", list(NUMBER)),
    }
    with st.container(gap=None):
        for name, (label, detail) in _SWITCHES.items():
            chosen[name] = st.checkbox(label, _first(name), help=detail, **_kept(name))
    return chosen


def show_filters(filters: Filters) -> None:
    """The conditions in force, so that none acts unseen."""
    phrases = filters.describe()
    if phrases:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(" ".join(f":blue-badge[{literal(phrase)}]" for phrase in phrases), width="content")
            st.button("Clear filters", type="tertiary", on_click=start_with, args=[Filters()])


def choose_ranking(screened: Screened) -> tuple[str | None, bool]:
    """The column to rank by (None for the leading chance), and whether its lowest comes first."""
    ways: dict[str, tuple[str | None, bool]] = {}
    named = list(quantities(screened).values())
    if screened.outline.has_classes or not named:
        ways["Likeliest first"], named = (None, False), named[1:]
    for quantity in named:
        ways[f"Highest: {quantity.name}"] = (quantity.column, False)
        if not quantity.is_chance:
            ways[f"Lowest: {quantity.name}"] = (quantity.column, True)
    way = st.selectbox("Rank by", list(ways), label_visibility="collapsed", width=230, **_kept("rank_by"))
    return ways[way]
