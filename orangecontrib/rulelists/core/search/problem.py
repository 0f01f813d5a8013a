"""An objective, and the lists that the search tries against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, repeat
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import rel_entr

from ..learning.bit_sets import bit_set
from ..learning.job import Job
from ..model.codes import LN2
from .binned.table import BinnedTable
from .binned.target import SearchTarget
from .kernels import growing, pricing, scoring
from .prices import Prices

UNLIMITED = 10**9
_LEAST_GAIN = 1e-6
_LACKING = 100.0  # Bits a row.


class Draft(NamedTuple):
    """A rule under search."""

    masks: np.ndarray  # For each column, the bins that it lets through.
    cover: np.ndarray  # The bit set of the rows that meet it.
    price: float  # Infinite for a rule that is not allowed.


@dataclass(frozen=True)
class Scored:
    """A list of drafts, leaving out the default rule, and what it makes of the rows."""

    rules: tuple[Draft, ...]
    cost: float
    n_rows: int
    takes: np.ndarray  # [rule, word]: the bit set of the rows that each rule takes.
    statistics: np.ndarray
    fits: np.ndarray
    _owner: list[np.ndarray] = field(default_factory=list)  # Most lists are rejected before anything asks for it.

    @property
    def owner(self) -> np.ndarray:
        if not self._owner:
            owner = np.empty(self.n_rows, np.int32)
            scoring.deal(self.takes, owner)
            self._owner.append(owner)
        return self._owner[0]

    @property
    def positions(self) -> dict[int, int]:
        """By the identity of each rule."""
        return dict(zip(map(id, self.rules), count()))

    def beats(self, other: Scored) -> bool:
        return self.cost < other.cost - _LEAST_GAIN - 1e-11 * abs(other.cost)

    def without(self, position: int) -> tuple[Draft, ...]:
        return self.rules[:position] + self.rules[position + 1 :]

    def having(self, rule: Draft, position: int) -> tuple[Draft, ...]:
        return (*self.rules[:position], rule, *self.rules[position:])


class Beam(NamedTuple):
    """Rules are ranked by gain / usage ** `beta`, where `beta` is a multiple of ¼."""

    beta: float
    width: int
    depth: int = 12


@dataclass(frozen=True)
class Limits:
    """A falling list is for two classes, and the first one's probability must fall from rule to rule."""

    min_rules: int = 0
    max_conditions: int = UNLIMITED
    falling: bool = False
    least_usage: float = 0.0
    small_price: float = 0.0  # What a rule that takes less costs more.
    sample_rows: int = 4_096  # A rule is first grown on so many of the rows that reach it.


