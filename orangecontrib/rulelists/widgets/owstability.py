"""Defines the Stability widget."""

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QLabel, QTabWidget
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting

from ..analysis.learner_source import LearnerSource
from ..analysis.stability_report import FEWEST_REFITS, TOO_FEW
from ..core.rendering.html import as_html
from ..core.runtime import compiling
from ._common.controls import RichLabel, stack
from ._common.model_widget import ModelWidget, show_notes
from ._stability.page_view import PageView
from ._stability.pages import StabilityResult, annotated_rows, page_html, pages, result_tables, run_refits, scores_html

_NO_INPUT = "Connect Data, and the Learner of Rule List, Scorecard or Classy."
_METHOD = "Each refit learns from two thirds of the rows, and is tested on the other third."
_N_TABS = 4


class OWStability(ModelWidget):
    name = "Stability"
    description = "See whether another sample would give the same columns, conditions and rules."
    icon = "icons/Stability.svg"
    priority = 29
    keywords = "stability, resample, bootstrap, robust, variance, rule list, scorecard, overfitting"

    class Inputs(ModelWidget.Inputs):
        learner = widget.Input("Learner", Learner)

    class Outputs:
        annotated_data = widget.Output("Data", Table, default=True)
        columns = widget.Output("Columns", Table, dynamic=False)
        conditions = widget.Output("Conditions", Table, dynamic=False)
        rules = widget.Output("Rules", Table, dynamic=False)
        scores = widget.Output("Scores", Table, dynamic=False)

    class Warning(ModelWidget.Warning):
        stopped = widget.Msg("Stopped after {} of {} refits.")

    settings_version = 1

    repeats: int = Setting(30)
    tab: int = Setting(0, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        compiling.warm_up()
        self.learner: Learner | None = None
        self.findings: StabilityResult | None = None  # So far, while a task runs.
        self._source: LearnerSource | None = None
        self._build()
        self._show()

    def _build(self) -> None:
        self.summary = RichLabel(wordWrap=True, margin=4, alignment=Qt.AlignTop)
        self.summary.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self.scores = RichLabel(margin=2)
        self.notes = RichLabel(wordWrap=True, margin=4)
        self.tabs = QTabWidget()
        self.views = [PageView() for _ in range(_N_TABS)]
        for view in self.views:
            self.tabs.addTab(view, "")
        self.tabs.setCurrentIndex(self.tab)
        self.tabs.currentChanged.connect(lambda index: setattr(self, "tab", index))
        results = stack([self.summary, self.notes, self.scores, self.tabs], [self.tabs])
        self.add_results(results)
        policy = self.tabs.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.tabs.setSizePolicy(policy)
        bar = gui.hBox(self.mainArea)
        bar.layout().addWidget(QLabel("Refits:"))
        gui.spin(bar, self, "repeats", FEWEST_REFITS, 300, 3, callback=self._run, keyboardTracking=False)
        bar.layout().addWidget(QLabel(_METHOD, indent=8), 1)
        self.stop_button = gui.button(bar, self, "Stop", self._stop_or_continue, autoDefault=False)

    @Inputs.learner
    def set_learner(self, learner: Learner | None) -> None:
        self.learner = learner

    def handleNewSignals(self) -> None:
        self.cancel()
        self.Error.unusable_data.clear()
        self.findings = self._source = None
        if self.data is not None and self.learner is not None:
            try:
                self._source = LearnerSource(self.learner, self.data)
            except TypeError as error:
                self.Error.unusable_data(str(error))
        self._run()

    def _run(self) -> None:
        self.Warning.stopped.clear()
        if self._source is None:
            self._commit()
        else:
            self.start(run_refits, self._source, self.repeats, self.findings)
        self._show()

    def _stop_or_continue(self) -> None:
        if self.task is None:
            self._run()
            return
        self.cancel()
        self.Warning.stopped(len(self.findings.refits) if self.findings else 0, self.repeats)
        self._show()
        self._commit()

    def on_partial_result(self, findings: StabilityResult) -> None:
        if self.task is not None:
            self.findings = findings
            self._show()

    def on_done(self, findings: StabilityResult | None) -> None:
        self.findings = findings
        self._show()
        self._commit()

    def on_exception(self, error: Exception) -> None:
        self._source = None
        super().on_exception(error)

    def _summary_html(self) -> str:
        n_done = len(self.findings.refits) if self.findings else 0
        if self.findings and n_done >= FEWEST_REFITS:
            words = self.findings.report.summary
        elif self.task is not None:
            words = "Refitting…"
        else:
            words = TOO_FEW
        return f'<span style="font-size:large">{as_html(words)}</span>'

    def _show(self) -> None:
        findings = self.findings
        is_running = self.task is not None
        show_notes(self.Warning.suspect_data, self._source.notes if self._source else ())
        self.stop_button.setText("Stop" if is_running else "Continue")
        self.stop_button.setVisible(is_running or self.Warning.stopped.is_shown())
        reason = str(self.Error.unusable_data) if self.Error.unusable_data.is_shown() else _NO_INPUT
        self.next_step.say("" if self._source else reason)
        self.summary.setText(self._summary_html() if self._source else "")
        self.notes.setText(as_html(" ".join(findings.report.notes)) if findings else "")
        self.notes.setVisible(bool(self.notes.text()))
        self.scores.setText(scores_html(findings.report) if findings else "")
        self.tabs.setVisible(findings is not None)
        for index, page in enumerate(pages(findings) if findings else ()):
            self.tabs.setTabText(index, page.title)
            self.views[index].show_page(page)

    def _commit(self) -> None:
        report = self.findings.report if self.findings else None
        tables = result_tables(report) if report else [None] * 4
        channels = self.Outputs.columns, self.Outputs.conditions, self.Outputs.rules, self.Outputs.scores
        for channel, table in zip(channels, tables, strict=True):
            channel.send(table)
        self.Outputs.annotated_data.send(annotated_rows(self.data, report) if report else None)

    def send_report(self) -> None:
        if self.findings and self.learner:
            report = self.findings.report
            learner = as_html(self.learner.name)
            self.report_items([("Learner", learner), ("Refits", f"{len(report.scores)}. {_METHOD}")])
            self.report_raw(
                f"<p>{self._summary_html()}</p><p>{as_html(' '.join(report.notes))}</p>{scores_html(report)}"
            )
            for page in pages(self.findings)[:-1]:  # The rows are too many for a report.
                self.report_raw(page.title, page_html(page))
