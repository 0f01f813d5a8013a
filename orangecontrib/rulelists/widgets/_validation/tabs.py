"""Shows a validation's plots and tables in tabs, and keeps their selections in step."""

from collections.abc import Sequence
from functools import partial

from AnyQt.QtCore import QSignalBlocker, Qt, Signal
from AnyQt.QtGui import QFont
from AnyQt.QtWidgets import (
    QFrame,
    QHeaderView,
    QScrollArea,
    QTabWidget,
    QTreeWidget,
    QTreeWidgetItem,
    QTreeWidgetItemIterator,
)
from Orange.widgets import gui

from ...core.evaluation.findings import Findings
from ...core.rendering import text, validation_text
from ...core.rendering.html import as_html
from ...core.rendering.validation_groups import subgroup_rows, subgroups_note
from ...core.table.columns import one_line
from .._common import figures
from .._common.controls import RichLabel, adds_to_selection, stack
from .._common.plot import plot_part
from .._common.style import ACCENT, bold, error_color
from .background_work import RISK_GROUPS, SUBGROUPS, Group
from .group_plot import GroupPlot
from .plots import CalibrationPlot, DecisionPlot, ValidationPlot

CALIBRATION_TAB, GROUPS_TAB, DECISION_TAB, DRIFT_TAB, GROUP_PLOT_TAB, GROUP_TABLE_TAB = range(6)
_TITLES = (CalibrationPlot.title, "Risk Groups", DecisionPlot.title, "Drift", GroupPlot.title, "Group Table")
_PLOTS: dict[int, type[ValidationPlot]] = {
    CALIBRATION_TAB: CalibrationPlot,
    DECISION_TAB: DecisionPlot,
    GROUP_PLOT_TAB: GroupPlot,
}
# Each table's rows, and its note.
_TABLES = {
    GROUPS_TAB: (validation_text.group_rows, validation_text.groups_note),
    DRIFT_TAB: (validation_text.drift_rows, validation_text.drift_note),
    GROUP_TABLE_TAB: (subgroup_rows, subgroups_note),
}
_PAPER_WIDTH = 560
_GROUP_ROLE = next(gui.OrangeUserRole)


class GroupTable(QTreeWidget):
    """Lists groups of rows, which can be selected."""

    def __init__(self, bar_columns: Sequence[int] = ()) -> None:
        super().__init__(selectionMode=QTreeWidget.ExtendedSelection, rootIsDecorated=bool(bar_columns))
        self.setStyleSheet("QTreeView::item { padding: 3px 6px }")
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.Stretch)
        self.header().setDefaultAlignment(Qt.AlignLeft | Qt.AlignVCenter)
        for column in bar_columns:
            self.setItemDelegateForColumn(column, gui.ColoredBarItemDelegate(self, color=ACCENT))

    def restart(self, headings: Sequence[str]) -> None:
        self.clear()
        self.setHeaderLabels(headings)
        self.header().setSectionResizeMode(0, QHeaderView.Interactive)
        self.setColumnWidth(0, 18 * self.fontMetrics().height())

    def show_rows(self, rows: validation_text.Rows, number: int) -> None:
        """Shows a table whose first row holds the headings. `number` is that of its groups."""
        headings, *lines = validation_text.narrow_rows(rows)
        self.restart([text.shortened(headings[0]), *headings[1:]])
        self.header().setSectionResizeMode(QHeaderView.ResizeToContents)
        for line, cells in enumerate(lines):
            item = self.add(cells, (number, line))
            item.setText(0, text.shortened(cells[0]))
            for column, cell in enumerate(cells[1:], 1):
                item.setText(column, cell)

    def add(self, cells: Sequence[str], group: Group | None, parent: QTreeWidgetItem | None = None) -> QTreeWidgetItem:
        # Orange's delegate leaves its text behind for any later cell that has none.
        item = QTreeWidgetItem(parent or self, [*map(one_line, cells), *[""] * (self.columnCount() - len(cells))])
        item.setToolTip(0, f"<p>{as_html(cells[0])}</p>")
        if group is None:
            item.setFlags(Qt.ItemIsEnabled)
        else:
            item.setData(0, _GROUP_ROLE, list(group))
        return item

    @property
    def selection(self) -> list[Group]:
        return sorted(tuple(item.data(0, _GROUP_ROLE)) for item in self.selectedItems())

    def select(self, selection: Sequence[Group]) -> None:
        iterator = QTreeWidgetItemIterator(self)
        with QSignalBlocker(self):
            while item := iterator.value():
                item.setSelected(tuple(item.data(0, _GROUP_ROLE) or ()) in selection)
                iterator += 1


