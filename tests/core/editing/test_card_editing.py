from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists import Scorecard, ScorecardLearner, export
from orangecontrib.rulelists.core.editing import card_edits
from orangecontrib.rulelists.core.editing.card_editor import CardEditor, FixedPoints
from orangecontrib.rulelists.core.model import stored_models
from orangecontrib.rulelists.core.model.card_lines import line_groups
from orangecontrib.rulelists.core.model.scorecard import Item
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.orange.tables import training_table
from tests.cards import FRAME, TABLES, bare_card, fitted_card, items_for, ladders, training

KINDS = ("risk", "classes", "number")
GRID = pd.MultiIndex.from_product(
    [[20, 40, 50, 60, 70, 80, 85, np.nan], ["never", "once", "still", None], [0.0, 1.0, np.nan]],
    names=["age", "smoker", "male"],
).to_frame(index=False)
LINES = [
    *("age > 40", "age >= 60", "age <= 40", "age < 80", "40 < age <= 70", "age = 60", "age != 40", "age = 80"),
    *("age is missing", "age is not missing", "smoker = still", "smoker != never", "smoker in {never, once}"),
    *("smoker is missing", "male = 1", "male = 0", "age > 60 AND male = 1"),
]


@pytest.fixture
def job():
    with Job() as running:
        yield running


@cache
def editor(kind):
    return CardEditor(training(kind), fitted_card(kind))


@cache
def all_lines(kind):
    return bare_card(kind, dict.fromkeys(LINES, 0))


def after(card, items):
    return replace(card, items=tuple(items))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=40, deadline=None)
@given(data=st.data())
def test_a_changed_line_changes_just_that_line(kind, data):
    points = {
        "risk": st.integers(0, 6),
        "classes": st.tuples(*[st.integers(-3, 3)] * 3),
        "number": st.integers(-30, 30).map(lambda tenths: tenths / 10),
    }[kind]
    chosen = data.draw(st.lists(st.integers(0, len(LINES) - 1), min_size=1, max_size=5, unique=True))
    card = after(all_lines(kind), [replace(all_lines(kind).items[k], points=data.draw(points)) for k in chosen])
    group = line_groups(card)[data.draw(st.integers(0, len(line_groups(card)) - 1))]
    position, new = data.draw(st.integers(0, len(group.lines) - 1)), data.draw(points)
    edited, line = after(card, card_edits.with_line_points(card, group, position, new)), group.lines[position]

    cells = card.read(GRID)
    on_line = np.logical_and.reduce([c.meets(cells[c.column]) for c in line.conditions])
    expected = card.totals(GRID) + np.multiply.outer(on_line, np.subtract(new, line.points))
    np.testing.assert_allclose(edited.totals(GRID), expected, atol=1e-9)
    assert Scorecard(**stored_models.read_card(stored_models.write_card(edited))).items == edited.items


def test_removing_lines_by_hand():
    card = bare_card("risk")
    age, smoker, pair = line_groups(card)
    assert ladders(card)["age"] == {"40 or less": 0, "41–60": 2, "61 or more": 5, "missing": 1}

    def without(group, position):
        return ladders(after(card, card_edits.without_line(card, group, position)))

    assert without(age, 2)["age"] == {"40 or less": 0, "41 or more": 2, "missing": 1}
    assert without(age, 0)["age"] == {"60 or less": 2, "61 or more": 5, "missing": 1}
    assert without(age, 3)["age"]["missing"] == 0
    assert list(without(smoker, 0)) == list(without(smoker, 1)) == ["age", "Combinations"]
    assert list(without(pair, 0)) == ["age", "smoker"]
    assert after(card, card_edits.without_group(card, age)).items == card.items[3:]


def test_a_threshold_moves_in_its_own_group_only():
    card = bare_card("risk")
    age, _, pair = line_groups(card)

    def moved(group, old, new):
        return ladders(after(card, card_edits.with_line_threshold(card, group, group.lines[0].conditions[0], old, new)))

    assert list(moved(age, 40, 45)["age"]) == ["45 or less", "46–60", "61 or more", "missing"]
    assert moved(age, 40, 45)["Combinations"] == ladders(card)["Combinations"]
    assert moved(pair, 40, 70) == ladders(card) | {"Combinations": {"age ≤ 70 AND male = 1": 1}}
    for new in (60, 61, np.inf):
        with pytest.raises(ValueError, match="must stay between"):
            moved(age, 40, new)


@pytest.mark.parametrize("points", [-1, 1.5, 51, np.nan, (1, 2)])
def test_points_that_a_card_cannot_have(points):
    card = bare_card("risk")
    with pytest.raises(ValueError, match="Points must be"):
        card_edits.with_line_points(card, line_groups(card)[0], 1, points)


