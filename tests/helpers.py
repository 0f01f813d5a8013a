import os
import subprocess
import sys
from datetime import datetime

import numpy as np
import pandas as pd
from Orange.data import table_to_frame

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, RuleList, RuleListLearner, Scorecard, ScorecardLearner
from orangecontrib.rulelists.core.model.class_target import ClassTarget
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import (
    ClassyClassifier,
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)

AWKWARD = [
    '<b>a&amp;"b"</b>',
    "it's; DROP TABLE t; --",
    "line\nbreak\r",
    "größe 日本語 😀",
    "=1+1",
    "back\\slash`tick\\",
    "\"\"\"''' {x} %s",
    "x" * 200,
]


_METHODS = {
    "classy": (ClassyLearner, ClassyClassifier),
    "search": (RuleListLearner, RuleListClassifier),
    "numeric": (RuleListLearner, RuleListRegressor),
    "card": (ScorecardLearner, ScorecardClassifier),
    "numeric-card": (ScorecardLearner, ScorecardRegressor),
}


class Fitted:
    """One of the learners, through Orange or through scikit-learn, fed and read alike. `rules` is a list or a card."""

    def __init__(self, way, X, y, weights=None, **settings):
        self.orange, self.is_card = way.endswith("orange"), "card" in way
        learner, estimator = _METHODS[way.rpartition("-")[0]]
        if way.startswith("numeric"):  # The same task, with a number for each class.
            y = y.map({name: 10.0 * i for i, name in enumerate(sorted(y.dropna().unique()))}).astype(float)
        if self.orange:
            self.model = learner(**settings)(to_orange(X, y, weights))
        else:
            self.model = estimator(**settings).fit(X, y, sample_weight=weights)
        self.rules = learned(self.model)

    def apply(self, X):
        return applied(self.model, to_orange(X) if self.orange else X)


def learned(model):
    """The list or the card of an Orange model or of an estimator."""
    return model.wrapped if hasattr(model, "wrapped") else model._model


def applied(model, data):
    """For each row, its rule or its total. Rows that are alike in this get the same prediction."""
    return model.totals(data) if hasattr(model, "totals") else model.apply(data)


def parts(model):
    """A list's rules, or a card's items."""
    return model.items if isinstance(model, Scorecard) else model.rules


CLASS_WAYS = [f"{method}-{front}" for method in ("classy", "search", "card") for front in ("orange", "sklearn")]
WAYS = [*CLASS_WAYS, "numeric-orange", "numeric-sklearn", "numeric-card-orange", "numeric-card-sklearn"]


def mixed(n_rows=300, seed=0):
    """A small table whose class follows one numeric and one categorical column, with a little noise."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "size": random.integers(0, 200, n_rows) / 10,
            "colour": random.choice(["red", "green", "blue"], n_rows),
            "noise": random.normal(size=n_rows).round(2),
        }
    )
    truth = (X["size"] > 12) | (X.colour == "red")
    return X, pd.Series(np.where(truth ^ (random.random(n_rows) < 0.03), "yes", "no"), name="answer")


def tennis():
    """Quinlan's fourteen days."""
    days = (
        "sunny hot high weak no, sunny hot high strong no, overcast hot high weak yes, rain mild high weak yes, "
        "rain cool normal weak yes, rain cool normal strong no, overcast cool normal strong yes, "
        "sunny mild high weak no, sunny cool normal weak yes, rain mild normal weak yes, sunny mild normal strong yes, "
        "overcast mild high strong yes, overcast hot normal weak yes, rain mild high strong no"
    )
    frame = pd.DataFrame(map(str.split, days.split(",")), columns=["outlook", "heat", "humidity", "wind", "play"])
    return frame.iloc[:, :-1], frame.play


def split(table):
    frame = table_to_frame(table)
    return frame.iloc[:, :-1], frame.iloc[:, -1]


def wording(rules):
    return [[str(condition) for condition in rule.conditions] for rule in parts(rules)]


def made_list(rules, classes=("no", "yes"), target="answer"):
    """A list from pairs of conditions and class counts."""
    kind = ClassTarget(target, tuple(classes), 0.5, (1.0,) * len(classes))
    made = [kind.rule(tuple(tests), 5.0 * len(tests), np.array(counts, float)) for tests, counts in rules]
    return RuleList(kind, tuple(made), "search")


def every_kind_of_test():
    """The list in samples/classes-v1.json."""
    size, colour, when = Column("size", "numeric"), Column("colour", "categorical"), Column("when", "time")
    march = (datetime(2024, 3, 1) - datetime(1970, 1, 1)).total_seconds()
    return made_list(
        [
            ([Condition(size, "range", above=7.0)], [3, 0]),
            ([Condition(size, "range", above=1.5, at_most=2.5), Condition(colour, "not in", ("red",))], [0, 300]),
            ([Condition(colour, "in", ("blue", "green")), Condition(size, "present")], [20, 5]),
            ([Condition(when, "range", at_most=march)], [2, 9]),
            ([Condition(Column("member", "categorical", "boolean"), "in", ("True",))], [8, 1]),
            ([Condition(colour, "missing")], [1, 6]),
            ([], [40, 30]),
        ]
    )


def run_python(code, cwd=None, env=None, python=sys.executable):
    """Runs `code` in a fresh process, and returns what it prints."""
    env = (env or os.environ) | {"PYTHONIOENCODING": "utf-8"}  # On Windows a pipe would be in a code page.
    done = subprocess.run(
        [python, "-c", code], capture_output=True, encoding="utf-8", cwd=cwd, env=env, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def unordered_frame(table):
    """Orange marks every categorical column of a frame as ordered."""
    frame = table_to_frame(table)
    return frame.assign(**{name: frame[name].cat.as_unordered() for name in frame.select_dtypes("category")})
