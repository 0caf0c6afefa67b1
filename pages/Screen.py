import streamlit as st

from gaqq.dashboard import results, screening
from gaqq.dashboard.models import choose_class
from gaqq.dashboard.shell import clicked, explained, open_page, require_model
from gaqq.figures import candidates as figures
from gaqq.screening.predicting.shortlist import shortlist

space = open_page("Screen", "Name candidates, narrow them down, and take a shortlist away.")
screener = require_model(space)
with explained():
    source, table = screening.name_candidates(space, screener)
screened, screeners = screening.run(space, source, table)

with st.container(horizontal=True, vertical_alignment="center"):
    filters = screening.filters(screened)
    ranked = shortlist(
        screened, filters, -1 if screener.outline.has_stable else choose_class(screener.outline)
    )
    st.markdown(results.summary(screened, ranked), help="; ".join(filters.describe()) or None)
    results.downloads(space, source, screened, ranked, filters, screeners)

position = None
if len(ranked):
    heusler = ranked.compounds is not None and bool(ranked.compounds.family_codes.any())
    views = ["Ranked table", "Scatter", *["Y × Z map"] * heusler]
    table_tab, scatter_tab, *map_tab = st.tabs(views, key=f"results-{len(views)}", on_change="rerun")
    if table_tab.open:
        with table_tab:
            position = results.table(ranked)
    if scatter_tab.open:
        with scatter_tab:
            position = clicked(figures.scatter(ranked), "Prediction against probability", "scatter")
    if map_tab and map_tab[0].open:
        left, right = map_tab[0].columns([1, 7])
        sites = figures.x_sites(ranked)
        x = left.selectbox("On X", sites["x"].value_counts().index[:500])
        with right:
            position = clicked(
                figures.site_map(ranked, sites[sites["x"] == x]), "Probability over Y and Z", "map"
            )
    st.caption(results.legend(ranked))
elif screened.predicted.any():
    st.info("No candidate passes the filters. Loosen one.")
results.failures(screened)

if position is not None:
    results.open_detail(ranked, position, screener)
