"""From a binned table to the candidates for a scorecard: the tests of single columns, from which it chooses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log2
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..binning.columns import BinnedColumn
from ..binning.rounding import rooms, roundness_by_column
from ..binning.table import BinnedTable
from ..teacher import kernels

_LEAST_SPACING = 0.05  # Two round thresholds lie at least this share of a column apart.
# A threshold costs one condition if no rounder one lies within this share of the column.
_ROOMY = 0.25
_CROWDING_PRICE = 0.35  # Each halving of that room costs this many conditions more.
_LARGEST_SET = 4
LANES = 4  # The kernel sums this many vectors in one pass over the cases.


class Test(NamedTuple):
    """A test of one binned column."""

    column: int
    mask: int  # The bins that pass.

    def negated(self, columns: Sequence[BinnedColumn]) -> Test:
        """The other bins. A missing cell fails both a comparison and its negation."""
        return Test(self.column, ((1 << columns[self.column].n_bins) - 1) & ~self.mask)

    def passing_bins(self, columns: Sequence[BinnedColumn]) -> np.ndarray:
        """For each bin of its column, that of the missing cells last, whether it passes."""
        return np.array([self.mask >> b & 1 for b in range(columns[self.column].n_bins + 1)], bool)

    def passes(self, table: BinnedTable) -> np.ndarray:
        """For each row."""
        return np.asarray(self.passing_bins(table.columns).take(table.by_column[self.column, : len(table)]))


@dataclass(frozen=True)
class Candidates:
    """Each is a number for each bin of one column: 1 if the bin passes its test, and otherwise 0.

    For a comparison, the bin of the missing cells gets the mean of the others. So while items are being chosen, a gap
    counts as an average cell, whichever way the comparison is later written.
    """

    by_row: np.ndarray  # [case, column]: the bins.
    columns: np.ndarray
    masks: list[int]
    values: np.ndarray  # [candidate, bin]
    prices: np.ndarray  # As multiples of the price of one condition.
    is_step: np.ndarray  # Whether it is `column > threshold`.

    def __len__(self) -> int:
        return len(self.columns)

    def test(self, candidate: int) -> Test:
        return Test(int(self.columns[candidate]), self.masks[candidate])

    def on_cases(self, candidate: int) -> np.ndarray:
        return np.asarray(self.values[candidate].take(self.by_row[:, self.columns[candidate]]))

    @cached_property
    def _by_cell(self) -> sparse.csr_array:
        """[candidate, column and bin]"""
        candidate, own_bin = np.nonzero(self.values)
        n_bins = self.values.shape[1]
        cell, starts = self.columns[candidate] * n_bins + own_bin, np.searchsorted(candidate, np.arange(len(self) + 1))
        shape = len(self), self.by_row.shape[1] * n_bins
        return sparse.csr_array((self.values[candidate, own_bin], cell, starts), shape)

    def dot(self, vectors: np.ndarray, squared: bool = False) -> np.ndarray:
        """[vector, candidate]: each candidate, or its square, times each of `vectors` [vector, case]."""
        histograms = histograms_of(self.by_row, vectors, self.values.shape[1])
        matrix = self._by_cell.power(2) if squared else self._by_cell
        return np.asarray(matrix @ histograms.reshape(-1, len(vectors))).T

    def with_indicators(self, indicators: np.ndarray, prices: Sequence[float]) -> Candidates:
        """Adds one candidate for each row of `indicators` [·, case], as a new column in which bin 1 passes."""
        if not len(indicators):
            return self
        n_new, n_columns = len(indicators), self.by_row.shape[1]
        values = np.zeros((n_new, self.values.shape[1]))
        values[:, 1] = 1
        return Candidates(
            np.ascontiguousarray(np.hstack([self.by_row, indicators.T.astype(np.uint8)])),
            np.append(self.columns, n_columns + np.arange(n_new)),
            self.masks + [0b10] * n_new,
            np.vstack([self.values, values]),
            np.append(self.prices, prices),
            np.append(self.is_step, np.zeros(n_new, bool)),
        )


def histograms_of(by_row: np.ndarray, vectors: np.ndarray, n_bins: int) -> np.ndarray:
    """[column, bin, vector]: the sum of each of `vectors` [vector, case] over the cases in each bin."""
    parts = []
    for start in range(0, len(vectors), LANES):
        some = vectors[start : start + LANES]
        lanes, sums = np.zeros((len(by_row), LANES)), np.zeros((by_row.shape[1], n_bins, LANES))
        lanes[:, : len(some)] = some.T
        kernels.sum_by_bin(by_row, lanes, sums)
        parts.append(sums[:, :, : len(some)])
    return np.concatenate(parts, axis=2)


def find_candidates(cases: BinnedTable, weights: np.ndarray, targets: np.ndarray, sharp_price: float) -> Candidates:
    """`targets` has a number for each case, which orders the categories.

    A threshold off the grid costs `sharp_price` conditions more.
    """
    n_bins = int(cases.n_bins.max()) + 1
    histograms = histograms_of(cases.by_row, np.vstack([weights, weights * targets]), n_bins)
    found: list[Any] = []
    ranks = roundness_by_column(cases.columns)
    for j, column in enumerate(cases.columns):
        usage, sums = histograms[j, : column.n_bins, 0], histograms[j, : column.n_bins, 1]
        tests = _sets(column, usage, sums) if column.is_categorical else _steps(column, usage, ranks[j], sharp_price)
        found += [(j, mask, price, not column.is_categorical) for mask, price in tests]
        found += [(j, 1 << column.n_bins, 1.0, False)] if column.has_missing else []
    columns, masks, prices, is_step = ([entry[field] for entry in found] for field in range(4))
    values = (np.array(masks, np.uint64)[:, None] >> np.arange(n_bins, dtype=np.uint64) & np.uint64(1)).astype(float)

    missing_bin = np.arange(len(found)), cases.n_bins[columns]
    usage = histograms[columns, :, 0]
    usage[missing_bin] = 0
    has_missing = np.array([column.has_missing for column in cases.columns])[columns]
    mean = (values * usage).sum(axis=1) / usage.sum(axis=1).clip(1e-12)
    values[missing_bin] += mean * has_missing
    return Candidates(cases.by_row, np.array(columns), masks, values, np.array(prices), np.array(is_step))


def _steps(
    column: BinnedColumn, usage: np.ndarray, ranks: np.ndarray, sharp_price: float
) -> Iterator[tuple[int, float]]:
    """The masks and prices of `>` at a column's thresholds. The rounder one is among its neighbours, the cheaper."""
    if column.n_bins <= 2:
        if column.n_bins == 2:
            yield 0b10, 1.0
        return
    is_sharp, found = (column.bits > column.bits.min()).tolist(), rooms(usage, ranks, _LEAST_SPACING).tolist()
    for i in np.argsort(-ranks, kind="stable").tolist():  # Of equally good ones, the first is chosen.
        room = found[i]
        price = 1 + _CROWDING_PRICE * max(log2(_ROOMY / max(room, _LEAST_SPACING)), 0)
        # The others stay on offer at a high price, so that a sharp edge is found wherever it lies.
        surcharge = 0 if room >= _LEAST_SPACING else sharp_price * (1 if is_sharp[i] else 0.5)
        bins_above = (1 << column.n_bins) - (1 << (i + 1))
        yield bins_above, price + surcharge


def _sets(column: BinnedColumn, usage: np.ndarray, sums: np.ndarray) -> Iterator[tuple[int, float]]:
    """The masks and prices of each value, and of a few values from either end of their order by effect."""
    n_named = len(column.values)
    # Of two values, the commoner says nothing that the other does not.
    masks = [1 << b for b in range(1 if n_named == column.n_bins <= 2 else 0, n_named)]
    order = np.argsort((sums[:n_named] / usage[:n_named].clip(1e-12)).round(9), kind="stable").tolist()
    for size in range(2, min(_LARGEST_SET, n_named // 2) + 1):
        masks += [sum(1 << b for b in end) for end in (order[:size], order[-size:])]
    return ((mask, float(mask.bit_count())) for mask in masks)
