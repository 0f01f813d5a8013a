"""Defines the base of the list's and the card's tables, which fit their columns to the window."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from AnyQt.QtCore import QItemSelection, QItemSelectionModel, Signal
from AnyQt.QtGui import QResizeEvent
from AnyQt.QtWidgets import QTableView, QWidget


class FittedTable(QTableView):
    selection_edited = Signal()  # Only the user's changes are signalled.

    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent, showGrid=False, wordWrap=False, tabKeyNavigation=False)
        self._is_restoring = False
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(8)
        self.horizontalHeader().setMinimumSectionSize(8)  # On Windows, the default is wider than a narrow column.
        self.setSelectionBehavior(QTableView.SelectRows)
        self.setSelectionMode(QTableView.ExtendedSelection)
        self.setVerticalScrollMode(QTableView.ScrollPerPixel)
        self.setHorizontalScrollMode(QTableView.ScrollPerPixel)

    def on_width_changed(self) -> None:
        raise NotImplementedError

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.on_width_changed()

    @contextmanager
    def restoring(self) -> Iterator[None]:
        """Meanwhile, a change of the selection is not the user's."""
        self._is_restoring = True
        try:
            yield
        finally:
            self._is_restoring = False

    def selectionChanged(self, selected: QItemSelection, deselected: QItemSelection) -> None:
        super().selectionChanged(selected, deselected)
        if not self._is_restoring:
            self.on_selection_edited()

    def on_selection_edited(self) -> None:
        self.selection_edited.emit()

    def select_rows(self, rows: Iterable[int]) -> None:
        model = self.model()
        ranges = QItemSelection()
        for row in rows:
            ranges.select(model.index(row, 0), model.index(row, model.columnCount() - 1))
        self.selectionModel().select(ranges, QItemSelectionModel.ClearAndSelect)

    def move_to(self, row: int, column: int) -> None:
        """Puts the keyboard on a cell, and selects nothing."""
        self.selectionModel().setCurrentIndex(self.model().index(row, column), QItemSelectionModel.NoUpdate)
