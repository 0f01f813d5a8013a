"""Cross-validated accuracy, size, steadiness and fit time on the reference tables, with the peers run live."""

import argparse
import warnings
from itertools import combinations, product

import numpy as np
import pandas as pd
from tqdm import tqdm

from orangecontrib.rulelists.estimators import (
    ClassyClassifier,
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)

from . import methods, reference
from .tables import oranges_frame, planted

PEERS = {"CART": methods.cart, "Forest": methods.forest, "Linear": methods.linear}
OURS = {"Rule List": methods.ours(RuleListClassifier())}
CLASSES = {
    "Scorecard": methods.ours(ScorecardClassifier()),
    **OURS,
    "Rule List, concise": methods.ours(RuleListClassifier(concise=True)),
    "Rule List, detailed": methods.ours(RuleListClassifier(detailed=True)),
    **PEERS,
}
NUMBERS = {
    "Scorecard": methods.ours(ScorecardRegressor()),
    "Rule List": methods.ours(RuleListRegressor()),
    "Rule List, detailed": methods.ours(RuleListRegressor(detailed=True)),
    **PEERS,
}
SUITES = {
    "everyday": CLASSES,
    "everyday-regression": NUMBERS,
    "small": {"Scorecard, min_items=12": methods.ours(ScorecardClassifier(min_items=12)), **CLASSES},
    "classification": CLASSES,
    "regression": NUMBERS,
    "paper": {**OURS, "Classy": methods.ours(ClassyClassifier()), "Forest": methods.forest},
}
INTERVAL_TABLES = ("adult", "magic", "wa_churn", "lending_club", "arrests", "credit_data")


def steadiness(models):
    """The share of their conditions, as they print, that two of the models have in common on average."""
    found = [{condition.text for condition in model.conditions} for model in models]
    return np.mean([2 * len(a & b) / max(len(a) + len(b), 1) for a, b in combinations(found, 2)])


def measure(method, table, numeric):
    target, extras, models = table.iloc[:, -1], [], []

    def fold(X, y, new):
        outcome = method(X, y, new, 0 if numeric else target.nunique())
        extras.append({"fit_seconds": outcome.fit_seconds})
        if outcome.model:
            extras[-1]["longest"] = outcome.rules
            models.append(outcome.model)
        if not numeric and hasattr(outcome.model, "rules"):
            rules = zip(outcome.model.rules, outcome.model.predicted, strict=True)
            extras[-1]["against counts"] = any(rule.counts[label] < max(rule.counts) for rule, label in rules)
        if numeric and outcome.model:
            extras[-1]["coverage"] = target[new.index].between(*outcome.model.predict_interval(new).T).mean()
        return outcome.predicted, outcome.rules, outcome.conditions

    scores = reference.tool("protocol").cross_validate(fold, table, numeric)
    del scores["seconds"]
    if models:
        scores["steadiness"] = steadiness(models)
    return (
        scores
        | pd.DataFrame(extras).agg(lambda column: column.max() if column.name == "longest" else column.mean()).to_dict()
    )


def report(suite, left_out):
    protocol = reference.tool("protocol")
    rows = [
        {"table": name, "method": label, **measure(method, table, suite.endswith("regression"))}
        for name, table in tqdm(list(protocol.suite(suite)), suite, disable=None)
        for label, method in SUITES[suite].items()
        if label not in left_out
    ]
    results = pd.DataFrame(rows).set_index(["table", "method"])
    by_method = results.groupby("method", sort=False)
    summary = pd.DataFrame({label: protocol.summary(group) for label, group in by_method}).T
    summary["steadiness"] = by_method.steadiness.mean()
    summary["fit_seconds"] = by_method.fit_seconds.sum()
    if "against counts" in results:
        summary["against counts"] = by_method["against counts"].mean()
    summary["longest"] = by_method.longest.max()
    if "Forest" in summary.index:
        summary["time / forest"] = summary.fit_seconds / summary.fit_seconds["Forest"]
    print(f"\n{suite}\n{results.round(3).to_string(na_rep='')}\n\n{summary.round(4).to_string(na_rep='')}")


