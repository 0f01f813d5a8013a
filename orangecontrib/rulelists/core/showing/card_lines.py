"""From a scorecard's items to the lines that a reader sees: for each column a ladder, of which a row is on one rung.

The items `age > 40` and `age > 60`, worth 3 each, are the ladder "up to 40: 0, over 40 to 60: 3, over 60: 6". A rung's
points are found by trying the items on a cell that belongs to it, so the lines cannot differ from the model.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..model.conditions import Condition, Conditions
from ..model.scorecard import BaseScorecard, Item
from ..model.thresholds import threshold_text
from ..table.columns import Cells, Column

MISSING, ANY_OTHER = "missing", "any other"
_MOST_OTHERS_NAMED = 3
_CACHED_LADDERS = 512


class CardLine(NamedTuple):
    label: str
    points: Any  # A number, or one for each class.
    conditions: Conditions  # What a row must meet to be on it.


class LineGroup(NamedTuple):
    """A column's ladder, or one item of several conditions. A row is on one of its lines at most."""

    title: str
    lines: list[CardLine]
    column: Column | None = None  # None for an item of several conditions.


def line_groups(card: BaseScorecard) -> list[LineGroup]:
    """The ladders in the order of the items, and then the items of several conditions."""
    by_column: dict[Column, list[Item]] = {}
    for item in card.items:
        if len(item.conditions) == 1:
            by_column.setdefault(item.conditions[0].column, []).append(item)
    for column in card.columns:
        if column.had_gaps:  # Even if only pairs test it, a reader must see what a gap is worth.
            by_column.setdefault(column, [])
    groups = [LineGroup(column.name, _ladder(card, column, items), column) for column, items in by_column.items()]
    for item in card.items:
        if len(item.conditions) > 1:
            label = " AND ".join(condition.text for condition in item.conditions)
            title = "both" if len(item.conditions) == 2 else "all of"
            groups.append(LineGroup(title, [CardLine(label, item.points, item.conditions)]))
    return groups


def items_of(card: BaseScorecard, group: LineGroup) -> list[Item]:
    """The items from which a group's lines have their points."""
    if group.column is None:
        return [item for item in card.items if item.conditions == group.lines[0].conditions]
    return [item for item in card.items if [condition.column for condition in item.conditions] == [group.column]]


def line_text(group: LineGroup, line: CardLine) -> str:
    """A line that stands by itself, as in "age: over 60"."""
    return line.label if group.column is None else f"{group.title}: {line.label}"


def _ladder(card: BaseScorecard, column: Column, items: Sequence[Item]) -> list[CardLine]:
    """An edit changes one ladder, and every view asks for all of them again. So they are kept."""
    bare = tuple(Item(item.conditions, item.points) for item in items)
    return list(_worked_out_ladder(column, bare, card.no_points, card.decimals, tuple(vars(column).values())))


@lru_cache(_CACHED_LADDERS, typed=True)
def _worked_out_ladder(
    column: Column, items: tuple[Item, ...], no_points: Any, decimals: int, _details: tuple[Any, ...]
) -> list[CardLine]:
    """`_details` tells apart columns that compare equal, but differ in their values or their gaps."""
    conditions, has_one_total = [item.conditions[0] for item in items], not np.ndim(no_points)
    rungs = _categories(column, conditions) if column.kind == "categorical" else _ranges(column, conditions)
    if column.had_gaps or any(condition.test in ("missing", "present") for condition in conditions):
        gap = Cells(column, np.array([-1 if column.kind == "categorical" else np.nan]))
        rungs.append((MISSING, gap, (Condition(column, "missing"),)))
    lines = []
    for label, cell, asked in rungs:
        points = sum((item.points for item in items if item.conditions[0].meets(cell)[0]), np.array(no_points))
        rounded = np.round(points, decimals).tolist()
        lines.append(CardLine(label, rounded if has_one_total else tuple(rounded), asked))
    if column.kind == "categorical" and has_one_total:
        lines.sort(key=lambda line: (line.label == MISSING, line.label == ANY_OTHER, line.points))
    return lines


Rung = tuple[str, Cells, Conditions]  # Its label, one cell that is on it, and what a row must meet to be on it.