class ValidationTabs(QTabWidget):
    selected = Signal(list)  # It carries the groups that the user has selected.

    def __init__(self) -> None:
        super().__init__()
        self._models: Sequence[Findings] = []
        self._shown: Findings | None = None
        self.calibration = CalibrationPlot()
        self.groups = GroupTable()
        self.decision_curve = DecisionPlot()
        self.drift = GroupTable(bar_columns=(1, 2))
        self.group_plot = GroupPlot()
        self.group_table = GroupTable()
        scrolling = QScrollArea(widgetResizable=True, frameShape=QFrame.NoFrame)
        scrolling.setWidget(self.group_plot)
        self.captions = [RichLabel(wordWrap=True, margin=4) for _ in _TITLES]
        views = (self.calibration, self.groups, self.decision_curve, self.drift, scrolling, self.group_table)
        for title, view, caption in zip(_TITLES, views, self.captions, strict=True):
            self.addTab(stack([view, caption], [view]), title)
        self.calibration.clicked.connect(partial(self._on_plot_clicked, self.groups, RISK_GROUPS))
        self.group_plot.clicked.connect(partial(self._on_plot_clicked, self.group_table, SUBGROUPS))
        for table in (self.groups, self.drift, self.group_table):
            table.itemSelectionChanged.connect(lambda table=table: self.selected.emit(table.selection))

    def _on_plot_clicked(self, table: GroupTable, number: int, line: int | None) -> None:
        kept = set(table.selection) if adds_to_selection() else set()
        self.selected.emit(sorted(kept if line is None else kept ^ {(number, line)}))

    def show_models(self, models: Sequence[Findings], shown: Findings | None) -> None:
        self._models = models
        self._shown = shown
        has_outcomes = shown is not None and shown.has_outcomes
        has_risks = shown is not None and not shown.decision_curve.empty
        n_groups = len(shown.split.labels) if shown and shown.split else 0
        applying = has_outcomes, has_outcomes, has_risks, bool(shown and shown.drifts), n_groups > 0, n_groups > 0
        for index, applies in enumerate(applying):
            self.setTabVisible(index, applies)
            self.captions[index].setText(self._caption(index) if applies else "")
        self.setTabText(GROUPS_TAB, _TITLES[GROUPS_TAB] if has_risks else "Calibration Table")
        self.decision_curve.show_models(models, shown, ())
        self.group_plot.setMinimumHeight((n_groups + 4) * self.fontMetrics().height())
        if shown is not None:
            with QSignalBlocker(self):
                self.groups.show_rows(validation_text.group_rows(shown), RISK_GROUPS)
                self.group_table.show_rows(subgroup_rows(shown) if n_groups else [[""]], SUBGROUPS)
                self._fill_drift(shown)

    def select(self, selection: Sequence[Group]) -> None:
        for plot, own in ((self.calibration, RISK_GROUPS), (self.group_plot, SUBGROUPS)):
            plot.show_models(self._models, self._shown, [line for number, line in selection if number == own])
        for table in (self.groups, self.drift, self.group_table):
            table.select(selection)

    def _fill_drift(self, found: Findings) -> None:
        self.drift.restart(["Column and group", "Training", "Now", "PSI", "Result"])
        by_size = sorted(enumerate(found.drifts), key=lambda pair: (not pair[1].is_shifted, -pair[1].psi))
        for number, drift in by_size:
            parent = self.drift.add([drift.name, "", "", f"{drift.psi:.3f}", validation_text.drift_status(drift)], None)
            parent.setFont(0, bold(self.font()))
            if drift.is_shifted:
                parent.setForeground(4, error_color(self.palette()))
            for line, *shares in validation_text.drift_shares(drift):
                item = self.drift.add([drift.labels[line], *map(text.percent_text, shares)], (number, line), parent)
                for column, share in enumerate(shares, 1):
                    item.setData(column, gui.BarRatioRole, float(share))
            parent.setExpanded(drift.is_shifted or not by_size[0][1].is_shifted)

    def _caption(self, index: int) -> str:
        assert self._shown is not None
        if index in _PLOTS:
            return _PLOTS[index].caption(self._models, self._shown)
        return as_html(_TABLES[index][1](self._shown))

    def figure(self, index: int, font: QFont) -> figures.Figure:
        """Lays out one tab for a paper."""
        shown = self._shown
        assert shown is not None
        font = figures.figure_font(font)
        title = f"{self.tabText(index).capitalize()}: {shown.heading}"
        width: float = _PAPER_WIDTH
        if index in _PLOTS:
            kind = _PLOTS[index]
            body = plot_part(lambda: kind(self._models, shown), kind.paper_height(shown), font)
        else:
            rows = _TABLES[index][0](shown)
            table = validation_text.rows_html(rows, 1 + (index == DRIFT_TAB))
            width = max(width, figures.text_document(table, width, font).size().width())
            body = figures.text_part(table, width, font)
        heading = f"<b>{as_html(title)}</b><br>{as_html(validation_text.rows_note(shown))}"
        parts = [figures.text_part(html, width, font) for html in (heading, self._caption(index))]
        return figures.stacked(title, width, [parts[0], body, parts[1]])
