"""Drawing the cells of the rule table. All text is drawn as plain text."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from AnyQt.QtCore import QModelIndex, QPointF, QRectF, Qt
from AnyQt.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QPainter,
    QPainterPath,
    QPalette,
    QPen,
    QStaticText,
    QTextOption,
    QTransform,
)
from AnyQt.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem

from ...core.model.targets import NumericTarget
from ...core.showing.text import one_line
from .sheet import Field, Sheet

PAD = 6
ACCENT = QColor(49, 130, 189)


def faded(color: QColor, opacity: float) -> QColor:
    color = QColor(color)
    color.setAlphaF(opacity)
    return color


def bold(font: QFont) -> QFont:
    font = QFont(font)
    font.setBold(True)
    return font


def is_dark(palette: QPalette) -> bool:
    return bool(palette.color(QPalette.Base).lightness() < 128)


@lru_cache(maxsize=4096)
def _wrapped(words: str, width: float, font: QFont) -> QStaticText:
    wrapped, option = QStaticText(words.replace("\n", "\u2028")), QTextOption()
    option.setWrapMode(QTextOption.WrapAtWordBoundaryOrAnywhere)
    wrapped.setTextFormat(Qt.PlainText)
    wrapped.setTextOption(option)
    wrapped.setTextWidth(max(width, 20))
    wrapped.prepare(QTransform(), font)
    return wrapped


class ValueAxis:
    """The one axis on which all rules of a numeric list are drawn."""

    def __init__(self, sheet: Sheet, rect: QRectF) -> None:
        assert isinstance(sheet.rules.target, NumericTarget)
        self._target, self._rect = sheet.rules.target, rect
        ends = [*self._target.span, *(rule.mean for rule in sheet.rules.rules)]
        self.low, self.high = min(ends), max(ends)

    def x(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return float(self._rect.left() + self._rect.width() * np.clip(share, 0, 1))

    def draw_histogram(self, painter: QPainter, color: QColor) -> None:
        counts, rect = self._target.histogram, self._rect
        edges = [self.x(edge) for edge in np.linspace(*self._target.span, len(counts) + 1)]
        for count, left, right in zip(counts, edges, edges[1:], strict=False):
            height = rect.height() * count / (max(counts) or 1)
            painter.fillRect(QRectF(left, rect.bottom() - height, right - left - 1, height), color)


class RuleDelegate(QStyledItemDelegate):
    def __init__(self, view: Any) -> None:
        super().__init__(view)
        self._view = view

    def gutter(self) -> int:
        """The room for IF, ELSE IF and AND."""
        return int(QFontMetrics(bold(self._view.font())).horizontalAdvance("ALWAYS") + PAD)

    def rule_height(self, sheet: Sheet, index: int, width: int) -> int:
        line = self._view.fontMetrics().height()
        if self._view.compact:
            return int(line + PAD + 2)
        room = width - 2 * PAD - self.gutter()
        heights = (_wrapped(words, room, self._view.font()).size().height() for _, words, _ in sheet.clauses(index))
        return int(max(sum(heights), line) + 2 * PAD)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        sheet, row, field = self._view.sheet, index.model().mapToSource(index).row(), Field(index.column())
        rect, ink = QRectF(option.rect), option.palette.color(QPalette.Text)
        highlight = option.palette.color(QPalette.Active, QPalette.Highlight)
        painter.save()
        painter.setClipRect(rect)
        painter.fillRect(rect, option.palette.color(QPalette.Base))  # Some styles have filled a selected row.
        # A tint, so that bars and marks keep their colours and their contrast.
        if row == sheet.taker:
            painter.fillRect(rect, QColor(255, 200, 0, 60))
        if option.state & QStyle.State_Selected:
            painter.fillRect(rect, faded(highlight, 0.28))
            if field == Field.NUMBER:
                painter.fillRect(QRectF(rect.left(), rect.top(), 4, rect.height()), highlight)
        if field != Field.DRAIN:
            painter.fillRect(QRectF(rect.left(), rect.bottom() - 1, rect.width(), 1), faded(ink, 0.1))
        if sheet.taker is not None and row > sheet.taker:  # The row never got this far.
            painter.setOpacity(0.45)
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setFont(self._view.font())
        painter.setPen(ink)
        inner = rect.adjusted(PAD, 0, -PAD, 0)
        if field == Field.DRAIN:
            _drain(painter, rect.adjusted(PAD, 0, 0, 0), sheet, row, ink)
        elif field == Field.RULE:
            self._rule(painter, inner, sheet, row, option.palette)
        elif field == Field.OUTCOME:
            self._outcome(painter, inner, sheet, row, ink)
        elif field == Field.BAR:
            (_value_bar if sheet.rules.is_numeric else _class_bar)(painter, inner, sheet, row, ink)
        else:
            _figure(painter, inner, sheet, row, field, ink)
        painter.restore()

    def _rule(self, painter: QPainter, rect: QRectF, sheet: Sheet, row: int, palette: QPalette) -> None:
        font, metrics, ink = self._view.font(), self._view.fontMetrics(), palette.color(QPalette.Text)
        failure = QColor(255, 130, 120) if is_dark(palette) else QColor(185, 30, 30)
        body, clauses = rect.adjusted(self.gutter(), 0, 0, 0), sheet.clauses(row)
        top = rect.top() + PAD
        if self._view.compact:
            line = one_line(" AND ".join(words for _, words, _ in clauses))
            clauses = [(clauses[0][0], metrics.elidedText(line, Qt.ElideRight, int(body.width()) - 1), False)]
            top = rect.center().y() - metrics.height() / 2
        for keyword, words, failed in clauses:
            painter.setFont(font if keyword == "AND" else bold(font))
            painter.setPen(faded(ink, 0.62))
            painter.drawText(QRectF(rect.left(), top, self.gutter() - PAD, metrics.height()), Qt.AlignRight, keyword)
            painter.setFont(font)
            painter.setPen(failure if failed else ink if sheet.rules.rules[row].conditions else faded(ink, 0.62))
            wrapped = _wrapped(words, body.width() + (50 if self._view.compact else 0), font)
            painter.drawStaticText(QPointF(body.left(), top), wrapped)
            top += wrapped.size().height()

    def outcome_indent(self, sheet: Sheet) -> int:
        """The room for THEN and the class's colour."""
        swatch = 0 if sheet.rules.is_numeric else 10 + PAD
        return int(QFontMetrics(bold(self._view.font())).horizontalAdvance("THEN") + PAD + swatch)

    def _outcome(self, painter: QPainter, rect: QRectF, sheet: Sheet, row: int, ink: QColor) -> None:
        painter.setFont(bold(self._view.font()))
        painter.setPen(faded(ink, 0.62))
        painter.drawText(rect, Qt.AlignVCenter, "THEN" if sheet.rules.rules[row].conditions else "")
        rect = rect.adjusted(self.outcome_indent(sheet), 0, 0, 0)
        if not sheet.rules.is_numeric:
            painter.fillRect(QRectF(rect.left() - 10 - PAD + 1, rect.center().y() - 5, 10, 10), _color(sheet, row))
        painter.setPen(ink)
        _elided(painter, rect, sheet.cells[row][Field.OUTCOME].text, Qt.AlignVCenter)


