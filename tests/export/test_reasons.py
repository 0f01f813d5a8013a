"""Every export gives the reasons that `card.reasons` does, and the score that was worked out by hand."""

import csv
import io
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from AnyQt.QtWidgets import QDialogButtonBox, QFileDialog
from hypothesis import given, settings

from orangecontrib.rulelists import ScorecardLearner, export
from orangecontrib.rulelists.core.editing.published_score import published_card
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from tests.browser import FILL
from tests.export import engines
from tests.export.cards import KINDS, cards_and_rows, made_card, plain, totals_by_hand, with_every_test
from tests.export.cases import as_stored_in, respelt, tame_words
from tests.export.test_agreement import GRAMMARS
from tests.export.test_excel import add_own_sheet, filled, opened
from tests.helpers import every_kind_of_test
from tests.published import CHILD_PUGH, WELLS
from tests.survival import patients, survival_table

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
REASONS = ["reason 1", "reason 2", "reason 3"]
HOME = Column("it's */ <b>", "categorical", values=("=1+1", "own", 'a"\\b', "Größe"), had_gaps=True)
GRADE = Column("score", "categorical", values=("A", "B", "C", "D"), is_ordered=True)
CODE = Column("reasons", "categorical", values=("01", "02", "10"))
MEMBER = Column("member", "categorical", "boolean", ("False", "True"))
OWNS = Column("owns", "numeric", numbers=(0.0, 1.0), span=(0.0, 1.0))
AGE = Column("age", "numeric", span=(18.0, 90.0), codes=(-9.0,), had_gaps=True)
CELLS = {
    HOME: [*HOME.values, "OWN ", "GRÖSSE", "boat", None],
    GRADE: [*GRADE.values, "a", "E", None],
    CODE: [1.0, 2.0, 10.0, 7.0, None],
    MEMBER: ["yes", "False", "perhaps", None],
    OWNS: [0.0, 1.0, 2.0, None],
    AGE: [-9.0, 20.0, 30.0, 45.0, 60.0, 70.0, None],
}
CONDITIONS = [
    Condition(HOME, "in", ("=1+1",)),
    Condition(HOME, "in", ('a"\\b',)),
    Condition(HOME, "missing"),
    Condition(GRADE, "in", ("C", "D")),
    Condition(GRADE, "in", ("D",)),
    Condition(CODE, "not in", ("02",)),
    Condition(MEMBER, "in", ("True",)),
    Condition.exactly(OWNS, 1.0),
    Condition(AGE, "range", above=30.0).without_codes(),
    Condition(AGE, "range", above=60.0).without_codes(),
    Condition.exactly(AGE, -9.0),
]


def generated(kind, seed):
    """The points have few values, so many reasons tie. The first two classes differ only in case."""
    random = np.random.default_rng(seed)
    heads = [[condition] for condition in CONDITIONS]
    heads += [[CONDITIONS[random.integers(5)], CONDITIONS[random.integers(5, 11)]] for _ in range(2)]
    card = made_card(kind, [heads[i] for i in random.permutation(len(heads))], seed, ("it's", "IT'S"), "*/ %s\n")
    card = replace(card, items=tuple(replace(item, usage=float(random.integers(4))) for item in card.items))
    rows = {column.name: [cells[i] for i in random.integers(len(cells), size=40)] for column, cells in CELLS.items()}
    return card, pd.DataFrame(rows)


def published(score):
    card = published_card(score, None)
    random = np.random.default_rng(0)
    cells = {column.name: column.values or named or (1.0, 2.5, 120.0) for column, named in card.named_values().items()}
    return card, pd.DataFrame({name: random.choice(values, 12).tolist() for name, values in cells.items()})


