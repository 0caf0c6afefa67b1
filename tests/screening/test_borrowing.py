import numpy as np
import pandas as pd
import pytest

from gaqq import Screener, load_example
from gaqq.screening.fitting.fitted import fit_study
from gaqq.screening.study import study_of_frame


@pytest.fixture(scope="module")
def other_settings():
    """Near-hull X2YZ as another DFT code might give them: 0.08 eV/atom higher, with a little scatter."""
    frame = (
        load_example("full").query("hull_distance < 0.12").sample(340, random_state=0).drop(columns="volume")
    )
    return frame.assign(enthalpy=frame["enthalpy"] + np.random.default_rng(0).normal(0.08, 0.01, 340))


def screened(frame, borrow):
    fitted = fit_study(study_of_frame(frame[:40]), borrow=borrow, grid=4)
    return fitted, Screener([fitted]).screen(frame[40:]["formula"].tolist())


def test_forty_rows_learn_how_they_differ_from_oqmd(other_settings):
    truth = other_settings[40:].reset_index()
    fitted, found = screened(other_settings, borrow=True)
    assert fitted.notices[0].startswith("Borrowing from OQMD, which has 40 of the 40")
    assert (found["enthalpy_predicted"] - truth["enthalpy"]).abs().mean() < 0.02
    assert ((found["p_stable"] >= 0.5) == (truth["hull_distance"] <= 0.05)).mean() > 0.85
    assert truth["enthalpy"].between(found["enthalpy_low"], found["enthalpy_high"]).mean() > 0.8

    fitted, alone = screened(other_settings, borrow=False)
    assert not fitted.notices
    assert (alone["enthalpy_predicted"] - truth["enthalpy"]).abs().mean() > 0.03
    assert truth["enthalpy"].between(alone["enthalpy_low"], alone["enthalpy_high"]).mean() > 0.8


def test_a_table_that_repeats_oqmd_is_told_so_and_borrows_nothing(small_fit):
    assert "repeats OQMD" in small_fit.notices[0]
    assert not small_fit.borrow
    assert not any("Borrowed" in name for name in small_fit.predictor.training.recipe.tree_inputs)


def test_a_table_by_order_gives_a_bare_formula_its_lowest_order(other_settings):
    # Made up: the inverse order is higher, except where X is an early element.
    regular = other_settings[:70].assign(structure="L21")
    early = regular["formula"].str.match("(Li|Mg|Ca|Sr|Ba|Sc|Y|La|Ce|Pr|Nd|Pm|Sm|Eu|Yb|Ac)2")
    step = np.where(early, -0.2, 0.2)
    inverse = regular.assign(
        structure="XA",
        enthalpy=regular["enthalpy"] + step,
        hull_distance=(regular["hull_distance"] + step).clip(0),
    )
    study = study_of_frame(pd.concat([regular, inverse]))
    np.testing.assert_array_equal(study.folds[:70], study.folds[70:])
    found = Screener([fit_study(study, borrow=False, grid=2)]).screen(["Pd2TiSn", "Ca2AgAu"])
    assert list(found["prototype_predicted"]) == ["L21", "Xa"]
    assert (found["p_order"] > 0.5).all()
