"""Gives candidates and written rules their length in Classy's code, which can name only items."""

from collections.abc import Collection
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from ...model import codes
from ...model.conditions import Condition, Conditions
from ...rendering import text
from ..counting.written_rules import RuleMatcher
from .items import Items

_N_NEAREST = 3
_MOST_COMPARED = 200  # Of a column with more items, such as an ID, only the most frequent are offered.


class Candidate(NamedTuple):
    """Holds what a pattern would do as the next rule."""

    conditions: Conditions
    rows: float
    model_bits: float  # The pattern's own, and those for a list with one more rule.
    gain: float
    counts: tuple[float, ...]  # Of each declared class, in the rows that it would take.
    counts_left: tuple[float, ...]  # The same, in the rows that it would leave.

    @property
    def data_bits_saved(self) -> float:
        return self.gain + self.model_bits

    @property
    def gain_per_row(self) -> float:
        return self.gain / self.rows


class ClassyCode:
    """`n_items` is |V|. The conditions in `known` count as items too, since Classy chose them on other rows."""

    def __init__(self, items: Items, matcher: RuleMatcher, n_items: int, known: Collection[Condition] = ()) -> None:
        self._items = items
        self._matcher = matcher
        self.n_items = max(n_items, 1)
        self._known = set(known)
        self.is_item = cache(self._is_item)
        self.nearest_items = cache(self._nearest_items)

    def bits(self, rule: Conditions) -> float:
        """A rule that the code cannot write has an infinite length."""
        return codes.pattern_bits(len(rule), self.n_items) if all(map(self.is_item, rule)) else inf

    def _is_item(self, condition: Condition) -> bool:
        if condition in self._known:
            return True
        meets = self._matcher.meeting((condition,))
        if condition.column.kind == "categorical":
            return condition.test == "in" and len(condition.values) == 1 and bool(meets.any())
        # A cut may be written anywhere between two training values.
        nearest = self.nearest_items(condition)[:1] if condition.test == "range" else []
        return any((self._matcher.meeting((item,)) == meets).all() for item in nearest)

    def _nearest_items(self, condition: Condition) -> list[Condition]:
        """Sorts the column's items by the rows that they share with the condition, as a share of those of either."""
        meets = self._matcher.meeting((condition,))

        def overlap(item: Condition) -> float:
            own = self._matcher.meeting((item,))
            return int(np.count_nonzero(own & meets)) / (int(np.count_nonzero(own | meets)) or 1)

        by_size = sorted(self._items.of_column(condition.column.name), key=lambda i: -self._items.counts[i].sum())
        conditions = [self._items.condition(item) for item in by_size[:_MOST_COMPARED]]
        return sorted(conditions, key=overlap, reverse=True)[:_N_NEAREST]

    def problem(self, rule: Conditions) -> str:
        """Says why a rule has no length, if it has none."""
        for condition in rule:
            if not self.is_item(condition):
                said = f"'{condition.text}' is not one of Classy's items, so it has no length in Classy's code."
                nearest = [f"'{item.text}'" for item in self.nearest_items(condition)]
                return f"{said} Nearest items: {text.listed(nearest)}." if nearest else said
        return ""
