"""Paints the table's drawings from a `ListGrid`: the flow of rows, each rule's bar, and the axis above the bars."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QPainter, QPainterPath, QPen

from ...core.rendering import text
from ...core.rendering.axes import Scale
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.runtime.parameters import for_kind
from .._common.figures import INK, Drawing, LegendEntry, block, x_of
from .._common.style import ACCENT, CUTOFF_COLOR, PAD, draw_elided, faded, small

Ticks = Callable[[int], list[tuple[float, str]]]
_BAR_TITLE = "Estimate and 95% CI"
_LEAST_STEPS = 8  # With fewer of its steps in sight, a histogram shows no shape.


class BarPart(NamedTuple):
    """Holds one part of a rule's bar."""

    ends: Sequence[float]  # On the axis.
    thickness: float
    color: QColor
    overhang: float = 0  # It reaches so many pixels beyond each end.


@dataclass
class ClassBars:
    grid: ListGrid

    n_heading_lines = 2
    width = 10  # In line heights.

    def predicted_color(self, row: int) -> QColor:
        return QColor(self.grid.colors[self.grid.rules.predicted[row]])

    def marks(self, row: int, text_color: QColor) -> list[BarPart]:
        figures = self.grid.figures
        estimate = BarPart((0, figures.rates[row]), 12, QColor(self.grid.colors[figures.labels[row]]))
        return [estimate, BarPart(figures.rate_intervals[row], 1.5, faded(text_color, 0.75))]

    def draw_heading(self, painter: QPainter, rect: QRectF, text_color: QColor) -> None:
        painter.setPen(text_color)
        fits = painter.fontMetrics().horizontalAdvance(_BAR_TITLE) <= rect.width() + 2 * PAD
        draw_elided(painter, rect.adjusted(-PAD, 0, PAD, 0), _BAR_TITLE if fits else "Estimate", Qt.AlignCenter)

    def legend(self, dotted: Drawing) -> list[LegendEntry]:
        if (label := self.grid.target) is None:
            return []
        name = text.shortened(text.class_text(self.grid.rules.classes[label]))
        return [
            LegendEntry(block(QColor(self.grid.colors[label]), height=10), f"Estimated probability of {name}"),
            LegendEntry(block(faded(INK, 0.75), height=1.5), "Its 95% CI"),
            LegendEntry(dotted, "Base rate"),
        ]


@dataclass
class SurvivalBars(ClassBars):
    """The bars show the risk by the main time. No class is predicted."""

    def predicted_color(self, row: int) -> QColor:
        return QColor(Qt.gray)

    def marks(self, row: int, text_color: QColor) -> list[BarPart]:
        figures = self.grid.figures
        estimate = BarPart((0, figures.rates[row]), 12, self._color)
        return [estimate, BarPart(figures.rate_intervals[row], 1.5, faded(text_color, 0.75))]

    @property
    def _color(self) -> QColor:
        return QColor(self.grid.colors[self.grid.figures.target.event_label])

    def draw_heading(self, painter: QPainter, rect: QRectF, text_color: QColor) -> None:
        painter.setPen(text_color)
        draw_elided(painter, rect.adjusted(-PAD, 0, PAD, 0), self.grid.figures.target.risk_heading(), Qt.AlignCenter)

    def legend(self, dotted: Drawing) -> list[LegendEntry]:
        return [
            LegendEntry(block(self._color, height=10), f"Estimated risk by {self.grid.figures.target.time_text()}"),
            LegendEntry(block(faded(INK, 0.75), height=1.5), "Its 95% CI"),
            LegendEntry(dotted, "Observed risk of all rows"),
        ]


@dataclass
class NumericBars:
    grid: Any

    n_heading_lines = 3
    width = 14

    def predicted_color(self, row: int) -> QColor:
        return ACCENT

    def marks(self, row: int, text_color: QColor) -> list[BarPart]:
        rule = self.grid.rules.rules[row]
        low, high = rule.interval
        spread = max(rule.mean - rule.spread, low), min(rule.mean + rule.spread, high)
        return [
            BarPart((low, high), 2, ACCENT),
            BarPart(spread, 8, ACCENT),
            BarPart((rule.mean, rule.mean), 14, text_color, 1),
        ]

    def draw_heading(self, painter: QPainter, rect: QRectF, text_color: QColor) -> None:
        """Draws the histogram of all training values."""
        target = self.grid.rules.target
        steps = np.linspace(target.span[0], target.span[1], len(target.histogram) + 1)
        edges = np.array([x_of(self.grid.figures.scale, rect, edge) for edge in steps])
        if np.count_nonzero(np.diff(edges)) >= _LEAST_STEPS:
            for count, left, right in zip(target.histogram, edges, edges[1:], strict=False):
                height = rect.height() * count / max(target.histogram)
                bar = QRectF(left, rect.bottom() - height, max(right - left - 1, 0), height)
                painter.fillRect(bar, faded(text_color, 0.3))

    def legend(self, dotted: Drawing) -> list[LegendEntry]:
        return [
            LegendEntry(block(INK, 2), "Estimate"),
            LegendEntry(block(ACCENT, height=8), "One standard deviation"),
            LegendEntry(block(ACCENT, height=2), "90% prediction interval"),
            LegendEntry(dotted, "Overall mean"),
            LegendEntry(block(faded(INK, 0.3), 6), "Above the axis: all training values"),
        ]


