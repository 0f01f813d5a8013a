"""A SQL CASE expression, so that a database scores the rows where they lie."""

from __future__ import annotations

from ..core.learning.parameters import check_choice
from ..core.model.conditions import Condition
from ..core.model.thresholds import as_moment, clock_text, number_text
from ..core.rule_list import RuleList
from ..core.table.columns import Column
from ._arguments import outputs

DIALECTS = ("standard", "mysql", "spark")
_EXACT_INTEGERS = 2**24  # In a single-precision column too.


def to_sql(
    rules: RuleList, output: str = "prediction", *, target_class: object = None, dialect: str = "standard"
) -> str:
    """`output` is "prediction", "rule" (its number, from 1), or "probability" of `target_class`.

    A numeric target has "lower" and "upper", the ends of its interval, in place of "probability".
    """
    check_choice("dialect", dialect, DIALECTS)
    *results, default = (_literal(result, dialect) for result in outputs(rules, output, target_class))
    tests = [" AND ".join(_test(condition, dialect) for condition in rule.conditions) for rule in rules.rules[:-1]]
    cases = [f"  WHEN {test} THEN {result}" for test, result in zip(tests, results, strict=True)]
    # A CASE needs a WHEN.
    sql = "\n".join(["CASE", *cases, f"  ELSE {default}" if cases else f"  WHEN 1 = 1 THEN {default}", "END"])
    if "\0" in sql:
        raise ValueError("A name or value holds a NUL character, which SQL cannot express. Rename it.")
    return sql


def _test(condition: Condition, dialect: str) -> str:
    """NULL fails every comparison, as a missing cell does."""
    column, name = condition.column, _name(condition.column.name, dialect)
    if condition.test in ("missing", "present"):
        return f"{name} IS NULL" if condition.test == "missing" else f"{name} IS NOT NULL"
    if condition.comparisons:
        tests = (
            f"{name} {sign.replace('!=', '<>')} {_bound(at, column, dialect)}" for sign, at in condition.comparisons
        )
        return " AND ".join(tests)
    if column.form == "boolean" and set(condition.values) <= {"True", "False"}:
        values = [value.upper() for value in condition.values]
    else:
        values = [_literal(value, dialect) for value in condition.values]
        if dialect == "mysql":  # Its usual collations ignore case, accents and trailing spaces.
            name = f"CAST({name} AS BINARY)"
    if len(values) == 1:
        return f"{name} {'=' if condition.test == 'in' else '<>'} {values[0]}"
    return f"{name} {condition.test.upper()} ({', '.join(values)})"


def _name(name: str, dialect: str) -> str:
    if not name or (dialect == "spark" and "${" in name):  # Spark would put a variable's value there.
        raise ValueError(f"The column name '{name}' cannot be quoted in {dialect} SQL. Rename it.")
    quote = '"' if dialect == "standard" else "`"
    return quote + name.replace(quote, quote * 2) + quote


def _bound(threshold: float, column: Column, dialect: str) -> str:
    moment = as_moment(threshold) if column.kind == "time" else None
    if moment is None:
        if column.kind == "time":
            raise ValueError(f"Column '{column.name}' has a threshold that no SQL timestamp can hold: {threshold}.")
        return _literal(threshold, dialect)
    if clock := clock_text(moment, column):
        return f"'{clock}'"
    # SQLite has no TIMESTAMP literal, and the other engines that read standard SQL cast the text.
    keyword = "" if dialect == "standard" else "TIMESTAMP "
    zone = "+00:00" if column.form == "utc" else ""
    return f"{keyword}'{moment.isoformat(' ')}{zone}'"


def _literal(value: str | float, dialect: str) -> str:
    if not isinstance(value, str):
        text = number_text(value)
        # With no exponent it would be a DECIMAL, which engines round or compare in their own ways.
        exact = "e" in text or (value == round(value) and abs(value) <= _EXACT_INTEGERS)
        return text.upper() if exact else f"{text}E0"
    if dialect != "standard":
        value = value.replace("\\", "\\\\")
    if dialect == "spark":
        return "'" + value.replace("'", "\\'").replace("${", "$\\{") + "'"
    return "'" + value.replace("'", "''") + "'"
