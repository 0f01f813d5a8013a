"""Fits the figures of a scorecard that are found in the same way when it is learned and when it is recalibrated."""

from collections.abc import Callable
from dataclasses import replace
from math import isnan
from typing import TypeVar

import numpy as np

from ..model.conditions import Conditions
from ..model.scorecard import BaseScorecard, Item
from ..model.targets import INTERVAL_COVERAGE
from .metrics import Scores
from .weights import weigher

Card = TypeVar("Card", bound=BaseScorecard)

_MOST_STEPS = 8
_LEAST_SPREAD = 0.25  # Nowhere is the interval narrower than this share of its average width.


def with_rounded_starts(card: Card) -> Card:
    return replace(card, starts=tuple((np.round(card.starts, card.start_decimals) + 0.0).tolist()))


def with_usage(card: Card, meeting: Callable[[Conditions], np.ndarray], weights: np.ndarray) -> Card:
    """Counts the rows that meet each item."""
    weight_of = weigher(weights)

    def counted(items: tuple[Item, ...]) -> tuple[Item, ...]:
        return tuple(replace(item, usage=rounded(weight_of(meeting(item.conditions)))) for item in items)

    return replace(card, items=counted(card.items), missing_items=counted(card.missing_items))


def named_scores(found: Scores) -> tuple[tuple[str, float], ...]:
    return tuple(sorted((score.value, rounded(value)) for score, value in found.items() if not isnan(value)))


def rounded(number: float) -> float:
    """Drops the last digits, which depend on the order in which rows were summed."""
    return float(f"{number:.10g}")


def start_within_range(
    card: BaseScorecard, start: float, totals: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> float:
    """Keeping sums within the card's range changes the mean prediction. This moves `start` until that is `y`'s mean."""
    low, high = card.prediction_range
    if low <= start + totals.min() and start + totals.max() <= high:
        return start
    for _ in range(_MOST_STEPS):  # These are Newton's steps, along a line with a few bends.
        sums = start + totals
        start -= weights @ (sums.clip(low, high) - y) / (weights @ ((low < sums) & (sums < high)) or np.inf)
    return float(start)


def margins(card: BaseScorecard, totals: np.ndarray, residuals: np.ndarray, weights: np.ndarray) -> tuple[float, ...]:
    """Fits the prediction interval.

    The size of the residuals is fitted as a line in the total. Their quantiles, in those units, give the ends.
    """
    mean_size = np.average(np.abs(residuals), weights=weights)
    centre = np.average(totals, weights=weights)
    if not mean_size:
        return 0.0, 0.0, 0.0, 0.0
    growth = 0.0
    if variance := np.average((totals - centre) ** 2, weights=weights):
        growth = np.average((totals - centre) * np.abs(residuals), weights=weights) / variance
        # The line must stay well above zero for any total that a row could have.
        points = np.array([item.points for item in card.items])
        furthest = points.clip(None, 0).sum() if growth > 0 else points.clip(0).sum()
        most = (1 - _LEAST_SPREAD) * mean_size / abs(furthest - centre)
        growth = float(np.clip(growth, -most, most))
    size_at_zero = mean_size - growth * centre
    scaled = residuals / (size_at_zero + growth * totals)
    tail = (1 - INTERVAL_COVERAGE) / 2
    ends = np.quantile(scaled, [tail, 1 - tail], method="inverted_cdf", weights=weights)
    # The points, and the column and the value of each condition, were fitted to these rows, so the residuals are too
    # small.
    fitted = 1 + 2 * card.n_conditions
    n_rows = weights.sum()
    low, high = ends.clip([-np.inf, 0], [0, np.inf]) * np.sqrt(1 + fitted / n_rows)
    return tuple(rounded(end * part) for end in (low, high) for part in (size_at_zero, growth))
