"""Defines the loss for a target with classes. `Loss` says what each method is for."""

from dataclasses import dataclass

import numpy as np

from ...model.codes import LN2
from ..training.sampling import systematic_sample
from .abstract_loss import SUMS_PER_BLOCK, TOTAL_WEIGHT, Loss, Teaching

# With many classes, most blocks of an example hold next to no probability. A block with less than this is kept for only
# some of the examples, and scaled up to make good the others.
_THIN_SHARE = 0.1


@dataclass(frozen=True)
class LogLoss(Loss):
    n_outputs: int  # The number of classes.

    longest_step = 1.5  # In log odds. Newton's step is too bold far from the optimum.
    condition_share = 0.00062
    per_nat = 1 / LN2

    def observed(self, y: np.ndarray) -> np.ndarray:
        return np.equal.outer(range(self.n_outputs), y).astype(float)

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y.astype(int)

    def as_classes(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Loss]:
        return y, self

    def as_two_groups(self, y: np.ndarray) -> np.ndarray:
        return np.asarray(y == 0)

    def rarest_share(self, overall: np.ndarray) -> float:
        return float(overall.min())

    def to_predictions(self, scores: np.ndarray) -> np.ndarray:
        """The softmax."""
        odds: np.ndarray = scores - scores.max(axis=0)
        np.exp(odds, out=odds)
        odds /= odds.sum(axis=0)
        return odds

    def to_scores(self, predictions: np.ndarray, smoothing: float | np.ndarray = 0.0) -> np.ndarray:
        return np.asarray(np.log(predictions + smoothing / self.n_outputs))

    def total(self, predictions: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
        of_true_class = predictions[y.astype(int), np.arange(len(y))]
        return float(-(weights * np.log(of_true_class + 1e-12)).sum())

    def of_examples(self, predictions: np.ndarray, soft_targets: np.ndarray) -> np.ndarray:
        return np.asarray(-(soft_targets * np.log(predictions + 1e-12)).sum(axis=0))

    def variances(self, predictions: np.ndarray) -> np.ndarray:
        return np.asarray(predictions * (1 - predictions))

    def hessian(self, predictions: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Computes the second derivative of the loss.

        It is the covariance of the two changes over the classes, under the predicted probabilities.
        """
        weighted = predictions * first
        mean_product = (weighted * second).sum(axis=0)
        return np.asarray(mean_product - weighted.sum(axis=0) * (predictions * second).sum(axis=0))

    @property
    def kernel_code(self) -> np.ndarray:
        return np.array([self.n_outputs, 1.0])

    def row_statistics(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lays out each row's statistics. A block holds the weights of three classes."""
        blocks, places = np.divmod(y.astype(np.uint16), np.uint16(SUMS_PER_BLOCK))
        amounts = np.zeros((len(y), SUMS_PER_BLOCK))
        amounts[np.arange(len(y)), places] = weights
        return blocks, amounts

    def usage(self, statistics: np.ndarray) -> np.ndarray:
        return np.asarray(statistics.sum(axis=1))

    def output_sums(self, statistics: np.ndarray) -> np.ndarray:
        classes = np.arange(self.n_outputs)
        return statistics[:, classes + classes // SUMS_PER_BLOCK]  # This skips each block's spare place.

    def of_parts(self, sums: np.ndarray, usage: np.ndarray) -> float:
        return float(-(sums * np.log2((sums / sums.sum(axis=0).clip(1e-12)).clip(1e-12))).sum())

    def pooled(self, sums: np.ndarray, usage: np.ndarray, factors: np.ndarray, overall: np.ndarray) -> np.ndarray:
        odds = sums * factors + 1e-12 * overall  # An empty part gets the overall shares.
        return np.asarray(odds / odds.sum(axis=0))

    def baseline(self, teaching: Teaching) -> float:
        return _entropy(teaching.overall * teaching.factors)

    def explained_share(self, predictions: np.ndarray, teaching: Teaching) -> float:
        amounts = predictions * teaching.factors * teaching.weights
        return 1 - _entropy(amounts) / _entropy(amounts.sum(axis=1))

    def firmer(self, predictions: np.ndarray, teaching: Teaching) -> np.ndarray:
        """The teacher's likeliest class, which draws rules to where the predicted class changes."""
        return self.observed((predictions * teaching.factors * teaching.weights).argmax(axis=0))

    def example_weights(self, soft_targets: np.ndarray, teaching: Teaching) -> np.ndarray:
        return np.asarray((soft_targets * teaching.factors).sum(axis=0) * teaching.weights)

    def soft_statistics(
        self, soft_targets: np.ndarray, teaching: Teaching, order: np.ndarray
    ) -> tuple[Loss, np.ndarray, np.ndarray, np.ndarray]:
        """An entry adds to one block only, so an example becomes one entry for each block of three classes."""

        def by_entry(by_class: np.ndarray) -> np.ndarray:
            whole_blocks = np.pad(by_class[:, order], ((0, -self.n_outputs % SUMS_PER_BLOCK), (0, 0)))
            return whole_blocks.T.reshape(-1, SUMS_PER_BLOCK)

        chance_of_keeping = np.minimum(by_entry(soft_targets).sum(axis=1) / _THIN_SHARE, 1)
        kept = systematic_sample(chance_of_keeping)
        places, blocks = np.divmod(kept, len(chance_of_keeping) // len(order))
        amounts = by_entry(soft_targets * teaching.factors * teaching.weights)[kept] / chance_of_keeping[kept, None]
        return self, order[places], blocks.astype(np.uint16), amounts * (TOTAL_WEIGHT / amounts.sum())


def _entropy(amounts: np.ndarray) -> float:
    """The mean bits that it takes to name the class, given the example. `amounts` is [class] or [class, example]."""
    probabilities = (amounts / amounts.sum(axis=0)).clip(1e-12)
    return float(-(amounts * np.log2(probabilities)).sum() / amounts.sum())
