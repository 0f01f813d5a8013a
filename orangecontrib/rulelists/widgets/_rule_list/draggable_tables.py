"""Extends the table of rules: in the viewer the cut-off can be dragged, and in the editor the rules."""

from collections.abc import Iterable
from typing import Any

from AnyQt.QtCore import QPoint, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QMouseEvent, QPainter, QPaintEvent, QPalette
from AnyQt.QtWidgets import QApplication

from ...core.evaluation.cutoffs import cutoff_below
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.rule_list.rule_figures import Field
from .._common.style import GRIP, PAD, cutoff_pen
from .rule_table import RuleTable


class CutoffTable(RuleTable):
    cutoff_dragged = Signal(float)
    drag_ended = Signal()

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setMouseTracking(True)
        self.dragged: Qt.CursorShape | None = None  # The cursor tells the two lines apart.

    def line_y(self) -> int | None:
        """Where the line between the rules is, if there is one."""
        if self.grid is None or (n_above := self.grid.n_above_cutoff) is None:
            return None
        last = max(n_above - 1, 0)
        return int(self.rowViewportPosition(last) + (self.rowHeight(last) - 1 if n_above else 1))

    def _bars(self) -> tuple[int, int, float] | None:
        """The left edge and the width of the bars, and the probability at their right edge."""
        if self.grid is None or self.isColumnHidden(Field.BAR) or (scale := self.grid.figures.scale) is None:
            return None
        return self.columnViewportPosition(Field.BAR) + PAD, self.columnWidth(Field.BAR) - 2 * PAD, scale.high

    def line_x(self) -> int | None:
        """Where the line across the bars is, if there is one."""
        if self.grid is None or (cutoff := self.grid.rules.cutoff) is None or (bars := self._bars()) is None:
            return None
        left, width, highest = bars
        return round(left + width * min(cutoff.probability / (highest or 1), 1))

    def _line_at(self, point: QPoint) -> Qt.CursorShape | None:
        for line, at, cursor in (
            (self.line_x(), point.x(), Qt.SplitHCursor),
            (self.line_y(), point.y(), Qt.SplitVCursor),
        ):
            if line is not None and abs(line - at) <= GRIP:
                return cursor
        return None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.dragged = self._line_at(event.pos()) if event.button() == Qt.LeftButton else None
        if self.dragged is None:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.pos()
        order = self.order
        if self.dragged is None or self.grid is None:
            self.viewport().setCursor(self._line_at(point) or Qt.ArrowCursor)
            super().mouseMoveEvent(event)
        elif self.dragged == Qt.SplitVCursor:
            middles = (self.rowViewportPosition(row) + self.rowHeight(row) / 2 for row in range(len(order)))
            self.cutoff_dragged.emit(cutoff_below(self.grid.figures.rates[order], sum(y < point.y() for y in middles)))
        elif bars := self._bars():
            left, width, highest = bars
            probability = min(max((point.x() - left) / width * highest, 0), 1)
            self.cutoff_dragged.emit(float(f"{probability:.2g}"))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        was_dragged = self.dragged is not None
        self.dragged = None
        if was_dragged:
            self.drag_ended.emit()
        else:
            super().mouseReleaseEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if (y := self.line_y()) is not None:
            with QPainter(self.viewport()) as painter:
                painter.setPen(cutoff_pen())
                painter.drawLine(0, y, self.viewport().width(), y)


class ReorderableTable(RuleTable):
    rule_moved = Signal(int, int)

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setSortingEnabled(False)  # The order is the list's meaning.
        self.horizontalHeader().setSectionsClickable(False)
        self._pressed: tuple[int, QPoint] | None = None
        self._gap: int | None = None  # The dragged rule would land above this row.

    def show_grid(self, grid: ListGrid | None, selection: Iterable[int] = ()) -> None:
        """Shows the rules. It stays where it was scrolled to, unless the selection has moved out of sight."""
        before = self.selection
        place = self.verticalScrollBar().value()
        super().show_grid(grid, selection)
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
        y = event.pos().y()
        bar = self.verticalScrollBar()
        past_edge = min(y, 0) + max(y - self.viewport().height(), 0)
        bar.setValue(bar.value() + past_edge)
        rules = range(self.model().rowCount() - 1)  # Nothing goes below the default rule.
        self._gap = sum(self.rowViewportPosition(row) + self.rowHeight(row) / 2 < y for row in rules)
        self.viewport().setCursor(Qt.ClosedHandCursor)
        self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed = self._pressed
        gap = self._gap
        self._pressed = None
        self._gap = None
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
