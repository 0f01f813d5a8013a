"""A SQL CASE expression, so that a database scores the rows where they lie."""

from __future__ import annotations

from datetime import datetime, timedelta

from ..core.model.conditions import Check, Condition
from ..core.model.thresholds import as_moment, clock_text, number_text
from ..core.rule_list import RuleList
from ..core.table.columns import Column
from ..core.table.spelling import TRUTHS, as_text, code_number, truth
from ..core.training.parameters import check_choice
from ._arguments import outputs
from ._dialects import DIALECTS, Standard

_EXACT_INTEGERS = 2**24  # In a single-precision column too.


def to_sql(
    rules: RuleList, output: str = "prediction", *, target_class: object = None, dialect: str = "standard"
) -> str:
    """`output` is "prediction", "rule" (its number, from 1), or "probability" of `target_class`.

    A numeric target has "lower" and "upper", the ends of its interval, in place of "probability".
    """
    check_choice("dialect", dialect, tuple(DIALECTS))
    engine = DIALECTS[dialect]
    *results, default = (
        engine.text(result) if isinstance(result, str) else _number(result)
        for result in outputs(rules, output, target_class)
    )
    tests = [" AND ".join(_test(condition, engine) for condition in rule.conditions) for rule in rules.rules[:-1]]
    cases = [f"  WHEN {test} THEN {result}" for test, result in zip(tests, results, strict=True)]
    # A CASE needs a WHEN.
    sql = "\n".join(["CASE", *cases, f"  ELSE {default}" if cases else f"  WHEN 1 = 1 THEN {default}", "END"])
    if "\0" in sql:
        raise ValueError("A name or value holds a NUL character, which SQL cannot express. Rename it.")
    return sql


def _test(condition: Condition, engine: Standard) -> str:
    """NULL fails every comparison, as a missing cell does."""
    column = condition.column
    if not column.name:
        raise ValueError("A column with no name cannot be quoted in SQL. Name it.")
    name = engine.name(column.name)
    if condition.test in ("missing", "present"):
        return f"{name} IS NULL" if condition.test == "missing" else f"{name} IS NOT NULL"
    if column.kind == "time":
        return " AND ".join(_time_test(check, name, column, engine) for check in condition.checks)
    if column.kind == "numeric":
        return " AND ".join(_number_test(check, name) for check in condition.checks)
    return _category_test(condition, name, engine)


def _category_test(condition: Condition, name: str, engine: Standard) -> str:
    values, wanted = list(condition.values), condition.test == "in"
    meanings = [meaning for value in values if (meaning := truth(value)) is not None]
    if condition.column.form == "boolean" and len(meanings) == len(values):
        words = [f"'{word}'" for meaning in meanings for word in TRUTHS[meaning]]
        return _among(f"LOWER({engine.as_text(name)})", words, wanted)

    numbers = [number for value in values if not value.isalpha() and (number := code_number(value)) is not None]
    sides, literals = engine.exact(name, values), [engine.text(value) for value in values]
    if not engine.casts_literals:
        return _among(engine.as_text(name) if numbers else name, literals, wanted)
    # A column of integers takes the literal '01' for 1, but may refuse '1.0' or round '1.5'.
    if sides is None and (not numbers or all(value.isdecimal() for value in values)):
        return _among(name, literals, wanted)
    sides = sides or (engine.as_text(name), literals)
    if not numbers:
        return _among(*sides, wanted)
    # No text equals both '1' and '01', so this holds only in a column of numbers.
    padded = ((as_text(number), as_text(abs(number))) for number in numbers)
    as_numbers = [
        f"({name} = '{plain}' AND {name} = '{plain.removesuffix(digits)}0{digits}')" for plain, digits in padded
    ]
    return f"{'' if wanted else 'NOT '}({' OR '.join([_among(*sides, True), *as_numbers])})"


def _among(left: str, values: list[str], wanted: bool) -> str:
    if len(values) == 1:
        return f"{left} {'=' if wanted else '<>'} {values[0]}"
    return f"{left} {'IN' if wanted else 'NOT IN'} ({', '.join(values)})"


def _number_test(check: Check, name: str) -> str:
    test = f"{name} {check.sign.replace('!=', '<>')} {_number(check.threshold)}"
    if check.twin is None:
        return test
    twin = _number(check.twin)
    return f"({test} OR {name} = {twin})" if check.takes_threshold else f"{test} AND {name} <> {twin}"


def _time_test(check: Check, name: str, column: Column, engine: Standard) -> str:
    """Only > and <= are safe: a column of dates drops a literal's time, and text may spell out its zeros or not."""
    moment = as_moment(check.threshold)
    if moment is None or moment == datetime.min:
        raise ValueError(f"Column '{column.name}' has a threshold that no SQL timestamp can hold: {check.threshold}.")

    def compared(sign: str, moment: datetime) -> str:
        if not is_clock:
            return f" {sign} ".join(engine.moment(name, moment, column.form == "utc"))
        if clock_text(moment, column) is None:  # Just before midnight.
            return f"{name} {'>=' if sign == '>' else '<'} {engine.clock('00:00:00')}"
        return f"{name} {sign} {engine.clock(moment.time().isoformat('microseconds'))}"

    is_clock, before = clock_text(moment, column) is not None, moment - timedelta(microseconds=1)
    return {
        ">": compared(">", moment),
        "<=": compared("<=", moment),
        ">=": compared(">", before),
        "<": compared("<=", before),
        "=": f"{compared('>', before)} AND {compared('<=', moment)}",
        "!=": f"({compared('<=', before)} OR {compared('>', moment)})",
    }[check.sign]


def _number(value: float) -> str:
    text = number_text(value)
    # With no exponent it would be a DECIMAL, which engines round or compare in their own ways.
    exact = "e" in text or (value == round(value) and abs(value) <= _EXACT_INTEGERS)
    return text.upper() if exact else f"{text}E0"
