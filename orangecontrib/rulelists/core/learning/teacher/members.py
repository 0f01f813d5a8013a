"""Fits the teacher's additive model and its forest.

In the additive model, a row's score is the sum of one *effect* for each column: that of the bin in which its cell lies.
A ridge penalty keeps the effects of neighbouring bins alike. Four models are fitted at once, each with another fold of
the rows held out, by conjugate gradients, until the loss on the held-out rows stops falling.
"""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from ...runtime.job import Job
from ..binning.binned_table import BinnedTable
from ..loss.labels import Labels
from ..training.sampling import fixed_random
from . import kernels

_FOLDS = 4  # The kernels handle four at once, in one vector instruction.
_RIDGE = 2.0  # Times the root of the number of columns.
_WALK_VARIANCE = 3  # This sets the prior's scale: how far the random walk may go from one end of a column to the other.
_LINE_TO_WALK = 2  # The straight line has this many times the walk's variance.
_MOST_STEPS = 20
_LEAST_PROGRESS = 0.001  # In nats a row. Two steps in a row with less end the fit.
_N_BATCHES = 4  # The rounds are divided into this many tasks for threads.
_TREES_PER_ROUND = 3
_VECTOR_WIDTH = 32  # Rows are padded to a multiple of this many cells, so that the kernel's loop over them vectorises.
_SMOOTHING = 0.03  # This much probability is spread over all classes, as a few trees never prove one impossible.


def additive_scores(
    table: BinnedTable, labels: Labels, examples: BinnedTable, weak_signal: float, job: Job
) -> np.ndarray:
    """[output, example]. A real row gets the scores of the model that held it out, and a copy the mean of all four.

    `weak_signal` is explained at `_column_scales`.
    """
    rows = np.arange(len(table))
    loss = labels.loss
    fold = np.argsort(np.argsort(labels.y, kind="stable")) % _FOLDS  # Rows are dealt out in order of their label.
    fold_weights = (fold[:, None] != np.arange(_FOLDS)) * labels.weights[:, None]
    best_loss = np.inf
    n_idle_steps = 0
    for effects, scores in islice(_conjugate_gradient_steps(table, labels, fold_weights, weak_signal), _MOST_STEPS):
        job.tick()
        held_out = scores[:, rows, fold]
        held_out_loss = labels.loss_of(loss.to_predictions(held_out))
        n_idle_steps = 0 if held_out_loss < best_loss - _LEAST_PROGRESS * labels.total_weight else n_idle_steps + 1
        if held_out_loss < best_loss:
            best_loss = held_out_loss
            best_effects = effects
            best_held_out = held_out
        if n_idle_steps == 2:
            break
    mean_for_copies = np.einsum("crf->cr", _summed_effects(examples.by_row[len(table) :], best_effects)) / _FOLDS
    return np.hstack([best_held_out, loss.to_scores(labels.overall) + mean_for_copies])


