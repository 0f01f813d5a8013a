"""One step of Undo. It takes the states before and after an edit, and hands either back to the editor."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from AnyQt.QtWidgets import QUndoCommand

State = TypeVar("State")
NO_DRAG = -1  # Qt never merges commands that have this id.


class StateChange(QUndoCommand):
    """Changes with the same `drag_id` are merged, so that a whole drag is undone in one step."""

    def __init__(
        self, name: str, old: State, new: State, set_state: Callable[[State], None], drag_id: int = NO_DRAG
    ) -> None:
        super().__init__(name)
        self._old, self._new, self._set_state, self._drag_id = old, new, set_state, drag_id

    def id(self) -> int:
        return self._drag_id

    def mergeWith(self, other: StateChange) -> bool:
        self._new = other._new
        return True

    def undo(self) -> None:
        self._set_state(self._old)

    def redo(self) -> None:
        self._set_state(self._new)
