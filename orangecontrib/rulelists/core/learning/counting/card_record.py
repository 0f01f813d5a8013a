"""Records what a scorecard keeps of its training rows, and fits its intercepts."""

from dataclasses import replace
from math import floor, log10
from typing import Any

import numpy as np

from ...evaluation.card_figures import (
    margins,
    named_scores,
    rounded,
    start_within_range,
    with_rounded_starts,
    with_usage,
)
from ...evaluation.cox import cox_slope
from ...evaluation.drift import with_output_counts
from ...evaluation.survival_fitting import card_with_hazards
from ...evaluation.tally import Tally
from ...evaluation.weights import weigher
from ...model.scorecard import TrainingRecord, distinct_totals
from ...model.targets import Metric
from ...scorecard import Scorecard
from ..training.training_table import TrainingTable
from .list_building import shifts_to_rates
from .written_rules import RuleCounter

_CHANCE_PER_ITEM = 1.5  # About this much of the χ² of a card for a time to an event comes from fitting one item.
_MOST_GRADES = 11  # As in a rating from 0 to 10.


def with_record(card: Scorecard, counter: RuleCounter, *, fits_intercepts: bool = True) -> Scorecard:
    """Counts the training rows, and fits the starts so that the mean prediction for them is their mean.

    For a numeric target, they also give the intervals.
    """
    training = counter.training
    card = with_usage(card, counter.meeting, training.weights)
    met = [counter.meeting(item.conditions) for item in card.all_items]
    card = replace(card, training=card.training._replace(variances=_variances(card, met, training.weights)))
    result_of_row, totals = distinct_totals(card.totals_of_items(met, len(training.y)))
    tally = Tally.of(card, len(totals), result_of_row, training.outcomes, training.weights)
    if training.is_numeric:
        card = _with_numeric_record(card, totals[result_of_row], training)
    elif training.survival:
        card = _with_survival_record(card, totals, tally)
    else:
        card = with_rounded_starts(_with_fitted_starts(card, totals, tally.sums) if fits_intercepts else card)
        scores = named_scores(tally.scores(card, card.link.predictions(totals)))
        card = replace(card, training=card.training._replace(scores=scores))
    return with_output_counts(card, totals, tally, np.bincount(result_of_row, training.unweighted))


def _with_fitted_starts(card: Scorecard, totals: np.ndarray, counts: np.ndarray) -> Scorecard:
    """Fits the intercepts. `counts` [total, class] holds the training rows that have each of `totals`."""
    rates = counts.sum(axis=0) / counts.sum()
    shifts = shifts_to_rates(card.link.predictions(totals), counts.sum(axis=1), rates)
    occurs = rates > 0
    shifts[occurs] -= np.median(shifts[occurs])  # Adding the same to every class changes nothing.
    return replace(card, starts=tuple((card.starts + shifts / card.slope).tolist()))


def _with_survival_record(card: Scorecard, totals: np.ndarray, tally: Any) -> Scorecard:
    """Fits Cox regression on the totals. The points were fitted to these rows too, so its slope is shrunk."""
    fitted = cox_slope(tally.life_table, totals)
    slope = card.slope
    if np.isfinite(fitted.value):
        chi_squared = fitted.value**2 / fitted.variance
        n_fitted = _CHANCE_PER_ITEM * card.n_items * (card.history.points != "published")
        slope = fitted.value * chi_squared / (chi_squared + n_fitted or 1)
    card = card_with_hazards(card, totals, tally.life_table, slope, fitted.variance)
    scores = named_scores(tally.scores(card, card.link.predictions(totals)))
    return replace(card, training=card.training._replace(counts=tuple(tally.counts.tolist()), scores=scores))


def _variances(card: Scorecard, met: list[np.ndarray], weights: np.ndarray) -> tuple[float, ...]:
    """For each column, the variance of the points that it adds. The columns of an item share its points equally."""
    found = []
    weight_of = weigher(weights)
    whole = weights.sum()
    for column in card.columns:
        own = [i for i, item in enumerate(card.all_items) if any(c.column == column for c in item.conditions)]
        points = np.array([np.ravel(card.all_items[i].points) / len(card.all_items[i].conditions) for i in own])
        together = np.array([[weight_of(met[i] & met[j]) for j in own] for i in own]) / whole
        covariance = together - np.outer(together.diagonal(), together.diagonal())
        found.append(rounded(max(np.einsum("ak,ab,bk", points, covariance, points), 0)))
    return tuple(found)


def _with_numeric_record(card: Scorecard, totals: np.ndarray, training: TrainingTable) -> Scorecard:
    y = training.y
    weights = training.weights
    usual = ~training.is_wild
    rest = y - totals
    start = float(rest[usual][0] + np.average(rest[usual] - rest[usual][0], weights=weights[usual]))
    noise = float(np.average((rest[usual] - start) ** 2, weights=weights[usual]))
    target = training.numeric_target(rounded(noise))
    has_grades = card.is_bounded and 0 < np.count_nonzero(np.diff(y)) < _MOST_GRADES
    card = replace(card, grade_range=(target.lowest, target.highest) if has_grades else ())
    start = start_within_range(card, start, totals[usual], y[usual], weights[usual])
    if spread := np.sqrt(max(noise, 1e-12 * target.deviation**2)):
        start = round(start, 2 - floor(log10(spread)))  # That is three digits of the spread.
    predicted = (start + totals).clip(*card.prediction_range)
    error = np.average((y - predicted) ** 2, weights=weights)
    found = {Metric.ERROR: np.sqrt(error), Metric.R2: 1 - error / (target.deviation**2 or np.nan)}
    record = TrainingRecord((float(weights.sum()),), named_scores(found), card.training.variances)
    ends = margins(card, totals[usual], rest[usual] - start, weights[usual])
    return replace(card, target=target, starts=(start,), training=record, margins=ends)
