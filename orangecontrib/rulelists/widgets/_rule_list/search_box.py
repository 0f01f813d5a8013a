"""Shows the buttons that ask the search for suggestions.

The search runs in a thread of its own, so editing can go on.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite
from types import ModuleType

from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QGridLayout, QGroupBox, QLabel, QPushButton, QSpinBox, QTextBrowser

from orangecontrib.rulelists.core.evaluation.scored_rows import ListRows

from ...core.editing import classy_suggesting, suggesting
from ...core.editing.suggesting import Suggestion, shorten
from ...core.model import codes
from ...core.rendering import text
from ...core.rendering.html import as_html, faint
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.rule_list.list_phrases import rule_numbers
from ...core.runtime.job import Job
from .._common.editor_widget import Proposal, ProposalRunner
from .._common.style import themed
from .editor_state import EditorState
from .list_evaluation import CountedList, ListEvaluation

Request = Callable[[ListEvaluation, Job], list[Proposal]]


class SearchBox(QGroupBox):
    accepted = Signal(str, object)  # It carries the name of the edit, and the proposed state.

    def __init__(self, runner: ProposalRunner) -> None:
        super().__init__("Ask the search")
        self.runner = runner
        self._evaluation: ListEvaluation | None = None
        self.rules_button = self._button("Suggest Rules", "A few rules to go below the selected one, or last.")
        self.conditions_button = self._button("Suggest Conditions", "A few conditions to add to the selected rule.")
        self.finish_button = self._button(
            "Finish the List", "Learn the rules below the selected one again. Pinned rules stay."
        )
        self.shorten_button = self._button("Shorten to", "Remove the least important rules. Pinned rules stay.")
        self.stop_button = self._button("Stop", "")
        self.length = QSpinBox(minimum=1, maximum=1000, value=3, alignment=Qt.AlignRight, toolTip="Rules to keep.")
        self.status = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.proposals = QTextBrowser(openLinks=False)  # The editor places it under the list, where there is room.
        self.proposals.setFixedHeight(9 * self.fontMetrics().height())
        grid = QGridLayout(self)
        # The box grows upwards, so its buttons come last: they must not move from under the mouse.
        grid.addWidget(self.status, 0, 0, 1, 3)
        grid.addWidget(self.stop_button, 1, 0)
        grid.addWidget(self.rules_button, 2, 0)
        grid.addWidget(self.conditions_button, 2, 1, 1, 2)
        grid.addWidget(self.finish_button, 3, 0)
        grid.addWidget(self.shorten_button, 3, 1)
        grid.addWidget(self.length, 3, 2)

        self.rules_button.clicked.connect(lambda: self._ask("add a suggested rule", suggest_rules, True))
        self.conditions_button.clicked.connect(lambda: self._ask("add a condition", suggest_conditions, True))
        self.finish_button.clicked.connect(lambda: self._ask("finish the list", finish, False))
        self.shorten_button.clicked.connect(
            lambda: self._ask("shorten the list", partial(shorten_list, self.length.value()), False)
        )
        self.stop_button.clicked.connect(self.reset)
        self.proposals.anchorClicked.connect(lambda link: runner.choose(int(link.toString())))
        runner.progressed.connect(self._show_status)
        runner.failed.connect(self._show_status)
        runner.offered.connect(self._on_offered)
        runner.accepted.connect(self._on_accepted)
        self.set_evaluation(None)
        self.reset()

    @staticmethod
    def _button(label: str, tip: str) -> QPushButton:
        return QPushButton(label, autoDefault=False, toolTip=tip)

    def set_evaluation(self, evaluation: ListEvaluation | None) -> None:
        """Sets what the search is asked about. It is None while the list is being counted, or if there is no data."""
        self._evaluation = evaluation
        if evaluation:
            state = evaluation.state
            self.conditions_button.setEnabled(bool(evaluation.conditions))
            self.shorten_button.setEnabled(bool(state.rules))
            self.finish_button.setText(
                f"Finish Below Rule {state.insert_position}" if state.selected_rules else "Finish the List"
            )

    def reset(self) -> None:
        self.runner.reset()
        self._show_status("")

    def _show_status(self, words: str, proposals: Sequence[Proposal] = ()) -> None:
        self.status.setText(words)
        self.status.setVisible(bool(words))
        self.stop_button.setVisible(self.runner.task is not None)
        lines = (
            f'<a href="{k}">Add</a>&nbsp; {as_html(proposal.words)}<br>{faint(as_html(proposal.gain))}'
            for k, proposal in enumerate(proposals)
        )
        self.proposals.setHtml(themed("".join(f'<p style="margin:2px">{line}</p>' for line in lines), self.palette()))
        self.proposals.setVisible(bool(proposals))

    def _ask(self, name: str, request: Request, user_chooses: bool) -> None:
        if self._evaluation:
            self.runner.ask(name, partial(request, self._evaluation), user_chooses)

    def _on_offered(self) -> None:
        proposals = self.runner.proposals
        self._show_status("" if proposals else "The search finds nothing here that makes the list better.", proposals)

    def _on_accepted(self, name: str, proposal: Proposal) -> None:
        self.accepted.emit(name, proposal.result)
        if not proposal.gain:
            self._show_status(proposal.words)


def _search_of(counted: CountedList) -> ModuleType:
    return classy_suggesting if counted.editor.classy else suggesting


def suggest_rules(evaluation: ListEvaluation, job: Job) -> list[Proposal]:
    state = evaluation.state
    counted = evaluation.edited
    index = counted.model_index(state.insert_position)
    proposals = []
    for suggestion in _search_of(counted).suggest_rules(counted.editor, counted.rules, index, job):
        new_rule = counted.table.vocabulary.text(suggestion.conditions)
        new_state = state.inserted(state.insert_position, [new_rule])
        proposals.append(_describe(f"IF {new_rule}", suggestion, index, evaluation, new_state))
    return proposals


def suggest_conditions(evaluation: ListEvaluation, job: Job) -> list[Proposal]:
    state = evaluation.state
    counted = evaluation.edited
    assert state.current is not None
    index = counted.model_index(state.current)
    proposals = []
    for suggestion in _search_of(counted).suggest_conditions(counted.editor, counted.rules, index, job):
        new_condition = counted.table.vocabulary.text(suggestion.conditions)
        new_state = state.rewritten(state.current, counted.table.vocabulary.text(suggestion.rules[index]))
        replaced = [old.text for old in counted.rules[index] if old not in suggestion.rules[index]]
        words = f"{new_condition} in place of {replaced[0]}," if replaced else f"AND {new_condition}"
        proposals.append(_describe(words, suggestion, index, evaluation, new_state))
    return proposals


def finish(evaluation: ListEvaluation, job: Job) -> list[Proposal]:
    """The search's rules replace those below the selection, except for any that are pinned or cannot be counted."""
    state = evaluation.state
    counted = evaluation.edited
    removed = {
        position
        for position in counted.positions
        if position >= state.insert_position and not state.rules[position].is_pinned
    }
    kept = [rule for position, rule in zip(counted.positions, counted.rules, strict=True) if position not in removed]
    rules, n_left_out = _search_of(counted).finish(counted.editor, kept, job)
    learned = [counted.table.vocabulary.text(rule) for rule in rules[len(kept) :]]
    shorter = state.without(removed)
    finished = shorter.inserted(len(shorter.rules), learned).with_selection(())
    if learned:
        words = f"Added {text.counted(len(learned), 'rule')}" + (f" in place of {len(removed)}." if removed else ".")
    else:
        words = "No rule was added." if n_left_out else "The search found no more rules."
        words += f" Removed {text.counted(len(removed), 'rule')}." if removed else ""
    if n_left_out:
        risk = f"the probability of {text.class_text(counted.rule_list.target_class or '')}"
        words += f" Left out {text.counted(n_left_out, 'rule')} that would make {risk} rise down the list."
    return [Proposal(words, finished)]


