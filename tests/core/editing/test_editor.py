import sqlite3

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import log_loss

from orangecontrib.rulelists import export
from orangecontrib.rulelists.core.editing.editor import ListEditor
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.core.table import frames
from orangecontrib.rulelists.core.training import table as training
from tests.helpers import mixed

X, y = mixed(400)
X.loc[::9, "size"] = np.nan
X.loc[::11, "colour"] = None
AMOUNT = 3.0 * (y == "yes") + X.noise
# Each as text, and in plain pandas.
TESTS = {
    "size >= 12": X["size"] >= 12,
    "size < 3.5": X["size"] < 3.5,
    "5 <= size < 15": (X["size"] >= 5) & (X["size"] < 15),
    "size != 12": X["size"].notna() & (X["size"] != 12),
    "size = 12": X["size"] == 12,
    "size is missing": X["size"].isna(),
    "colour != red": X.colour.notna() & (X.colour != "red"),
    "colour in {red, blue}": X.colour.isin(["red", "blue"]),
    "noise > 0.25": X.noise > 0.25,
    "noise > 99": X.noise > 99,
}


def editor(target):
    return ListEditor(training.prepare(frames.raw_table(X), frames.cells_of("y", target)))


EDITORS = {False: editor(y), True: editor(AMOUNT)}
lists = st.lists(st.lists(st.sampled_from(list(TESTS)), min_size=1, max_size=3), max_size=5)


def parsed(texts, numeric=False):
    return [EDITORS[numeric].vocabulary.parse(text) for text in texts]


def by_pandas(rules):
    met = [np.all([TESTS[text] for text in rule], axis=0) for rule in rules]
    return np.argmax([*met, np.ones(len(X), bool)], axis=0)


@settings(max_examples=60)
@given(lists, st.booleans())
def test_counts_after_any_edits_are_those_of_pandas_and_every_export_agrees(rules, numeric):
    # One editor serves all examples, so each is an edit of those before it.
    counted = EDITORS[numeric].count(parsed(map(" and ".join, rules), numeric))
    taken = by_pandas(rules)
    for index, rule in enumerate(counted.rules):
        own = taken == index
        if numeric:
            assert (rule.usage, rule.mean) == pytest.approx((own.sum(), AMOUNT[own if own.any() else ~own].mean()))
        else:
            assert rule.counts == tuple((y[own] == name).sum() for name in counted.classes)

    database, names = sqlite3.connect(":memory:"), {}
    X.to_sql("t", database)
    exec(export.to_python(counted, "rule"), names)
    assert [n - 1 for (n,) in database.execute(f"SELECT {export.to_sql(counted, 'rule')} FROM t")] == taken.tolist()
    assert [names["predict"](row) - 1 for row in X.to_dict("records")] == taken.tolist()
    assert export.from_json(export.to_json(counted)).apply(X).tolist() == taken.tolist()
    database.close()


def test_hidden_rules_name_what_hides_them():
    rules = parsed(["noise > 99", "size >= 12", "size = 12"])
    assert [EDITORS[False].shadowing_rules(rules, position) for position in range(3)] == [[], [], [1]]


def test_suggestions_find_the_planted_rule_and_say_what_they_gain():
    table, rules = EDITORS[False], parsed(["size > 12"])
    with Job() as job:
        best, *others = table.suggest_rules(rules, 1, job)
        condition, *_ = table.suggest_conditions(parsed(["size <= 12"]), 0, job)
        finished = table.finish(rules, job)
    assert "colour" in table.vocabulary.text(best.conditions)
    assert best.bits_saved == pytest.approx(table.count(rules).total_bits - table.count(best.rules).total_bits)
    assert all(best.bits_saved >= other.bits_saved for other in others)
    assert table.vocabulary.text(condition.rules[0]) == "size ≤ 12 AND colour ≠ red"
    assert finished[0] == rules[0]
    assert (table.count(finished).predict(X) == y).mean() > 0.88


@settings(max_examples=20)
@given(lists.filter(len), st.booleans())
def test_shortening_drops_the_rule_that_is_missed_least(rules, numeric):
    def loss(kept):
        groups = by_pandas([rules[position] for position in kept])
        if numeric:
            return ((AMOUNT - AMOUNT.groupby(groups).transform("mean")) ** 2).mean()
        return log_loss(y == "yes", pd.Series(y == "yes").groupby(groups).transform("mean"))

    everything, conditions = range(len(rules)), parsed(map(" and ".join, rules), numeric)
    with Job() as job:
        kept = EDITORS[numeric].shorten(conditions, len(rules) - 1, (), job)
        assert EDITORS[numeric].shorten(conditions, 0, {0}, job) == [0]
    assert loss(kept) == pytest.approx(min(loss([i for i in everything if i != gone]) for gone in everything))
