"""Defines the Classy Steps widget."""

from functools import partial

import numpy as np
from AnyQt.QtCore import QSignalBlocker, Qt
from AnyQt.QtWidgets import QSlider
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.concurrent import TaskState

from ..core.rendering.html import as_html, faint, table_html
from ..core.runtime import compiling
from ..core.table.raw import without_data_warnings
from ..orange.learners import ClassyLearner, classy_trace
from ..orange.models import RuleListModel
from ._common.controls import Fold, RichLabel, filled, stack
from ._common.model_widget import ModelWidget, show_notes, show_progress
from ._common.output_tables import RowsWithColumns
from ._common.style import sized
from ._rule_list import step_view
from ._rule_list.step_view import Search

_N_CANDIDATES = 5
_ZOOM = 1.5  # The steps must be legible from the back of a room.
_NO_INPUT = "Connect Data. To change the settings, also connect the Learner of Classy."
_MINING = (
    "Length 1 counts the items. A longer pattern is mined if it has the minimum support in some class. "
    "It is redundant if a shorter part of it covers the same rows."
)


def _search(learner: ClassyLearner, data: Table, task: TaskState) -> Search:
    on_progress = partial(show_progress, task)
    with without_data_warnings():
        model = learner(data, on_progress)
        trace, _ = classy_trace(learner, data, _N_CANDIDATES, True, on_progress)
    assert isinstance(model, RuleListModel)
    return Search(trace, model, learner.gain == "normalized")


class OWClassySteps(ModelWidget):
    name = "Classy Steps"
    description = "Step through Classy's search, and see why each rule is chosen and why the search stops."
    icon = "icons/ClassySteps.svg"
    priority = 31
    keywords = "classy, steps, search, trace, candidates, gain, mdl, teaching"

    class Inputs(ModelWidget.Inputs):
        learner = widget.Input("Learner", ClassyLearner)

    class Outputs(ModelWidget.Outputs):
        model = widget.Output("Model", RuleListModel, dynamic=False)

    settings_version = 1

    show_mining: bool = Setting(False)
    step: int = Setting(0, schema_only=True)
    selected: str = Setting("", schema_only=True)  # The candidate, in words.

    def __init__(self) -> None:
        super().__init__()
        compiling.warm_up()
        self.learner: Learner | None = None
        self.search: Search | None = None
        self._build()
        self._show()

    def _build(self) -> None:
        self.title = RichLabel(margin=4)
        self.so_far = RichLabel(wordWrap=True, margin=4)
        self.table = step_view.CandidateTable()
        self.reason = RichLabel(wordWrap=True, margin=4, alignment=Qt.AlignTop)
        self.sum = RichLabel(wordWrap=True, margin=4, alignment=Qt.AlignTop)
        self.mining = RichLabel(margin=4)
        self.mining_note = RichLabel(wordWrap=True, margin=4)
        self.slider = QSlider(Qt.Horizontal, pageStep=1, accessibleName="Step")
        bar = gui.hBox(None)
        filled(bar.layout(), [self.title, self.slider], [self.slider])
        self.back_button = gui.button(bar, self, "Back", lambda: self._move(-1), autoDefault=False)
        self.next_button = gui.button(bar, self, "Next", lambda: self._move(1), autoDefault=False)
        below = gui.hBox(None)
        filled(below.layout(), [self.mining, self.mining_note], [self.mining_note])
        self.mining_fold = Fold(self, "show_mining", "Where the candidates come from", below)
        steps = stack([bar, self.so_far, self.table, self.reason, self.sum, self.mining_fold], [self.table])
        self.add_results(steps)
        pixels = self.fontInfo().pixelSize()
        for part in (bar, self.so_far, self.table, self.table.horizontalHeader(), self.reason, self.sum):
            part.setFont(sized(self.font(), round(_ZOOM * pixels)))
        self.reason.setMinimumHeight(round(2.5 * self.reason.fontMetrics().height()))
        self.slider.valueChanged.connect(self._on_step_chosen)
        self.table.itemSelectionChanged.connect(self._on_selected)

    @Inputs.learner
    def set_learner(self, learner: Learner | None) -> None:
        self.learner = learner

    def handleNewSignals(self) -> None:
        self.cancel()
        self.Error.unusable_data.clear()
        self.search = None
        if self.data is not None:
            self.start(_search, self.learner or ClassyLearner(), self.data)
        self._show()

    def on_done(self, search: Search | None) -> None:
        self.search = search
        if search:
            self.step = min(self.step, len(search.trace.steps) - 1)
        self._show()

    def _move(self, n_steps: int) -> None:
        self.slider.setValue(self.step + n_steps)

    def _on_step_chosen(self, step: int) -> None:
        self.step = step
        self.selected = ""
        self._show()

    def _on_selected(self) -> None:
        cells = self.table.selectedItems()
        self.selected = cells[0].data(Qt.UserRole) if cells else ""
        self._show_sum()
        self._commit_rows()

    def _show_sum(self) -> None:
        """Explains the selected candidate, or else the first."""
        candidates = self.search.candidates(self.step) if self.search else []
        row = next((index.row() for index in self.table.selectionModel().selectedRows()), 0)
        self.sum.setText(step_view.sum_html(self.search, candidates[row]) if self.search and candidates else "")

    def _show(self) -> None:
        search = self.search
        n_steps = len(search.trace.steps) if search else 0
        show_notes(self.Warning.suspect_data, search.model.notes if search else ())
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(n_steps - 1, 0))
            self.slider.setValue(self.step)
        self.back_button.setEnabled(0 < self.step < n_steps)
        self.next_button.setEnabled(self.step < n_steps - 1)
        self.table.show_step(search, self.step, self.selected)
        self._show_sum()
        waiting = "Searching…" if self.task else " ".join(map(str, self.Error.active)) or _NO_INPUT
        self.next_step.say("" if search else waiting)
        self.title.setText(f"<b>Step {self.step + 1} of {n_steps}</b>" if search else "")
        self.so_far.setText(step_view.list_html(search, self.step) if search else "")
        self.reason.setText(step_view.reason_html(search, self.step) if search else "")
        self.mining.setText(table_html(step_view.mining_rows(search.trace), {0}) if search else "")
        too_many = "" if search and search.trace.n_mined else " Here the redundant ones are too many to count."
        self.mining_note.setText(faint(_MINING + too_many) if search else "")
        if self.task is None:
            self.Outputs.model.send(search.model.head(search.n_rules_before(self.step) + 1) if search else None)
            self._commit_rows()

    def _commit_rows(self) -> None:
        if self.search is None or self.data is None:
            self.send_rows(None)
            return
        is_selected = np.zeros(len(self.data), bool)
        for index in self.table.selectionModel().selectedRows():
            conditions = self.search.candidates(self.step)[index.row()].conditions
            is_selected = self.search.rows_taken(self.step, conditions, self.data)
        self.send_rows(RowsWithColumns(self.data, [], is_selected))

    def send_report(self) -> None:
        if self.search is None:
            return
        columns = range(self.table.columnCount())
        rows = [[self.table.horizontalHeaderItem(column) for column in columns]]
        rows += [[self.table.item(row, column) for column in columns] for row in range(self.table.rowCount())]
        candidates = table_html([[as_html(cell.text().strip()) for cell in row] for row in rows], {0, 1})
        parts = [self.title.text(), self.so_far.text(), candidates, self.reason.text(), self.sum.text()]
        parts += [self.mining.text(), _MINING]
        self.report_raw("".join(f"<p>{part}</p>" for part in parts))
