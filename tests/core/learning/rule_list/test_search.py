from dataclasses import replace
from decimal import Decimal
from itertools import combinations

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.data import Table
from scipy import special
from sklearn.metrics import roc_auc_score

from benchmarks.tables import planted
from orangecontrib.rulelists import RuleListLearner, export
from orangecontrib.rulelists.core.learning.rule_list.list_settings import EFFORTS
from orangecontrib.rulelists.core.table import frames
from orangecontrib.rulelists.estimators import RuleListClassifier, RuleListRegressor
from tests.helpers import mixed, split, tennis, wording


def fit(X, y, **parameters):
    return RuleListClassifier(**parameters).fit(X, y).rule_list_


@pytest.mark.parametrize(("n_rows", "seed"), [(1500, 0), (1500, 1), (6000, 2), (40_000, 3)])
def test_planted_rules_are_recovered(n_rows, seed):
    rules = fit(*planted(n_rows, seed=seed)[:2])
    X, _, truth = planted(5000, seed=99)
    assert (rules.predict(X) == truth).mean() > 0.98
    # The condition on c1 decides one row in 75, which the smaller tables cannot show.
    assert {column.name for column in rules.columns} | {"c1"} == {"n0", "n1", "n2", "c0", "c1", "c2"}
    assert len(rules.rules) <= 4


def test_shuffled_labels_give_the_default_rule_alone():
    random, has_rules = np.random.default_rng(0), []
    for name, n_rows in (("zoo", 101), ("heart_disease", 303), ("heart_disease", 25), ("iris", 15)):
        X, y = split(Table(name))
        samples = [random.permutation(len(y))[:n_rows] for _ in range(40)]
        has_rules += [len(fit(X.iloc[rows], random.permutation(y.iloc[rows])).rules) > 1 for rows in samples]
    assert np.mean(has_rules) <= 0.05


def test_sets_and_missing_cells_are_tested_where_they_pay():
    random = np.random.default_rng(0)
    X = pd.DataFrame({"town": random.choice(list("abcdefghijkl"), 5000), "income": random.random(5000)})
    X.loc[random.random(5000) < 0.2, "income"] = np.nan
    assert wording(fit(X, X.town.isin(list("bfk")))) == [["town in {b, f, k}"], []]
    assert wording(fit(X, X.income.isna())) in ([["income is missing"], []], [["income is not missing"], []])
    assert wording(fit(X, X.income.between(0.3, 0.6), max_rules=1)) == [["0.3 < income ≤ 0.6"], []]


def test_a_value_among_hundreds_can_be_named():
    towns = pd.DataFrame({"town": [f"t{i % 200:03}" for i in range(8000)]})
    assert (fit(towns, towns.town == "t177").predict(towns) == "True").sum() == 40


def test_a_sharp_edge_in_a_tail_is_found():
    X = pd.DataFrame({"amount": np.random.default_rng(0).lognormal(size=20_000)})
    y = X.amount > X.amount.quantile(0.997)
    assert (fit(X, y).predict(X) != y.astype(str)).sum() <= 5


def test_limits_and_negations(heart):
    X, y = split(heart)
    assert max(rule.size for rule in fit(X, y).rules) > 1
    assert max(rule.size for rule in fit(X, y, max_conditions=1).rules) == 1
    assert [len(fit(X, y, max_rules=k).rules) for k in (0, 1, 2)] == [1, 2, 3]
    X = planted(5000)[0]
    y = (X.c5 != "a") & (X.n0 > 0.5) & (X.n1 > 0.5)
    assert "≠" in str(fit(X, y))
    assert all(
        c.test not in ("not in", "present") for rule in fit(X, y, negations=False).rules for c in rule.conditions
    )


def test_max_rules_beats_cutting_a_longer_list():
    X, y = split(Table("titanic"))
    full = fit(X, y, concise=True)
    margins = [full.head(k).total_bits - fit(X, y, concise=True, max_rules=k).total_bits for k in (1, 2, 3)]
    assert min(margins) > -1e-6
    assert max(margins) > 10


