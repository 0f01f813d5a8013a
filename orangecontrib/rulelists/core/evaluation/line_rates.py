"""Compares what was observed on each line of a card with what the card predicts for the same rows.

A line's rate alone can run against its points, as its rows differ in other columns. The prediction allows for that.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..model.card_lines import line_groups
from ..model.class_target import shifted
from ..model.conditions import Conditions
from ..model.targets import CONFIDENCE, Metric, Z
from ..runtime.parameters import for_kind
from .estimates import Estimate, Sample
from .scored_rows import CardRows
from .weights import likely_kind, share, variance_weights

# Smaller differences do not matter in practice, however many rows prove them.
_RATE_MARGIN = 0.05
_RARE_RATE_SHARE = 0.2  # For a rare class, the margin is this share of its rate.
_RMSE_SHARE = 0.2
_LEAST_COUNT_VARIANCE = 0.25  # With it, a single surprising row is never significant.
_SCALING_STEPS = 100


class LineRate(NamedTuple):
    """Holds the figures of some rows that have an outcome. They are NaN where the rows cannot tell."""

    n_rows: float = 0.0  # With sampling weights or censoring, this is the effective number.
    observed: Estimate = Estimate()
    predicted: float = np.nan
    error: float = np.nan  # The standard error of their difference.
    margin: float = np.nan

    def side(self, n_tests: int) -> int:
        """+1 or -1 if the observed figure is clearly higher or lower, with Bonferroni's correction. Otherwise 0."""
        difference = self.observed.value - self.predicted
        by_chance = -ndtri((1 - CONFIDENCE) / 2 / n_tests) * self.error
        return int(np.sign(difference)) if abs(difference) > np.maximum(by_chance, self.margin) else 0


class LineRates(NamedTuple):
    by_line: dict[Conditions, LineRate]
    overall: LineRate  # With the card's own predictions.
    is_adjusted: bool  # Whether the predictions of the lines were shifted to the overall observed figure.

    def side(self, line: Conditions) -> int:
        return self.by_line[line].side(sum(rate.n_rows > 0 for rate in self.by_line.values()) or 1)


def line_rates(rows: CardRows, label: int) -> LineRates:
    """`label` is the index of the class. Some of the rows must have an outcome.

    If the card is too high or too low for all rows, no line is to blame. So that difference is taken out.
    """
    card = rows.model
    kinds: dict[str, type[_LineComparison]] = {"categorical": _Rates, "numeric": _Means, "survival": _Risks}
    comparison = for_kind(kinds, card.target.kind, "Comparing lines")(rows, label)
    predicted = comparison.predicted(is_adjusted=False)
    overall = comparison.on_line((), predicted)
    is_off = overall._replace(margin=overall.margin / 2).side(1) != 0  # A smaller shift could still tip many lines.
    is_adjusted = is_off or card.has_weighted_risks or card.is_moved
    if is_adjusted:
        predicted = comparison.predicted(is_adjusted=True)
    lines = (line.conditions for group in line_groups(card) for line in group.lines)
    return LineRates({line: comparison.on_line(line, predicted) for line in lines}, overall, is_adjusted)


class _LineComparison(ABC):
    """Holds the rows that have an outcome. There is a subclass for each kind of target."""

    def __init__(self, rows: CardRows, label: int) -> None:
        target: Any = rows.table.target
        self.rows = rows
        self.card: Any = rows.model
        self.label = label
        self.tally: Any = rows.tally
        self.used = target.usable_rows(rows.table.weights)
        self.target = target.take(self.used)
        weights = rows.table.weights[self.used]
        self.sample = Sample(weights, variance_weights(weights, likely_kind(weights)))

    def predicted(self, is_adjusted: bool) -> np.ndarray:
        """Gives each row's prediction."""
        return np.asarray(self._by_result(is_adjusted)[self.rows.result_of_row[self.used]])

    def on_line(self, line: Conditions, predicted: np.ndarray) -> LineRate:
        on_it = np.flatnonzero(self.rows.meeting(line)[self.used]) if line else np.arange(len(self.used))
        return self._compared(on_it, self.sample.take(on_it), predicted[on_it]) if len(on_it) else LineRate()

    @abstractmethod
    def _by_result(self, is_adjusted: bool) -> np.ndarray: ...

    @abstractmethod
    def _compared(self, on_it: np.ndarray, sample: Sample, predicted: np.ndarray) -> LineRate: ...


