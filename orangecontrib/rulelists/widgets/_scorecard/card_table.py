"""Shows the card's table, fitted to the window."""

from collections.abc import Collection
from functools import partial
from typing import Any

from AnyQt.QtCore import QModelIndex, QPoint, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QFontMetrics, QKeyEvent, QMouseEvent
from AnyQt.QtWidgets import QAbstractItemDelegate, QHeaderView, QLineEdit, QTableView, QWidget

from ...core.rendering.scorecard.card_grid import GridRow
from .._common.fitted_table import FittedTable
from .._common.style import PAD, bold
from .._common.typed_values import drop_down
from .card_items import FIRST_POINTS, LINE, TITLE, VALUE, CardItems, CountedGrid
from .card_painting import CardDelegate, name_pieces

# In line heights: the least and the most that each kind of column takes before spare room is shared out.
_TITLE_WIDTH = (4, 13)
_LINE_WIDTH = (7, 20)
_BAR_WIDTH = (0.8, 9)
_VALUE_WIDTH = (3.5, 5.5)
_LONGEST_WORD = 8  # In line heights. A name's word that is no longer than this is never cut.
# From how a box was closed, to the next box to fill in: Enter and Tab go down, and Shift+Tab goes up.
_STEPS = {
    QAbstractItemDelegate.SubmitModelCache: 1,
    QAbstractItemDelegate.EditNextItem: 1,
    QAbstractItemDelegate.EditPreviousItem: -1,
}


