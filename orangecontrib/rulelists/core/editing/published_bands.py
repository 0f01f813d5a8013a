"""Closes the gaps between the bands of a published score. A paper writes 21-24 and 25 or more, and means no gap."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import product

import numpy as np

from ..model.conditions import Condition, number_text
from ..table.columns import Cells, Column


def joined_bands(column: Column, conditions: Sequence[Condition], places: Mapping[float, int]) -> list[Condition]:
    """Rewrites a column's conditions. `places` has the decimal places with which each threshold was typed."""
    ranges = [condition for condition in conditions if condition.test == "range"]
    if column.numbers or column.kind != "numeric":
        return list(conditions)

    def following(end: float, start: float) -> set[float]:
        """The number after `end`, at the precision of either."""
        return {float(Decimal(repr(end)) + Decimal(10) ** -places.get(abs(typed), 0)) for typed in (end, start)}

    new_ends: dict[Condition, float] = {}
    for lower, upper in product(ranges, ranges):
        end = lower.below if lower.at_most is None else lower.at_most
        start = upper.above if upper.at_least is None else upper.at_least
        if end is None or start is None:
            continue
        is_next = start in following(end, start)
        if is_next and lower.at_most is not None and upper.at_least is not None:
            new_ends[lower] = min(start, new_ends.get(lower, start))
        elif lower.below is not None and (start == end if upper.at_least is None else is_next):
            _check_held(end, column, ranges)
        elif is_next and lower.at_most is not None:
            _check_held(start, column, ranges)

    # Bands of whole numbers are then written as learned ones are, in which a fraction is rounded down.
    if new_ends and not any(places.values()) and all(condition.above is None for condition in ranges):
        column = replace(column, is_whole=True)
        new_ends = {condition: condition.at_most + 1 for condition in ranges if condition.at_most is not None}
    return [
        replace(c, column=column, at_most=None, below=new_ends[c]) if c in new_ends else replace(c, column=column)
        for c in conditions
    ]


def _check_held(number: float, column: Column, ranges: Sequence[Condition]) -> None:
    """One number between two lines, as 30 is between 25-29 and > 30, could belong to either."""
    if not any(condition.meets(Cells(column, np.array([number])))[0] for condition in ranges):
        shown = number_text(number)
        raise ValueError(
            f"No line of '{column.name}' includes {shown}. Widen the line to which it belongs, as with <= or >=. "
            f"If it has no points, add the line {column.name} = {shown}: 0"
        )
