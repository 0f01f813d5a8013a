"""The Rule List Editor."""

from __future__ import annotations

from typing import Any

from AnyQt.QtCore import QSize, Qt, QTimer
from AnyQt.QtWidgets import QLabel, QSplitter, QUndoStack
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.concurrent import ConcurrentWidgetMixin
from Orange.widgets.utils.sql import check_sql_input

from ..core.model.conditions import Conditions
from ..core.runtime import compiling
from ..core.showing import evidence, text
from ..core.showing.headline import START, headline
from ..core.showing.html import legend_html, list_html
from ..learners import RuleListLearner
from ..models import RuleListModel
from ._editor.condition import condition_for
from ._editor.evaluation import Evaluation, Evaluator
from ._editor.panel import RuleBar, RulePanel
from ._editor.search_box import SearchBox
from ._editor.sheet import EditorSheet, counted_sheet
from ._editor.state import EditorState, StateChange, WrittenRule
from ._editor.table import ReorderableTable
from ._editor.toolbar import NewModelQuestion, Toolbar
from ._viewer.applying import AnnotatedRows
from ._viewer.captions import HeadlineLabel, NotesLabel
from ._viewer.controls import ClassBox
from ._viewer.style import class_colors

_OVERFITTING_CAVEAT = (
    "Rules look better on the rows that they were chosen on. That holds in Test and Score too, as the Learner only "
    "counts them again. Judge them on Test Data."
)
_RARE = 0.2  # Few rules will predict a class with a smaller share, so they are read by its probability.
_NO_DATA = "Connect Data, on which the rules are counted. A Model to start from is optional."
_NO_RULE = "Click a rule to change it, or drag it to another place. To add one, type it above or press New Rule."


