"""The Screen page's results: the ranked table, its summary and the downloads."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from gaqq.dashboard.models import best_evidence
from gaqq.dashboard.shell import csv_button, page_path
from gaqq.dashboard.text import decimals
from gaqq.dashboard.workspace import Upload, Workspace
from gaqq.figures.candidates import MOST_POINTS, row_labels
from gaqq.figures.report import report
from gaqq.figures.style import BLUE
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.predicting.predictions import Screened
from gaqq.screening.predicting.shortlist import Filters, expected_stable, structures_zip

MOST_ROWS = 1000
MOST_STRUCTURES = 200


def summary(screened: Screened, ranked: Screened) -> str:
    n = len(screened)
    text = (
        f"**{len(ranked):,}** of {n:,} candidates"
        if len(ranked) < n
        else f"**{n:,}** candidate{'s' * (n != 1)}"
    )
    if screened.outline.has_stable and len(ranked):
        expected = expected_stable(ranked)
        text += f"; about **{expected:,.{int(expected < 10)}f}** expected to be stable"
    if flagged := int(ranked.added["flagged"].sum()):
        text += f"; :orange[{flagged:,} unlike the training data]"
    return text


def _columns(shown: Screened) -> Iterator[tuple[str, Any, Any]]:
    """The table's columns in order, each as its key, values and configuration."""
    outline, added, number = shown.outline, shown.added, st.column_config.NumberColumn
    marks = np.char.add(np.where(added["in_training"], " †", ""), np.where(added["flagged"], " ⚠", ""))
    title = "Row" if shown.compounds is None else "Compound"
    yield "name", np.char.add(row_labels(shown), marks), st.column_config.TextColumn(title, pinned=True)
    if shown.compounds is None and (first := shown.given.columns[0]) not in outline.encoder.columns:
        yield "given", shown.given[first], first

    chances = []
    for column, k in outline.probability_columns.items():
        style = st.column_config.ProgressColumn(
            f"P({outline.class_label(k)})",
            format="%.0f%%",
            min_value=0,
            max_value=100,
            width=105,
            color=BLUE,
            help="Calibrated. Shown between 1% and 99%.",
        )
        chances.append((column, 100 * added[column].clip(0.01, 0.99), style))
    yield chances.pop(shown.sought)
    labels = {label: outline.class_label(k) for k, label in enumerate(outline.classes)}
    yield "predicted_class", added["predicted_class"].map(labels), "Class"
    for name in (r for r in outline.responses if r != outline.volume):
        low, high = added[f"{name}_low"], added[f"{name}_high"]
        digits = f"%.{decimals(high - low)}f"
        yield (
            f"{name}_predicted",
            added[f"{name}_predicted"],
            number(outline.label(name), format=digits, help="Predicted"),
        )
        if name == outline.responses[0]:
            yield "interval", low.map(digits.__mod__) + " to " + high.map(digits.__mod__), "90% interval"
    yield from chances
    for column, title, digits in (
        ("dft_enthalpy", "DFT enthalpy", "%.3f"),
        ("dft_hull_distance", "DFT hull distance", "%.3f"),
        ("valence_electrons", "Valence electrons", "%g"),
    ):
        if column in added and added[column].notna().any():
            yield (
                column,
                added[column],
                number(title, format=digits, help="OQMD, eV/atom" if "dft" in column else None),
            )
    yield "note", added["note"], "Note"


def table(ranked: Screened) -> int | None:
    """The best-ranked rows; the position of the one just clicked, if any."""
    columns = list(_columns(ranked.take(np.arange(min(len(ranked), MOST_ROWS)))))
    frame = pd.DataFrame({key: np.asarray(values) for key, values, _ in columns})
    config = {key: style for key, _, style in columns}
    event = st.dataframe(
        frame,
        height=385,
        hide_index=True,
        column_config=config,
        placeholder="",
        on_select="rerun",
        selection_mode="single-cell",
        key="ranked",
        alt="Ranked candidates",
    )
    return event.selection.cells[0][0] if event.selection.cells else None


def legend(ranked: Screened) -> str:
    text = "Click a row or a point to open it."
    if ranked.outline.units.get(ranked.outline.responses[0]):
        text += f" Energies in {ranked.outline.units[ranked.outline.responses[0]]}."
    if ranked.added["in_training"].any():
        text += " †, a ring or a dot: in the training data, so the prediction is optimistic."
    if ranked.added["flagged"].any():
        text += " ⚠: unlike the training data, so expect a larger error than the interval says."
    if len(ranked) > MOST_ROWS:
        text += f" The table shows the best {MOST_ROWS:,} and the scatter {MOST_POINTS:,}; the CSV has all."
    return text


def open_detail(screened: Screened, position: int, screener: Predictor) -> None:
    """By formula where that is enough, so that the link works for anyone; else by the uploaded row."""
    if screened.compounds is not None and not screener.training.own_columns:
        st.switch_page(
            page_path("Compound"),
            query_params={"formula": screened.take(np.array([position])).spellings()[0]},
        )
    st.switch_page(page_path("Compound"), query_params={"row": str(screened.added.index[position])})


def downloads(
    space: Workspace,
    source: Upload | str,
    screened: Screened,
    ranked: Screened,
    filters: Filters,
    screeners: list[Predictor],
) -> None:
    def html() -> str:
        named = source.name if isinstance(source, Upload) else " ".join(source.split())[:300]
        settings = [f"Candidates: {named} ({len(screened):,})", *filters.describe()]
        return report(ranked, settings, [(s, *best_evidence(space, s)) for s in screeners])

    failed = screened.take(np.flatnonzero(~screened.predicted))
    csv_button("CSV", "shortlist.csv", lambda: pd.concat([ranked.frame(), failed.frame()]))
    lazily: dict[str, Any] = {"on_click": "ignore", "icon": ":material/download:"}
    if screened.outline.volume:
        top = ranked.take(np.arange(min(len(ranked), MOST_STRUCTURES)))
        label = "Structures" if len(top) == len(ranked) else f"Top {len(top)} structures"
        st.download_button(
            label,
            lambda: structures_zip(top),
            "structures.zip",
            "application/zip",
            help="A CIF and a POSCAR of each",
            **lazily,
        )
    st.download_button(
        "Report", html, "report.html", "text/html", help="One HTML file that opens offline", **lazily
    )


def failures(screened: Screened) -> None:
    failed = screened.take(np.flatnonzero(~screened.predicted))
    if len(failed):
        st.warning(
            f"No prediction for {len(failed):,} of the candidates. They stay in the CSV, with these notes."
        )
        shown = failed.given.iloc[:MOST_ROWS, :1].astype(str).set_axis(["Given"], axis=1)
        st.dataframe(
            shown.assign(Note=failed.added["note"]), hide_index=True, alt="Candidates without a prediction"
        )
