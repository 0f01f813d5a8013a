"""Fits logistic, softmax or linear regression to soft targets.

A card gives each example one *score* for each class, but only one for two classes or a numeric target.
Scores are [score, example].
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..loss.abstract_loss import TOTAL_WEIGHT, Loss
from ..loss.labels import Labels
from ..teacher.distillation import Distillation
from ..teacher.ensemble import Teacher

_LABEL_SHARE = 0.15  # A real row's soft target lies this share of the way from the teacher's prediction to its label.
# On a large table a condition costs this many times what it does in a list, as it does more. For classes; for a number.
_SHARE_FACTORS = (2.0, 1.5)
# With fewer columns, fewer conditions fit by chance, so each needs less evidence.
_MANY_COLUMNS = 40
_LEAST_BITS_FACTOR = 0.5
_SMOOTHING_ROWS = 4
_MOST_STEPS = 30
_LEAST_PROGRESS = 0.01  # In prices of a condition.
_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class SoftTargets:
    """What a card is fitted to. The weights are scaled so that the loss is in prices of a condition."""

    loss: Loss
    targets: np.ndarray  # [output, example]. Of two classes, the first is the one that the points are for.
    weights: np.ndarray

    @classmethod
    def from_teacher(cls, teacher: Teacher) -> tuple[SoftTargets, float]:
        """Also what one bit on the real rows is worth, in prices of a condition."""
        labels = teacher.labels
        loss = teacher.labels.loss
        distillation = Distillation.from_teacher(teacher, np.ones(loss.n_outputs))
        teaching = distillation.teaching
        targets = teacher.predictions.copy()
        real = slice(len(labels))
        targets[:, real] += _LABEL_SHARE * (labels.observed - targets[:, real])
        # If the teacher saw only a sample of some classes, this gives the classes their true shares again.
        weights = loss.example_weights(targets, teaching)
        targets = loss.pooled(targets, np.ones(len(weights)), teaching.factors, labels.overall)
        bits_factor = np.clip(np.sqrt(len(teacher.examples.columns) / _MANY_COLUMNS), _LEAST_BITS_FACTOR, 1)
        share_factor = _SHARE_FACTORS[loss.n_outputs == 1]
        price = replace(distillation, share_factor=share_factor, bits_factor=bits_factor).condition_price
        # Rounding keeps the last digits of a sum, which differ between machines, from deciding anything.
        soft = cls(loss, targets.round(7), weights * (TOTAL_WEIGHT * loss.per_nat / price / weights.sum()))
        return soft, bits_factor * distillation.bit_price / price

    @classmethod
    def from_labels(cls, labels: Labels) -> SoftTargets:
        """The real labels, drawn a little toward their mean, so that no fit is certain. A price is then one nat."""
        share = _SMOOTHING_ROWS / (_SMOOTHING_ROWS + labels.total_weight)
        return cls(labels.loss, labels.observed + share * (labels.overall - labels.observed), labels.weights)

    @property
    def n_scores(self) -> int:
        return 1 if self.loss.n_outputs == 2 else self.loss.n_outputs

    def _for_each_output(self, scores: np.ndarray) -> np.ndarray:
        """Of two classes, the second has the score 0."""
        return np.vstack([scores, np.zeros_like(scores)]) if self.loss.n_outputs == 2 else scores

    def predictions(self, scores: np.ndarray) -> np.ndarray:
        return self.loss.to_predictions(self._for_each_output(scores))

    def scores(self, predictions: np.ndarray) -> np.ndarray:
        """Converts predictions to scores."""
        scores = self.loss.to_scores(predictions, 1e-6)
        return scores[:1] - scores[1:] if self.loss.n_outputs == 2 else scores

    def loss_of(self, scores: np.ndarray) -> float:
        """Computes the loss in prices of a condition, less a constant."""
        return float((self.loss.of_examples(self.predictions(scores), self.targets) * self.weights).sum())

    def derivatives(self, predictions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each score of each example: minus the gradient of the loss, and the diagonal of its hessian."""
        own = slice(self.n_scores)
        variances = self.loss.variances(predictions[own]).clip(_LEAST_VARIANCE)
        return (self.targets[own] - predictions[own]) * self.weights, variances * self.weights

    def curvature(self, predictions: np.ndarray, change: np.ndarray) -> float:
        """The second derivative of the loss along a change of the scores."""
        change = self._for_each_output(change)
        return float(np.einsum("r,r", self.loss.hessian(predictions, change, change), self.weights))

    def merged(self, indicators: np.ndarray) -> tuple[np.ndarray, SoftTargets]:
        """Examples that meet the same of `indicators` [term, example] become one, which only speeds up a fit."""
        keys = np.zeros(indicators.shape[1], np.uint64)
        for indicator in indicators:
            # An indicator is 0 or 1, or for a missing value its mean. Up to 40 such digits fit in a key.
            keys *= np.uint64(3 if len(indicators) <= 40 else 0x9E3779B97F4A7C15)
            keys += indicator > 0
            keys += indicator == 1
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.bincount(group, self.weights)
        targets = np.array([np.bincount(group, self.weights * row) for row in self.targets]) / weights
        return indicators[:, first].astype(float), replace(self, targets=targets, weights=weights)


