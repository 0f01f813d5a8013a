"""Holds all that the editor remembers, as one immutable value.

An edit takes a state and returns a new one. Undo keeps states, and a workflow saves one as plain literals.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.editing.list_editor import conditions_by_rule
from ...core.model.stored_models import read_list, write_list
from ...core.rule_list import RuleList
from ...orange.models import RuleListModel
from ...orange.tables import vocabulary_of


def _subject(rules: RuleList) -> tuple[Any, ...]:
    """All that says what a list's predictions are of."""
    return rules.target.column_names, rules.classes, rules.target.learner_parameters


@dataclass(frozen=True)
class StartingList:
    """Holds the list from which editing started. With no arguments, it stands for having started from nothing."""

    texts: tuple[str, ...] = ()
    balanced: bool = False
    rules: RuleList | None = None  # Workflows of release 0.2 kept only the texts.
    # Only the model knows how to preprocess rows. It cannot be saved, so it is None until it has been connected.
    model: RuleListModel | None = field(default=None, compare=False)
    # What a newer release stored in place of `rules`. It is saved again as it is.
    unreadable: Any = field(default=None, compare=False)

    @classmethod
    def of(cls, model: RuleListModel) -> StartingList:
        rules = model.rule_list
        vocabulary = vocabulary_of(model.domain)
        return cls(tuple(map(vocabulary.text, conditions_by_rule(rules))), rules.is_balanced, rules, model)

    @classmethod
    def from_literals(cls, saved: Mapping[str, Any]) -> StartingList:
        rules = None
        with suppress(KeyError, ValueError):  # If a newer release stored it, the texts still serve.
            rules = RuleList(**read_list(saved["stored"]))
        unreadable = saved.get("stored") if rules is None else None
        return cls(tuple(saved.get("texts", ())), saved.get("balanced", False), rules, unreadable=unreadable)

    @cached_property
    def literals(self) -> dict[str, Any]:
        stored = self.unreadable or (self.rules and write_list(self.rules))
        return {"texts": list(self.texts), "balanced": self.balanced, **({"stored": stored} if stored else {})}

    @property
    def target_class(self) -> str | None:
        rules = self.rules if self.model is None else self.model.rule_list
        return None if rules is None else rules.target_class

    @property
    def _sorted_conditions(self) -> list[list[str]]:
        """Another release may write a rule's conditions in another order."""
        return [sorted(text.split(" AND ")) for text in self.texts]

    def is_same_list(self, other: StartingList) -> bool:
        """Whether both predict alike. The last digits may differ, as when a workflow runs on another machine."""
        if (self._sorted_conditions, self.balanced) != (other._sorted_conditions, other.balanced):
            return False
        if self.rules is None or other.rules is None:
            return bool(self.texts) or self.rules is other.rules
        if _subject(self.rules) != _subject(other.rules):
            return False
        return bool(np.allclose(self.rules.predictions, other.rules.predictions, rtol=1e-6, atol=0))

    def linked_to(self, incoming: StartingList) -> StartingList:
        """If `incoming` is this very list, it supplies what a workflow did not save, its cut-off and its title."""
        if self.model is incoming.model or not self.is_same_list(incoming):
            return self
        rules = incoming.rules
        if self.rules and rules:
            rules = self.rules.with_cutoff_of(rules).with_title_of(rules)
        return replace(self, rules=rules, model=incoming.model)


class WrittenRule(NamedTuple):
    """Holds one edited rule.

    A rule's conditions are kept as text, so that they survive data that lacks their columns.
    """

    text: str
    is_pinned: bool = False


def literals_from_version_1(settings: dict[str, Any]) -> dict[str, Any]:
    """Takes the separate settings of release 0.2 out of `settings`, and returns them as `to_literals` would."""
    names = ("rules", "selection", "target_class", "target_is_chosen")
    saved = {name: settings.pop(name) for name in names if name in settings}
    if not saved.get("target_is_chosen"):  # It may have been only the class by which the model was shown.
        saved["target_class"] = None
    return saved | {"start": {"texts": settings.pop("start_rules", []), "balanced": settings.pop("balanced", False)}}


