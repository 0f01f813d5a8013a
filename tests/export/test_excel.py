import io
import re
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings

from orangecontrib.rulelists import export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import RuleListRegressor
from tests.export.cases import SPELLINGS, asking, lists_and_rows, respelt, tame_words
from tests.export.engines import in_evaluator, paste, recalculated
from tests.helpers import every_kind_of_test, made_list, split

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
RULES = every_kind_of_test()
ROWS = pd.DataFrame({"size": [8, 2, 2], "colour": ["red", "pink", "Red"], "when": pd.Timestamp("2030"), "member": True})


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
    first = openpyxl.utils.cell.coordinate_to_tuple(sheet.sheet_view.selection[-1].activeCell)[1]
    for cell in sheet[1][first - 1 :]:
        cell.value = None
    paste(sheet, frame, first)
    book.save(path)
    return path


def add_own_sheet(path, rules, frame, output="prediction"):
    """The single formula, in column T of a sheet that holds the frame."""
    book = openpyxl.load_workbook(path)
    paste(sheet := book.create_sheet("Own"), frame, 1)
    for row in range(2, len(frame) + 2):
        sheet.cell(row, 20).value = export.to_excel_formula(rules, output, headings=list(frame), row=row)
    book.save(path)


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


def test_with_no_shown_class_each_rule_has_the_probability_of_its_prediction(tmp_path):
    rules = made_list([(RULES.rules[0].conditions, [9, 0, 0]), ([], [0, 4, 1])], "abc")
    column = opened(rules, tmp_path / "a.xlsx", rows=1)["Rules"]["E"]
    assert [cell.value for cell in column[3:]] == ["Probability", pytest.approx(9.5 / 10.5), pytest.approx(4.5 / 6.5)]


def test_a_balanced_workbook_shows_the_real_rates(tmp_path):
    target = replace(RULES.target, class_weights=(1.0, 30.0))
    heads = [(RULES.rules[0].conditions, [880.0, 120.0]), ((), [3960.0, 40.0])]
    rules = replace(RULES, target=target, rules=tuple(target.rule(h, 5.0, np.array(counts)) for h, counts in heads))
    column = opened(rules, tmp_path / "a.xlsx", rows=1)["Rules"]["E"]
    assert column[3].value == "Probability of yes"
    assert [cell.value for cell in column[4:]] == pytest.approx([0.12, 0.01], abs=0.001)


def test_a_probability_far_from_its_count_is_explained(tmp_path):
    rules = made_list([(RULES.rules[0].conditions, [8, 7]), (RULES.rules[1].conditions, [0, 1]), ([], [50, 50])])
    steadied = replace(rules.rules[0], probabilities=(0.38, 0.62))
    rules = replace(rules, rules=(steadied, *rules.rules[1:]), target_class="yes")
    blended, counted, close = (row[-1].value for row in opened(rules, tmp_path / "a.xlsx", rows=1)["Rules"][5:7])
    assert re.match(r"Probabilities are smoothed.* 62.0%.*46.7% .7 of 15", blended)
    assert re.match(r"Probabilities are smoothed.* 75.0%.*100.0% .1 of 1", counted)
    assert not close


def test_the_columns_sheet_gives_units_and_known_values(tmp_path):
    wait, plan = Column("wait", "numeric", unit="seconds"), Column("plan", "categorical", values=("=a", "b, c"))
    rules = made_list([([Condition(wait, "range", above=60.0), Condition(plan, "in", ("d",))], [1, 2]), ([], [2, 1])])
    sheet = opened(rules, tmp_path / "a.xlsx", rows=1)["Columns"]
    headings, of_wait, of_plan = sheet.values
    assert of_wait[headings.index("Unit")].startswith("seconds")
    assert of_plan[headings.index("Known values") :] == ("=a", "b, c", "d")
    assert sheet.cell(3, headings.index("Known values") + 1).data_type == "s"


def test_a_formula_takes_a_question_mark_for_a_gap_and_a_number_for_a_heading():
    formula = export.to_excel_formula(asking(Column("2023", "categorical"), "not in", "a"), "rule")
    assert in_evaluator(formula, pd.DataFrame({2023: ["?", "b"]})) == [2, 1]


