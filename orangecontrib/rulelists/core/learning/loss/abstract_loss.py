"""Defines what a learner needs from a kind of target.

`LogLoss` serves classes, `SquaredError` numbers, and `ExposureLoss` the time to an event.

Several words recur:

- `y` [row] holds class indices, or numbers that were scaled to mean 0 and variance 1.
- An *output* is one thing that is predicted for a row. There is one for each class, or a single one for a number.
- `predictions` [output, row] are probabilities, or numbers.
- `scores` [output, row] are what models add up: the logarithms of probabilities, or again the numbers.
- A *part* is a set of rows that get one prediction, such as those that a rule takes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

# The kernels keep a part's statistics in blocks of four numbers: three sums, and a spare place.
SUMS_PER_BLOCK = 3
BLOCK_SIZE = 4
# The kernels minimise a code length: log loss, plus a cost for fitting each rule that grows as log(rows).
# Scaling the weights to this total makes that cost negligible, so the same kernels minimise the plain loss.
TOTAL_WEIGHT = 1e7


class Teaching(NamedTuple):
    """What a loss must know about the examples for which a teacher predicts: real rows first, then copies of them."""

    y: np.ndarray  # Of the real rows.
    overall: np.ndarray  # [output, 1]: the mean of what was observed in them.
    weights: np.ndarray  # Of all examples.
    factors: np.ndarray  # [output, 1]: how much each class counts.


class Loss(ABC):
    """A method that has a body suits one number for each row, with a log likelihood that has no scale to estimate.

    `LogLoss` overrides those that depend on there being one output, and `SquaredError` those that depend on the scale.
    """

    n_outputs: int
    # The most that a model's scores should move in one step of Newton's method, as a root mean square.
    longest_step: float
    # A condition must save this many bits on a table of the real size. It must also remove this share of the baseline
    # loss, times the root of the share that the teacher explains. They are b and s in doc/method.md.
    condition_bits = 0.33
    condition_share: float
    most_leaves = 8_000  # A leaf of the teacher's trees has at least the rows divided by this.
    per_nat: float  # The loss, in the unit of `baseline`, for each unit of that whose derivatives `variances` gives.

    # The labels.

    def trimmed(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """`y` without extremes that a model would chase. Most losses chase none."""
        return y

    def observed(self, y: np.ndarray) -> np.ndarray:
        """[output, row]: the predictions that would be exactly right."""
        return y[None]

    def strata(self, y: np.ndarray) -> np.ndarray:
        """For each row, the group within which to sample and to weigh: its class, or 0 for all numbers."""
        return np.zeros(len(y), int)

    def hash_keys(self, y: np.ndarray) -> np.ndarray:
        """For each row, a whole number that tells its label from others, as far as that is free of any unit."""
        return self.strata(y)

    def resampled(self, y: np.ndarray, weights: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gives the labels and the weights of a sample, in which each stratum was drawn at one of `rates`."""
        return y, weights

    @abstractmethod
    def as_classes(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Loss]:
        """The target as classes, with their loss. A test on classes cannot be fooled by a number's long tails."""

    def as_two_groups(self, y: np.ndarray) -> np.ndarray:
        """Marks the rows of one of two groups into which the target divides the rows."""
        middle = np.median(y)
        return np.asarray(y > middle if middle < y.max() else y >= middle)  # Most rows may share the highest value.

    def rarest_share(self, overall: np.ndarray) -> float:
        """The share of the rows that the rarest class has. It is 0 for a number, any value of which may be unique."""
        return 0.0

    # Fitting scores to the labels.

    @abstractmethod
    def to_predictions(self, scores: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def to_scores(self, predictions: np.ndarray, smoothing: float | np.ndarray = 0.0) -> np.ndarray:
        """Converts predictions to scores that add up.

        `smoothing` is a probability that is first spread over all classes, so that none is 0.
        """

    @abstractmethod
    def total(self, predictions: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
        """The negative log likelihood of the labels in nats, less a constant."""

    @abstractmethod
    def of_examples(self, predictions: np.ndarray, soft_targets: np.ndarray) -> np.ndarray:
        """Each example's loss, whose gradient in the scores is its predictions less its soft targets."""

    def dispersion(self, predictions: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
        """What the residuals and the hessian must be divided by to be the derivatives of `total`."""
        return 1.0

    @abstractmethod
    def variances(self, predictions: np.ndarray) -> np.ndarray:
        """For each output of each row, the second derivative of its loss in that output's score alone."""

    def hessian(self, predictions: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For each row, the second derivative of its loss along two changes of its scores."""
        return np.asarray(self.variances(predictions)[0] * first[0] * second[0])

    @property
    def n_votes(self) -> int:
        """How many numbers a tree predicts for a row. With one, it takes `y` for a number, and not for a class."""
        return self.n_outputs

    def from_votes(self, votes: np.ndarray) -> np.ndarray:
        """Converts the trees' mean votes to predictions."""
        return votes

    # Summing rows into parts, as the kernels do.

    @property
    @abstractmethod
    def kernel_code(self) -> np.ndarray:
        """Tells the kernels which data code to use: the number of classes (0 for a number), and the resolution."""

    @property
    def n_statistics(self) -> int:
        """How many numbers describe a part."""
        return BLOCK_SIZE * -(-self.n_outputs // SUMS_PER_BLOCK)

    def row_statistics(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the block of its part's statistics that it adds to, and the three amounts that it adds.

        A number has one block, which holds the weight, the sum and the sum of squares.
        """
        amounts = np.zeros((len(y), SUMS_PER_BLOCK))
        for power in range(SUMS_PER_BLOCK):
            amounts[:, power] = weights * y**power
        return np.zeros(len(y), np.uint16), amounts

    def usage(self, statistics: np.ndarray) -> np.ndarray:
        """The weight of each part's rows, from `statistics` [part, statistic]."""
        return statistics[:, 0]

    def output_sums(self, statistics: np.ndarray) -> np.ndarray:
        """[part, output]: the weight of each class, or the weighted sum of the numbers."""
        return statistics[:, 1:2]

    @abstractmethod
    def of_parts(self, sums: np.ndarray, usage: np.ndarray) -> float:
        """The summed loss, less a constant, if each part predicts its own mean. `sums` is [output, part]."""

    def pooled(self, sums: np.ndarray, usage: np.ndarray, factors: np.ndarray, overall: np.ndarray) -> np.ndarray:
        """[output, part]: one prediction for each part, from the weighted `sums` of its rows' predictions.

        `factors` [output, 1] reweighs the classes. `overall` is the prediction that knows nothing of a row.
        """
        return np.asarray(sums / usage.clip(1e-12))

    # Learning from a teacher's predictions, which come first for the real rows `y`, and then for copies of them.

    @abstractmethod
    def baseline(self, teaching: Teaching) -> float:
        """The mean loss of always predicting the average: the entropy in bits, or the variance."""

    @abstractmethod
    def explained_share(self, predictions: np.ndarray, teaching: Teaching) -> float:
        """The share of the baseline loss that the teacher removes."""

    def firmer(self, predictions: np.ndarray, teaching: Teaching) -> np.ndarray:
        """What to draw the teacher's predictions toward, since it tends to predict too near the average.

        For a number, that is a real row's own value. A copy has none, and keeps its prediction.
        """
        return np.hstack([teaching.y[None], predictions[:, len(teaching.y) :]])

    def example_weights(self, soft_targets: np.ndarray, teaching: Teaching) -> np.ndarray:
        """What each example weighs once the classes are reweighed by their factors."""
        return np.asarray(teaching.factors[0] * teaching.weights)

    @abstractmethod
    def soft_statistics(
        self, soft_targets: np.ndarray, teaching: Teaching, order: np.ndarray
    ) -> tuple[Loss, np.ndarray, np.ndarray, np.ndarray]:
        """What makes the kernels minimise the mean loss on `soft_targets`, times `TOTAL_WEIGHT`.

        That is a loss for them to use, and entries: the example that each comes from, its block and its amounts.
        The entries follow the examples in `order`.
        """

    def loss_per_bit(self, remaining_loss: float) -> float:
        """How much summed loss is worth one bit, for a model whose mean loss is `remaining_loss`."""
        return 1.0  # A log likelihood is counted in bits already.

    def relative_to(self, predictions: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Predictions in a form that is free of how `y` was scaled and trimmed.

        Probabilities already are. A number is given by how far it lies above `own`, the mean of the same rows' `y`.
        """
        return predictions
