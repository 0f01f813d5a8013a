"""An additive model: an effect for each bin of each column, with a ridge penalty that keeps neighbours alike.

It is fitted by conjugate gradients, on four folds at once, until the held-out loss stops falling.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...learning.job import Job
from ..binned.table import BinnedTable
from ..binned.target import Labels
from ..kernels import teaching
from .scores import curvature, guesses_of, loss, scores_of

_FOLDS = 4  # The kernels' own number.
_RIDGE = 2.0  # Times the root of the number of columns.
_MOST_STEPS = 20
_LEAST_PROGRESS = 0.001  # Nats a row. Two steps with less end the fit.
_LONGEST_STEP = 1.5  # In log odds. Newton's step is too bold far from the optimum.


def additive_scores(table: BinnedTable, labels: Labels, everyone: BinnedTable, job: Job) -> np.ndarray:
    """For a real row, the scores from the fold that held it out. For a copy, the mean over the folds."""
    rows = np.arange(len(table))
    fold = np.argsort(np.argsort(labels.y, kind="stable")) % _FOLDS
    seen = (fold[:, None] != np.arange(_FOLDS)) * labels.weights[:, None]
    best_loss, idle = np.inf, 0
    for _, (effects, scores) in zip(range(_MOST_STEPS), _descent(table, labels, seen), strict=False):
        job.tick()
        held_out = scores[:, rows, fold]
        now = loss(guesses_of(held_out), labels)
        idle = 0 if now < best_loss - _LEAST_PROGRESS * labels.total else idle + 1
        if now < best_loss:
            best_loss, best = now, (effects, held_out)
        if idle == 2:
            break
    for_copies = np.einsum("crf->cr", _spread(everyone.by_row[len(table) :], best[0])) / _FOLDS
    return np.hstack([best[1], scores_of(labels.overall) + for_copies])


def _descent(table: BinnedTable, labels: Labels, seen: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """After each step, the effects [class, column, bin, fold] and the scores [class, row, fold]."""

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("cjbf,cjbf->f", first, second))

    likeness, ridge = _likeness(table, labels), _RIDGE * np.sqrt(len(table.columns))
    scores = np.tile(scores_of(labels.overall)[:, :, None], (1, len(table), _FOLDS))
    # Effects are `likeness` times their raw form, and the penalty is the product of the two.
    effects = raw = direction = raw_direction = old_slope = np.zeros((len(scores), *likeness.shape[:2], _FOLDS))
    old_size = np.full(_FOLDS, np.inf)
    while True:
        guesses, slope = guesses_of(scores), -ridge * raw
        for errors, sums in zip((labels.truth[:, :, None] - guesses) * seen, slope, strict=True):
            teaching.sum_by_bin(table.by_row, errors, sums)
        smooth = likeness @ slope
        size = dot(slope, smooth) + 1e-20
        memory = np.maximum(size - dot(old_slope, smooth), 0) / old_size  # Polak and Ribière's.
        direction, raw_direction = smooth + memory * direction, slope + memory * raw_direction
        change = _spread(table.by_row, direction)
        bend = np.einsum("rf,rf->f", curvature(guesses, change, change), seen) + ridge * dot(direction, raw_direction)
        step = dot(slope, direction) / (bend + 1e-20)
        if labels.n_classes:
            step = np.minimum(
                step, _LONGEST_STEP / np.sqrt(np.einsum("crf,crf->f", change, change) / len(table) + 1e-20)
            )
        effects, raw, scores = effects + step * direction, raw + step * raw_direction, scores + step * change
        old_slope, old_size = slope, size
        yield effects, scores


def _spread(by_row: np.ndarray, effects: np.ndarray) -> np.ndarray:
    totals = np.zeros((len(effects), len(by_row), _FOLDS))
    for own, out in zip(effects, totals, strict=True):
        teaching.spread_effects(by_row, own, out)
    return totals


def _likeness(table: BinnedTable, labels: Labels) -> np.ndarray:
    """[column, bin, bin]: the prior covariance of effects. Along a number, they are a line plus a random walk."""
    n_bins = np.array([column.n_bins for column in table.columns])[:, None]
    bins = np.arange(n_bins.max() + 1)
    sums = np.zeros((len(n_bins), len(bins), _FOLDS))
    teaching.sum_by_bin(table.by_row, np.repeat(labels.weights[:, None] / labels.total, _FOLDS, axis=1), sums)
    shares = sums[:, :, 0]
    ordered = np.array([column.column.kind != "categorical" for column in table.columns])[:, None] & (bins < n_bins)
    known = shares * ordered
    place = ((known.cumsum(axis=1) - known / 2) / known.sum(axis=1, keepdims=True).clip(1e-9) + bins / n_bins) / 2
    apart = np.abs(place[:, :, None] - place[:, None, :])
    # Categories, and gaps, are as unlike as the middle of a number is from its ends.
    apart = np.where(ordered[:, :, None] & ordered[:, None, :], apart, (1 - np.eye(len(bins))) / 2)
    likeness = -3 * apart * (1 + 2 * apart)
    # Effects average zero over the rows, except for a shared intercept.
    likeness -= np.einsum("jab,jb->ja", likeness, shares)[:, :, None]
    likeness -= np.einsum("jab,ja->jb", likeness, shares)[:, None, :]
    return np.asarray(likeness + 1 / len(likeness))
