"""Every way of applying a list gives the same answer on every row."""

import sqlite3
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.tables import to_orange
from orangecontrib.rulelists import RuleListLearner, RuleListModel
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.export import from_json, to_json, to_python, to_sql
from tests.helpers import AWKWARD, Fitted, every_kind_of_test, made_list

words = st.sampled_from([*AWKWARD, "row", "class", "1", " a "]) | st.text(
    st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=6
)
names = st.lists(words, min_size=5, max_size=5, unique_by=lambda word: word.lower().strip())
numbers = st.integers(-50, 50).map(lambda n: n / 10) | st.floats(-1e15, 1e15).filter(lambda x: abs(x) > 1e-9)
seconds = st.integers(-(10**15), 4 * 10**15).map(lambda micro: micro / 1e6) | st.integers(0, 20_000).map(
    lambda d: d * 86400.0
)


pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")  # Generated values look odd.
DUCKDB = duckdb.connect(config={"threads": 1})


def as_times(values):
    return pd.to_datetime([None if value is None else round(value * 1e6) for value in values], unit="us")


def in_sqlite(expression, frame):
    stored = frame.set_axis([f"c{j}" for j in range(frame.shape[1])], axis=1)
    aliases = ", ".join(f'c{j} AS "{name.replace(chr(34), chr(34) * 2)}"' for j, name in enumerate(frame))
    with closing(sqlite3.connect(":memory:")) as database:
        stored.to_sql("t", database, index=False)
        return [row[0] for row in database.execute(f"SELECT {expression} FROM (SELECT {aliases} FROM t)")]


def in_duckdb(expression, frame):
    with DUCKDB.cursor() as database:
        database.register("t", frame)
        return [row[0] for row in database.execute(f"SELECT {expression} FROM t").fetchall()]


def in_python(source, frame):
    scope = {}
    exec(source, scope)
    return [scope["predict"](row) for row in frame.to_dict("records")]


def assert_all_agree(rules, frame):
    taken = rules.apply(frame)
    restored = from_json(to_json(rules))
    assert restored == rules
    assert restored.apply(frame).tolist() == RuleListModel(restored).apply(to_orange(frame)).tolist() == taken.tolist()
    expected = [({"output": "rule"}, taken + 1), ({}, rules.predict(frame))]
    if rules.is_numeric:
        expected.append(({"output": "upper"}, rules.predict_interval(frame)[:, 1]))
    else:
        expected.append(({"output": "probability", "target_class": rules.classes[1]}, rules.predict_proba(frame)[:, 1]))
    for options, answers in expected:
        assert in_python(to_python(restored, **options), frame) == answers.tolist()
        for engine in (in_sqlite, in_duckdb):
            # SQLite may read the last digit of a number differently.
            near = answers.tolist() if answers.dtype == object else pytest.approx(answers.tolist(), rel=1e-15)
            assert engine(to_sql(restored, **options), frame) == near
    return taken


@st.composite
def lists_and_rows(draw):
    *column_names, target = draw(names)
    number, word, time, flag = map(Column, column_names, ("numeric", "categorical", "time", "categorical"))
    flag = Column(flag.name, "categorical", "boolean")
    values = draw(st.lists(words, min_size=4, max_size=4, unique=True))
    cuts = {c: sorted(draw(st.sets(s, min_size=2, max_size=2))) for c, s in ((number, numbers), (time, seconds))}
    tests = [Condition(column, test) for column in (number, word, time, flag) for test in ("missing", "present")]
    for column, (low, high) in cuts.items():
        tests += [Condition(column, "range", (), *ends) for ends in ((low, None), (None, high), (low, high))]
    for test in ("in", "not in"):
        tests += [Condition(word, test, tuple(values[:size])) for size in (1, 3)] + [Condition(flag, test, ("True",))]
    heads = draw(st.lists(st.lists(st.sampled_from(tests), min_size=1, max_size=3), max_size=8))
    rules = made_list([(head, [i % 2 * 5, 3]) for i, head in enumerate([*heads, []])], values[:2], target)

    random = np.random.default_rng(draw(st.integers(0, 99)))
    near = [np.nextafter(cut, side) for cut in cuts[number] for side in (-np.inf, cut, np.inf)]
    choices = {
        number: pd.Series([*near, np.inf, -np.inf, np.nan]),
        word: pd.Series([*values, None]),
        time: pd.Series(as_times([*(cut + step for cut in cuts[time] for step in (-2e-6, 0, 2e-6)), None])),
        flag: pd.Series([True, False, None], dtype="boolean"),
    }
    return rules, pd.DataFrame(
        {c.name: s.sample(60, replace=True, random_state=random).array for c, s in choices.items()}
    )


@settings(max_examples=120)
@given(lists_and_rows())
def test_generated_lists(case):
    assert_all_agree(*case)


@settings(max_examples=24)
@given(names, st.lists(words, min_size=4, max_size=4, unique=True), st.sampled_from(["classy", "search", "numeric"]))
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


def test_single_precision_and_zoned_times():
    frame = pd.DataFrame({"size": np.float32([0.1, 0.09]), "when": pd.to_datetime(["2024-03-01 00:30+01:00"] * 2)})
    march = every_kind_of_test().rules[3].conditions[0].at_most
    conditions = [
        Condition(Column("size", "numeric"), "range", above=0.1),
        Condition(Column("when", "time", "utc"), "range", at_most=march),
    ]
    rules = made_list([(conditions, [1, 0]), ([], [0, 1])])
    assert "when ≤ 2024-03-01 UTC" in str(rules)
    assert rules.predict(frame).tolist() == ["no", "yes"]
    assert in_python(to_python(rules), frame) == in_duckdb(to_sql(rules), frame) == ["no", "yes"]


def test_times_of_day():
    frame = pd.DataFrame({"at": pd.to_datetime(np.arange(120) * 10, unit="m").time})
    rules = Fitted("search-sklearn", frame, pd.Series(np.arange(120) > 60)).rules
    assert "10:00:00" in str(rules)
    assert in_python(to_python(rules), frame) == in_duckdb(to_sql(rules), frame) == rules.predict(frame).tolist()


def test_the_python_function_takes_oranges_rows(heart):
    model, scope = RuleListLearner()(heart), {}
    exec(to_python(model.rule_list, "rule"), scope)
    assert [scope["predict"](row) for row in heart] == (model.apply(heart) + 1).tolist()
