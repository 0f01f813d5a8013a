"""Computes the figures of a validation for the time to an event. All of them allow for censoring.

They work on life tables. A *cell* holds the rows of one step and one group that had the event, or those that were
censored. Its rows all have the same influence on a figure, so the variance is a sum over cells.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from ..model.survival_target import SurvivalTarget
from .cox import cox_slope
from .estimates import Estimate, Sample
from .life_table import FollowUp, LifeTable, c_index, c_index_estimate
from .scorers import Risks, cutoff_scores
from .weights import quantile_groups, share

_DIFFERENCE_PLACES = 5  # The C-index of a large table is no more exact than this, since its times are joined.


class Timing(NamedTuple):
    """Holds the time of a validation, and what a model says of each of its results then."""

    target: SurvivalTarget
    time: float
    risks: np.ndarray
    log_ratios: np.ndarray
    has_cutoff: bool  # It is for the main time.
    # These are about the rows that have an outcome and a weight. They are None if there are no such rows.
    result_of_row: np.ndarray | None = None
    follow_up: FollowUp | None = None
    life_table: LifeTable | None = None  # Its groups are the results. It joins no times across `time`.

    @property
    def text(self) -> str:
        return self.target.time_text(self.time)

    def take(self, rows: np.ndarray) -> Timing:
        """Keeps some of the rows that have an outcome, by their position among those."""
        if self.follow_up is None or self.result_of_row is None or not len(rows):
            return self._replace(result_of_row=None, follow_up=None, life_table=None)
        whole = self.follow_up
        follow_up = FollowUp(whole.times[rows], whole.is_event[rows], whole.weights[rows])
        table = follow_up.life_table(self.result_of_row[rows], len(self.risks), [self.time])
        return self._replace(result_of_row=self.result_of_row[rows], follow_up=follow_up, life_table=table)


@dataclass(frozen=True, eq=False)
class TimedRisks(Risks):
    """Scores the risks of an event by one time. `y` is 1 for an event at any time, and 0 for a censored row."""

    timing: Any = field(kw_only=True)  # A `Timing` that has rows.

    is_separated = False
    n_certain = 0

    @cached_property
    def _table(self) -> LifeTable:
        """The life table by result. Sampling weights have been scaled since it was counted."""
        table: LifeTable = self.timing.life_table
        if (scale := self.weights.sum() / self.timing.follow_up.weights.sum()) == 1:
            return table
        return replace(table, events=scale * table.events, censored=scale * table.censored)

    @cached_property
    def _variances(self) -> LifeTable:
        """The same cells, with the sums of their `variance_weights`."""
        table = self._table
        if self.weight_kind == "counts":
            return table
        assert table.cell_of_row is not None
        sums = np.bincount(table.cell_of_row, self.sample.variances, 2 * table.events.size)
        sums = sums.reshape(*table.events.shape, 2)
        return LifeTable(table.times, sums[:, :, 1], sums[:, :, 0])

    @cached_property
    def _levels_of_results(self) -> tuple[np.ndarray, np.ndarray]:
        """The levels, and each result's level. A result with no rows has -1."""
        occurs = self._table.at_risk[0] > 0
        level_of_result = np.full(len(occurs), -1)
        levels, level_of_result[occurs] = np.unique(self.timing.risks[occurs], return_inverse=True)
        return levels, level_of_result

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        levels, level_of_result = self._levels_of_results
        return levels, level_of_result[self.timing.result_of_row]

    def _by_level(self, table: LifeTable) -> LifeTable:
        levels, level_of_result = self._levels_of_results
        return _until(table, self.timing.time).pooled(level_of_result, len(levels))

    @cached_property
    def _counts(self) -> LifeTable:
        """The life table by level, up to the time."""
        return self._by_level(self._table)

    @cached_property
    def _count_variances(self) -> LifeTable:
        return self._counts if self.weight_kind == "counts" else self._by_level(self._variances)

    @cached_property
    def _whole(self) -> LifeTable:
        return self._counts.pooled(np.zeros(len(self.levels)), 1)

    @cached_property
    def rows(self) -> np.ndarray:
        return np.asarray(self.events + self._counts.censored.sum(axis=0))

    @cached_property
    def events(self) -> np.ndarray:
        """The events that were observed by the time, at each level."""
        return np.asarray(self._counts.events.sum(axis=0))

    @property
    def mean_observed(self) -> float:
        return float(1 - self._whole.survival[-1, 0])

    @property
    def class_sizes(self) -> tuple[float, float]:
        """The rows that had the event by the time, and those that are known to have had none."""
        return float(self.events.sum()), float(self._counts.censored[-1].sum())

    @property
    def effective_sizes(self) -> tuple[float, float]:
        variances = self._count_variances.events.sum(), self._count_variances.censored[-1].sum()
        events, others = (Sample(*np.array(pair)[:, None]) for pair in zip(self.class_sizes, variances, strict=True))
        return events.size, others.size

    @cached_property
    def _classes(self) -> tuple[Sample, Sample]:
        """The same two kinds of row by level, weighted to stand in for those that were censored earlier."""
        level_of_result = self._levels_of_results[1]
        members = np.equal.outer(level_of_result, range(len(self.levels)))

        def by_level(table: LifeTable, factors: np.ndarray) -> np.ndarray:
            return np.asarray((factors[0] @ table.events + factors[1] @ table.censored) @ members)

        happened, factors = _censoring_factors(self._table, self.timing.time)
        events, others = (
            Sample(by_level(self._table, own), by_level(self._variances, own**2))
            for own in (factors * happened, factors * ~happened)
        )
        return events, others

    @property
    def _design_effect(self) -> float:
        return float(self.sample.variances.sum() / self.weights.sum())

    def c_index(self) -> Estimate:
        return c_index_estimate(self._table, self.timing.log_ratios, self.sample.variances)

    def main_score(self) -> Estimate:
        return self.c_index()

    def observed(self) -> Estimate:
        whole = self._table.pooled(np.zeros(len(self.timing.risks)), 1)
        return Estimate(*whole.observed_risks(self.timing.time, self._design_effect)[:, 0].tolist())

    @property
    def n_informative(self) -> float:
        variance = _variances(self._whole, *_risk_influences(self._whole))[0]
        risk = self.mean_observed
        n_rows = risk * (1 - risk) / variance if variance > 0 and risk < 1 else sum(self.class_sizes)
        return float(n_rows / self._design_effect)

    def expected_score(self) -> float:
        """Computes the C-index that these pairs would have if every hazard ratio were right."""
        log_ratios = self.timing.log_ratios
        chances = expit(np.abs(np.subtract.outer(log_ratios, log_ratios)))
        return float(share((self._table.pairs * chances).sum(), self._table.pairs.sum()))

    def ranking_difference(self, other: Any) -> Estimate:
        """Computes this C-index less that of another model on the same rows, with a paired interval."""
        pair = [(risks._table, risks.timing.log_ratios) for risks in (self, other)]
        own, theirs = (c_index(table.pairs, log_ratios) for table, log_ratios in pair)
        influences = np.subtract(*(table.c_index_influences(log_ratios) for table, log_ratios in pair))
        error = np.sqrt(self.sample.variances @ influences**2)
        return Estimate.normal(*np.round([own - theirs, error], _DIFFERENCE_PLACES))

    def observed_over_expected(self) -> Estimate:
        observed = self.mean_observed
        ratio = float(share(observed, self.mean_predicted))
        if not observed or np.isnan(ratio):
            return Estimate(ratio)
        of_expected = (self.levels / self.mean_predicted - 1) / self.rows.sum()
        influences = (of_observed / observed - of_expected for of_observed in _risk_influences(self._whole))
        return Estimate.of_ratio(ratio, np.sqrt(_variances(self._count_variances, *influences).sum()))

    def calibration_slope(self) -> Estimate:
        """Fits Cox regression on the log hazard ratios, over the whole follow-up."""
        slope, variance = cox_slope(self._table, self.timing.log_ratios)
        if self.weight_kind == "sampling" and np.isfinite(slope):  # This is the sandwich variance.
            residuals = _score_residuals(self._table, self.timing.log_ratios, slope)
            variance = variance**2 * _variances(self._variances, *residuals).sum()
        return Estimate.normal(slope, np.sqrt(variance))

    def timeless_scores(self) -> dict[str, Estimate]:
        return {"c-index": self.c_index(), "calibration slope": self.calibration_slope()}

    def scores(self, is_flagged: np.ndarray | None) -> dict[str, Estimate]:
        """`is_flagged` is None unless the model has a cut-off at this time."""
        found = {
            "c-index": self.c_index(),
            "brier": self.brier(),
            "observed/expected": self.observed_over_expected(),
            "calibration slope": self.calibration_slope(),
        }
        if is_flagged is None:
            return found
        is_level_flagged = np.bincount(self._distinct[1], is_flagged) > 0
        events, others = self._classes
        part_of_level = np.append(2 * is_level_flagged + 1, 2 * is_level_flagged)
        found |= cutoff_scores(part_of_level, Sample(*np.concatenate([events, others], axis=1)))
        # These are the observed risks of two groups, so they agree with the risk groups and the decision curve.
        by_flag = self._counts.pooled(is_level_flagged, 2)
        cleared, flagged = by_flag.observed_risks(self.timing.time, self._design_effect).T
        return found | {"ppv": Estimate(*flagged.tolist()), "npv": Estimate(*(1 - cleared[[0, 2, 1]]).tolist())}

    @cached_property
    def _grouped(self) -> tuple[LifeTable, LifeTable]:
        """The counts and their variances, by risk group."""
        group = quantile_groups(self.rows, self._n_groups)
        counts = self._counts.pooled(group, group[-1] + 1)
        return counts, counts if self.weight_kind == "counts" else self._count_variances.pooled(group, group[-1] + 1)

    @cached_property
    def _greenwood(self) -> tuple[np.ndarray, np.ndarray]:
        """For each risk group, Greenwood's variance, and the factor by which sampling weights raise it."""
        counts, variances = self._grouped
        influences = _risk_influences(counts)
        plain = _variances(counts, *influences)
        usual = self._design_effect
        own = np.nan_to_num(share(_variances(variances, *influences), plain), nan=usual)
        # A group often lacks heavy rows by chance, so a low factor moves halfway to the usual one.
        return plain, np.maximum(own, (own + usual) / 2)

    def risk_groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        return self._risk_groups

    @cached_property
    def _risk_groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        table, group_of_row = self.groups(self._n_groups)
        counts = self._grouped[0]
        observed, lower, upper = counts.observed_risks(self.timing.time, self._greenwood[1])
        sizes = {"events": counts.events.sum(axis=0), "at risk": counts.at_risk_at([self.timing.time])[0]}
        table = table.assign(observed=observed, lower=lower, upper=upper, **sizes)
        return self._with_cumulative_shares(table), group_of_row

    def group_errors(self) -> np.ndarray:
        """For each risk group, the standard error of its observed risk, or that at its predicted risk if it is more."""
        table = self.risk_groups()[0]
        observed, predicted, rows = table[["observed", "predicted", "rows"]].to_numpy().T
        variances, effects = self._greenwood
        # Censoring leaves a group with the information of fewer rows.
        n_rows = np.nan_to_num(share(observed * (1 - observed), variances))
        n_rows = np.where(n_rows > 0, n_rows, np.where(observed == 1, rows, table["at risk"]))
        return np.asarray(np.sqrt(effects * np.maximum(variances, share(predicted * (1 - predicted), n_rows))))

    @cached_property
    def _flagged(self) -> tuple[np.ndarray, np.ndarray]:
        """They come from Kaplan-Meier's risk among the flagged rows, and are NaN if none of those reaches the time."""
        counts = self._counts
        events, censored = (part[:, ::-1].cumsum(axis=1)[:, ::-1] for part in (counts.events, counts.censored))
        flagged = LifeTable(counts.times, events, censored)
        survival = np.where(flagged.ends == self.timing.time, flagged.survival[-1], np.nan)
        rows = flagged.at_risk[0]
        return np.append(rows * (1 - survival), 0), np.append(rows * survival, 0)


