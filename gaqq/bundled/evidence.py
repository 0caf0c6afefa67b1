"""What has been computed about each site order: by the CHGNet potential, and where it fits, by DFT.

data/README.md describes the file. Its energies are the potential's, corrected towards OQMD's.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow.parquet as pq

from gaqq.chemistry.compounds import FAMILIES, Compounds, locate
from gaqq.chemistry.families import RATIOS
from gaqq.chemistry.orders import MOST_ORDERS
from gaqq.paths import DATA

FILE = DATA / "orders.parquet"
MISSING = -32768
STEPS = {
    "enthalpy": 0.001,
    "error": 0.002,
    "volume": 0.02,
    "is_entry": 0.02,
    "tetragonal_gain": 0.001,
    "c_over_a": 0.01,
    "entry_is_lower": 0.02,
    "rival": 0.001,
}
"""The file holds whole numbers of these."""
PER_COMPOSITION = ("entry_is_lower", "rival")


@dataclass(frozen=True)
class Evidence:
    """For n compositions. Arrays are (n, MOST_ORDERS) unless marked, and NaN where nothing is known."""

    enthalpy: np.ndarray  # eV/atom
    error: np.ndarray  # the scale of its error, which follows Student's t with four degrees of freedom
    volume: np.ndarray  # Å³/atom
    is_entry: np.ndarray  # the chance that OQMD's entry at this composition is this order
    tetragonal_gain: np.ndarray  # eV/atom
    c_over_a: np.ndarray
    entry_is_lower: np.ndarray  # (n,): the chance that OQMD's entry is another, lower structure
    rival: np.ndarray  # (n,): the Materials Project's enthalpy, where that is another, lower structure's


def labels_of(compounds: Compounds) -> np.ndarray:
    """A whole number for each Heusler composition: its family, then its elements, seven bits each."""
    return np.column_stack([compounds.family_codes, compounds.elements[:, :4]]) @ 128 ** np.arange(4, -1, -1)


@cache
def _table() -> dict[str, np.ndarray]:
    table = pq.read_table(FILE, use_threads=False)
    return {name: table[name].to_numpy() for name in table.column_names}


def evidence_of(compounds: Compounds) -> Evidence:
    table = _table()
    at = locate(labels_of(compounds), table["label"])

    def column(name: str, step: float) -> np.ndarray:
        stored = table[name][at]
        return np.where((at >= 0) & (stored != MISSING), stored * step, np.nan)

    found = {}
    for name, step in STEPS.items():
        if name in PER_COMPOSITION:
            found[name] = column(name, step)
        else:
            found[name] = np.column_stack([column(f"{name}_{order}", step) for order in range(MOST_ORDERS)])
    return Evidence(**found)


def relaxed_compositions(family: str) -> Compounds:
    """Those of a family that there is evidence for."""
    digits = _table()["label"][:, None] // 128 ** np.arange(4, -1, -1) % 128
    digits = digits[digits[:, 0] == list(FAMILIES).index(family)]
    amounts = np.zeros((len(digits), 4))
    amounts[:, : len(RATIOS[family])] = RATIOS[family]
    return Compounds(digits[:, 1:].astype(np.int16), amounts, digits[:, 0].astype(np.int8))
