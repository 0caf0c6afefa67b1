from typing import Any

import streamlit as st

from gaqq.dashboard.shell import chart, csv_button, open_page, require_model
from gaqq.dashboard.text import literal
from gaqq.figures import structure as figures
from gaqq.screening.fitting import sparsity as structure

MOST_SHOWN = 150

space = open_page("Structure", "Which columns depend on each other, and which separate the classes.")
screener = require_model(space)
outline, q = screener.outline, len(screener.outline.responses)
partial, delta = structure.partial_correlations(screener), structure.differences(screener)
response, first = outline.label(outline.responses[0]), outline.class_label(0)
kept: dict[str, Any] = {"required": True, "label_visibility": "collapsed", "persist_state": "session"}

for warning in screener.warnings():
    st.error(warning, icon=":material/error:")
left, right = st.columns([6, 5], gap="medium")
with left:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**C:** {screener.grid.at[screener.cell, 'n_edges']:,} direct links")
        view = st.segmented_control(
            "View", ["Pattern", "Partial correlations"], default="Pattern", key="view", **kept
        )
    blocks = structure.in_blocks(partial, q, MOST_SHOWN)
    chart(figures.links(blocks, q, signed=view != "Pattern"), "Sparsity of the precision matrix")
    st.caption(
        (
            "A filled cell: the two stay related when all the others are held fixed. Responses are framed. "
            "Hover for names. "
        )
        + f"Shown: the {MOST_SHOWN} most linked of {len(partial) - q:,} columns."
        * (len(blocks) < len(partial))
    )

with right:
    with st.container(horizontal=True, vertical_alignment="center"):
        views = {"delta": "δ: class differences", "links": "Direct links to the response"}
        if outline.enthalpy == outline.responses[0]:
            views["links"] = "Direct links to enthalpy"
        side = st.segmented_control(
            "Bars", list(views), default="delta", format_func=views.__getitem__, key="bars", **kept
        )
        label = delta.columns[-1]
        if side == "delta" and delta.shape[1] > 1:
            label = st.selectbox("Class", delta.columns, label_visibility="collapsed", width=150)
    if side == "delta":
        chart(figures.bars(delta[label], f"δ: {label} against {first}"), "The largest class differences")
        st.caption(
            literal(
                f'The largest of {(delta[label] != 0).sum()} differences. Blue: higher in "{label}" than '
                f'in "{first}".'
            )
        )
    else:
        direct = partial.iloc[:-q, -q]
        chart(figures.bars(direct, f"Partial correlation with {response}"), "Direct links to the response")
        st.caption(f"The strongest of {(direct != 0).sum()} links. Blue: they rise together, all else fixed.")

with st.container(horizontal=True, vertical_alignment="center"):
    csv_button(
        "C",
        "precision.csv",
        lambda: structure.precision(screener).reset_index(names="", allow_duplicates=True),
    )
    csv_button(
        "Partial correlations",
        "partial_correlations.csv",
        lambda: partial.reset_index(names="", allow_duplicates=True),
    )
    csv_button("δ", "delta.csv", lambda: delta.reset_index(names="", allow_duplicates=True))
    if screener.training.learned:
        st.markdown(
            "Most of the accuracy is owed to the **learned descriptors**, which GAQQ combines, so "
            "they dominate "
            "here. To read the chemistry, switch them off on the Data page."
        )
