"""What the user says about a table's columns, on the Data page or the command line."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gaqq.errors import InputError
from gaqq.materials.bundled import covered
from gaqq.materials.compounds import read_formulas
from gaqq.materials.reference import whole_hull
from gaqq.screening.study.outline import STABLE_BELOW
from gaqq.tables import TO_EV, Roles, Table, formula_texts, guess_roles

_HULL_COLUMN = "bundled_hull_distance"
TWO_SOURCES = (
    "Hull distances set this table's enthalpies against OQMD's competing phases. That mixes two sources: "
    "other DFT settings can shift them by tens of meV/atom."
)


@dataclass(frozen=True)
class Choices:
    """The arguments of `guess_roles`, and two switches. What is left at its default is guessed."""

    responses: tuple[str, ...] = ()
    class_column: str | None = None
    formula: str | None = None
    stable_below: float = STABLE_BELOW
    stable_label: str | None = None
    ignore: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    formula_only: bool = False
    bundled_hull: bool = False
    keep_failed: bool = False
    sites: str | None = None
    order_column: str | None = None

    def assign(self, table: Table) -> tuple[Table, Roles]:
        """The roles, and the table that they refer to: with the bundled hull it has one more column."""
        if self.stable_below < 0:
            raise InputError(
                "The stability threshold is a distance above the hull. Give 0 or more, such as 0.05."
            )
        given = {
            name: value
            for name, value in vars(self).items()
            if name not in ("formula_only", "bundled_hull", "keep_failed", "sites", "order_column")
        }
        roles = guess_roles(table, **given)
        if self.bundled_hull:
            table = table.with_column(_HULL_COLUMN, _above_bundled_hull(table, roles))
            hull: dict[str, Any] = {
                "class_column": _HULL_COLUMN,
                "stable_label": None,
                "units": {**self.units, _HULL_COLUMN: "eV/atom"},
            }
            roles = guess_roles(table, **given | hull)
            roles = replace(roles, warnings=(*roles.warnings, TWO_SOURCES))
        if self.formula_only:
            ignored = roles.ignored | dict.fromkeys(roles.features, "the fit uses formulas alone")
            roles = replace(roles, features=(), ignored=ignored)
        return table, roles


def _above_bundled_hull(table: Table, roles: Roles) -> np.ndarray:
    """eV/atom; NaN where the bundled phases lack one of the elements."""
    formulas = formula_texts(table, roles)
    if formulas is None or roles.enthalpy is None or roles.enthalpy not in roles.units:
        raise InputError(
            "The bundled hull needs formulas and a formation enthalpy per atom. Choose those columns "
            "and the unit."
        )
    compounds, _ = read_formulas(formulas)
    if not covered(compounds).any():
        raise InputError(
            "The bundled phases hold only metals and metalloids. Add a stability column of your own."
        )
    above = table.numbers(roles.enthalpy) * TO_EV[roles.units[roles.enthalpy]] - whole_hull().energy(
        compounds
    )
    return np.where(covered(compounds), above.clip(0).round(4), np.nan)
