import io
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings

from orangecontrib.rulelists import export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import RuleListRegressor
from tests.export.cases import lists_and_rows, tame_words
from tests.export.engines import in_evaluator, paste, recalculated
from tests.helpers import every_kind_of_test, made_list, split

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
RULES = every_kind_of_test()
ROWS = pd.DataFrame({"size": [8, 2, 2], "colour": ["red", "Red", "red"], "when": pd.Timestamp("2030"), "member": True})


def long_list():
    """More rules than a function takes arguments, and one rule that alone is longer than a formula."""
    size, code = Column("size", "numeric"), Column("code", "categorical")
    heads = [[Condition(code, "in", tuple(f"code number {i}" for i in range(600)))]]
    heads += [[Condition(size, "range", above=i / 10, at_most=(i + 1) / 10)] for i in range(700)]
    frame = pd.DataFrame({"size": np.arange(40) * 19 / 10, "code": [f"code number {580 + i}" for i in range(40)]})
    return made_list([(head, [i % 7, 3]) for i, head in enumerate([*heads, []])]), frame


def opened(rules, path, **options):
    export.save(rules, path, **options)
    return openpyxl.load_workbook(io.BytesIO(path.read_bytes()))


def filled(rules, frame, path, **options):
    """Pastes the frame, with its own headings, over the yellow ones."""
    book = opened(rules, path, rows=len(frame) + 1, **options)
    sheet = book["Predict"]
    first = openpyxl.utils.cell.coordinate_to_tuple(sheet.freeze_panes)[1]
    for cell in sheet[1][first - 1 :]:
        cell.value = None
    paste(sheet, frame, first)
    book.save(path)
    return path


def results(book, n_rows, n_columns=4):
    return [list(column) for column in book["Predict"].iter_cols(1, n_columns, 2, n_rows + 1, values_only=True)]


def test_a_formula_reads_the_row_and_the_headings_that_it_is_given():
    assert in_evaluator(export.to_excel_formula(RULES), ROWS) == ["no", "yes", "no"]
    assert in_evaluator(export.to_excel_formula(RULES, "rule", headings=ROWS.columns[::-1]), ROWS.iloc[:, ::-1]) == [
        1,
        2,
        5,
    ]
    assert set(re.findall(r"\$[A-Z](\d+)", export.to_excel_formula(RULES, row=17))) == {"17"}
    with pytest.raises(ValueError, match="need column 'colour'"):
        export.to_excel_formula(RULES, headings=["size"])


@pytest.mark.parametrize(
    "rows", [ROWS.assign(size="n/a"), ROWS.assign(colour=45_000), ROWS.rename(columns={"size": "age"})]
)
def test_a_formula_does_not_guess(rows):
    assert {str(answer) for answer in in_evaluator(export.to_excel_formula(RULES), rows)} == {"#N/A"}


def test_what_is_too_long_for_a_formula_fits_a_workbook(tmp_path):
    rules, _ = long_list()
    for too_long in (rules, made_list([(rule.conditions, [1, 2]) for rule in rules.rules[-200:]])):
        with pytest.raises(ValueError, match=r"too long for one formula.*\.xlsx"):
            export.to_excel_formula(too_long)
    formulas = [
        cell.value for cell in opened(rules, tmp_path / "a.xlsx", rows=1)["Predict"][2] if cell.data_type == "f"
    ]
    assert 8192 >= max(map(len, formulas)) > 4000
    for formula in formulas:
        assert np.cumsum([(letter == "(") - (letter == ")") for letter in formula]).max() <= 64


@pytest.mark.parametrize("name", ["=1+1", "+1", "@SUM(A1)", "{=1}", "http://example.org", "<r>a</r>", "x" * 600])
def test_names_and_values_stay_text(tmp_path, name):
    rules = made_list(
        [([Condition(Column(name, "categorical"), "in", (name,))], [9, 1]), ([], [1, 9])], (name, "b"), name
    )
    book = opened(rules, tmp_path / "a.xlsx", rows=1)
    assert [cell.value for cell in book["Rules"][5]][:4] == [1, "IF", f"{name} = {name}", name]
    cells = [*(cell for row in book["Rules"] for cell in row), *book["Predict"][1], *book["Columns"]["A"]]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert max(map(len, re.findall('"([^"]*)"', export.to_excel_formula(rules)))) <= 255


