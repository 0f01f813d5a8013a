"""Vector pictures with real text. A card or its curve goes in, and a PDF, an SVG or HTML for a report comes out."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable
from pathlib import Path

from AnyQt.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSize, Qt
from AnyQt.QtGui import QColor, QFont, QPageSize, QPainter, QPdfWriter
from AnyQt.QtSvg import QSvgGenerator
from AnyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...core.scorecard import Scorecard
from ...core.showing.card_curve import Curve
from ...core.showing.card_sentences import title
from ...core.showing.html import as_html
from ...core.table.spelling import one_line
from .._viewer.style import portable
from .paper import PaperForm
from .plotting import CurvePicture

_FILTERS = {"PDF, for printing (*.pdf)": ".pdf", "SVG, for other documents (*.svg)": ".svg"}
_A4 = QSize(794, 1123)  # At 96 dots to the inch.
_PLOT = QSize(620, 380)


def _svg(size: QSize, draw: Callable[[QPainter], None]) -> bytes:
    buffer, generator = QBuffer(), QSvgGenerator()
    generator.setOutputDevice(buffer)
    generator.setResolution(96)
    generator.setSize(size)
    generator.setViewBox(QRectF(0, 0, size.width(), size.height()))
    generator.setTitle("Scorecard")
    with QPainter(generator) as painter:
        draw(painter)
    return bytes(buffer.data())


def form_svg(card: Scorecard, font: QFont) -> bytes:
    return _svg(_A4, lambda painter: PaperForm(card, portable(font)).draw(painter, _A4.width()))


def form_pdf(card: Scorecard, font: QFont) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.A4))
    writer.setPageMargins(QMarginsF())
    writer.setTitle(one_line(title(card)))
    with QPainter(writer) as painter:
        PaperForm(card, font).draw(painter, writer.width())
    return bytes(buffer.data())


def report_html(card: Scorecard, curve: Curve, font: QFont) -> tuple[str, str]:
    """The form and the plot."""

    def draw_plot(painter: QPainter) -> None:
        rect = QRectF(0, 0, _PLOT.width(), _PLOT.height())
        painter.fillRect(rect, Qt.white)
        CurvePicture(curve, rect, portable(font), QColor(Qt.black)).draw(painter)

    def image(svg: bytes, words: str) -> str:
        source = f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
        return f'<img style="max-width:100%" alt="{as_html(one_line(words))}" src="{source}">'

    return image(form_svg(card, font), title(card)), image(_svg(_PLOT, draw_plot), curve.title)


def save_form(card: Scorecard, folder: str, parent: QWidget) -> Path | None:
    """Asks where, and gives the file if one was written. Raises `OSError`."""
    start = Path(folder or Path.home(), "scorecard")
    name, chosen = QFileDialog.getSaveFileName(parent, "Save Paper Form", str(start), ";;".join(_FILTERS))
    if not name:
        return None
    path = Path(name if Path(name).suffix.lower() in _FILTERS.values() else name + _FILTERS.get(chosen, ".pdf"))
    # The file dialog asked only about the name as it was typed.
    if path != Path(name) and path.exists():
        answer = QMessageBox.question(parent, "Save Paper Form", "A file of that name exists. Replace it?")
        if answer != QMessageBox.Yes:
            return None
    path.write_bytes((form_pdf if path.suffix.lower() == ".pdf" else form_svg)(card, parent.font()))
    return path
