"""Reading tables, and cross-validating one method on one of them."""

import warnings

import numpy as np
import pandas as pd
from Orange.data import Table, table_to_frame
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.model_selection import RepeatedStratifiedKFold

from orangecontrib.rulelists.core.learning.training import training_table as training
from orangecontrib.rulelists.core.runtime import compiling
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.core.table import frames
from orangecontrib.rulelists.core.table.outcomes import outcomes_of

from ..methods import UnfinishedError

SHIPPED = ("zoo", "iris", "titanic", "heart_disease")


def read_tables(folder):
    if folder is None:
        return {name: table_to_frame(Table(name)) for name in SHIPPED}
    paths = sorted([*folder.glob("*.csv"), *folder.glob("*.csv.gz")])
    if not paths:
        raise SystemExit(f"{folder} holds no .csv or .csv.gz file.")
    tables = {path.name.split(".")[0]: pd.read_csv(path, keep_default_na=False, na_values=[""]) for path in paths}
    return {name: table.dropna(subset=table.columns[-1]) for name, table in tables.items()}


def split(table):
    X = table.iloc[:, :-1]
    X = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category"))
    return X, np.unique(table.iloc[:, -1].astype(str), return_inverse=True)[1]


def weighted_auc(y, probabilities):
    if len(set(y)) < 2:
        return np.nan
    return sum(roc_auc_score(y == label, probabilities[:, label]) * np.mean(y == label) for label in set(y))


def cross_validate(method, table, folds, repeats):
    """Mean scores. Empty if the method cannot finish, or refuses the table as too large."""
    X, y = split(table)
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Rare classes are missing from some folds.
        for train, test in RepeatedStratifiedKFold(n_splits=folds, n_repeats=repeats, random_state=0).split(X, y):
            try:
                outcome = method(X.iloc[train], y[train], X, y.max() + 1)
            except (UnfinishedError, ValueError) as error:
                if isinstance(error, ValueError) and "candidate patterns" not in str(error):
                    raise
                return {}
            guessed, auc = outcome.predicted[test].argmax(axis=1), weighted_auc(y[test], outcome.predicted[test])
            rows.append(
                {
                    "accuracy": np.mean(guessed == y[test]),
                    "balanced_accuracy": balanced_accuracy_score(y[test], guessed),
                    "auc": auc,
                    "rules": outcome.rules,
                    "conditions": outcome.conditions,
                    "auc_gap": weighted_auc(y[train], outcome.predicted[train]) - auc,
                    "seconds": outcome.fit_seconds,
                    "compression": outcome.model.total_bits / outcome.model.empty_bits if outcome.model else np.nan,
                }
            )
    return pd.DataFrame(rows).mean().to_dict()


def count_candidates(table, min_support):
    """On the whole table, once redundant patterns are gone. NaN past Classy's limit."""
    X, y = split(table)
    with Job() as job:
        compiling.load(compiling.CLASSY, job)
        from orangecontrib.rulelists.core.learning.classy import items, patterns

        data = training.prepare(frames.raw_table(X), outcomes_of(frames.cells_of("y", pd.Series(y, dtype="category"))))
        try:
            return len(patterns.mine(items.find_items(data, 5, min_support, job), 4, job).counts)
        except ValueError:
            return np.nan
