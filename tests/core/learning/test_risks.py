"""Stated risks are right, or the user is told."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.data import Table
from scipy.special import expit
from scipy.stats import binomtest
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists import DataWarning, export, stability
from orangecontrib.rulelists.core.learning.counting.list_building import shifts_to_rates
from orangecontrib.rulelists.core.model.class_target import shifted
from orangecontrib.rulelists.estimators import (
    ClassyClassifier,
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)
from tests.helpers import CLASS_WAYS, WAYS, Fitted, learned, mixed, split

both_models = pytest.mark.parametrize("kind", [ScorecardClassifier, RuleListClassifier])


def borrowers(n_rows, seed=0):
    """A random generator, three columns, and the log odds of default about their mean."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "debt": random.gamma(2, 10, n_rows).round(1),
            "years": random.integers(0, 30, n_rows),
            "home": random.choice(["owns", "rents"], n_rows),
        }
    )
    return random, X, ((X.debt - 20) / 12 - (X.years - 15) / 10 + (X.home == "rents") - 0.5).to_numpy()


def drawn(random, log_odds):
    return (random.random(len(log_odds)) < expit(log_odds)).astype(int)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 6))
def test_shifts_give_any_rates_and_keep_each_odds_ratio(seed, n_classes):
    random = np.random.default_rng(seed)
    before, rates = random.dirichlet(np.ones(n_classes), 20), random.dirichlet(np.ones(n_classes))
    weights = random.random(20)
    after = shifted(before, shifts_to_rates(before, weights, rates))
    assert np.average(after, axis=0, weights=weights) == pytest.approx(rates, rel=1e-4)
    assert np.ptp(np.log(after / before) - np.log(after / before)[:, :1], axis=0) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    "estimator",
    [
        ScorecardClassifier(),
        ScorecardClassifier(target_class=1),
        RuleListClassifier(),
        RuleListClassifier(concise=True),
        RuleListClassifier(target_class=1),
        RuleListClassifier(first_rules=["debt > 40"]),
        ClassyClassifier(),
    ],
    ids=repr,
)
def test_the_weighted_mean_probability_is_the_weighted_rate(estimator, n_classes):
    random, X, z = borrowers(600)
    y = drawn(random, z)
    y[(y == 0) & (X.years > 20)] = n_classes - 1 if n_classes > 2 else 0
    weights = np.where(y == 1, 0.05, 1.7)
    stated = np.average(estimator.fit(X, y, weights).predict_proba(X), axis=0, weights=weights)
    # With a total for each class, the starts are rounded to a tenth of a point.
    assert stated == pytest.approx(np.bincount(y, weights) / weights.sum(), rel=0.1 if n_classes > 2 else 1e-3)


def test_a_rare_strong_item_gets_its_risk_unless_the_user_limits_it():
    random, X, z = borrowers(5000)
    X["bankrupt"] = flag = random.random(len(X)) < 0.02
    y = drawn(random, z - 2.5 + 4.5 * flag)
    assert ScorecardClassifier().fit(X, y).predict_proba(X)[flag, 1].mean() == pytest.approx(y[flag].mean(), abs=0.06)
    with pytest.warns(DataWarning, match="max_points.*bankrupt"):
        assert max(item.points for item in ScorecardClassifier(max_points=5).fit(X, y).scorecard_.items) == 5
    assert max(item.points for item in ScorecardClassifier().fit(X[~flag], y[~flag]).scorecard_.items) <= 5