class _Rates(_LineComparison):
    def _by_result(self, is_adjusted: bool) -> np.ndarray:
        """Adjusts the log odds of all classes, by iterative proportional fitting."""
        risks = self.rows.results.predictions.clip(1e-12)
        for _ in range(_SCALING_STEPS * is_adjusted):
            risks = shifted(risks, np.log(self.tally.counts.clip(1e-12) / (self.tally.known @ risks)))
        return np.asarray(risks[:, self.label])

    @cached_property
    def _is_hit(self) -> np.ndarray:
        return np.asarray(self.target.labels_among(self.card.classes) == self.label)

    def _observed(self, on_it: np.ndarray, sample: Sample) -> tuple[float, Estimate]:
        return sample.size, sample.rate(self.sample.take(on_it[self._is_hit[on_it]]))

    def _compared(self, on_it: np.ndarray, sample: Sample, predicted: np.ndarray) -> LineRate:
        n_rows, observed = self._observed(on_it, sample)
        mean = float(np.average(predicted, weights=sample.weights))
        explained = np.average((predicted - mean) ** 2, weights=sample.weights)
        # The larger variance is taken, or a few events among rows of low risk would seem to prove much.
        variance = max(mean * (1 - mean), observed.value * (1 - observed.value))
        error = share(np.sqrt(n_rows * max(variance - explained, 0) + _LEAST_COUNT_VARIANCE), n_rows)
        base_rate = share(self.tally.counts[self.label], self.tally.known.sum())
        rarer_side = max(min(mean, 1 - mean), min(base_rate, 1 - base_rate))
        return LineRate(n_rows, observed, mean, float(error), min(_RATE_MARGIN, _RARE_RATE_SHARE * rarer_side))


class _Risks(_Rates):
    def _observed(self, on_it: np.ndarray, sample: Sample) -> tuple[float, Estimate]:
        """Gives Peto's effective number of rows, and 1 minus Kaplan-Meier's estimate at the main time."""
        time = self.card.target.main_time
        group_of_row = np.zeros(len(self.used), np.int8)
        group_of_row[on_it] = 1
        table = self.tally.follow_up.life_table(group_of_row, 2, [time])
        design_effect = sample.weights.sum() / sample.size
        observed = Estimate(*table.observed_risks(time, design_effect)[:, 1].tolist())
        n_followed = share(table.at_risk_at([time])[0, 1], 1 - observed.value)
        return float(np.fmin(n_followed / design_effect, sample.size)), observed


class _Means(_LineComparison):
    def _by_result(self, is_adjusted: bool) -> np.ndarray:
        means = self.rows.results.predictions
        mean_error = self.tally.head(0).means[0] - np.average(means, weights=self.tally.known)
        return np.asarray(means + is_adjusted * mean_error)

    def _compared(self, on_it: np.ndarray, sample: Sample, predicted: np.ndarray) -> LineRate:
        y = self.target.data[on_it]
        mean, error = sample.mean(y)
        observed = Estimate.normal(mean, error * stdtrit(sample.size - 1, (1 + CONFIDENCE) / 2) / Z)
        error = np.sqrt(sample.variances @ (y - predicted) ** 2) / sample.weights.sum()
        margin = _RMSE_SHARE * self.rows.scores[Metric.ERROR]
        return LineRate(sample.size, observed, np.average(predicted, weights=sample.weights), error, margin)
