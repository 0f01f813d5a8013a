"""The editor's core. Rules go in, as conditions, and a counted list or a changed list of rules comes out."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ..counting.outcomes import Antecedent, Partition, rule_list
from ..counting.written import RuleCounter
from ..model.conditions import Condition, Conditions
from ..rule_list import RuleList
from ..runtime.job import Job
from ..search import Search
from ..training.groups import ClassGroups
from ..training.table import TrainingTable

Rules = Sequence[Conditions]  # Without the default rule.
_N_SUGGESTIONS = 4


class Suggestion(NamedTuple):
    conditions: Conditions  # The new rule, or the one new condition.
    rules: list[Conditions]  # The whole list with it.
    counted: RuleList  # The same, with its counts and probabilities.
    rows: float  # The rows that the new or changed rule takes.
    bits_saved: float  # Negative where it does not pay for itself, and so could be chance.


class ListEditor(RuleCounter):
    """Answers the editor's questions about any rules on one training table. It holds no rules itself.

    Only methods that take a `Job` are slow.
    """

    def __init__(self, training: TrainingTable, *, balanced: bool = False) -> None:
        super().__init__(training)
        self._groups = ClassGroups.of(training, None, balanced)
        self._search = Search(
            effort="normal", concise=False, max_rules=None, max_conditions=None, negations=True, balanced=balanced
        )

    def count(self, rules: Rules) -> RuleList:
        """The list that a learner would make of exactly these `first_rules`."""
        return rule_list(self.partition(rules), self.training, self._groups, "written")

    def reaching(self, rules: Rules, position: int, conditions: Conditions = ()) -> np.ndarray:
        """Whether each row gets as far as `position`, and meets `conditions`."""
        return np.asarray((self.assign(rules[:position]) == position) & self.meeting(conditions))

    def shadowing_rules(self, rules: Rules, position: int) -> list[int]:
        """The positions of the earlier rules that take rows which this one meets."""
        takers = self.assign(rules[:position])[self.meeting(rules[position])]
        return [int(taker) for taker in np.flatnonzero(np.bincount(takers)) if taker < position]

    def finish(self, rules: Rules, job: Job) -> list[Conditions]:
        """`rules`, and below them what the search learns from the rows that they leave."""
        return _conditions_by_rule(self._search.fit_below(self.partition(rules), self.training, job))

    def suggest_rules(self, rules: Rules, position: int, job: Job) -> list[Suggestion]:
        """A few new rules for `position`, the best first: the best single rule, and those of a short list."""
        reaching = self.reaching(rules, position)
        ideas = [*self._learn(reaching, job, 1), *self._learn(reaching, job, _N_SUGGESTIONS + 2)]
        return self._ranked(rules, position, {idea: [*rules[:position], idea, *rules[position:]] for idea in ideas})

    def suggest_conditions(self, rules: Rules, position: int, job: Job) -> list[Suggestion]:
        """A few conditions to add to the rule at `position`, the best first. Each split of its rows gives two."""
        splits = self._learn(self.reaching(rules, position, rules[position]), job, _N_SUGGESTIONS, max_conditions=1)
        ideas: list[Conditions] = [idea for (condition,) in splits for idea in ((condition,), (_opposite(condition),))]
        changed = {idea: [*rules[:position], rules[position] + idea, *rules[position + 1 :]] for idea in ideas}
        return self._ranked(rules, position, changed)

    def _learn(self, rows: np.ndarray, job: Job, n_rules: int, max_conditions: int | None = None) -> list[Conditions]:
        """The best list of `n_rules` rules for the rows that the mask `rows` marks."""
        if not rows.any():
            return []
        # The search learns below written rules. So one stand-in rule is put on top, and said to take all other rows.
        stand_in = Partition([Antecedent((), 0.0)], rows.astype(np.int32), n_written=1)
        search = replace(self._search, min_rules=n_rules + 1, max_rules=n_rules + 1, max_conditions=max_conditions)
        return _conditions_by_rule(search.fit_below(stand_in, self.training, job))[1:]

    def _ranked(self, rules: Rules, position: int, ideas: dict[Conditions, list[Conditions]]) -> list[Suggestion]:
        """The ideas that save the most bits. `ideas` maps each to the whole list that it leads to."""
        now = self.count(rules)
        by_data_bits: dict[float, Suggestion] = {}  # Ideas with equal data bits part the rows alike, so one is enough.
        for conditions, changed in ideas.items():
            counted = self.count(changed)
            rule = counted.rules[position]
            if rule.usage and counted.data_bits != now.data_bits:
                new = Suggestion(conditions, changed, counted, rule.usage, now.total_bits - counted.total_bits)
                by_data_bits[counted.data_bits] = max(new, by_data_bits.get(counted.data_bits, new), key=_bits_saved)
        return sorted(by_data_bits.values(), key=_bits_saved, reverse=True)[:_N_SUGGESTIONS]

    def shorten(self, rules: Rules, n_rules: int, pinned: Collection[int], job: Job) -> list[int]:
        """The positions of the rules to keep. One by one, it drops the rule that is missed least and is not pinned."""
        kept = list(range(len(rules)))
        while len(kept) > n_rules and (free := [i for i, position in enumerate(kept) if position not in pinned]):
            job.tick()
            losses = self._losses_without_each([rules[position] for position in kept])
            del kept[min(reversed(free), key=lambda i: losses[i])]
        return kept

    def _losses_without_each(self, rules: Rules) -> list[float]:
        """For each rule, the list's log loss or squared error without it, less a constant.

        Its rows would fall to the second rule that they meet. So one pass, which sums the rows by their first and
        second rule, serves for all.
        """
        training, n_parts = self.training, len(rules) + 1
        n_met, second_rule = np.zeros((2, len(training.y)), np.int16)
        for rule in rules:
            n_met += self.meeting(rule)
            second_rule += n_met < 2
        pair_of_row = self.assign(rules) * n_parts + second_rule
        if training.is_numeric:
            centred = training.weights * (training.y - training.y.mean())
            sums = np.stack([np.bincount(pair_of_row, w, n_parts**2) for w in (training.weights, centred)], axis=1)
        else:
            sums = training.class_counts(pair_of_row, n_parts**2) * self._groups.weights
        sums = sums.reshape(n_parts, n_parts, -1)  # [first rule, second rule, ·]
        losses = []
        for gone in range(len(rules)):
            parts = np.delete(sums.sum(axis=1) + sums[gone], gone, axis=0)
            if training.is_numeric:
                losses.append(-(parts[:, 1] ** 2 / parts[:, 0].clip(1e-12)).sum())
            else:
                losses.append(-xlogy(parts, parts / parts.sum(axis=1, keepdims=True).clip(1e-12)).sum())
        return losses


def _bits_saved(suggestion: Suggestion) -> float:
    return suggestion.bits_saved


def _conditions_by_rule(rules: RuleList) -> list[Conditions]:
    return [rule.conditions for rule in rules.rules[:-1]]


def _opposite(condition: Condition) -> Condition:
    """The other side of a learned condition with one bound or value. A missing cell meets neither of the two."""
    if condition.test == "range":
        return replace(condition, above=condition.at_most, at_most=condition.above)
    opposites = {"in": "not in", "not in": "in", "missing": "present", "present": "missing"}
    return replace(condition, test=opposites[condition.test])  # type: ignore[arg-type]
