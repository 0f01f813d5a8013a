"""Defines a figure with its 95% confidence interval, and estimates means and shares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..model.targets import CONFIDENCE, Z, wilson
from .weights import share


class Estimate(NamedTuple):
    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan

    @classmethod
    def normal(cls, value: float, error: float) -> Estimate:
        return cls(float(value), float(value - Z * error), float(value + Z * error))

    @classmethod
    def of_ratio(cls, value: float, relative_error: float) -> Estimate:
        """Builds the interval on the scale of the logarithm."""
        return cls(*(value * np.exp([0, -Z * relative_error, Z * relative_error])).tolist())

    def excludes(self, value: float, confidence: float = CONFIDENCE) -> bool:
        """Tests whether the value lies outside the interval, once that is widened to this confidence."""
        widening = ndtri((1 + confidence) / 2) / Z
        distance = value - self.value
        return bool(distance < widening * (self.lower - self.value) or distance > widening * (self.upper - self.value))


class Sample(NamedTuple):
    """Holds the weights of some rows, or their sums over groups of rows."""

    weights: np.ndarray
    variances: np.ndarray  # These are the `variance_weights`.

    def take(self, rows: np.ndarray) -> Sample:
        return Sample(self.weights[rows], self.variances[rows])

    def summed(self, groups: np.ndarray, factors: np.ndarray | int = 1) -> Sample:
        return Sample(np.bincount(groups, self.weights * factors), np.bincount(groups, self.variances * factors))

    def pooled(self, groups: np.ndarray) -> Sample:
        """Sums by group. A group often lacks heavy rows by chance, so a low variance moves halfway to the usual one."""
        weights, variances = self.summed(groups)
        usual = np.nan_to_num(share(self.variances.sum(), self.weights.sum()))
        return Sample(weights, np.maximum(variances, (variances + usual * weights) / 2))

    @property
    def size(self) -> float:
        """The effective number of rows."""
        return float(np.nan_to_num(share(self.weights.sum() ** 2, self.variances.sum())).round(9))

    def mean(self, values: np.ndarray) -> tuple[float, float]:
        """Computes a mean and its standard error."""
        total = self.weights.sum()
        mean = self.weights @ values / total
        variance = share(self.variances @ (values - mean) ** 2, total**2 - self.variances.sum())
        return float(mean), float(np.sqrt(variance))

    def rate(self, hits: Sample) -> Estimate:
        """Estimates the share that some of these rows have, with Wilson's interval for the effective number of rows."""
        total = self.weights.sum()
        if not total > 0:
            return Estimate()
        rate = min(hits.weights.sum() / total, 1)
        of_hits = hits.variances.sum()
        variance = (of_hits * (1 - rate) ** 2 + (self.variances.sum() - of_hits) * rate**2) / total**2
        n_rows = rate * (1 - rate) / variance if 1e-12 < rate < 1 - 1e-12 else self.size
        return Estimate(float(rate), *wilson(rate * n_rows, n_rows).tolist())
