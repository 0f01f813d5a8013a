"""What the search predicts, in the form that its kernels read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kernels import scoring


@dataclass(frozen=True)
class SearchTarget:
    """Each row adds its three `amounts` to one block of a part's statistics.

    A block holds the weights of three classes or, when `n_classes` is 0, the weight, the sum and the sum of squares.
    """

    n_classes: int
    blocks: np.ndarray
    amounts: np.ndarray
    resolution: float = 1.0

    @classmethod
    def of(cls, y: np.ndarray, weights: np.ndarray, n_classes: int, resolution: float = 1.0) -> SearchTarget:
        """From class indices, or from values scaled to the prior."""
        amounts = np.zeros((len(y), 3))
        if n_classes:
            blocks, places = np.divmod(y.astype(np.uint16), np.uint16(3))
            amounts[np.arange(len(y)), places] = weights
            return cls(n_classes, blocks, amounts)
        for power in range(3):
            amounts[:, power] = weights * y**power
        return cls(0, np.zeros(len(y), np.uint16), amounts, resolution)

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kernels' `code`, `blocks` and `amounts`."""
        return np.array([self.n_classes, self.resolution], float), self.blocks, self.amounts

    @property
    def n_statistics(self) -> int:
        return 4 * max(-(-self.n_classes // 3), 1)

    @cached_property
    def total(self) -> float:
        return float(self.usage(self.amounts).sum())

    def usage(self, statistics: np.ndarray) -> np.ndarray:
        return np.asarray(statistics.sum(axis=1) if self.n_classes else statistics[:, 0])

    def predictions(self, statistics: np.ndarray) -> np.ndarray:
        """[part, ·]: each part's class shares, or its mean."""
        classes = np.arange(self.n_classes)
        sums = statistics[:, classes + classes // 3] if self.n_classes else statistics[:, 1:2]
        return np.asarray(sums / self.usage(statistics).clip(1e-9)[:, None])

    def sharp_splits(self, ranks: np.ndarray, n_splits: int, price: float, most: int) -> np.ndarray:
        """Those of a column's splits that save more than `price` on their own. `ranks` places rows among them."""
        edges = np.zeros(most + 2, np.int64)
        found = scoring.sharp_splits(*self.arrays, ranks, np.zeros((n_splits + 3, self.n_statistics)), price, edges)
        return edges[2 : 2 + found] - 1


@dataclass(frozen=True)
class Labels:
    """Real rows' class indices or, when `n_classes` is 0, their scaled values."""

    y: np.ndarray
    weights: np.ndarray
    n_classes: int
    resolution: float = 1.0

    @cached_property
    def target(self) -> SearchTarget:
        return SearchTarget.of(self.y, self.weights, self.n_classes, self.resolution)

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def truth(self) -> np.ndarray:
        """[class, row] of 0 and 1, or the values as one row: the shape of every guess."""
        return np.equal.outer(range(self.n_classes), self.y).astype(float) if self.n_classes else self.y[None]

    @cached_property
    def overall(self) -> np.ndarray:
        """[class, 1]: the guess that knows nothing of a row."""
        return np.asarray((self.truth * self.weights).sum(axis=1, keepdims=True) / self.total)
