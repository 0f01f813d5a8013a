"""From a scorecard's fitted items to the order and the form in which a reader gets them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.conditions import Condition, Conditions
from ..model.scorecard import Item
from ..scorecard import Scorecard


def arranged(card: Scorecard, written: Sequence[Conditions]) -> tuple[Item, ...]:
    """Written items, and then those that are worth something: by column, the weightiest first, and pairs last."""
    points = {item.conditions: item.points for item in card.items}
    learned = _joined([item for item in card.items if item.is_worth_something and item.conditions not in written])
    weight: Counter[tuple[str, ...]] = Counter()
    for item in learned:
        weight[_names(item)] += round(float(np.abs(item.points).max()) * 10**card.decimals)

    def place(item: Item) -> tuple[object, ...]:
        first = item.conditions[0]
        within_column = first.test == "missing", [at for _, at in first.comparisons], first.text
        return len(item.conditions), -weight[_names(item)], _names(item), within_column

    return (*(Item(item, points.get(item, card.no_points)) for item in written), *sorted(learned, key=place))


def _names(item: Item) -> tuple[str, ...]:
    return tuple(condition.column.name for condition in item.conditions)


def _joined(items: Sequence[Item]) -> list[Item]:
    """Values of one column that are worth the same become one set."""
    kept: list[Item] = []
    for item in items:
        position = next((position for position, other in enumerate(kept) if _can_join(item, other)), None)
        if position is None:
            kept.append(item)
        else:
            (one,), (other,) = item.conditions, kept[position].conditions
            kept[position] = replace(
                item, conditions=(Condition(one.column, "in", tuple(sorted(one.values + other.values))),)
            )
    return kept


def _can_join(first: Item, second: Item) -> bool:
    if len(first.conditions) > 1 or len(second.conditions) > 1 or first.points != second.points:
        return False
    (one,), (other,) = first.conditions, second.conditions
    return one.column == other.column and one.test == other.test == "in" and set(one.values).isdisjoint(other.values)
