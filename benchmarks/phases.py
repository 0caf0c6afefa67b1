"""Site orders, phase stability and gaps against published DFT: python -m benchmarks.phases FOLDER

The folder holds three tables, whose sources and columns docs/benchmarks.md gives. Without a folder, the gap
models and the order model are fitted again and scored on held-out compositions.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data.studies import gap_dataset, order_dataset
from gaqq import Screener
from gaqq.chemistry.families import LABELS
from gaqq.evaluation.held_out import held_out_predictions
from gaqq.evaluation.metrics import average_precision
from gaqq.evaluation.splits import Split
from gaqq.fitting.fitted import PREDICTOR

NEAR_HULL = 0.15  # eV/atom


def calibration(name: str, chance: pd.Series, right: pd.Series) -> None:
    bins = pd.cut(chance, [0, 0.1, 0.5, 0.7, 0.9, 1], include_lowest=True)
    table = pd.DataFrame({"predicted": chance, "right": right}).groupby(bins, observed=True)
    cells = [
        f"{part['predicted'].mean():.0%} -> {part['right'].mean():.0%} ({len(part)})" for _, part in table
    ]
    print(f"  {name}, predicted -> observed (rows): {'; '.join(cells)}")


def screened(path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    truth = pd.read_csv(path)
    return truth, Screener.bundled().screen(truth["formula"].tolist())


def half(path: Path) -> None:
    truth, ours = screened(path)
    distances, gaps = truth.filter(like="hull_distance_").to_numpy(), truth.filter(like="gap_").to_numpy()
    lowest = (np.arange(len(truth)), distances.argmin(axis=1))
    right = (
        ours["order_predicted"].str.split("-").str[1] == truth.filter(like="tetrahedral_").to_numpy()[lowest]
    )
    stable, called = pd.Series(distances[lowest] <= 0.05), ours["p_heusler"] >= 0.5
    made = truth["experiment"].str.startswith("Half Heusler")
    print(f"XYZ, {len(truth):,} rows: order right for {right.mean():.1%}")
    for name in ("p_heusler", "p_stable"):
        print(
            f"  {name}: average precision {average_precision(stable.to_numpy(), ours[name].to_numpy()):.3f}"
        )
    print(f"  at 0.5: precision {stable[called].mean():.2f}, recall {called[stable].mean():.2f}")
    print(f"  finds {called[made].mean():.0%} of the {made.sum()} that were made")
    low, high = (ours[f"heusler_hull_distance_{end}"] for end in ("low", "high"))
    held = ((low <= distances[lowest]) & (distances[lowest] <= high))[ours["heusler_source"] == "CHGNet"]
    print(f"  CHGNet's intervals of the hull distance held {held.mean():.0%} of {len(held)}")
    calibration("p_order", ours["p_order"], right)
    calibration("p_heusler", ours["p_heusler"], stable)
    near = (distances[lowest] <= NEAR_HULL) & ~np.isnan(gaps[lowest])
    for name, rows in (("all", near), ("without a DFT gap", near & (ours["heusler_source"] != "DFT"))):
        score = average_precision(gaps[lowest][rows] > 0.05, ours["p_gap"].to_numpy()[rows])
        print(f"  p_gap near the hull, {name}: average precision {score:.3f} ({rows.sum()} rows)")


def full(path: Path) -> None:
    truth, ours = screened(path)
    inverse, called = truth["order"] == "inverse", ours["prototype_predicted"] == "Xa"
    print(
        f"X₂YZ, {len(truth):,} rows: order right for {(inverse == called).mean():.1%}; "
        f"{called[inverse].sum()} of {inverse.sum()} inverse found"
    )
    calibration("p_order", ours["p_order"], inverse == called)
    tetragonal, noted = truth["cell"] == "tetragonal", ours["note"].str.contains("tetragonal")
    print(
        f"  tetragonal: {noted[tetragonal].sum()} of {tetragonal.sum()} noted, "
        f"and {noted[~tetragonal].sum()} others"
    )


def quaternary(path: Path) -> None:
    truth, ours = screened(path)
    pairs = [set(order.split("-")[::2]) for order in ours["order_predicted"]]
    rows = zip(pairs, truth["pair_1"], truth["pair_2"], strict=True)
    right = pd.Series([pair in (set(one.split("-")), set(other.split("-"))) for pair, one, other in rows])
    print(f"XX′YZ, {len(truth):,} rows: order right for {right.mean():.1%}")
    calibration("p_order", ours["p_order"], right)


def held_out() -> None:
    """The models that answer where nothing was computed, on a random fifth of the compositions."""
    for family in ("half", "quaternary"):
        split = Split.random(gap_dataset(family))
        found, test = held_out_predictions(split, PREDICTOR, False, None, 4), split.dataset.take(split.rows)
        score = average_precision(test.codes == 1, found.probabilities[:, 1])
        miss = np.abs(found.values - test.responses)[test.codes == 1].mean()
        print(
            f"{LABELS[family]} gaps: average precision {score:.3f}, base rate {test.codes.mean():.1%}; "
            f"MAE of true gaps {miss:.2f} eV",
            flush=True,
        )
    split = Split.random(order_dataset("quaternary"))
    found, test = held_out_predictions(split, PREDICTOR, False, None, 4), split.dataset.take(split.rows)
    ours, theirs = found.values[:, 0].reshape(-1, 3), test.responses[:, 0].reshape(-1, 3)
    lowest = (np.arange(len(ours)), ours.argmin(axis=1))
    score = average_precision(
        test.codes.reshape(-1, 3)[lowest] == 1, found.probabilities[:, 1].reshape(-1, 3)[lowest]
    )
    print(
        f"XX′YZ order model against CHGNet and DFT: "
        f"order right for {(lowest[1] == theirs.argmin(axis=1)).mean():.1%}, "
        f"MAE {np.abs(ours - theirs)[lowest].mean():.3f} eV/atom, average precision {score:.3f}"
    )


if __name__ == "__main__":
    threadpool_limits(1, "blas")
    if len(sys.argv) == 1:
        held_out()
    else:
        half(Path(sys.argv[1], "half_heusler_orders.csv"))
        full(Path(sys.argv[1], "full_heusler_orders.csv"))
        quaternary(Path(sys.argv[1], "quaternary_orders.csv"))
