"""Runs the paper's experiments, and writes report.md, results.csv and plots."""

import argparse
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from orangecontrib.rulelists.estimators import ClassyClassifier, RuleListClassifier

from .. import methods
from . import measure, published, report

QUICK_ROWS = 1_000
QUICK_SUPPORTS = (0.01, 0.05, 0.25)


def plan(quick):
    """Each experiment, its method's label, the method, and how many rounds of cross-validation it gets."""
    for gain in ("normalized", "absolute"):
        yield "gain", gain, methods.ours(ClassyClassifier(gain=gain)), 1 if quick else 10
    for support in QUICK_SUPPORTS if quick else published.SUPPORTS:
        yield "support", support, methods.ours(ClassyClassifier(min_support=support)), 1
    peers = {"Classy": methods.ours(ClassyClassifier()), "Rule List": methods.ours(RuleListClassifier())}
    peers |= {"CART": methods.cart, "SVM": methods.svm, "Orange Tree": methods.orange_tree}
    if not quick:
        peers |= {"CN2": methods.cn2} | ({"JRip": methods.jrip, "J48": methods.j48} if methods.has_weka() else {})
    for label, method in peers.items():
        yield "peers", label, method, 1


def run(name, table, folds, experiment, label, method, repeats):
    X, y = measure.split(table.groupby(table.columns[-1], observed=True).head(10))
    if experiment != "peers" or label in report.OURS:
        method(X.iloc[:, :2], y, X.iloc[:, :2], y.max() + 1)  # Loads the kernels, off the clock.
    row = {"experiment": experiment, "table": name, "method": label} | measure.cross_validate(
        method, table, folds, repeats
    )
    return row | ({"candidates": measure.count_candidates(table, label)} if experiment == "support" else {})


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="CSV tables with the class last (default: Orange's own)")
    parser.add_argument("--quick", action="store_true", help="3 folds, 1,000 rows a table, and no slow peers")
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: one for each core)")
    parser.add_argument("--out", type=Path, default=Path("benchmarks/results"))
    options = parser.parse_args(arguments)

    tables = measure.read_tables(options.folder)
    # The paper's tables came discretised. One with numeric columns only shares a name with them.
    comparable = [name for name, t in tables.items() if name in published.FIGURES and t.select_dtypes("number").empty]
    folds, protocol = 10, "Stratified 10-fold cross-validation: ten rounds for Classy's two gains, one for the rest."
    if options.quick:
        tables = {name: table.sample(min(len(table), QUICK_ROWS), random_state=0) for name, table in tables.items()}
        folds, protocol = (
            3,
            f"Quick mode: 3 folds on at most {QUICK_ROWS:,} rows. Not comparable with the paper's figures.",
        )
    tasks = [delayed(run)(name, table, folds, *step) for name, table in tables.items() for step in plan(options.quick)]
    options.out.mkdir(parents=True, exist_ok=True)
    rows = Parallel(options.jobs, return_as="generator_unordered")(tasks)
    results = pd.DataFrame(tqdm(rows, "Cross-validations", len(tasks))).sort_values(["experiment", "table"])
    results.to_csv(options.out / "results.csv", index=False)
    report.write(results, comparable, protocol, options.out)
    print(f"Wrote {options.out / 'report.md'}")


if __name__ == "__main__":
    main()
