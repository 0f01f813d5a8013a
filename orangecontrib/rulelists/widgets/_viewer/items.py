"""A `Sheet` goes in, and Qt's table model comes out, with a proxy that sorts and filters it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from AnyQt.QtCore import QAbstractTableModel, QModelIndex, QSortFilterProxyModel, Qt

from ...core.showing import text
from ...core.showing.html import as_html, tooltip_html
from ...core.showing.sheet import Field, Sheet

SORT_ROLE = Qt.UserRole + 1


class SheetModel(QAbstractTableModel):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.sheet: Sheet | None = None

    def set_sheet(self, sheet: Sheet | None) -> None:
        self.beginResetModel()
        self.sheet = sheet
        self.endResetModel()

    def set_order(self, order: Sequence[int]) -> None:
        """No sort key depends on the order, so a view need only repaint."""
        if self.sheet:
            self.sheet = self.sheet.in_order(order)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.sheet) if self.sheet and not (parent and parent.isValid()) else 0

    def columnCount(self, _parent: QModelIndex | None = None) -> int:
        return len(Field)

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        if not self.sheet or not index.isValid() or index.column() not in self.sheet.columns:
            return None
        if role == Qt.ToolTipRole:
            return tooltip_html(self.sheet, index.row())
        cell = self.sheet.cell(index.row(), index.column())
        if role == SORT_ROLE:
            return -np.inf if cell.key is None else float(cell.key)
        return str(cell) if role == Qt.DisplayRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.DisplayRole) -> Any:
        if not self.sheet or orientation != Qt.Horizontal or section not in self.sheet.columns:
            return None
        heading, meaning, _ = self.sheet.columns[Field(section)]
        return {Qt.DisplayRole: heading, Qt.ToolTipRole: f"<p>{as_html(meaning)}</p>"}.get(role)


class RuleFilter(QSortFilterProxyModel):
    """Keeps the rules that mention some words, and always the default rule. A column's whole name means only it."""

    def __init__(self, source: SheetModel) -> None:
        super().__init__(source, sortRole=SORT_ROLE)
        self._words = ""
        self.setSourceModel(source)

    def set_words(self, words: str) -> None:
        self._words = words
        self.invalidate()

    def filterAcceptsRow(self, row: int, _parent: QModelIndex) -> bool:
        sheet, words = self.sourceModel().sheet, self._words.strip().casefold()
        if not words or row in (len(sheet) - 1, sheet.matched_rule):
            return True
        rule = sheet.rules.rules[row]
        if any(column.name == self._words for column in sheet.rules.columns):
            return any(condition.column.name == self._words for condition in rule.conditions)
        mentions = [*(condition.text for condition in rule.conditions), text.outcome_text(sheet.rules, row)]
        return any(words in mention.casefold() for mention in mentions)
