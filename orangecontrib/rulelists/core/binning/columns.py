"""From a column's cells to its bins. There are at most 64, so that any test of the column is a 64-bit mask of bins.

Bit b of a mask is set if the rows in bin b pass the test. The bin after a column's last holds its missing cells.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..loss.labels import Labels
from ..model.codes import CategoryCode, ThresholdCode
from ..model.conditions import Condition
from ..model.thresholds import roundest
from ..table.columns import Cells, Column
from ..training.splits import FINE_SPLITS, GRID_SIZES, Splits
from . import kernels

MAX_BINS = 63  # Besides the one for missing cells.
MAX_SHARP_SPLITS = MAX_BINS - 1 - GRID_SIZES[1]
_MIN_ROWS_TO_NAME = 10
_MIN_SHARE_TO_NAME = 0.002


@dataclass(frozen=True)
class BinnedColumn:
    """A numeric column's bins are intervals, in order.

    A categorical column has a bin for each of `values`, and may have one more for all of its other values.
    """

    column: Column
    n_bins: int
    has_missing: bool
    kind_bits: float  # The cost of saying which kind of test is made.
    bits: np.ndarray  # At i, the cost of threshold i, or of a set of i values.
    gaps: np.ndarray  # [threshold, 2]: the training values just below and just above each threshold.
    values: tuple[str, ...] = ()

    @property
    def is_categorical(self) -> bool:
        return self.column.kind == "categorical"

    @cached_property
    def thresholds(self) -> np.ndarray:
        """The roundest number in each of the gaps."""
        return roundest(self.gaps[:, 0], self.gaps[:, 1], self.column, fives=True)

    def onto_sharp_edges(self, mask: int) -> list[int]:
        """The ranges that differ from `mask` by one bin at one end, and there have a threshold off the grid."""
        if self.is_categorical or mask >> self.n_bins:
            return []
        lower_threshold, upper_threshold = (mask & -mask).bit_length() - 2, mask.bit_length() - 1
        found = []
        for old in (lower_threshold, upper_threshold):
            for new in (old - 1, old + 1):
                bin_between = max(old, new)
                both_exist = min(old, new) >= 0 and bin_between < len(self.bits)
                if both_exist and self.bits[new] > self.bits.min() and mask != 1 << bin_between:
                    found.append(mask ^ (1 << bin_between))
        return found

    def condition(self, mask: int, negated: bool) -> Condition:
        """What a mask says in the user's terms. A `negated` set is written by the values that it leaves out."""
        inside = [b for b in range(self.n_bins) if mask >> b & 1]
        if len(inside) in (0, self.n_bins):
            return Condition(self.column, "present" if inside else "missing")
        if not self.is_categorical:
            return Condition.between(self.column, self.thresholds, inside[0], inside[-1])
        named = tuple(sorted(value for b, value in enumerate(self.values) if (b in inside) != negated))
        return Condition(self.column, "not in" if negated else "in", named)


def bin_column(cells: Cells, labels: Labels, negations: bool, n_columns: int) -> list[tuple[BinnedColumn, np.ndarray]]:
    """The binned column, with each row's bin. `n_columns` is the width of the whole table.

    A column that cannot part any rows gives nothing, and one with more categories than bins gives several.
    """
    if cells.column.kind == "categorical":
        return _bin_categories(cells, labels.weights, negations)
    return _bin_numbers(cells, labels, n_columns)


def _bin_numbers(cells: Cells, labels: Labels, n_columns: int) -> list[tuple[BinnedColumn, np.ndarray]]:
    splits = Splits.of(cells, labels.weights)
    has_missing = bool(len(splits.values) and cells.missing.any())
    if not len(splits) and not has_missing:
        return []
    chosen = grid = splits.coded_grid(labels.total_weight)
    if len(grid) < len(splits):
        # The grid can miss a sharp edge, above all in a tail. Such splits are added, at their full price.
        fine = splits.grid(FINE_SPLITS)
        if len(fine) < len(splits):
            tail = 2 ** np.arange(int(np.log2(len(splits)))) - 1
            fine = np.unique(np.concatenate([grid, fine, tail, len(splits) - 1 - tail]))
        ranks = splits.intervals(fine, cells.data)
        price = np.log2(len(splits) * n_columns)
        chosen = np.union1d(grid, fine[_sharp_splits(labels, ranks, len(fine), price)])
        bin_of_rank = np.append(np.searchsorted(chosen, np.append(fine, len(splits))), len(chosen) + 1)
        bins = bin_of_rank.astype(np.uint8)[ranks]
    else:
        bins = splits.intervals(grid, cells.data).astype(np.uint8)
    code = ThresholdCode(len(splits), len(grid), has_missing)
    is_on_grid = grid.searchsorted(chosen) < grid.searchsorted(chosen, "right")  # This is quicker than isin.
    bits = code.threshold_bits(is_on_grid)
    return [(BinnedColumn(cells.column, len(chosen) + 1, has_missing, code.kind_bits, bits, splits.gaps(chosen)), bins)]


def _sharp_splits(labels: Labels, ranks: np.ndarray, n_splits: int, price: float) -> np.ndarray:
    """Those of a column's splits that save more than `price` bits on their own. `ranks` places rows among them."""
    edges = np.zeros(MAX_SHARP_SPLITS + 2, np.int64)
    running = np.zeros((n_splits + 3, labels.loss.n_statistics))
    n_found = kernels.sharp_splits(*labels.statistics.arrays, ranks, running, price, edges)
    return edges[2 : 2 + n_found] - 1


def _bin_categories(cells: Cells, weights: np.ndarray, negations: bool) -> list[tuple[BinnedColumn, np.ndarray]]:
    n_values = len(cells.values)
    usage = np.bincount(cells.data + 1, weights, n_values + 1)
    usage, has_missing = usage[1:], bool(usage[0] and n_values)
    # In a column of IDs or the like, a rule may name only values that have enough rows to mean something.
    if n_values > MAX_BINS:
        least = max(_MIN_ROWS_TO_NAME, _MIN_SHARE_TO_NAME * usage.sum())
    else:
        least = 2 if n_values > max(2, usage.sum() / 2) else 0
    # The commonest come first, so that renaming or translating the values does not reshuffle the search.
    named = np.argsort(-usage.round(6), kind="stable")[: np.count_nonzero(usage >= least)]
    if (n_values < 2 or not len(named)) and not has_missing:
        return []

    code = CategoryCode(n_values, has_missing, negations)
    bits = np.full(MAX_BINS + 1, np.inf)
    for size in range(1, min(code.largest_set, len(named), MAX_BINS) + 1):
        bits[size] = code.set_bits(size)

    binned = []
    for group in np.array_split(named, 1 if n_values <= MAX_BINS else len(named) // (MAX_BINS - 1) + 1):
        n_bins = len(group) + (len(group) < n_values)
        bin_of_value = np.full(n_values + 1, len(group), np.uint8)
        bin_of_value[group], bin_of_value[-1] = np.arange(len(group)), n_bins  # A missing cell has index -1.
        values = tuple(cells.values[i] for i in group)
        column = BinnedColumn(cells.column, n_bins, has_missing, code.kind_bits, bits, np.zeros(0), values)
        binned.append((column, bin_of_value[cells.data]))
    return binned
