"""Fit the models that ship in data/models: python -m data.models [NAME ...], or make models.

A model that is up to date is skipped, so a stopped run goes on where it was. Name one to force it.
"""

import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data import stamps
from data.studies import gap_dataset, order_dataset, paper_split
from gaqq import modelfile
from gaqq.atomic import atomic
from gaqq.bundled import shipped
from gaqq.bundled.evidence import relaxed_compositions
from gaqq.bundled.orders import all_orders
from gaqq.bundled.phases import STABLE_PHASES
from gaqq.chemistry.families import RATIOS
from gaqq.chemistry.orders import order_names, prototype_names
from gaqq.datasets.dataset import Dataset, bundled_dataset
from gaqq.descriptors.domain import bundled_domain
from gaqq.evaluation.held_out import truth_of, validate
from gaqq.fitting.fitted import PREDICTOR, READABLE, FittedStudy, fit_study, fit_view
from gaqq.learn.penalties import GRID_SIZE
from gaqq.oqmd.entries import computed

STAMPED = [name for name in shipped.NAMES if not name.endswith("-orders")]


def dataset_of(name: str) -> Dataset:
    """The rows that the model of this name is fitted to."""
    family, _, kind = name.partition("-")
    if not kind:
        return bundled_dataset(family)
    return order_dataset(family) if kind == "orders" else gap_dataset(family)


def fitted(name: str, dataset: Dataset, grid: int = GRID_SIZE) -> FittedStudy:
    """The model of this name, fitted afresh to these rows and not yet validated."""
    if name in RATIOS:
        return fit_study(dataset, grid=grid)
    predictor = fit_view(dataset, PREDICTOR, plain=False, lender=None, grid=4)
    # These answer only where there is no evidence and are never tuned again, so they keep no rows.
    slim = replace(
        predictor,
        summary=replace(
            predictor.summary.without_sample(),
            out_of_domain=None,
        ),
        features=replace(predictor.features, out_of_fold=None),
        domain=predictor.domain and predictor.domain.without_rows(),
        fold_calibrated=(),
    )
    return FittedStudy({PREDICTOR: slim})


def paper_study() -> FittedStudy:
    """The study that Tune and Structure open on: the readable model alone, at the lowest BIC, and scored."""
    split = paper_split()
    [(train, test)] = split.parts()
    model = fit_view(train, READABLE, plain=True, lender=None).at_lowest_bic()
    held_out = {READABLE: model.predict(test)}
    return FittedStudy({READABLE: model}, READABLE, True, held_out=held_out, held_out_truth=truth_of(split))


def stamp(name: str) -> stamps.Stamp:
    """What today's code and data give for this model."""
    grid = GRID_SIZE if name == "full" else 3  # the search is the slow part, and is the same in every family
    return stamps.stamp_of(name, dataset_of(name), partial(fitted, name, grid=grid))


def why_stale(name: str) -> list[str]:
    """What has changed since the model was fitted; nothing if it is up to date."""
    if not shipped.path_of(name).is_file():
        return ["its file is missing"]
    return stamps.differences(stamps.stored().get(name, {}), stamp(name)) if name in STAMPED else []


def stable_phases() -> pd.DataFrame:
    frames = []
    for family in RATIOS:
        compounds = relaxed_compositions(family)
        found = all_orders(compounds)
        chance = found.p_stable[np.arange(len(compounds)), found.likeliest]
        # Without DFT on its elements in this family, the potential's word alone is too little.
        supported = (bundled_domain(family).novelty(compounds) == 0) | computed(compounds)[
            "enthalpy"
        ].notna().to_numpy()
        chosen = (chance >= 0.5) & supported
        stable, orders = compounds.take(chosen), found.likeliest[chosen]
        columns = {
            "formula": stable.names(),
            "family": family,
            "order": order_names(stable, orders),
            "prototype": prototype_names(stable, orders),
            "p_heusler": chance[chosen].round(4),
            "computed": computed(stable)["enthalpy"].notna(),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def main(forced: list[str]) -> None:
    shipped.path_of(shipped.PAPER_STUDY).write_bytes(modelfile.dumps([paper_study()]))  # it takes a second
    for name in forced or filter(why_stale, shipped.NAMES):
        start = time.perf_counter()
        model = fitted(name, dataset_of(name))
        if name in RATIOS:
            print(validate(model))
        with atomic(shipped.path_of(name)) as file:
            file.write(modelfile.dumps([model]))
        if name in STAMPED:
            stamps.store(name, stamp(name))
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
    stable_phases().to_parquet(STABLE_PHASES, compression="zstd", index=False)


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(shipped.NAMES):
        sys.exit(f"{__doc__}\nThe names: {', '.join(shipped.NAMES)}")
    threadpool_limits(1, "blas")
    main(sys.argv[1:])
