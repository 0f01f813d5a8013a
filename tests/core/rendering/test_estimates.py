from dataclasses import replace

import pandas as pd
import pytest

from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.rendering.rule_list.list_grid import ListGrid
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import RuleListRegressor
from tests.helpers import made_list


@pytest.mark.parametrize(("estimate", "is_marked"), [(0.6, False), (0.61, True), (0.4, False), (0.39, True)])
def test_an_estimate_is_marked_past_ten_points_from_its_count(estimate, is_marked):
    rules = made_list([([Condition(Column("size", "numeric"), "range", above=1.0)], [5, 5]), ([], [60, 30])])
    rules = replace(rules, rules=(replace(rules.rules[0], probabilities=(1 - estimate, estimate)), rules.rules[1]))
    first, default, *notes = str(rules).splitlines()
    assert (f"{estimate:.1%} yes*" in first) == is_marked
    assert "*" not in default
    assert (notes[0] == f"* Far from the observed rate. {ListGrid(rules).smoothing_note}") == is_marked
    assert ("Far from the observed" in rules._repr_html_()) == is_marked
    assert str(rules).count("smoothed") == rules._repr_html_().count("smoothed") == 1


@pytest.mark.parametrize(("estimate", "is_marked"), [(11.0, False), (11.1, True)])
def test_a_mean_is_marked_past_a_fifth_of_the_deviation(estimate, is_marked):
    X, y = pd.DataFrame({"x": [0] * 40 + [5] * 40}), [9, 11] * 20 + [19, 21] * 20  # The deviation is √26, or 5.1.
    rules = RuleListRegressor(first_rules=["x < 1"], max_rules=1).fit(X, y).rule_list_
    printed = str(replace(rules, rules=(replace(rules.rules[0], mean=estimate), rules.rules[1])))
    assert {"mean 10.0" in printed, "* Far from the observed" in printed} == {is_marked}
