import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.model.rule_parser import RuleTextError
from orangecontrib.rulelists.core.model.vocabulary import Vocabulary
from orangecontrib.rulelists.core.table.frames import raw_table
from orangecontrib.rulelists.estimators import ClassyClassifier, RuleListClassifier
from tests.helpers import AWKWARD, mixed

FRAME = pd.DataFrame(
    {
        "age": [17, 18, 64, 65, np.nan],
        "age group": ["young", "old", "old and wise", "a, b", None],
        "when": pd.to_datetime(["2024-01-30", "2024-01-31", "2024-01-31 09:30", "2024-02-01", None], format="ISO8601"),
        "x > 3": ["no", "yes", "no", "yes", "no"],
    }
)
WORDS = Vocabulary(raw_table(FRAME))


def meeting(conditions):
    table = raw_table(FRAME)
    met = [c.meets(table.read(list(FRAME).index(c.column.name))) for c in conditions]
    return np.flatnonzero(np.all(met, axis=0)).tolist()


@pytest.mark.parametrize(
    ("typed", "shown", "rows"),
    [
        ("age >= 65", "age ≥ 65", [3]),
        ("age<18", "age < 18", [0]),
        ("  18 <= age < 65 ", "18 ≤ age < 65", [1, 2]),
        ("65 > age >= 18", "18 ≤ age < 65", [1, 2]),
        ("64 < age", "age > 64", [3]),
        ("age == 18", "age = 18", [1]),
        ("age != 18", "age ≠ 18", [0, 2, 3]),
        ("age IS MISSING", "age is missing", [4]),
        ("age > 17 And age is not missing aNd age ≤ 6.4e1", "age > 17 AND age is not missing AND age ≤ 64", [1, 2]),
        ("age group = old and wise", "age group = old and wise", [2]),
        ("age group = old and age > 1", "age group = old AND age > 1", [1]),
        ("'age group' != \"old\"", "age group ≠ old", [0, 2, 3]),
        ('age group in {young,"a, b"}', 'age group in {young, "a, b"}', [0, 3]),
        ("age group not in [ old , young ]", "age group not in {old, young}", [2, 3]),
        ("when >= 2024-01-31", "when ≥ 2024-01-31", [1, 2, 3]),
        ("'2024-01-31' < when <= 2024-01-31T10:30+01:00", "2024-01-31 < when ≤ 2024-01-31 09:30:00", [2]),
        ("x > 3 = yes", "x > 3 = yes", [1, 3]),
        ("ELSE IF age > 64   THEN y = a  93%  20 rows", "age > 64", [3]),
    ],
)
def test_what_people_type(typed, shown, rows):
    conditions = WORDS.parse(typed)
    assert (WORDS.text(conditions), meeting(conditions)) == (shown, rows)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("^Agee > 3", "no column 'Agee'. Did you mean 'age'"),
        ("age > 3 and ^age gruop = old", "Did you mean 'age group'"),
        ("age group = ^yong", "no value 'yong'. Did you mean 'young'"),
        ("age group in {old, ^zzz}", "The values are 'young', 'old'"),
        ("age group ^> 3", "holds categories"),
        ("age > ^1,5", "a number such as"),
        ("age > ^1e999", "a number such as"),
        ("when > ^2024", "a date such as"),
        ("when > ^2024-02-30", "a date such as"),
        ("age > 3 ^or age < 1", "no OR"),
        ("70 < age < ^60", "No value can lie"),
        ("age > 3 and^", "a column's name"),
        ("age group = ^old+", "no value 'old\\+'. Did you mean 'old'"),
        ("age group = ^old hat", "no value 'old hat'"),
        ("age group = old ^age > 3", "Expected AND"),
        ("age group in {old^", "Expected a comma"),
        ('^"age=3" > 0', "no column 'age=3'"),
        ("age > 3; ^age < 1", "A second rule"),
        ("^ELSE y = a", "default rule"),
        ("^__import__('os').system('x')", "no column"),
    ],
)
def test_a_mistake_is_pointed_at(typed, words):
    with pytest.raises(ValueError, match=words) as caught:
        WORDS.parse(typed.replace("^", ""))
    assert caught.value.position == typed.index("^")
    assert str(caught.value).splitlines()[-1] == " " * (4 + typed.index("^")) + "^"
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