def shorten_list(n_rules: int, evaluation: ListEvaluation, job: Job) -> list[Proposal]:
    state = evaluation.state
    counted = evaluation.edited
    pinned = [index for index, position in enumerate(counted.positions) if state.rules[position].is_pinned]
    kept = shorten(counted.editor, counted.rules, n_rules, pinned, job)
    removed = [position for index, position in enumerate(counted.positions) if index not in kept]
    words = f"Removed the former {rule_numbers(removed)}." if removed else "No rule was removed."
    if len(pinned) > n_rules:
        words += f" {len(pinned)} are pinned."
    return [Proposal(words, state.without(removed))]


def _describe(
    words: str, suggestion: Suggestion, index: int, evaluation: ListEvaluation, state: EditorState
) -> Proposal:
    """Describes a suggestion. `index` is that of the new or changed rule."""
    rules = suggestion.counted
    outcome, rows = ListGrid(rules, rules.shown_class()).figures.in_brief(index, text.counted(suggestion.rows, "row"))
    return Proposal(f"{words} THEN {outcome}", state, "; ".join([rows, *_gains(suggestion, evaluation)]))


def _gains(suggestion: Suggestion, evaluation: ListEvaluation) -> list[str]:
    score = suggestion.counted.target.main_metric
    before, after = (
        text.score_text(score, ListRows.of_training(rules).scores[score])
        for rules in (evaluation.edited.rule_list, suggestion.counted)
    )
    gains = [f"training {score.label} {before} → {after}".replace(" ", "\N{NO-BREAK SPACE}")]
    editor = evaluation.edited.editor
    if editor.has_bits(suggestion.counted) and isfinite(suggestion.bits_saved):
        verb = "saves" if suggestion.bits_saved > 0 else "costs"
        gains.append(f"{verb} {abs(suggestion.bits_saved):,.1f} bits in {codes.CODE_NAMES[editor.method]}")
    return [*gains, "could be due to chance"] if suggestion.could_be_chance else gains
