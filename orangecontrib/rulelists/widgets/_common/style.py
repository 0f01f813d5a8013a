"""Defines colours and fonts for custom painting."""

from functools import lru_cache
from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QObject, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontInfo, QPainter, QPalette, QPen, QTextLayout, QTextOption
from AnyQt.QtWidgets import QWidget
from Orange.data import Domain, Variable

from ...core.rendering.html import FAINT_COLOR
from ...core.table.columns import one_line
from ...orange.tables import class_variable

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
    """Sets a font's size for a page. Without hinting, words are as wide on any device, at any scale."""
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


def group_color(rank: int, n_groups: int, palette: QPalette) -> QColor:
    """Colours groups from blue to orange by their rank. Each is lighter than the last, so they differ in grey too."""
    low, high = (0.35, 0.97) if _is_dark(palette) else (0.03, 0.8)
    return pg.colormap.get("plasma").mapToQColor(low + (high - low) * rank / max(n_groups - 1, 1))


def themed(html: str, palette: QPalette) -> str:
    """Adapts the colours of faint words and links to this palette."""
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


def target_colors(domain: Domain) -> list[str]:
    """Gives the colours of the classes, or of the two values of an event."""
    return class_colors(class_variable(domain))


def draw_elided(painter: QPainter, rect: QRectF, words: str, alignment: Any, where: Any = Qt.ElideRight) -> None:
    shown = painter.fontMetrics().elidedText(one_line(words), where, int(rect.width()) + 1)
    painter.drawText(rect, alignment, shown)


@lru_cache(maxsize=8192)
def wrapped(words: str, width: float, font: QFont) -> list[str]:
    """The lines. Each is then drawn whole, so that in an SVG file its words keep their spaces in any font."""
    layout = QTextLayout(words.replace("\n", "\u2028"), font)
    option = QTextOption()
    lines = []
    option.setWrapMode(QTextOption.WrapAtWordBoundaryOrAnywhere)
    layout.setTextOption(option)
    units = words.encode("utf-16-le", "surrogatepass")  # Qt counts positions in UTF-16 units.
    layout.beginLayout()
    while (line := layout.createLine()).isValid():
        line.setLineWidth(max(width, 20))
        part = units[2 * line.textStart() : 2 * (line.textStart() + line.textLength())]
        lines.append(one_line(part.decode("utf-16-le", "replace").removesuffix("\n")))
    layout.endLayout()
    return lines
