"""The viewer's table, in which the cut-off can be dragged: along the bars, or between rules in order of risk."""

from __future__ import annotations

from typing import Any

from AnyQt.QtCore import QPoint, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QMouseEvent, QPainter, QPaintEvent

from ...core.showing.flagging import cutoff_below
from ...core.showing.scales import scale_of
from ...core.showing.sheet import Field
from .._viewer.style import GRIP, PAD, cutoff_pen
from .._viewer.table import RuleTable


class CutoffTable(RuleTable):
    cutoff_dragged = Signal(float)
    drag_ended = Signal()

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setMouseTracking(True)
        self.dragged: Qt.CursorShape | None = None  # The cursor tells the two lines apart.

    def line_y(self) -> int | None:
        """Where the line between the rules is, if there is one."""
        if self.sheet is None or (n_above := self.sheet.n_above_cutoff) is None:
            return None
        last = max(n_above - 1, 0)
        return int(self.rowViewportPosition(last) + (self.rowHeight(last) - 1 if n_above else 1))

    def _bars(self) -> tuple[int, int, float] | None:
        """The left edge and the width of the bars, and the probability at their right edge."""
        if self.sheet is None or self.isColumnHidden(Field.BAR) or (scale := scale_of(self.sheet)) is None:
            return None
        return self.columnViewportPosition(Field.BAR) + PAD, self.columnWidth(Field.BAR) - 2 * PAD, scale.high

    def line_x(self) -> int | None:
        """Where the line across the bars is, if there is one."""
        if self.sheet is None or (cutoff := self.sheet.rules.cutoff) is None or (bars := self._bars()) is None:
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
        point, order = event.pos(), self.order
        if self.dragged is None or self.sheet is None:
            self.viewport().setCursor(self._line_at(point) or Qt.ArrowCursor)
            super().mouseMoveEvent(event)
        elif self.dragged == Qt.SplitVCursor:
            middles = (self.rowViewportPosition(row) + self.rowHeight(row) / 2 for row in range(len(order)))
            self.cutoff_dragged.emit(cutoff_below(self.sheet.rates[order], sum(y < point.y() for y in middles)))
        elif bars := self._bars():
            left, width, highest = bars
            probability = min(max((point.x() - left) / width * highest, 0), 1)
            self.cutoff_dragged.emit(float(f"{probability:.2g}"))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        was_dragged, self.dragged = self.dragged is not None, None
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
