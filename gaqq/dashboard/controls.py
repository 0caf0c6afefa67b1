"""The Data page's controls. Each shows the draft's value, and a change submits a new draft."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from gaqq.dashboard.text import DECIMAL_MARKS, literal
from gaqq.dashboard.workspace import Workspace
from gaqq.tables import MAX_CLASSES, SITE_READINGS, TO_EV, Roles, Table

_MOST_THRESHOLD = 1000.0  # meV/atom
_STALE = "Another tab has changed the study, so that change was not made. This is the study as it is now."


def settings(space: Workspace) -> None:
    """All the controls that suit the draft."""
    draft = space.draft
    if draft.saved:
        st.info(
            "A saved model. Its columns and threshold are fixed; you can tune it again and screen with it."
        )
    elif draft.upload is None:
        _threshold(space, lowest=0.0)
    else:
        table, roles = draft.assigned
        _file(space, table)
        _main_roles(space, roles)
        _stability(space, table, roles)
        _switches(space, roles)
        with st.expander(f"Features ({len(roles.features):,}), units, site order and decimal mark"):
            _features(space, roles)
            _units(space, roles)
            _reading(space, roles)


def _bound(space: Workspace, name: str, change: Callable[[Any], None]) -> dict[str, Any]:
    """A widget's arguments, such that it starts afresh with each draft and changes no other draft."""
    key, draft = f"{name}-{space.version}", space.draft

    def changed() -> None:
        if space.draft is draft:
            change(st.session_state[key])
        else:
            st.toast(_STALE, icon=":material/sync_problem:", duration="long")

    return {"key": key, "on_change": changed}


def _choice(space: Workspace, name: str) -> dict[str, Any]:
    """The arguments of a widget for this field of Choices."""
    return _bound(space, name, lambda value: space.choose(**{name: value}))


def _pick(label: str, options: list[Any], current: Any, **more: Any) -> None:
    index = options.index(current) if current in options else None
    st.selectbox(label, options, index, more.pop("format_func", lambda name: name or "None"), **more)


def _has_formulas(roles: Roles) -> bool:
    return bool(roles.formula or roles.sites)


def _columns(space: Workspace) -> list[str]:
    assert space.draft.upload is not None
    return list(space.draft.upload.table.columns)


def _file(space: Workspace, table: Table) -> None:
    st.markdown(f"**{literal(table.name)}**: {len(table.frame):,} rows, {len(_columns(space)):,} columns")
    if len(table.sheets) > 1:
        reread = _bound(space, "sheet", lambda sheet: space.reread(sheet=sheet))
        _pick("Sheet", list(table.sheets), table.sheet, **reread)


def _assign(space: Workspace, roles: Roles, role: str, value: str | list[str]) -> None:
    """Give columns a role. A column has only one, so they lose any other."""
    choices = space.draft.choices
    taken = set(value) if isinstance(value, list) else {value} - {""}
    changes: dict[str, Any] = {}
    for name in ("responses", "ignore", "keep"):
        changes[name] = tuple(column for column in getattr(choices, name) if column not in taken)
    for name in ("class_column", "formula", "order_column"):
        if getattr(choices, name) in taken:
            changes[name] = None
    if role == "class_column" or roles.class_column in taken:
        changes["stable_label"] = None
    changes[role] = tuple(value) if isinstance(value, list) else value
    space.choose(**changes)


def _role(space: Workspace, roles: Roles, role: str) -> dict[str, Any]:
    """The arguments of a widget that picks the columns for this role."""
    return _bound(space, role, partial(_assign, space, roles, role))


def _main_roles(space: Workspace, roles: Roles) -> None:
    columns = _columns(space)
    st.multiselect(
        "Quantity to predict",
        columns,
        roles.responses,
        placeholder="Choose a column",
        select_all=False,
        help="The responses. The first is the main one; the others may be missing in some rows.",
        **_role(space, roles, "responses"),
    )
    with st.container(horizontal=True):
        if not space.draft.choices.bundled_hull:
            more = _role(space, roles, "class_column")
            _pick("Class column", columns, roles.class_column, placeholder="Choose a column", **more)
        _pick(
            "Formula column",
            ["", *columns],
            roles.formula or "",
            format_func=lambda column: column or ", ".join(roles.sites) or "None",
            **_role(space, roles, "formula"),
        )
    if len(roles.sites) == 3:
        _pick(
            "Three site columns mean",
            list(SITE_READINGS),
            space.draft.choices.sites,
            placeholder="As guessed",
            **_choice(space, "sites"),
        )


