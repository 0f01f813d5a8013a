"""Shows the Kaplan-Meier curves of a list's rules, beside its table."""

from collections.abc import Collection
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget
from Orange.data import Table
from orangewidget.utils.saveplot import save_plot

from ...core.model.survival_target import SurvivalTarget
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.survival_curves import SurvivalCurves
from ...orange.applying import AppliedModel, TableScorer
from ...orange.models import RuleListModel
from .._common.figures import WRITERS, Figure, Part, figure_font
from .._common.survival_plot import SurvivalPlot, survival_figure, survival_part


def training_tally(model: RuleListModel, applied: AppliedModel, training: Table | None) -> Any:
    """Tallies the rows that the model's counts come from. They may be those that it was `applied` to."""
    if training is None:
        return None
    rows = applied.rows if applied.data is training else TableScorer(training).scored(model)
    return rows.tally if rows.are_training_rows else None


def rule_curves(grid: ListGrid, target: SurvivalTarget, training: Any) -> SurvivalCurves | None:
    """Describes the curves of the test rows if they have outcomes, or else those of the `training` tally."""
    tally: Any = grid.test_tally
    if tally and tally.is_scored:
        rows_name = grid.test_name
        table = tally.life_table
    elif grid.training_life_table:
        rows_name = "training rows"
        tally = training
        table = grid.training_life_table
    else:
        return None
    names = [f"Rule {index + 1}" for index in range(len(grid))]
    title = f"Kaplan-Meier curves: {rows_name}"
    return SurvivalCurves.of(table, names, target, title, grid.figures.risks, tally.design_effect)


class CurvesPanel(QWidget):
    def __init__(self) -> None:
        super().__init__(visible=False)
        self.plot = SurvivalPlot()
        self.save_button = QPushButton("Save Curves…", autoDefault=False, toolTip="As PDF, SVG or PNG.")
        self.save_button.clicked.connect(lambda: save_plot(self.figure(), WRITERS))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.save_button, 0, Qt.AlignRight)

    def stress(self, indices: Collection[int]) -> None:
        self.plot.show_curves(self.plot.curves, indices)

    def figure(self) -> Figure | None:
        """The curves alone, if there are any."""
        curves = self.plot.curves
        return survival_figure(curves, self.font(), self.plot.stressed) if curves else None

    def parts(self) -> list[Part]:
        """The same, to go under the list in its figure."""
        curves = self.plot.curves
        return [survival_part(curves, figure_font(self.font()), self.plot.stressed)] if curves else []
