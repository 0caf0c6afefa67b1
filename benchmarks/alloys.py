"""Errors and coverage on the bundled DFT entries that are alloys: python -m benchmarks.alloys

Each fifth of the entries is answered with constants fitted to the others, and with a hull that lacks
the entry itself. The baseline is the plain mean of the end members' DFT values.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from data.alloys import FOLDS, Entries, alloy_entries, fit_rule
from gaqq.alloys.mixing import bundled_rule
from gaqq.datasets.dataset import bundled_dataset
from gaqq.learn.calibrated import Prediction
from gaqq.oqmd.entries import computed
from gaqq.screening.alloying import Blend, as_prediction, consistent, mean_prediction
from gaqq.tables import STABLE_BELOW

HEADER = "Alloys | Entries | Enthalpy MAE | Plain mean | Covered | Hull distance MAE | Covered | Calls right"


def held_out(found: Entries) -> Prediction:
    """Every entry's enthalpy, hull distance and volume, from constants that were fitted without it."""
    outline, members = bundled_dataset("half").outline, found.members
    mean = mean_prediction(members, as_prediction(computed(members.compounds), outline))
    blend = Blend.of(members, found.compounds)
    result = mean.take(np.arange(len(found.compounds)))
    for fold in range(FOLDS):
        rows = found.folds == fold
        mixing = fit_rule(found, ~rows).estimate(found.terms)
        blended = replace(blend, mixing=mixing).added_to(mean, outline)
        result.put(rows, consistent(blended, outline).take(rows))
    return result


def scores(found: Entries, prediction: Prediction) -> pd.DataFrame:
    """A row an entry, whose means are the figures of HEADER."""
    truth = computed(found.compounds).to_numpy()
    misses = np.abs(prediction.values - truth)
    covered = (prediction.low <= truth) & (truth <= prediction.high)
    return pd.DataFrame(
        {
            "enthalpy": misses[:, 0],
            "plain": np.abs(found.mixing),
            "enthalpy covered": covered[:, 0],
            "hull": misses[:, 1],
            "hull covered": covered[:, 1],
            "right": prediction.codes == (truth[:, 1] <= STABLE_BELOW),
        }
    )


def main() -> None:
    found = alloy_entries()
    table = scores(found, held_out(found))
    groups = found.terms.groups
    measured = found.at_ratio & bundled_rule().estimate(found.terms).measured
    parts = {group: measured & (groups == group) for group in np.unique(groups[measured])}
    parts |= {
        "all of these": measured,
        "flagged as not measured": found.at_ratio & ~measured,
        "other ratios, never fitted": ~found.at_ratio,
    }
    print(f"| {HEADER} |\n|" + "---|" * (HEADER.count("|") + 1))
    for name, rows in parts.items():
        means = "{:.3f} | {:.3f} | {:.0%} | {:.3f} | {:.0%} | {:.0%}".format(*table[rows].mean())
        print(f"| {name} | {rows.sum():,} | {means} |")


if __name__ == "__main__":
    main()
