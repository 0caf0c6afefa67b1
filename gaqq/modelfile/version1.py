"""Model files of format version 1, which hold one predictor. They keep their numbers."""

from typing import Any

import numpy as np

from gaqq.descriptors.kernel import along_axes, element_kernel
from gaqq.descriptors.surfaces import Surface
from gaqq.fitting.fitted import PREDICTOR, READABLE, FittedStudy
from gaqq.modelfile import keys
from gaqq.modelfile.archive import Arrays
from gaqq.modelfile.predictors import predictor_from, surface_place


def fitted_from(meta: dict[str, Any], arrays: Arrays) -> FittedStudy:
    """Rewrite the file's parts as one view of version 2, and read that."""
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError
    # Version 2 has another use for this folder's name, and nothing needs what version 1 kept there.
    arrays = {name: array for name, array in arrays.items() if not name.startswith("out_of_fold/")}
    described = meta["descriptors"] or {"family": "", "surfaces": {}}
    for family, names in described["surfaces"].items():
        for i in range(len(names)):
            place = surface_place(family, i)
            surface = _surface(arrays[f"{place}/weights"], arrays[f"{place}/dual"])
            arrays = arrays | keys.written(surface, keys.SURFACE, place)
    described = described | {"formulas": bool(meta["descriptors"]), "borrowed": False, "boosted": {}}
    view = meta | {"descriptors": described, "unseen": False, "relax": False}
    predictor = predictor_from(view, arrays, lender=None)
    return FittedStudy({READABLE: predictor, PREDICTOR: predictor}, plain=not predictor.features.learned)


def _surface(weights: np.ndarray, dual: np.ndarray) -> Surface:
    """From dual coefficients over all elements, to the values among those that training had."""
    if not dual.size:
        return Surface.of(weights, np.zeros(0, np.int16), np.zeros((0, 0, 0)))
    present = np.flatnonzero(dual.any(axis=(1, 2)) | dual.any(axis=(0, 2)))
    present = present if len(present) else np.array([1])  # a target that the linear part fitted exactly
    return Surface.of(weights, present, along_axes(element_kernel()[present], dual.astype(float)))
