"""The Rule List Editor. Data and any model go in, and the edited list comes out, as a model and as a learner."""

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
from ..core.rule_list import RuleList
from ..core.runtime import compiling
from ..core.showing import evidence, text
from ..core.showing.html import legend_html, list_html
from ..learners import RuleListLearner
from ..models import RuleListModel
from ._editor.condition_edits import condition_for
from ._editor.evaluation import CountedList, Evaluation, Evaluator
from ._editor.history import NO_DRAG, StateChange
from ._editor.panel import RulePanel
from ._editor.question import NewModelQuestion
from ._editor.rule_bar import RuleBar
from ._editor.search_box import SearchBox
from ._editor.sheet import EditorSheet, counted_sheet, editor_headline
from ._editor.state import EditorState, StartingList, WrittenRule
from ._editor.table import ReorderableTable
from ._editor.toolbar import Toolbar
from ._viewer.captions import HeadlineLabel, NotesLabel
from ._viewer.controls import ClassBox
from ._viewer.outputs import AnnotatedRows
from ._viewer.style import class_colors

_OVERFITTING_CAVEAT = (
    "Rules look better on the rows that they were chosen on. That holds in Test and Score too, as the Learner only "
    "counts them again. Judge them on Test Data."
)
_RARE = 0.2  # Few rules will predict a class with a smaller share, so they are read by its probability.
_NO_DATA = "Connect Data, on which the rules are counted. A Model to start from is optional."
_NO_RULE = "Click a rule to change it, or drag it to another place. To add one, type it above or press New Rule."


