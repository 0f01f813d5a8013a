"""The learners under test and their peers.

Each takes training features, a target (class codes or numbers) and new rows, and returns an `Outcome`.
"""

import re
import shutil
import subprocess
import tempfile
import warnings
from os import environ
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from Orange.classification import CN2Learner, ScoringSheetLearner, TreeLearner
from sklearn.base import clone, is_regressor
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from .tables import to_orange

CN2_MOST_CELLS = 12_000
SVM_MOST_ROWS = 4_000
WEKA_SECONDS = 60
WEKA_JAR = Path(environ.get("WEKA_JAR", "/usr/share/java/weka.jar"))


class Outcome(NamedTuple):
    predicted: np.ndarray  # Numbers, or a probability for each class code.
    fit_seconds: float
    rules: float = np.nan  # With the default rule; for a tree, its leaves; for a card, its items.
    conditions: float = np.nan  # For a tree, summed over the paths to its leaves.
    model: object = None


class UnfinishedError(Exception):
    """A peer that cannot do this table in reasonable time."""


def timed(work, *arguments):
    start = perf_counter()
    result = work(*arguments)
    return result, perf_counter() - start


def _widened(probabilities, classes, n_classes):
    """A fold may lack a rare class."""
    full = np.zeros((len(probabilities), n_classes))
    full[:, classes] = probabilities
    return full


def _predicted(fitted, new, n_classes):
    return (
        fitted.predict(new) if is_regressor(fitted) else _widened(fitted.predict_proba(new), fitted.classes_, n_classes)
    )


def _one_hot(X, new):
    both = pd.get_dummies(pd.concat([X, new])).to_numpy(float)
    return both[: len(X)], both[len(X) :]


def ours(estimator):
    def method(X, y, new, n_classes):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            fitted, seconds = timed(clone(estimator).fit, X, y)
        model = fitted.scorecard_ if hasattr(fitted, "scorecard_") else fitted.rule_list_
        size = len(model.items if hasattr(model, "items") else model.rules)
        return Outcome(_predicted(fitted, new, n_classes), seconds, size, model.n_conditions, model)

    return method


def forest(X, y, new, n_classes):
    X, new = _one_hot(X, new)
    kind = RandomForestClassifier if n_classes else RandomForestRegressor
    fitted, seconds = timed(kind(100, n_jobs=-1, random_state=0).fit, X, y)
    return Outcome(_predicted(fitted, new, n_classes), seconds)


def linear(X, y, new, n_classes):
    """Logistic or ridge regression on standardised one-hot columns, with gaps filled by the mean."""
    X, new = _one_hot(X, new)
    last = LogisticRegression(max_iter=1000) if n_classes else RidgeCV(np.logspace(-2, 4, 13))
    fitted, seconds = timed(make_pipeline(SimpleImputer(), StandardScaler(), last).fit, X, y)
    return Outcome(_predicted(fitted, new, n_classes), seconds)


def cart(X, y, new, n_classes):
    """Leaf count and leaf size tuned by an inner 3-fold search; Laplace-smoothed leaves."""
    X, new = _one_hot(X, new)

    def grown(setting, rows):
        limits = {"max_leaf_nodes": setting[0], "min_samples_leaf": setting[1], "random_state": 0}
        tree = DecisionTreeClassifier(criterion="entropy", **limits) if n_classes else DecisionTreeRegressor(**limits)
        tree.fit(X[rows], y[rows])
        if not n_classes:
            return tree, tree.predict
        counts = np.ones((tree.tree_.node_count, n_classes))
        np.add.at(counts, (tree.apply(X[rows]), y[rows]), 1)
        return tree, lambda table: (counts / counts.sum(axis=1, keepdims=True))[tree.apply(table)]

    def loss(setting):
        total = 0
        for train, test in KFold(3, shuffle=True, random_state=0).split(X):
            p = grown(setting, train)[1](X[test])
            total += -np.log(p[np.arange(len(test)), y[test]]).sum() if n_classes else ((p - y[test]) ** 2).sum()
        return total

    settings = [(leaves, size) for leaves in (4, 8, 16, 32, 64, 128, 512) for size in (1, 5, 20)]
    (tree, predict), seconds = timed(lambda: grown(min(settings, key=loss), slice(None)))
    depths = tree.tree_.compute_node_depths()[tree.tree_.children_left < 0] - 1
    return Outcome(predict(new), seconds, len(depths), depths.sum())


