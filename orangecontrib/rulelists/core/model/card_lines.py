"""Turns a scorecard's items into the lines that a reader sees. Each column has a ladder of lines, and a row is on one.

The items `age > 40` and `age > 60`, worth 3 each, are the ladder "up to 40: 0, over 40 to 60: 3, over 60: 6". A rung's
points are found by trying the items on a cell that belongs to it, so the lines cannot differ from the model.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..table.columns import Cells, Column
from .conditions import Condition, Conditions, Sign, meets_all, number_text, threshold_text, value_other_than
from .scorecard import BaseScorecard, Item

MISSING = "missing"
ANY_OTHER = "any other"
ANY_VALUE = "any value"
COMBINATIONS = "Combinations"  # The title of the items of several conditions.
_MOST_OTHERS_NAMED = 3
_LARGEST_COUNT = 9
_CACHED_LADDERS = 512


class CardLine(NamedTuple):
    label: str
    points: Any  # A number, or one for each class.
    conditions: Conditions  # What a row must meet to be on it.
    could_be_chance: bool = False  # Some of its points may be due to chance.


class LineGroup(NamedTuple):
    """A column's ladder, or one item of several conditions. A row is on one of its lines at most."""

    title: str
    lines: list[CardLine]
    column: Column | None = None  # None for an item of several conditions.


def line_groups(card: BaseScorecard) -> list[LineGroup]:
    """The ladders in the order of the items, and then the items of several conditions."""
    by_column: dict[Column, list[Item]] = {}
    for item in card.all_items:
        if len(item.conditions) == 1:
            by_column.setdefault(item.conditions[0].column, []).append(item)
    for column in card.columns:
        if column.had_gaps or column.codes:  # Even if only pairs test it, a reader must see what these are worth.
            by_column.setdefault(column, [])
    groups = [LineGroup(column.name, _ladder(card, column, items), column) for column, items in by_column.items()]
    for item in card.all_items:
        if len(item.conditions) > 1:
            label = " AND ".join(condition_texts(item.conditions))
            groups.append(
                LineGroup(COMBINATIONS, [CardLine(label, item.points, item.conditions, item.could_be_chance)])
            )
    return groups


def condition_texts(conditions: Conditions) -> list[str]:
    """The card's instructions say that a code is in no range, so a range need not name the codes it leaves out."""
    return [(replace(c, excluded=()) if c == c.without_codes() else c).text for c in conditions]


def unmet_conditions(card: BaseScorecard) -> set[Conditions]:
    """Those of the lines for missing values and codes that no training row was on. They count, but stand in a note."""
    return {item.conditions for item in card.missing_items if not item.usage}


def items_of(card: BaseScorecard, group: LineGroup) -> list[Item]:
    """The items from which a group's lines have their points."""
    if group.column is None:
        return [item for item in card.all_items if item.conditions == group.lines[0].conditions]
    return [item for item in card.all_items if [condition.column for condition in item.conditions] == [group.column]]


def line_text(group: LineGroup, line: CardLine) -> str:
    """A line that stands by itself, as in "age: over 60"."""
    return line.label if group.column is None else f"{group.title}: {line.label}"


def _ladder(card: BaseScorecard, column: Column, items: Sequence[Item]) -> list[CardLine]:
    """An edit changes one ladder, and every view asks for all of them again. So they are kept."""
    bare = tuple(replace(item, usage=0.0) for item in items)
    return list(_worked_out_ladder(column, bare, card.no_points, card.decimals, tuple(vars(column).values())))


@lru_cache(_CACHED_LADDERS, typed=True)
def _worked_out_ladder(
    column: Column, items: tuple[Item, ...], no_points: Any, decimals: int, _details: tuple[Any, ...]
) -> list[CardLine]:
    """Computes a column's lines.

    `_details` tells apart columns that compare equal, but differ in their values or their missing values.
    """
    conditions = [item.conditions[0] for item in items]
    has_one_total = not np.ndim(no_points)
    rungs = known_rungs(column, conditions)
    if column.had_gaps or any(condition.test in ("missing", "present") for condition in conditions):
        rungs.append((MISSING, None, (Condition(column, "missing"),)))
    cells = _as_cells(column, [value for _, value, _ in rungs])
    points = np.zeros((len(rungs), *np.shape(no_points)), np.array(no_points).dtype)
    is_doubtful = np.zeros(len(rungs), bool)
    for item in items:
        met = item.conditions[0].meets(cells)
        points = points + np.multiply.outer(met, item.points)
        is_doubtful |= met & item.could_be_chance
    lines = [
        CardLine(label, own if has_one_total else tuple(own), asked, bool(doubt))
        for (label, _, asked), own, doubt in zip(rungs, points.round(decimals).tolist(), is_doubtful, strict=True)
    ]

    def place(line: CardLine) -> tuple[object, ...]:
        """Lines go by their points. With a total for each class, they keep the order of their values."""
        met = line.conditions[0].meets(_as_cells(column, column.values))
        return line.label == MISSING, line.label.startswith(ANY_OTHER), line.points if has_one_total else list(~met)

    return sorted(lines, key=place) if column.kind == "categorical" and not column.is_ordered else lines


