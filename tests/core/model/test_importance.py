"""What a list loses without each column, against figures worked out by hand."""

import numpy as np
import pytest
from Orange.data import Table
from scipy.stats import entropy

from orangecontrib.rulelists import RuleListLearner, export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.model.numeric_target import Moments, NumericRule, NumericTarget
from orangecontrib.rulelists.core.model.rule_list import losses
from orangecontrib.rulelists.core.rule_list import RuleList
from orangecontrib.rulelists.core.table.columns import Column
from tests.helpers import made_list


def above(name, threshold):
    return Condition(Column(name, "numeric"), "range", above=threshold)


def loss(*parts):
    return sum(sum(part) * entropy(part) for part in parts)


def test_rows_fall_to_later_rules_by_their_sizes():
    parts = [40, 0], [5, 20], [15, 60]
    rules = made_list(zip([[above("a", 0)], [above("b", 0)], []], parts, strict=True))
    # The second rule takes a quarter of the rows that reach it, and so a quarter of the first rule's.
    expected = {"a": loss([15, 20], [45, 60]) - loss(*parts), "b": 0}
    assert losses(rules) == pytest.approx(expected, abs=1e-9)
    assert rules.importances(["unused", "a", "b"]) == pytest.approx([0, 1, 0])


def test_rows_fall_to_a_rule_that_their_other_conditions_imply():
    rules = made_list([([above("a", 5), above("b", 0)], [10, 0]), ([above("a", 2)], [10, 10]), ([], [0, 70])])
    now = loss([10, 10])
    assert losses(rules) == pytest.approx({"a": loss([20, 80]) - now, "b": loss([20, 10]) - now})


def test_rows_pass_by_a_rule_that_their_other_conditions_exclude():
    red, blue = (Condition(Column("colour", "categorical"), "in", (name,)) for name in ("red", "blue"))
    rules = made_list([([red, above("b", 0)], [10, 0]), ([blue], [50, 0]), ([], [0, 40])])
    assert losses(rules)["b"] == pytest.approx(loss([10, 40]))


def test_a_numeric_list_loses_squared_error():
    rules = [
        NumericRule(conditions, 0, mean, 1, (0, 99), Moments(usage, mean, 0), Moments())
        for conditions, usage, mean in (((above("a", 0),), 10, 20), ((), 30, 0))
    ]
    listed = RuleList(NumericTarget("y", 5, 1, 1, 0, 99, 1, (0, 99), ()), tuple(rules), "written")
    assert losses(listed) == pytest.approx({"a": 10 * 15**2 + 30 * 5**2})


def test_on_the_titanic_sex_leads_even_in_a_stored_list():
    rules, names = RuleListLearner()(Table("titanic")).rule_list, ["sex", "status", "age"]
    shares = export.from_json(export.to_json(rules)).importances(names)
    assert shares.tolist() == rules.importances(names).tolist()
    assert np.argsort(-shares).tolist() == [0, 1, 2]
