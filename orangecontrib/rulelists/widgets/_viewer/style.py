"""Colours and fonts for custom painting. Qt's own go in, and fainter, bolder or smaller ones come out."""

from __future__ import annotations

from typing import Any

from AnyQt.QtCore import QEvent, QObject, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontInfo, QPainter, QPalette, QPen
from AnyQt.QtWidgets import QWidget
from Orange.data import Variable

from ...core.showing.html import FAINT_COLOR
from ...core.table.spelling import one_line

PAD = 6
GRIP = 5  # A line can be dragged from this far away.
FAINT = 0.68  # The opacity of words that matter less.
ACCENT = QColor(49, 130, 189)
CUTOFF_COLOR = QColor(170, 70, 200)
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
    if font.pixelSize() > 0:
        font.setPixelSize(round(font.pixelSize() * 0.85))
    else:
        font.setPointSizeF(max(font.pointSizeF() * 0.85, 6))
    return font


def sized(font: QFont, pixels: int) -> QFont:
    """For a page. Without hinting, words are as wide on any device, at any scale."""
    font = QFont(font)
    font.setPixelSize(pixels)
    font.setHintingPreference(QFont.PreferNoHinting)
    return font


def portable(font: QFont) -> QFont:
    """An SVG file names the font, and Qt's own "Sans Serif" is a name that no reader knows."""
    font = QFont(font)
    font.setFamily(f"{QFontInfo(font).family()}, Helvetica, Arial, sans-serif")
    return font


def cutoff_pen() -> QPen:
    return QPen(CUTOFF_COLOR, 2, Qt.SolidLine, Qt.FlatCap)


def _is_dark(palette: QPalette) -> bool:
    return bool(palette.color(QPalette.Base).lightness() < 128)


def error_color(palette: QPalette) -> QColor:
    return QColor(255, 130, 120) if _is_dark(palette) else QColor(185, 30, 30)


def themed(html: str, palette: QPalette) -> str:
    """With its faint words and its links in colours that can be read on this palette."""
    color = faded(palette.color(QPalette.Active, QPalette.Text), FAINT)
    html = html.replace("<a href", f'<a style="color:{"#78beff" if _is_dark(palette) else "#0050be"}" href')
    return html.replace(f'"color:{FAINT_COLOR}"', f'"color:{color.name(QColor.HexArgb)}"')


class LegibleHints(QObject):
    """Keeps the hints in a window's empty boxes legible. Orange's dark palettes leave them black."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        window.installEventFilter(self)
        self._mend(window)

    def eventFilter(self, window: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.PaletteChange:
            self._mend(window)
        return False

    @staticmethod
    def _mend(window: QWidget) -> None:
        palette = window.palette()
        color = faded(palette.color(QPalette.Active, QPalette.Text), 0.6)
        if palette.color(QPalette.PlaceholderText) != color:
            palette.setColor(QPalette.PlaceholderText, color)
            window.setPalette(palette)


def class_colors(target: Variable) -> list[str]:
    return [QColor(*map(int, rgb)).name() for rgb in target.colors] if target.is_discrete else []


def draw_elided(painter: QPainter, rect: QRectF, words: str, alignment: Any, where: Any = Qt.ElideRight) -> None:
    shown = painter.fontMetrics().elidedText(one_line(words), where, int(rect.width()) + 1)
    painter.drawText(rect, alignment, shown)