def test_a_formula_that_has_no_room_for_other_forms_refuses_them():
    rules = asking(Column("c", "categorical"), "in", "Straße", *(f"town {i}" for i in range(40)))
    found = in_evaluator(
        export.to_excel_formula(rules, "rule"), pd.DataFrame({"c": ["Town 3 ", "straße ", "x", "town\xa03"]})
    )
    assert [*found[:3], str(found[3])] == [1, 1, 2, "#N/A"]


def incomplete_rows(rules, frame):
    """For each row, the missing columns of the earlier rules that fail only through missing cells."""
    cells, found = rules.read(frame), []
    for i, taken in enumerate(rules.apply(frame)):
        failed = [[c for c in rule.conditions if not c.meets(cells[c.column])[i]] for rule in rules.rules[:taken]]
        by_gaps = [some for some in failed if all(cells[c.column].missing[i] for c in some)]
        found.append({condition.column.name for some in by_gaps for condition in some})
    return found


NUMBER, DATE, CLOCK = Column("c", "numeric"), Column("c", "time"), Column("c", "time", "clock")
NOON = datetime(2024, 6, 1, 12, tzinfo=UTC).timestamp()
GAP, FAULT = (2, "Incomplete: c is missing"), (None, "must hold")
# A list, and for each pasted cell its rule, or its rule and some words of its problem.
PASTED = [
    *SPELLINGS,
    (
        asking(NUMBER, "range", above=1.5),
        {"1.6": 1, " 1.4": 2, "-2": 2, "1e+03": 1, "2E-1": 2, "?": GAP, None: GAP, " ": GAP, True: 2, 7: 1}
        | dict.fromkeys(["1,600", "1 600", "12%", "1-2", "1/2", "1.2.3", "-", ".", "e", "2024-01-31"], FAULT),
    ),
    (asking(NUMBER, "missing"), {None: 1, "?": 1, 0: 2}),
    (asking(Column("c", "categorical"), "not in", "a"), {"?": GAP, "b": 1, "\u2003a": FAULT, "𝐚": FAULT, "ü": 1}),
    (asking(Column("c", "categorical", values=("?", "a")), "not in", "a"), {"?": 1}),
    (
        asking(Column("c", "categorical", values=("3.1", "3.10", "4")), "in", "3.1", "4"),
        {"3.1": 1, "3.10": 2, 3.1: FAULT, 4: 1, 5: 2},
    ),
    (
        asking(DATE, "range", above=NOON),
        {"2024-06-01": 2, "2024-06-02": 1, "2024-06-01 12:00:00": 2, "2024-06-01 12:00:00.002000": 1, "1850-01-01": 2}
        | {"2024-06-01T12:01Z": 1, "2024-06-01 13:30:00+0200": 2, "2024-06-01 11:45:00-00:30": 1, "?": GAP}
        | {datetime(2024, 6, 1, 13): 1, datetime(9999, 12, 31): 1}
        | dict.fromkeys([20200101, 202001, 2020, 1.7e9, time(9), "20200101", "2024-02-30", "01/06/2024"], FAULT)
        | dict.fromkeys(["2024-06-01 25:00", "2024-06-01 1:00 PM", "12:00:00"], FAULT),
    ),
    (
        asking(CLOCK, "range", above=43_200.0),
        {time(13): 1, "12:00:00": 2, "12:01": 1} | dict.fromkeys([datetime(2024, 1, 1, 9), 9, "2024-01-01"], FAULT),
    ),
    (
        asking(Column("c", "numeric", unit="seconds"), "range", above=7200.0),
        {3600: 2, 9000: 1, 0: 2, timedelta(hours=30): (2, "read as seconds")},
    ),
]


