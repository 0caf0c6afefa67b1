"""The home page. Start the dashboard with: streamlit run app.py"""

import streamlit as st

from gaqq.dashboard import compound
from gaqq.dashboard.models import offer_formulas_alone
from gaqq.dashboard.shell import explained, open_page, page_path, preload_charts, require_model, show_fit
from gaqq.materials.patterns import is_pattern
from gaqq.screening.predicting.candidates import table_of

space = open_page("Home")
chemistry = space.screener is None or space.screener.training.descriptors is not None

st.title("GAQQ", anchor=False)
if space.screener is None or space.screener.outline.enthalpy:
    st.markdown(
        "GAQQ predicts the mixing enthalpy and the stability of Heusler compounds, so that DFT time goes to "
        "the promising ones. One sparse Gaussian model gives both, and says how far to trust them."
    )
else:
    st.markdown(
        "GAQQ predicts a number and a class together from the columns of your table. "
        "One sparse Gaussian model gives both, and says how far to trust them."
    )
query = (
    chemistry
    and st.text_input(
        "Look up a compound",
        placeholder="Co2MnSi, NiTiSn, CoFeMnSi or Co2Mn0.5Fe0.5Si",
        icon=":material/search:",
        key="query",
        persist_state="session",
    ).strip()
)

if not query:
    show_fit(space)
elif is_pattern(query):
    st.page_link(
        page_path("Screen"),
        label="That is a pattern: screen it",
        icon=":material/filter_alt:",
        query_params={"candidates": query},
    )
else:
    offer_formulas_alone(space, require_model(space))
    with explained():
        found = compound.answer(space, table_of([query]))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(found.title, anchor=False, width="content")
        st.page_link(
            page_path("Compound"),
            label="Why, competing phases and CIF",
            icon=":material/arrow_forward:",
            query_params={"formula": found.screened.spellings()[0]},
        )
    compound.cards(found)

WAYS = {
    "Data": "Upload your own table, or pick an example.",
    "Tune": "See how sparse the model should be.",
    "Structure": "Read which columns depend on which.",
    "Screen": "Rank candidates and take a shortlist.",
    "Validate": "Check it on rows that it never saw.",
}
for column, (page, sentence) in zip(st.columns(len(WAYS), border=True), WAYS.items(), strict=True):
    column.page_link(
        page_path(page), label=f"**{page}**", icon=":material/arrow_forward:", icon_position="right"
    )
    column.caption(sentence)

if space.active.example:
    st.caption(
        "The enthalpy is that of formation from the pure elements, for the lowest structure that OQMD had at "
        "the composition: a stable composition is not proof of a stable Heusler phase. Data: OQMD, CC BY 4.0."
    )
if space.screener:
    preload_charts()
