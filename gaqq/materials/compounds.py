"""Many compositions as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaqq.errors import InputError
from gaqq.materials.elements import DESCRIBED, NUMBER, SIZE, SYMBOLS, VALENCE
from gaqq.materials.families import RATIOS, arrange
from gaqq.materials.formulas import parse

FAMILIES = np.array(["", *RATIOS], dtype=object)
_CODES = {family: code for code, family in enumerate(FAMILIES)}
_UNDESCRIBED = frozenset(SYMBOLS[~DESCRIBED])


@dataclass(frozen=True)
class Compounds:
    """Row i holds a composition's atomic numbers, in site order and padded with 0, and its amounts.

    A formula that could not be read is a row of zeros.
    """

    elements: np.ndarray  # (n, width) int
    amounts: np.ndarray  # (n, width); Heusler compounds per formula unit
    family_codes: np.ndarray  # (n,) into FAMILIES

    def __len__(self) -> int:
        return len(self.elements)

    def take(self, rows: np.ndarray | list) -> "Compounds":
        return Compounds(self.elements[rows], self.amounts[rows], self.family_codes[rows])

    @property
    def valid(self) -> np.ndarray:
        return self.elements[:, 0] > 0

    def in_family(self, family: str) -> np.ndarray:
        return self.family_codes == _CODES[family]

    def holds(self, symbols: Iterable[str]) -> np.ndarray:
        """Whether each has any of these elements."""
        return np.any(np.isin(self.elements, [NUMBER[s] for s in symbols]), axis=1)

    @cached_property
    def fractions(self) -> np.ndarray:
        return self.amounts / np.maximum(self.amounts.sum(axis=1, keepdims=True), 1e-300)

    @property
    def valence(self) -> np.ndarray:
        """Valence electrons per formula unit."""
        return (VALENCE[self.elements] * self.amounts).sum(axis=1)

    @cached_property
    def keys(self) -> np.ndarray:
        """A 64-bit hash of each composition, whatever its order and cell size. Model files store it."""
        x = (np.rint(self.fractions * 1e6).astype(np.uint64) << np.uint64(8)) + self.elements.astype(
            np.uint64
        )
        return scramble(x).sum(axis=1, dtype=np.uint64)

    def element_counts(self) -> np.ndarray:
        """(SIZE, SIZE): how many compounds hold both elements; on the diagonal, the one."""
        pairs = self.elements[:, :, None].astype(np.int32) * SIZE + self.elements[:, None, :]
        return np.bincount(pairs.ravel(), minlength=SIZE * SIZE).reshape(SIZE, SIZE)

    def names(self) -> np.ndarray:
        """Formulas in site order."""
        sizes, which = np.unique(self.amounts, return_inverse=True)
        counts = np.array(["" if n in (0, 1) else f"{n:.6g}" for n in sizes], dtype=object)
        return (SYMBOLS[self.elements] + counts[which.reshape(self.amounts.shape)]).sum(axis=1)


def scramble(x: np.ndarray) -> np.ndarray:
    """Spread uint64 values evenly (the SplitMix64 finaliser); 0 stays 0."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def read_formulas(texts: Iterable[str]) -> tuple[Compounds, np.ndarray]:
    """The compounds and a note for each. A bad formula costs only its own row."""
    numbers: list[int] = []
    counts: list[float] = []
    sizes, codes, notes = [], [], []
    for text in texts:
        try:
            if not text.strip():
                raise InputError("The formula is empty. Write one like Co2MnSi.")
            amounts, note = parse(text)
            if lacking := _UNDESCRIBED.intersection(amounts):
                raise InputError(f'"{text}": {min(lacking)} has no tabulated properties to describe it by.')
            family, order = arrange(amounts)
        except InputError as error:
            amounts, note, family, order = {}, str(error), "", []
        numbers += [NUMBER[s] for s in order]
        counts += RATIOS[family] if family else [amounts[s] for s in order]
        sizes.append(len(order))
        codes.append(_CODES[family])
        notes.append(note)
    filled = np.arange(max([4, *sizes])) < np.array(sizes, dtype=int)[:, None]
    elements, table = np.zeros(filled.shape, np.int16), np.zeros(filled.shape)
    elements[filled], table[filled] = numbers, counts
    return Compounds(elements, table, np.array(codes, np.int8)), np.array(notes, dtype=object)


def locate(keys: np.ndarray, sorted_keys: np.ndarray) -> np.ndarray:
    """The position of each key among the sorted ones, or -1."""
    if not len(sorted_keys):
        return np.full(len(keys), -1)
    at = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[at] == keys, at, -1)
