"""One readable Python function that needs no package."""

from __future__ import annotations

import builtins
import keyword
import re

from ..core.model.conditions import Condition
from ..core.model.thresholds import as_moment, number_text
from ..core.rule_list import RuleList
from ..core.table.columns import Column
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
    def text(value):
        if value is None or isinstance(value, str):
            return value
        return str(value).removesuffix(".0")
""",
    "time": """
    def seconds(value):
        from datetime import datetime, timedelta, timezone

        if value is None or value == "" or isinstance(value, (int, float)):
            return float("nan" if value is None or value == "" else value)
        day = "1970-01-01 " if str(value)[2:3] == ":" else ""  # For a time with no date.
        moment = datetime.fromisoformat(f"{day}{value}")
        moment += timedelta(microseconds=getattr(value, "nanosecond", 0) > 0)
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
""",
}
_READER_NAMES = {"numeric": "number", "categorical": "text", "time": "seconds"}
_RESERVED = {"row", "cell", *_READER_NAMES.values(), *dir(builtins), *keyword.kwlist}


def to_python(
    rules: RuleList, output: str = "prediction", *, target_class: object = None, name: str = "predict"
) -> str:
    """The source of `name(row)`, where `row` maps column names to values. `output` is as for `to_sql`."""
    if not name.isidentifier() or keyword.iskeyword(name) or name in dir(builtins):
        raise ValueError(f"name must be a free Python identifier, not {name!r}.")
    *results, default = outputs(rules, output, target_class)
    variables = _variables(rules.columns)
    kinds = {column.kind for column in rules.columns}
    lines = [f"def {name}(row):", '    """`row` maps column names to values. A missing value is None or NaN."""']
    if kinds:
        lines += (_CELL + "".join(source for kind, source in _READERS.items() if kind in kinds)).split("\n")
        lines += [f"    {v} = {_READER_NAMES[column.kind]}(cell({column.name!r}))" for column, v in variables.items()]
        lines.append("")
    for rule, result in zip(rules.rules[:-1], results, strict=True):
        tests = (_test(condition, variables[condition.column]) for condition in rule.conditions)
        lines += [f"    if {' and '.join(tests)}:", f"        return {result!r}"]
    return "\n".join([*lines, f"    return {default!r}", ""])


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
    column, values = condition.column, condition.values
    if ends := [(sign, _bound(at, column)) for sign, at in condition.comparisons]:
        sign, bound = ends[-1]
        if sign == "!=":  # NaN would pass it.
            return f"({variable} < {bound} or {variable} > {bound})"
        start = f"{ends[0][1]} {ends[0][0].replace('>', '<')} " if len(ends) == 2 else ""
        return f"{start}{variable} {'==' if sign == '=' else sign} {bound}"
    if condition.test == "in":
        return f"{variable} == {values[0]!r}" if len(values) == 1 else f"{variable} in {values!r}"
    if condition.test == "not in":
        return f"{variable} not in {(*values, None)!r}"
    if column.kind == "categorical":
        return f"{variable} is None" if condition.test == "missing" else f"{variable} is not None"
    return f"cell({column.name!r}) {'in' if condition.test == 'missing' else 'not in'} (None, '')"


def _bound(threshold: float, column: Column) -> str:
    moment = as_moment(threshold) if column.kind == "time" else None
    return number_text(threshold) if moment is None else f"seconds({moment.isoformat(' ')!r})"