def bars_of(grid: ListGrid) -> ClassBars | NumericBars:
    kinds = {"categorical": ClassBars, "numeric": NumericBars, "survival": SurvivalBars}
    bars: Any = for_kind(kinds, grid.rules.target.kind, "The viewer")
    return bars(grid)


def draw_flow(painter: QPainter, rect: QRectF, grid: ListGrid, row: int, text_color: QColor) -> None:
    """Draws a band as wide as the share of rows that reach the rule. An arrow branches off for those that it takes."""
    before, after = (rect.left() + share * rect.width() * 0.7 for share in grid.reaching_shares[row : row + 2])
    painter.fillRect(QRectF(rect.left(), rect.top(), after - rect.left(), rect.height()), faded(text_color, 0.2))
    if not grid.rules.rules[row].usage:
        return
    width = max(before - after, 1.2)
    middle = rect.center().y()
    half = min(width, painter.fontMetrics().height()) / 2
    neck = rect.right() - 6
    branch = QPainterPath(QPointF(after, rect.top()))
    branch.quadTo(after, middle + half, min(after + width + 8, neck), middle + half)
    for x, y in ((neck, half), (neck, half + 2.5), (rect.right(), 0), (neck, -half - 2.5), (neck, -half)):
        branch.lineTo(x, middle + y)
    branch.lineTo(min(after + width + 8, neck), middle - half)
    branch.quadTo(after + width, middle - half, after + width, rect.top())
    # A class's colour says that the rule predicts it, which is beside the point in a list of risks.
    painter.fillPath(branch, faded(text_color, 0.45) if grid.is_about_risk else bars_of(grid).predicted_color(row))


def draw_bar(painter: QPainter, rect: QRectF, grid: ListGrid, row: int, text_color: QColor) -> None:
    rule = grid.rules.rules[row]
    scale = grid.figures.scale
    y = rect.center().y()
    if scale is None:
        _draw_classes(painter, rect, grid, row)
        return

    for mark in bars_of(grid).marks(row, text_color) if rule.usage else ():
        left, right = (x_of(scale, rect, end) for end in mark.ends)
        area = QRectF(left, y - mark.thickness / 2, right - left, mark.thickness)
        painter.fillRect(area.adjusted(-mark.overhang, 0, mark.overhang, 0), mark.color)
    average = x_of(scale, rect, scale.average)
    painter.setPen(QPen(faded(text_color, 0.5), 1, Qt.DotLine))
    painter.drawLine(QPointF(average, rect.top()), QPointF(average, rect.bottom()))
    if cutoff := grid.rules.cutoff:
        painter.fillRect(QRectF(x_of(scale, rect, cutoff.probability) - 1, rect.top(), 2, rect.height()), CUTOFF_COLOR)


def _draw_classes(painter: QPainter, rect: QRectF, grid: ListGrid, row: int) -> None:
    """Classes are parted by gaps and named where there is room, so that colour is not the only cue."""
    rule = grid.rules.rules[row]
    painter.setFont(small(painter.font()))
    painter.setRenderHint(QPainter.Antialiasing, False)
    height = painter.fontMetrics().height() + 2
    left = rect.left()
    for count, name, color in zip(rule.counts, grid.rules.classes, map(QColor, grid.colors), strict=True):
        if count:
            width = rect.width() * count / rule.usage
            segment = QRectF(left, rect.center().y() - height / 2, max(width - 1, 1), height)
            painter.fillRect(segment, color)
            if painter.fontMetrics().horizontalAdvance(name[:5]) + 8 < width:
                brightness = 0.3 * color.red() + 0.59 * color.green() + 0.11 * color.blue()
                painter.setPen(QColor(Qt.black if brightness > 135 else Qt.white))
                draw_elided(painter, segment.adjusted(2, 0, -2, 0), name, Qt.AlignCenter)
            left += width


def draw_axis(painter: QPainter, rect: QRectF, grid: ListGrid, text_color: QColor) -> None:
    """Above the bars: a heading and round values."""
    if (scale := grid.figures.scale) is None:
        return
    painter.setFont(small(painter.font()))
    above = rect.adjusted(0, 0, 0, -painter.fontMetrics().height() - 4)
    bars_of(grid).draw_heading(painter, above, text_color)
    painter.setPen(text_color)
    for x, box, label in tick_labels(painter, rect.adjusted(0, 0, 0, -4), scale.ticks, scale):
        painter.drawText(box, Qt.AlignBottom | Qt.AlignHCenter, label)
        painter.drawLine(QPointF(x, rect.bottom() - 3), QPointF(x, rect.bottom()))


def tick_labels(painter: QPainter, rect: QRectF, ticks: Ticks, scale: Scale) -> list[tuple[float, QRectF, str]]:
    """As many labels as fit side by side. Each comes with the x of its tick, and its box."""
    for most in range(9, 1, -1):
        found = []
        for value, label in ticks(most):
            x = x_of(scale, rect, value)
            width = painter.fontMetrics().horizontalAdvance(label) + 2
            left = max(min(x - width / 2, rect.right() + PAD - width), rect.left() - PAD)
            found.append((x, QRectF(left, rect.top(), width, rect.height()), label))
        if all(one[1].right() + PAD < other[1].left() for one, other in pairwise(found)):
            return found
    return found[:1]
