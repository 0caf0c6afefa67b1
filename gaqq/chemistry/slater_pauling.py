"""The Slater–Pauling rule: a half-metal's moment is its valence count less the count that fills its bands."""

import numpy as np

from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.elements import GROUP, GROUPS, NUMBER, P_BLOCK

_LAST_EARLY_GROUP = 4  # Ti, Zr and Hf
_NICKEL_GROUP = 10
_TRANSITION = [
    NUMBER[symbol]
    for symbol in (*GROUPS["3d"], *GROUPS["4d"], *GROUPS["5d"])
    if GROUP[NUMBER[symbol]] <= _NICKEL_GROUP
]
_MAGNETIC = ["V", "Cr", "Mn", "Fe", "Co", "Ni"]
_COUNTS = {18: (17, 22), 24: (21, 30)}  # full bands -> the least and most electrons that the rule is used for


def signed_moment(compounds: Compounds) -> np.ndarray:
    """Valence electrons less 18 or 24, in μB per formula unit; NaN where the rule does not apply.

    It applies to a Heusler compound of one p-block atom and transition metals up to nickel's group, one
    of them from V to Ni, and at most one of nickel's group. Bands are full at 18 electrons in XYZ and
    where two atoms are of titanium's group or before, as in Ti2CoAl; otherwise at 24.
    """

    def atoms(chosen: np.ndarray) -> np.ndarray:
        return (compounds.amounts * chosen).sum(axis=1)

    elements = compounds.elements
    transition = np.isin(elements, _TRANSITION)
    applies = (
        ~compounds.in_family("")
        & (atoms(P_BLOCK[elements]) == 1)
        & (atoms(~transition) == 1)
        & (atoms(GROUP[elements] == _NICKEL_GROUP) <= 1)
        & compounds.holds(_MAGNETIC)
    )
    early = atoms(transition & (GROUP[elements] <= _LAST_EARLY_GROUP))
    full_at = np.where(compounds.in_family("half") | (early >= 2), 18, 24)
    electrons = compounds.valence
    for full, (least, most) in _COUNTS.items():
        applies &= (full_at != full) | ((least <= electrons) & (electrons <= most))
    return np.where(applies, electrons - full_at, np.nan)
