"""The model file. docs/model-file.md describes the format; the names here are part of it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gaqq.errors import InputError
from gaqq.materials.compounds import read_formulas
from gaqq.screening.fitting.fitted import FittedStudy
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.fitting.rule import Prediction
from gaqq.screening.storage import version1
from gaqq.screening.storage.archive import Arrays, below, pack, under, unpack
from gaqq.screening.storage.predictors import predictor_from, predictor_parts

FORMAT = "gaqq-model"
VERSION = 2
SUFFIX = ".gaqq"
_PROBES = {"full": "Co2MnSi", "half": "NiTiSn", "quaternary": "CoFeMnSi", "": "NiAl"}


def dumps(fits: Sequence[FittedStudy], **remarks: Any) -> bytes:
    """A file that holds these studies: one for a table, or one for each bundled family."""
    studies = []
    arrays: Arrays = {}
    for i, fitted in enumerate(fits):
        views = {}
        for key, predictor in fitted.views.items():
            views[key], own = predictor_parts(predictor)
            arrays |= under(f"{i}/{key}", own)
        # What the bundled rows' answers are need not be stored, and three digits do for their scores.
        bundled = bool(fitted.outline.family) and fitted.predictor.training.unseen
        for key, prediction in fitted.held_out.items():
            parts = {name: a.astype(np.float16 if bundled else float) for name, a in vars(prediction).items()}
            arrays |= under(f"{i}/held_out/{key}", parts)
        if not bundled:
            arrays |= under(f"{i}/truth", fitted.held_out_truth)
        settings = {
            name: getattr(fitted, name) for name in ("predicting", "plain", "borrow", "notices", "chosen")
        }
        studies.append({"views": views, "held_out": list(fitted.held_out), **settings})
    return pack({"format": FORMAT, "version": VERSION, "studies": studies, **remarks}, arrays)


def looks_like(data: bytes) -> bool:
    """Whether these bytes begin as a model file does: a zip whose first member is meta.json."""
    return data.startswith(b"PK") and data[30:39] == b"meta.json"


def load(source: bytes | Path) -> tuple[FittedStudy, ...]:
    """The studies of a file from anywhere, each checked by using it."""
    if isinstance(source, Path) and not source.is_file():
        raise InputError(f'There is no model file "{source}". Check the path, or make one with gaqq fit.')
    try:
        fits = read(source)
        if not fits:
            raise ValueError
        for fitted in fits:
            for predictor in (fitted.predictor, *fitted.views.values()):
                _exercise(predictor)
    except InputError:
        raise
    except Exception as error:  # whatever a stranger's file breaks, the cure is the same
        raise InputError(
            "This is not a GAQQ model file, or it is damaged. Choose a file from gaqq fit or the Data page, "
            "or save the model again."
        ) from error
    return fits


def read(source: bytes | Path) -> tuple[FittedStudy, ...]:
    """As `load`, for a file of our own: it checks less, and raises anything."""
    meta, arrays = unpack(source)
    if meta["format"] != FORMAT or meta["version"] < 1:
        raise ValueError
    if meta["version"] > VERSION:
        raise InputError(
            f"The model file has format version {meta['version']}, and this GAQQ reads up to {VERSION}. "
            "Upgrade GAQQ."
        )
    if meta["version"] == 1:
        return (version1.fitted_from(meta, arrays),)
    return tuple(_fitted_from(study, below(str(i), arrays)) for i, study in enumerate(meta["studies"]))


def _fitted_from(meta: dict[str, Any], arrays: Arrays) -> FittedStudy:
    fitted = FittedStudy(
        views={key: predictor_from(view, below(key, arrays)) for key, view in meta["views"].items()},
        predicting=meta["predicting"],
        plain=meta["plain"],
        borrow=meta["borrow"],
        notices=tuple(meta["notices"]),
        chosen=tuple(meta["chosen"]),
    )
    held_out = {}
    for key in meta["held_out"]:
        parts = below(f"held_out/{key}", arrays)
        held_out[key] = Prediction(**{name: array.astype(float) for name, array in parts.items()})
    return replace(fitted, held_out=held_out, held_out_truth=below("truth", arrays))


def _exercise(predictor: Predictor) -> None:
    """Use each part once, so that a file whose parts do not fit fails now and not on some page."""
    training, outline = predictor.training, predictor.outline
    p, K = len(training.columns) + len(outline.responses), len(outline.classes)
    compounds = (
        read_formulas([_PROBES[f] for f in training.families[:1]])[0] if training.uses_formulas else None
    )
    own = np.zeros((1, len(training.own_columns)))
    found = predictor.answer(compounds, own).prediction
    X = np.zeros((1, len(training.columns)))
    shapes = [
        (found.probabilities, (1, K)),
        (found.low, (1, len(outline.responses))),
        *((rule.predict(X, outline).probabilities, (1, K)) for rule in predictor.fold_rules),
        (predictor.precision, (p, p)),
        (predictor.delta, (K - 1, p)),
        (training.summary.without().means, (K, p)),
        (training.summary.rows, (len(training.summary.codes), p)),
    ]
    if any(a.shape != shape or np.isinf(a).any() for a, shape in shapes) or min(predictor.penalties) < 0:
        raise ValueError
    if np.isnan(found.low).any() or np.isnan(found.probabilities).any():
        raise ValueError
