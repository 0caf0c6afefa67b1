from dataclasses import replace

import streamlit as st

from gaqq.dashboard import compound
from gaqq.dashboard.models import offer_formulas_alone
from gaqq.dashboard.shell import explained, heading, open_page, page_path, require_model
from gaqq.screening.predicting.candidates import table_of

space = open_page("Compound")
screener = require_model(space)
row = st.query_params.get("row")

with explained():
    if row is None and screener.training.descriptors:
        offer_formulas_alone(space, screener)
        table = table_of([st.query_params.get("formula", "Co2MnSi")])
    elif space.candidates and (chosen := space.candidates.table.frame.index.astype(str) == row).any():
        table = replace(space.candidates.table, frame=space.candidates.table.frame[chosen])
    else:
        st.info("This page shows one candidate. Upload some on the Screen page, and click a row.")
        st.page_link(page_path("Screen"), label="Screen", icon=":material/arrow_forward:")
        st.stop()
    found = compound.answer(space, table)

heading(found.title, found.facts)
compound.cards(found)

if found.screened.compounds is None or not screener.outline.enthalpy:
    compound.why(found)
    st.stop()
names = ["Cell", "Why", "Competing phases", "Nearest computed"]
cell, why, competing, nearest = st.tabs(names, default="Cell" if screener.outline.volume else "Why")
with cell:
    compound.structure(found)
with why:
    compound.why(found)
with competing:
    compound.competing(found, found.screened.compounds)
with nearest:
    compound.neighbours(found)
