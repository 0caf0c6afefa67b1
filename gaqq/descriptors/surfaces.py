"""A learned function of one family's compounds: linear in reference columns, plus a kernel's cube."""

from dataclasses import dataclass

import numpy as np

from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.elements import BUNDLED, NUMBER, SIZE
from gaqq.chemistry.orders import occupants
from gaqq.descriptors.kernel import Layout, extend, layout_of
from gaqq.descriptors.reference import order_columns, potential_columns, reference_columns
from gaqq.lazy import cached_property

_BUNDLED = np.array([NUMBER[symbol] for symbol in BUNDLED])


@dataclass(frozen=True)
class Sites:
    """What surfaces need to know of compounds of one family, or of none."""

    elements: np.ndarray  # (n, sites); by order, the occupants along the diagonal
    reference: np.ndarray  # (n, k); the first column is the hull of simpler phases
    layout: Layout | None  # None for formulas of no family

    @classmethod
    def of(
        cls, compounds: Compounds, orders: np.ndarray | None, family: str, uses_potential: bool
    ) -> "Sites":
        references = [reference_columns(compounds, family, as_format_2=not uses_potential)]
        if not family:
            return cls(compounds.elements, references[0], None)
        elements = compounds.elements
        if orders is not None:
            elements = occupants(compounds, orders)
            references.append(order_columns(elements, family))
        if uses_potential:
            references.append(potential_columns(compounds, orders, family))
        return cls(elements, np.hstack(references), layout_of(family, by_order=orders is not None))


@dataclass(frozen=True)
class Surface:
    """One target over one family. The cube is symmetric in its last two axes, so half of it is kept."""

    weights: np.ndarray  # of the reference columns, the intercept first; an older model knows fewer
    present: np.ndarray  # (m,) atomic numbers of the training elements; empty for formulas of no family
    half: np.ndarray  # (m, m (m + 1) / 2), in units of `step`
    step: np.ndarray  # (1,)

    def __post_init__(self) -> None:
        # The cube grows as the third power of this, and a model file may be damaged.
        m = self.present.size
        if m > SIZE or self.half.shape != (m, m * (m + 1) // 2):
            raise ValueError("This is no cube over the elements.")

    @classmethod
    def of(cls, weights: np.ndarray, present: np.ndarray, cube: np.ndarray) -> "Surface":
        rows, columns = np.triu_indices(len(present))
        return cls(weights, present, cube[:, rows, columns], np.ones(1))

    @cached_property
    def _cube(self) -> np.ndarray:
        rows, columns = np.triu_indices(len(self.present))
        place = np.zeros((len(self.present),) * 2, int)
        place[rows, columns] = place[columns, rows] = np.arange(len(rows))
        return self.half[:, place]

    @cached_property
    def _over_bundled(self) -> np.ndarray:
        """A third of the size of `_over_all`."""
        return extend(self._cube.astype(float), self.present, _BUNDLED)

    @cached_property
    def _over_all(self) -> np.ndarray:
        return extend(self._cube.astype(float), self.present, np.arange(SIZE))

    def __call__(self, sites: Sites) -> np.ndarray:
        linear = self.weights[0] + sites.reference[:, : len(self.weights) - 1] @ self.weights[1:]
        if sites.layout is None:
            return linear
        if np.isin(sites.elements, [0, *self.present]).all():
            cube, elements = self._cube, self.present
        elif np.isin(sites.elements, [0, *_BUNDLED]).all():
            cube, elements = self._over_bundled, _BUNDLED
        else:
            cube, elements = self._over_all, np.arange(SIZE)
        places = np.searchsorted(elements, np.arange(SIZE))
        cells = sites.layout.cells(places[sites.elements], len(elements))
        return linear + self.step * cube.ravel()[cells].sum(axis=0, dtype=float)


def coarsened(values: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Values as whole steps in 16 bits, which pack into a third of the space; and the step (1,)."""
    step = max(step, np.abs(values).max(initial=0) / np.iinfo(np.int16).max, 1e-300)
    return np.rint(values / step).astype(np.int16), np.array([step])
