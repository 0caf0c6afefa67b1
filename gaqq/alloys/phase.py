"""The Heusler phase of an alloy, from those of its end members."""

import numpy as np

from gaqq.alloys.member_phases import MemberPhases
from gaqq.alloys.mixing import Mixing
from gaqq.bundled.phases import phase_columns
from gaqq.chemistry.crystals import lattice_constant
from gaqq.chemistry.end_members import EndMembers
from gaqq.chemistry.orders import order_names, prototype_names


def alloy_phase_columns(
    members: EndMembers, each: MemberPhases, mixing: Mixing, dip: np.ndarray, stable_below: float
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """As `phase_columns`, for alloys; empty for one without a Heusler compound among its members."""
    main, orders = members.compounds.take(members.main), each.orders[members.main]
    has_phase = orders >= 0
    if_phase = np.where(has_phase, 1, np.nan)
    enthalpy = each.enthalpy.mean_of(members).plus(mixing.on_lattice).times(if_phase)
    distance = each.distance.mean_of(members).plus(mixing.on_lattice).moved(dip).times(if_phase)
    ordered_share = np.where(has_phase, members.per_unit(each.orders >= 0), np.nan)
    cell = members.per_unit(lattice_constant(members.compounds, each.volume) ** 3)
    columns = {
        "order_predicted": order_names(main, orders),
        "prototype_predicted": prototype_names(main, orders),
        "p_order": members.per_unit(np.nan_to_num(each.p_order)) / ordered_share,
        **enthalpy.columns("heusler_enthalpy"),
        **distance.at_least(0).columns("heusler_hull_distance"),
        "p_heusler": distance.chance_below(stable_below),
        "heusler_lattice_constant_predicted": np.cbrt(cell * (1 + mixing.swelling.value)).round(3) * if_phase,
        "heusler_source": np.where(has_phase, "model", "").astype(object),
        **_gap_columns(members, stable_below),
    }
    return columns, np.where(has_phase, "The order is given for " + main.names() + ".", "")


def _gap_columns(members: EndMembers, stable_below: float) -> dict[str, np.ndarray]:
    """The members' mean where they have one valence count, and else NaN.

    Otherwise the Fermi level moves: TiFeSb and TiNiSb are metals, and Ti2FeNiSb2 is not.
    """
    counts, each = members.compounds.valence, phase_columns(members.compounds, stable_below)[0]
    isovalent = members.total(np.abs(counts - members.spread(counts[members.main]))) == 0
    return {
        name: np.where(isovalent, members.per_unit(each[name]), np.nan)
        for name in ("band_gap_predicted", "p_gap")
    }
