"""The Tune page's controls and verdicts."""

import numpy as np
import pandas as pd
import streamlit as st

from gaqq.dashboard.shell import chart, clicked
from gaqq.dashboard.workspace import Workspace
from gaqq.figures.tuning import heatmap
from gaqq.screening.fitting.predictor import GRID_SIZE, Predictor, best_cell


def grid_form(space: Workspace, screener: Predictor) -> None:
    with st.popover("Grid", icon=":material/tune:"), st.form("grid", border=False):
        ranges = []
        for name, axis in zip(("λ1", "λ2"), screener.axes, strict=True):
            row = st.container(horizontal=True)
            ends = (("from", axis[0]), ("to", axis[-1]))
            ranges.append(
                [
                    row.number_input(f"{name} {word}", min(1e-6, axis[0]), None, v, format="%.2g")
                    for word, v in ends
                ]
            )
        size = st.slider("Values of each", 2, 16, min(max(len(screener.axes[0]), 2), 16))
        row = st.container(horizontal=True)
        if row.form_submit_button("Search", type="primary"):
            lambda1s, lambda2s = (np.geomspace(low, high, size).tolist() for low, high in ranges)
            space.search((lambda1s, lambda2s))
            st.rerun()
        if row.form_submit_button("Default grid"):
            space.search(GRID_SIZE)
            st.rerun()


def heatmaps(space: Workspace, screener: Predictor, measure: str) -> None:
    """BIC beside cross-validated error. A click on either makes that cell the model."""
    for column, shown, title in zip(st.columns(2), ("bic", measure), _TITLES, strict=True):
        with column:
            st.markdown(title)
            figure = heatmap(screener.grid, *screener.axes, shown, screener.cell)
            cell = clicked(figure, title.replace("*", ""), f"{shown}-{id(screener)}")
        if cell is not None and cell != screener.cell:
            space.use_cell(cell)
            space.refresh(patience=3)
            st.rerun()


_TITLES = ("**BIC** above its minimum", "**Cross-validated error**")


def filling(space: Workspace, measure: str) -> None:
    """The same heatmaps while a search runs."""
    if (job := space.job) and job.axes:
        for column, shown, title in zip(st.columns(2), ("bic", measure), _TITLES, strict=True):
            with column:
                st.markdown(title)
                chart(
                    heatmap(pd.DataFrame(list(job.cells)), *job.axes, shown),
                    title.replace("*", ""),
                    key=f"live-{shown}",
                )


def remarks(screener: Predictor) -> list[str]:
    """What a reader should know about where BIC's minimum lies."""
    lowest = screener.grid.loc[best_cell(screener.grid, "bic")]
    edges = [
        f"{word} {name}"
        for name, value, axis in zip(("λ1", "λ2"), lowest[["lambda1", "lambda2"]], screener.axes, strict=True)
        for word, end in (("smallest", axis[0]), ("largest", axis[-1]))
        if value == end
    ]
    found = []
    if edges:
        ample = "smallest λ1" in edges and screener.n_rows > 50 * len(screener.precision)
        advice = (
            (
                f"With {screener.n_rows:,} rows the model needs almost no penalty, so BIC keeps falling "
                "towards zero."
            )
            if ample
            else "Widen the grid to see whether it keeps falling."
        )
        found.append(f"BIC's minimum lies on the edge, at the {' and '.join(edges)}. {advice}")
    if not lowest["n_delta"]:
        found.append("BIC's pick has δ = 0: it cannot tell the classes apart. Trust cross-validation here.")
    return found