@pytest.mark.filterwarnings("ignore:.*is empty here")
@pytest.mark.parametrize("n_gaps", [0, 2])
@pytest.mark.parametrize("name", ["debt", "years", "home"])
def test_a_missing_value_leaves_the_mean_prediction(name, n_gaps):
    random, X, z = borrowers(3000)
    y, blank = drawn(random, z - 0.7), X.assign(**{name: np.nan})
    training = X.copy()
    training[name] = X[name].mask(X.index.isin(np.flatnonzero(y)[:n_gaps]))  # Both rows with a gap are events.
    for target in (y, y + drawn(random, z)):
        card = ScorecardClassifier().fit(training, target)
        assert card.predict_proba(blank).mean(axis=0) == pytest.approx(card.predict_proba(X).mean(axis=0), abs=0.05)
    card = ScorecardRegressor().fit(training, z + random.normal(size=len(z)))
    assert card.predict(blank).mean() == pytest.approx(card.predict(X).mean(), abs=0.1)


@pytest.mark.filterwarnings("ignore:.*is empty here")
def test_points_are_fine_enough_for_a_missing_value():
    random, X, _ = borrowers(2000)
    card = ScorecardClassifier().fit(X[["home"]], drawn(random, np.where(X.home == "rents", 1.5, -1.5)))
    assert card.predict_proba(pd.DataFrame({"home": [None]}))[0, 1] == pytest.approx(0.5, abs=0.05)


@pytest.mark.filterwarnings("ignore:.*is empty here")
def test_a_missing_value_in_a_pair_counts_as_average_among_the_rows_like_it():
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.random((4000, 2)).round(2), columns=["a", "b"])
    holds = (X.a > 0.3) & (X.b > 0.3)
    cases = pd.DataFrame({"a": [np.nan, 0.1, 0.9], "b": np.nan})
    expected = np.array([0.49, 0, 0.7])  # The chance that the pair holds.
    card = ScorecardClassifier().fit(X, random.random(4000) < 0.05 + 0.75 * holds)
    assert card.predict_proba(cases)[:, 1] == pytest.approx(0.05 + 0.75 * expected, abs=0.1)
    card = ScorecardRegressor().fit(X, 200 + 100 * holds + random.normal(0, 20, 4000))
    assert card.predict(cases) == pytest.approx(200 + 100 * expected, abs=5)


@pytest.mark.parametrize("effect", [-3, 3])
def test_a_missing_value_that_tells_something_has_its_own_risk(effect):
    random, X, z = borrowers(3000)
    is_missing = random.random(len(X)) < 0.08
    y, X = drawn(random, z + effect * is_missing), X.assign(debt=X.debt.mask(is_missing))
    stated = ScorecardClassifier().fit(X, y).predict_proba(X)[is_missing, 1].mean()
    assert stated == pytest.approx(y[is_missing].mean(), abs=0.07)


@pytest.mark.parametrize("kind", [ScorecardRegressor, RuleListRegressor])
def test_counts_are_never_negative_and_keep_their_mean(kind):
    random, X, z = borrowers(1500)
    y = random.poisson(np.exp(z.clip(None, 3) - 1))
    fitted = kind().fit(X, y)
    assert fitted.predict(X).min() >= 0 and fitted.predict_interval(X).min() >= 0
    assert fitted.predict(X).mean() == pytest.approx(y.mean(), rel=0.01)
    if kind is ScorecardRegressor:
        assert "below 0 counts as 0" in str(fitted.scorecard_)
        assert kind().fit(X, y - 1).predict(X).min() < 0


@pytest.mark.parametrize("kind", [ScorecardRegressor, RuleListRegressor])
@pytest.mark.parametrize("step", [1, 0.5])
def test_grades_stay_on_their_scale_and_keep_their_mean(kind, step):
    random, X, z = borrowers(1500)
    y = (np.rint((4 + 2 * z + random.normal(size=1500)) / step) * step).clip(1, 6)
    fitted = kind().fit(X, y)
    for found in (fitted.predict(X), fitted.predict_interval(X)):
        assert found.min() >= 1 and found.max() <= 6
    assert fitted.predict(X).mean() == pytest.approx(y.mean(), rel=0.01)
    if kind is ScorecardRegressor:
        assert "A sum below 1 counts as 1. A sum above 6 counts as 6." in str(fitted.scorecard_)


