"""A `Sheet` goes in, and a hidden widget that shows the whole list comes out, to be saved as an image."""

from __future__ import annotations

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QPalette
from AnyQt.QtWidgets import QFrame, QLabel, QVBoxLayout, QWidget

from ...core.rule_list import RuleList
from ...core.showing.headline import headline
from ...core.showing.sheet import Sheet
from .captions import HeadlineLabel, NotesLabel
from .compression import CompressionPlot
from .style import portable
from .table import RuleTable

_TALLEST = 15_000  # Pixmaps end at 32,767 pixels, and some screens double them.


def picture(sheet: Sheet, compact: bool, plotted: RuleList | None, palette: QPalette) -> QWidget:
    """Every rule, in its true order, with nothing to scroll."""
    page = QWidget()
    page.setAttribute(Qt.WA_DontShowOnScreen)
    page.setPalette(palette)
    page.setBackgroundRole(QPalette.Base)
    page.setFont(portable(page.font()))
    layout = QVBoxLayout(page)
    table = RuleTable(page)
    table.compact = compact
    table.setFrameShape(QFrame.NoFrame)
    table.setVerticalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
    table.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
    table.horizontalHeader().setSortIndicatorShown(False)
    table.show_sheet(sheet)
    table.setFixedWidth(table.natural_width() + (400 if compact else 40))
    top, notes = HeadlineLabel(), NotesLabel()
    top.show_headline(headline(sheet))
    notes.show_notes(sheet)
    for part in (top, table, notes):
        layout.addWidget(part)
    if plotted is not None:
        plot = CompressionPlot()
        plot.show_rules(plotted)
        plot.marker.setValue(len(sheet) - 1)
        plot.setAttribute(Qt.WA_DontShowOnScreen)
        plot.setFixedSize(table.width(), 220)
        plot.show()
        # The plot goes in as pixels, because its lines rely on a part of SVG that many programs draw wrongly.
        layout.addWidget(QLabel(pixmap=plot.grab()))
    page.show()
    table.relayout()
    height = table.verticalHeader().length() + table.horizontalHeader().height()
    if height > _TALLEST and not compact:
        return picture(sheet, True, plotted, palette)
    table.setFixedHeight(height)
    width = table.width() + layout.contentsMargins().left() + layout.contentsMargins().right()
    page.setFixedSize(width, layout.totalHeightForWidth(width))
    layout.activate()
    return page
