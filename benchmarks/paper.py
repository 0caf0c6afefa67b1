"""Repeat the paper's simulations and case studies, and print our figures beside its own as Markdown.

    python -m benchmarks.paper [two] [four] [heusler] [genes] [--genes FILE] [--quick]

Every replication has a seed of its own, so a part gives the same figures alone or with the others.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.feature_selection import f_classif
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from gaqq import GAQQ, GAQQSearch
from gaqq.evaluation.rivals import RIVALS
from gaqq.evaluation.simulations import four_classes, two_classes
from gaqq.model.moments import Moments
from gaqq.model.search import default_grid
from gaqq.screening.fitting.predictor import fit
from gaqq.screening.study import study_of_frame

Data = tuple[np.ndarray, np.ndarray, np.ndarray]
Record = dict[str, Any]

TOL = 1e-3
MODELS = range(1, 6)
ZEROS = {"S1": 0.25, "S2": 0.75}
SLOW = {"ENET", "CL", "CHWE"}
MEASURES = {"ME": "Misclassified, %", "RMSPE": "RMSPE"}

# As the paper prints them: its GAQQ in Models 1 to 5, as (ME, RMSPE)...
PAPER_CELLS = {
    "p = 40, S1": ([2.92, 9.93, 17.7, 2.33, 2.67], [1.07, 1.21, 1.49, 1.02, 1.17]),
    "p = 40, S2": ([5.32, 4.52, 7.10, 6.28, 5.88], [1.07, 1.14, 1.37, 0.98, 1.09]),
    "p = 80, S1": ([0.10, 2.97, 2.22, 0.07, 3.53], [1.11, 1.26, 1.54, 1.11, 1.31]),
    "p = 80, S2": ([1.08, 10.6, 5.42, 0.57, 3.33], [1.02, 1.10, 1.39, 0.99, 1.11]),
    "p = 200, S1": ([0.22, 0.47, 0.20, 0.23, 0.05], [1.08, 1.27, 1.44, 1.06, 1.15]),
    "p = 200, S2": ([0.01, 1.10, 1.55, 0.02, 0.17], [1.01, 1.25, 1.43, 1.01, 1.15]),
    "p = 200": ([14.02, 25.36, 33.34, 17.11, 20.99], [0.99, 1.11, 1.27, 1.01, 1.39]),
}
# ...and each method's mean over the cells of a study.
PAPER_MEANS = {
    "two": {"GAQQ": (3.29, 1.180), "GLDA": (13.52, 1.844), "ENET": (25.01, 1.449), "CL": (6.38, 1.759)},
    "four": {"GAQQ": (22.16, 1.154), "GLDA": (48.59, 1.824), "WT": (31.01, 1.750), "CHWE": (21.99, 1.730)},
    "heusler": {"GAQQ": (10.49, 0.142), "GLDA": (27.27, 1.797), "ENET": (11.87, 0.317), "CL": (16.20, 1.046)},
    "genes": {"GAQQ": (15.77, 0.661), "GLDA": (21.90, 0.743), "WT": (24.80, 0.751), "CHWE": (18.10, 0.746)},
}


class Effort(NamedTuple):
    replications: int
    slow_replications: int
    splits: int


def errors(method: str, values: np.ndarray, classes: np.ndarray, test: Data) -> Record:
    _, y, z = test
    return {"method": method, "ME": 100 * np.mean(classes != z), "RMSPE": np.sqrt(np.mean((values - y) ** 2))}


def judge(method: str, model: Any, test: Data) -> Record:
    return errors(method, model.predict(test[0]), model.predict_class(test[0]), test)


def rivals(study: str, train: Data, test: Data, slow: bool = True) -> Iterator[Record]:
    for name in PAPER_MEANS[study]:
        if name in RIVALS and (slow or name not in SLOW):
            yield judge(name, RIVALS[name]().fit(*train), test)


def simulate(study: str, effort: Effort, seed: int) -> Iterator[Record]:
    settings = list(product((40, 80, 200), ZEROS)) if study == "two" else [(200, "")]
    runs = list(product(range(effort.replications), settings, MODELS))
    for run, (p, sparsity), model in tqdm(runs, desc=f"{study} classes"):
        rng = np.random.default_rng([seed, run, p, model, *sparsity.encode()])
        population = two_classes(model, p, ZEROS[sparsity], rng) if sparsity else four_classes(model, p, rng)
        train, test = population.sample(30, rng), population.sample(30, rng)
        # The densest rows of the default grid would take most of the run, and BIC seldom goes there.
        moments = Moments.of(np.column_stack(train[:2]), train[2], len(population.means))
        lambda1s = [value for value in default_grid(moments, 8)[0] if value > 0.08 * p / moments.n]
        records = [
            judge("GAQQ", GAQQSearch(lambda1s=lambda1s, cv=None, tol=TOL, n_jobs=1).fit(*train), test),
            *rivals(study, train, test, slow=run < effort.slow_replications),
            errors("True parameters", *population.bayes(test[0]), test),
        ]
        where = {"setting": f"p = {p}, {sparsity}".rstrip(", "), "model": model, "run": run}
        yield from (where | record for record in records)


def case_study(
    study: str, data: Data, train_rows: np.ndarray, test_rows: np.ndarray, cv: bool
) -> Iterator[Record]:
    """One split of real data: GAQQ by BIC and, with `cv`, by cross-validation, and the rivals."""
    X, y, z = data
    classes, codes = np.unique(z[train_rows], return_inverse=True)
    redundant = Moments.of(X[train_rows], codes, len(classes)).redundant(0)
    X = np.delete(X, list(redundant), axis=1)
    train, test = ((X[rows], y[rows], z[rows]) for rows in (train_rows, test_rows))
    search = GAQQSearch("cv" if cv else "bic", grid_size=6, cv=5 * cv, tol=TOL, n_jobs=1).fit(*train)
    by_bic = search.results_.sort_values(["converged", "bic"], ascending=[False, True]).iloc[0]
    yield judge("GAQQ", GAQQ(by_bic["lambda1"], by_bic["lambda2"], tol=TOL).fit(*train), test)
    if cv:
        yield judge("GAQQ by cross-validation", search, test)
    yield from rivals(study, train, test)


def heusler(effort: Effort, seed: int) -> Iterator[Record]:
    frame = pd.read_csv(Path(__file__).parent.parent / "data" / "heusler_300.csv")
    given = ["formula", "enthalpy", "hull_distance"]
    study = study_of_frame(frame[given])
    X, y, z = frame.drop(columns=given).to_numpy(), study.responses[:, 0], study.codes
    for run in tqdm(range(effort.splits), desc="Heusler"):
        train, test = np.split(np.random.default_rng([seed, run]).permutation(len(frame)), [200])
        ours = fit(study.take(train)).predict_study(study.take(test))
        records = [
            *case_study("heusler", (X, y, z), train, test, cv=run < effort.slow_replications),
            errors("GAQQ with our descriptors", ours.values[:, 0], ours.codes, (X[test], y[test], z[test])),
        ]
        yield from ({"setting": "", "model": 0, "run": run} | record for record in records)


def genes(path: Path, effort: Effort, seed: int) -> Iterator[Record]:
    frame = pd.read_csv(path)
    z, levels = frame.iloc[:, 0].to_numpy(), frame.iloc[:, 1:].to_numpy(dtype=float)
    top = levels[:, np.argsort(-f_classif(levels, z)[0])[:101]]
    for run in tqdm(range(effort.splits), desc="genes"):
        rng = np.random.default_rng([seed, run])
        response = rng.integers(top.shape[1])
        train, test = np.split(rng.permutation(len(z)), [67])
        data = np.delete(top, response, axis=1), top[:, response], z
        records = case_study("genes", data, train, test, cv=run < effort.slow_replications)
        yield from ({"setting": "", "model": 0, "run": run} | record for record in records)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    print("", *(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]), sep="\n")


def figure(measure: str, mean: float, error: float | None = None) -> str:
    digits = 2 if measure == "ME" else 3
    return f"{mean:.{digits}f}" + ("" if error is None else f" ({error:.{digits}f})")


def report_means(study: str, records: pd.DataFrame) -> None:
    rows = []
    for method, own in records.groupby("method", sort=False):
        by_run = own.groupby("run")[list(MEASURES)].mean()
        published = PAPER_MEANS[study].get(str(method))
        row = [str(method), str(len(by_run))]
        for i, measure in enumerate(MEASURES):
            row.append(figure(measure, by_run[measure].mean(), by_run[measure].sem()))
            row.append(figure(measure, published[i]) if published else "")
        rows.append(row)
    print_table(["Method", "Runs", MEASURES["ME"], "Paper", MEASURES["RMSPE"], "Paper"], rows)


def report_cells(records: pd.DataFrame) -> None:
    """GAQQ's figure and the paper's in each cell, and the rivals ahead by two paired standard errors."""
    for i, (measure, title) in enumerate(MEASURES.items()):
        rows = []
        for setting, in_setting in records.groupby("setting", sort=False):
            rows.append([str(setting)])
            for model, published in zip(MODELS, PAPER_CELLS[str(setting)][i], strict=True):
                runs = in_setting[in_setting["model"] == model].pivot(
                    index="run", columns="method", values=measure
                )
                lead = runs.filter(list(RIVALS)).rsub(runs["GAQQ"], axis=0)
                winners = "".join(f" **{name}**" for name in lead.columns[lead.mean() > 2 * lead.sem()])
                ours = figure(measure, runs["GAQQ"].mean(), runs["GAQQ"].sem())
                rows[-1].append(f"{ours} / {published:.2f}{winners}")
        print_table([title, *(f"Model {model}" for model in MODELS)], rows)


def report_without_model_5(records: pd.DataFrame) -> None:
    """Our Model 5 is easier than the paper's, whose recipe is incomplete, and would flatter the mean."""
    own = records[(records["method"] == "GAQQ") & (records["model"] < 5)]
    row = ["GAQQ"]
    for i, measure in enumerate(MEASURES):
        by_run = own.groupby("run")[measure].mean()
        published = np.mean([PAPER_CELLS[setting][i][:4] for setting in own["setting"].unique()])
        row += [figure(measure, by_run.mean(), by_run.sem()), figure(measure, float(published))]
    print_table(["Models 1 to 4", MEASURES["ME"], "Paper", MEASURES["RMSPE"], "Paper"], [row])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="two, four, heusler or genes; by default all")
    parser.add_argument(
        "--genes", type=Path, help="CSV with the diagnosis first, then a column for each gene"
    )
    parser.add_argument("--quick", action="store_true", help="two replications of everything")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, help="folder for each replication's errors, as CSV")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PAPER_MEANS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if args.genes and not args.genes.is_file():
        parser.error(f"{args.genes} is not a file")
    effort = Effort(2, 2, 2) if args.quick else Effort(100, 10, 50)
    studies = {
        "two": simulate("two", effort, args.seed),
        "four": simulate("four", effort, args.seed),
        "heusler": heusler(effort, args.seed),
        "genes": genes(args.genes, effort, args.seed),
    }
    for study in args.parts or studies:
        if study == "genes" and not args.genes:
            print("\nThe gene study is skipped. Give its table with --genes; see docs/reproduction.md.")
            continue
        with threadpool_limits(1):
            records = pd.DataFrame(studies[study])
        if args.output:
            args.output.mkdir(parents=True, exist_ok=True)
            records.to_csv(args.output / f"{study}.csv", index=False)
        print(f"\n## {study}")
        report_means(study, records)
        if study in ("two", "four"):
            report_cells(records)
            report_without_model_5(records)


if __name__ == "__main__":
    main()
