"""Shows one tab of Stability as a table with bars."""

from AnyQt.QtCore import QModelIndex, QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QPainter, QPalette, QPolygonF
from AnyQt.QtWidgets import (
    QLabel,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...analysis.stability_report import STABLE
from ...core.rendering.html import as_html
from ...core.rendering.text import percent_text
from ...core.table.columns import one_line
from .._common.controls import filled
from .._common.style import ACCENT, FAINT, PAD, draw_elided, faded, small, wrapped
from .pages import Page, Strip

NAME, SHARE, REMARK, STRIP = range(4)
_SHARE_WIDTH, _END_WIDTH, _MOST_WIDTHS = 12, 4, {NAME: 28, REMARK: 18}  # In line heights.


def _draw_share(painter: QPainter, rect: QRectF, share: float, color: QColor) -> None:
    """Draws a share as a bar. Only a share that can be trusted gets a colour."""
    number_width = painter.fontMetrics().horizontalAdvance("100.0% ")
    painter.setPen(color)
    painter.drawText(
        QRectF(rect.left(), rect.top(), number_width, rect.height()),
        Qt.AlignRight | Qt.AlignVCenter,
        percent_text(share),
    )
    track = QRectF(rect.left() + number_width + PAD, rect.center().y() - 5, rect.width() - number_width - PAD, 10)
    painter.fillRect(track, faded(color, 0.08))
    filled = track.adjusted(0, 0, -(1 - share) * track.width(), 0)
    painter.fillRect(filled, ACCENT if share >= STABLE else faded(color, 0.35))


def _draw_strip(painter: QPainter, rect: QRectF, strip: Strip, color: QColor) -> None:
    end_width = _END_WIDTH * painter.fontMetrics().height()
    axis = rect.adjusted(end_width, 0, -end_width, 0)
    base = rect.bottom() - 8
    painter.setFont(small(painter.font()))
    painter.setPen(faded(color, FAINT))
    for left, side, words in zip(
        (rect.left(), axis.right() + PAD), (Qt.AlignRight, Qt.AlignLeft), strip.ends, strict=True
    ):
        draw_elided(painter, QRectF(left, rect.top(), end_width - PAD, rect.height()), words, side | Qt.AlignVCenter)
    painter.fillRect(QRectF(axis.left(), base, axis.width(), 1), faded(color, 0.35))

    def x(place: float) -> float:
        return float(axis.left() + place * axis.width())

    if strip.stretch:
        painter.fillRect(QRectF(QPointF(x(strip.stretch[0]), base - 8), QPointF(x(strip.stretch[1]), base)), ACCENT)
    for place, share, matches in sorted(strip.ticks, key=lambda tick: tick[2]):
        height = 2 + share * (base - rect.top() - 4)
        painter.fillRect(QRectF(x(place) - 1.5, base - height, 3, height), ACCENT if matches else faded(color, 0.4))
    painter.setPen(Qt.NoPen)
    painter.setBrush(color)
    for place in strip.own:
        painter.drawPolygon(QPolygonF([QPointF(x(place) + dx, base + dy) for dx, dy in ((0, 1), (-4, 7), (4, 7))]))


class _Delegate(QStyledItemDelegate):
    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        line = self.parent().page.lines[index.row()]
        color = option.palette.color(QPalette.Text)
        rect = QRectF(option.rect).adjusted(PAD, 0, -PAD, 0)
        painter.save()
        painter.fillRect(QRectF(option.rect).adjusted(0, rect.height() - 1, 0, 0), faded(color, 0.1))
        painter.setRenderHint(QPainter.Antialiasing)
        if index.column() == SHARE and line.share is not None:
            _draw_share(painter, rect, line.share, color)
        elif index.column() == STRIP and line.strip:
            _draw_strip(painter, rect, line.strip, color)
        else:
            painter.setPen(color if index.column() == NAME else faded(color, FAINT))
            # The option's own font does not outlive this call, and `wrapped` keeps its arguments.
            lines = wrapped(index.data() or "", rect.width(), QFont(option.font))
            painter.drawText(rect, Qt.AlignVCenter, "\n".join(lines))
        painter.restore()


class PageView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.page: Page | None = None
        self.explanation = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.table = table = QTableWidget(0, STRIP + 1, showGrid=False, wordWrap=False, tabKeyNavigation=False)
        table.setItemDelegate(_Delegate(self))
        table.setEditTriggers(QTableWidget.NoEditTriggers)
        table.setSelectionMode(QTableWidget.NoSelection)
        table.verticalHeader().hide()
        table.horizontalHeader().setDefaultAlignment(Qt.AlignLeft | Qt.AlignVCenter)
        table.horizontalHeader().setStretchLastSection(True)
        table.horizontalHeader().setSectionsClickable(False)
        filled(QVBoxLayout(self), [table, self.explanation], [table])

    def show_page(self, page: Page) -> None:
        """Shows a page. It stays where it was scrolled to, as results come in."""
        self.page, table, metrics = page, self.table, self.fontMetrics()
        table.setRowCount(len(page.lines))
        table.setHorizontalHeaderLabels(page.headings)
        for row, line in enumerate(page.lines):
            for column, words in enumerate(
                (line.name, "" if line.share is None else percent_text(line.share), line.remark)
            ):
                item = QTableWidgetItem(one_line(words))
                item.setToolTip(f"<p>{as_html(words)}</p>" if words else "")
                table.setItem(row, column, item)
        for column, most in _MOST_WIDTHS.items():
            longest = max(
                map(metrics.horizontalAdvance, [page.headings[column], *(line[column] for line in page.lines)])
            )
            room = most * metrics.height() * (0.8 if page.headings[STRIP] else 1.15)
            table.setColumnWidth(column, min(longest + 4 * PAD, round(room)))
        for row in range(len(page.lines)):
            texts = ((table.item(row, column).text(), table.columnWidth(column) - 2 * PAD) for column in _MOST_WIDTHS)
            n_lines = max(len(wrapped(words, width, table.font())) for words, width in texts)
            table.setRowHeight(row, (max(n_lines, 1) + 1) * metrics.height())
        table.setColumnWidth(SHARE, _SHARE_WIDTH * metrics.height())
        for column, heading in enumerate(page.headings):
            table.setColumnHidden(column, not heading)
        table.viewport().update()
        self.explanation.setText(page.explanation)
