"""The models of the bundled data, which ship with the package. `make models` fits them again."""

import hashlib
import json
import zipfile
from functools import cache, lru_cache
from pathlib import Path

from gaqq import modelfile
from gaqq.chemistry.families import RATIOS
from gaqq.datasets.dataset import bundled_dataset
from gaqq.errors import InputError
from gaqq.fitting.fitted import FittedStudy, fit_study
from gaqq.paths import DATA
from gaqq.tables import STABLE_BELOW

RECIPE = 1
"""Raise this with any change to the code that alters a fit. A test then asks for `make models`."""
NAMES = [f"{family}{kind}" for kind in ("", "-orders", "-gaps") for family in RATIOS]


def fingerprint(name: str) -> str:
    """Of the recipe and the data that a model is made from."""
    files = ["oqmd.parquet", "elements.csv"]
    if name not in RATIOS:
        files += ["orders.parquet", "gaps.parquet"]
    # Git may give a text file other line ends on Windows.
    contents = b"".join((DATA / file).read_bytes().replace(b"\r\n", b"\n") for file in files)
    return f"recipe {RECIPE}, data {hashlib.sha256(contents).hexdigest()[:16]}"


def is_stale(name: str) -> bool:
    if not path_of(name).is_file():
        return True
    with zipfile.ZipFile(path_of(name)) as archive:
        return json.loads(archive.read("meta.json")).get("made_from") != fingerprint(name)


def path_of(name: str) -> Path:
    return DATA / "models" / f"{name}{modelfile.SUFFIX}"


@cache
def load_shipped(name: str) -> FittedStudy:
    """A family's model of compositions ("full"), of site orders ("full-orders") or of gaps ("full-gaps")."""
    if not path_of(name).is_file():
        raise InputError(f'"{path_of(name)}" is missing. Install GAQQ again, or in a clone run: make models')
    return modelfile.read(path_of(name))[0]


@lru_cache(maxsize=12)
def example(family: str, stable_below: float = STABLE_BELOW, plain: bool = False) -> FittedStudy:
    """The models of one bundled family. Other settings than the defaults take some seconds."""
    if plain:
        return fit_study(bundled_dataset(family, stable_below), plain=True)
    return load_shipped(family).at_threshold(stable_below)
