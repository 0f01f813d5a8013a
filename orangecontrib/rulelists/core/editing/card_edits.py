"""Makes the changes to a scorecard that need no data. Each function returns the card's new items.

A reader sees ladders, and the model holds items. So a changed ladder is written as items again: for a numeric column
as the steps from line to line, and for categories as one item for each line.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..model.card_lines import CardLine, LineGroup, items_of
from ..model.conditions import BOUNDS, Condition, Conditions, example_cells
from ..model.links import MAX_POINTS, decimal_places
from ..model.scorecard import BaseScorecard, Item, layers
from ..table.columns import Column


def with_line_points(
    card: BaseScorecard, group: LineGroup, position: int, points: Any, joins: int | None = None
) -> list[Item]:
    """Gives the line at `position` these points. Lines with equal points stay apart, except the one that it `joins`."""
    _check_points(card, points)
    lines = [line._replace(points=points) if i == position else line for i, line in enumerate(group.lines)]
    # Average points for a missing value or a code follow the other lines, and are worked out again.
    averaged = [line for line in group.lines if _is_special_line(line) and not _has_own_points(card, line)]
    if joins is not None:
        lines[joins] = _joined(lines[joins], lines[position])
        del lines[position]
    edited = group.lines[position].conditions
    return _with_lines(card, group, [line for line in lines if line not in averaged or line.conditions == edited])


def _has_own_points(card: BaseScorecard, line: CardLine) -> bool:
    """For the line of a missing value or a code. On a card of release 0.4, a code has its points from a range."""
    is_average = any(item.conditions == line.conditions for item in card.missing_items)
    return line.conditions in _conditions(card) or (bool(np.any(line.points)) and not is_average)


def without_line(card: BaseScorecard, group: LineGroup, position: int) -> list[Item]:
    """A range joins the one below it, or the first the one above. Other lines join the first one, or "any other".

    Without its line, a missing value or a special code counts as an average one.
    """
    lines = group.lines
    line = group.lines[position]
    if asks_for_special(Item(line.conditions, line.points)):
        return [item for item in card.items if item.conditions != line.conditions]
    known = [i for i, other in enumerate(lines) if not _is_special_line(other)]
    if group.column is None or len(known) == 1:
        return with_line_points(card, group, position, card.no_points)
    has_missing_item = any(_is_special_line(other) and other.conditions in _conditions(card) for other in lines)
    if len(known) == 2 and not has_missing_item:  # What is left would give every row the same points.
        return without_group(card, group)
    others = [i for i in known if i != position]
    if _is_ordered(group) or group.column.is_ordered:
        neighbour = others[max(position - 1, 0)]
    else:
        neighbour = next((i for i in others if lines[i].conditions[0].test not in ("in", "range")), others[0])
    return with_line_points(card, group, position, lines[neighbour].points, joins=neighbour)


def _joined(kept: CardLine, removed: CardLine) -> CardLine:
    """Widens a line to hold the values of another. "Any other" holds them already."""
    own = kept.conditions[0]
    other = removed.conditions[0]
    if own.test == other.test == "in":
        return kept._replace(conditions=(replace(own, values=own.column.in_order(own.values + other.values)),))
    if own.test == "in" and other.test == "not in":
        return removed
    if own.test == other.test == "range" and not _is_single(removed) and not _is_single(kept):
        low, high = sorted(
            (own, other), key=lambda c: c.comparisons[0][1] if c.comparisons[0][0][0] == ">" else -np.inf
        )
        return kept._replace(conditions=(_spanning(low, high),))
    return kept


def _is_single(line: CardLine) -> bool:
    return [sign for sign, _ in line.conditions[0].comparisons] == ["="]


def _spanning(low: Condition, high: Condition) -> Condition:
    """The range from the start of `low` to the end of `high`."""
    bounds = {"above": low.above, "at_least": low.at_least, "at_most": high.at_most, "below": high.below}
    return Condition.of_bounds(low.column, bounds)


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
    bounds: dict[str, Any] = {name: new for name in BOUNDS if getattr(condition, name) == old}
    return replace(condition, **bounds)


def _check_points(card: BaseScorecard, points: Any) -> None:
    numbers = np.ravel(points).astype(float)
    if not np.isfinite(numbers).all() or np.shape(points) != np.shape(card.no_points):
        raise ValueError("Points must be a number, or one for each class.")
    highest = card.link.most_points / 2
    lowest = -highest if card.link.can_be_negative else 0
    if numbers.min() < lowest or numbers.max() > highest or np.any(card.link.as_points(np.array(points)) != numbers):
        raise ValueError(f"Points must be whole numbers from {lowest:.0f} to {highest:.0f}.")


def _conditions(card: BaseScorecard) -> set[Conditions]:
    return {item.conditions for item in card.items}


def asks_for_special(item: Item) -> bool:
    """Whether it tests for a missing value or a special code.

    Such an item stays even with no points, or it would get those of an average row.
    """
    return any(condition.is_special for condition in item.conditions)


def _is_special_line(line: CardLine) -> bool:
    return len(line.conditions) == 1 and line.conditions[0].is_special


def _is_ordered(group: LineGroup) -> bool:
    """Whether its lines are ranges, from the lowest up."""
    first = group.lines[0].conditions[0]
    return group.column is not None and first.test == "range" and first.comparisons[0][0] in ("<", "<=")


def _with_lines(card: BaseScorecard, group: LineGroup, lines: Sequence[CardLine]) -> list[Item]:
    """Replaces the group's items by those that give `lines`, at the same position."""
    old = items_of(card, group)
    is_own = [item in old for item in card.items]
    if group.column is not None and lines and _is_ordered(group):
        specials = list(filter(_is_special_line, lines))
        new = _steps(card, [line for line in lines if line not in specials])
        new += [Item(line.conditions, line.points) for line in specials]
    else:
        new = _by_line(lines) if group.column else [Item(line.conditions, line.points) for line in lines]
    places = decimal_places([number for line in lines for number in np.ravel(line.points).tolist()])
    new = [replace(item, points=card.link.as_points(np.round(item.points, places) + 0.0)) for item in new]
    if any(np.abs(item.points).max() > card.link.most_points for item in new):
        raise ValueError(f"Neighbouring lines may differ by {MAX_POINTS} points at most.")
    kept = [item for item, own in zip(card.items, is_own, strict=True) if not own]
    first = is_own.index(True) if any(is_own) else len(kept)  # A column that only pairs test has lines, but no items.
    needed = [item for item in new if item.is_worth_something or asks_for_special(item)]
    if group.column is not None:
        needed += _dividers(card, group.column, needed, lines)
        needed = [replace(item, conditions=(item.conditions[0].without_codes(),)) for item in needed]
    return [*kept[:first], *needed, *kept[first:]]


