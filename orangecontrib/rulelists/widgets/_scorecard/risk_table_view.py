"""Shows a card's risks by total and time."""

from AnyQt.QtCore import QItemSelection, QItemSelectionModel, Qt, Signal
from AnyQt.QtGui import QBrush, QKeyEvent, QResizeEvent
from AnyQt.QtWidgets import (
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
)

from ...core.rendering.scorecard.risk_table import RiskTable
from .._common.style import CASE_TINT, CUTOFF_COLOR, PAD, bold, faded
from .curve_plot import Stretch


class RiskTableView(QTableWidget):
    """The case's totals are yellow, and those that a cut-off flags are purple."""

    totals_selected = Signal(object)  # It carries the lowest and the highest, or None.

    def __init__(self) -> None:
        super().__init__(
            showGrid=False, wordWrap=False, tabKeyNavigation=False, accessibleName="Risks by total and time"
        )
        self.table: RiskTable | None = None
        self._is_updating = False
        self.setEditTriggers(self.NoEditTriggers)
        self.setSelectionBehavior(self.SelectRows)
        self.setSelectionMode(self.ContiguousSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.Fixed)
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.Fixed)
        self.horizontalHeader().setSectionsClickable(False)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignRight | Qt.AlignBottom)
        self.itemSelectionChanged.connect(self._on_selected)

    def show_table(self, table: RiskTable | None) -> None:
        self.table = table
        self._is_updating = True
        self.setRowCount(len(table.risks) if table else 0)
        self.setColumnCount(len(table.columns) if table else 0)
        if table:
            self.setHorizontalHeaderLabels(table.headings)
            for column, cells in enumerate(table.columns.values()):
                for row, words in enumerate(cells):
                    item = QTableWidgetItem(words)
                    item.setTextAlignment(Qt.AlignRight | Qt.AlignVCenter)
                    item.setFont(bold(self.font()) if column in (0, table.main_column) else self.font())
                    self.setItem(row, column, item)
        self._is_updating = False
        self._fit_columns()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def _fit_columns(self) -> None:
        """Shares out the width. If the risks need the room, the counts of rows are hidden, and then the intervals."""
        if self.table is None:
            return
        widths = [self.fontMetrics().size(0, heading).width() + 2 * PAD for heading in self.table.headings]
        for column, width in enumerate(widths):
            self.showColumn(column)
            widths[column] = max(width, self.sizeHintForColumn(column) + 2)
        room = self.viewport().width()
        shown = set(range(len(widths)))
        for dispensable in (range(self.table.first_count, len(widths)), [self.table.main_column + 1]):
            if sum(widths[column] for column in shown) > room:
                shown -= set(dispensable)
        spare = max(room - sum(widths[column] for column in shown), 0) // len(shown)
        for column, width in enumerate(widths):
            self.setColumnWidth(column, width + spare)
            self.setColumnHidden(column, column not in shown)

    def _rows_of(self, totals: Stretch) -> range:
        if self.table is None or totals is None:
            return range(0)
        first, last = self.table.row_of(totals).tolist()
        return range(first, last + 1)

    def show_case(self, totals: Stretch) -> None:
        """Marks the case once it has one total."""
        own = self._rows_of(totals if totals and totals[0] == totals[1] else None)
        for row, is_flagged in enumerate(self.table.is_flagged if self.table else ()):
            tint = QBrush(faded(CUTOFF_COLOR, 0.1)) if is_flagged else QBrush()
            for column in range(self.columnCount()):
                self.item(row, column).setBackground(faded(CASE_TINT, 0.45) if row in own else tint)
                self.item(row, column).setToolTip("The cut-off flags this total." if is_flagged else "")
        if own:
            self.scrollToItem(self.item(own[0], 0))

    def show_selection(self, totals: Stretch) -> None:
        rows = self._rows_of(totals)
        selection = QItemSelection()
        if rows:
            selection.select(self.model().index(rows[0], 0), self.model().index(rows[-1], self.columnCount() - 1))
        if list(rows) != self._selected_rows:  # Otherwise a drag would lose its anchor.
            self._is_updating = True
            self.selectionModel().select(selection, QItemSelectionModel.ClearAndSelect)
            self._is_updating = False

    @property
    def _selected_rows(self) -> list[int]:
        return sorted({index.row() for index in self.selectedIndexes()})

    def _on_selected(self) -> None:
        if self.table and not self._is_updating:
            rows = self._selected_rows
            self.totals_selected.emit(self.table.totals_of(rows[0], rows[-1]) if rows else None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key_Escape and self._selected_rows:
            self.clearSelection()
        else:
            super().keyPressEvent(event)
