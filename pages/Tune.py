import streamlit as st

from gaqq.dashboard import tuning
from gaqq.dashboard.shell import open_page, require_model
from gaqq.figures.tuning import MEASURES
from gaqq.screening.fitting.predictor import best_cell

space = open_page(
    "Tune", "Each cell is a model, sparser to the right and above. Click one to use it everywhere."
)
screener = require_model(space, live=lambda: tuning.filling(space, "cv_score"))
grid, in_use = screener.grid, screener.grid.loc[screener.cell]

with st.container(horizontal=True, vertical_alignment="center"):
    for label, by in (("Use BIC's pick", "bic"), ("Use cross-validation's pick", "cv_score")):
        cell = best_cell(grid, by)
        st.button(label, on_click=space.use_cell, args=[cell], disabled=cell == screener.cell)
    tuning.grid_form(space, screener)
    st.space("stretch")
    measure = st.segmented_control(
        "Error shown",
        list(MEASURES),
        default="cv_score",
        format_func=MEASURES.__getitem__,
        required=True,
        label_visibility="collapsed",
        key="measure",
        persist_state="session",
    )

tuning.heatmaps(space, screener, measure)

p = len(screener.precision)
st.markdown(
    f"**In use:** λ1 = {in_use['lambda1']:.2g}, λ2 = {in_use['lambda2']:.2g}. "
    f"C keeps **{in_use['n_edges']:,}** of {p * (p - 1) // 2:,} links between columns, "
    f"and δ **{in_use['n_delta']:,}** of {screener.delta.size:,} class differences."
)
for warning in screener.warnings():
    st.error(warning, icon=":material/error:")
for remark in tuning.remarks(screener):
    st.warning(remark, icon=":material/warning:")
st.caption(
    "Lower is better in both. BIC is coloured by log(1 + BIC − its minimum). The default is "
    "cross-validation's "
    "pick for both responses: the geometric mean of 1 − AUC and the relative RMSE. These errors are before "
    "calibration. A question mark shows a fit that did not converge."
)