Rung = tuple[str, Any, Conditions]  # Its label, one value that is on it, and what a row must meet to be on it.


def known_rungs(column: Column, conditions: Sequence[Condition]) -> list[Rung]:
    """Divides a column's values, apart from missing ones, into the groups that the conditions tell apart."""
    if column.kind != "categorical":
        rungs = _ranges(column, conditions)
        return _with_code_lines(column, rungs) if column.codes else rungs
    if column.is_ordered and conditions and all(set(c.values) <= set(column.values) for c in conditions):
        return _runs(column, conditions)
    return _categories(column, conditions)


def _as_cells(column: Column, values: Sequence[Any]) -> Cells:
    """Makes cells of values. None is a missing value."""
    if column.kind != "categorical":
        return Cells(column, np.array(values, float))
    codes = [-1 if value is None else place for place, value in enumerate(values)]
    return Cells(column, np.array(codes, int), [value or "" for value in values])


def _categories(column: Column, conditions: Sequence[Condition]) -> list[Rung]:
    """Makes the lines of a categorical column. Values that the same conditions name share a rung."""
    named = sorted({value for condition in conditions for value in condition.values})
    alike: dict[tuple[bool, ...], list[str]] = {}
    for value in [value for value in column.values if value in named] + [v for v in named if v not in column.values]:
        alike.setdefault(tuple(value in condition.values for condition in conditions), []).append(value)
    rungs: list[Rung] = [
        (values_text(values), values[0], (Condition(column, "in", tuple(values)),)) for values in alike.values()
    ]
    others = [value for value in column.values if value not in named]
    label = ANY_OTHER if named else ANY_VALUE
    if named and 0 < len(others) <= _MOST_OTHERS_NAMED:
        # A value that training never had gets this line's points too, which matters unless they are 0.
        has_points = any(condition.test in ("not in", "present") for condition in conditions)
        label = f"{label} ({values_text(others)})" if has_points else values_text(others)
    asked = Condition(column, "not in", tuple(named)) if named else Condition(column, "present")
    return [(label, value_other_than(named), (asked,)), *rungs]


def _runs(column: Column, conditions: Sequence[Condition]) -> list[Rung]:
    """Makes the lines of ordered categories. Neighbours that the same conditions name share a line."""
    rungs: list[Rung] = []
    for _, run in groupby(column.values, lambda value: [value in condition.values for condition in conditions]):
        values = tuple(run)
        is_long = len(values) > _MOST_OTHERS_NAMED
        label = f"{values_text(values[:1])} … {values_text(values[-1:])}" if is_long else values_text(values)
        rungs.append((label, values[0], (Condition(column, "in", values),)))
    if any(condition.test in ("not in", "present") for condition in conditions):
        rungs.append((ANY_OTHER, value_other_than(column.values), (Condition(column, "not in", column.values),)))
    return rungs


def values_text(values: Sequence[str]) -> str:
    """Joins values with commas. Quotes keep a value apart from its neighbours, and from the card's own words."""
    plain = [v and v == v.strip() and "," not in v and v not in (MISSING, ANY_OTHER) for v in values]
    return ", ".join(value if is_plain else f'"{value}"' for value, is_plain in zip(values, plain, strict=True))


def _with_code_lines(column: Column, ranges: list[Rung]) -> list[Rung]:
    """Takes each special code out of the range around it, and gives it a line after those of the amounts."""
    rungs = []
    for label, number, asked in ranges:
        held = compress(column.codes, meets_all(asked, {column: _as_cells(column, column.codes)}))
        rungs.append((label, number, (*asked, *(Condition.other_than(column, code) for code in held))))
    return rungs + [(f"{number_text(code)} (code)", code, (Condition.exactly(column, code),)) for code in column.codes]


