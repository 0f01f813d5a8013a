"""A `Sheet` goes in, and a `Figure` comes out: every rule in its true order, with the scores and a key."""

from __future__ import annotations

from functools import partial
from itertools import accumulate

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF

from ...core.model.rule_list import BaseRuleList
from ...core.showing import sentences, text
from ...core.showing.headline import headline
from ...core.showing.html import as_html, headline_html, notes_html
from ...core.showing.scales import Scale
from ...core.showing.sheet import Field, Sheet, shortened
from .._viewer import bars
from .._viewer.compression import bit_curves
from .._viewer.painting import RulePainter
from .._viewer.style import ACCENT, CASE_TINT, CUTOFF_COLOR, PAD, cutoff_pen, faded, small
from .figure import INK, Figure, KeyEntry, Part, block, figure_font, key_part, paper_palette, stacked, text_part

_LEAST_WIDTH, _COMPACT_EXTRA, _PLOT_HEIGHT = 680, 300, 200
_FROM_LEFT = (Field.FLOW, Field.RULE, Field.OUTCOME, Field.PREDICTION, Field.BAR)


def list_figure(sheet: Sheet, compact: bool, plotted: BaseRuleList | None, font: QFont) -> Figure:
    """`plotted` is the whole list, if its bits are to be plotted."""
    sheet, font = sheet.in_order(range(len(sheet))), figure_font(font)
    cells = RulePainter(font, compact)
    widths = {field: cells.natural_width(sheet, field) for field in sheet.fields}
    widths[Field.BAR] += widths[Field.BAR] // 4
    widths[Field.RULE] += max(_LEAST_WIDTH - sum(widths.values()), _COMPACT_EXTRA * compact, PAD)
    width, everything = sum(widths.values()), range(len(sheet))
    said = [*sentences.shifts(sheet, everything), *sentences.reading_order(sheet, everything)]
    notes = "<br>".join(filter(None, [as_html(" ".join(said)), notes_html(sheet, with_legend=False)]))
    parts = [
        text_part(headline_html(headline(sheet)), width, font),
        _table(sheet, cells, widths, font),
        key_part(_key(sheet), width, font),
        text_part(notes, width, small(font)),
    ]
    if plotted is not None:
        parts.append(Part(_PLOT_HEIGHT, partial(_draw_bits, plotted, len(sheet) - 1, small(font))))
    return stacked(f"Rules for {sheet.rules.target.name}", width, parts)


def _table(sheet: Sheet, cells: RulePainter, widths: dict[Field, int], font: QFont) -> Part:
    heading_height = (3 if sheet.rules.is_numeric else 2) * QFontMetricsF(font).height() + 2 * PAD
    heights = [cells.row_height(sheet, row, widths[Field.RULE]) for row in range(len(sheet))]

    def draw(painter: QPainter, rect: QRectF) -> None:
        tops, palette = list(accumulate([rect.top() + heading_height, *heights])), paper_palette()
        for (field, width), left in zip(widths.items(), accumulate([rect.left(), *widths.values()]), strict=False):
            heading = QRectF(left + PAD, rect.top() + 3, width - 2 * PAD, heading_height - 3)
            painter.setFont(font)
            painter.setPen(INK)
            side = Qt.AlignLeft if field in _FROM_LEFT else Qt.AlignRight
            painter.drawText(heading, side | Qt.AlignVCenter | Qt.TextDontClip, sheet.columns[field].heading)
            if field == Field.BAR:
                bars.draw_axis(painter, heading, sheet, INK)
            for row, height in enumerate(heights):
                cells.draw(painter, QRectF(left, tops[row], width, height), sheet, row, field, palette)
        for y in (rect.top(), tops[0], tops[-1]):
            painter.fillRect(QRectF(rect.left(), y - 0.5, rect.width(), 1), INK)
        if sheet.n_above_cutoff is not None:
            painter.setPen(cutoff_pen())
            painter.drawLine(*(QPointF(x, tops[sheet.n_above_cutoff]) for x in (rect.left(), rect.right())))

    return Part(heading_height + sum(heights), draw)


def _draw_dotted(painter: QPainter, rect: QRectF) -> None:
    painter.setPen(QPen(faded(INK, 0.5), 1, Qt.DotLine))
    painter.drawLine(QPointF(rect.center().x(), rect.top()), QPointF(rect.center().x(), rect.bottom()))


def _draw_arrow(painter: QPainter, rect: QRectF) -> None:
    corners = ((0, 0.35), (0.65, 0.35), (0.65, 0.1), (1, 0.5), (0.65, 0.9), (0.65, 0.65), (0, 0.65))
    painter.setPen(Qt.NoPen)
    painter.setBrush(faded(INK, 0.45))
    painter.drawPolygon(QPolygonF([rect.topLeft() + QPointF(x * rect.width(), y * rect.height()) for x, y in corners]))