def test_categories_that_are_whole_numbers_with_a_point_get_no_warning():
    _, X, z = borrowers(300)
    flag = np.where(z > 0, "1.0", "0.0")
    assert (
        RuleListClassifier(max_rules=1).fit(X[["home"]].assign(flag=flag), z > 0.2).rule_list_.columns[0].name == "flag"
    )
    with pytest.warns(DataWarning, match="looks like numbers"):
        RuleListClassifier().fit(X.assign(flag=np.where(z > 0, "1.5", "0.0")), z > 0.2)


def test_a_perfect_split_has_an_interval_near_wilsons():
    _, X, _ = borrowers(2000)
    y = (X.home == "rents").to_numpy()
    card = ScorecardClassifier().fit(X, y).scorecard_
    wilson = binomtest(0, int((~y).sum())).proportion_ci(method="wilson").high
    assert wilson <= card.predict_interval(X)[~y, 1].max() < 2 * wilson


@pytest.mark.parametrize("kind", [ScorecardClassifier, RuleListClassifier, ClassyClassifier])
def test_class_weights_leave_the_training_rate_true(kind):
    _, X, z = borrowers(1000)
    y = np.where(z > np.quantile(z, 0.96), "bad", "good")
    model = export.from_json(export.to_json(learned(kind(class_weight={"bad": 24, "good": 1}).fit(X, y))))
    assert "bad in 4.0% of the training rows" in str(model) and "weighted" in str(model)
    assert "weighted" not in str(learned(kind().fit(X, y)))


def test_a_direction_with_no_target_class_names_the_class():
    random, X, z = borrowers(500)
    y = np.where(drawn(random, z - 2), "bad", "good")
    with pytest.warns(DataWarning, match="probability of 'bad'.*target_class"):
        ScorecardClassifier(monotonic={"debt": 1}).fit(X, y)
    ScorecardClassifier(monotonic={"debt": 1}, target_class="bad").fit(X, y)


def patients_with_visits(n_patients=80):
    random = np.random.default_rng(0)
    X, y = pd.DataFrame(random.normal(size=(n_patients, 5)).round(2)).add_prefix("x"), random.choice(["a", "b"], 80)
    rows = random.permutation(np.repeat(np.arange(n_patients), 4))
    return X.iloc[rows].reset_index(drop=True), pd.Series(y[rows], name="y")


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("varies", [False, True])
def test_several_rows_for_each_patient_get_a_warning(way, varies):
    X, y = patients_with_visits()
    if varies:
        X["pulse"] = np.random.default_rng(0).integers(60, 100, len(X))
    with pytest.warns(DataWarning, match="repeated"):
        Fitted(way, X, y)


@both_models
def test_an_oversampled_class_gets_a_warning(kind):
    random, X, z = borrowers(1000)
    y = drawn(random, z - 4)
    rows = np.r_[np.arange(len(y)), np.tile(np.flatnonzero(y), 2)]
    with pytest.warns(DataWarning, match="repeated"):
        kind().fit(X.iloc[rows], y[rows])


def test_stability_gives_no_verdict_on_repeated_rows():
    with pytest.warns(DataWarning, match="repeated"):
        report = stability(ScorecardClassifier(), *patients_with_visits(), repeats=6)
    assert "repeated" in report.summary and "Stable" not in report.summary


@pytest.mark.parametrize("name", ["titanic", "zoo", "iris"])
def test_rows_that_are_equal_by_nature_get_no_warning(name):
    X, y = split(Table(name))
    assert pd.concat([X, y], axis=1).duplicated().any()
    with warnings.catch_warnings(action="error"):
        ScorecardClassifier().fit(X, y)


def stores(n_stores, n_rows):
    random = np.random.default_rng(0)
    store = random.integers(n_stores, size=n_rows)
    X = pd.DataFrame({"store": np.char.add("store ", store.astype(str))})
    return X, random.random(n_rows) < np.where(store % 10 == 0, 0.8, 0.05)


