"""Defines the editing session of both editors: undo, the question about a new model, and work in the background."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeVar

from AnyQt.QtCore import QObject, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QUndoCommand, QUndoStack
from Orange.data import Table
from Orange.widgets import widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.concurrent import ConcurrentMixin

from ...core.runtime import compiling
from ...core.runtime.job import Job
from .model_widget import ModelWidget, run_as_job
from .typed_values import error_message

State = TypeVar("State")
NO_DRAG = -1  # Qt never merges commands that have this id.
_OVERFITTING_CAVEAT = (
    "Scores on training data are optimistic. This is also true in Test and Score, because the Learner keeps these {}."
)


class StateChange(QUndoCommand):
    """Records one edit for Undo.

    Changes with the same `drag_id` are merged, so that a whole drag is undone in one step.
    """

    def __init__(
        self, name: str, old: State, new: State, set_state: Callable[[State], None], drag_id: int = NO_DRAG
    ) -> None:
        super().__init__(name)
        self._old_state = old
        self._new_state = new
        self._set_state = set_state
        self._drag_id = drag_id

    def id(self) -> int:
        return self._drag_id

    def mergeWith(self, other: StateChange) -> bool:
        self._new_state = other._new_state
        return True

    def undo(self) -> None:
        self._set_state(self._old_state)

    def redo(self) -> None:
        self._set_state(self._new_state)


class TeacherTrainer(QObject, ConcurrentMixin):
    """Trains a teacher while the user is still reading, so that the first edit need not wait for one."""

    def __init__(self) -> None:
        QObject.__init__(self)
        ConcurrentMixin.__init__(self)

    def prepare(self, train: Callable[[Job], Any]) -> None:
        if self.task is None:
            self.start(run_as_job, train)

    def on_partial_result(self, _result: Any) -> None:
        """It reports nothing. The editor keeps the teacher, and the first edit meets any error again."""

    on_done = on_exception = on_partial_result


class Banner(QFrame):
    """Shows a message with buttons.

    In the window and not a dialog, as its cause can come while a workflow loads, or many times in a row.
    """

    def __init__(self, words: str = "") -> None:
        super().__init__(visible=False, objectName="banner")
        self.setStyleSheet("#banner { background: rgba(255, 200, 0, 70); border-radius: 3px }")
        self.label = QLabel(words, wordWrap=True, textFormat=Qt.PlainText)
        QHBoxLayout(self).addWidget(self.label, 1)

    def add_button(self, label: str, act: Callable[[], None]) -> QPushButton:
        button = QPushButton(label, autoDefault=False)
        button.clicked.connect(lambda: act())
        self.layout().addWidget(button)
        return button


class NewModelQuestion(Banner):
    """Asks whether to keep the edited model or take a new one."""

    answered = Signal(bool)  # Whether to take the new one.

    def __init__(self, noun: str, keep: str) -> None:
        super().__init__(f"Another {noun} has arrived. Which one do you want?")
        self.keep_button = self.add_button(keep, lambda: self.answered.emit(False))
        self.take_button = self.add_button(f"Take the New {noun.title()}", lambda: self.answered.emit(True))


class Proposal(NamedTuple):
    """An edit that the search proposes."""

    words: str  # This says what the edit is.
    result: Any  # The editor's state, or the card's items, after the edit.
    gain: str = ""  # This says what it does to the scores. Only suggestions have one.


class ProposalRunner(QObject, ConcurrentMixin):
    """Asks the search for edits, in a thread of its own, so that editing can go on."""

    progressed = Signal(str)
    failed = Signal(str)
    offered = Signal()  # There are new `proposals`, or none, for the user to choose from.
    accepted = Signal(str, object)  # It carries the name of the edit, and the `Proposal`.

    def __init__(self) -> None:
        QObject.__init__(self)
        ConcurrentMixin.__init__(self)
        self.proposals: list[Proposal] = []
        self._edit_name = ""
        self._user_chooses = False

    def ask(self, name: str, request: Callable[[Job], list[Proposal]], user_chooses: bool) -> None:
        """Starts a search. Unless `user_chooses`, the request gives one proposal, which is accepted at once."""
        self._edit_name = name
        self._user_chooses = user_chooses
        self.start(run_as_job, request)
        self.progressed.emit("Searching…")

    def reset(self) -> None:
        """Stops the search and drops its proposals, which hold only for the model that it was asked about."""
        self.cancel()
        self.proposals = []

    def choose(self, index: int) -> None:
        if 0 <= index < len(self.proposals):
            self.accepted.emit(self._edit_name, self.proposals[index])

    def on_partial_result(self, status: str) -> None:
        if status and self.task is not None:
            self.progressed.emit(status)

    def on_done(self, proposals: list[Proposal]) -> None:
        if self._user_chooses:
            self.proposals = proposals
            self.offered.emit()
        else:
            self.accepted.emit(self._edit_name, proposals[0])

    def on_exception(self, error: Exception) -> None:
        self.failed.emit(error_message(error) if isinstance(error, ValueError) else f"The search failed. {error}")


class EditorWidget(ModelWidget, openclass=True):  # type: ignore[call-arg]
    """An editing session. All that is saved and undone is one immutable `state`, which only `set_state` replaces."""

    class Inputs:
        data = widget.Input("Data", Table, default=True)  # Each editor has a second input for a table.

    class Outputs(ModelWidget.Outputs):
        model: widget.Output
        learner: widget.Output

    class Warning(ModelWidget.Warning):
        new_model = widget.Msg("Another {} has arrived. Open the {}, and choose between it and your edits.")

    class Information(widget.OWWidget.Information):
        busy = widget.Msg("{}")

    MODEL_NOUN: ClassVar[str]
    WINDOW_NOUN: ClassVar[str]
    KEEP_LABEL: ClassVar[str]
    KEPT_PARTS: ClassVar[str]  # What the Learner output keeps of the model.
    TEST_ADVICE: ClassVar[str]  # Where to connect test data.
    BUSY: ClassVar[str]  # What it is doing while it waits for the teacher.

    state: Any
    saved_state: dict[str, Any] = Setting({}, schema_only=True)  # This is `state` as plain literals.

    def __init__(self) -> None:
        super().__init__()
        self.history = QUndoStack(self)
        self.trainer = TeacherTrainer()
        self.proposer = ProposalRunner()
        self.question = NewModelQuestion(self.MODEL_NOUN, self.KEEP_LABEL)
        self.question.answered.connect(self._on_answered)
        self.caveat = QLabel(wordWrap=True)
        self.sent_key: Any = None

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        super().set_data(data)

    def set_state(self, state: Any) -> None:
        """Brings the saved setting, the window and the outputs in line with `state`. Undo and Redo call this too."""
        raise NotImplementedError

    @property
    def has_another_model(self) -> bool:
        """Whether the Model input holds a model that the state does not know."""
        raise NotImplementedError

    def state_with_new_model(self) -> Any:
        raise NotImplementedError

    def state_against_new_model(self) -> Any:
        raise NotImplementedError

    def change(self, name: str, state: Any, drag_id: int = NO_DRAG) -> None:
        """Applies an edit. Every edit comes through here, so every edit can be undone."""
        if state != self.state:
            self.history.push(StateChange(name, self.state, state, self.set_state, drag_id))

    def take_inputs(self, model_is_new: bool) -> None:
        """A new model replaces one that was not edited. An edited one stays until the user answers the question."""
        if model_is_new and self.has_another_model and not self.state.is_edited:
            self._take_new_model()
        else:
            self.set_state(self.state)

    def _take_new_model(self) -> None:
        if self.state.is_worth_keeping or self.history.count():
            self.change(f"take the new {self.MODEL_NOUN}", self.state_with_new_model())
        else:  # There is nothing to go back to.
            self.set_state(self.state_with_new_model())

    def _on_answered(self, take: bool) -> None:
        if self.has_another_model and take:
            self._take_new_model()
        elif self.has_another_model:
            self.change(self.KEEP_LABEL.lower(), self.state_against_new_model())

    def keep_state(self, state: Any, is_saved: bool = True) -> None:
        """Stores the state, and asks the user about any model that it does not know."""
        self.state = state
        if is_saved:
            self.saved_state = state.to_literals()
        self.question.setVisible(self.has_another_model)
        self.Warning.new_model(self.MODEL_NOUN, self.WINDOW_NOUN, shown=self.has_another_model)

    def show_caveat(self, has_test_data: bool) -> None:
        caveat = _OVERFITTING_CAVEAT.format(self.KEPT_PARTS)
        self.caveat.setText(caveat if has_test_data else f"{caveat} {self.TEST_ADVICE}")

    def on_partial_result(self, status: str) -> None:
        if status and self.task is not None:  # Only work that waits for the teacher has one.
            self.Information.busy(status if status == compiling.COMPILING else self.BUSY)

    @property
    def output_name(self) -> str:
        """The name of an edited model, and of the learner."""
        return str(self.captionTitle or self.name)

    def send_on_change(self, key: Any, outputs: Callable[[], tuple[Any, Any]], renames_model: bool = True) -> None:
        """Sends a model and a learner, unless `key` is as last time. A mere click must not rerun Test and Score."""
        if key is not None and key == self.sent_key:
            return
        self.sent_key = key
        model, learner = outputs()
        for named in (model if renames_model else None, learner):
            if named is not None:
                named.name = self.output_name
        self.Outputs.model.send(model)
        self.Outputs.learner.send(learner)

    def onDeleteWidget(self) -> None:
        self.trainer.shutdown()
        self.proposer.shutdown()
        super().onDeleteWidget()
