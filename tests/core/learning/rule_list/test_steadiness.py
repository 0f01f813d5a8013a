"""The list keeps to few, round thresholds, but not at the cost of a sharp edge, and no order decides it."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from orangecontrib.rulelists.core.learning.binning.binned_columns import rooms
from orangecontrib.rulelists.estimators import RuleListClassifier, RuleListRegressor
from tests.helpers import split


def thresholds(rules):
    return {threshold for condition in rules.conditions for _, threshold in condition.comparisons}


def test_rooms_worked_by_hand():
    # Five bins of one size have thresholds at 0.2, 0.4, 0.6 and 0.8. The second is roundest, and then the fourth.
    usage, ranks = np.ones(5), np.array([0.0, 3, 1, 2])
    assert rooms(usage, ranks, least=0.1) == pytest.approx([0.2, 1.4, 0.2, 0.4])
    # Here the third has too little room to count, so the fourth is measured from the first.
    assert rooms(usage, np.array([3.0, 0, 2, 1]), least=0.5) == pytest.approx([1.2, 0.2, 0.4, 0.6])


def test_a_smooth_rise_is_cut_mostly_at_round_numbers():
    found = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        X = pd.DataFrame({"glucose": random.integers(60, 200, 400), "noise": random.normal(size=400)})
        rules = RuleListClassifier().fit(X, random.random(400) < expit((X.glucose - 130) / 20)).rule_list_
        found.append(thresholds(rules) & set(range(60, 200)))
    assert all(found)
    assert np.mean([threshold % 5 == 0 for own in found for threshold in own]) >= 0.7  # By chance, 0.2.


@pytest.mark.parametrize("edge", [47, 61, 73])
@pytest.mark.parametrize("n_rows", [400, 6000])
@pytest.mark.parametrize("kind", [RuleListClassifier, RuleListRegressor])
def test_a_sharp_edge_is_found_though_it_is_not_round(kind, n_rows, edge):
    random = np.random.default_rng(edge)
    X = pd.DataFrame({"age": random.integers(18, 90, n_rows), "noise": random.normal(size=n_rows)})
    is_past = (X.age > edge).to_numpy()
    y = is_past if kind is RuleListClassifier else 10 * is_past + random.normal(size=n_rows)
    assert thresholds(kind().fit(X, y).rule_list_) == {edge + 1}


@pytest.mark.parametrize("asked", [{}, {"concise": True}, {"max_rules": 3}])
def test_the_order_of_the_columns_decides_nothing(heart, housing, asked):
    for kind, table in ((RuleListClassifier, heart), (RuleListRegressor, housing)):
        X, y = split(table)
        X["copy"] = X.iloc[:, 2]
        orders = X.columns, X.columns[::-1], np.random.default_rng(0).permutation(X.columns)
        assert len({str(kind(**asked).fit(X[order], y).rule_list_) for order in orders}) == 1


def test_nor_does_it_decide_which_columns_of_a_wide_table_are_kept():
    cells = np.random.default_rng(0).integers(2, size=(200, 550))
    cells[:, 300:] = cells[:, :1]  # More columns tie for the best than are kept.
    X = pd.DataFrame(cells).add_prefix("x")
    assert len({str(RuleListClassifier().fit(table, X.x0).rule_list_) for table in (X, X.iloc[:, ::-1])}) == 1