def _rare_class(rules: RuleList) -> str | None:
    """The rarer of two classes, if it is rare. It depends on the data alone, so that no edit changes it."""
    if len(rules.classes) != 2:
        return None
    shares = evidence.averages(rules)
    return rules.classes[shares.argmin()] if 0 < shares.min() < _RARE else None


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
    settings_version = 2

    saved_state: dict[str, Any] = Setting({}, schema_only=True)  # This is `state` as plain literals.

    def __init__(self) -> None:
        widget.OWWidget.__init__(self)
        ConcurrentWidgetMixin.__init__(self)
        compiling.warm_up()
        self.data: Table | None = None
        self.test_data: Table | None = None
        self.model: RuleListModel | None = None
        self.state = EditorState.from_literals(self.saved_state)  # Only `_set_state` replaces it.
        self.history = QUndoStack(self)
        self.evaluation: Evaluation | None = None  # On a large table it may be a step behind `state`.
        self._evaluator: Evaluator | None = None  # There is none without usable data.
        self._incoming: StartingList | None = None  # This is the list on the Model input.
        self._table_key: Any = None  # The table is drawn again only when this changes.
        self._sent: CountedList | None = None  # The outputs hold this list.
        self._drag_id = 0
        self._is_dragging = False
        self._panel_rule: tuple[int | None, WrittenRule] | None = None  # The panel's controls belong to this rule.
        self._build()
        self.bar.show_state(self.state)
        self._set_state(self.state)

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        if (version or 0) < 2:
            names = ("rules", "selection", "start_rules", "balanced", "target_class", "target_is_chosen")
            saved = {name: settings.pop(name) for name in names if name in settings}
            # Version 1 always counted with the balance of the list that it started from.
            settings["saved_state"] = saved | {"start_balanced": saved.get("balanced", False)}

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
        self.search_box.accepted.connect(self._on_proposal_accepted)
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
        self.evaluation = self._panel_rule = None
        self._is_dragging = False
        self._evaluator = evaluator = self._new_evaluator()
        self.bar.vocabulary = evaluator.vocabulary if evaluator else None
        colors = class_colors(evaluator.data.domain.class_var) if evaluator else []
        self.panel.set_columns(self.bar.vocabulary, colors)
        mismatch = evaluator.mismatch_with(self.model) if evaluator and self.model else ""
        self.Warning.other_model(mismatch, shown=bool(mismatch))
        self.Information.stale_counts(shown=bool(self.model and self.model.rule_list.counts_are_stale))
        self._receive_model()
        self.bar.show_state(self.state)
        self._set_state(self.state)

    def _new_evaluator(self) -> Evaluator | None:
        data = self.data
        if data is None and self.model is not None:
            data = self.model.instances
        if data is None:
            return None
        if reason := RuleListLearner().incompatibility_reason(data.domain):
            self.Error.unusable_data(reason)
            return None
        return Evaluator(data, self.test_data, self.state.balanced)

    def _receive_model(self) -> None:
        """A new list replaces one that was not edited. An edited list stays until the user answers the question."""
        previous, self._incoming = self._incoming, None
        if self.model is None or self._evaluator is None:
            return
        rules, vocabulary = self.model.rule_list, self._evaluator.vocabulary
        texts = tuple(vocabulary.text(rule.conditions) for rule in rules.rules[:-1])
        self._incoming = StartingList(texts, rules.is_balanced)
        if self.state.is_edited:
            return
        if self._incoming == self.state.start:
            self._set_state(self.state.with_suggested_class(self._class_of_model()))
        elif self._incoming != previous:  # Otherwise the user has undone taking this very list.
            self._take_incoming()

    def _class_of_model(self) -> str | None:
        assert self.model
        label = self.model.rule_list.shown_class()
        return None if label is None else self.model.rule_list.classes[label]

    def _take_incoming(self) -> None:
        assert self._incoming is not None
        state = self.state.with_start(self._incoming).restarted().with_suggested_class(self._class_of_model())
        if self.state.rules or self.history.count():
            self.change("take the new list", state)
        else:  # A new editor has nothing to go back to.
            self._set_state(state)

    def _on_answered(self, take: bool) -> None:
        if self._incoming is None:
            return
        if take:
            self._take_incoming()
        else:
            self.change("keep my rules", self.state.with_start(self._incoming))

    def change(self, name: str, state: EditorState) -> None:
        """Every edit comes through here, so every edit can be undone. A new selection alone is no edit."""
        if state.with_selection(self.state.selection) != self.state:
            drag_id = self._drag_id if self._is_dragging else NO_DRAG
            self.history.push(StateChange(name, self.state, state, self._set_state, drag_id))

    def _on_tool_used(self, name: str, state: EditorState) -> None:
        self.change(name, state)
        is_blank = state.current is not None and not state.rules[state.current].text
        (self.bar.edit if is_blank else self.view).setFocus()

    def _on_proposal_accepted(self, name: str, proposed: EditorState) -> None:
        # Only the rules are taken, because the target class may have changed since the search was asked.
        self.change(name, self.state.with_rules(proposed.rules, proposed.selection))

    def _on_selection_edited(self) -> None:
        positions = [position for position in self.view.selection if position <= len(self.state.rules)]
        self._set_state(self.state.with_selection(positions))

    def _on_rule_moved(self, position: int, to: int) -> None:
        if max(position, to) < len(self.state.rules):  # The table may be a step behind.
            self.change("move a rule", self.state.moved(position, to))

    def _on_typed(self, words: str) -> None:
        state = self.state
        if state.current is None:
            self.change("add a rule", state.inserted(state.insert_position, [words]))
        else:
            self.change("type a rule", state.rewritten(state.current, words))

    def _on_conditions_edited(self, name: str, conditions: Conditions) -> None:
        position = self.state.current
        # During a count in the background, the panel may still show the controls of another rule.
        panel_is_current = self._panel_rule == self._current_rule()
        if self._evaluator and position is not None and panel_is_current:
            state = self.state.rewritten(position, self._evaluator.vocabulary.text(conditions))
            self._panel_rule = position, state.rules[position]
            self.change(name, state)

    def _on_column_chosen(self, name: str) -> None:
        if self._evaluator and self.evaluation:
            new = condition_for(self._evaluator.distribution(self.evaluation, name))
            self._on_conditions_edited("add a condition", (*self.panel.conditions, new))

    def _on_dragging_changed(self, is_dragging: bool) -> None:
        self._is_dragging = is_dragging
        self._drag_id += 1
        if not is_dragging:
            self._recount()

    def _on_target_changed(self) -> None:
        self.change("change the target class", self.state.with_chosen_class(self.target_box.currentData()))

    def _current_rule(self) -> tuple[int | None, WrittenRule]:
        position = self.state.current
        return position, WrittenRule("") if position is None else self.state.rules[position]

    def _set_state(self, state: EditorState) -> None:
        """Brings the saved setting, the window and the outputs in line with `state`. Undo and Redo call this too."""
        old, self.state, self.saved_state = self.state, state, state.to_literals()
        if self._evaluator and self._evaluator.balanced != state.balanced:
            self.cancel()
            self._evaluator = Evaluator(self._evaluator.data, self._evaluator.test, state.balanced)
        if (state.rules, state.balanced) != (old.rules, old.balanced):
            self.search_box.reset()
        if (state.rules, state.selection) != (old.rules, old.selection):  # Otherwise unfinished typing may stay.
            self.bar.show_state(state)
        self.tools.show_state(state)
        needs_answer = self._incoming not in (None, state.start)
        self.question.setVisible(needs_answer)
        self.Warning.new_model(shown=needs_answer)
        self._recount()

    def _recount(self) -> None:
        evaluator, state = self._evaluator, self.state
        self.search_box.set_context(None)
        if evaluator is None:
            self._show(None)
        elif not evaluator.is_large:
            try:
                evaluation = evaluator.evaluate(state)
            except ValueError as error:
                self.on_exception(error)
            else:
                self._show(evaluation)
        elif self.task is None:  # A running count is not cut short, or a drag would show nothing until it ends.
            self.start(lambda _task_state: evaluator.evaluate(state))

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
        return self.task is None and self.evaluation.state == self.state

    def _show(self, evaluation: Evaluation | None) -> None:
        self.evaluation = evaluation
        self._show_target_class(evaluation.edited.model.rule_list if evaluation else None)
        for part in (self.tools, self.bar, self.search_box):
            part.setEnabled(evaluation is not None)
        table_key = evaluation and (evaluation.edited, evaluation.start, evaluation.state.rules, self.target_box.label)
        selection_differs = tuple(self.view.selection) != self.state.selection
        if evaluation is None or table_key != self._table_key or selection_differs:
            self._table_key = table_key
            self._show_list(evaluation)
        if self.is_settled:
            self._show_rule(evaluation)
            self.search_box.set_context((self._evaluator, evaluation) if self._evaluator and evaluation else None)
            if not self._is_dragging:
                self._commit(evaluation)

    def _show_target_class(self, rules: RuleList | None) -> None:
        classes, name = rules.classes if rules else (), self.state.target_class
        if rules and name not in classes and not self.state.target_is_chosen:
            name = _rare_class(rules)
        self.target_box.show_classes(classes, name)
        for control in (self._target_label, self.target_box):
            control.setVisible(bool(classes))

    def _show_list(self, evaluation: Evaluation | None) -> None:
        sheet, scores, notes, left_out = None, None, [], []
        if evaluation and self._evaluator:
            sheet = EditorSheet.of(evaluation, self.target_box.label)
            scores = editor_headline(evaluation, self.target_box.label)
            test_notes = [f"Test Data: {note}" for note in evaluation.edited.test_notes]
            notes = self._evaluator.list_editor.training.notes + test_notes
            left_out = evaluation.left_out
        self.view.show_sheet(sheet, self.state.selection)
        self.headline.show_headline(scores)
        self.notes.show_notes(sheet)
        self.Warning.suspect_data(text.some_notes(notes), shown=bool(notes))
        self.Warning.left_out(text.rule_numbers(left_out) if left_out else "", shown=bool(left_out))

    def _show_rule(self, evaluation: Evaluation | None) -> None:
        position, rule = self._panel_rule = self._current_rule()
        if evaluation is None:
            n_rules = len(self.state.rules)
            kept = f" Your list of {text.counted(n_rules, 'rule')} is kept." if n_rules else ""
            self.panel.show_hint(_NO_DATA + kept)
        elif position is None:
            self.panel.show_hint(_NO_RULE)
        elif rule.text and position in evaluation.edited.problems:
            self.panel.show_hint("This rule cannot be read on this data. Mend its text above, or delete it.")
        else:
            self.panel.show_rule(evaluation.conditions, evaluation.distributions)
            legend = legend_html(counted_sheet(evaluation.edited, None))
            self.panel.legend.setText(f"The rows that reach this rule: {legend or 'darker means a higher target'}")

    def _commit(self, evaluation: Evaluation | None) -> None:
        if evaluation is None or self._evaluator is None:
            self._sent = None
            for output in (self.Outputs.model, self.Outputs.learner, self.Outputs.selected_data):
                output.send(None)
            return
        counted, state = evaluation.edited, evaluation.state
        if counted is not self._sent:  # A mere click must not start Test and Score again.
            self._sent = counted
            texts = [state.rules[position].text for position in counted.positions]
            learner = RuleListLearner(first_rules=texts, max_rules=len(texts), balanced=state.balanced)
            learner.name = counted.model.name = self.captionTitle or self.name
            self.Outputs.model.send(counted.model)
            self.Outputs.learner.send(learner)
        indices = [counted.model_index(position) for position in state.selection if position not in counted.problems]
        sheet = counted_sheet(counted, self.target_box.label)
        rows = AnnotatedRows(self._evaluator.data, counted.rule_of_row, counted.model, sheet, indices)
        self.Outputs.selected_data.send(rows.selected())

    def send_report(self) -> None:
        if self.evaluation:
            self.report_raw("Rules", list_html(counted_sheet(self.evaluation.edited, self.target_box.label)))
            self.report_caption(_OVERFITTING_CAVEAT)

    def sizeHint(self) -> QSize:
        return QSize(1220, 700)

    def onDeleteWidget(self) -> None:
        self._evaluator = None  # A queued count must not start now.
        self.search_box.shutdown()
        self.shutdown()
        super().onDeleteWidget()
