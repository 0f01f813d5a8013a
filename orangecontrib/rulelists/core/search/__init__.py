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
from .settings import Settings


class Search(Settings):
    def fit(self, training: TrainingTable, job: Job) -> RuleList:
        if not self.first_rules:
            return self.fit_below(Partition.with_no_rules(len(training.y)), training, job)
        counter = RuleCounter(training)
        written = counter.partition(_parsed(self.first_rules, counter.vocabulary))
        for position in np.flatnonzero(np.bincount(written.rule_of_row, minlength=written.n_written + 1)[:-1] == 0):
            training.note(f"Rule {position + 1} takes no training rows, so it predicts as if it knew nothing.")
        return self.fit_below(written, training, job)

    def fit_below(self, written: Partition, training: TrainingTable, job: Job) -> RuleList:
        """The written rules, and under them what the search learns from the rows that they leave."""
        groups, n_written = ClassGroups.of(training, self.target_class, self.balanced), written.n_written
        method = "written" if n_written else "concise" if self.concise else "search"
        remaining = written.rule_of_row == n_written
        if self.max_rules == n_written or not remaining.any():
            return rule_list(written, training, groups, method)

        # The import waits until now, as numba is slow to import, and importing a kernel compiles it.
        compiling.load(compiling.SEARCH, job)
        from .fitting import learn_rules

        most = None if self.max_rules is None else self.max_rules - n_written
        settings = replace(self, max_rules=most, min_rules=max(self.min_rules - n_written, 0), first_rules=None)
        learned, could_be_chance = learn_rules(settings, training, remaining, groups, job)
        rule_of_row = written.rule_of_row.copy()
        rule_of_row[remaining] += learned.rule_of_row
        whole = Partition(written.antecedents + learned.antecedents, rule_of_row, n_written, learned.teacher_estimates)
        return replace(rule_list(whole, training, groups, method), could_be_chance=could_be_chance)


def _parsed(texts: Sequence[str], vocabulary: Vocabulary) -> list[Conditions]:
    rules = []
    for number, text in enumerate(texts, 1):
        try:
            rules.append(vocabulary.parse(text))
        except RuleTextError as error:
            raise RuleTextError(f"In rule {number} of first_rules: {error.reason}", text, error.position) from None
    return rules
