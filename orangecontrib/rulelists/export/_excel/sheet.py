"""Takes values and formulas, and writes them to a worksheet in the workbook's few styles."""

from __future__ import annotations

from typing import Any

from xlsxwriter import Workbook

ROW = "\0"  # In a formula, this stands for the number of the formula's own row. No name or value may hold it.

_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "note": {"italic": True, "font_color": "#595959"},
    "wrapped note": {"italic": True, "font_color": "#595959", "text_wrap": True, "valign": "top"},
    "heading": {"bold": True, "bg_color": "#DDE6F0", "bottom": 1, "text_wrap": True, "valign": "top"},
    "input": {"bold": True, "bg_color": "#FFF2CC", "bottom": 1, "num_format": "@", "valign": "top"},
    "text": {"valign": "top", "align": "left", "text_wrap": True},
    "number": {"valign": "top", "align": "left"},
    "share": {"valign": "top", "align": "left", "num_format": "0.0%"},
    "problem": {"font_color": "#C00000", "valign": "top", "shrink": True},
}


class Sheet:
    """Rows and columns count from 0. Only `formula` can make a formula, so that no name or value becomes one."""

    def __init__(self, book: Workbook, name: str) -> None:
        self.page = book.add_worksheet(name)
        self._styles = {style: book.add_format(properties) for style, properties in _STYLES.items()}

    def put(self, row: int, column: int, value: str | float, style: str = "text") -> None:
        if not isinstance(value, str):
            self.page.write_number(row, column, value, self._styles[style])
        elif value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter would take it for its own XML.
            self.page.write_rich_string(row, column, value[0], value[1], value[2:], self._styles[style])
        else:
            self.page.write_string(row, column, value, self._styles[style])

    def paragraph(self, row: int, n_columns: int, text: str) -> None:
        """A note that wraps across the first columns."""
        self.page.merge_range(row, 0, row, n_columns - 1, "", self._styles["wrapped note"])
        self.put(row, 0, text, "wrapped note")

    def formula(self, row: int, column: int, formula: str, style: str = "number") -> None:
        # The stored result is left empty, so that any program that opens the file has to work it out.
        self.page.write_formula(row, column, "=" + formula.replace(ROW, str(row + 1)), self._styles[style], "")
