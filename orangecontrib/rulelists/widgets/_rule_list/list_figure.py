"""Draws a rule list as a figure, and plots its bits as rules are added."""

from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QPointF, QRectF, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPalette, QPen, QPolygonF
from Orange.widgets.visualize.utils.plotutils import PlotWidget

from ...core.model.rule_list import BaseRuleList
from ...core.rendering import text
from ...core.rendering.axes import Scale
from ...core.rendering.html import as_html
from ...core.rendering.rule_list import list_sentences
from ...core.rendering.rule_list.list_grid import Field, ListGrid
from ...core.rendering.rule_list.list_printout import headline, notes_html
from ...core.rendering.score_tables import headline_html
from ...core.rendering.text import shortened
from ...core.rule_list import RuleList
from .._common import figures
from .._common.style import ACCENT, CASE_TINT, CUTOFF_COLOR, PAD, cutoff_pen, faded, small
from . import bars
from .rule_painting import RulePainter

_LEAST_WIDTH = 680
_COMPACT_EXTRA = 300
_PLOT_HEIGHT = 200
_FROM_LEFT = (Field.FLOW, Field.RULE, Field.OUTCOME, Field.PREDICTION, Field.BAR)
_MOST_SYMBOLS = 40
_LABEL_HEIGHTS = {"total": 0.85, "data": 0.35, "model": 0.65}  # They keep the names apart where the lines meet.


def list_figure(grid: ListGrid, compact: bool, plotted: BaseRuleList | None, font: QFont) -> figures.Figure:
    """Draws the list as a figure. `plotted` is the whole list, if its bits are to be plotted."""
    grid = grid.in_order(range(len(grid)))
    font = figures.figure_font(font)
    cells = RulePainter(font, compact)
    widths = {field: cells.natural_width(grid, field) for field in grid.fields}
    widths[Field.BAR] += widths[Field.BAR] // 4
    widths[Field.RULE] += max(_LEAST_WIDTH - sum(widths.values()), _COMPACT_EXTRA * compact, PAD)
    width = sum(widths.values())
    everything = range(len(grid))
    said = [*list_sentences.shifts(grid, everything), *list_sentences.reading_order(grid, everything)]
    notes = "<br>".join(filter(None, [as_html(" ".join(said)), notes_html(grid, with_legend=False)]))
    parts = [
        figures.text_part(headline_html(headline(grid)), width, font),
        _table(grid, cells, widths, font),
        figures.legend_part(_key(grid), width, font),
        figures.text_part(notes, width, small(font)),
    ]
    if plotted is not None:
        parts.append(figures.Part(_PLOT_HEIGHT, partial(_draw_bits, plotted, len(grid) - 1, small(font))))
    return figures.stacked(f"Rules for {grid.rules.target.name}", width, parts)


def _table(grid: ListGrid, cells: RulePainter, widths: dict[Field, int], font: QFont) -> figures.Part:
    heading_height = (3 if grid.rules.is_numeric else 2) * QFontMetricsF(font).height() + 2 * PAD
    heights = [cells.row_height(grid, row, widths[Field.RULE]) for row in range(len(grid))]

    def draw(painter: QPainter, rect: QRectF) -> None:
        tops = list(accumulate([rect.top() + heading_height, *heights]))
        palette = figures.paper_palette()
        for (field, width), left in zip(widths.items(), accumulate([rect.left(), *widths.values()]), strict=False):
            heading = QRectF(left + PAD, rect.top() + 3, width - 2 * PAD, heading_height - 3)
            painter.setFont(font)
            painter.setPen(figures.INK)
            side = Qt.AlignLeft if field in _FROM_LEFT else Qt.AlignRight
            painter.drawText(heading, side | Qt.AlignVCenter | Qt.TextDontClip, grid.columns[field].heading)
            if field == Field.BAR:
                bars.draw_axis(painter, heading, grid, figures.INK)
            for row, height in enumerate(heights):
                cells.draw(painter, QRectF(left, tops[row], width, height), grid, row, field, palette)
        for y in (rect.top(), tops[0], tops[-1]):
            painter.fillRect(QRectF(rect.left(), y - 0.5, rect.width(), 1), figures.INK)
        if grid.n_above_cutoff is not None:
            painter.setPen(cutoff_pen())
            painter.drawLine(*(QPointF(x, tops[grid.n_above_cutoff]) for x in (rect.left(), rect.right())))

    return figures.Part(heading_height + sum(heights), draw)