@pytest.mark.engines
@pytest.mark.parametrize("locale", ["en-US", "de-DE"])
def test_libreoffice_reads_pasted_cells_or_names_the_problem(tmp_path, locale):
    frames = [pd.DataFrame({"c": pd.Series(list(expected), dtype=object)}) for _, expected in PASTED]
    paths = [filled(case[0], frames[i], tmp_path / f"{i}.xlsx") for i, case in enumerate(PASTED)]
    headed = asking(Column("1.50", "numeric"), "range", above=0.0)
    paths.append(filled(headed, pd.DataFrame({1.5: [1]}), tmp_path / "headed.xlsx"))
    for path, frame, (rules, _) in zip(paths, frames, SPELLINGS, strict=False):
        add_own_sheet(path, rules, frame, "rule")
    *books, headed_book = recalculated(paths, locale)
    for book, (_, expected) in zip(books, SPELLINGS, strict=False):
        assert [cell.value for cell in book["Own"]["T"][1:]] == list(expected.values())
    assert results(headed_book, 1)[0] == [1]
    for (_, expected), book in zip(PASTED, books, strict=True):
        numbers, _, _, problems = results(book, len(expected))
        for (cell, wanted), number, problem in zip(expected.items(), numbers, problems, strict=True):
            rule, words = wanted if isinstance(wanted, tuple) else (wanted, None)
            assert (number or None) == rule, (cell, problem)
            if cell in ("Perhaps ", "never"):  # These are neither true nor false.
                words = "unknown value"
            assert words in problem if words else not problem, cell


@pytest.mark.engines
def test_libreoffice_agrees_with_the_model(tmp_path):
    cases = [long_list(), (RULES.head(0), ROWS)]
    settings(max_examples=50)(
        given(lists_and_rows(tame_words, coarse=True, infinite=False))(lambda case: cases.append(case))
    )()
    paths = []
    for i, (rules, frame) in enumerate(cases):
        paths.append(filled(rules, frame, tmp_path / f"{i}.xlsx", target_class=rules.classes[1]))
        if i:
            add_own_sheet(paths[-1], rules, frame)
    for (rules, pasted), book in zip(cases, recalculated(paths), strict=True):
        numbers, predictions, chances, problems = results(book, len(pasted))
        frame = respelt(rules, pasted)
        assert (numbers, predictions) == ((rules.apply(frame) + 1).tolist(), rules.predict(frame).tolist())
        assert chances == pytest.approx(rules.predict_proba(frame)[:, 1])
        assert not book["Predict"].cell(len(frame) + 2, 1).value
        for problem, names in zip(problems, incomplete_rows(rules, frame), strict=True):
            messages = [f"Incomplete: {name} is missing".split() for name in names]
            is_doubted = "has an unknown value" in (problem or "")  # Another test says when that is so.
            assert is_doubted or (problem.split() in messages if names else not problem)
        if "Own" in book:
            # A formula that is short of room refuses a new value with a line break or a ß.
            is_brief = "CLEAN(" in export.to_excel_formula(rules, headings=list(frame))
            for cell, prediction, row in zip(book["Own"]["T"][1:], predictions, pasted.to_numpy(), strict=True):
                may_refuse = is_brief and any(re.search("[\t\n\rß]", str(value)) for value in row)
                assert cell.value == prediction or (may_refuse and cell.value == "#N/A")


@pytest.mark.engines
def test_libreoffice_gives_intervals_and_names_problems(tmp_path, housing):
    X, y = split(housing)
    numeric = RuleListRegressor().fit(X, y).rule_list_
    faulty = {
        "Column size must hold numbers": ROWS.assign(size="n/a"),
        "Needs one column headed colour": ROWS.rename(columns={"colour": "color"}),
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


@pytest.mark.engines
def test_libreoffice_finds_loose_headings_and_doubts_what_is_not_true_or_false(tmp_path):
    member, smoker = Column("member", "categorical", "boolean"), Column("smoker", "categorical", values=("no", "yes"))
    male = Column("male", "numeric", numbers=(0.0, 1.0))
    conditions = [
        Condition(member, "in", ("True",)),
        Condition(smoker, "in", ("yes",)),
        Condition(male, "range", at_least=1.0, at_most=1.0),
    ]
    rules = made_list([*(([condition], [1, 2]) for condition in conditions), ([], [2, 1])])
    rows = [(True, "no", 0), (" NO", "Yes", 0), (0, "no", 1), ("Y", "no", 0), (2, "no", 0), (0, "Y", 0), (0, "no", 2)]
    frame = pd.DataFrame(rows, columns=["\ufeffmember", "SMOKER", "male "], dtype=object)
    (book,) = recalculated([filled(rules, frame, tmp_path / "a.xlsx")])
    numbers, _, _, problems = results(book, len(rows))
    assert numbers == [1, 2, 3, 4, 4, 4, 4]
    assert [(problem or " ").split(" ")[0] for problem in problems] == [
        "",
        "",
        "",
        "member",
        "member",
        "smoker",
        "male",
    ]
