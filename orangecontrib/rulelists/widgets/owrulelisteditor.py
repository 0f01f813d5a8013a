"""Defines the Rule List Editor widget."""

from functools import partial
from typing import Any

from AnyQt.QtCore import QTimer
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import widget
from Orange.widgets.utils.sql import check_sql_input

from ..core.editing.list_editor import ESTIMATING
from ..core.rendering import text
from ..core.rendering.rule_list.list_phrases import rule_numbers
from ..core.rendering.rule_list.list_printout import list_html
from ..core.runtime import compiling
from ..orange.models import RuleListModel
from ..orange.tables import target_problem
from ._common.controls import NextStep, filled
from ._common.editor_widget import NO_DRAG, EditorWidget
from ._common.model_widget import show_notes
from ._rule_list import list_outputs
from ._rule_list.editor_pane import EditorPane, counted_grid
from ._rule_list.editor_state import EditorState, StartingList, literals_from_version_1
from ._rule_list.list_evaluation import CountedList, ListEvaluation, ListEvaluator

_NO_DATA = "Connect Data, on which the rules are counted. A Model to start from is optional."


class OWRuleListEditor(EditorWidget):
    name = "Rule List Editor"
    description = "Write or change rules by hand, see at once what it costs, and let the search do the rest."
    icon = "icons/RuleListEditor.svg"
    priority = 25
    keywords = "rule list, editor, edit, write, rules, expert, manual"

    class Inputs(EditorWidget.Inputs):
        test_data = widget.Input("Test Data", Table)
        model = widget.Input("Model", RuleListModel)

    class Outputs(EditorWidget.Outputs):
        model = widget.Output("Model", RuleListModel, dynamic=False)
        learner = widget.Output("Learner", Learner, dynamic=False)

    class Warning(EditorWidget.Warning):
        left_out = widget.Msg("The outputs leave out {}, which cannot be read on this data.")
        counted_otherwise = widget.Msg(
            "The Model output is still the input model. To send the list shown here, edit it or press Estimate Again."
        )
        other_model = widget.Msg("{}")
        lost_update = widget.Msg("The rules were estimated again, so the update is gone. Validation can repeat it.")

    class Information(EditorWidget.Information):
        stale_counts = widget.Msg("The model's file was edited by hand. Its rules are counted again here.")
        other_rows = widget.Msg(
            "The model was learned from other rows than Data. Unchanged rules keep their estimates until you press "
            "Estimate Again."
        )

    MODEL_NOUN = "list"
    WINDOW_NOUN = "editor"
    KEEP_LABEL = "Keep My Rules"
    KEPT_PARTS = "rules"
    TEST_ADVICE = "Connect held-out rows to Test Data."
    BUSY = ESTIMATING
    settings_version = 2

    def __init__(self) -> None:
        super().__init__()
        compiling.warm_up()
        self.test_data: Table | None = None
        self.model: RuleListModel | None = None
        self.state: EditorState = EditorState.from_literals(self.saved_state)
        self.evaluation: ListEvaluation | None = None  # On a large table it may be a step behind `state`.
        self._evaluator: ListEvaluator | None = None  # There is none without usable data.
        self._counted_data: Table | None = None  # The evaluator was made for this table, or failed on it.
        self._incoming: StartingList | None = None  # This is the list on the Model input.
        self._drag_id = 0
        self._is_dragging = False

        self.pane = EditorPane(self.history, self.proposer)
        self.next_step = NextStep([self.pane, self.caveat])
        filled(self.mainArea.layout(), [self.question, self.next_step, self.pane, self.caveat], [self.pane])
        self.pane.edited.connect(self._on_edited)
        self.pane.selected.connect(self.set_state)
        self.pane.dragging_changed.connect(self._on_dragging_changed)
        self.set_state(self.state)

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        if (version or 0) < 2:
            settings["saved_state"] = literals_from_version_1(settings)

    @Inputs.test_data
    @check_sql_input
    def set_test_data(self, data: Table | None) -> None:
        self.test_data = data

    @Inputs.model
    def set_model(self, model: RuleListModel | None) -> None:
        self.model = model

    def handleNewSignals(self) -> None:
        self.Information.stale_counts(shown=bool(self.model and self.model.rule_list.counts_are_stale))
        previous = self._incoming
        self._incoming = None if self.model is None else StartingList.of(self.model)
        self.sent_key = None
        self._renew_evaluator()
        # If the same list comes again and is still not the starting one, the user has undone taking it.
        is_repeated = previous and self._incoming and previous.is_same_list(self._incoming)
        self.take_inputs(model_is_new=not is_repeated)
        self.pane.show_rule_text()

    @property
    def has_another_model(self) -> bool:
        return self._incoming is not None and not self._incoming.is_same_list(self.state.start)

    def _data_to_count(self) -> Table | None:
        """Finds the rows on which the rules are counted.

        Without Data, these are the training rows of the model from which the rules were edited.
        """
        if self.data is not None or self.model is None:
            return self.data
        own = self.state.basis.model
        return self.model.instances if own is None or own.instances is None else own.instances

    def _renew_evaluator(self) -> None:
        self.cancel()
        self.pane.forget_data()
        self.Error.unusable_data.clear()
        self.evaluation = None
        self._is_dragging = False
        earlier, self._evaluator, data = self._evaluator, None, self._data_to_count()
        if data is not self._counted_data:
            self.trainer.cancel()
        self._counted_data = data
        if data is not None and (problem := target_problem(data.domain)):
            self.Error.unusable_data(problem)
        elif data is not None:
            self._evaluator = ListEvaluator(data, self.test_data, earlier)

    def state_with_new_model(self) -> EditorState:
        return self.state_against_new_model().restarted()

    def state_against_new_model(self) -> EditorState:
        assert self._incoming is not None
        return self.state.with_start(self._incoming)

    def _on_edited(self, name: str, state: EditorState) -> None:
        if state.with_selection(self.state.selection) != self.state:  # A new selection alone is no edit.
            self.change(name, state, self._drag_id if self._is_dragging else NO_DRAG)

    def _on_dragging_changed(self, is_dragging: bool) -> None:
        self._is_dragging = is_dragging
        self._drag_id += 1
        if not is_dragging:
            self._recount()

    def set_state(self, state: EditorState) -> None:
        self.keep_state(state if self._incoming is None else state.linked_to(self._incoming))
        if self._data_to_count() is not self._counted_data:
            self._renew_evaluator()
        self.pane.show_state(self.state)
        self._recount()

    def _recount(self) -> None:
        self.pane.search_box.set_evaluation(None)
        if self._evaluator is None:
            self._show(None)
            return
        if self.task is not None:  # A running count is not cut short, or a drag would show nothing until it ends.
            return
        is_quick = not self._evaluator.is_large and compiling.is_quick(compiling.SEARCH)
        self._show_next_step()
        self.run(partial(self._evaluator.evaluate, self.state), is_quick)

    def on_done(self, evaluation: ListEvaluation) -> None:
        self._show(evaluation)
        if not self.is_settled:
            QTimer.singleShot(0, self._recount)

    def on_exception(self, error: Exception) -> None:
        self.Error.unusable_data(str(error))
        self._evaluator = None
        self._show(None)

    @property
    def is_settled(self) -> bool:
        """Whether the window shows the rules as they now are."""
        if self._evaluator is None or self.evaluation is None:
            return self._evaluator is None
        return self.task is None and self.evaluation.state == self.state

    def _show(self, evaluation: ListEvaluation | None) -> None:
        self.evaluation = evaluation
        self.Information.busy.clear()
        self.pane.show_evaluation(evaluation, self.is_settled)
        self._show_messages(evaluation)
        self._show_next_step()
        if self.is_settled and not self._is_dragging:
            self._commit(evaluation.edited if evaluation else None)
        if evaluation and not evaluation.edited.editor.is_ready:
            self.trainer.prepare(evaluation.edited.editor.estimator)

    def _show_next_step(self) -> None:
        self.show_caveat(has_test_data=self.test_data is not None)
        n_rules = len(self.state.rules)
        kept = f" Your list of {text.counted(n_rules, 'rule')} is kept." if n_rules else ""
        reason = str(self.Error.unusable_data) if self.Error.unusable_data.is_shown() else _NO_DATA
        self.next_step.say("" if self._evaluator else reason + kept)

    def _show_messages(self, evaluation: ListEvaluation | None) -> None:
        notes = []
        left_out = []
        mismatch = ""
        has_other_rows = False
        is_counted_otherwise = False
        has_lost_update = False
        if evaluation:
            counted = evaluation.edited
            notes = counted.editor.notes + [f"Test Data: {note}" for note in counted.test_notes]
            mismatch = counted.mismatch
            has_other_rows = counted.editor.start_had_other_rows
            shows_the_model = counted.editor.keeps_outcomes and not evaluation.left_out
            is_counted_otherwise = evaluation.state.is_untouched and not shows_the_model
            left_out = [] if is_counted_otherwise else evaluation.left_out
            basis = evaluation.state.basis.rules
            was_updated = basis is not None and basis.history.is_updated
            has_lost_update = was_updated and not counted.editor.keeps_outcomes and not is_counted_otherwise
        show_notes(self.Warning.suspect_data, notes)
        self.Warning.left_out(rule_numbers(left_out) if left_out else "", shown=bool(left_out))
        self.Warning.other_model(mismatch, shown=bool(mismatch))
        self.Warning.lost_update(shown=has_lost_update)
        self.Warning.counted_otherwise(shown=is_counted_otherwise)
        self.Information.other_rows(shown=has_other_rows)
        self.pane.tools.buttons["Estimate Again"].setVisible(has_other_rows or is_counted_otherwise or bool(mismatch))

    def _commit(self, counted: CountedList | None) -> None:
        state = self.state
        data = self._counted_data
        # With no rows, only a connected model can be passed on.
        key = counted or (self._incoming and (state.basis, state.target_class, state.is_untouched))

        def outputs() -> tuple[RuleListModel | None, Learner | None]:
            model = list_outputs.model_output(state, counted) if key else None
            return model, list_outputs.learner_output(state, counted) if counted else None

        self.send_on_change(key, outputs)
        self.send_rows(list_outputs.annotated_rows(state, counted, data) if counted else None)

    def send_report(self) -> None:
        if self.evaluation:
            self.report_raw("Rules", list_html(counted_grid(self.evaluation.edited)))
            self.report_caption(self.caveat.text())

    def onDeleteWidget(self) -> None:
        self._evaluator = None  # A queued count must not start now.
        super().onDeleteWidget()
