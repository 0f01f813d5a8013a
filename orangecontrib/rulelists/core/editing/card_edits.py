"""The changes to a scorecard that need no data. A card and one of its lines go in, and the card's new items come out.

A reader sees ladders, and the model holds items. So a changed ladder is written as items again: for a numeric column
as the steps from rung to rung, and for categories as one item for each rung.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..model.card_state import MAX_POINTS
from ..model.conditions import Condition
from ..model.scorecard import BaseScorecard, Item, decimal_places, layers
from ..showing.card_lines import CardLine, LineGroup, items_of
from ..table.columns import Column

_BOUNDS = ("above", "at_least", "at_most", "below")


def with_line_points(card: BaseScorecard, group: LineGroup, position: int, points: Any) -> list[Item]:
    """The line at `position` gets these points, and every other line keeps its own."""
    _check_points(card, points)
    lines = [line._replace(points=points) if i == position else line for i, line in enumerate(group.lines)]
    return _with_lines(card, group, lines)


def without_line(card: BaseScorecard, group: LineGroup, position: int) -> list[Item]:
    """A range joins the one below it, or the first the one above. Other lines join the first one, or "any other"."""
    lines, line = group.lines, group.lines[position]
    known = [i for i, other in enumerate(lines) if not _is_gap(other)]
    if group.column is None or _is_gap(line) or len(known) == 1:
        return with_line_points(card, group, position, card.no_points)
    if len(known) == len(lines) == 2:  # What is left would give every row the same points.
        return without_group(card, group)
    others = [i for i in known if i != position]
    if _is_ordered(group):
        neighbour = others[max(position - 1, 0)]
    else:
        neighbour = next((i for i in others if lines[i].conditions[0].test not in ("in", "range")), others[0])
    return with_line_points(card, group, position, lines[neighbour].points)


def without_group(card: BaseScorecard, group: LineGroup) -> list[Item]:
    return _with_lines(card, group, [])


def with_threshold(items: Sequence[Item], column: Column, old: float, new: float) -> list[Item]:
    """Moves one threshold of a column's ladder. It may not pass the next one."""
    own = [item.conditions[0] for item in items if [c.column for c in item.conditions] == [column]]
    others = {at for condition in own for _, at in condition.comparisons} - {old}
    if not np.isfinite(new) or any(min(old, new) <= at <= max(old, new) for at in others):
        raise ValueError("A threshold must stay between the one below it and the one above it.")

    is_own = [len(item.conditions) == 1 and item.conditions[0].column == column for item in items]
    return [
        replace(item, conditions=(_moved(item.conditions[0], old, new),)) if of_column else item
        for item, of_column in zip(items, is_own, strict=True)
    ]


def with_line_threshold(
    card: BaseScorecard, group: LineGroup, condition: Condition, old: float, new: float
) -> list[Item]:
    """Moves a threshold of one of a line's conditions: in its ladder, or in its item of several conditions alone."""
    if group.column is not None:
        return with_threshold(card.items, group.column, old, new)
    if not np.isfinite(new) or any(
        min(old, new) <= at <= max(old, new) for _, at in condition.comparisons if at != old
    ):
        raise ValueError("The first end must be lower than the second.")
    own = group.lines[0].conditions
    moved = tuple(_moved(other, old, new) if other == condition else other for other in own)
    if any(item.conditions == moved != own for item in card.items):
        raise ValueError("The card already has that line.")
    return [replace(item, conditions=moved) if item.conditions == own else item for item in card.items]


def _moved(condition: Condition, old: float, new: float) -> Condition:
    bounds: dict[str, Any] = {name: new for name in _BOUNDS if getattr(condition, name) == old}
    return replace(condition, **bounds)


