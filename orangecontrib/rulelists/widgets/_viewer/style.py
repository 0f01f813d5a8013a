"""Colours and fonts for custom painting. Qt's own go in, and fainter, bolder or smaller ones come out."""

from __future__ import annotations

from typing import Any

from AnyQt.QtCore import QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontInfo, QPainter, QPalette
from Orange.data import Variable

from ...core.table.spelling import one_line

PAD = 6
FAINT = 0.62  # The opacity of words that matter less.
ACCENT = QColor(49, 130, 189)
CASE_TINT = QColor(255, 200, 0, 60)  # Behind whatever applies to the one row.


def faded(color: QColor, opacity: float) -> QColor:
    color = QColor(color)
    color.setAlphaF(opacity)
    return color


def bold(font: QFont) -> QFont:
    font = QFont(font)
    font.setBold(True)
    return font


def small(font: QFont) -> QFont:
    font = QFont(font)
    font.setPointSizeF(max(font.pointSizeF() * 0.85, 6))
    return font


def portable(font: QFont) -> QFont:
    """An SVG file names the font, and Qt's own "Sans Serif" is a name that no reader knows."""
    font = QFont(font)
    font.setFamily(f"{QFontInfo(font).family()}, Helvetica, Arial, sans-serif")
    return font


def error_color(palette: QPalette) -> QColor:
    return QColor(255, 130, 120) if palette.color(QPalette.Base).lightness() < 128 else QColor(185, 30, 30)


def class_colors(target: Variable) -> list[str]:
    return [QColor(*map(int, rgb)).name() for rgb in target.colors] if target.is_discrete else []


def draw_elided(painter: QPainter, rect: QRectF, words: str, alignment: Any, where: Any = Qt.ElideRight) -> None:
    shown = painter.fontMetrics().elidedText(one_line(words), where, int(rect.width()) + 1)
    painter.drawText(rect, alignment, shown)
