"""The viewer's table, in which rules can be dragged. A `Sheet` goes in, and each move is signalled."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from AnyQt.QtCore import QPoint, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QMouseEvent, QPainter, QPaintEvent, QPalette
from AnyQt.QtWidgets import QApplication

from ...core.showing.sheet import Sheet
from .._viewer.table import RuleTable


class ReorderableTable(RuleTable):
    rule_moved = Signal(int, int)

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setSortingEnabled(False)  # The order is the list's meaning.
        self.horizontalHeader().setSectionsClickable(False)
        self._pressed: tuple[int, QPoint] | None = None
        self._gap: int | None = None  # The dragged rule would land above this row.

    def show_sheet(self, sheet: Sheet | None, selection: Iterable[int] = ()) -> None:
        """It stays where it was scrolled to, unless the selection has moved out of sight."""
        before, place = self.selection, self.verticalScrollBar().value()
        super().show_sheet(sheet, selection)
        self.verticalScrollBar().setValue(place)
        if self.selection and self.selection != before:
            self.scrollTo(self.model().index(self.selection[0], 0))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        row = self.rowAt(event.pos().y())
        movable = event.button() == Qt.LeftButton and 0 <= row < self.model().rowCount() - 1
        self._pressed = (row, event.pos()) if movable else None
        super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        if self._gap is None and (event.pos() - self._pressed[1]).manhattanLength() < QApplication.startDragDistance():
            return
        y, bar = event.pos().y(), self.verticalScrollBar()
        past_edge = min(y, 0) + max(y - self.viewport().height(), 0)
        bar.setValue(bar.value() + past_edge)
        rules = range(self.model().rowCount() - 1)  # Nothing goes below the default rule.
        self._gap = sum(self.rowViewportPosition(row) + self.rowHeight(row) / 2 < y for row in rules)
        self.viewport().setCursor(Qt.ClosedHandCursor)
        self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, gap, self._pressed, self._gap = self._pressed, self._gap, None, None
        self.viewport().unsetCursor()
        self.viewport().update()
        if pressed is None or gap is None:
            super().mouseReleaseEvent(event)
        else:
            row = pressed[0]
            # A rule that moves down leaves its own place first, which moves the gap up by one.
            self.rule_moved.emit(row, gap - 1 if gap > row else gap)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._gap is not None:
            with QPainter(self.viewport()) as painter:
                color = self.palette().color(QPalette.Active, QPalette.Highlight)
                painter.fillRect(0, self.rowViewportPosition(self._gap) - 1, self.viewport().width(), 3, color)
