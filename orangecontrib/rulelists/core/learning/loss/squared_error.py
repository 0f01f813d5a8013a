"""Defines the loss for a numeric target, which is taken as normal around its prediction.

`Loss` says what each method is for.
"""

from dataclasses import dataclass

import numpy as np

from ...model.codes import LN2
from .abstract_loss import TOTAL_WEIGHT, Loss, Teaching
from .log_loss import LogLoss

_N_BANDS = 6  # As classes, the numbers are cut into this many bands of like size.
_TAIL = 0.005  # This share of the rows at each end is drawn in to the edge of the rest.
# The kernels' code gives each part a variance of its own, and counts the target's resolution as noise. With this much
# noise, all parts have nearly the same variance, and the code is plain squared error.
_ADDED_VARIANCE = 100.0


@dataclass(frozen=True)
class SquaredError(Loss):
    resolution: float  # The least gap between two values of `y`.

    n_outputs = 1
    longest_step = np.inf  # Newton's step is exact.
    condition_share = 0.00022
    per_nat = 2.0  # The derivatives are those of half the squared error.

    def trimmed(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        order = np.argsort(y)
        running = weights[order].cumsum()
        tail = _TAIL * float(weights.sum()) * (1 + 1e-9)
        low, high = y[order[np.searchsorted(running, [tail, running[-1] - tail])]]
        clipped = y.clip(low, high) if low < high else y
        return np.asarray(np.rint(clipped * 2**12) / 2**12)  # It is rounded, so that the target's unit decides nothing.

    def as_classes(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Loss]:
        _, rank = np.unique(y, return_inverse=True)
        usage = np.bincount(rank, weights)
        quantile = (usage.cumsum() - usage / 2) / weights.sum()
        used, band = np.unique((quantile * _N_BANDS + 1e-9).astype(int), return_inverse=True)
        return band[rank].astype(float), LogLoss(len(used))

    def to_predictions(self, scores: np.ndarray) -> np.ndarray:
        return scores

    def to_scores(self, predictions: np.ndarray, smoothing: float | np.ndarray = 0.0) -> np.ndarray:
        return predictions

    def total(self, predictions: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
        return float(weights.sum() / 2 * np.log(self.dispersion(predictions, y, weights)))

    def of_examples(self, predictions: np.ndarray, soft_targets: np.ndarray) -> np.ndarray:
        return np.asarray((predictions[0] - soft_targets[0]) ** 2 / 2)

    def dispersion(self, predictions: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
        """The mean squared error."""
        return float((weights * (predictions[0] - y) ** 2).sum() / weights.sum() + 1e-9)

    def variances(self, predictions: np.ndarray) -> np.ndarray:
        return np.ones_like(predictions)

    @property
    def kernel_code(self) -> np.ndarray:
        return np.array([0.0, self.resolution])

    def of_parts(self, sums: np.ndarray, usage: np.ndarray) -> float:
        return float(-(sums**2 / usage.clip(1e-12)).sum())

    def baseline(self, teaching: Teaching) -> float:
        return self.dispersion(teaching.overall, teaching.y, teaching.weights[: len(teaching.y)])

    def explained_share(self, predictions: np.ndarray, teaching: Teaching) -> float:
        real = slice(len(teaching.y))
        return 1 - self.dispersion(predictions[:, real], teaching.y, teaching.weights[real]) / self.baseline(teaching)

    def soft_statistics(
        self, soft_targets: np.ndarray, teaching: Teaching, order: np.ndarray
    ) -> tuple[Loss, np.ndarray, np.ndarray, np.ndarray]:
        noisy = SquaredError(np.sqrt(12 * _ADDED_VARIANCE))  # Rounding to a step δ adds a variance of δ² / 12.
        # Under a normal with variance v, a squared error costs 1 / (2 v ln 2) bits. The weights cancel that factor.
        weights = teaching.weights[order] * (TOTAL_WEIGHT * 2 * LN2 * _ADDED_VARIANCE / teaching.weights.sum())
        return noisy, order, *noisy.row_statistics(soft_targets[0, order], weights)

    def loss_per_bit(self, remaining_loss: float) -> float:
        return 2 * LN2 * remaining_loss

    def relative_to(self, predictions: np.ndarray, own: np.ndarray) -> np.ndarray:
        return np.asarray(predictions - own)