@both_models
def test_rare_values_are_used_if_they_have_the_rows_and_otherwise_named(kind):
    X, y = stores(700, 35_000)
    fitted = kind().fit(X[:25_000], y[:25_000])
    assert roc_auc_score(y[25_000:], fitted.predict_proba(X[25_000:])[:, 1]) > 0.78
    assert not learned(kind().fit(X, np.random.default_rng(1).permutation(y))).conditions
    with pytest.warns(DataWarning, match="'store' is related to the target"):
        kind().fit(*stores(2000, 10_000))


@pytest.mark.parametrize(("kind", "limit"), [(ScorecardRegressor, "max_items"), (RuleListRegressor, "max_rules")])
def test_a_model_says_when_it_stopped_at_the_default_limit(kind, limit):
    X = np.random.default_rng(0).normal(size=(3000, 40))
    assert limit in str(export.from_json(export.to_json(learned(kind().fit(X, X.sum(axis=1))))))
    assert limit not in str(learned(kind(**{limit: 5}).fit(X, X.sum(axis=1))))
    assert limit not in str(learned(kind().fit(X, 1.0 * (X[:, 0] > 0))))


@pytest.mark.parametrize("way", CLASS_WAYS)
@pytest.mark.parametrize(("name", "step"), [("order", 1), ("customer_id", 997)])
def test_a_running_id_that_the_model_uses_is_named(way, name, step):
    X, y = mixed()
    X, y = X.iloc[np.argsort(y)], y.sort_values()
    ids = 1000.0 + step * np.arange(len(X))
    ids[:2] = np.nan, ids[2]  # One is missing, and one is there twice.
    with pytest.warns(DataWarning, match=f"'{name}', which looks like a row number"):
        Fitted(way, X.assign(**{name: ids}), y)


@pytest.mark.parametrize("way", WAYS)
def test_a_heading_may_differ_in_case_spaces_or_a_byte_order_mark(way):
    X, y = mixed()
    fitted = Fitted(way, X, y)
    for heading in ("SIZE", "size ", "\ufeffsize"):
        assert fitted.apply(X.rename(columns={"size": heading})).tolist() == fitted.apply(X).tolist()
    with pytest.raises(ValueError, match="column 'size'"):
        fitted.apply(X.rename(columns={"size": "SIZE", "noise": "Size"}))
    both = X.rename(columns={"noise": "SIZE"})  # Training knew this one as another column.
    with pytest.raises(ValueError, match="column 'size'"):
        Fitted(way, both, y).apply(both.drop(columns="size"))


def test_stability_keeps_the_frames_index_and_other_threads_warnings():
    X, y = mixed(120)
    X.index = y.index = X.index[::-1] * 10
    filters = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        reports = list(pool.map(lambda _: stability(ScorecardClassifier(), X, y, repeats=3), range(2)))
    assert reports[0].rows.index.equals(X.index)
    assert [entry for entry in warnings.filters if entry[2] is DataWarning] == [
        entry for entry in filters if entry[2] is DataWarning
    ]


@pytest.mark.parametrize("way", ["card-orange", "search-sklearn"])
def test_many_whole_numbers_are_fine_as_classes(way):
    hour = np.arange(240) % 24
    X = pd.DataFrame({"light": hour + np.random.default_rng(0).normal(size=240)})
    with warnings.catch_warnings(action="error", category=DataWarning):
        assert len(Fitted(way, X, pd.Series(hour, dtype="category", name="hour")).rules.classes) == 24


def test_a_number_beside_its_own_bands_is_no_sign_of_repeated_rows():
    random = np.random.default_rng(0)
    X = pd.DataFrame({"bmi": random.uniform(15, 40, 3000).round(1)})
    X["group"] = pd.cut(X.bmi, [0, 20, 25, 30, 35, 99], labels=list("CAEBD")).astype(str)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ScorecardClassifier().fit(X, random.random(3000) < X.bmi / 50)
    assert not [warning for warning in caught if "repeated" in str(warning.message)]
