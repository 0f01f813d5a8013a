"""What the editor remembers of a Model input. A model goes in, and a value that a workflow can save comes out."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from Orange.data import Domain

from ...core.editing.editor import conditions_by_rule
from ...core.model import list_state
from ...core.model.parsing import Vocabulary
from ...core.rule_list import RuleList
from ...core.table.raw import RawTable
from ...models import RuleListModel
from ...tables import cells_of, set_aside


def vocabulary_of(domain: Domain) -> Vocabulary:
    """Names and values need no rows, so this one answers at once however large the table is."""
    columns = domain.attributes
    empty = RawTable([column.name for column in columns], 0, lambda j: cells_of(columns[j], np.zeros(0)))
    return Vocabulary(empty, set_aside(domain, domain))


@dataclass(frozen=True)
class StartingList:
    """With no arguments, it stands for having started from nothing."""

    texts: tuple[str, ...] = ()
    balanced: bool = False
    rules: RuleList | None = None  # Workflows of release 0.2 kept only the texts.
    # Only the model knows how to preprocess rows. It cannot be saved, so it is None until it has been connected.
    model: RuleListModel | None = field(default=None, compare=False)

    @classmethod
    def of(cls, model: RuleListModel) -> StartingList:
        rules, vocabulary = model.rule_list, vocabulary_of(model.domain)
        return cls(tuple(map(vocabulary.text, conditions_by_rule(rules))), rules.is_balanced, rules, model)

    @classmethod
    def from_literals(cls, saved: Mapping[str, Any]) -> StartingList:
        rules = None
        with suppress(KeyError, ValueError):  # If a newer release stored it, the texts still serve.
            rules = RuleList(**list_state.read(saved["stored"]))
        return cls(tuple(saved.get("texts", ())), saved.get("balanced", False), rules)

    @cached_property
    def literals(self) -> dict[str, Any]:
        stored = {} if self.rules is None else {"stored": list_state.write(self.rules)}
        return {"texts": list(self.texts), "balanced": self.balanced, **stored}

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
        if (self.rules.target.name, self.rules.classes) != (other.rules.target.name, other.rules.classes):
            return False
        mine, theirs = (
            [rule.mean if rules.is_numeric else rule.probabilities for rule in rules.rules]
            for rules in (self.rules, other.rules)
        )
        return bool(np.allclose(mine, theirs, rtol=1e-6, atol=0))

    def linked_to(self, incoming: StartingList) -> StartingList:
        """If `incoming` is this very list, it supplies what a workflow did not save, and its cut-off."""
        if self.model is incoming.model or not self.is_same_list(incoming):
            return self
        rules = self.rules.with_cutoff_of(incoming.rules) if self.rules else incoming.rules
        return replace(self, rules=rules, model=incoming.model)