def _draw_dotted(painter: QPainter, rect: QRectF) -> None:
    painter.setPen(QPen(faded(figures.INK, 0.5), 1, Qt.DotLine))
    painter.drawLine(QPointF(rect.center().x(), rect.top()), QPointF(rect.center().x(), rect.bottom()))


def _draw_arrow(painter: QPainter, rect: QRectF) -> None:
    corners = ((0, 0.35), (0.65, 0.35), (0.65, 0.1), (1, 0.5), (0.65, 0.9), (0.65, 0.65), (0, 0.65))
    painter.setPen(Qt.NoPen)
    painter.setBrush(faded(figures.INK, 0.45))
    painter.drawPolygon(QPolygonF([rect.topLeft() + QPointF(x * rect.width(), y * rect.height()) for x, y in corners]))


def _key(grid: ListGrid) -> list[figures.LegendEntry]:
    rules = grid.rules
    entries = []
    if Field.FLOW in grid.fields:
        entries.append(figures.LegendEntry(figures.block(faded(figures.INK, 0.2), 12), "Training rows not matched yet"))
        entries.append(figures.LegendEntry(_draw_arrow, "Rows matched by the rule"))
    if rules.is_numeric:
        entries += [
            figures.LegendEntry(figures.block(figures.INK, 2), "Estimate"),
            figures.LegendEntry(figures.block(ACCENT, height=8), "One standard deviation"),
            figures.LegendEntry(figures.block(ACCENT, height=2), "90% prediction interval"),
            figures.LegendEntry(_draw_dotted, "Overall mean"),
            figures.LegendEntry(figures.block(faded(figures.INK, 0.3), 6), "Above the axis: all training values"),
        ]
    elif grid.target is not None:
        name = shortened(text.class_text(rules.classes[grid.target]))
        entries += [
            figures.LegendEntry(
                figures.block(QColor(grid.colors[grid.target]), height=10), f"Estimated probability of {name}"
            ),
            figures.LegendEntry(figures.block(faded(figures.INK, 0.75), height=1.5), "Its 95% CI"),
            figures.LegendEntry(_draw_dotted, "Base rate"),
        ]
    if rules.cutoff:
        entries.append(
            figures.LegendEntry(
                figures.block(CUTOFF_COLOR, 2), f"Cut-off, {text.cutoff_text(rules.cutoff.probability)}"
            )
        )
    if grid.matched_rule is not None:
        entries.append(figures.LegendEntry(figures.block(CASE_TINT), "The case's rule; ✗ marks what it fails above"))
    if grid.target is None:
        labels = np.flatnonzero(rules.class_counts).tolist() if rules.classes else []
        start = ""
    else:
        has_colors = Field.PREDICTION in grid.fields or not grid.is_about_risk
        labels = sorted(rules.predicted_classes()) if has_colors else []
        start = "Predicts "
    colors = (QColor(grid.colors[label]) for label in labels)
    names = (start + shortened(rules.classes[label]) for label in labels)
    return entries + [
        figures.LegendEntry(figures.block(color, 10, 10), name) for color, name in zip(colors, names, strict=True)
    ]


def _draw_bits(rules: BaseRuleList, n_kept: int, font: QFont, painter: QPainter, rect: QRectF) -> None:
    metrics = QFontMetricsF(font)
    curves = bit_curves(rules.bits_by_length, figures.INK)
    across = Scale(0, max(len(rules.rules) - 1, 1))
    up = Scale(0, max(float(curves[0].bits.max()), 1))
    line = metrics.height()
    area = rect.adjusted(metrics.horizontalAdvance(f"{up.high:,.0f}") + 2 * PAD, 1.8 * line, -6 * line, -2.4 * line)

    def point(n_rules: float, bits: float) -> QPointF:
        return QPointF(figures.x_of(across, area, n_rules), figures.y_of(up, area, bits))

    def write(words: str, at: QPointF, side: float) -> None:
        """With a `side` of 1 the words end at the point, and with 0.5 they are centred on it."""
        painter.drawText(at + QPointF(-side * metrics.horizontalAdvance(words), line / 3), words)

    painter.setFont(font)
    painter.setPen(figures.INK)
    painter.drawPolyline(QPolygonF([area.topLeft(), area.bottomLeft(), area.bottomRight()]))
    write(f"Bits in {rules.code}", area.topLeft() - QPointF(0, 1.2 * line), 0)
    write("Rules", QPointF(area.center().x(), area.bottom() + 1.9 * line), 0.5)
    for bits, words in up.ticks(5):
        write(words, point(0, bits) - QPointF(PAD, 0), 1)
    for n_rules, words in across.ticks(min(int(across.high) + 1, 12)):
        write(words, point(n_rules, 0) + QPointF(0, 0.8 * line), 0.5)
    if n_kept < across.high:
        write("kept", point(n_kept, up.high) - QPointF(0, 0.7 * line), 0.5)
        painter.setPen(QPen(faded(figures.INK, 0.45), 2))
        painter.drawLine(point(n_kept, 0), point(n_kept, up.high))
    for place, curve in enumerate(curves):
        painter.setPen(QPen(curve.color, 2, curve.dashes))
        painter.drawPolyline(QPolygonF([point(k, bits) for k, bits in enumerate(curve.bits)]))
        sample = area.topRight() + QPointF(2 * PAD, 1.3 * line * place)
        painter.drawLine(sample, sample + QPointF(2 * line, 0))
        painter.setPen(figures.INK)
        write(curve.name, sample + QPointF(2 * line + PAD, 0), 0)


