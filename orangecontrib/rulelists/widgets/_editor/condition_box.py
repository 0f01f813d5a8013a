"""The controls for one condition. It goes in with its column's distribution, and each edited version is signalled."""

from __future__ import annotations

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
from ...core.model.thresholds import threshold_text
from ...core.showing import text
from ...core.showing.html import as_html, faint
from ...core.showing.sheet import shortened
from ...core.table.spelling import one_line
from .._viewer.captions import RichLabel
from .._viewer.style import bold
from .._viewer.typed_values import error_message, typed_number
from .condition_edits import condition_for, name_of_test, names_of_tests, with_threshold
from .distribution import Distribution
from .histogram import Histogram, bin_colors
from .inputs import NoWheelComboBox, TextInput

_MOST_VALUES, _VALUES_IN_SIGHT = 300, 6
_BAR = QSize(48, 10)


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
        self.values, self.histogram, self._missing_label = QListWidget(iconSize=_BAR), Histogram(), RichLabel()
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
        name, values = item.data(Qt.UserRole), set(self.condition.values)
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
    picture, left, total = QPixmap(_BAR), 0.0, sum(rows for rows, _ in stack)
    picture.fill(Qt.transparent)
    with QPainter(picture) as painter:
        for rows, color in stack:
            width = _BAR.width() * rows / (total or 1)
            painter.fillRect(QRectF(left, 0, width, _BAR.height()), color)
            left += width
    return QIcon(picture)
