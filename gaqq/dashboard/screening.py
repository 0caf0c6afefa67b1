"""The Screen page's inputs: naming candidates, running them, and filters."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from gaqq.dashboard.models import offer_formulas_alone, refit_button, screeners_for
from gaqq.dashboard.picker import pick_pattern
from gaqq.dashboard.shell import csv_button, require
from gaqq.dashboard.text import DECIMAL_MARKS, literal
from gaqq.dashboard.workspace import Upload, Workspace
from gaqq.materials.elements import NUMBER, RADIOACTIVE, TOXIC
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.predicting.candidates import Candidates, Request, split_list
from gaqq.screening.predicting.predictions import Screened, screen_in_chunks
from gaqq.screening.predicting.shortlist import Filters
from gaqq.screening.study.choices import Choices
from gaqq.tables import Table
from gaqq.tables.wording import quoted

TYPE, PICK, UPLOAD = "Type or paste", "Periodic table", "Upload"
MOST_CANDIDATES = 200_000
_RUN_UNASKED = 10_000
_STARTS = {
    "full": "Co2{Ti,V,Cr,Mn,Fe}{Al,Si,Ga,Ge,Sn}",
    "half": "{Co,Ni}{Ti,Zr,Hf,Nb}{Sn,Sb}",
    "quaternary": "CoFe{Ti,V,Cr,Mn}{Al,Si,Ga,Ge}",
}
_KEPT: dict[str, Any] = {"persist_state": "session"}


def name_candidates(space: Workspace, screener: Predictor) -> tuple[Upload | str, Table]:
    """What the user named, and its rows. The page stops here until there are some to screen."""
    training = screener.training
    left, right = st.columns([1, 2])
    way, typed = UPLOAD, f"typed-{training.families[:1]}"
    if "candidates" in st.query_params:  # from the home page's search
        st.session_state.update({"way": TYPE, typed: st.query_params.pop("candidates")})
    if training.descriptors:
        st.session_state.setdefault("way", UPLOAD if training.own_columns else TYPE)
        way = left.segmented_control(
            "Candidates",
            [TYPE, PICK, UPLOAD],
            required=True,
            label_visibility="collapsed",
            key="way",
            **_KEPT,
        )
    if way == UPLOAD:
        with right if training.descriptors else st.container():
            upload = _upload(space, screener)
        _check_size(space, len(upload.table.frame), [upload.name])
        return upload, upload.table
    offer_formulas_alone(space, screener)
    if way == TYPE:
        left.caption("Formulas or patterns: \\* is any element, {Ti,V} or {3d} a set.")
        st.session_state.setdefault(typed, _STARTS.get(training.families[0], _STARTS["full"]))
        text = right.text_area(
            "Formulas or patterns",
            height="content",
            label_visibility="collapsed",
            placeholder="Co2MnSi, NiTiSn, Co2Mn*, CoFe{3d}{Al,Si}",
            key=typed,
            **_KEPT,
        )
    else:
        text = pick_pattern()
        right.code(text or "Choose at least one element for each site.", language=None)
    if st.session_state.get("request", [None])[0] != text:
        items = split_list(text)
        st.session_state.request = text, items, Request.of(items)
    _, items, request = st.session_state.request
    if not len(request):
        st.info(
            "Name some candidates: formulas such as Co2MnSi, or a pattern such as Co2Mn\\* or "
            "Co2{Ti,V}{Al,Si}."
        )
        st.stop()
    _check_size(space, len(request), items)
    return text, request.table


def _upload(space: Workspace, screener: Predictor) -> Upload:
    def take() -> None:
        if file := st.session_state["candidates-file"]:
            space.candidates = Upload(file.getvalue(), file.name)

    if space.candidates is None:
        st.file_uploader(
            "A table of candidates", key="candidates-file", on_change=take, label_visibility="collapsed"
        )
        training = screener.training
        columns = ["formula"] * bool(training.descriptors) + list(
            screener.outline.encoder.needed(training.own_columns)
        )
        st.info(
            literal(
                "Upload a table with a row for each candidate and these columns, in any order: "
                f"{quoted(columns)}."
            )
        )
        csv_button("Empty table with those columns", "candidates.csv", lambda: pd.DataFrame(columns=columns))
        if training.descriptors and training.own_columns:
            refit_button(space)
        st.stop()
    upload, row = space.candidates, st.container(horizontal=True, vertical_alignment="center")
    row.markdown(f"Candidates from **{literal(upload.name)}**", width="content")
    row.button("Use another file", on_click=setattr, args=[space, "candidates", None])
    small: dict[str, Any] = {"label_visibility": "collapsed", "width": 190}
    decimal = row.selectbox(
        "Decimal mark",
        list(DECIMAL_MARKS),
        list(DECIMAL_MARKS).index(upload.decimal),
        DECIMAL_MARKS.__getitem__,
        **small,
    )
    sheet, sheets = upload.table.sheet, upload.table.sheets
    if len(sheets) > 1:
        sheet = row.selectbox("Sheet", sheets, sheets.index(str(sheet)), **small)
    if (sheet, decimal) != (upload.table.sheet, upload.decimal):
        space.candidates = replace(upload, sheet=sheet, decimal=decimal)
    for note in space.candidates.table.notes:
        st.caption(literal(note))
    return space.candidates


def _check_size(space: Workspace, count: int, items: list[str]) -> None:
    if count > MOST_CANDIDATES:
        st.warning(
            f"{count:,} candidates are too many for this page, which takes {MOST_CANDIDATES:,}. Narrow "
            "them down, or use the command line:"
        )
        setup = space.active
        usual = setup.family and not setup.plain and setup.choices == Choices() and not space.chosen_penalties
        named = " ".join(f'"{item}"' for item in items) if len(items) < 6 else "candidates.csv"
        st.code(
            f"gaqq screen {named}{'' if usual else ' --model model.gaqq'} -o screened.csv", language="bash"
        )
        if not usual:
            st.caption("Download model.gaqq on the Data page.")
        st.stop()
    if count > _RUN_UNASKED and st.session_state.get("approved") != (count, items):
        st.button(
            f"Screen {count:,} candidates",
            type="primary",
            on_click=st.session_state.__setitem__,
            args=["approved", (count, items)],
        )
        st.stop()


def run(space: Workspace, source: Upload | str, table: Table) -> tuple[Screened, list[Predictor]]:
    """The predictions and the models behind them."""
    assert space.screener is not None
    formula = space.screener.outline.formula
    space.drop(lambda key: key[0] in ("read", "screen") and key[1] != source)
    candidates = require(space.task(("read", source), lambda _: Candidates.of(table, formula)))
    screeners = screeners_for(space, candidates.families)
    space.drop(lambda key: key[0] == "screen" and key[2] is not screeners[0])
    screened = require(
        space.task(
            ("screen", source, screeners[0]),
            lambda progress: screen_in_chunks(candidates, screeners, progress),
        )
    )
    used = [s for s in screeners if not s.outline.family or s.outline.family in candidates.families]
    return screened, used or screeners


def filters(screened: Screened) -> Filters:
    outline = screened.outline
    chosen: dict[str, Any] = {}
    with st.popover("Filters", icon=":material/filter_alt:"):
        if outline.has_stable:
            least = st.slider("Chance of being stable, at least", 0, 100, 0, 5, "%d%%", key="least", **_KEPT)
            chosen["min_probability"] = least / 100 or None
        row = st.container(horizontal=True)
        for name, response in (("max_enthalpy", outline.enthalpy), ("max_hull_distance", outline.hull)):
            if response:
                label = f"{outline.label(response)} at most (eV/atom)"
                chosen[name] = row.number_input(
                    label, value=None, step=0.05, placeholder="Any", key=name, **_KEPT
                )
        if screened.compounds is not None:
            row = st.container(horizontal=True)
            for name, label, options in (
                ("valence", "Valence electrons", [18, 24, *(n for n in range(3, 49) if n not in (18, 24))]),
                ("include", "With all of", list(NUMBER)),
                ("exclude", "Without", list(NUMBER)),
            ):
                chosen[name] = tuple(
                    row.multiselect(label, options, placeholder="Any", select_all=False, key=name, **_KEPT)
                )
            for name, label, detail in (
                (
                    "no_radioactive",
                    "No radioactive elements",
                    f"{', '.join(RADIOACTIVE[:3])} and all heavier",
                ),
                ("no_toxic", "No toxic elements", ", ".join(TOXIC)),
                ("uncomputed", "Not yet computed", "In neither OQMD nor the training table"),
            ):
                chosen[name] = st.checkbox(label, help=detail, key=name, **_KEPT)
        chosen["unflagged"] = st.checkbox("Only candidates like the training data", key="unflagged", **_KEPT)
    return Filters(**chosen)
