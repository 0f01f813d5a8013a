"""Every way of applying a list gives the same answer on every row."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import sqlglot
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from Orange.data import Table

from benchmarks.tables import to_orange
from orangecontrib.rulelists import RuleListLearner, RuleListModel
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.export import from_json, to_excel_formula, to_json, to_python, to_sql
from tests.export import engines
from tests.export.cases import as_stored_in, as_times, asking, lists_and_rows, names, respelt, tame_words, words
from tests.export.engines import in_duckdb, in_evaluator, in_python, in_sqlite
from tests.helpers import Fitted, split

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")  # Generated values look odd.


def in_orange(rules, frame):
    """Orange holds a time of day, and a date alone, as a moment."""
    moments = {
        name: pd.to_datetime(frame[name].map(lambda c, day=day: f"{day}{c}", na_action="ignore"), format="ISO8601")
        for name in frame
        if (day := {"time": "1970-01-01 ", "date": ""}.get(pd.api.types.infer_dtype(frame[name]))) is not None
    }
    return RuleListModel(rules).apply(to_orange(pd.DataFrame({n: moments.get(n, frame[n]) for n in frame})))


def expected_answers(rules, frame):
    frame = respelt(rules, frame)
    yield {"output": "rule"}, (rules.apply(frame) + 1).tolist()
    yield {}, rules.predict(frame).tolist()
    if rules.is_numeric:
        yield {"output": "upper"}, rules.predict_interval(frame)[:, 1].tolist()
    else:
        yield {"output": "probability", "target_class": rules.classes[1]}, rules.predict_proba(frame)[:, 1].tolist()


def near(answers):
    """SQLite may read the last digit of a number differently."""
    return answers if isinstance(answers[0], str) else pytest.approx(answers, rel=1e-15)


def assert_all_agree(rules, frame):
    taken = rules.apply(frame)
    restored = from_json(to_json(rules))
    assert restored == rules
    assert restored.apply(frame).tolist() == in_orange(restored, frame).tolist() == taken.tolist()
    for options, answers in expected_answers(rules, frame):
        assert in_python(to_python(restored, **options), frame) == answers
        for engine in (in_sqlite, in_duckdb):
            assert engine(to_sql(restored, **options), respelt(rules, frame)) == near(answers)
    return taken


@settings(max_examples=40)
@given(lists_and_rows())
def test_generated_lists(case):
    assert_all_agree(*case)


@settings(max_examples=8)
@given(lists_and_rows(tame_words, coarse=True, infinite=False), st.integers(0, 2))
def test_generated_formulas(case, which):
    rules, frame = case[0], case[1][:20]
    options, answers = list(expected_answers(rules, frame))[which]
    assert in_evaluator(to_excel_formula(rules, headings=list(frame), **options), frame) == answers


@pytest.fixture(
    scope="module", params=[("standard", engines.postgresql), ("mysql", engines.mariadb)], ids=["postgresql", "mariadb"]
)
def server(request):
    dialect, start = request.param
    with start() as run:
        yield lambda rules, frame, **options: run(to_sql(rules, dialect=dialect, **options), respelt(rules, frame))


@pytest.mark.engines
@settings(max_examples=250)
@given(case=lists_and_rows(tame_words, infinite=False))
def test_generated_lists_on_a_server(server, case):
    for options, answers in expected_answers(*case):
        got = server(*case, **options)
        assert (got if isinstance(answers[0], str) else list(map(float, got))) == answers


@pytest.mark.engines
@pytest.mark.parametrize(("ansi", "zone"), [(True, "America/New_York"), (False, "Asia/Kolkata")])
@settings(max_examples=25, phases=[Phase.generate])  # A query takes too long for a failure to be shrunk.
@given(case=lists_and_rows(tame_words))
def test_generated_lists_on_spark(spark, ansi, zone, case):
    rules, frame = case
    options, answers = zip(*expected_answers(rules, frame), strict=True)
    expressions = [to_sql(rules, dialect="spark", **chosen) for chosen in options]
    assert spark(expressions, engines.spark_columns(respelt(rules, frame)), ansi, zone) == list(answers)


@pytest.mark.engines
def test_a_flag_in_a_decimal_column_on_a_server(server):
    rules = asking(Column("c", "categorical", "boolean"), "not in", "False")
    frame = pd.DataFrame({"c": [Decimal(1), Decimal(0), Decimal(10), None]})
    assert server(rules, frame, output="rule") == [1, 2, 1, 2]


GRAMMARS = {"bigquery": "bigquery", "sqlserver": "tsql", "spark": "spark"}  # sqlglot's names for them.


@pytest.mark.parametrize("dialect", ["bigquery", "sqlserver"])
@settings(max_examples=30)
@given(case=lists_and_rows(tame_words))
def test_dialects_with_no_engine_here_agree_when_transpiled(dialect, case):
    rules, frame = case[0], as_stored_in(dialect, *case)
    for options, answers in expected_answers(rules, frame):
        sql = engines.transpiled(to_sql(rules, dialect=dialect, **options), GRAMMARS[dialect])
        # BigQuery and SQL Server take a time with no zone as UTC. DuckDB takes it in the session's zone.
        assert in_duckdb(sql, frame, zone="UTC") == near(answers)


@pytest.mark.parametrize(("dialect", "grammar"), GRAMMARS.items())
@settings(max_examples=12)
@given(case=lists_and_rows(tame_words))
def test_dialects_parse_with_their_names_intact(dialect, grammar, case):
    rules = case[0]
    tree = sqlglot.parse_one(f"SELECT {to_sql(rules, dialect=dialect)}", grammar)
    assert {node.name for node in tree.find_all(sqlglot.exp.Column)} == {column.name for column in rules.columns}
    assert tree.find(sqlglot.exp.Boolean) is None
    results = [node.args["true"].name for node in tree.find(sqlglot.exp.Case).args["ifs"]]
    assert results == [rules.classes[rule.best] for rule in rules.rules[:-1] or rules.rules]


@settings(max_examples=12)
@given(
    names(words, 5),
    st.lists(words, min_size=4, max_size=4, unique=True),
    st.sampled_from(["classy", "search", "numeric"]),
)
def test_learned_lists(column_names, values, method):
    random = np.random.default_rng(len("".join(column_names)))
    number, word, time, flag, target = column_names

    def table(n_rows, categories):
        columns = {
            number: random.integers(0, 40, n_rows) / 10,
            word: random.choice(np.array(categories, object), n_rows),
            time: as_times(random.integers(0, 30, n_rows) * 43200.0),
            flag: pd.array(random.random(n_rows) < 0.5),
        }
        return pd.DataFrame(columns).mask(random.random((n_rows, 4)) < 0.1)

    X, new = table(400, values[:3]), table(150, values)
    hits = ((X[number] > 2) & (X[word] != values[0])) | ((X[time] > "1970-01-09") & X[flag].fillna(False))
    y = pd.Series(np.array(values, object)[hits.to_numpy(int)], name=target)
    estimator, model = Fitted(f"{method}-sklearn", X, y), Fitted(f"{method}-orange", X, y)
    assert len(estimator.rules.rules) > 2
    assert assert_all_agree(estimator.rules, new).tolist() == estimator.apply(new).tolist() == model.apply(new).tolist()


@pytest.mark.parametrize("way", ["classy-sklearn", "search-sklearn"])
@pytest.mark.parametrize("trained_as", ["float64", "float32"])
def test_the_same_numbers_in_single_precision_take_the_same_rules(way, trained_as):
    X, y = split(Table("iris"))
    rules = Fitted(way, X.astype(trained_as), y).rules
    assert assert_all_agree(rules, X.astype("float32")).tolist() == rules.apply(X).tolist()


def test_times_of_day():
    frame = pd.DataFrame({"at": pd.to_datetime(np.arange(120) * 10, unit="m").time})
    rules = Fitted("search-sklearn", frame, pd.Series(np.arange(120) > 60)).rules
    assert "10:00:00" in str(rules)
    assert in_python(to_python(rules), frame) == in_sqlite(to_sql(rules), frame) == rules.predict(frame).tolist()


def test_the_python_function_takes_oranges_rows(heart):
    model, scope = RuleListLearner()(heart), {}
    exec(to_python(model.rule_list, "rule"), scope)
    assert [scope["predict"](row) for row in heart] == (model.apply(heart) + 1).tolist()