PIECES = [" ", " AND ", " = ", "a", "b", '"', "'", ", ", "}", "\n", "\\n", " THEN ", "IF ", "3", " < ", " is missing"]
names = st.sampled_from(AWKWARD) | st.lists(st.sampled_from(PIECES), max_size=4).map("".join) | st.text(max_size=5)
numbers = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=150)
@given(
    st.lists(names, min_size=3, max_size=3, unique=True),
    st.lists(names, min_size=3, max_size=3, unique=True),
    st.data(),
)
def test_any_rule_comes_back_from_its_text(columns, values, data):
    table = raw_table(pd.DataFrame(dict(zip(columns, [values, [1.0] * 3, FRAME["when"][:3]], strict=True))))
    words, (category, number, time) = Vocabulary(table), (table.read(j).column for j in range(3))
    some = st.lists(st.sampled_from(values), min_size=1, unique=True).map(tuple)
    moments = st.integers(-(10**15), 4 * 10**15).map(lambda microseconds: microseconds / 1e6)
    ends = st.sampled_from([("above", "at_most"), ("at_least", "below"), ("at_most",), ("at_least",), ("above",)])

    def ranges(column, bounds):
        pairs = st.lists(bounds, min_size=2, max_size=2, unique=True).map(sorted)
        return st.builds(lambda keys, at: Condition(column, "range", **dict(zip(keys, at, strict=False))), ends, pairs)

    condition = (
        st.builds(Condition, st.just(category), st.sampled_from(["in", "not in"]), some)
        | st.builds(Condition, st.sampled_from([category, number]), st.sampled_from(["missing", "present"]))
        | ranges(number, numbers)
        | ranges(time, moments)
    )
    rule = tuple(data.draw(st.lists(condition, min_size=1, max_size=3)))
    assert words.parse(words.text(rule)) == rule


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from([*AWKWARD, "a AND b", " x", "1 < 2"]), min_size=6, max_size=6, unique=True), st.booleans()
)
def test_a_learned_rule_comes_back_from_its_printed_line(awkward, classy):
    X, y = mixed()
    X = X.assign(colour=X.colour.map(dict(zip(["red", "green", "blue"], awkward, strict=False))))
    X.columns = awkward[3:]
    rules = (ClassyClassifier if classy else RuleListClassifier)().fit(X, y).rule_list_
    n_rules = len(rules.rules) - 1
    lines = [line for line in str(rules).splitlines() if line.startswith(("IF", "ELSE IF"))]
    again = RuleListClassifier(first_rules=lines, max_rules=n_rules).fit(X, y).rule_list_
    assert n_rules > 0
    assert [(r.conditions, r.counts) for r in again.rules] == [(r.conditions, r.counts) for r in rules.rules]


@settings(max_examples=500)
@given(
    st.lists(
        st.tuples(st.integers(0, 90), st.integers(0, 4), st.sampled_from(PIECES) | st.text(max_size=2)), max_size=3
    )
)
@example([(0, 90, "{" * 50_000)])
def test_mutated_text_gives_a_rule_or_a_value_error(changes):
    text = '18 <= age < 65 and age group in {old, "a, b"} AND when > 2024-01-31 09:30 and x > 3 != no'
    for start, length, new in changes:
        text = text[:start] + new + text[start + length :]
    try:
        conditions = WORDS.parse(text)
    except ValueError as error:
        assert 0 <= error.position <= len(text)
    else:
        assert WORDS.parse(WORDS.text(conditions)) == conditions


@pytest.mark.parametrize(
    "text",
    [
        "age > 3\nage group = old",
        "age > 3; age group = old;",
        "if age > 3 then a else if age group = old then b else c",
        "IF age > 3 THEN call if needed IF age group = old THEN b",
        "1. IF age > 3\n   THEN a\n\nRule 2: IF age group = old THEN b (3 rows).",
        "IF age > 3 THEN 62%* (7 of 15)\n  an estimate\nELSE IF age group = old THEN b\nIf in doubt, AUC > 0.5.",
        "IF age > 3 THEN a\r\nELSE IF age group = old THEN b\r\nELSE c\r\n2 rules\r\n* = an estimate",
        "IF age > 3 THEN a\nELSE IF age group = old THEN b\nELSE c\nIf rows are few, then THEN gives an estimate.",
    ],
)
def test_several_rules_in_one_text(text):
    assert [WORDS.text(rule) for rule in WORDS.parse_all(text)] == ["age > 3", "age group = old"]
    with pytest.raises(RuleTextError, match="second rule"):
        WORDS.parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "age > 3\nagee > 4",
        "age > 3\nnonsense",
        "IF age > 3 THEN a\nagee > 4",
        "IF age > 3 THEN a\nage 4",
        "if age > 3 then a\nif age 4 then b",
        "if age > 3 then a if agee > 4 then b",
        "if age > 3 then a else if agee > 4 then b",
        "IF age > 3 THEN a age > 4 THEN b",
        "IF age > 3 THEN a\nELSE b\nIF agee > 4 THEN c",
    ],
)
def test_a_later_rule_with_a_mistake_is_not_taken_for_a_note(text):
    with pytest.raises(RuleTextError):
        WORDS.parse_all(text)


@pytest.mark.parametrize(
    ("name", "typed"),
    [("a\u00a0b", "a b"), ("a b", "a\u00a0b"), ("\ufeffa  b ", '"a b"'), ("e\u0301", "é"), ("é", "e\u0301")],
)
def test_a_name_or_value_is_taken_as_it_looks(name, typed):
    (condition,) = Vocabulary(raw_table(pd.DataFrame({name: [name]}))).parse(f"{typed} = {typed}")
    assert (condition.column.name, condition.values) == (name, (name,))


def test_two_names_that_look_the_same_are_explained():
    with pytest.raises(RuleTextError, match="invisible character"):
        Vocabulary(raw_table(pd.DataFrame({"a\u00a0b": [1], "a\u202fb": [1]}))).parse("a b > 1")


TOKENS = [*PIECES, *FRAME, "age > 3", "age group = ", "old", " in {", "ELSE ", ";", " or ", "2024-01-31", "z" * 400]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(TOKENS) | st.text(max_size=3), max_size=10).map("".join), st.booleans())
@example("age > 3" + " " * 20_000 + "x", True)
@example("IF age > 3 THEN " + "if " * 2_000, False)
def test_any_text_gives_rules_or_a_short_error_with_a_reason(text, is_sample):
    try:
        rules = Vocabulary(raw_table(FRAME), is_sample=is_sample).parse_all(text)
    except RuleTextError as error:
        assert 0 <= error.position <= len(text)
        assert 10 < len(error.reason) < 300
        assert error.reason.endswith((".", "?"))
        assert str(error).count("\n") == 2
    else:
        assert all(rules)
        assert rules or text.lstrip().startswith(("ELSE", "ALWAYS"))
