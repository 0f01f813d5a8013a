"""The sheet Predict. Takes a model and the formulas of its answers, and writes rows that apply them to pasted cells.

From left to right it has the key, the results that follow from the key, the Problem column, hidden steps, a narrow
spacer, and the pasted table.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from ...core.model.base import ConditionModel
from .._expressions import inputs
from . import columns_sheet
from .columns_sheet import PasteArea
from .conditions import Row
from .sheet import ROW, Sheet
from .syntax import MAX_ARGUMENTS, MAX_COLUMNS, MAX_LENGTH, MAX_ROWS, call, length

KEY_CELL = f"$A{ROW}"
MOST_ROWS = MAX_ROWS - 2  # The headings take one row, and the closing note another.
_USUAL_ROWS, _FEWEST_ROWS = 1_000, 50
_USUAL_CHARACTERS = 20_000_000  # In all formulas together. A large model gets fewer rows, so its file opens quickly.
_PASTED_COLUMNS = 500
# Both stay under Excel's limit, to leave room for longer row numbers and for what goes around a call.
_LONGEST_CALL, _LONGEST_STEP = MAX_LENGTH - 1_000, MAX_LENGTH - 500
_EXTRA_ROW_DIGITS = len(str(MAX_ROWS)) - len(ROW)


class Key(NamedTuple):
    """The number that the model works out from a row's cells, such as the rule that takes the row."""

    heading: str
    formula: Callable[[Row], str]


class Result(NamedTuple):
    """A column that follows from the key, which its formula finds in `KEY_CELL`."""

    heading: str
    formula: str
    style: str


class _Steps:
    """Hidden columns, which hold what several formulas share and the parts of what is too long for one."""

    def __init__(self, first: int) -> None:
        self.first = first
        self.formulas: list[str] = []

    @property
    def end(self) -> int:
        """The index of the first column after the steps."""
        return self.first + len(self.formulas)

    def add(self, formula: str) -> str:
        """Gives the formula a column, and returns the address of its cell."""
        if length(formula) > _LONGEST_STEP:
            raise ValueError("A value or a column of codes is too long for Excel's formulas. Shorten it.")
        self.formulas.append(formula)
        return f"${xl_col_to_name(self.end - 1)}{ROW}"

    def join(self, function: str, terms: Sequence[str]) -> str:
        """Terms that do not fit in one call are joined in groups, each in a step, and then the steps are joined."""
        groups: list[list[str]] = [[]]
        used = 0
        for term in terms:
            size = length(term) + _EXTRA_ROW_DIGITS * term.count(ROW) + len(",")
            if groups[-1] and (used + size > _LONGEST_CALL or len(groups[-1]) == MAX_ARGUMENTS):
                groups.append([])
                used = 0
            groups[-1].append(term)
            used += size
        if len(groups) == 1:
            return call(function, terms)
        return self.join(function, [self.add(call(function, group)) for group in groups])


def write(sheet: Sheet, model: ConditionModel, key: Key, results: Sequence[Result], n_rows: int | None) -> PasteArea:
    """`n_rows` is how many rows get formulas; None chooses by their size."""
    headings = [key.heading, *(result.heading for result in results), "Problem"]
    steps, n_columns = _Steps(first=len(headings)), len(model.columns)
    # The first steps fetch the model's cells. They stay empty until the number of steps says where the table starts.
    row = Row({column: steps.add("") for column in model.columns}, steps.join)
    faulty_column = steps.add(_faulty_column(model, row))
    key_step = steps.add(key.formula(row))

    spacer = steps.end
    last = spacer + max(_PASTED_COLUMNS, n_columns)
    if last >= MAX_COLUMNS:
        raise ValueError(f"This list needs more than Excel's {MAX_COLUMNS:,} columns. Export fewer rules.")
    # The area starts in the spacer, so that cutting or deleting pasted cells cannot move it.
    area = PasteArea(xl_col_to_name(spacer), xl_col_to_name(last))
    pasted = f"${area.first}{ROW}:${area.last}{ROW}"
    steps.formulas[:n_columns] = [_fetched_cell(pasted, number) for number in range(1, n_columns + 1)]

    is_empty, message = f"COUNTA({pasted})=0", f"INDEX({columns_sheet.messages(n_columns)},{faulty_column})"
    formulas = [
        (f'IF(OR({is_empty},{faulty_column}>0),"",{key_step})', "number"),
        *((f'IF({KEY_CELL}="","",{result.formula})', result.style) for result in results),
        (f'IF(OR({is_empty},{faulty_column}=0),"",{message})', "problem"),
        *((formula, "number") for formula in steps.formulas),
    ]
    if n_rows is None:
        characters_in_row = sum(len(formula) for formula, _ in formulas)
        n_rows = min(max(_USUAL_CHARACTERS // characters_in_row, _FEWEST_ROWS), _USUAL_ROWS)

    for j, heading in enumerate(headings):
        sheet.put(0, j, heading, "heading")
    for j, column in enumerate(model.columns, spacer + 1):
        sheet.put(0, j, column.name, "input")
    for i in range(1, n_rows + 1):
        for j, (formula, style) in enumerate(formulas):
            sheet.formula(i, j, formula, style)
    sheet.put(n_rows + 1, 0, f"For more rows, fill columns A to {area.first} down from the row above.", "note")
    _lay_out(sheet, steps.first, spacer, last)
    return area


def _faulty_column(model: ConditionModel, row: Row) -> str:
    """A formula for the number, from 1, of the last column that is absent or holds the wrong type. It is 0 if none."""
    numbers = []
    for number, source in enumerate(inputs(model), 1):
        is_faulty = row.join("OR", [f"{columns_sheet.position(number)}=0", *row.wrong_type(source)])
        numbers.append(f"IF({is_faulty},{number},0)")
    return row.join("MAX", numbers or ["0"])


def _fetched_cell(pasted: str, number: int) -> str:
    """A formula for the pasted cell of the model's column `number`. A blank becomes empty text, or it would read 0."""
    position = columns_sheet.position(number)
    cell = f"INDEX({pasted},1,{position})"
    return f'IF({position}=0,"",IF(LEN({cell})=0,"",{cell}))'


def _lay_out(sheet: Sheet, first_step: int, spacer: int, last: int) -> None:
    """Sets the widths, hides the steps, and puts the cursor where the first row is to be pasted."""
    problem, first_pasted = first_step - 1, spacer + 1
    sheet.page.set_column(0, 0, 6)
    sheet.page.set_column(1, problem - 1, 16)
    sheet.page.set_column(problem, problem, 34)
    sheet.page.set_column(first_step, spacer - 1, None, None, {"hidden": True})
    sheet.page.set_column(spacer, spacer, 2)
    sheet.page.set_column(first_pasted, last, 16)
    sheet.page.freeze_panes(1, first_pasted)
    sheet.page.set_selection(1, first_pasted, 1, first_pasted)
