"""The end members of alloys as Heusler phases, all in the one order that their alloy takes."""

from dataclasses import dataclass

import numpy as np

from gaqq.alloys.blending import Estimate
from gaqq.bundled.orders import Orders, all_orders
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.elements import SIZE
from gaqq.chemistry.end_members import EndMembers, compounds_on
from gaqq.chemistry.orders import MOST_ORDERS, occupants
from gaqq.oqmd.entries import computed

# The three different ways to lay an alloy's four sites along the diagonal.
_LAYOUTS = np.array([(0, 2, 1, 3), (0, 1, 2, 3), (0, 1, 3, 2)])
_LEAST_CHANCE = 1e-300


@dataclass(frozen=True)
class MemberPhases:
    """Arrays over compounds. A binary has no order, and has OQMD's values for its lowest structure."""

    layouts: np.ndarray  # into _LAYOUTS
    orders: np.ndarray  # as in chemistry.orders; -1 for none
    p_order: np.ndarray
    enthalpy: Estimate  # eV/atom
    distance: Estimate  # from the hull
    volume: np.ndarray  # Å³/atom

    @classmethod
    def of(cls, members: EndMembers) -> "MemberPhases":
        """Each alloy takes the layout that its members, by their weights, find likeliest."""
        found, orders = all_orders(members.compounds), _orders_by_layout(members.compounds, members.sites)
        chances = np.where(orders >= 0, np.take_along_axis(found.p_order, orders, axis=1), 1)
        layouts = members.per_unit(np.log(chances + _LEAST_CHANCE)).argmax(axis=1)
        return cls._in_layouts(members.compounds, found, orders, members.spread(layouts))

    @classmethod
    def on(cls, sites: np.ndarray, layouts: np.ndarray) -> "MemberPhases":
        """Of the compounds with these atomic numbers (n, 4) on an alloy's sites."""
        compounds = compounds_on(sites)
        return cls._in_layouts(compounds, all_orders(compounds), _orders_by_layout(compounds, sites), layouts)

    @classmethod
    def _in_layouts(
        cls, compounds: Compounds, found: Orders, by_layout: np.ndarray, layouts: np.ndarray
    ) -> "MemberPhases":
        rows, dft = np.arange(len(compounds)), computed(compounds)
        orders = by_layout[rows, layouts]

        def chosen(values: np.ndarray, quantity: str) -> np.ndarray:
            return np.where(orders >= 0, values[rows, orders], dft[quantity])

        energies = (found.enthalpy, found.low, found.high)
        return cls(
            layouts=layouts,
            orders=orders,
            p_order=np.where(orders >= 0, found.p_order[rows, orders], np.nan),
            enthalpy=Estimate(*(chosen(values, "enthalpy") for values in energies)),
            distance=Estimate(*(chosen(v - found.rivals, "hull_distance") for v in energies)).at_least(0),
            volume=chosen(found.volume, "volume"),
        )


def _orders_by_layout(compounds: Compounds, sites: np.ndarray) -> np.ndarray:
    """(n, layouts): the order that each layout puts each compound in; -1 if it is of no Heusler family."""
    laid = np.column_stack([_structure_key(sites[:, layout]) for layout in _LAYOUTS])
    orders = np.full(laid.shape, -1)
    for order in range(MOST_ORDERS):
        orders[laid == _structure_key(occupants(compounds, np.full(len(compounds), order)))[:, None]] = order
    return orders


def _structure_key(diagonal: np.ndarray) -> np.ndarray:
    """One number for occupants (n, 4) that give one crystal: all that matters is who lies opposite whom."""
    pairs = [np.sort(diagonal[:, start::2], axis=1) @ [SIZE, 1] for start in (0, 1)]
    return np.minimum(*pairs) * SIZE**2 + np.maximum(*pairs)
