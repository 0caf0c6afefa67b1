"""The columns that GAQQ sees: elemental ones, the table's own, and learned ones.

Saved models pick columns by name, so what a name means must never change.
"""

from dataclasses import dataclass, field

import numpy as np

from gaqq.materials.compounds import Compounds, locate, scramble
from gaqq.materials.elemental import compact, elemental
from gaqq.materials.families import LABELS
from gaqq.materials.orders import order_descriptors
from gaqq.materials.reference import LOWEST_PARENT_VOLUME, LOWEST_PARENTS
from gaqq.screening.fitting.borrowing import borrowed_columns
from gaqq.screening.fitting.rule import sigmoid
from gaqq.screening.fitting.surfaces import Sites, Surface
from gaqq.screening.fitting.trees import Forest
from gaqq.screening.study import Outline, Study

Columns = dict[str, np.ndarray]
HULL = "Hull of simpler phases"
VALENCE = "Valence electrons"
COMPETING = "Learned competing hull"
ROOT_DISTANCE = "Learned hull distance, root"
BOOSTED_ROOT_DISTANCE = "Boosted hull distance, root"
BOOSTED_CHANCE = "Boosted chance of"
IMPLIED = "Hull distance by"
SOFT_LABEL = "Stability by"
_LARGEST_INPUT = 1e38  # in single precision
STEP_WIDTHS = {"broad": 0.03, "sharp": 0.015}  # eV/atom, of the soft step at the threshold


def learned_name(response: str) -> str:
    return f"Learned {response}"


def boosted_name(response: str) -> str:
    return f"Boosted {response}"


@dataclass(frozen=True)
class Rows:
    """What there is to describe rows by."""

    compounds: Compounds | None
    own: Columns  # the table's own features
    orders: np.ndarray | None = None

    @classmethod
    def of(cls, study: Study) -> "Rows":
        return cls(study.compounds, study.features, study.orders)

    def __len__(self) -> int:
        return len(next(iter(self.own.values())) if self.compounds is None else self.compounds)

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(
            None if self.compounds is None else self.compounds.take(rows),
            {name: column[rows] for name, column in self.own.items()},
            None if self.orders is None else self.orders[rows],
        )

    def keys(self, own: tuple[str, ...]) -> np.ndarray:
        """A hash of each row's composition, order and these features. Model files store it."""
        keys = np.zeros(len(self), np.uint64) if self.compounds is None else self.compounds.keys
        parts = [self.own[name] for name in own]
        if self.orders is not None:
            parts.append(self.orders.clip(0))  # a formula of no family has -1 or 0
        for part in parts:
            keys = scramble(keys + (np.asarray(part, np.float64) + 0.0).view(np.uint64))
        return keys


@dataclass(frozen=True)
class Boosted:
    """A learned column: the column `start` (if any), plus `centre` and `scale` times a sum of trees."""

    forest: Forest
    start: str
    centre: float
    scale: float

    def __call__(self, inputs: Columns, X: np.ndarray) -> np.ndarray:
        return inputs.get(self.start, 0.0) + self.centre + self.scale * self.forest(X)


@dataclass(frozen=True)
class OutOfFold:
    """The training rows' learned columns, each from fits that lacked the row."""

    keys: np.ndarray  # (n,) sorted, of Rows.keys
    values: np.ndarray  # (learned columns, n), in units of `steps`
    steps: np.ndarray  # (learned columns, 1)


