"""The binned table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...learning.job import Job
from ...learning.training import TrainingTable
from ..kernels.pricing import UNTESTED
from .columns import BinnedColumn, bin_column
from .target import Labels

_BRIEF_ROWS = 3_000
_BLOCK_CELLS = 1 << 20
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class BinnedTable:
    """Bins in both layouts. `by_column` is padded to whole 64-bit words of rows."""

    columns: list[BinnedColumn]
    by_row: np.ndarray
    by_column: np.ndarray

    @classmethod
    def of(cls, columns: list[BinnedColumn], source: np.ndarray, order: np.ndarray, job: Job) -> BinnedTable:
        """The rows `order` of `source`, which is [row, column]."""
        n_rows, n_columns = len(order), source.shape[1]
        by_row = np.empty((n_rows, n_columns), np.uint8)
        by_column = np.zeros((n_columns, -(-n_rows // 64) * 64), np.uint8)

        def copy(span: slice) -> None:
            by_row[span] = source.take(order[span], axis=0)
            by_column[:, span] = by_row[span].T

        _in_blocks(copy, n_rows, n_columns, job)
        return cls(columns, by_row, by_column)

    def __len__(self) -> int:
        return len(self.by_row)

    def owners(self, rules: Sequence[np.ndarray]) -> np.ndarray:
        """For each row, the position of the first of `rules`, given as masks, that it meets."""
        owner = np.full(len(self), len(rules))
        for position, masks in reversed(list(enumerate(rules))):
            tested = np.flatnonzero(masks != UNTESTED)
            met = np.bitwise_and.reduce(masks[tested, None] >> self.by_column[tested, : len(self)])
            owner[(met & np.uint64(1)).astype(bool)] = position
        return owner

    def take(self, rows: np.ndarray, job: Job) -> BinnedTable:
        return BinnedTable.of(self.columns, self.by_row, rows, job)


def bin_table(
    training: TrainingTable, indices: np.ndarray, labels: Labels, negations: bool, job: Job
) -> tuple[BinnedTable, Labels, np.ndarray]:
    """The columns at `indices`, the labels, and each training row's entry in it.

    There is one entry for each distinct row, in an order that looks random but depends only on their contents.
    So its first rows are a fair sample, and a weight of 2 is the same as a row given twice.
    """

    def bin_one(index: int) -> list[tuple[BinnedColumn, np.ndarray]]:
        job.tick(index / training.n_columns)
        return bin_column(training.column(index), labels, negations, training.n_columns)

    training.check_dense_size(len(indices))
    n_rows = len(labels.y)
    found = [pair for pairs in job.map(bin_one, indices.tolist(), brief=n_rows < _BRIEF_ROWS) for pair in pairs]
    by_row = np.empty((n_rows, len(found)), np.uint8)
    keys = labels.y.astype(np.uint64) if labels.n_classes else np.zeros(n_rows, np.uint64)

    def digest(span: slice) -> None:
        by_row[span] = np.array([bins[span] for _, bins in found]).T
        _scramble(keys[span])
        for word in np.pad(by_row[span], ((0, 0), (0, -len(found) % 8))).view(np.uint64).T:
            keys[span] ^= word
            _scramble(keys[span])

    _in_blocks(digest, n_rows, len(found), job)
    if not labels.n_classes:
        _tell_values_apart(keys, labels.y)
    job.tick()
    order = _stable_order(keys)
    is_new = _starts_run(keys[order])
    example, row_of = order[is_new], np.empty(n_rows, np.int32)
    row_of[order] = is_new.cumsum(dtype=np.int32) - 1
    distinct = replace(labels, y=labels.y[example], weights=np.bincount(row_of, labels.weights))
    return BinnedTable.of([column for column, _ in found], by_row, example, job), distinct, row_of


def _stable_order(keys: np.ndarray) -> np.ndarray:
    """A stable argsort, several times as fast: a plain sort, with each row's number in its key's low bits, does
    nearly all of it."""
    low_bits = np.uint64((1 << len(keys).bit_length()) - 1)
    order = (np.sort(keys & ~low_bits | np.arange(len(keys), dtype=np.uint64)) & low_bits).view(np.int64)
    return np.asarray(order[np.argsort(keys[order], kind="stable")])


def _tell_values_apart(keys: np.ndarray, sorted_y: np.ndarray) -> None:
    """Adds to each key its value's rank among rows with that key. The value itself would change with its unit."""
    order = _stable_order(keys)
    new_key = _starts_run(keys[order])
    rank = np.cumsum(new_key | _starts_run(sorted_y[order]))
    keys[order] += (rank - np.maximum.accumulate(rank * new_key)).astype(np.uint64)
    _scramble(keys)


def _starts_run(ordered: np.ndarray) -> np.ndarray:
    return np.append(True, ordered[1:] != ordered[:-1])


def _scramble(keys: np.ndarray) -> None:
    for _ in range(2):
        keys += _GOLDEN
        keys *= _GOLDEN
        keys ^= keys >> np.uint64(32)


def _in_blocks(work: Callable[[slice], None], n_rows: int, n_columns: int, job: Job) -> None:
    step = max(_BLOCK_CELLS // max(n_columns, 1), 256)
    spans = [slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step)]
    job.map(work, spans, brief=len(spans) == 1)