def _check_points(card: BaseScorecard, points: Any) -> None:
    numbers = np.ravel(points).astype(float)
    if not np.isfinite(numbers).all() or np.shape(points) != np.shape(card.no_points):
        raise ValueError("Points must be a number, or one for each class.")
    lowest = 0 if card.points_class is not None else -MAX_POINTS // 2
    if not card.is_numeric and ((numbers % 1).any() or numbers.min() < lowest or numbers.max() > MAX_POINTS // 2):
        raise ValueError(f"Points must be whole numbers from {lowest} to {MAX_POINTS // 2}.")


def _is_gap(line: CardLine) -> bool:
    return line.conditions[0].test == "missing"


def _is_ordered(group: LineGroup) -> bool:
    """Whether its lines are ranges, from the lowest up."""
    first = group.lines[0].conditions[0]
    return group.column is not None and first.test == "range" and first.comparisons[0][0] in ("<", "<=")


def _with_lines(card: BaseScorecard, group: LineGroup, lines: Sequence[CardLine]) -> list[Item]:
    """The group's items are replaced, where the first of them stood, by those that give `lines`."""
    old = items_of(card, group)
    is_own = [item in old for item in card.items]
    if group.column is not None and lines and _is_ordered(group):
        ranges = [line for line in lines if not _is_gap(line)]
        new = _steps(card, group.column, ranges) + [Item(line.conditions, line.points) for line in lines[len(ranges) :]]
    else:
        new = _by_rung(lines) if group.column else [Item(line.conditions, line.points) for line in lines]
    places = decimal_places([number for line in lines for number in np.ravel(line.points).tolist()])
    new = [replace(item, points=_typed(card, item.points, places)) for item in new]
    if not card.is_numeric and any(np.abs(item.points).max() > MAX_POINTS for item in new):
        raise ValueError(f"Neighbouring lines may differ by {MAX_POINTS} points at most.")
    kept = [item for item, own in zip(card.items, is_own, strict=True) if not own]
    first = is_own.index(True) if old else len(kept)  # A column that only pairs test has lines, but no items.
    return [*kept[:first], *(item for item in new if item.is_worth_something), *kept[first:]]


def _typed(card: BaseScorecard, points: Any, places: int) -> Any:
    rounded = np.round(points, places) + 0.0
    return float(rounded) if card.is_numeric else int(rounded) if card.has_one_total else tuple(map(int, rounded))


def _steps(card: BaseScorecard, column: Column, ranges: Sequence[CardLine]) -> list[Item]:
    """Items for neighbouring ranges. With a class's risk, none has negative points."""

    def spanning(first: int, last: int) -> tuple[Condition]:
        low, high = ranges[first].conditions[0], ranges[last].conditions[0]
        bounds = {"above": low.above, "at_least": low.at_least, "at_most": high.at_most, "below": high.below}
        return (Condition(column, "present" if (first, last) == (0, len(ranges) - 1) else "range", (), **bounds),)

    levels = [np.array(line.points, float) for line in ranges]
    if not card.has_one_total or min(levels) < 0:
        rises = np.diff(levels, axis=0, prepend=[0 * levels[0]])
        return [Item(spanning(first, len(ranges) - 1), rise) for first, rise in enumerate(rises)]
    return [Item(spanning(first, last), amount) for first, last, amount in layers(list(map(float, levels)))]


def _by_rung(lines: Sequence[CardLine]) -> list[Item]:
    """One item for each line, with the sets that are worth what "any other" is left unnamed."""
    other = next((line for line in lines if line.conditions[0].test in ("not in", "unequal", "present")), None)
    named = [line for line in lines if line is not other and not _is_gap(line)]
    apart = [line for line in named if other is None or np.any(np.not_equal(line.points, other.points))]
    items = [Item(line.conditions, line.points) for line in (*apart, *filter(_is_gap, lines))]
    if other is None:
        return items
    column, excluded = other.conditions[0].column, [line.conditions[0] for line in apart]
    if not excluded:
        return [Item((Condition(column, "present"),), other.points), *items]
    if column.kind == "categorical":
        values = tuple(sorted(value for condition in excluded for value in condition.values))
        return [Item((Condition(column, "not in", values),), other.points), *items]
    if len(excluded) == 1:
        return [Item((replace(excluded[0], test="unequal"),), other.points), *items]
    # Several single numbers cannot be left out by one condition, so each other number is a range between them.
    ends = [None, *sorted(condition.at_least or 0.0 for condition in excluded), None]
    between = (Condition(column, "range", above=low, below=high) for low, high in pairwise(ends))
    return [*(Item((condition,), other.points) for condition in between), *items]
