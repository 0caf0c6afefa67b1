"""The models and held-out results that a page needs, fitted in the background when they are missing."""

from dataclasses import replace
from functools import partial

import streamlit as st

from gaqq.dashboard.jobs import Job
from gaqq.dashboard.shell import require
from gaqq.dashboard.text import literal
from gaqq.dashboard.workspace import Workspace
from gaqq.evaluation import held_out as validation
from gaqq.evaluation.held_out import Split
from gaqq.evaluation.metrics import Outcome
from gaqq.materials.families import LABELS
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.study import Outline
from gaqq.tables.wording import quoted

CROSS_VALIDATED = "five-fold cross-validation, which also chose the penalties and so flatters a little"


def screeners_for(space: Workspace, families: list[str]) -> list[Predictor]:
    """The model in use and, with the bundled data, those of the other families that occur."""
    screener, setup = space.screener, space.active
    assert screener is not None
    others = [family for family in families if setup.family and family != setup.family]
    jobs = [space.task(("family", family), partial(setup.bundled, family)) for family in others]
    if not all(job.finished.wait(0.6) for job in jobs):
        st.caption(
            f"Preparing the model for {' and '.join(LABELS[f] for f in others)}. It is fitted "
            "once, then kept."
        )
    return [screener, *map(require, jobs)]


def offer_formulas_alone(space: Workspace, screener: Predictor) -> None:
    """Stop the page if a formula is not enough for this model, and offer the way out."""
    if columns := screener.outline.encoder.needed(screener.training.own_columns):
        st.info(
            literal(
                f"This model also needs {quoted(columns, 5)}. Upload candidates with those columns on the "
                "Screen page."
            )
        )
        refit_button(space)
        st.stop()


def refit_button(space: Workspace) -> None:
    if (setup := space.active).upload:
        alone = replace(setup, choices=replace(setup.choices, formula_only=True))
        st.button("Or refit from formulas alone", type="primary", on_click=space.submit, args=[alone])


def choose_class(outline: Outline) -> int:
    """The class that rankings and scores are about."""
    classes = range(len(outline.classes))
    if outline.has_stable:
        return classes[-1]
    return st.selectbox(
        "Class sought",
        classes,
        classes[-1],
        lambda k: f"Seeking: {outline.classes[k]}",
        width=260,
        key="sought",
        persist_state="session",
        label_visibility="collapsed",
    )


def held_out(space: Workspace, split: Split) -> Job[Outcome]:
    plain, penalties = space.active.plain, space.chosen_penalties
    return space.task(
        ("GAQQ", split.description, penalties), partial(validation.validate, split, plain, penalties)
    )


def rival(space: Workspace, name: str, split: Split) -> Job[Outcome]:
    return space.task((name, split.description), partial(validation.rival, name, split))


def best_evidence(space: Workspace, screener: Predictor) -> tuple[str, Outcome]:
    """The Validate page's random split if it has run, else the model's own cross-validation."""
    if screener is space.screener and (study := space.active.study) is not None:
        description = Split.random(study).description
        if outcome := space.result(("GAQQ", description, space.chosen_penalties)):
            return description, outcome
    return CROSS_VALIDATED, validation.cross_validated(screener)