def test_counting_keeps_the_points_and_fits_the_curve(job):
    card = editor("risk").fit(items_for("risk", {"smoker = still": 3}), job)
    smokes, ill = FRAME.smoker == "still", TABLES["risk"].Y == 0
    assert ladders(card) == {"smoker": {"never, once": 0, "still": 3}}
    assert card.training.by_total == tuple((3.0 * s, (smokes == s).sum(), ill[smokes == s].sum()) for s in (0, 1))
    assert dict(card.training.scores)["AUC"] == pytest.approx(roc_auc_score(ill, smokes))
    assert card.predict_proba(FRAME)[smokes, 0].mean() == pytest.approx(ill[smokes].mean(), abs=0.06)


def test_a_numbers_start_is_the_mean_of_what_is_left(job):
    card = editor("number").fit(items_for("number", {"smoker = still": 20.0}), job)
    assert card.starts[0] == pytest.approx((TABLES["number"].Y - 20 * (FRAME.smoker == "still")).mean(), abs=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_learning_shortening_and_suggesting(kind, job):
    start, edit = fitted_card(kind), editor(kind)
    learned = edit.relearn(start.items, job)
    assert [item.conditions for item in learned] == [item.conditions for item in start.items]
    short = edit.shorten(start.items, 2, job)
    assert {item.conditions[0].column.name for item in short} == {"age", "smoker"}
    assert "pulse" in {s.item.conditions[0].column.name for s in edit.suggest(start.items, job)}
    for items in (start.items, []):
        assert edit.with_best_points(items, edit.vocabulary.parse("pulse > 100"), job).is_worth_something
    assert not edit.with_best_points([], edit.vocabulary.parse("pulse > 999"), job).is_worth_something
    with pytest.raises(ValueError, match="already has"):
        edit.with_best_points(start.items, edit.vocabulary.parse("age > 60"), job)
    assert not edit.fit([], job).items


def test_a_typed_line_on_a_column_with_gaps_has_a_line_for_them(job):
    edit = editor("risk")
    card = edit.fit([edit.with_best_points([], edit.vocabulary.parse("age > 60"), job)], job)
    assert "missing" in ladders(card)["age"]


@pytest.mark.parametrize("kind", ["risk", "classes"])
def test_the_order_of_the_classes_in_the_data_changes_nothing(kind, job):
    table, start = TABLES[kind], fitted_card(kind)
    target = type(table.domain.class_var)("state", table.domain.class_var.values[::-1])
    other = table.from_numpy(type(table.domain)(table.domain.attributes, target), table.X, table.Y.max() - table.Y)
    card = FixedPoints(start).fit(training_table(other, other), job).model
    assert card.classes == target.values  # An Orange model reads its probabilities in the order of its domain.
    assert card.totals(FRAME).tolist() == start.totals(FRAME)[..., :: 1 if card.has_one_total else -1].tolist()
    np.testing.assert_allclose(card.predict_proba(FRAME)[:, ::-1], start.predict_proba(FRAME), atol=0.02)


def test_data_for_another_target_is_refused():
    with pytest.raises(ValueError, match="another target or other classes"):
        CardEditor(training("classes"), bare_card("risk"))


def missing_line(card, name):
    group = next(group for group in line_groups(card) if group.title == name)
    return group, [line.label for line in group.lines].index("missing")


def test_points_for_a_missing_value_follow_the_others_until_they_are_typed(job):
    edit = editor("risk")
    card = edit.fit(items_for("risk", {"pulse > 90": 4, "age > 60": 3}), job)
    group, gap = missing_line(card, "pulse")
    assert ladders(card)["pulse"] == {"90 or less": 0, "91 or more": 4, "missing": 2}  # Half of the rows are over 90.
    doubled = edit.fit(card_edits.with_line_points(card, group, 1, 8), job)
    assert ladders(doubled)["pulse"]["missing"] == 4
    typed = edit.fit(card_edits.with_line_points(card, group, gap, 0), job)
    typed = edit.fit(card_edits.with_line_points(typed, missing_line(typed, "pulse")[0], 1, 8), job)
    assert ladders(typed)["pulse"] == {"90 or less": 0, "91 or more": 8, "missing": 0}
    assert ladders(edit.fit(card_edits.without_line(typed, *missing_line(typed, "pulse")), job)) == ladders(doubled)


@pytest.mark.filterwarnings("ignore:The limit of max_points")
def test_the_limits_of_a_stored_card_hold_when_points_are_learned_again(job):
    learner = ScorecardLearner(1, 2, 1, target_class="ill", monotonic={"pulse": -1})
    card = export.from_json(export.to_json(learner(TABLES["risk"]).scorecard))
    edit = CardEditor(training("risk"), card)
    against, strong = (edit.vocabulary.parse(words) for words in ("pulse > 100", "age > 55"))
    learned = edit.relearn([*card.items, Item(against, 1), Item(strong, 1)], job)
    assert max(item.points for item in learned) <= 2
    assert next(item for item in learned if item.conditions == against).points == 0
    assert edit.with_best_points(card.items, against, job).points == 0
    suggested = [suggestion.item for suggestion in edit.suggest(card.items, job)]
    assert suggested and all(item.points <= 2 and len(item.conditions) == 1 for item in suggested)
    assert "pulse" not in {item.conditions[0].column.name for item in suggested}
