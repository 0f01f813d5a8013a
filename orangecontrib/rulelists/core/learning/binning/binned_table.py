"""Bins the training rows. Equal rows are merged, and the result does not depend on the order of rows or columns."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from ...runtime.job import Job
from ..loss.labels import Labels
from ..training.running_ids import is_related, looks_like_id
from ..training.training_table import TrainingTable
from .binned_columns import MAX_BINS, BinnedColumn, bin_column, unnamed_values_note

_BRIEF_ROWS = 20_000  # Fewer rows are binned sooner than threads are woken.
_BLOCK_CELLS = 1 << 20
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # The usual multiplier for hashing: 2⁶⁴ over the golden ratio.


@dataclass(frozen=True)
class BinnedTable:
    """Each cell's bin, in both layouts, since some kernels go along rows and others down columns."""

    columns: list[BinnedColumn]
    by_row: np.ndarray  # [row, column]
    by_column: np.ndarray  # [column, row], padded to a multiple of 64 rows.

    @classmethod
    def of(cls, columns: list[BinnedColumn], source: np.ndarray, order: np.ndarray, job: Job) -> BinnedTable:
        """The rows `order` of `source`, which is [row, column]."""
        n_rows = len(order)
        n_columns = source.shape[1]
        by_row = np.empty((n_rows, n_columns), np.uint8)
        by_column = np.zeros((n_columns, -(-n_rows // 64) * 64), np.uint8)

        def copy(span: slice) -> None:
            by_row[span] = source.take(order[span], axis=0)
            by_column[:, span] = by_row[span].T

        _in_blocks(copy, n_rows, n_columns, job)
        return cls(columns, by_row, by_column)

    def __len__(self) -> int:
        return len(self.by_row)

    @property
    def n_bins(self) -> np.ndarray:
        """For each column. It is also the bin of that column's missing cells."""
        return np.array([column.n_bins for column in self.columns])

    @property
    def is_categorical(self) -> np.ndarray:
        """For each column."""
        return np.array([column.is_categorical for column in self.columns])

    @property
    def is_plain_bin(self) -> np.ndarray:
        """[column, bin]: whether the column has this bin, and it holds neither a special code nor missing cells."""
        found = np.arange(self.n_bins.max() + 1) < self.n_bins[:, None]
        for j, column in enumerate(self.columns):
            found[j, list(column.code_bins)] = False
        return found

    def without(self, dropped: Collection[int]) -> BinnedTable:
        """The same rows, without the columns at those indices."""
        kept = [j for j in range(len(self.columns)) if j not in dropped]
        return BinnedTable([self.columns[j] for j in kept], self.by_row.take(kept, axis=1), self.by_column[kept])

    def take(self, rows: np.ndarray, job: Job) -> BinnedTable:
        return BinnedTable.of(self.columns, self.by_row, rows, job)


def bin_table(
    training: TrainingTable, indices: np.ndarray, labels: Labels, negations: bool, job: Job
) -> tuple[BinnedTable, Labels, np.ndarray]:
    """The binned columns at `indices`, the labels of its rows, and for each training row the one that stands for it.

    Rows with the same bins and label become one, with their summed weight. So a weight of 2 is the same as a row given
    twice. The rows are sorted by a hash of their contents. That order does not depend on the one in which they came,
    and it looks random, so that the first rows are a fair sample. The columns are sorted by their contents too.

    An ID that is not related to the labels is left out, since even an unused column changes the teacher.
    """

    def bin_one(index: int) -> list[tuple[BinnedColumn, np.ndarray]]:
        job.tick(index / training.n_columns)
        cells = training.column(index)
        may_leave_out = cells.column.name not in training.named_columns and looks_like_id(cells)
        if may_leave_out and not is_related(cells, labels.as_classes().strata):
            return []
        binned = bin_column(cells, training.weights, labels, negations, training.n_columns)
        if len(cells.values) > MAX_BINS:
            named = {value for column, _ in binned for value in column.values}
            training.note(unnamed_values_note(cells, labels, named), index)
        return binned

    training.check_dense_size(len(indices))
    n_rows = len(labels)
    found = [pair for pairs in job.map(bin_one, indices.tolist(), brief=n_rows < _BRIEF_ROWS) for pair in pairs]
    found.sort(key=lambda pair: _order_key(pair[0], pair[1], labels))
    by_row = np.empty((n_rows, len(found)), np.uint8)
    hashes = labels.loss.hash_keys(labels.y).astype(np.uint64)

    def copy_and_hash(span: slice) -> None:
        by_row[span] = np.array([bins[span] for _, bins in found]).T
        _scramble(hashes[span])
        for eight_cells in np.pad(by_row[span], ((0, 0), (0, -len(found) % 8))).view(np.uint64).T:
            hashes[span] ^= eight_cells
            _scramble(hashes[span])

    _in_blocks(copy_and_hash, n_rows, len(found), job)
    if training.is_numeric:
        _hash_numeric_target(hashes, labels.y)
    job.tick()
    order = _stable_order(hashes)
    is_new = _starts_run(hashes[order])
    distinct = order[is_new]
    merged_row = np.empty(n_rows, np.int32)
    merged_row[order] = is_new.cumsum(dtype=np.int32) - 1
    merged_labels = replace(labels, y=labels.y[distinct], weights=np.bincount(merged_row, labels.weights))
    return BinnedTable.of([column for column, _ in found], by_row, distinct, job), merged_labels, merged_row


def _order_key(column: BinnedColumn, bins: np.ndarray, labels: Labels) -> tuple[bytes, str]:
    """Gives the key by which columns are sorted.

    Columns are told apart by how their rows and labels fall into bins, and only if that is the same, by name.
    """
    sums = np.array([np.bincount(bins, labels.weights), np.bincount(bins, labels.weights * labels.y)])
    return (sums.round(6) + 0.0).tobytes(), column.column.name


def _stable_order(keys: np.ndarray) -> np.ndarray:
    """A stable argsort, several times as fast as numpy's.

    A plain sort, with each row's number in its key's low bits, puts nearly all rows in order. The rest is then quick.
    """
    low_bits = np.uint64((1 << len(keys).bit_length()) - 1)
    numbered = keys & ~low_bits | np.arange(len(keys), dtype=np.uint64)
    order = (np.sort(numbered) & low_bits).view(np.int64)
    return np.asarray(order[np.argsort(keys[order], kind="stable")])


def _hash_numeric_target(hashes: np.ndarray, sorted_y: np.ndarray) -> None:
    """Mixes in each value's rank among the rows with the same hash. The value itself would change with its unit."""
    order = _stable_order(hashes)
    new_hash = _starts_run(hashes[order])
    rank = np.cumsum(new_hash | _starts_run(sorted_y[order]))
    hashes[order] += (rank - np.maximum.accumulate(rank * new_hash)).astype(np.uint64)
    _scramble(hashes)


def _starts_run(ordered: np.ndarray) -> np.ndarray:
    """Marks each entry that differs from the one before it."""
    return np.append(True, ordered[1:] != ordered[:-1])


def _scramble(hashes: np.ndarray) -> None:
    for _ in range(2):
        hashes += _GOLDEN
        hashes *= _GOLDEN
        hashes ^= hashes >> np.uint64(32)


def _in_blocks(work: Callable[[slice], None], n_rows: int, n_columns: int, job: Job) -> None:
    """Runs `work` on threads, for spans of rows that are small enough to stay in the processor's cache."""
    step = max(_BLOCK_CELLS // max(n_columns, 1), 256)
    spans = [slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step)]
    job.map(work, spans, brief=len(spans) == 1)