def _color(sheet: Sheet, row: int) -> QColor:
    return ACCENT if sheet.rules.is_numeric else sheet.colors[sheet.rules.rules[row].best]


def _elided(painter: QPainter, rect: QRectF, words: str, alignment: Any) -> None:
    painter.drawText(
        rect, alignment, painter.fontMetrics().elidedText(one_line(words), Qt.ElideRight, int(rect.width()))
    )


def _figure(painter: QPainter, rect: QRectF, sheet: Sheet, row: int, field: Field, ink: QColor) -> None:
    cell = sheet.cells[row][field]
    if cell.aside:
        room = painter.fontMetrics().horizontalAdvance("(99–100)")
        painter.setPen(faded(ink, 0.62))
        painter.drawText(rect.adjusted(rect.width() - room, 0, 0, 0), Qt.AlignVCenter, cell.aside)
        rect = rect.adjusted(0, 0, -room - PAD, 0)
    if cell.text.startswith(("▲", "▼", "▶")):
        painter.setFont(bold(painter.font()))
    painter.setPen(faded(ink, 0.62) if field == Field.NUMBER and row != sheet.taker else ink)
    painter.drawText(rect, Qt.AlignVCenter | Qt.AlignRight, cell.text)


def _drain(painter: QPainter, rect: QRectF, sheet: Sheet, row: int, ink: QColor) -> None:
    """A stream as wide as the rows still waiting. The rule's share turns off towards it."""
    before, after = (rect.left() + share * rect.width() * 0.7 for share in sheet.waiting[row : row + 2])
    painter.fillRect(QRectF(rect.left(), rect.top(), after - rect.left(), rect.height()), faded(ink, 0.2))
    width = max(before - after, 1.2)
    middle = rect.top() + min(rect.height() / 2, PAD + painter.fontMetrics().height() / 2)
    half, neck = min(width, (middle - rect.top()) * 1.1) / 2, rect.right() - 6
    branch = QPainterPath(QPointF(after, rect.top()))
    branch.quadTo(after, middle + half, min(after + width + 8, neck), middle + half)
    for x, y in ((neck, half), (neck, half + 2.5), (rect.right(), 0), (neck, -half - 2.5), (neck, -half)):
        branch.lineTo(x, middle + y)
    branch.lineTo(min(after + width + 8, neck), middle - half)
    branch.quadTo(after + width, middle - half, after + width, rect.top())
    painter.fillPath(branch, _color(sheet, row))


