"""Answers for alloys, from those of their end members."""

import numpy as np

from gaqq.materials.alloys import SUBSTITUTED, Alloy
from gaqq.materials.end_members import EndMembers
from gaqq.screening.fitting.rule import Prediction, reconcile
from gaqq.screening.predicting.answers import Answers, Route, covers


def servable(alloys: dict[int, Alloy], route: Route) -> dict[int, Alloy]:
    """Those of the route's alloys that are to be answered through their end members."""
    training = route.predictors[0].training
    families = {family for predictor in route.predictors for family in predictor.training.families}
    # Learned descriptors know sites, so end members beat them; composition descriptors need none.
    if "" in families and not training.learned:
        return {}
    return {
        row: alloy
        for row, alloy in alloys.items()
        if route.rows[row] and alloy.kind == SUBSTITUTED and alloy.family in families
    }


def answer_alloys(answers: Answers, alloys: dict[int, Alloy], route: Route) -> None:
    """Fill in the route's rows that are alloys."""
    chosen = servable(alloys, route)
    if not chosen:
        return
    members, outline = EndMembers.of(chosen), route.predictors[0].outline
    each = Answers(len(members.owners), outline)
    for predictor in route.predictors:
        rows = each.missing & covers(predictor, members.compounds)
        each.ask(predictor, rows, members.compounds, route.own[members.owners])
    mean = Prediction(**{name: members.per_atom(array) for name, array in vars(each.prediction).items()})
    values = reconcile(mean.values, mean.codes, outline)
    low, high = np.minimum(mean.low, values), np.maximum(mean.high, values)
    answers.prediction.put(members.rows, Prediction(values, low, high, mean.probabilities))
    doubts = np.split(each.doubts, members.starts[1:])
    answers.doubts[members.rows] = [" ".join(dict.fromkeys(filter(None, group))) for group in doubts]
    answers.remarks[members.rows] = (
        "Interpolated: " + members.describe() + ", without any energy of mixing them."
    )
