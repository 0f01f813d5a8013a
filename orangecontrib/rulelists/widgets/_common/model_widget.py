"""Defines the base of every widget that shows or checks a model."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from AnyQt.QtCore import QSize, Qt
from AnyQt.QtWidgets import QWidget
from Orange.data import Table
from Orange.widgets import widget
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_SIGNAL_NAME
from Orange.widgets.utils.concurrent import ConcurrentWidgetMixin, TaskState
from Orange.widgets.utils.sql import check_sql_input

from ...core.rendering import text
from ...core.runtime.job import Job
from .controls import LARGEST_WINDOW, NextStep, fitting_screen
from .output_tables import RowsWithColumns
from .style import LegibleHints

Result = TypeVar("Result")


def stop_if_asked(task: TaskState) -> None:
    if task.is_interruption_requested():
        raise CancelledError


def show_progress(task: TaskState, share: float, status: str) -> None:
    """Serves as a fit's progress callback, once it is bound to its task."""
    stop_if_asked(task)
    task.set_progress_value(100 * share)
    task.set_status(status)


def run_as_job(work: Callable[[Job], Result], task: TaskState) -> Result:
    """Runs `work` for `ConcurrentMixin.start`. The job's status arrives as partial results."""

    def report(_share: float, status: str) -> None:
        stop_if_asked(task)
        task.set_partial_result(status)

    with Job(None, report) as job:
        return work(job)


def show_notes(message: widget.Msg, notes: Sequence[str]) -> None:
    """Shows the notes as one message, or clears it if there are none."""
    message(text.some_notes(notes), shown=bool(notes))


class ModelWidget(widget.OWWidget, ConcurrentWidgetMixin, openclass=True):  # type: ignore[call-arg]
    class Inputs:
        data = widget.Input("Data", Table)

    class Outputs:
        selected_data = widget.Output("Selected Data", Table, default=True)
        annotated_data = widget.Output(ANNOTATED_DATA_SIGNAL_NAME, Table)

    class Error(widget.OWWidget.Error):
        unusable_data = widget.Msg("{}")

    class Warning(widget.OWWidget.Warning):
        suspect_data = widget.Msg("{}")

    want_control_area = False

    def __init__(self) -> None:
        widget.OWWidget.__init__(self)
        ConcurrentWidgetMixin.__init__(self)
        LegibleHints(self)
        self.data: Table | None = None

    @Inputs.data
    @check_sql_input
    def set_data(self, data: Table | None) -> None:
        self.take_data(data)

    def take_data(self, data: Table | None) -> None:
        """A subclass extends this. If it overrode `set_data`, Orange would not sum up the input in the status bar."""
        self.data = data

    def add_results(self, results: QWidget) -> None:
        """Fills the window with `results`. While there are none, `next_step` takes their place."""
        self.next_step = NextStep([results])
        for part in (self.next_step, results):
            self.mainArea.layout().addWidget(part, 1)

    def content_size(self) -> QSize:
        """The size that would show all of the content. `fit_to_content` limits it."""
        return LARGEST_WINDOW

    def fit_to_content(self) -> None:
        """Makes room for the content. The window never shrinks by itself."""
        needed = fitting_screen(self, self.content_size())
        self.resize(needed.expandedTo(self.size()) if self.testAttribute(Qt.WA_Resized) else needed)

    def setVisible(self, is_visible: bool) -> None:
        if is_visible and not self.testAttribute(Qt.WA_Resized):
            self.fit_to_content()
        super().setVisible(is_visible)

    def run(self, work: Callable[[Job], Any], is_quick: bool) -> None:
        """Does quick work at once, and other work in the background. Both end in `on_done` or `on_exception`."""
        if not is_quick:
            self.start(run_as_job, work)
            return
        try:
            with Job() as job:
                result = work(job)
        except ValueError as error:
            self.on_exception(error)
        else:
            self.on_done(result)

    def send_rows(self, rows: RowsWithColumns | None) -> None:
        self.Outputs.selected_data.send(rows.selected() if rows else None)
        self.Outputs.annotated_data.send(rows.annotated() if rows else None)

    def on_partial_result(self, _result: Any) -> None:
        pass

    def on_exception(self, error: Exception) -> None:
        self.Error.unusable_data(str(error) or type(error).__name__)
        self.on_done(None)

    def onDeleteWidget(self) -> None:
        self.shutdown()
        super().onDeleteWidget()
