"""The ideal cubic cell of a Heusler compound: a starting structure, not a relaxed one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gaqq.materials.compounds import FAMILIES, Compounds
from gaqq.materials.elements import SYMBOLS
from gaqq.materials.reference import parent_sites

if TYPE_CHECKING:
    from pymatgen.core import Structure

PROTOTYPES = {"full": ("L2₁", 225), "half": ("C1b", 216), "quaternary": ("LiMgPdSn", 216)}
_RULES = {
    "full": "The doubled element takes the two tetrahedral sites. The inverse (Xa) order is not considered.",
    "half": (
        "The element with the middle Mendeleev number takes the tetrahedral site. Try the other two as well."
    ),
    "quaternary": "The pair whose X₂YZ parents have the lowest mean enthalpy takes the tetrahedral sites. "
    "Try the other two orders as well.",
}
_FACE_CENTRES = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])


def lattice_constant(compounds: Compounds, volume: np.ndarray) -> np.ndarray:
    """The edge in Å of the cubic cell of four formula units, from Å³/atom."""
    return np.cbrt(4 * compounds.amounts.sum(axis=1) * volume)


@dataclass(frozen=True)
class Cell:
    family: str
    edge: float  # Å
    lattices: tuple[tuple[str, float], ...]  # each fcc sublattice: its element, its shift along the diagonal

    @classmethod
    def of(cls, compound: Compounds, edge: float) -> "Cell":
        family, elements = FAMILIES[compound.family_codes[0]], compound.elements[0]
        if family == "quaternary":
            elements, shifts = parent_sites(elements[:4]), [0.25, 0.75, 0.5, 0]
        elif family == "full":
            elements, shifts = elements[[0, 0, 1, 2]], [0.25, 0.75, 0.5, 0]
        else:
            elements, shifts = elements[:3], [0.25, 0.5, 0]
        return cls(family, edge, tuple(zip(SYMBOLS[elements], shifts, strict=True)))

    def atoms(self) -> tuple[list[str], np.ndarray]:
        """Symbols and fractional positions."""
        symbols = [symbol for symbol, _ in self.lattices for _ in _FACE_CENTRES]
        return symbols, np.vstack([(_FACE_CENTRES + shift) % 1 for _, shift in self.lattices])

    def describe(self) -> str:
        prototype, group = PROTOTYPES[self.family]
        marks = {0: "0", 0.25: "¼", 0.5: "½", 0.75: "¾"}
        sites = ", ".join(f"{symbol} at ({','.join(marks[shift] * 3)})" for symbol, shift in self.lattices)
        return f"{prototype} type, space group {group}, a = {self.edge:.3f} Å: {sites}. {_RULES[self.family]}"

    def _structure(self) -> "Structure":
        from pymatgen.core import Lattice, Structure  # slow to import, and only downloads need it

        return Structure(Lattice.cubic(self.edge), *self.atoms())

    def cif(self) -> str:
        return self._structure().to(fmt="cif", symprec=1e-3, refine_struct=False)

    def poscar(self) -> str:
        return self._structure().to(fmt="poscar")
