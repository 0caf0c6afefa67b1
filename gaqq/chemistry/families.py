"""The Heusler families, and which element of a composition takes which site."""

import re

import numpy as np

from gaqq.chemistry.elements import MENDELEEV, NUMBER, P_BLOCK

Amounts = dict[str, float]
"""Element symbol -> number of atoms."""

RATIOS = {"full": (2, 1, 1), "half": (1, 1, 1), "quaternary": (1, 1, 1, 1)}
SITES = {"full": ("X", "Y", "Z"), "half": ("X", "Y", "Z"), "quaternary": ("X", "X′", "Y", "Z")}
LABELS = {"full": "X₂YZ", "half": "XYZ", "quaternary": "XX′YZ"}

RANK = {symbol: int(MENDELEEV[z]) for symbol, z in NUMBER.items()}
"""Symbol -> Mendeleev number. Elements that are close in it replace each other easily."""

_DIGITS = 6  # significant ones, in a written count
_BY_RATIO: dict[tuple[float, ...], str] = {ratio: family for family, ratio in RATIOS.items()}


def arrange(amounts: Amounts) -> tuple[str, list[str]]:
    """The family ("" for none) and the elements: of a Heusler compound, in site order.

    Of the elements that the ratio leaves free, Y has the lowest Mendeleev number and Z the highest,
    which gives the usual Co2MnSi, NiTiSn and CoFeMnSi.
    """
    least = min(amounts.values())
    ratio = tuple(sorted((round(n / least, _DIGITS) for n in amounts.values()), reverse=True))
    family = _BY_RATIO.get(ratio, "")
    if not family:
        return "", list(amounts)
    ranked = sorted(amounts, key=RANK.__getitem__)
    if family == "full":
        x = max(amounts, key=amounts.__getitem__)
        ranked.remove(x)
        return family, [x, *ranked]
    y, *middle, z = ranked
    return family, [*reversed(middle), y, z]


def count_text(n: float) -> str:
    """A count as it stands in a formula: nothing for 1, and never with an exponent."""
    if n == 1:
        return ""
    return np.format_float_positional(float(n), precision=_DIGITS, fractional=False, trim="-")


def spell(amounts: Amounts) -> str:
    """One spelling per Heusler compound, as papers write it; other formulas keep their order and size."""
    family, order = arrange(amounts)
    pairs = zip(order, RATIOS.get(family) or amounts.values(), strict=True)
    return as_in_papers("".join(symbol + count_text(n) for symbol, n in pairs))


def as_in_papers(formula: str) -> str:
    """An XYZ by rising Mendeleev number, such as ZrNiSn or TbPdBi. Any other formula stays as it is.

    Two late metals change places: NiMnSb, MgAgAs.
    """
    found = re.fullmatch("([A-Z][a-z]?)" * 3, formula)
    if not found or not set(found.groups()) <= NUMBER.keys():
        return formula
    x, y, z = sorted(found.groups(), key=RANK.__getitem__)
    return y + x + z if RANK[x] >= RANK["Cr"] and not P_BLOCK[NUMBER[y]] else x + y + z
