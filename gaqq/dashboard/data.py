"""The Data page's controls. Each shows the draft's value, and a change submits a new draft."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from gaqq.dashboard.text import DECIMAL_MARKS, literal
from gaqq.dashboard.workspace import EXAMPLES, Setup, Upload, Workspace
from gaqq.errors import InputError
from gaqq.screening.fitting.descriptors import can_learn
from gaqq.screening.fitting.predictor import Training
from gaqq.screening.study import Outline, Study
from gaqq.screening.study.choices import Choices
from gaqq.tables import MAX_CLASSES, TO_EV, Roles, Table


def _bound(space: Workspace, name: str, change: Callable[[Any], None]) -> dict[str, Any]:
    key = f"{name}-{space.version}"
    return {"key": key, "on_change": lambda: change(st.session_state[key])}


def _choice(space: Workspace, name: str) -> dict[str, Any]:
    return _bound(space, name, lambda v: space.choose(**{name: tuple(v) if isinstance(v, list) else v}))


def _pick(label: str, options: list[Any], current: Any, **more: Any) -> None:
    index = options.index(current) if current in options else None
    st.selectbox(label, options, index, more.pop("format_func", lambda name: name or "None"), **more)


def source(space: Workspace) -> None:
    left, right = st.columns(2, vertical_alignment="center")
    left.file_uploader(
        "Your table (CSV, text, Excel, Parquet, JSON) or a saved model",
        **_bound(
            space, "upload", lambda file: space.open(Upload(file.getvalue(), file.name)) if file else None
        ),
    )
    right.segmented_control(
        "Or an example from OQMD",
        list(EXAMPLES),
        default=space.draft.example or None,
        format_func=EXAMPLES.__getitem__,
        **_bound(
            space, "example", lambda name: space.submit(Setup.of_example(name) if name else space.draft)
        ),
    )


def settings(space: Workspace) -> None:
    draft = space.draft
    if draft.saved:
        st.info(
            "A saved model. Its columns and threshold are fixed; you can tune it again and screen with it."
        )
        return
    roles = None
    if draft.upload:
        try:
            table, roles = draft.assigned
        except InputError:  # the message is on the page; start again from the guesses
            space.draft = draft = replace(draft, choices=Choices(stable_below=draft.choices.stable_below))
            table, roles = draft.assigned
        _roles(space, table, roles)
    if roles is None or roles.class_is_distance:
        st.number_input(
            "Stable within (meV/atom of the hull)",
            0.0,
            1000.0,
            1000.0 * draft.choices.stable_below,
            10.0,
            "%g",
            help="Compounds this close to the convex hull of competing phases count as stable.",
            **_bound(space, "threshold", lambda mev: space.choose(stable_below=mev / 1000)),
        )
    if (study := drafted_study(space)) is not None and can_learn(study):
        st.toggle(
            "Learned descriptors",
            not draft.plain,
            help=(
                "They give most of the accuracy. Off is the paper's plain form: less accurate, "
                "easier to read."
            ),
            **_bound(space, "learned", lambda on: space.submit(replace(draft, plain=not on))),
        )


def drafted_study(space: Workspace) -> Study | None:
    try:
        return space.draft.study
    except InputError:
        return None


def _roles(space: Workspace, table: Table, roles: Roles) -> None:
    draft, choices = space.draft, space.draft.choices
    assert draft.upload is not None
    upload, columns = draft.upload, draft.upload.table.columns
    st.markdown(f"**{literal(upload.name)}**: {len(table.frame):,} rows, {len(columns):,} columns")
    if len(table.sheets) > 1:
        _pick(
            "Sheet",
            list(table.sheets),
            table.sheet,
            **_bound(space, "sheet", lambda s: space.reread(sheet=s)),
        )

    def assign(**given: Any) -> None:
        # A column has one role: the newest choice takes it from any other.
        taken = {c for v in given.values() for c in (v if isinstance(v, tuple) else [v])}
        freed = {
            n: tuple(c for c in getattr(choices, n) if c not in taken)
            for n in ("responses", "ignore", "keep")
        }
        freed_too = {
            n: None for n in ("class_column", "formula") if getattr(choices, n) in taken - {"", None}
        }
        if roles.class_column in taken:
            freed_too["stable_label"] = None
        space.choose(**{**freed, **freed_too, **given})

    st.multiselect(
        "Quantity to predict",
        columns,
        roles.responses,
        placeholder="Choose a column",
        select_all=False,
        help="The response. The first one is the main one.",
        **_bound(space, "responses", lambda v: assign(responses=tuple(v))),
    )
    left, right = st.columns(2)
    if not choices.bundled_hull:
        with left:
            _pick(
                "Class column",
                columns,
                roles.class_column,
                placeholder="Choose a column",
                **_bound(space, "class", lambda v: assign(class_column=v, stable_label=None)),
            )
    with right:
        _pick(
            "Formula column",
            ["", *columns],
            roles.formula or "",
            format_func=lambda c: c or (", ".join(roles.sites) or "None"),
            **_bound(space, "formula", lambda v: assign(formula=v)),
        )
    chemistry = bool(roles.formula or roles.sites)
    if choices.bundled_hull or (chemistry and roles.enthalpy and not roles.class_is_distance):
        st.toggle(
            "Take stability from OQMD's competing phases",
            choices.bundled_hull,
            help="Your enthalpies against their hull. It mixes two sources of DFT values.",
            **_choice(space, "bundled_hull"),
        )
    if (
        roles.class_column
        and not roles.class_is_distance
        and (chemistry or roles.stable_label or choices.stable_label is not None)
    ):
        labels = sorted(set(table.head().text(roles.class_column)) - {""})[:MAX_CLASSES]
        _pick(
            "Label that means stable",
            ["", *labels],
            roles.stable_label or "",
            **_choice(space, "stable_label"),
        )
    if chemistry and (roles.features or choices.formula_only):
        st.toggle(
            "Formulas alone",
            choices.formula_only,
            help="Leave out the table's other columns, so that candidates need only a formula.",
            **_choice(space, "formula_only"),
        )

    with st.expander(f"Features ({len(roles.features):,}), units and decimal mark"):
        free = [c for c in columns if c in roles.features or c in roles.ignored]

        def leave_out(out: list[str]) -> None:
            keep = tuple(c for c in free if c not in out and (c in roles.ignored or c in choices.keep))
            space.choose(
                ignore=tuple(c for c in out if c not in roles.ignored or c in choices.ignore), keep=keep
            )

        if not choices.formula_only:
            st.multiselect(
                "Columns left out",
                free,
                [c for c in free if c in roles.ignored],
                help="All others are features.",
                **_bound(space, "ignore", leave_out),
            )
        energies = [
            *roles.responses[:1] * chemistry,
            *roles.units,
            *[roles.class_column] * roles.class_is_distance,
        ]
        for column in (c for c in dict.fromkeys(energies) if c in columns):
            change = partial(_set_unit, space, column)
            _pick(
                f"Unit of {literal(column)}",
                list(TO_EV),
                roles.units.get(column),
                placeholder="Not an energy per atom",
                **_bound(space, f"unit-{column}", change),
            )
        _pick(
            "Decimal mark",
            list(DECIMAL_MARKS),
            upload.decimal,
            format_func=DECIMAL_MARKS.get,
            **_bound(space, "decimal", lambda m: space.reread(decimal=m)),
        )


def _set_unit(space: Workspace, column: str, unit: str) -> None:
    space.choose(units=space.draft.choices.units | {column: unit})


def changes(draft: Setup, outline: Outline | None, training: Training | None) -> list[str]:
    """Everything that was left out, filled in or assumed, a line each."""
    lines = list(outline.notices) if outline else []
    if draft.upload:
        with suppress(InputError):
            table, roles = draft.assigned
            lines = [f'Left out "{column}": {why}.' for column, why in roles.ignored.items()] + (
                lines or table.notes
            )
    return lines + (training.dropped_notices() if training else [])
