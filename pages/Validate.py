import streamlit as st

from gaqq.dashboard import validation
from gaqq.dashboard.models import choose_class
from gaqq.dashboard.shell import chart, open_page, require_model, watch
from gaqq.evaluation.held_out import MEAN, mean_baseline
from gaqq.evaluation.metrics import error_by_element
from gaqq.figures import accuracy

space = open_page("Validate", "How far to trust the model, judged on rows that it never saw.")
screener = require_model(space)
outline, study = screener.outline, space.active.study

with st.container(horizontal=True, vertical_alignment="center"):
    split = validation.choose_split(study) if study else None
    positive = choose_class(outline)
    names = validation.choose_rivals(study) if study else []

split, outcome, method = validation.evidence(space, split)
others, running = validation.baselines(space, split, names) if split else ({}, None)
validation.verdict(outcome, outline, positive)
title = outline.label(outline.responses[0], unit=True)
left, middle, right = st.columns(3)
with left:
    chart(accuracy.parity(outcome, title), "Predicted against true values")
with middle:
    chart(accuracy.precision_recall({"GAQQ": outcome, **others}, positive), "Precision against recall")
with right:
    chart(accuracy.calibration(outcome, positive), "Calibration")

validation.scores({"GAQQ": outcome, **others} | ({MEAN: mean_baseline(split)} if split else {}), positive)
if running:
    watch(running)
st.caption(
    f"Method: {method}."
    + " GAQQ owes most of its accuracy to learned descriptors, which the baselines lack."
    * screener.training.learned
)

left, right = st.columns([2, 3])
with left:
    st.subheader("Calls", anchor=False)
    chart(accuracy.confusion_matrix(outcome, outline), "Confusion matrix")
with right:
    st.subheader("Worst misses", anchor=False)
    validation.worst_misses(outcome, split, outline)
if split and split.study.compounds is not None:
    st.subheader("Error by element", anchor=False)
    errors = error_by_element(outcome, split.study.compounds.take(split.rows))
    chart(accuracy.periodic_errors(errors, f"MAE of {title}"), "Error by element")
