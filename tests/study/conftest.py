import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaqq import load_example
from gaqq.commands.fit import fit_tables
from gaqq.commands.options import parser
from gaqq.screening.fitting import intake
from gaqq.screening.progress import SILENT

CASES = Path(__file__).parent / "cases"


class _Reached(Exception):
    """Carries the study out of the command, which would otherwise go on to fit it."""


@pytest.fixture
def study_from(monkeypatch, tmp_path):
    """The study that `gaqq fit` makes of a DataFrame, or of a file in cases/, with these options."""

    def stop(study, **_):
        raise _Reached(study)

    monkeypatch.setattr(intake, "fit_study", stop)

    def run(table, *options):
        if isinstance(table, pd.DataFrame):
            path = tmp_path / "table.csv"
            table.to_csv(path, index=False)
        else:
            path = CASES / table
        with pytest.raises(_Reached) as reached:
            fit_tables(parser().parse_args(["fit", str(path), "-o", "unused.gaqq", *options]), SILENT)
        return reached.value.args[0]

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
