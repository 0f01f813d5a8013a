"""Takes a list or a card and gives one formula, for a sheet of the user's own."""

from collections.abc import Callable, Sequence
from functools import partial

from xlsxwriter.utility import xl_col_to_name

from ...core.model.base import ConditionModel
from ...core.model.conditions import Conditions
from ...core.rule_list import RuleList
from ...core.runtime.parameters import check_integer
from ...core.scorecard import Scorecard
from ...core.table.columns import Column
from .._arguments import Exportable, rule_outputs
from .._reasons import further_conditions
from .._sums import calculation
from . import card_formula
from .cells import Folding, cell_in_place, folding, heading_number, sheet_inputs
from .row_tests import Row
from .worksheet import MAX_ARGUMENTS, MAX_LENGTH, MAX_ROWS, call, length, literal


def to_excel_formula(
    rules: Exportable,
    output: str = "prediction",
    *,
    target_class: object = None,
    headings: Sequence[str] | None = None,
    row: int = 2,
) -> str:
    """A formula for `row` of a sheet whose first row holds `headings`, from column A. `output` is as for `to_sql`.

    By default the headings are the columns that the model uses, in order of first use. Under other headings, or for a
    cell of the wrong type, the formula gives #N/A.
    """
    if isinstance(rules, Scorecard):
        wanted = calculation(rules, output, target_class)
        further = further_conditions(rules, output)
        return checked_formula(rules, partial(card_formula.answer, rules, wanted), headings, row, further)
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


def needed_missing_value(rules: RuleList, row: Row, rule_number: str) -> str:
    """A formula for the number of a column whose missing value is all that kept the row from an earlier rule.

    It is 0 if none.
    """
    numbers = [
        f"IF({rule_number}>{number},{row.missing_value_that_fails(rule.conditions)},{row.no_column})"
        for number, rule in enumerate(rules.rules[:-1], 1)
    ]
    return f"MOD({row.join('MIN', numbers)},{row.no_column})" if numbers else "0"


def checked_formula(
    model: ConditionModel,
    answer: Callable[[Row], str],
    headings: Sequence[str] | None,
    row_number: int,
    further: Conditions = (),
) -> str:
    """The formula that `answer` makes of the row's cells, or #N/A if a heading or the type of a cell is wrong."""
    check_integer("row", row_number, 2, MAX_ROWS)
    names = [column.name for column in model.columns] if headings is None else [str(name) for name in headings]
    letters = {column: _letter(column.name, names) for column in model.columns}
    for is_brief in (False, True):
        cells = {}
        problems = []
        for source in sheet_inputs(model, further):
            column = source.column
            address = f"${letters[source.column]}{row_number}"
            full = folding(source)
            cells[column] = cell = cell_in_place(source, address, Folding() if is_brief else full)
            problems += [_wrong_heading(f"${letters[column]}$1", column, model), *cell.faults()]
            if is_brief and source.loose_names:
                # To save room the tests fold only case and plain spaces, so a cell that needs more is refused.
                # A known value that itself holds such a character, as Straße does, needs no more.
                known = [
                    f"EXACT({cell.folded},{literal(cell.folding.spellings(value)[0])})"
                    for value in source.known_values
                    if full.changes(value)
                ]
                needs_more = full.is_needed(address)
                problems.append(f"AND({needs_more},NOT({_join('OR', known)}))" if known else needs_more)
        result = answer(Row(cells, _join))
        formula = f"=IF({_join('OR', problems)},NA(),{result})" if problems else f"={result}"
        if length(formula) <= MAX_LENGTH:
            return formula
    raise _too_long(f"{MAX_LENGTH:,} characters")


def _wrong_heading(heading: str, column: Column, model: ConditionModel) -> str:
    tests = [f"EXACT({heading},{literal(column.name)})"]
    if (number := heading_number(column, model.columns)) is not None:
        tests.append(f"AND(ISNUMBER({heading}),{heading}={literal(number)})")
    return f"NOT({call('OR', tests)})"


def _letter(name: str, headings: list[str]) -> str:
    if headings.count(name) != 1:
        raise ValueError(f"The conditions need column '{name}', so the headings must hold it once.")
    return str(xl_col_to_name(headings.index(name)))


def _join(function: str, terms: Sequence[str]) -> str:
    if len(terms) > MAX_ARGUMENTS:
        raise _too_long(f"{MAX_ARGUMENTS} arguments")
    return call(function, terms)


def _too_long(limit: str) -> ValueError:
    return ValueError(f"This model is too long for one formula: Excel allows {limit}. Save it as a workbook (.xlsx).")
