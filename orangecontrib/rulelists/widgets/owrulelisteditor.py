"""The Rule List Editor. Data and any model go in, and the edited list comes out, as a model and as a learner."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from AnyQt.QtCore import Qt, QTimer
from AnyQt.QtWidgets import QLabel, QSplitter, QUndoStack
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.concurrent import ConcurrentWidgetMixin
from Orange.widgets.utils.sql import check_sql_input

from ..core.editing.editor import ESTIMATING
from ..core.model.conditions import Conditions
from ..core.runtime import compiling
from ..core.runtime.job import Job
from ..core.showing import text
from ..core.showing.html import legend_html, list_html
from ..models import RuleListModel
from ..tables import target_problem
from ._editor import outputs
from ._editor.background import TeacherTrainer, run_as_job
from ._editor.condition_edits import condition_for
from ._editor.evaluation import CountedList, EditedTable, Evaluation, Evaluator
from ._editor.history import NO_DRAG, StateChange
from ._editor.panel import RulePanel
from ._editor.question import NewModelQuestion
from ._editor.rule_bar import RuleBar
from ._editor.search_box import SearchBox
from ._editor.sheet import EditorSheet, counted_sheet, editor_headline
from ._editor.starting_list import StartingList
from ._editor.state import EditorState, WrittenRule, literals_from_version_1
from ._editor.table import ReorderableTable
from ._editor.toolbar import Toolbar
from ._viewer.captions import HeadlineLabel, NotesLabel
from ._viewer.controls import ClassBox, fit_to_screen
from ._viewer.style import LegibleHints, class_colors

_OVERFITTING_CAVEAT = (
    "Rules look better on the rows that they were chosen on. That holds in Test and Score too, as the Learner only "
    "estimates the same rules again. Judge them on Test Data."
)
_COLOURS_TIP = "<p>Green or red: the change from the start is more than noise, by a paired test on the same rows.</p>"
_TARGET_TIP = "Read each rule as the probability of this class, and have the search keep that falling down the list."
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
        counted_otherwise = widget.Msg(
            "The Model output is still the list that came in, and not the one counted here. To send this one, edit it "
            "or press Estimate Anew."
        )
        other_model = widget.Msg("{}")
        suspect_data = widget.Msg("{}")

    class Information(widget.OWWidget.Information):
        stale_counts = widget.Msg("The model's file was edited by hand. Its rules are counted again here.")
        other_rows = widget.Msg(
            "The model was learned from other rows than Data. Unchanged rules keep its figures until you press "
            "Estimate Anew."
        )
        busy = widget.Msg("{}")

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
        self._counted_data: Table | None = None  # The evaluator was made for this table, or failed on it.
        self._trainer = TeacherTrainer()
        self._incoming: StartingList | None = None  # This is the list on the Model input.
        self._table_key: Any = None  # The table is drawn again only when this changes.
        self._panel_table: EditedTable | None = None  # The panel and the bar offer this table's columns.
        self._sent: Any = None  # The model and the learner are sent again only when this changes.
        self._drag_id = 0
        self._is_dragging = False
        self._panel_rule: tuple[int | None, WrittenRule] | None = None  # The panel's controls belong to this rule.
        self._build()
        self.bar.show_state(self.state)
        self._set_state(self.state)

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        if (version or 0) < 2:
            settings["saved_state"] = literals_from_version_1(settings)

    def _build(self) -> None:
        LegibleHints(self)
        fit_to_screen(self)
        self.headline, self.question, self.notes = HeadlineLabel(), NewModelQuestion(), NotesLabel()
        self.view, self.bar, self.panel, self.search_box = ReorderableTable(self), RuleBar(), RulePanel(), SearchBox()
        self.tools = Toolbar(self.history, self.view)
        self.target_box = ClassBox("None", _TARGET_TIP)
        self._target_label = QLabel("Target class:")
        self.tools.layout().addWidget(self._target_label)
        self.tools.layout().addWidget(self.target_box)
        left, right = gui.vBox(None), gui.vBox(None, minimumWidth=20 * self.fontMetrics().height() + 20)
        for side, main, below in ((left, self.view, self.notes), (right, self.panel, self.search_box)):
            side.layout().addWidget(main, 1)
            side.layout().addWidget(below)
        left.layout().addWidget(self.search_box.proposals)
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
        self.Information.stale_counts(shown=bool(self.model and self.model.rule_list.counts_are_stale))
        previous, self._incoming = self._incoming, None if self.model is None else StartingList.of(self.model)
        self._sent = None
        self._renew_evaluator()
        # A new list replaces one that was not edited. An edited list stays until the user answers the question.
        # If the same list comes again and is still not the starting one, the user has undone taking it.
        is_repeated = previous and self._incoming and previous.is_same_list(self._incoming)
        if self._has_another_list and not self.state.is_edited and not is_repeated:
            self._take_incoming()
        else:
            self._set_state(self.state)
        self.bar.show_state(self.state)

    @property
    def _has_another_list(self) -> bool:
        return self._incoming is not None and not self._incoming.is_same_list(self.state.start)

    def _data_to_count(self) -> Table | None:
        """Without Data, these are the training rows of the model from which the rules were edited."""
        if self.data is not None or self.model is None:
            return self.data
        own = self.state.basis.model
        return self.model.instances if own is None or own.instances is None else own.instances

    def _renew_evaluator(self) -> None:
        self.cancel()
        self.search_box.reset()
        self.Error.unusable_data.clear()
        self.evaluation = self._panel_rule = None
        self._is_dragging = False
        earlier, self._evaluator, data = self._evaluator, None, self._data_to_count()
        if data is not self._counted_data:
            self._trainer.cancel()
        self._counted_data = data
        if data is not None and (problem := target_problem(data.domain)):
            self.Error.unusable_data(problem)
        elif data is not None:
            self._evaluator = Evaluator(data, self.test_data, earlier)

    def _take_incoming(self) -> None:
        assert self._incoming is not None
        state = self.state.with_start(self._incoming).restarted()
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
        self.change(name, self.state.with_rules(proposed.rules, proposed.selection))

    def _on_selection_edited(self) -> None:
        positions = [position for position in self.view.selection if position <= len(self.state.rules)]
        self._set_state(self.state.with_selection(positions))

    def _on_rule_moved(self, position: int, to: int) -> None:
        if max(position, to) < len(self.state.rules):  # The table may be a step behind.
            self.change("move a rule", self.state.moved(position, to))

    def _on_typed(self, texts: list[str]) -> None:
        state, position = self.state, self.state.current
        if position is None:
            self.change("add a rule", state.inserted(state.insert_position, texts))
        else:
            state = state.rewritten(position, texts[0])
            self.change("type a rule", state.inserted(position + 1, texts[1:]) if texts[1:] else state)

    def _on_conditions_edited(self, name: str, conditions: Conditions) -> None:
        position = self.state.current
        # During a count in the background, the panel may still show the controls of another rule.
        panel_is_current = self._panel_rule == self._current_rule()
        if self._panel_table and position is not None and panel_is_current:
            state = self.state.rewritten(position, self._panel_table.vocabulary.text(conditions))
            self._panel_rule = position, state.rules[position]
            self.change(name, state)

    def _on_column_chosen(self, name: str) -> None:
        if self.evaluation:
            new = condition_for(self.evaluation.edited.table.distribution(self.evaluation.above, name))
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
        state = state if self._incoming is None else state.linked_to(self._incoming)
        old, self.state, self.saved_state = self.state, state, state.to_literals()
        if self._data_to_count() is not self._counted_data:
            self._renew_evaluator()
        if state.with_selection(()) != old.with_selection(()):
            self.search_box.reset()
        if (state.rules, state.selection) != (old.rules, old.selection):  # Otherwise unfinished typing may stay.
            self.bar.show_state(state)
        self.tools.show_state(state)
        self.question.setVisible(self._has_another_list)
        self.Warning.new_model(shown=self._has_another_list)
        self._recount()

    def _recount(self) -> None:
        self.search_box.set_evaluation(None)
        if self._evaluator is None:
            self._show(None)
            return
        if self.task is not None:  # A running count is not cut short, or a drag would show nothing until it ends.
            return
        evaluate = partial(self._evaluator.evaluate, self.state)
        if self._evaluator.is_large or not compiling.is_quick(compiling.SEARCH):
            self.start(run_as_job, evaluate)
            return
        try:
            with Job() as job:
                evaluation = evaluate(job)
        except ValueError as error:
            self.on_exception(error)
        else:
            self._show(evaluation)

    def on_done(self, evaluation: Evaluation) -> None:
        self._show(evaluation)
        if not self.is_settled:
            QTimer.singleShot(0, self._recount)

    def on_exception(self, error: Exception) -> None:
        self.Error.unusable_data(str(error))
        self._evaluator = None
        self._show(None)

    def on_partial_result(self, status: str) -> None:
        if status and self.task is not None:  # Only a count that waits for the teacher has one.
            self.Information.busy(status if status == compiling.COMPILING else ESTIMATING)

    @property
    def is_settled(self) -> bool:
        """Whether the window shows the rules as they now are."""
        if self._evaluator is None or self.evaluation is None:
            return self._evaluator is None
        return self.task is None and self.evaluation.state == self.state

    def _show(self, evaluation: Evaluation | None) -> None:
        self.evaluation = evaluation
        self.Information.busy.clear()
        self._show_controls(evaluation.edited if evaluation else None)
        table_key = evaluation and (evaluation.edited, evaluation.start, evaluation.state.rules)
        selection_differs = tuple(self.view.selection) != self.state.selection
        if evaluation is None or table_key != self._table_key or selection_differs:
            self._table_key = table_key
            self._show_list(evaluation)
            self._show_messages(evaluation)
        if self.is_settled:
            self._show_rule(evaluation)
            self.search_box.set_evaluation(evaluation)
            if not self._is_dragging:
                self._commit(evaluation.edited if evaluation else None)
        if evaluation and not evaluation.edited.editor.is_ready:
            self._trainer.prepare(evaluation.edited.editor.estimator)

    def _show_controls(self, counted: CountedList | None) -> None:
        if (table := counted.table if counted else None) is not self._panel_table:
            self._panel_table, self.bar.vocabulary = table, table.vocabulary if table else None
            self.panel.set_columns(self.bar.vocabulary, class_colors(table.rows.domain.class_var) if table else [])
        classes = counted.rule_list.classes if counted else ()
        self.target_box.show_classes(classes, self.state.target_class)
        for control in (self._target_label, self.target_box):
            control.setVisible(bool(classes))
        for part in (self.tools, self.bar, self.search_box):
            part.setEnabled(counted is not None)

    def _show_list(self, evaluation: Evaluation | None) -> None:
        sheet = EditorSheet.of(evaluation) if evaluation else None
        self.view.show_sheet(sheet, self.state.selection)
        self.headline.show_headline(editor_headline(evaluation) if evaluation else None)
        self.headline.setToolTip(self.headline.toolTip() + _COLOURS_TIP)
        self.notes.show_notes(sheet)

    def _show_messages(self, evaluation: Evaluation | None) -> None:
        notes, left_out, mismatch, has_other_rows, is_counted_otherwise = [], [], "", False, False
        if evaluation:
            counted = evaluation.edited
            notes = counted.editor.training.notes + [f"Test Data: {note}" for note in counted.test_notes]
            mismatch, has_other_rows = counted.mismatch, counted.editor.start_had_other_rows
            shows_the_model = counted.editor.keeps_outcomes and not evaluation.left_out
            is_counted_otherwise = evaluation.state.is_untouched and not shows_the_model
            left_out = [] if is_counted_otherwise else evaluation.left_out
        self.Warning.suspect_data(text.some_notes(notes), shown=bool(notes))
        self.Warning.left_out(text.rule_numbers(left_out) if left_out else "", shown=bool(left_out))
        self.Warning.other_model(mismatch, shown=bool(mismatch))
        self.Warning.counted_otherwise(shown=is_counted_otherwise)
        self.Information.other_rows(shown=has_other_rows)
        self.tools.buttons["Estimate Anew"].setVisible(has_other_rows or is_counted_otherwise or bool(mismatch))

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
            legend = legend_html(replace(counted_sheet(evaluation.edited), target=None))
            self.panel.legend.setText(f"The rows that reach this rule: {legend or 'darker means a higher target'}")

    def _commit(self, counted: CountedList | None) -> None:
        state, data = self.state, self._counted_data
        # A mere click must not start Test and Score again. With no rows, only a connected model can be passed on.
        key = counted or (self._incoming and (state.basis, state.target_class, state.is_untouched))
        if key is None or key != self._sent:
            self._sent = key
            model = outputs.model_output(state, counted) if key else None
            learner = outputs.learner_output(state, counted) if counted else None
            for output, value in ((self.Outputs.model, model), (self.Outputs.learner, learner)):
                if value is not None:
                    value.name = self.captionTitle or self.name
                output.send(value)
        self.Outputs.selected_data.send(outputs.selected_rows(state, counted, data) if counted else None)

    def send_report(self) -> None:
        if self.evaluation:
            self.report_raw("Rules", list_html(counted_sheet(self.evaluation.edited)))
            self.report_caption(_OVERFITTING_CAVEAT)

    def onDeleteWidget(self) -> None:
        self._evaluator = None  # A queued count must not start now.
        self._trainer.shutdown()
        self.search_box.shutdown()
        self.shutdown()
        super().onDeleteWidget()
