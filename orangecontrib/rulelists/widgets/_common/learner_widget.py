"""Defines the base of the learner widgets, which fit in the background."""

from __future__ import annotations

import re
from functools import partial
from typing import Any, ClassVar

from AnyQt.QtCore import Qt, QTimer
from AnyQt.QtWidgets import QFormLayout, QSpinBox, QWidget
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.utils.concurrent import ConcurrentWidgetMixin, TaskState
from Orange.widgets.utils.owlearnerwidget import OWBaseLearner
from Orange.widgets.utils.sql import check_sql_input
from Orange.widgets.widget import Msg
from orangewidget.utils.signals import PartialSummary, summarize

from ...core.rendering import text
from ...core.rendering.html import as_html
from ...core.runtime import compiling
from ...orange.models import OrangeModel
from .controls import Fold, filled, side_by_side
from .fit_result import FitResultBox, chance_warning, size, summary
from .model_widget import show_progress
from .style import LegibleHints

_NO_DATA = "Connect Data, such as from File or Example Data."


def _fit(learner: Learner, data: Table, state: TaskState) -> OrangeModel:
    model: OrangeModel = learner(data, progress_callback=partial(show_progress, state))
    return model


class LearnerWidget(OWBaseLearner, ConcurrentWidgetMixin, openclass=True):  # type: ignore[call-arg]
    REPORT_HEADING = "Rules"
    VIEWER = "Rule List Viewer"
    FOLDED: ClassVar[tuple[str, ...]]  # The learner's parameters whose controls are under Options.
    EMPTY_MODEL = "No rule improves the model enough, so it has only the default rule."

    # Messages name a learner's parameters. Here they get the labels of the controls instead.
    CONTROL_NAMES: ClassVar[dict[str, str]] = {}

    settings_version = 1
    show_options: bool = Setting(False)
    model: OrangeModel | None
    learner: Any

    class Warning(OWBaseLearner.Warning):
        suspect_data = Msg("{}")
        could_be_chance = Msg("{}")

    class Information(OWBaseLearner.Information):
        empty_model = Msg("{}")

    def __init__(self) -> None:
        OWBaseLearner.__init__(self)
        ConcurrentWidgetMixin.__init__(self)
        LegibleHints(self)
        compiling.warm_up()

    def add_controls(self, form: QFormLayout, options: QFormLayout) -> None:
        """Adds the few controls that are always in sight to `form`, and all others to `options`."""
        raise NotImplementedError

    def spin(self, setting: str, most: int) -> QSpinBox:
        changed = self.settings_changed
        return gui.spin(None, self, setting, 1, most, callback=changed, alignment=Qt.AlignRight, keyboardTracking=False)

    def add_limit(self, form: QFormLayout, switch: str, setting: str, label: str, most: int = 1000) -> None:
        """A check box for the setting `switch`, and beside it a number that counts only while that is on."""
        spin = self.spin(setting, most)
        check = gui.checkBox(None, self, switch, label, callback=self.settings_changed)
        spin.setEnabled(check.isChecked())
        check.toggled.connect(spin.setEnabled)
        form.addRow(side_by_side(check, spin))

    def add_main_layout(self) -> None:
        in_sight, folded = QWidget(), QWidget()
        forms = [QFormLayout(part, fieldGrowthPolicy=QFormLayout.AllNonFixedFieldsGrow) for part in (in_sight, folded)]
        for form in forms:
            form.setContentsMargins(0, 0, 0, 0)
        self.add_controls(*forms)
        self.options = Fold(self, "show_options", "Options", folded)
        self.result = FitResultBox()
        side_by_side = gui.hBox(self.controlArea)
        settings = gui.vBox(side_by_side, "Settings")
        filled(settings.layout(), [in_sight, self.options])
        gui.rubber(settings)
        side_by_side.layout().addWidget(self.result)

    def update_learner(self) -> None:
        super().update_learner()
        if self.learner is None:
            return
        usual = self.LEARNER()
        n_changed = sum(getattr(self.learner, name) != getattr(usual, name) for name in self.FOLDED)
        self.options.button.setText(f"Options ({n_changed} changed)" if n_changed else "Options")

    @OWBaseLearner.Inputs.data
    @check_sql_input
    def set_data(self, data: Table | None) -> None:
        # The base class would drop a table with no target, with a message that cannot name the cause.
        self.Error.data_error.clear()
        self.data = data
        self.model = None

    def check_data(self) -> bool:
        # The base class would also refuse one class or no features, which give the default rule alone.
        self.valid_data = False
        if self.data is not None and self.learner is not None:
            reason = self.learner.incompatibility_reason(self.data.domain)
            self.Error.data_error(reason, shown=reason is not None)
            self.valid_data = reason is None
        return self.valid_data

    def update_model(self) -> None:
        self.cancel()
        for message in (self.Error.fitting_failed, self.Error.out_of_memory, self.Warning.suspect_data):
            message.clear()
        self.Information.empty_model.clear()
        self.Warning.could_be_chance.clear()
        self.model = None
        if self.check_data():
            self.result.show_status("Fitting…")
            self.start(_fit, self.learner, self.data)
        else:
            self._send_no_model()

    def setStatusMessage(self, message: str) -> None:
        super().setStatusMessage(message)
        if message and self.task is not None:
            self.result.show_status(message)

    def on_done(self, model: OrangeModel) -> None:
        self.model = model
        model.name = self.effective_learner_name()
        self.Warning.suspect_data(self._with_control_names(text.some_notes(model.notes)), shown=bool(model.notes))
        warning = chance_warning(model.wrapped)
        self.Information.empty_model(self.EMPTY_MODEL, shown=not model.wrapped.conditions)
        self.Warning.could_be_chance(warning, shown=bool(warning))
        self.result.show_model(model, self.VIEWER)
        QTimer.singleShot(0, self._show_summary_on_canvas)  # The mixin is about to clear the status.
        self._send_model()

    def _with_control_names(self, message: str) -> str:
        """What stands in quotes is the user's own, such as a column's name, and stays as it is."""

        def renamed(found: re.Match[str]) -> str:
            if found["for_scripts"]:
                return ""
            return f"“{self.CONTROL_NAMES[found[0]]}”" if found[0] in self.CONTROL_NAMES else found[0]

        return re.sub(r"(?<!\w)'[^']*'|(?P<for_scripts> \(in a script, with \w+\))|\w+", renamed, message)

    def _show_summary_on_canvas(self) -> None:
        if self.model is not None:
            self.setStatusMessage(text.capitalized(summary(self.model.wrapped)))

    def on_exception(self, error: Exception) -> None:
        if isinstance(error, MemoryError):
            self.Error.out_of_memory()
        elif isinstance(error, ValueError):
            self.Error.data_error(self._with_control_names(str(error)))
        else:
            self.show_fitting_failed(error)
        self._send_no_model()

    def _send_no_model(self) -> None:
        self.result.next_step.say("\n".join(map(str, self.Error.active)) or _NO_DATA)
        self._send_model()

    def on_partial_result(self, _result: Any) -> None:
        pass

    def send_report(self) -> None:
        super().send_report()
        if self.model is not None:
            self.report_raw(self.REPORT_HEADING, self.model._repr_html_())

    def onDeleteWidget(self) -> None:
        self.data = None  # A queued first apply must not start a fit now.
        self.shutdown()
        super().onDeleteWidget()


@summarize.register
def _(model: OrangeModel) -> PartialSummary:
    return PartialSummary(size(model.wrapped), as_html(f"{model.name}: {summary(model.wrapped)}"))
