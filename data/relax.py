"""Relax the ideal cell of every site order with CHGNet: python -m data.relax (see README.md here).

Results go to relaxed.parquet as they come. Stop it at any time; the next run does what is left.
"""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from data import potential
from gaqq.chemistry.compounds import Compounds, read_formulas
from gaqq.chemistry.elements import BUNDLED, SIZE
from gaqq.chemistry.orders import ORDERS, occupants
from gaqq.oqmd.entries import computed, entries

FILE = Path(__file__).with_name("relaxed.parquet")
SITES = ["site_1", "site_2", "site_3", "site_4"]
CHUNK = 10_000  # compositions between saves
UNCOMPUTED_QUATERNARIES = 25_000
VOLUME_STEP = 0.06  # in the logarithm of the volume: 2% of the edge
MOST_STEPS = 12
TETRAGONAL_WITHIN = 0.1  # eV/atom of the hull
C_OVER_A = (0.8, 0.86, 0.92, 1.1, 1.18, 1.26, 1.34, 1.42, 1.5)


def compositions() -> Iterator[tuple[str, Compounds]]:
    """Every XYZ, every computed X₂YZ and XX′YZ, and a random sample of the other XX′YZ."""
    bundled = entries()[0]
    yield "half", read_formulas(map("".join, combinations(BUNDLED, 3)))[0]
    for family in ("quaternary", "full"):
        yield family, bundled.take(bundled.in_family(family))
    rng = np.random.default_rng(0)
    drawn = {"".join(sorted(rng.choice(BUNDLED, 4, replace=False))) for _ in range(UNCOMPUTED_QUATERNARIES)}
    yield "quaternary", read_formulas(sorted(drawn))[0]


def first_volume(compounds: Compounds) -> np.ndarray:
    """DFT's volume, or else the mean over computed phases with these elements."""
    bundled, values = entries()
    elements, shares = bundled.elements.ravel(), bundled.fractions.ravel()
    totals = np.bincount(elements, shares * values["volume"].to_numpy().repeat(4), SIZE)
    usual = totals / np.maximum(np.bincount(elements, shares, SIZE), 1)
    guess = (usual[compounds.elements] * compounds.fractions).sum(axis=1)
    known = computed(compounds)["volume"].to_numpy()
    return np.where(np.abs(np.log(known / guess)) < 0.7, known, guess)


def relax(sites: np.ndarray, volume: np.ndarray, c_over_a: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Energy and volume at the minimum: step downhill until three volumes bracket it, then fit a parabola."""
    volume = volume.copy()
    low, middle, high = (
        potential.energy(sites, volume * np.exp(step), c_over_a) for step in (-VOLUME_STEP, 0, VOLUME_STEP)
    )
    for _ in range(MOST_STEPS):
        grow = (high < middle) & (high <= low)
        shrink = (low < middle) & ~grow
        for rows, step, behind, ahead in ((grow, VOLUME_STEP, low, high), (shrink, -VOLUME_STEP, high, low)):
            volume[rows] *= np.exp(step)
            behind[rows], middle[rows] = middle[rows], ahead[rows]
            ahead[rows] = potential.energy(sites[rows], volume[rows] * np.exp(step), c_over_a)
    slope, curvature = (high - low) / 2, high + low - 2 * middle
    shift = np.clip(-slope / np.maximum(curvature, 1e-9), -1, 1)
    return middle + slope * shift + curvature * shift**2 / 2, volume * np.exp(shift * VOLUME_STEP)


def distort(sites: np.ndarray, cubic: np.ndarray, volume: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How much a tetragonal cell of the same volume gains over the cubic one, and its c/a."""
    gains = np.array([np.zeros(len(sites)), *(cubic - potential.energy(sites, volume, c) for c in C_OVER_A)])
    return gains.max(axis=0), np.array([1.0, *C_OVER_A])[gains.argmax(axis=0)]


def relax_order(compounds: Compounds, family: str, order: int) -> pd.DataFrame:
    sites = occupants(compounds, np.full(len(compounds), order))
    filled = sites[:, : len(ORDERS[family][order])]
    energy, volume = relax(filled, first_volume(compounds))
    gain, c_over_a = np.full((2, len(compounds)), np.nan)
    if family == "full":
        near = computed(compounds)["hull_distance"].to_numpy() <= TETRAGONAL_WITHIN
        gain[near], c_over_a[near] = distort(filled[near], energy[near], volume[near])
    return pd.DataFrame(sites.astype(np.uint8), columns=SITES).assign(
        energy=energy.round(3), volume=volume.round(2), tetragonal_gain=gain.round(3), c_over_a=c_over_a
    )


def main() -> None:
    difference = potential.check()
    print(f"Largest difference from CHGNet's own code: {difference:.1e} eV/atom", flush=True)
    if difference > 1e-4:
        raise SystemExit("That is too large. Install chgnet 0.4.2.")
    results = pd.read_parquet(FILE) if FILE.exists() else pd.DataFrame(columns=SITES, dtype=np.uint8)
    for family, wanted in compositions():
        first = pd.MultiIndex.from_arrays(occupants(wanted, np.zeros(len(wanted))).T)
        left = np.flatnonzero(~first.isin(pd.MultiIndex.from_frame(results[SITES])))
        for start in range(0, len(left), CHUNK):
            compounds = wanted.take(left[start : start + CHUNK])
            new = [relax_order(compounds, family, order) for order in range(len(ORDERS[family]))]
            results = pd.concat([results, *new]).sort_values(SITES)
            draft = FILE.with_suffix(".part")
            results.to_parquet(draft, compression="zstd", compression_level=15, index=False)
            draft.replace(FILE)
            print(f"{family}: {start + len(compounds):,} of {len(left):,}", flush=True)


if __name__ == "__main__":
    main()
