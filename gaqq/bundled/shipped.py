"""The models of the bundled data, which ship with the package. `make models` fits them again."""

from functools import cache
from pathlib import Path

from gaqq import modelfile
from gaqq.chemistry.families import RATIOS
from gaqq.errors import InputError
from gaqq.fitting.fitted import FittedStudy
from gaqq.paths import DATA
from gaqq.progress import SILENT, Progress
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


def example(family: str, stable_below: float = STABLE_BELOW, progress: Progress = SILENT) -> FittedStudy:
    """The models of one bundled family. Another threshold than the default takes some seconds."""
    return load_shipped(family).at_threshold(stable_below, progress)
