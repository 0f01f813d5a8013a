"""Writes the sheet Columns: what each column must hold, its unit and its known values.

Hidden columns serve the sheet Predict with what is the same for all of its rows.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from ...core.table.columns import Column, loose_heading
from .._expressions import Input, cell_type
from .cells import DAY, folding, heading_number
from .worksheet import MAX_COLUMNS, ROW, Worksheet, literal


class ColumnField(IntEnum):
    """The sheet's columns. The known values take one each, from `VALUES` on."""

    NAME, CONTENTS, UNIT = range(3)
    POSITION = 3  # Where the column stands in the paste area. It is 0 if absent.
    FAULT, INCOMPLETE, DOUBT = range(4, 7)  # The messages for the Problem column.
    UNFOLDED = 7  # The characters that the column refuses.
    LAST_ROW = 8  # Under its heading: the number of the last row in which anything is pasted.
    VALUES = 9


_HEADINGS = [
    *("Column that the model needs", "It must hold", "Unit"),
    *("Position", "If faulty", "If missing", "If doubtful", "Refused characters", "Last row"),
    "Known values",
]


class PasteArea(NamedTuple):
    """The letters of some columns of the sheet Predict."""

    first: str  # Pasted cells are looked for from this column to the last.
    last: str
    filled_rows: str  # This one holds each row's number if anything is pasted in it, and otherwise 0.


def cell(field: ColumnField, number: int = 1) -> str:
    """The address of that field for the model's column `number`, from 1."""
    return f"Columns!${xl_col_to_name(field)}${number + 1}"


def looked_up(field: ColumnField, number: str, n_columns: int) -> str:
    """A formula for that field of the column whose number is in the cell `number`."""
    letter = xl_col_to_name(field)
    # A spare row makes this a range even with no columns.
    return f"INDEX(Columns!${letter}$2:${letter}${n_columns + 2},{number})"


def write(sheet: Worksheet, sources: Sequence[Input], area: PasteArea) -> None:
    name, contents, found_at = (
        f"${xl_col_to_name(f)}{ROW}" for f in (ColumnField.NAME, ColumnField.CONTENTS, ColumnField.POSITION)
    )
    fault = f'IF({found_at}=0,"Needs one column headed "&{name},"Column "&{name}&" must hold "&{contents})'
    for j, heading in enumerate(_HEADINGS):
        sheet.put(0, j, heading, "heading")
    columns = tuple(source.column for source in sources)
    for i, source in enumerate(sources, 1):
        column = source.column
        sheet.put(i, ColumnField.NAME, column.name)
        sheet.put(i, ColumnField.CONTENTS, _contents(source))
        sheet.put(i, ColumnField.UNIT, _unit(column))
        sheet.formula(i, ColumnField.POSITION, _position(name, column, columns, area))
        sheet.formula(i, ColumnField.FAULT, fault)
        sheet.formula(i, ColumnField.INCOMPLETE, f'"Incomplete: "&{name}&" is missing"')
        doubt = f'{name}&" has an unknown value. It must hold "&{contents}'
        if column.unit == "seconds" and source.thresholds:
            doubt = f'{name}&" was read as seconds. If it is h:mm, multiply it by {DAY}"'
        sheet.formula(i, ColumnField.DOUBT, doubt)
        if unfolded := folding(source).unfolded:
            sheet.put(i, ColumnField.UNFOLDED, unfolded, "number")
        for j, value in enumerate(source.known_values[: MAX_COLUMNS - ColumnField.VALUES], ColumnField.VALUES):
            sheet.put(i, j, value)
    sheet.formula(1, ColumnField.LAST_ROW, f"MAX(Predict!${area.filled_rows}:${area.filled_rows})")
    _lay_out(sheet, sources)


def _position(name: str, column: Column, columns: tuple[Column, ...], area: PasteArea) -> str:
    """A formula for the place of the one heading that is the name in the cell `name`, or the number that it spells.

    Failing that, it is the one heading that differs from the name only in case, spaces or a byte-order mark.
    """
    headings = f"Predict!${area.first}$1:${area.last}$1"

    def place(matches: str, otherwise: str) -> str:
        found = f"SUMPRODUCT({matches}*COLUMN({headings}))-COLUMN(Predict!${area.first}$1)+1"
        return f"IF(SUMPRODUCT({matches}*1)=1,{found},{otherwise})"

    def loose(cells: str) -> str:
        return f'LOWER(TRIM(SUBSTITUTE(SUBSTITUTE({cells}&"","\ufeff",""),"\xa0"," ")))'

    # MATCH would be shorter, but it ignores case and takes * and ? for wildcards.
    exact = f'EXACT({headings}&"",{name})'
    if (number := heading_number(column, columns)) is not None:
        exact = f"({exact}+ISNUMBER({headings})*({headings}={literal(number)})>0)"
    if [loose_heading(other.name) for other in columns].count(loose_heading(column.name)) > 1:
        return place(exact, "0")
    return place(exact, place(f"EXACT({loose(headings)},{loose(name)})", "0"))


def _contents(source: Input) -> str:
    column = source.column
    if source.ambiguous_numbers:
        return "text: as numbers, some of its codes are the same"
    if column.numbers:
        return "the number 0 or 1"
    by_type = {"number": "numbers", "time": "dates", "text": "text, spelt as in training", "truth": "TRUE or FALSE"}
    by_form = {"clock": "times of day", "utc": "dates, in UTC", "rescaled": "numbers, normalized as in training"}
    usual = by_type[cell_type(column)]
    return usual if column.kind == "categorical" else by_form.get(column.form, usual)


def _unit(column: Column) -> str:
    if column.kind == "categorical":
        return ""
    if column.kind == "time":
        return "a time with no date, such as 09:30" if column.form == "clock" else "a date, such as 2024-01-31"
    if column.unit == "seconds":
        return f"seconds: multiply a duration such as 2:30:00 by {DAY}"
    return "as in training"


def _lay_out(sheet: Worksheet, sources: Sequence[Input]) -> None:
    most_values = max((len(source.known_values) for source in sources), default=0)
    last = min(ColumnField.VALUES + max(most_values - 1, 0), MAX_COLUMNS - 1)
    for j in range(ColumnField.VALUES + 1, last + 1):
        sheet.put(0, j, "", "heading")
    sheet.page.set_column(ColumnField.NAME, ColumnField.UNIT, 32)
    sheet.page.set_column(ColumnField.POSITION, ColumnField.LAST_ROW, None, None, {"hidden": True})
    sheet.page.set_column(ColumnField.VALUES, last, 16)
    sheet.page.set_row(0, 18)  # Or the hidden headings would make it tall.
    sheet.page.freeze_panes(1, 1)
    sheet.page.set_landscape()
