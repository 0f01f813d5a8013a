"""Offers and parses the value that the user gives for a column."""

import re
from dataclasses import replace

import numpy as np
from AnyQt.QtGui import QWheelEvent
from AnyQt.QtWidgets import QComboBox, QLineEdit, QWidget

from ...core.evaluation.case import Case
from ...core.model.card_lines import MISSING
from ...core.model.parsing import Vocabulary
from ...core.model.rule_parser import RuleTextError
from ...core.rendering import text
from ...core.rendering.text import shortened
from ...core.table.columns import Cells, Column
from ...core.table.raw import RawTable
from .style import PAD

_WITH_COMMA = re.compile(r"[-+−]?\d+,\d")
_NO_COMMAS = "without commas, such as 5000 or 2.5"


def error_message(error: ValueError) -> str:
    """What to tell the user. A comma in a number is refused, as 1,500 is one and a half in much of the world."""
    if not isinstance(error, RuleTextError):
        return str(error)
    has_comma = error.reason.startswith("Expected a number") and _WITH_COMMA.match(error.text, error.position)
    return f"Write numbers {_NO_COMMAS}." if has_comma else error.reason


def typed_number(column: Column, words: str) -> float:
    """The rules' own parser reads it, so that it takes the same numbers and dates. Raises `ValueError`."""
    cells = Cells(replace(column, name="x"), np.zeros(0))
    try:
        return Vocabulary(RawTable(["x"], 0, lambda _: cells)).parse(f"x > {words}")[0].comparisons[0][1]
    except RuleTextError:  # The user typed no rule, so the parser's complaints about one are put in other words.
        if column.kind != "numeric":
            wanted = "a time, such as 09:30" if column.form == "clock" else "a date, such as 2024-01-31"
        elif _WITH_COMMA.search(words):
            wanted = f"a number {_NO_COMMAS}"
        else:
            wanted = "a number alone, such as 120 or 2.5"
        raise ValueError(f"For {shortened(column.name)}, type {wanted}.") from None


def with_typed_value(case: Case, column: Column, words: str) -> Case:
    """Sets a typed value. An empty string clears the value."""
    words = words.strip()
    spelt = [value for value in column.values if value.strip().casefold() == words.casefold()]
    if not words:
        return case.without(column.name)
    if spelt:
        return case.with_value(column.name, words if words in spelt else spelt[0])
    if words.casefold() in ("?", MISSING):
        return case.with_value(column.name, None)
    if column.kind != "categorical":
        return case.with_value(column.name, typed_number(column, words))
    if column.values:
        known = text.listed(list(map(shortened, column.values)))
        raise ValueError(f"{shortened(column.name)} has no value '{shortened(words)}'. Its values are {known}.")
    return case.with_value(column.name, words)


class ValueBox(QComboBox):
    """Offers a column's categories in a drop-down. A value can also be typed."""

    def __init__(self, column: Column, parent: QWidget | None = None) -> None:
        super().__init__(parent, editable=True, insertPolicy=QComboBox.NoInsert, accessibleName=column.name)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.addItems([*column.values, MISSING])
        self.setCurrentIndex(-1)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 4 * PAD, self.window().width()))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Scrolling past the box must not change the case.


def line_edit_of(box: QWidget) -> QLineEdit:
    return box.lineEdit() if isinstance(box, ValueBox) else box
