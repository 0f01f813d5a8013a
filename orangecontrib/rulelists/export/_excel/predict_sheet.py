"""Writes the sheet Predict, whose rows apply the model to pasted cells.

From left to right it has the key, the results that follow from the key, the Problem column, a card's reasons,
hidden steps, a narrow spacer, and the pasted table.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from .._expressions import Input
from . import columns_sheet
from .cells import InputCell, cell_in_steps, folding, longest_spelling
from .columns_sheet import ColumnField, PasteArea
from .row_tests import Row
from .worksheet import MAX_ARGUMENTS, MAX_COLUMNS, MAX_LENGTH, MAX_ROWS, ROW, Worksheet, call, length, text_height

RISK_WIDTH = 10  # In characters. The risks by several times must leave room in the window for the pasted table.
KEY_CELL = f"$A{ROW}"
MOST_ROWS = MAX_ROWS - 2  # The headings take one row, and the closing note another.
USUAL_ROWS = 1_000
_FEWEST_ROWS = 50
_USUAL_CHARACTERS = 20_000_000  # In all formulas together. A large model gets fewer rows, so its file opens quickly.
_PASTED_COLUMNS = 500
_RESULTS_WIDTH = 160  # In characters. A screen of 1,366 pixels then still shows where the pasted table begins.
_PROBLEM_WIDTH, _LEAST_WIDTH = 40, 20
_MOST_FROZEN_KEYS = 4  # More would fill the window, and leave no room to scroll to the pasted table.
_MOST_LETTERS = 255  # Only so many of a cell's characters are looked at one by one.
# Both stay under Excel's limit, to leave room for longer row numbers and for what goes around a call.
_LONGEST_CALL = MAX_LENGTH - 1_000
_LONGEST_STEP = MAX_LENGTH - 500
_EXTRA_ROW_DIGITS = len(str(MAX_ROWS)) - len(ROW)


class Key(NamedTuple):
    """The numbers that the model works out from a row's cells: the rule that takes the row, or its totals."""

    headings: Sequence[str]
    formulas: Callable[[Row], Sequence[str]]
    # Takes the row and the first number's address. Its formula gives the number, from 1, of a column whose missing
    # cell may have changed the key, or else 0.
    needed_missing_value: Callable[[Row, str], str]
    width: int = 6  # Of each number's column, in characters.


class ResultColumn(NamedTuple):
    """A column that follows from the key, which its formula finds from `KEY_CELL` on."""

    heading: str
    formula: str
    style: str
    width: int = 16  # In characters.


class Explanation(NamedTuple):
    """Columns of text, which follow from a row's cells and from its prediction."""

    headings: Sequence[str]
    formulas: Callable[[Row, str], Sequence[str]]  # Takes the row and the address of its first result.


NO_EXPLANATION = Explanation((), lambda _row, _result: ())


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


