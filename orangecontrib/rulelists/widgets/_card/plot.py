"""What a total means. A `Curve` and the case go in, and selected bins or a dragged cut-off come out."""

from __future__ import annotations

from AnyQt.QtCore import QEvent, QRectF, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPalette
from AnyQt.QtWidgets import QToolTip, QWidget

from ...core.showing.card_curve import Curve
from ...core.showing.html import as_html, faint
from .._viewer.style import GRIP, faded
from .plotting import CurvePicture

Stretch = tuple[float, float] | None
_HOW_TO_SELECT = "Click or drag to select these rows. Click again to select none."


class CurvePlot(QWidget):
    selection_edited = Signal()
    cutoff_dragged = Signal(float)  # It carries the place along the axis.
    drag_ended = Signal()

    def __init__(self) -> None:
        super().__init__(focusPolicy=Qt.StrongFocus, accessibleName="What a total means")
        self.setMinimumSize(18 * self.fontMetrics().height(), 13 * self.fontMetrics().height())
        self.curve: Curve | None = None
        self.selection: tuple[int, int] | None = None  # The first and the last bin.
        self._case: tuple[Stretch, Stretch] = None, None
        self._anchor = self._end = 0  # Where the selection was begun, and how far it has been taken.
        self._was_selected = self.is_dragging = False
        self.setMouseTracking(True)

    def show_curve(self, curve: Curve | None, selection: tuple[int, int] | None) -> None:
        self.curve, self.selection = curve, selection
        self._anchor, self._end = selection or (0, 0)
        self.update()

    def show_case(self, case: Stretch, if_filled: Stretch) -> None:
        self._case = case, if_filled
        self.update()

    def _picture(self) -> CurvePicture:
        assert self.curve is not None
        return CurvePicture(self.curve, QRectF(self.rect()), self.font(), self.palette().color(QPalette.Text))

    def paintEvent(self, _event: QPaintEvent) -> None:
        palette = self.palette()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), palette.color(QPalette.Base))
            if self.curve:
                self._picture().draw(painter, *self._case, self.selection)
            edge = palette.color(QPalette.Highlight) if self.hasFocus() else faded(palette.color(QPalette.Text), 0.25)
            painter.setPen(edge)
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.ToolTip and self.curve:
            heading, *lines = map(as_html, self.curve.bin_text(self._picture().bin_at(event.pos().x())))
            words = "<br>".join([f"<b>{heading}</b>", *lines, faint(_HOW_TO_SELECT)])
            QToolTip.showText(event.globalPos(), f"<p>{words}</p>", self)
            return True
        return bool(super().event(event))

    def _select_to(self, end: int) -> None:
        self._end, self.selection = end, (min(self._anchor, end), max(self._anchor, end))
        self.update()

    def cutoff_x(self) -> float | None:
        return self._picture().x(self.curve.flagged[0]) if self.curve and self.curve.flagged else None

    def _is_on_cutoff(self, event: QMouseEvent) -> bool:
        return (x := self.cutoff_x()) is not None and abs(x - event.pos().x()) <= GRIP

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.is_dragging = event.button() == Qt.LeftButton and self._is_on_cutoff(event)
        if self.curve and event.button() == Qt.LeftButton and not self.is_dragging:
            index, old = self._picture().bin_at(event.pos().x()), self.selection
            extends = old is not None and event.modifiers() & Qt.ShiftModifier
            self._was_selected = old is not None and not extends and old[0] <= index <= old[1]
            self._anchor = self._anchor if extends else index
            self._select_to(index)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.curve and self.is_dragging:
            self.cutoff_dragged.emit(self._picture().place_at(event.pos().x()))
        elif self.curve and event.buttons() & Qt.LeftButton:
            self._select_to(self._picture().bin_at(event.pos().x()))
        else:
            self.setCursor(Qt.SplitHCursor if self._is_on_cutoff(event) else Qt.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.is_dragging:
            self.is_dragging = False
            self.drag_ended.emit()
        elif self.curve and event.button() == Qt.LeftButton:
            if self._was_selected and self._anchor == self._end:
                self.show_curve(self.curve, None)
            self.selection_edited.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = -1 if event.key() == Qt.Key_Left else 1 if event.key() == Qt.Key_Right else 0
        if self.curve and step:
            n_bins = len(self.curve.edges) - 1
            end = min(max(self._end + step, 0), n_bins - 1) if self.selection else 0 if step > 0 else n_bins - 1
            self._anchor = self._anchor if self.selection and event.modifiers() & Qt.ShiftModifier else end
            self._select_to(end)
        elif event.key() == Qt.Key_Escape and self.selection:
            self.show_curve(self.curve, None)
        else:
            super().keyPressEvent(event)
            return
        self.selection_edited.emit()
