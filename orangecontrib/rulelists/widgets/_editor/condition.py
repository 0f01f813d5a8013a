"""The controls for one condition: its test, and then a list of values or thresholds over a histogram."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from AnyQt.QtCore import QRectF, QSize, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QIcon, QPainter, QPixmap
from AnyQt.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...core.model.conditions import Condition
from ...core.model.parsing import RuleTextError, Vocabulary
from ...core.model.thresholds import threshold_text
from ...core.showing import text
from ...core.showing.html import as_html, faint
from ...core.showing.sheet import shortened
from ...core.table.spelling import one_line
from .._viewer.style import bold
from .distribution import Distribution
from .histogram import Histogram, bin_colors
from .inputs import NoWheelComboBox, TextInput

_MISSING_TESTS = {"is missing": "missing", "is not missing": "present"}
_SET_TESTS = {"is": "in", "is not": "not in"}
# The fields of a condition that hold each test's thresholds, and each sign's.
_NUMBER_TESTS = {
    "≤": ("at_most",),
    "<": ("below",),
    ">": ("above",),
    "≥": ("at_least",),
    "between": ("at_least", "at_most"),
    "=": ("at_least", "at_most"),
    "≠": ("at_least", "at_most"),
}
_SIGN_NAMES = {"<=": "≤", ">=": "≥", "!=": "≠"}
_MOST_VALUES, _VALUES_IN_SIGHT = 300, 6
_BAR = QSize(48, 10)
_WITH_COMMA = re.compile(r"[-+−]?\d+,\d")


def error_message(error: ValueError) -> str:
    """A comma is not guessed at, as 1,500 is one and a half in much of the world."""
    if not isinstance(error, RuleTextError):
        return str(error)
    has_comma = error.reason.startswith("Expected a number") and _WITH_COMMA.match(error.text, error.position)
    return "Write numbers without commas, as in 5000 or 2.5." if has_comma else error.reason


def name_of_test(condition: Condition) -> str:
    signs = [_SIGN_NAMES.get(sign, sign) for sign, _ in condition.comparisons]
    if signs:
        return "between" if len(signs) == 2 else signs[0]
    return next(name for name, test in (_MISSING_TESTS | _SET_TESTS).items() if test == condition.test)


def condition_for(distribution: Distribution, name: str | None = None, old: Condition | None = None) -> Condition:
    """One with the named test, which keeps what it can of `old`. Otherwise it starts where most rows are."""
    column, is_set = distribution.column, distribution.column.kind == "categorical"
    name = name or ("is" if is_set else ">")
    if is_set and name in _SET_TESTS and ((old and old.values) or distribution.values):
        values = old.values if old and old.values else (distribution.values[int(distribution.rows.argmax())],)
        return Condition(column, _SET_TESTS[name], values)  # type: ignore[arg-type]
    if is_set or name in _MISSING_TESTS:
        return Condition(column, _MISSING_TESTS.get(name, "missing"))  # type: ignore[arg-type]
    low = high = old.comparisons[0][1] if old and old.comparisons else distribution.middle
    if name == "between":
        far = distribution.threshold_at(0.1 if distribution.scale.place(low) > 0.5 else 0.9, 0.05)
        low, high = sorted([low, far if far != low else low + 1])
    ends = dict(zip(_NUMBER_TESTS[name], (low, high), strict=False))
    return Condition(column, "unequal" if name == "≠" else "range", (), **ends)


def with_threshold(condition: Condition, which: int, value: float) -> Condition:
    """Raises `ValueError` if the two ends would meet or cross."""
    ends = [value if k == which else at for k, (_, at) in enumerate(condition.comparisons)]
    if len(ends) == 2 and ends[0] >= ends[1]:
        raise ValueError("The first end must be lower than the second.")
    sign = condition.comparisons[which][0]
    return replace(condition, **dict.fromkeys(_NUMBER_TESTS[_SIGN_NAMES.get(sign, sign)], value))  # type: ignore[arg-type]


class ConditionBox(QWidget):
    edited = Signal(Condition)
    refused = Signal(str)
    removed = Signal()

    def __init__(
        self, vocabulary: Vocabulary, condition: Condition, distribution: Distribution, colors: Sequence[str]
    ) -> None:
        super().__init__()
        self._vocabulary, self._colors = vocabulary, colors
        self._listed: Distribution | None = None
        name, is_set = condition.column.name, condition.column.kind == "categorical"
        label = QLabel(shortened(name), textFormat=Qt.PlainText, toolTip=f"<p>{as_html(name)}</p>")
        label.setFont(bold(self.font()))
        self.test_box = NoWheelComboBox(sizeAdjustPolicy=NoWheelComboBox.AdjustToContents)
        self.test_box.addItems([*(_SET_TESTS if is_set else _NUMBER_TESTS), *_MISSING_TESTS])
        self.thresholds = [TextInput(alignment=Qt.AlignRight, minimumWidth=40) for _ in range(2)]
        self.remove_button = QToolButton(text="✕", autoRaise=True, toolTip="Remove this condition.")
        self.values, self.histogram, self._missing_label = QListWidget(iconSize=_BAR), Histogram(), QLabel()
        self.values.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)

        top, bottom, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 6)
        layout.setSpacing(3)
        top.addWidget(label, 1)
        top.addWidget(self.remove_button)
        for control in (self.test_box, *self.thresholds):
            bottom.addWidget(control, 1 if control in self.thresholds else 0)
        bottom.addStretch()
        for part in (top, bottom):
            layout.addLayout(part)
        for control in (self.values, self.histogram, self._missing_label):
            layout.addWidget(control)

        self.test_box.activated.connect(self._on_test_chosen)
        for which, edit in enumerate(self.thresholds):
            edit.editingFinished.connect(partial(self._on_threshold_typed, which))
        self.histogram.dragged.connect(self._on_threshold_dragged)
        self.values.itemChanged.connect(self._on_value_ticked)
        self.remove_button.clicked.connect(self.removed)
        self.show_condition(condition, distribution)

    def show_condition(self, condition: Condition, distribution: Distribution) -> None:
        self.condition, self._distribution = condition, distribution
        self.test_box.setCurrentText(name_of_test(condition))
        for which, edit in enumerate(self.thresholds):
            edit.setVisible(which < len(condition.comparisons))
            if which < len(condition.comparisons):
                edit.setText(threshold_text(condition.comparisons[which][1], condition.column))
        self.histogram.setVisible(bool(condition.comparisons))
        self.histogram.show_condition(condition, distribution, self._colors)
        self.values.setVisible(bool(condition.values))
        if condition.values:
            self._show_values()
        self._missing_label.setText(faint(f"Missing in {text.counted(distribution.missing, 'row')}"))
        self._missing_label.setVisible(bool(distribution.missing))

    def _show_values(self) -> None:
        ticked = self.condition.values
        self.values.blockSignals(True)
        names = [self.values.item(row).data(Qt.UserRole) for row in range(self.values.count())]
        if self._listed is not self._distribution or not set(names).issuperset(ticked):
            self._list_values()
        for item in map(self.values.item, range(self.values.count())):
            item.setCheckState(Qt.Checked if item.data(Qt.UserRole) in ticked else Qt.Unchecked)
        self.values.blockSignals(False)

    def _list_values(self) -> None:
        """The commonest, in order of name. Where they must scroll, the ticked ones come first."""
        self._listed = distribution = self._distribution
        offered = [
            distribution.values[k] for k in np.sort(np.argsort(-distribution.rows, kind="stable")[:_MOST_VALUES])
        ]
        ticked = list(self.condition.values)
        names = list(dict.fromkeys(ticked + offered if len(offered) > _VALUES_IN_SIGHT else offered + ticked))
        places = {name: k for k, name in enumerate(distribution.values)}
        sums = np.vstack([distribution.sums, np.zeros(distribution.sums.shape[1])])[
            [places.get(name, -1) for name in names]
        ]
        shown = replace(distribution, sums=sums)
        self.values.clear()
        for name, rows, stack in zip(names, shown.rows, bin_colors(shown, self._colors), strict=True):
            item = QListWidgetItem(_bar(stack), f"{one_line(name)}  ({text.counted(rows, 'row')})", self.values)
            item.setData(Qt.UserRole, name)
            item.setCheckState(Qt.Unchecked)
        lines = len(names) if len(names) <= _VALUES_IN_SIGHT else _VALUES_IN_SIGHT - 0.5
        self.values.setFixedHeight(int(lines * self.values.sizeHintForRow(0)) + 2 * self.values.frameWidth() + 1)

    def _edit(self, condition: Condition) -> None:
        changed = condition != self.condition
        self.show_condition(condition, self._distribution)
        if changed:
            self.edited.emit(condition)

    def _on_test_chosen(self) -> None:
        if (name := self.test_box.currentText()) != name_of_test(self.condition):
            self._edit(condition_for(self._distribution, name, self.condition))

    def _on_value_ticked(self, item: QListWidgetItem) -> None:
        name, values = item.data(Qt.UserRole), set(self.condition.values)
        values = values | {name} if item.checkState() == Qt.Checked else values - {name}
        self._edit(replace(self.condition, values=tuple(sorted(values))) if values else self.condition)
        if not values:
            self.refused.emit("One value must stay. Tick another first, or remove the condition with ✕.")

    def _on_threshold_dragged(self, which: int, value: float) -> None:
        with suppress(ValueError):  # It waits at the other end.
            self._edit(with_threshold(self.condition, which, value))

    def _on_threshold_typed(self, which: int) -> None:
        if not self.thresholds[which].isModified():
            return
        # The rules' own parser reads it, so that it takes the same numbers and dates.
        name = self._vocabulary.text((Condition(self.condition.column, "missing"),)).rpartition(" is ")[0]
        try:
            typed = self._vocabulary.parse(f"{name} > {self.thresholds[which].text()}")[0]
            self._edit(with_threshold(self.condition, which, typed.comparisons[0][1]))
        except ValueError as error:
            self.show_condition(self.condition, self._distribution)
            self.refused.emit(error_message(error))


def _bar(stack: Sequence[tuple[float, QColor]]) -> QIcon:
    picture, left, total = QPixmap(_BAR), 0.0, sum(rows for rows, _ in stack)
    picture.fill(Qt.transparent)
    with QPainter(picture) as painter:
        for rows, color in stack:
            width = _BAR.width() * rows / (total or 1)
            painter.fillRect(QRectF(left, 0, width, _BAR.height()), color)
            left += width
    return QIcon(picture)
