"""Finds the tests of single columns from which a card is chosen, and the pairs of them that are worth trying."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log2
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..binning.binned_columns import BinnedColumn, mask_of, rooms, roundness_by_column
from ..binning.binned_table import BinnedTable
from ..teacher import kernels

_LEAST_SPACING = 0.05  # Two round thresholds lie at least this share of a column apart.
# A threshold costs one condition if no rounder one lies within this share of the column.
_ROOMY = 0.25
_CROWDING_PRICE = 0.35  # Each halving of that room costs this many conditions more.
# These two are bits on the real rows.
_SHARP_BITS = 8.0  # What a threshold that is not round costs more.
_MISSING_BITS = 2.0  # What it costs more to treat a missing value or a special code as other than average.
# These can differ from the average only if there are so many, or if they are this share of a small table.
_FEWEST_MISSING = 10
_COMMON_MISSING_SHARE = 0.1
_LARGEST_SET = 4
LANES = 4  # The kernel sums this many vectors in one pass over the examples.
_N_PAIRS = 10
_MOST_FIRSTS = 12  # Each takes a pass over the examples.


class Test(NamedTuple):
    """A test of one binned column."""

    column: int
    mask: int  # The bins that pass.

    def negated(self, columns: Sequence[BinnedColumn]) -> Test:
        """The other bins. A missing cell or a special code fails both a comparison and its negation."""
        return Test(self.column, columns[self.column].plain_mask & ~self.mask)

    def passing_bins(self, columns: Sequence[BinnedColumn]) -> np.ndarray:
        """For each bin of its column, that of the missing cells last, whether it passes."""
        return np.array([self.mask >> b & 1 for b in range(columns[self.column].n_bins + 1)], bool)

    def passes(self, table: BinnedTable) -> np.ndarray:
        """For each row."""
        return np.asarray(self.passing_bins(table.columns).take(table.by_column[self.column, : len(table)]))


@dataclass(frozen=True)
class Candidates:
    """Holds the tests that a card could use.

    Each is a number for each bin of one column: 1 if the bin passes its test, and otherwise 0.

    For a comparison, the bins of missing cells and of special codes get the mean of the others. So while items are
    being chosen, these count as average cells, whichever way the comparison is later written.
    """

    by_row: np.ndarray  # [example, column]: the bins.
    columns: np.ndarray
    masks: list[int]
    values: np.ndarray  # [candidate, bin]
    prices: np.ndarray  # As multiples of the price of one condition.
    is_step: np.ndarray  # Whether it is `column > threshold`.

    def __len__(self) -> int:
        return len(self.columns)

    def test(self, candidate: int) -> Test:
        return Test(int(self.columns[candidate]), self.masks[candidate])

    def on_examples(self, candidate: int) -> np.ndarray:
        return np.asarray(self.values[candidate].take(self.by_row[:, self.columns[candidate]]))

    @cached_property
    def _by_cell(self) -> sparse.csr_array:
        """[candidate, column and bin]"""
        candidate, own_bin = np.nonzero(self.values)
        n_bins = self.values.shape[1]
        cell = self.columns[candidate] * n_bins + own_bin
        starts = np.searchsorted(candidate, np.arange(len(self) + 1))
        shape = len(self), self.by_row.shape[1] * n_bins
        return sparse.csr_array((self.values[candidate, own_bin], cell, starts), shape)

    def dot(self, vectors: np.ndarray, squared: bool = False) -> np.ndarray:
        """[vector, candidate]: each candidate, or its square, times each of `vectors` [vector, example]."""
        histograms = histograms_of(self.by_row, vectors, self.values.shape[1])
        matrix = self._by_cell.power(2) if squared else self._by_cell
        return np.asarray(matrix @ histograms.reshape(-1, len(vectors))).T

    def with_indicators(self, indicators: np.ndarray, prices: Sequence[float]) -> Candidates:
        """Adds one candidate for each row of `indicators` [·, example], as a new column in which bin 1 passes.

        An example that counts as average has a fraction, and goes in bin 2.
        """
        if not len(indicators):
            return self
        n_new = len(indicators)
        n_columns = self.by_row.shape[1]
        values = np.zeros((n_new, self.values.shape[1]))
        values[:, 1] = 1
        bins = indicators.astype(np.uint8)
        for new, is_average in enumerate(bins != indicators):
            if is_average.any():
                bins[new, is_average] = 2
                values[new, 2] = indicators[new, is_average].mean()
        return Candidates(
            np.ascontiguousarray(np.hstack([self.by_row, bins.T])),
            np.append(self.columns, n_columns + np.arange(n_new)),
            self.masks + [0b10] * n_new,
            np.vstack([self.values, values]),
            np.append(self.prices, prices),
            np.append(self.is_step, np.zeros(n_new, bool)),
        )


def histograms_of(by_row: np.ndarray, vectors: np.ndarray, n_bins: int) -> np.ndarray:
    """[column, bin, vector]: the sum of each of `vectors` [vector, example] over the examples in each bin."""
    parts = []
    for start in range(0, len(vectors), LANES):
        some = vectors[start : start + LANES]
        lanes = np.zeros((len(by_row), LANES))
        # With 64 bins, all columns would compete for the same places in the cache, which is ten times slower.
        sums = np.zeros((by_row.shape[1], n_bins | 1, LANES))
        lanes[:, : len(some)] = some.T
        kernels.sum_by_bin(by_row, lanes, sums)
        parts.append(sums[:, :n_bins, : len(some)])
    return np.concatenate(parts, axis=2)


def find_candidates(
    examples: BinnedTable, weights: np.ndarray, targets: np.ndarray, bit: float, n_rows: float
) -> Candidates:
    """Lists the candidate tests, with their prices. `targets` [example] puts the categories in order.

    There are `n_rows` real rows, and one bit on them is worth `bit` conditions.
    """
    sharp_price = _SHARP_BITS * bit
    missing_price = 1 + _MISSING_BITS * bit
    least_missing_share = min(_FEWEST_MISSING / n_rows, _COMMON_MISSING_SHARE)
    n_bins = int(examples.n_bins.max()) + 1
    histograms = histograms_of(examples.by_row, np.vstack([weights, weights * targets]), n_bins)
    found: list[Any] = []
    ranks = roundness_by_column(examples.columns)
    for j, column in enumerate(examples.columns):
        usage = histograms[j, : column.n_bins, 0]
        sums = histograms[j, : column.n_bins, 1]
        tests = _sets(column, usage, sums) if column.is_categorical else _steps(column, usage, ranks[j], sharp_price)
        plain = column.plain_mask
        for mask, price in tests:
            if column.is_categorical or 0 < mask & plain < plain:
                found.append((j, mask & plain, price, not column.is_categorical))
        common_codes = (b for b in column.code_bins if usage[b] >= least_missing_share * weights.sum())
        found += [(j, 1 << b, missing_price, False) for b in common_codes]
        if (column.column.missing_share or 0) >= least_missing_share and column.has_missing:
            found.append((j, 1 << column.n_bins, missing_price, False))
    columns, masks, prices, is_step = ([entry[field] for entry in found] for field in range(4))
    values = (np.array(masks, np.uint64)[:, None] >> np.arange(n_bins, dtype=np.uint64) & np.uint64(1)).astype(float)

    is_special = np.zeros((len(examples.columns), n_bins), bool)
    for j, column in enumerate(examples.columns):
        is_special[j, column.special_bins] = True
    usage = histograms[columns, :, 0] * ~is_special[columns]
    mean = (values * usage).sum(axis=1) / usage.sum(axis=1).clip(1e-12)
    values += mean[:, None] * is_special[columns]
    return Candidates(examples.by_row, np.array(columns), masks, values, np.array(prices), np.array(is_step))


def _steps(
    column: BinnedColumn, usage: np.ndarray, ranks: np.ndarray, sharp_price: float
) -> Iterator[tuple[int, float]]:
    """The masks and prices of `>` at a column's thresholds. The rounder one is among its neighbours, the cheaper."""
    if column.n_bins <= 2:
        if column.n_bins == 2:
            yield 0b10, 1.0
        return
    is_sharp = (column.bits > column.bits.min()).tolist()
    found = rooms(usage, ranks, _LEAST_SPACING).tolist()
    for i in np.argsort(-ranks, kind="stable").tolist():  # Of equally good ones, the first is chosen.
        room = found[i]
        price = 1 + _CROWDING_PRICE * max(log2(_ROOMY / max(room, _LEAST_SPACING)), 0)
        # The others stay on offer at a high price, so that a sharp edge is found wherever it lies.
        surcharge = 0 if room >= _LEAST_SPACING else sharp_price * (1 if is_sharp[i] else 0.5)
        yield _bins_above(i, column), price + surcharge


