"""Fits proportional hazards to a life table.

Times are often counted in whole months or years, so that many are tied. Breslow's formulas would then flatten the
hazard ratios and lower the risks. So ratios are fitted by Efron's method, and the baseline as for grouped times.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from ..model.targets import Z
from .life_table import LifeTable

_MOST_STEPS = 60
_GRID_LEVELS = 200  # A stored baseline risk is right to one part in so many of its last value.
_WEAK_PRIOR = 1e-3  # This precision keeps a slope finite if the events are in perfect order.
_SMALL_STEP = 1e-4  # For a derivative.


class CoxSlope(NamedTuple):
    value: float
    variance: float


class Baseline(NamedTuple):
    """Holds the fields of a `SurvivalTarget` that describe the hazard over time."""

    n_events: float
    grid: tuple[float, ...]
    hazards: tuple[float, ...]
    variances: tuple[float, ...]
    misfit: float


class _RiskSets:
    """Holds the steps of a life table that have an event. `events` and `survivors` are [step, group]."""

    def __init__(self, table: LifeTable) -> None:
        has_event = table.events.any(axis=1)
        self.times = table.times[has_event]
        self.events = table.events[has_event]
        self.survivors = table.outliving[has_event]
        self.n_events = self.events.sum(axis=1)

    def exposures(self, ratios: np.ndarray) -> np.ndarray:
        """For each group, the baseline hazard that its rows went through, given each group's hazard ratio.

        Tied events leave the risk set bit by bit, as in Efron's method. The digamma function sums over those bits.
        """
        mean_ratio = self.events @ ratios / self.n_events
        remaining = self.survivors @ ratios / mean_ratio
        of_survivor = digamma(remaining + self.n_events + 1) - digamma(remaining + 1)
        of_event = 1 - remaining * of_survivor / self.n_events
        return np.asarray((of_survivor / mean_ratio) @ self.survivors + (of_event / mean_ratio) @ self.events)


def cox_slope(table: LifeTable, x: np.ndarray) -> CoxSlope:
    """Fits Cox regression on one number for each group, by Newton's method."""
    sets = _RiskSets(table)
    has_rows = table.at_risk[0] > 0
    spread = np.ptp(x[has_rows])
    if not spread or not len(sets.times):
        return CoxSlope(np.nan, np.nan)
    x = (x - np.average(x, weights=sets.events.sum(axis=0))) / spread * has_rows

    def gradient(slope: float) -> float:
        """The events add nothing to it, since their mean is 0."""
        ratios = np.exp(slope * x)
        return float(-(x * ratios) @ sets.exposures(ratios) - _WEAK_PRIOR * slope)

    slope = 0.0
    for _ in range(_MOST_STEPS):
        below, above = gradient(slope - _SMALL_STEP), gradient(slope + _SMALL_STEP)
        information = max((below - above) / (2 * _SMALL_STEP), _WEAK_PRIOR)
        step = (below + above) / 2 / information
        slope += np.clip(step, -2, 2)
        if abs(step) < 1e-6:
            break
    return CoxSlope(float(slope / spread), float(1 / information / spread**2))


def group_log_ratios(table: LifeTable, expected: np.ndarray, prior_events: np.ndarray) -> np.ndarray:
    """Fits a log hazard ratio to each group. It is drawn toward `expected`, as if that had shown `prior_events`.

    With the baseline fixed, a group's ratio is its events over its exposure. The two are fitted in turn.
    """
    sets = _RiskSets(table)
    events = sets.events.sum(axis=0)
    ratios = expected_ratios = np.exp(expected)
    for _ in range(_MOST_STEPS):
        # `expected` tells only how the groups differ, so it is moved to their common level.
        level = np.average(ratios / expected_ratios, weights=prior_events)
        updated = (events + prior_events) / (sets.exposures(ratios) + prior_events / (level * expected_ratios))
        change = np.ptp(np.log(updated / ratios))
        ratios = updated
        if change < 1e-7:
            break
    log_ratios = np.log(ratios)
    return np.asarray(log_ratios - np.average(log_ratios, weights=events))


def baseline(table: LifeTable, log_ratios: np.ndarray, exact_times: tuple[float, ...], main_time: float) -> Baseline:
    """Computes the cumulative hazard, and keeps it on a grid, so that a model does not hold every row's time."""
    sets = _RiskSets(table)
    ratios = np.exp(log_ratios.clip(-300, 300))
    rises, rise_variances = _hazard_rises(sets, ratios)
    hazards = rises.cumsum()
    variances = rise_variances.cumsum() / hazards**2
    risks = -np.expm1(-hazards / hazards[-1] * min(hazards[-1], 5))  # A higher hazard would leave no late times.
    levels = np.floor(risks / risks[-1] * _GRID_LEVELS + 1e-6)
    grid = np.union1d(sets.times[np.diff(levels, prepend=-1) > 0], [*exact_times, np.nanmax(table.ends)])
    places = np.searchsorted(sets.times, grid, side="right") - 1
    (n_events,) = _rounded(sets.n_events.sum(), 10)
    (misfit,) = _rounded(_misfit(table, main_time, rises[sets.times <= main_time].sum(), ratios), 3)
    stored = _rounded(hazards[places], 8), _rounded(variances[places], 4)
    return Baseline(n_events, tuple(grid.tolist()), *stored, misfit)


def _misfit(table: LifeTable, time: float, hazard: float, ratios: np.ndarray) -> np.ndarray:
    """Estimates how far the groups' Kaplan-Meier risks by a time are from the model's, beyond chance.

    It is DerSimonian and Laird's variance of the error in a log hazard ratio η, for each unit of 1 + η².
    """
    risks = table.observed_risks(time)
    is_usable = ((risks > 0) & (risks < 1)).all(axis=0)
    observed, lower, upper = np.log(-np.log1p(-risks[:, is_usable]))
    precisions = (2 * Z / (upper - lower)) ** 2
    log_ratios = np.log(ratios[is_usable])
    excess = precisions @ (observed - np.log(hazard) - log_ratios) ** 2 - len(observed)
    return np.asarray(excess.clip(0) / (precisions @ (1 + log_ratios**2) or 1))


def _hazard_rises(sets: _RiskSets, ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each step, finds the rise of the hazard with which as many events are expected as happened, and its variance.

    With one group, that gives Kaplan-Meier's curve and Greenwood's variance. With no ties, it is close to Breslow's.
    """
    at_risk = sets.events + sets.survivors
    n_rows = at_risk.sum(axis=1)
    # If all rows have the event, half a row is taken to survive, so that the hazard stays finite.
    n_events = np.minimum(sets.n_events, n_rows - np.minimum(sets.n_events, 1) / 2 * ~sets.survivors.any(axis=1))
    rises = np.zeros(len(n_rows))
    derivatives = np.zeros(len(n_rows))
    unsettled = np.arange(len(n_rows))
    for _ in range(_MOST_STEPS):  # These are Newton's steps. The first gives Breslow's estimate.
        expected = at_risk[unsettled] * -np.expm1(-np.outer(rises[unsettled], ratios))
        derivatives[unsettled] = ((at_risk[unsettled] - expected) @ ratios).clip(1e-100)
        steps = (n_events[unsettled] - expected.sum(axis=1)) / derivatives[unsettled]
        rises[unsettled] += steps
        unsettled = unsettled[np.abs(steps) > 1e-5 * rises[unsettled]]
    return rises, n_events * (1 - n_events / n_rows) / derivatives / derivatives


def _rounded(numbers: np.ndarray, digits: int) -> tuple[float, ...]:
    return tuple(float(f"{number:.{digits}g}") for number in np.ravel(numbers))
