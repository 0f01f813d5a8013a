"""Qt's item model of the card. A `CardSheet` and a case go in, and whatever is typed into a cell is signalled."""

from __future__ import annotations

from typing import Any

from AnyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from AnyQt.QtCore import pyqtSignal as Signal

from ...core.showing import text
from ...core.showing.card_case import CaseScore
from ...core.showing.case import Case
from ...core.showing.html import as_html
from .._viewer.style import PAD
from .layout import LINE, TITLE, VALUE, CardSheet, SheetRow

_HEADING_TIPS = {
    VALUE: "Type the case's own value, or ? if it is missing.",
    LINE: "Tick the line that applies, with a click on its box or with Space. Select lines to send their rows on.",
}


class CardItems(QAbstractTableModel):
    typed = Signal(object, int, str)  # The `SheetRow`, the column and the words.

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.sheet: CardSheet | None = None
        self.case, self.is_editing = Case(), False
        self._score: CaseScore | None = None

    def set_sheet(self, sheet: CardSheet | None) -> None:
        self.beginResetModel()
        self.sheet, self._score = sheet, None
        self.endResetModel()

    def set_case(self, case: Case, score: CaseScore) -> None:
        self.case, self._score = case, score
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))

    def is_on(self, row: SheetRow) -> bool | None:
        """Whether the case is on a line. None if that is open."""
        return self._score.is_on[row.group_index][row.position] if self._score and row.group else None

    def rowCount(self, _parent: Any = None) -> int:
        return len(self.sheet.rows) if self.sheet else 0

    def columnCount(self, _parent: Any = None) -> int:
        return len(self.sheet.headings) if self.sheet else 0

    def headerData(self, section: int, orientation: Any, role: int = Qt.DisplayRole) -> Any:
        if self.sheet is None or orientation != Qt.Horizontal or section >= self.columnCount():
            return None
        if role == Qt.TextAlignmentRole:
            return Qt.AlignBottom | (Qt.AlignRight if section >= self.sheet.first_count else Qt.AlignLeft)
        heading = self.sheet.headings[section]
        if role == Qt.DisplayRole:  # Qt's own eliding would take a heading's two lines for one.
            metrics, room = self.parent().fontMetrics(), self.parent().columnWidth(section) - PAD
            if section == VALUE and metrics.horizontalAdvance(heading) > room:
                heading = heading.replace(" ", "\n")
            return "\n".join(metrics.elidedText(line, Qt.ElideRight, room) for line in heading.split("\n"))
        return f"<p>{as_html(_HEADING_TIPS.get(section, heading))}</p>" if role == Qt.ToolTipRole else None

    def flags(self, index: QModelIndex) -> Any:
        flags = Qt.ItemIsEnabled | Qt.ItemIsSelectable
        if self.sheet is None or not index.isValid():
            return flags
        row = self.sheet.rows[index.row()]
        takes_points = self.is_editing and row.group is not None and self.sheet.is_points(index.column())
        return flags | Qt.ItemIsEditable if takes_points or (index.column() == VALUE and row.column) else flags

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        if self.sheet is None or not index.isValid():
            return None
        row, column = self.sheet.rows[index.row()], index.column()
        if role == Qt.DisplayRole or role == Qt.EditRole:
            words = self._value_text(row) if column == VALUE else self.sheet.text(row, column)
            return words.replace(",", "") if role == Qt.EditRole and column != VALUE else words
        if role == Qt.CheckStateRole and column == LINE and row.group:  # For screen readers.
            return Qt.Checked if self.is_on(row) else Qt.Unchecked
        return self._tooltip(self.sheet, row, column) if role == Qt.ToolTipRole else None

    def setData(self, index: QModelIndex, words: Any, role: int = Qt.EditRole) -> bool:
        if self.sheet and role == Qt.EditRole and words != self.data(index, role):
            self.typed.emit(self.sheet.rows[index.row()], index.column(), words)
        return False  # The change comes back as another sheet or another case.

    def _value_text(self, row: SheetRow) -> str:
        if row.column is None or self.case.cell(row.column) is None:
            return ""
        return text.value_text(self.case.value_text(row.column))

    def _tooltip(self, sheet: CardSheet, row: SheetRow, column: int) -> str:
        words = row.name or sheet.text(row, TITLE)
        if column == VALUE and row.column:
            words = f"{row.column.name}: {self._value_text(row) or _HEADING_TIPS[VALUE]}"
        elif column >= sheet.first_count and row.group:
            words += f"\n{text.percent_text(sheet.share(row, column))} of the rows are on this line."
        return f'<p style="white-space:pre-wrap">{as_html(words)}</p>'