@dataclass(frozen=True)
class Descriptors:
    """How to describe a row."""

    formulas: bool  # whether rows have them
    family: str = ""  # that all training compounds shared
    readable: bool = False  # then formulas give the compact columns, not all elemental ones
    by_order: bool = False
    borrowed: bool = False
    own: tuple[str, ...] = ()  # the table's features that the trees use
    surfaces: dict[str, dict[str, Surface]] = field(default_factory=dict)  # by family, then column
    offsets: dict[str, str] = field(default_factory=dict)  # column -> the borrowed one that it adds to
    tree_inputs: tuple[str, ...] = ()
    boosted: dict[str, Boosted] = field(default_factory=dict)
    out_of_fold: OutOfFold | None = None

    @property
    def learned_names(self) -> list[str]:
        return [*next(iter(self.surfaces.values()), {}), *self.boosted]

    def columns(self, rows: Rows, outline: Outline) -> Columns:
        """Every column of these rows. A training row gets learned values from fits that lacked it."""
        columns, sites = self.fixed(rows, outline, list(self.surfaces))
        if not self.learned_names:
            return columns
        seen = np.full(len(rows), -1)
        if self.out_of_fold is not None:
            seen = locate(rows.keys(self.own), self.out_of_fold.keys)
        columns |= {name: np.full(len(rows), np.nan) for name in self.learned_names}
        new = seen < 0
        if new.any():
            self._apply(columns, sites, new, outline)
        if self.out_of_fold is not None:
            stored = self.out_of_fold.values[:, seen[~new]] * self.out_of_fold.steps
            for name, values in zip(self.learned_names, stored, strict=True):
                columns[name][~new] = values
        return columns | soft_labels(columns, outline)

    def fixed(
        self, rows: Rows, outline: Outline, families: list[str]
    ) -> tuple[Columns, dict[str, tuple[np.ndarray, Sites]]]:
        """The columns that no answer affects; and for each of these families, its rows and their sites."""
        compounds = rows.compounds
        if compounds is None:
            return dict(rows.own), {}
        columns = compact(compounds, self.family) if self.readable else elemental(compounds, self.family)
        if families:
            columns |= {VALENCE: compounds.valence.astype(np.float32)}
        if rows.orders is not None:
            columns |= order_descriptors(compounds, rows.orders)
        if len(families) > 1:
            columns |= {f"Is {LABELS[family]}": compounds.in_family(family) for family in families if family}
        if self.borrowed:
            columns |= borrowed_columns(compounds, rows.orders, outline)
        sites = {}
        for family in families:
            members = np.flatnonzero(compounds.in_family(family))
            orders = None if rows.orders is None else rows.orders[members]
            found = Sites.of(compounds.take(members), orders, family)
            sites[family] = members, found
            columns.setdefault(HULL, np.full(len(rows), np.nan))[members] = found.reference[:, 0]
            if self.family:
                for j, values in enumerate(found.reference.T[1:], 1):
                    columns.setdefault(f"Reference {j}", np.full(len(rows), np.nan))[members] = values
        return columns | rows.own, sites

    def for_trees(self, columns: Columns, outline: Outline) -> Columns:
        """With the differences that matter among them, which trees could only make of many steps."""
        columns = columns | implied_distances(columns, outline)
        if not (self.family in LOWEST_PARENTS and HULL in columns and outline.enthalpy) or self.by_order:
            return columns
        enthalpy = columns[learned_name(outline.enthalpy)] * outline.to_ev(outline.enthalpy)
        parents = [columns[f"Reference {j}"] for j in LOWEST_PARENTS[self.family]]
        for rank, parent in enumerate(parents, 1):
            columns[f"Above parent {rank}"] = enthalpy - parent
            if rank > 1:
                columns[f"Parent {rank} above the lowest"] = parent - parents[0]
        if outline.volume is not None:
            theirs = columns[f"Reference {LOWEST_PARENT_VOLUME[self.family]}"]
            columns["Volume over the parent's"] = columns[learned_name(outline.volume)] / theirs
        if COMPETING in columns:
            columns["Competing below simpler phases"] = columns[COMPETING] - columns[HULL]
        return columns

    def _apply(
        self, columns: Columns, sites: dict[str, tuple[np.ndarray, Sites]], new: np.ndarray, outline: Outline
    ) -> None:
        """Fill in the learned columns of the new rows. They stay NaN for a family that training lacked."""
        for family, (members, found) in sites.items():
            for name, surface in self.surfaces[family].items():
                columns[name][members] = surface(found)
        for name, borrowed in self.offsets.items():
            columns[name] += columns[borrowed]
        if self.boosted:
            inputs = self.for_trees(columns, outline)
            if not new.all():
                inputs = {name: inputs[name][new] for name in self.tree_inputs}
            X = stacked(inputs, self.tree_inputs)
            for name, boosted in self.boosted.items():
                columns[name][new] = boosted(inputs, X)


def stacked(columns: Columns, names: tuple[str, ...]) -> np.ndarray:
    """These columns side by side, as the trees take them."""
    with np.errstate(over="ignore"):
        X = np.array([columns[name] for name in names], dtype=np.float32)
    return X.clip(-_LARGEST_INPUT, _LARGEST_INPUT, out=X).T


def root(distance: np.ndarray) -> np.ndarray:
    """The scale on which hull distances are learned. It spends the fit's effort near the hull."""
    return np.sign(distance) * np.sqrt(np.abs(distance))


def implied_distances(columns: Columns, outline: Outline) -> Columns:
    """The hull distances in eV/atom that the learned columns imply, by their source."""
    implied = {}
    for kind, root_name, name_of in (
        ("learned", ROOT_DISTANCE, learned_name),
        ("boosted", BOOSTED_ROOT_DISTANCE, boosted_name),
    ):
        if root_name in columns:
            roots = columns[root_name] if outline.signed_hull else columns[root_name].clip(0)
            implied[f"{kind} distance"] = roots * np.abs(roots)
        if outline.enthalpy is not None and name_of(outline.enthalpy) in columns:
            enthalpy = columns[name_of(outline.enthalpy)] * outline.to_ev(outline.enthalpy)
            if kind == "learned":
                implied["simpler phases"] = enthalpy - columns[HULL]
            if COMPETING in columns:
                implied[f"{kind} hull"] = enthalpy - np.minimum(columns[COMPETING], 0)
    return implied


def soft_labels(columns: Columns, outline: Outline) -> Columns:
    """The implied hull distances as columns, and their soft steps."""
    implied = {
        f"{IMPLIED} {source}": values for source, values in implied_distances(columns, outline).items()
    }
    # The trees give a class's log-odds, and GAQQ separates classes better by the chance itself.
    chances = {
        f"{name}, as a share": sigmoid(c) for name, c in columns.items() if name.startswith(BOOSTED_CHANCE)
    }
    return implied | soft_steps(implied, outline) | chances


def soft_steps(columns: Columns, outline: Outline) -> Columns:
    """Each implied hull distance as steps at the threshold: GAQQ is linear, and a threshold is not."""
    steps = {}
    for name, distance in columns.items():
        if name.startswith(IMPLIED):
            for kind, width in STEP_WIDTHS.items():
                label = f"{SOFT_LABEL}{name.removeprefix(IMPLIED)}, {kind}"
                steps[label] = sigmoid((outline.stable_below - distance) / width)
    return steps