@pytest.fixture(scope="module")
def cases():
    found = {kind: generated(kind, seed) for seed, kind in enumerate(KINDS)}
    two, rows = found["two"]
    other = next(name for name in two.classes if name != two.points_class)
    X, y = patients()
    survival = ScorecardLearner(times=[1, 3], cutoff=0.3)(survival_table(X, y)).wrapped
    return found | {
        "scaled": (two.with_cutoff(two.points_class, 0.4).with_scale(600), rows),
        "cut-off on the other class": (two.with_cutoff(other, 0.4), rows),
        "points for the good class": (two.with_scale(-20, odds=2, bad_class=other), rows),
        "classes with a cut-off": (found["each"][0].with_cutoff("class 3", 0.3), found["each"][1]),
        "survival": (survival.with_scale(500), X[:24].mask(np.random.default_rng(0).random((24, 3)) < 0.2)),
        "half points": published(WELLS),
        "a start": published(CHILD_PUGH),
        "no items": (made_card("two", []).with_scale(600), rows[["age"]]),
        "one reason": (
            replace(two, items=(replace(two.items[0], points=1, conditions=(CONDITIONS[-3],)),)),
            rows[["age"]],
        ),
    }


def expected(card, frame):
    """Gives each output's values, by its name."""
    answers = dict(zip(REASONS, card.reasons(frame).T.to_numpy().tolist(), strict=True))
    if card.is_scaled:
        totals = totals_by_hand(card, frame).sum(axis=1)
        answers["score"] = [card.scale.start + card.scale.step * int(total) for total in totals]
    return answers


def assert_sql_agrees(run, card, frame, dialect="standard"):
    for output, answers in expected(card, frame).items():
        sql = export.to_sql(card, output, dialect=dialect)
        if run is not engines.in_sqlite or engines.SQLITE_HAS_EXP or "EXP(" not in sql:
            assert plain(run(sql, respelt(card, frame))) == answers


def assert_programs_agree(card, frame):
    for output, answers in expected(card, frame).items():
        assert engines.in_python(export.to_python(card, output), frame) == answers
    assert_sql_agrees(engines.in_sqlite, card, frame)
    assert_sql_agrees(engines.in_duckdb, card, frame)


def test_the_cases_have_ties_new_values_and_pairs_that_fail(cases):
    found = cases["cut-off on the other class"][0].reasons(cases["two"][1])
    text = " ".join(found.to_numpy().ravel())
    assert all(part in text for part in ("any other", "missing", "not (", "own, Größe"))
    amounts = found.map(lambda reason: reason.rpartition("(")[2][:2])
    assert (amounts["Reason 1"] == amounts["Reason 2"]).any()
    assert {"it's", "IT'S", "class 7"} <= set(cases["many"][0].predict(cases["many"][1]))


def test_python_sqlite_and_duckdb(cases):
    for case in cases.values():
        assert_programs_agree(*case)


@pytest.mark.parametrize("dialect", ["bigquery", "sqlserver"])
def test_dialects_with_no_engine_here_agree_when_transpiled(cases, dialect):
    for card, frame in (cases["points for the good class"], cases["each"]):
        frame = frame.assign(reasons=frame.reasons.map({1: "01", 2: "02", 10: "10", 7: "07"}))
        sql = engines.transpiled(export.to_sql(card, "reason 2", dialect=dialect), GRAMMARS[dialect])
        assert engines.in_duckdb(sql, as_stored_in(dialect, card, frame)) == expected(card, frame)["reason 2"]


def test_more_reasons_than_one_chain_holds():
    columns = [Column(f"x{number}", "numeric") for number in range(160)]
    card = made_card("two", [[Condition(column, "range", above=0.98)] for column in columns])
    frame = pd.DataFrame(np.random.default_rng(0).random((20, 160)), columns=[column.name for column in columns])
    assert engines.in_sqlite(export.to_sql(card, "reason 3"), frame) == expected(card, frame)["reason 3"]


def test_a_lenders_score_is_an_integer_and_the_total_stays(cases):
    for card, frame in (cases["scaled"], cases["survival"]):
        sql, exact = export.to_sql(card, "score"), respelt(card, frame)
        scores = engines.in_python(export.to_python(card, "score"), frame)
        assert set(map(type, scores + engines.in_sqlite(sql, exact) + engines.in_duckdb(sql, exact))) == {int}
        assert "higher means a lower risk" in sql
        total = export.to_sql(card, "total")
        assert engines.in_sqlite(total, exact) == card.totals(frame).tolist()
        assert f"multiply by {card.scale.step} and then add {card.scale.start}" in total


