"""Shows what a card's totals mean. For the time to an event, tabs choose a table, the plot or Kaplan-Meier curves."""

import numpy as np
from AnyQt.QtCore import Qt, Signal
from AnyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QTabBar,
    QWidget,
)

from ...core.rendering.scorecard.risk_groups import RiskGroups
from ...core.rendering.scorecard.risk_table import RiskTable
from ...core.rendering.survival_curves import SurvivalCurves
from .._common.controls import stack
from .._common.survival_plot import SurvivalPlot
from .card_evaluation import CardEvaluation
from .curve_plot import CurvePlot, Stretch
from .risk_table_view import RiskTableView

TABLE, PLOT, CURVES = _TABS = ("Table", "Plot", "Kaplan-Meier")
_NO_CURVES = "Kaplan-Meier curves need rows with a time and an event. Connect them to Data."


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