def test_balanced_classes_find_the_rare_one():
    random = np.random.default_rng(0)
    X = pd.DataFrame({"x": random.random(5000)})
    y = random.random(5000) < np.where(X.x > 0.7, 0.2, 0.01)
    plain, balanced = fit(X, y), fit(X, y, class_weight="balanced")
    assert (plain.predict(X) == "True").sum() == 0
    assert ((balanced.predict(X) == "True") == (X.x > 0.7)).mean() > 0.97
    assert sum(rule.counts[1] for rule in balanced.rules) == y.sum()


@pytest.mark.parametrize("name", ["heart_disease", "housing", "zoo"])
@pytest.mark.parametrize(("concise", "max_rules"), [(False, None), (True, None), (False, 3)])
def test_more_effort_never_costs_more(name, concise, max_rules, monkeypatch):
    RuleListLearner()(Table("zoo"))  # Loads the kernels.
    from orangecontrib.rulelists.core.learning.rule_list import list_fitting

    winners, best_list = [], list_fitting.best_list
    monkeypatch.setattr(list_fitting, "best_list", lambda *given: winners.append(best_list(*given)) or winners[-1])
    lists = [RuleListLearner(effort, concise, max_rules)(Table(name)).rule_list for effort in EFFORTS]
    fast, normal, thorough = (winner.cost for winner in winners)
    assert fast + 1e-5 >= normal >= thorough - 1e-5
    if concise:
        assert [fast, normal, thorough] == pytest.approx([rules.total_bits for rules in lists])


def test_each_concise_rule_pays_for_itself(heart):
    X, y = split(heart)
    rules = fit(X, y, concise=True)
    assert len(rules.rules) > 2
    for gone in range(len(rules.rules) - 1):
        rest = replace(rules, rules=rules.rules[:gone] + rules.rules[gone + 1 :])
        counts = pd.crosstab(rest.apply(X), y).to_numpy(float)
        recounted = [rules.target.rule(r.conditions, r.model_bits, c) for r, c in zip(rest.rules, counts, strict=True)]
        assert replace(rules, rules=tuple(recounted)).total_bits > rules.total_bits


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(40, 400), st.booleans())
def test_counts_are_real_thresholds_round_and_no_condition_implied(seed, n_rows, concise):
    X, y = mixed(n_rows, seed)
    X["twin"] = X["size"] * 3.7 + X.noise
    X.loc[::7, "size"] = np.nan
    rules = fit(X, y, concise=concise)
    assert pd.crosstab(rules.apply(X), y).to_numpy().tolist() == [list(rule.counts) for rule in rules.rules]
    cells = {name: frames.cells_of(name, X[name]) for name in X}
    for rule in rules.rules[:-1]:
        met = [condition.meets(cells[condition.column.name]) for condition in rule.conditions]
        for others in combinations(met, len(met) - 1):
            assert np.all([np.ones(n_rows, bool), *others], axis=0).sum() > np.all(met, axis=0).sum()
        for condition in rule.conditions:
            for threshold in {condition.above, condition.at_most} - {None, 0}:
                column, step = (
                    X[condition.column.name],
                    10 ** Decimal(Decimal(repr(threshold)).normalize().as_tuple()[2] + 1),
                )
                below = Decimal(repr(threshold)) // step * step
                for rounder in (below - step, below, below + step):
                    assert (column <= float(rounder)).sum() != (column <= threshold).sum()