def _until(table: LifeTable, time: float) -> LifeTable:
    """Ends a life table with one more step at that time. It censors all rows known to have no event by then."""
    n_steps = int(np.searchsorted(table.times, time, side="right"))
    events, censored = (np.pad(part[:n_steps], ((0, 1), (0, 0))) for part in (table.events, table.censored))
    if n_steps < len(table.times):
        censored[-1] = table.at_risk[n_steps]
    else:  # The follow-up ends just at that time.
        censored[[-2, -1]] = censored[[-1, -2]]
    return LifeTable(np.append(table.times[:n_steps], time), events, censored)


def _censoring_factors(table: LifeTable, time: float) -> tuple[np.ndarray, np.ndarray]:
    """[events or censored, step]: whether such rows had the event by then, and the factor for their weights."""
    weights = np.append(table.events.sum(axis=1), table.censored.sum(axis=1))
    is_event = np.arange(len(weights)) < len(table.times)
    happened, raised = FollowUp(np.tile(table.times, 2), is_event, weights).outcomes_by(time)
    return happened.reshape(2, -1), np.nan_to_num(share(raised, weights)).reshape(2, -1)


def _variances(cells: LifeTable, of_events: np.ndarray, of_censored: np.ndarray) -> np.ndarray:
    """For each group, sums the squared influences of its rows on a figure."""
    return np.asarray((cells.events * of_events**2 + cells.censored * of_censored**2).sum(axis=0))


def _risk_influences(table: LifeTable) -> tuple[np.ndarray, np.ndarray]:
    """[step, group]: how far an event, and a censored row, move the last value of 1 minus Kaplan-Meier's curve.

    Their squares add up to Greenwood's variance.
    """
    survival = table.survival[-1]
    per_survivor = np.nan_to_num(share(1.0, table.at_risk - table.events))
    of_censored = -(table.events / table.at_risk.clip(1e-300) * per_survivor).cumsum(axis=0)
    return survival * (of_censored + per_survivor), survival * of_censored


def _score_residuals(table: LifeTable, x: np.ndarray, slope: float) -> tuple[np.ndarray, np.ndarray]:
    """[step, group]: what an event, and a censored row, add to the score of Cox regression (Lin and Wei, 1989)."""
    ratios = np.exp((slope * (x - x.mean())).clip(-300, 300))
    exposed = table.at_risk @ ratios
    deviations = x - (table.at_risk @ (ratios * x) / exposed)[:, None]
    hazards = table.events.sum(axis=1) / exposed
    of_censored = -ratios * (hazards[:, None] * deviations).cumsum(axis=0)
    return deviations + of_censored, of_censored
