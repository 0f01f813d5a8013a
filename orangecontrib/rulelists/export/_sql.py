"""Takes a rule list and gives a SQL CASE expression, so that a database scores the rows where they lie.

`conjunction` and `literal` serve any model made of conditions. Only `to_sql` and `_first_that_holds` know of a list.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import assert_never

from ..core.model.conditions import Conditions, Sign
from ..core.model.thresholds import number_text
from ..core.rule_list import RuleList
from ..core.table.columns import Column
from ..core.table.spelling import as_text
from ..core.training.parameters import check_choice
from ._arguments import rule_outputs
from ._dialects import DIALECTS, Dialect
from ._expressions import (
    Among,
    Between,
    Category,
    Except,
    Expression,
    IsMissing,
    NotAmong,
    NumberComparison,
    Or,
    TimeComparison,
    ValueTest,
    lower,
)

_EXACT_INTEGERS = 2**24  # Whole numbers up to this are exact even in a single-precision column.


def to_sql(
    rules: RuleList, output: str = "prediction", *, target_class: object = None, dialect: str = "standard"
) -> str:
    """`output` is "prediction", "rule" (its number, from 1), or "probability" of `target_class`.

    A numeric target has "lower" and "upper", the ends of its interval, in place of "probability".
    """
    check_choice("dialect", dialect, tuple(DIALECTS))
    spelling = DIALECTS[dialect]
    *results, default = (literal(value, spelling) for value in rule_outputs(rules, output, target_class))
    tests = [conjunction(rule.conditions, spelling) for rule in rules.rules[:-1]]
    sql = _first_that_holds(tests, results, default)
    if "\0" in sql:
        raise ValueError("A name or value holds a NUL character, which SQL cannot express. Rename it.")
    return sql


def _first_that_holds(tests: Sequence[str], results: Sequence[str], default: str) -> str:
    if not tests:  # A CASE needs at least one WHEN.
        return f"CASE\n  WHEN 1 = 1 THEN {default}\nEND"
    cases = [f"  WHEN {test} THEN {result}" for test, result in zip(tests, results, strict=True)]
    return "\n".join(["CASE", *cases, f"  ELSE {default}", "END"])


def conjunction(conditions: Conditions, dialect: Dialect) -> str:
    """A test for a WHEN that is true where all conditions hold. Elsewhere it is false or NULL, so do not negate it."""
    return " AND ".join(_expression(lower(condition), dialect) for condition in conditions)


def literal(value: str | float, dialect: Dialect) -> str:
    return dialect.text(value) if isinstance(value, str) else _number(value)


def _expression(expression: Expression, dialect: Dialect) -> str:
    column = expression.column
    if not column.name:
        raise ValueError("A column with no name cannot be quoted in SQL. Name it.")
    if isinstance(expression, IsMissing):
        return f"{dialect.name(column.name)} IS NULL"
    if expression.test is None:
        return f"{dialect.name(column.name)} IS NOT NULL"
    # NULL passes no test, negated or not, so a gap needs no guard.
    return _value_test(expression.test, column, dialect)


def _value_test(test: ValueTest, column: Column, dialect: Dialect) -> str:
    name = dialect.name(column.name)
    match test:
        case Between(low, high):
            return f"{_value_test(low, column, dialect)} AND {_value_test(high, column, dialect)}"
        case Or(terms):
            return f"({' OR '.join(_value_test(term, column, dialect) for term in terms)})"
        case NumberComparison(sign, threshold):
            return f"{name} {sign.replace('!=', '<>')} {_number(threshold)}"
        case Except(comparison, number):
            return f"{_value_test(comparison, column, dialect)} AND {name} <> {_number(number)}"
        case TimeComparison():
            return _time_comparison(test, column, dialect)
        case Among(categories):
            return _among(name, categories, dialect, negated=False)
        case NotAmong(categories):
            return _among(name, categories, dialect, negated=True)
    assert_never(test)


def _among(name: str, categories: Sequence[Category], dialect: Dialect, negated: bool) -> str:
    """The column's type in the database is unknown, so the test must be right for text, numbers and booleans."""
    if all(category.truth_words for category in categories):
        words = [f"'{word}'" for category in categories for word in category.truth_words]
        return _in(f"LOWER({dialect.as_text(name)})", words, negated)

    texts = [category.text for category in categories]
    literals = [dialect.text(text) for text in texts]
    # "true" and "false" stand for numbers too, but a database does not turn those words into numbers.
    numbers = [c.number for c in categories if c.number is not None and not c.text.isalpha()]
    if not dialect.casts_literals:
        return _in(dialect.as_text(name) if numbers else name, literals, negated)

    exact_sides = dialect.exact(name, texts)
    # A column of integers takes the literal '01' for 1, but may refuse '1.0' or round '1.5'.
    literals_cast_safely = not numbers or all(text.isdecimal() for text in texts)
    if exact_sides is None and literals_cast_safely:
        return _in(name, literals, negated)

    cell_as_text, literals = exact_sides or (dialect.as_text(name), literals)
    if not numbers:
        return _in(cell_as_text, literals, negated)
    alternatives = [_in(cell_as_text, literals, negated=False), *(_is_number(name, number) for number in numbers)]
    return f"{'NOT ' if negated else ''}({' OR '.join(alternatives)})"


def _in(left: str, literals: Sequence[str], negated: bool) -> str:
    if len(literals) == 1:
        return f"{left} {'<>' if negated else '='} {literals[0]}"
    return f"{left} {'NOT IN' if negated else 'IN'} ({', '.join(literals)})"


def _is_number(name: str, number: float) -> str:
    """No text equals both '1' and '01', so this holds only in a column of numbers, and is no error in one of text."""
    sign, digits = "-" if number < 0 else "", as_text(abs(number))
    return f"({name} = '{sign}{digits}' AND {name} = '{sign}0{digits}')"


def _time_comparison(test: TimeComparison, column: Column, dialect: Dialect) -> str:
    """Uses only > and <=, against the moment or the microsecond before it.

    The other signs are not safe: a column of dates drops a literal's time, and text may spell out its zeros or not.
    """
    moment, name = test.moment, dialect.name(column.name)
    if moment is None or moment == datetime.min:
        raise ValueError(f"Column '{column.name}' has a threshold that no SQL timestamp can hold: {test.threshold}.")
    just_before = moment - timedelta(microseconds=1)

    def compared(sign: Sign, bound: datetime) -> str:
        if not test.is_time_of_day:
            left, right = dialect.moment(name, bound, zoned=column.form == "utc")
            return f"{left} {sign} {right}"
        if bound.date() < moment.date():  # No time of day lies before midnight, so compare with midnight itself.
            return f"{name} {'>=' if sign == '>' else '<'} {dialect.clock('00:00:00')}"
        return f"{name} {sign} {dialect.clock(bound.time().isoformat('microseconds'))}"

    above, at_most = compared(">", moment), compared("<=", moment)
    at_least, below = compared(">", just_before), compared("<=", just_before)
    return {
        ">": above,
        "<=": at_most,
        ">=": at_least,
        "<": below,
        "=": f"{at_least} AND {at_most}",
        "!=": f"({below} OR {above})",
    }[test.sign]


def _number(value: float) -> str:
    """With no exponent a fraction would be a DECIMAL, which engines round or compare in their own ways."""
    text = number_text(value)
    is_small_integer = value == round(value) and abs(value) <= _EXACT_INTEGERS
    return text.upper() if "e" in text or is_small_integer else f"{text}E0"
