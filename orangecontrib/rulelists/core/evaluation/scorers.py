"""Computes the figures of a validation, each with a 95% confidence interval. doc/method.md has their definitions.

Weights are counts of rows or sampling weights. A figure that the rows cannot give is NaN.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, stdtrit

from ..model.numeric_target import Moments
from ..model.targets import CONFIDENCE
from .contrasts import Contrasts, mean_z, of_others, rate_z
from .estimates import Estimate, Sample
from .metrics import Auc, share_limits
from .weights import WeightKind, quantile_groups, share, variance_weights

CERTAIN = 0.001  # For the calibration slope, a probability of exactly 0 counts as this, and 1 as 1 minus this.
_MOST_GROUPS = 10
_FEWEST_GROUPS = 3
_EVENTS_PER_GROUP = 8
_ROWS_PER_GROUP = 20
_MOST_STEPS = 40
_RARE_RATE = 0.05  # Below it, whole percents are too coarse for a decision curve.
_MOST_THRESHOLD_PLACES = 7
_LEAST_UNEXPLAINED = 0.25  # With less, the few errors of a nearly perfect model would seem to prove too much.
_KS_BINS = 200
_KS_RESAMPLES = 200
_KS_BIAS_FACTOR = 1.5  # The bootstrap finds only a part of the bias of a maximum.
# Smaller differences do not matter in practice, however many rows prove them.
_LEVEL_MARGIN = 0.05
# One group may be further off, since a good model's own estimates are uncertain too.
_GROUP_ODDS_RATIO = 2
_LEAST_GROUP_ERROR = 0.05
_GROUP_RATE_MARGIN = 0.12
_GROUP_RMSE_SHARE = 0.5
# A subgroup, such as a site, is named if its error differs by so much from that of the other rows.
_SUBGROUP_ODDS_RATIO = 1.25
_SUBGROUP_RMSE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Scorer:
    """Holds a prediction and an outcome for each row. There is a subclass for each kind of target."""

    predicted: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    weight_kind: WeightKind = "counts"

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.weights, variance_weights(self.weights, self.weight_kind))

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

    @property
    def usual_range(self) -> np.ndarray:
        """The lowest and the highest prediction, without a few extreme ones."""
        shares = self.rows.cumsum() / self.rows.sum()
        return np.asarray(self.levels[np.searchsorted(shares, [0.005, 0.995])])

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


class Risks(Scorer):
    """Scores the probabilities of one class against all others. `y` is 1 in that class, and otherwise 0."""

    level_lowers_score = False  # Whether predictions that are all too high lower the main score.

    @property
    def n_events(self) -> float:
        """The effective rows of the smaller class."""
        return min(self.effective_sizes)

    @property
    def n_certain(self) -> int:
        return int(np.count_nonzero((self.predicted == 0) | (self.predicted == 1)))

    @property
    def histogram(self) -> list[np.ndarray]:
        """The rows at each level, in the parts in which they are drawn: upward, and then downward."""
        return [self.events, -self.others]

    @property
    def _rarer_side(self) -> float:
        """Margins are shares of this, so that both classes of a model get the same verdict."""
        return min(self.mean_predicted, 1 - self.mean_predicted)

    def has_wrong_level(self, scores: Mapping[str, Estimate], confidence: float) -> bool:
        is_large = abs(self.mean_observed - self.mean_predicted) > _LEVEL_MARGIN * self._rarer_side
        return is_large and scores["observed/expected"].excludes(1, confidence)

    def is_far_off(self, groups: pd.DataFrame, scores: Mapping[str, Estimate]) -> np.ndarray:
        errors = np.abs(groups.observed - groups.predicted).to_numpy()
        observed, predicted = _log_odds(groups.observed), _log_odds(groups.predicted)
        has_other_odds = np.abs(observed - predicted).to_numpy() > np.log(_GROUP_ODDS_RATIO)
        # The odds of a tiny risk can double without changing any decision.
        matters = errors > min(_LEAST_GROUP_ERROR, self._rarer_side / 2)
        return np.asarray((has_other_odds & matters) | (errors > _GROUP_RATE_MARGIN))

    def observed(self) -> Estimate:
        return Sample(*np.add(*self._classes)).rate(self._classes[0])

    @property
    def n_informative(self) -> float:
        """The number of plain rows that would tell the observed rate as well as these do."""
        return self.sample.size

    def compare_levels(self, groups: Sequence[Risks]) -> Contrasts:
        """Tests whether the risks of each group, which holds some of these rows, err as those of the others do."""
        figures = [(g.mean_observed, g.mean_predicted, g.n_informative, g._risk_variance) for g in groups]
        observed, predicted, n_rows, variances = np.array(figures).T
        # Risks explain a part of the outcomes' variance: at most as much as they claim, and as they do in all rows.
        errors = self.brier().value - (self.mean_observed - self.mean_predicted) ** 2
        unexplained = share(errors, self.mean_observed * (1 - self.mean_observed))
        unexplained = np.fmax(unexplained, 1 - share(variances, predicted * (1 - predicted)))
        z, own, of_rest = rate_z(observed, predicted, n_rows / np.fmax(unexplained, _LEAST_UNEXPLAINED))
        # Of two groups, each differs as much as the other, and the one whose risks are more wrong is named.
        sizes = np.abs(own if len(groups) > 2 else _log_odds(observed) - _log_odds(predicted))
        return Contrasts(z, np.abs(own - of_rest) > np.log(_SUBGROUP_ODDS_RATIO), sizes)

    @property
    def _risk_variance(self) -> float:
        return float(np.average((self.levels - self.mean_predicted) ** 2, weights=self.rows))

    @cached_property
    def others(self) -> np.ndarray:
        return np.asarray((self.rows - self.events).clip(0))

    @cached_property
    def _classes(self) -> tuple[Sample, Sample]:
        """The events and the other rows, by level."""
        if self.weight_kind == "counts":
            return Sample(self.events, self.events), Sample(self.others, self.others)
        return self.sample.summed(self._distinct[1], self.y), self.sample.summed(self._distinct[1], 1 - self.y)

    @property
    def class_sizes(self) -> tuple[float, float]:
        return float(self.events.sum()), float(self.others.sum())

    @property
    def effective_sizes(self) -> tuple[float, float]:
        return self._classes[0].size, self._classes[1].size

    @property
    def is_separated(self) -> bool:
        """Whether one cut-off has all events on one side, and all other rows on the other."""
        if not min(self.class_sizes) or len(self.levels) == 1:
            return False
        with_events = np.flatnonzero(self.events)
        with_others = np.flatnonzero(self.others)
        return bool(with_events[0] >= with_others[-1] or with_events[-1] <= with_others[0])

    def _auc_of(self, events: np.ndarray, others: np.ndarray) -> Auc:
        return Auc(self.levels[:, None], np.column_stack([events, others]), [0])

    @cached_property
    def _auc(self) -> Auc:
        return self._auc_of(*(sample.weights for sample in self._classes))

    def auc(self) -> Estimate:
        area = self._auc.value
        if np.isnan(area) or len(self.levels) == 1:
            return Estimate(area, area, area)
        parts, n_rows = self._auc.variances(np.column_stack([sample.variances for sample in self._classes]))
        return Estimate(area, *share_limits(area, parts.sum(), n_rows.min()))

    def main_score(self) -> Estimate:
        return self.auc()

    def expected_score(self) -> float:
        """Computes the AUC that these rows would have if every risk were right (van Klaveren and others, 2016)."""
        events = self.rows * self.levels
        return self._auc_of(events, self.rows - events).value

    def ranking_difference(self, other: Risks) -> Estimate:
        """Computes this AUC less that of another model on the same rows, with DeLong's paired interval."""
        if not min(self.class_sizes):
            return Estimate()
        parts = []
        for side, rows in enumerate((self.y > 0, self.y == 0)):
            own, theirs = (risks._auc.pairs[risks._distinct[1][rows], side] for risks in (self, other))
            parts.append(self.sample.take(rows).mean((own - theirs) / self.class_sizes[1 - side]))
        return Estimate.normal(parts[0][0], np.hypot(parts[0][1], parts[1][1]))

    def brier(self) -> Estimate:
        squares = np.append((1 - self.levels) ** 2, self.levels**2)
        value, error = Sample(*np.concatenate(self._classes, axis=1)).mean(squares)
        return Estimate.of_ratio(value, error / value if value else 0)

    def observed_over_expected(self) -> Estimate:
        observed = self.events.sum()
        ratio = float(share(observed, self.rows @ self.levels))
        if not observed:
            return Estimate(ratio)
        expected = ratio * self.levels
        events, others = self._classes
        squares = events.variances @ (1 - expected) ** 2 + others.variances @ expected**2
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
                break
        else:
            return Estimate()
        if self.weight_kind == "sampling":  # This is the sandwich variance.
            events, others = self._classes
            squares = events.variances * (1 - fitted) ** 2 + others.variances * fitted**2
            covariance = covariance @ (design * squares) @ design.T @ covariance
        return Estimate.normal(coefficients[1], np.sqrt(covariance[1, 1]))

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
        sizes = self.effective_sizes[::-1]
        for counts, n_rows in zip((self.others, self.events), sizes, strict=True):
            size = max(round(n_rows), 1)
            shares = np.bincount(group, counts) / counts.sum()
            observed.append(shares.cumsum())
            resampled.append(random.multinomial(size, shares / shares.sum(), _KS_RESAMPLES).cumsum(axis=1) / size)
        distances = np.abs(observed[0] - observed[1])
        bias = max(np.abs(resampled[0] - resampled[1]).max(axis=1).mean() - distances.max(), 0)
        at = [min(cumulative[distances.argmax()], 1) for cumulative in observed]
        error = np.sqrt(at[0] * (1 - at[0]) / sizes[0] + at[1] * (1 - at[1]) / sizes[1])
        _, lower, upper = Estimate.normal(value - _KS_BIAS_FACTOR * bias, error)
        return Estimate(value, max(lower, 0), min(max(upper, value), 1))

    def scores(self, is_flagged: np.ndarray) -> dict[str, Estimate]:
        """`is_flagged` marks the rows for which the model predicts the class."""
        return {
            "auc": self.auc(),
            "brier": self.brier(),
            "observed/expected": self.observed_over_expected(),
            "calibration slope": self.calibration_slope(),
            "ks": self.ks(),
            **cutoff_scores(2 * is_flagged + (self.y > 0), self.sample),
        }

    def risk_groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        table, group_of_row = self.groups(self._n_groups)
        group = quantile_groups(self.rows, self._n_groups)
        events, others = (sample.pooled(group) for sample in self._classes)
        rows = Sample(*np.add(events, others))
        rates = [rows.take(own).rate(events.take(own)) for own in np.arange(len(table))[:, None]]
        table = table.assign(lower=[rate.lower for rate in rates], upper=[rate.upper for rate in rates])
        return self._with_cumulative_shares(table), group_of_row

    def _with_cumulative_shares(self, groups: pd.DataFrame) -> pd.DataFrame:
        """Adds the shares of the rows and of the events that are in each group or in a higher one."""
        events = self._classes[0].weights  # The sensitivity uses these too, so that the two agree.
        hits = events[::-1].cumsum()[::-1][np.searchsorted(self.levels, groups["from"])]
        rows = groups.rows[::-1].cumsum()[::-1]
        shares = {"cumulative rows": rows / rows.iloc[0], "cumulative events": share(hits, hits[0])}
        return groups.assign(**shares)

    @property
    def _n_groups(self) -> int:
        return int(np.clip(self.n_events // _EVENTS_PER_GROUP, _FEWEST_GROUPS, _MOST_GROUPS))

    def group_errors(self) -> np.ndarray:
        """For each risk group, the standard error of its observed rate if every risk were right.

        It is at least the one at the observed rate, or a few events in a group of low risk would seem to prove much.
        """
        group = quantile_groups(self.rows, self._n_groups)
        rows = np.bincount(group, self.rows)
        observed = (np.bincount(group, self.events) / rows)[group]
        variances = np.add(*self._classes)[1]
        squares = [np.bincount(group, variances * rates * (1 - rates)) for rates in (self.levels, observed)]
        return np.asarray(np.sqrt(np.max(squares, axis=0)) / rows)

    def thresholds(self, cutoff: float | None = None) -> np.ndarray:
        """Lists each whole percent, and any cut-off. For a rare class, steps get finer toward the lowest risk."""
        found = [np.arange(1, 100) / 100, np.array([cutoff] if cutoff and cutoff < 1 else [])]
        lowest, highest = self.usual_range
        rate = self.mean_observed
        for is_rare, nearest, end in ((rate < _RARE_RATE, lowest, 0), (1 - rate < _RARE_RATE, 1 - highest, 1)):
            if is_rare:
                most_places = min(1 - np.floor(np.log10(max(nearest, 1e-300))), _MOST_THRESHOLD_PLACES)
                found += [np.abs(end - np.arange(10, 100) / 10**places) for places in range(3, int(most_places) + 1)]
        return np.unique(np.concatenate(found).round(15))

    @cached_property
    def _flagged(self) -> tuple[np.ndarray, np.ndarray]:
        """The hits and the false alarms if the rows are flagged from each level up, and last if none is."""
        hits, false_alarms = (np.append(n[::-1].cumsum()[::-1], 0) for n in (self.events, self.others))
        return hits, false_alarms

    def decision_curve(self, thresholds: np.ndarray | None = None, cutoff: float | None = None) -> pd.DataFrame:
        """Computes the net benefit of the model, and of flagging all rows."""
        thresholds = self.thresholds(cutoff) if thresholds is None else thresholds
        first_flagged = np.searchsorted(self.levels, thresholds - 1e-12)
        hits, false_alarms = self._flagged
        odds = thresholds / (1 - thresholds)
        benefits = {
            "model": hits[first_flagged] - odds * false_alarms[first_flagged],
            "all": hits[0] - odds * false_alarms[0],
            "none": 0 * odds,
        }
        return pd.DataFrame(benefits, pd.Index(thresholds, name="threshold")) / self.rows.sum()


def _log_odds(rates: Any) -> Any:
    return logit(rates.clip(1e-12, 1 - 1e-12))


def cutoff_scores(part_of_row: np.ndarray, sample: Sample) -> dict[str, Estimate]:
    """Scores a cut-off. The parts from 0 to 3 are the cleared rows, missed events, false alarms and hits."""
    parts = Sample(*(np.bincount(part_of_row, values, 4) for values in sample))

    def rate(part: int, other_part: int) -> Estimate:
        return parts.take(np.array([part, other_part])).rate(parts.take(np.array([part])))

    return {"sensitivity": rate(3, 1), "specificity": rate(0, 2), "ppv": rate(3, 2), "npv": rate(0, 1)}


class Amounts(Scorer):
    """Scores the predictions of a number."""

    is_separated = False
    n_certain = 0
    level_lowers_score = True
    class_sizes = (np.nan, np.nan)

    @property
    def histogram(self) -> list[np.ndarray]:
        return [self.rows]

    def decision_curve(self, thresholds: np.ndarray | None = None, cutoff: float | None = None) -> pd.DataFrame:
        return pd.DataFrame()

    @property
    def n_events(self) -> float:
        return self.sample.size

    def has_wrong_level(self, scores: Mapping[str, Estimate], confidence: float) -> bool:
        is_large = abs(self.mean_observed - self.mean_predicted) > 2 * _LEVEL_MARGIN * scores["rmse"].value
        return is_large and scores["mean error"].excludes(0, confidence)

    def is_far_off(self, groups: pd.DataFrame, scores: Mapping[str, Estimate]) -> np.ndarray:
        return np.asarray(np.abs(groups.observed - groups.predicted) > _GROUP_RMSE_SHARE * scores["rmse"].value)

    def observed(self) -> Estimate:
        """The interval is for rows with these predictions, so it holds the mean prediction if that is right."""
        mean = self.mean_observed
        error = self.sample.mean(self.y - self.predicted)[1]
        reach = float(stdtrit(self.sample.size - 1, (1 + CONFIDENCE) / 2) * error)
        return Estimate(mean, mean - reach, mean + reach)

    def compare_levels(self, groups: Sequence[Amounts]) -> Contrasts:
        """Tests whether the mean error of each group, which holds some of these rows, is that of the others."""
        means, errors = np.array([group.sample.mean(group.y - group.predicted) for group in groups]).T
        n_rows = np.array([group.sample.size for group in groups])
        spread = np.sqrt(Moments.of(self.y - self.predicted, self.weights).squares / self.weights.sum())
        # A small group can lack scatter by chance, so it has at least that of all rows.
        z = mean_z(means, np.fmax(errors, spread / np.sqrt(n_rows)), n_rows)
        matters = np.abs(means - of_others(means, n_rows)) > _SUBGROUP_RMSE_SHARE * spread
        return Contrasts(z, matters, np.abs(means - np.average(means, weights=n_rows) * (len(groups) > 2)))

    def main_score(self) -> Estimate:
        """Computes R²."""
        squares = (self.y - self.predicted) ** 2
        deviations = (self.y - np.average(self.y, weights=self.weights)) ** 2
        squared, variance = np.average([squares, deviations], axis=1, weights=self.weights)
        if not np.ptp(self.y) or not variance:
            return Estimate()
        relative_error = self.sample.mean(squares / squared - deviations / variance)[1] if squared else 0
        unexplained = Estimate.of_ratio(squared / variance, relative_error)
        return Estimate(1 - unexplained.value, 1 - unexplained.upper, 1 - unexplained.lower)

    def scores(self, intervals: np.ndarray | None) -> dict[str, Estimate]:
        """`intervals` holds the ends of each row's prediction interval, if the model gives one."""
        errors = self.y - self.predicted
        squared, error = self.sample.mean(errors**2)
        found = {
            "r2": self.main_score(),
            "rmse": Estimate.of_ratio(np.sqrt(squared), error / squared / 2 if squared else 0),
            "mean error": Estimate.normal(*self.sample.mean(errors)),
            "calibration slope": self.calibration_slope(),
        }
        if intervals is not None:
            is_inside = (intervals[:, 0] <= self.y) & (self.y <= intervals[:, 1])
            found["interval coverage"] = self.sample.rate(self.sample.take(is_inside))
        return found

    def calibration_slope(self) -> Estimate:
        """Fits a line to the outcomes, with a standard error that allows for unequal variances."""
        if len(self.levels) == 1:
            return Estimate()
        x, y = (values - np.average(values, weights=self.weights) for values in (self.predicted, self.y))
        spread = self.weights @ x**2
        slope = self.weights @ (x * y) / spread
        return Estimate.normal(slope, np.sqrt(self.sample.variances @ (x * (y - slope * x)) ** 2) / spread)

    def expected_score(self) -> float:
        """Computes the R² that these rows would have if every prediction were the right mean."""
        predicted, observed = (Moments.of(values, self.weights).squares for values in (self.predicted, self.y))
        return float(np.minimum(share(predicted, observed), 1))

    @cached_property
    def _groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        return self.groups(int(np.clip(self.sample.size // _ROWS_PER_GROUP, _FEWEST_GROUPS, _MOST_GROUPS)))

    def risk_groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        table, group_of_row = self._groups
        rows, variances = self.sample.summed(group_of_row)
        scatter = self.y - table.observed.to_numpy()[group_of_row]
        error = np.sqrt(share(np.bincount(group_of_row, self.sample.variances * scatter**2), rows**2 - variances))
        reach = stdtrit(rows**2 / variances - 1, (1 + CONFIDENCE) / 2) * error
        return table.assign(lower=table.observed - reach, upper=table.observed + reach), group_of_row

    def group_errors(self) -> np.ndarray:
        """For each group, the standard error of its observed mean if every prediction were right."""
        table, group_of_row = self._groups
        squares = np.bincount(group_of_row, self.sample.variances * (self.y - self.predicted) ** 2)
        return np.asarray(np.sqrt(squares) / table.rows.to_numpy())
