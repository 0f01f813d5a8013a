"""What a user can ask of the list: a class that falls, and rules of their own on top."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.data import Table
from Orange.evaluation import CrossValidation

from benchmarks.tables import planted
from orangecontrib.rulelists import DataWarning, RuleListLearner, export
from orangecontrib.rulelists.estimators import RuleListClassifier, RuleListRegressor
from tests.helpers import mixed, split, wording


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 4), st.booleans(), st.sampled_from([None, "balanced"]))
def test_the_target_class_only_falls_and_every_class_keeps_a_probability(seed, n_classes, concise, class_weight):
    random = np.random.default_rng(seed)
    X = random.normal(size=(600, 5))
    y = (2 * X[:, :n_classes] + random.gumbel(size=(600, n_classes))).argmax(axis=1)
    rules = RuleListClassifier(concise=concise, target_class=1, class_weight=class_weight).fit(X, y).rule_list_
    assert len(rules.rules) > 2
    assert export.from_json(export.to_json(rules)).target_class == "1"
    for head in (rules, rules.head(1), rules.head(2)):
        chances = np.array([rule.probabilities for rule in head.rules])
        assert (np.diff(chances[:, 1]) <= 1e-12).all()
        assert (chances.min() > 0, chances.sum(axis=1)) == (True, pytest.approx(1))


def test_the_search_itself_keeps_the_order():
    X, y, truth = planted(6000, 6)
    for name in ("yes", "no"):
        rules = RuleListClassifier(target_class=name).fit(X, y).rule_list_
        assert rules.predict(X.iloc[[np.argmin(rules.apply(X))]])[0] == name
        assert (rules.predict(X) == truth).mean() > 0.97


def test_an_unknown_target_class_lists_the_known_ones(housing):
    with pytest.raises(ValueError, match=r"no class 'setosa'. Its classes are 'Iris-setosa', 'Iris-versicolor'"):
        RuleListLearner(target_class="setosa")(Table("iris"))
    with pytest.raises(ValueError, match="'MEDV' is numeric"):
        RuleListLearner(target_class="high")(housing)


@pytest.mark.parametrize("kind", [RuleListClassifier, RuleListRegressor])
def test_first_rules_stay_on_top_as_written_and_the_rest_is_learned(kind):
    X, y = mixed(1000)
    y = y == "yes"
    written = ["noise >= 1 and size < 5", "colour = red"]
    rules = kind(first_rules=written).fit(X, y).rule_list_
    assert wording(rules)[:2] == [["noise ≥ 1", "size < 5"], ["colour = red"]]
    assert rules.rules[0].usage == ((X.noise >= 1) & (X["size"] < 5)).sum()
    assert "size" in wording(rules)[2][0]
    assert np.bincount(rules.apply(X)).tolist() == [rule.usage for rule in rules.rules]
    assert len(kind(first_rules=written, max_rules=2).fit(X, y).rule_list_.rules) == 3
    assert '"noise" >= 1' in export.to_sql(rules)


def test_a_written_rules_probability_is_counted_if_the_list_is_concise(heart):
    X, y = split(heart)
    rule = RuleListLearner(concise=True, first_rules=["age >= 65"])(heart).rule_list.rules[0]
    own = y[X.age >= 65]
    assert rule.probabilities[1] == pytest.approx(((own == "1").sum() + 0.5) / (len(own) + 1))


def test_a_written_rule_costs_what_the_same_learned_one_does(heart):
    learned = RuleListLearner(concise=True)(heart).rule_list
    texts = [" AND ".join(rule) for rule in wording(learned)[:-1]]
    written = RuleListLearner(first_rules=texts, max_rules=len(texts))(heart).rule_list
    assert written.total_bits == pytest.approx(learned.total_bits)


def test_a_class_that_written_rules_use_up_keeps_a_probability_below_them():
    iris = Table("iris")
    model = RuleListLearner(first_rules=["petal length < 2.5"])(iris)
    assert model(iris, model.Probs).min() > 0
    assert (model(iris) == iris.Y).mean() > 0.94


def test_a_rule_that_takes_no_rows_is_kept_and_named(heart):
    with pytest.warns(DataWarning, match="Rule 1 takes no training rows"):
        rules = RuleListLearner(first_rules=["age > 200"], max_rules=1)(heart).rule_list
    assert rules.rules[0].probabilities == rules.rules[1].probabilities


def test_written_rules_are_counted_on_each_fold(heart):
    results = CrossValidation(k=3)(heart, [RuleListLearner(concise=True, first_rules=["thal = normal"], max_rules=1)])
    X, y = split(heart)
    for fold in results.folds:
        held_out = results.row_indices[fold]
        own = y.drop(y.index[held_out])[X.thal == "normal"]
        stated = results.probabilities[0, fold, 1][X.thal.iloc[held_out] == "normal"]
        assert stated == pytest.approx(((own == "1").sum() + 0.5) / (len(own) + 1))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"first_rules": "age > 3"}, "must be a list"),
        ({"first_rules": ["age > 3", "age > 4"], "max_rules": 1}, "count toward max_rules"),
        ({"first_rules": ["age > 3", "gendre = male"]}, "rule 2 of first_rules.*Did you mean 'gender'"),
    ],
)
def test_wrong_first_rules(heart, settings, message):
    with pytest.raises(ValueError, match=message):
        RuleListLearner(**settings)(heart)


def test_of_sets_that_take_the_same_rows_the_plainest_is_shown():
    X, _, _ = planted(3000, 6)
    X["support"] = np.where(X.n0 > 0.7, "No service", np.where(X.n1 > 0.5, "Yes", "No"))
    y = np.where(X.n0 > 0.7, "a", np.where(X.support == "Yes", "b", "c"))
    for concise in (False, True):
        rules = RuleListClassifier(concise=concise).fit(X[["support"]], y).rule_list_
        assert [rule[0].split()[1] for rule in wording(rules)[:-1]] == ["=", "="]
