from functools import partial

import streamlit as st

from gaqq.dashboard import data
from gaqq.dashboard.shell import chart, open_page, show_fit
from gaqq.dashboard.text import literal
from gaqq.figures.accuracy import response_by_class
from gaqq.screening.storage import modelfile

space = open_page("Data", "The table to learn from. Any change refits the model for every page.")
data.source(space)
show_fit(space)

draft, study = space.draft, data.drafted_study(space)
screener = space.screener if draft is space.active and not space.job else None
outline = study.outline if study else screener.outline if screener else None

left, right = st.columns([2, 3], gap="medium")
with left:
    data.settings(space)
    if screener:
        st.download_button(
            "Save the model",
            partial(modelfile.dumps, screener),
            f"model{modelfile.SUFFIX}",
            on_click="ignore",
            icon=":material/download:",
            help="Open it here again, or with gaqq screen --model. It holds a sample of the training rows.",
        )
    if draft.family:
        st.caption(
            "With the bundled data each formula goes to the model of its family. The example you pick is the "
            "one that Tune, Structure and Validate show. Enthalpies are of formation, for the "
            "lowest structure "
            "that OQMD had: stable does not prove a Heusler phase."
        )

with right:
    for warning in outline.warnings if outline else ():
        st.warning(literal(warning), icon=":material/warning:")
    changes = data.changes(draft, outline, screener.training if screener else None)
    views = (
        ["Classes"] * bool(study)
        + ["Preview"] * (not draft.saved)
        + [f"Left out or changed ({len(changes)})"]
    )
    *tabs, changed = st.tabs(views)
    if study:
        with tabs[0]:
            chart(
                response_by_class(study.responses[:, 0], study.codes, study.outline), "The response by class"
            )
    if tabs:
        tabs[-1].dataframe(draft.preview(), height=330, placeholder="", alt="The first rows")
        tabs[-1].caption("The first rows, numbered as in the file.")
    with changed.container(height=330, border=False):
        st.markdown("\n".join(f"- {literal(line)}" for line in changes) or "Nothing.")
