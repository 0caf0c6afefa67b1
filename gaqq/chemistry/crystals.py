"""The ideal cubic cell of a Heusler compound in one order: a starting structure, not a relaxed one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gaqq.chemistry.compounds import Compounds

if TYPE_CHECKING:
    from pymatgen.core import Structure

PROTOTYPE_LABELS = {"L21": "L2₁", "Xa": "Xa (inverse)", "C1b": "C1b", "Y": "Y (LiMgPdSn)"}
_FACE_CENTRES = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])
_SHIFTS = {"0": 0, "¼": 0.25, "½": 0.5, "¾": 0.75}


def lattice_constant(compounds: Compounds, volume: np.ndarray) -> np.ndarray:
    """The edge in Å of the cubic cell of four formula units, from volumes (n,) or (n, k) in Å³/atom."""
    return np.cbrt(4 * compounds.amounts.sum(axis=1) * volume.T).T


@dataclass(frozen=True)
class Cell:
    order: str  # the elements at 0, ¼, ½ and ¾ of the diagonal, as in "Si-Co-Mn-Co"
    prototype: str  # a key of PROTOTYPE_LABELS
    edge: float  # Å

    @property
    def lattices(self) -> tuple[tuple[str, float], ...]:
        """Each face-centred sublattice: its element, and its shift along the diagonal."""
        return tuple(zip(self.order.split("-"), _SHIFTS.values(), strict=False))

    def atoms(self) -> tuple[list[str], np.ndarray]:
        """Symbols and fractional positions, with each element's atoms together, as VASP wants them."""
        elements = self.order.split("-")
        lattices = sorted(self.lattices, key=lambda lattice: elements.index(lattice[0]))
        symbols = [symbol for symbol, _ in lattices for _ in _FACE_CENTRES]
        return symbols, np.vstack([(_FACE_CENTRES + shift) % 1 for _, shift in lattices])

    def describe(self) -> str:
        group = 225 if self.prototype == "L21" else 216
        pairs = zip(self.order.split("-"), _SHIFTS, strict=False)
        sites = ", ".join(f"{symbol} at ({mark},{mark},{mark})" for symbol, mark in pairs)
        return (
            f"{PROTOTYPE_LABELS[self.prototype]} type, space group {group}, a = {self.edge:.3f} Å: {sites}."
        )

    def structure(self) -> "Structure":
        """The conventional cell. Its `properties` name the order and the prototype."""
        from pymatgen.core import Lattice, Structure  # slow to import, and only downloads need it

        properties = {"order": self.order, "prototype": self.prototype}
        return Structure(Lattice.cubic(self.edge), *self.atoms(), properties=properties)

    def _comment(self) -> str:
        return f"Order {self.order}, prototype {self.prototype}, a = {self.edge:.3f} A. Relax before use."

    def cif(self) -> str:
        return f"# {self._comment()}\n{self.structure().to(fmt='cif', symprec=1e-3, refine_struct=False)}"

    def poscar(self) -> str:
        return self.structure().to(fmt="poscar", comment=self._comment())
