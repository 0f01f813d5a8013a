"""Plots Kaplan-Meier curves by group, with the numbers at risk under them."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QPointF, QRectF, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QFont, QFontMetricsF, QMouseEvent, QPainter, QPalette
from AnyQt.QtWidgets import QToolTip
from scipy.optimize import isotonic_regression

from ...core.rendering.axes import Scale
from ...core.rendering.html import as_html
from ...core.rendering.survival_curves import GroupCurve, SurvivalCurves
from ...core.table.columns import one_line
from . import figures
from .figures import LegendEntry, block, legend_part
from .plot import PanelPlot, plot_part
from .style import FAINT, GRIP, PAD, bold, draw_elided, faded, group_color, small

_FEW = 5  # So many curves can be told apart by their shades alone, and have room for the model's estimates.
_MOST_BANDS = 2
# These heights are in lines of text.
_HEADING = 4.2
_AXIS = 2.6
_LEAST_CURVES = 15
_CURVES_ON_PAPER = 20
_AT_RISK = "Number at risk"
_PAGE_WIDTH = 620
_LEFT = Qt.AlignLeft | Qt.AlignVCenter


def _stairs(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return times.repeat(2)[1:], values.repeat(2)[:-1]


def _spread(wanted: np.ndarray, gap: float, low: float, high: float) -> np.ndarray:
    """Moves sorted places as little as will keep them `gap` apart, and between `low` and `high`."""
    offsets = gap * np.arange(len(wanted))
    return np.asarray(isotonic_regression(wanted - offsets).x.clip(low, high - offsets[-1]) + offsets)


class SurvivalPlot(PanelPlot):
    """Each curve is named at its end. If some groups are stressed, the others fade."""

    group_clicked = Signal(int)  # It carries the group of a curve or of a row of numbers, or -1.

    def __init__(self, curves: SurvivalCurves | None = None, stressed: Collection[int] = ()) -> None:
        self.curves = curves
        self.stressed = stressed
        self._ticks: list[tuple[float, str]] = []
        self._pens: dict[int, Any] = {}
        super().__init__()
        self.setAccessibleName("Kaplan-Meier curves")
        self.setMinimumSize(22 * self.fontMetrics().height(), 14 * self.fontMetrics().height())

    def show_curves(self, curves: SurvivalCurves | None, stressed: Collection[int] = ()) -> None:
        """`stressed` are groups of the life table."""
        self.curves = curves
        self.stressed = stressed
        self.redraw()

    @property
    def _all(self) -> list[GroupCurve]:
        return self.curves.curves if self.curves else []

    @property
    def _in_front(self) -> list[GroupCurve]:
        return [curve for curve in self._all if curve.group in self.stressed] or self._all

    @property
    def _banded(self) -> list[GroupCurve]:
        return self._in_front if len(self._in_front) <= _MOST_BANDS else []

    @property
    def _with_estimates(self) -> list[GroupCurve]:
        return self._in_front if len(self._in_front) <= _FEW else []

    @property
    def counted(self) -> list[tuple[str, list[GroupCurve]]]:
        """The rows of the numbers at risk, each with its name. Without room for all groups, it adds them up."""
        room = max(self.height() / self._metrics.height() - _HEADING - _AXIS - _LEAST_CURVES - 2, _FEW)
        for listed in (self._all, self._in_front):
            if len(listed) <= room:
                return [(curve.name, [curve]) for curve in listed]
        return [("All rows", self._all)]

    def draw(self) -> None:
        panel = self._panel
        self.clear_panel(bool(self._all))
        if not self.curves or not self._all:
            return
        self._draw_axes(self.curves)
        in_front = {curve.group for curve in self._in_front}
        for curve, shade in zip(self._all, self.curves.shades, strict=True):
            color = group_color(shade, len(self._all), self.palette())
            style = Qt.DashLine if len(in_front) > _FEW and shade % 2 else Qt.SolidLine
            pen = self.pen(color, 2 if len(in_front) <= _FEW else 1.5, style)
            self._pens[curve.group] = pen if curve.group in in_front else self.pen(faded(self.ink, 0.22))
        for curve in self._banded:
            ends = (pg.PlotCurveItem(*_stairs(curve.times, end)) for end in curve.risks[1:])
            panel.addItem(pg.FillBetweenItem(*ends, brush=faded(self._color(curve), 0.14)))
        for curve in sorted(self._all, key=lambda curve: curve.group in in_front):
            pen = self._pens[curve.group]
            panel.addItem(pg.PlotCurveItem(*_stairs(curve.times, curve.risks[0]), pen=pen, antialias=True))

    def _color(self, curve: GroupCurve) -> QColor:
        return self._pens[curve.group].color()

    def _draw_axes(self, curves: SurvivalCurves) -> None:
        """Sets the ticks, the margins and the ranges."""
        panel = self._panel
        metrics = self._metrics
        line = metrics.height()
        names = [name for name, _ in self.counted]
        number_width = metrics.horizontalAdvance(curves.numbers_at_risk(self._all, [0])[0])
        name_width = self._name_width([*names, *(curve.name for curve in self._all)])
        axis_width = metrics.horizontalAdvance("100%") + line + 2 * PAD
        left = max(6 * PAD + name_width + number_width / 2, axis_width + PAD)
        right = name_width + 4 * PAD
        bottom = (len(names) + 1.2) * line + PAD
        self.ci.setContentsMargins(left - axis_width, _HEADING * line, right, bottom)
        width = self.width() - left - right
        height = self.height() - (_HEADING + _AXIS) * line - bottom

        room_for_each = max(number_width, metrics.horizontalAdvance(f"{curves.end:,.0f}")) + 0.75 * line
        self._ticks = Scale(0, curves.end).ticks(int(np.clip(width / room_for_each + 1, 3, 11)))
        heights = [*(c.risks[0] for c in self._all), *(c.risks[2] for c in self._banded)]
        highest = np.concatenate([*heights, *(curve.estimates for curve in self._with_estimates)]).max() or 1
        steps = Scale(0, 3 * highest).round_values(highest / np.clip(height / (2 * line), 2, 7))
        top = min(1, *(step for step in steps if step >= highest))
        y_ticks = [(step, f"{100 * step:.6g}%") for step in steps if step <= top + 1e-12]

        y_title = metrics.elidedText(curves.risk_title, Qt.ElideMiddle, height + 2 * line)
        x_title = metrics.elidedText(one_line(curves.target.time_name), Qt.ElideRight, width)
        self.style_axes(panel, y_title, x_title, small(self.font()))
        for side, ticks in (("left", y_ticks), ("bottom", self._ticks)):
            panel.getAxis(side).setTicks([ticks])
            panel.getAxis(side).setStyle(hideOverlappingLabels=False)
        panel.getAxis("left").setWidth(axis_width)
        panel.getAxis("bottom").setHeight(_AXIS * line)
        panel.setRange(xRange=(0, curves.end), yRange=(0, top), padding=0)
        for step, _ in y_ticks[1:]:
            panel.addLine(y=step, pen=self.pen(faded(self.ink, 0.08)))
        panel.addLine(x=curves.target.main_time, pen=self.pen(faded(self.ink, 0.6), 1, Qt.DotLine))

    def _name_width(self, names: Sequence[str]) -> float:
        return float(min(max(self._metrics.horizontalAdvance(one_line(name)) for name in names), self.width() / 5))

    def point(self, time: float, risk: float = 0) -> QPointF:
        return self._panel.vb.mapViewToScene(QPointF(time, risk))

    def drawForeground(self, painter: QPainter, _rect: QRectF) -> None:
        if not self.curves or not self._all:
            return
        painter.setRenderHint(QPainter.Antialiasing)
        self._draw_heading(painter, self.curves)
        self._draw_marks(painter, self.curves)
        self._draw_names(painter)
        self._draw_numbers(painter, self.curves)

    def _draw_heading(self, painter: QPainter, curves: SurvivalCurves) -> None:
        line = self._metrics.height()
        painter.setFont(bold(self.font()))
        painter.setPen(self.ink)
        draw_elided(painter, QRectF(PAD, PAD / 2, self.width() - 2 * PAD, 2 * line), curves.title, Qt.AlignTop)
        entries = []
        if self._with_estimates:
            entries.append(LegendEntry(lambda p, rect: self._ring(p, rect.center(), self.ink), "Model's estimate"))
        if self._banded:
            entries.append(LegendEntry(block(faded(self.ink, 0.14), height=10), "95% CI"))
        if any(curve.marks.any() for curve in self._in_front):
            entries.append(LegendEntry(block(self.ink, 1, 7), "Censored"))
        legend = legend_part(entries, np.inf, self.font(), faded(self.ink, 0.8), is_tight=True)
        legend.draw(painter, QRectF(PAD, PAD / 2 + 1.4 * line, self.width(), legend.height))
        painter.setPen(faded(self.ink, FAINT))
        above = QRectF(self.point(curves.target.main_time).x(), (_HEADING - 0.6) * line, 0, 0)
        painter.drawText(above, Qt.AlignCenter | Qt.TextDontClip, curves.target.time_text())

    def _ring(self, painter: QPainter, centre: QPointF, color: QColor) -> None:
        painter.setPen(self.pen(color, 1.5))
        painter.setBrush(self.palette().color(QPalette.Active, QPalette.Base))
        painter.drawEllipse(centre, 3.5, 3.5)

    def _draw_marks(self, painter: QPainter, curves: SurvivalCurves) -> None:
        """Draws the censoring marks and the model's estimates."""
        reach = QPointF(0, 3.5)
        for curve in self._in_front:
            painter.setPen(self.pen(self._color(curve)))
            for centre in map(self.point, curve.times[curve.marks], curve.risks[0, curve.marks]):
                painter.drawLine(centre - reach, centre + reach)
        for curve in self._with_estimates:
            for time, estimate in zip(curves.target.times, curve.estimates, strict=True):
                if time <= curve.times[-1]:  # A stem ties the ring to its curve, as it may lie nearer to another.
                    painter.setPen(self.pen(self._color(curve)))
                    painter.drawLine(self.point(time, estimate), self.point(time, curve.at(time)[0]))
                self._ring(painter, self.point(time, estimate), self._color(curve))

    def _draw_names(self, painter: QPainter) -> None:
        """Names the curves in the right margin, if there is room. A dotted line leads from each end to its name."""
        line = self._metrics.height()
        frame = self._panel.vb.sceneBoundingRect()
        named = sorted(self._in_front, key=lambda curve: -curve.risks[0, -1])
        gap = min(line, (frame.height() + line) / len(named))
        if gap < 0.75 * line:
            return
        ends = [self.point(curve.times[-1], curve.risks[0, -1]) for curve in named]
        heights = _spread(np.array([end.y() for end in ends]), gap, frame.top() - line / 2, frame.bottom() + line / 2)
        left = frame.right() + 3 * PAD
        for curve, end, y in zip(named, ends, heights, strict=True):
            painter.setPen(self.pen(faded(self.ink, 0.35), 1, Qt.DotLine))
            painter.drawPolyline([end, QPointF(frame.right() + 2, end.y()), QPointF(left - 3, y)])
            painter.setPen(self.ink)
            draw_elided(painter, QRectF(left, y - line / 2, self.width() - left, line), curve.name, _LEFT)

    def _row_rect(self, row: int) -> QRectF:
        """The place of a row of numbers. Row -1 is their heading."""
        line = self._metrics.height()
        return QRectF(PAD, self.height() - PAD - (len(self.counted) - row) * line, self.width() - 2 * PAD, line)

    def _draw_numbers(self, painter: QPainter, curves: SurvivalCurves) -> None:
        painter.setPen(self.ink)
        painter.setFont(bold(small(self.font())))
        painter.drawText(self._row_rect(-1), _LEFT, _AT_RISK)
        painter.setFont(small(self.font()))
        times = [time for time, _ in self._ticks]
        in_front = {curve.group for curve in self._in_front}
        for row, (name, members) in enumerate(self.counted):
            rect = self._row_rect(row)
            if len(members) == 1:
                painter.setPen(self._pens[members[0].group])
                painter.drawLine(QPointF(PAD, rect.center().y()), QPointF(3.3 * PAD, rect.center().y()))
            painter.setPen(self.ink if any(curve.group in in_front for curve in members) else faded(self.ink, 0.5))
            draw_elided(painter, QRectF(4 * PAD, rect.top(), self._name_width([name]), rect.height()), name, _LEFT)
            for time, number in zip(times, curves.numbers_at_risk(members, times), strict=True):
                centre = QRectF(self.point(time).x(), rect.top(), 0, rect.height())
                painter.drawText(centre, Qt.AlignCenter | Qt.TextDontClip, number)

    def curve_at(self, place: QPointF) -> GroupCurve | None:
        """Finds the curve near a point, or the one whose numbers are there."""
        for row, (_, members) in enumerate(self.counted):
            if len(members) == 1 and self._row_rect(row).contains(place):
                return members[0]
        time = self._panel.vb.mapSceneToView(place).x()
        followed = [curve for curve in self._all if 0 <= time <= curve.times[-1]]
        distances = [abs(self.point(time, curve.at(time)[0]).y() - place.y()) for curve in followed]
        return followed[np.argmin(distances)] if min(distances, default=np.inf) <= 2 * GRIP else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._all and event.button() == Qt.LeftButton:
            curve = self.curve_at(QPointF(event.pos()))
            self.group_clicked.emit(curve.group if curve else -1)

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() != QEvent.ToolTip or not self.curves:
            return bool(super().viewportEvent(event))
        lines = []
        if curve := self.curve_at(QPointF(event.pos())):
            lines = [curve.name, *(self.curves.observed_text(curve, time) for time in self.curves.target.times)]
        html = as_html("\n".join(lines))
        QToolTip.showText(event.globalPos(), html and f'<p style="white-space:pre">{html}</p>', self)
        return True


def survival_part(curves: SurvivalCurves, font: QFont, stressed: Collection[int] = ()) -> figures.Part:
    """Lays out the plot for a figure, with room for each group's name and numbers."""
    n_groups = len(curves.curves)
    n_lines = _HEADING + max(_CURVES_ON_PAPER, n_groups) + _AXIS + n_groups + 2
    height = n_lines * QFontMetricsF(small(font)).height()
    return plot_part(lambda: SurvivalPlot(curves, stressed), height, font)


def survival_figure(curves: SurvivalCurves, font: QFont, stressed: Collection[int] = ()) -> figures.Figure:
    """Makes a figure of the plot alone, as wide as a page's text. `font` is the widget's."""
    return figures.stacked(curves.title, _PAGE_WIDTH, [survival_part(curves, figures.figure_font(font), stressed)])
