"""Writes values and formulas to a worksheet, in the syntax that Excel reads."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs

from ...core.model.conditions import number_text
from ...core.model.table_words import quoted
from ...core.model.targets import Output

ROW = "\0"  # In a formula, this stands for the number of the formula's own row. No name or value may hold it.

_LINE_HEIGHT, _PADDING, TALLEST_ROW = 15, 6, 409  # In points. Excel allows no taller row.
_RISK = '[>0.999]">99.9%";[<0.001]"<0.1%";0.0%'  # As in print, an estimate never reads as a certainty.

_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "wrapped title": {"bold": True, "font_size": 14, "text_wrap": True, "valign": "top"},
    "note": {"italic": True, "font_color": "#595959"},
    "wrapped note": {"italic": True, "font_color": "#595959", "text_wrap": True, "valign": "top"},
    "heading": {"bold": True, "bg_color": "#DDE6F0", "bottom": 1, "text_wrap": True, "valign": "top"},
    "input": {"bold": True, "bg_color": "#FFF2CC", "bottom": 1, "num_format": "@", "valign": "top"},
    "text": {"valign": "top", "align": "left", "text_wrap": True},
    "number": {"valign": "top", "align": "left"},
    "share": {"valign": "top", "align": "left", "num_format": "0.0%"},
    "figure": {"valign": "top", "align": "right"},
    "risk": {"valign": "top", "align": "left", "num_format": _RISK},
    "figure risk": {"valign": "top", "align": "right", "num_format": _RISK},
    "problem": {"font_color": "#C00000", "valign": "top", "shrink": True},
    "reason": {"valign": "top", "shrink": True},  # A row does not grow for a formula's text, so wrapping would hide it.
}
_STYLES["figure heading"] = _STYLES["heading"] | {"align": "right"}
_STYLES["main risk"] = _STYLES["risk"] | {"bold": True}
MAX_LENGTH = 8_192
MAX_ARGUMENTS = 254
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
_LONGEST_LITERAL = 120  # Excel allows 255 characters, and counts some of them twice.

# Where a text is cut into pieces, which the formula joins again with &.
_CUTS = re.compile(
    r"([\x01-\x1f])"  # A control character cannot stand in a literal.
    r"|(?<=_)(?=x)"  # The file format would take _x0041_ for an escape.
    r"|(?<=[A-Z])(?=\()"  # XlsxWriter would take FILTER( for a function, and rewrite it.
)

# Takes the name of a function such as AND or MIN and its terms, and gives the call. Unlike `call`, it minds Excel's
# limits: the single formula refuses too many terms, and the workbook moves some of them to hidden columns.
Join = Callable[[str, Sequence[str]], str]
# The first line of each group on a scorecard has a rule above it.
_STYLES |= {f"first {style}": _STYLES[style] | {"top": 1, "top_color": "#BFBFBF"} for style in ("text", "figure")}
_STYLES["group"] = _STYLES["first text"] | {"bold": True}


def risk_style(output: Output) -> str:
    """Chooses the style of an output for the time to an event. The risk by the main time stands out."""
    if output.form == "text":
        return "number"  # This one does not wrap.
    return "main risk" if output.name == "probability" else "risk"


def text_height(text: str, width: int, padding: int = _PADDING) -> int:
    """Estimates the height of wrapped text.

    Not every program fits a row to its wrapped text, so the height is set here.
    """
    n_lines = sum(len(line) // width + 1 for line in text.split("\n"))
    return min(_LINE_HEIGHT * n_lines + padding, TALLEST_ROW)


class Worksheet:
    """Writes cells.

    Rows and columns count from 0. Only `formula` can make a formula, so that no name or value becomes one.
    """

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

    def paragraph(self, row: int, n_columns: int, text: str, style: str = "wrapped note") -> None:
        """Text that wraps across the first columns."""
        self.page.merge_range(row, 0, row, n_columns - 1, "", self._styles[style])
        self.put(row, 0, text, style)

    def formula(self, row: int, column: int, formula: str, style: str = "number") -> None:
        # The stored result is left empty, so that any program that opens the file has to work it out.
        self.page.write_formula(row, column, "=" + formula.replace(ROW, str(row + 1)), self._styles[style], "")


def call(function: str, terms: Sequence[str]) -> str:
    """Writes a function call. A lone term is left bare, since AND, OR, MIN and MAX would give it back unchanged."""
    return terms[0] if len(terms) == 1 else f"{function}({','.join(terms)})"


def length(formula: str) -> int:
    """Measures a formula. Excel counts UTF-16 units, so an emoji is two characters."""
    return len(formula.encode("utf-16-le", "surrogatepass")) // 2


def cell_range(sheet_name: str, first_row: int, first_column: int, last_row: int, last_column: int) -> str:
    """Gives the fixed address of some cells, for a formula on another sheet."""
    return f"{sheet_name}!{xl_range_abs(first_row, first_column, last_row, last_column)}"


def literal(value: str | float) -> str:
    return _text(value) if isinstance(value, str) else number_text(value).upper()


def array_literal(values: Iterable[str | float]) -> str:
    return "{" + ",".join(map(literal, values)) + "}"


def _text(value: str) -> str:
    if "\0" in value:
        raise ValueError("A name or value holds a NUL character, which a formula cannot express. Rename it.")
    parts = []
    for piece in filter(None, _CUTS.split(value)):
        if piece < " ":
            parts.append(f"CHAR({ord(piece)})")
        else:
            starts = range(0, len(piece), _LONGEST_LITERAL)
            parts += [quoted(piece[start : start + _LONGEST_LITERAL]) for start in starts]
    return "&".join(parts) or '""'
