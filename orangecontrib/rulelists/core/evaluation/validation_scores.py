"""Computes the figures of a validation, each with a 95% confidence interval. doc/method.md has their definitions.

A row of weight 2 counts as two rows. A figure that the rows cannot give is NaN.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri, stdtrit

from ..model.targets import CONFIDENCE, wilson
from .scores import auc_limits
from .tally import quantile_groups, share

CERTAIN = 0.001  # For the calibration slope, a probability of exactly 0 counts as this, and 1 as 1 minus this.
_Z = float(ndtri((1 + CONFIDENCE) / 2))
_MOST_GROUPS = 10
_FEWEST_GROUPS = 3
_EVENTS_PER_GROUP = 8
_MOST_STEPS = 40
_KS_BINS = 200
_KS_RESAMPLES = 200
_KS_BIAS_FACTOR = 1.5  # The bootstrap finds only a part of the bias of a maximum.


class Estimate(NamedTuple):
    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan

    @classmethod
    def normal(cls, value: float, error: float) -> Estimate:
        return cls(float(value), float(value - _Z * error), float(value + _Z * error))

    @classmethod
    def of_ratio(cls, value: float, relative_error: float) -> Estimate:
        """Builds the interval on the scale of the logarithm."""
        return cls(*(value * np.exp([0, -_Z * relative_error, _Z * relative_error])).tolist())

    @classmethod
    def of_share(cls, hits: float, rows: float) -> Estimate:
        return cls(hits / rows, *wilson(hits, rows).tolist()) if rows else cls()

    def excludes(self, value: float) -> bool:
        return bool(value < self.lower or value > self.upper)


def _mean(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Computes a weighted mean and its standard error."""
    n_rows = weights.sum()
    mean = weights @ values / n_rows
    return float(mean), float(np.sqrt(share(weights @ (values - mean) ** 2, n_rows * (n_rows - 1))))


@dataclass(frozen=True, eq=False)
class Predictions:
    """Holds a prediction and an outcome for each row. For classes, `y` is 1 in the target class and otherwise 0."""

    predicted: np.ndarray
    y: np.ndarray
    weights: np.ndarray

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        # Hashing is quicker than sorting if the model gives few different predictions, as a list or a card does.
        if len(pd.unique(self.predicted[:10_000])) < 2_000:
            level_of_row, levels = pd.factorize(self.predicted, sort=True)
            return levels, level_of_row
        return np.unique(self.predicted, return_inverse=True)

    @property
    def levels(self) -> np.ndarray:
        """The different predictions, from the lowest up."""
        return self._distinct[0]

    @property
    def mean_predicted(self) -> float:
        return float(self.rows @ self.levels / self.rows.sum())

    @property
    def mean_observed(self) -> float:
        return float(self.events.sum() / self.rows.sum())

    @cached_property
    def rows(self) -> np.ndarray:
        """The rows at each level."""
        return np.bincount(self._distinct[1], self.weights)

    @cached_property
    def events(self) -> np.ndarray:
        """The sum of the outcomes at each level."""
        return np.bincount(self._distinct[1], self.weights * self.y)

    def groups(self, n_groups: int) -> tuple[pd.DataFrame, np.ndarray]:
        """Pools the rows by their predictions. Gives the groups without intervals, and each row's group."""
        group = quantile_groups(self.rows, n_groups)
        rows = np.bincount(group, self.rows)
        starts = np.flatnonzero(np.append(True, np.diff(group) > 0))
        columns = {
            "from": self.levels[starts],
            "to": self.levels[np.append(starts[1:], len(group)) - 1],
            "rows": rows,
            "predicted": np.bincount(group, self.rows * self.levels) / rows,
            "observed": np.bincount(group, self.events) / rows,
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, len(rows) + 1, name="group")), group[self._distinct[1]]