class CardTable(FittedTable):
    ticked = Signal(object)  # It carries the `GridRow`.
    value_chosen = Signal(object, object)  # It carries the `Column`, and a category or None.

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setAccessibleName("The card")
        self.items, self._delegate = CardItems(self), CardDelegate(self)
        self.shows_unmet_lines = False
        self.least_width = 0  # In a narrower table, some columns are out of sight.
        self.setModel(self.items)
        self.setItemDelegate(self._delegate)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.Fixed)
        header.setSectionsClickable(False)
        header.setHighlightSections(False)
        self.setEditTriggers(QTableView.EditKeyPressed | QTableView.AnyKeyPressed)
        self.clicked.connect(self._open_editor)
        self.items.dataChanged.connect(self.relayout)  # The case may be on a hidden line.

    @property
    def grid(self) -> CountedGrid | None:
        return self.items.grid

    @property
    def selected_lines(self) -> list[GridRow]:
        rows = sorted(index.row() for index in self.selectionModel().selectedRows())
        return [self.grid.rows[row] for row in rows if self.grid.rows[row].group] if self.grid else []

    def show_grid(self, grid: CountedGrid | None, selected: Collection[str]) -> None:
        """The keyboard, the scroll bar and any unfinished typing stay where they were."""
        box = self.indexWidget(self.currentIndex())
        typing = (self.grid.rows[self.currentIndex().row()], box.text()) if self.grid and box else None
        if box:
            self.closeEditor(box, QAbstractItemDelegate.NoHint)
        row = self.currentIndex().row()
        column = self.currentIndex().column()
        place = self.verticalScrollBar().value()
        with self.restoring():
            self.items.set_grid(grid)
        self.select_lines(selected)
        self.relayout()
        chosen = [index.row() for index in self.selectionModel().selectedRows()]
        row = chosen[0] if len(chosen) == 1 else min(row, self.items.rowCount() - 1)
        self.move_to(row, column)
        self.verticalScrollBar().setValue(place)
        if typing:
            self._go_on_typing(*typing, column)

    def _go_on_typing(self, row: GridRow, words: str, column: int) -> None:
        if self.go_to(row, column):
            self._open_editor(self.currentIndex())
            box = self.indexWidget(self.currentIndex())
            if isinstance(box, QLineEdit) and words != box.text():  # Untouched words stay selected.
                box.insert(words)

    def go_to(self, row: GridRow, column: int) -> bool:
        """Puts the keyboard on a cell, and selects nothing. False if the card no longer has that line."""
        for position, other in enumerate(self.grid.rows if self.grid else ()):
            if (other.column == row.column) if column == VALUE else (other.name == row.name):
                self.move_to(position, column)
                return True
        return False

    def _move_to_box(self) -> None:
        """From a cell that takes no typing, to its line's points while editing, or else to its group's value."""
        assert self.grid is not None
        index = self.currentIndex()
        if self.items.flags(index) & Qt.ItemIsEditable:
            return
        row = self.grid.rows[index.row()]
        if self.items.is_editing and row.group and index.column() >= LINE:
            self.move_to(index.row(), FIRST_POINTS)
        elif self.grid.rows[first := index.row() - row.position].column:
            self.move_to(first, VALUE)
        elif row.group is None and (boxes := self._value_rows()):  # The start is no line to be on.
            self.move_to(boxes[0], VALUE)

    def _value_rows(self) -> list[int]:
        return [position for position, row in enumerate(self.grid.rows if self.grid else ()) if row.column]

    def closeEditor(self, editor: QWidget, hint: Any) -> None:
        """Moves to the next box. A case is filled in like any form, from box to box."""
        index = self.currentIndex()
        step = _STEPS.get(hint)
        is_value = step and index.column() == VALUE and self.indexWidget(index) is editor
        super().closeEditor(editor, QAbstractItemDelegate.NoHint)
        if step and is_value:
            ahead = [row for row in self._value_rows()[::step] if (row - index.row()) * step > 0]
            if ahead:
                self.move_to(ahead[0], VALUE)

    def select_lines(self, names: Collection[str]) -> None:
        rows = self.grid.rows if self.grid else ()
        with self.restoring():
            self.select_rows(position for position, row in enumerate(rows) if row.group and row.name in names)

    def set_editing(self, is_editing: bool) -> None:
        self.items.is_editing = is_editing
        self.viewport().update()

    def _open_editor(self, index: QModelIndex) -> None:
        if self.items.flags(index) & Qt.ItemIsEditable:
            self.edit(index)

    def _is_case_at(self, point: QPoint) -> bool:
        """Whether a click there is about the case. If so, it is dealt with, and selects no line."""
        index = self.indexAt(point)
        if self.grid is None or not index.isValid():
            return False
        row = self.grid.rows[index.row()]
        from_left = point.x() - self.columnViewportPosition(LINE)
        is_tick = row.group is not None and 0 <= from_left < PAD + self._delegate.tick_width
        if not is_tick and not (index.column() == VALUE and row.column):
            return False
        self.move_to(index.row(), index.column())
        if is_tick:
            self.ticked.emit(row)
        elif not self._drop_down(index):
            self._open_editor(index)
        return True

    def _drop_down(self, index: QModelIndex) -> bool:
        """Offers the categories of a cell's column. False if it has none."""
        column = self.grid.rows[index.row()].column if self.grid else None
        if column is None or not column.values:
            return False
        drop_down(column, self.viewport(), self.visualRect(index), partial(self.value_chosen.emit, column))
        return True

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._press_was_for_case = event.button() == Qt.LeftButton and self._is_case_at(event.pos())
        if not self._press_was_for_case:
            super().mousePressEvent(event)

    mouseDoubleClickEvent = mousePressEvent  # Two quick clicks on a box are two ticks.
    _press_was_for_case = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not self._press_was_for_case:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._press_was_for_case:
            super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index = self.currentIndex()
        if self.grid is None or not index.isValid() or self.state() == QTableView.EditingState:
            super().keyPressEvent(event)
        elif event.key() == Qt.Key_Space:
            if self.grid.rows[index.row()].group:
                self.ticked.emit(self.grid.rows[index.row()])
        elif event.key() in (Qt.Key_Return, Qt.Key_Enter):
            self._move_to_box()
            self._open_editor(self.currentIndex())
        elif event.key() == Qt.Key_Down and event.modifiers() & Qt.AltModifier:
            self._move_to_box()
            self._drop_down(self.currentIndex())
        elif event.key() == Qt.Key_Escape and self.selectionModel().hasSelection():
            self.clearSelection()
        else:
            if event.text() and event.text().isprintable() and not event.modifiers() & Qt.ControlModifier:
                self._move_to_box()
            super().keyPressEvent(event)

    def relayout(self) -> None:
        """Hides the lines that no row is on, and fits the columns to the window.

        In a narrow window the bars shrink first, then the lines, the columns' names and the boxes.
        """
        if (grid := self.grid) is None:
            return
        selected = self.selected_lines
        for position, row in enumerate(grid.rows):
            is_wanted = self.shows_unmet_lines or self.items.is_on(row) or row in selected
            self.setRowHidden(position, grid.is_unmet(row) and not is_wanted)
        shown = [row for position, row in enumerate(grid.rows) if not self.isRowHidden(position)]
        metrics = self.fontMetrics()
        strong = QFontMetrics(bold(self.font()))
        unit = metrics.height()
        n_points = grid.first_count - FIRST_POINTS

        def widest(font: QFontMetrics, *columns: int) -> int:
            return max((font.horizontalAdvance(grid.text(r, c)) for r in grid.rows for c in columns), default=0) + 2

        number = self._delegate.number_width = max(widest(strong, *range(FIRST_POINTS, grid.first_count)), unit)
        labels = [line for row in shown for line in self._delegate.label_lines(row, 10**6)]
        label = max(map(metrics.horizontalAdvance, labels), default=0) + self._delegate.tick_width + 4
        widths = {TITLE: widest(strong, TITLE), LINE: label}
        least = dict(widths)
        least[VALUE], widths[VALUE] = (width * unit - 2 * PAD for width in _VALUE_WIDTH)
        usual_value_width = widths[VALUE]
        categories = (value for column in grid.card.columns for value in column.values)
        longest_value = max(map(metrics.horizontalAdvance, categories), default=0) + 2 * PAD
        widths[VALUE] = max(usual_value_width, min(longest_value, _LONGEST_WORD * unit))
        for column, (low, high) in ((TITLE, _TITLE_WIDTH), (LINE, _LINE_WIDTH)):
            least[column] = low * unit
            widths[column] = min(max(widths[column], low * unit), high * unit)
        pieces = [piece for row in grid.rows for piece in name_pieces(row.title)]
        word = max(map(strong.horizontalAdvance, pieces), default=0) + 2
        least[TITLE] = max(least[TITLE], min(word, _LONGEST_WORD * unit))
        longest_word = max(map(metrics.horizontalAdvance, " ".join(labels).split()), default=0)
        least[LINE] = max(least[LINE], min(longest_word, _LONGEST_WORD * unit) + self._delegate.tick_width + 4)
        least[LINE] = min(least[LINE], label)
        for column in range(FIRST_POINTS, len(grid.headings)):
            heading = max(map(metrics.horizontalAdvance, grid.headings[column].split("\n")))
            if grid.is_points(column):
                whole = min(heading, _LONGEST_WORD * unit) + 2 - PAD
                least[column], widths[column] = (max(number + bar * unit, whole) for bar in _BAR_WIDTH)
            else:
                least[column] = widths[column] = max(widest(metrics, column), heading)
        self.least_width = round(sum(least.values())) + 2 * PAD * len(least) + self.width() - self.viewport().width()
        spare = self.viewport().width() - sum(widths.values()) - 2 * PAD * len(widths)
        bars = list(range(FIRST_POINTS, grid.first_count))
        halfway = {column: (least[column] + widths[column]) / 2 for column in widths}
        halfway[VALUE] = usual_value_width  # A value cannot run on to another line.
        for floor in (halfway, least):
            for columns in (bars, [LINE], [TITLE], [VALUE]):
                slack = {column: max(widths[column] - floor[column], 0) for column in columns}
                given = min(max(-spare, 0), all_slack := sum(slack.values()))
                widths |= {column: widths[column] - given * slack[column] / (all_slack or 1) for column in columns}
                spare += given
        widths |= {column: widths[column] + max(spare, 0) / n_points for column in bars}
        for column, width in widths.items():
            self.setColumnWidth(column, int(width) + 2 * PAD)
        self._delegate.points_width = min(map(self.columnWidth, bars)) - 2 * PAD
        for position in range(len(grid.rows)):
            self.setRowHeight(position, self._delegate.n_text_lines(position) * unit + 5)
        self.updateGeometries()

    on_width_changed = relayout
