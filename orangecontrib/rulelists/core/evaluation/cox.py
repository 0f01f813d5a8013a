"""Fits proportional hazards to a life table, with Breslow's treatment of tied times."""

from typing import NamedTuple

import numpy as np

from .life_table import LifeTable

_MOST_STEPS = 60
_GRID_LEVELS = 200  # A stored baseline risk is right to one part in so many of its last value.
_WEAK_PRIOR = 1e-3  # This precision keeps a slope finite if the events are in perfect order.


class CoxSlope(NamedTuple):
    value: float
    variance: float


class Baseline(NamedTuple):
    """Holds the fields of a `SurvivalTarget` that describe the hazard over time."""

    n_events: float
    grid: tuple[float, ...]
    hazards: tuple[float, ...]
    variances: tuple[float, ...]


def _risk_sets(table: LifeTable) -> tuple[np.ndarray, np.ndarray]:
    """For each time with an event: the events, and the rows at risk in each group."""
    events = table.events.sum(axis=1)
    return events[events > 0], table.at_risk[events > 0]


def cox_slope(table: LifeTable, x: np.ndarray) -> CoxSlope:
    """Fits Cox regression on one number for each group, by Newton's method."""
    events, at_risk = _risk_sets(table)
    spread = np.ptp(x[table.at_risk[0] > 0])
    if not spread or not len(events):
        return CoxSlope(np.nan, np.nan)
    x = (x - np.average(x, weights=table.events.sum(axis=0))) / spread * (table.at_risk[0] > 0)
    slope = 0.0
    for _ in range(_MOST_STEPS):
        total, first, second = (at_risk @ (np.exp(slope * x) * x ** np.arange(3)[:, None]).T).T
        means = first / total
        information = events @ (second / total - means**2) + _WEAK_PRIOR
        step = (-events @ means - _WEAK_PRIOR * slope) / information  # The mean of the events is 0.
        slope += np.clip(step, -2, 2)
        if abs(step) < 1e-9:
            break
    return CoxSlope(float(slope / spread), float(1 / information / spread**2))


def group_log_ratios(table: LifeTable, expected: np.ndarray, prior_events: np.ndarray) -> np.ndarray:
    """Fits a log hazard ratio to each group. It is drawn toward `expected`, as if that had shown `prior_events`.

    With the baseline fixed, a group's ratio is its events over its exposure. The two are fitted in turn.
    """
    events, at_risk = _risk_sets(table)
    own_events = table.events.sum(axis=0)
    ratios = np.exp(expected)
    for _ in range(_MOST_STEPS):
        exposures = (events / (at_risk @ ratios)) @ at_risk
        level = prior_events @ (ratios / np.exp(expected)) / prior_events.sum()  # Only ratios of groups are expected.
        updated = (own_events + prior_events) / (exposures + prior_events / np.exp(expected) / level)
        change = np.ptp(np.log(updated / ratios))
        ratios = updated
        if change < 1e-7:
            break
    log_ratios = np.log(ratios)
    return np.asarray(log_ratios - np.average(log_ratios, weights=own_events))


def baseline(table: LifeTable, log_ratios: np.ndarray, exact_times: tuple[float, ...]) -> Baseline:
    """Computes Breslow's cumulative hazard, and keeps it on a grid, so that a model does not hold every row's time."""
    events, at_risk = _risk_sets(table)
    times = table.times[table.events.sum(axis=1) > 0]
    exposed = at_risk @ np.exp(log_ratios.clip(-300, 300))
    hazards = (events / exposed).cumsum()
    variances = (events / exposed / exposed).cumsum() / hazards**2
    risks = -np.expm1(-hazards / hazards[-1] * min(hazards[-1], 5))  # A higher hazard would leave no late times.
    levels = np.floor(risks / risks[-1] * _GRID_LEVELS + 1e-6)
    grid = np.union1d(times[np.diff(levels, prepend=-1) > 0], [*exact_times, np.nanmax(table.ends)])
    places = np.searchsorted(times, grid, side="right") - 1
    return Baseline(
        _rounded(events.sum(), 10)[0],
        tuple(grid.tolist()),
        _rounded(hazards[places], 8),
        _rounded(variances[places], 4),
    )


def _rounded(numbers: np.ndarray, digits: int) -> tuple[float, ...]:
    return tuple(float(f"{number:.{digits}g}") for number in np.ravel(numbers))
