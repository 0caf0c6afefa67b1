"""Narrowing predictions down, ranking them, and taking them away."""

import io
import zipfile
from dataclasses import dataclass, replace

import numpy as np

from gaqq.errors import InputError
from gaqq.materials.bundled import computed
from gaqq.materials.crystals import Cell
from gaqq.materials.elements import NUMBER, RADIOACTIVE, TOXIC
from gaqq.screening.predicting.predictions import Screened


@dataclass(frozen=True)
class Filters:
    """Energies are in eV/atom. A compound must hold all of `include` and none of `exclude`."""

    min_probability: float | None = None
    max_enthalpy: float | None = None
    max_hull_distance: float | None = None
    valence: tuple[float, ...] = ()
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    no_radioactive: bool = False
    no_toxic: bool = False
    uncomputed: bool = False
    unflagged: bool = False

    def __post_init__(self) -> None:
        for symbol in (*self.include, *self.exclude):
            if symbol not in NUMBER:
                raise InputError(f'"{symbol}" is not an element. Give symbols such as Co,Mn.')
        if self.min_probability is not None and not 0 <= self.min_probability <= 1:
            raise InputError("The least probability must lie between 0 and 1. For 80%, give 0.8.")

    def describe(self) -> list[str]:
        texts = {
            "min_probability": "Chance of being stable at least {}",
            "max_enthalpy": "Enthalpy at most {} eV/atom",
            "max_hull_distance": "Hull distance at most {} eV/atom",
            "valence": "Valence electrons: {}",
            "include": "With {}",
            "exclude": "Without {}",
            "no_radioactive": "No radioactive elements",
            "no_toxic": "No toxic elements",
            "uncomputed": "Not yet computed",
            "unflagged": "Only candidates like the training data",
        }
        chosen = {
            name: value
            for name, value in vars(self).items()
            if value is not None and value is not False and value != ()
        }
        return [
            texts[name].format(", ".join(map(str, v)) if isinstance(v, tuple) else v)
            for name, v in chosen.items()
        ]

    def passed(self, screened: Screened) -> np.ndarray:
        """Which rows have a prediction and meet every condition."""
        added, outline, compounds = screened.added, screened.outline, screened.compounds
        keep = screened.predicted.copy()
        if self.min_probability is not None:
            _require(outline.has_stable, "probability", "a class that means stable")
            keep &= added["p_stable"].to_numpy() >= self.min_probability
        for what, response, most in (
            ("enthalpy", outline.enthalpy, self.max_enthalpy),
            ("hull distance", outline.hull, self.max_hull_distance),
        ):
            if most is not None:
                _require(response is not None, what, f"the {what} as a response")
                keep &= (
                    added[f"{response}_predicted"].to_numpy() * outline.to_ev(str(response)) <= most + 1e-12
                )
        if self.unflagged:
            keep &= ~added["flagged"].to_numpy()
        banned = [*self.exclude, *RADIOACTIVE * self.no_radioactive, *TOXIC * self.no_toxic]
        if compounds is None:
            _require(
                not (banned or self.include or self.valence or self.uncomputed), "composition", "formulas"
            )
            return keep
        keep &= ~compounds.holds(banned)
        for symbol in self.include:
            keep &= compounds.holds([symbol])
        if self.valence:
            keep &= added["valence_electrons"].isin(self.valence).to_numpy()
        if self.uncomputed:
            keep &= ~added["in_training"].to_numpy() & computed(compounds)["enthalpy"].isna().to_numpy()
        return keep


def _require(met: bool, what: str, need: str) -> None:
    if not met:
        raise InputError(f"Filtering by {what} needs a model with {need}. Leave that filter out.")


def shortlist(screened: Screened, filters: Filters, sought: int = -1) -> Screened:
    """The rows that pass, likeliest to be of the class sought first."""
    screened, rows = replace(screened, sought=sought), np.flatnonzero(filters.passed(screened))
    return screened.take(rows[np.argsort(-screened.chance[rows], kind="stable")])


def expected_stable(screened: Screened) -> float:
    return float(screened.added["p_stable"].sum())


def cells(screened: Screened) -> dict[str, Cell]:
    """Formula -> ideal cell, for the ordered Heusler compounds with a predicted lattice constant."""
    compounds = screened.compounds
    if compounds is None or "lattice_constant_predicted" not in screened.added:
        return {}
    edges, names = screened.added["lattice_constant_predicted"].to_numpy(), screened.added["compound"]
    rows = np.flatnonzero((compounds.family_codes > 0) & (edges > 0))
    return {names.iloc[i]: Cell.of(compounds.take([i]), edges[i]) for i in rows}


def structures_zip(screened: Screened) -> bytes:
    """A folder a compound, with a CIF and a POSCAR, and a note on how sites were assigned."""
    found, buffer = cells(screened), io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, cell in found.items():
            archive.writestr(f"{name}/{name}.cif", cell.cif())
            archive.writestr(f"{name}/POSCAR", cell.poscar())
        lines = [
            f"{name}: {found[name].describe() if name in found else 'no single ordered cell, so no files.'}"
            for name in dict.fromkeys(screened.added["compound"])
        ]
        archive.writestr(
            "README.txt", "\n".join(["Starting structures: relax them before use.", "", *lines, ""])
        )
    return buffer.getvalue()
