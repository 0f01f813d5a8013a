"""The editor's core. Rules go in, as conditions, and a `RuleList` with their counts and outcomes comes out.

A rule that takes the same rows as one of the list that the editor started from keeps that rule's outcome. Any other is
estimated as that list's learner would: by its count alone if bits chose the list, and otherwise with a teacher.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..counting.outcomes import rule_list
from ..counting.written import RuleCounter
from ..model import codes
from ..model.conditions import Conditions
from ..rule_list import RuleList
from ..runtime.job import Job
from ..search.estimating import RuleEstimator
from ..showing.scores import chosen_by_bits
from ..training.groups import ClassGroups
from ..training.table import TrainingTable

Rules = Sequence[Conditions]  # Without the default rule.


def conditions_by_rule(rules: RuleList) -> list[Conditions]:
    return [rule.conditions for rule in rules.rules[:-1]]


class ListEditor(RuleCounter):
    """Counts any rules on one training table. It holds none itself, but for the list `start`, which never changes."""

    def __init__(
        self,
        training: TrainingTable,
        start: RuleList | None = None,
        *,
        balanced: bool = False,
        target_class: str | None = None,
    ) -> None:
        super().__init__(training)
        self.balanced = balanced
        self.groups = ClassGroups.of(training, target_class, balanced)
        self.counts_alone = start is not None and chosen_by_bits(start)
        self._start = start if start is not None and self._outcomes_hold_here(start) else None
        self._estimator: RuleEstimator | None = None
        self._training_teacher = threading.Lock()

    def _outcomes_hold_here(self, start: RuleList) -> bool:
        """Whether the list predicts this table's target from columns that this table has."""
        training, names = self.training, self.vocabulary.names.words
        same_target = start.target.name == training.target and set(start.classes) == set(training.declared)
        return (
            same_target
            and not start.counts_are_stale
            and all(column.name in names and self.cells(column.name).column == column for column in start.columns)
        )

    @property
    def has_teacher(self) -> bool:
        """Until it has, the first count of an edited list is slow."""
        return self._estimator is not None

    def estimator(self, job: Job) -> RuleEstimator:
        """The first call trains the teacher."""
        while not self._training_teacher.acquire(timeout=0.05):
            job.tick()
        try:
            self._estimator = self._estimator or RuleEstimator(self, self.groups, True, job)
        finally:
            self._training_teacher.release()
        return self._estimator

    def count(self, rules: Rules, job: Job) -> RuleList:
        """It is the starting list itself, if these are its rules and its rows."""
        start, partition = self._start, self.partition(rules)
        kept = self._rules_with_the_same_rows(rules, partition.rule_of_row)
        if rules and len(kept) <= len(rules) and not self.counts_alone:
            partition = self.estimator(job).with_estimates(partition)
        pseudocount = getattr(start and start.target, "pseudocount", codes.SEARCH_PSEUDOCOUNT)
        counted = rule_list(partition, self.training, self.groups, "written", pseudocount)
        if start is None:
            return counted
        if list(rules) == conditions_by_rule(start) and _same_counts(counted, start):
            return start.with_target_class(self.groups.target_class)
        outcomes = {position: _outcome(start, old, counted.classes) for position, old in kept.items()}
        return replace(
            counted,
            rules=tuple(replace(rule, **outcomes.get(position, {})) for position, rule in enumerate(counted.rules)),
        )

    @cached_property
    def _start_rule_of_row(self) -> np.ndarray:
        assert self._start
        return self.assign(conditions_by_rule(self._start))

    def _rules_with_the_same_rows(self, rules: Rules, rule_of_row: np.ndarray) -> dict[int, int]:
        """From a position in `rules`, or the default rule's, to that of the starting rule with the same rows."""
        if self._start is None:
            return {}
        old_rules, new_rules = [rule.conditions for rule in self._start.rules], [*rules, ()]
        pair_of_row = rule_of_row.astype(np.intp) * len(old_rules) + self._start_rule_of_row
        shared = np.bincount(pair_of_row, minlength=len(new_rules) * len(old_rules)).reshape(len(new_rules), -1)
        same_rows = (shared == shared.sum(axis=1, keepdims=True)) & (shared == shared.sum(axis=0))
        # Two rules that take no rows are the same only if their conditions are.
        pairs = np.argwhere(same_rows).tolist()
        return {new: old for new, old in pairs if shared[new, old] or new_rules[new] == old_rules[old]}

    def reaching(self, rules: Rules, position: int, conditions: Conditions = ()) -> np.ndarray:
        """Whether each row gets as far as `position`, and meets `conditions`."""
        return np.asarray((self.assign(rules[:position]) == position) & self.meeting(conditions))

    def shadowing_rules(self, rules: Rules, position: int) -> list[int]:
        """The positions of the earlier rules that take rows which this one meets."""
        takers = self.assign(rules[:position])[self.meeting(rules[position])]
        return [int(taker) for taker in np.flatnonzero(np.bincount(takers)) if taker < position]


def _same_counts(first: RuleList, second: RuleList) -> bool:
    one, other = (
        [rule.moments if rules.is_numeric else rule.counts for rule in rules.rules] for rules in (first, second)
    )
    return first.classes == second.classes and bool(np.allclose(one, other, rtol=1e-9, atol=0))


def _outcome(rules: RuleList, position: int, classes: Sequence[str]) -> dict[str, Any]:
    """The fields that hold a rule's prediction, with any probabilities in the order of `classes`."""
    rule = rules.rules[position]
    if rules.is_numeric:
        return {"mean": rule.mean, "spread": rule.spread, "interval": rule.interval}
    return {"probabilities": tuple(rule.probabilities[rules.classes.index(name)] for name in classes)}
