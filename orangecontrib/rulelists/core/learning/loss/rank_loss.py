"""Defines the loss for the time to an event. `Loss` says what each method is for.

Each row gets a label between 0 and 1: its chance of outliving a random row, as far as its follow-up tells. That is
the score of Peto and Peto's test. With proportional hazards, the log odds of its mean are close to the log hazard
ratio. So the learners for two classes serve, with a row that belongs partly to each class.
"""

from dataclasses import dataclass

import numpy as np

from ...evaluation.life_table import FollowUp
from .abstract_loss import SUMS_PER_BLOCK, Loss, Teaching
from .log_loss import LogLoss


def outliving_chances(follow_up: FollowUp) -> np.ndarray:
    """Computes the labels. They are scaled so that a row which outlives all events has 1.

    Under the hypothesis of no effect, their mean is the same however long the rows were followed.
    """
    after = follow_up.whole.survival[:, 0]
    before = np.append(1, after[:-1])
    step = follow_up.step_of_row
    comes_first = np.where(follow_up.is_event, ((before + after) / 2)[step], (after / 2)[step])
    return np.asarray(np.rint((1 - comes_first) / (1 - after[-1] / 2) * 2**24) / 2**24)


@dataclass(frozen=True)
class RankLoss(LogLoss):
    # The variance of the labels, as a share of that of two plain classes. A row is worth 1 / this of such a row.
    variance_share: float

    condition_bits = 0.13
    condition_share = 0.0003

    @classmethod
    def of(cls, y: np.ndarray, weights: np.ndarray) -> "RankLoss":
        mean = np.average(y, weights=weights)
        variance = np.average((y - mean) ** 2, weights=weights)
        return cls(2, round(float(variance / (mean * (1 - mean))), 6) if variance > 1e-12 else 1.0)

    def observed(self, y: np.ndarray) -> np.ndarray:
        return np.array([1 - y, y])

    def strata(self, y: np.ndarray) -> np.ndarray:
        """The first stratum holds the earlier events, or all events if they are few."""
        return (y >= 0.5).astype(int)

    def resampled(self, y: np.ndarray, weights: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A row was sampled at the rate of its stratum. Its part in the other class must count at that class's rate."""
        parts = self.observed(y) * rates[:, None] / rates[self.strata(y)]
        sizes = parts.sum(axis=0)
        return parts[1] / sizes, weights * sizes

    def as_classes(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Loss]:
        return self.strata(y).astype(float), LogLoss(2)

    def as_two_groups(self, y: np.ndarray) -> np.ndarray:
        return np.asarray(y < 0.5)

    def total(self, predictions: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
        return float(weights @ self.of_examples(predictions, self.observed(y)) / self.variance_share)

    def dispersion(self, predictions: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
        return self.variance_share

    def row_statistics(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        amounts = np.zeros((len(y), SUMS_PER_BLOCK))
        amounts[:, :2] = (self.observed(y) * (weights / self.variance_share)).T
        return np.zeros(len(y), np.uint16), amounts

    def firmer(self, predictions: np.ndarray, teaching: Teaching) -> np.ndarray:
        """No class is predicted, and a row's own label is mostly noise, so the predictions stay as they are."""
        return predictions

    def loss_per_bit(self, remaining_loss: float) -> float:
        return self.variance_share

    @property
    def n_votes(self) -> int:
        return 1

    def from_votes(self, votes: np.ndarray) -> np.ndarray:
        return self.observed(votes[0].clip(0, 1))
