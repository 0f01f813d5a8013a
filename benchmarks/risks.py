"""Whether stated risks hold outside clean data, whether warnings are rightly silent, and accuracy on tiny tables."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from Orange.data import Table, table_to_frame

from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier, ScorecardRegressor

from . import methods, reference
from .measuring import run_checks
from .scorecard import two_class_tables
from .tables import oranges_frame

ORANGES_TABLES = ("zoo", "iris", "titanic", "heart_disease", "housing", "brown-selected")
MANY_CLASSES = {"classification": ("drybeans", "pendigits"), "everyday": ("olive",), "small": ("fgl",)}


def split_in_two(table, seed):
    """The training and the test half. The target is whether a row is of the rarer class."""
    table = table.sample(frac=1, random_state=seed)
    X, labels = table.iloc[:, :-1], table.iloc[:, -1]
    y = (labels == labels.value_counts().idxmin()).to_numpy()
    is_training = reference.tool("protocol").folds(y, 2) == 0
    return X[is_training], y[is_training], X[~is_training], y[~is_training]


def print_ratios(title, ratios):
    by_table = pd.DataFrame(ratios, columns=["table", "model", "ratio"]).pivot_table("ratio", "table", "model")
    print(f"{title}: stated risk over the true rate\n{by_table.round(2)}\nMedian\n{by_table.median().round(3)}\n")


def undersampled():
    """Learns from up to 200 events and 200 others, weighted back to the true rate, and predicts the other half."""
    ratios = []
    for (name, table), seed in product(two_class_tables().items(), range(5)):
        X, y, new_X, new_y = split_in_two(table, seed)
        events, others = np.flatnonzero(y)[:200], np.flatnonzero(~y)[:200]
        rows = np.r_[events, others]
        weights = np.where(y[rows], y.mean() / len(events), (1 - y.mean()) / len(others)) * len(rows)
        for kind in (ScorecardClassifier, RuleListClassifier):
            stated = kind().fit(X.iloc[rows], y[rows], sample_weight=weights).predict_proba(new_X)[:, 1]
            ratios.append((name, kind.__name__, stated.mean() / new_y.mean()))
    print_ratios("Undersampled and weighted back", ratios)


def blanked():
    """Predicts the other half with the card's strongest column missing in every row."""
    ratios = []
    for (name, table), seed in product(two_class_tables().items(), range(5)):
        X, y, new_X, new_y = split_in_two(table, seed)
        card = ScorecardClassifier().fit(X, y)
        strongest = X.columns[card.feature_importances_.argmax()]
        stated = card.predict_proba(new_X.assign(**{strongest: np.nan}))[:, 1]
        ratios.append((name, "ScorecardClassifier", stated.mean() / new_y.mean()))
    print_ratios("The strongest column blank", ratios)


def all_tables():
    folders = sorted(path.name for path in (reference.FOLDER / "data").iterdir() if path.is_dir())
    for folder in folders:
        for name, table in reference.tool("protocol").suite(folder):
            yield f"{folder}/{name}", table, folder.endswith("regression")
    for name in ORANGES_TABLES:
        data = Table(name)
        yield name, table_to_frame(data), data.domain.has_continuous_class


def false_alarms():
    """Prints each warning about repeated rows, IDs or values that cannot be used."""
    n_tables = 0
    for name, table, is_numeric in all_tables():
        n_tables += 1
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            (ScorecardRegressor if is_numeric else ScorecardClassifier)().fit(table.iloc[:, :-1], table.iloc[:, -1])
        for message in (str(warning.message) for warning in caught):
            if any(words in message for words in ("repeated", "an ID", "cannot use")):
                print(f"{name} ({table.duplicated().mean():.0%} of its rows are copies): {message}")
    print(f"Checked {n_tables} tables.\n")


def tiny_tables():
    """Sixty sets of folds on `zoo` and `iris`, and small samples of the tables with many classes."""
    protocol = reference.tool("protocol")
    ways = {"Rule List": methods.ours(RuleListClassifier()), "Orange's Tree": methods.orange_tree}
    rows = []
    for name, (label, way), seed in product(("zoo", "iris"), ways.items(), range(60)):
        table = oranges_frame(name).sample(frac=1, random_state=seed)
        n_classes = table.iloc[:, -1].nunique()
        scores = protocol.cross_validate(lambda *parts: (way(*parts, n_classes).predicted, 0, 0), table)  # noqa: B023
        rows.append({"table": name, "learner": label, **scores})
    for suite, names in MANY_CLASSES.items():
        tables = dict(protocol.suite(suite))
        for name, (label, way), seed in product(names, ways.items(), range(10)):
            table = tables[name].sample(frac=1, random_state=seed)[:1500]
            classes, y = np.unique(table.iloc[:, -1].astype(str), return_inverse=True)
            predicted = way(table.iloc[:80, :-1], y[:80], table.iloc[80:, :-1], len(classes)).predicted
            rows.append({"table": "80 rows", "learner": label, **protocol.class_scores(y[80:], predicted)})
    by_learner = pd.DataFrame(rows).groupby(["table", "learner"])[["accuracy", "log_loss"]]
    print(by_learner.agg(["mean", "sem"]).round(4))


CHECKS = {"weights": undersampled, "missing": blanked, "warnings": false_alarms, "tiny": tiny_tables}

if __name__ == "__main__":
    run_checks(CHECKS, __doc__)
