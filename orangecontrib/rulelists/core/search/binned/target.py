"""What the search predicts: each row's label or value, its weight, and the data code that scores them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model import codes
from .. import kernels


@dataclass(frozen=True)
class SearchTarget:
    """`y` holds class indices as floats or, when `n_classes` is 0, values scaled to the prior."""

    y: np.ndarray
    weights: np.ndarray
    n_classes: int
    resolution: float = 1.0
    prior_rows: tuple[float, float] = codes.PRIOR_ROWS

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kernels' `code`, `y` and `weights`."""
        return np.array([self.n_classes, self.resolution, *self.prior_rows], float), self.y, self.weights

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @property
    def n_statistics(self) -> int:
        return self.n_classes or 3

    def predictions(self, statistics: np.ndarray) -> np.ndarray:
        """[part, ·]: each part's class shares, or its mean."""
        if self.n_classes:
            return np.asarray(statistics / statistics.sum(axis=1, keepdims=True).clip(1e-9))
        return np.asarray(statistics[:, 1:2] / (statistics[:, :1] + 1e-9))

    def means(self, values: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """For each row, the mean of `values` over the rows with the same owner."""
        return np.asarray(np.bincount(owner, self.weights * values)[owner] / np.bincount(owner, self.weights)[owner])

    def sharp_splits(self, ranks: np.ndarray, n_splits: int, price: float, most: int) -> np.ndarray:
        """Those of a column's splits that save more than `price` on their own. `ranks` places rows among them."""
        edges = np.zeros(most + 2, np.int64)
        found = kernels.sharp_splits(*self.arrays, ranks, np.zeros((n_splits + 3, self.n_statistics)), price, edges)
        return edges[2 : 2 + found] - 1