def test_the_quick_estimate_of_a_part_is_close_to_its_code():
    from orangecontrib.rulelists.core.learning.loss import kernels as data_code
    from orangecontrib.rulelists.core.model import codes

    with_python_entry = numba.njit(lambda *a: data_code.estimate_gains(*a))
    counts = np.random.default_rng(0).lognormal(1, 3, (3, 50))
    usage, gains = np.empty((2, 50))
    bits_now = np.full(50, 7.0)
    with_python_entry(np.array([3.0, 1]), np.vstack([counts, bits_now]), 4, 50, usage, gains)
    assert 7 - gains == pytest.approx([codes.label_bits(part, 3, 0.5) for part in counts.T], abs=0.08)

    sums = np.array([counts[0], counts[0] * 0.5, counts[0] * 0.25 + counts[1], bits_now])
    with_python_entry(np.array([0, 0.01]), sums, 4, 50, usage, gains)
    assert 7 - gains == pytest.approx([codes.value_bits(n, 0.5, s, 0.01, 0.1, 1) for n, s, _ in counts.T], abs=0.08)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:.*looks like a row number")
def test_a_clean_step_is_cut_in_the_right_place(seed):
    X = pd.DataFrame({"a": np.arange(120), "noise": np.random.default_rng(seed).normal(size=120)})
    assert wording(fit(X, X.a >= 60)) in ([["a ≥ 60"], []], [["a < 60"], []])


def test_renaming_values_and_classes_leaves_the_rules_alone(heart):
    X, y = split(heart)

    def backwards(column):
        return column.cat.rename_categories(lambda name: f"v{9999 - sum(map(ord, name))}{name}")

    renamed = X.apply(lambda column: backwards(column) if column.dtype == "category" else column)
    assert fit(renamed, backwards(y)).apply(renamed).tolist() == fit(X, y).apply(X).tolist()


def test_oranges_own_tables():
    zoo, iris = (RuleListLearner()(Table(name)).rule_list for name in ("zoo", "iris"))
    assert (len({rule.best for rule in zoo.rules}), len(zoo.rules) <= 9) == (7, True)
    assert len(iris.rules) - 1 <= 4
    assert (50, 0, 0) in [rule.counts for rule in iris.rules]


def test_many_weak_effects_give_more_than_pure_mdl_finds():
    def held_out_auc(seed, concise):
        random = np.random.default_rng(seed)
        X = random.normal(size=(5400, 8))
        y = random.random(len(X)) < special.expit(0.45 * X.sum(axis=1))
        return roc_auc_score(
            y[400:], RuleListClassifier(concise=concise).fit(X[:400], y[:400]).predict_proba(X[400:])[:, 1]
        )

    default, concise = (np.mean([held_out_auc(seed, concise) for seed in range(10)]) for concise in (False, True))
    assert default > max(concise + 0.03, 0.67)


def test_length_does_not_follow_the_number_of_rows():
    random = np.random.default_rng(0)
    X = random.normal(size=(100_000, 6))
    y = random.random(len(X)) < special.expit(X.sum(axis=1))
    assert len(fit(X, y).rules) <= 40 < len(fit(X, y, concise=True, effort="fast").rules)


@pytest.mark.parametrize("concise", [False, True])
def test_min_rules_learns_the_tennis_table_and_says_it_could_be_chance(concise):
    X, y = tennis()
    assert len(fit(X, y, concise=concise).rules) == 1
    rules = fit(X, y, concise=concise, min_rules=4)
    assert (len(rules.rules), rules.predict(X).tolist()) == (5, y.tolist())
    assert "could be due to chance" in str(export.from_json(export.to_json(rules)))


def test_min_rules_leaves_a_longer_list_alone(heart):
    assert fit(*split(heart), min_rules=2) == fit(*split(heart))
    with pytest.raises(ValueError, match=r"min_rules \(3\) must not be above max_rules \(2\)"):
        fit(*split(heart), min_rules=3, max_rules=2)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 6), st.booleans())
def test_min_rules_is_met_on_noise(seed, min_rules, numeric):
    X, y = mixed(60, seed)[0], np.random.default_rng(seed).integers(2, size=60)
    rules = (RuleListRegressor if numeric else RuleListClassifier)(min_rules=min_rules).fit(X, y).rule_list_
    assert len(rules.rules) > min_rules
    assert min(rule.usage for rule in rules.rules) >= 1
