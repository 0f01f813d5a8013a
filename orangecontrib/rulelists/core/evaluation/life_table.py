"""Counts events and rows at risk over time. Kaplan-Meier curves and the C-index are derived from these counts.

A row that is censored at the time of an event was still at risk then, and so outlived that event.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Self

import numpy as np

from ..model.targets import Z
from ..table.survival_outcomes import SurvivalOutcomes
from .estimates import Estimate
from .metrics import share_limits
from .weights import share

# With more times, or more times × groups, neighbouring times are joined. That moves a figure by about 1e-4.
_MOST_TIMES = 10_000
_MOST_CELLS = 400_000


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Holds some rows whose time and event are both known."""

    times: np.ndarray
    is_event: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, outcomes: SurvivalOutcomes, event: str, weights: np.ndarray) -> Self:
        return cls(outcomes.times.data, outcomes.is_event(event), weights)

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        distinct, rank = np.unique(self.times, return_inverse=True)
        return distinct, rank.astype(np.int32)

    @property
    def end(self) -> float:
        """The longest follow-up."""
        return float(self.times.max(initial=0))

    @cached_property
    def n_events(self) -> float:
        return float(self.weights @ self.is_event)

    def life_table(self, group_of_row: np.ndarray, n_groups: int, exact_times: Sequence[float] = ()) -> "LifeTable":
        """Counts the rows by time and group. No times are joined across one of `exact_times`."""
        distinct, rank = self._distinct
        is_last = np.zeros(len(distinct), bool)
        most_steps = min(_MOST_TIMES, _MOST_CELLS / n_groups)
        is_last[:: -max(ceil(len(distinct) / most_steps), 1)] = True
        last_ranks = np.searchsorted(distinct, exact_times, side="right") - 1
        if not is_last.all():  # The numbers at risk stay exact at any round time.
            last_ranks = np.append(last_ranks, np.searchsorted(distinct, _round_times(self.end)) - 1)
        is_last[last_ranks[last_ranks >= 0]] = True
        step_of_row = rank if is_last.all() else (is_last.cumsum() - is_last)[rank]
        cell_of_row = (step_of_row * n_groups + group_of_row) * 2 + self.is_event
        shape = int(is_last.sum()), n_groups, 2
        counts = np.bincount(cell_of_row, self.weights, np.prod(shape)).reshape(shape)
        return LifeTable(distinct[is_last], counts[:, :, 1], counts[:, :, 0], cell_of_row.astype(np.int32))

    @cached_property
    def whole(self) -> "LifeTable":
        """The life table of all rows as one group. It has a step for each time."""
        distinct, rank = self._distinct
        events, censored = (np.bincount(rank, self.weights * rows) for rows in (self.is_event, ~self.is_event))
        return LifeTable(distinct, events[:, None], censored[:, None])

    @property
    def step_of_row(self) -> np.ndarray:
        """Each row's step in `whole`."""
        return self._distinct[1]

    def _uncensored_shares(self) -> np.ndarray:
        """Gives 1, and then Kaplan-Meier's curve of the censoring. A row with an event cannot be censored then too."""
        censored = np.bincount(self.step_of_row, self.weights * ~self.is_event)
        later = np.append(np.bincount(self.step_of_row, self.weights)[:0:-1].cumsum()[::-1], 0)
        return np.append(1, np.cumprod(1 - censored / (later + censored).clip(1e-300)))

    def outcomes_by(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Gives whether each row had the event by then, and a weight that allows for censoring (Graf and others, 1999).

        A row that was censored earlier weighs 0, and the others stand in for it. The weights keep their sum.
        """
        uncensored = self._uncensored_shares()
        happened = self.is_event & (self.times <= time)
        # Where the follow-up ends just at that time, the rows that reach it are those known to have no event.
        is_end = time == self.end
        is_free = ~happened & (self.times >= time if is_end else self.times > time)
        of_free = uncensored[np.searchsorted(self._distinct[0], time, side="left" if is_end else "right")]
        chances = np.where(happened, uncensored[self.step_of_row], of_free)
        weights = self.weights * (happened | is_free) / chances.clip(1e-300)
        return happened, weights * (self.weights.sum() / (weights.sum() or 1))


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Holds the weight of the rows that had the event, or were censored, at each time. Both are [step, group]."""

    times: np.ndarray
    events: np.ndarray
    censored: np.ndarray
    cell_of_row: np.ndarray | None = None  # Each row's place in a flat array of [step, group, is event].

    @cached_property
    def at_risk(self) -> np.ndarray:
        """[step, group]: the rows that were followed at least until that time."""
        return np.asarray((self.events + self.censored)[::-1].cumsum(axis=0)[::-1])

    def pooled(self, new_group: np.ndarray, n_groups: int) -> "LifeTable":
        """Joins groups. `new_group` has an entry for each present one, or -1 to leave it out."""
        members = np.equal.outer(new_group, range(n_groups)).astype(float)
        return LifeTable(self.times, self.events @ members, self.censored @ members)

    @property
    def ends(self) -> np.ndarray:
        """Each group's longest follow-up. It is NaN for a group with no rows."""
        return np.append(np.nan, self.times)[np.count_nonzero(self.at_risk, axis=0)]

    def tells_risk(self, time: float | Sequence[float]) -> np.ndarray:
        """For each group, whether its risk by then is known: some row got so far, or all had the event before."""
        is_reached = self.ends >= np.expand_dims(time, -1)
        return np.asarray(is_reached | (self.events.any(axis=0) & ~self.censored.any(axis=0)))

    def at_risk_at(self, times: Sequence[float] | np.ndarray) -> np.ndarray:
        """[time, group]"""
        return np.asarray(np.pad(self.at_risk, ((0, 1), (0, 0)))[np.searchsorted(self.times, times)])

    @cached_property
    def survival(self) -> np.ndarray:
        """[step, group]: Kaplan-Meier's estimate of the share with no event up to that time."""
        return np.cumprod((1 - self.events / self.at_risk.clip(1e-300)).clip(0), axis=0)

    def risk_curves(self, design_effect: float | np.ndarray = 1.0) -> np.ndarray:
        """[3, step, group]: 1 minus `survival`, and the ends of Greenwood's 95% interval on the log-log scale.

        With no event yet, the interval is the exact one for a rate of 0 among the rows that are still followed.
        """
        survival = self.survival
        terms = self.events / (self.at_risk * (self.at_risk - self.events)).clip(1e-300)
        hazard = -np.log(survival.clip(1e-300))
        reach = (Z * np.sqrt(design_effect * terms.cumsum(axis=0)) / hazard.clip(1e-300)).clip(None, 50)
        lower, upper = (-np.expm1(-hazard * np.exp(sign * reach)) for sign in (-1, 1))
        followed = np.minimum.accumulate(np.where(self.at_risk > 0, self.at_risk, np.inf), axis=0)
        upper = np.where(survival == 1, 1 - _least_rate(followed / design_effect), upper)
        # Once the last rows have had the event, the risk is at least what it was before, and what those few prove.
        proven = np.where(survival == 0, _least_rate(followed / design_effect), lower)
        lower = np.where(survival == 0, np.maximum.accumulate(proven, axis=0), lower)
        return np.array([1 - survival, lower, upper]) + 0.0  # Adding 0 turns a negative zero into a plain one.

    def observed_risks(self, time: float | Sequence[float], design_effect: float | np.ndarray = 1.0) -> np.ndarray:
        """[3, group], or [3, time, group]: `risk_curves` at those times. It is NaN where a group does not tell it."""
        curves = np.pad(self.risk_curves(design_effect), ((0, 0), (1, 0), (0, 0)))
        found = curves[:, np.searchsorted(self.times, time, side="right")]
        return np.where(self.tells_risk(time), found, np.nan)

    @cached_property
    def outliving(self) -> np.ndarray:
        """[step, group]: the rows that outlive an event at that time."""
        return np.asarray((self.at_risk - self.events).clip(0))

    @cached_property
    def pairs(self) -> np.ndarray:
        """[group, other group]: the pairs in which a row of the other group outlived an event of the first."""
        return np.asarray(self.events.T @ self.outliving)

    def c_index_influences(self, risks: np.ndarray) -> np.ndarray:
        """For each row, how far one unit of its weight moves the C-index. `risks` has an entry for each group.

        The variance of the C-index is the weighted sum of their squares. This is the infinitesimal jackknife.
        """
        gains = share(_credits(risks) - c_index(self.pairs, risks), self.pairs.sum())
        up_to_now = (self.events @ gains).cumsum(axis=0)
        as_event = up_to_now - self.events @ gains + self.outliving @ gains.T
        return np.asarray(np.stack([up_to_now, as_event], axis=2).ravel()[self.cell_of_row])


def c_index(pairs: np.ndarray, risks: np.ndarray) -> float:
    """Computes Harrell's C from a life table's `pairs`. It is NaN if there are none."""
    return float(share((pairs * _credits(risks)).sum(), pairs.sum()))


def c_index_estimate(table: LifeTable, risks: np.ndarray, row_variances: np.ndarray | None) -> Estimate:
    """Gives Harrell's C with its 95% interval. `row_variances` are the `variance_weights` of the table's rows."""
    if np.isnan(value := c_index(table.pairs, risks)) or not np.ptp(risks[table.at_risk[0] > 0]):
        return Estimate(value, value, value)
    variance = row_variances @ table.c_index_influences(risks) ** 2
    return Estimate(value, *share_limits(value, variance, table.events.sum()))


def _round_times(end: float) -> list[float]:
    """Lists the numbers with two significant digits, from about a thousandth of `end`."""
    top = int(np.floor(np.log10(end)))
    return [float(f"{digits}e{power}") for power in range(top - 4, top) for digits in range(10, 100)]


def _credits(risks: np.ndarray) -> np.ndarray:
    """[group, other group]: 1 if the first has the higher risk, and a half for a tie."""
    return np.asarray((np.sign(np.subtract.outer(risks, risks)) + 1) / 2)


def _least_rate(n_rows: np.ndarray) -> np.ndarray:
    """The lower end of the exact 95% interval of a rate, if all of so many rows are hits."""
    return np.asarray(0.025 ** (1 / n_rows.clip(1e-9)))
