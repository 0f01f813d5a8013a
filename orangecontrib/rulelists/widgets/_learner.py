"""The base of the two learner widgets. Data goes in, is fitted in the background, and a model comes out."""

from __future__ import annotations

from concurrent.futures import CancelledError
from textwrap import fill
from typing import Any

from AnyQt.QtCore import Qt, QTimer
from AnyQt.QtWidgets import QFormLayout, QLabel
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.utils.concurrent import ConcurrentWidgetMixin, TaskState
from Orange.widgets.utils.owlearnerwidget import OWBaseLearner
from Orange.widgets.utils.sql import check_sql_input
from Orange.widgets.widget import Msg

from ..core.rule_list import RuleList
from ..core.runtime import compiling
from ..core.showing import sentences, text
from ..core.showing.headline import TRAINING_CAVEAT
from ..core.showing.scores import chosen_by_bits
from ..core.showing.sheet import Sheet
from ..core.table.spelling import one_line
from ..models import RuleListModel

_LINE_LETTERS = 44


def _fit(learner: Learner, data: Table, state: TaskState) -> RuleListModel:
    def report(share: float, status: str) -> None:
        if state.is_interruption_requested():
            raise CancelledError
        state.set_progress_value(100 * share)
        state.set_status(status)

    model: RuleListModel = learner(data, progress_callback=report)
    return model


def _result(rules: RuleList) -> str:
    by_scores = len(rules.rules) > 1 and not chosen_by_bits(rules)
    size = text.counted(len(rules.rules) - 1, "rule") if by_scores else text.capitalized(text.summary(rules))
    unseen = [fill(one_line(words), _LINE_LETTERS) for words in sentences.never_predicted(Sheet(rules))]
    return "\n".join([f"{size}. In training:", *map(text.capitalized, text.training_scores(rules)), *unseen])


class LearnerWidget(OWBaseLearner, ConcurrentWidgetMixin, openclass=True):  # type: ignore[call-arg]
    settings_version = 1
    model: RuleListModel | None

    class Warning(OWBaseLearner.Warning):
        suspect_data = Msg("{}")
        could_be_chance = Msg(text.COULD_BE_CHANCE)

    class Information(OWBaseLearner.Information):
        no_rules = Msg("No rule paid for itself, so the model is the default rule alone.")

    def __init__(self) -> None:
        OWBaseLearner.__init__(self)
        ConcurrentWidgetMixin.__init__(self)
        compiling.warm_up()

    def add_controls(self, form: QFormLayout) -> None:
        raise NotImplementedError

    def add_main_layout(self) -> None:
        form = QFormLayout(fieldGrowthPolicy=QFormLayout.AllNonFixedFieldsGrow)
        gui.widgetBox(self.controlArea, "Search", orientation=form)
        self.add_controls(form)
        self.result_label = QLabel(textFormat=Qt.PlainText, toolTip=TRAINING_CAVEAT)
        self.result_box = gui.vBox(self.controlArea, "Result")
        self.result_box.layout().addWidget(self.result_label)

    @OWBaseLearner.Inputs.data
    @check_sql_input
    def set_data(self, data: Table | None) -> None:
        # The base class would drop a table with no target, with a message that cannot name the cause.
        self.Error.data_error.clear()
        self.data, self.model = data, None

    def check_data(self) -> bool:
        # The base class would also refuse one class or no features, which give the default rule alone.
        self.valid_data = False
        if self.data is not None:
            reason = self.learner.incompatibility_reason(self.data.domain)
            self.Error.data_error(reason, shown=reason is not None)
            self.valid_data = reason is None
        return self.valid_data

    def update_model(self) -> None:
        self.cancel()
        for message in (self.Error.fitting_failed, self.Error.out_of_memory, self.Warning.suspect_data):
            message.clear()
        self.Information.no_rules.clear()
        self.Warning.could_be_chance.clear()
        self.model = None
        if self.check_data():
            self.result_label.setText("Fitting…")
            self.start(_fit, self.learner, self.data)
        else:
            self._send_no_model()

    def setStatusMessage(self, message: str) -> None:
        super().setStatusMessage(message)
        if message and self.task is not None:
            self.result_label.setText(message)

    def on_done(self, model: RuleListModel) -> None:
        self.model = model
        model.name = self.effective_learner_name()
        self.Warning.suspect_data(text.some_notes(model.notes), shown=bool(model.notes))
        self.Information.no_rules(shown=len(model.rule_list.rules) == 1)
        self.Warning.could_be_chance(shown=model.rule_list.could_be_chance)
        self.result_label.setText(_result(model.rule_list))
        QTimer.singleShot(0, self._show_summary_on_canvas)  # The mixin is about to clear the status.
        self._send_model()

    def _show_summary_on_canvas(self) -> None:
        if self.model is not None:
            self.setStatusMessage(text.capitalized(text.summary(self.model.rule_list)))

    def on_exception(self, error: Exception) -> None:
        if isinstance(error, MemoryError):
            self.Error.out_of_memory()
        elif isinstance(error, ValueError):
            self.Error.data_error(str(error))
        else:
            self.show_fitting_failed(error)
        self._send_no_model()

    def _send_no_model(self) -> None:
        self.result_label.setText("No model" if self.Error.active else "Connect data to see the result")
        self._send_model()

    def on_partial_result(self, _result: Any) -> None:
        pass

    def send_report(self) -> None:
        super().send_report()
        if self.model is not None:
            self.report_raw("Rules", self.model._repr_html_())

    def onDeleteWidget(self) -> None:
        self.data = None  # A queued first apply must not start a fit now.
        self.shutdown()
        super().onDeleteWidget()
