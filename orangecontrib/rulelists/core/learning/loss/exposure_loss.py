"""Defines the loss for the time to an event. `Loss` says what each method is for.

A row counts partly for its event, and partly for its exposure: how much hazard it went through. Any group's events over
its exposure estimate its hazard ratio, however long it was followed. So the learners for two classes serve, with the
two parts as the classes, and their log odds are log hazard ratios. Each time counts by the share of rows with no event
yet, as in Peto and Peto's test. That keeps both parts below 1, so that no row with a long life dominates.
"""

from dataclasses import dataclass

import numpy as np

from ...evaluation.life_table import FollowUp
from .abstract_loss import SUMS_PER_BLOCK, Loss, Teaching
from .log_loss import LogLoss

_STEPS = 2**24  # Labels are rounded to so many steps, so that the last digits of a sum decide nothing.
_LEAST_SIZE = 1e-6  # That of a row which was censored before the first event.
_LARGEST_SIZE = 1.4  # The teacher would take a heavier row for two rows.


def exposure_shares(follow_up: FollowUp) -> tuple[np.ndarray, np.ndarray]:
    """Gives each row's label, which is its exposure's share of both parts, and the sum of the parts as its size."""
    after = follow_up.whole.survival[:, 0]
    middle = (np.append(1, after[:-1]) + after) / 2
    step = follow_up.step_of_row
    events = np.where(follow_up.is_event, middle[step], 0)
    risks = 1 - np.where(follow_up.is_event, middle[step], after[step])
    exposures = risks / (1 - after[-1])  # The longest follow-up counts as 1, even if events are rare.
    sizes = (events + exposures).clip(_LEAST_SIZE)
    return _rounded(1 - events / sizes), _rounded(sizes * min(_LARGEST_SIZE / sizes.max(), 1))


def _rounded(shares: np.ndarray) -> np.ndarray:
    return np.asarray(np.rint(shares * _STEPS) / _STEPS)


@dataclass(frozen=True)
class ExposureLoss(LogLoss):
    # The variance of a weighted label, as a share of that of a plain class. The loss is divided by it.
    variance_share: float

    most_leaves = 120  # Few rows have the same label, so trees would otherwise split down to single rows.
    condition_bits = 0.13
    condition_share = 0.00033

    @classmethod
    def of(cls, y: np.ndarray, sizes: np.ndarray, weights: np.ndarray) -> "ExposureLoss":
        mean = np.average(y, weights=weights * sizes)
        variance = np.average(sizes * (y - mean) ** 2, weights=weights * sizes)
        return cls(2, round(float(variance / (mean * (1 - mean))), 6) if variance > 1e-12 else 1.0)

    def observed(self, y: np.ndarray) -> np.ndarray:
        return np.array([1 - y, y])

    def strata(self, y: np.ndarray) -> np.ndarray:
        """The first stratum holds the events, except for late ones."""
        return (y >= 0.5).astype(int)

    def hash_keys(self, y: np.ndarray) -> np.ndarray:
        return np.asarray(y * _STEPS)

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
