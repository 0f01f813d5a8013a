"""Prices every test that a rule can make, and converts a rule's masks to conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model import codes
from ...model.conditions import Conditions
from ..binning.binned_columns import BinnedColumn, rooms, roundness_by_column
from ..binning.binned_table import BinnedTable
from .kernels import pricing
from .kernels.pricing import UNTESTED

_MOST_TESTS = 32  # In one rule.
_LEAST_ROOM = 0.1  # A threshold is round if no rounder one lies within this share of its column.
_UNROUND_SHARE = 0.6  # Any other costs this share of a condition's price more.


@dataclass(frozen=True)
class Prices:
    """Holds the prices of conditions: code lengths, or one flat price for each. `pricing` names the indices."""

    layout: np.ndarray  # [column, ·]: its bins and its kind.
    prices: np.ndarray  # [column, ·]: each of its thresholds or sizes of set, then each kind of test.
    count_prices: np.ndarray  # At k, the price of saying which k columns a rule tests.
    are_bits: bool

    @classmethod
    def of(cls, columns: list[BinnedColumn], negations: bool, n_screened_out: int = 0) -> Prices:
        """The model's code lengths. Columns that were screened out still count among those that a rule could name."""
        layout = np.zeros((len(columns), 3), np.int64)
        prices = np.full((len(columns), pricing.PRESENT + 1), np.inf)
        for own_layout, own_prices, column in zip(layout, prices, columns, strict=True):
            own_layout[pricing.N_BINS] = column.n_bins
            if column.is_categorical:
                own_layout[pricing.IS_CATEGORICAL] = 1
                if column.n_bins > len(column.values):
                    own_layout[pricing.NEGATION] = pricing.IF_LAST_BIN if negations else pricing.NOT_LAST_BIN
                elif negations:
                    own_layout[pricing.NEGATION] = pricing.IF_SHORTER
            own_prices[: len(column.bits)] = column.bits
            own_prices[pricing.COMPARISON] = column.kind_bits
            own_prices[pricing.INTERVAL] = column.kind_bits - codes.INTERVAL_SAVING
            if column.has_missing:
                own_prices[pricing.MISSING] = column.kind_bits
                own_prices[pricing.PRESENT] = column.kind_bits if negations else np.inf

        counts = np.arange(min(len(columns), _MOST_TESTS) + 1)
        count_prices = np.full(_MOST_TESTS + 2, np.inf)
        count_prices[counts] = [codes.columns_bits(k, len(columns) + n_screened_out) for k in counts]
        return cls(layout, prices, count_prices, True)

    def flat(self, price: float, table: BinnedTable, weights: np.ndarray) -> Prices:
        """For the same tests, one price for every condition, and more for a threshold that is not round.

        `weights` are for the first rows of `table`, which tell how each column is spread.
        """
        sizes = np.ones(self.prices.shape)  # How many conditions each entry counts as.
        sizes[:, [pricing.COMPARISON, pricing.INTERVAL]] = 0
        sizes[table.is_categorical, : pricing.COMPARISON] = np.arange(pricing.COMPARISON)
        for j, ranks in enumerate(roundness_by_column(table.columns)):
            if len(ranks) > 1:
                usage = np.bincount(table.by_column[j, : len(weights)], weights, len(ranks) + 2)[:-1]
                sizes[j, : len(ranks)] += _UNROUND_SHARE * (rooms(usage, ranks, _LEAST_ROOM) < _LEAST_ROOM)
        prices = np.where(np.isfinite(self.prices), price * sizes, np.inf)
        return Prices(self.layout, prices, np.where(np.isfinite(self.count_prices), 0, np.inf), False)

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.layout, self.prices, self.count_prices

    def of_test(self, column: int, mask: np.uint64) -> tuple[float, int, bool]:
        """A test's price, how many conditions it reads as, and whether it is written as a negation."""
        found: tuple[float, int, bool] = pricing.test_price(self.layout, self.prices, column, mask)
        return found

    def of_list(self, n_rules: int) -> float:
        """The price of saying how many rules there are."""
        return codes.list_bits(n_rules, "search") if self.are_bits else 0.0


def tested_columns(masks: np.ndarray) -> np.ndarray:
    return np.flatnonzero(masks != UNTESTED)


def conditions_of(masks: np.ndarray, columns: Sequence[BinnedColumn], prices: Prices) -> Conditions:
    return tuple(columns[j].condition(int(masks[j]), prices.of_test(j, masks[j])[2]) for j in tested_columns(masks))


def loosened(masks: np.ndarray, columns: Sequence[BinnedColumn]) -> list[np.ndarray]:
    """The rule without each of its conditions in turn. An interval counts as two, and loses one end at a time."""
    found = []
    for j in tested_columns(masks):
        half_open = _half_open(int(masks[j]), columns[j])
        is_interval = half_open is not None and int(masks[j]) not in half_open
        for looser in half_open if half_open and is_interval else (UNTESTED,):
            found.append(masks.copy())
            found[-1][j] = looser
    return found


def hull(first: np.ndarray, second: np.ndarray, columns: Sequence[BinnedColumn]) -> np.ndarray:
    """The narrowest rule that covers all that either of two rules covers."""
    masks = first | second
    for j in tested_columns(masks):
        mask = int(masks[j])
        missing_only = 1 << columns[j].n_bins
        if half_open := _half_open(mask, columns[j]):
            mask = half_open[0] & half_open[1]  # This fills the hole between two ranges.
        # A test that takes every value, or some values and also the missing cells, is dropped.
        masks[j] = mask if mask < missing_only - 1 or mask == missing_only else UNTESTED
    return np.asarray(masks)


def _half_open(mask: int, column: BinnedColumn) -> tuple[int, int] | None:
    """For a numeric range, the mask of all bins from its lowest up, and that of all from its highest down."""
    known = (1 << column.n_bins) - 1
    if column.is_categorical or mask >= known:
        return None
    lowest_bin = mask & -mask
    return known & -lowest_bin, (1 << mask.bit_length()) - 1
