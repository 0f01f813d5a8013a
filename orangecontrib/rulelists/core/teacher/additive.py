"""The teacher's additive model. Real rows go in, and scores for all cases come out.

A row's score is the sum of one *effect* for each column: that of the bin in which its cell lies. A ridge penalty keeps
the effects of neighbouring bins alike. Four models are fitted at once, each with another fold of the rows held out, by
conjugate gradients, until the loss on the held-out rows stops falling.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..binning.table import BinnedTable
from ..loss.labels import Labels
from ..runtime.job import Job
from . import kernels

_FOLDS = 4  # The kernels handle four at once, in one vector instruction.
_RIDGE = 2.0  # Times the root of the number of columns.
_WALK_VARIANCE = 3  # This sets the prior's scale: how far the random walk may go from one end of a column to the other.
_LINE_TO_WALK = 2  # The straight line has this many times the walk's variance.
_MOST_STEPS = 20
_LEAST_PROGRESS = 0.001  # In nats a row. Two steps in a row with less end the fit.


def additive_scores(table: BinnedTable, labels: Labels, cases: BinnedTable, job: Job) -> np.ndarray:
    """[output, case]. A real row gets the scores of the model that held it out, and a copy the mean of all four."""
    rows, loss = np.arange(len(table)), labels.loss
    fold = np.argsort(np.argsort(labels.y, kind="stable")) % _FOLDS  # Rows are dealt out in order of their label.
    fold_weights = (fold[:, None] != np.arange(_FOLDS)) * labels.weights[:, None]
    best_loss, n_idle_steps = np.inf, 0
    for effects, scores in islice(_conjugate_gradient_steps(table, labels, fold_weights), _MOST_STEPS):
        job.tick()
        held_out = scores[:, rows, fold]
        held_out_loss = labels.loss_of(loss.to_predictions(held_out))
        n_idle_steps = 0 if held_out_loss < best_loss - _LEAST_PROGRESS * labels.total_weight else n_idle_steps + 1
        if held_out_loss < best_loss:
            best_loss, best_effects, best_held_out = held_out_loss, effects, held_out
        if n_idle_steps == 2:
            break
    mean_for_copies = np.einsum("crf->cr", _summed_effects(cases.by_row[len(table) :], best_effects)) / _FOLDS
    return np.hstack([best_held_out, loss.to_scores(labels.overall) + mean_for_copies])


def _conjugate_gradient_steps(
    table: BinnedTable, labels: Labels, fold_weights: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields the effects [output, column, bin, fold] and the scores [output, row, fold] after each step, without end.

    `fold_weights` [row, fold] is 0 where a fold holds the row out. With K the prior covariance of the effects, the
    penalty is ½ ridge · effects · K⁻¹ · effects. So that K is never inverted, each vector of effects is kept together
    with its *dual*, K⁻¹ times it. K also serves as the preconditioner.
    """

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """One for each fold."""
        return np.asarray(np.einsum("cjbf,cjbf->f", first, second))

    loss, covariance, ridge = labels.loss, _prior_covariance(table, labels), _RIDGE * np.sqrt(len(table.columns))
    scores = np.tile(loss.to_scores(labels.overall)[:, :, None], (1, len(table), _FOLDS))
    zeros = np.zeros((len(scores), *covariance.shape[:2], _FOLDS))
    effects = dual_effects = direction = dual_direction = old_gradient = zeros
    old_norm = np.full(_FOLDS, np.inf)
    while True:
        # This is the gradient of the penalised log likelihood, so it points the way to go.
        predictions, gradient = loss.to_predictions(scores), -ridge * dual_effects
        residuals = (labels.observed[:, :, None] - predictions) * fold_weights
        for output in range(len(scores)):
            kernels.sum_by_bin(table.by_row, residuals[output], gradient[output])

        # The new direction keeps some of the old one, by Polak and Ribière's formula.
        preconditioned = covariance @ gradient
        norm = dot(gradient, preconditioned) + 1e-20
        momentum = np.maximum(norm - dot(old_gradient, preconditioned), 0) / old_norm
        direction, dual_direction = preconditioned + momentum * direction, gradient + momentum * dual_direction

        # The length of the step is Newton's along that direction.
        score_change = _summed_effects(table.by_row, direction)
        hessian = np.einsum("rf,rf->f", loss.hessian(predictions, score_change, score_change), fold_weights)
        hessian += ridge * dot(direction, dual_direction)
        typical_change = np.sqrt(np.einsum("crf,crf->f", score_change, score_change) / len(table) + 1e-20)
        step = np.minimum(dot(gradient, direction) / (hessian + 1e-20), loss.longest_step / typical_change)

        effects, dual_effects = effects + step * direction, dual_effects + step * dual_direction
        scores = scores + step * score_change
        old_gradient, old_norm = gradient, norm
        yield effects, scores


def _summed_effects(by_row: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """[output, row, fold]: for each row, the sum of the effects of its cells."""
    totals = np.zeros((len(effects), len(by_row), _FOLDS))
    for output in range(len(effects)):
        kernels.sum_effects(by_row, effects[output], totals[output])
    return totals


def _prior_covariance(table: BinnedTable, labels: Labels) -> np.ndarray:
    """[column, bin, bin]: how alike the effects of two bins are expected to be.

    Along a numeric column, the effects are a straight line plus a random walk. Those of categories are independent.
    """
    n_bins = table.n_bins[:, None]
    bins = np.arange(n_bins.max() + 1)
    sums = np.zeros((len(n_bins), len(bins), _FOLDS))
    kernels.sum_by_bin(table.by_row, np.repeat(labels.weights[:, None] / labels.total_weight, _FOLDS, axis=1), sums)
    shares = sums[:, :, 0]  # [column, bin]: the share of the rows that lie in each bin.

    # A numeric bin has a place from 0 to 1: half by the rows that lie below it, and half by its number.
    is_ordered = ~table.is_categorical[:, None] & (bins < n_bins)
    known = shares * is_ordered
    quantile = (known.cumsum(axis=1) - known / 2) / known.sum(axis=1, keepdims=True).clip(1e-9)
    place = (quantile + bins / n_bins) / 2
    distance = np.abs(place[:, :, None] - place[:, None, :])
    # Categories, and the bin of missing cells, are as far from all others as the middle of a number is from its ends.
    distance = np.where(is_ordered[:, :, None] & is_ordered[:, None, :], distance, (1 - np.eye(len(bins))) / 2)

    # Two effects differ with a variance that grows as the distance (the walk) and as its square (the line).
    # Centring minus that on both axes gives the covariance of effects that average zero over the rows.
    covariance = -distance * _WALK_VARIANCE * (1 + _LINE_TO_WALK * distance)
    covariance -= np.einsum("jab,jb->ja", covariance, shares)[:, :, None]
    covariance -= np.einsum("jab,ja->jb", covariance, shares)[:, None, :]
    return np.asarray(covariance + 1 / len(covariance))  # The constant lets the columns share an intercept.
