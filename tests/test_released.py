"""The interface of version 0.1, which scripts and links rely on. Add to it; never take from it."""

import inspect
import io

import numpy as np
import pandas as pd
import pytest

import gaqq
from gaqq.cli import main
from gaqq.commands.options import parser
from gaqq.paths import ROOT

REQUIRED = inspect.Parameter.empty
DATA_ARGUMENTS = {"X": REQUIRED, "y": REQUIRED, "z": None}
SOLVER_ARGUMENTS = {"standardize": True, "tol": 1e-4, "max_iter": 1000}
SIGNATURES = {
    "GAQQ": {"lambda1": 0.1, "lambda2": 0.1, **SOLVER_ARGUMENTS},
    "GAQQ.fit": DATA_ARGUMENTS,
    "GAQQ.fit_moments": {"moments": REQUIRED, "n_responses": 1, "classes": None},
    "GAQQ.predict": {"X": REQUIRED},
    "GAQQ.predict_class": {"X": REQUIRED},
    "GAQQ.predict_proba": {"X": REQUIRED},
    "GAQQSearch": {
        "criterion": "bic",
        "lambda1s": None,
        "lambda2s": None,
        "grid_size": 8,
        "cv": 5,
        **SOLVER_ARGUMENTS,
        "n_jobs": None,
        "random_state": 0,
    },
    "GAQQSearch.fit": {**DATA_ARGUMENTS, "progress": None},
    "GAQQSearch.fit_folds": {"folds": REQUIRED, "n_responses": 1, "classes": None, "progress": None},
    "GAQQSearch.predict": {"X": REQUIRED},
    "GAQQSearch.predict_class": {"X": REQUIRED},
    "GAQQSearch.predict_proba": {"X": REQUIRED},
    "load_example": {"family": "full"},
}
READING = "--stream --sheet S --decimal , --scheduler A"
COMMANDS = [
    "app --port 8600 --address 127.0.0.1 --no-browser",
    "fit a.csv b.csv -o m --response a --response b --class c --stable-below 0.1 --stable-label yes "
    f"--bundled-hull --formula f --formula-only --ignore a --keep b --unit a=meV/atom --plain {READING}",
    "fit a.csv --output m",
    "screen a.csv Co2Mn* --model m -o out.csv --min-probability 0.5 --max-enthalpy -0.1 "
    "--max-hull-distance 0.1 --valence 18,24 --include Co --exclude Pb,Cd --no-radioactive --no-toxic "
    f"--uncomputed --unflagged {READING}",
    "screen Co2MnSi --output out.csv",
]
ENERGIES = (
    "enthalpy_predicted enthalpy_low enthalpy_high hull_distance_predicted hull_distance_low "
    "hull_distance_high"
)
CHEMISTRY = "compound family valence_electrons dft_enthalpy dft_hull_distance"


def screen(capfd, *arguments):
    assert main(["screen", *map(str, arguments)]) == 0
    return pd.read_csv(io.StringIO(capfd.readouterr().out))


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    target = gaqq
    for part in name.split("."):
        target = getattr(target, part)
    parameters = [p for p in inspect.signature(target).parameters.values() if p.name != "self"]
    released = parameters[: len(SIGNATURES[name])]
    assert [(p.name, p.default) for p in released] == list(SIGNATURES[name].items())
    assert all(p.kind is p.POSITIONAL_OR_KEYWORD for p in released)
    assert all(p.default is not REQUIRED for p in parameters[len(released) :])


def test_graphical_lasso_takes_its_penalty_by_place_and_by_name():
    S = np.array([[1, 0.5], [0.5, 1]])
    # For two variables, the penalty comes straight off the covariance.
    expected = np.linalg.inv([[1, 0.3], [0.3, 1]])
    np.testing.assert_allclose(gaqq.graphical_lasso(S, 0.2), expected, atol=1e-3)
    by_name = gaqq.graphical_lasso(S=S, penalty=0.2, tol=1e-8, max_iter=100)
    np.testing.assert_allclose(by_name, expected, atol=1e-6)


def test_fitted_attributes_and_example_columns(plants):
    search = gaqq.GAQQSearch("cv", grid_size=2).fit(plants[list("abcd")], plants["target"], plants["label"])
    grid = "lambda1 lambda2 bic cv_error cv_rmse cv_score n_edges n_delta converged"
    assert list(search.results_.columns[:9]) == grid.split()
    of_search = "n_features_in_ best_index_ classes_"
    assert all(hasattr(search, name) for name in of_search.split())
    of_model = (
        "classes_ priors_ means_ scale_ precision_ delta_ bic_ converged_ n_iter_ n_edges_ n_features_in_ "
        "coef_ intercept_ class_coef_ class_intercept_"
    )
    assert all(hasattr(search.best_, name) for name in of_model.split())
    assert list(gaqq.load_example("half").columns) == ["formula", "enthalpy", "hull_distance", "volume"]


@pytest.mark.parametrize("line", COMMANDS)
def test_flags(line):
    _, unknown = parser().parse_known_args(line.split())
    assert not unknown


def test_columns_of_the_bundled_data(capfd):
    released = (
        f"formula {ENERGIES} volume_predicted volume_low volume_high predicted_class p_stable "
        f"lattice_constant_predicted {CHEMISTRY} in_training flagged note"
    ).split()
    assert list(screen(capfd, "Co2MnSi").columns[: len(released)]) == released


def test_columns_of_a_saved_model(capfd, tmp_path):
    (tmp_path / "c.csv").write_text("formula,anneal,dose\nCo2MnSi,argon,0.5\n")
    frame = screen(capfd, tmp_path / "c.csv", "--model", ROOT / "tests" / "fixtures" / "version-1.gaqq")
    released = (
        f"formula anneal dose {ENERGIES} predicted_class p_stable {CHEMISTRY} enthalpy_in_table "
        "hull_distance_in_table in_training flagged note"
    ).split()
    assert list(frame.columns[: len(released)]) == released


@pytest.mark.parametrize("route", ["Data", "Tune", "Structure", "Screen", "Compound", "Validate"])
def test_routes(route):
    """Streamlit names each route after its script."""
    assert (ROOT / "app.py").is_file()
    assert (ROOT / "pages" / f"{route}.py").is_file()
