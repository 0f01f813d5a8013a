"""Computes the cost of a list, which the optimizer minimises.

    cost = the data bits of each rule's rows + the prices of the conditions + penalties for breaking a constraint

With the real labels, and code lengths as prices, that is the total of minimum description length. With a teacher's soft
targets and one flat price, it is the default search's loss. doc/method.md has both.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, repeat
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import rel_entr

from ...model.codes import LN2
from ...runtime.job import Job
from ..binning.binned_table import BinnedTable
from ..loss.labels import RowStatistics
from ..training.sampling import bit_set
from .kernels import growing, pricing, scoring
from .prices import Prices, loosened

UNLIMITED = 10**9
_LACKING_RULE_BITS = 100.0  # For each row. No rule can gain as much.


def _rounding_error(cost: float) -> float:
    """Gives the tolerance for comparing costs. A smaller difference between two costs is a tie."""
    return 1e-6 + 1e-11 * abs(cost)


class MaskRule(NamedTuple):
    """A rule's conditions, in the form in which they are searched."""

    masks: np.ndarray  # For each column, the bins that pass.
    cover: np.ndarray  # The bit set of the rows that meet it, whether or not an earlier rule takes them.
    price: float  # Infinite for a rule that is not allowed.


@dataclass(slots=True)
class ScoredList:
    """A list with its cost. `rules` leaves out the default rule, but each array has a last entry for it.

    It is never changed, but it is not frozen, since the search makes hundreds and that would slow it.
    """

    rules: tuple[MaskRule, ...]
    cost: float
    n_rows: int
    taken: np.ndarray  # [rule, word]: the bit set of the rows that each rule takes.
    statistics: np.ndarray  # [rule, statistic]: the sums over those rows.
    unit_costs: np.ndarray  # [rule, statistic]: the bits that one unit of each costs under the rule's prediction.
    # These are kept once they have been asked for. Python 3.11's cached_property would make threads take turns.
    _rule_of_row: np.ndarray | None = None
    _positions: dict[int, int] | None = None

    @property
    def rule_of_row(self) -> np.ndarray:
        """The position of the rule that takes each row. Most lists are rejected before anything asks for it."""
        if self._rule_of_row is None:
            self._rule_of_row = _assigned(self.taken, self.n_rows)
        return self._rule_of_row

    @property
    def positions(self) -> dict[int, int]:
        """Each rule's position, by the rule's `id`."""
        if self._positions is None:
            self._positions = dict(zip(map(id, self.rules), count()))
        return self._positions

    def with_unit_costs(self, unit_costs: np.ndarray) -> ScoredList:
        """The same list, with other predictions for a new rule to be compared with."""
        return ScoredList(self.rules, self.cost, self.n_rows, self.taken, self.statistics, unit_costs, self.rule_of_row)

    def beats(self, other: ScoredList) -> bool:
        return self.cost < other.cost - _rounding_error(other.cost)

    def without(self, position: int) -> tuple[MaskRule, ...]:
        return self.rules[:position] + self.rules[position + 1 :]

    def with_inserted(self, rule: MaskRule, position: int) -> tuple[MaskRule, ...]:
        return (*self.rules[:position], rule, *self.rules[position:])

    def with_replaced(self, rule: MaskRule, position: int) -> tuple[MaskRule, ...]:
        return (*self.rules[:position], rule, *self.rules[position + 1 :])


class Beam(NamedTuple):
    """How to search for one rule: keep the `width` best at each of up to `depth` levels, one for each new condition.

    Rules are ranked by gain / usage ** `beta`, with `beta` a multiple of ¼. At 0 large rules win, and at 1 pure ones.
    """

    beta: float
    width: int
    depth: int = 12


@dataclass(frozen=True)
class Constraints:
    min_rules: int = 0
    max_conditions: int = UNLIMITED  # In one rule.
    falling: bool = False  # There are two classes, and the first one's probability must fall from rule to rule.
    small_usage: float = 0.0  # A rule whose rows weigh less than this is small.
    small_penalty: float = 0.0  # What a small rule costs more.


