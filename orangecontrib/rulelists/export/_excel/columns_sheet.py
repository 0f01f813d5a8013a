"""The sheet Columns. Takes a model's columns, and lists each with what it must hold, its unit and its known values.

Hidden columns serve the sheet Predict with what is the same for all of its rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from ...core.model.base import ConditionModel
from ...core.table.columns import Column
from .._expressions import Input, cell_type, inputs
from .cells import DAY, heading_number
from .sheet import ROW, Sheet
from .spelling import folding
from .syntax import MAX_COLUMNS, literal


class Field(IntEnum):
    """The sheet's columns. The known values take one each, from `VALUES` on."""

    NAME, CONTENTS, UNIT = range(3)
    POSITION = 3  # Where the column stands in the paste area. It is 0 if absent.
    FAULT, INCOMPLETE, DAYS = range(4, 7)  # The messages for the Problem column.
    UNFOLDED = 7  # The characters that the column refuses.
    LAST_ROW = 8  # Under its heading: the number of the last row in which anything is pasted.
    VALUES = 9


_HEADINGS = [
    *("Column that the model needs", "It must hold", "Unit"),
    *("Position", "If faulty", "If missing", "If in days", "Refused characters", "Last row"),
    "Known values",
]


class PasteArea(NamedTuple):
    """The letters of some columns of the sheet Predict."""

    first: str  # Pasted cells are looked for from this column to the last.
    last: str
    filled_rows: str  # This one holds each row's number if anything is pasted in it, and otherwise 0.


def cell(field: Field, number: int = 1) -> str:
    """The address of that field for the model's column `number`, from 1."""
    return f"Columns!${xl_col_to_name(field)}${number + 1}"


def looked_up(field: Field, number: str, n_columns: int) -> str:
    """A formula for that field of the column whose number is in the cell `number`."""
    letter = xl_col_to_name(field)
    # A spare row makes this a range even with no columns.
    return f"INDEX(Columns!${letter}$2:${letter}${n_columns + 2},{number})"


def write(sheet: Sheet, model: ConditionModel, area: PasteArea) -> None:
    name, contents, found_at = (f"${xl_col_to_name(f)}{ROW}" for f in (Field.NAME, Field.CONTENTS, Field.POSITION))
    fault = f'IF({found_at}=0,"Needs one column headed "&{name},"Column "&{name}&" must hold "&{contents})'
    for j, heading in enumerate(_HEADINGS):
        sheet.put(0, j, heading, "heading")
    sources = inputs(model)
    for i, source in enumerate(sources, 1):
        column = source.column
        sheet.put(i, Field.NAME, column.name)
        sheet.put(i, Field.CONTENTS, _contents(source))
        sheet.put(i, Field.UNIT, _unit(column))
        sheet.formula(i, Field.POSITION, _position(name, heading_number(column, model.columns), area))
        sheet.formula(i, Field.FAULT, fault)
        sheet.formula(i, Field.INCOMPLETE, f'"Incomplete: "&{name}&" is missing"')
        if column.unit == "seconds":
            sheet.formula(i, Field.DAYS, f'{name}&" was read as seconds. If it is h:mm, multiply it by {DAY}"')
        if unfolded := folding(source).unfolded:
            sheet.put(i, Field.UNFOLDED, unfolded, "number")
        for j, value in enumerate(source.known_values[: MAX_COLUMNS - Field.VALUES], Field.VALUES):
            sheet.put(i, j, value)
    sheet.formula(1, Field.LAST_ROW, f"MAX(Predict!${area.filled_rows}:${area.filled_rows})")
    _lay_out(sheet, sources)


def _position(name: str, number: float | None, area: PasteArea) -> str:
    """A formula for the place of the one heading that is this name, or the `number` that it spells."""
    headings = f"Predict!${area.first}$1:${area.last}$1"
    # MATCH would be shorter, but it ignores case and takes * and ? for wildcards.
    matches = f'EXACT({headings}&"",{name})'
    if number is not None:
        matches = f"({matches}+ISNUMBER({headings})*({headings}={literal(number)})>0)"
    place = f"SUMPRODUCT({matches}*COLUMN({headings}))-COLUMN(Predict!${area.first}$1)+1"
    return f"IF(SUMPRODUCT({matches}*1)=1,{place},0)"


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


def _lay_out(sheet: Sheet, sources: Sequence[Input]) -> None:
    most_values = max((len(source.known_values) for source in sources), default=0)
    last = min(Field.VALUES + max(most_values - 1, 0), MAX_COLUMNS - 1)
    for j in range(Field.VALUES + 1, last + 1):
        sheet.put(0, j, "", "heading")
    sheet.page.set_column(Field.NAME, Field.UNIT, 32)
    sheet.page.set_column(Field.POSITION, Field.LAST_ROW, None, None, {"hidden": True})
    sheet.page.set_column(Field.VALUES, last, 16)
    sheet.page.set_row(0, 18)  # Or the hidden headings would make it tall.
    sheet.page.freeze_panes(1, 1)
    sheet.page.set_landscape()
