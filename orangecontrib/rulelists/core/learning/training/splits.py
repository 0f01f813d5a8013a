"""Finds the thresholds at which a numeric column can be split."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.conditions import roundest
from ...table.columns import Cells, Column

FINE_SPLITS = 1024  # A look for a column's best splits weighs a grid of this many.
GRID_SIZES = (15, 56)


@dataclass(frozen=True)
class Splits:
    """A column's distinct values, sorted, with the running weight of the rows. Split i lies just above value i."""

    column: Column
    values: np.ndarray
    running: np.ndarray

    @classmethod
    def of(cls, cells: Cells, weights: np.ndarray) -> Splits:
        known = ~cells.missing
        # No finite threshold can part minus infinity from the lowest float, so they count as one value.
        data = np.maximum(cells.data[known], np.finfo(np.float64).min)
        if weights.min() == weights.max():
            data.sort()
            last = np.flatnonzero(np.append(data[1:] != data[:-1], True)[: len(data)])
            values = data[last]
            running = (last + 1) * weights[0]
        else:
            values, index = np.unique(data, return_inverse=True)
            running = np.bincount(index, weights[known]).cumsum()
        return cls(cells.column, values, running)

    def __len__(self) -> int:
        return max(len(self.values) - 1, 0)

    def coded_grid(self, n_rows: float) -> np.ndarray:
        """The splits that the model code makes cheap."""
        return self.grid(int(np.clip(np.sqrt(n_rows), *GRID_SIZES)), fives=True)

    def grid(self, size: int, fives: bool = False) -> np.ndarray:
        """At most `size` splits, evenly spread and as round as their stretch of the column allows."""
        if len(self) <= size:
            return np.arange(len(self))
        # Half by rows and half by distinct values, so that one very common value wastes few splits.
        place = self.running[:-1] / self.running[-1] + np.arange(1, len(self.values)) / len(self.values)
        starts = np.unique(np.searchsorted(place, np.arange(size) * (2 / size) - 1e-9))
        starts = starts[starts < len(self)]
        rounded = roundest(self.values[starts], self.values[np.append(starts[1:], len(self))], self.column, fives)
        return np.searchsorted(self.values, rounded, side="right").clip(1) - 1

    def beside_codes(self) -> np.ndarray:
        """The splits that have a special code on either side."""
        is_code = np.isin(self.values, self.column.codes)
        return np.flatnonzero(is_code[:-1] | is_code[1:])

    def gaps(self, splits: np.ndarray) -> np.ndarray:
        """[split, 2]: the values just below and just above each of `splits`."""
        low = self.values[splits]
        return np.stack([np.where(low == np.finfo(np.float64).min, -np.inf, low), self.values[splits + 1]], axis=1)

    def intervals(self, splits: np.ndarray, data: np.ndarray) -> np.ndarray:
        """For each cell, how many of `splits` lie below it. A missing cell gets one more than any other."""
        return np.searchsorted(np.append(self.values[splits], np.inf), data)
