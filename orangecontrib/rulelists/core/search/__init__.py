"""The default search. A `TrainingTable` goes in, and a `RuleList` comes out. `fitting` has its stages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..counting.outcomes import Partition, rule_list
from ..counting.written import RuleCounter
from ..model.conditions import Conditions
from ..model.targets import ClassTarget
from ..rule_list import RuleList
from ..runtime import compiling
from ..runtime.job import Job
from ..training.groups import ClassGroups
from ..training.table import TrainingTable
from ..training.written import read_written
from .estimating import RuleEstimator
from .settings import Settings


class Search(Settings):
    weighs_classes = True

    def fit(self, training: TrainingTable, job: Job) -> RuleList:
        groups = ClassGroups.of(training, self.target_class, self.balanced)
        written = read_written(self.first_rules, training, "first_rules") if self.first_rules else []
        if self.max_rules is not None and len(written) > self.max_rules:
            raise ValueError(
                f"first_rules count toward max_rules ({self.max_rules}), and there are {len(written)} of them."
            )
        if written:
            partition, could_be_chance = self._with_first_rules(written, training, groups, job)
        else:
            partition, could_be_chance = self.learn(training, np.ones(len(training.y), bool), groups, job)
        method = "written" if written else "concise" if self.concise else "search"
        rules = replace(rule_list(partition, training, groups, method), could_be_chance=could_be_chance)
        rules = rules.with_cutoff(self.target_class, self.cutoff)
        return rules if training.class_weights is None else _with_weighted_counts(rules)

    def learn(self, training: TrainingTable, rows: np.ndarray, groups: ClassGroups, job: Job) -> tuple[Partition, bool]:
        """Rules for the training rows that the mask `rows` marks, and whether they could be chance."""
        if self.max_rules == 0 or not rows.any():
            return Partition.with_no_rules(int(rows.sum())), False
        # The import waits until now, as numba is slow to import, and importing a kernel compiles it.
        compiling.load(compiling.SEARCH, job)
        from .fitting import learn_rules

        return learn_rules(self, training, rows, groups, job)

    def _with_first_rules(
        self, rules: Sequence[Conditions], training: TrainingTable, groups: ClassGroups, job: Job
    ) -> tuple[Partition, bool]:
        """The written rules, and under them what the search learns from the rows that they leave."""
        counter = RuleCounter(training)
        written = counter.partition(rules)
        n_written, rule_of_row = written.n_written, written.rule_of_row
        for position in np.flatnonzero(np.bincount(rule_of_row, minlength=n_written + 1)[:-1] == 0):
            training.note(f"Rule {position + 1} takes no training rows, so it predicts as if it knew nothing.")
        # The search has a teacher of its own, for the remaining rows alone. This one speaks for the whole list.
        estimator = None if self.concise else RuleEstimator(counter, groups, self.negations, job)

        most = None if self.max_rules is None else self.max_rules - n_written
        below = replace(self, max_rules=most, min_rules=max(self.min_rules - n_written, 0), first_rules=None)
        learned, could_be_chance = below.learn(training, rule_of_row == n_written, groups, job)
        rule_of_row[rule_of_row == n_written] += learned.rule_of_row
        whole = Partition(written.antecedents + learned.antecedents, rule_of_row, n_written)
        return estimator.with_estimates(whole) if estimator else whole, could_be_chance


def _with_weighted_counts(rules: RuleList) -> RuleList:
    """Moves the class weights into the counts, since a list that keeps them apart is shown as a balanced one."""
    assert isinstance(rules.target, ClassTarget)
    weights = np.array(rules.target.class_weights)
    weighted = tuple(replace(rule, counts=tuple((weights * rule.counts).tolist())) for rule in rules.rules)
    return replace(rules, target=replace(rules.target, class_weights=tuple(np.sign(weights).tolist())), rules=weighted)