def _ranges(column: Column, conditions: Sequence[Condition]) -> list[Rung]:
    """The thresholds cut the numbers into pieces. Neighbouring pieces that meet the same conditions share a rung."""
    checks = [check for condition in conditions for check in condition.checks]
    thresholds = sorted({check.threshold for check in checks} - set(column.codes))
    if all(check.sign in ("=", "!=") for check in checks):
        if not thresholds:
            return [("any amount" if column.codes else ANY_VALUE, 0.0, (Condition(column, "present"),))]
        others = tuple(Condition.other_than(column, t) for t in thresholds)
        rungs: list[Rung] = [(threshold_text(t, column), t, (Condition.exactly(column, t),)) for t in thresholds]
        # A column of only 0 and 1 is shown by those two.
        rest = [number for number in column.numbers if number not in thresholds]
        label = threshold_text(rest[0], column) if len(rest) == 1 else ANY_OTHER
        if column.numbers and not rest and all(check.sign == "=" for check in checks):  # Others get no points.
            return rungs
        return [(label, np.inf, others), *rungs] if rest == [0] else [*rungs, (label, np.inf, others)]

    # Each piece is a threshold itself, or all that lies between two. It has a number in it, and its two bounds.
    pieces = []
    for low, high in pairwise([-np.inf, *sorted([*thresholds, *column.codes]), np.inf]):
        pieces.append((low / 2 + high / 2, {"above": low}, {"below": high}))
        if high < np.inf and high not in column.codes:
            pieces.append((high, {"at_least": high}, {"at_most": high}))
    cells = _as_cells(column, [number for number, _, _ in pieces])
    met = np.transpose([condition.meets(cells) for condition in conditions])  # [piece, condition]
    rungs = []
    for _, run in groupby(range(len(pieces)), lambda place: met[place].tobytes()):
        alike = [pieces[place] for place in run]
        bounds = {name: at for name, at in (alike[0][1] | alike[-1][2]).items() if np.isfinite(at)}
        asked = Condition.of_bounds(column, bounds)
        rungs.append((_range_label(asked, fraction_rule(column, conditions)), alike[0][0], (asked,)))
    return rungs


def fraction_rule(column: Column, conditions: Sequence[Condition]) -> str | None:
    """Says whether a fraction counts as the whole number below it ("down") or above it ("up"), or neither ("mixed").

    None means that the column's lines cannot be written as ranges of whole numbers.
    """
    ends = [(sign, at) for condition in conditions for sign, at in condition.comparisons if at not in column.codes]
    if not column.is_whole or any(at % 1 for _, at in ends):
        return None
    signs = {sign for sign, _ in ends}
    if signs <= {"=", "!="}:
        return None
    if signs <= {">=", "<"}:
        return "down"
    return "up" if signs <= {">", "<="} else "mixed"


def _range_label(condition: Condition, fractions: str | None) -> str:
    """Writes a range. Each end says whether it belongs, so that a value on a threshold is on one line."""
    column = condition.column
    comparisons = list(condition.comparisons)
    if not comparisons:
        return ANY_OTHER
    holds_no_whole_number = condition.above is not None and condition.below == condition.above + 1
    if fractions and not holds_no_whole_number and comparisons[0][0] != "=":
        return _whole_range_label(dict(comparisons), column)
    if comparisons == [("<=", 0)] and column.kind == "numeric" and column.span[:1] == (0,):
        return "0"
    ends = {sign: threshold_text(at, column) for sign, at in comparisons}
    over, under, or_more = ("after", "before", "or later") if column.kind == "time" else ("over", "under", "or more")
    alone = {"=": "{}", ">": f"{over} {{}}", ">=": f"{{}} {or_more}", "<=": "up to {}", "<": f"{under} {{}}"}
    if len(ends) == 1:
        return next(alone[sign].format(at) for sign, at in ends.items())
    together = {">": f"{over} {{}}", ">=": "{}", "<=": "to {}", "<": f"to {under} {{}}"}
    return " ".join(together[sign].format(at) for sign, at in ends.items())


def _whole_range_label(ends: dict[Sign, float], column: Column) -> str:
    """Writes a range of whole numbers, such as "0", "2–4" or "70 or more"."""
    low = ends[">"] + 1 if ">" in ends else ends.get(">=")
    high = ends["<"] - 1 if "<" in ends else ends.get("<=")
    lowest, highest = column.span or (-np.inf, np.inf)
    if high is None:
        is_last = low == highest and (column.is_scale or highest == lowest + 1)
        return f"{low:.0f}" if is_last else f"{low:.0f} or more"
    # A count that began at 1 in training may well be 0 in other data, so only a scale is known to begin there.
    if low is None and (lowest == 0 or column.is_scale) and lowest <= high <= _LARGEST_COUNT:
        low = lowest
    if low is None:
        return f"{high:.0f} or less" if "<=" in ends else f"under {high + 1:.0f}"
    if low == high:
        return f"{low:.0f}"
    return f"{low:.0f}–{high:.0f}" if low >= 0 else f"{low:.0f} to {high:.0f}"
