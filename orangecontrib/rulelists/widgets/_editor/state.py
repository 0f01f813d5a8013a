"""The list under edit, as text; and its history."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from AnyQt.QtWidgets import QUndoCommand


class WrittenRule(NamedTuple):
    """A rule. As text it outlives any table, even one that lacks its columns."""

    text: str
    is_pinned: bool = False


class EditorState(NamedTuple):
    """`selection` may hold one more position than `lines` has, for the default rule."""

    rules: tuple[WrittenRule, ...] = ()
    selection: tuple[int, ...] = ()

    @classmethod
    def of(cls, texts: Iterable[str]) -> EditorState:
        return cls(tuple(map(WrittenRule, texts)))

    @property
    def texts(self) -> list[str]:
        return [line.text for line in self.rules]

    @property
    def selected_rules(self) -> list[int]:
        """The selected rules, without the default rule."""
        return [position for position in self.selection if position < len(self.rules)]

    @property
    def current(self) -> int | None:
        """The rule that is open for editing."""
        return self.selected_rules[0] if len(self.selected_rules) == 1 else None

    @property
    def insert_position(self) -> int:
        """Where a new rule goes: under the selection, or last."""
        return self.selected_rules[-1] + 1 if self.selected_rules else len(self.rules)

    def inserted(self, position: int, texts: Iterable[str]) -> EditorState:
        new = tuple(map(WrittenRule, texts))
        return EditorState(
            self.rules[:position] + new + self.rules[position:], tuple(range(position, position + len(new)))
        )

    def rewritten(self, position: int, text: str) -> EditorState:
        line = self.rules[position]._replace(text=text)
        return EditorState((*self.rules[:position], line, *self.rules[position + 1 :]), (position,))

    def moved(self, position: int, to: int) -> EditorState:
        lines = list(self.rules)
        lines.insert(to, lines.pop(position))
        return EditorState(tuple(lines), (to,))

    def without(self, positions: Iterable[int]) -> EditorState:
        gone = set(positions)
        return EditorState(tuple(line for position, line in enumerate(self.rules) if position not in gone))

    def pinned(self, is_pinned: bool) -> EditorState:
        lines = (
            WrittenRule(line.text, is_pinned) if k in self.selection else line for k, line in enumerate(self.rules)
        )
        return self._replace(rules=tuple(lines))


class StateChange(QUndoCommand):
    """Changes that share a `gesture`, such as the steps of one drag, are undone together."""

    def __init__(
        self, name: str, old: EditorState, new: EditorState, show: Callable[[EditorState], None], gesture: int = -1
    ) -> None:
        super().__init__(name)
        self._old, self._new, self._show, self._gesture = old, new, show, gesture

    def id(self) -> int:
        return self._gesture

    def mergeWith(self, other: StateChange) -> bool:
        self._new = other._new
        return True

    def undo(self) -> None:
        self._show(self._old)

    def redo(self) -> None:
        self._show(self._new)
