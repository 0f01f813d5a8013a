"""All that the editor remembers, as one immutable value.

An edit takes a state and returns a new one. Undo keeps states, and a workflow saves one as plain literals.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


class WrittenRule(NamedTuple):
    """A rule's conditions are kept as text, so that they survive data that lacks their columns."""

    text: str
    is_pinned: bool = False


class StartingList(NamedTuple):
    """What is remembered of a Model input. It tells whether the list was edited, and whether a model is new."""

    texts: tuple[str, ...] = ()
    balanced: bool = False


@dataclass(frozen=True)
class EditorState:
    """A position is an index into `rules`. The default rule is not among them, and has the position `len(rules)`."""

    rules: tuple[WrittenRule, ...] = ()
    selection: tuple[int, ...] = ()  # These positions may include that of the default rule.
    target_class: str | None = None
    target_is_chosen: bool = False  # Until the user chooses a class, the model or the data suggests one.
    balanced: bool = False
    start: StartingList = field(default_factory=StartingList)

    @classmethod
    def from_literals(cls, saved: Mapping[str, Any]) -> EditorState:
        """Whatever is absent from `saved` takes its default."""
        return cls(
            rules=tuple(WrittenRule(*rule) for rule in saved.get("rules", ())),
            selection=tuple(saved.get("selection", ())),
            target_class=saved.get("target_class"),
            target_is_chosen=saved.get("target_is_chosen", False),
            balanced=saved.get("balanced", False),
            start=StartingList(tuple(saved.get("start_rules", ())), saved.get("start_balanced", False)),
        )

    def to_literals(self) -> dict[str, Any]:
        """Only built-in types are used, since Orange would pickle even a named tuple."""
        return {
            "rules": [(rule.text, rule.is_pinned) for rule in self.rules],
            "selection": list(self.selection),
            "target_class": self.target_class,
            "target_is_chosen": self.target_is_chosen,
            "balanced": self.balanced,
            "start_rules": list(self.start.texts),
            "start_balanced": self.start.balanced,
        }

    @property
    def texts(self) -> list[str]:
        return [rule.text for rule in self.rules]

    @property
    def is_edited(self) -> bool:
        """Whether the rules, their pins or the balance differ from those of the starting list."""
        unedited = self.restarted()
        return (self.rules, self.balanced) != (unedited.rules, unedited.balanced)

    @property
    def selected_rules(self) -> list[int]:
        """The selected positions, without that of the default rule."""
        return [position for position in self.selection if position < len(self.rules)]

    @property
    def current(self) -> int | None:
        """The position of the rule that is open for editing. A rule is open when it alone is selected."""
        return self.selected_rules[0] if len(self.selected_rules) == 1 else None

    @property
    def insert_position(self) -> int:
        """A new rule goes below the selected rules, or last if there are none."""
        return self.selected_rules[-1] + 1 if self.selected_rules else len(self.rules)

    def with_rules(self, rules: Iterable[WrittenRule], selection: Iterable[int] = ()) -> EditorState:
        return replace(self, rules=tuple(rules), selection=tuple(selection))

    def with_texts(self, texts: Iterable[str]) -> EditorState:
        """These rules replace all others. None is pinned or selected."""
        return self.with_rules(map(WrittenRule, texts))

    def with_selection(self, positions: Iterable[int]) -> EditorState:
        return replace(self, selection=tuple(positions))

    def with_chosen_class(self, name: str | None) -> EditorState:
        return replace(self, target_class=name, target_is_chosen=True)

    def with_suggested_class(self, name: str | None) -> EditorState:
        """A suggestion never overrides the user's choice."""
        return self if self.target_is_chosen else replace(self, target_class=name)

    def with_start(self, start: StartingList) -> EditorState:
        """The list stays as it is, and is compared with `start` from now on."""
        return replace(self, start=start)

    def restarted(self) -> EditorState:
        """The starting list replaces the edited one."""
        return replace(self.with_texts(self.start.texts), balanced=self.start.balanced)

    def inserted(self, position: int, texts: Iterable[str]) -> EditorState:
        new = tuple(map(WrittenRule, texts))
        rules = self.rules[:position] + new + self.rules[position:]
        return self.with_rules(rules, selection=range(position, position + len(new)))

    def rewritten(self, position: int, text: str) -> EditorState:
        rules = list(self.rules)
        rules[position] = rules[position]._replace(text=text)
        return self.with_rules(rules, selection=[position])

    def moved(self, position: int, to: int) -> EditorState:
        rules = list(self.rules)
        rules.insert(to, rules.pop(position))
        return self.with_rules(rules, selection=[to])

    def without(self, positions: Iterable[int]) -> EditorState:
        removed = set(positions)
        return self.with_rules(rule for position, rule in enumerate(self.rules) if position not in removed)

    def pinned(self, is_pinned: bool) -> EditorState:
        """The selected rules are pinned or unpinned."""
        rules = list(self.rules)
        for position in self.selected_rules:
            rules[position] = rules[position]._replace(is_pinned=is_pinned)
        return self.with_rules(rules, self.selection)
