"""Choosing the columns of a wide table that are worth binning. Time and memory follow the cells that are not zero."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ...learning.job import Job
from ...learning.training import TrainingTable
from ...model.codes import LN2, SEARCH_PSEUDOCOUNT
from ..numeric import bands
from .target import Labels

MOST_UNSCREENED = 256
_MOST_KEPT = 200
_MARGIN = 2.0  # Bits. With it, the best of any number of noise columns passes a few times in a hundred.
_MOST_GROUPS = 32  # More classes than this share groups.
_BATCH_CELLS = 100_000
_SPLITS_TRIED = 32  # About so many in each column.


def promising_columns(
    training: TrainingTable, labels: Labels, only_proven: bool, fewest: int, job: Job
) -> tuple[np.ndarray, bool]:
    """The best columns by their best single split, and whether all of them could be luck.

    With `only_proven`, they are those that stand out from so many or, if there are none, the `fewest` best.
    """
    n_columns = training.n_columns
    if n_columns <= MOST_UNSCREENED:
        return np.arange(n_columns), False
    classes = bands(labels)
    matrix: Any
    indices, matrix = training.raw.numbers() if training.raw.numbers else (np.zeros(0, int), None)
    others = np.setdiff1d(np.arange(n_columns), indices)
    # A few columns of another kind, among many numbers, are all kept.
    exempt, others = (others, others[:0]) if len(others) <= _MOST_KEPT else (others[:0], others)
    if sparse.issparse(matrix):
        matrix = sparse.csc_array(sparse.csr_array(matrix)[training.rows], dtype=np.float64)
    cells_each = matrix.nnz / n_columns if sparse.issparse(matrix) else len(training.rows)
    batches = [(True, some) for some in _batches(indices, cells_each)]
    batches += [(False, some) for some in _batches(others, len(training.rows))]

    def evidence(batch: tuple[bool, np.ndarray]) -> np.ndarray:
        in_matrix, some = batch
        if not in_matrix:
            return _evidence(np.array([training.column(j).data for j in some], float).T, classes)
        return _evidence(
            matrix[:, some]
            if sparse.issparse(matrix)
            else matrix[:, some[0] : some[-1] + 1].T[some - some[0]][:, training.rows].T,
            classes,
        )

    bits = np.concatenate(job.map(evidence, batches)).round(6)
    columns = np.concatenate([indices, others])
    best = np.lexsort((columns, -bits))[:_MOST_KEPT]
    # The k-th best must pay for being one of k among all: Benjamini and Hochberg's rule, in bits.
    passing = bits[best] > np.log2(n_columns / np.arange(1, len(best) + 1)) + _MARGIN
    n_proven = np.flatnonzero(passing).max(initial=-1) + 1
    kept = best[: n_proven or fewest] if only_proven else best
    return np.union1d(columns[kept], exempt), bool(len(kept) and not n_proven)


def _batches(columns: np.ndarray, cells_each: float) -> list[np.ndarray]:
    size = max(int(_BATCH_CELLS / max(cells_each, 1)), 1)
    return [columns[start : start + size] for start in range(0, len(columns), size)]


def _sorted_entries(block: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The column, the row and the value of each cell that is not zero, by column and then by value. Gaps come last."""
    if sparse.issparse(block):
        block.sum_duplicates()
        columns = np.repeat(np.arange(block.shape[1]), np.diff(block.indptr))
        order = np.lexsort((block.data, columns))
        rows, values = block.indices[order], block.data[order]
    else:
        by_column = np.ascontiguousarray(block.T, dtype=np.float64)
        order = by_column.argsort(axis=1)
        columns = np.repeat(np.arange(block.shape[1]), len(block))
        rows, values = order.ravel(), np.take_along_axis(by_column, order, axis=1).ravel()
    values[np.isnan(values)] = np.inf
    kept = values != 0
    return (columns, rows, values) if kept.all() else (columns[kept], rows[kept], values[kept])


def _evidence(block: Any, classes: Labels) -> np.ndarray:
    """For each column of `block` [row, column], the bits that its best split saves, less the cost of its threshold."""
    columns, rows, values = _sorted_entries(block)
    bits = np.full(block.shape[1], -np.inf)
    if not len(rows):
        return bits
    # A split parts a value, and all that lie further from zero on its side, from the rest. So zeros need no visit.
    first = np.flatnonzero(np.append(True, (columns[1:] != columns[:-1]) | (values[1:] != values[:-1])))
    edges = np.searchsorted(columns, np.arange(block.shape[1] + 1))
    first_split = np.searchsorted(first, edges)
    n_splits = np.diff(first_split)
    steps = n_splits // _SPLITS_TRIED + 1
    n_tried = -(-n_splits // steps)
    of_split = np.repeat(np.arange(len(steps)), n_tried)
    runs = (n_tried.cumsum() - n_tried)[n_tried > 0]
    tried = first_split[of_split] + (np.arange(len(of_split)) - np.repeat(runs, n_tried[n_tried > 0])) * steps[of_split]
    is_low = values[first[tried]] < 0
    starts = np.where(is_low, edges[of_split], first[tried])
    ends = np.where(is_low, np.append(first[1:], len(rows))[tried], edges[of_split + 1])

    groups = classes.y.astype(int) % _MOST_GROUPS
    totals = np.bincount(groups, classes.weights)
    running = np.zeros((len(totals), len(rows) + 1))
    for group, sums in enumerate(running):
        np.cumsum((classes.weights * (groups == group))[rows], out=sums[1:])
    counts = running.take(ends, axis=1) - running.take(starts, axis=1)
    size, total = counts.sum(axis=0), totals.sum()
    # χ² picks each column's split, and the data code then judges it.
    chi_squared = np.einsum("gs,gs,g->s", counts, counts, 1 / totals.clip(1e-12)) - size**2 / total
    chi_squared = (chi_squared * total**2 / (size * (total - size)).clip(total / 2)).round(6)
    tops = np.flatnonzero(chi_squared == np.repeat(np.maximum.reduceat(chi_squared, runs), n_tried[n_tried > 0]))
    inside = counts[:, tops[np.searchsorted(tops, runs)]]
    saved = _label_bits(totals[:, None]) - _label_bits(inside) - _label_bits(totals[:, None] - inside)
    bits[n_tried > 0] = saved - np.log2(n_tried[n_tried > 0])
    return bits


def _label_bits(counts: np.ndarray) -> np.ndarray:
    """`codes.label_bits` for each part of `counts` [class, part]."""
    half, prior = SEARCH_PSEUDOCOUNT, SEARCH_PSEUDOCOUNT * len(counts)
    nats = gammaln(counts.sum(axis=0) + prior) - gammaln(prior) - (gammaln(counts + half) - gammaln(half)).sum(axis=0)
    return np.asarray(nats / LN2)
