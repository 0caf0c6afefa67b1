import streamlit as st

from gaqq.dashboard import findings, structure
from gaqq.dashboard.shell import open_page, require_model

space = open_page("Structure", "Which columns depend on each other, and which separate the classes.")
predictor = require_model(space)
outline = predictor.outline

words, controls = st.columns([3, 1], gap="medium")
with controls:
    cell = structure.sliders(predictor)
found = structure.at_cell(space, predictor, cell)
with words:
    label = structure.choose_contrast(found)
    st.markdown("\n".join(f"- {sentence}" for sentence in findings.sentences(found, outline, label)))

structure.charts(found, label, outline.class_label(0))
with st.container(horizontal=True, vertical_alignment="center"):
    structure.downloads(found)
structure.path(space, predictor, cell, label)
