"""The models of the bundled data, which ship with the package. `make models` fits them again."""

from functools import cache, lru_cache
from pathlib import Path

from gaqq import modelfile
from gaqq.chemistry.families import RATIOS
from gaqq.datasets.dataset import bundled_dataset
from gaqq.errors import InputError
from gaqq.fitting.fitted import FittedStudy, fit_study
from gaqq.paths import DATA
from gaqq.tables import STABLE_BELOW

PAPER_STUDY = "paper-study"  # 200 X₂YZ: a readable model small enough for BIC to have a basin
NAMES = [f"{family}{kind}" for kind in ("", "-gaps") for family in RATIOS]


def path_of(name: str) -> Path:
    return DATA / "models" / f"{name}{modelfile.SUFFIX}"


@cache
def load_shipped(name: str) -> FittedStudy:
    """A family's model of compositions ("full") or of gaps ("full-gaps")."""
    if not path_of(name).is_file():
        raise InputError(f'"{path_of(name)}" is missing. Install GAQQ again, or in a clone run: make models')
    return modelfile.read(path_of(name))[0]


@lru_cache(maxsize=12)
def example(family: str, stable_below: float = STABLE_BELOW, plain: bool = False) -> FittedStudy:
    """The models of one bundled family. Other settings than the defaults take some seconds."""
    if plain:
        return fit_study(bundled_dataset(family, stable_below), plain=True)
    return load_shipped(family).at_threshold(stable_below)
