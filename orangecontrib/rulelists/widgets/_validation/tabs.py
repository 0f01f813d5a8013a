"""Shows a validation's plots and tables in tabs, and keeps their selections in step."""

from collections.abc import Sequence

from AnyQt.QtCore import QSignalBlocker, Qt, Signal
from AnyQt.QtGui import QFont
from AnyQt.QtWidgets import QHeaderView, QTabWidget, QTreeWidget, QTreeWidgetItem, QTreeWidgetItemIterator
from Orange.widgets import gui

from ...core.evaluation.findings import Findings
from ...core.rendering import text, validation_text
from ...core.rendering.html import as_html
from ...core.rendering.validation_words import words_of
from ...core.table.columns import one_line
from .._common import figures
from .._common.controls import RichLabel, adds_to_selection, stack
from .._common.plot import plot_part
from .._common.style import ACCENT, bold, error_color
from .background_work import RISK_GROUPS, Group
from .plots import CALIBRATION, DECISION_CURVE, ValidationPlot

CALIBRATION_TAB, GROUPS_TAB, DECISION_TAB, DRIFT_TAB = range(4)
_PLOTS = {CALIBRATION_TAB: CALIBRATION, DECISION_TAB: DECISION_CURVE}
_TITLES = (CALIBRATION.title, "Risk Groups", DECISION_CURVE.title, "Drift")
_PAPER_WIDTH = 560
_GROUP_ROLE = next(gui.OrangeUserRole)


class GroupTable(QTreeWidget):
    """Lists groups of rows, which can be selected."""

    def __init__(self, bar_columns: Sequence[int] = ()) -> None:
        super().__init__(selectionMode=QTreeWidget.ExtendedSelection, rootIsDecorated=bool(bar_columns))
        self.setStyleSheet("QTreeView::item { padding: 3px 8px }")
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
        self.calibration = ValidationPlot(CALIBRATION.draw)
        self.groups = GroupTable()
        self.decision_curve = ValidationPlot(DECISION_CURVE.draw)
        self.drift = GroupTable(bar_columns=(1, 2))
        self.captions = [RichLabel(wordWrap=True, margin=4) for _ in _TITLES]
        views = (self.calibration, self.groups, self.decision_curve, self.drift)
        for title, view, caption in zip(_TITLES, views, self.captions, strict=True):
            self.addTab(stack([view, caption], [view]), title)
        self.calibration.clicked.connect(self._on_point_clicked)
        self.groups.itemSelectionChanged.connect(lambda: self.selected.emit(self.groups.selection))
        self.drift.itemSelectionChanged.connect(lambda: self.selected.emit(self.drift.selection))

    def _on_point_clicked(self, line: int | None) -> None:
        kept = set(self.groups.selection) if adds_to_selection() else set()
        self.selected.emit(sorted(kept if line is None else kept ^ {(RISK_GROUPS, line)}))

    def show_models(self, models: Sequence[Findings], shown: Findings | None) -> None:
        self._models = models
        self._shown = shown
        has_outcomes = shown is not None and shown.has_outcomes
        has_risks = shown is not None and not shown.decision_curve.empty
        for index, applies in enumerate((has_outcomes, has_outcomes, has_risks, bool(shown and shown.drifts))):
            self.setTabVisible(index, applies)
            self.captions[index].setText(self._caption(index) if applies else "")
        self.setTabText(GROUPS_TAB, _TITLES[GROUPS_TAB] if has_risks else "Groups")
        self.decision_curve.show_models(models, shown, ())
        if shown is not None:
            with QSignalBlocker(self):
                self._fill_groups(shown)
                self._fill_drift(shown)

    def select(self, selection: Sequence[Group]) -> None:
        lines = [line for number, line in selection if number == RISK_GROUPS]
        self.calibration.show_models(self._models, self._shown, lines)
        self.groups.select(selection)
        self.drift.select(selection)

    def _fill_groups(self, found: Findings) -> None:
        headings, *rows = validation_text.group_rows(found)
        self.groups.restart(headings)
        # With many columns, an equal share of the width would cut the figures off.
        has_many = bool(words_of(found).group_counts)
        for column in range(0 if has_many else 1, len(headings)):
            is_fitted = has_many or column == len(headings) - 1
            mode = QHeaderView.ResizeToContents if is_fitted else QHeaderView.Stretch
            self.groups.header().setSectionResizeMode(column, mode)
        for line, cells in enumerate(rows):
            self.groups.add(cells, (RISK_GROUPS, line))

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
        return validation_text.DRIFT_NOTE if index == DRIFT_TAB else validation_text.groups_note(self._shown)

    def figure(self, index: int, font: QFont) -> figures.Figure:
        """Lays out one tab for a paper."""
        shown = self._shown
        assert shown is not None
        font = figures.figure_font(font)
        title = f"{self.tabText(index).capitalize()}: {shown.heading}"
        if index in _PLOTS:
            kind = _PLOTS[index]
            body = plot_part(lambda: ValidationPlot(kind.draw, self._models, shown), kind.paper_height, font)
        else:
            rows = validation_text.drift_rows(shown) if index == DRIFT_TAB else validation_text.group_rows(shown)
            body = figures.text_part(validation_text.rows_html(rows, 1 + (index == DRIFT_TAB)), _PAPER_WIDTH, font)
        heading = f"<b>{as_html(title)}</b><br>{as_html(validation_text.rows_note(shown))}"
        parts = [figures.text_part(html, _PAPER_WIDTH, font) for html in (heading, self._caption(index))]
        return figures.stacked(title, _PAPER_WIDTH, [parts[0], body, parts[1]])