def _dividers(card: BaseScorecard, column: Column, items: list[Item], lines: Sequence[CardLine]) -> list[Item]:
    """Finds items of no points that keep lines apart which `items` alone would merge."""
    firsts = [line.conditions[0] for line in lines if not _is_special_line(line)]
    asked = [condition for condition in firsts if condition.test in ("range", "in")]
    cells = example_cells(column, asked)
    cells = cells.take(~np.isin(cells.data, column.codes))
    found: list[Item] = []
    for condition in reversed(asked):
        met = np.array([item.conditions[0].meets(cells) for item in items + found]).reshape(-1, len(cells.data)).T
        on_line = condition.meets(cells)
        is_alike = (met == met[on_line.argmax()]).all(axis=1) & ~cells.missing
        is_near = np.ones(len(on_line), bool) if condition.values else _is_beside(cells.data, on_line)
        if (is_alike & ~on_line & is_near).any():
            found.append(Item((condition,), card.no_points))
    return found


def _is_beside(numbers: np.ndarray, on_line: np.ndarray) -> np.ndarray:
    """Marks the highest of `numbers` below the line, and the lowest above it."""
    below = numbers[numbers < numbers[on_line].min()].max(initial=-np.inf)
    above = numbers[numbers > numbers[on_line].max()].min(initial=np.inf)
    return np.asarray((numbers == below) | (numbers == above))


def _steps(card: BaseScorecard, ranges: Sequence[CardLine]) -> list[Item]:
    """Writes neighbouring ranges as items. With a class's risk, none has negative points."""

    def spanning(first: int, last: int) -> tuple[Condition]:
        return (_spanning(ranges[first].conditions[0], ranges[last].conditions[0]),)

    levels = [np.array(line.points, float) for line in ranges]
    if not card.has_one_total or min(levels) < 0:
        rises = np.diff(levels, axis=0, prepend=[0 * levels[0]])
        return [Item(spanning(first, len(ranges) - 1), rise) for first, rise in enumerate(rises)]
    return [Item(spanning(first, last), amount) for first, last, amount in layers(list(map(float, levels)))]


def _by_line(lines: Sequence[CardLine]) -> list[Item]:
    """One item for each line, with the sets that are worth what "any other" is left unnamed."""
    other = next((line for line in lines if line.conditions[0].test in ("not in", "unequal", "present")), None)
    named = [line for line in lines if line is not other and not _is_special_line(line)]
    apart = [line for line in named if other is None or np.any(np.not_equal(line.points, other.points))]
    items = [Item(line.conditions, line.points) for line in (*apart, *filter(_is_special_line, lines))]
    if other is None:
        return items
    column = other.conditions[0].column
    excluded = [line.conditions[0] for line in apart]
    if not excluded:
        return [Item((Condition(column, "present"),), other.points), *items]
    if column.kind == "categorical":
        values = column.in_order(value for condition in excluded for value in condition.values)
        return [Item((Condition(column, "not in", values),), other.points), *items]
    if len(excluded) == 1:
        return [Item((replace(excluded[0], test="unequal"),), other.points), *items]
    # Several single numbers cannot be left out by one condition, so each other number is a range between them.
    ends = [None, *sorted(condition.at_least or 0.0 for condition in excluded), None]
    between = (Condition(column, "range", above=low, below=high) for low, high in pairwise(ends))
    return [*(Item((condition,), other.points) for condition in between), *items]
