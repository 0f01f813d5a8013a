"""One readable Python function that needs no package."""

from __future__ import annotations

import builtins
import keyword
import re

from ..core.model.conditions import Check, Condition
from ..core.model.thresholds import as_moment, number_text
from ..core.rule_list import RuleList
from ..core.table.columns import Column
from ..core.table.matching import codes_by_number
from ..core.table.spelling import TRUTHS, truth
from ._arguments import outputs

_CELL = """
    def cell(name):
        value = row[name]
        missing = not isinstance(value, str) and str(value) in ("None", "nan", "NaT", "<NA>", "?")
        return None if missing else value
"""
# By kind of column: the function that reads it, and its source. NaN fails every comparison, as a gap must.
_READERS = {
    "numeric": """
    def number(value):
        if hasattr(value, "total_seconds"):
            return value.total_seconds()
        return float("nan" if value is None or value == "" else value)
""",
    "categorical": """
    def text(value, codes=None):
        if value is None or isinstance(value, str):
            return value
        try:  # A number stands for the category that spells it.
            return codes[float({"True": 1, "False": 0}.get(str(value), str(value)))]
        except (KeyError, TypeError, ValueError):
            return str(value).removesuffix(".0")
""",
    "boolean": f"""
    def truth(value):
        word = str(value).lower()
        return True if word in {TRUTHS[True]} else False if word in {TRUTHS[False]} else value
""",
    "time": """
    def seconds(value):
        from datetime import datetime, timedelta, timezone

        if value is None or value == "" or isinstance(value, (int, float)):
            return float("nan" if value is None or value == "" else value)
        if hasattr(value, "total_seconds"):
            return value.total_seconds()
        day = "1970-01-01 " if str(value)[2:3] == ":" else ""  # For a time with no date.
        moment = datetime.fromisoformat(f"{day}{value}")
        moment += timedelta(microseconds=getattr(value, "nanosecond", 0) > 0)
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
""",
}
_READER_NAMES = {"numeric": "number", "categorical": "text", "boolean": "truth", "time": "seconds"}
_RESERVED = {"row", "cell", *_READER_NAMES.values(), *dir(builtins), *keyword.kwlist}


def to_python(
    rules: RuleList, output: str = "prediction", *, target_class: object = None, name: str = "predict"
) -> str:
    """The source of `name(row)`, where `row` maps column names to values. `output` is as for `to_sql`."""
    if not name.isidentifier() or keyword.iskeyword(name) or name in dir(builtins):
        raise ValueError(f"name must be a free Python identifier, not {name!r}.")
    *results, default = outputs(rules, output, target_class)
    variables = _variables(rules.columns)
    kinds = {_kind(column) for column in rules.columns}
    lines = [f"def {name}(row):", '    """`row` maps column names to values. A missing value is None or NaN."""']
    if kinds:
        lines += (_CELL + "".join(source for kind, source in _READERS.items() if kind in kinds)).split("\n")
        lines += [
            f"    {variables[column]} = {_reading(column, named)}" for column, named in rules.named_values().items()
        ]
        lines.append("")
    for rule, result in zip(rules.rules[:-1], results, strict=True):
        tests = (_test(condition, variables[condition.column]) for condition in rule.conditions)
        lines += [f"    if {' and '.join(tests)}:", f"        return {result!r}"]
    return "\n".join([*lines, f"    return {default!r}", ""])


def _kind(column: Column) -> str:
    return "boolean" if column.form == "boolean" and column.kind == "categorical" else column.kind


def _reading(column: Column, named: list[str]) -> str:
    codes = {}
    if _kind(column) == "categorical":
        # Where two categories spell one number, the number is left to its own spelling.
        spelt = {number: values[0] for number, values in codes_by_number(column, named).items() if len(values) == 1}
        codes = {number: value for number, value in spelt.items() if value in named}
    extra = f", {codes!r}" if codes else ""
    return f"{_READER_NAMES[_kind(column)]}(cell({column.name!r}){extra})"


def _variables(columns: tuple[Column, ...]) -> dict[Column, str]:
    taken, variables = set(_RESERVED), {}
    for column in columns:
        variable = "_".join(re.findall("[a-z0-9]+", column.name.lower()))[:40]
        if not variable[:1].isalpha():
            variable = f"column_{variable}".rstrip("_")
        while variable in taken:
            variable += "_"
        taken.add(variable)
        variables[column] = variable
    return variables


def _test(condition: Condition, variable: str) -> str:
    column, checks = condition.column, condition.checks
    if len(checks) == 2 and all(check.twin is None for check in checks):
        low, high = (_bound(check.threshold, column) for check in checks)
        return f"{low} {checks[0].sign.replace('>', '<')} {variable} {checks[1].sign} {high}"
    if checks:
        return " and ".join(_comparison(check, variable, column) for check in checks)
    values = tuple(_value(value, column) for value in condition.values)
    if condition.test == "in":
        return f"{variable} == {values[0]!r}" if len(values) == 1 else f"{variable} in {values!r}"
    if condition.test == "not in":
        return f"{variable} not in {(*values, None)!r}"
    if column.kind == "categorical":
        return f"{variable} is None" if condition.test == "missing" else f"{variable} is not None"
    return f"cell({column.name!r}) {'in' if condition.test == 'missing' else 'not in'} (None, '')"


def _value(value: str, column: Column) -> str | bool:
    return meaning if column.form == "boolean" and (meaning := truth(value)) is not None else value


def _comparison(check: Check, variable: str, column: Column) -> str:
    bound = _bound(check.threshold, column)
    if check.sign == "!=":  # NaN would pass it.
        test = f"({variable} < {bound} or {variable} > {bound})"
    else:
        test = f"{variable} {'==' if check.sign == '=' else check.sign} {bound}"
    if check.twin is None:
        return test
    return (
        f"({test} or {variable} == {check.twin!r})"
        if check.takes_threshold
        else f"{test} and {variable} != {check.twin!r}"
    )


def _bound(threshold: float, column: Column) -> str:
    moment = as_moment(threshold) if column.kind == "time" else None
    return number_text(threshold) if moment is None else f"seconds({moment.isoformat(' ')!r})"