def _class_bar(painter: QPainter, rect: QRectF, sheet: Sheet, row: int, _ink: QColor) -> None:
    """Classes are parted by gaps and named where there is room, so that colour is not the only cue."""
    rule, font = sheet.rules.rules[row], painter.font()
    font.setPointSizeF(max(font.pointSizeF() * 0.85, 6))
    painter.setFont(font)
    painter.setRenderHint(QPainter.Antialiasing, False)
    height, left = painter.fontMetrics().height() + 2, rect.left()
    for count, name, color in zip(rule.counts, sheet.rules.classes, sheet.colors, strict=True):
        if count:
            width = rect.width() * count / rule.usage
            segment = QRectF(left, rect.center().y() - height / 2, max(width - 1, 1), height)
            painter.fillRect(segment, color)
            if painter.fontMetrics().horizontalAdvance(name[:5]) + 8 < width:
                light = 0.3 * color.red() + 0.59 * color.green() + 0.11 * color.blue() > 135
                painter.setPen(QColor(Qt.black if light else Qt.white))
                _elided(painter, segment.adjusted(1, 0, -1, 0), name, Qt.AlignCenter)
            left += width


def _value_bar(painter: QPainter, rect: QRectF, sheet: Sheet, row: int, ink: QColor) -> None:
    rule, axis, y = sheet.rules.rules[row], ValueAxis(sheet, rect), rect.center().y()
    overall = axis.x(sheet.rules.target.mean)  # type: ignore[union-attr]
    painter.setPen(QPen(faded(ink, 0.35), 1, Qt.DotLine))
    painter.drawLine(QPointF(overall, rect.top()), QPointF(overall, rect.bottom()))
    low, high = rule.interval
    for start, end, thickness in (
        (low, high, 2),
        (max(rule.mean - rule.spread, low), min(rule.mean + rule.spread, high), 8),
    ):
        painter.fillRect(QRectF(axis.x(start), y - thickness / 2, axis.x(end) - axis.x(start), thickness), ACCENT)
    painter.fillRect(QRectF(axis.x(rule.mean) - 1, y - 7, 2, 14), ink)
