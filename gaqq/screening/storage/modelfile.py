"""The model file. docs/cli-and-python.md describes the format; names here are part of it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.materials.compounds import read_formulas
from gaqq.materials.learned import Surface
from gaqq.model import Moments
from gaqq.screening.fitting.calibration import Prediction, Rule
from gaqq.screening.fitting.descriptors import Descriptors
from gaqq.screening.fitting.domain import Known
from gaqq.screening.fitting.predictor import Predictor, Training
from gaqq.screening.fitting.summary import N_FOLDS, CloseCalls, Summary
from gaqq.screening.storage.archive import Arrays, pack, unpack
from gaqq.screening.study import Outline
from gaqq.tables import Encoder

FORMAT = "gaqq-model"
VERSION = 1
SUFFIX = ".gaqq"
_PROBES = {"full": "Co2MnSi", "half": "NiTiSn", "quaternary": "CoFeMnSi", "": "NiAl"}


def dumps(screener: Predictor) -> bytes:
    training, descriptors = screener.training, screener.training.descriptors
    surfaces = descriptors.surfaces if descriptors else {}
    meta = {
        "format": FORMAT,
        "version": VERSION,
        "outline": asdict(training.outline),
        "columns": training.columns,
        "own_columns": training.own_columns,
        "dropped": training.dropped,
        "descriptors": descriptors
        and {"family": descriptors.family, "surfaces": {f: list(s) for f, s in surfaces.items()}},
        "grid": screener.grid.to_dict("list"),
        "cell": screener.cell,
    }
    groups: dict[str, Any] = {
        "model": {"precision": screener.precision, "delta": screener.delta},
        "rule": vars(screener.rule),
        "out_of_fold": vars(screener.out_of_fold),
        "summary": {name: value for name, value in vars(training.summary).items() if name != "moments"},
        "known": vars(training.known) if training.known else {},
        "close": vars(training.close) if training.close else {},
    }
    groups |= {f"fold/{i}": vars(moments) for i, moments in enumerate(training.summary.moments)}
    for family, named in surfaces.items():
        for i, surface in enumerate(named.values()):
            groups[f"surface/{family or 'other'}/{i}"] = {"weights": surface.weights, "dual": surface.dual}
    return pack(
        meta, {f"{group}/{name}": array for group, arrays in groups.items() for name, array in arrays.items()}
    )


def looks_like(data: bytes) -> bool:
    """Whether these bytes begin as a model file does: a zip whose first member is meta.json."""
    return data.startswith(b"PK") and data[30:39] == b"meta.json"


def load(source: bytes | Path) -> Predictor:
    if isinstance(source, Path) and not source.is_file():
        raise InputError(f'There is no model file "{source}". Check the path, or make one with gaqq fit.')
    try:
        screener = read(source)
        exercise(screener)
    except InputError:
        raise
    except Exception as error:  # whatever a stranger's file breaks, the cure is the same
        raise InputError(
            "This is not a GAQQ model file, or it is damaged. Choose a file from gaqq fit or the Data page, "
            "or save the model again."
        ) from error
    return screener


def read(source: bytes | Path) -> Predictor:
    """As `load`, for a file of our own: it checks less, and raises anything."""
    meta, arrays = unpack(source)
    if (
        meta["format"] != FORMAT
        or meta["version"] < 1
        or not all(np.isfinite(a).all() for a in arrays.values())
    ):
        raise ValueError
    if meta["version"] > VERSION:
        raise InputError(
            f"The model file has format version {meta['version']}, and this GAQQ reads up to {VERSION}. "
            "Upgrade GAQQ."
        )

    def group(prefix: str) -> Arrays:
        return {
            name.removeprefix(f"{prefix}/"): a for name, a in arrays.items() if name.startswith(f"{prefix}/")
        }

    described: dict[str, Any] = {
        name: tuple(v) if isinstance(v, list) else v for name, v in meta["outline"].items()
    }
    descriptors = None
    if recipe := meta["descriptors"]:
        surfaces = {
            family: {
                name: Surface(**group(f"surface/{family or 'other'}/{i}")) for i, name in enumerate(names)
            }
            for family, names in recipe["surfaces"].items()
        }
        descriptors = Descriptors(recipe["family"], surfaces)
    training = Training(
        Outline(encoder=Encoder.from_dict(described.pop("encoder")), **described),
        tuple(meta["columns"]),
        tuple(meta["own_columns"]),
        dict(meta["dropped"]),
        Summary(tuple(Moments(**group(f"fold/{i}")) for i in range(N_FOLDS)), **group("summary")),
        descriptors,
        Known(**group("known")) if descriptors else None,
        CloseCalls(**group("close")) if group("close") else None,
    )
    return Predictor(
        training,
        pd.DataFrame(meta["grid"]),
        meta["cell"],
        **group("model"),
        rule=Rule(**group("rule")),
        out_of_fold=Prediction(**group("out_of_fold")),
    )


def exercise(screener: Predictor) -> None:
    """Use each part once, so that a file whose parts do not fit fails now and not on some page."""
    training, outline = screener.training, screener.outline
    p, K = len(training.columns) + len(outline.responses), len(outline.classes)
    compounds = (
        read_formulas([_PROBES[f] for f in training.families[:1]])[0] if training.descriptors else None
    )
    X = training.matrix(compounds, np.zeros((1, len(training.own_columns))))
    training.doubts(compounds, X)
    training.seen(compounds, X)
    shapes = [
        (screener.rule.predict(X, outline).probabilities, (1, K)),
        (screener.precision, (p, p)),
        (screener.delta, (K - 1, p)),
        (training.summary.without().means, (K, p)),
        (training.summary.rows, (len(screener.out_of_fold.values), p)),
    ]
    if any(a.shape != shape for a, shape in shapes) or min(screener.penalties) < 0:
        raise ValueError
