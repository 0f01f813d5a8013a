"""The default search: beam search on raw columns, then refinement of the whole list."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..learning import compiling
from ..learning.counting import Found, Groups, rule_list
from ..learning.job import Job
from ..learning.parsing import Conditions, RuleTextError
from ..learning.training import TrainingTable
from ..learning.written import Ledger
from ..rule_list import RuleList
from .settings import Settings


class Search(Settings):
    def fit(self, training: TrainingTable, job: Job) -> RuleList:
        if not self.first_rules:
            return self.below(Found([], np.zeros(len(training.y), np.int32)), training, job)
        ledger = Ledger(training)
        written = ledger.found(_parsed(self.first_rules, ledger))
        for position in np.flatnonzero(np.bincount(written.owner, minlength=written.n_written + 1)[:-1] == 0):
            training.note(f"Rule {position + 1} takes no training rows, so it predicts as if it knew nothing.")
        return self.below(written, training, job)

    def below(self, written: Found, training: TrainingTable, job: Job) -> RuleList:
        """The written rules, and under them what the search learns from the rows that they leave."""
        groups, n_written = Groups.of(training, self.target_class, self.balanced), written.n_written
        method = "written" if n_written else "concise" if self.concise else "search"
        left = written.owner == n_written
        if self.max_rules == n_written or not left.any():
            return rule_list(written, training, groups, method)

        # Only now, as numba is slow to import and its kernels compile when they are.
        compiling.load(compiling.SEARCH, job)
        from .fitting import learn

        most = None if self.max_rules is None else self.max_rules - n_written
        settings = replace(self, max_rules=most, min_rules=max(self.min_rules - n_written, 0), first_rules=None)
        learned, could_be_chance = learn(settings, training, left, groups, job)
        owner = written.owner.copy()
        owner[left] += learned.owner
        found = Found(written.heads + learned.heads, owner, n_written, learned.advice)
        return replace(rule_list(found, training, groups, method), could_be_chance=could_be_chance)


def _parsed(texts: Sequence[str], ledger: Ledger) -> list[Conditions]:
    rules = []
    for number, text in enumerate(texts, 1):
        try:
            rules.append(ledger.vocabulary.parse(text))
        except RuleTextError as error:
            raise RuleTextError(f"In rule {number} of first_rules: {error.reason}", text, error.position) from None
    return rules