def shuffled_labels(rounds=10):
    """How often there is a rule where there is nothing to find."""
    random = np.random.default_rng(0)
    for n_rows, detailed in product((20, 100, 1000), (False, True)):
        found = []
        for suite, kind in (
            ("everyday", RuleListClassifier),
            ("classification", RuleListClassifier),
            ("regression", RuleListRegressor),
        ):
            for _, table in reference.tool("protocol").suite(suite):
                for _ in range(rounds):
                    sample = table.sample(min(n_rows, len(table)), random_state=random)
                    X, y = sample.iloc[:, :-1], random.permutation(sample.iloc[:, -1])
                    found.append(len(kind(detailed=detailed).fit(X, y).rule_list_.rules) > 1)
        print(f"Shuffled, up to {n_rows} rows, {detailed=}: no rule in {1 - np.mean(found):.1%} of {len(found)} fits")


def oranges_tables():
    rows = {
        (name, label): measure(method, oranges_frame(name).reset_index(drop=True), False)
        for name in ("heart_disease", "titanic", "zoo", "iris")
        for label, method in (OURS | {"Orange's Tree": methods.orange_tree}).items()
    }
    print(pd.DataFrame(rows).T.round(4).to_string(na_rep=""))


def honesty():
    """Learns on a few rows, and compares each rule's stated probability with its rate among the many others."""
    protocol, rows = reference.tool("protocol"), []
    tables = dict(protocol.suite("classification")) | dict(protocol.suite("everyday"))
    for name, n_rows, seed in product(INTERVAL_TABLES, (300, 1000), range(5)):
        table = tables[name].sample(frac=1, random_state=seed)
        X, y = table.iloc[:, :-1], table.iloc[:, -1].astype(str).to_numpy()
        rules = RuleListClassifier().fit(X[:n_rows], y[:n_rows]).rule_list_
        taken = rules.apply(X[n_rows:])
        for index, rule in enumerate(rules.rules):
            if len(others := y[n_rows:][taken == index]) >= 300:
                predicted = rules.classes[rules.predicted[index]]
                real, (low, high) = np.mean(others == predicted), rules.probability_intervals(predicted)[index]
                rows.append((low <= real <= high, max(rule.probabilities) - real, high - low))
    held, excess, width = np.mean(rows, axis=0)
    print(f"Of {len(rows)} intervals, {held:.1%} hold the rate. Stated minus real {excess:+.3f}, width {width:.3f}")


def falling_lists():
    """On the everyday tables of two classes, for the rarer one."""
    rows = {}
    for name, table in reference.tool("protocol").suite("everyday"):
        shares = table.iloc[:, -1].astype(str).value_counts().sort_index()
        if len(shares) == 2:
            ways = OURS | {"falling": methods.ours(RuleListClassifier(target_class=int(shares.argmin())))}
            rows[name] = {label: measure(method, table, False)["auc"] for label, method in ways.items()}
    print(f"AUC\n{pd.DataFrame(rows).T.round(3)}\n{pd.DataFrame(rows).T.mean().round(4).to_string()}")


def column_order():
    tables = [table for _, table in reference.tool("protocol").suite("everyday")]
    tables.append(oranges_frame("heart_disease"))
    n_changed = 0
    for table in tables:
        X, y = table.iloc[:, :-1], table.iloc[:, -1]
        forward, backward = (RuleListClassifier().fit(cells, y).predict_proba(cells) for cells in (X, X.iloc[:, ::-1]))
        n_changed += np.count_nonzero((forward != backward).any(axis=1))
    print(f"Reversing the columns of {len(tables)} tables changes the probabilities of {n_changed} rows")


CHECKS = {
    "orange": oranges_tables,
    "honesty": honesty,
    "falling": falling_lists,
    "shuffled": shuffled_labels,
    "order": column_order,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*SUITES, *CHECKS], default=[*SUITES, *CHECKS])
    parser.add_argument("--without", nargs="+", choices=[*CLASSES, "Classy"], default=[], help="methods to leave out")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for estimator in (RuleListClassifier(), ClassyClassifier()):  # Warms the kernels.
        estimator.fit(*planted(200)[:2])
    for part in arguments.only:
        if part in SUITES:
            report(part, arguments.without)
        else:
            CHECKS[part]()