class Fit(NamedTuple):
    intercepts: np.ndarray  # [score, 1]
    coefficients: np.ndarray  # [score, term]
    hessians: np.ndarray  # [score, term, term]: of the loss in the coefficients, when the intercept follows them.

    def scores(self, indicators: np.ndarray) -> np.ndarray:
        return np.asarray(self.intercepts + self.coefficients @ indicators)

    def losses_without_each(self) -> np.ndarray:
        """For each term, about how much the loss would rise if it were left out, and the others fitted again."""
        inverses = np.linalg.pinv(self.hessians, hermitian=True)
        return np.asarray((self.coefficients**2 / np.einsum("kaa->ka", inverses).clip(1e-300)).sum(axis=0) / 2)


def fit(indicators: np.ndarray, soft: SoftTargets) -> Fit:
    """Fits the coefficients.

    Newton's method for each score by itself. Conjugate gradients make up for leaving out how classes compete.

    `indicators` [term, example] says which examples meet each term.
    """
    design = np.vstack([np.ones(indicators.shape[1]), indicators])
    # As usual for such a model, the start is a least-squares fit to the scores of the targets themselves.
    _, variances = soft.derivatives(soft.targets)
    coefficients = _solve(_hessians(design, variances), (variances * soft.scores(soft.targets)) @ design.T)
    direction = old_gradient = np.zeros_like(coefficients)
    old_norm = np.inf
    scores = coefficients @ design
    for _ in range(_MOST_STEPS):
        predictions = soft.predictions(scores)
        residuals, variances = soft.derivatives(predictions)
        gradient = residuals @ design.T
        hessians = _hessians(design, variances)
        newton = _solve(hessians, gradient)
        norm = (gradient * newton).sum()
        if norm < _LEAST_PROGRESS:
            break
        momentum = max(norm - (old_gradient * newton).sum(), 0) / old_norm if soft.n_scores > 1 else 0
        direction = newton + momentum * direction
        old_gradient = gradient
        old_norm = norm
        change = direction @ design
        step = (gradient * direction).sum() / (soft.curvature(predictions, change) + 1e-20)
        step = min(step, 2 * soft.loss.longest_step / (np.abs(change).max() + 1e-20))
        coefficients = coefficients + step * direction
        scores = scores + step * change
    centred = hessians[:, 1:, 1:] - hessians[:, 1:, :1] * hessians[:, :1, 1:] / hessians[:, :1, :1]
    return Fit(coefficients[:, :1], coefficients[:, 1:], centred)


def _hessians(design: np.ndarray, variances: np.ndarray) -> np.ndarray:
    # A matrix times its own transpose takes half the time of any other product.
    return np.array([scaled @ scaled.T for scaled in (design * np.sqrt(row) for row in variances)])


def _solve(hessians: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    ridge = 1e-7 * hessians[:, :1, :1] * np.eye(hessians.shape[1])  # Some terms may add up to another.
    return np.asarray(np.linalg.solve(hessians + ridge, gradient[:, :, None])[:, :, 0])


def calibrate(totals: np.ndarray, soft: SoftTargets, slope: float) -> tuple[float, np.ndarray]:
    """The one slope, and an intercept for each score, with which `totals` [score, example] fit best.

    Each step is Newton's, for the slope and for each intercept by itself. It starts from `slope`.
    """
    average = soft.scores(np.average(soft.targets, axis=1, weights=soft.weights, keepdims=True))
    intercepts = average - slope * np.average(totals, axis=1, weights=soft.weights, keepdims=True)
    damping = 1 if soft.n_scores == 1 else 0.5  # Classes that all move at once would overshoot each other.
    for _ in range(_MOST_STEPS if totals.any() else 0):
        predictions = soft.predictions(slope * totals + intercepts)
        residuals, variances = soft.derivatives(predictions)
        shifts = (damping * residuals.sum(axis=1, keepdims=True) / variances.sum(axis=1, keepdims=True)).clip(-1, 1)
        # The curve turns about the mean total, so that a new slope does not undo the intercepts.
        centre = np.average(totals, axis=1, weights=variances, keepdims=True)
        gradient = (residuals * (totals - centre)).sum()
        step = np.clip(gradient / (soft.curvature(predictions, totals - centre) + 1e-20), -slope / 2, slope / 2)
        slope = slope + step
        intercepts = intercepts + shifts - step * centre
        if abs(step) < 1e-3 * slope and np.abs(shifts).max() < 3e-3:
            break
    return max(float(slope), 1e-4), intercepts[:, 0]
