"""The OQMD extract that ships with the package."""

from functools import cache

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.materials.compounds import FAMILIES, Compounds, locate
from gaqq.materials.elements import BUNDLED, NUMBER
from gaqq.materials.families import RATIOS
from gaqq.paths import DATA

FILE = DATA / "oqmd.parquet"
VALUES = ["enthalpy", "hull_distance", "volume"]


@cache
def phases() -> tuple[Compounds, pd.DataFrame]:
    """Every bundled phase, and its formula and DFT values. Shared: do not write to them."""
    frame = pd.read_parquet(FILE)
    elements = frame[[f"element_{i}" for i in range(1, 5)]].to_numpy(np.int16)
    amounts = frame[[f"atoms_{i}" for i in range(1, 5)]].to_numpy(float)
    codes = pd.Index(FAMILIES).get_indexer(frame["family"]).astype(np.int8)
    return Compounds(elements, amounts, codes), frame[["formula", *VALUES]]


def load_example(family: str = "full") -> pd.DataFrame:
    """The computed compounds of one Heusler family: "full", "half" or "quaternary".

    Columns: formula, enthalpy (of formation, eV/atom), hull_distance (eV/atom), volume (Å³/atom).
    """
    if family not in RATIOS:
        raise InputError(f'There is no example "{family}". Choose "full", "half" or "quaternary".')
    compounds, frame = phases()
    return frame[compounds.in_family(family)].reset_index(drop=True)


@cache
def _index() -> tuple[np.ndarray, np.ndarray]:
    keys = phases()[0].keys
    order = np.argsort(keys)
    return keys[order], np.vstack([phases()[1][VALUES].to_numpy()[order], np.full(len(VALUES), np.nan)])


def computed(compounds: Compounds) -> pd.DataFrame:
    """The DFT values of these compositions, NaN where there are none."""
    keys, values = _index()
    return pd.DataFrame(values[locate(compounds.keys, keys)], columns=VALUES)


def covered(compounds: Compounds) -> np.ndarray:
    """Whether the bundled phases span all of each compound's elements."""
    return compounds.valid & np.isin(compounds.elements, [0, *(NUMBER[s] for s in BUNDLED)]).all(axis=1)
