"""The list under edit, as text; and its history."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from AnyQt.QtWidgets import QUndoCommand


class Line(NamedTuple):
    """A rule. As text it outlives any table, even one that lacks its columns."""

    text: str
    is_pinned: bool = False


class Draft(NamedTuple):
    """`selection` may hold one more position than `lines` has, for the default rule."""

    lines: tuple[Line, ...] = ()
    selection: tuple[int, ...] = ()

    @classmethod
    def of(cls, texts: Iterable[str]) -> Draft:
        return cls(tuple(map(Line, texts)))

    @property
    def texts(self) -> list[str]:
        return [line.text for line in self.lines]

    @property
    def chosen(self) -> list[int]:
        """The selected rules, without the default rule."""
        return [position for position in self.selection if position < len(self.lines)]

    @property
    def current(self) -> int | None:
        """The rule that is open for editing."""
        return self.chosen[0] if len(self.chosen) == 1 else None

    @property
    def below(self) -> int:
        """Where a new rule goes: under the selection, or last."""
        return self.chosen[-1] + 1 if self.chosen else len(self.lines)

    def inserted(self, position: int, texts: Iterable[str]) -> Draft:
        new = tuple(map(Line, texts))
        return Draft(self.lines[:position] + new + self.lines[position:], tuple(range(position, position + len(new))))

    def rewritten(self, position: int, text: str) -> Draft:
        line = self.lines[position]._replace(text=text)
        return Draft((*self.lines[:position], line, *self.lines[position + 1 :]), (position,))

    def moved(self, position: int, to: int) -> Draft:
        lines = list(self.lines)
        lines.insert(to, lines.pop(position))
        return Draft(tuple(lines), (to,))

    def without(self, positions: Iterable[int]) -> Draft:
        gone = set(positions)
        return Draft(tuple(line for position, line in enumerate(self.lines) if position not in gone))

    def pinned(self, is_pinned: bool) -> Draft:
        lines = (Line(line.text, is_pinned) if k in self.selection else line for k, line in enumerate(self.lines))
        return self._replace(lines=tuple(lines))


class Change(QUndoCommand):
    """Changes that share a `gesture`, such as the steps of one drag, are undone together."""

    def __init__(self, name: str, old: Draft, new: Draft, show: Callable[[Draft], None], gesture: int = -1) -> None:
        super().__init__(name)
        self._old, self._new, self._show, self._gesture = old, new, show, gesture

    def id(self) -> int:
        return self._gesture

    def mergeWith(self, other: Change) -> bool:
        self._new = other._new
        return True

    def undo(self) -> None:
        self._show(self._old)

    def redo(self) -> None:
        self._show(self._new)
