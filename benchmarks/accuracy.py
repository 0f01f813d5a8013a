"""Cross-validated accuracy, size and fit time on the reference tables, with CART and a forest run live."""

import argparse
import warnings

import numpy as np
import pandas as pd
from tqdm import tqdm

from orangecontrib.rulelists.estimators import ClassyClassifier, RuleListClassifier, RuleListRegressor

from . import methods, reference
from .tables import planted

PEERS = {"CART": methods.cart, "Forest": methods.forest}
SUITES = {
    "classification": {
        "Rule List": methods.ours(RuleListClassifier()),
        "Rule List, concise": methods.ours(RuleListClassifier(concise=True)),
        **PEERS,
    },
    "paper": {"Rule List": methods.ours(RuleListClassifier()), "Classy": methods.ours(ClassyClassifier())},
    "regression": {"Rule List": methods.ours(RuleListRegressor()), **PEERS},
}


def measure(method, table, numeric):
    target, extras = table.iloc[:, -1], []

    def fold(X, y, new):
        outcome = method(X, y, new, 0 if numeric else target.nunique())
        extras.append({"fit_seconds": outcome.fit_seconds})
        if numeric and outcome.model:
            extras[-1]["coverage"] = target[new.index].between(*outcome.model.predict_interval(new).T).mean()
        return outcome.predicted, outcome.rules, outcome.conditions

    scores = reference.tool("protocol").cross_validate(fold, table, numeric)
    del scores["seconds"]
    return scores | pd.DataFrame(extras).mean().to_dict()


def report(suite):
    protocol = reference.tool("protocol")
    rows = [
        {"table": name, "method": label, **measure(method, table, suite == "regression")}
        for name, table in tqdm(list(protocol.suite(suite)), suite, disable=None)
        for label, method in SUITES[suite].items()
    ]
    results = pd.DataFrame(rows).set_index(["table", "method"])
    by_method = results.groupby("method", sort=False)
    summary = pd.DataFrame({label: protocol.summary(group) for label, group in by_method}).T
    summary["fit_seconds"] = by_method.fit_seconds.sum()
    if "Forest" in summary.index:
        summary["time / forest"] = summary.fit_seconds / summary.fit_seconds["Forest"]
    print(f"\n{suite}\n{results.round(3).to_string(na_rep='')}\n\n{summary.round(4).to_string(na_rep='')}")


def shuffled_labels(rounds=25):
    """How often there is a rule where there is nothing to find."""
    random = np.random.default_rng(0)
    for n_rows in (20, 100, 1000):
        found = []
        for suite, kind in (("classification", RuleListClassifier), ("regression", RuleListRegressor)):
            for _, table in reference.tool("protocol").suite(suite):
                for _ in range(rounds):
                    sample = table.sample(min(n_rows, len(table)), random_state=random)
                    X, y = sample.iloc[:, :-1], random.permutation(sample.iloc[:, -1])
                    found.append(len(kind().fit(X, y).rule_list_.rules) > 1)
        print(f"Shuffled, up to {n_rows} rows: the default rule alone in {1 - np.mean(found):.1%} of {len(found)} fits")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[*SUITES, "shuffled"])
    only = parser.parse_args().only
    warnings.simplefilter("ignore", UserWarning)
    for estimator in (RuleListClassifier(), ClassyClassifier()):  # Warms the kernels.
        estimator.fit(*planted(200)[:2])
    for name in SUITES:
        if only in (None, name):
            report(name)
    if only in (None, "shuffled"):
        shuffled_labels()
