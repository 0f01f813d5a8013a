"""A detailed list, and the advice that points to one."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.tables import planted, to_orange
from orangecontrib.rulelists import RuleListLearner
from orangecontrib.rulelists.estimators import RuleListClassifier, RuleListRegressor


def rings(n_rows, seed):
    """The class is the ring in which a point lies, which takes many boxes to describe."""
    X = pd.DataFrame(np.random.default_rng(seed).uniform(-1, 1, (n_rows, 2)), columns=["across", "up"])
    return X, (np.hypot(X.across, X.up) * 5).astype(int).astype(str).rename("ring")


def test_a_detailed_list_holds_more_of_a_rich_signal():
    normal, detailed = (RuleListClassifier(detailed=detailed).fit(*rings(6000, 0)) for detailed in (False, True))
    assert len(normal.rule_list_.rules) <= 40 < len(detailed.rule_list_.rules)
    assert detailed.score(*rings(5000, 1)) > normal.score(*rings(5000, 1)) + 0.03


def test_a_detailed_list_keeps_to_a_limit(housing):
    assert len(RuleListLearner(max_rules=7, detailed=True)(housing).rule_list.rules) == 8


@pytest.mark.parametrize("kind", [RuleListClassifier, RuleListRegressor])
def test_detail_finds_nothing_in_noise(kind):
    X, y = rings(2000, 0)
    assert len(kind(detailed=True).fit(X, np.random.default_rng(0).permutation(y).astype(int)).rule_list_.rules) == 1


def test_only_a_list_that_could_say_much_more_points_to_a_detailed_one():
    def advises(table, **asked):
        return "Detailed" in RuleListLearner(**asked)(table).advice

    rich = to_orange(*rings(4000, 0))
    assert advises(rich)
    assert advises(rich, max_rules=300)
    assert not advises(rich, max_rules=5)
    assert not advises(rich, detailed=True)
    assert not advises(to_orange(*planted(4000)[:2]))


def test_a_list_cannot_be_both_concise_and_detailed(zoo):
    with pytest.raises(ValueError, match="both concise and detailed"):
        RuleListLearner(concise=True, detailed=True)(zoo)
