"""Which classes a learner tells apart, and how much each counts. It follows from `target_class` and `balanced`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.targets import class_index
from ..table.spelling import as_text
from .table import TrainingTable


@dataclass(frozen=True)
class ClassGroups:
    """Each class is a group of its own. With a target class, that class is group 0 and all others are group 1.

    A numeric target has one group, of weight 1.
    """

    of_class: np.ndarray  # The group of each class that occurs in training.
    weights: np.ndarray  # What a row of each group counts for. All are 1 unless the classes are balanced or weighted.
    target_class: str | None

    @classmethod
    def of(cls, training: TrainingTable, target_class: object = None, balanced: bool = False) -> ClassGroups:
        name = None if target_class is None else as_text(target_class)
        of_class = np.arange(len(training.occurring), dtype=np.int16)
        if name is not None:
            of_class = (training.occurring != class_index(training.target, training.declared, name)).astype(np.int16)
        weights = np.ones(int(of_class.max(initial=0)) + 1)
        if balanced and not training.is_numeric:
            # The weights are scaled to the effective number of rows, since weighing a row up adds no evidence.
            totals = np.bincount(of_class[training.y], training.weights)
            inverse = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
            weights = inverse * np.count_nonzero(totals) / inverse.sum()
        elif training.class_weights is not None:
            # These too are scaled to the effective number of rows. The classes of one group have equal weights.
            weights[of_class] = training.class_weights[training.occurring]
            totals = np.bincount(of_class[training.y], training.weights)
            weights *= (totals * weights).sum() / (totals * weights**2).sum()
        return cls(of_class, weights, name)
