"""What the user says about a table's columns, and the roles that follow from it."""

from dataclasses import dataclass, replace

from gaqq.datasets.against_oqmd import compare_with_oqmd, surveyed_compounds, without_total_energies
from gaqq.datasets.bundled_hull import with_bundled_hull
from gaqq.datasets.site_orders import with_orders
from gaqq.tables import Roles, Table
from gaqq.tables.roles.guessing import guess_roles
from gaqq.tables.roles.survey import ColumnChoices, Survey


@dataclass(frozen=True)
class Choices(ColumnChoices):
    """The choices about columns, and three switches. What is left at its default is guessed."""

    formula_only: bool = False  # use no feature columns
    bundled_hull: bool = False  # take stability from OQMD's competing phases
    keep_failed: bool = False  # keep the rows that look like failed runs

    def assign(self, table: Table) -> tuple[Table, Roles]:
        """The roles, and the table that they refer to: with the bundled hull it has one more column.

        Only choices that make no sense raise here. What the table leaves open is asked by `dataset_of`.
        """
        choices = replace(self, class_column="") if self.bundled_hull else self
        survey, compounds = surveyed_compounds(Survey.of(table, choices))
        comparison = compare_with_oqmd(survey, compounds)
        roles = replace(guess_roles(survey, comparison), keep_failed=self.keep_failed)
        roles = with_orders(roles, survey, compounds)
        if compounds is not None:
            roles = without_total_energies(roles, survey, compounds)
        if self.bundled_hull:
            table, roles = with_bundled_hull(table, roles, survey, comparison)
        if self.formula_only:
            roles = roles.leaving_out(list(roles.features), "the fit uses formulas alone")
        return table, roles
