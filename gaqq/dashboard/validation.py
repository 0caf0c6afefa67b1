"""The Validate page's controls and tables."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from gaqq.dashboard.jobs import Job
from gaqq.dashboard.models import CROSS_VALIDATED, held_out, rival
from gaqq.dashboard.shell import require, watch
from gaqq.dashboard.text import literal, quantity
from gaqq.dashboard.workspace import Workspace
from gaqq.evaluation import boosting
from gaqq.evaluation.held_out import Split, cross_validated, obstacle
from gaqq.evaluation.metrics import Outcome, headline, score_table
from gaqq.evaluation.rivals import RIVALS
from gaqq.figures.style import subscripted
from gaqq.materials.elements import NUMBER, SIZE
from gaqq.screening.study import Outline, Study

_KEPT: dict[str, Any] = {"persist_state": "session", "label_visibility": "collapsed"}
_HELP = {
    "MAE": "Mean absolute error of the response",
    "RMSE": "Root mean squared error of the response",
    "Misclassified": "Share of rows put in the wrong class",
    "Precision": "Of the rows called that class, the share that are",
    "Recall": "Of the rows of that class, the share found",
    "F1": "Harmonic mean of precision and recall",
    "Average precision": "Quality of the ranking; at random it equals the base rate",
    "Discovery acceleration": "Precision divided by the base rate",
    "Base rate": "Share of that class among the held-out rows",
}


def choose_split(study: Study) -> Split:
    counts = np.zeros(SIZE) if study.compounds is None else study.compounds.element_counts().diagonal()
    options = [symbol for symbol, z in NUMBER.items() if 0 < counts[z] < len(study)]
    ways = ["Random split", "Leave an element out"]
    if (
        not options
        or st.segmented_control("Split", ways, default=ways[0], required=True, key="split", **_KEPT)
        == ways[0]
    ):
        return Split.random(study)
    start = options.index("Co") if "Co" in options else 0
    return Split.without_element(
        study, st.selectbox("Element", options, start, width=100, key="element", **_KEPT)
    )


def choose_rivals(study: Study) -> list[str]:
    with st.popover("Compare with"):
        chosen = []
        for name in (boosting.NAME, *RIVALS):
            reason = obstacle(name, study)
            ticked = st.checkbox(
                name,
                name == boosting.NAME,
                disabled=bool(reason),
                help=reason,
                key=f"rival-{name}",
                persist_state="session",
            )
            chosen += [name] * (ticked and not reason)
        st.caption("All but boosting are the paper's rivals. None of them sees learned descriptors.")
    return chosen


def evidence(space: Workspace, split: Split | None) -> tuple[Split | None, Outcome, str]:
    """The split, GAQQ's predictions and the method. Until a split is ready, the model's folds stand in."""
    assert space.screener is not None
    if split is None:
        return (
            None,
            cross_validated(space.screener),
            f"{CROSS_VALIDATED}. A saved model comes without its table; upload that for the full check",
        )
    job = held_out(space, split)
    if split.at_random and not job.finished.wait(0.4):
        watch(job)
        return None, cross_validated(space.screener), f"for now, {CROSS_VALIDATED}"
    if split.at_random and job.error:
        st.warning(literal(f"The stricter check cannot run. {job.error}"))
        return None, cross_validated(space.screener), CROSS_VALIDATED
    chosen = ", at the penalties that you chose" * bool(space.chosen_penalties)
    return split, require(job), f"the whole fit repeated with {split.description}{chosen}"


def baselines(
    space: Workspace, split: Split, names: list[str]
) -> tuple[dict[str, Outcome], Job[Outcome] | None]:
    """Those that are ready, and the one being fitted. They run one after another."""
    ready: dict[str, Outcome] = {}
    for name in names:
        job = rival(space, name, split)
        if not job.finished.wait(0.2):
            return ready, job
        if job.error:
            st.warning(literal(f"{name}: {job.error}"))
        else:
            ready[name] = job.result
    return ready, None


def verdict(outcome: Outcome, outline: Outline, positive: int) -> None:
    st.subheader(literal(headline(outcome, positive, outline.class_label(positive))), anchor=False)
    response = outline.responses[0]
    error = (
        f"{quantity(np.abs(outcome.errors).mean(), response, outline)} {outline.units.get(response, '')}"
    ).strip()
    st.markdown(
        f"{literal(outline.label(response))} was off by **{literal(error)}** on average, and the 90% "
        f"intervals held **{outcome.covered.mean():.0%}** of the {len(outcome.truth):,} true values."
    )


def scores(outcomes: dict[str, Outcome], positive: int) -> None:
    formats = {
        "MAE": "%.3g",
        "RMSE": "%.3g",
        "Misclassified": "percent",
        "Base rate": "percent",
        "Discovery acceleration": "%.1f×",
    }
    config = {
        name: st.column_config.NumberColumn(
            format=formats.get(name, "%.3f"),
            help=text,
            step=0.001 if formats.get(name) == "percent" else None,
        )
        for name, text in _HELP.items()
    }
    st.dataframe(
        score_table(outcomes, positive), column_config=config, placeholder="–", alt="Held-out scores"
    )


def worst_misses(outcome: Outcome, split: Split | None, outline: Outline) -> None:
    worst = np.argsort(-np.abs(outcome.errors))[:8]
    frame = pd.DataFrame({"True": outcome.truth[worst], "Predicted": outcome.values[worst]})
    for title, codes in (("True class", outcome.true_codes), ("Called", outcome.codes)):
        frame[title] = [outline.class_label(k) for k in codes[worst]]
    if split is not None:
        part = split.study.take(split.rows[worst])
        frame.index = (
            pd.Index(part.rows, name="Row")
            if part.compounds is None
            else pd.Index(map(subscripted, part.compounds.names()), name="Compound")
        )
    number = st.column_config.NumberColumn(format="%.3g")
    st.dataframe(
        frame,
        hide_index=split is None,
        column_config={"True": number, "Predicted": number},
        alt="The worst misses",
    )
