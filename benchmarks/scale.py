"""Screening and streaming at scale: python -m benchmarks.scale"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv
from threadpoolctl import threadpool_limits

from benchmarks.memory import Peak
from gaqq.materials.families import RATIOS
from gaqq.screening.predicting.candidates import Candidates, Request, table_of
from gaqq.screening.predicting.predictions import screen
from gaqq.screening.storage import modelfile
from gaqq.screening.storage.cache import example_screener
from tests.browser.driver import GAQQ


def timed(label: str, *arguments: object) -> None:
    start = time.perf_counter()
    command = [*GAQQ, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process, Peak(process.pid) as peak:
        if process.wait():
            raise SystemExit(f"This failed: {' '.join(command)}")
    print(f"{label}: {time.perf_counter() - start:.1f} s, {peak.megabytes:,.0f} MB", flush=True)


def screening(folder: Path) -> None:
    screeners = [example_screener(family) for family in RATIOS]
    for pattern in ("*2**", "****"):
        formulas = Request.of([pattern]).table.frame["formula"].sample(10_000, random_state=0).tolist()
        for run in ("first", "again"):
            start = time.perf_counter()
            screen(Candidates.of(table_of(formulas)), screeners)
            print(f"10,000 of {pattern}, {run}: {time.perf_counter() - start:.2f} s")
    timed("All quaternaries", "screen", "****", "-o", folder / "all.csv")
    frame = pd.read_csv(folder / "all.csv", usecols=["p_stable", "in_training", "flagged"])
    new = frame.query("not in_training and not flagged")
    print(
        f"  {len(frame):,} rows; {len(new):,} uncomputed and unflagged, {(new.p_stable >= 0.5).sum():,} of "
        "them called stable"
    )


def write_table(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    schema = pa.schema(
        [*((f"x{j}", pa.float64()) for j in range(98)), ("target", pa.float64()), ("label", pa.string())]
    )
    with (csv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter)(path, schema) as writer:
        for _ in range(rows // 50_000):
            z = rng.integers(2, size=50_000)
            X = rng.normal(size=(98, len(z))) + 0.5 * z * (np.arange(98) < 10)[:, None]
            X[1:] += 0.5 * X[:-1]
            y = X[:5].sum(axis=0) + rng.normal(size=len(z))
            writer.write_table(pa.table([*X.round(4), y.round(4), np.array(["a", "b"])[z]], schema=schema))


def streaming(folder: Path) -> None:
    for suffix in (".csv", ".parquet"):
        table = (folder / "table").with_suffix(suffix)
        for rows in (200_000, 2_000_000):
            write_table(table, rows)
            size = f"{rows:,} rows of {suffix} ({table.stat().st_size / 1e6:,.0f} MB)"
            timed(f"Streamed, {size}", "fit", table, "--stream", "-o", folder / "streamed")
            if rows == 200_000:
                timed(f"In memory, {size}", "fit", table, "-o", folder / "whole")
                a, b = (modelfile.load(folder / name).precision for name in ("streamed", "whole"))
                print(f"  largest difference between their C: {np.abs(a - b).max():.1g}")


if __name__ == "__main__":
    threadpool_limits(1, "blas")
    with tempfile.TemporaryDirectory() as name:
        screening(Path(name))
        streaming(Path(name))
