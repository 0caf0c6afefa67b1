"""The parts of the home page: a search, examples, the map of stable phases, and held-out accuracy."""

from collections.abc import Iterable
from functools import lru_cache

import streamlit as st

from gaqq.api import Screener
from gaqq.chemistry.families import LABELS
from gaqq.chemistry.patterns import is_pattern
from gaqq.dashboard import compound
from gaqq.dashboard.questions import QUESTIONS
from gaqq.dashboard.shell import explained, page_path, require_model
from gaqq.dashboard.text import literal
from gaqq.evaluation.held_out import stored_validation
from gaqq.evaluation.metrics import headline
from gaqq.figures.style import subscripted
from gaqq.fitting.fitted import FittedStudy
from gaqq.screening.candidates import table_of
from gaqq.workspace.workspace import Workspace

_WELL_KNOWN = ("Co2MnSi", "Mn2CoAl", "ZrNiSn", "CoFeMnSi", "Ni50Mn35In15")
_WAYS = {
    "Data": "Upload your own table, or pick an example.",
    "Tune": "See how sparse the model should be.",
    "Structure": "Read which columns depend on which.",
    "Screen": "Rank candidates and take a shortlist.",
    "Validate": "Check it on rows that it never saw.",
}
_ARROW = ":material/arrow_forward:"


def search_box() -> str:
    """What the visitor typed."""
    return st.text_input(
        "Look up a compound",
        placeholder="Look up a compound, such as Co2MnSi or Ti0.5Zr0.5NiSn",
        label_visibility="collapsed",
        icon=":material/search:",
        key="query",
        persist_state="session",
    ).strip()


def answer(space: Workspace, query: str) -> None:
    """The cards of a formula, or a link to the Screen page for a pattern."""
    if is_pattern(query):
        label = "That is a pattern: screen it"
        st.page_link(page_path("Screen"), label=label, icon=_ARROW, query_params={"candidates": query})
        return
    require_model(space)
    with explained():
        found = compound.ScreenedCompound.of(space.models, table_of([query]))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(found.title, anchor=False, width="content")
        st.markdown(found.facts, width="content")
        address = {"formula": found.screened.spellings()[0]}
        st.page_link(
            page_path("Compound"), label="Cells, reasons and more", icon=_ARROW, query_params=address
        )
    compound.cards(found)


def compound_links(key: str, formulas: Iterable[str]) -> None:
    """A row of links to the pages of these compounds."""
    with st.container(horizontal=True, gap="xxsmall", key=f"links-{key}", width="content"):
        for formula in formulas:
            st.page_link(page_path("Compound"), label=subscripted(formula), query_params={"formula": formula})


def examples(promising: list[str]) -> None:
    """Compounds and questions that run on a click."""
    with st.container(gap="xsmall"):
        st.markdown("**Well known**")
        compound_links("known", _WELL_KNOWN)
    with st.container(gap="xsmall"):
        st.markdown(
            "**Promising, and not in OQMD**", help="Likely stable, and absent from the bundled DFT data."
        )
        compound_links("promising", promising)
    with st.container(gap="xsmall"):
        st.markdown("**Ask a question**")
        for name, question in QUESTIONS.items():
            st.page_link(
                page_path("Screen"), label=question.title, icon=_ARROW, query_params={"question": name}
            )
        st.page_link(page_path("Data"), label="Or fit a model to your own table", icon=":material/upload:")


@lru_cache(maxsize=len(LABELS))
def _family_scores(family: str) -> str:
    """A bundled model's stored scores, in Markdown."""
    validation = stored_validation(Screener.bundled().models.fit_of(family))
    assert validation is not None
    held_out, outline = validation.held_out(), validation.outline
    error, guess = (1000 * each.absolute_errors.mean() for each in (held_out, validation.baseline()))
    ranking = headline(held_out, len(outline.classes) - 1, "stable")
    return (
        f"**{LABELS[family]}**: enthalpy off by :blue[**{error:.0f} meV/atom**] on average  \n"
        f":small[Guessing the mean is off by {guess:.0f}.]  \n:small[{ranking}]"
    )


def bundled_accuracy() -> None:
    """How each family's model scored on held-out compounds."""
    with st.container(gap="xsmall"):
        st.markdown(
            "**How accurate?** :small[On compounds that the models never saw, in their lowest structure, "
            "**Heusler or not**. Enthalpies are of formation. Data: OQMD, CC BY 4.0.]"
        )
        for column, family in zip(st.columns(len(LABELS), border=True), LABELS, strict=True):
            column.markdown(_family_scores(family))


def own_accuracy(fitted: FittedStudy) -> None:
    """How the visitor's model scored, if that has been measured."""
    validation = stored_validation(fitted)
    if validation is None:
        st.page_link(
            page_path("Validate"), label="How accurate is it? Score it on held-out rows", icon=_ARROW
        )
    else:
        st.markdown("\n".join(f"- {literal(line)}" for line in validation.summary()))


def ways() -> None:
    """A card for each other page."""
    for column, (page, sentence) in zip(st.columns(len(_WAYS), border=True), _WAYS.items(), strict=True):
        column.page_link(page_path(page), label=f"**{page}**", icon=_ARROW, icon_position="right")
        column.caption(sentence)