@pytest.mark.parametrize("write", [export.to_sql, export.to_python, export.to_excel_formula])
def test_what_cannot_be_given_is_refused(cases, write):
    for output in ("score", "reason 1"):
        with pytest.raises(ValueError, match="Only a scorecard"):
            write(every_kind_of_test(), output)
        with pytest.raises(ValueError, match="target_class goes only"):
            write(cases["scaled"][0], output, target_class="it's")
    with pytest.raises(ValueError, match="no score"):
        write(cases["two"][0], "score")
    for name in ("scaled", "survival"):
        with pytest.raises(ValueError, match=r"score.*reason 3"):
            write(cases[name][0], "reason 4")


TABLE = 'my "loans"; --'


def selected(model, frame, **options):
    """Runs the whole SELECT in SQLite and in DuckDB."""
    sql, frame = export.to_sql(model, "all", table=f"main.{TABLE}", **options), respelt(model, frame)
    with engines.DUCKDB.cursor() as database:
        database.register("frame", frame.reset_index(names="place"))
        database.execute('CREATE OR REPLACE TABLE "my ""loans""; --" AS FROM frame')
        found = database.execute(f"{sql} ORDER BY place").df()
    if engines.SQLITE_HAS_EXP or "EXP(" not in sql:
        with closing(sqlite3.connect(":memory:")) as database:
            frame.to_sql(TABLE, database, index_label="place")
            added = slice(frame.shape[1] + 1, None)
            pd.testing.assert_frame_equal(
                pd.read_sql(sql, database).iloc[:, added], found.iloc[:, added], check_dtype=False
            )
    assert list(found)[1 : frame.shape[1] + 1] == list(frame)
    return found.iloc[:, frame.shape[1] + 1 :]


def test_one_select_has_the_score_the_probability_the_decision_and_the_reasons(cases):
    card, frame = cases["scaled"]
    found = selected(card, frame)
    assert list(found) == ["model_score", "probability", "prediction", "reason_1", "reason_2", "reason_3"]
    assert found.model_score.tolist() == expected(card, frame)["score"]
    assert found.probability.tolist() == pytest.approx(card.predict_proba(frame)[:, card.shown_class()])
    assert found.prediction.tolist() == card.predict(frame).tolist()
    assert found.iloc[:, 3:].to_numpy().tolist() == card.reasons(frame).to_numpy().tolist()
    lines = export.to_sql(card.with_title("Loans"), "all", table="t").splitlines()
    comments = [line.strip() for line in lines if line.strip().startswith("/*")]
    assert len(set(comments)) == len(comments) and lines[0] == "/* Loans */"


def test_the_select_of_other_models(cases):
    def names(*case, **options):
        return " ".join(selected(*case, **options)).removesuffix(" reason_1 reason_2 reason_3")

    assert names(*cases["numeric"]) == "total prediction lower upper"
    assert names(*cases["survival"]) == "score probability lower upper risk_by_1 flagged"
    assert names(*cases["each"], target_class="IT'S") == "total_1 total_2 total_4 probability prediction"
    card, frame = cases["each"]
    assert selected(card, frame).filter(like="probability").to_numpy() == pytest.approx(card.predict_proba(frame))
    rows = pd.DataFrame({"size": [8, 2], "colour": "red", "when": pd.Timestamp("2030"), "member": True})
    assert names(every_kind_of_test(), rows) == "rule probability prediction"


@pytest.mark.parametrize(("output", "table"), [("all", None), ("all", ""), ("all", "a..b"), ("total", "t")])
def test_a_select_needs_a_table_and_nothing_else_takes_one(output, table):
    with pytest.raises(ValueError, match="table"):
        export.to_sql(with_every_test("two"), output, table=table)


