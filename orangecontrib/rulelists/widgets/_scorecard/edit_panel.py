"""Shows the controls that edit a card.

Whatever needs the training rows runs in a thread of its own.
"""

from collections.abc import Callable, Sequence
from functools import partial

from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import QHBoxLayout, QLabel, QListWidget, QSpinBox, QToolButton, QUndoStack, QWidget

from ...core.editing import card_edits
from ...core.editing.card_editor import CardEditor
from ...core.model.conditions import Condition, threshold_text
from ...core.model.scorecard import Item
from ...core.rendering import text
from ...core.rendering.scorecard.card_grid import GridRow
from ...core.rendering.scorecard.card_sentences import stored_scores, why_no_points
from ...core.rendering.scorecard.card_words import card_words
from ...core.rendering.text import shortened
from ...core.runtime.job import Job
from ...core.scorecard import Scorecard
from ...core.table.columns import one_line
from .._common.controls import filled, stack
from .._common.editing_controls import ButtonRow, RuleBar, TextInput
from .._common.editor_widget import Proposal, ProposalRunner
from .._common.typed_values import error_message, typed_number
from .card_evaluation import CardEditingTable

Request = Callable[[CardEditor, Scorecard, Job], list[Proposal]]
_MOST_THRESHOLDS = 4
_SIGNS = {">=": "≥", "<=": "≤", "!=": "≠"}
_NO_LINE = "Click a line's points to change them. Select a line to move its thresholds or remove it."
_ITEMS_TIP = "Keep the most important items. An item is one condition, such as age ≥ 55, with its points."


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


class EditPanel(QWidget):
    edited = Signal(str, object)  # It carries the name of the edit, and the card's new items.
    restarted = Signal()
    said = Signal(str, bool)  # Some words for the user, and whether they are an error.

    def __init__(self, history: QUndoStack, table: QWidget, runner: ProposalRunner) -> None:
        super().__init__()
        self.runner = runner
        self._card: Scorecard | None = None
        self._table: CardEditingTable | None = None
        self._line: GridRow | None = None
        self._ends: list[tuple[Condition, float]] = []  # For each of `thresholds` that is in use.
        self.tools = CardTools(history, table)
        self.bar = RuleBar("line", "Add:")
        self.suggestions = QListWidget()
        self.suggest_button = QToolButton(text="Suggest", toolTip="A few lines that the learner would add.")
        self.suggestions.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.suggestions.setTextElideMode(Qt.ElideMiddle)
        self._hint = QLabel(_NO_LINE, textFormat=Qt.PlainText, wordWrap=True)
        self.thresholds = [(QLabel(textFormat=Qt.PlainText), TextInput()) for _ in range(_MOST_THRESHOLDS)]
        self._lay_out()
        runner.progressed.connect(lambda words: self.said.emit(words, False))
        runner.failed.connect(lambda words: self.said.emit(words, True))
        runner.offered.connect(self._on_offered)
        runner.accepted.connect(self._on_accepted)
        self.tools.pressed.connect(self._on_pressed)
        self.bar.typed.connect(lambda texts: self._ask("add a line", partial(add, texts)))
        self.suggest_button.clicked.connect(self._on_suggest_clicked)
        self.suggestions.itemClicked.connect(self._on_suggestion_chosen)
        self.suggestions.itemActivated.connect(self._on_suggestion_chosen)
        for which, (_, edit) in enumerate(self.thresholds):
            edit.editingFinished.connect(partial(self._on_threshold_typed, which))
        self.show_card(None, None)

    def _lay_out(self) -> None:
        of_line = QHBoxLayout()
        self._hint.setMinimumHeight(self.bar.edit.sizeHint().height())  # So the table keeps its height.
        for label, edit in self.thresholds:
            edit.setFixedWidth(6 * self.fontMetrics().height())
            label.setMinimumWidth(1)
            filled(of_line, [label, edit])
        of_line.addWidget(self._hint, 1)
        adding = filled(QHBoxLayout(), [self.bar], [self.bar])
        adding.addWidget(self.suggest_button, 0, Qt.AlignTop)
        stack([of_line, self.suggestions, adding, self.tools], into=self)

    def show_card(self, card: Scorecard | None, table: CardEditingTable | None) -> None:
        """Shows the card's controls.

        None says that nothing can be edited just now. Whatever was asked about another card is dropped.
        """
        self._card = card
        self._table = table
        self._drop_proposals()
        self.bar.vocabulary = table.vocabulary if table else None
        self.tools.enable(card is not None and bool(card.items), "Learn Points", "Shorten to")
        self.suggest_button.setEnabled(card is not None)
        if card is None:  # Otherwise the boxes stay until the next line is shown, and so keep the keyboard's focus.
            self.show_line(None)

    def show_line(self, line: GridRow | None) -> None:
        self._line = line = line if self._card else None
        self.tools.enable(line is not None, "Remove Line", "Remove Group")
        conditions = line.line.conditions if line else ()
        comparisons = [(c, sign, at) for c in conditions for sign, at in c.comparisons if at not in c.column.codes]
        self._ends = [(condition, at) for condition, _, at in comparisons]
        for which, (label, edit) in enumerate(self.thresholds):
            label.setVisible(which < len(comparisons))
            edit.setVisible(which < len(comparisons))
            if which < len(comparisons):
                condition, sign, at = comparisons[which]
                label.setText(f"{'and ' * bool(which)}{shortened(condition.column.name)} {_SIGNS.get(sign, sign)}")
                edit.setText(threshold_text(at, condition.column))
                edit.setAccessibleName(label.text())
        size = f" The card has {text.counted(self._card.n_items, 'item')}." if self._card else ""
        self._hint.setText(_NO_LINE + size if line is None else "" if comparisons else "This line has no threshold.")

    def edit(self, name: str, change: Callable[[Scorecard], Sequence[Item]]) -> None:
        """Makes a change that needs no data, or says why it cannot be made."""
        if self._card is None:
            self.said.emit("The last change is still being applied. Try again in a moment.", True)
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
            self._ask("learn the points", relearn)
        elif name == "Shorten to":
            self._ask("shorten the card", partial(shorten, self.tools.length.value()))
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
        if self.runner.proposals:
            self._drop_proposals()
            self.said.emit("", False)
        else:
            self._ask("add a suggested line", suggest, user_chooses=True)

    def _ask(self, name: str, request: Request, user_chooses: bool = False) -> None:
        card = self._card
        table = self._table
        if card is not None and table is not None:
            self.runner.ask(name, lambda job: request(table.editor(job), card, job), user_chooses)

    def _drop_proposals(self) -> None:
        self.runner.reset()
        self._show_proposals()

    def _show_proposals(self) -> None:
        proposals = self.runner.proposals
        self.suggestions.clear()
        self.suggestions.addItems([one_line(f"{proposal.words}  ({proposal.gain})") for proposal in proposals])
        self.suggestions.setFixedHeight(len(proposals) * max(self.suggestions.sizeHintForRow(0), 0) + 6)
        self.suggestions.setVisible(bool(proposals))
        self.suggest_button.setText("Close" if proposals else "Suggest")

    def _on_suggestion_chosen(self) -> None:
        self.runner.choose(self.suggestions.currentRow())

    def _on_offered(self) -> None:
        if self.runner.proposals:
            self._show_proposals()
            self.suggestions.setCurrentRow(0)
            self.suggestions.setFocus()
            self.said.emit("Click a suggestion to add it.", False)
        else:
            self.said.emit("The search finds no line that makes the card better.", False)

    def _on_accepted(self, name: str, proposal: Proposal) -> None:
        if name == "add a line":
            self.bar.edit.clear()
        before = self._card
        self.edited.emit(name, proposal.result)
        # To claim a change that was none would make the next Undo take back an earlier one unawares.
        if self._card is not before:
            self.said.emit(f"Added {proposal.words}." if proposal.gain else proposal.words, False)


