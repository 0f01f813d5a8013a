"""The paper form as a file, and pictures for a report. A card goes in, and a PDF, an SVG or HTML comes out."""

from __future__ import annotations

from base64 import b64encode
from pathlib import Path

from AnyQt.QtCore import QSizeF
from AnyQt.QtGui import QFont
from AnyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...core.scorecard import Scorecard
from ...core.showing.card_sentences import title
from ...core.showing.html import as_html
from ...core.table.spelling import one_line
from .._figures.figure import Figure
from .._figures.files import as_pdf, as_svg
from .._viewer.style import portable
from .paper import PaperForm

_FILTERS = {"PDF, for printing (*.pdf)": ".pdf", "SVG, for other documents (*.svg)": ".svg"}
_A4 = QSizeF(793.7, 1122.5)  # At 96 dots to the inch.


def form_figure(card: Scorecard, font: QFont) -> Figure:
    return Figure(
        one_line(title(card)), _A4, lambda painter: PaperForm(card, portable(font)).draw(painter, _A4.width())
    )


def report_image(figure: Figure) -> str:
    source = f"data:image/svg+xml;base64,{b64encode(as_svg(figure)).decode()}"
    return f'<img style="max-width:100%" alt="{as_html(figure.title)}" src="{source}">'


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
    path.write_bytes((as_pdf if path.suffix.lower() == ".pdf" else as_svg)(form_figure(card, parent.font())))
    return path
