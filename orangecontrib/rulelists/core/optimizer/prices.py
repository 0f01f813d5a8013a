"""From binned columns to the price of every test that a rule could make, in tables that the kernels can read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..binning.columns import BinnedColumn
from ..model import codes
from .kernels import pricing

_MOST_TESTS = 32  # In one rule.
_TIE_BREAKING_SHARE = 0.01


@dataclass(frozen=True)
class Prices:
    """A price is `code_share` of a code length, plus a surcharge for each condition. `pricing` names the indices."""

    layout: np.ndarray  # [column, ·]: its bins and its kind.
    prices: np.ndarray  # [column, ·]: each of its thresholds or sizes of set, then each kind of test.
    count_prices: np.ndarray  # At k, the price of saying which k columns a rule tests.
    code_share: float

    @classmethod
    def of(
        cls,
        columns: list[BinnedColumn],
        negations: bool,
        code_share: float = 1.0,
        surcharge: float = 0.0,
        n_screened_out: int = 0,
    ) -> Prices:
        """By default, prices are the model's code lengths.

        Columns that were screened out still count among those that a rule could have named.
        """
        layout = np.zeros((len(columns), 4), np.int64)
        prices = np.full((len(columns), pricing.PRESENT + 1), np.inf)
        for own_layout, own_prices, column in zip(layout, prices, columns, strict=True):
            own_layout[pricing.N_BINS] = column.n_bins
            if column.is_categorical:
                own_layout[pricing.IS_CATEGORICAL] = 1
                if column.n_bins > len(column.values):
                    own_layout[pricing.NEGATION] = pricing.IF_LAST_BIN if negations else pricing.NOT_LAST_BIN
                elif negations:
                    own_layout[pricing.NEGATION] = pricing.IF_SHORTER
                own_prices[:64] = code_share * column.bits + surcharge * np.arange(64)  # Each value is a condition.
            else:
                own_prices[: len(column.bits)] = code_share * column.bits + surcharge
            own_prices[pricing.COMPARISON] = kind_price = code_share * column.kind_bits
            own_prices[pricing.INTERVAL] = kind_price - code_share * codes.INTERVAL_SAVING
            if column.has_missing:
                own_prices[pricing.MISSING] = kind_price + surcharge
                own_prices[pricing.PRESENT] = kind_price + surcharge if negations else np.inf
        n_cells = layout[:, pricing.N_BINS] + 1
        layout[:, pricing.FIRST_CELL] = n_cells.cumsum() - n_cells

        counts = np.arange(min(len(columns), _MOST_TESTS) + 1)
        count_prices = np.full(_MOST_TESTS + 2, np.inf)
        count_prices[counts] = [code_share * codes.columns_bits(k, len(columns) + n_screened_out) for k in counts]
        return cls(layout, prices, count_prices, code_share)

    @classmethod
    def flat(cls, columns: list[BinnedColumn], negations: bool, price: float) -> Prices:
        """The same for every condition, but for a little of its code length, so that round thresholds win ties."""
        return cls.of(columns, negations, _TIE_BREAKING_SHARE * price, price)

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.layout, self.prices, self.count_prices

    def of_test(self, column: int, mask: np.uint64) -> tuple[float, int, bool]:
        """A test's price, how many conditions it reads as, and whether it is written as a negation."""
        found: tuple[float, int, bool] = pricing.test_price(self.layout, self.prices, column, mask)
        return found

    def of_list(self, n_rules: int) -> float:
        """The price of saying how many rules there are."""
        return self.code_share * codes.list_bits(n_rules, "search")
