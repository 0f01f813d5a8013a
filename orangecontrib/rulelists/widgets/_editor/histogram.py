"""Draws a condition's thresholds over a `Distribution`, and signals the values to which they are dragged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPalette, QPen
from AnyQt.QtWidgets import QWidget

from ...core.model.conditions import Condition
from ...core.showing.tally import share
from .._viewer.bars import tick_labels
from .._viewer.style import ACCENT, FAINT, PAD, faded, small
from .distribution import Distribution

_SNAP_PIXELS = 1.5  # A dragged threshold snaps to the roundest value within so many pixels.
_HANDLE = 4.5
_PALE = 0.32


def bin_colors(distribution: Distribution, colors: Sequence[str]) -> list[list[tuple[float, QColor]]]:
    """For each bin, its rows and their colours. Each class has its own colour, and a higher mean is darker."""
    if distribution.has_classes:
        return [
            [(one_bin[c], QColor(colors[c])) for c in range(len(colors)) if one_bin[c]] for one_bin in distribution.sums
        ]
    means = share(distribution.sums[:, 1], distribution.rows)
    known = means[distribution.rows > 0]
    levels = np.nan_to_num(share(means - known.min(), np.ptp(known)), nan=0.5) if len(known) else distribution.rows
    return [
        [(rows, ACCENT.lighter(int(170 - 110 * level)))] for rows, level in zip(distribution.rows, levels, strict=True)
    ]


def _bars(distribution: Distribution, colors: Sequence[str]) -> list[list[tuple[float, QColor]]]:
    """For each bin, the rows that meet the condition, and above them in pale colours the rows that fail it.

    A threshold may fall inside a bin, so its line alone would not show which rows are which.
    """
    met = replace(distribution, sums=distribution.sums if distribution.met is None else distribution.met)
    if distribution.has_classes:
        order = np.argsort(
            distribution.sums.sum(axis=0), kind="stable"
        )  # The rarest is lowest, where it is easiest to see.
        bins = [
            [(meeting[c], total[c], QColor(colors[c])) for c in order]
            for meeting, total in zip(met.sums, distribution.sums, strict=True)
        ]
    else:
        bins = [
            [(meeting, *stack[0])] for meeting, stack in zip(met.rows, bin_colors(distribution, colors), strict=True)
        ]
    return [
        [(meeting, color) for meeting, _, color in one_bin]
        + [(total - meeting, faded(color, _PALE)) for meeting, total, color in one_bin]
        for one_bin in bins
    ]


class Histogram(QWidget):
    dragged = Signal(int, float)  # Which of the condition's thresholds, and where to.
    dragging_changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__(cursor=Qt.SizeHorCursor)
        self.setFixedHeight(5 * self.fontMetrics().height())
        self._shown: tuple[Condition, Distribution, Sequence[str]] | None = None
        self._held: int | None = None

    def show_condition(self, condition: Condition, distribution: Distribution, colors: Sequence[str]) -> None:
        self._shown = condition, distribution, colors
        by = "by class" if distribution.has_classes else "darker where the target is higher"
        self.setToolTip(f"The rows that reach this rule, {by}. Pale ones fail this condition. Drag the line.")
        self.update()

    def _plot(self) -> QRectF:
        return QRectF(self.rect()).adjusted(PAD, _HANDLE, -PAD, -self.fontMetrics().height())

    def x_of(self, value: float) -> float:
        assert self._shown
        return float(self._plot().left() + self._plot().width() * self._shown[1].scale.place(value))

    def _handles(self) -> list[float]:
        """For whole numbers, each line stands between the bars that it parts."""
        assert self._shown
        condition, distribution, _ = self._shown
        return [
            self.x_of(at + _line_offset(sign, distribution) if at % 1 == 0 else at)
            for sign, at in condition.comparisons
        ]

    def paintEvent(self, _event: QPaintEvent) -> None:
        if not self._shown:
            return
        (_, distribution, colors), plot, handles = self._shown, self._plot(), self._handles()
        text_color, background = (self.palette().color(role) for role in (QPalette.Text, QPalette.Base))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), background)
            width, unit = plot.width() / len(distribution.sums), plot.height() / (distribution.rows.max() or 1)
            for step, stack in enumerate(_bars(distribution, colors)):
                top = plot.bottom()
                for rows, color in stack:
                    top -= rows * unit
                    painter.fillRect(QRectF(plot.left() + step * width, top, width - 1, rows * unit), color)
            painter.setFont(small(self.font()))
            painter.setPen(faded(text_color, FAINT))
            painter.drawLine(plot.bottomLeft(), plot.bottomRight())
            below = QRectF(plot.left(), plot.bottom(), plot.width(), self.height() - plot.bottom())
            for _, box, label in tick_labels(painter, below, distribution.ticks, distribution.scale):
                painter.drawText(box, Qt.AlignCenter, label)
            painter.setRenderHint(QPainter.Antialiasing)
            painter.setPen(QPen(text_color, 2))
            painter.setBrush(background)
            for x in handles:
                painter.drawLine(QPointF(x, plot.top()), QPointF(x, plot.bottom()))
                painter.drawEllipse(QPointF(x, plot.top() + 1), _HANDLE, _HANDLE)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.LeftButton and self._shown:
            self._held = int(np.abs(np.array(self._handles()) - event.pos().x()).argmin())
            self.dragging_changed.emit(True)
            if abs(self._handles()[self._held] - event.pos().x()) > _HANDLE:  # A click on the line leaves it be.
                self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is not None and self._shown:
            (condition, distribution, _), plot = self._shown, self._plot()
            place = min(max((event.pos().x() - plot.left()) / plot.width(), 0), 1)
            place -= _line_offset(condition.comparisons[self._held][0], distribution) / (
                distribution.scale.high - distribution.scale.low
            )
            self.dragged.emit(self._held, distribution.threshold_at(place, _SNAP_PIXELS / plot.width()))

    def mouseReleaseEvent(self, _event: QMouseEvent) -> None:
        if self._held is not None:
            self._held = None
            self.dragging_changed.emit(False)


def _line_offset(sign: str, distribution: Distribution) -> float:
    """How far from a whole-number threshold its line is drawn, so that it falls between two bars."""
    return {"<=": 0.5, ">": 0.5, "<": -0.5, ">=": -0.5}.get(sign, 0) if distribution.is_whole else 0
