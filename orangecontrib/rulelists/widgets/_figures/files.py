"""A `Figure` goes in, and the bytes of a PDF, SVG or PNG file come out. `WRITERS` offers them to Save Image."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import NamedTuple

from AnyQt.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, Qt
from AnyQt.QtGui import QImage, QPageSize, QPainter, QPdfWriter
from AnyQt.QtSvg import QSvgGenerator

from .figure import Figure

_LAYOUT_DPI, _PNG_DPI, _POINTS_PER_INCH, _METRES_PER_INCH = 96, 300, 72, 0.0254
_MOST_PIXELS = 32_000  # Qt paints no further along either side.


def _open_buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QIODevice.WriteOnly)
    return buffer


def as_svg(figure: Figure) -> bytes:
    buffer, generator = _open_buffer(), QSvgGenerator()
    generator.setOutputDevice(buffer)
    generator.setResolution(_LAYOUT_DPI)
    generator.setSize(figure.size.toSize())
    generator.setViewBox(QRectF(QPointF(), figure.size))
    generator.setTitle("Figure")  # Some versions of Qt would write a name's signs as markup.
    with QPainter(generator) as painter:
        figure.draw(painter)
    return bytes(buffer.data())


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
    width, height = ceil(figure.size.width() * scale), ceil(figure.size.height() * scale)
    if max(width, height) > _MOST_PIXELS:
        raise OSError("The figure is too large for a PNG file. Save it as PDF or SVG, or keep fewer rules.")
    image, buffer = QImage(width, height, QImage.Format_RGB32), _open_buffer()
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
