"""One case, a row's reasons, and how a card fares on rows. The figures are worked by hand from `tests.cards.POINTS`."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from Orange.data import Table
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists import ScorecardLearner
from orangecontrib.rulelists.core.evaluation.card_case import case_totals, total_range
from orangecontrib.rulelists.core.evaluation.case import Case
from orangecontrib.rulelists.core.evaluation.scored_rows import CardRows, TableRows
from orangecontrib.rulelists.core.model.targets import Metric
from orangecontrib.rulelists.core.rendering.scorecard.card_curve import BinnedRows, curve_of
from orangecontrib.rulelists.core.rendering.scorecard.card_reasons import reasons_of_rows
from orangecontrib.rulelists.core.rendering.scorecard.card_verdict import verdict
from orangecontrib.rulelists.core.table.outcomes import outcomes_of
from orangecontrib.rulelists.estimators import ScorecardClassifier
from orangecontrib.rulelists.orange.tables import read_column
from tests.cards import FRAME, TABLES, bare_card

PAIR = "age ≤ 40 AND male = 1"


def scored(card, frame, table=None):
    cells = card.read(frame)
    target = None if table is None else outcomes_of(read_column(table, table.domain.class_var))

    def meeting(conditions):
        return np.logical_and.reduce([c.meets(cells[c.column]) for c in conditions])

    return CardRows.of(card, TableRows({}, target, np.ones(len(frame))), meeting)


@pytest.mark.parametrize(
    ("case", "totals", "if_filled"),
    [
        (Case(), [0, 9], [0, 9]),  # Not 10: nobody is over 60 and up to 40.
        (Case(ticks={"age": "61 or more"}), [5, 9], [5, 9]),
        (Case({"age": 40.0, "smoker": "still"}), [4, 5], [4, 5]),
        (Case({"smoker": "still"}, pairs={PAIR: True}), [5, 5], [5, 5]),
        (Case({"age": 70.0, "smoker": "once"}, pairs={PAIR: True}), [5, 5], [5, 5]),
        (Case({"age": None, "smoker": "still", "male": 1.0}), [5, 5], [5, 9]),
        (Case({"age": 50.0, "smoker": None, "male": 0.0}), [2, 2], [2, 6]),
        (Case(ticks={"age": "a line that was removed"}), [0, 9], [0, 9]),
    ],
)
def test_the_range_of_a_total(case, totals, if_filled):
    score = case_totals(bare_card("risk"), case)
    assert (score.totals.tolist(), score.totals_if_filled.tolist()) == (totals, if_filled)


@pytest.mark.parametrize("kind", ["risk", "classes", "number"])
def test_a_rows_total_is_the_models_own(kind):
    card = bare_card(kind)
    cells, totals, rows = card.read(FRAME), card.totals(FRAME), scored(card, FRAME)
    for row in range(45):
        score = case_totals(card, Case.of_row({column: found.take([row]) for column, found in cells.items()}))
        assert score.totals.tolist() == [totals[row].tolist()] * 2
        assert score.missing_columns == (["age"] if row % 20 == 0 else [])
    assert rows.totals[rows.result_of_row].tolist() == totals.tolist()


def test_what_is_said_of_a_case():
    def said(kind, **values):
        return str(verdict(bare_card(kind), case_totals(bare_card(kind), Case(values)), Case(values)))

    gap = said("risk", age=None, smoker="still", male=1.0)  # The odds are 2 ** (total - 5).
    assert gap.startswith("Total: 5. Probability of ill: 50.0% (95% CI: ")
    assert gap.endswith(
        "Incomplete: age is missing. With all values known, the total could be 5 to 9 (50.0% to 94.1%)."
    )
    assert said("risk", age=61.0).endswith("50.0% to 94.1%. Incomplete: 1 group is not ticked yet.")
    assert "Predicted state: 143.5" in said("number", age=61.0, smoker="still", male=1.0)
    # The sums are 5, -2 and 0.5, and 32 / (32 + 0.25 + 1.41) is 95%.
    assert said("classes", age=61.0, smoker="still", male=0.0) == "Prediction: high. Probability: 95.1%."


def test_reasons():
    frame = pd.DataFrame(
        {"age": [70, 30, np.nan, 30], "smoker": ["still", "still", "once", "once"], "male": [1, 1, 0, 0]}
    )

    def found(card):
        return reasons_of_rows(scored(card, frame)).tolist()

    assert found(bare_card("risk")) == [
        ["age: 61 or more (+5)", "smoker: still (+4)", ""],
        ["smoker: still (+4)", f"{PAIR} (+1)", ""],
        ["age: missing (+1)", "", ""],
        ["", "", ""],
    ]
    assert found(bare_card("risk", {"age is not missing": 2, "age > 60": 1, "age is missing": 4}))[0][0].endswith(
        "(+1 compared with the lowest line)"
    )
    many = found(bare_card("classes"))
    assert many[0] == ["smoker: still", "age: 61 or more", ""]  # For high.
    assert many[3] == ["smoker: never, once", "age: 60 or less", ""]  # For low.
    card = bare_card("number")  # If half of the rows meet each item, the averages are 12.75, 10 and -1.
    card = replace(card, items=tuple(replace(item, usage=300.0) for item in card.items))
    starts = ["age: 40 or less (-13", "smoker: still (+10", "male: 1 (-1.0"]
    assert found(card)[1] == [f"{start} compared with the average)" for start in starts]


def test_scores_rates_and_noise_on_rows():
    card, ill = bare_card("risk"), TABLES["risk"].Y == 0
    rows, totals = scored(card, FRAME, TABLES["risk"]), card.totals(FRAME)
    assert rows.scores[Metric.AUC] == pytest.approx(roc_auc_score(ill, totals))
    assert rows.rows_by_line[0][2:] == [(FRAME.age > 60).sum(), 30]
    from_record, data = curve_of(card, {"Data": rows}).row_sets
    assert (from_record.rows[6], from_record.real[6]) == (300, 0.6)
    assert (data.rows[5], data.real[5]) == ((totals == 5).sum(), pytest.approx(ill[totals == 5].mean()))
    slightly, much = (scored(replace(card, items=card.items[:n]), FRAME, TABLES["risk"]) for n in (4, 1))
    assert Metric.AUC in much.significant_changes(rows)
    assert not slightly.significant_changes(rows)


def test_totals_with_few_rows_share_a_mark():
    known = np.array([10.0, 0, 10, 100, 2])
    rows = BinnedRows("Data", known, known, np.array([0, np.nan, 2, 3, 3]), np.array([0, np.nan, 0.2, 0.5, 0.5]))
    assert rows.pooled() == [(20, 1, 0.1), (102, 3, 0.5)]


def test_the_range_of_totals_leaves_out_what_pairs_rule_out():
    titanic = Table("titanic")
    card = ScorecardLearner(first_items=["sex = female AND age = child", "sex = female AND age = adult"])(
        titanic
    ).scorecard
    values = [(*variable.values, "new", None) for variable in titanic.domain.attributes]
    every_row = pd.DataFrame(product(*values), columns=[variable.name for variable in titanic.domain.attributes])
    totals = card.totals(every_row)
    assert total_range(card).tolist() == [totals.min(), totals.max()]
    assert totals.max() < sum(item.points for item in card.items)


def test_a_class_that_is_a_number_is_named_with_its_column(heart):
    assert "Probability of diameter narrowing = 1 " in str(ScorecardLearner()(heart))


def test_the_lowest_level_of_an_ordered_column_can_be_ticked():
    sizes = pd.DataFrame({"size": ["<=20", "20-50", ">50"] * 100})
    is_ill = np.repeat(np.arange(100), 3) < np.tile([10, 50, 90], 100)
    card = ScorecardClassifier(target_class=True).fit(sizes, is_ill).scorecard_
    assert card.columns[0].is_ordered
    score = case_totals(card, Case(ticks={"size": "<=20"}))
    assert score.is_on[0][0] and score.totals.tolist() == [0, 0]
