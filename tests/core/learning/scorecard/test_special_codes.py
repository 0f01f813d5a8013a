"""Numbers such as -99 and 999, which stand for "no answer"."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from Orange.data import Domain
from Orange.widgets.data.owfeatureconstructor import ContinuousDescriptor, construct_variables

from benchmarks.tables import to_orange
from orangecontrib.rulelists import DataWarning, ScorecardLearner, export
from orangecontrib.rulelists.core.editing import card_edits
from orangecontrib.rulelists.core.editing.card_editor import CardEditor
from orangecontrib.rulelists.core.evaluation.checks.odd_numbers import special_codes
from orangecontrib.rulelists.core.model.card_lines import line_groups
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier, ScorecardRegressor
from orangecontrib.rulelists.orange.tables import training_table
from tests.core.learning.scorecard.test_reading import line_by_hand, lines, outcome, people
from tests.export.test_card_agreement import assert_all_agree

pytestmark = pytest.mark.filterwarnings("ignore:These numbers look like special codes")
SAMPLES = Path(__file__).parents[3] / "samples"
AMOUNTS = [*range(15)] * 20
AGES = [-1000, -50, -5, 20, 47.5, 94, 98.5, 500, 1000]


@pytest.mark.parametrize(
    ("numbers", "codes"),
    [
        ([*AMOUNTS, -99], [-99]),
        ([*AMOUNTS, -9], [-9]),
        ([*AMOUNTS, *[-1] * 5], [-1]),
        ([*AMOUNTS, -1, -7, -8, -9, 98, 99], [-9, -8, -7, -1, 98, 99]),
        ([*AMOUNTS, 7777, 9999], [7777, 9999]),
        ([1, 2, 3, 4, -1, -8, -9], [-9, -8, -1]),
        ([1, 2, 3, 4, 5, -1, -2, -8, -9] * 5, [-9, -8, -2, -1]),
        ([*AMOUNTS, *[66, 77, 88, 99] * 5], [66, 77, 88, 99]),
        ([*range(100), *[9995, 9997, 9998, 9999] * 5], [9995, 9997, 9998, 9999]),
        ([-9, -1, 0, 1] * 5, [-9]),
        ([*AMOUNTS, *[66] * 5], []),
        ([1, 2] * 20 + [98, 99], [98, 99]),
        ([*range(18, 86), *[98, 99] * 3], [98, 99]),
        ([*range(18, 100), 999], [999]),
        ([*range(18, 86), 99], []),
        ([*range(18, 100), *[99] * 50], []),
        ([*range(-9, 10)] * 9, []),
        ([-1, 0, 1] * 20, []),
        ([19, 29, 49, 99] * 20, []),
        ([*np.linspace(-0.6, 1, 99), *[-1] * 20], []),
        ([99] * 9, []),
    ],
)
def test_which_numbers_are_codes(numbers, codes):
    assert list(special_codes(np.array(numbers, float), np.ones(len(numbers)))) == codes


def coded_people(effects, share):
    """Each code replaces the age of that `share` of the rows, and has its own log odds. None keeps theirs."""
    random, X, z = people()
    for place, (code, effect) in enumerate(effects.items()):
        rows = np.arange(round(place * share * len(X)), round((place + 1) * share * len(X)))
        X.loc[rows, "age"] = code
        z[rows] = z[rows] if effect is None else effect
    return X, outcome(random, z)


def assert_scored_as_printed(card):
    printed = lines(card, "age")
    ranges = [label for label in printed if "code" not in label]
    codes = next(column.codes for column in card.columns if column.name == "age")
    rows = pd.DataFrame({"age": [*AGES, *codes], "falls": 0})
    by_hand = [printed[line_by_hand(ranges, age)] for age in AGES] + [printed[f"{code:g} (code)"] for code in codes]
    assert np.ptp(card.totals(rows) - by_hand) < 1e-9
    assert_all_agree(card, rows)


@pytest.mark.parametrize("effects", [{-999: 3}, {999: -3}, {998: -3, 999: 3}, {-9: 3, -8: -3, -1: 3, 999: -3}])
@pytest.mark.parametrize("written", [None, ["age >= 70"]])
def test_each_code_has_a_line_outside_the_order(effects, written):
    X, y = coded_people(effects, 0.06)
    model = ScorecardClassifier(target_class=True, first_items=written, monotonic={"age": 1})
    with pytest.warns(DataWarning, match=f"special codes.*{max(effects)} in 'age'"):
        card = model.fit(X, y).scorecard_
    assert_scored_as_printed(card)
    ages = [points for label, points in lines(card, "age").items() if "code" not in label]
    assert ages == sorted(ages) and len(ages) > 2
    for code in effects:
        assert model.predict_proba(X[X.age == code])[:, 1].mean() == pytest.approx(y[X.age == code].mean(), abs=0.1)
    rewritten = model.set_params(first_items=[card.conditions[0].text]).fit(X, y).scorecard_
    assert rewritten.conditions[0] == card.conditions[0] and len(rewritten.items[0].conditions) == 1


@pytest.mark.parametrize("kind", [ScorecardClassifier, ScorecardRegressor])
@pytest.mark.parametrize("code", [-99, 999])
def test_a_rare_code_counts_as_a_missing_value_does(kind, code):
    X, y = coded_people({code: None}, 0.002)
    card = kind().fit(X, y).scorecard_
    of_code, of_missing = card.totals(pd.DataFrame({"age": [code, np.nan], "falls": 0}))
    assert min(lines(card, "age").values()) < of_code == of_missing < max(lines(card, "age").values())


def test_a_written_item_does_not_hide_what_missing_values_tell():
    X, y = coded_people({np.nan: 3}, 0.06)
    model = ScorecardClassifier(first_items=["age >= 70"]).fit(X, y)
    assert model.predict_proba(X[X.age.isna()])[:, 1].mean() == pytest.approx(y[X.age.isna()].mean(), abs=0.1)


def test_an_edit_changes_one_line_and_keeps_the_codes_apart():
    X, y = coded_people({-9: None, 998: -3, 999: None}, 0.05)
    data = to_orange(X, pd.Series(np.where(y, "ill", "well"), name="y"))
    card = ScorecardLearner(target_class="ill", max_conditions=1)(data).scorecard
    editor = CardEditor(training_table(data, data), card)
    group = next(group for group in line_groups(card) if group.title == "age")
    before = lines(card, "age")
    for position, line in enumerate(group.lines[:-1]):
        edited = editor.fit(card_edits.with_line_points(card, group, position, line.points + 1), Job(), card)
        after = lines(edited, "age")
        assert_scored_as_printed(edited)
        assert after.pop(line.label) == line.points + 1
        # Average points may follow the other lines.
        assert all(abs(after[label] - before[label]) <= (label in ("-9 (code)", "999 (code)")) for label in after)


def test_a_list_names_the_codes_and_can_set_each_apart():
    X, y = coded_people({998: -3, 999: 3}, 0.08)
    with pytest.warns(DataWarning, match="998 and 999 in 'age'.*make them missing"):
        model = RuleListClassifier().fit(X, y)
    low, high = model.predict_proba(pd.DataFrame({"age": [998, 999], "falls": 1}))[:, 1]
    assert low < 0.15 and high > 0.85


@pytest.mark.parametrize(
    ("formula", "has_missing"), [("1000 if age == 999 else age", False), ("nan if age == 999 else age", True)]
)
@pytest.mark.filterwarnings("error:These numbers look like special codes")
def test_the_corrections_in_the_manual_work(formula, has_missing):
    X, y = coded_people({999: 3}, 0.05)
    data = to_orange(X, pd.Series(np.where(y, "ill", "well"), name="y"))
    (age,) = construct_variables([ContinuousDescriptor("years", formula, None, False)], data)
    card = ScorecardLearner()(data.transform(Domain([age, data.domain["falls"]], data.domain.class_var))).scorecard
    column = next(column for column in card.columns if column.name == "years")
    assert (column.codes, column.had_gaps) == ((), has_missing)


@pytest.mark.parametrize("name", ["card-code-0.4", "card-codes-v6", "card-grades-v6"])
def test_stored_cards_predict_as_they_did(name):
    card = export.load(SAMPLES / f"{name}.json")
    stored = json.loads((SAMPLES / "predictions-codes.json").read_text("utf-8"))
    rows = pd.DataFrame(stored["rows"])
    found = card.predict(rows) if card.is_numeric else card.predict_proba(rows)[:, 1]
    assert found == pytest.approx(stored[name], rel=1e-12) and not card.counts_are_stale
    assert json.loads(export.to_json(card))["version"] == (5 if name.endswith("0.4") else 6)


def test_an_old_card_prints_what_it_gives_beyond_its_code():
    card = export.load(SAMPLES / "card-code-0.4.json")
    assert_scored_as_printed(card)
    group = next(group for group in line_groups(card) if group.title == "age")
    edited = replace(card, items=tuple(card_edits.with_line_points(card, group, 1, 9)))
    assert lines(edited, "age") == lines(card, "age") | {group.lines[1].label: 9}
