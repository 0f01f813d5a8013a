"""Measures and paints the cells of the card's table from its `CountedGrid`. All text is drawn as plain text."""

import re
from typing import Any

from AnyQt.QtCore import QModelIndex, QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFontMetrics, QPainter, QPalette, QPen, QPolygonF
from AnyQt.QtWidgets import QLineEdit, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from ...core.model.card_lines import condition_texts
from ...core.rendering.scorecard.card_grid import GridRow
from ...core.table.columns import one_line
from .._common.style import ACCENT, CASE_TINT, FAINT, PAD, bold, draw_elided, faded, wrapped
from .._common.typed_values import value_completer
from .card_items import LINE, TITLE, VALUE, CountedGrid

_MOST_LABEL_LINES = 8
_NEGATIVE = QColor(214, 110, 60)


def name_pieces(name: str) -> list[str]:
    """A column's name, cut wherever it may run on to another line."""
    return re.split(r"(?<=[._ ])|(?<=[a-z])(?=[A-Z])", one_line(name))


def draw_tick_box(painter: QPainter, box: QRectF, is_ticked: bool, color: QColor) -> None:
    painter.setPen(QPen(color, 1))
    painter.setBrush(color if is_ticked else Qt.NoBrush)
    painter.drawRoundedRect(box, 2, 2)
    if is_ticked:
        corners = ((0.22, 0.52), (0.43, 0.74), (0.8, 0.28))
        painter.setPen(QPen(QColor(Qt.white), 1.8))
        painter.drawPolyline(QPolygonF([box.topLeft() + QPointF(x, y) * box.width() for x, y in corners]))


