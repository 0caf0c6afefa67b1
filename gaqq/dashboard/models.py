"""Controls that more than one page has, about the model in use."""

import streamlit as st

from gaqq.learn.outline import Outline


def choose_class(outline: Outline) -> int:
    """The class that rankings and scores are about."""
    classes = range(len(outline.classes))
    if outline.has_stable:
        return classes[-1]
    return st.selectbox(
        "Class sought",
        classes,
        index=classes[-1],
        format_func=lambda k: f"Seeking: {outline.classes[k]}",
        width=260,
        key="sought",
        persist_state="session",
        label_visibility="collapsed",
    )
