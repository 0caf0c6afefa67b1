"""Held-out accuracy on the bundled data beside gradient boosting: python -m benchmarks.accuracy [PART ...]

The parts are families, splits, curve, elements and pairs; by default, all. Each method sees the same split.
"""

import sys
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from gaqq.evaluation import boosting
from gaqq.evaluation.held_out import Split, joined, rival, validate
from gaqq.evaluation.metrics import Outcome, reliability, scores
from gaqq.materials.families import LABELS
from gaqq.screening.study import Study, example_study

COLUMNS = (
    "Held out | MAE | Average precision | Coverage | Among stable | Calibration gap | Boosting: MAE | "
    "Average precision"
)


def study_of(family: str) -> Study:
    """Without its mark as a bundled example, so that nothing comes from the cache."""
    study = example_study(family)
    return replace(study, outline=replace(study.outline, family=""))


def main_scores(outcome: Outcome) -> list[str]:
    found = scores(outcome, 1)
    return [f"{found['MAE']:.4f}", f"{found['Average precision']:.3f}"]


def row(name: str, split: Split, plain: bool = False) -> None:
    report(name, validate(split, plain), None if plain else rival(boosting.NAME, split))


def report(name: str, ours: Outcome, peer: Outcome | None = None) -> None:
    bins = reliability(ours, 1)
    cells = [
        name,
        f"{len(ours.truth):,}",
        *main_scores(ours),
        f"{ours.covered.mean():.1%}",
        f"{ours.covered[ours.true_codes == 1].mean():.1%}",
        f"{(bins['predicted'] - bins['observed']).abs().max():.3f}",
        *(main_scores(peer) if peer else ["", ""]),
    ]
    print("|", " | ".join(cells), "|", flush=True)


def families() -> None:
    for family, label in LABELS.items():
        row(label, Split.random(study_of(family)))
    row("X₂YZ, plain form", Split.random(study_of("full")), plain=True)


def splits() -> None:
    """One split has only about 120 rows in each middle bin, so its calibration gap is largely noise."""
    outcomes = [validate(Split.random(study_of("full"), seed)) for seed in range(3)]
    for seed, outcome in enumerate(outcomes):
        report(f"X₂YZ, split {seed}", outcome)
    report("X₂YZ, three splits pooled", joined(outcomes))


def curve() -> None:
    study = study_of("full")
    test = Split.random(study).rows
    pool = np.random.default_rng(0).permutation(np.setdiff1d(np.arange(len(study)), test))
    for size in (500, 2000, 8000):
        part = study.take(np.r_[test, pool[:size]])
        row(f"X₂YZ from {size:,} rows", Split("the same fifth held out", part, (np.arange(len(test)),)))


def elements() -> None:
    for symbol in ("Co", "Sn"):
        report(f"X₂YZ without {symbol}", validate(Split.without_element(study_of("full"), symbol)))


def pairs() -> None:
    for pair in (("Co", "Mn"), ("Li", "Mg")):
        report(
            f"XX′YZ without {'+'.join(pair)}", validate(Split.without_element(study_of("quaternary"), *pair))
        )


if __name__ == "__main__":
    threadpool_limits(1, "blas")
    parts = {part.__name__: part for part in (families, splits, curve, elements, pairs)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    print(f"| | {COLUMNS} |\n{'|---' * 9}|")
    for name in sys.argv[1:] or parts:
        parts[name]()
