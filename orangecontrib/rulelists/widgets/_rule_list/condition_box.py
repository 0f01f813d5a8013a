"""Shows the current rule's conditions, each in a box of controls, and signals their edits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from AnyQt.QtCore import QRectF, QSignalBlocker, QSize, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QIcon, QPainter, QPixmap
from AnyQt.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...core.model.conditions import Condition, Conditions, threshold_text
from ...core.model.vocabulary import Vocabulary
from ...core.rendering import text
from ...core.rendering.html import as_html, faint
from ...core.rendering.text import shortened
from ...core.table.columns import Column, one_line
from .._common.controls import RichLabel, filled
from .._common.editing_controls import NoWheelComboBox, NoWheelSearchComboBox, TextInput
from .._common.style import bold
from .._common.typed_values import error_message, typed_number
from .histogram import Distribution, Histogram, bin_colors

_MOST_VALUES = 300
_VALUES_IN_SIGHT = 6
_BAR = QSize(48, 10)
_MISSING_TESTS = {"is missing": "missing", "is not missing": "present"}
_SET_TESTS = {"is": "in", "is not": "not in"}
# For each test, these fields of a condition hold its thresholds.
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


class ConditionBox(QWidget):
    edited = Signal(Condition)
    refused = Signal(str)
    removed = Signal()

    def __init__(self, condition: Condition, distribution: Distribution, colors: Sequence[str]) -> None:
        super().__init__()
        self._colors = colors
        self._listed: Distribution | None = None
        name = condition.column.name
        label = QLabel(shortened(name), textFormat=Qt.PlainText, toolTip=f"<p>{as_html(name)}</p>")
        label.setFont(bold(self.font()))
        self.test_box = NoWheelComboBox(sizeAdjustPolicy=NoWheelComboBox.AdjustToContents)
        self.test_box.addItems(names_of_tests(condition.column))
        self.thresholds = [TextInput(alignment=Qt.AlignRight, minimumWidth=40) for _ in range(2)]
        self.remove_button = QToolButton(text="✕", autoRaise=True, toolTip="Remove this condition.")
        self.values = QListWidget(iconSize=_BAR)
        self.histogram = Histogram()
        self._missing_label = RichLabel()
        self.values.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)

        top = filled(QHBoxLayout(), [label, self.remove_button], [label])
        bottom = filled(QHBoxLayout(), [self.test_box, *self.thresholds], self.thresholds)
        bottom.addStretch()
        layout = filled(QVBoxLayout(self), [top, bottom, self.values, self.histogram, self._missing_label])
        layout.setContentsMargins(0, 0, 0, 6)
        layout.setSpacing(3)

        self.test_box.activated.connect(self._on_test_chosen)
        for which, edit in enumerate(self.thresholds):
            edit.editingFinished.connect(partial(self._on_threshold_typed, which))
        self.histogram.dragged.connect(self._on_threshold_dragged)
        self.values.itemChanged.connect(self._on_value_ticked)
        self.remove_button.clicked.connect(self.removed)
        self.show_condition(condition, distribution)

    def show_condition(self, condition: Condition, distribution: Distribution) -> None:
        self.condition = condition
        self._distribution = distribution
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
        names = [self.values.item(row).data(Qt.UserRole) for row in range(self.values.count())]
        with QSignalBlocker(self.values):
            if self._listed is not self._distribution or not set(names).issuperset(ticked):
                self._list_values()
            for item in map(self.values.item, range(self.values.count())):
                item.setCheckState(Qt.Checked if item.data(Qt.UserRole) in ticked else Qt.Unchecked)

    def _list_values(self) -> None:
        """Lists the commonest values by name. If the list must scroll, the ticked ones come first."""
        self._listed = distribution = self._distribution
        commonest = np.argsort(-distribution.rows, kind="stable")[:_MOST_VALUES]
        offered = [distribution.values[k] for k in np.sort(commonest)]
        ticked = list(self.condition.values)
        must_scroll = len(offered) > _VALUES_IN_SIGHT
        names = list(dict.fromkeys(ticked + offered if must_scroll else offered + ticked))
        # A ticked value that the data lacks gets the row of zeros at the end.
        bin_of_value = {name: k for k, name in enumerate(distribution.values)}
        padded_sums = np.vstack([distribution.sums, np.zeros(distribution.sums.shape[1])])
        sums = padded_sums[[bin_of_value.get(name, -1) for name in names]]
        shown = replace(distribution, sums=sums)
        self.values.clear()
        for name, rows, stack in zip(names, shown.rows, bin_colors(shown, self._colors), strict=True):
            item = QListWidgetItem(_bar(stack), f"{one_line(name)}  ({text.counted(rows, 'row')})", self.values)
            item.setData(Qt.UserRole, name)
            item.setCheckState(Qt.Unchecked)
        # Half a line at the bottom shows that there is more to scroll to.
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
        name = item.data(Qt.UserRole)
        values = set(self.condition.values)
        values = values | {name} if item.checkState() == Qt.Checked else values - {name}
        self._edit(replace(self.condition, values=tuple(sorted(values))) if values else self.condition)
        if not values:
            self.refused.emit("One value must stay. Tick another first, or remove the condition with ✕.")

    def _on_threshold_dragged(self, which: int, value: float) -> None:
        with suppress(ValueError):  # A threshold cannot be dragged past the other one.
            self._edit(with_threshold(self.condition, which, value))

    def _on_threshold_typed(self, which: int) -> None:
        if not self.thresholds[which].isModified():
            return
        try:
            typed = typed_number(self.condition.column, self.thresholds[which].text())
            self._edit(with_threshold(self.condition, which, typed))
        except ValueError as error:
            self.show_condition(self.condition, self._distribution)
            self.refused.emit(error_message(error))


def _bar(stack: Sequence[tuple[float, QColor]]) -> QIcon:
    picture = QPixmap(_BAR)
    left = 0.0
    total = sum(rows for rows, _ in stack)
    picture.fill(Qt.transparent)
    with QPainter(picture) as painter:
        for rows, color in stack:
            width = _BAR.width() * rows / (total or 1)
            painter.fillRect(QRectF(left, 0, width, _BAR.height()), color)
            left += width
    return QIcon(picture)


def names_of_tests(column: Column) -> list[str]:
    return [*(_SET_TESTS if column.kind == "categorical" else _NUMBER_TESTS), *_MISSING_TESTS]


def name_of_test(condition: Condition) -> str:
    signs = [_SIGN_NAMES.get(sign, sign) for sign, _ in condition.comparisons]
    if signs:
        return "between" if len(signs) == 2 else signs[0]
    return next(name for name, test in (_MISSING_TESTS | _SET_TESTS).items() if test == condition.test)


def condition_for(distribution: Distribution, name: str | None = None, old: Condition | None = None) -> Condition:
    """A condition with the named test. It keeps the values or threshold of `old`, or else starts at typical ones."""
    column = distribution.column
    is_set = distribution.column.kind == "categorical"
    name = name or ("is" if is_set else ">")
    if is_set and name in _SET_TESTS:
        values = old.values if old else ()
        if not values and distribution.values:
            values = (distribution.values[int(distribution.rows.argmax())],)
        if values:
            return Condition(column, _SET_TESTS[name], values)  # type: ignore[arg-type]
    if is_set or name in _MISSING_TESTS:
        return Condition(column, _MISSING_TESTS.get(name, "missing"))  # type: ignore[arg-type]
    low = high = old.comparisons[0][1] if old and old.comparisons else distribution.middle
    if name == "between":
        # The second threshold goes near the end of the axis that is further from the first.
        far_place = 0.1 if distribution.scale.place(low) > 0.5 else 0.9
        far = distribution.threshold_at(far_place, 0.05)
        low, high = sorted([low, far if far != low else low + 1])
    if name == "≠":
        return Condition.other_than(column, low)
    return Condition.of_bounds(column, dict(zip(_NUMBER_TESTS[name], (low, high), strict=False)))


def with_threshold(condition: Condition, which: int, value: float) -> Condition:
    """Raises `ValueError` if the two ends would meet or cross."""
    ends = [value if k == which else at for k, (_, at) in enumerate(condition.comparisons)]
    if len(ends) == 2 and ends[0] >= ends[1]:
        raise ValueError("The first end must be lower than the second.")
    sign = condition.comparisons[which][0]
    return replace(condition, **dict.fromkeys(_NUMBER_TESTS[_SIGN_NAMES.get(sign, sign)], value))  # type: ignore[arg-type]


class RulePanel(QScrollArea):
    edited = Signal(str, tuple)  # What was done, and the rule's conditions.
    column_chosen = Signal(str)
    refused = Signal(str)
    dragging_changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True, frameShape=QFrame.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.boxes: list[ConditionBox] = []
        self._vocabulary: Vocabulary | None = None
        self._colors: Sequence[str] = ()
        self.hint = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.legend = QLabel(textFormat=Qt.RichText, wordWrap=True)
        self.add_box = NoWheelSearchComboBox(minimumContentsLength=16)
        self.add_box.setSizeAdjustPolicy(NoWheelSearchComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.add_box.activated.connect(self._on_column_chosen)
        self.setWidget(QWidget())
        self._layout = filled(QVBoxLayout(self.widget()), [self.add_box, self.legend, self.hint])
        self._layout.setContentsMargins(2, 0, 2, 0)
        self._layout.addStretch()

    @property
    def conditions(self) -> Conditions:
        return tuple(box.condition for box in self.boxes)

    def set_columns(self, vocabulary: Vocabulary | None, colors: Sequence[str]) -> None:
        self._vocabulary = vocabulary
        self._colors = colors
        self.add_box.clear()
        self.add_box.addItems(["Add a condition on…", *map(one_line, vocabulary.names.words if vocabulary else ())])
        self.show_hint("")

    def show_hint(self, words: str) -> None:
        """Shows a sentence in place of a rule's controls."""
        self.show_rule((), ())
        self.add_box.hide()
        self.hint.setText(words)

    def show_rule(self, conditions: Conditions, distributions: Sequence[Distribution]) -> None:
        """Shows a rule's conditions. A box stays while its column does, so that it keeps the focus and the mouse."""
        self.add_box.show()
        self.hint.clear()
        self.legend.setVisible(bool(conditions))
        kept = 0
        for box, condition, distribution in zip(self.boxes, conditions, distributions, strict=False):
            if box.condition.column != condition.column:
                break
            box.show_condition(condition, distribution)
            kept += 1
        while len(self.boxes) > kept:
            self._drop(self.boxes[-1])
        for condition, distribution in zip(conditions[kept:], distributions[kept:], strict=True):
            self._add(condition, distribution)

    def _add(self, condition: Condition, distribution: Distribution) -> None:
        box = ConditionBox(condition, distribution, self._colors)
        box.edited.connect(self._on_edited)
        box.removed.connect(partial(self._on_removed, box))
        box.refused.connect(self.refused)
        box.histogram.dragging_changed.connect(self.dragging_changed)
        self.boxes.append(box)
        self._layout.insertWidget(len(self.boxes), box)

    def _drop(self, box: ConditionBox) -> None:
        self.boxes.remove(box)
        self._layout.removeWidget(box)
        box.blockSignals(True)  # Losing the focus must not pass for an edit.
        box.hide()
        box.deleteLater()

    def _on_edited(self) -> None:
        self.edited.emit("change a condition", self.conditions)

    def _on_removed(self, box: ConditionBox) -> None:
        self._drop(box)
        self.edited.emit("remove a condition", self.conditions)

    def _on_column_chosen(self, index: int) -> None:
        self.add_box.setCurrentIndex(0)
        if index and self._vocabulary:
            self.column_chosen.emit(self._vocabulary.names.words[index - 1])
