"""An objective, and the lists that the search tries against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..learning.bit_sets import bit_set
from ..learning.job import Job
from . import kernels
from .binned.table import BinnedTable
from .kernels import pricing
from .prices import Prices

_LEAST_GAIN = 1e-6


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
    owner: np.ndarray
    statistics: np.ndarray
    fits: np.ndarray

    def beats(self, other: Scored) -> bool:
        return self.cost < other.cost - _LEAST_GAIN - 1e-12 * abs(other.cost)

    def without(self, position: int) -> tuple[Draft, ...]:
        return self.rules[:position] + self.rules[position + 1 :]

    def having(self, rule: Draft, position: int) -> tuple[Draft, ...]:
        return (*self.rules[:position], rule, *self.rules[position:])


class Beam(NamedTuple):
    """Rules are ranked by gain / usage ** `beta`, where `beta` is a multiple of ¼."""

    beta: float
    width: int
    depth: int = 12


class Problem:
    """A list's cost is its data bits on `table` and its conditions' `prices`."""

    def __init__(self, table: BinnedTable, prices: Prices, max_conditions: int, job: Job) -> None:
        self.table, self.prices, self.job = table, prices, job
        self.max_conditions = max_conditions
        self.anything = np.full(table.by_row.shape[1], pricing.UNTESTED)
        self._everyone = bit_set(np.ones(len(table), bool))
        self.empty = self.score(())

    def draft(self, masks: np.ndarray) -> Draft:
        cover = self._everyone.copy()
        price, size = kernels.cover(*self.prices.arrays, self.table.by_column, masks, cover)
        return Draft(masks, cover, price if 0 < size <= self.max_conditions else np.inf)

    def score(self, rules: Sequence[Draft]) -> Scored:
        self.job.tick()
        target = self.table.target
        covers = np.array([*(rule.cover for rule in rules), self._everyone])
        owner = np.empty(len(self.table), np.int32)
        statistics, fits = np.zeros((2, len(covers), target.n_statistics))
        bits = kernels.tally(*target.arrays, covers, owner, statistics, fits)
        cost = bits + sum(rule.price for rule in rules) + self.prices.of_list(len(rules))
        return Scored(tuple(rules), cost, owner, statistics, fits)

    def grow(
        self, owner: np.ndarray, fits: np.ndarray, position: int, beam: Beam, most_rows: int, old: Draft | None = None
    ) -> Draft | None:
        """The most promising rule to put at `position`: a new one, or a change to `old`."""
        masks = (self.anything if old is None else old.masks).copy()
        seeds = np.array([masks] if old is None else [masks, *self.loosened(masks)])
        table = *self.table.target.arrays, *self.prices.arrays, self.table.by_row, self.table.by_column
        limits = position, most_rows, self.max_conditions
        search = seeds, beam.width, beam.depth, round(4 * beam.beta)
        score = kernels.grow(*table, owner, fits, self.job.stop, *limits, *search, masks)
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
        kernels.gains_by_owner(*self.table.target.arrays, rule.cover, fit[None], others.owner, others.fits, gains)
        # From the bottom, so that a rule rises only as far as pays.
        saved = gains[::-1].cumsum()
        return len(others.rules) - int(np.argmax(saved >= saved.max() - _LEAST_GAIN))