def svm(X, y, new, n_classes):
    """An RBF kernel at scikit-learn's defaults, on a sample of the rows, since its time grows with their square."""
    X, new = _one_hot(X, new)
    fill = np.nan_to_num(pd.DataFrame(X).mean().to_numpy())
    rows = np.random.default_rng(0).permutation(len(X))[:SVM_MOST_ROWS]
    rows = rows[np.bincount(y[rows])[y[rows]] >= 3]  # Calibration needs each class in each of its folds.
    model = make_pipeline(StandardScaler(), CalibratedClassifierCV(SVC(), cv=3, ensemble=False))
    fitted, seconds = timed(model.fit, np.where(np.isnan(X), fill, X)[rows], y[rows])
    return Outcome(_predicted(fitted, np.where(np.isnan(new), fill, new), n_classes), seconds)


def _as_orange(X, y, new, n_classes):
    labels = pd.Categorical.from_codes(np.append(y, np.zeros(len(new), int)), range(n_classes))
    table = to_orange(pd.concat([X, new]), pd.Series(labels, name="(class)"))
    return table[: len(X)], table[len(X) :]


def orange_tree(*task):
    train, new = _as_orange(*task)
    model, seconds = timed(TreeLearner(), train)

    def depths(node, depth):
        below = [d for child in node.children if child for d in depths(child, depth + 1)]
        return below or [depth]

    leaves = depths(model.root, 0)
    return Outcome(model(new, model.Probs), seconds, len(leaves), sum(leaves))


def scoring_sheet(*task):
    """Orange's own, at its default of five parameters. It takes only two classes."""
    train, new = _as_orange(*task)
    model, seconds = timed(ScoringSheetLearner(), train)
    return Outcome(model(new, model.Probs), seconds, 5, 5)


def cn2(*task):
    if task[0].size > CN2_MOST_CELLS:
        raise UnfinishedError
    train, new = _as_orange(*task)
    model, seconds = timed(CN2Learner(), train)
    return Outcome(model(new, model.Probs), seconds, len(model.rule_list), sum(r.length for r in model.rule_list))


def has_weka():
    return WEKA_JAR.is_file() and shutil.which("java") is not None


def _write_arff(table, path):
    """Columns and values go by number, so that no name needs quoting."""
    lines = ["@relation table"]
    for j, variable in enumerate(table.domain.variables):
        kind = (
            "{" + ",".join(map(str, range(max(len(variable.values), 1)))) + "}" if variable.is_discrete else "numeric"
        )
        lines.append(f"@attribute a{j} {kind}")
    rows = (",".join(f"{cell:.17g}" for cell in row) for row in np.column_stack([table.X, table.Y]).tolist())
    path.write_text("\n".join([*lines, "@data", *rows]).replace("nan", "?"))


def _weka(classifier, count_conditions):
    def java(*arguments):
        command = [
            "java",
            "-Duser.language=en",
            "-cp",
            str(WEKA_JAR),
            f"weka.classifiers.{classifier}",
            *map(str, arguments),
        ]
        try:
            return subprocess.run(command, capture_output=True, text=True, check=True, timeout=WEKA_SECONDS).stdout
        except subprocess.TimeoutExpired:
            raise UnfinishedError from None

    def method(*task):
        with tempfile.TemporaryDirectory() as folder:
            train, new, model = (Path(folder, name) for name in ("train.arff", "new.arff", "model"))
            for table, path in zip(_as_orange(*task), (train, new), strict=True):
                _write_arff(table, path)
            description, seconds = timed(java, "-t", train, "-d", model, "-no-cv")
            listing = java("-l", model, "-T", new, "-p", 0, "-distribution")
        rows = [line.split()[-1] for line in listing.splitlines() if re.match(r"\s*\d+ ", line)]
        probabilities = np.array([row.replace("*", "").split(",") for row in rows], float)
        sizes = count_conditions(description.splitlines())
        return Outcome(probabilities, seconds, len(sizes), sum(sizes))

    return method


jrip = _weka("rules.JRip", lambda lines: [line.count("(") - 1 for line in lines if "=>" in line])
j48 = _weka(
    "trees.J48", lambda lines: [line.count("|") + (line[0] != ":") for line in lines if re.search(r": \d+ \(", line)]
)
