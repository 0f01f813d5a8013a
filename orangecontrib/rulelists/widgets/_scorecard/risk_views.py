"""Shows what a card's totals mean. For the time to an event, tabs choose a table, the plot or Kaplan-Meier curves."""

import numpy as np
from AnyQt.QtCore import QItemSelection, QItemSelectionModel, Qt, Signal
from AnyQt.QtGui import QBrush, QKeyEvent, QResizeEvent
from AnyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QTabBar,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...core.rendering.scorecard.risk_groups import RiskGroups
from ...core.rendering.scorecard.risk_table import RiskTable
from ...core.rendering.survival_curves import SurvivalCurves
from .._common.controls import stack
from .._common.style import CASE_TINT, CUTOFF_COLOR, PAD, bold, faded
from .._common.survival_plot import SurvivalPlot
from .card_evaluation import CardEvaluation
from .curve_plot import CurvePlot, Stretch

TABLE, PLOT, CURVES = _TABS = ("Table", "Plot", "Kaplan-Meier")
_NO_CURVES = "Kaplan-Meier curves need rows with a time and an event. Connect them to Data."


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


class RiskViews(QWidget):
    """All three views share the plot's selection of totals. For other targets there is only the plot."""

    totals_selected = Signal(object)  # It carries the lowest and the highest, or None.
    view_chosen = Signal()

    def __init__(self, tab: str, curves_for: str) -> None:
        super().__init__()
        self.curves_for = curves_for  # The name of the rows that the user last chose.
        self._curves: dict[str, SurvivalCurves] = {}
        self._groups: RiskGroups | None = None
        self.table = RiskTableView()
        self.plot = CurvePlot()
        self.survival = SurvivalPlot()
        self.survival.setMinimumWidth(1)  # The pane sets the least width, as it must also suit the cut-off's panel.
        self.no_curves = QLabel(_NO_CURVES, wordWrap=True, alignment=Qt.AlignCenter, frameShape=QLabel.StyledPanel)
        self.tabs = QTabBar(shape=QTabBar.RoundedSouth, drawBase=False, expanding=False)
        for name in _TABS:
            self.tabs.addTab(name)
        self.tabs.setCurrentIndex(_TABS.index(tab) if tab in _TABS else 0)
        self.rows_box = QComboBox(toolTip="The rows whose curves are shown.", accessibleName="Rows of the curves")
        self.rows_box.setSizeAdjustPolicy(QComboBox.AdjustToContents)
        bar = QHBoxLayout()
        bar.addWidget(self.tabs, 1, Qt.AlignTop)
        bar.addWidget(self.rows_box)
        views = [self.table, self.plot, self.survival, self.no_curves]
        stack([*views, bar], views, into=self)
        self.layout().setSpacing(0)
        self.tabs.currentChanged.connect(self._on_view_chosen)
        self.rows_box.activated.connect(self._on_rows_chosen)
        self.table.totals_selected.connect(self.totals_selected)
        self.survival.group_clicked.connect(self._on_group_clicked)
        self._show_view()

    @property
    def chosen_tab(self) -> str:
        return str(_TABS[self.tabs.currentIndex()])

    @property
    def has_tabs(self) -> bool:
        return self._groups is not None

    @property
    def shown_tab(self) -> str:
        return self.chosen_tab if self.has_tabs else PLOT

    def show_evaluation(self, evaluation: CardEvaluation | None) -> None:
        """Fills the table and the curves. By default, the curves are those of the last set of rows, such as Data."""
        self._groups = evaluation.risk_groups if evaluation else None
        self._curves = evaluation.curves if evaluation else {}
        self.table.show_table(RiskTable(evaluation.card, evaluation.many_rows) if evaluation and self._groups else None)
        self.rows_box.clear()
        self.rows_box.addItems(self._curves)
        self.rows_box.setCurrentIndex(self.rows_box.count() - 1)
        self.rows_box.setCurrentText(self.curves_for)
        self._show_view()

    def show_case(self, totals: Stretch, if_filled: Stretch) -> None:
        self.plot.show_case(totals, if_filled)
        self.table.show_case(totals)

    def show_selection(self) -> None:
        """Shows the plot's selection in the other views."""
        totals = None
        stressed = range(0)
        if self._groups and self.plot.curve and self.plot.selection:
            totals = tuple(self.plot.curve.places[list(self.plot.selection)])
            first, last = self._groups.group_of(np.array(totals))
            stressed = range(first, last + 1)
        self.table.show_selection(totals)
        self.survival.show_curves(self._curves.get(self.rows_box.currentText()), stressed)

    def _show_view(self) -> None:
        tab = self.shown_tab
        self.tabs.setVisible(self.has_tabs)
        self.table.setVisible(tab == TABLE)
        self.plot.setVisible(tab == PLOT)
        self.survival.setVisible(tab == CURVES and bool(self._curves))
        self.no_curves.setVisible(tab == CURVES and not self._curves)
        self.rows_box.setVisible(tab == CURVES and len(self._curves) > 1)

    def _on_view_chosen(self) -> None:
        self._show_view()
        self.view_chosen.emit()

    def _on_rows_chosen(self) -> None:
        self.curves_for = self.rows_box.currentText()
        self.show_selection()
        self.view_chosen.emit()

    def _on_group_clicked(self, group: int) -> None:
        """A second click on a group selects none."""
        assert self._groups is not None
        is_new = group >= 0 and list(self.survival.stressed) != [group]
        self.totals_selected.emit(self._groups.totals_of(group) if is_new else None)
