"""Columns as the search sees them: at most 64 bins each, so that any test is a 64-bit mask of bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...learning.splits import FINE_SPLITS, GRID_SIZES, Splits
from ...model import codes
from ...model.conditions import Condition
from ...table.columns import Cells, Column
from .target import Labels

MAX_BINS = 63  # The bin after a column's last holds its missing cells.
MAX_SHARP_SPLITS = MAX_BINS - 1 - GRID_SIZES[1]
_MIN_ROWS_TO_NAME = 10
_MIN_SHARE_TO_NAME = 0.002


@dataclass(frozen=True)
class BinnedColumn:
    """A numeric column has the `gaps` between its bins. A categorical one has `values`, and may have one more bin
    for all others.

    `bits[i]` is the cost of threshold i, or of a set of i values.
    """

    column: Column
    n_bins: int
    has_missing: bool
    kind_bits: float
    bits: np.ndarray
    gaps: np.ndarray
    values: tuple[str, ...] = ()

    def onto_sharp_edges(self, mask: int) -> list[int]:
        """The ranges that differ from `mask` by one bin at one end, and there have a threshold off the grid."""
        if self.column.kind == "categorical" or mask >> self.n_bins:
            return []
        below, last = (mask & -mask).bit_length() - 2, mask.bit_length() - 1
        # Each is an end's threshold, the one that it moves to, and the bin that joins or leaves.
        steps = [(end, end + step, max(end, end + step)) for end in (below, last) for step in (-1, 1)]
        return [
            mask ^ (1 << changed)
            for end, moved, changed in steps
            if min(end, moved) >= 0 and max(end, moved) < len(self.bits)
            if self.bits[moved] > self.bits.min() and mask != 1 << changed
        ]

    def condition(self, mask: int, negated: bool) -> Condition:
        inside = [b for b in range(self.n_bins) if mask >> b & 1]
        if len(inside) in (0, self.n_bins):
            return Condition(self.column, "present" if inside else "missing")
        if self.column.kind != "categorical":
            return Condition.between(self.column, self.gaps, inside[0], inside[-1])
        named = tuple(sorted(value for b, value in enumerate(self.values) if (b in inside) != negated))
        return Condition(self.column, "not in" if negated else "in", named)


def bin_column(cells: Cells, labels: Labels, negations: bool, n_columns: int) -> list[tuple[BinnedColumn, np.ndarray]]:
    """Each row's bin. A column that cannot part any rows gives nothing; one with many values gives several."""
    if cells.column.kind == "categorical":
        return _bin_categories(cells, labels.weights, negations)
    return _bin_numbers(cells, labels, n_columns)


def _bin_numbers(cells: Cells, labels: Labels, n_columns: int) -> list[tuple[BinnedColumn, np.ndarray]]:
    splits = Splits.of(cells, labels.weights)
    has_missing = bool(len(splits.values) and cells.missing.any())
    if not len(splits) and not has_missing:
        return []
    chosen = grid = splits.coded_grid(labels.total)
    if len(grid) < len(splits):
        # The grid can miss a sharp edge, above all in a tail. Such splits are added, at their full price.
        tail = 2 ** np.arange(int(np.log2(len(splits)))) - 1
        fine = np.unique(np.concatenate([grid, splits.grid(FINE_SPLITS), tail, len(splits) - 1 - tail]))
        ranks = splits.intervals(fine, cells.data)
        sharp = labels.target.sharp_splits(ranks, len(fine), np.log2(len(splits) * n_columns), MAX_SHARP_SPLITS)
        chosen = np.union1d(grid, fine[sharp])
        bins = np.append(np.searchsorted(chosen, np.append(fine, len(splits))), len(chosen) + 1).astype(np.uint8)[ranks]
    else:
        bins = splits.intervals(grid, cells.data).astype(np.uint8)
    bits = codes.threshold_bits(np.isin(chosen, grid), len(splits))
    kind_bits = codes.kind_bits(3 if len(splits) > 1 else 2, has_missing)
    return [(BinnedColumn(cells.column, len(chosen) + 1, has_missing, kind_bits, bits, splits.gaps(chosen)), bins)]


def _bin_categories(cells: Cells, weights: np.ndarray, negations: bool) -> list[tuple[BinnedColumn, np.ndarray]]:
    n_values = len(cells.values)
    usage = np.bincount(cells.data + 1, weights, n_values + 1)
    usage, has_missing = usage[1:], bool(usage[0] and n_values)
    # In a column of IDs or the like, a rule may name only values that have enough rows to mean something.
    if n_values > MAX_BINS:
        least = max(_MIN_ROWS_TO_NAME, _MIN_SHARE_TO_NAME * usage.sum())
    else:
        least = 2 if n_values > max(2, usage.sum() / 2) else 0
    # Commonest first, so that renaming or translating the values does not reshuffle the search.
    named = np.argsort(-usage.round(6), kind="stable")[: np.count_nonzero(usage >= least)]
    if (n_values < 2 or not len(named)) and not has_missing:
        return []

    can_negate = negations and n_values > 2
    largest = n_values // 2 if can_negate else n_values - 1
    bits = np.full(MAX_BINS + 1, np.inf)
    for size in range(1, min(largest, len(named), MAX_BINS) + 1):
        bits[size] = codes.set_bits(size, largest, n_values)
    kind_bits = codes.kind_bits(1 + can_negate, has_missing)

    binned = []
    for group in np.array_split(named, 1 if n_values <= MAX_BINS else len(named) // (MAX_BINS - 1) + 1):
        n_bins = len(group) + (len(group) < n_values)
        bin_of = np.full(n_values + 1, len(group), np.uint8)
        bin_of[group], bin_of[-1] = np.arange(len(group)), n_bins
        values = tuple(cells.values[i] for i in group)
        binned.append(
            (BinnedColumn(cells.column, n_bins, has_missing, kind_bits, bits, np.zeros(0), values), bin_of[cells.data])
        )
    return binned
