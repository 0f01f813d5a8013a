"""A figure is parts that stand one above the other. It is laid out at 96 dots to the inch, and can be drawn at any."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from AnyQt.QtCore import QPointF, QRectF, QSizeF, Qt
from AnyQt.QtGui import QAbstractTextDocumentLayout, QColor, QFont, QFontMetricsF, QPainter, QPalette, QTextDocument

from ...core.table.spelling import one_line
from .._viewer.style import PAD, portable, sized, small

INK = QColor(Qt.black)
_TYPE = 13  # That is about 10 points.
_MARGIN, _GAP, _MARK_WIDTH = 14, 8, 22

Drawing = Callable[[QPainter, QRectF], None]


class Part(NamedTuple):
    height: float
    draw: Drawing


class KeyEntry(NamedTuple):
    draw: Drawing  # It draws a sample of the mark.
    words: str


class Figure(NamedTuple):
    title: str
    size: QSizeF
    draw: Callable[[QPainter], None]


def figure_font(font: QFont) -> QFont:
    return sized(portable(font), _TYPE)


def paper_palette() -> QPalette:
    palette = QPalette(QColor(Qt.white))
    palette.setColor(QPalette.Base, QColor(Qt.white))
    palette.setColor(QPalette.Text, INK)
    return palette


def stacked(title: str, width: float, parts: Sequence[Part]) -> Figure:
    size = QSizeF(width + 2 * _MARGIN, sum(part.height + _GAP for part in parts) - _GAP + 2 * _MARGIN)

    def draw(painter: QPainter) -> None:
        painter.fillRect(QRectF(QPointF(), size), Qt.white)
        painter.setRenderHint(QPainter.Antialiasing)
        top = float(_MARGIN)
        for part in parts:
            painter.save()
            part.draw(painter, QRectF(_MARGIN, top, width, part.height))
            painter.restore()
            top += part.height + _GAP

    return Figure(one_line(title), size, draw)


def text_document(html: str, width: float, font: QFont) -> QTextDocument:
    document = QTextDocument(defaultFont=font, documentMargin=0, useDesignMetrics=True)
    document.setHtml(html)
    document.setTextWidth(width)
    return document


def text_part(html: str, width: float, font: QFont) -> Part:
    document = text_document(html, width, font)

    def draw(painter: QPainter, rect: QRectF) -> None:
        context = QAbstractTextDocumentLayout.PaintContext()
        context.palette = paper_palette()
        painter.save()
        painter.translate(rect.topLeft())
        document.documentLayout().draw(painter, context)
        painter.restore()

    return Part(document.size().height(), draw)


def key_part(entries: Sequence[KeyEntry], width: float, font: QFont) -> Part:
    """The entries run on like words, in as many lines as they need."""
    font = small(font)
    metrics, places, x, y = QFontMetricsF(font), [], 0.0, 0.0
    line_height = metrics.height() + PAD
    for entry in entries:
        needed = _MARK_WIDTH + PAD + metrics.horizontalAdvance(one_line(entry.words))
        x, y = (0.0, y + line_height) if x and x + needed > width else (x, y)
        places.append(QPointF(x, y))
        x += needed + 3 * PAD

    def draw(painter: QPainter, rect: QRectF) -> None:
        painter.setFont(font)
        for entry, place in zip(entries, places, strict=True):
            sample = QRectF(rect.topLeft() + place, QSizeF(_MARK_WIDTH, metrics.height()))
            painter.save()
            entry.draw(painter, sample)
            painter.restore()
            painter.setPen(INK)
            painter.drawText(QPointF(sample.right() + PAD, sample.top() + metrics.ascent()), one_line(entry.words))

    return Part(y + line_height, draw)


def block(color: QColor, width: float | None = None, height: float | None = None) -> Drawing:
    """A sample for a key: a filled rectangle in the middle, as large as there is room unless a size is given."""

    def draw(painter: QPainter, rect: QRectF) -> None:
        sample = QRectF(0, 0, width or rect.width(), height or rect.height())
        sample.moveCenter(rect.center())
        painter.fillRect(sample, color)

    return draw
