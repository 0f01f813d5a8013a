"""Offers and parses the value that the user gives for a column."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from AnyQt.QtCore import QRect, Qt
from AnyQt.QtWidgets import QCompleter, QMenu, QWidget

from ...core.evaluation.case import Case
from ...core.model.card_lines import MISSING, values_text
from ...core.model.rule_parser import RuleTextError
from ...core.model.vocabulary import Vocabulary
from ...core.rendering import text
from ...core.rendering.text import shortened
from ...core.table.columns import Cells, Column
from ...core.table.raw import RawTable

_WITH_COMMA = re.compile(r"[-+−]?\d+,\d")
_MOST_LETTERS = 80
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


def value_completer(column: Column, box: QWidget) -> QCompleter | None:
    if not column.values:
        return None
    words = [*column.values, MISSING]
    completer = QCompleter(words, box)
    differ_in_case_alone = len({word.casefold() for word in words}) < len(set(words))
    completer.setCaseSensitivity(Qt.CaseSensitive if differ_in_case_alone else Qt.CaseInsensitive)
    completer.setCompletionMode(QCompleter.InlineCompletion)
    return completer


def drop_down(column: Column, parent: QWidget, below: QRect, choose: Callable[[str | None], None]) -> None:
    """Offers a column's categories under a box of `parent`. `choose` gets the very value, or None for a missing one."""
    menu = QMenu(parent, minimumWidth=below.width(), styleSheet="QMenu { menu-scrollable: 1 }")
    menu.setAttribute(Qt.WA_DeleteOnClose)
    for value in (*column.values, None):
        label = MISSING if value is None else shortened(values_text([value]), _MOST_LETTERS)
        menu.addAction(label.replace("&", "&&"), partial(choose, value))
    menu.popup(parent.mapToGlobal(below.bottomLeft()))
