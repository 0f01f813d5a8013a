"""What the default search minimises: the list's loss on the teacher's guesses, plus a price for each condition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..learning.job import Job
from ..model.codes import LN2
from .binned.table import BinnedTable
from .binned.target import Labels, SearchTarget
from .teacher import Teacher
from .teacher.sample import drawn, fixed_random
from .teacher.scores import squared_error

# A condition must save so many bits on a table of the real size, and so much more of the labels' entropy, or of
# their variance, times the root of the share that the teacher explains.
_PRICE = 0.23
_PRICE_IN_ENTROPY, _PRICE_IN_VARIANCE = 0.00065, 0.00026
# A fifth of a lesson is firmer than the teacher's guess. For classes it is the likeliest one, which draws rules to
# where the prediction changes. For numbers it is a real row's own value, whose extremes the teacher draws in.
_FIRM_SHARE = 0.2
_THIN_SHARE = 0.1  # A block of classes with less of a row's probability is given to some rows only, scaled up.
# Weighed up so far, the data code's charges for fitting vanish, and it is plain log loss. Blurred by so much
# variance, the normal code is plain squared error.
_WEIGHT, _BLUR = 1e7, 100.0


@dataclass(frozen=True)
class Lessons:
    table: BinnedTable
    target: SearchTarget
    price: float  # Of one condition.
    a_bit: float  # What one bit on a table of the real size comes to.
    explained: float  # The share of the labels' entropy, or of their variance, that the guesses remove.


def from_teacher(teacher: Teacher, class_weights: np.ndarray, job: Job) -> Lessons:
    labels, guesses, n_real = teacher.labels, teacher.guesses.copy(), len(teacher.labels.y)
    factors = teacher.stands_for * class_weights[:, None]
    if labels.n_classes:
        amounts = guesses * factors * teacher.weights
        explained = 1 - _entropy(amounts) / _entropy(amounts.sum(axis=1))
        verdicts = np.equal.outer(range(labels.n_classes), amounts.argmax(axis=0))
        guesses += _FIRM_SHARE * (verdicts - guesses)
    else:
        explained = 1 - squared_error(guesses[:, :n_real], labels) / squared_error(labels.overall, labels)
        guesses[:, :n_real] += _FIRM_SHARE * (labels.truth - guesses[:, :n_real])
    return _lessons(teacher.table, guesses, teacher.weights, factors, labels, max(explained, 0), job)


def from_labels(table: BinnedTable, labels: Labels, class_weights: np.ndarray, job: Job) -> Lessons:
    return _lessons(table, labels.truth, labels.weights, class_weights[:, None], labels, 0.0, job)


def _lessons(
    table: BinnedTable,
    guesses: np.ndarray,
    weights: np.ndarray,
    class_factors: np.ndarray,
    labels: Labels,
    explained: float,
    job: Job,
) -> Lessons:
    # Rounded, so that the last digits of a sum, which differ between machines, decide nothing.
    guesses = np.rint(guesses * 2**14) / 2**14
    order = fixed_random().permutation(len(table))
    if not labels.n_classes:
        heft = weights[order] * (_WEIGHT * 2 * LN2 * _BLUR / weights.sum())
        target = SearchTarget.of(guesses[0, order], heft, 0, np.sqrt(12 * _BLUR))
        variance = _WEIGHT * squared_error(labels.overall, labels)
        a_bit = 2 * LN2 * (1 - explained) * variance / labels.total
        price = _PRICE * a_bit + _PRICE_IN_VARIANCE * np.sqrt(explained) * variance
        return Lessons(table.take(order, job), target, price, a_bit, explained)

    def in_blocks(by_class: np.ndarray) -> np.ndarray:
        return np.pad(by_class[:, order], ((0, -len(by_class) % 3), (0, 0))).T.reshape(-1, 3)

    chances = np.minimum(in_blocks(guesses).sum(axis=1) / _THIN_SHARE, 1)
    kept = drawn(chances)
    rows, blocks = np.divmod(kept, len(chances) // len(order))
    amounts = in_blocks(guesses * class_factors * weights)[kept] / chances[kept, None]
    target = SearchTarget(labels.n_classes, blocks.astype(np.uint16), amounts * (_WEIGHT / amounts.sum()))
    a_bit, entropy = _WEIGHT / labels.total, _WEIGHT * _entropy(labels.overall * class_factors)
    price = _PRICE * a_bit + _PRICE_IN_ENTROPY * np.sqrt(explained) * entropy
    return Lessons(table.take(order[rows], job), target, price, a_bit, explained)


def _entropy(amounts: np.ndarray) -> float:
    """The mean bits of `amounts` [class, ...], given each place on the later axes."""
    return float(-(amounts * np.log2((amounts / amounts.sum(axis=0)).clip(1e-12))).sum() / amounts.sum())
