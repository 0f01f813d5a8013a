"""The default search. A `TrainingTable` goes in, and a `RuleList` comes out. `fitting` has its stages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..counting.outcomes import Partition, rule_list
from ..counting.written import RuleCounter
from ..model.conditions import Conditions
from ..model.parsing import RuleTextError, Vocabulary
from ..rule_list import RuleList
from ..runtime import compiling
from ..runtime.job import Job
from ..training.groups import ClassGroups
from ..training.table import TrainingTable
from .estimating import RuleEstimator
from .settings import Settings


class Search(Settings):
    def fit(self, training: TrainingTable, job: Job) -> RuleList:
        groups = ClassGroups.of(training, self.target_class, self.balanced)
        if self.first_rules:
            partition, could_be_chance = self._with_first_rules(self.first_rules, training, groups, job)
        else:
            partition, could_be_chance = self.learn(training, np.ones(len(training.y), bool), groups, job)
        method = "written" if self.first_rules else "concise" if self.concise else "search"
        return replace(rule_list(partition, training, groups, method), could_be_chance=could_be_chance)

    def learn(self, training: TrainingTable, rows: np.ndarray, groups: ClassGroups, job: Job) -> tuple[Partition, bool]:
        """Rules for the training rows that the mask `rows` marks, and whether they could be chance."""
        if self.max_rules == 0 or not rows.any():
            return Partition.with_no_rules(int(rows.sum())), False
        # The import waits until now, as numba is slow to import, and importing a kernel compiles it.
        compiling.load(compiling.SEARCH, job)
        from .fitting import learn_rules

        return learn_rules(self, training, rows, groups, job)

    def _with_first_rules(
        self, texts: Sequence[str], training: TrainingTable, groups: ClassGroups, job: Job
    ) -> tuple[Partition, bool]:
        """The written rules, and under them what the search learns from the rows that they leave."""
        counter = RuleCounter(training)
        written = counter.partition(_parsed(texts, counter.vocabulary))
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


def _parsed(texts: Sequence[str], vocabulary: Vocabulary) -> list[Conditions]:
    rules = []
    for number, text in enumerate(texts, 1):
        try:
            rules.append(vocabulary.parse(text))
        except RuleTextError as error:
            raise RuleTextError(f"In rule {number} of first_rules: {error.reason}", text, error.position) from None
    return rules
