"""Rebuild orders.parquet and gaps.parquet: python -m data.orders WHEEL (see README.md here)."""

import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from data.anchor import Anchored, anchor, element_shares, least_deviations
from data.build import checked, read
from gaqq.bundled import evidence
from gaqq.chemistry.compounds import read_formulas
from gaqq.chemistry.orders import MOST_ORDERS
from gaqq.oqmd.entries import GAPS, computed, entries

# The two databases differ by about 0.02 eV/atom for one and the same structure.
CLEARLY_LOWER = 0.04
SHARED_WITHIN = 0.2  # eV/atom


def by_composition(values: pd.Series) -> pd.Series:
    """From an index of formulas to one of composition keys."""
    return values.groupby(read_formulas(values.index)[0].keys).min()


def project_offsets(project: pd.Series) -> np.ndarray:
    """For each element, OQMD's less the Materials Project's enthalpy, over stable phases in both."""
    compounds, values = entries()
    difference = values["enthalpy"].to_numpy() - project.reindex(compounds.keys).to_numpy()
    shared = ~np.isnan(difference) & (values["hull_distance"].to_numpy() < 0.02)
    return least_deviations(element_shares(compounds.take(shared)), difference[shared])


def _shared_miss(found: Anchored, dft: np.ndarray) -> np.ndarray:
    """What the potential misses at the entry's order, it mostly misses at the orders close to it too."""
    k = found.energy.shape[1]
    misses = np.nan_to_num(dft[:, None] - found.energy) * (found.entry[:, :k] > 0.5)
    closeness = np.exp(-np.abs(found.energy[:, :, None] - found.energy[:, None, :]) / SHARED_WITHIN)
    return np.einsum("nij,nj->ni", closeness * (1 - np.eye(k)), misses)


def table_of(found: Anchored, project: pd.Series, offsets: np.ndarray) -> pd.DataFrame:
    compounds, k = found.compounds, found.energy.shape[1]
    dft = computed(compounds)["enthalpy"].to_numpy()
    theirs = project.reindex(compounds.keys).to_numpy() + element_shares(compounds) @ offsets
    # Against a DFT value the test is sharp; against the potential's it must allow for that one's error.
    lowest = np.where(found.entry[:, :k] > 0.5, dft[:, None], found.energy - 2 * found.error).min(axis=1)
    is_rival = theirs < np.fmin(lowest, dft) - CLEARLY_LOWER
    columns = {"entry_is_lower": found.entry[:, k], "rival": np.where(is_rival, theirs, np.nan)}
    per_order = {
        "enthalpy": found.energy + _shared_miss(found, dft),
        "error": found.error,
        "volume": found.volume,
        "is_entry": found.entry[:, :k],
        "tetragonal_gain": found.tetragonal_gain,
        "c_over_a": found.c_over_a,
    }
    table = {"label": evidence.labels_of(compounds)}
    table |= {name: _whole(values, evidence.STEPS[name]) for name, values in columns.items()}
    for name, values in per_order.items():
        for order in range(MOST_ORDERS):
            column = values[:, order] if order < k else np.full(len(values), np.nan)
            table[f"{name}_{order}"] = _whole(column, evidence.STEPS[name])
    return pd.DataFrame(table)


def _whole(values: np.ndarray, step: float) -> np.ndarray:
    return np.nan_to_num(np.rint(values / step).clip(-32767, 32767), nan=evidence.MISSING).astype(np.int16)


def write(wheel: Path, families: list[Anchored]) -> None:
    with zipfile.ZipFile(wheel) as archive:
        project = by_composition(read(archive, "CritExam__Ef"))
        gaps = by_composition(read(archive, "OQMD_Bandgap"))
    offsets = project_offsets(project)
    table = pd.concat([table_of(found, project, offsets) for found in families]).sort_values("label")
    packing = {"compression": "zstd", "compression_level": 19, "index": False}
    encodings = dict.fromkeys(table, "BYTE_STREAM_SPLIT") | {"label": "DELTA_BINARY_PACKED"}
    table.to_parquet(evidence.FILE, use_dictionary=False, column_encoding=encodings, **packing)
    in_order = gaps.reindex(entries()[0].keys).round(3).to_numpy()
    pd.DataFrame({"band_gap": in_order}).to_parquet(GAPS, **packing)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    wheel, full = checked(Path(sys.argv[1])), anchor("full")
    write(wheel, [full, anchor("half"), anchor("quaternary", parents=full)])