def _categories(column: Column, conditions: Sequence[Condition]) -> list[Rung]:
    """Values that the same conditions name share a rung."""
    named = sorted({value for condition in conditions for value in condition.values})
    alike: dict[tuple[bool, ...], list[str]] = {}
    for value in [value for value in column.values if value in named] + [v for v in named if v not in column.values]:
        alike.setdefault(tuple(value in condition.values for condition in conditions), []).append(value)
    rungs: list[Rung] = [
        (_listed(values), Cells(column, np.zeros(1, int), values), (Condition(column, "in", tuple(values)),))
        for values in alike.values()
    ]
    others = [value for value in column.values if value not in named]
    label = _listed(others) if 0 < len(others) <= _MOST_OTHERS_NAMED else ANY_OTHER if named else "any value"
    if 0 < len(others) <= _MOST_OTHERS_NAMED and any(
        condition.test in ("not in", "present") for condition in conditions
    ):
        label += f", {ANY_OTHER}"  # A value that training never had gets these points too.
    unnamed = Cells(column, np.zeros(1, int), ["".join(named) + "?"])
    asked = Condition(column, "not in", tuple(named)) if named else Condition(column, "present")
    return [(label, unnamed, (asked,)), *rungs]


def _listed(values: Sequence[str]) -> str:
    """Quotes keep a value apart from its neighbours, and from the card's own words."""
    plain = [v and v == v.strip() and "," not in v and v not in (MISSING, ANY_OTHER) for v in values]
    return ", ".join(value if is_plain else f'"{value}"' for value, is_plain in zip(values, plain, strict=True))


def _ranges(column: Column, conditions: Sequence[Condition]) -> list[Rung]:
    """The thresholds cut the numbers into pieces. Neighbouring pieces that meet the same conditions share a rung."""
    comparisons = [comparison for condition in conditions for comparison in condition.comparisons]
    thresholds = sorted({threshold for _, threshold in comparisons})

    def cell(number: float) -> Cells:
        return Cells(column, np.array([number]))

    if not thresholds:
        return [("any value", cell(0.0), (Condition(column, "present"),))]
    if all(sign in ("=", "!=") for sign, _ in comparisons):
        others = tuple(Condition(column, "unequal", at_least=t, at_most=t) for t in thresholds)
        exact = [Condition(column, "range", at_least=t, at_most=t) for t in thresholds]
        rungs: list[Rung] = [(_range_label(c), cell(t), (c,)) for t, c in zip(thresholds, exact, strict=True)]
        # A column of only 0 and 1 is shown by those two.
        rest = [number for number in column.numbers if number not in thresholds]
        label = threshold_text(rest[0], column) if len(rest) == 1 else ANY_OTHER
        return rungs if column.numbers and not rest else [(label, cell(np.inf), others), *rungs]

    # Each piece is a threshold itself, or all that lies between two. It has a number in it, and its two bounds.
    pieces = []
    for low, high in pairwise([-np.inf, *thresholds, np.inf]):
        pieces.append((low / 2 + high / 2, {"above": low}, {"below": high}))
        pieces.append((high, {"at_least": high}, {"at_most": high}))
    rungs = []
    for _, run in groupby(pieces[:-1], lambda piece: [bool(c.meets(cell(piece[0]))[0]) for c in conditions]):
        alike = list(run)
        bounds = {name: at for name, at in (alike[0][1] | alike[-1][2]).items() if np.isfinite(at)}
        asked = Condition(column, "range", (), **bounds)
        rungs.append((_range_label(asked), cell(alike[0][0]), (asked,)))
    return rungs


def _range_label(condition: Condition) -> str:
    """Each end says whether it belongs, so that a cell on a threshold has one rung."""
    column = condition.column
    ends = {sign: threshold_text(at, column) for sign, at in condition.comparisons}
    over, under, or_more = ("after", "before", "or later") if column.kind == "time" else ("over", "under", "or more")
    alone = {"=": "{}", ">": f"{over} {{}}", ">=": f"{{}} {or_more}", "<=": "up to {}", "<": f"{under} {{}}"}
    if len(ends) == 1:
        return next(alone[sign].format(at) for sign, at in ends.items())
    together = {">": f"{over} {{}}", ">=": "{}", "<=": "to {}", "<": f"to {under} {{}}"}
    return " ".join(together[sign].format(at) for sign, at in ends.items())
