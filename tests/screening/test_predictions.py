import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from pymatgen.core import Composition, Structure
from scipy.special import logit

from gaqq import load_example
from gaqq.errors import InputError
from gaqq.materials.elements import BUNDLED
from gaqq.screening.fitting.predictor import fit
from gaqq.screening.predicting import explain, predictions
from gaqq.screening.predicting.candidates import Candidates, Request, table_of
from gaqq.screening.predicting.predictions import screen, screen_in_chunks
from gaqq.screening.predicting.shortlist import Filters, expected_stable, shortlist, structures_zip
from gaqq.screening.progress import SILENT
from gaqq.screening.storage.cache import example_screener
from gaqq.screening.study import example_study, study_of, study_of_frame
from gaqq.screening.study.choices import Choices
from gaqq.tables import Table


@pytest.fixture(scope="module")
def bundled():
    """The real X2YZ model, and quick ones of the other families from some of their elements."""
    screeners = [example_screener("full")]
    for family, symbols in (
        ("half", "Co Fe Mn Ni Ti Zr Hf V Nb Sc Li Pd Pt Al Si Ge Sn Sb"),
        ("quaternary", "Co Fe Mn Ni Ti V Cr Li Ru Al Si Ge Ga"),
    ):
        study = example_study(family)
        others = set(BUNDLED) - set(symbols.split())
        screeners.append(fit(study.take(~study.compounds.holds(others)), grid=3))
    return screeners


def run(items, screeners):
    return screen(Candidates.of(Request.of(items).table), screeners)


def test_each_family_goes_to_its_model_and_dft_values_stand_apart(bundled):
    added = run(["Co2MnSi", "NiTiSn", "CoFeMnSi"], bundled).added
    assert list(added["family"]) == ["full", "half", "quaternary"]
    assert list(added["predicted_class"]) == ["stable"] * 3
    assert added["in_training"].all()
    misses = (added["enthalpy_predicted"] - added["dft_enthalpy"]).abs()
    assert misses.between(1e-6, 0.1).all()
    # Measured cell edges; PBE is within a percent or two of them.
    np.testing.assert_allclose(added["lattice_constant_predicted"], [5.654, 5.93, 5.658], rtol=0.02)


def test_predictions_never_contradict_each_other(bundled):
    a = run(["{Co,Li,Pd}2**", "Ni**", "CoLi**", "Co2Mn0.5Fe0.5*"], bundled).added.query(
        "predicted_class != ''"
    )
    stable = a["predicted_class"] == "stable"
    assert 0 < stable.sum() < len(a)
    assert stable.equals(a["p_stable"] >= 0.5)
    assert stable.equals(a["hull_distance_predicted"] <= 0.05)
    assert (a["hull_distance_predicted"] >= a["enthalpy_predicted"].clip(0)).all()
    assert (a["hull_distance_low"] >= 0).all()
    for name in ("enthalpy", "hull_distance", "volume"):
        assert a[f"{name}_predicted"].between(a[f"{name}_low"], a[f"{name}_high"]).all()


def test_a_substituted_compound_is_the_mean_of_its_end_members(bundled):
    added = run(["Co2MnSi", "Co2FeSi", "Co2Mn0,75Fe0,25Si"], bundled).added
    for column in ("enthalpy_predicted", "p_stable", "valence_electrons"):
        assert added[column].iloc[2] == pytest.approx(added[column].iloc[:2] @ [0.75, 0.25])
    assert "Interpolated" in added["note"].iloc[2]


def test_bad_rows_stay_with_a_note(bundled):
    added = screen(Candidates.of(table_of(["Co2MnZ", "", "SrTiO3", "Xe2MnSi", "Co2MnSi"])), bundled).added
    assert list(added["enthalpy_predicted"].notna()) == [False] * 4 + [True]
    for note, cause in zip(
        added["note"], ["not an element", "empty", "X₂YZ, XYZ, XX′YZ", "Xe", "training"], strict=True
    ):
        assert cause in note


def test_candidates_unlike_the_training_data_are_flagged(bundled):
    notes = run(["Co2MnP", "CoFeMnCs", "Co2MnSi"], bundled).added
    assert list(notes["flagged"]) == [True, True, False]
    assert " P" in notes["note"].iloc[0]
    assert "Cs" in notes["note"].iloc[1]


