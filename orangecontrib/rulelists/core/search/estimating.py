"""The teacher's word on any rules, such as written ones: their estimates, as if the search had found them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..counting.outcomes import Partition
from ..counting.written import RuleCounter, RuleMatcher
from ..model.conditions import Conditions
from ..runtime import compiling
from ..runtime.job import Job
from ..training.groups import ClassGroups


class RuleEstimator:
    """Making one trains a teacher on all of the counter's rows, which is slow. After that, each list is quick."""

    def __init__(self, counter: RuleCounter, groups: ClassGroups, negations: bool, job: Job) -> None:
        compiling.load(compiling.SEARCH, job)
        from ..teacher.case_cells import case_cells
        from ..teacher.distillation import Distillation
        from ..teacher.preparation import prepare_rows

        training = counter.training
        prepared = prepare_rows(training, np.ones(len(training.y), bool), groups, job, negations=negations)
        self._taught = None
        if prepared and prepared.teacher:
            n_cases = len(prepared.teacher.cases)
            cases = RuleMatcher(lambda name: case_cells(prepared, counter.cells(name), training.weights), n_cases)
            self._taught = prepared, cases, Distillation.from_teacher(prepared.teacher, prepared.class_weights)

    def with_estimates(self, partition: Partition) -> Partition:
        """It stays as it is if the teacher found no signal."""
        rules = [antecedent.conditions for antecedent in partition.antecedents]
        if self._taught is None or not rules:
            return partition
        prepared, cases, _ = self._taught
        estimates = prepared.teacher_estimates(partition.rule_of_row, cases.assign(rules), len(rules) + 1)
        return partition._replace(teacher_estimates=estimates)

    def cost(self, rules: Sequence[Conditions]) -> float:
        """What the default search minimises. With no signal, it is the same for all lists."""
        if self._taught is None:
            return 0.0
        _, cases, distillation = self._taught
        return distillation.cost(cases.assign(rules), sum(condition.size for rule in rules for condition in rule))
