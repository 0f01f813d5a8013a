"""Takes a rule list and gives one formula, for a sheet of the user's own."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from xlsxwriter.utility import xl_col_to_name

from ...core.model.base import ConditionModel
from ...core.rule_list import RuleList
from ...core.training.parameters import check_integer
from .._arguments import rule_outputs
from .._expressions import inputs
from .conditions import Row
from .syntax import MAX_ARGUMENTS, MAX_LENGTH, MAX_ROWS, call, length, literal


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
    results = [literal(value) for value in rule_outputs(rules, output, target_class)]

    def answer(cells: Row) -> str:
        number = first_that_holds(rules, cells)
        return number if output == "rule" else cells.join("CHOOSE", [number, *results])

    return checked_formula(rules, answer, headings, row)


def first_that_holds(rules: RuleList, row: Row) -> str:
    """A formula for the number of the rule that takes the row.

    It is the lowest number of any rule that holds. Nested IFs would say the same, but Excel nests only 64 deep.
    """
    default = len(rules.rules)
    numbers = [
        f"IF({row.conjunction(rule.conditions)},{number},{default})" for number, rule in enumerate(rules.rules[:-1], 1)
    ]
    return row.join("MIN", numbers or [str(default)])


def checked_formula(
    model: ConditionModel, answer: Callable[[Row], str], headings: Sequence[str] | None, row_number: int
) -> str:
    """The formula that `answer` makes of the row's cells, or #N/A if a heading or the type of a cell is wrong."""
    check_integer("row", row_number, 2, MAX_ROWS)
    names = [column.name for column in model.columns] if headings is None else [str(name) for name in headings]
    letters = {column: _letter(column.name, names) for column in model.columns}
    row = Row({column: f"${letter}{row_number}" for column, letter in letters.items()}, _join)
    problems = []
    for source in inputs(model):
        wrong_heading = f"NOT(EXACT(${letters[source.column]}$1,{literal(source.column.name)}))"
        problems += [wrong_heading, *row.wrong_type(source)]
    formula = f"=IF({_join('OR', problems)},NA(),{answer(row)})" if problems else f"={answer(row)}"
    if length(formula) > MAX_LENGTH:
        raise _too_long(f"{MAX_LENGTH:,} characters")
    return formula


def _letter(name: str, headings: list[str]) -> str:
    if headings.count(name) != 1:
        raise ValueError(f"The rules need column '{name}', so the headings must hold it once.")
    return str(xl_col_to_name(headings.index(name)))


def _join(function: str, terms: Sequence[str]) -> str:
    if len(terms) > MAX_ARGUMENTS:
        raise _too_long(f"{MAX_ARGUMENTS} arguments")
    return call(function, terms)


def _too_long(limit: str) -> ValueError:
    return ValueError(f"This list is too long for one formula: Excel allows {limit}. Save it as a workbook (.xlsx).")
