"""Defines the Scorecard Viewer's editing session: it fits each edit, and evaluates the card on the connected rows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from Orange.data import Table
from Orange.widgets import widget

from ...core.evaluation import updating
from ...core.evaluation.scored_rows import OTHER, TRAINING
from ...core.model.scorecard import Item
from ...core.runtime.job import Job
from ...core.scorecard import Scorecard
from ...orange.applying import BACKGROUND_ROWS
from ...orange.models import ScorecardModel
from .._common.controls import MessageLabel
from .._common.editor_widget import EditorWidget, StateChange
from .._common.model_widget import show_notes
from .card_evaluation import CardEditingTable, CardEvaluation, CardEvaluator, Tables, with_preprocessing_of
from .card_state import CardState, has_same_items
from .published_dialog import with_risks


class _Edit(NamedTuple):
    """A change that waits for its card to be fitted."""

    name: str
    next_state: Callable[[Job], CardState]


class CardSession(EditorWidget, openclass=True):  # type: ignore[call-arg]
    """A subclass sets the inputs, builds the window and sends the outputs."""

    class Warning(EditorWidget.Warning):
        unreadable_edits = widget.Msg("The edits in this workflow could not be read. {}")

    MODEL_NOUN = "card"
    WINDOW_NOUN = "viewer"
    KEEP_LABEL = "Keep My Card"
    KEPT_PARTS = "points"
    TEST_ADVICE = "Connect test data to Data."
    BUSY = "Fitting the card to its points…"

    def __init__(self) -> None:
        super().__init__()
        self.model: ScorecardModel | None = None
        self.model_is_new = False
        self.training_data: Table | None = None
        self.state: CardState = CardState()
        try:
            self.state = CardState.from_literals(self.saved_state)
        except ValueError as error:
            self.Warning.unreadable_edits(str(error))
        self.evaluation: CardEvaluation | None = None  # While a task runs, it is a step behind `state`.
        self.as_evaluated: CardEvaluation | None = None  # The same, before the chosen cut-off.
        self.message = MessageLabel()
        self._evaluator: CardEvaluator | None = None
        self._edit: _Edit | None = None
        self.edit_error = ""  # Why the last edit failed.

    def show_evaluation(self, evaluation: CardEvaluation | None) -> None:
        """Sets `evaluation` and `as_evaluated`, and shows them."""
        raise NotImplementedError

    def show_errors(self) -> None:
        problems = self.evaluation.problems if self.evaluation else []
        show_notes(self.Error.unusable_data, [self.edit_error, *problems] if self.edit_error else problems)

    def show_waiting(self) -> None:
        raise NotImplementedError

    def commit(self) -> None:
        raise NotImplementedError

    def handleNewSignals(self) -> None:
        self.edit_error = ""
        self._take_inputs()

    def _take_inputs(self) -> None:
        """While an edit is being fitted, a new model stays new, since that edit may yet fail."""
        is_new = self.model_is_new and self._edit is None
        self.model_is_new = self.model_is_new and not is_new
        self.take_inputs(is_new)

    @property
    def has_another_model(self) -> bool:
        return self.model is not None and not self.state.knows(self.model)

    def state_with_new_model(self) -> CardState:
        assert self.model is not None
        return CardState.of(self.model)

    def state_against_new_model(self) -> CardState:
        assert self.model is not None
        return self.state.keeping_against(self.model)

    def start_again(self) -> None:
        self.change("start again", CardState.of(self.model) if self.model else CardState(self.state.basis))

    def discard_unreadable_edits(self) -> None:
        self.Warning.unreadable_edits.clear()
        self.set_state(self.state)

    def edit_items(self, name: str, items: Sequence[Item]) -> None:
        assert self.evaluation is not None
        state = self.state
        card = self.evaluation.card
        table = self.evaluation.editing[TRAINING]
        if has_same_items(card, items):
            self.message.say("This does not change the card.")
        else:
            self._fit(_Edit(name, lambda job: state.with_card(table.editor(job).fit(items, job, before=card))), table)

    def take_typed_card(self, card: Scorecard, data: Table | None) -> None:
        """Starts anew from a published score. If that has no risks, they are fitted to `data`."""
        declined = self.model.scorecard if self.model else None

        def typed_state(_job: Job) -> CardState:
            whole = with_risks(card, data)
            return CardState(whole, whole, declined)

        self.Error.unusable_data.clear()
        self._edit = _Edit("type a published score", typed_state)
        self._run(typed_state, is_quick=len(data or ()) <= BACKGROUND_ROWS)

    def recalibrate(self) -> None:
        if self.as_evaluated is None or self.task is not None:
            return
        state = self.state
        rows = self.as_evaluated.rows[OTHER]
        self._edit = _Edit("recalibrate", lambda _job: state.with_whole_card(updating.recalibrated(rows)))
        self._run(self._edit.next_state, is_quick=len(rows.result_of_row) <= BACKGROUND_ROWS)

    def _fit(self, edit: _Edit, table: CardEditingTable) -> None:
        """An edit enters the history only with its risks, so that Undo and Redo never fit anything."""
        assert self._evaluator is not None
        self._edit = edit
        self._run(edit.next_state, is_quick=table.has_teacher and self._evaluator.is_quick(self.state))

    def set_state(self, state: CardState) -> None:
        if state is not self.state:
            self._edit = None
            self.model_is_new = False
            self.edit_error = ""
        state = with_preprocessing_of(self.model, state.linked_to(self.model))
        self.keep_state(state, is_saved=not self.Warning.unreadable_edits.is_shown())
        if self._edit is not None:  # New inputs are shown once the edit has been fitted.
            return
        self.Error.unusable_data.clear()
        self.cancel()
        if state.basis is None or (self.model is None and not state.is_edited):
            self._evaluator = None
            self.trainer.cancel()
            self.on_done(None)
            return
        tables = Tables(self.data, self.training_data, self.model.instances if self.model else None)
        if self._evaluator is None or not self._evaluator.fits(state, tables):
            self.trainer.cancel()
            self._evaluator = CardEvaluator(state, tables, self._evaluator)
        self._run(partial(self._evaluator.evaluate, state), self._evaluator.is_quick(state))

    def _run(self, work: Callable[[Job], CardEvaluation | CardState], is_quick: bool) -> None:
        if not is_quick:
            self.show_waiting()
        self.run(work, is_quick)

    def on_done(self, result: CardEvaluation | CardState | None) -> None:
        if isinstance(result, CardState):
            assert self._edit is not None
            name = self._edit.name
            self._edit = None
            self.history.push(StateChange(name, self.state, result, self.set_state))
            return
        if result and self.state.lacks_risks and self.model:  # Until its model comes, its preprocessing is not known.
            self.keep_state(self.state.with_whole_card(result.model.scorecard))
        self.show_evaluation(result)
        self.commit()

    def on_exception(self, error: Exception) -> None:
        if self._edit is None:
            self.on_done(None)
            self.Error.unusable_data(str(error))
            return
        # The card stays as it was, and any inputs that came meanwhile are taken now.
        self._edit = None
        self._take_inputs()
        self.edit_error = str(error)
        self.show_errors()

    @property
    def is_settled(self) -> bool:
        """Whether the window shows the card as it now is."""
        return self.task is None and self.proposer.task is None
