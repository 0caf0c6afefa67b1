"""The Heusler phase, for compounds whose structures are in the literature."""

import numpy as np
import pytest
from pymatgen.core import Structure
from scipy import stats

from gaqq import Screener
from gaqq.bundled import orders
from gaqq.bundled.evidence import relaxed_compositions
from gaqq.bundled.phases import cells_of, modelled_gaps, orders_of, phase_columns
from gaqq.chemistry.compounds import read_formulas


def compounds(*formulas):
    return read_formulas(formulas)[0]


def phase(formula, stable_below=0.05):
    columns, notes = phase_columns(compounds(formula), stable_below)
    return {name: column[0] for name, column in columns.items()} | {"note": notes[0]}


def nearest_neighbours(structure):
    """Element -> the kinds of surroundings that its atoms have, such as "Mn4 Si4"."""
    found = {}
    for site in structure:
        near = [other.species_string for other in structure.get_neighbors(site, 0.45 * structure.lattice.a)]
        found.setdefault(site.species_string, set()).add(
            " ".join(f"{s}{near.count(s)}" for s in sorted(set(near)))
        )
    return found


@pytest.mark.parametrize("kind", ["cif", "poscar"])
@pytest.mark.parametrize(
    ("formula", "group", "edge", "element", "around"),
    [
        ("Co2MnSi", 225, 5.65, "Co", {"Mn4 Si4"}),
        ("Fe2VAl", 225, 5.76, "Fe", {"Al4 V4"}),
        ("Mn2CoAl", 216, 5.80, "Mn", {"Al4 Mn4", "Co4 Mn4"}),
        ("Fe2CoSi", 216, 5.64, "Fe", {"Fe4 Si4", "Co4 Fe4"}),
        ("ZrNiSn", 216, 6.11, "Ni", {"Sn4 Zr4"}),
        ("ErNiBi", 216, 6.39, "Ni", {"Bi4 Er4"}),
        ("LiAlSi", 216, 5.93, "Si", {"Al4 Li4"}),
        ("MgAgAs", 216, 6.25, "As", {"Ag4 Mg4"}),
        ("CoFeMnSi", 216, 5.66, "Si", {"Co4 Fe4"}),
        ("LiMgPdSn", 216, 6.42, "Sn", {"Li4 Pd4"}),
    ],
)
def test_each_atom_is_on_its_measured_site(formula, group, edge, element, around, kind):
    cell = cells_of(compounds(formula))[0][0]
    text = getattr(cell, kind)()
    structure = Structure.from_str(text, kind)
    assert nearest_neighbours(structure)[element] == around
    assert structure.get_space_group_info()[1] == group
    assert structure.lattice.a == pytest.approx(edge, rel=0.025)
    assert cell.order in text.splitlines()[0]
    assert f"{structure.lattice.a:.3f}" in text.splitlines()[0]


def test_dft_is_used_where_it_is_the_phase_and_the_potential_is_named_elsewhere():
    table = orders_of(compounds("Mn2CoAl"))
    assert list(table["order"]) == ["Al-Mn-Mn-Co", "Al-Mn-Co-Mn"]
    assert list(table["source"]) == ["DFT", "CHGNet"]
    assert table["enthalpy"][0] == pytest.approx(-0.27, abs=0.005)
    assert table["p_order"].sum() == pytest.approx(1)
    assert table["enthalpy_low"][1] < table["enthalpy"][1] < table["enthalpy_high"][1]


@pytest.mark.parametrize("formula", ["ZrPtSi", "NbCoSi", "EuAgAs"])
def test_another_structure_is_not_taken_for_a_half_heusler(formula):
    found = phase(formula)
    assert found["p_heusler"] < 0.1
    assert found["note"].startswith("A different structure is lower by about")


@pytest.mark.parametrize("formula", ["ErNiBi", "TiRhSb"])
def test_an_entry_in_a_wrong_order_does_not_hide_a_real_half_heusler(formula):
    found = phase(formula)
    assert found["p_heusler"] > 0.5
    assert found["heusler_source"] == "CHGNet"
    assert "OQMD's entry seems to be" in found["note"]


@pytest.mark.parametrize("formula", ["Cu2MnAl", "CoRuVGe", "CoRhScBi"])
def test_a_wider_threshold_raises_the_chance(formula):
    chances = [phase(formula, limit)["p_heusler"] for limit in (0, 0.05, 0.6)]
    assert chances == sorted(chances)
    assert chances[0] < chances[-1]


def test_uncomputed_quaternaries_are_about_as_seldom_stable_as_computed_ones():
    some = relaxed_compositions("quaternary")
    columns, _ = phase_columns(some.take(np.arange(0, len(some), 20)), 0.05)
    uncomputed = np.isnan(columns["dft_band_gap"])
    assert 0.002 < columns["p_heusler"][uncomputed].mean() < 0.05


def test_an_uncomputed_quaternary_is_no_likelier_stable_as_a_heusler_than_at_all():
    found = Screener.bundled().screen("Rh{Pd,Cu}{Ca,Y,Ti}{Li,Sn,Pb}", uncomputed=True, unflagged=True)
    assert len(found) > 5
    np.testing.assert_allclose(found["p_heusler"], found["p_stable"])


def test_the_model_agrees_with_the_evidence_and_answers_beyond_it():
    some = relaxed_compositions("half")
    some = some.take(np.argsort(some.keys)[-90:])  # its training sample has the lowest keys
    modelled, known = orders._from_model(some, "half", 0.05), orders.all_orders(some)
    assert (modelled["p_order"].argmax(axis=1) == known.likeliest).mean() > 0.8
    assert np.abs(modelled["enthalpy"] - known.enthalpy).mean() < 0.1
    assert phase("Co2MnP")["heusler_source"] == "model"


def test_gaps_follow_the_18_electron_rule_and_are_never_negative():
    some = compounds("ZrNiSn", "TiCoSb", "NbFeSb", "ZrCoSn", "TiNiSb", "NiMnSb")
    gaps, chances = modelled_gaps(some, orders.all_orders(some).likeliest, "half")
    assert list(chances > 0.5) == [True] * 3 + [False] * 3
    assert list(gaps > 0.05) == [True] * 3 + [False] * 3
    assert gaps.min() == 0


def test_other_formulas_have_no_phase():
    assert cells_of(compounds("SrTiO3", "?")) == [[], []]
    assert phase("SrTiO3")["order_predicted"] == ""
    assert np.isnan(phase("SrTiO3")["p_heusler"])


def test_the_error_follows_students_t():
    margins = np.linspace(-0.3, 0.3, 13)
    np.testing.assert_allclose(orders.chance_below(margins, 0.04), stats.t.cdf(margins, 4, scale=0.04))
    assert stats.t.cdf(orders.REACH, 4) == pytest.approx(0.95, abs=1e-4)