class Risks(Predictions):
    """Scores the probabilities of one class against all others."""

    @cached_property
    def others(self) -> np.ndarray:
        return np.asarray((self.rows - self.events).clip(0))

    @property
    def class_sizes(self) -> tuple[float, float]:
        return float(self.events.sum()), float(self.others.sum())

    @property
    def is_separated(self) -> bool:
        """Whether one cut-off has all events on one side, and all other rows on the other."""
        if not min(self.class_sizes) or len(self.levels) == 1:
            return False
        with_events = np.flatnonzero(self.events)
        with_others = np.flatnonzero(self.others)
        return bool(with_events[0] >= with_others[-1] or with_events[-1] <= with_others[0])

    @cached_property
    def _placements(self) -> tuple[np.ndarray, np.ndarray]:
        """DeLong's: at each level, the share of the other rows below it, and the share of the events above it."""
        n_events, n_others = self.class_sizes
        below = (self.others.cumsum() - self.others / 2) / n_others
        return below, 1 - (self.events.cumsum() - self.events / 2) / n_events

    def auc(self) -> Estimate:
        if not min(self.class_sizes):
            return Estimate()
        area, of_events = _mean(self._placements[0], self.events)
        _, of_others = _mean(self._placements[1], self.others)
        if len(self.levels) == 1:
            return Estimate(area, area, area)
        return Estimate(area, *auc_limits(area, of_events**2 + of_others**2, min(self.class_sizes)))

    def auc_difference(self, other: Risks) -> Estimate:
        """Computes this AUC less that of another model on the same rows, with DeLong's paired interval."""
        if not min(self.class_sizes):
            return Estimate()
        parts = []
        for side, rows in enumerate((self.y > 0, self.y == 0)):
            own, theirs = (risks._placements[side][risks._distinct[1][rows]] for risks in (self, other))
            parts.append(_mean(own - theirs, self.weights[rows]))
        return Estimate.normal(parts[0][0], np.hypot(parts[0][1], parts[1][1]))

    def brier(self) -> Estimate:
        squares = np.append((1 - self.levels) ** 2, self.levels**2)
        value, error = _mean(squares, np.append(self.events, self.others))
        return Estimate.of_ratio(value, error / value if value else 0)

    def observed_over_expected(self) -> Estimate:
        observed = self.events.sum()
        ratio = float(share(observed, self.rows @ self.levels))
        if not observed:
            return Estimate(ratio)
        expected = ratio * self.levels
        squares = self.events @ (1 - expected) ** 2 + self.others @ expected**2
        return Estimate.of_ratio(ratio, np.sqrt(squares) / observed)

    def calibration_slope(self) -> Estimate:
        """Fits a logistic regression of the outcome on the log odds, by Newton's method."""
        if not min(self.class_sizes) or len(self.levels) == 1 or self.is_separated:
            return Estimate()
        inner = self.levels[(self.levels > 0) & (self.levels < 1)]
        log_odds = logit(self.levels.clip(inner.min(initial=CERTAIN), inner.max(initial=1 - CERTAIN)))
        design = np.array([np.ones(len(log_odds)), log_odds - np.average(log_odds, weights=self.rows)])
        coefficients = np.array([logit(self.mean_observed), 0])
        for _ in range(_MOST_STEPS):
            fitted = expit(coefficients @ design)
            covariance = np.linalg.pinv((design * (self.rows * fitted * (1 - fitted))) @ design.T)
            step = covariance @ (design @ (self.events - self.rows * fitted))
            coefficients += step / max(np.abs(step).max() / 2, 1)
            if np.abs(step).max() < 1e-7:
                return Estimate.normal(coefficients[1], np.sqrt(covariance[1, 1]))
        return Estimate()

    def ks(self) -> Estimate:
        """The largest of many distances is too large by chance, so the interval is moved down by a bootstrap's bias."""
        n_events, n_others = self.class_sizes
        if not min(n_events, n_others):
            return Estimate()
        value = float(np.abs(self.others.cumsum() / n_others - self.events.cumsum() / n_events).max())
        group = quantile_groups(self.rows, _KS_BINS)
        random = np.random.default_rng(0)
        resampled = []
        observed = []
        for counts in (self.others, self.events):
            size = max(round(counts.sum()), 1)
            shares = np.bincount(group, counts) / counts.sum()
            observed.append(shares.cumsum())
            resampled.append(random.multinomial(size, shares / shares.sum(), _KS_RESAMPLES).cumsum(axis=1) / size)
        distances = np.abs(observed[0] - observed[1])
        bias = max(np.abs(resampled[0] - resampled[1]).max(axis=1).mean() - distances.max(), 0)
        at = [min(cumulative[distances.argmax()], 1) for cumulative in observed]
        error = np.sqrt(at[0] * (1 - at[0]) / n_others + at[1] * (1 - at[1]) / n_events)
        _, lower, upper = Estimate.normal(value - _KS_BIAS_FACTOR * bias, error)
        return Estimate(value, max(lower, 0), min(max(upper, value), 1))

    def scores(self, is_flagged: np.ndarray) -> dict[str, Estimate]:
        """`is_flagged` marks the rows for which the model predicts the class."""
        n_events, n_others = self.class_sizes
        n_flagged = float(self.weights @ is_flagged)
        hits = float((self.weights * self.y) @ is_flagged)
        cleared = max(n_others - (n_flagged - hits), 0)
        return {
            "auc": self.auc(),
            "brier": self.brier(),
            "observed/expected": self.observed_over_expected(),
            "calibration slope": self.calibration_slope(),
            "ks": self.ks(),
            "sensitivity": Estimate.of_share(hits, n_events),
            "specificity": Estimate.of_share(cleared, n_others),
            "ppv": Estimate.of_share(hits, n_flagged),
            "npv": Estimate.of_share(cleared, round(n_events + n_others - n_flagged, 9)),
        }

    def risk_groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        table, group_of_row = self.groups(
            int(np.clip(min(self.class_sizes) // _EVENTS_PER_GROUP, _FEWEST_GROUPS, _MOST_GROUPS))
        )
        lower, upper = wilson((table.observed * table.rows).to_numpy(), table.rows.to_numpy())
        return table.assign(lower=lower, upper=upper), group_of_row

    def decision_curve(self) -> pd.DataFrame:
        """Computes the net benefit of the model, and of flagging all rows, at each whole percent."""
        thresholds = np.arange(1, 100) / 100
        first_flagged = np.searchsorted(self.levels, thresholds - 1e-12)
        hits, false_alarms = (np.append(n[::-1].cumsum()[::-1], 0) for n in (self.events, self.others))
        odds = thresholds / (1 - thresholds)
        benefits = {
            "model": hits[first_flagged] - odds * false_alarms[first_flagged],
            "all": hits[0] - odds * false_alarms[0],
            "none": 0 * odds,
        }
        return pd.DataFrame(benefits, pd.Index(thresholds, name="threshold")) / self.rows.sum()


class Amounts(Predictions):
    """Scores the predictions of a number."""

    def scores(self, intervals: np.ndarray | None) -> dict[str, Estimate]:
        """`intervals` holds the ends of each row's prediction interval, if the model gives one."""
        weights = self.weights
        errors = self.y - self.predicted
        deviations = (self.y - np.average(self.y, weights=weights)) ** 2
        squared, error = _mean(errors**2, weights)
        variance = np.average(deviations, weights=weights)
        unexplained = Estimate()
        if squared and variance:
            relative_error = _mean(errors**2 / squared - deviations / variance, weights)[1]
            unexplained = Estimate.of_ratio(squared / variance, relative_error)
        elif variance:
            unexplained = Estimate(0, 0, 0)
        found = {
            "r2": Estimate(1 - unexplained.value, 1 - unexplained.upper, 1 - unexplained.lower),
            "rmse": Estimate.of_ratio(np.sqrt(squared), error / squared / 2 if squared else 0),
            "mean error": Estimate.normal(*_mean(errors, weights)),
            "calibration slope": self.calibration_slope(),
        }
        if intervals is not None:
            is_inside = (intervals[:, 0] <= self.y) & (self.y <= intervals[:, 1])
            found["interval coverage"] = Estimate.of_share(float(weights @ is_inside), float(weights.sum()))
        return found

    def calibration_slope(self) -> Estimate:
        """Fits a line to the outcomes, with a standard error that allows for unequal variances."""
        if len(self.levels) == 1:
            return Estimate()
        x, y = (values - np.average(values, weights=self.weights) for values in (self.predicted, self.y))
        spread = self.weights @ x**2
        slope = self.weights @ (x * y) / spread
        return Estimate.normal(slope, np.sqrt(self.weights @ (x * (y - slope * x)) ** 2) / spread)

    def risk_groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        table, group_of_row = self.groups(int(np.clip(self.weights.sum() // 20, _FEWEST_GROUPS, _MOST_GROUPS)))
        rows = table.rows.to_numpy()
        squares = np.bincount(group_of_row, self.weights * (self.y - table.observed.to_numpy()[group_of_row]) ** 2)
        reach = stdtrit(rows - 1, (1 + CONFIDENCE) / 2) * np.sqrt(share(squares, rows * (rows - 1)))
        return table.assign(lower=table.observed - reach, upper=table.observed + reach), group_of_row
