"""Draws a rule list as a figure, and plots its bits as rules are added."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF

from ...core.model.rule_list import BaseRuleList
from ...core.rendering import text
from ...core.rendering.html import as_html
from ...core.rendering.rule_list import list_sentences
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.rule_list.list_printout import heading_html, notes_html
from ...core.rendering.rule_list.rule_figures import Field
from ...core.rendering.text import shortened
from .._common import figures
from .._common.plot import Plot, plot_part
from .._common.style import ACCENT, CASE_TINT, CUTOFF_COLOR, PAD, cutoff_pen, faded, small
from . import bars
from .rule_painting import RulePainter

_LEAST_WIDTH = 680
_COMPACT_EXTRA = 300
_PLOT_HEIGHT = 200
_FROM_LEFT = (Field.FLOW, Field.RULE, Field.OUTCOME, Field.PREDICTION, Field.BAR)
_MOST_SYMBOLS = 40
_LABEL_GAP = 0.14  # Of the highest total. It keeps the names apart where the lines meet.
_MODEL_COLOR = QColor(217, 110, 20)


def list_figure(
    grid: ListGrid, compact: bool, plotted: BaseRuleList | None, font: QFont, below: Sequence[figures.Part] = ()
) -> figures.Figure:
    """Draws the list as a figure, with any parts `below` it. `plotted` is the whole list, if its bits are plotted."""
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
        figures.text_part(heading_html(grid), width, font),
        _table(grid, cells, widths, font),
        figures.legend_part(_key(grid), width, font),
        figures.text_part(notes, width, small(font)),
        *below,
    ]
    if plotted is not None:
        parts.append(plot_part(partial(_plot_for_paper, plotted, len(grid) - 1), _PLOT_HEIGHT, small(font)))
    return figures.stacked(grid.rules.title or f"Rules for {grid.rules.target.name}", width, parts)


def _table(grid: ListGrid, cells: RulePainter, widths: dict[Field, int], font: QFont) -> figures.Part:
    heading_height = bars.bars_of(grid).n_heading_lines * QFontMetricsF(font).height() + 2 * PAD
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
    entries += bars.bars_of(grid).legend(_draw_dotted)
    if rules.cutoff:
        entries.append(
            figures.LegendEntry(
                figures.block(CUTOFF_COLOR, 2), f"Cut-off, {text.cutoff_text(rules.cutoff.probability)}"
            )
        )
    if grid.matched_rule is not None:
        entries.append(figures.LegendEntry(figures.block(CASE_TINT), "The case's rule; ✗ marks what it fails above"))
    if grid.target is None:
        labels = [label for label in range(len(rules.classes)) if rules.class_counts[label]]
        start = ""
    else:
        has_colors = grid.figures.predicts_a_class and (Field.PREDICTION in grid.fields or not grid.is_about_risk)
        labels = sorted(rules.predicted_classes()) if has_colors else []
        start = "Predicts "
    colors = (QColor(grid.colors[label]) for label in labels)
    names = (start + shortened(rules.classes[label]) for label in labels)
    return entries + [
        figures.LegendEntry(figures.block(color, 10, 10), name) for color, name in zip(colors, names, strict=True)
    ]


class CompressionPlot(Plot):
    kept_dragged = Signal(int)

    def __init__(self, rules: BaseRuleList | None = None) -> None:
        super().__init__()
        self._rules = rules
        self.setMinimumHeight(130)
        self.panel = self.add_panel()
        self.curves = {name: self.panel.plot(antialias=True) for name in ("total", "data", "model")}
        self._labels = {name: pg.TextItem(name, anchor=(-0.15, 0.5)) for name in self.curves}
        for label in self._labels.values():
            self.panel.addItem(label)
        self.marker = self.panel.addLine(x=0, movable=True)
        self.marker.sigDragged.connect(lambda: self.kept_dragged.emit(round(self.marker.value())))
        self.marker.sigPositionChangeFinished.connect(lambda: self.marker.setValue(round(self.marker.value())))

    def show_rules(self, rules: BaseRuleList | None) -> None:
        self._rules = rules
        self.redraw()

    def draw(self) -> None:
        self.panel.setVisible(self._rules is not None)
        if self._rules is None:
            return
        model, data = self._rules.bits_by_length.T
        last = len(model) - 1
        top = max((model + data).max(), 1)
        lines = [
            ("model", model, _MODEL_COLOR, Qt.DotLine),
            ("data", data, ACCENT, Qt.DashLine),
            ("total", model + data, self.ink, Qt.SolidLine),
        ]  # Each has its own dashes and its own name, so that none rests on colour.
        dots = {"symbol": "o" if last < _MOST_SYMBOLS else None, "symbolSize": 5, "symbolPen": None}
        label_height = -np.inf
        for name, bits, color, dashes in sorted(lines, key=lambda line: line[1][-1]):
            self.curves[name].setData(bits, pen=self.pen(color, 2, dashes), symbolBrush=color, **dots)
            label_height = max(bits[-1], label_height + _LABEL_GAP * top)
            self._labels[name].setPos(last, label_height)
            self._labels[name].setColor(color)
            self._labels[name].setFont(self.font())
        self.marker.setVisible(last > 0)
        self.marker.setPen(self.pen(faded(self.ink, 0.45), 2))
        self.marker.setBounds((0, last))
        self.style_axes(self.panel, f"Bits in {self._rules.code}", "Rules", self.font())
        # The lines' names need room to the right, and above.
        highest = max(top, label_height) + _LABEL_GAP * top / 2
        self.panel.setRange(xRange=(0, max(last, 1) * 1.1), yRange=(-0.08 * top, highest), padding=0.02)
        step = next(s for s in (1, 2, 5, 10, 20, 50, 100, 500, last) if last <= 12 * s)
        self.panel.getAxis("bottom").setTicks([[(k, str(k)) for k in range(0, last + 1, step)]])


def _plot_for_paper(rules: BaseRuleList, n_kept: int) -> CompressionPlot:
    plot = CompressionPlot(rules)
    plot.marker.setValue(n_kept)
    pg.InfLineLabel(plot.marker, "kept", position=0.93, color=figures.INK, anchors=[(0, 0.5)] * 2)
    if n_kept == len(rules.rules) - 1:
        plot.panel.removeItem(plot.marker)
    return plot
