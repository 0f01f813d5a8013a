import dataclasses

import numpy as np
import pytest
from scipy import stats

from orangecontrib.rulelists.core.evaluation.tally import Tally
from orangecontrib.rulelists.core.table.columns import Cells, Column
from orangecontrib.rulelists.core.table.outcomes import NumericOutcomes, outcomes_of
from orangecontrib.rulelists.estimators import RuleListRegressor
from tests.helpers import every_kind_of_test, made_list


def test_classys_intervals_are_wilsons_on_its_counts():
    rules = dataclasses.replace(every_kind_of_test(), method="classy")
    for rule, interval in zip(rules.rules, rules.probability_intervals("yes"), strict=True):
        expected = stats.binomtest(int(rule.counts[1]), int(rule.usage)).proportion_ci(method="wilson")
        assert interval == pytest.approx(expected)


def test_other_intervals_are_wilsons_about_the_stated_probability_with_four_more_rows():
    rules = made_list([([], [23, 23])])
    rules = dataclasses.replace(rules, rules=(dataclasses.replace(rules.rules[0], probabilities=(0.2, 0.8)),))
    assert rules.probability_intervals("yes")[0] == pytest.approx(
        stats.binomtest(40, 50).proportion_ci(method="wilson")
    )
    with pytest.raises(ValueError, match=r"no class 'Yes'. Its classes are 'no', 'yes'"):
        rules.probability_intervals("Yes")


@pytest.mark.parametrize(("hits", "shift"), [(45, 0), (28, 0), (24, -1), (50, 1)])
def test_a_rate_is_marked_when_fishers_test_says_so(hits, shift):
    rules = made_list([([], [80, 20])])
    rules_rows = {45: 55, 28: 40, 24: 40, 50: 50}[hits]
    target = Cells(Column("answer", "categorical"), (np.arange(rules_rows) < hits).astype(int), ["yes", "no"])
    test_tally = Tally.of(rules, 1, np.zeros(rules_rows, int), outcomes_of(target), np.ones(rules_rows))
    assert (stats.fisher_exact([[80, 20], [hits, rules_rows - hits]]).pvalue < 0.05) == bool(shift)
    assert test_tally.shifts_from(Tally.of_training(rules), np.array([0])).tolist() == [shift]


@pytest.mark.parametrize("offset", [0, 0.2, 0.6, -2])
def test_a_mean_is_marked_when_students_test_says_so(offset):
    old, new = np.random.default_rng(0).normal(100, 1, (2, 60)) + np.array([[0], [offset]])
    rules = RuleListRegressor().fit(np.zeros((60, 1)), old).rule_list_
    test_tally = Tally.of(rules, 1, np.zeros(60, int), NumericOutcomes(Column("y", "numeric"), new), np.ones(60))
    assert test_tally.shifts_from(Tally.of_training(rules))[0] == np.sign(offset) * (
        stats.ttest_ind(old, new).pvalue < 0.05
    )
    assert test_tally.squared_errors(old.mean())[0] == pytest.approx(((new - old.mean()) ** 2).sum())


def test_a_balanced_lists_interval_is_for_the_real_rate():
    rules = made_list([([], [900, 100])])
    target = dataclasses.replace(rules.target, class_weights=(1 / 9, 1.0))
    rules = dataclasses.replace(rules, target=target, rules=(target.pooled(rules.rules),))
    assert rules.rules[0].probabilities == pytest.approx((0.5, 0.5))
    expected = stats.binomtest(100, 1000).proportion_ci(method="wilson")
    assert rules.probability_intervals("yes")[0] == pytest.approx(expected)
