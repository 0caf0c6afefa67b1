"""The Screener and the model files as released. Add to these lists; never take from them."""

import inspect
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaqq import Screener
from gaqq.commands.options import parser

FIXTURES = Path(__file__).parent / "fixtures"
REQUIRED = inspect.Parameter.empty
FAMILY, READABLE = {"family": None}, {"readable": True}
FIT = {
    **dict.fromkeys(["response", "ignore", "keep"], ()),
    **dict.fromkeys(["unit", "order", "sheet", "decimal", "scheduler"]),
    **dict.fromkeys(["class_column", "stable_label", "formula", "sites"]),
    **dict.fromkeys(["plain", "readable", "stream", "progress"], False),
    **dict.fromkeys(["formula_only", "bundled_hull", "keep_failed"], False),
    "borrow": True,
    "stable_below": 0.05,
}
FILTERS = {
    **dict.fromkeys(["min_p_heusler", "min_probability", "min_p_gap", "ranges"]),
    **dict.fromkeys(["max_enthalpy", "max_hull_distance", "min_gap", "max_gap"]),
    **dict.fromkeys(["prototypes", "valence", "include", "exclude"], ()),
    **dict.fromkeys(["no_radioactive", "no_toxic", "uncomputed", "unflagged"], False),
}
SCREEN = {"rank": False, "sites": None, "sheet": None, "decimal": None, "progress": False, **FILTERS}
# The arguments that may be given by place, and then the keywords, with their defaults.
METHODS = {
    "bundled": ({"stable_below": 0.05}, {}),
    "fit": ({"table": REQUIRED}, FIT),
    "load": ({"path": REQUIRED}, {}),
    "save": ({"path": REQUIRED}, {}),
    "screen": ({"candidates": REQUIRED}, SCREEN),
    "structures": ({"formula": REQUIRED}, {}),
    "validate": (FAMILY, {"without": (), "progress": False}),
    "grid": (FAMILY, READABLE),
    "precision": (FAMILY, READABLE),
    "delta": (FAMILY, READABLE),
    "plot.candidates": ({"candidates": REQUIRED}, FILTERS),
    "plot.grid": (FAMILY, {**READABLE, "measure": "bic"}),
    "plot.precision": (FAMILY, READABLE),
    "plot.network": (FAMILY, READABLE),
    "plot.delta": (FAMILY, READABLE),
    "plot.parity": (FAMILY, {}),
    "plot.calibration": (FAMILY, {}),
}
FITTING = "--order o --keep-failed --readable --no-borrow --sites XYZ"
COMMANDS = [
    f"fit a.csv -o m --no-validation {FITTING}",
    f"validate a.csv -o v.csv --without Mn,Co --response a --class c --plain --stream {FITTING}",
    "validate --model m --family half --stable-below 0.1 --output v.csv",
    "screen Co2Mn* --min-p-heusler 0.5 --prototype L21,Xa --min-p-gap 0.5 --min-gap 0.1 --max-gap 1 "
    "--range zT=1: --rank --top 5 --structures d --all-orders --report r.html --sites XYZ",
    "screen Co2Mn* --highest zT",
    "screen Co2Mn* --lowest zT",
]
PHASE_COLUMNS = (
    "order_predicted prototype_predicted p_order heusler_enthalpy_predicted heusler_enthalpy_low "
    "heusler_enthalpy_high heusler_hull_distance_predicted heusler_hull_distance_low "
    "heusler_hull_distance_high p_heusler heusler_lattice_constant_predicted heusler_source "
    "band_gap_predicted p_gap dft_band_gap mixing_enthalpy_predicted mixing_enthalpy_low "
    "mixing_enthalpy_high mixing_parents slater_pauling_moment"
)


@pytest.mark.parametrize("name", METHODS)
def test_methods_keep_their_arguments_and_defaults(name):
    by_place, keywords = METHODS[name]
    parameters = inspect.signature(attrgetter(name)(Screener.bundled())).parameters
    assert list(parameters)[: len(by_place)] == list(by_place)
    assert all(parameters[key].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD for key in by_place)
    released = by_place | keywords
    assert {key: parameters[key].default for key in released} == released
    added = [p for key, p in parameters.items() if key not in released]
    assert all(p.default is not REQUIRED for p in added)


@pytest.mark.parametrize("line", COMMANDS)
def test_flags(line):
    _, unknown = parser().parse_known_args(line.split())
    assert not unknown


def test_the_phase_columns_follow_the_note():
    columns, released = list(Screener.bundled().screen("ZrNiSn")), PHASE_COLUMNS.split()
    assert columns[columns.index("note") + 1 :][: len(released)] == released


def saved_and_now(name, given):
    """What the release that saved this model predicted, and what the model predicts now.

    The files may never be made again: they stand for what users have saved.
    """
    released = pd.read_csv(FIXTURES / f"version-2-{name}.csv")
    now = Screener.load(FIXTURES / f"version-2-{name}.gaqq").screen(released[given]).drop(columns="note")
    assert list(now)[: released.shape[1]] == list(released)
    return released, now[released.columns].replace("", np.nan)


def assert_same(now, released):
    pd.testing.assert_frame_equal(now, released, check_dtype=False, rtol=0, atol=1e-5)


def test_a_saved_model_of_half_heuslers_keeps_its_numbers():
    released, now = saved_and_now("half", ["formula"])
    ordered = released["family"] == "half"
    assert_same(now[ordered], released[ordered])


def test_a_saved_model_without_formulas_keeps_its_numbers_and_scores():
    released, now = saved_and_now("no-formulas", ["a", "b", "c"])
    assert_same(now, released)
    scores = pd.read_csv(FIXTURES / "version-2-no-formulas-scores.csv", index_col=[0, 1])
    validation = Screener.load(FIXTURES / "version-2-no-formulas.gaqq").validate()
    assert_same(validation.scores[scores.columns], scores)


def test_a_saved_model_that_borrows_keeps_its_numbers_where_oqmd_has_the_compound():
    released, now = saved_and_now("borrowing", ["formula"])
    in_oqmd = released["dft_enthalpy"].notna()
    assert_same(now[in_oqmd], released[in_oqmd])
    # Elsewhere it borrows from the bundled models, which may improve with a release.
    # The enthalpies of its table are 0.9 times OQMD's, plus 0.05 eV/atom.
    lent = Screener.bundled().screen(released.loc[~in_oqmd, ["formula"]])["enthalpy_predicted"]
    np.testing.assert_allclose(now.loc[~in_oqmd, "enthalpy_predicted"], 0.9 * lent + 0.05, atol=0.03)


def test_a_saved_model_that_borrows_by_order_stays_close_to_the_truth():
    # In its table, L21 is OQMD's value plus 0.03 eV/atom, and Xa lies 0.2 higher.
    _, now = saved_and_now("borrowing-by-order", ["formula"])
    assert set(now["prototype_predicted"]) == {"L21"}
    np.testing.assert_allclose(now["enthalpy_predicted"], now["dft_enthalpy"] + 0.03, atol=0.05)