class CardDelegate(QStyledItemDelegate):
    def __init__(self, view: Any) -> None:
        super().__init__(view)
        self._view = view
        self.number_width = 0  # Of the widest points, so that all bars start in line.
        self.points_width = 0  # Of the narrowest column of points, so that all bars have one scale.

    @property
    def tick_width(self) -> int:
        return int(self._view.fontMetrics().height() + PAD)

    def label_lines(self, row: GridRow, column_width: int) -> list[str]:
        """Wraps a line's label. Each condition of a combination begins a new line."""
        parts = [row.label]
        if row.is_pair:
            parts = [f"{'AND ' if k else ''}{words}" for k, words in enumerate(condition_texts(row.line.conditions))]
            parts[-1] += row.label.removeprefix(row.line.label)
        room = column_width - 2 * PAD - self.tick_width
        lines = [line for part in parts for line in wrapped(one_line(part), room, self._view.font())]
        return [*lines[: _MOST_LABEL_LINES - 1], *filter(None, ["".join(lines[_MOST_LABEL_LINES - 1 :])])]

    def n_text_lines(self, position: int) -> int:
        return len(self.label_lines(self._view.grid.rows[position], self._view.columnWidth(LINE)))

    def _title_part(self, position: int, width: float) -> str:
        """A long name runs on beside the group's next lines."""
        row = self._view.grid.rows[position]
        if row.group is None or row.is_pair:
            return str(row.title)
        breakable = "\N{ZERO WIDTH SPACE}".join(name_pieces(row.group.title))
        lines = wrapped(breakable, width, bold(self._view.font()))[row.position :]
        is_last = row.position == len(row.group.lines) - 1 or self._view.isRowHidden(position + 1)
        return "".join(lines if is_last else lines[:1]).rstrip()

    def createEditor(self, parent: QWidget, _option: Any, index: QModelIndex) -> QWidget:
        editor = QLineEdit(parent)
        column = self._view.grid.rows[index.row()].column
        if index.column() == VALUE:
            editor.setCompleter(value_completer(column, editor))
        return editor

    def setEditorData(self, editor: QLineEdit, index: QModelIndex) -> None:
        if not editor.isModified():  # Qt calls this again whenever the case is shown.
            super().setEditorData(editor, index)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        grid = self._view.grid
        items = index.model()
        column = index.column()
        row = grid.rows[index.row()]
        rect = QRectF(option.rect)
        color = option.palette.color(QPalette.Text)
        highlight = option.palette.color(QPalette.Active, QPalette.Highlight)
        is_on = items.is_on(row)
        painter.save()
        painter.setClipRect(rect)
        painter.fillRect(rect, option.palette.color(QPalette.Base))
        if is_on and column >= LINE:
            painter.fillRect(rect, faded(CASE_TINT, 0.18))
        if option.state & QStyle.State_Selected and column >= LINE:
            painter.fillRect(rect, faded(highlight, 0.22))
            if column == LINE:
                painter.fillRect(QRectF(rect.left(), rect.top(), 3, rect.height()), highlight)
        if row.title and index.row():
            painter.fillRect(QRectF(rect.left(), rect.top(), rect.width(), 1), faded(color, 0.18))
        if option.state & QStyle.State_HasFocus:
            painter.setPen(QPen(highlight, 1, Qt.DotLine))
            painter.drawRect(rect.adjusted(0, 0, -1, -1))
        painter.setRenderHint(QPainter.Antialiasing)
        font = self._view.font()
        painter.setFont(bold(font) if column == TITLE and not row.is_pair else font)
        inner = rect.adjusted(PAD, 1, -PAD, 0)
        words = index.data()
        if items.flags(index) & Qt.ItemIsEditable:
            width = inner.width() if column == VALUE else self.number_width
            height = painter.fontMetrics().height()
            painter.setPen(faded(color, 0.25))
            painter.drawRoundedRect(
                QRectF(inner.left() - 3.5, inner.center().y() - height / 2, width + 7, height), 2, 2
            )
        is_faint = grid.cell(row, column).is_faint if column >= grid.first_count else row.is_pair and not column
        painter.setPen(faded(color, FAINT) if is_faint else color)
        if column == VALUE and row.column and row.column.values:
            painter.drawText(inner, Qt.AlignVCenter | Qt.AlignRight, "▾")
            inner.adjust(0, 0, -PAD - 2, 0)
        if column == LINE:
            self._draw_line(painter, inner, row, is_on, color)
        elif grid.is_points(column):
            self._draw_points(painter, inner, grid, row, column, color)
        else:
            words = self._title_part(index.row(), inner.width()) if column == TITLE else words
            side = Qt.AlignRight if column >= grid.first_count else Qt.AlignLeft
            draw_elided(painter, inner, words, Qt.AlignVCenter | side, Qt.ElideMiddle)
        painter.restore()

    def _draw_line(self, painter: QPainter, rect: QRectF, row: GridRow, is_on: bool | None, color: QColor) -> None:
        height = painter.fontMetrics().height()
        if row.group:
            side = height - 4
            box = QRectF(int(rect.left()) + 0.5, int(rect.center().y() - side / 2) + 0.5, side, side)
            draw_tick_box(painter, box, bool(is_on), ACCENT if is_on else faded(color, 0.6 if is_on is None else 0.25))
            if is_on is False and row.is_pair:  # It has no other line that could show that it was answered.
                painter.setPen(faded(color, FAINT))
                painter.drawLine(QPointF(box.left() + 3, box.center().y()), QPointF(box.right() - 3, box.center().y()))
        painter.setPen(color if row.group and is_on is not False else faded(color, FAINT))
        lines = self.label_lines(row, int(rect.width()) + 2 * PAD)
        top = rect.center().y() - height * len(lines) / 2
        for place, line in enumerate(lines):
            room = QRectF(rect.left() + self.tick_width, top + place * height, rect.width() - self.tick_width, height)
            draw_elided(painter, room, line.rstrip(), Qt.AlignVCenter, Qt.ElideMiddle)

    def _draw_points(
        self, painter: QPainter, rect: QRectF, grid: CountedGrid, row: GridRow, column: int, color: QColor
    ) -> None:
        points = grid.points(row, column) if row.group else None
        painter.setFont(painter.font() if points == 0 else bold(painter.font()))
        painter.setPen(faded(color, FAINT) if points == 0 else color)
        number = QRectF(rect.left(), rect.top(), self.number_width, rect.height())
        painter.drawText(number, Qt.AlignVCenter | Qt.AlignRight, grid.text(row, column))
        room = rect.adjusted(self.number_width + PAD + 2, 0, self.points_width - rect.width(), 0)
        if points is None or room.width() < PAD or grid.highest == grid.lowest:
            return
        unit = room.width() / (grid.highest - grid.lowest)
        zero = room.left() - grid.lowest * unit
        thickness = QFontMetrics(painter.font()).height() * 0.62
        if grid.lowest < 0:
            painter.fillRect(QRectF(zero - 0.5, rect.top() - 1, 1, rect.height() + 1), faded(color, 0.2))
        fill = _NEGATIVE if points < 0 else ACCENT
        fill = fill if grid.card.has_one_total else QColor(grid.colors[grid.label_at(column)])
        painter.fillRect(QRectF(zero, rect.center().y() - thickness / 2, points * unit, thickness).normalized(), fill)
