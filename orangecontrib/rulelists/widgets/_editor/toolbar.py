"""The row of buttons above the list. The current state goes in, and each button signals the next one."""

from __future__ import annotations

from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import QMenu, QToolButton, QUndoStack, QWidget

from .button_row import ButtonRow
from .state import EditorState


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
        tip = "Drop the Model's own probabilities or means, and estimate every rule on Data."
        self._add("Estimate Anew", tip, lambda: self.changed.emit("estimate anew", self._state.estimated_anew()))
        self._row.addStretch()

    def show_state(self, state: EditorState) -> None:
        self._state = state
        position, last = state.current, len(state.rules) - 1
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