class BitCurve(NamedTuple):
    """Each has its own dashes and its own name, so that none rests on colour."""

    name: str
    bits: np.ndarray
    color: QColor
    dashes: Any


def bit_curves(bits_by_length: np.ndarray, text_color: QColor) -> list[BitCurve]:
    model, data = bits_by_length.T
    return [
        BitCurve("total", model + data, text_color, Qt.SolidLine),
        BitCurve("data", data, ACCENT, Qt.DashLine),
        BitCurve("model", model, QColor(217, 110, 20), Qt.DotLine),
    ]


class CompressionPlot(PlotWidget):
    kept_dragged = Signal(int)

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent, enableMenu=False)
        self.setMinimumHeight(130)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.getPlotItem().setContentsMargins(0, 8, 0, 0)
        self.setLabel("bottom", "Rules")
        self.getAxis("left").enableAutoSIPrefix(False)
        self.getAxis("bottom").enableAutoSIPrefix(False)
        self.curves = {name: self.plot(antialias=True) for name in ("total", "data", "model")}
        self._labels = {name: pg.TextItem(name) for name in self.curves}
        self.marker = pg.InfiniteLine(movable=True)
        self.marker.sigDragged.connect(lambda: self.kept_dragged.emit(round(self.marker.value())))
        self.marker.sigPositionChangeFinished.connect(lambda: self.marker.setValue(round(self.marker.value())))
        for item in (self.marker, *self._labels.values()):
            self.addItem(item, ignoreBounds=True)
        self._bits = np.zeros((0, 2))

    def show_rules(self, rules: RuleList | None) -> None:
        self._bits = np.zeros((0, 2)) if rules is None else rules.bits_by_length
        if rules is not None:
            self.setLabel("left", f"Bits in {rules.code}")
        self._draw()

    def _draw(self) -> None:
        text_color = self.palette().color(QPalette.Text)
        (model, data) = self._bits.T
        last = len(model) - 1
        for name, bits, color, dashes in bit_curves(self._bits, text_color):
            dots = {"symbol": "o" if last < _MOST_SYMBOLS else None, "symbolSize": 5, "symbolPen": None}
            self.curves[name].setData(bits, pen=pg.mkPen(color, width=2, style=dashes), symbolBrush=color, **dots)
            label = self._labels[name]
            label.setVisible(last >= 0)
            if last >= 0:
                label.setColor(color)
                label.setPos(last, bits[-1])
                label.setAnchor((-0.15, _LABEL_HEIGHTS[name]))
        self.marker.setVisible(last > 0)
        self.marker.setPen(pg.mkPen(faded(text_color, 0.45), width=2))
        self.marker.setBounds((0, max(last, 0)))
        if last >= 0:
            # The lines' names need room to the right, and above.
            top = max((model + data).max(), 1)
            self.setRange(xRange=(0, max(last, 1) * 1.1), yRange=(-0.04 * top, 1.16 * top), padding=0.02)
            step = next(s for s in (1, 2, 5, 10, 20, 50, 100, 500, last) if last <= 12 * s)
            self.getAxis("bottom").setTicks([[(k, str(k)) for k in range(0, last + 1, step)]])

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.PaletteChange and "_bits" in vars(self):
            self._draw()
