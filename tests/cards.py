"""Small scorecards written by hand, so that no test depends on what the learner chooses."""

from dataclasses import replace
from functools import cache
from math import log

import numpy as np
import pandas as pd

from benchmarks.tables import to_orange
from orangecontrib.rulelists import Scorecard
from orangecontrib.rulelists.core.editing.card_editor import FixedPoints
from orangecontrib.rulelists.core.learning.counting.written_rules import RuleCounter
from orangecontrib.rulelists.core.model.card_lines import line_groups
from orangecontrib.rulelists.core.model.scorecard import Item, TrainingRecord
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.orange.tables import training_table


def patients(n_rows=600):
    random = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "age": random.integers(20, 90, n_rows).astype(float),
            "smoker": random.choice(["never", "once", "still"], n_rows),
            "pulse": random.integers(50, 130, n_rows).astype(float),
            "male": random.integers(2, size=n_rows).astype(float),
        }
    )
    score = 1.0 * (X.age > 40) + 1.5 * (X.age > 60) + 2.0 * (X.smoker == "still") + 2.0 * (X.pulse > 100)
    noisy = score + random.logistic(size=n_rows)
    X.loc[::20, "age"] = np.nan
    targets = {
        "risk": np.where(noisy > 3.5, "ill", "well"),
        "classes": np.select([noisy > 4, noisy > 1.5], ["high", "middle"], "low"),
        "number": 10 * noisy,
    }
    return X, {kind: to_orange(X, pd.Series(y, name="state")) for kind, y in targets.items()}


FRAME, TABLES = patients()
POINTS = {
    "risk": {"age > 40": 2, "age > 60": 3, "age is missing": 1, "smoker = still": 4, "age <= 40 AND male = 1": 1},
    "classes": {"age > 60": (2, -1, 0), "smoker = still": (3, -2, 0), "male = 1": (0, 1, 0)},
    "number": {"age > 40": 10.0, "age > 60": 15.5, "smoker = still": 20.0, "male = 1": -2.0},
}


def training(kind):
    return training_table(TABLES[kind], TABLES[kind])


def items_for(kind, points):
    counter = RuleCounter(training(kind))
    return tuple(
        Item(tuple(replace(c, column=counter.cells(c.column.name).column) for c in counter.vocabulary.parse(words)), p)
        for words, p in points.items()
    )


def bare_card(kind, points=None):
    """With made-up figures. It needs no teacher."""
    rows, items = training(kind), items_for(kind, POINTS[kind] if points is None else points)
    if kind == "number":
        return Scorecard(rows.numeric_target(1.0), items, (100.0,), 1.0, None, TrainingRecord((600.0,)), (-9, 0, 9, 0))
    target = rows.class_target(0.5)
    if kind == "classes":
        return Scorecard(target, items, (0.0, 1.0, 0.5), log(2), None, TrainingRecord((200.0,) * 3))
    record = TrainingRecord((200.0, 400.0), by_total=((0.0, 300.0, 20.0), (6.0, 300.0, 180.0)))
    return Scorecard(target, items, (-5.0, 0.0), log(2), "ill", record, target_class="ill")


@cache
def fitted_card(kind):
    with Job() as job:
        return FixedPoints(bare_card(kind)).fit(training(kind), job).model


def ladders(card):
    return {group.title: {line.label: line.points for line in group.lines} for group in line_groups(card)}
