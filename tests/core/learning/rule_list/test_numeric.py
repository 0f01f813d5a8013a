import numpy as np
import pandas as pd
import pytest
from Orange.data import table_to_frame

from benchmarks.tables import planted
from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner
from orangecontrib.rulelists.estimators import RuleListRegressor
from tests.helpers import wording


def fit(X, y, **parameters):
    return RuleListRegressor(**parameters).fit(X, y).rule_list_


@pytest.mark.parametrize("concise", [False, True])
def test_each_rule_gives_the_mean_of_its_rows_or_lies_within_its_error(housing, concise):
    model = RuleListLearner(concise=concise)(housing)
    taken = model.apply(housing)
    for index, rule in enumerate(model.rule_list.rules):
        values = housing.Y[taken == index]
        assert rule.usage == len(values)
        assert rule.mean == pytest.approx(
            values.mean(), abs=1e-9 + (not concise) * 3 * rule.spread / len(values) ** 0.5
        )
        assert rule.interval[0] <= rule.mean <= rule.interval[1]
        if len(values) > 30:
            assert rule.spread == pytest.approx(values.std(), rel=0.1)
    assert model(housing).tolist() == [model.rule_list.rules[index].mean for index in taken]
    assert "90% interval" in str(model)


def test_classy_points_to_rule_list(housing):
    with pytest.raises(ValueError, match=r"'MEDV' is numeric. Use Rule List"):
        ClassyLearner()(housing)


def test_intervals_hold_nine_in_ten_new_values():
    X, _, _ = planted(12_000, 6)
    y = 5 * (X.n0 > 0.5) + np.random.default_rng(1).normal(size=len(X)) * np.where(X.n0 > 0.5, 3, 1)
    low, high = fit(X[:2000], y[:2000]).predict_interval(X[2000:]).T
    inside = (low <= y[2000:]) & (y[2000:] <= high)
    assert inside.groupby(X.n0[2000:] > 0.5).mean().tolist() == pytest.approx([0.9, 0.9], abs=0.025)


@pytest.mark.parametrize("concise", [False, True])
@pytest.mark.parametrize("n_rows", [0, 1500, 6000])
def test_the_targets_unit_leaves_the_conditions_alone(housing, n_rows, concise):
    if n_rows:
        X, _, _ = planted(n_rows, 6)
        y = 4 * X.n0 + 2 * (X.c0 == "a") * X.n1 + np.random.default_rng(1).normal(size=n_rows) / 3
    else:
        X, y = table_to_frame(housing).iloc[:, :-1], housing.Y
    expected = wording(fit(X, y, concise=concise))
    assert len(expected) > 5
    assert wording(fit(X, y + 1e9, concise=concise)) == expected
    assert wording(fit(X, y * 1e-6, concise=concise)) == expected


def awkward_targets(high):
    random, n = np.random.default_rng(5), len(high)
    return {
        "zeros": high * random.gamma(2, 50, n),
        "scattered zeros": (random.random(n) < np.where(high, 0.5, 0.03)) * random.gamma(2, 50, n),
        "skewed": np.exp(2 * high + 1.5 * random.normal(size=n)),
        "heavy": 5 * high + random.standard_t(1.5, n),
    }


@pytest.mark.filterwarnings("ignore:The target 'y' has")
@pytest.mark.parametrize("n_rows", [800, 6000])
@pytest.mark.parametrize("shape", ["zeros", "scattered zeros", "skewed", "heavy"])
def test_awkward_targets_give_a_sensible_list_and_none_when_shuffled(shape, n_rows):
    X, _, _ = planted(n_rows, 8)
    high = (X.n0 > 0.8).to_numpy()
    y = awkward_targets(high)[shape]
    rules = fit(X, y)
    assert 2 <= len(rules.rules) <= 6
    assert np.corrcoef(rules.predict(X), high)[0, 1] > 0.8
    for concise in (False, True):
        assert len(fit(X, np.random.default_rng(0).permutation(y), concise=concise).rules) == 1


def test_wild_outliers_are_named_and_move_no_mean():
    X, _, _ = planted(600, 8)
    y = 10.0 * (X.n0 > 0.5).to_numpy() + np.random.default_rng(1).normal(size=600)
    y[:3] = 1e6, -1e5, 3e7
    with pytest.warns(DataWarning, match=r"3 values far from all others, such as 3e\+07"):
        rules = fit(X, y)
    assert sorted(rule.mean for rule in rules.rules) == pytest.approx([0, 10], abs=0.3)
    assert sum(rule.usage for rule in rules.rules) == 600


def test_large_values_that_a_rule_explains_are_predicted():
    X = pd.DataFrame({"kind": ["rare"] * 20 + ["usual"] * 1980})
    y = np.where(X.kind == "rare", 5000, 0) + np.random.default_rng(0).normal(size=2000)
    with pytest.warns(DataWarning):
        assert fit(X, y).predict(X)[[0, -1]] == pytest.approx([5000, 0], abs=1)


def test_a_constant_target_gives_the_default_rule_alone():
    (rule,) = fit(planted(50)[0], np.full(50, 0.1)).rules
    assert (rule.mean, rule.spread, rule.interval) == (0.1, 0, (0.1, 0.1))


@pytest.mark.parametrize(("value", "message"), [(np.inf, "'price' has an infinite"), (1e308, "'price' reaches 1e")])
def test_a_target_out_of_range_is_an_error(value, message):
    with pytest.raises(ValueError, match=message):
        fit(planted(3)[0], pd.Series([1, 2, value], name="price"))
