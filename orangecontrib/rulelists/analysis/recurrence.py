"""Tests whether a model's conditions and rules are also selected in another model.

Nothing is compared by its wording. Two sets of rows *match* if being in one nearly tells being in the other, as
measured by their correlation. That allows a threshold in the middle of a column to pass a ninth of the rows, and one
in a tail only a few.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.model.base import ConditionModel
from ..core.model.conditions import Condition
from ..core.model.rule_list import BaseRuleList
from ..core.model.scorecard import BaseScorecard, Item
from ..core.table.columns import Cells, Column

LEAST_MATCH = 0.8
_FEWEST_ROWS = 5  # Categories with fewer, such as names, could be made to match anything.


class Cut(NamedTuple):
    """One way to part a column's cells. An interval has two, and any other condition one."""

    threshold: float  # NaN if it has none.
    passes: np.ndarray  # For each row.


class ConditionRows(NamedTuple):
    column: str
    tests_missing: bool
    # The rows on which it is compared. A missing value fails both `≤` and `>`, and so is left out for those.
    judged: np.ndarray
    cuts: list[Cut]

    @classmethod
    def of(cls, condition: Condition, cells: Cells) -> ConditionRows:
        tests_missing = condition.test in ("missing", "present")
        cuts = [
            Cut(check.threshold, check.passes(cells.data))
            for check in condition.checks
            if check.sign not in ("=", "!=")
        ]
        if not cuts:
            cuts = [Cut(np.nan, condition.meets(cells))]
        return cls(condition.column.name, tests_missing, ~cells.missing | tests_missing, cuts)


class ItemEffect(NamedTuple):
    columns: set[str]
    amounts: dict[str, float]  # What it adds to each class, or to the number.

    def along(self, other: ItemEffect) -> float:
        """How far it goes the way of the other. It is negative if they work against each other."""
        return sum(amount * other.amounts.get(name, 0) for name, amount in self.amounts.items())


class Footprint(NamedTuple):
    """What a model does to some rows."""

    conditions: dict[Condition, ConditionRows]
    parts: np.ndarray  # [rule or item, row]: whether the rule takes the row, or the row meets the item.
    items: list[ItemEffect] | None  # None for a list.

    @classmethod
    def of(cls, model: ConditionModel, cells: Mapping[Column, Cells], n_rows: int) -> Footprint:
        def meeting(conditions: tuple[Condition, ...]) -> np.ndarray:
            return np.logical_and.reduce([np.ones(n_rows, bool), *(c.meets(cells[c.column]) for c in conditions)])

        conditions = {c: ConditionRows.of(c, cells[c.column]) for c in used_conditions(model)}
        if isinstance(model, BaseRuleList):
            rule_of_row = np.argmax([meeting(rule.conditions) for rule in model.rules], axis=0)
            return cls(conditions, rule_of_row == np.arange(len(model.rules))[:, None], None)
        assert isinstance(model, BaseScorecard)
        items = [item for item in model.items if item.is_worth_something]
        met = np.array([meeting(item.conditions) for item in items], bool).reshape(len(items), n_rows)
        return cls(conditions, met, [_effect(model, item) for item in items])


def used_conditions(model: ConditionModel) -> list[Condition]:
    """Each once, in the order of reading. An item that is worth nothing uses none."""
    if isinstance(model, BaseScorecard):
        return list(dict.fromkeys(c for item in model.items if item.is_worth_something for c in item.conditions))
    return list(dict.fromkeys(model.conditions))


def _effect(card: BaseScorecard, item: Item) -> ItemEffect:
    """Computes an item's effect on each class.

    Points for one of two classes are points against the other, so each class's are taken from the mean of all.
    """
    columns = {condition.column.name for condition in item.conditions}
    if not card.classes:
        return ItemEffect(columns, {"": item.points})
    (by_class,) = card.link.by_class(np.array([item.points], float))
    return ItemEffect(columns, dict(zip(card.classes, by_class - by_class.mean(), strict=True)))


