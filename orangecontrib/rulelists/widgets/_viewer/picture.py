"""The whole list outside its window: as one image, and in a report."""

from __future__ import annotations

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QPalette
from AnyQt.QtWidgets import QFrame, QLabel, QVBoxLayout, QWidget

from ...core.rule_list import RuleList
from ...core.showing import text
from ...core.showing.html import as_html, list_html
from .compression import CompressionPlot
from .sheet import Field, Sheet, shortened
from .table import RuleTable

_TALLEST = 15_000  # Pixmaps end at 32,767 pixels, and some screens double them.
_LEGEND_CLASSES = 30


def legend_html(sheet: Sheet) -> str:
    entries = []
    for name, color in list(zip(sheet.rules.classes, sheet.colors, strict=True))[:_LEGEND_CLASSES]:
        entries.append(f'<nobr><span style="color:{color.name()}">■</span>&nbsp;{as_html(shortened(name))}</nobr>')
    return " &nbsp; ".join(entries + ["…"] * (len(sheet.colors) > _LEGEND_CLASSES))


def picture(sheet: Sheet, compact: bool, plotted: RuleList | None, palette: QPalette) -> QWidget:
    """Every rule, in its true order, with nothing to scroll."""
    page, table = QWidget(), RuleTable()
    page.setAttribute(Qt.WA_DontShowOnScreen)
    page.setPalette(palette)
    page.setBackgroundRole(QPalette.Base)
    layout = QVBoxLayout(page)
    table.compact = compact
    table.setFrameShape(QFrame.NoFrame)
    table.setVerticalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
    table.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
    table.horizontalHeader().setSortIndicatorShown(False)
    table.show_sheet(sheet)
    table.setFixedWidth(table.natural_width() + (400 if compact else 40))
    layout.addWidget(table)
    caption = f"{legend_html(sheet)}<p>{as_html(text.footer(sheet.rules))}</p>"
    layout.addWidget(QLabel(caption, textFormat=Qt.RichText, wordWrap=True))
    if plotted is not None:
        plot = CompressionPlot()
        plot.show_rules(plotted)
        plot.marker.setValue(len(sheet) - 1)
        plot.setFixedHeight(220)
        layout.addWidget(plot)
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


def report_html(sheet: Sheet) -> str:
    fields = (Field.TARGET, Field.LIFT, Field.TRAINING_SCORE, Field.DATA_ROWS, Field.DATA_SCORE)
    extra = {
        sheet.headings[field][0]: [f"{row[field].text} {row[field].aside}" for row in sheet.cells]
        for field in fields
        if field in sheet.headings
    }
    if not sheet.rules.is_numeric:
        extra = {"95% interval": [row[Field.CERTAINTY].aside for row in sheet.cells]} | extra
    return f"{list_html(sheet.rules, [color.name() for color in sheet.colors], extra)}<p>{legend_html(sheet)}</p>"
