import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymatgen.core import Composition

from gaqq.chemistry.alloys import read_sites
from gaqq.chemistry.compounds import read_formulas
from gaqq.chemistry.end_members import EndMembers
from gaqq.chemistry.formulas import parse
from gaqq.chemistry.slater_pauling import signed_moment


def members_of(text):
    members = EndMembers.of({0: read_sites(parse(text)[0])})
    return dict(zip(members.compounds.names(), members.weights, strict=True))


@pytest.mark.parametrize(
    ("text", "members"),
    [
        ("Co2Mn0.75Fe0.25Si", {"Co2MnSi": 0.75, "Co2FeSi": 0.25}),
        ("Fe2Si4Co8Mn2", {"Co2MnSi": 0.5, "Co2FeSi": 0.5}),
        ("Co1.5Fe0.5MnSi", {"Co2MnSi": 0.75, "Fe2MnSi": 0.25}),
        ("Ti0.33Zr0.67NiSn", {"NiTiSn": 0.33, "NiZrSn": 0.67}),
        ("Co2Si0.5Mn0.5Al0.5Fe0.5", dict.fromkeys(["Co2MnSi", "Co2MnAl", "Co2FeSi", "Co2FeAl"], 0.25)),
        ("CoFeMn0.5Cr0.5Si", {"CoFeMnSi": 0.5, "CoFeCrSi": 0.5}),
        ("Ti2FeNiSb2", {"FeTiSb": 0.5, "NiTiSb": 0.5}),
        ("Ni2Mn1.4In0.6", {"Ni2MnIn": 0.6, "Mn2Ni2": 0.4}),
        ("Ni50Mn35In15", {"Ni2MnIn": 0.6, "Mn2Ni2": 0.4}),
        ("Ni2.19Mn0.81Ga", {"Ni2MnGa": 0.81, "Ni3Ga": 0.19}),
        ("Nb0.8CoSb", {"CoNbSb": 0.8, "CoSb": 0.2}),
        ("TiNi1.1Sn", {"NiTiSn": 0.9, "Ni2TiSn": 0.1}),
        ("Fe75Al25", {"Fe3Al": 1}),
    ],
)
def test_end_members(text, members):
    assert members_of(text) == pytest.approx(members)


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("Ti0.98V0.02NiSn0.98Sb0.02", "(Ti0.98V0.02)(Ni)(Sn0.98Sb0.02)"),
        ("Ti0.99V0.01NiSn0.99Sb0.01", "(Ti0.99V0.01)(Ni)(Sn0.99Sb0.01)"),
        ("Zr0.99Y0.01NiSn0.99Bi0.01", "(Zr0.99Y0.01)(Ni)(Sn0.99Bi0.01)"),
        ("ZrNiSn0.99995Sb5e-05", "(Zr)(Ni)(Sn0.99995Sb0.00005)"),
        ("TiNi0.99Cr0.01Sn", "(Ti)(Ni0.99Cr0.01)(Sn)"),
        ("Ti0.33Zr0.33Hf0.33NiSn0.99Sb0.01", "(Zr0.333Hf0.333Ti0.333)(Ni)(Sn0.99Sb0.01)"),
        ("Ti0.5Zr0.48Nb0.02NiSn0.98Sb0.01Bi0.01", "(Ti0.5Zr0.48Nb0.02)(Ni)(Sn0.98Bi0.01Sb0.01)"),
        ("Ni45Co5Mn36.6In13.4", "(Ni0.9Co0.1)2(Mn)(In0.536Mn0.464)"),
        ("Ni43Co7Mn39Sn11", "(Ni0.86Co0.14)2(Mn)(Mn0.56Sn0.44)"),
        ("Fe3Al0.6Si0.4", "(Fe)3(Al0.6Si0.4)"),
        ("Nb0.83CoSb0.9Sn0.1", "(Nb0.83□0.17)(Co)(Sb0.9Sn0.1)"),
        ("Nb0.7CoSb", "(Nb0.7□0.3)(Co)(Sb)"),
        ("TiNiCu0.1Sn", "(Ni)(Cu0.1□0.9)(Ti)(Sn)"),
        ("Ti0.6Zr0.4NiCo0.05Sn", "(Ni)(Co0.05□0.95)(Ti0.6Zr0.4)(Sn)"),
        ("Zr0.9Y0.1Ni1.05Sn", "(Ni)(Ni0.05□0.95)(Zr0.9Y0.1)(Sn)"),
    ],
)
def test_sites_are_read_as_the_literature_has_them(text, sites):
    assert read_sites(parse(text)[0]).describe() == sites


@pytest.mark.parametrize(
    "text", ["SrTiO3", "Fe", "NiAl", "Mg2Si", "Bi2Te3", "CoSb3", "SmCo5", "Nd2Fe14B", "BaFe2As2", "CeCoIn5"]
)
def test_other_structures_are_not_forced_onto_the_lattice(text):
    assert read_sites(parse(text)[0]) is None


@given(
    host=st.sampled_from(["Ni2MnGa", "NiTiSn", "Fe3Al"]),
    changes=st.dictionaries(
        st.sampled_from(["Ni", "Mn", "Fe", "Ga", "Sn", "Al"]),
        st.integers(3, 9).map(lambda n: n / 100),
        min_size=1,
        max_size=2,
    ),
    scale=st.sampled_from([1, 25]),
)
def test_a_heusler_with_a_few_more_atoms_is_the_mean_of_its_members(host, changes, scale):
    wanted = (Composition(host) + Composition(changes)) * scale
    members = EndMembers.of({0: read_sites(wanted.get_el_amt_dict())})
    parts = (
        Composition(name) * w for name, w in zip(members.compounds.names(), members.weights, strict=True)
    )
    assert members.weights.sum() == pytest.approx(1)
    assert sum(parts, Composition()).fractional_composition.almost_equals(
        wanted.fractional_composition, rtol=1e-4
    )


def test_the_slater_pauling_rule_gives_the_known_half_metals_moments():
    known = {"Co2MnSi": 5, "NiMnSb": 4, "Fe2VAl": 0, "Mn2VAl": -2, "Mn2CoAl": 2, "Ti2CoAl": 2, "CoFeMnSi": 4}
    known["Co2TiSn"] = 2  # one atom of titanium's group is too few to fill the bands at 18
    assert list(signed_moment(read_formulas(known)[0])) == list(known.values())
    assert np.isnan(
        signed_moment(read_formulas(["Ni2MnGa", "Cu2MnAl", "LiMgAs", "GdPtBi", "Fe3Al"])[0])
    ).all()
