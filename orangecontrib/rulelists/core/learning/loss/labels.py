"""Holds the target of the real rows as the learners use it, and chooses its loss."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.numeric_target import Moments
from ...runtime.parameters import for_kind
from ..training.outliers import resolution, without_wild
from ..training.training_table import ClassGroups, TrainingTable
from .abstract_loss import Loss
from .exposure_loss import ExposureLoss, exposure_shares
from .log_loss import LogLoss
from .squared_error import SquaredError


@dataclass(frozen=True)
class RowStatistics:
    """What each row adds to the statistics of its part: its three `amounts`, to one of the part's `blocks`."""

    loss: Loss
    blocks: np.ndarray  # [row]
    amounts: np.ndarray  # [row, 3]

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kernels' `code`, `blocks` and `amounts`."""
        return self.loss.kernel_code, self.blocks, self.amounts

    @cached_property
    def total_weight(self) -> float:
        return float(self.loss.usage(self.amounts).sum())

    def means(self, statistics: np.ndarray) -> np.ndarray:
        """[part, output]: each part's class shares, or its mean."""
        return np.asarray(self.loss.output_sums(statistics) / self.loss.usage(statistics).clip(1e-9)[:, None])


@dataclass(frozen=True)
class Labels:
    """The target of real rows. `y` holds class indices, or numbers that were scaled to mean 0 and variance 1."""

    y: np.ndarray
    weights: np.ndarray
    loss: Loss

    def __len__(self) -> int:
        return len(self.y)

    @cached_property
    def statistics(self) -> RowStatistics:
        return RowStatistics(self.loss, *self.loss.row_statistics(self.y, self.weights))

    @cached_property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def observed(self) -> np.ndarray:
        """[output, row]: the predictions that would be exactly right."""
        return self.loss.observed(self.y)

    @cached_property
    def overall(self) -> np.ndarray:
        """[output, 1]: the prediction that knows nothing of a row."""
        return np.asarray((self.observed * self.weights).sum(axis=1, keepdims=True) / self.total_weight)

    @cached_property
    def strata(self) -> np.ndarray:
        """Each row's class. The rows of a numeric target are all in stratum 0."""
        return self.loss.strata(self.y)

    def loss_of(self, predictions: np.ndarray) -> float:
        """Computes the loss in nats, less a constant."""
        return self.loss.total(predictions, self.y, self.weights)

    def as_classes(self) -> Labels:
        """Classes stay as they are, and numbers are cut into a few bands of like size."""
        y, loss = self.loss.as_classes(self.y, self.weights)
        return self if loss is self.loss else Labels(y, self.weights, loss)

    def trimmed(self) -> Labels:
        """Classes stay as they are, and the thinnest tails of numbers are drawn in."""
        return replace(self, y=self.loss.trimmed(self.y, self.weights))

    def reweighted(self, class_weights: np.ndarray) -> Labels:
        return replace(self, weights=self.weights * class_weights[self.strata])


def training_labels(training: TrainingTable, chosen: np.ndarray, groups: ClassGroups) -> tuple[Labels, np.ndarray]:
    """The labels of the rows that the mask `chosen` marks, and the group for which each of their outputs stands.

    A group that has none of those rows gets no output. Numbers are scaled by all rows, whichever are chosen.
    """
    kinds = {"categorical": _class_labels, "numeric": _numeric_labels, "survival": _survival_labels}
    return for_kind(kinds, training.kind, "Learning")(training, chosen, groups)


def _class_labels(training: TrainingTable, chosen: np.ndarray, groups: ClassGroups) -> tuple[Labels, np.ndarray]:
    group = groups.of_class[training.y[chosen]]
    occurs = np.bincount(group) > 0
    output_of_group = occurs.cumsum() - 1.0
    return Labels(output_of_group[group], training.weights[chosen], LogLoss(int(occurs.sum()))), np.flatnonzero(occurs)


def _numeric_labels(training: TrainingTable, chosen: np.ndarray, groups: ClassGroups) -> tuple[Labels, np.ndarray]:
    y = without_wild(training.y, training.is_wild)
    moments = Moments.of(y, training.weights)
    unit = moments.deviation or 1.0
    loss = SquaredError(resolution(y, moments.deviation) / unit or 1.0)
    return Labels(((y - moments.mean) / unit)[chosen], training.weights[chosen], loss), np.zeros(1, int)


def _survival_labels(training: TrainingTable, chosen: np.ndarray, groups: ClassGroups) -> tuple[Labels, np.ndarray]:
    y, sizes = (part[chosen] for part in exposure_shares(training.follow_up))
    weights = training.weights[chosen]
    return Labels(y, weights * sizes, ExposureLoss.of(y, sizes, weights)), np.arange(2)


def target_unit(training: TrainingTable) -> float:
    """What 1 stands for in the labels of a numeric target."""
    return Moments.of(without_wild(training.y, training.is_wild), training.weights).deviation or 1.0
