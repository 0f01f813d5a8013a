"""From a scorecard's items and curve, and the training rows, to the finished card with its record of those rows."""

from __future__ import annotations

from dataclasses import replace
from math import floor, isnan, log10

import numpy as np

from ..model.scorecard import TrainingRecord
from ..model.targets import INTERVAL_COVERAGE
from ..scorecard import Scorecard
from ..showing import scores
from ..showing.tally import Tally, weigher
from .written import RuleCounter

_LEAST_SPREAD = 0.25  # Nowhere is the interval narrower than this share of its average width.


def with_record(card: Scorecard, counter: RuleCounter) -> Scorecard:
    """Counts the training rows. For a numeric target, they also give the starting amount and the intervals."""
    training = counter.training
    met = [counter.meeting(item.conditions) for item in card.items]
    weight_of = weigher(training.weights)
    usages = [_steady(weight_of(rows)) for rows in met]
    items = tuple(replace(item, usage=usage) for item, usage in zip(card.items, usages, strict=True))
    card, totals = replace(card, items=items), card.totals_of_items(met, len(training.y))
    variances = _variances(card, met, training.weights)
    if training.is_numeric:
        return _with_numeric_record(card, totals, variances, counter)

    by_total: tuple[tuple[float, float, float], ...] = ()
    if card.points_class is not None:
        in_class = training.occurring[training.y] == card.classes.index(card.points_class)
        rows, hits = (np.bincount(totals, training.weights * chosen).tolist() for chosen in (1, in_class))
        by_total = tuple((float(total), rows[total], hits[total]) for total in np.flatnonzero(rows))
    card = replace(card, training=card.training._replace(variances=variances, by_total=by_total))
    of_row, _, probabilities, _ = card.outcomes_of_totals(totals)
    assert probabilities is not None
    counts = training.as_declared(training.class_counts(of_row, len(probabilities)))
    found = scores.of_probabilities(card, probabilities, Tally(counts.sum(axis=1), counts.sum(axis=1), counts))
    return replace(card, training=card.training._replace(scores=_named(found)))


def _named(found: scores.Scores) -> tuple[tuple[str, float], ...]:
    return tuple(sorted((score.value, _steady(value)) for score, value in found.items() if not isnan(value)))


def _steady(number: float) -> float:
    """Without the last digits, which depend on the order in which rows were summed."""
    return float(f"{number:.10g}")


def _variances(card: Scorecard, met: list[np.ndarray], weights: np.ndarray) -> tuple[float, ...]:
    """For each column, the variance of the points that it adds. The columns of an item share its points equally."""
    found, weight_of, whole = [], weigher(weights), weights.sum()
    for column in card.columns:
        own = [i for i, item in enumerate(card.items) if any(c.column == column for c in item.conditions)]
        points = np.array([np.ravel(card.items[i].points) / len(card.items[i].conditions) for i in own])
        together = np.array([[weight_of(met[i] & met[j]) for j in own] for i in own]) / whole
        covariance = together - np.outer(together.diagonal(), together.diagonal())
        found.append(_steady(max(np.einsum("ak,ab,bk", points, covariance, points), 0)))
    return tuple(found)


def _with_numeric_record(
    card: Scorecard, totals: np.ndarray, variances: tuple[float, ...], counter: RuleCounter
) -> Scorecard:
    training = counter.training
    y, weights, usual = training.y, training.weights, ~training.is_wild
    rest = y - totals
    start = float(rest[usual][0] + np.average(rest[usual] - rest[usual][0], weights=weights[usual]))
    noise = float(np.average((rest[usual] - start) ** 2, weights=weights[usual]))
    target = training.numeric_target(_steady(noise))
    if spread := np.sqrt(max(noise, 1e-12 * target.deviation**2)):
        start = round(start, 2 - floor(log10(spread)))  # That is three digits of the spread.
    error = np.average((rest - start) ** 2, weights=weights)
    found = {scores.Score.ERROR: np.sqrt(error), scores.Score.R2: 1 - error / (target.deviation**2 or np.nan)}
    record = TrainingRecord((float(weights.sum()),), _named(found), variances)
    margins = _margins(card, totals[usual], rest[usual] - start, weights[usual])
    return replace(card, target=target, starts=(start,), training=record, margins=margins)


def _margins(card: Scorecard, totals: np.ndarray, residuals: np.ndarray, weights: np.ndarray) -> tuple[float, ...]:
    """The size of the residuals is fitted as a line in the total. Their quantiles, in those units, give the ends."""
    mean_size, centre = np.average(np.abs(residuals), weights=weights), np.average(totals, weights=weights)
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
    # The points, and the column and the value of each condition, were fitted to these rows, which flatters them.
    fitted, n_rows = 1 + 2 * card.n_conditions, weights.sum()
    low, high = ends.clip([-np.inf, 0], [0, np.inf]) * np.sqrt(1 + fitted / n_rows)
    return tuple(_steady(end * part) for end in (low, high) for part in (size_at_zero, growth))
