"""Turns a teacher's predictions into a soft target for each example, and the price of a condition.

Fitting a small model to a large one's predictions is called distillation. See "The price of a condition" in
doc/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..binning.binned_table import BinnedTable
from ..loss.abstract_loss import TOTAL_WEIGHT, Teaching
from ..loss.labels import Labels
from .ensemble import Teacher
from .examples import in_rare_class

# A soft target lies this share of the way from the teacher's prediction to its likeliest class, or to a real
# row's own number. The loss's `firmer` gives those.
_FIRM_SHARE = 0.2


@dataclass(frozen=True)
class Distillation:
    """Prices are in the unit of the loss summed over the examples, with their weights scaled to `TOTAL_WEIGHT`."""

    examples: BinnedTable
    labels: Labels  # Of the real rows among the examples.
    teaching: Teaching  # The weights of the examples, and of the classes.
    soft_targets: np.ndarray  # [output, example]
    explained: float  # The share of the labels' entropy, or of their variance, that the teacher removes.
    share_factor: float = 1.0  # It multiplies s. A lower one gives a longer model.
    bits_factor: float = 1.0  # It multiplies b.

    @classmethod
    def from_teacher(cls, teacher: Teacher, class_weights: np.ndarray) -> Distillation:
        labels = teacher.labels
        predictions = teacher.predictions
        factors = teacher.sampling_factors * class_weights[:, None]
        teaching = Teaching(labels.y, labels.overall, teacher.weights, factors)
        soft_targets = predictions + _FIRM_SHARE * (labels.loss.firmer(predictions, teaching) - predictions)
        explained = max(labels.loss.explained_share(predictions, teaching), 0)
        # The teacher blurs classes of a few rows together. The cleaner the table, the more their own labels count.
        rare = np.flatnonzero(in_rare_class(labels)[teacher.source_rows])
        own_labels = labels.loss.observed(labels.y[teacher.source_rows[rare]])
        soft_targets[:, rare] += explained**2 * (own_labels - soft_targets[:, rare])
        return cls(teacher.examples, labels, teaching, _rounded(soft_targets), explained)

    @classmethod
    def from_labels(cls, table: BinnedTable, labels: Labels, class_weights: np.ndarray) -> Distillation:
        """With no teacher: the examples are the real rows, and the targets their own labels."""
        teaching = Teaching(labels.y, labels.overall, labels.weights, class_weights[:, None])
        return cls(table, labels, teaching, _rounded(labels.observed), 0.0)

    @property
    def bit_price(self) -> float:
        """What saving one bit on the real rows is worth."""
        loss = self.labels.loss
        remaining_loss = (1 - self.explained) * loss.baseline(self.teaching)
        return loss.loss_per_bit(remaining_loss) * TOTAL_WEIGHT / self.labels.total_weight

    @property
    def condition_price(self) -> float:
        """The first term matters on small tables. The second does not shrink as rows are added."""
        loss = self.labels.loss
        baseline = TOTAL_WEIGHT * loss.baseline(self.teaching)
        share = loss.condition_share * self.share_factor
        return float(
            self.bits_factor * loss.condition_bits * self.bit_price + share * np.sqrt(self.explained) * baseline
        )

    def cost(self, part_of_example: np.ndarray, n_conditions: int) -> float:
        """What the search minimises, less a constant, for a model that gives each part one prediction."""
        amounts = self.soft_targets * self.teaching.factors * self.teaching.weights
        weights = self.labels.loss.example_weights(self.soft_targets, self.teaching)
        sums = np.array([np.bincount(part_of_example, row) for row in amounts])
        usage = np.bincount(part_of_example, weights)
        mean_loss = self.labels.loss.of_parts(sums, usage) / weights.sum()
        return float(TOTAL_WEIGHT * mean_loss + n_conditions * self.condition_price)


def _rounded(targets: np.ndarray) -> np.ndarray:
    """The last digits of a sum differ between machines, and must decide nothing."""
    return np.asarray(np.rint(targets * 2**14) / 2**14)
