"""Presents a card's grid as Qt's item model, and reads the ticks and points that are typed into it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from AnyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from AnyQt.QtCore import pyqtSignal as Signal

from ...core.evaluation.card_case import CaseTotals, case_totals
from ...core.evaluation.case import Case
from ...core.evaluation.scored_rows import CardRows
from ...core.model.card_lines import unmet_conditions
from ...core.rendering import text
from ...core.rendering.html import as_html
from ...core.rendering.scorecard.card_grid import CardGrid, GridRow
from ...core.rendering.scorecard.line_columns import LineCell, LineColumns, ShownRates
from ...core.rendering.text import shortened
from ...core.scorecard import Scorecard
from ...core.table.columns import Column, one_line
from .._common.style import PAD
from .._common.typed_values import typed_number

TITLE, VALUE, LINE, FIRST_POINTS = range(4)  # The table's columns. After the points come the `LineColumns`.
_HEADING_TIPS = {
    VALUE: "Choose or type the case's own value, or ? if it is missing.",
    LINE: "Tick the line that applies, with a click on its box or with Space. Select lines to send their rows on.",
}
_POINTS = Column("points", "numeric")


class CountedGrid:
    def __init__(
        self, card: Scorecard, counted: Mapping[str, CardRows], colors: Sequence[str], rates: ShownRates | None = None
    ) -> None:
        """`counted` holds each set of rows by its name, and `colors` the colour of each class."""
        self.card = card
        self.colors = colors
        self.columns = LineColumns(card, counted, rates)
        self._grid = grid = CardGrid(card, with_unmet=True)
        self.headings = ["Column", "This case", "Line"]
        self.headings += [one_line(name).replace(" ", "\n", 1) for name in grid.point_headings]
        self.first_count = len(self.headings)
        self.headings += self.columns.headings
        with_ladders = {row.column for row in grid.lines}
        only_in_pairs = [column for column in card.columns if column not in with_ladders]
        self.rows = [
            *(row._replace(label="every case") for row in grid.start),
            *(row for row in grid.lines if not row.is_pair),
            *(GridRow(column.name, "only in combinations", column=column) for column in only_in_pairs),
            *(row for row in grid.lines if row.is_pair),
        ]
        self._cells = {row.place: self.columns.cells(row) for row in self.rows}
        unmet = unmet_conditions(card)
        self._unmet = [row for row in grid.lines if row.line.conditions in unmet]
        points = [0, *(number for row in grid.lines for number in row.points)]
        self.lowest = min(points)
        self.highest = max(points)

    def is_unmet(self, row: GridRow) -> bool:
        """Whether it is a line for missing values that no counted row is on."""
        return row in self._unmet and not self.columns.has_rows(row)

    def is_points(self, column: int) -> bool:
        return FIRST_POINTS <= column < self.first_count

    def label_at(self, column: int) -> int:
        """The class whose points a column holds."""
        return int(self._grid.labels[column - FIRST_POINTS])

    def points(self, row: GridRow, column: int) -> float:
        return row.points[column - FIRST_POINTS]

    def cell(self, row: GridRow, column: int) -> LineCell:
        """For a column after the points."""
        return self._cells[row.place][column - self.first_count]

    def text(self, row: GridRow, column: int) -> str:
        """The case's values are not the grid's to know."""
        if column < FIRST_POINTS:
            return (row.title, "", row.label)[column]
        if self.is_points(column):
            return self._grid.point_texts(row)[column - FIRST_POINTS] if row.points else ""
        return self.cell(row, column).text


class CardItems(QAbstractTableModel):
    typed = Signal(object, int, str)  # The `GridRow`, the column and the words.

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.grid: CountedGrid | None = None
        self.case = Case()
        self.is_editing = False
        self._score: CaseTotals | None = None

    def set_grid(self, grid: CountedGrid | None) -> None:
        self.beginResetModel()
        self.grid = grid
        self._score = None
        self.endResetModel()

    def set_case(self, case: Case, score: CaseTotals) -> None:
        self.case = case
        self._score = score
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))

    def is_on(self, row: GridRow) -> bool | None:
        """Whether the case is on a line. None if that is open."""
        return self._score.is_on[row.group_index][row.position] if self._score and row.group else None

    def rowCount(self, _parent: Any = None) -> int:
        return len(self.grid.rows) if self.grid else 0

    def columnCount(self, _parent: Any = None) -> int:
        return len(self.grid.headings) if self.grid else 0

    def headerData(self, section: int, orientation: Any, role: int = Qt.DisplayRole) -> Any:
        if self.grid is None or orientation != Qt.Horizontal or section >= self.columnCount():
            return None
        if role == Qt.TextAlignmentRole:
            return Qt.AlignBottom | (Qt.AlignRight if section >= self.grid.first_count else Qt.AlignLeft)
        heading = self.grid.headings[section]
        if role == Qt.DisplayRole:  # Qt's own eliding would take a heading's two lines for one.
            metrics = self.parent().fontMetrics()
            room = self.parent().columnWidth(section) - PAD
            if section == VALUE and metrics.horizontalAdvance(heading) > room:
                heading = heading.replace(" ", "\n")
            return "\n".join(metrics.elidedText(line, Qt.ElideRight, room) for line in heading.split("\n"))
        return f"<p>{as_html(_HEADING_TIPS.get(section, heading))}</p>" if role == Qt.ToolTipRole else None

    def flags(self, index: QModelIndex) -> Any:
        flags = Qt.ItemIsEnabled | Qt.ItemIsSelectable
        if self.grid is None or not index.isValid():
            return flags
        row = self.grid.rows[index.row()]
        takes_points = self.is_editing and row.group is not None and self.grid.is_points(index.column())
        return flags | Qt.ItemIsEditable if takes_points or (index.column() == VALUE and row.column) else flags

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        if self.grid is None or not index.isValid():
            return None
        row = self.grid.rows[index.row()]
        column = index.column()
        if role == Qt.DisplayRole or role == Qt.EditRole:
            words = self._value_text(row) if column == VALUE else self.grid.text(row, column)
            return words.replace(",", "") if role == Qt.EditRole and column != VALUE else words
        if role == Qt.CheckStateRole and column == LINE and row.group:  # For screen readers.
            return Qt.Checked if self.is_on(row) else Qt.Unchecked
        return self._tooltip(self.grid, row, column) if role == Qt.ToolTipRole else None

    def setData(self, index: QModelIndex, words: Any, role: int = Qt.EditRole) -> bool:
        if self.grid and role == Qt.EditRole and words != self.data(index, role):
            self.typed.emit(self.grid.rows[index.row()], index.column(), words)
        return False  # The change comes back as another grid or another case.

    def _value_text(self, row: GridRow) -> str:
        if row.column is None or self.case.cell(row.column) is None:
            return ""
        return text.value_text(self.case.value_text(row.column))

    def _tooltip(self, grid: CountedGrid, row: GridRow, column: int) -> str:
        words = row.name or grid.text(row, TITLE)
        if column == VALUE and row.column:
            words = f"{row.column.name}: {self._value_text(row) or _HEADING_TIPS[VALUE]}"
        elif column >= grid.first_count and row.group:
            words += f"\n{grid.cell(row, column).tip}"
        return f'<p style="white-space:pre-wrap">{as_html(words)}</p>'


def with_tick(grid: CountedGrid, case: Case, of_row: Case, row: GridRow) -> Case:
    """Ticks a line.

    A second click takes a tick back. A line of several conditions goes from yes to no, and then to open.
    """
    assert row.group is not None
    if row.group.column is not None:
        name = row.group.column.name
        is_on = case_totals(grid.card, case.over(of_row)).is_on[row.group_index][row.position]
        return case.without(name) if is_on else case.with_tick(name, row.line.label)
    unanswered = case.with_pair(row.line.label, None).over(of_row)
    if case_totals(grid.card, unanswered).is_on[row.group_index][0] is not None:
        names = text.listed(list(dict.fromkeys(shortened(c.column.name) for c in row.line.conditions)))
        raise ValueError(f"This line follows from {names}. Change that answer instead.")
    return case.with_pair(row.line.label, {None: True, True: False, False: None}[case.pairs.get(row.line.label)])


def typed_points(grid: CountedGrid, row: GridRow, column: int, words: str) -> Any:
    """The line's points, with those in one column replaced."""
    number = typed_number(_POINTS, words)
    points = np.array(row.line.points, float)
    points.flat[grid.label_at(column)] = number
    return points.tolist()
