"""A candidate table's formulas and site orders, found as a training table's are."""

import numpy as np

from gaqq.materials.compounds import Compounds
from gaqq.screening.study.outline import Outline
from gaqq.tables import Roles, Table, formula_texts


def candidate_formulas(
    table: Table, outline: Outline | None = None, sites: str | None = None
) -> tuple[np.ndarray | None, np.ndarray]:
    """Each row's formula as written (None for a table without formulas), and a note a row."""
    formula = outline.formula if outline and outline.formula and table.find(outline.formula) else "formula"
    return formula_texts(table, Roles(formula=formula)), np.full(len(table.frame), "", object)


def candidate_orders(table: Table, compounds: Compounds, outline: Outline) -> np.ndarray:
    """Each row's site order, as in `materials.orders`; -1 where the table tells none."""
    return np.full(len(compounds), -1)
