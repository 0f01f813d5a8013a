"""Spreadsheet formulas. They use only functions that Excel 2007 and LibreOffice have."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from xlsxwriter.utility import xl_col_to_name

from ..core.model.conditions import Check, Condition
from ..core.model.thresholds import number_text
from ..core.rule_list import RuleList
from ..core.table.columns import Column
from ..core.table.matching import codes_by_number
from ..core.table.spelling import TRUTHS, code_number, truth
from ..core.training.parameters import check_integer
from ._arguments import outputs

MAX_LENGTH = 8_192
MAX_ARGUMENTS = 254
MAX_ROWS = 1_048_576
_LITERAL = 120  # Excel allows 255, and counts some letters twice.
# Control characters; and cuts in what a file would take for an escape, or its writer for a function.
_PIECES = re.compile(r"([\x01-\x1f])|(?<=_)(?=x)|(?<=[A-Z])(?=\()")

# Joins terms with AND, OR, MIN or MAX. None of them nests deeper as the list grows.
Join = Callable[[str, Sequence[str]], str]


def call(function: str, terms: Sequence[str]) -> str:
    return terms[0] if len(terms) == 1 else f"{function}({','.join(terms)})"


def to_excel_formula(
    rules: RuleList,
    output: str = "prediction",
    *,
    target_class: object = None,
    headings: Sequence[str] | None = None,
    row: int = 2,
) -> str:
    """A formula for `row` of a sheet whose first row holds `headings`, from column A. `output` is as for `to_sql`.

    By default the headings are the columns that the rules use, in order of first use. Under other headings, or for a
    cell of the wrong type, the formula gives #N/A.
    """
    results = [
        text(value) if isinstance(value, str) else _number(value) for value in outputs(rules, output, target_class)
    ]
    check_integer("row", row, 2, MAX_ROWS)
    names = [column.name for column in rules.columns] if headings is None else [str(name) for name in headings]
    cells, faults = {}, []
    for column, named in rules.named_values().items():
        if names.count(column.name) != 1:
            raise ValueError(f"The rules need column '{column.name}', so the headings must hold it once.")
        letter = xl_col_to_name(names.index(column.name))
        cells[column] = f"${letter}{row}"
        faults += [f"NOT(EXACT(${letter}$1,{text(column.name)}))", *wrong_type(column, named, cells[column])]

    def join(function: str, terms: Sequence[str]) -> str:
        if len(terms) > MAX_ARGUMENTS:
            raise _too_long(f"{MAX_ARGUMENTS} arguments")
        return call(function, terms)

    formula = rule_number(rules, cells, join)
    if output != "rule":
        formula = join("CHOOSE", [formula, *results])
    formula = f"=IF({join('OR', faults)},NA(),{formula})" if faults else f"={formula}"
    if length(formula) > MAX_LENGTH:
        raise _too_long(f"{MAX_LENGTH:,} characters")
    return formula


def _too_long(limit: str) -> ValueError:
    return ValueError(f"This list is too long for one formula: Excel allows {limit}. Save it as a workbook (.xlsx).")


def length(formula: str) -> int:
    return len(formula.encode("utf-16-le", "surrogatepass")) // 2


def rule_number(rules: RuleList, cells: Mapping[Column, str], join: Join) -> str:
    """The lowest number of a rule whose conditions hold."""
    last = len(rules.rules)
    tests = (
        join("AND", [t for c in rule.conditions for t in _tests(c, cells[c.column], join)]) for rule in rules.rules[:-1]
    )
    return join("MIN", [f"IF({test},{number},{last})" for number, test in enumerate(tests, 1)] or ["1"])


def wrong_type(column: Column, named: Sequence[str], cell: str) -> list[str]:
    """A test, if one is needed, for a cell that the model would refuse. Excel would hold any text above any number."""
    if column.kind != "categorical":
        return [f"AND(LEN({cell})>0,NOT(ISNUMBER({cell})))"]
    if column.form == "boolean" or all(code_number(value) is not None for value in (*column.values, *named)):
        return []
    # Excel turns a category such as 1-2 into a date as it is pasted.
    codes = ",".join(map(_number, codes_by_number(column, named)))
    return [f"IF(ISNUMBER({cell}),ISNA(MATCH({cell},{{{codes}}},0)),FALSE)" if codes else f"ISNUMBER({cell})"]


def _tests(condition: Condition, cell: str, join: Join) -> list[str]:
    """All of them must hold."""
    column, present = condition.column, f"LEN({cell})>0"
    if condition.test in ("missing", "present"):
        return [present if condition.test == "present" else f"LEN({cell})=0"]
    if column.kind == "categorical":
        among = join("OR", [_equals(cell, value, column) for value in condition.values])
        return [among] if condition.test == "in" else [present, f"NOT({among})"]
    value = cell
    if column.kind == "time":  # Days, in which a second is no round number.
        value = f"ROUND(N({cell})*86400,3)" if column.form == "clock" else f"ROUND((N({cell})-DATE(1970,1,1))*86400,3)"
    return [f"ISNUMBER({cell})", *(_comparison(check, value) for check in condition.checks)]


def _comparison(check: Check, value: str) -> str:
    test = f"{value}{check.sign.replace('!=', '<>')}{_number(check.threshold)}"
    if check.twin is None:
        return test
    twin = _number(check.twin)
    return f"OR({test},{value}={twin})" if check.takes_threshold else f"AND({test},{value}<>{twin})"


def _equals(cell: str, value: str, column: Column) -> str:
    if not value:
        raise ValueError(
            f"A rule names an empty value of column '{column.name}', which a spreadsheet cannot tell from a gap."
        )
    spelt, number = f"EXACT({cell},{text(value)})", code_number(value)
    if column.form == "boolean" and (meaning := truth(value)) is not None:
        spelt, number = call("OR", [f'EXACT(LOWER({cell}),"{word}")' for word in TRUTHS[meaning]]), float(meaning)
    if number is None:
        return spelt
    return f"IF(ISTEXT({cell}),{spelt},AND(LEN({cell})>0,{cell}+0={_number(number)}))"


def text(value: str) -> str:
    if "\0" in value:
        raise ValueError("A name or value holds a NUL character, which a formula cannot express. Rename it.")
    parts = []
    for piece in filter(None, _PIECES.split(value)):
        if piece < " ":
            parts.append(f"CHAR({ord(piece)})")
        else:
            parts += ['"' + piece[i : i + _LITERAL].replace('"', '""') + '"' for i in range(0, len(piece), _LITERAL)]
    return "&".join(parts) or '""'


def _number(value: float) -> str:
    return number_text(value).upper()
