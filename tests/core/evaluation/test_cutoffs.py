import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest, norm
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists.core.evaluation.cutoffs import Costs, RankedRows
from orangecontrib.rulelists.core.evaluation.metrics import Auc
from orangecontrib.rulelists.core.model.targets import Cutoff, wilson

ROWS = st.lists(st.tuples(st.sampled_from([0.001, 0.0012, 0.1, 1 / 6, 0.5, 0.93]), st.booleans()), min_size=1)


def ranked(rows):
    risks, is_member = np.array(rows).T
    return risks, is_member, RankedRows.of(risks, np.ones(len(rows)), np.ones(len(rows)), is_member)


@settings(max_examples=40)
@given(ROWS, st.sampled_from([0, 0.02, 0.2, 0.5, 1]))
def test_a_budget_and_a_sensitivity_are_met_as_closely_as_whole_levels_allow(rows, share):
    risks, is_member, found = ranked(rows)
    options = [risks >= at for at in [*risks, 2]]
    most_flagged = max(flagged.sum() for flagged in options if flagged.mean() <= share)
    assert (risks >= found.cutoff_for_budget(share)).sum() == most_flagged
    fewest = min(flagged.sum() for flagged in options if is_member[~flagged].sum() <= share * is_member.sum() + 1e-9)
    assert (risks >= found.cutoff_for_misses(share)).sum() == fewest


def test_counts_and_costs_by_hand():
    found = ranked([(0.9, 1), (0.9, 0), (0.2, 1), (0.2, 0), (0.2, 0), (0.1, 1), (0.1, 0)])[2]
    costs = Costs(miss=5, false_alarm=1)
    counts = found.consequences(Cutoff("bad", costs.cutoff))
    assert counts[:6] == (7, 5, 2, 1, 3, 1)
    assert (counts.cost(costs), counts.cost_of_all(costs), counts.cost_of_none(costs)) == (8, 4, 15)
    assert found.cutoff_for_budget(0.3) == 0.55


@pytest.mark.parametrize(("hits", "rows"), [(0, 5), (7, 9), (30, 30), (412, 1000)])
def test_wilsons_interval_is_scipys(hits, rows):
    assert wilson(hits, rows) == pytest.approx(tuple(binomtest(hits, rows).proportion_ci(method="wilson")), abs=1e-12)


def as_outcomes(scores, y):
    return np.column_stack([1 - scores, scores]), np.column_stack([~y, y]).astype(float)


def test_the_aucs_interval_has_delongs_width():
    random = np.random.default_rng(0)
    y = random.random(1500) < 0.3
    scores = norm.cdf(y + random.normal(size=len(y))).round(1)
    in_order = (np.sign(scores[y][:, None] - scores[~y]) + 1) / 2
    deviation = np.sqrt(in_order.mean(axis=1).var() / y.sum() + in_order.mean(axis=0).var() / (~y).sum())
    low, high = Auc(*as_outcomes(scores, y), [0, 1]).interval()
    assert Auc(*as_outcomes(scores, y), [0, 1]).value == pytest.approx(roc_auc_score(y, scores))
    assert high - low == pytest.approx(2 * 1.96 * deviation, rel=0.01)


@pytest.mark.parametrize(("distance", "least"), [(0.5, 0.93), (2.5, 0.9)])
def test_the_aucs_interval_holds_on_few_rows(distance, least):
    """Near an AUC of 1, twenty rows show too little of their own variance, as the manual says."""
    random, y, truth = np.random.default_rng(0), np.arange(60) < 20, norm.cdf(distance / np.sqrt(2))
    samples = (norm.cdf(distance * y + random.normal(size=60)) for _ in range(400))
    ends = np.array([Auc(*as_outcomes(scores, y), [0, 1]).interval() for scores in samples])
    assert least < np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])) < 0.99


def test_a_perfect_order_of_few_rows_proves_little():
    y = np.arange(6) < 3
    assert Auc(*as_outcomes(y * 0.5, y), [0, 1]).interval() == pytest.approx(tuple(wilson(3, 3)))
    assert Auc(*as_outcomes(y * 0.0, y), [0, 1]).interval() is None