def _bins_above(threshold: int, column: BinnedColumn) -> int:
    return (1 << column.n_bins) - (1 << (threshold + 1))


def _sets(column: BinnedColumn, usage: np.ndarray, sums: np.ndarray) -> Iterator[tuple[int, float]]:
    """The masks and prices of each value, and of a few values from either end of their order by effect."""
    n_named = len(column.values)
    # Of two values, the commoner says nothing that the other does not.
    masks = [1 << b for b in range(1 if n_named == column.n_bins <= 2 else 0, n_named)]
    order = np.argsort((sums[:n_named] / usage[:n_named].clip(1e-12)).round(9), kind="stable").tolist()
    # Of a column with very many values, such as stores, those that are named may all have a like effect.
    largest = n_named if n_named < column.n_bins else min(_LARGEST_SET, n_named // 2)
    for size in range(2, largest + 1):
        masks += [mask_of(end) for end in (order[:size], order[-size:])]
    return ((mask, float(mask.bit_count())) for mask in masks)


def promising_pairs(
    candidates: Candidates, firsts: list[int], allowed: np.ndarray, residuals: np.ndarray, weights: np.ndarray
) -> list[tuple[int, int]]:
    """Finds the pairs of tests that best explain the residuals.

    Each has one of `firsts`, and any candidate of another column that is `allowed`. No two have the same columns.

    A pair parts the examples into four cells. It is promising if their mean residuals are not the sum of what
    each of the two adds alone. `residuals` [score, example] have already been multiplied by the `weights`.
    """
    firsts = firsts[: max(_MOST_FIRSTS // len(weights), min(len(firsts), 4))]
    if not firsts:
        return []
    vectors = np.vstack([residuals, weights])
    in_all = vectors.sum(axis=1, keepdims=True)
    in_second = candidates.dot(vectors)
    in_both = candidates.dot(np.vstack([vectors * candidates.on_examples(first) for first in firsts]))
    in_both = in_both.reshape(len(firsts), len(vectors), -1)  # [first, vector, second]
    in_first = in_second.T[firsts][:, :, None]
    cells = np.array([in_both, in_first - in_both, in_second - in_both, in_all - in_first - in_second + in_both])
    sums, sizes = np.split(cells, 2, axis=2)
    sizes = sizes.clip(1e-9 * in_all[len(residuals) :])
    contrast = np.einsum("c,cfks->fks", [1, -1, -1, 1], sums / sizes)
    gains = (contrast**2 / (1 / sizes).sum(axis=0)).sum(axis=1) / 2 - candidates.prices
    gains[~allowed | (candidates.columns[firsts][:, None] == candidates.columns)] = 0

    by_columns: dict[frozenset[int], tuple[int, int]] = {}
    rows, seconds = np.nonzero(gains > 1e-6)
    for place in np.argsort(-gains[rows, seconds].round(6), kind="stable"):
        pair = firsts[rows[place]], int(seconds[place])
        by_columns.setdefault(frozenset(candidates.columns[list(pair)].tolist()), pair)
        if len(by_columns) == _N_PAIRS:
            break
    return list(by_columns.values())
