from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orangecontrib.rulelists import RuleList
from orangecontrib.rulelists.core.evaluation.metrics import pairs_in_order
from orangecontrib.rulelists.core.evaluation.paired_tests import PairedRows
from orangecontrib.rulelists.core.evaluation.scored_rows import ListRows, TableRows
from orangecontrib.rulelists.core.model.class_target import ClassTarget, Rule
from orangecontrib.rulelists.core.model.numeric_target import Moments, NumericRule, NumericTarget
from orangecontrib.rulelists.core.model.targets import Metric
from orangecontrib.rulelists.core.table.frames import cells_of
from orangecontrib.rulelists.core.table.outcomes import outcomes_of

SCORES = {2: [Metric.ACCURACY, Metric.BALANCED_ACCURACY, Metric.AUC], 0: [Metric.R2, Metric.ERROR]}
SCORES[3] = SCORES[2]


def significant_changes(rules, rows):
    table = TableRows({}, outcomes_of(rows.target), rows.weights)
    scored = [ListRows.of(rules, table, taken) for taken in (rows.new_rule, rows.old_rule)]
    return scored[0].significant_changes(scored[1])


def predicting(n_classes):
    """Rule k predicts class k. With no classes, two rules predict 0 and 1."""
    if not n_classes:
        rules = tuple(NumericRule((), 0, mean, 1, (0, 1), Moments(), Moments()) for mean in (0.0, 1.0))
        return RuleList(NumericTarget("y", 0, 1, 1, 0, 1, 1, (0, 1), ()), rules, "written")
    chances = (np.eye(n_classes) + 0.5) / (1 + n_classes / 2)
    rules = tuple(Rule((), 0, (1.0,) * n_classes, tuple(row)) for row in chances)
    return RuleList(ClassTarget("y", tuple("abc"[:n_classes]), 0.5, (1.0,) * n_classes), rules, "written")


def drawn(random, n_classes, n_rows, skills, share_changed=1.0):
    """Each list sends a row to the right rule with its own skill, but only some rows can differ between the two."""
    n_rules = n_classes or 2
    truth = random.choice(n_rules, n_rows, p=np.arange(1, n_rules + 1) / sum(range(n_rules + 1)))
    new, old = (np.where(random.random(n_rows) < s, truth, random.integers(n_rules, size=n_rows)) for s in skills)
    y = np.array(list("abc"))[truth] if n_classes else truth + random.standard_t(4, n_rows) / 3
    new = np.where(random.random(n_rows) < share_changed, new, old)
    return PairedRows(new, old, cells_of("y", pd.Series(y)), np.ones(n_rows))


def rates(n_classes, *args, repeats=400):
    random, rules = np.random.default_rng(0), predicting(n_classes)
    found = [significant_changes(rules, drawn(random, n_classes, *args)) for _ in range(repeats)]
    return [np.mean([score in changes for changes in found]) for score in SCORES[n_classes]]


@pytest.mark.parametrize("n_classes", SCORES)
@pytest.mark.parametrize(("n_rows", "share_changed"), [(30, 1), (100, 0.1), (1000, 0.02), (1000, 1)])
def test_equally_good_lists_differ_about_one_time_in_twenty_at_most(n_classes, n_rows, share_changed):
    found = rates(n_classes, n_rows, (0.5, 0.5), share_changed)
    assert max(found) < 0.07
    assert min(found) > 0.02 or n_rows * share_changed < 1000


@pytest.mark.parametrize("n_classes", SCORES)
def test_a_gain_of_ten_points_on_six_hundred_rows_is_found(n_classes):
    assert min(rates(n_classes, 600, (0.7, 0.5), repeats=100)) > (0.85 if n_classes else 0.75)


def test_accuracy_gets_mcnemars_verdict():
    rules = predicting(2)
    for n_won in range(30):
        for n_lost in range(1, 12):
            new = np.array([0] * n_won + [1] * n_lost)
            rows = PairedRows(new, 1 - new, cells_of("y", pd.Series(["a"] * len(new))), np.ones(len(new)))
            p = stats.chi2.sf(max(abs(n_won - n_lost) - 1, 0) ** 2 / len(new), 1)
            assert (Metric.ACCURACY in significant_changes(rules, rows)) == (p < 0.05)


def test_pairs_are_counted_as_one_by_one():
    random = np.random.default_rng(0)
    probabilities, rule, label = (
        np.array([0.2, 0.7, 0.2, 0.5]),
        random.integers(4, size=50),
        random.integers(3, size=50),
    )
    counts = pd.crosstab(rule, label).to_numpy()
    in_order = (np.sign(probabilities[rule[label == 1], None] - probabilities[rule[label != 1]]) + 1) / 2
    found = pairs_in_order(np.tile(probabilities[:, None], 3), counts, [1])[rule, label]
    assert found[label == 1].tolist() == in_order.sum(axis=1).tolist()
    assert found[label != 1].tolist() == in_order.sum(axis=0).tolist()


@pytest.mark.parametrize("n_classes", SCORES)
def test_weight_two_is_the_row_twice_and_a_row_with_no_target_is_none(n_classes):
    random, rules = np.random.default_rng(0), predicting(n_classes)
    for _ in range(30):
        rows, twice = drawn(random, n_classes, 60, (0.7, 0.5)), np.arange(120) // 2
        doubled = PairedRows(rows.new_rule[twice], rows.old_rule[twice], rows.target.take(twice), np.ones(120))
        assert significant_changes(rules, rows._replace(weights=2 * rows.weights)) == significant_changes(
            rules, doubled
        )
    unknown = replace(rows.target, data=np.full(60, -1 if n_classes else np.nan))
    assert not significant_changes(rules, rows._replace(target=unknown))
    assert not significant_changes(rules, rows._replace(new_rule=rows.old_rule))