def correlation(both: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Computes the correlation of two sets from the shares of rows in both, in the first and in the second.

    A set of all rows, or of none, matches only its like.
    """
    spread = first * (1 - first) * second * (1 - second)
    is_same = np.isclose(first, both) & np.isclose(second, both)
    return np.where(spread > 1e-18, (both - first * second) / np.sqrt(np.maximum(spread, 1e-18)), is_same).round(9)


def _correlations(mine: np.ndarray, theirs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[mine, theirs], from two arrays [set, row]."""
    shares = weights / (weights.sum() or 1)
    return correlation((mine * shares) @ theirs.T, (mine @ shares)[:, None], theirs @ shares)


def matching_thresholds(mine: ConditionRows, other: Footprint, weights: np.ndarray) -> list[float] | None:
    """For each of a condition's cuts, the threshold of the other model's nearest match. None unless all have a match.

    `age > 50` parts the rows just as `age ≤ 50` does, so either side will do.
    """
    alike = (theirs for theirs in other.conditions.values() if theirs[:2] == mine[:2])
    cuts = [cut for theirs in alike for cut in theirs.cuts]
    if not cuts:
        return None
    own, others = (np.array([cut.passes for cut in some]) for some in (mine.cuts, cuts))
    found = np.abs(_correlations(own, others, weights * mine.judged))
    return [cuts[k].threshold for k in found.argmax(axis=1)] if (found.max(axis=1) >= LEAST_MATCH).all() else None


def parts_come_back(mine: Footprint, other: Footprint, weights: np.ndarray) -> np.ndarray:
    """For each rule or item.

    A rule may match several together, since a list that only divides its rows further still sets them apart.
    """
    shares = weights / weights.sum()
    if mine.items is not None:
        pairs = zip(mine.parts, mine.items, strict=True)
        return np.array([_is_item_selected(rows, item, other, shares) for rows, item in pairs], bool)
    both = (mine.parts * shares) @ other.parts.T
    theirs = other.parts @ shares
    is_mostly_inside = (2 * both - theirs).round(9) > 0
    found = correlation((both * is_mostly_inside).sum(axis=1), mine.parts @ shares, is_mostly_inside @ theirs)
    return np.asarray(found >= LEAST_MATCH)


def _is_item_selected(rows: np.ndarray, item: ItemEffect, other: Footprint, shares: np.ndarray) -> bool:
    """Tests whether another card selects this item.

    It must match an item that works the same way, or the rows that get most from all items on its columns.

    The second is needed as sums can say one thing in several ways: `a AND b` is `a`, less `a AND not b`.
    """
    assert other.items is not None
    along = np.array([theirs.along(item) for theirs in other.items])
    if (np.sign(along) * _correlations(rows[None], other.parts, shares) >= LEAST_MATCH).any():
        return True
    totals = (along * [theirs.columns <= item.columns for theirs in other.items]) @ other.parts
    level = np.unique(-(totals / (np.abs(totals).max() or 1)).round(9), return_inverse=True)[1]
    inside, sizes = (np.bincount(level, weights).cumsum() for weights in (shares * rows, shares))
    return bool((correlation(inside, shares @ rows, sizes) >= LEAST_MATCH).any())


def stand_ins(
    conditions: Sequence[ConditionRows], columns: Iterable[Cells], weights: np.ndarray
) -> list[tuple[str, str]]:
    """Finds pairs of interchangeable columns.

    Each pair has a column that the model uses, and then one that could take its place.
    """
    cuts = [(rows.column, cut.passes & rows.judged) for rows in conditions for cut in rows.cuts]
    if not cuts:
        return []
    names, owner = np.unique([name for name, _ in cuts], return_inverse=True)
    shares = weights / weights.sum()
    passing = np.array([passes for _, passes in cuts]) * shares
    # A cut that parts few rows from the rest counts for little.
    variances = passing.sum(axis=1) * (1 - passing.sum(axis=1))
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for cells in columns:
        by_column = np.bincount(owner, variances * _best_matches(passing, cells, shares))
        for name in names[by_column > (LEAST_MATCH - 1e-9) * np.bincount(owner, variances)].tolist():
            if name != cells.column.name:
                pairs.setdefault(frozenset((name, cells.column.name)), (name, cells.column.name))
    return sorted(pairs.values())


def _best_matches(passing: np.ndarray, cells: Cells, shares: np.ndarray) -> np.ndarray:
    """For each row of `passing` [cut, row], the correlation of the one condition on `cells` that is most like it."""
    known = ~cells.missing
    if not known.any():
        return np.zeros(len(passing))
    level = np.unique(cells.data[known], return_inverse=True)[1]
    sizes = np.bincount(level, shares[known])
    inside = np.array([np.bincount(level, row) for row in passing[:, known]])
    sizes = np.broadcast_to(sizes, inside.shape)
    if cells.column.kind == "categorical":  # In order of their rate, the best set of categories is a run from one end.
        order = np.argsort((inside / sizes.clip(1e-300)).round(9), axis=1, kind="stable")
        inside = np.take_along_axis(inside, order, axis=1)
        sizes = np.take_along_axis(sizes, order, axis=1)
        is_common = np.take(np.bincount(level) >= _FEWEST_ROWS, order)
        inside = inside * is_common
        sizes = sizes * is_common
    total = passing.sum(axis=1, keepdims=True)
    from_below = correlation(inside.cumsum(axis=1), total, sizes.cumsum(axis=1))
    from_above = correlation(inside[:, ::-1].cumsum(axis=1), total, sizes[:, ::-1].cumsum(axis=1))
    of_missing = correlation(passing[:, ~known].sum(axis=1, keepdims=True), total, shares[~known].sum(keepdims=True))
    return np.asarray(np.abs(np.hstack([from_below, from_above, of_missing])).max(axis=1))