def _key(sheet: Sheet) -> list[KeyEntry]:
    rules, entries = sheet.rules, []
    if Field.FLOW in sheet.fields:
        entries.append(KeyEntry(block(faded(INK, 0.2), 12), "Training rows that no rule has taken yet"))
        entries.append(KeyEntry(_draw_arrow, "Those that the rule takes"))
    if rules.is_numeric:
        entries += [
            KeyEntry(block(INK, 2), "Estimate"),
            KeyEntry(block(ACCENT, height=8), "One standard deviation"),
            KeyEntry(block(ACCENT, height=2), "9 in 10 rows"),
            KeyEntry(_draw_dotted, "Overall mean"),
            KeyEntry(block(faded(INK, 0.3), 6), "Above the axis: all training values"),
        ]
    elif sheet.target is not None:
        name = shortened(text.class_text(rules.classes[sheet.target]))
        entries += [
            KeyEntry(block(QColor(sheet.colors[sheet.target]), height=10), f"Estimated probability of {name}"),
            KeyEntry(block(faded(INK, 0.75), height=1.5), "Its 95% interval"),
            KeyEntry(_draw_dotted, "Average"),
        ]
    if rules.cutoff:
        entries.append(KeyEntry(block(CUTOFF_COLOR, 2), f"Cut-off, {text.cutoff_text(rules.cutoff.probability)}"))
    if sheet.matched_rule is not None:
        entries.append(KeyEntry(block(CASE_TINT), "The case's rule; ✗ marks what it fails above"))
    if sheet.target is None:
        labels, start = np.flatnonzero(rules.class_counts).tolist() if rules.classes else [], ""
    else:
        has_colors = Field.PREDICTION in sheet.fields or not sheet.is_about_risk
        labels, start = sorted(rules.predicted_classes()) if has_colors else [], "Predicts "
    colors = (QColor(sheet.colors[label]) for label in labels)
    names = (start + shortened(rules.classes[label]) for label in labels)
    return entries + [KeyEntry(block(color, 10, 10), name) for color, name in zip(colors, names, strict=True)]


def _draw_bits(rules: BaseRuleList, n_kept: int, font: QFont, painter: QPainter, rect: QRectF) -> None:
    metrics, curves = QFontMetricsF(font), bit_curves(rules.bits_by_length, INK)
    across, up = Scale(0, max(len(rules.rules) - 1, 1)), Scale(0, max(float(curves[0].bits.max()), 1))
    line = metrics.height()
    area = rect.adjusted(metrics.horizontalAdvance(f"{up.high:,.0f}") + 2 * PAD, 1.8 * line, -6 * line, -2.4 * line)

    def point(n_rules: float, bits: float) -> QPointF:
        return QPointF(
            area.left() + area.width() * across.place(n_rules), area.bottom() - area.height() * up.place(bits)
        )

    def write(words: str, at: QPointF, side: float) -> None:
        """With a `side` of 1 the words end at the point, and with 0.5 they are centred on it."""
        painter.drawText(at + QPointF(-side * metrics.horizontalAdvance(words), line / 3), words)

    painter.setFont(font)
    painter.setPen(INK)
    painter.drawPolyline(QPolygonF([area.topLeft(), area.bottomLeft(), area.bottomRight()]))
    write("Bits", area.topLeft() - QPointF(PAD, 1.2 * line), 1)
    write("Rules", QPointF(area.center().x(), area.bottom() + 1.9 * line), 0.5)
    for bits, words in up.ticks(5):
        write(words, point(0, bits) - QPointF(PAD, 0), 1)
    for n_rules, words in across.ticks(min(int(across.high) + 1, 12)):
        write(words, point(n_rules, 0) + QPointF(0, 0.8 * line), 0.5)
    if n_kept < across.high:
        write("kept", point(n_kept, up.high) - QPointF(0, 0.7 * line), 0.5)
        painter.setPen(QPen(faded(INK, 0.45), 2))
        painter.drawLine(point(n_kept, 0), point(n_kept, up.high))
    for place, curve in enumerate(curves):
        painter.setPen(QPen(curve.color, 2, curve.dashes))
        painter.drawPolyline(QPolygonF([point(k, bits) for k, bits in enumerate(curve.bits)]))
        sample = area.topRight() + QPointF(2 * PAD, 1.3 * line * place)
        painter.drawLine(sample, sample + QPointF(2 * line, 0))
        painter.setPen(INK)
        write(curve.name, sample + QPointF(2 * line + PAD, 0), 0)