def test_an_element_on_a_new_site_is_flagged():
    frame = load_example("full").query("formula.str.startswith('Co2')").sample(300, random_state=0)
    screener = fit(study_of_frame(frame.drop(columns="volume")), grid=2)
    assert "Ti on the X site" in run(["Ti2MnSi"], [screener]).added["note"].iloc[0]


def test_chunks_change_nothing(bundled, monkeypatch):
    monkeypatch.setattr(predictions, "CHUNK", 7)
    candidates = Candidates.of(Request.of(["Co2{3d}Si", "Co2Mn0.5Fe0.5{main group}", "?"]).table)
    pd.testing.assert_frame_equal(
        screen_in_chunks(candidates, bundled, SILENT).frame(), screen(candidates, bundled).frame()
    )


def test_input_columns_survive_even_when_named_like_ours(small_screener):
    given = pd.DataFrame({"id": ["007"], "note": ["mine"], "formula": ["Co2MnSi"]})
    frame = screen(Candidates.of(Table.from_frame(given)), [small_screener]).frame()
    assert frame.iloc[0, :3].to_dict() == {"id": "007", "note (input)": "mine", "formula": "Co2MnSi"}


@pytest.mark.parametrize(
    ("filters", "query"),
    [
        (Filters(min_probability=0.8), "p_stable >= 0.8"),
        (
            Filters(max_enthalpy=-0.3, max_hull_distance=0.1),
            "enthalpy_predicted <= -0.3 and hull_distance_predicted <= 0.1",
        ),
        (Filters(valence=(24, 28)), "valence_electrons in (24, 28)"),
        (Filters(include=("Ti", "Al")), "formula == 'CoFeTiAl'"),
        (Filters(exclude=("Ti",)), "~formula.str.contains('Ti')"),
        (Filters(no_toxic=True), "~formula.str.contains('Be|As|Cd|Hg|Tl|Pb')"),
        (Filters(no_radioactive=True), "~formula.str.contains('Tc|Pm|Ac|Th|Pa|U|Np|Pu')"),
        (Filters(uncomputed=True), "dft_enthalpy.isna()"),
        (Filters(unflagged=True), "~flagged"),
    ],
)
def test_filters(bundled, filters, query):
    screened = run(["CoFe{Ti,Mn}*"], bundled)
    ranked, expected = shortlist(screened, filters), screened.frame().query(query)
    assert 0 < len(expected) < len(screened)
    assert set(ranked.given["formula"]) == set(expected["formula"])
    assert ranked.added["p_stable"].is_monotonic_decreasing
    assert expected_stable(ranked) == pytest.approx(expected["p_stable"].sum())


def test_the_zip_holds_a_cell_for_each_ordered_compound(bundled):
    archive = zipfile.ZipFile(
        io.BytesIO(structures_zip(run(["Co2MnSi", "NiTiSn", "Co2Mn0.5Fe0.5Si"], bundled)))
    )
    structure = Structure.from_str(archive.read("NiTiSn/POSCAR").decode(), "poscar")
    assert structure.composition == Composition("Ni4Ti4Sn4")
    assert len(archive.namelist()) == 5
    assert "Co2Mn0.5Fe0.5Si: no single ordered cell" in archive.read("README.txt").decode()


def test_contributions_are_each_descriptors_effect_and_sum_to_the_prediction(bundled):
    screener, screened = bundled[0], run(["Cu2MnAl"], bundled)
    x = screener.training.matrix(screened.compounds, np.zeros((1, 0)))[0]
    terms, row = explain.contributions(screener, x), screened.added.iloc[0]
    np.testing.assert_allclose(terms.sum(), [row["enthalpy_predicted"], logit(row["p_stable"])])
    np.testing.assert_allclose(explain.grouped(terms).sum(), terms.sum())
    x[0] = screener.training.summary.without().mean[0]
    without = screener.rule.predict(x[None], screener.outline).values[0, 0]
    assert row["enthalpy_predicted"] - without == pytest.approx(terms["response"].iloc[1])


def test_competing_phases_conserve_the_atoms_and_neighbours_are_alike():
    compound = Candidates.of(table_of(["Cu2MnAl"])).compounds
    products = explain.decomposition(compound)
    parts = (
        Composition(p).fractional_composition * s
        for p, s in zip(products["phase"], products["share"], strict=True)
    )
    assert sum(parts, Composition()).almost_equals(Composition("Cu0.5Mn0.25Al0.25"), rtol=1e-6)
    assert products["share"] @ products["enthalpy"] == pytest.approx(-0.129 - 0.041, abs=1e-3)
    assert "Cu2MnGa" in set(explain.nearest_computed(compound)["formula"])


