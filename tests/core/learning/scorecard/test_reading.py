"""How a card reads: whole numbers, ordered categories, repeated columns, and best guesses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import binomtest

from orangecontrib.rulelists import export
from orangecontrib.rulelists.core.editing import card_edits
from orangecontrib.rulelists.core.evaluation.card_case import case_totals
from orangecontrib.rulelists.core.evaluation.case import Case
from orangecontrib.rulelists.core.learning.training.column_facts import order_of_labels
from orangecontrib.rulelists.core.model.card_lines import line_groups
from orangecontrib.rulelists.core.rendering.scorecard.card_verdict import verdict
from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier
from tests import helpers
from tests.export.test_card_agreement import assert_all_agree


def people(n_rows=3000, seed=0):
    random = np.random.default_rng(seed)
    X = pd.DataFrame({"age": random.integers(20, 95, n_rows), "falls": random.poisson(1.2, n_rows)})
    return random, X, (X.age - 60) / 15 + 0.8 * X.falls - 1.5


def outcome(random, log_odds):
    return random.random(len(log_odds)) < expit(log_odds)


def lines(card, name):
    (group,) = (group for group in line_groups(card) if group.title == name)
    return {line.label: line.points for line in group.lines if line.label != "missing"}


def line_by_hand(labels, number):
    """Reads the labels as a person would, after rounding down."""
    number = np.floor(number)
    for label in labels:
        low, _, high = label.replace(" or more", "–inf").replace("under ", "-inf–").partition("–")
        if float(low) <= number <= (float(high or low) - label.startswith("under")):
            return label
    raise AssertionError(f"No line holds {number}.")


def test_whole_numbers_read_as_ranges_and_a_fraction_is_rounded_down():
    random, X, z = people()
    card = ScorecardClassifier(max_conditions=1, target_class=True).fit(X, outcome(random, z)).scorecard_
    assert list(lines(card, "falls"))[:2] == ["0", "1"]
    assert all(int(label.split("–")[0]) % 5 == 0 for label in list(lines(card, "age"))[1:-1])
    assert "round a fraction down" in str(card)
    new = pd.DataFrame({"age": np.arange(20, 100, 0.5), "falls": np.arange(160) % 11 / 2})
    by_hand = sum(new[name].map(lambda n, own=lines(card, name): own[line_by_hand(own, n)]) for name in new)  # noqa: B008
    assert card.totals(new).tolist() == by_hand.tolist()
    assert_all_agree(card, new)


def test_a_list_names_whole_numbers_too():
    random, X, _ = people()
    y = outcome(random, np.where(X.falls == 0, -2, np.where(X.age >= 70, 3, 0)))
    texts = {c.text for c in RuleListClassifier().fit(X, y).rule_list_.conditions}
    assert {"falls = 0", "age ≥ 70"} <= texts <= {"falls = 0", "falls ≥ 1", "age ≥ 70"}


@pytest.mark.parametrize(
    "labels",
    [
        ["1-9km/h", "10-24", "25-39", "55+"],
        ["< 40", "40 - 50", "50 - 60", "≥ 60"],
        ["under $5,000", "$5,000 to $20,000", "over $20,000"],
        ["1 year", "2 years", "10 years"],
        ["(-10, -5]", "(-5, 0]", "(0, 12.5]"],
        ["1_Good", "2_Fair", "10_Poor"],
        ["-1", "2", "10"],
        ["500-999", "1k-5k", "5k-20k", "20k+"],
    ],
)
def test_ranges_and_numbers_have_an_order(labels):
    assert order_of_labels(sorted(labels, reverse=True)) == tuple(labels)


@pytest.mark.parametrize(
    "labels",
    [
        ["A1", "A2", "A3"],
        ["6 months", "1 year", "2 years"],
        ["1", "01", "2"],
        ["1", "2", "x"],
        ["1m+", "10-99", "100-999"],
    ],
)
def test_other_labels_have_none(labels):
    assert order_of_labels(labels) is None


@pytest.mark.parametrize("is_declared_ordered", [False, True])
def test_ordered_categories_are_cut_into_runs_and_keep_a_direction(is_declared_ordered):
    random = np.random.default_rng(0)
    levels = ["none", "mild", "moderate", "severe", "extreme", "never seen"]
    codes = random.integers(0, 5, 3000)
    y = outcome(random, np.array([-1, -2, 0, 0, 2])[codes])
    X = pd.DataFrame({"pain": pd.Categorical.from_codes(codes, levels, ordered=is_declared_ordered)})
    card = ScorecardClassifier(target_class=True, monotonic={"pain": 1}).fit(X, y).scorecard_
    assert list(lines(card, "pain")) == ["none, mild", "moderate, severe", "extreme, never seen"]
    assert np.diff(card.totals(pd.DataFrame({"pain": levels}))).min() == 0
    assert card.n_conditions == 2
    assert str(export.from_json(export.to_json(card))) == str(card)
    with pytest.raises(ValueError, match=r"'pain' have none.*Categorical"):
        ScorecardClassifier(target_class=True, monotonic={"pain": 1}).fit(X.astype(str), y)


@pytest.mark.parametrize("estimator", [ScorecardClassifier, RuleListClassifier])
@pytest.mark.parametrize("seed", range(3))
def test_of_columns_that_say_the_same_only_one_is_used(estimator, seed):
    random, X, z = people(1000, seed)
    X = X.assign(kg=random.normal(80, 15, 1000).round(1), arm=random.choice(["drug", "placebo"], 1000))
    y = outcome(random, z + (X.kg - 80) / 15 + (X.arm == "drug"))
    X = X.assign(born=2024 - X.age, lb=(X.kg * 2.2046).round(), dose=2 * (X.arm == "drug"))
    used = {column.name for column in estimator().fit(X, y)._model.columns}
    assert [len(used & pair) for pair in ({"age", "born"}, {"kg", "lb"}, {"arm", "dose"})] == [1, 1, 1]
    assert "arm" in used


def test_the_column_that_the_user_names_is_the_one_kept():
    random, X, z = people(1000)
    X["born"] = 2024 - X.age
    card = ScorecardClassifier(target_class=True, monotonic={"born": -1}).fit(X, outcome(random, z)).scorecard_
    assert {column.name for column in card.columns} == {"born", "falls"}


def test_a_best_guess_is_marked_and_states_modest_risks():
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.normal(size=(150, 8)).round(1), columns=list("abcdefgh"))
    y = random.random(150) < 0.4
    assert "min_items" in str(ScorecardClassifier().fit(X, y).scorecard_)
    card = ScorecardClassifier(min_items=5).fit(X, y).scorecard_
    assert card.n_items >= 5 and all(item.could_be_chance for item in card.items)
    assert np.abs(card.predict_proba(X)[:, 1] - y.mean()).max() < 0.25
    assert export.from_json(export.to_json(card)) == card
    for text in (export.to_text(card), export.to_sql(card), export.to_python(card), card._repr_html_()):
        assert "due to chance" in text
    assert export.to_frame(card)["could be chance"].any()
    assert_all_agree(card, X[:20])
    with pytest.raises(ValueError, match="min_items"):
        ScorecardClassifier(3, min_items=4).fit(X, y)


def test_strong_items_of_a_best_guess_are_not_marked():
    random, X, _ = people(400)
    X = X.assign(**{f"noise {k}": random.normal(size=400) for k in range(6)})
    y = outcome(random, 3 * (X.age >= 60) - 1.5)
    card = ScorecardClassifier(min_items=8).fit(X, y).scorecard_
    strongest = max(card.items, key=lambda item: item.points)
    assert card.n_items >= 8 and not strongest.could_be_chance
    assert sum(item.could_be_chance for item in card.items) >= 4


@pytest.fixture(scope="module")
def learned():
    random, X, z = people()
    return ScorecardClassifier(max_conditions=1, target_class=True).fit(X, outcome(random, z)).scorecard_


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), max_size=6))
def test_lines_stay_until_they_are_removed(learned, changes):
    card = learned
    expected = lines(card, "age")
    for position, points in changes:
        group = next(group for group in line_groups(card) if group.title == "age")
        card = replace(card, items=tuple(card_edits.with_line_points(card, group, position, points)))
        expected[list(expected)[position]] = points
        assert lines(card, "age") == expected
    group = next(group for group in line_groups(card) if group.title == "age")
    shorter = lines(replace(card, items=tuple(card_edits.without_line(card, group, 2))), "age")
    assert list(shorter.values()) == [points for place, points in enumerate(expected.values()) if place != 2]


def test_a_value_far_outside_the_training_range_gets_a_note(learned):
    cases = (Case({"age": age, "falls": 0.0}) for age in (101.0, 1500.0))
    usual, unusual = (verdict(learned, case_totals(learned, case), case).caution for case in cases)
    assert not usual
    assert "age = 1500" in unusual and "20 to 94" in unusual


def test_reasons_are_the_largest_lines(learned):
    reasons = learned.reasons(pd.DataFrame({"age": [90, 20], "falls": [1, 0]}, index=["a", "b"]))
    (oldest, points) = list(lines(learned, "age").items())[-1]
    assert reasons.loc["a"].tolist() == [
        f"age: {oldest} (+{points})",
        f"falls: 1 (+{lines(learned, 'falls')['1']})",
        "",
    ]
    assert reasons.loc["b"].tolist() == ["", "", ""]


@pytest.mark.parametrize(("n_classes", "is_ordered"), [(2, True), (3, False)])
def test_numbers_as_labels_are_ordered_unless_there_are_many_classes(n_classes, is_ordered):
    legs = np.tile([0, 2, 4, 6, 8, 10], 30)
    card = ScorecardClassifier().fit(pd.DataFrame({"legs": pd.Categorical(legs.astype(str))}), legs * n_classes // 11)
    assert [column.is_ordered for column in card.scorecard_.columns] == [is_ordered]


@pytest.mark.parametrize("kind", [ScorecardClassifier, RuleListClassifier])
@pytest.mark.parametrize("labels", [None, ["young", "adult", "older", "old"]])
def test_a_number_and_its_own_bands_are_not_both_asked_for(kind, labels):
    random, X, z = people()
    X["band"] = pd.cut(X.age, [0, 39, 59, 74, 99], labels=labels).astype(str)
    assert {column.name for column in helpers.learned(kind().fit(X, outcome(random, z))).columns} == {"age", "falls"}


def test_a_category_that_says_more_than_its_number_is_kept():
    random = np.random.default_rng(0)
    latitude = random.integers(0, 6, 2000)
    X = pd.DataFrame({"town": np.array(list("fcaebd"))[latitude], "latitude": latitude + random.random(2000) / 2})
    card = ScorecardClassifier().fit(X, outcome(random, 3 * (latitude % 2) - 1.5)).scorecard_
    assert "town" in {column.name for column in card.columns}


def test_only_a_short_scale_has_closed_ends():
    random = np.random.default_rng(0)
    X = pd.DataFrame({"grade": random.integers(1, 4, 3000), "nodes": random.geometric(0.3, 3000)})
    y = outcome(random, 1.5 * X.grade + 2 * (X.nodes > 1) - 4.5)
    card = ScorecardClassifier(max_conditions=1, target_class=True).fit(X, y).scorecard_
    assert list(lines(card, "grade")) == ["1", "2", "3"]
    assert next(iter(lines(card, "nodes"))) == "under 2"  # Another hospital has patients with none.
    assert "far outside" in verdict(card, case_totals(card, case := Case({"grade": 4.0})), case).caution


@pytest.mark.parametrize("seed", range(4))
def test_both_ends_of_the_interval_rise_with_the_total(seed):
    random, X, z = people(250, seed)
    card = ScorecardClassifier(target_class=True).fit(X, outcome(random, z)).scorecard_
    seen = np.array([row[0] for row in card.training.by_total])
    assert (np.diff(card.results_of(seen).intervals, axis=0) > -1e-9).all()


def test_an_empty_card_has_the_interval_of_a_plain_rate():
    X = pd.DataFrame({"x": np.zeros(1500)})
    card = ScorecardClassifier(target_class=True).fit(X, np.arange(1500) < 500).scorecard_
    assert card.predict_interval(X[:1])[0] == pytest.approx(
        binomtest(500, 1500).proportion_ci(method="wilson"), abs=1e-4
    )


def test_a_reason_says_if_it_may_be_chance():
    random, X, _ = people(150)
    card = ScorecardClassifier(min_items=4).fit(X, random.random(150) < 0.4).scorecard_
    assert {reason.endswith("due to chance") for reason in card.reasons(X).to_numpy().ravel() if reason} == {True}
