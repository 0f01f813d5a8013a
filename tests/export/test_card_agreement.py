"""Every way of applying a scorecard gives, on every row, the answer that was worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sqlglot
from hypothesis import Phase, given, settings

from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import ScorecardClassifier, ScorecardRegressor
from orangecontrib.rulelists.export import from_json, to_excel_formula, to_json, to_python, to_sql
from tests.export import engines
from tests.export.cards import KINDS, answers_by_hand, cards_and_rows, made_card, plain, with_every_test
from tests.export.cases import as_stored_in, respelt, tame_words
from tests.export.engines import in_duckdb, in_evaluator, in_python, in_sqlite
from tests.export.test_agreement import GRAMMARS
from tests.export.test_excel import add_own_sheet, filled, results
from tests.helpers import split

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")  # Generated values look odd.
every_kind = pytest.mark.parametrize("kind", KINDS)
ROWS = pd.DataFrame(
    [
        (size, colour, pd.Timestamp(when), member)
        for size in (8, 2, None)
        for colour in ("red", "blue", None)
        for when, member in (("2020", True), ("2030", False))
    ],
    columns=["size", "colour", "when", "member"],
)


def in_the_model(card, frame, output="prediction", target_class=None):
    if output == "prediction":
        return card.predict(frame).tolist()
    if output in ("lower", "upper"):
        return card.predict_interval(frame)[:, int(output == "upper")].tolist()
    found = card.totals(frame) if output == "total" else card.predict_proba(frame)
    return (found if target_class is None else found[:, card.classes.index(target_class)]).tolist()


def assert_all_agree(card, frame):
    restored, exact = from_json(to_json(card)), respelt(card, frame)
    assert restored == card
    for options, answers in answers_by_hand(card, frame):
        assert in_the_model(restored, frame, **options) == answers
        assert in_python(to_python(restored, **options), frame) == answers
        sql = to_sql(restored, **options)
        assert plain(in_duckdb(sql, exact)) == answers
        if engines.SQLITE_HAS_EXP or "EXP(" not in sql:
            assert in_sqlite(sql, exact) == answers


def edge_cases():
    """Cards for `ROWS`: of each kind, one with every test and an empty one; then the extremes of many classes."""
    cards = [card for kind in KINDS for card in (with_every_test(kind), made_card(kind, []))]
    each = with_every_test("each")
    one_class = replace(each, training=each.training._replace(counts=(0.0, 5.0, 0.0, 0.0)))
    never_negative = replace(with_every_test("numeric"), starts=(-0.3,), is_bounded=True)
    size = Column("size", "numeric", span=(3.0, 7.0), codes=(2.0, 8.0))
    ranges = ({"at_least": 5.0}, {"below": 5.0}, {"above": 1.0, "below": 9.0}, {})
    coded = made_card(KINDS[0], [[Condition.of_bounds(size, bounds).without_codes()] for bounds in ranges])
    graded = replace(never_negative, grade_range=(0.0, 0.25))
    return [*cards, replace(each, slope=900.0), one_class, never_negative, graded, coded]


@pytest.fixture(scope="module")
def learned(heart, zoo, housing):
    (X, y), (animals, kinds), (houses, prices) = split(heart), split(zoo), split(housing)

    def with_gaps(frame):
        return frame.mask(np.random.default_rng(0).random(frame.shape) < 0.15)

    return [
        (ScorecardClassifier().fit(X, y).scorecard_, with_gaps(X[::5])),
        (ScorecardClassifier().fit(animals, kinds).scorecard_, with_gaps(animals[::2])),
        (ScorecardClassifier(target_class="bird").fit(animals, kinds).scorecard_, animals[::2]),
        (ScorecardRegressor().fit(houses, prices).scorecard_, with_gaps(houses[::10])),
    ]


@pytest.fixture(scope="module")
def fixed(learned):
    return [*learned, *((card, ROWS) for card in edge_cases())]


def test_learned_cards_and_edge_cases(fixed):
    for case in fixed:
        assert_all_agree(*case)


def test_sql_for_the_most_classes_and_items_runs_in_sqlite():
    card, n = with_every_test("many"), 1000
    random, names = np.random.default_rng(0), tuple(f"class {k}" for k in range(n))
    card = replace(
        card,
        target=replace(card.target, classes=names, class_weights=(1.0,) * n),
        items=tuple(replace(item, points=tuple(random.integers(-50, 50, n).tolist())) for item in card.items[:2]),
        starts=(0.0,) * n,
        training=card.training._replace(counts=(1.0,) * n),
    )
    for engine in (in_sqlite, in_duckdb):
        assert engine(to_sql(card), ROWS[::4]) == card.predict(ROWS[::4]).tolist()
    if engines.SQLITE_HAS_EXP:
        found = in_sqlite(to_sql(card, "probability", target_class=names[0]), ROWS)
        assert found == pytest.approx(card.predict_proba(ROWS)[:, 0])
    long = with_every_test("two")
    long = replace(long, items=tuple(replace(item, points=1) for item in long.items) * 300)
    assert in_sqlite(to_sql(long, "total"), ROWS) == long.totals(ROWS).tolist()


@every_kind
def test_generated_cards(kind):
    settings(max_examples=2)(given(cards_and_rows(kind))(lambda case: assert_all_agree(*case)))()


@pytest.mark.parametrize("kind", ["two", "each", "many"])
def test_the_first_class_wins_a_tie(kind):
    """As floats, 0.1 + 1 and -0.9 + 2 need not both be 1.1."""
    card = with_every_test(kind)
    first, n = card.items[0], len(card.classes)  # It asks for size > 7.
    if kind == "two":
        card = replace(card, items=(replace(first, points=2),), starts=(0.1, -1.9), points_class="yes")
    else:
        item = replace(first, points=(0, 1, 0, 2, *[0] * (n - 4)))
        card = replace(card, items=(item,), starts=(0.0, 0.1, 9.0, -0.9, *[1.1] * (n - 4)))
    frame = ROWS[:1]
    assert card.predict(frame).tolist() == in_evaluator(to_excel_formula(card), frame[["size"]])
    assert card.predict(frame).tolist() == ["no" if kind == "two" else "yes"]
    assert_all_agree(card, frame)


@every_kind
def test_formulas(kind):
    card, frame = with_every_test(kind), ROWS[::9]
    for options, answers in list(answers_by_hand(card, frame))[: 3 if kind == "each" else 1]:
        assert in_evaluator(to_excel_formula(card, headings=list(frame), **options), frame) == answers


@every_kind
@pytest.mark.parametrize("dialect", ["bigquery", "sqlserver"])
def test_dialects_with_no_engine_here_agree_when_transpiled(dialect, kind):
    def check(card, frame):
        frame = as_stored_in(dialect, card, frame)
        for options, answers in answers_by_hand(card, frame):
            sql = engines.transpiled(to_sql(card, dialect=dialect, **options), GRAMMARS[dialect])
            assert plain(in_duckdb(sql, frame, zone="UTC")) == answers

    check(with_every_test(kind), ROWS)
    if kind == "two":  # The kinds differ only in how they combine conditions.
        settings(max_examples=2)(given(cards_and_rows(kind, tame_words))(lambda case: check(*case)))()


@pytest.mark.parametrize("name", ["class_name", "CLASS_RANK", "class_ranks"])
def test_the_subquery_hides_no_column(name):
    size = with_every_test("many").items[0].conditions[0]
    card = made_card("many", [[replace(size, column=replace(size.column, name=name))]] * 3)
    assert name.lower() not in {alias.alias for alias in sqlglot.parse_one(to_sql(card)).find_all(sqlglot.exp.Alias)}
    assert_all_agree(card, pd.DataFrame({name: [1, 9]}))


@pytest.mark.engines
@every_kind
def test_more_generated_cards(kind):
    """They need no engine, but take too long for every run."""
    settings(max_examples=20)(given(cards_and_rows(kind))(lambda case: assert_all_agree(*case)))()


def in_spreadsheet(card, frame):
    """What the first columns of the sheet Predict must hold."""
    answers = {tuple(options.values()): found for options, found in answers_by_hand(card, frame)}
    if card.is_numeric:
        return [answers[key] for key in [("total",), (), ("lower",), ("upper",)]]
    totals = card.totals(frame).reshape(len(frame), -1)
    totals = totals if card.has_one_total else totals[:, card.class_counts > 0]
    return [*totals.T.tolist(), answers[()], answers["probability", card.classes[1]]]


@pytest.mark.engines
def test_workbooks_and_formulas_in_libreoffice(fixed, tmp_path):
    cases = list(fixed)
    for kind in KINDS:
        strategy = cards_and_rows(kind, tame_words, coarse=True, infinite=False)
        settings(max_examples=5)(given(strategy)(lambda case: cases.append((case[0], case[1][:25]))))()
    paths, expected_own = [], []
    for i, (card, frame) in enumerate(cases):
        chosen = {} if card.is_numeric else {"target_class": card.classes[1]}
        paths.append(filled(card, frame, tmp_path / f"{i}.xlsx", **chosen))
        output = ("prediction", "probability" if card.classes else "upper")[i % 3 == 2]
        shown = card.with_target_class(chosen.get("target_class"))
        try:
            add_own_sheet(paths[-1], shown, frame, output)
        except ValueError as error:
            assert "too long for one formula" in str(error)
            expected_own.append(None)
        else:
            expected_own.append(
                next(a for o, a in answers_by_hand(card, frame) if o.get("output", "prediction") == output)
            )
    assert expected_own.count(None) < len(cases) / 3
    each, gaps = with_every_test("each"), with_every_test("numeric")
    extra = [
        filled(each, ROWS, tmp_path / "own class.xlsx"),
        filled(gaps, ROWS.assign(when="soon"), tmp_path / "bad.xlsx"),
    ]
    *books, own_class, bad = engines.recalculated(paths + extra)

    for (card, frame), book, own in zip(cases, books, expected_own, strict=True):
        expected = in_spreadsheet(card, frame)
        assert results(book, len(frame), len(expected)) == expected
        headings = [cell.value for cell in book["Predict"][1]]
        problems = results(book, len(frame), headings.index("Problem") + 1)[-1]
        used = [c.column.name for item in card.items if item.is_worth_something for c in item.conditions]
        incomplete = frame[list(set(used))].isna().any(axis=1).tolist()
        for problem, is_incomplete in zip(map(str, problems), incomplete, strict=True):
            assert "unknown value" in problem or problem.startswith("Incomplete") == is_incomplete
        if own is not None:
            assert [cell.value for cell in book["Own"]["T"][1 : len(frame) + 1]] == own
    assert results(own_class, len(ROWS), 5)[4] == pytest.approx(np.max(each.predict_proba(ROWS), axis=1))
    assert [column[0] or None for column in results(bad, 1, 5)] == [*[None] * 4, "Column when must hold dates"]


@pytest.mark.engines
@pytest.mark.parametrize(("dialect", "start"), [("standard", engines.postgresql), ("mysql", engines.mariadb)])
def test_cards_on_a_server(fixed, dialect, start):
    def check(case):
        for options, answers in answers_by_hand(*case):
            assert plain(run(to_sql(case[0], dialect=dialect, **options), respelt(*case))) == answers

    with start() as run:
        for case in fixed:
            check(case)
        for kind in KINDS:
            settings(max_examples=15)(given(cards_and_rows(kind, tame_words, infinite=False))(check))()


@pytest.mark.engines
def test_cards_on_spark(spark, fixed):
    def check(case, ansi=True):
        options, answers = zip(*answers_by_hand(*case), strict=True)
        expressions = [to_sql(case[0], dialect="spark", **chosen) for chosen in options]
        assert list(map(plain, spark(expressions, engines.spark_columns(respelt(*case)), ansi))) == list(answers)

    for case in fixed:
        check(case)
    for kind in KINDS:
        generated = given(cards_and_rows(kind, tame_words))(lambda case: check(case, ansi=False))
        settings(max_examples=3, phases=[Phase.generate])(generated)()
