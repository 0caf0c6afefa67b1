"""What the Crystallography Open Database and the Materials Project know at Heusler compositions."""

from functools import cache

import numpy as np
import pandas as pd

from gaqq.chemistry.compounds import Compounds, locate
from gaqq.paths import DATA

FILE = DATA / "structures.parquet"
HEUSLER, DISORDERED, OTHER = "Heusler", "disordered Heusler", "other"


@cache
def known_structures() -> pd.DataFrame:
    """A row for each composition that either database has, sorted by `key`. Shared: do not write to it.

    From experiment: `made_as` and `made_reference`, or ""; and `made_tetragonal`, 1 or -1 for a tetragonal
    or a cubic Heusler phase. The rest is the Materials Project's DFT in eV/atom, or NaN, with enthalpies on
    OQMD's scale: `other_enthalpy`, of the lowest structure that is no Heusler phase; `heusler_above_other`;
    `tetragonal_enthalpy`, where the lowest Heusler cell is tetragonal; and the `heusler_hull_distance` and
    `other_hull_distance` on their own hull.
    """
    return pd.read_parquet(FILE)


def structures_at(compounds: Compounds) -> dict[str, np.ndarray]:
    """The columns of `known_structures` for these compounds; "" or NaN where there is no row."""
    at = locate(compounds.keys, known_structures()["key"].to_numpy())
    return {name: column[at] for name, column in _with_empty_row().items()}


@cache
def _with_empty_row() -> dict[str, np.ndarray]:
    table = known_structures()
    texts = {name: np.append(table[name].to_numpy(object), "") for name in ("made_as", "made_reference")}
    numbers = ("other_enthalpy", "heusler_above_other", "tetragonal_enthalpy", "made_tetragonal")
    return texts | {name: np.append(table[name].to_numpy(float), np.nan) for name in numbers}