def _conjugate_gradient_steps(
    table: BinnedTable, labels: Labels, fold_weights: np.ndarray, weak_signal: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields the effects [output, column, bin, fold] and the scores [output, row, fold] after each step, without end.

    `fold_weights` [row, fold] is 0 where a fold holds the row out. With K the prior covariance of the effects, the
    penalty is ½ ridge · effects · K⁻¹ · effects. So that K is never inverted, each vector of effects is kept together
    with its *dual*, K⁻¹ times it. K also serves as the preconditioner.
    """

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """One for each fold."""
        return np.asarray(np.einsum("cjbf,cjbf->f", first, second))

    loss = labels.loss
    covariance = _prior_covariance(table, labels)
    scales = _column_scales(table, labels, fold_weights, covariance, weak_signal)
    ridge = _RIDGE * np.sqrt(len(table.columns))
    scores = np.tile(loss.to_scores(labels.overall)[:, :, None], (1, len(table), _FOLDS))
    zeros = np.zeros((len(scores), *covariance.shape[:2], _FOLDS))
    effects = dual_effects = direction = dual_direction = old_gradient = zeros
    old_norm = np.full(_FOLDS, np.inf)
    while True:
        # This is the gradient of the penalised log likelihood, so it points the way to go.
        predictions = loss.to_predictions(scores)
        gradient = -ridge * dual_effects
        _add_by_bin(table, (labels.observed[:, :, None] - predictions) * fold_weights, gradient)

        # The new direction keeps some of the old one, by Polak and Ribière's formula.
        preconditioned = scales * (covariance @ gradient)
        norm = dot(gradient, preconditioned) + 1e-20
        momentum = np.maximum(norm - dot(old_gradient, preconditioned), 0) / old_norm
        direction = preconditioned + momentum * direction
        dual_direction = gradient + momentum * dual_direction

        # The length of the step is Newton's along that direction.
        score_change = _summed_effects(table.by_row, direction)
        hessian = np.einsum("rf,rf->f", loss.hessian(predictions, score_change, score_change), fold_weights)
        hessian += ridge * dot(direction, dual_direction)
        typical_change = np.sqrt(np.einsum("crf,crf->f", score_change, score_change) / len(table) + 1e-20)
        step = np.minimum(dot(gradient, direction) / (hessian + 1e-20), loss.longest_step / typical_change)

        effects = effects + step * direction
        dual_effects = dual_effects + step * dual_direction
        scores = scores + step * score_change
        old_gradient = gradient
        old_norm = norm
        yield effects, scores


def _column_scales(
    table: BinnedTable, labels: Labels, fold_weights: np.ndarray, covariance: np.ndarray, weak_signal: float
) -> np.ndarray:
    """[column, 1, fold]: factors of the prior covariance. A column that predicts well alone gets a smaller penalty.

    This is an adaptive ridge, and each fold finds it from its own rows. It overlooks a column that matters only beside
    others. So it fades once the columns' score statistics sum to more than `weak_signal` times what chance would give.
    """
    errors = labels.observed - labels.overall
    sums = np.zeros((len(errors), *covariance.shape[:2], _FOLDS))
    squares = np.zeros((1, *sums.shape[1:]))
    _add_by_bin(table, errors[:, :, None] * fold_weights, sums)
    _add_by_bin(table, (errors**2).sum(axis=0)[None, :, None] * fold_weights, squares)
    statistics = np.einsum("cjbf,cjbf->jf", sums, covariance @ sums).clip(1e-20)
    by_chance = np.einsum("jbb,jbf->f", covariance, squares[0]).clip(1e-20)
    share = np.minimum(weak_signal * by_chance / statistics.sum(axis=0), 1) ** 2
    sizes = np.sqrt(statistics)
    return np.asarray(1 - share + share * sizes / sizes.mean(axis=0))[:, None, :]


def _add_by_bin(table: BinnedTable, amounts: np.ndarray, sums: np.ndarray) -> None:
    """Adds `amounts` [output, row, fold] to `sums` [output, column, bin, fold]."""
    for own_amounts, own_sums in zip(amounts, sums, strict=True):
        kernels.sum_by_bin(table.by_row, own_amounts, own_sums)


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
    is_ordered = ~table.is_categorical[:, None] & table.is_plain_bin
    known = shares * is_ordered
    quantile = (known.cumsum(axis=1) - known / 2) / known.sum(axis=1, keepdims=True).clip(1e-9)
    place = (quantile + bins / n_bins) / 2
    distance = np.abs(place[:, :, None] - place[:, None, :])
    # Categories, codes and missing cells are as far from all other bins as the middle of a number is from its ends.
    distance = np.where(is_ordered[:, :, None] & is_ordered[:, None, :], distance, (1 - np.eye(len(bins))) / 2)

    # Two effects differ with a variance that grows as the distance (the walk) and as its square (the line).
    # Centring minus that on both axes gives the covariance of effects that average zero over the rows.
    covariance = -distance * _WALK_VARIANCE * (1 + _LINE_TO_WALK * distance)
    covariance -= np.einsum("jab,jb->ja", covariance, shares)[:, :, None]
    covariance -= np.einsum("jab,ja->jb", covariance, shares)[:, None, :]
    return np.asarray(covariance + 1 / len(covariance))  # The constant lets the columns share an intercept.


def batches(n_rounds: int) -> list[np.ndarray]:
    """The numbers of the rounds in each task. They do not depend on the number of threads, so no sum does."""
    return np.array_split(np.arange(n_rounds), _N_BATCHES)


def batch_votes(rounds: np.ndarray, labels: Labels, examples: BinnedTable) -> np.ndarray:
    """[example, output]: the sum of the predictions of each of some rounds."""
    n_real = len(labels)
    by_row = np.pad(examples.by_row[:n_real], ((0, 0), (0, -len(examples.columns) % _VECTOR_WIDTH)))
    table = by_row, examples.by_column, examples.n_bins, examples.is_categorical, labels.y, labels.weights
    copies = np.arange(n_real, len(examples), dtype=np.uint32)
    random = fixed_random()
    seen = []
    unseen = []
    for round_ in rounds:
        random.seed(round_)
        order = random.permutation(n_real).astype(np.uint32)
        for start, end in pairwise(n_real * np.arange(_TREES_PER_ROUND + 1) // _TREES_PER_ROUND):
            seen.append(np.concatenate([order[end:], order[:start]]))
            unseen.append(np.concatenate([order[start:end], copies]))

    # One call grows all trees, since each return to Python would wait for the GIL. The first root is on top.
    stack = np.full((len(seen) + n_real, 5), -1.0)
    roots = stack[: len(seen)][::-1]
    roots[:, :2] = list(pairwise(np.cumsum([0, *map(len, seen)])))
    roots[:, 2:4] = list(pairwise(np.cumsum([0, *map(len, unseen)])))
    roots[::_TREES_PER_ROUND, 4] = rounds
    rows = np.concatenate(seen), np.concatenate(unseen)
    min_leaf = max(n_real / labels.loss.most_leaves, 1.0)
    votes = np.zeros((len(examples), labels.loss.n_votes))
    kernels.grow_and_vote(*table, *rows, stack, len(roots), min_leaf, np.zeros(1, np.uint64), votes)
    votes[n_real:] /= _TREES_PER_ROUND
    return votes


def scores(votes: list[np.ndarray], n_rounds: int, labels: Labels) -> np.ndarray:
    """[output, example], from the votes of all batches."""
    predictions = labels.loss.from_votes(np.ascontiguousarray(np.sum(votes, axis=0).T) / n_rounds)
    return labels.loss.to_scores(predictions, _SMOOTHING)
