"""Chooses a cut-off, and counts the true and false positives that it gives.

A row is *flagged* if it gets the cut-off's class. It is then *caught* if it is of that class, and otherwise a *false
alarm*. A row of the class that is not flagged is *missed*.
"""

from __future__ import annotations

from collections.abc import Callable
from math import floor
from typing import NamedTuple

import numpy as np

from ..model.scorecard import BaseScorecard
from ..model.targets import Cutoff
from .weights import share

_ROUND_STEPS = [digit / 10**places for places in range(2, 12) for digit in (5, 1)]
_SLACK = 1e-9  # So that exactly 20% of the rows fits a budget of 20%.


class Costs(NamedTuple):
    miss: float = 1.0
    false_alarm: float = 1.0

    @property
    def cutoff(self) -> float:
        """From this probability on, flagging a row is expected to cost no more than leaving it."""
        return self.false_alarm / (self.miss + self.false_alarm)


class Consequences(NamedTuple):
    """The first two count all rows, and the others those that have a target."""

    rows: float
    flagged: float
    caught: float
    missed: float
    false_alarms: float
    cleared: float  # Rightly left alone.
    design_effect: float = 1.0
    # For a time to an event: the observed risk of the unflagged rows and of the flagged ones. It may be NaN.
    observed_risks: tuple[float, float] = (np.nan, np.nan)

    @property
    def is_scored(self) -> bool:
        return self.caught + self.missed + self.false_alarms + self.cleared > 0

    def cost(self, costs: Costs) -> float:
        return self.missed * costs.miss + self.false_alarms * costs.false_alarm

    def cost_of_all(self, costs: Costs) -> float:
        return (self.false_alarms + self.cleared) * costs.false_alarm

    def cost_of_none(self, costs: Costs) -> float:
        return (self.caught + self.missed) * costs.miss


class RankedRows(NamedTuple):
    """Sums rows by their probability of one class. Arrays have an entry for each level, the highest first."""

    levels: np.ndarray
    rows: np.ndarray
    known: np.ndarray  # The rows that have a target.
    members: np.ndarray  # Those of the class.
    design_effect: float = 1.0
    # For a time to an event: gives the `observed_risks` of the consequences, from the lowest flagged probability.
    find_risks: Callable[[float], tuple[float, float]] | None = None

    @classmethod
    def of(cls, probabilities: np.ndarray, rows: np.ndarray, known: np.ndarray, members: np.ndarray) -> RankedRows:
        negated, level = np.unique(-probabilities, return_inverse=True)
        rows, known, members = (np.bincount(level, counts) for counts in (rows, known, members))
        return cls(-negated, rows, known, members)

    @classmethod
    def of_record(cls, card: BaseScorecard, label: int) -> RankedRows | None:
        """The training rows as a card remembers them. None if it did not count that class's."""
        is_points_class = card.classes[label] == card.points_class
        if not card.training.by_total or card.counts_are_stale or not (is_points_class or len(card.classes) == 2):
            return None
        totals, known, hits = np.array(card.training.by_total).T
        rows = np.array(card.training.by_output)[:, 1] if len(card.training.by_output) == len(totals) else known
        return cls.of(card.link.predictions(totals)[:, label], rows, known, hits if is_points_class else known - hits)

    def at_rate(self, rate: float) -> RankedRows:
        """Weights the rows with a target, so that the class has this rate among them. Such sums have no intervals."""
        others = self.known - self.members
        members = self.members * np.nan_to_num(share(rate * self.known.sum(), self.members.sum()))
        others = others * np.nan_to_num(share((1 - rate) * self.known.sum(), others.sum()))
        return RankedRows(self.levels, members + others, members + others, members, design_effect=np.nan)

    def consequences(self, cutoff: Cutoff) -> Consequences:
        is_flagged = self.levels >= cutoff.least
        others = self.known - self.members
        caught = self.members @ is_flagged
        missed = self.members @ ~is_flagged
        false_alarms = others @ is_flagged
        cleared = others @ ~is_flagged
        flagged = self.rows @ is_flagged
        found = Consequences(self.rows.sum(), flagged, caught, missed, false_alarms, cleared, self.design_effect)
        return found._replace(observed_risks=self.find_risks(cutoff.least)) if self.find_risks else found

    def cutoff_for_budget(self, most: float) -> float:
        """Flags as many rows as fit in that share of them. Rows of one level cannot be parted."""
        fits = share(self.rows.cumsum(), self.rows.sum()) <= most + _SLACK
        return cutoff_between(self.levels, int(fits.sum()))

    def cutoff_for_misses(self, most: float) -> float:
        """Flags as few rows as leave no more than that share of the class missed."""
        missed = 1 - share(np.append(0, self.members.cumsum()), self.members.sum())
        return cutoff_between(self.levels, int((missed > most + _SLACK).sum()))


def cutoff_between(levels: np.ndarray, n_flagged: int) -> float:
    """The roundest probability that flags just the first so many of `levels`, which fall."""
    if n_flagged in (0, len(levels)):
        return 0.0 if n_flagged else 1.0
    lowest_flagged = levels[n_flagged - 1]
    highest_left = levels[n_flagged]
    # Of several round ones it takes that nearest the middle, which no rounding for show can put on the wrong side.
    middle = (lowest_flagged + highest_left) / 2
    tried = (round(floor(middle / step + 0.5) * step, 12) for step in _ROUND_STEPS)
    return float(next((at for at in tried if highest_left + _SLACK < at <= lowest_flagged), lowest_flagged))


def cutoff_below(rates: np.ndarray, n_above: int) -> float:
    """For a line drawn after the first so many of `rates`, which never rise. Equal rates stay together."""
    levels = np.unique(rates)[::-1]
    return cutoff_between(levels, int((levels >= rates[n_above - 1]).sum()) if n_above else 0)
