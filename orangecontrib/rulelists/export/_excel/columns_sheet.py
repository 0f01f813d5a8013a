"""The sheet Columns. Takes a model's columns, and lists each with what it must hold.

Two hidden columns serve the sheet Predict: where each column stands in the pasted table, and the message to show if
it is absent or holds the wrong type.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...core.table.columns import Column
from .._expressions import cell_type
from .sheet import ROW, Sheet


class PasteArea(NamedTuple):
    """The letters of the first and last columns of the sheet Predict in which pasted cells are looked for."""

    first: str
    last: str


def position(number: int) -> str:
    """The cell that holds where the model's column `number`, from 1, stands in the paste area. It is 0 if absent."""
    return f"Columns!$C${number + 1}"


def messages(n_columns: int) -> str:
    """The range that holds each column's message. It has a spare row, so that it is a range even with no columns."""
    return f"Columns!$D$2:$D${n_columns + 2}"


def write(sheet: Sheet, columns: Sequence[Column], area: PasteArea) -> None:
    name, contents, found_at = f"$A{ROW}", f"$B{ROW}", f"$C{ROW}"
    headings = f"Predict!${area.first}$1:${area.last}$1"
    # MATCH would be shorter, but it ignores case and takes * and ? for wildcards.
    matches = f"EXACT({headings},{name})"
    place = f"SUMPRODUCT({matches}*COLUMN({headings}))-COLUMN(Predict!${area.first}$1)+1"
    place_if_unique = f"IF(SUMPRODUCT({matches}*1)=1,{place},0)"
    message = f'IF({found_at}=0,"Needs one column headed "&{name},"Column "&{name}&" must hold "&{contents})'

    for j, heading in enumerate(["Column that the rules need", "It must hold", "Position", "Message"]):
        sheet.put(0, j, heading, "heading")
    for i, column in enumerate(columns, 1):
        sheet.put(i, 0, column.name)
        sheet.put(i, 1, _contents(column))
        sheet.formula(i, 2, place_if_unique)
        sheet.formula(i, 3, message)
    sheet.page.set_column(0, 1, 45)
    sheet.page.set_column(2, 3, None, None, {"hidden": True})


def _contents(column: Column) -> str:
    by_type = {"number": "numbers", "time": "dates", "text": "text, spelt as in training", "truth": "TRUE or FALSE"}
    by_form = {"clock": "times of day", "utc": "dates, in UTC", "rescaled": "numbers, normalized as in training"}
    usual = by_type[cell_type(column)]
    return usual if column.kind == "categorical" else by_form.get(column.form, usual)
