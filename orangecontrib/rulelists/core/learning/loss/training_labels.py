"""Chooses the loss, and builds the `Labels` of a `TrainingTable`. This is the one place where a loss is chosen."""

import numpy as np

from ...model.targets import Moments
from ..training.outliers import resolution, without_wild
from ..training.training_table import ClassGroups, TrainingTable
from .labels import Labels
from .log_loss import LogLoss
from .squared_error import SquaredError


def training_labels(training: TrainingTable, chosen: np.ndarray, groups: ClassGroups) -> tuple[Labels, np.ndarray]:
    """The labels of the rows that the mask `chosen` marks, and the group for which each of their outputs stands.

    A group that has none of those rows gets no output. Numbers are scaled by all rows, whichever are chosen.
    """
    weights = training.weights[chosen]
    if training.is_numeric:
        y = without_wild(training.y, training.is_wild)
        moments = Moments.of(y, training.weights)
        unit = target_unit(training)
        loss = SquaredError(resolution(y, moments.deviation) / unit or 1.0)
        return Labels(((y - moments.mean) / unit)[chosen], weights, loss), np.zeros(1, int)
    group = groups.of_class[training.y[chosen]]
    occurs = np.bincount(group) > 0
    output_of_group = occurs.cumsum() - 1.0
    return Labels(output_of_group[group], weights, LogLoss(int(occurs.sum()))), np.flatnonzero(occurs)


def target_unit(training: TrainingTable) -> float:
    """What 1 stands for in the labels of a numeric target."""
    return Moments.of(without_wild(training.y, training.is_wild), training.weights).deviation or 1.0
