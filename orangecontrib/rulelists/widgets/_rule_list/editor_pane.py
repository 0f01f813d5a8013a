"""Shows the editor's list, with its pins and warnings, and the controls that change it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import QMenu, QSplitter, QToolButton, QUndoStack, QWidget

from ...core.evaluation.scored_rows import TEST, ListRows
from ...core.model.conditions import Conditions
from ...core.rendering.rule_list.list_grid import Clause, ListGrid
from ...core.rendering.rule_list.list_phrases import keyword
from ...core.rendering.rule_list.list_printout import legend_html
from ...core.rendering.rule_list.rule_figures import Cell, Field, GridColumn
from ...core.rendering.score_tables import START, Headline
from .._common.controls import HeadlineLabel, LabelledClassBox, filled, stack
from .._common.editing_controls import ButtonRow, RuleBar
from .._common.editor_widget import ProposalRunner
from .._common.style import target_colors
from .condition_box import RulePanel, condition_for
from .draggable_tables import ReorderableTable
from .editor_state import EditorState, WrittenRule
from .list_evaluation import CountedList, ListEditingTable, ListEvaluation
from .list_pane import NotesLabel
from .search_box import SearchBox

_COLOURS_TIP = "<p>Green or red: the change from the start is significant (paired test, p < 0.05).</p>"
_TARGET_TIP = "Show the probability of this class. The search keeps the rules in order of that probability."
_NO_RULE = "Click a rule to change it, or drag it to another place. To add one, type it above or press New Rule."
_NEW_RULE = "New rule: IF"
_COLUMN_CHOICES = {"Caught so far": False, "Interval": False}  # The rule's controls need their room.


def counted_grid(counted: CountedList) -> ListGrid:
    """A grid of only the rules that are in the model."""
    rules = counted.rule_list
    grid = ListGrid(
        rules, rules.shown_class(), target_colors(counted.model.domain), training_life_table=counted.life_table
    )
    if counted.on_test is None:
        return grid
    return replace(
        grid, test_tally=counted.on_test.rows.tally, test_name=TEST, test_overlap=counted.on_test.rows.overlap
    )


def editor_headline(evaluation: ListEvaluation) -> Headline:
    """Adds what the reader must know about rules that could not be counted."""
    found = evaluation.headline
    if evaluation.left_out:
        found = found._replace(title=f"{found.title}, and {len(evaluation.left_out)} left out")
    if evaluation.start.problems or evaluation.start.mismatch:  # These are not the scores of the list that came.
        found = found._replace(baseline_name=f"{START}, on this data")
    return found


@dataclass(frozen=True, eq=False)
class EditorGrid(ListGrid):
    """A rule that cannot be counted stands in `rules` as one with no conditions and no rows."""

    written: Sequence[WrittenRule] = ()
    warnings: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, evaluation: ListEvaluation) -> EditorGrid:
        base = counted_grid(evaluation.edited)
        counted = evaluation.edited
        rules = list(base.rules.rules)
        test_tally = base.test_tally
        blank = rules[-1].without_rows()
        for position in counted.problems:
            rules.insert(position, blank)
        shown = replace(base.rules, rules=tuple(rules))
        positions = np.array([*counted.positions, len(rules) - 1])
        if counted.on_test and counted.problems:
            rows = counted.on_test.rows
            test_tally = ListRows.of(shown, rows.table, positions[rows.result_of_row]).tally
        return cls(
            rules=shown,
            training_life_table=counted.life_table and counted.life_table.pooled(positions, len(rules)),
            target=base.target,
            colors=base.colors,
            test_tally=test_tally,
            test_name=TEST,
            # Only Classy's bits hold through edits, and a rule that is left out would count as one more rule.
            choices=_COLUMN_CHOICES | {"Bits saved": counted.editor.code is not None and not counted.problems},
            written=evaluation.state.rules,
            warnings=counted.warnings,
        )

    def _is_blank(self, index: int) -> bool:
        return index < len(self.written) and not self.rules.rules[index].conditions

    def _clauses(self, index: int) -> list[Clause]:
        clauses = super()._clauses(index)
        if self._is_blank(index):
            clauses = [Clause(keyword(index, len(self)), self.written[index].text or "…")]
        if index in self.warnings:
            clauses.append(Clause("", f"⚠ {self.warnings[index]}", is_flagged=True))
        return clauses

    def _all_columns(self) -> dict[Field, GridColumn]:
        def marked(name: Field, index: int, cell: Cell) -> Cell:
            if name == Field.NUMBER and index < len(self.written) and self.written[index].is_pinned:
                return cell._replace(aside="pinned")
            return Cell() if name > Field.RULE and self._is_blank(index) else cell

        return {
            name: column._replace(cells=[marked(name, index, cell) for index, cell in enumerate(column.cells)])
            for name, column in super()._all_columns().items()
        }


class Toolbar(ButtonRow):
    """A button changes nothing itself. It signals the name of its edit, and the state that the edit leads to."""

    changed = Signal(str, object)

    def __init__(self, history: QUndoStack, table: QWidget) -> None:
        super().__init__(history)
        self._state = EditorState()
        self._add("New Rule", "Add a rule below the selected one, or last.", self._new)
        self._add("Duplicate", "Copy the selected rules.", self._duplicate, table, "Ctrl+D")
        self._add("Delete", "Delete the selected rules.", self._delete, table, QKeySequence.Delete, "Backspace")
        self._add("Up", "Try this rule earlier. You can also drag it.", lambda: self._move(-1), table, "Alt+Up")
        self._add("Down", "Try this rule later. You can also drag it.", lambda: self._move(1), table, "Alt+Down")
        self._add("Pin", "Keep the selected rules when the search shortens or finishes the list.", self._pin)
        self.buttons["Pin"].defaultAction().setCheckable(True)
        self._row.addSpacing(12)
        self._add_undo_and_redo()
        self._row.addSpacing(12)
        self.start_menu = QMenu(self)
        self.start_menu.addAction(
            "From Nothing", lambda: self.changed.emit("start from nothing", self._state.with_rules(()))
        )
        self.start_menu.addAction(
            "From the Model", lambda: self.changed.emit("start from the model", self._state.restarted())
        )
        self.buttons["Start Again"] = again = QToolButton(text="Start Again ", popupMode=QToolButton.InstantPopup)
        again.setMenu(self.start_menu)
        self._row.addWidget(again)
        tip = "Estimate the probability or mean of every rule on Data."
        self._add("Estimate Again", tip, lambda: self.changed.emit("estimate again", self._state.estimated_again()))
        self._row.addStretch()

    def show_state(self, state: EditorState) -> None:
        self._state = state
        position = state.current
        last = len(state.rules) - 1
        usable = dict.fromkeys(("Duplicate", "Delete", "Pin"), bool(state.selected_rules))
        usable |= {"Up": position not in (None, 0), "Down": position not in (None, last)}
        for name, is_usable in usable.items():
            self.buttons[name].defaultAction().setEnabled(is_usable)
        self.buttons["Pin"].defaultAction().setChecked(self._is_pinned())
        self.start_menu.actions()[1].setEnabled(bool(state.start.texts))

    def _is_pinned(self) -> bool:
        return bool(self._state.selected_rules) and all(
            self._state.rules[k].is_pinned for k in self._state.selected_rules
        )

    def _new(self) -> None:
        self.changed.emit("add a rule", self._state.inserted(self._state.insert_position, [""]))

    def _duplicate(self) -> None:
        state = self._state
        self.changed.emit(
            "duplicate", state.inserted(state.insert_position, [state.rules[k].text for k in state.selected_rules])
        )

    def _delete(self) -> None:
        self.changed.emit("delete", self._state.without(self._state.selected_rules))

    def _move(self, by: int) -> None:
        if (position := self._state.current) is not None:
            self.changed.emit("move a rule", self._state.moved(position, position + by))

    def _pin(self) -> None:
        self.changed.emit("unpin" if self._is_pinned() else "pin", self._state.pinned(not self._is_pinned()))


class EditorPane(QWidget):
    """The editor's window. It changes nothing itself, but signals the state to which each action leads."""

    edited = Signal(str, object)  # It carries the name of the edit, and the next state.
    selected = Signal(object)  # It carries the same state with another selection.
    dragging_changed = Signal(bool)

    def __init__(self, history: QUndoStack, runner: ProposalRunner) -> None:
        super().__init__()
        self._state = EditorState()
        self._evaluation: ListEvaluation | None = None
        self._table_key: Any = None  # The table is drawn again only when this changes.
        self._panel_table: ListEditingTable | None = None  # The panel and the bar offer this table's columns.
        self._adds_next = False  # Enter was just pressed, so what is typed next is another rule.
        self._panel_rule: tuple[int | None, WrittenRule] | None = None  # The panel's controls belong to this rule.
        self.headline = HeadlineLabel()
        self.view = ReorderableTable(self)
        self.notes = NotesLabel()
        self.bar = RuleBar()
        self.panel = RulePanel()
        self.search_box = SearchBox(runner)
        self.tools = Toolbar(history, self.view)
        self.target = LabelledClassBox("Target class:", "None", _TARGET_TIP)
        self.event_choice = LabelledClassBox("Event:", None, "The value that means the event. The other is censored.")
        filled(self.tools.layout(), [self.target, self.event_choice])
        splitter = QSplitter(Qt.Horizontal, childrenCollapsible=False)
        splitter.addWidget(stack([self.view, self.notes, self.search_box.proposals], [self.view]))
        splitter.addWidget(stack([self.panel, self.search_box], [self.panel]))
        splitter.widget(1).setMinimumWidth(20 * self.fontMetrics().height() + 20)
        splitter.setStretchFactor(0, 1)
        stack([self.headline, self.tools, self.bar, splitter], [splitter], into=self)

        self.tools.changed.connect(self._on_tool_used)
        self.search_box.accepted.connect(self._on_proposal_accepted)
        self.target.box.activated.connect(self._on_target_changed)
        self.event_choice.box.activated.connect(self._on_event_changed)
        self.view.selection_edited.connect(self._on_selection_edited)
        self.view.rule_moved.connect(self._on_rule_moved)
        self.view.clicked.connect(self._end_adding)  # A click on the selected rule changes no selection.
        self.view.doubleClicked.connect(lambda: self.bar.edit.setFocus())
        self.bar.typed.connect(self._on_typed)
        self.panel.edited.connect(self._on_conditions_edited)
        self.panel.column_chosen.connect(self._on_column_chosen)
        self.panel.refused.connect(self.bar.show_error)
        self.panel.dragging_changed.connect(self.dragging_changed)
        self.show_rule_text()

    def show_state(self, state: EditorState) -> None:
        old = self._state
        self._state = state
        if state.with_selection(()) != old.with_selection(()):
            self.search_box.reset()
        has_changed = (state.rules, state.selection) != (old.rules, old.selection)
        if has_changed and not self._adds_next:  # Otherwise unfinished typing may stay.
            self.show_rule_text()
        self.tools.show_state(state)

    def show_rule_text(self) -> None:
        self._adds_next = False
        position, rule = self._current_rule()
        self.bar.show_text(_NEW_RULE if position is None else f"Rule {position + 1}: IF", rule.text)

    def forget_data(self) -> None:
        self.search_box.reset()
        self._evaluation = self._panel_rule = None

    def show_evaluation(self, evaluation: ListEvaluation | None, is_settled: bool) -> None:
        """Shows the counted rules. Unless it `is_settled`, the evaluation is a step behind the state."""
        self._evaluation = evaluation
        self._show_controls(evaluation.edited if evaluation else None)
        table_key = evaluation and (evaluation.edited, evaluation.start, evaluation.state.rules)
        selection_differs = tuple(self.view.selection) != self._state.selection
        if evaluation is None or table_key != self._table_key or selection_differs:
            self._table_key = table_key
            self._show_list(evaluation)
        if is_settled:
            self._show_rule(evaluation)
            self.search_box.set_evaluation(evaluation)

    def _show_controls(self, counted: CountedList | None) -> None:
        if (table := counted.table if counted else None) is not self._panel_table:
            self._panel_table = table
            self.bar.vocabulary = table.vocabulary if table else None
            self.panel.set_columns(self.bar.vocabulary, target_colors(table.rows.domain) if table else [])
        classes = counted.rule_list.classes if counted else ()
        event = counted.rule_list.target.fixed_class if counted else None
        self.target.show_classes(() if event else classes, self._state.target_class)
        self.event_choice.show_classes(classes if counted and counted.editor.needs_event else (), event)
        for part in (self.tools, self.bar, self.search_box):
            part.setEnabled(counted is not None)

    def _show_list(self, evaluation: ListEvaluation | None) -> None:
        grid = EditorGrid.of(evaluation) if evaluation else None
        self.view.show_grid(grid, self._state.selection)
        self.headline.show_headline(editor_headline(evaluation) if evaluation else None)
        self.headline.setToolTip(self.headline.toolTip() + _COLOURS_TIP)
        self.notes.show_notes(grid)

    def _show_rule(self, evaluation: ListEvaluation | None) -> None:
        position, rule = self._panel_rule = self._current_rule()
        if evaluation is None or position is None:
            self.panel.show_hint(_NO_RULE)
        elif rule.text and position in evaluation.edited.problems:
            self.panel.show_hint("This rule cannot be read on this data. Correct its text above, or delete it.")
        else:
            self.panel.show_rule(evaluation.conditions, evaluation.distributions)
            legend = legend_html(replace(counted_grid(evaluation.edited), target=None))
            if shaded := next((found for found in evaluation.distributions if found.shades), None):
                legend = f"darker means a higher {shaded.shaded_by}"
            self.panel.legend.setText(f"The rows that reach this rule: {legend}")

    def _on_tool_used(self, name: str, state: EditorState) -> None:
        self._end_adding()
        self.edited.emit(name, state)
        is_blank = state.current is not None and not state.rules[state.current].text
        (self.bar.edit if is_blank else self.view).setFocus()

    def _on_proposal_accepted(self, name: str, proposed: EditorState) -> None:
        self.edited.emit(name, self._state.with_rules(proposed.rules, proposed.selection))

    def _on_selection_edited(self) -> None:
        self._end_adding()
        positions = [position for position in self.view.selection if position <= len(self._state.rules)]
        self.selected.emit(self._state.with_selection(positions))

    def _end_adding(self) -> None:
        if self._adds_next:
            self.show_rule_text()

    def _on_rule_moved(self, position: int, to: int) -> None:
        if max(position, to) < len(self._state.rules):  # The table may be a step behind.
            self.edited.emit("move a rule", self._state.moved(position, to))

    def _on_typed(self, texts: list[str]) -> None:
        state = self._state
        position = self._state.current
        if position is None or self._adds_next:
            self.edited.emit("add a rule", state.inserted(state.insert_position, texts))
        else:
            state = state.rewritten(position, texts[0])
            self.edited.emit("type a rule", state.inserted(position + 1, texts[1:]) if texts[1:] else state)
        self._adds_next = True
        self.bar.show_text(_NEW_RULE, "")

    def _on_conditions_edited(self, name: str, conditions: Conditions) -> None:
        position = self._state.current
        # During a count in the background, the panel may still show the controls of another rule.
        panel_is_current = self._panel_rule == self._current_rule()
        if self._panel_table and position is not None and panel_is_current:
            state = self._state.rewritten(position, self._panel_table.vocabulary.text(conditions))
            self._panel_rule = position, state.rules[position]
            self.edited.emit(name, state)

    def _on_column_chosen(self, name: str) -> None:
        if self._evaluation:
            new = condition_for(self._evaluation.edited.table.distribution(self._evaluation.above, name))
            self._on_conditions_edited("add a condition", (*self.panel.conditions, new))

    def _on_target_changed(self) -> None:
        self.edited.emit("change the target class", self._state.with_chosen_class(self.target.box.currentData()))

    def _on_event_changed(self) -> None:
        self.edited.emit("change the event", self._state.with_chosen_class(self.event_choice.box.currentData()))

    def _current_rule(self) -> tuple[int | None, WrittenRule]:
        position = self._state.current
        return position, WrittenRule("") if position is None else self._state.rules[position]