@dataclass(frozen=True)
class Objective:
    table: BinnedTable
    target: RowStatistics  # Of the table's rows.
    prices: Prices
    job: Job
    constraints: Constraints = Constraints()
    sample_rows: int = 4_096  # A rule is first grown on this many of the rows that reach it, and then judged on all.

    @cached_property
    def no_tests(self) -> np.ndarray:
        """The masks of the rule that every row meets."""
        return np.full(len(self.table.columns), pricing.UNTESTED)

    @cached_property
    def empty(self) -> ScoredList:
        """The list that has only the default rule."""
        return self.score(())

    @cached_property
    def _all_rows(self) -> np.ndarray:
        return bit_set(np.ones(len(self.table), bool))

    def starting_list(self, seeds: Sequence[np.ndarray]) -> ScoredList:
        """The list of the rules whose masks are `seeds` if they pay, or else the empty list."""
        seeded = self.score([self.rule(masks) for masks in seeds])
        return seeded if seeded.beats(self.empty) else self.empty

    def rescore(self, other: ScoredList) -> ScoredList:
        """A list that was found under another objective, which may have had other rows of the same columns."""
        return self.score([self.rule(rule.masks) for rule in other.rules])

    def rule(self, masks: np.ndarray) -> MaskRule:
        """Finds the rows that meet `masks`, and their price."""
        cover = self._all_rows.copy()
        price, n_conditions = scoring.cover_and_price(*self.prices.arrays, self.table.by_column, masks, cover)
        return MaskRule(masks, cover, price if 0 < n_conditions <= self.constraints.max_conditions else np.inf)

    def assign(self, rules: Sequence[MaskRule], table: BinnedTable) -> np.ndarray:
        """For each row of another table with the same columns, the position of the rule that takes it."""
        covers = np.tile(bit_set(np.ones(len(table), bool)), (len(rules) + 1, 1))
        for rule, cover in zip(rules, covers, strict=False):
            scoring.cover_and_price(*self.prices.arrays, table.by_column, rule.masks, cover)
        return _assigned(covers, len(table))

    def score(self, rules: Sequence[MaskRule], similar: ScoredList | None = None) -> ScoredList:
        """The exact cost. Given a `similar` list, it counts only the rows that now go to another rule."""
        self.job.tick()
        taken = np.array([*[rule.cover for rule in rules], self._all_rows])
        shape = len(taken), self.target.loss.n_statistics
        statistics = np.zeros(shape)
        unit_costs = np.zeros(shape)
        if similar is None:  # No rule has an old position, so the old arrays are never read.
            old_positions = np.full(len(taken), -1)
            old_taken = taken
            old_statistics = statistics
        else:
            old_positions = np.array([*map(similar.positions.get, map(id, rules), repeat(-1)), len(similar.rules)])
            old_taken = similar.taken
            old_statistics = similar.statistics
        data_bits = scoring.score_list(
            *self.target.arrays, taken, old_positions, old_taken, old_statistics, statistics, unit_costs
        )
        cost = data_bits + sum([rule.price for rule in rules]) + self.prices.of_list(len(rules))
        return ScoredList(
            tuple(rules), cost + self._penalties(statistics), len(self.table), taken, statistics, unit_costs
        )

    def _penalties(self, statistics: np.ndarray) -> float:
        constraints = self.constraints
        loss = self.target.loss
        penalty = 0.0
        if constraints.falling:
            penalty += _cost_of_rising(statistics)
        if constraints.small_penalty:
            penalty += constraints.small_penalty * np.count_nonzero(loss.usage(statistics) < constraints.small_usage)
        if constraints.min_rules:  # A rule that takes no rows counts as lacking too.
            n_with_rows = np.count_nonzero(loss.usage(statistics) > 1e-3) - 1
            n_lacking = max(constraints.min_rules, len(statistics) - 1) - n_with_rows
            penalty += n_lacking * _LACKING_RULE_BITS * self.target.total_weight
        return penalty

    def grow(
        self, others: ScoredList, position: int, beam: Beam, most_rows: int, old: MaskRule | None = None
    ) -> MaskRule | None:
        """The most promising rule to put at `position` among the `others`: a new one, or a change to `old`.

        It is chosen by estimates, on at most `most_rows` rows, so the caller must score it. None if nothing is found.
        """
        masks = (self.no_tests if old is None else old.masks).copy()
        seeds = np.array([masks] if old is None else [masks, *loosened(masks, self.table.columns)])
        constraints = self.constraints
        # In a falling list, the new rule must have more of the first class than the one that will be just below it.
        least_share = self.target.means(others.statistics)[position, 0] if constraints.falling else -1.0
        score = growing.grow(
            *self.target.arrays,  # code, blocks, amounts
            *self.prices.arrays,  # layout, prices, count_prices
            self.table.by_row,
            self.table.by_column,
            others.rule_of_row,
            others.unit_costs,
            self.job.stop,
            position,
            most_rows,
            constraints.max_conditions,
            constraints.small_usage,
            constraints.small_penalty,
            least_share,
            seeds,
            beam.width,
            beam.depth,
            round(4 * beam.beta),
            masks,  # The kernel overwrites these with the rule that it finds.
        )
        is_unchanged = score == -np.inf or masks.tobytes() == seeds[0].tobytes()
        return None if is_unchanged else self.rule(masks)

    def best_position(self, rule: MaskRule, unit_costs: np.ndarray, others: ScoredList) -> int:
        """Where among `others` a rule saves the most, if no prediction changes. `unit_costs` are the rule's own."""
        gains = np.zeros(len(others.unit_costs))
        scoring.gains_by_rule(
            *self.target.arrays, rule.cover, unit_costs[None], others.rule_of_row, others.unit_costs, gains
        )
        # At any position, it takes rows from every rule below. Of equal positions, the lowest wins.
        saved_from_bottom = gains[::-1].cumsum()
        is_best = saved_from_bottom >= saved_from_bottom.max() - _rounding_error(others.cost)
        return len(others.rules) - int(np.argmax(is_best))


def _assigned(covers: np.ndarray, n_rows: int) -> np.ndarray:
    rule_of_row = np.empty(n_rows, np.int32)
    scoring.assign_rows(covers, rule_of_row)
    return rule_of_row


def _cost_of_rising(statistics: np.ndarray) -> float:
    """The bits that are lost when rules that break the falling order must share one probability."""
    counts = statistics[:, :2].clip(0) + 1e-12  # Taking rows away can leave a count just below zero.
    usage = counts.sum(axis=1)
    shares = counts[:, 0] / usage
    if (shares[1:] <= shares[:-1]).all():
        return 0.0
    falling = isotonic_regression(shares, weights=usage, increasing=False).x.clip(1e-12, 1 - 1e-12)
    divergence = rel_entr(shares, falling) + rel_entr(1 - shares, 1 - falling)
    return float((usage * divergence).sum() / LN2)
