"""The controls under the card while it is edited. The card and its selected line go in, and new items are signalled.

Whatever needs the training rows runs in a thread of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import QHBoxLayout, QLabel, QListWidget, QSpinBox, QToolButton, QUndoStack, QVBoxLayout, QWidget
from Orange.widgets.utils.concurrent import ConcurrentMixin

from ...core.editing import card_edits
from ...core.editing.card_editor import CardEditor
from ...core.model.conditions import Condition
from ...core.model.scorecard import Item
from ...core.model.thresholds import threshold_text
from ...core.runtime.job import Job
from ...core.scorecard import Scorecard
from ...core.showing.sheet import shortened
from ...core.table.spelling import one_line
from .._editor.background import run_as_job
from .._editor.button_row import ButtonRow
from .._editor.inputs import TextInput
from .._editor.rule_bar import RuleBar
from .._viewer.typed_values import error_message, typed_number
from . import requests
from .evaluation import Evaluator
from .layout import SheetRow
from .requests import Proposal

Request = Callable[[CardEditor, Scorecard, Job], list[Proposal]]
_MOST_THRESHOLDS = 4
_SIGNS = {">=": "≥", "<=": "≤", "!=": "≠"}
_NO_LINE = "Click a line's points to change them. Select a line to move its thresholds or remove it."
_ITEMS_TIP = (
    "Keep the items that would be missed most. An item is one step within a group, or a line of two conditions."
)


class CardTools(ButtonRow):
    """Each button signals its name."""

    pressed = Signal(str)

    def __init__(self, history: QUndoStack, table: QWidget) -> None:
        super().__init__(history)
        self.length = QSpinBox(minimum=1, maximum=1000, value=5, suffix=" items", toolTip=_ITEMS_TIP)
        self._add_named("Remove Line", "Its rows join the neighbouring line.", table, QKeySequence.Delete)
        self._add_named("Remove Group", "Remove all lines of the selected line's column.", table, "Shift+Del")
        self._row.addSpacing(10)
        self._add_named("Learn Points", "Keep the conditions, and learn all points again.")
        self._add_named("Shorten to", _ITEMS_TIP)
        self._row.addWidget(self.length)
        self._row.addStretch()
        self._add_undo_and_redo()
        self._add_named("Start Again", "Go back to the card on the Model input.")

    def _add_named(self, name: str, tip: str, scope: QWidget | None = None, *keys: object) -> None:
        self._add(name, tip, partial(self.pressed.emit, name), scope, *keys)

    def enable(self, is_enabled: bool, *names: str) -> None:
        for name in names:
            self.buttons[name].defaultAction().setEnabled(is_enabled)


class EditPanel(QWidget, ConcurrentMixin):
    edited = Signal(str, object)  # It carries the name of the edit, and the card's new items.
    restarted = Signal()
    said = Signal(str, bool)  # Some words for the user, and whether they are an error.

    def __init__(self, history: QUndoStack, table: QWidget) -> None:
        QWidget.__init__(self)
        ConcurrentMixin.__init__(self)
        self._card: Scorecard | None = None
        self._evaluator: Evaluator | None = None
        self._line: SheetRow | None = None
        self._proposals: list[Proposal] = []
        self._edit_name, self._user_chooses = "", False
        self._ends: list[tuple[Condition, float]] = []  # For each of `thresholds` that is in use.
        self.tools, self.bar, self.suggestions = CardTools(history, table), RuleBar("line", "Add:"), QListWidget()
        self.suggest_button = QToolButton(text="Suggest", toolTip="A few lines that the learner would add.")
        self.suggestions.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.suggestions.setTextElideMode(Qt.ElideMiddle)
        self._hint = QLabel(_NO_LINE, textFormat=Qt.PlainText, wordWrap=True)
        self.thresholds = [(QLabel(textFormat=Qt.PlainText), TextInput()) for _ in range(_MOST_THRESHOLDS)]
        self._lay_out()
        self.tools.pressed.connect(self._on_pressed)
        self.bar.typed.connect(lambda texts: self._ask("add a line", partial(requests.add, texts)))
        self.suggest_button.clicked.connect(self._on_suggest_clicked)
        self.suggestions.itemClicked.connect(self._on_suggestion_chosen)
        self.suggestions.itemActivated.connect(self._on_suggestion_chosen)
        for which, (_, edit) in enumerate(self.thresholds):
            edit.editingFinished.connect(partial(self._on_threshold_typed, which))
        self.show_card(None, None)

    def _lay_out(self) -> None:
        layout, of_line, adding = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        self._hint.setMinimumHeight(self.bar.edit.sizeHint().height())  # So the table keeps its height.
        for label, edit in self.thresholds:
            edit.setFixedWidth(6 * self.fontMetrics().height())
            label.setMinimumWidth(1)
            of_line.addWidget(label)
            of_line.addWidget(edit)
        of_line.addWidget(self._hint, 1)
        adding.addWidget(self.bar, 1)
        adding.addWidget(self.suggest_button, 0, Qt.AlignTop)
        layout.addLayout(of_line)
        layout.addWidget(self.suggestions)
        layout.addLayout(adding)
        layout.addWidget(self.tools)

    def show_card(self, card: Scorecard | None, evaluator: Evaluator | None) -> None:
        """None says that nothing can be edited just now. Whatever was asked about another card is dropped."""
        self.cancel()
        self._card, self._evaluator = card, evaluator
        self._show_proposals([])
        self.bar.vocabulary = evaluator.vocabulary if evaluator else None
        self.tools.enable(card is not None and bool(card.items), "Learn Points", "Shorten to")
        self.suggest_button.setEnabled(card is not None)
        if card is None:  # Otherwise the boxes stay until the next line is shown, and so keep the keyboard's focus.
            self.show_line(None)

    def show_line(self, line: SheetRow | None) -> None:
        self._line = line = line if self._card else None
        self.tools.enable(line is not None, "Remove Line", "Remove Group")
        comparisons = [(c, sign, at) for c in (line.line.conditions if line else ()) for sign, at in c.comparisons]
        self._ends = [(condition, at) for condition, _, at in comparisons]
        for which, (label, edit) in enumerate(self.thresholds):
            label.setVisible(which < len(comparisons))
            edit.setVisible(which < len(comparisons))
            if which < len(comparisons):
                condition, sign, at = comparisons[which]
                label.setText(f"{'and ' * bool(which)}{shortened(condition.column.name)} {_SIGNS.get(sign, sign)}")
                edit.setText(threshold_text(at, condition.column))
                edit.setAccessibleName(label.text())
        self._hint.setText(_NO_LINE if line is None else "" if comparisons else "This line has no threshold.")

    def edit(self, name: str, change: Callable[[Scorecard], Sequence[Item]]) -> None:
        """Makes a change that needs no data, or says why it cannot be made."""
        if self._card is None:
            self.said.emit("The last change is still being counted. Try again in a moment.", True)
            return
        try:
            items = change(self._card)
        except ValueError as error:
            self.show_line(self._line)
            self.said.emit(error_message(error), True)
        else:
            self.edited.emit(name, items)

    def _on_pressed(self, name: str) -> None:
        line = self._line
        if name == "Start Again":
            self.restarted.emit()
        elif name == "Learn Points":
            self._ask("learn the points", requests.relearn)
        elif name == "Shorten to":
            self._ask("shorten the card", partial(requests.shorten, self.tools.length.value()))
        elif line and line.group and name == "Remove Line":
            self.edit("remove a line", partial(card_edits.without_line, group=line.group, position=line.position))
        elif line and line.group:
            self.edit("remove a group", partial(card_edits.without_group, group=line.group))

    def _on_threshold_typed(self, which: int) -> None:
        edit = self.thresholds[which][1]
        if edit.isModified() and self._line and (group := self._line.group):
            edit.setModified(False)
            condition, old = self._ends[which]

            def moved(card: Scorecard) -> list[Item]:
                new = typed_number(condition.column, edit.text())
                return card_edits.with_line_threshold(card, group, condition, old, new)

            self.edit("move a threshold", moved)

    def _on_suggest_clicked(self) -> None:
        if self._proposals:
            self._show_proposals([])
            self.said.emit("", False)
        else:
            self._ask("add a suggested line", requests.suggest, user_chooses=True)

    def _ask(self, name: str, request: Request, user_chooses: bool = False) -> None:
        """Unless `user_chooses`, the request gives one proposal, which is accepted at once."""
        card, evaluator = self._card, self._evaluator
        if card is not None and evaluator is not None:
            self._edit_name, self._user_chooses = name, user_chooses
            self.start(run_as_job, lambda job: request(evaluator.edited_table(job).editor, card, job))
            self.said.emit("Searching…", False)

    def _show_proposals(self, proposals: list[Proposal]) -> None:
        self._proposals = proposals
        self.suggestions.clear()
        self.suggestions.addItems([one_line(f"{proposal.words}  ({proposal.gain})") for proposal in proposals])
        self.suggestions.setFixedHeight(len(proposals) * max(self.suggestions.sizeHintForRow(0), 0) + 6)
        self.suggestions.setVisible(bool(proposals))
        self.suggest_button.setText("Close" if proposals else "Suggest")

    def _on_suggestion_chosen(self) -> None:
        if 0 <= (row := self.suggestions.currentRow()) < len(self._proposals):
            proposal = self._proposals[row]
            self.edited.emit(self._edit_name, proposal.items)
            self.said.emit(f"Added {proposal.words}.", False)

    def on_partial_result(self, status: str) -> None:
        if status and self.task is not None:
            self.said.emit(status, False)

    def on_done(self, proposals: list[Proposal]) -> None:
        if not self._user_chooses:
            if self._edit_name == "add a line":
                self.bar.edit.clear()
            before = self._card
            self.edited.emit(self._edit_name, proposals[0].items)
            # To claim a change that was none would make the next Undo take back an earlier one unawares.
            if self._card is not before:
                self.said.emit(proposals[0].words, False)
        elif proposals:
            self._show_proposals(proposals)
            self.suggestions.setCurrentRow(0)
            self.suggestions.setFocus()
            self.said.emit("Click a suggestion to add it.", False)
        else:
            self.said.emit("The search finds no line that makes the card better.", False)

    def on_exception(self, error: Exception) -> None:
        self.said.emit(error_message(error) if isinstance(error, ValueError) else f"The search failed. {error}", True)