def _stability(space: Workspace, table: Table, roles: Roles) -> None:
    if roles.class_is_distance:
        _threshold(space, lowest=-_MOST_THRESHOLD)  # a signed hull distance may have a negative one
    elif roles.class_column:
        labels = sorted(set(table.head().text(roles.class_column)) - {""})[:MAX_CLASSES]
        more = _choice(space, "stable_label")
        _pick("Label that means stable", ["", *labels], roles.stable_label or "", **more)


def _threshold(space: Workspace, lowest: float) -> None:
    st.number_input(
        "Stable within (meV/atom of the hull)",
        min_value=lowest,
        max_value=_MOST_THRESHOLD,
        value=1000.0 * space.draft.choices.stable_below,
        step=10.0,
        format="%g",
        help="Compounds this close to the convex hull of competing phases count as stable.",
        **_bound(space, "threshold", lambda mev: space.choose(stable_below=mev / 1000)),
    )


def _switches(space: Workspace, roles: Roles) -> None:
    draft, choices, formulas = space.draft, space.draft.choices, _has_formulas(roles)
    row = st.container(horizontal=True)
    if formulas and not draft.plain:
        row.toggle(
            "Borrow from OQMD",
            draft.borrow,
            help="Start from what the bundled DFT data knows of each compound, and learn how yours differs.",
            **_bound(space, "borrow", lambda on: space.submit(replace(draft, borrow=on))),
        )
    row.toggle(
        "Learned descriptors",
        not draft.plain,
        help="They give the predictor most of its accuracy. Off is the paper's plain form.",
        **_bound(space, "learned", lambda on: space.submit(replace(draft, plain=not on))),
    )
    if formulas and (roles.features or choices.formula_only):
        row.toggle(
            "Formulas alone",
            choices.formula_only,
            help="Leave out the table's other columns.",
            **_choice(space, "formula_only"),
        )
    if choices.keep_failed or roles.units:
        row.toggle(
            "Keep failed runs",
            choices.keep_failed,
            help="Fit to rows whose energy looks like that of a calculation that failed, too.",
            **_choice(space, "keep_failed"),
        )
    if choices.bundled_hull or (formulas and roles.responses):
        row.toggle(
            "Take stability from OQMD's competing phases",
            choices.bundled_hull,
            help="Your enthalpies against their hull. It mixes two sources of DFT values.",
            **_choice(space, "bundled_hull"),
        )


def _features(space: Workspace, roles: Roles) -> None:
    choices = space.draft.choices
    if choices.formula_only:
        return
    free = [column for column in _columns(space) if column in roles.features or column in roles.ignored]
    guessed_out = set(roles.ignored) - set(choices.ignore)
    would_be_out = set(roles.ignored) | set(choices.keep)

    def leave_out(out: list[str]) -> None:
        space.choose(
            ignore=tuple(column for column in out if column not in guessed_out),
            keep=tuple(column for column in free if column in would_be_out and column not in out),
        )

    st.multiselect(
        "Columns left out",
        free,
        [column for column in free if column in roles.ignored],
        help="All others are features.",
        **_bound(space, "ignore", leave_out),
    )


def _units(space: Workspace, roles: Roles) -> None:
    def set_unit(column: str, unit: str) -> None:
        space.choose(units=space.draft.choices.units | {column: unit})

    energies = set(roles.units)
    if _has_formulas(roles):
        energies.update(roles.responses[:1])
    if roles.class_column and roles.class_is_distance:
        energies.add(roles.class_column)
    for column in _columns(space):
        if column in energies:
            _pick(
                f"Unit of {literal(column)}",
                list(TO_EV),
                roles.units.get(column),
                placeholder="Not an energy per atom",
                **_bound(space, f"unit-{column}", partial(set_unit, column)),
            )


def _reading(space: Workspace, roles: Roles) -> None:
    assert space.draft.upload is not None
    if _has_formulas(roles):
        _pick(
            "Site order column",
            ["", *_columns(space)],
            roles.order_column or "",
            help="With values such as L21 and XA, each row is a composition in that order.",
            **_role(space, roles, "order_column"),
        )
    _pick(
        "Decimal mark",
        list(DECIMAL_MARKS),
        space.draft.upload.decimal,
        format_func=DECIMAL_MARKS.get,
        **_bound(space, "decimal", lambda mark: space.reread(decimal=mark)),
    )