def write(
    sheet: Worksheet,
    sources: Sequence[Input],
    key: Key,
    results: Sequence[ResultColumn],
    explanation: Explanation,
    n_rows: int | None,
) -> PasteArea:
    """Writes the sheet. `n_rows` is how many rows get formulas; None chooses by their size."""
    headings = [*key.headings, *(result.heading for result in results), "Problem", *explanation.headings]
    steps = _Steps(first=len(headings))
    n_columns = len(sources)
    # The first steps fetch the model's cells. They stay empty until the number of steps says where the table starts.
    fetched = [steps.add("") for _ in sources]
    steps.add("")  # This one will tell whether anything is pasted in the row.
    cells = {
        source.column: cell_in_steps(source, address, folding(source), steps.add)
        for source, address in zip(sources, fetched, strict=True)
    }
    row = Row(cells, steps.join, steps.add)
    faulty_column = steps.add(_faulty_column(row))
    key_steps = [steps.add(formula) for formula in key.formulas(row)]
    texts = explanation.formulas(row, f"${xl_col_to_name(len(key.headings))}{ROW}")
    # These leave the row its answer. Each is the number of a column, or 0, and the first that is not 0 is shown.
    doubts = {
        ColumnField.DOUBT: steps.add(_doubtful_column(row)),
        ColumnField.INCOMPLETE: steps.add(key.needed_missing_value(row, key_steps[0])),
    }

    spacer = steps.end
    last = spacer + max(_PASTED_COLUMNS, n_columns)
    if last >= MAX_COLUMNS:
        raise ValueError(f"This model needs more than Excel's {MAX_COLUMNS:,} columns. Export a smaller one.")
    # The area starts in the spacer, so that cutting or deleting pasted cells cannot move it.
    area = PasteArea(xl_col_to_name(spacer), xl_col_to_name(last), xl_col_to_name(steps.first + n_columns))
    pasted = f"${area.first}{ROW}:${area.last}{ROW}"
    steps.formulas[:n_columns] = [_fetched_cell(pasted, number) for number in range(1, n_columns + 1)]
    steps.formulas[n_columns] = f"IF(COUNTA({pasted})>0,ROW(),0)"

    # An empty row above a filled one is a case whose cells are all missing.
    is_unused = f"ROW()>{columns_sheet.cell(ColumnField.LAST_ROW)}"
    message = '""'
    for field, number in reversed([(ColumnField.FAULT, faulty_column), *doubts.items()]):
        message = f"IF({number}>0,{columns_sheet.looked_up(field, number, n_columns)},{message})"
    formulas = [
        *((f'IF(OR({is_unused},{faulty_column}>0),"",{step})', "number") for step in key_steps),
        *((f'IF({KEY_CELL}="","",{result.formula})', result.style) for result in results),
        (f'IF({is_unused},"",{message})', "problem"),
        *((f'IF({KEY_CELL}="","",{text})', "reason") for text in texts),
        *((formula, "number") for formula in steps.formulas),
    ]
    if n_rows is None:
        characters_in_row = sum(len(formula) for formula, _ in formulas)
        n_rows = min(max(_USUAL_CHARACTERS // characters_in_row, _FEWEST_ROWS), USUAL_ROWS)

    for j, heading in enumerate(headings):
        sheet.put(0, j, heading, "heading")
    for j, source in enumerate(sources, spacer + 1):
        sheet.put(0, j, source.column.name, "input")
    for i in range(1, n_rows + 1):
        for j, (formula, style) in enumerate(formulas):
            sheet.formula(i, j, formula, style)
    sheet.put(n_rows + 1, 0, f"For more rows, fill columns A to {area.first} down from the row above.", "note")
    _lay_out(sheet, key, results, steps.first, spacer, last)
    return area


def _faulty_column(row: Row) -> str:
    """A formula for the number, from 1, of the last column that is absent or holds the wrong type. It is 0 if none."""
    numbers = []
    for number, cell in enumerate(row.cells.values(), 1):
        faults = [f"{columns_sheet.cell(ColumnField.POSITION, number)}=0", f"ISERROR({cell.pasted})", *cell.faults()]
        if cell.folding.unfolded:
            faults.append(_holds_unfolded(cell, number))
        numbers.append(f"IF(IFERROR({row.join('OR', faults)},TRUE),{number},0)")
    return row.join("MAX", numbers or ["0"])


def _holds_unfolded(cell: InputCell, number: int) -> str:
    """A formula that is TRUE if the cell has a character that could hide a named category, and that is not folded."""
    n_letters = min(longest_spelling(cell.source), _MOST_LETTERS)
    # INDEX keeps the count at 1 to n, even if rows are inserted or deleted.
    places = f"ROW(INDEX(Columns!$A:$A,1):INDEX(Columns!$A:$A,{n_letters}))"
    letters = f'MID({cell.folded}&REPT(" ",{n_letters}),{places},1)'
    return f"SUMPRODUCT(ISNUMBER(FIND({letters},{columns_sheet.cell(ColumnField.UNFOLDED, number)}))*1)>0"


def _doubtful_column(row: Row) -> str:
    """A formula for the number of the last column whose cell can be read, but is likely a mistake. It is 0 if none."""
    tests = enumerate((cell.may_be_days() or cell.is_not_true_or_false() for cell in row.cells.values()), 1)
    return row.join("MAX", [f"IF({test},{number},0)" for number, test in tests if test] or ["0"])


def _fetched_cell(pasted: str, number: int) -> str:
    """A formula for the pasted cell of the model's column `number`. A blank becomes empty text, or it would read 0."""
    position = columns_sheet.cell(ColumnField.POSITION, number)
    cell = f"INDEX({pasted},1,{position})"
    return f'IF({position}=0,"",IF(LEN({cell})=0,"",{cell}))'


def _lay_out(
    sheet: Worksheet, key: Key, results: Sequence[ResultColumn], first_step: int, spacer: int, last: int
) -> None:
    """Sets the widths, hides the steps, and puts the cursor where the first row is to be pasted."""
    n_keys = len(key.headings)
    problem = n_keys + len(results)
    first_pasted = spacer + 1
    sheet.page.set_column(0, n_keys - 1, key.width)
    for j, result in enumerate(results, n_keys):
        sheet.page.set_column(j, j, result.width)
    if any(result.width == RISK_WIDTH for result in results):  # Their headings wrap.
        sheet.page.set_row(0, max(text_height(result.heading, result.width) for result in results))
    # The Problem column and any reasons share the room that is left.
    room = _RESULTS_WIDTH - n_keys * key.width - sum(result.width for result in results)
    n_texts = first_step - problem
    width = max(room // n_texts, _LEAST_WIDTH) if n_texts > 1 else _PROBLEM_WIDTH
    sheet.page.set_column(problem, first_step - 1, width)
    sheet.page.set_column(first_step, spacer - 1, None, None, {"hidden": True})
    sheet.page.set_column(spacer, spacer, 2)
    sheet.page.set_column(first_pasted, last, 16)
    n_frozen = problem + 1 if n_texts > 1 else first_pasted  # Reasons scroll away, to make room for the pasted table.
    sheet.page.freeze_panes(1, n_frozen if n_keys <= _MOST_FROZEN_KEYS else 0)
    sheet.page.set_selection(1, first_pasted, 1, first_pasted)
