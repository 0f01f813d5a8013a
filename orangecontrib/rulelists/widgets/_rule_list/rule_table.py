"""Shows the table of rules, fitted to the window."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from AnyQt.QtCore import QAbstractTableModel, QModelIndex, QRect, QRectF, QSize, QSortFilterProxyModel, Qt, QTimer
from AnyQt.QtGui import QPainter, QPalette
from AnyQt.QtWidgets import QHeaderView

from ...core.rendering.html import as_html
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.rule_list.list_printout import tooltip_html
from ...core.rendering.rule_list.rule_figures import Field
from .._common.controls import adds_to_selection
from .._common.fitted_table import FittedTable
from .._common.style import PAD
from . import bars
from .rule_painting import RuleDelegate, RulePainter

# In a narrow window these columns shrink in turn, down to so many line heights. Then flow and bars are hidden.
_LEAST_WIDTHS = {Field.BAR: 6, Field.FLOW: 3, Field.RULE: 15, Field.OUTCOME: 12, Field.PREDICTION: 12}
SORT_ROLE = Qt.UserRole + 1


class _Header(QHeaderView):
    """Draws the headings, and the axis that the rules' bars share."""

    def __init__(self, view: RuleTable) -> None:
        super().__init__(Qt.Horizontal, view, highlightSections=False)
        self._view = view
        self.setSectionsClickable(True)
        self.setSectionResizeMode(QHeaderView.Fixed)
        self.setMinimumSectionSize(8)

    def sizeHint(self) -> QSize:
        lines = bars.bars_of(self._view.grid).n_heading_lines if self._view.grid else 2
        return QSize(super().sizeHint().width(), lines * self.fontMetrics().height() + PAD + 2)

    def paintSection(self, painter: QPainter, rect: QRect, section: int) -> None:
        painter.save()
        super().paintSection(painter, rect, section)
        painter.restore()
        if section == Field.BAR and self._view.grid:
            painter.save()
            painter.setFont(self.font())
            text_color = self.palette().color(QPalette.ButtonText)
            bars.draw_axis(painter, QRectF(rect).adjusted(PAD, 3, -PAD, -1), self._view.grid, text_color)
            painter.restore()


class RuleTable(FittedTable):
    """Shows a `ListGrid`. `selection` holds rule indices, whatever the sorting or the filter."""

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.compact = False
        self.selection: list[int] = []
        self._widths: dict[Field, int] = {}
        self._source = GridModel(self)
        self.setModel(RuleFilter(self._source))
        self.setItemDelegate(RuleDelegate(self))
        self.setHorizontalHeader(_Header(self))
        self.setSortingEnabled(True)
        self.restore_order()
        self._relayout_soon = QTimer(self, singleShot=True, interval=0, timeout=self.relayout)
        self.horizontalHeader().sortIndicatorChanged.connect(self.relayout)

    @property
    def grid(self) -> ListGrid | None:
        return self._source.grid

    @property
    def rule_painter(self) -> RulePainter:
        return RulePainter(self.font(), self.compact)

    @property
    def order(self) -> list[int]:
        """The rules on show, from the top."""
        proxy = self.model()
        return [proxy.mapToSource(proxy.index(row, 0)).row() for row in range(proxy.rowCount())]

    def show_grid(self, grid: ListGrid | None, selection: Iterable[int] = ()) -> None:
        self.selection = sorted(selection)
        with self._keeping_selection():
            self._source.set_grid(grid)
            self._widths = (
                {field: self.rule_painter.natural_width(grid, field) for field in grid.fields} if grid else {}
            )
            if self.horizontalHeader().sortIndicatorSection() not in self._widths:
                self.restore_order()
        if grid and grid.matched_rule is not None:
            self.scrollTo(self.model().index(self.order.index(grid.matched_rule), 0))

    def set_filter(self, words: str) -> None:
        with self._keeping_selection():
            self.model().set_words(words)

    def restore_order(self) -> None:
        self.sortByColumn(Field.NUMBER, Qt.AscendingOrder)

    @contextmanager
    def _keeping_selection(self) -> Iterator[None]:
        self.setAutoScroll(False)
        try:
            with self.restoring():
                yield
                chosen = set(self.selection)
                rows = [row for row, rule in enumerate(self.order) if rule in chosen]
                self.select_rows(rows)
                if rows:  # The arrow keys should start from the selection.
                    self.move_to(rows[0], 0)
        finally:
            self.setAutoScroll(True)
        self.relayout()

    def on_selection_edited(self) -> None:
        order = self.order
        ranges = self.selectionModel().selection()
        shown = {order[row] for part in ranges for row in range(part.top(), part.bottom() + 1)}
        hidden_by_filter = set(self.selection) - set(order)
        self.selection = sorted(shown | hidden_by_filter if adds_to_selection() else shown)
        super().on_selection_edited()

    def relayout(self) -> None:
        """Fits the columns to the window. In a narrow one, the conditions wrap."""
        widths = dict(self._widths)
        room = self.viewport().width()
        order = self.order
        self._source.set_order(order)
        if order != list(range(self._source.rowCount())):
            widths.pop(Field.FLOW, None)  # It is one picture, which holds only for the whole list in its order.
        unit = self.fontMetrics().height()
        least = {field: min(width, _LEAST_WIDTHS.get(field, width) * unit) for field, width in widths.items()}
        spare = self.grid.figures.spare_fields if self.grid else []
        for fields in ([Field.FLOW], [Field.BAR], spare):  # Drawings are hidden before any number is.
            if sum(least[name] for name in widths) > room:
                widths = {name: width for name, width in widths.items() if name not in fields}
        for field in Field:
            self.setColumnHidden(field, field not in widths)
        if not self.grid:
            return
        for field in filter(widths.__contains__, _LEAST_WIDTHS):
            excess = max(sum(widths.values()) - room, 0)
            widths[field] = max(least[field], widths[field] - excess)
        # Spare room never comes between the conditions and THEN.
        widths[Field.BAR if Field.BAR in widths else max(widths)] += max(room - sum(widths.values()), 0)
        for field, width in widths.items():
            self.setColumnWidth(field, width)
        for row, rule in enumerate(order):
            self.setRowHeight(row, self.rule_painter.row_height(self.grid, rule, widths[Field.RULE]))
        self.updateGeometries()
        self.viewport().update()

    def viewportSizeHint(self) -> QSize:
        """The size at which nothing wraps or scrolls."""
        if self.grid is None:
            return QSize()
        rows = range(len(self.grid))
        heights = (self.rule_painter.row_height(self.grid, row, self._widths[Field.RULE]) for row in rows)
        return QSize(sum(self._widths.values()), sum(heights) + self.horizontalHeader().sizeHint().height())

    def on_width_changed(self) -> None:
        self._relayout_soon.start()


