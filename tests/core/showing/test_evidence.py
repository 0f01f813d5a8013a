import dataclasses

import numpy as np
import pytest
from scipy import stats

from orangecontrib.rulelists.core.showing import evidence
from orangecontrib.rulelists.core.table.columns import Cells, Column
from orangecontrib.rulelists.estimators import RuleListRegressor
from tests.helpers import every_kind_of_test, made_list


def test_probability_intervals_are_wilsons():
    few, many, mixed = every_kind_of_test().rules[:3]
    for rule in (few, many, mixed):
        expected = stats.binomtest(int(rule.counts[rule.best]), int(rule.usage)).proportion_ci(method="wilson")
        assert evidence.probability_interval(every_kind_of_test(), rule, rule.best) == pytest.approx(expected)


@pytest.mark.parametrize(("hits", "shift"), [(45, 0), (28, 0), (24, -1), (50, 1)])
def test_a_rate_is_marked_when_fishers_test_says_so(hits, shift):
    rules = made_list([([], [80, 20])])
    rules_rows = {45: 55, 28: 40, 24: 40, 50: 50}[hits]
    target = Cells(Column("answer", "categorical"), (np.arange(rules_rows) < hits).astype(int), ["yes", "no"])
    trial = evidence.Tally.of(rules, np.zeros(rules_rows, int), target, np.ones(rules_rows)).trial(rules)
    assert (stats.fisher_exact([[80, 20], [hits, rules_rows - hits]]).pvalue < 0.05) == bool(shift)
    assert (trial.score[0], trial.training_score[0], trial.shift[0]) == (hits / rules_rows, 0.8, shift)


@pytest.mark.parametrize("offset", [0, 0.2, 0.6, -2])
def test_a_mean_is_marked_when_students_test_says_so(offset):
    old, new = np.random.default_rng(0).normal(100, 1, (2, 60)) + np.array([[0], [offset]])
    rules = RuleListRegressor().fit(np.zeros((60, 1)), old).rule_list_
    trial = evidence.Tally.of(rules, np.zeros(60, int), Cells(Column("y", "numeric"), new), np.ones(60)).trial(rules)
    assert trial.shift[0] == np.sign(offset) * (stats.ttest_ind(old, new).pvalue < 0.05)
    assert trial.score[0] == pytest.approx(np.sqrt(((new - old.mean()) ** 2).mean()))


def test_a_balanced_interval_is_on_its_probabilitys_scale():
    rules = made_list([([], [900, 100])])
    target = dataclasses.replace(rules.target, class_weights=(1 / 9, 1.0))
    rule = target.pooled(rules.rules)
    low, high = evidence.probability_interval(dataclasses.replace(rules, target=target), rule, 1)
    assert (low, rule.probabilities[1], high) == pytest.approx((0.45, 0.5, 0.55), abs=0.005)
