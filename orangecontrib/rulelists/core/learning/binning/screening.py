"""Selects the useful columns of a table that has hundreds of them or more.

Each column is judged alone, by its best single split. Time and memory follow the number of cells that are not zero.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...runtime.job import Job
from ..loss.labels import Labels
from ..loss.log_loss import LogLoss
from ..training.training_table import TrainingTable
from . import kernels

MOST_UNSCREENED = 256
_MOST_KEPT = 200
_MARGIN_BITS = 2.0  # With it, the best of any number of noise columns passes a few times in a hundred.
_MOST_GROUPS = 32  # More classes than this share groups.
_BATCH_CELLS = 100_000
_SPLITS_TRIED = 32  # About this many in each column.


def promising_columns(
    training: TrainingTable, labels: Labels, only_significant: bool, fewest: int, job: Job
) -> tuple[np.ndarray, bool]:
    """The best columns, and whether all of them could be so good by chance.

    With `only_significant`, they are those that stand out among so many or, if there are none, the `fewest` best.
    """
    n_columns = training.n_columns
    if n_columns <= MOST_UNSCREENED:
        return np.arange(n_columns), False
    classes = labels.as_classes()
    matrix: Any
    numeric, matrix = training.raw.numbers() if training.raw.numbers else (np.zeros(0, int), None)
    others = np.setdiff1d(np.arange(n_columns), numeric)
    # A few columns of another kind, among many numbers, are all kept.
    exempt, others = (others, others[:0]) if len(others) <= _MOST_KEPT else (others[:0], others)
    if sparse.issparse(matrix):
        matrix = sparse.csc_array(sparse.csr_array(matrix)[training.rows], dtype=np.float64)
    cells_each = matrix.nnz / n_columns if sparse.issparse(matrix) else len(training.rows)
    batches = [(True, some) for some in _batches(numeric, cells_each)]
    batches += [(False, some) for some in _batches(others, len(training.rows))]

    def bits_saved(batch: tuple[bool, np.ndarray]) -> np.ndarray:
        in_matrix, some = batch
        if not in_matrix:
            block = np.array([training.column(j).data for j in some], float).T
        elif sparse.issparse(matrix):
            block = matrix[:, some]
        else:  # Slicing a range of columns first copies much less than indexing the whole matrix.
            block = matrix[:, some[0] : some[-1] + 1].T[some - some[0]][:, training.rows].T
        return _best_split_bits(block, classes)

    bits = np.concatenate(job.map(bits_saved, batches)).round(6)
    columns = np.concatenate([numeric, others])
    # Ties go by name, so that the order of the columns decides nothing. Only those near the top need sorting.
    top = np.flatnonzero(bits >= np.sort(bits)[-min(_MOST_KEPT, len(bits))]).tolist()
    best = np.array(sorted(top, key=lambda k: (-bits[k], training.raw.names[columns[k]]))[:_MOST_KEPT])
    # The k-th best must pay for being one of k among all. This is Benjamini and Hochberg's rule, in bits.
    passing = bits[best] > np.log2(n_columns / np.arange(1, len(best) + 1)) + _MARGIN_BITS
    n_significant = np.flatnonzero(passing).max(initial=-1) + 1
    kept = best[: n_significant or fewest] if only_significant else best
    return np.union1d(columns[kept], exempt), bool(len(kept) and not n_significant)


def _batches(columns: np.ndarray, cells_each: float) -> list[np.ndarray]:
    size = max(int(_BATCH_CELLS / max(cells_each, 1)), 1)
    return [columns[start : start + size] for start in range(0, len(columns), size)]


class _Entries(NamedTuple):
    """The cells of some columns that are not zero, sorted by column and then by value. Missing cells come last."""

    columns: np.ndarray
    rows: np.ndarray
    values: np.ndarray


def _sorted_entries(block: Any) -> _Entries:
    if sparse.issparse(block):
        block.sum_duplicates()
        columns = np.repeat(np.arange(block.shape[1]), np.diff(block.indptr))
        order = np.lexsort((block.data, columns))
        rows = block.indices[order]
        values = block.data[order]
    else:
        by_column = np.ascontiguousarray(block.T, dtype=np.float64)
        order = by_column.argsort(axis=1)
        columns = np.repeat(np.arange(block.shape[1]), len(block))
        rows = order.ravel()
        values = np.take_along_axis(by_column, order, axis=1).ravel()
    values[np.isnan(values)] = np.inf
    kept = values != 0
    return _Entries(columns, rows, values) if kept.all() else _Entries(columns[kept], rows[kept], values[kept])


def _splits_to_try(entries: _Entries, n_columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each split, the first and the end of the entries on its far side from zero; and each column's count of them.

    A split parts a value, and all that lie further from zero on its side, from the rest. So zeros need no visit.
    """
    columns, _, values = entries
    value_starts = np.flatnonzero(np.append(True, (columns[1:] != columns[:-1]) | (values[1:] != values[:-1])))
    value_ends = np.append(value_starts[1:], len(values))
    column_starts = np.searchsorted(columns, np.arange(n_columns + 1))
    first_value = np.searchsorted(value_starts, column_starts)
    n_values = np.diff(first_value)
    step = n_values // _SPLITS_TRIED + 1
    n_tried = -(-n_values // step)
    column = np.repeat(np.arange(n_columns), n_tried)
    place_in_column = np.arange(len(column)) - np.repeat(n_tried.cumsum() - n_tried, n_tried)
    tried = first_value[column] + place_in_column * step[column]
    is_negative = values[value_starts[tried]] < 0
    starts = np.where(is_negative, column_starts[column], value_starts[tried])
    ends = np.where(is_negative, value_ends[tried], column_starts[column + 1])
    return starts, ends, n_tried


def _best_split_bits(block: Any, classes: Labels) -> np.ndarray:
    """For each column of `block` [row, column], the bits that its best split saves, less the cost of its threshold."""
    entries = _sorted_entries(block)
    bits = np.full(block.shape[1], -np.inf)
    if not len(entries.rows):
        return bits
    starts, ends, n_tried = _splits_to_try(entries, block.shape[1])
    has_splits = n_tried > 0
    n_tried = n_tried[has_splits]

    groups = classes.strata % _MOST_GROUPS
    totals = np.bincount(groups, classes.weights)
    running = np.zeros((len(totals), len(entries.rows) + 1))
    for group, sums in enumerate(running):
        np.cumsum((classes.weights * (groups == group))[entries.rows], out=sums[1:])
    counts = running.take(ends, axis=1) - running.take(starts, axis=1)  # [group, split]

    # χ² is quick, so it picks each column's split. The data code then judges that one.
    chi_squared = _chi_squared(counts, totals)
    first_split = n_tried.cumsum() - n_tried
    highest = np.flatnonzero(chi_squared == np.repeat(np.maximum.reduceat(chi_squared, first_split), n_tried))
    inside = counts[:, highest[np.searchsorted(highest, first_split)]].T
    saved = _part_bits(totals[None]) - _part_bits(inside) - _part_bits(totals - inside)
    bits[has_splits] = saved - np.log2(n_tried)
    return bits


def _chi_squared(counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """For each split, from the `counts` [group, split] on one side of it."""
    size = counts.sum(axis=0)
    total = totals.sum()
    excess = np.einsum("gs,gs,g->s", counts, counts, 1 / totals.clip(1e-12)) - size**2 / total
    return np.asarray((excess * total**2 / (size * (total - size)).clip(total / 2)).round(6))


def _part_bits(counts: np.ndarray) -> np.ndarray:
    """L(part) for each part of `counts` [part, group]."""
    bits = np.empty(len(counts))
    kernels.bits_of_parts(LogLoss(counts.shape[1]).kernel_code, np.ascontiguousarray(counts), bits)
    return bits
