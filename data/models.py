"""Fit the models that ship in data/models: python -m data.models [NAME ...], or make models.

A model that is up to date is skipped, so a stopped run goes on where it was. Name one to force it.
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data.studies import gap_study, order_study
from gaqq.evaluation.held_out import validate
from gaqq.materials.bundled import computed
from gaqq.materials.evidence import relaxed_compositions
from gaqq.materials.families import RATIOS
from gaqq.materials.orders import order_names, prototype_names
from gaqq.screening.fitting.fitted import FULL, FittedStudy, fit_study, fit_view
from gaqq.screening.fitting.training import known_example
from gaqq.screening.predicting.orders import all_orders
from gaqq.screening.predicting.phases import STABLE_PHASES
from gaqq.screening.storage import modelfile, prebuilt
from gaqq.screening.storage.archive import atomic
from gaqq.screening.study import example_study


def fitted(name: str) -> FittedStudy:
    """The model of this name, fitted afresh and not yet validated."""
    family, _, kind = name.partition("-")
    if not kind:
        return fit_study(example_study(family))
    study = order_study(family) if kind == "orders" else gap_study(family)
    predictor = fit_view(study, FULL, plain=False, borrow=False, grid=4)
    # These answer only where there is no evidence and are never tuned again, so they keep no rows.
    training = predictor.training
    assert training.known is not None
    training = replace(
        training,
        summary=training.summary.without_sample(),
        recipe=replace(training.recipe, out_of_fold=None),
        known=training.known.without_rows(),
        close=None,
        novel=None,
    )
    return FittedStudy({FULL: replace(predictor, training=training, fold_rules=())})


def stable_phases() -> pd.DataFrame:
    frames = []
    for family in RATIOS:
        compounds = relaxed_compositions(family)
        found = all_orders(compounds)
        chance = found.p_stable[np.arange(len(compounds)), found.likeliest]
        # Without DFT on its elements in this family, the potential's word alone is too little.
        supported = (known_example(family).novelty(compounds) == 0) | computed(compounds)[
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
    for name in forced or filter(prebuilt.is_stale, prebuilt.NAMES):
        start = time.perf_counter()
        model = fitted(name)
        if name in RATIOS:
            print(validate(model))
        with atomic(prebuilt.path_of(name)) as file:
            file.write(modelfile.dumps([model], made_from=prebuilt.fingerprint(name)))
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
    stable_phases().to_parquet(STABLE_PHASES, compression="zstd", index=False)


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(prebuilt.NAMES):
        sys.exit(f"{__doc__}\nThe names: {', '.join(prebuilt.NAMES)}")
    threadpool_limits(1, "blas")
    main(sys.argv[1:])
