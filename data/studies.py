"""The bundled studies whose rows are compositions in an order: their energies, and their band gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gaqq.bundled.evidence import evidence_of, relaxed_compositions
from gaqq.bundled.orders import from_evidence
from gaqq.bundled.phases import GAP_ABOVE
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.families import LABELS
from gaqq.chemistry.orders import every_order
from gaqq.datasets.building import dataset_of_frame
from gaqq.datasets.dataset import Dataset
from gaqq.evaluation.splits import Split
from gaqq.learn.outline import Outline
from gaqq.oqmd.entries import VALUES, computed_gaps
from gaqq.paths import DATA
from gaqq.tables import STABLE_BELOW

# The potential has relaxed nearly every X₂YZ and XYZ, so their models seldom answer, and a sample will do.
_SAMPLED = {"full": 25_000, "half": 20_000}
_SURE = 0.8  # the chance that an entry is a certain order
_PAPER_ROWS_PER_CLASS = 100
_MOST_FOR_GAPS = 70_000


def _drawn(compounds: Compounds, most: int | None) -> Compounds:
    return compounds.take(np.sort(np.argsort(compounds.keys)[:most]))


def order_dataset(family: str) -> Dataset:
    """Every order of the relaxed compositions."""
    compounds = _drawn(relaxed_compositions(family), _SAMPLED.get(family))
    found = from_evidence(compounds, family, STABLE_BELOW)
    at = every_order(compounds)
    distance = (found["enthalpy"] - found["rivals"]).clip(0)[at]
    outline = Outline(
        name=f"{LABELS[family]} by site order",
        responses=tuple(VALUES),
        classes=("unstable", "stable"),
        has_stable=True,
        enthalpy="enthalpy",
        hull="hull_distance",
        volume="volume",
        units=dict(zip(VALUES, ("eV/atom", "eV/atom", "Å³/atom"), strict=True)),
    )
    return Dataset(
        outline=outline,
        rows=np.arange(len(distance)),
        compounds=compounds.take(at[0]),
        own={},
        responses=np.column_stack([found["enthalpy"][at], distance, found["volume"][at]]),
        codes=(distance <= STABLE_BELOW).astype(int),
        orders=at[1],
    )


def gap_dataset(family: str) -> Dataset:
    """OQMD's gaps, of the entries that are a Heusler phase."""
    compounds = _drawn(relaxed_compositions(family), _MOST_FOR_GAPS)
    is_entry, gaps = evidence_of(compounds).is_entry, computed_gaps(compounds)
    rows, orders = np.nonzero((is_entry > _SURE) & ~np.isnan(gaps)[:, None])
    outline = Outline(
        name=f"Band gaps of {LABELS[family]}",
        responses=("band_gap",),
        classes=("metal", "gap"),
        has_stable=False,
        never_negative=("band_gap",),
    )
    return Dataset(
        outline=outline,
        rows=np.arange(len(rows)),
        compounds=compounds.take(rows),
        own={},
        responses=gaps[rows, None],
        codes=(gaps[rows] > GAP_ABOVE).astype(int),
        orders=orders,
    )


def paper_split() -> Split:
    """The paper's case study: enthalpy and stability of 300 X₂YZ, of which 50 of each class are held out."""
    frame = pd.read_csv(DATA / "heusler_300.csv")
    stability = np.where(frame["hull_distance"] <= STABLE_BELOW, "stable", "unstable")
    dataset = dataset_of_frame(frame[["formula", "enthalpy"]].assign(stability=stability))
    dataset = replace(dataset, outline=replace(dataset.outline, name="X₂YZ, as in the paper"))
    by_hash = np.argsort(dataset.hashes)
    held_out = [by_hash[dataset.codes[by_hash] == k][_PAPER_ROWS_PER_CLASS:] for k in (0, 1)]
    return Split("a third held out", dataset, (np.concatenate(held_out),))
