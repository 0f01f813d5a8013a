"""Sums weights, and tells their two kinds apart. They give the same figures, but other confidence intervals.

A *count* says that a row was observed so many times. A *sampling weight* says how many people one row stands for.
With each row's influence u on a figure, the figure's variance is Σ w u² for counts, and Σ (w u)² for sampling weights.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from ..model.targets import CONFIDENCE, Z

WeightKind = Literal["counts", "sampling"]
_LEAST_FREEDOM = 5
_SMALLEST_DIVISOR = 1e-250  # A division by less could overflow.


def likely_kind(weights: np.ndarray) -> WeightKind:
    """Only whole numbers can be counts."""
    return "counts" if (np.rint(weights) == weights).all() else "sampling"


def with_mean_of_one(weights: np.ndarray, has_outcome: np.ndarray) -> np.ndarray:
    """The scale of sampling weights says nothing. On this one, they add up to the number of rows that are used."""
    is_used = (weights > 0) & (has_outcome if weights[has_outcome].any() else True)
    return np.asarray(weights / weights[is_used].mean())


def variance_weights(weights: np.ndarray, kind: WeightKind) -> np.ndarray:
    """Gives what each row's squared influence is multiplied by.

    A few heavy rows make the variance itself uncertain. So it is raised, to give the interval of Student's t with
    Satterthwaite's degrees of freedom.
    """
    if kind == "counts" or not weights.any():
        return weights
    relative = (weights / weights.max()) ** 2
    freedom = max(relative.sum() ** 2 / (relative @ relative), _LEAST_FREEDOM)
    return np.asarray((weights * stdtrit(freedom, (1 + CONFIDENCE) / 2) / Z) ** 2)


def design_effect(weights: np.ndarray, kind: WeightKind) -> float:
    """Computes Kish's design effect. The sum of the weights, divided by it, is the effective number of rows."""
    return 1.0 if kind == "counts" or not weights.any() else float(weights @ weights / weights.sum())


def weigher(weights: np.ndarray) -> Callable[[np.ndarray], float]:
    """Gives the weight of the rows in a mask. If all weigh 1, counting them is many times quicker than adding."""
    if (weights == 1).all():
        return lambda rows: float(np.count_nonzero(rows))
    return lambda rows: float(weights[rows].sum())


def quantile_groups(weights: np.ndarray, n_groups: int) -> np.ndarray:
    """Numbers runs of neighbouring entries that have about the same weight, from 0. There may be fewer runs."""
    middles = (weights.cumsum() - weights / 2) / weights.sum()
    quantiles = np.minimum((middles * n_groups + 1e-9).astype(int), n_groups - 1)
    return np.append(0, np.cumsum(np.diff(quantiles) > 0))


def share(part: np.ndarray | float, whole: np.ndarray | float) -> np.ndarray:
    """Divides, and gives NaN where the whole is zero."""
    return np.asarray(part / np.where(np.asarray(whole) > _SMALLEST_DIVISOR, whole, np.nan))
