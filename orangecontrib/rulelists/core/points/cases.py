"""From training rows to what a scorecard's points are fitted to: cases, with soft targets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..counting.written import RuleCounter, RuleMatcher
from ..loss.training_labels import training_labels
from ..model.conditions import Conditions
from ..runtime.job import Job
from ..teacher.case_cells import case_cells
from ..teacher.ensemble import FOR_CARDS
from ..teacher.preparation import prepare_rows
from ..training.groups import ClassGroups
from .regression import SoftTargets


class CardCases:
    """Making one trains the teacher. If that finds no signal, the cases are the training rows and their labels."""

    def __init__(self, counter: RuleCounter, points_class: object, job: Job) -> None:
        self.counter, training = counter, counter.training
        self.groups = ClassGroups.of(training, points_class)
        all_rows = np.ones(len(training.y), bool)
        self.prepared = prepared = prepare_rows(training, all_rows, self.groups, job, recipe=FOR_CARDS)
        self._matcher: RuleMatcher = counter
        if prepared and prepared.teacher:
            self.soft, self.bit = SoftTargets.from_teacher(prepared.teacher)
            n_cases = len(prepared.teacher.cases)
            self._matcher = RuleMatcher(
                lambda name: case_cells(prepared, counter.cells(name), training.weights), n_cases
            )
        else:
            self.soft, self.bit = SoftTargets.from_labels(training_labels(training, all_rows, self.groups)[0]), 1.0

    def indicators(self, items: Sequence[Conditions]) -> np.ndarray:
        """[item, case]: whether the case meets the item."""
        return np.array(list(map(self._matcher.meeting, items)), bool).reshape(len(items), len(self.soft.weights))
