"""The scorecard's own checks: small cards against Orange's Scoring Sheet, intervals and shuffled labels.

`benchmarks.accuracy` has its accuracy and steadiness at the defaults, and `benchmarks.shapes` its time on a long table.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd

from orangecontrib.rulelists.estimators import ScorecardClassifier, ScorecardRegressor

from . import methods, reference
from .accuracy import INTERVAL_TABLES, measure
from .tables import planted


def two_class_tables():
    return {
        name: table for name, table in reference.tool("protocol").suite("everyday") if table.iloc[:, -1].nunique() == 2
    }


def compare(ways):
    # They take turns on each table, so that a noisy spell hits them alike.
    by_table = [
        {label: measure(way, table, False) for label, way in ways.items()} for table in two_class_tables().values()
    ]
    for label in ways:
        results = pd.DataFrame([measured[label] for measured in by_table])
        summary = reference.tool("protocol").summary(results)
        figures = ", ".join(f"{name} {summary[name]:.4f}" for name in ("auc", "log_loss", "conditions"))
        print(f"{label}: {figures}, summed fit time {results.fit_seconds.sum():.2f} s")


def small_cards():
    compare({f"max_items={size}": methods.ours(ScorecardClassifier(size)) for size in (5, 10)})


def scoring_sheet():
    compare({"Scorecard": methods.ours(ScorecardClassifier()), "Scoring Sheet": methods.scoring_sheet})


def intervals():
    """Learns on a few rows. For each fifth of the others by total, compares the mean interval with their real rate."""
    protocol, rows = reference.tool("protocol"), []
    tables = dict(protocol.suite("classification")) | dict(protocol.suite("everyday"))
    for name, n_rows, seed in product(INTERVAL_TABLES, (300, 1000), range(5)):
        table = tables[name].sample(frac=1, random_state=seed)
        X, y = table.iloc[:, :-1], table.iloc[:, -1].astype(str).to_numpy()
        card = ScorecardClassifier().fit(X[:n_rows], y[:n_rows]).scorecard_
        others, is_in_class = X[n_rows:], y[n_rows:] == card.points_class
        ends = card.predict_interval(others)
        for fifth, members in enumerate(np.array_split(np.argsort(card.totals(others), kind="stable"), 5), 1):
            low, high = ends[members].mean(axis=0)
            rows.append((n_rows, fifth, low <= is_in_class[members].mean() <= high, high - low))
    results = pd.DataFrame(rows, columns=["rows", "fifth", "held", "width"])
    print(f"95% intervals\n{results.pivot_table('held', 'rows', 'fifth').round(2)}")
    print(f"Of {len(results)}, {results.held.mean():.1%} hold the rate, at a mean width of {results.width.mean():.3f}")


def shuffled_labels(rounds=5):
    random = np.random.default_rng(0)
    suites = {"everyday": ScorecardClassifier, "classification": ScorecardClassifier, "regression": ScorecardRegressor}
    tables = [(table, kind) for suite, kind in suites.items() for _, table in reference.tool("protocol").suite(suite)]
    for n_rows in (20, 100, 1000):
        empty = []
        for (table, kind), _ in product(tables, range(rounds)):
            sample = table.sample(min(n_rows, len(table)), random_state=random)
            empty.append(not kind().fit(sample.iloc[:, :-1], random.permutation(sample.iloc[:, -1])).scorecard_.items)
        print(f"Shuffled, up to {n_rows} rows: an empty card in {np.mean(empty):.1%} of {len(empty)} fits")


CHECKS = {
    "small": small_cards,
    "intervals": intervals,
    "shuffled": shuffled_labels,
    "sheet": scoring_sheet,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CHECKS, default=list(CHECKS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    ScorecardClassifier().fit(*planted(200)[:2])  # Warms the kernels.
    for check in arguments.only:
        CHECKS[check]()
