"""Model files of format version 1, which hold one predictor. They keep their numbers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gaqq.materials.kernel import along_axes, element_kernel
from gaqq.screening.fitting.descriptors import Descriptors
from gaqq.screening.fitting.fitted import FULL, READABLE, FittedStudy
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.fitting.rule import Rule
from gaqq.screening.fitting.surfaces import Surface
from gaqq.screening.storage.archive import Arrays, below
from gaqq.screening.storage.predictors import surface_place, training_from


def fitted_from(meta: dict[str, Any], arrays: Arrays) -> FittedStudy:
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError
    recipe = Descriptors(formulas=False)
    if meta["descriptors"]:
        surfaces = {
            family: {
                name: _surface(**below(surface_place(family, i), arrays)) for i, name in enumerate(names)
            }
            for family, names in meta["descriptors"]["surfaces"].items()
        }
        recipe = Descriptors(formulas=True, family=meta["descriptors"]["family"], surfaces=surfaces)
    training = training_from(meta, arrays, recipe)
    predictor = Predictor(
        training=replace(training, unseen=False),
        grid=pd.DataFrame(meta["grid"]),
        cell=meta["cell"],
        relax=False,
        precision=arrays["model/precision"],
        delta=arrays["model/delta"],
        rule=Rule(**below("rule", arrays)),
        fold_rules=(),
    )
    return FittedStudy({READABLE: predictor, FULL: predictor}, plain=not training.learned)


def _surface(weights: np.ndarray, dual: np.ndarray) -> Surface:
    """From dual coefficients over all elements, to the values among those that training had."""
    if not dual.size:
        return Surface.of(weights, np.zeros(0, np.int16), np.zeros((0, 0, 0)))
    present = np.flatnonzero(dual.any(axis=(1, 2)) | dual.any(axis=(0, 2)))
    present = present if len(present) else np.array([1])  # a target that the linear part fitted exactly
    return Surface.of(weights, present, along_axes(element_kernel()[present], dual.astype(float)))