def test_units_do_not_change_the_answer(compounds_frame, small_screener):
    frame = pd.DataFrame(
        {
            "formula": compounds_frame["formula"],
            "Hmix (kJ/mol)": compounds_frame["enthalpy"] * 96.48533,
            "ehull (meV/atom)": compounds_frame["hull_distance"] * 1000,
        }
    )
    ours, theirs = (run(["Co2Mn*"], [s]).added for s in (small_screener, fit(study_of_frame(frame), grid=3)))
    np.testing.assert_allclose(
        theirs["Hmix (kJ/mol)_predicted"] / 96.48533, ours["enthalpy_predicted"], atol=2e-3
    )
    np.testing.assert_allclose(theirs["p_stable"], ours["p_stable"], atol=5e-3)


def test_a_mixed_table_with_labels_alone_learns_for_each_family():
    frame = pd.concat(
        [load_example(f).query("hull_distance < 0.15").sample(80, random_state=0) for f in ("full", "half")]
    )
    frame = frame[["formula", "enthalpy"]].assign(is_stable=frame["hull_distance"] <= 0.05)
    binaries = [f"{x}3{z}" for x in ("Fe", "Mn", "Co", "Ti") for z in ("Al", "Si", "Ga")]
    extra = pd.DataFrame(
        {"formula": [*binaries, "Qq2", "CoFeMnSi"], "enthalpy": np.linspace(-0.4, 0, 14), "is_stable": True}
    )
    screener = fit(study_of_frame(pd.concat([frame, extra])), grid=2)
    assert screener.n_rows == 172
    assert "row 174" in screener.outline.notices[0]
    assert "such as CoFeMnSi (row 175)" in screener.outline.notices[1]
    assert "Learned enthalpy" in screener.training.columns
    screened = run(["Co2MnSi", "NiTiSn", "Ni3Al", "CoFeMnSi", "Co2MnSi0.5Ge0.5"], [screener])
    assert list(screened.predicted) == [True, True, True, False, True]
    assert "Interpolated" in screened.added["note"].iloc[-1]


def test_a_stray_row_does_not_widen_the_model_and_repeats_show_a_real_value(compounds_frame):
    extra = pd.DataFrame(
        {
            "formula": ["Co3MnSi", "Co2MnSi", "Co2MnSi"],
            "enthalpy": [0, 0.1, -0.4],
            "hull_distance": [0, 0.5, 0],
        }
    )
    added = run(["Fe", "Co2MnSi"], [fit(study_of_frame(pd.concat([compounds_frame, extra])), grid=2)]).added
    assert "Not of a family" in added["note"].iloc[0]
    assert added[["enthalpy_in_table", "hull_distance_in_table"]].iloc[1].tolist() == [-0.4, 0]


def test_the_bundled_hull_recovers_oqmds_own_distances(compounds_frame):
    table = Table.from_frame(compounds_frame[["formula", "enthalpy"]])
    study = study_of(*Choices(bundled_hull=True).assign(table))
    np.testing.assert_allclose(study.responses[:, 1], compounds_frame["hull_distance"], atol=1.1e-4)
    assert "two sources" in study.outline.warnings[-1]


def test_a_table_without_chemistry(plants):
    screener = fit(study_of_frame(plants[:250].assign(e=lambda f: f.a + f.b, f=1.0)), grid=3)
    assert screener.training.dropped["e"] == "dependent"
    added = screen(Candidates.of(Table.from_frame(plants[["d", "c", "b", "a"]])), [screener]).added
    assert list(added["in_training"]) == [True] * 250 + [False] * 50
    assert np.abs(added["target_predicted"].to_numpy() - (2 * plants.a - plants.b)).mean() < 0.1
    np.testing.assert_allclose(added[["p_fern", "p_moss", "p_reed"]].sum(axis=1), 1)
    far = screen(Candidates.of(Table.from_frame(plants[:1].assign(c=50.0))), [screener]).added
    assert far["note"].iloc[0] == '"c" is outside the training range.'
    with pytest.raises(InputError, match='"b"'):
        screen(Candidates.of(Table.from_frame(plants.drop(columns="b"))), [screener])
    with pytest.raises(InputError, match='Row 2, column "c": the number is too large'):
        study_of_frame(plants.assign(c=plants["c"] * 1e200))
