"""Lays out figures for a paper or a slide at 96 dots per inch, and saves them as PDF, SVG or PNG."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from math import ceil
from pathlib import Path
from typing import NamedTuple

from AnyQt.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, QSizeF, Qt
from AnyQt.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QFont,
    QFontMetricsF,
    QImage,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextDocument,
)
from AnyQt.QtSvg import QSvgGenerator

from ...core.rendering.axes import Scale
from ...core.rendering.html import as_html
from ...core.table.columns import one_line
from .style import PAD, portable, sized, small

INK = QColor(Qt.black)
_TYPE = 13  # That is about 10 points.
_MARGIN = 14
_GAP = 8
# The width of a legend's mark, the space before its words, and that after them.
_ROOMY_LEGEND = (22, PAD, 3 * PAD)
_TIGHT_LEGEND = (12, 4, 9)

Drawing = Callable[[QPainter, QRectF], None]
_LAYOUT_DPI = 96
_PNG_DPI = 300
_POINTS_PER_INCH = 72
_METRES_PER_INCH = 0.0254
_MOST_PIXELS = 32_000  # Qt paints no further along either side.


class Part(NamedTuple):
    height: float
    draw: Drawing


class LegendEntry(NamedTuple):
    draw: Drawing  # It draws a sample of the mark.
    words: str


class Figure(NamedTuple):
    title: str
    size: QSizeF
    draw: Callable[[QPainter], None]


def x_of(scale: Scale, rect: QRectF, value: float) -> float:
    return float(rect.left() + rect.width() * scale.place(value))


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


def legend_part(
    entries: Sequence[LegendEntry], width: float, font: QFont, color: QColor = INK, is_tight: bool = False
) -> Part:
    """The entries run on like words, in as many lines as they need."""
    font = small(font)
    metrics = QFontMetricsF(font)
    mark_width, to_words, to_next = _TIGHT_LEGEND if is_tight else _ROOMY_LEGEND
    line_height = metrics.height() + PAD
    places = []
    x = y = 0.0
    for entry in entries:
        needed = mark_width + to_words + metrics.horizontalAdvance(one_line(entry.words))
        if x and x + needed > width:
            x = 0.0
            y += line_height
        places.append(QPointF(x, y))
        x += needed + to_next

    def draw(painter: QPainter, rect: QRectF) -> None:
        painter.setFont(font)
        for entry, place in zip(entries, places, strict=True):
            sample = QRectF(rect.topLeft() + place, QSizeF(mark_width, metrics.height()))
            painter.save()
            entry.draw(painter, sample)
            painter.restore()
            painter.setPen(color)
            painter.drawText(QPointF(sample.right() + to_words, sample.top() + metrics.ascent()), one_line(entry.words))

    return Part(y + line_height, draw)


def block(color: QColor, width: float | None = None, height: float | None = None) -> Drawing:
    """A sample for a key: a filled rectangle in the middle, as large as there is room unless a size is given."""

    def draw(painter: QPainter, rect: QRectF) -> None:
        sample = QRectF(0, 0, width or rect.width(), height or rect.height())
        sample.moveCenter(rect.center())
        painter.fillRect(sample, color)

    return draw


def _open_buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QIODevice.WriteOnly)
    return buffer


def as_svg(figure: Figure) -> bytes:
    buffer = _open_buffer()
    generator = QSvgGenerator()
    generator.setOutputDevice(buffer)
    generator.setResolution(_LAYOUT_DPI)
    generator.setSize(figure.size.toSize())
    generator.setViewBox(QRectF(QPointF(), figure.size))
    generator.setTitle("Figure")  # Some versions of Qt would write a name's signs as markup.
    with QPainter(generator) as painter:
        figure.draw(painter)
    return bytes(buffer.data())


def report_image(figure: Figure) -> str:
    source = f"data:image/svg+xml;base64,{b64encode(as_svg(figure)).decode()}"
    return f'<img style="max-width:100%" alt="{as_html(figure.title)}" src="{source}">'


def pasted_image(figure: Figure) -> str:
    """A word processor takes pixels from the clipboard more surely than lines."""
    source = f"data:image/png;base64,{b64encode(as_png(figure)).decode()}"
    size = f'width="{figure.size.width():.0f}" height="{figure.size.height():.0f}"'
    return f'<img {size} alt="{as_html(figure.title)}" src="{source}">'


def as_pdf(figure: Figure) -> bytes:
    buffer = _open_buffer()
    writer = QPdfWriter(buffer)
    writer.setResolution(_LAYOUT_DPI)
    writer.setPageSize(QPageSize(figure.size * (_POINTS_PER_INCH / _LAYOUT_DPI), QPageSize.Point))
    writer.setPageMargins(QMarginsF())
    writer.setTitle(figure.title)
    with QPainter(writer) as painter:
        figure.draw(painter)
    return bytes(buffer.data())


def as_png(figure: Figure) -> bytes:
    scale = _PNG_DPI / _LAYOUT_DPI
    width = ceil(figure.size.width() * scale)
    height = ceil(figure.size.height() * scale)
    if max(width, height) > _MOST_PIXELS:
        raise OSError("The figure is too large for a PNG file. Save it as PDF or SVG, or keep fewer rules.")
    image = QImage(width, height, QImage.Format_RGB32)
    buffer = _open_buffer()
    image.fill(Qt.white)
    with QPainter(image) as painter:
        painter.scale(scale, scale)
        figure.draw(painter)
    image.setDotsPerMeterX(round(_PNG_DPI / _METRES_PER_INCH))
    image.setDotsPerMeterY(image.dotsPerMeterX())
    image.save(buffer, "PNG")
    return bytes(buffer.data())


class Writer(NamedTuple):
    """What Orange's dialog asks of a format. A subclass of its `ImgFormat` would be offered in all other widgets."""

    PRIORITY: int
    DESCRIPTION: str
    EXTENSIONS: tuple[str, ...]
    content: Callable[[Figure], bytes]

    def write(self, path: str, figure: Figure) -> None:
        Path(path).write_bytes(self.content(figure))


WRITERS = (
    Writer(1, "PDF, for a paper", (".pdf",), as_pdf),
    Writer(2, "SVG, for Word or a slide", (".svg",), as_svg),
    Writer(3, "PNG, at 300 dpi", (".png",), as_png),
)