class GridModel(QAbstractTableModel):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.grid: ListGrid | None = None

    def set_grid(self, grid: ListGrid | None) -> None:
        self.beginResetModel()
        self.grid = grid
        self.endResetModel()

    def set_order(self, order: Sequence[int]) -> None:
        """No sort key depends on the order, so a view need only repaint."""
        if self.grid:
            self.grid = self.grid.in_order(order)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.grid) if self.grid and not (parent and parent.isValid()) else 0

    def columnCount(self, _parent: QModelIndex | None = None) -> int:
        return len(Field)

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        if not self.grid or not index.isValid() or index.column() not in self.grid.columns:
            return None
        if role == Qt.ToolTipRole:
            return tooltip_html(self.grid, index.row())
        cell = self.grid.cell(index.row(), index.column())
        if role == SORT_ROLE:
            return -np.inf if cell.key is None else float(cell.key)
        return str(cell) if role == Qt.DisplayRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.DisplayRole) -> Any:
        if not self.grid or orientation != Qt.Horizontal or section not in self.grid.columns:
            return None
        heading, meaning, _ = self.grid.columns[Field(section)]
        return {Qt.DisplayRole: heading, Qt.ToolTipRole: f"<p>{as_html(meaning)}</p>"}.get(role)


class RuleFilter(QSortFilterProxyModel):
    """Keeps the rules that mention some words, and always the default rule. A column's whole name means only it."""

    def __init__(self, source: GridModel) -> None:
        super().__init__(source, sortRole=SORT_ROLE)
        self._words = ""
        self.setSourceModel(source)

    def set_words(self, words: str) -> None:
        self._words = words
        self.invalidate()

    def filterAcceptsRow(self, row: int, _parent: QModelIndex) -> bool:
        grid = self.sourceModel().grid
        words = self._words.strip().casefold()
        if not words or row in (len(grid) - 1, grid.matched_rule):
            return True
        rule = grid.rules.rules[row]
        if any(column.name == self._words for column in grid.rules.columns):
            return any(condition.column.name == self._words for condition in rule.conditions)
        mentions = [*(condition.text for condition in rule.conditions), grid.figures.value(row)]
        return any(words in mention.casefold() for mention in mentions)