def add(texts: Sequence[str], editor: CardEditor, card: Scorecard, job: Job) -> list[Proposal]:
    items = list(card.items)
    said = []
    for words in texts:
        items.append(new := editor.with_best_points(items, editor.vocabulary.parse(words), job))
        if new.is_worth_something:
            said.append(f"Added {_described(card, new)}.")
        else:
            counted = Item(new.conditions, new.points, editor.meeting(new.conditions).sum())
            said.append(f"{why_no_points(counted, card)} You can type its points.")
    return [Proposal(text.some_notes(said), items)]


def relearn(editor: CardEditor, card: Scorecard, job: Job) -> list[Proposal]:
    return [Proposal("The points are learned again, for the same conditions.", editor.relearn(card.items, job))]


def shorten(n_items: int, editor: CardEditor, card: Scorecard, job: Job) -> list[Proposal]:
    worth_something = [item for item in card.items if item.is_worth_something]
    if len(worth_something) <= n_items:
        return [Proposal(f"The card has no more than {text.counted(n_items, 'item')}.", card.items)]
    items = editor.shorten(worth_something, n_items, job)
    return [Proposal(f"Kept {text.counted(len(items), 'item')}, and learned the points again.", items)]


def suggest(editor: CardEditor, card: Scorecard, job: Job) -> list[Proposal]:
    score = card.target.main_metric

    def score_text(scored: Scorecard) -> str:
        return text.score_text(score, stored_scores(scored).get(score, float("nan")))

    return [
        Proposal(
            _described(with_it, item),
            with_it.items,
            f"training {score.label} {score_text(card)} → {score_text(with_it)}",
        )
        for item, with_it in editor.suggest(card.items, job)
    ]


def _described(card: Scorecard, item: Item) -> str:
    return f"{text.conditions_text(item)}, worth {card_words(card).worth(item.points)}"
