"""What the search charges for a list's conditions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model import codes
from .binned.columns import BinnedColumn
from .kernels import pricing

_MOST_TESTS = 32
_TRACE = 0.01


@dataclass(frozen=True)
class Prices:
    """With `share` 1 and no `surcharge`, prices are the model's code lengths."""

    arrays: tuple[np.ndarray, np.ndarray, np.ndarray]  # The kernels' `shapes`, `prices` and `count_prices`.
    share: float

    @classmethod
    def of(
        cls, columns: list[BinnedColumn], negations: bool, share: float = 1.0, surcharge: float = 0.0, n_unseen: int = 0
    ) -> Prices:
        """Charges `share` of each code length, and `surcharge` bits more for each condition.

        `n_unseen` more columns were screened out, and still count among those that a rule could have named.
        """

        shapes = np.zeros((len(columns), 4), np.int64)
        prices = np.full((len(columns), pricing.PRESENT + 1), np.inf)
        sizes = np.arange(64)
        for shape, row, column in zip(shapes, prices, columns, strict=True):
            shape[pricing.N_BINS] = column.n_bins
            if column.column.kind == "categorical":
                shape[pricing.IS_CATEGORICAL] = 1
                if column.n_bins > len(column.values):
                    shape[pricing.NEGATION] = pricing.IF_LAST_BIN if negations else pricing.NOT_LAST_BIN
                elif negations:
                    shape[pricing.NEGATION] = pricing.IF_SHORTER
                row[:64] = share * column.bits + surcharge * sizes
            else:
                row[: len(column.bits)] = share * column.bits + surcharge
            row[pricing.COMPARISON] = kind = share * column.kind_bits
            row[pricing.INTERVAL] = kind - share  # The order of its two thresholds need not be said.
            if column.has_missing:
                row[pricing.MISSING] = kind + surcharge
                row[pricing.PRESENT] = kind + surcharge if negations else np.inf
        cells = shapes[:, pricing.N_BINS] + 1
        shapes[:, pricing.FIRST_CELL] = cells.cumsum() - cells

        counts = np.arange(min(len(columns), _MOST_TESTS) + 1)
        count_prices = np.full(_MOST_TESTS + 2, np.inf)
        count_prices[counts] = [share * codes.columns_bits(k, len(columns) + n_unseen) for k in counts]
        return cls((shapes, prices, count_prices), share)

    @classmethod
    def flat(cls, columns: list[BinnedColumn], negations: bool, price: float) -> Prices:
        """The same for every condition, but for a trace of its code length, so that round thresholds win ties."""
        return cls.of(columns, negations, _TRACE * price, price)

    @property
    def shapes(self) -> np.ndarray:
        return self.arrays[0]

    def is_negation(self, column: int, mask: np.uint64) -> bool:
        return bool(pricing.test_price(*self.arrays[:2], column, mask)[2])

    def of_list(self, n_rules: int) -> float:
        return self.share * codes.list_bits(n_rules, "search")
