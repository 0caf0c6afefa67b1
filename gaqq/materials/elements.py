"""The periodic table. Arrays are indexed by atomic number; 0 stands for an empty site."""

import numpy as np
import pandas as pd

from gaqq.paths import DATA

_TABLE = pd.read_csv(DATA / "elements.csv")
SIZE = len(_TABLE) + 1
SYMBOLS = np.array(["", *_TABLE.pop("symbol")], dtype=object)
NAMES = np.array(["", *_TABLE.pop("name")], dtype=object)
NUMBER = {symbol: z for z, symbol in enumerate(SYMBOLS) if symbol}
PROPERTY_NAMES = list(_TABLE)
PROPERTIES = np.vstack([np.zeros(len(PROPERTY_NAMES)), _TABLE.to_numpy(float)])
MENDELEEV, GROUP, PERIOD = (
    PROPERTIES[:, PROPERTY_NAMES.index(name)].astype(int) for name in ("Mendeleev number", "Group", "Period")
)
DESCRIBED = np.isfinite(PROPERTIES.sum(axis=1))
"""Whether every property is tabulated; without them an element has no descriptors."""

# As in the 18- and 24-electron rules: filled d shells count up to group 12, f shells never.
VALENCE = np.where(GROUP > 12, GROUP - 10, GROUP)


def _span(first: str, last: str) -> list[str]:
    return list(SYMBOLS[NUMBER[first] : NUMBER[last] + 1])


BUNDLED = [
    *("Li", "Be", "B"),
    *_span("Na", "Si"),
    *_span("K", "As"),
    *_span("Rb", "Te"),
    *_span("Cs", "Bi"),
    *_span("Ac", "Pu"),
]
"""The 73 metals and metalloids of the bundled data."""

GROUPS = {
    "3d": _span("Sc", "Zn"),
    "4d": _span("Y", "Cd"),
    "5d": _span("Hf", "Hg"),
    "main group": [s for s in BUNDLED if GROUP[NUMBER[s]] > 12],
    "alkali": ["Li", "Na", "K", "Rb", "Cs"],
    "alkaline earth": ["Be", "Mg", "Ca", "Sr", "Ba"],
    "lanthanides": _span("La", "Lu"),
    "actinides": _span("Ac", "Pu"),
}
RADIOACTIVE = ["Tc", "Pm", *_span("Po", "Lr")]
TOXIC = ["Be", "As", "Cd", "Hg", "Tl", "Pb"]


def position(z: int) -> tuple[int, int]:
    """Row and column, from 1, in the usual 18-column layout with the f block in rows 8 and 9."""
    for row, first in ((8, NUMBER["La"]), (9, NUMBER["Ac"])):
        if first <= z < first + 15:
            return row, 3 + z - first
    return int(PERIOD[z]), int(GROUP[z])