class OWRuleListEditor(widget.OWWidget, ConcurrentWidgetMixin):
    name = "Rule List Editor"
    description = "Write or change rules by hand, see at once what it costs, and let the search do the rest."
    icon = "icons/RuleListEditor.svg"
    priority = 25
    keywords = "rule list, editor, edit, write, rules, expert, manual"

    class Inputs:
        data = widget.Input("Data", Table, default=True)
        model = widget.Input("Model", RuleListModel)
        test_data = widget.Input("Test Data", Table)

    class Outputs:
        model = widget.Output("Model", RuleListModel, dynamic=False)
        learner = widget.Output("Learner", Learner, dynamic=False)
        selected_data = widget.Output("Selected Data", Table)

    class Error(widget.OWWidget.Error):
        unusable_data = widget.Msg("{}")

    class Warning(widget.OWWidget.Warning):
        new_model = widget.Msg("Another list has arrived. Open the editor, and choose between it and your edits.")
        left_out = widget.Msg("The outputs leave out {}, which cannot be read on this data.")
        other_model = widget.Msg("{}")
        suspect_data = widget.Msg("{}")

    class Information(widget.OWWidget.Information):
        stale_counts = widget.Msg("The model's file was edited by hand. Its rules are counted again here.")

    want_control_area = False
    settings_version = 1

    rules: list[tuple[str, bool]] = Setting([], schema_only=True)  # Each as text, and whether it is pinned.
    selection: list[int] = Setting([], schema_only=True)
    start_rules: list[str] = Setting([], schema_only=True)  # The model's, with which the edits are compared.
    balanced: bool = Setting(False, schema_only=True)
    target_class: str | None = Setting(None, schema_only=True)
    target_is_chosen: bool = Setting(False, schema_only=True)

    def __init__(self) -> None:
        widget.OWWidget.__init__(self)
        ConcurrentWidgetMixin.__init__(self)
        compiling.warm_up()
        self.data: Table | None = None
        self.test_data: Table | None = None
        self.model: RuleListModel | None = None
        self.history = QUndoStack(self)
        self.evaluation: Evaluation | None = None
        self._evaluator: Evaluator | None = None
        self._listed: Any = None  # What the table was last drawn from.
        self._sent: Any = None  # The counted list that the outputs hold.
        self._drags = 0
        self._is_dragging = False
        self._panel_line: tuple[int | None, WrittenRule] | None = None  # Where the panel's edits belong.
        self._build()
        self._set_state(self.state)

    def _build(self) -> None:
        self.headline, self.question, self.notes = HeadlineLabel(), NewModelQuestion(), NotesLabel()
        self.view, self.bar, self.panel, self.search_box = ReorderableTable(self), RuleBar(), RulePanel(), SearchBox()
        self.tools = Toolbar(self.history, self.view)
        self.target_box = ClassBox("None", "Read each rule as the probability of this class.")
        self._target_label = QLabel("Target class:")
        self.tools.layout().addWidget(self._target_label)
        self.tools.layout().addWidget(self.target_box)
        left, right = gui.vBox(None), gui.vBox(None, minimumWidth=20 * self.fontMetrics().height() + 20)
        for side, main, below in ((left, self.view, self.notes), (right, self.panel, self.search_box)):
            side.layout().addWidget(main, 1)
            side.layout().addWidget(below)
        splitter = QSplitter(Qt.Horizontal, childrenCollapsible=False)
        splitter.addWidget(left)
        splitter.addWidget(right)
        splitter.setStretchFactor(0, 1)
        for part in (
            self.question,
            self.headline,
            self.tools,
            self.bar,
            splitter,
            QLabel(_OVERFITTING_CAVEAT, wordWrap=True),
        ):
            self.mainArea.layout().addWidget(part, int(part is splitter))

        self.tools.changed.connect(self._on_tool_used)
        self.search_box.accepted.connect(self.change)
        self.question.answered.connect(self._on_answered)
        self.target_box.activated.connect(self._on_target_changed)
        self.view.selection_edited.connect(self._on_selection_edited)
        self.view.rule_moved.connect(self._on_rule_moved)
        self.view.doubleClicked.connect(lambda: self.bar.edit.setFocus())
        self.bar.typed.connect(self._on_typed)
        self.panel.edited.connect(self._on_conditions_edited)
        self.panel.column_chosen.connect(self._on_column_chosen)
        self.panel.refused.connect(self.bar.show_error)
        self.panel.dragging_changed.connect(self._on_dragging_changed)

    @Inputs.data
    @check_sql_input
    def set_data(self, data: Table | None) -> None:
        self.data = data

    @Inputs.test_data
    @check_sql_input
    def set_test_data(self, data: Table | None) -> None:
        self.test_data = data

    @Inputs.model
    def set_model(self, model: RuleListModel | None) -> None:
        self.model = model

    def handleNewSignals(self) -> None:
        self.cancel()
        self.search_box.reset()
        self.Error.unusable_data.clear()
        self.evaluation = self._evaluator = self._panel_line = None
        self._is_dragging = False
        data = self.data if self.data is not None or self.model is None else self.model.instances
        if data is not None and (reason := RuleListLearner().incompatibility_reason(data.domain)):
            self.Error.unusable_data(reason)
        elif data is not None:
            self._evaluator = Evaluator(data, self.test_data, self.balanced)
        self.bar.vocabulary = self._evaluator.vocabulary if self._evaluator else None
        colors = class_colors(self._evaluator.data.domain.class_var) if self._evaluator else []
        self.panel.set_columns(self.bar.vocabulary, colors)
        self._meet_model()
        self._set_state(self.state)

    def _meet_model(self) -> None:
        """A new list replaces one that was not edited. Otherwise it waits for an answer."""
        offered, is_edited = self._offered(), self.state.rules != EditorState.of(self.start_rules).rules
        is_new = offered is not None and offered != self.start_rules
        if offered is not None and not (is_new and is_edited):
            self._start_from_model(take=is_new)
        self.question.setVisible(is_new and is_edited)
        self.Warning.new_model(shown=is_new and is_edited)
        doubt = self._evaluator.mismatch_with(self.model) if self._evaluator and self.model else ""
        self.Warning.other_model(doubt, shown=bool(doubt))
        self.Information.stale_counts(shown=bool(self.model and self.model.rule_list.counts_are_stale))

    def _offered(self) -> list[str] | None:
        if self.model is None or self._evaluator is None:
            return None
        return [self._evaluator.vocabulary.text(rule.conditions) for rule in self.model.rule_list.rules[:-1]]

    def _start_from_model(self, take: bool) -> None:
        assert self.model and self._evaluator
        rules, self.start_rules = self.model.rule_list, self._offered() or []
        if rules.is_balanced != self.balanced:
            self.cancel()
            self.balanced = rules.is_balanced
            self._evaluator = Evaluator(self._evaluator.data, self._evaluator.test, self.balanced)
        if not self.target_is_chosen:
            label = rules.shown_class()
            self.target_class = None if label is None else rules.classes[label]
        if take and (self.rules or self.history.count()):
            self.change("take the new list", EditorState.of(self.start_rules))
        elif take:
            self._set_state(EditorState.of(self.start_rules))

    def _on_answered(self, take: bool) -> None:
        self._start_from_model(take)
        self._meet_model()
        self._recount()

    @property
    def state(self) -> EditorState:
        return EditorState(tuple(WrittenRule(*rule) for rule in self.rules), tuple(self.selection))

    def change(self, name: str, state: EditorState) -> None:
        """Every edit comes through here, so every edit can be undone."""
        if state.rules != self.state.rules:
            self.history.push(
                StateChange(name, self.state, state, self._set_state, self._drags if self._is_dragging else -1)
            )

    def _on_tool_used(self, name: str, state: EditorState) -> None:
        self.change(name, state)
        is_blank = state.current is not None and not state.rules[state.current].text
        (self.bar.edit if is_blank else self.view).setFocus()

    def _on_selection_edited(self) -> None:
        self._set_state(self.state._replace(selection=tuple(k for k in self.view.selection if k <= len(self.rules))))

    def _on_rule_moved(self, position: int, to: int) -> None:
        if max(position, to) < len(self.rules):  # The table may be a step behind.
            self.change("move a rule", self.state.moved(position, to))

    def _on_typed(self, words: str) -> None:
        state = self.state
        if state.current is None:
            self.change("add a rule", state.inserted(state.insert_position, [words]))
        else:
            self.change("type a rule", state.rewritten(state.current, words))

    def _on_conditions_edited(self, name: str, conditions: Conditions) -> None:
        if (
            self._evaluator
            and (position := self.state.current) is not None
            and self._panel_line == self._current_line()
        ):
            state = self.state.rewritten(position, self._evaluator.vocabulary.text(conditions))
            self._panel_line = position, state.rules[position]
            self.change(name, state)

    def _on_column_chosen(self, name: str) -> None:
        if self._evaluator and self.evaluation:
            new = condition_for(self._evaluator.distribution(self.evaluation, name))
            self._on_conditions_edited("add a condition", (*self.panel.conditions, new))

    def _on_dragging_changed(self, is_dragging: bool) -> None:
        self._is_dragging, self._drags = is_dragging, self._drags + 1
        if not is_dragging:
            self._recount()

    def _on_target_changed(self) -> None:
        self.target_class, self.target_is_chosen = self.target_box.currentData(), True
        self._recount()

    def _current_line(self) -> tuple[int | None, WrittenRule]:
        state = self.state
        return state.current, WrittenRule("") if state.current is None else state.rules[state.current]

    def _set_state(self, state: EditorState) -> None:
        if state.rules != self.state.rules:
            self.search_box.reset()
        self.rules = [(line.text, line.is_pinned) for line in state.rules]  # Plain tuples are saved as text.
        self.selection = list(state.selection)
        self.tools.show_state(state, EditorState.of(self.start_rules))
        self.bar.show_state(state)
        self._recount()

    def _recount(self) -> None:
        evaluator, state, start = self._evaluator, self.state, self.start_rules
        self.search_box.set_context(None)
        if evaluator is None:
            self._show(None)
        elif not evaluator.is_large:
            try:
                evaluation = evaluator.evaluate(state, start)
            except ValueError as error:
                self.on_exception(error)
            else:
                self._show(evaluation)
        elif self.task is None:  # A running count is not cut short, or a drag would show nothing until it ends.
            self.start(lambda _state: evaluator.evaluate(state, start))

    def on_done(self, evaluation: Evaluation) -> None:
        self._show(evaluation)
        if not self.is_settled:
            QTimer.singleShot(0, self._recount)

    def on_exception(self, error: Exception) -> None:
        self.Error.unusable_data(str(error))
        self._evaluator = None
        self._show(None)

    def on_partial_result(self, _result: Any) -> None:
        pass

    @property
    def is_settled(self) -> bool:
        """Whether the window shows the rules as they now are."""
        if self._evaluator is None or self.evaluation is None:
            return self._evaluator is None
        return self.task is None and (self.evaluation.state, self.evaluation.start_rules) == (
            self.state,
            self.start_rules,
        )

    def _show(self, evaluation: Evaluation | None) -> None:
        self.evaluation = evaluation
        classes = evaluation.now.model.rule_list.classes if evaluation else ()
        if evaluation and len(classes) == 2 and self.target_class not in classes and not self.target_is_chosen:
            # By the data and not by the rules, so that no edit turns the view round.
            shares = evidence.averages(evaluation.now.model.rule_list)
            self.target_class = classes[shares.argmin()] if 0 < shares.min() < _RARE else None
        self.target_box.show_classes(classes, self.target_class)
        for control in (self._target_label, self.target_box):
            control.setVisible(bool(classes))
        for part in (self.tools, self.bar, self.search_box):
            part.setEnabled(evaluation is not None)
        listed = evaluation and (evaluation.now, evaluation.start, evaluation.state.rules, self.target_box.label)
        if listed != self._listed or self.view.selection != self.selection or evaluation is None:
            self._listed = listed
            self._show_list(evaluation)
        if self.is_settled:
            self._show_rule(evaluation)
            self.search_box.set_context((self._evaluator, evaluation) if self._evaluator and evaluation else None)
            if not self._is_dragging:
                self._commit(evaluation)

    def _show_list(self, evaluation: Evaluation | None) -> None:
        sheet, found, notes, left_out = None, None, [], []
        if evaluation and self._evaluator:
            now, start = (
                counted_sheet(counted, self.target_box.label) for counted in (evaluation.now, evaluation.start)
            )
            sheet = EditorSheet.of(evaluation, self.target_box.label)
            found = headline(now, start if evaluation.start_rules else None, with_bits=True)
            notes = self._evaluator.list_editor.training.notes + [
                f"Test Data: {note}" for note in evaluation.now.test_notes
            ]
            left_out = [position for position in evaluation.now.problems if evaluation.state.rules[position].text]
            if left_out:
                found = found._replace(title=f"{found.title}, and {len(left_out)} left out")
            if evaluation.start.problems:  # These are not the scores that the list had when it came.
                found = found._replace(baseline_name=f"{START}, on this data")
        self.view.show_sheet(sheet, self.selection)
        self.headline.show_headline(found)
        self.notes.show_notes(sheet)
        self.Warning.suspect_data(text.some_notes(notes), shown=bool(notes))
        self.Warning.left_out(text.rule_numbers(left_out) if left_out else "", shown=bool(left_out))

    def _show_rule(self, evaluation: Evaluation | None) -> None:
        position, line = self._panel_line = self._current_line()
        if evaluation is None:
            self.panel.show_hint(
                _NO_DATA + f" Your list of {text.counted(len(self.rules), 'rule')} is kept." * bool(self.rules)
            )
        elif position is None:
            self.panel.show_hint(_NO_RULE)
        elif line.text and position in evaluation.now.problems:
            self.panel.show_hint("This rule cannot be read on this data. Mend its text above, or delete it.")
        else:
            self.panel.show_rule(evaluation.conditions, evaluation.distributions)
            legend = legend_html(counted_sheet(evaluation.now, None))
            self.panel.legend.setText(f"The rows that reach this rule: {legend or 'darker means a higher target'}")

    def _commit(self, evaluation: Evaluation | None) -> None:
        counted, selected = evaluation.now if evaluation else None, None
        if counted is None or counted is not self._sent:  # A mere click must not start Test and Score again.
            self._sent = counted
            learner = None
            if evaluation and counted:
                texts = [evaluation.state.rules[position].text for position in counted.positions]
                learner = RuleListLearner(first_rules=texts, max_rules=len(texts), balanced=self.balanced)
                learner.name = counted.model.name = self.captionTitle or self.name
            self.Outputs.model.send(counted.model if counted else None)
            self.Outputs.learner.send(learner)
        if evaluation and counted and self._evaluator:
            indices = [counted.model_index(position) for position in self.selection if position not in counted.problems]
            sheet = counted_sheet(counted, self.target_box.label)
            selected = AnnotatedRows(
                self._evaluator.data, counted.rule_of_row, counted.model, sheet, indices
            ).selected()
        self.Outputs.selected_data.send(selected)

    def send_report(self) -> None:
        if self.evaluation:
            self.report_raw("Rules", list_html(counted_sheet(self.evaluation.now, self.target_box.label)))
            self.report_caption(_OVERFITTING_CAVEAT)

    def sizeHint(self) -> QSize:
        return QSize(1220, 700)

    def onDeleteWidget(self) -> None:
        self._evaluator = None  # A queued count must not start now.
        self.search_box.shutdown()
        self.shutdown()
        super().onDeleteWidget()