def test_the_dialog_writes_the_score_a_reason_and_the_select(cases, qtbot, monkeypatch, tmp_path):
    card = cases["scaled"][0]
    qtbot.addWidget(dialog := ExportDialog(card, False, "", None))
    dialog.format_box.setCurrentText("SQL")
    for label, output in (("The score", "score"), ("The second largest reason", "reason 2")):
        dialog.output_box.setCurrentText(label)
        assert dialog.preview.toPlainText() == export.to_sql(card, output)
    dialog.format_box.setCurrentText("SQL query with all results")
    dialog.table_edit.clear()
    assert "name of a table" in dialog.message.text() and not dialog.copy_button.isEnabled()
    dialog.table_edit.setText("loans.new ")
    assert "model_score, probability, prediction, reason_1" in dialog.message.text()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "card"), ""))
    dialog.buttons.button(QDialogButtonBox.Save).click()
    assert (tmp_path / "card.sql").read_text("utf-8") == export.to_sql(card, "all", table="loans.new")


def test_a_table_has_the_start_and_the_scaled_points(cases):
    card, frame = cases["scaled"]
    items = export.to_frame(card)
    met = [made_card("two", [item.conditions]) for item in card.all_items]
    met = [replace(one, items=(replace(one.items[0], points=1),)).totals(frame) for one in met]
    assert (items.start[0] + items.points.to_numpy() @ met).tolist() == expected(card, frame)["score"]
    start, *lines = csv.DictReader(io.StringIO(export.to_csv(card, lines=True)))
    assert (start["column"], int(start["points"])) == ("Start", card.scale.start)
    assert max(int(line["points"]) for line in lines) == 0 and "higher means a lower risk" in start["note"]


def typed(card, frame):
    """The page has lists of categories, so a program must spell them as the page does."""
    frame = respelt(card, frame)
    spellings = {"reasons": {1: "01", 2: "02", 10: "10"}, "member": {"yes": "True"}}
    return [
        {name: "" if pd.isna(cell) else str(spellings.get(name, {}).get(cell, cell)) for name, cell in row.items()}
        for row in frame.to_dict("records")
    ]


def assert_calculator_agrees(card, frame, found):
    found = pd.DataFrame(found)
    assert ("score" in found) == card.is_scaled
    for output, answers in expected(card, frame).items():
        assert found[output].astype(float if output == "score" else str).tolist() == answers
    if card.is_scaled:
        assert found.total.astype(int).tolist() == card.totals(frame).tolist()


def test_calculator_agrees(cases, browser, tmp_path):
    for card, frame in cases.values():
        export.save(card, tmp_path / "card.html")
        browser.open(tmp_path / "card.html")
        assert_calculator_agrees(card, frame, browser.fill(*typed(card, frame)))


def test_calculator_shows_reasons_only_with_the_result_and_its_points_add_up(cases, browser, tmp_path):
    card = cases["scaled"][0]
    case = pd.DataFrame([{HOME.name: "=1+1", "score": "D", "reasons": "01", "member": "True", "owns": 1, "age": 70}])
    export.save(card, tmp_path / "card.html")
    browser.open(tmp_path / "card.html")
    browser.fill(*typed(card, case.drop(columns="age")))
    assert "Main reasons" not in browser.text("#result") and "so far" in browser.text("#result")
    browser.fill(*typed(card, case))
    answers = {output: values[0] for output, values in expected(card, case).items()}
    assert browser.text("#reasons ol").splitlines() == [answers[output] for output in REASONS]
    assert f"Score: {answers['score']}\n" in browser.text("#result") and "otal" not in browser.text("#result")
    points = browser.run("[...document.querySelectorAll('.points')].map((cell) => Number(cell.textContent))")
    assert sum(points) == answers["score"] and "by score" in browser.text("#model")


def test_the_formula(cases):
    card, frame = cases["points for the good class"]
    for output in ("score", "reason 2"):
        formula = export.to_excel_formula(card, output, headings=list(frame))
        assert engines.in_evaluator(formula, frame[:2]) == expected(card, frame[:2])[output]


@pytest.mark.parametrize("name", ["scaled", "numeric", "survival"])
def test_the_pasted_table_begins_on_a_small_screen(cases, name, tmp_path):
    sheet = opened(cases[name][0], tmp_path / "card.xlsx", rows=1)["Predict"]
    first_pasted = openpyxl.utils.cell.coordinate_to_tuple(sheet.sheet_view.selection[-1].activeCell)[1]
    shown = [own for own in sheet.column_dimensions.values() if not own.hidden and own.min < first_pasted]
    assert sum(7 * own.width * (own.max - own.min + 1) for own in shown) < 1_200  # In pixels.


