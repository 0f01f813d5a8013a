"""A rule: conditions, and what the training rows that it takes have to say."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..pickling import public_home
from .conditions import Condition


@public_home
class Moments(NamedTuple):
    """Some values: their total weight, their mean, and their summed squared distance from it."""

    usage: float = 0.0
    mean: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray) -> Moments:
        if not len(values):
            return cls()
        usage = weights.sum()
        mean = values[0] + ((values - values[0]) * weights).sum() / usage
        return cls(float(usage), float(mean), float(((values - mean) ** 2 * weights).sum()))

    @classmethod
    def pooled(cls, parts: Iterable[Moments]) -> Moments:
        filled = np.array([part for part in parts if part.usage]).reshape(-1, 3)
        between = cls.of(filled[:, 1], filled[:, 0])
        return between._replace(squares=between.squares + float(filled[:, 2].sum()))

    @property
    def deviation(self) -> float:
        return sqrt(self.squares / self.usage) if self.usage else 0.0


@dataclass(frozen=True)
class _Conditional:
    conditions: tuple[Condition, ...]
    model_bits: float  # What the conditions cost.

    @property
    def size(self) -> int:
        """How many conditions it reads as."""
        return sum(condition.size for condition in self.conditions)


@public_home
@dataclass(frozen=True)
class Rule(_Conditional):
    """`counts` and `probabilities` follow the list's `classes`."""

    counts: tuple[float, ...]
    probabilities: tuple[float, ...]

    @property
    def usage(self) -> float:
        return sum(self.counts)

    @property
    def best(self) -> int:
        """The index of the most probable class; of equals, the first. A list with a cut-off may predict another."""
        return self.probabilities.index(max(self.probabilities))


@public_home
@dataclass(frozen=True)
class NumericRule(_Conditional):
    """`interval` is a 90% prediction interval. `wild` holds outliers, which do not move the prediction."""

    mean: float
    spread: float
    interval: tuple[float, float]
    typical: Moments
    wild: Moments

    @property
    def usage(self) -> float:
        return self.typical.usage + self.wild.usage

    @property
    def counts(self) -> tuple[float, ...]:
        return (self.usage,)

    @property
    def moments(self) -> Moments:
        return Moments.pooled([self.typical, self.wild])
