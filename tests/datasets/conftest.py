import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaqq import load_example
from gaqq.cli import main
from gaqq.errors import InputError
from gaqq.fitting import intake

CASES = Path(__file__).parent / "cases"


class _Reached(Exception):
    """Carries the study out of the command, which would otherwise go on to fit it."""


@pytest.fixture
def study_from(monkeypatch, tmp_path, capsys):
    """The study that `gaqq fit` makes of a DataFrame, or of a file in cases/, with these options.

    If the command refuses, its message is raised.
    """

    def stop(study, **_):
        raise _Reached(study)

    monkeypatch.setattr(intake, "fit_study", stop)

    def run(table, *options):
        if isinstance(table, pd.DataFrame):
            path = tmp_path / "table.csv"
            table.to_csv(path, index=False)
        else:
            path = CASES / table
        try:
            main(["fit", str(path), "-o", str(tmp_path / "model.gaqq"), *options])
        except _Reached as reached:
            return reached.args[0]
        raise InputError(capsys.readouterr().err.rpartition("gaqq: ")[2])

    return run


@pytest.fixture(scope="session")
def advice():
    """The first option that a message offers, as a shell would split it."""
    return lambda message: shlex.split(re.search(r"\((--(?:'[^']*'|[^()'])*)\)", str(message))[1])


def _computed_elsewhere(family):
    """60 compounds near the hull, with OQMD's energies as another DFT code might give them."""
    frame = load_example(family).query("hull_distance < 0.15").sample(60, random_state=0)
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "formula": frame["formula"].to_numpy(),
            "e_form": (frame["enthalpy"].to_numpy() + rng.normal(0.02, 0.03, 60)).round(4),
            "e_hull": frame["hull_distance"].to_numpy(),
        }
    )


@pytest.fixture(scope="session")
def full():
    return _computed_elsewhere("full")


@pytest.fixture(scope="session")
def half():
    return _computed_elsewhere("half")


@pytest.fixture(scope="session")
def alloys(full):
    """As `full`, but of compositions that OQMD does not hold."""
    return full.assign(formula=full["formula"] + "0.9")
