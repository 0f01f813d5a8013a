"""A list under edit, on one table."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ..learning.counting import Groups, rule_list
from ..learning.job import Job
from ..learning.parsing import Conditions
from ..learning.training import TrainingTable
from ..learning.written import Ledger
from ..model.conditions import Condition
from ..rule_list import RuleList
from ..search import Search

Rules = Sequence[Conditions]  # Without the default rule.
_SUGGESTIONS = 4


class Suggestion(NamedTuple):
    conditions: Conditions  # The new rule, or the one new condition.
    rules: list[Conditions]  # The whole list with it.
    counted: RuleList
    rows: float  # That the new or changed rule takes.
    bits_saved: float  # Negative where it does not pay for itself, and so could be chance.


class Bench(Ledger):
    """Counts any rules on `training`, exactly as `first_rules` would. It holds no rules itself.

    `vocabulary.parse` and `vocabulary.text` go between text and conditions. Arrays of rows follow `training.rows`,
    as do `cells(name)`, `training.y` and `training.weights`. Only methods that take a `Job` search, and are slow.
    """

    def __init__(self, training: TrainingTable, *, balanced: bool = False) -> None:
        super().__init__(training)
        self._groups = Groups.of(training, None, balanced)
        self._search = Search("normal", False, None, None, True, balanced)

    def count(self, rules: Rules) -> RuleList:
        return rule_list(self.found(rules), self.training, self._groups, "written")

    def reaching(self, rules: Rules, position: int, conditions: Conditions = ()) -> np.ndarray:
        """Whether each row gets as far as `position`, and meets `conditions`."""
        return np.asarray((self.owners(rules[:position]) == position) & self.meeting(conditions))

    def hiders(self, rules: Rules, position: int) -> list[int]:
        """The earlier rules that take rows which this one meets."""
        owners = self.owners(rules[:position])[self.meeting(rules[position])]
        return [int(owner) for owner in np.flatnonzero(np.bincount(owners)) if owner < position]

    def finish(self, rules: Rules, job: Job) -> list[Conditions]:
        """`rules`, and below them what the search learns from the rows that they leave."""
        return _heads(self._search.below(self.found(rules), self.training, job))

    def suggest_rules(self, rules: Rules, position: int, job: Job) -> list[Suggestion]:
        """A few new rules for `position`, the best first."""
        left = self.reaching(rules, position)
        ideas = [*self._learned(left, job, 1), *self._learned(left, job, _SUGGESTIONS + 2)]
        return self._best(rules, position, {idea: [*rules[:position], idea, *rules[position:]] for idea in ideas})

    def suggest_conditions(self, rules: Rules, position: int, job: Job) -> list[Suggestion]:
        """A few conditions to add to the rule at `position`, the best first."""
        found = self._learned(self.reaching(rules, position, rules[position]), job, _SUGGESTIONS, max_conditions=1)
        ideas: list[Conditions] = [idea for (condition,) in found for idea in ((condition,), (_opposite(condition),))]
        changed = {idea: [*rules[:position], rules[position] + idea, *rules[position + 1 :]] for idea in ideas}
        return self._best(rules, position, changed)

    def _learned(self, rows: np.ndarray, job: Job, n_rules: int, max_conditions: int | None = None) -> list[Conditions]:
        if not rows.any():
            return []
        search = replace(self._search, min_rules=n_rules + 1, max_rules=n_rules + 1, max_conditions=max_conditions)
        # One rule stands for all that keeps the other rows away.
        above = self.found([])._replace(heads=[((), 0.0)], owner=rows.astype(np.int32), n_written=1)
        return _heads(search.below(above, self.training, job))[1:]

    def _best(self, rules: Rules, position: int, ideas: dict[Conditions, list[Conditions]]) -> list[Suggestion]:
        now = self.count(rules)
        found: dict[float, Suggestion] = {}  # Of those that part the rows alike, only the best.
        for conditions, changed in ideas.items():
            counted = self.count(changed)
            rule = counted.rules[position]
            if rule.usage and counted.data_bits != now.data_bits:
                suggestion = Suggestion(conditions, changed, counted, rule.usage, now.total_bits - counted.total_bits)
                found[counted.data_bits] = max(suggestion, found.get(counted.data_bits, suggestion), key=_saving)
        return sorted(found.values(), key=_saving, reverse=True)[:_SUGGESTIONS]

    def shorten(self, rules: Rules, n_rules: int, pinned: Collection[int], job: Job) -> list[int]:
        """The positions of the rules to keep: all that are pinned, and those of the rest that would be missed most."""
        kept = list(range(len(rules)))
        while len(kept) > n_rules and (free := [i for i, position in enumerate(kept) if position not in pinned]):
            job.tick()
            losses = self._losses_without_each([rules[position] for position in kept])
            del kept[min(reversed(free), key=lambda i: losses[i])]
        return kept

    def _losses_without_each(self, rules: Rules) -> list[float]:
        """Log loss or squared error. A rule's rows would fall to the second rule that they meet."""
        training, n_parts = self.training, len(rules) + 1
        met, second = np.zeros((2, len(training.y)), np.int16)
        for rule in rules:
            met += self.meeting(rule)
            second += met < 2
        pairs = self.owners(rules) * n_parts + second
        if training.is_numeric:
            centred = training.weights * (training.y - training.y.mean())
            sums = np.stack([np.bincount(pairs, w, n_parts**2) for w in (training.weights, centred)], axis=1)
        else:
            sums = training.class_counts(pairs, n_parts**2) * self._groups.weights
        sums = sums.reshape(n_parts, n_parts, -1)
        losses = []
        for gone in range(len(rules)):
            parts = np.delete(sums.sum(axis=1) + sums[gone], gone, axis=0)
            if training.is_numeric:
                losses.append(-(parts[:, 1] ** 2 / parts[:, 0].clip(1e-12)).sum())
            else:
                losses.append(-xlogy(parts, parts / parts.sum(axis=1, keepdims=True).clip(1e-12)).sum())
        return losses


def _saving(suggestion: Suggestion) -> float:
    return suggestion.bits_saved


def _heads(rules: RuleList) -> list[Conditions]:
    return [rule.conditions for rule in rules.rules[:-1]]


def _opposite(condition: Condition) -> Condition:
    """Of a learned condition with one bound or value. Rows with a gap meet neither."""
    if condition.test == "range":
        return replace(condition, above=condition.at_most, at_most=condition.above)
    opposites = {"in": "not in", "not in": "in", "missing": "present", "present": "missing"}
    return replace(condition, test=opposites[condition.test])  # type: ignore[arg-type]