@dataclass(frozen=True)
class EditorState:
    """Holds all that is saved and undone.

    A position is an index into `rules`. The default rule is not among them, and has the position `len(rules)`.
    """

    rules: tuple[WrittenRule, ...] = ()
    selection: tuple[int, ...] = ()  # These positions may include that of the default rule.
    target_class: str | None = None
    target_is_chosen: bool = False  # Until the user chooses a class, it is the model's.
    start: StartingList = field(default_factory=StartingList)  # The scores are compared with this list's.
    # The rules were edited from this list, and have its balance. It is `start`, unless the user kept them against that.
    basis: StartingList = field(default_factory=StartingList)
    is_estimated_again: bool = False  # Otherwise a rule with the same rows as one of `basis` keeps that one's outcome.

    @classmethod
    def from_literals(cls, saved: Mapping[str, Any]) -> EditorState:
        """Reads the saved state. Whatever is absent from `saved` takes its default."""
        start = StartingList.from_literals(saved.get("start", {}))
        return cls(
            rules=tuple(WrittenRule(*rule) for rule in saved.get("rules", ())),
            selection=tuple(saved.get("selection", ())),
            target_class=saved.get("target_class"),
            target_is_chosen=saved.get("target_is_chosen", False),
            start=start,
            basis=StartingList.from_literals(saved["basis"]) if "basis" in saved else start,
            is_estimated_again=saved.get("is_estimated_anew", False),
        )

    def to_literals(self) -> dict[str, Any]:
        """Writes the state for saving. Only built-in types are used, since Orange would pickle even a named tuple."""
        return {
            "rules": [(rule.text, rule.is_pinned) for rule in self.rules],
            "selection": list(self.selection),
            "target_class": self.target_class,
            "target_is_chosen": self.target_is_chosen,
            "start": self.start.literals,
            **({} if self.basis == self.start else {"basis": self.basis.literals}),
            "is_estimated_anew": self.is_estimated_again,
        }

    @property
    def texts(self) -> list[str]:
        return [rule.text for rule in self.rules]

    @property
    def balanced(self) -> bool:
        return self.basis.balanced

    @property
    def is_edited(self) -> bool:
        """Whether starting again would lose anything, if only a pin."""
        unedited = tuple(map(WrittenRule, self.start.texts))
        return self.rules != unedited or self.basis != self.start or self.is_estimated_again

    @property
    def is_worth_keeping(self) -> bool:
        return bool(self.rules)

    @property
    def is_untouched(self) -> bool:
        """Whether it is still the very model that `basis` holds. Pins and blank rules change no prediction."""
        rules = self.basis.rules
        has_same_rules = tuple(filter(None, self.texts)) == self.basis.texts
        return rules is not None and has_same_rules and not rules.counts_are_stale and not self.is_estimated_again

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
        """The position of a new rule. A new rule goes below the selected rules, or last if there are none."""
        return self.selected_rules[-1] + 1 if self.selected_rules else len(self.rules)

    def with_rules(self, rules: Iterable[WrittenRule], selection: Iterable[int] = ()) -> EditorState:
        return replace(self, rules=tuple(rules), selection=tuple(selection))

    def with_texts(self, texts: Iterable[str]) -> EditorState:
        """Replaces all rules. None is pinned or selected."""
        return self.with_rules(map(WrittenRule, texts))

    def with_selection(self, positions: Iterable[int]) -> EditorState:
        return replace(self, selection=tuple(positions))

    def with_chosen_class(self, name: str | None) -> EditorState:
        return replace(self, target_class=name, target_is_chosen=True)

    def _with_class_of_basis(self) -> EditorState:
        """The model's class never overrides the user's choice."""
        return self if self.target_is_chosen else replace(self, target_class=self.basis.target_class)

    def linked_to(self, incoming: StartingList) -> EditorState:
        """Wherever the connected list is one that is remembered, it brings its preprocessing and its target class."""
        start = self.start.linked_to(incoming)
        basis = self.basis.linked_to(incoming)
        return replace(self, start=start, basis=basis)._with_class_of_basis()

    def estimated_again(self) -> EditorState:
        return replace(self, is_estimated_again=True)

    def with_start(self, start: StartingList) -> EditorState:
        """Keeps the list, and compares it with `start` from now on."""
        return replace(self, start=start)

    def restarted(self) -> EditorState:
        """The starting list replaces the edited one."""
        state = replace(self.with_texts(self.start.texts), basis=self.start, is_estimated_again=False)
        return state._with_class_of_basis()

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
        """Pins or unpins the selected rules."""
        rules = list(self.rules)
        for position in self.selected_rules:
            rules[position] = rules[position]._replace(is_pinned=is_pinned)
        return self.with_rules(rules, self.selection)
