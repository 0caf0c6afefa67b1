"""One predictor as JSON and arrays, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gaqq.model.moments import Moments
from gaqq.screening.fitting.descriptors import Boosted, Descriptors, OutOfFold
from gaqq.screening.fitting.domain import Known
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.fitting.rule import Rule
from gaqq.screening.fitting.summary import CloseCalls, NovelRows, Summary
from gaqq.screening.fitting.surfaces import Surface
from gaqq.screening.fitting.training import Training, known_example
from gaqq.screening.fitting.trees import Forest
from gaqq.screening.storage.archive import Arrays, below, under
from gaqq.screening.study import N_FOLDS, Outline

_PLAIN_FIELDS = ("formulas", "family", "readable", "by_order", "borrowed", "own", "offsets", "tree_inputs")


def predictor_parts(predictor: Predictor) -> tuple[dict[str, Any], Arrays]:
    training, summary = predictor.training, predictor.training.summary
    recipe, arrays = _recipe_parts(training.recipe)
    meta = {
        "outline": training.outline.to_dict(),
        "columns": training.columns,
        "own_columns": training.own_columns,
        "dropped": training.dropped,
        "unseen": training.unseen,
        "descriptors": recipe,
        "grid": predictor.grid.to_dict("list"),
        "cell": predictor.cell,
        "relax": predictor.relax,
        "order_scale": predictor.order_scale,
    }
    groups: dict[str, Any] = {"rule": predictor.rule, "novel": training.novel}
    groups |= {f"fold/{i}": moments for i, moments in enumerate(summary.moments)}
    groups |= {f"fold_rule/{i}": rule for i, rule in enumerate(predictor.fold_rules)}
    if training.outline.family and training.unseen:  # the bundled rows need no copy
        summary = summary.without_sample()
        arrays.pop("out_of_fold/keys", None)
    else:
        groups |= {"known": training.known, "close": training.close}
    for name, group in groups.items():
        arrays |= under(name, vars(group) if group else {})
    arrays |= under("summary", {name: array for name, array in vars(summary).items() if name != "moments"})
    return meta, arrays | under("model", {"precision": predictor.precision, "delta": predictor.delta})


def _recipe_parts(recipe: Descriptors) -> tuple[dict[str, Any], Arrays]:
    meta = {name: getattr(recipe, name) for name in _PLAIN_FIELDS}
    meta["surfaces"] = {family: list(named) for family, named in recipe.surfaces.items()}
    meta["boosted"] = {
        name: {"start": boosted.start, "centre": boosted.centre, "scale": boosted.scale}
        for name, boosted in recipe.boosted.items()
    }
    arrays = under("out_of_fold", vars(recipe.out_of_fold) if recipe.out_of_fold else {})
    for family, named in recipe.surfaces.items():
        for i, surface in enumerate(named.values()):
            parts = {name: getattr(surface, name) for name in ("weights", "present", "half", "step")}
            arrays |= under(surface_place(family, i), parts)
    for i, boosted in enumerate(recipe.boosted.values()):
        arrays |= under(f"trees/{i}", vars(boosted.forest))
    return meta, arrays


def surface_place(family: str, i: int) -> str:
    return f"surface/{family or 'other'}/{i}"


def predictor_from(meta: dict[str, Any], arrays: Arrays) -> Predictor:
    described = meta["descriptors"]
    plain: dict[str, Any] = {name: described[name] for name in _PLAIN_FIELDS}
    plain["own"], plain["tree_inputs"] = tuple(plain["own"]), tuple(plain["tree_inputs"])
    recipe = Descriptors(
        **plain,
        surfaces={
            family: {name: Surface(**below(surface_place(family, i), arrays)) for i, name in enumerate(names)}
            for family, names in described["surfaces"].items()
        },
        boosted={
            name: Boosted(Forest(**below(f"trees/{i}", arrays)), **settings)
            for i, (name, settings) in enumerate(described["boosted"].items())
        },
    )
    training = training_from(meta, arrays, recipe)
    stored: dict[str, np.ndarray] = below("out_of_fold", arrays)
    if training.outline.family and meta["unseen"]:
        known = known_example(training.outline.family)
        training = replace(training, known=known)
        if stored:
            stored["keys"] = known.keys
    if stored:
        training = replace(training, recipe=replace(recipe, out_of_fold=OutOfFold(**stored)))
    fold_rules = [below(f"fold_rule/{i}", arrays) for i in range(N_FOLDS)]
    return Predictor(
        training=replace(training, unseen=meta["unseen"]),
        grid=pd.DataFrame(meta["grid"]),
        cell=meta["cell"],
        relax=meta["relax"],
        precision=arrays["model/precision"],
        delta=arrays["model/delta"],
        rule=Rule(**below("rule", arrays)),
        fold_rules=tuple(Rule(**rule) for rule in fold_rules if rule),
        order_scale=meta["order_scale"],
    )


def training_from(meta: dict[str, Any], arrays: Arrays, recipe: Descriptors) -> Training:
    """The part that both format versions store alike."""
    moments = tuple(Moments(**below(f"fold/{i}", arrays)) for i in range(N_FOLDS))
    known, close, novel = (below(name, arrays) for name in ("known", "close", "novel"))
    return Training(
        outline=Outline.from_dict(meta["outline"]),
        columns=tuple(meta["columns"]),
        own_columns=tuple(meta["own_columns"]),
        dropped=dict(meta["dropped"]),
        summary=Summary(moments, **below("summary", arrays)),
        recipe=recipe,
        known=Known(**known) if known else None,
        close=CloseCalls(**close) if close else None,
        novel=NovelRows(**novel) if novel else None,
    )