@pytest.mark.parametrize(
    ("counts", "own_class", "asked", "heading", "shown"),
    [
        ([[1, 3], [3, 1]], None, None, "Probability of yes", [0.7, 0.3]),
        ([[1, 3], [3, 1]], "yes", None, "Probability of yes", [0.7, 0.3]),
        ([[1, 3], [3, 1]], "yes", "no", "Probability of no", [0.3, 0.7]),
        ([[3, 1], [4, 0]], None, None, "Probability of yes", [0.3, 0.1]),  # Every rule predicts "no".
    ],
)
def test_the_workbook_shows_the_class_that_the_model_shows(tmp_path, counts, own_class, asked, heading, shown):
    rules = replace(made_list(zip([RULES.rules[0].conditions, []], counts, strict=True)), target_class=own_class)
    book = opened(rules, tmp_path / "a.xlsx", rows=1, target_class=asked)
    assert book["Rules"]["E4"].value == book["Predict"]["C1"].value == heading
    assert [cell.value for cell in book["Rules"]["E"][4:]] == pytest.approx(shown)


@pytest.mark.engines
def test_libreoffice_agrees_with_the_model(tmp_path):
    cases = [long_list(), (RULES.head(0), ROWS)]
    settings(max_examples=50)(
        given(lists_and_rows(tame_words, coarse=True, infinite=False))(lambda case: cases.append(case))
    )()
    paths = []
    for i, (rules, frame) in enumerate(cases):
        paths.append(filled(rules, frame, tmp_path / f"{i}.xlsx", target_class=rules.classes[1]))
        if i:  # The single formula too, on a sheet of its own.
            book = openpyxl.load_workbook(paths[-1])
            paste(sheet := book.create_sheet("Own"), frame, 1)
            for row in range(2, len(frame) + 2):
                sheet.cell(row, 20).value = export.to_excel_formula(rules, headings=list(frame), row=row)
            book.save(paths[-1])
    for (rules, frame), book in zip(cases, recalculated(paths), strict=True):
        numbers, predictions, chances, problems = results(book, len(frame))
        assert (numbers, predictions) == ((rules.apply(frame) + 1).tolist(), rules.predict(frame).tolist())
        assert chances == pytest.approx(rules.predict_proba(frame)[:, 1])
        assert not any([*problems, book["Predict"].cell(len(frame) + 2, 1).value])
        assert "Own" not in book or [cell.value for cell in book["Own"]["T"][1:]] == predictions


@pytest.mark.engines
def test_libreoffice_gives_intervals_and_names_problems(tmp_path, housing):
    X, y = split(housing)
    numeric = RuleListRegressor().fit(X, y).rule_list_
    faulty = {
        "Column size must hold numbers": ROWS.assign(size="n/a"),
        "Needs one column headed colour": ROWS.rename(columns={"colour": "Colour"}),
        "Column when must hold dates": ROWS.assign(when="31/31/2024"),
    }
    paths = [filled(RULES, frame, tmp_path / f"{i}.xlsx") for i, frame in enumerate(faulty.values())]
    export.save(RULES, tmp_path / "untouched.xlsx")
    *books, means, untouched = recalculated(
        [*paths, filled(numeric, X, tmp_path / "means.xlsx"), tmp_path / "untouched.xlsx"]
    )
    for message, book in zip(faulty, books, strict=True):
        assert [column[0] or None for column in results(book, 1)] == [None, None, None, message]
    assert (
        pytest.approx(np.c_[numeric.predict(X), numeric.predict_interval(X)]) == np.array(results(means, len(X))[1:]).T
    )
    assert not any(map(any, results(untouched, 1000)))
