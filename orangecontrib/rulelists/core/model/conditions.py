"""A condition: one test on one column."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..pickling import public_home
from ..table.columns import Cells, Column
from .thresholds import roundest, threshold_text

Test = Literal["range", "in", "not in", "missing", "present"]


@public_home
@dataclass(frozen=True)
class Condition:
    """A range is `above` < cell ≤ `at_most`, where None leaves an end open.

    A missing cell meets only the test "missing". A category never seen in training meets "not in".
    """

    column: Column
    test: Test
    values: tuple[str, ...] = ()
    above: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        bounds = [bound for bound in (self.above, self.at_most) if bound is not None]
        categorical = self.column.kind == "categorical"
        if self.test == "range":
            ordered = len(bounds) == 1 or (len(bounds) == 2 and bounds[0] < bounds[1])
            valid = not categorical and not self.values and ordered and all(map(math.isfinite, bounds))
        elif self.test in ("in", "not in"):
            valid = categorical and bool(self.values) and not bounds
        else:
            valid = self.test in ("missing", "present") and not self.values and not bounds
        if not valid:
            raise ValueError(f"The '{self.test}' test on {self.column.kind} column '{self.column.name}' is not valid.")

    @classmethod
    def between(cls, column: Column, gaps: np.ndarray, first: int, last: int) -> Condition:
        """Takes intervals `first` to `last` of a column that is cut in each of its `gaps`."""
        thresholds = roundest(gaps[:, 0], gaps[:, 1], column)
        above = float(thresholds[first - 1]) if first > 0 else None
        at_most = float(thresholds[last]) if last < len(thresholds) else None
        if above is None and at_most is None:
            return cls(column, "present")
        return cls(column, "range", above=above, at_most=at_most)

    @property
    def size(self) -> int:
        """How many conditions this reads as: one per bound or value."""
        return max(1, len(self.values) + (self.above is not None) + (self.at_most is not None))

    def meets(self, cells: Cells) -> np.ndarray:
        if self.test == "range":
            if self.above is None:
                return cells.data <= self.at_most
            over = cells.data > self.above
            return over if self.at_most is None else over & (cells.data <= self.at_most)
        if self.test in ("missing", "present"):
            return cells.missing if self.test == "missing" else ~cells.missing
        wanted = self.test == "in"
        # The extra entry is where -1, a missing cell, lands.
        return np.array([(value in self.values) == wanted for value in cells.values] + [False]).take(cells.data)

    def __str__(self) -> str:
        name = self.column.name
        if self.test == "range":
            above, at_most = (b if b is None else threshold_text(b, self.column) for b in (self.above, self.at_most))
            if above is None:
                return f"{name} ≤ {at_most}"
            return f"{name} > {above}" if at_most is None else f"{above} < {name} ≤ {at_most}"
        if self.test in ("missing", "present"):
            return f"{name} is missing" if self.test == "missing" else f"{name} is not missing"
        if len(self.values) == 1:
            return f"{name} {'=' if self.test == 'in' else '≠'} {_visible(self.values[0])}"
        listed = (f'"{value}"' if "," in value else _visible(value) for value in self.values)
        return f"{name} {self.test} {{{', '.join(listed)}}}"


def _visible(value: str) -> str:
    """Quotes show what would otherwise be lost: an empty value, or spaces at its ends."""
    return value if value and value == value.strip() else f'"{value}"'
