import streamlit as st

from gaqq.dashboard import controls, data, structure, truth, tuning
from gaqq.dashboard.setup import SIMULATION
from gaqq.dashboard.shell import open_page, page_path, show_fit
from gaqq.screening.fitting.fitted import READABLE

space = open_page("Data", "The table to learn from. Any change refits the model for every page.")
data.source(space)
draft = space.draft
show_fit(space, live=lambda: tuning.filling(space))
fitted = space.fitted if draft is space.active and not space.job else None

if fitted and draft.example == SIMULATION:
    readable = fitted.views[READABLE]
    found = structure.at_cell(space, readable, readable.cell)
    if truth.is_known(draft, found):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(" ".join(truth.sentences(found)), width="stretch")
            st.page_link(page_path("Structure"), label="Try other penalties", icon=":material/arrow_forward:")
        truth.charts(found)

left, right = st.columns([2, 3], gap="medium")
with left:
    controls.settings(space)
    if fitted and space.screener:
        data.save_button(space.screener)
    if draft.family:
        st.caption(
            "With the bundled data each formula goes to the model of its family. The example you pick is the "
            "one that Tune, Structure and Validate show. Those pages are about the composition: its "
            "formation enthalpy and stability in the lowest structure that OQMD had, Heusler or not."
        )
with right:
    data.overview(draft, fitted)
