"""A condition: one test on one column."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from ..console import printable
from ..pickling import public_home
from ..table.columns import ZERO_ONE, Cells, Column
from ..table.spelling import single_precision
from .thresholds import threshold_text

Test = Literal["range", "unequal", "in", "not in", "missing", "present"]
Sign = Literal[">", ">=", "<", "<=", "=", "!="]
_COMPARISONS = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
}
_SHOWN = {">=": "≥", "<=": "≤", "!=": "≠"}


class Check(NamedTuple):
    """`cell sign threshold`, as the model and every export apply it.

    The threshold in single precision counts as the threshold. `twin` is that number, if it needs a word of its own.
    """

    sign: Sign
    threshold: float
    twin: float | None

    @property
    def takes_threshold(self) -> bool:
        return self.sign in ("<=", ">=", "=")

    def passes(self, numbers: np.ndarray) -> np.ndarray:
        passing = _COMPARISONS[self.sign](numbers, self.threshold)
        return np.asarray(passing if self.twin is None else passing ^ (numbers == self.twin))


@public_home
@dataclass(frozen=True)
class Condition:
    """A range has a lower end (`above` or `at_least`), an upper end (`at_most` or `below`), or both.

    One number is the range from `at_least` to `at_most` itself, and "unequal" is all numbers but that one.
    A missing cell meets only the test "missing". A category never seen in training meets "not in".
    """

    column: Column
    test: Test
    values: tuple[str, ...] = ()
    above: float | None = None
    at_most: float | None = None
    at_least: float | None = None
    below: float | None = None

    def __post_init__(self) -> None:
        lower = [bound for bound in (self.above, self.at_least) if bound is not None]
        upper = [bound for bound in (self.at_most, self.below) if bound is not None]
        bounds, categorical = lower + upper, self.column.kind == "categorical"
        if self.test in ("range", "unequal"):
            ordered = len(bounds) == 1 or (len(lower) == len(upper) == 1 and lower < upper)
            shaped = (len(bounds) == 2 and self._is_one_number) or (ordered and self.test == "range")
            valid = not categorical and not self.values and shaped and all(map(math.isfinite, bounds))
        elif self.test in ("in", "not in"):
            valid = categorical and bool(self.values) and not bounds
        else:
            valid = self.test in ("missing", "present") and not self.values and not bounds
        if not valid:
            raise ValueError(f"The '{self.test}' test on {self.column.kind} column '{self.column.name}' is not valid.")

    @property
    def _is_one_number(self) -> bool:
        return self.at_least is not None and self.at_least == self.at_most

    @property
    def comparisons(self) -> tuple[tuple[Sign, float], ...]:
        """What a number must satisfy, as `cell sign threshold`, the lower end first."""
        if self._is_one_number:
            return (("=" if self.test == "range" else "!=", self.at_least),)  # type: ignore[return-value]
        ends: tuple[tuple[Sign, float | None], ...]
        ends = (">", self.above), (">=", self.at_least), ("<=", self.at_most), ("<", self.below)
        return tuple((sign, threshold) for sign, threshold in ends if threshold is not None)

    @property
    def checks(self) -> list[Check]:
        checks = []
        for sign, at in self.comparisons:
            twin = single_precision(at) if self.column.kind == "numeric" else at
            strays = _COMPARISONS[sign](twin, at) != _COMPARISONS[sign](at, at)
            checks.append(Check(sign, at, twin if strays else None))
        return checks

    @classmethod
    def between(cls, column: Column, thresholds: np.ndarray, first: int, last: int) -> Condition:
        """Takes intervals `first` to `last` of a column that is cut at each of its `thresholds`.

        In a column that held only 0 and 1, each interval is one number, and the condition asks for just that.
        """
        above = float(thresholds[first - 1]) if first > 0 else None
        at_most = float(thresholds[last]) if last < len(thresholds) else None
        if above is None and at_most is None:
            return cls(column, "present")
        if column.numbers == ZERO_ONE:
            return cls(column, "range", at_least=ZERO_ONE[first], at_most=ZERO_ONE[first])
        return cls(column, "range", above=above, at_most=at_most)

    @property
    def size(self) -> int:
        """How many conditions this reads as: one per bound or value."""
        return max(1, len(self.values) + len(self.comparisons))

    def meets(self, cells: Cells) -> np.ndarray:
        if self.test in ("range", "unequal"):
            passing = reduce(operator.and_, (check.passes(cells.data) for check in self.checks))
            return passing if self.test == "range" else passing & ~cells.missing
        if self.test in ("missing", "present"):
            return cells.missing if self.test == "missing" else ~cells.missing
        wanted = self.test == "in"
        # The extra entry is where -1, a missing cell, lands.
        return np.array([(value in self.values) == wanted for value in cells.values] + [False]).take(cells.data)

    def __str__(self) -> str:
        """For `print`. Widgets and files use `text`, which does not depend on the console."""
        return printable(self.text)

    @property
    def text(self) -> str:
        name = self.column.name
        if ends := [(_SHOWN.get(sign, sign), threshold_text(at, self.column)) for sign, at in self.comparisons]:
            start = f"{ends[0][1]} {'<' if self.at_least is None else '≤'} " if len(ends) == 2 else ""
            return f"{start}{name} {ends[-1][0]} {ends[-1][1]}"
        if self.test in ("missing", "present"):
            return f"{name} is missing" if self.test == "missing" else f"{name} is not missing"
        if len(self.values) == 1:
            return f"{name} {'=' if self.test == 'in' else '≠'} {_visible(self.values[0])}"
        listed = (f'"{value}"' if "," in value else _visible(value) for value in self.values)
        return f"{name} {self.test} {{{', '.join(listed)}}}"


Conditions = tuple[Condition, ...]  # All of them must hold.


def _visible(value: str) -> str:
    """Quotes show what would otherwise be lost: an empty value, or spaces at its ends."""
    return value if value and value == value.strip() else f'"{value}"'
