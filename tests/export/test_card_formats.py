"""What each format holds for a scorecard, and what it refuses."""

import io
import json
from dataclasses import replace

import pandas as pd
import pytest

from orangecontrib.rulelists import export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from tests.export.cards import KINDS, made_card, with_every_test
from tests.export.engines import in_python, in_sqlite
from tests.export.test_excel import opened

AGE = Column("age", "numeric", had_gaps=True)


def ladder():
    card = made_card("two", [[Condition(AGE, "range", above=at)] for at in (40.0, 60.0)])
    items = tuple(replace(item, points=3) for item in card.items)
    return replace(card, items=items, points_class="yes", starts=(0.0, -3.0))


@pytest.mark.parametrize("kind", KINDS)
def test_every_ending_is_saved(kind, tmp_path):
    for card in (with_every_test(kind), made_card(kind, [])):
        for suffix in ("json", "sql", "py", "csv", "txt"):
            export.save(card, tmp_path / f"card.{suffix}")
        assert opened(card, tmp_path / "card.xlsx", rows=1).sheetnames == ["Scorecard", "Predict", "Columns", "Reasons"]
        assert export.load(tmp_path / "card.json") == card
        assert (tmp_path / "card.txt").read_text("utf-8") == f"{card}\n"
        assert len(pd.read_csv(tmp_path / "card.csv")) == len(card.items)


@pytest.mark.parametrize("write", [export.to_sql, export.to_python, export.to_excel_formula])
@pytest.mark.parametrize(
    ("kind", "output", "target_class", "message"),
    [
        ("two", "rule", None, "no rule's number.*'total'"),
        ("numeric", "probability", None, "output"),
        ("numeric", "total", "yes", "target_class goes only"),
        ("each", "lower", None, "output"),
        ("each", "total", None, "target_class"),
        ("each", "probability", "maybe", "target_class"),
        ("each", "prediction", "yes", "target_class goes only"),
        ("rest", "total", "class 3", "one total"),
    ],
)
def test_an_output_that_the_card_lacks(write, kind, output, target_class, message):
    with pytest.raises(ValueError, match=message):
        write(with_every_test(kind), output, target_class=target_class)


def test_sql_stays_whole_inside_a_larger_expression_and_needs_no_exp():
    assert in_sqlite(f"2 * {export.to_sql(ladder(), 'total')}", pd.DataFrame({"age": [40, 41, 61]})) == [0, 6, 12]
    sql = export.to_sql(ladder(), "probability")
    assert "EXP" not in sql and "The probability of the class yes." in sql


@pytest.mark.parametrize("dialect", ["standard", "mysql", "sqlserver"])
def test_sql_for_many_classes_names_each_item_only_a_few_times_for_each(dialect):
    card = with_every_test("many")
    assert export.to_sql(card, dialect=dialect).count("> 7") <= 2 * len(card.classes)


def test_a_column_may_have_the_name_of_one_of_pythons_variables():
    names = ["total", "totals", "starts", "sums", "odds", "exp", "by_total", "name"]
    heads = [[Condition(Column(name, "numeric"), "range", above=0.0)] for name in names]
    frame = pd.DataFrame({name: [1, 0] for name in names})
    for card in (made_card("two", heads), made_card("each", heads)):
        source = export.to_python(card, "probability", target_class="yes")
        assert in_python(source, frame) == pytest.approx(card.predict_proba(frame)[:, 1])


def test_the_table_has_a_row_for_each_item():
    assert export.to_frame(ladder()).to_numpy().tolist() == [
        [1, "IF age > 40", 3, "yes", 0, 1],
        [2, "IF age > 60", 3, "yes", 0, 1],
    ]
    card = with_every_test("each")
    table = pd.read_csv(io.StringIO(export.to_csv(card)))
    assert table["points(yes)"].tolist() == [item.points[1] for item in card.items]
    assert set(table["start(yes)"]) == {card.starts[1]}


def test_the_sheet_reads_as_ladders_and_risks(tmp_path):
    book = opened(ladder(), tmp_path / "a.xlsx", rows=1)
    rows = list(book["Scorecard"].iter_rows(max_col=3, values_only=True))
    assert rows[4:8] == [("age", "up to 40", 0), (None, "over 40 to 60", 3), (None, "over 60", 6), (None, "missing", 0)]
    assert (rows[9], rows[13]) == (("Total", "Probability of yes", "Prediction"), (3, 0.5, "no"))
    assert [cell.value for cell in book["Predict"][1][:4]] == ["Total", "Prediction", "Probability of yes", "Problem"]


@pytest.mark.parametrize("kind", ["two", "each"])
@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "<r>a</r>", "*/ 1 /*\nx"])
def test_names_and_values_stay_text(tmp_path, kind, name):
    card = made_card(kind, [[Condition(Column(name, "categorical"), "in", (name,))]], 1, (name, f"{name}2"), name)
    book = opened(card, tmp_path / "a.xlsx", rows=1)
    cells = [cell for row in book["Scorecard"] for cell in row]
    assert name in [cell.value for cell in cells]
    assert not any(cell.data_type == "f" for cell in [*cells, *book["Predict"][1]])
    table = export.to_frame(card)
    assert not any(str(cell).startswith(("=", "@")) for cell in [*table, *table.iloc[0]])
    frame, options = pd.DataFrame({name: [name]}), {"output": "probability", "target_class": name}
    assert in_python(export.to_python(card, **options), frame) == pytest.approx(card.predict_proba(frame)[:, 0])
    assert "*/ 1" not in export.to_sql(card, **options).split("*/\n")[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 7}, r"scorecard has format version 7, which is newer than this add-on reads \(6\)"),
        ({"model": "card"}, "scorecard is damaged: model must be"),
        ({"starts": [0]}, "starts must be a list of 2 numbers"),
        ({"items": [{"conditions": [{"column": "age", "test": "missing"}], "points": 1.5}]}, r"items\[0\].points"),
    ],
)
def test_a_damaged_file_says_where(change, message):
    with pytest.raises(ValueError, match=message):
        export.from_json(json.dumps(json.loads(export.to_json(ladder())) | change))


@pytest.mark.parametrize(
    ("old", "new"), [('"points": 3', '"points": 4'), ("-3.0", "-2"), ('"slope": 0.4', '"slope": 1')]
)
def test_an_edit_shows_and_survives_saving_again(old, new):
    text = export.to_json(ladder())
    assert not export.from_json(json.dumps(json.loads(text), sort_keys=True)).counts_are_stale
    assert export.from_json(export.to_json(export.from_json(text.replace(old, new)))).counts_are_stale