def more_cases(kind, n_cards):
    """Some have every kind of column, and the others more ways for a value to be new."""
    found = [generated(kind, seed) for seed in range(10, 10 + n_cards)]
    strategy = cards_and_rows(kind, tame_words, coarse=True, infinite=False)
    settings(max_examples=n_cards)(given(strategy)(lambda case: found.append((case[0], case[1][:25]))))()
    if kind == "two":
        found += [(card.with_scale(600, bad_class=card.classes[0]), frame) for card, frame in found]
    return found


@pytest.mark.engines
@pytest.mark.parametrize("kind", KINDS)
def test_more_generated_cards(kind):
    """They need no engine, but take too long for every run."""
    for case in more_cases(kind, 8):
        assert_programs_agree(*case)


@pytest.mark.engines
@pytest.mark.parametrize(("dialect", "start"), [("standard", engines.postgresql), ("mysql", engines.mariadb)])
def test_on_a_server(cases, dialect, start):
    with start() as run:
        for card, frame in [*cases.values(), *(case for kind in KINDS for case in more_cases(kind, 5))]:
            assert_sql_agrees(run, card, frame, dialect)
        for card, frame in cases.values():
            sql = export.to_sql(card, "all", table="t", dialect=dialect)
            assert run("reason_3", respelt(card, frame), f"({sql}) AS scored") == expected(card, frame)["reason 3"]


@pytest.mark.engines
def test_on_spark(spark, cases):
    for number, (card, frame) in enumerate(cases.values()):
        answers, columns = expected(card, frame), engines.spark_columns(respelt(card, frame))
        names = [f"model_{name}" if name in frame else name.replace(" ", "_") for name in answers]
        query = export.to_sql(card, "all", table="t", dialect="spark")
        assert list(map(plain, spark(names, columns, ansi=number % 2 == 0, query=query))) == list(answers.values())


@pytest.mark.engines
def test_in_libreoffice(cases, tmp_path):
    unnamed = replace(GRADE, values=("", "A", "B"), is_ordered=False)  # No item names the empty value.
    with_empty = made_card("each", [[Condition(unnamed, "in", ("B",))]], 1), pd.DataFrame({"score": [*"ABE", None]})
    found = [*cases.values(), with_empty, *(case for kind in KINDS for case in more_cases(kind, 2))]
    paths = [filled(*case, tmp_path / f"{number}.xlsx") for number, case in enumerate(found)]
    small = made_card("each", [[condition] for condition in CONDITIONS[6:9]], 3), cases["each"][1]
    with_formulas = [cases["points for the good class"], cases["numeric"], small]
    for number, case in enumerate(with_formulas):
        paths.append(filled(*case, tmp_path / f"own {number}.xlsx"))
        add_own_sheet(paths[-1], *case, "reason 2")
    books = engines.recalculated(paths)
    for (card, frame), book in zip(found, books, strict=False):
        columns = book["Predict"].iter_cols(max_row=len(frame) + 1, max_col=30, values_only=True)
        columns = {heading: list(cells) for heading, *cells in reversed(list(columns))}
        for output, answers in expected(card, frame).items():
            heading = card.scale.heading if output == "score" else output.capitalize()
            assert ["" if cell is None else cell for cell in columns[heading]] == answers
        if card.is_scaled:
            heading = next(output.heading for output in outputs_of(card, frame) if output.name == "probability")
            assert columns[heading] == pytest.approx(card.predict_proba(frame)[:, card.shown_class()])
    for (card, frame), book in zip(with_formulas, books[len(found) :], strict=True):
        assert [cell.value or "" for cell in book["Own"]["T"][1 : len(frame) + 1]] == expected(card, frame)["reason 2"]


def outputs_of(card, frame):
    return card.target.outputs(card.results_for(frame)[1], card.shown_class())


@pytest.mark.engines
def test_in_firefox_and_chromium(cases, reader):
    for card, frame in cases.values():
        reader.open(card)
        found = reader.driver.execute_script(f"return ({FILL})(arguments[0])", typed(card, frame))
        assert_calculator_agrees(card, frame, found)