@dataclass(frozen=True)
class Problem:
    """A list's cost is the data bits of `target`, and its conditions' `prices`."""

    table: BinnedTable
    target: SearchTarget
    prices: Prices
    job: Job
    limits: Limits = Limits()

    @cached_property
    def anything(self) -> np.ndarray:
        return np.full(len(self.table.columns), pricing.UNTESTED)

    @cached_property
    def empty(self) -> Scored:
        return self.score(())

    @cached_property
    def _everyone(self) -> np.ndarray:
        return bit_set(np.ones(len(self.table), bool))

    def opening(self, seeds: Sequence[np.ndarray]) -> Scored:
        """The list from which to start: the rules `seeds` if they pay, or else none."""
        seeded = self.score([self.draft(masks) for masks in seeds])
        return seeded if seeded.beats(self.empty) else self.empty

    def adopt(self, other: Scored) -> Scored:
        """Another problem's list."""
        return self.score([self.draft(rule.masks) for rule in other.rules])

    def draft(self, masks: np.ndarray) -> Draft:
        cover = self._everyone.copy()
        price, size = scoring.cover(*self.prices.arrays, self.table.by_column, masks, cover)
        return Draft(masks, cover, price if 0 < size <= self.limits.max_conditions else np.inf)

    def score(self, rules: Sequence[Draft], like: Scored | None = None) -> Scored:
        """It is quicker when told of a list `like` this one."""
        self.job.tick()
        target = self.target
        takes = np.array([*[rule.cover for rule in rules], self._everyone])
        statistics, fits = np.zeros((2, len(takes), target.n_statistics))
        if like is None:
            old = np.full(len(takes), -1), takes, statistics
        else:
            formerly = map(like.positions.get, map(id, rules), repeat(-1))
            old = np.array([*formerly, len(like.rules)]), like.takes, like.statistics
        bits = scoring.tally(*target.arrays, takes, *old, statistics, fits)
        cost = bits + sum([rule.price for rule in rules]) + self.prices.of_list(len(rules))
        if self.limits.falling:
            cost += _cost_of_rising(statistics)
        if self.limits.small_price:
            cost += self.limits.small_price * np.count_nonzero(target.usage(statistics) < self.limits.least_usage)
        if self.limits.min_rules:  # Each rule that is lacking, or empty, costs more than any other could gain.
            filled = np.count_nonzero(target.usage(statistics) > 1e-3) - 1
            cost += (max(self.limits.min_rules, len(rules)) - filled) * _LACKING * target.total
        return Scored(tuple(rules), cost, len(self.table), takes, statistics, fits)

    def grow(self, rest: Scored, position: int, beam: Beam, most_rows: int, old: Draft | None = None) -> Draft | None:
        """The most promising rule to put at `position` among the `rest`: a new one, or a change to `old`."""
        masks = (self.anything if old is None else old.masks).copy()
        seeds = np.array([masks] if old is None else [masks, *self.loosened(masks)])
        table = *self.target.arrays, *self.prices.arrays, self.table.by_row, self.table.by_column
        least_share = self.target.predictions(rest.statistics)[position, 0] if self.limits.falling else -1.0
        limits = (
            position,
            most_rows,
            self.limits.max_conditions,
            self.limits.least_usage,
            self.limits.small_price,
            least_share,
        )
        search = seeds, beam.width, beam.depth, round(4 * beam.beta)
        score = growing.grow(*table, rest.owner, rest.fits, self.job.stop, *limits, *search, masks)
        unchanged = score == -np.inf or masks.tobytes() == seeds[0].tobytes()
        return None if unchanged else self.draft(masks)

    def loosened(self, masks: np.ndarray) -> list[np.ndarray]:
        """The rule without each of its tests in turn, or without one end of an interval."""
        found = []
        for column in np.flatnonzero(masks != pricing.UNTESTED):
            ends = self._open_ended(column, int(masks[column]))
            for looser in ends if ends and int(masks[column]) not in ends else (pricing.UNTESTED,):
                found.append(masks.copy())
                found[-1][column] = looser
        return found

    def hull(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The narrowest rule that covers both."""
        masks = first | second
        for column in np.flatnonzero(masks != pricing.UNTESTED):
            mask, known = int(masks[column]), self._known(column)
            if ends := self._open_ended(column, mask):
                mask = ends[0] & ends[1]
            masks[column] = mask if mask < known or mask == known + 1 else pricing.UNTESTED
        return np.asarray(masks)

    def _known(self, column: int) -> int:
        return (1 << int(self.prices.shapes[column, pricing.N_BINS])) - 1

    def _open_ended(self, column: int, mask: int) -> tuple[int, int] | None:
        """For a test of a numeric range: all bins from its lowest up, and all from its highest down."""
        known = self._known(column)
        if self.prices.shapes[column, pricing.IS_CATEGORICAL] or mask >= known:
            return None
        return known & -(mask & -mask), (1 << mask.bit_length()) - 1

    def best_position(self, rule: Draft, fit: np.ndarray, others: Scored) -> int:
        """Where among `others` a rule that predicts `fit` saves the most."""
        gains = np.zeros(len(others.fits))
        scoring.gains_by_owner(*self.target.arrays, rule.cover, fit[None], others.owner, others.fits, gains)
        # From the bottom, so that a rule rises only as far as pays.
        saved = gains[::-1].cumsum()
        return len(others.rules) - int(np.argmax(saved >= saved.max() - _LEAST_GAIN - 1e-11 * abs(others.cost)))


def _cost_of_rising(statistics: np.ndarray) -> float:
    """The bits that are lost when rules that break the falling order must share one probability."""
    counts = statistics[:, :2] + 1e-12
    usage = counts.sum(axis=1)
    shares = counts[:, 0] / usage
    if (shares[1:] <= shares[:-1]).all():
        return 0.0
    level = isotonic_regression(shares, weights=usage, increasing=False).x.clip(1e-12, 1 - 1e-12)
    return float((usage * (rel_entr(shares, level) + rel_entr(1 - shares, 1 - level))).sum() / LN2)
