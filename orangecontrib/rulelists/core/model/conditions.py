"""Defines a condition, which tests one column. Also chooses round thresholds, and writes them without loss."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import lru_cache, reduce
from itertools import compress, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from ..runtime.console import printable
from ..runtime.pickling import public_home
from ..table.columns import EPOCH, ZERO_ONE, Cells, Column, single_precision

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
BOUNDS = ("above", "at_most", "at_least", "below")
_LARGEST = np.finfo(np.float64).max
_CALENDAR = (-62135596800.0, 253402300799.0)  # The years 1 to 9999, in seconds.
_EXACT_POWERS = 22  # 10.0 ** n is exact up to here.
# The steps whose multiples are tried, coarsest first: a power of ten, counted from the range's own, and a factor.
_STEPS = np.array([[1, 0, -1], [1, 1, 1]])
_STEPS_WITH_FIVES = np.array([[1, 0, 0, -1, -1], [1, 5, 1, 5, 1]])
_TIME_UNITS: tuple[Any, ...] = ("us", "ms", "s", "m", "h", "D", "M", "Y")


class Check(NamedTuple):
    """`cell sign threshold`, as the model and every export apply it.

    The threshold in single precision counts as the threshold. `float32_threshold` is set if that needs its own test.
    """

    sign: Sign
    threshold: float
    float32_threshold: float | None

    @property
    def takes_threshold(self) -> bool:
        return self.sign in ("<=", ">=", "=")

    def passes(self, numbers: np.ndarray) -> np.ndarray:
        passing = _COMPARISONS[self.sign](numbers, self.threshold)
        return np.asarray(passing if self.float32_threshold is None else passing ^ (numbers == self.float32_threshold))


@public_home
@dataclass(frozen=True)
class Condition:
    """Tests one column. A range has a lower end (`above` or `at_least`), an upper end (`at_most` or `below`), or both.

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
    excluded: tuple[float, ...] = field(default=(), kw_only=True)  # Special codes that a test of numbers leaves out.

    def __post_init__(self) -> None:
        lower = [bound for bound in (self.above, self.at_least) if bound is not None]
        upper = [bound for bound in (self.at_most, self.below) if bound is not None]
        bounds = lower + upper
        categorical = self.column.kind == "categorical"
        if self.test in ("range", "unequal"):
            ordered = len(bounds) == 1 or (len(lower) == len(upper) == 1 and lower < upper)
            shaped = (len(bounds) == 2 and self._is_one_number) or (ordered and self.test == "range")
            valid = not categorical and not self.values and shaped and all(map(math.isfinite, bounds))
        elif self.test in ("in", "not in"):
            valid = categorical and bool(self.values) and not bounds
        else:
            valid = self.test in ("missing", "present") and not self.values and not bounds
        if not valid or (self.excluded and not bounds):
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
    def is_special(self) -> bool:
        """Whether it asks for a missing value or for one special code. Both are outside the column's order."""
        is_code = self.test == "range" and self._is_one_number and self.at_least in self.column.codes
        return is_code or self.test == "missing"

    @property
    def checks(self) -> list[Check]:
        """All that a number must pass."""
        checks = []
        exclusions: list[tuple[Sign, float]] = [("!=", code) for code in self.excluded]
        for sign, at in (*self.comparisons, *exclusions):
            float32_threshold = single_precision(at) if self.column.kind == "numeric" else at
            strays = _COMPARISONS[sign](float32_threshold, at) != _COMPARISONS[sign](at, at)
            checks.append(Check(sign, at, float32_threshold if strays else None))
        return checks

    @classmethod
    def of_bounds(cls, column: Column, bounds: Mapping[str, float | None]) -> Condition:
        """Makes a range from some of `BOUNDS`. With none, it takes every number."""
        ends = [bounds.get(name) for name in BOUNDS]
        return cls(column, "range" if any(end is not None for end in ends) else "present", (), *ends)

    @classmethod
    def exactly(cls, column: Column, number: float) -> Condition:
        return cls(column, "range", at_least=number, at_most=number)

    @classmethod
    def other_than(cls, column: Column, number: float) -> Condition:
        return cls(column, "unequal", at_least=number, at_most=number)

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
            return cls.exactly(column, ZERO_ONE[first])
        bounds: dict[str, float] = {}
        if above is not None:
            start = _start_above(above, column)
            bounds |= {"above": above} if start is None else {"at_least": start}
        if at_most is not None:
            start = _start_above(at_most, column)
            bounds |= {"at_most": at_most} if start is None else {"below": start}
        return cls.of_bounds(column, bounds)

    def simplified(self) -> Condition:
        """Writes a range that holds one possible number as that number: `falls = 0`, and not `falls < 1`."""
        column = self.column
        if not column.is_whole or self.below is None or self.above is not None:
            return self
        is_count = column.span[:1] == (0,) and all(code > 0 or code in self.excluded for code in column.codes)
        lowest = 0.0 if self.at_least is None and is_count else self.at_least
        return Condition.exactly(column, self.below - 1) if lowest == self.below - 1 else self

    def without_codes(self) -> Condition:
        """Takes the same amounts, and none of the column's special codes. A test for one code stays as it is."""
        codes = self.column.codes
        if not codes or self.is_special:
            return self
        plain = Condition.other_than(self.column, codes[0]) if self.test == "present" else replace(self, excluded=())
        return replace(plain, excluded=tuple(compress(codes, plain.meets(Cells(self.column, np.array(codes))))))

    @property
    def size(self) -> int:
        """How many conditions this reads as: one per bound or value. A run of ordered categories counts as a range."""
        order = self.column.values
        if self.column.is_ordered and self.test == "in" and self.values[0] in order:
            first = order.index(self.values[0])
            end = first + len(self.values)
            if order[first:end] == self.values:
                return 2 if len(self.values) > 1 and first > 0 and end < len(order) else 1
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
            exclusions = "".join(f" AND {name} ≠ {number_text(code)}" for code in self.excluded)
            return f"{start}{name} {ends[-1][0]} {ends[-1][1]}{exclusions}"
        if self.test in ("missing", "present"):
            return f"{name} is missing" if self.test == "missing" else f"{name} is not missing"
        if len(self.values) == 1:
            return f"{name} {'=' if self.test == 'in' else '≠'} {_visible(self.values[0])}"
        listed = (f'"{value}"' if "," in value else _visible(value) for value in self.values)
        return f"{name} {self.test} {{{', '.join(listed)}}}"


Conditions = tuple[Condition, ...]  # All of them must hold.


def joined_text(conditions: Conditions) -> str:
    return " AND ".join(condition.text for condition in conditions)


def special_conditions(column: Column) -> Conditions:
    """Gives a condition for each of the column's special codes, and last the one for a missing value."""
    return (*(Condition.exactly(column, code) for code in column.codes), Condition(column, "missing"))


def as_card_item(written: Conditions) -> Conditions:
    """Reads written conditions as a card does. A range that holds amounts leaves out the special codes."""
    read = [
        c.without_codes() if c.test == "range" and c.meets(Cells(c.column, np.array(c.column.span))).any() else c
        for c in written
    ]
    repeated = {Condition.other_than(c.column, code) for c in read for code in c.excluded}
    return tuple(condition for condition in read if condition not in repeated)


def meets_all(conditions: Conditions, cells: Mapping[Column, Cells]) -> np.ndarray:
    """Whether each row meets all of the conditions, of which there must be at least one."""
    return reduce(np.logical_and, (condition.meets(cells[condition.column]) for condition in conditions))


class HasConditions:
    """A rule or an item."""

    conditions: Conditions

    @property
    def size(self) -> int:
        """How many conditions it reads as."""
        return sum(condition.size for condition in self.conditions)


def value_other_than(values: Sequence[str]) -> str:
    return "".join(values) + "?"


def example_cells(column: Column, conditions: Sequence[Condition], has_other_values: bool = False) -> Cells:
    """Lists one cell of each kind that the conditions can tell apart. The first is missing."""
    if column.kind == "categorical":
        values = sorted({value for condition in conditions for value in condition.values})
        if has_other_values or not column.values or not set(column.values) <= set(values):
            values.append(value_other_than(values))
        return Cells(column, np.arange(-1, len(values)), values)
    thresholds = sorted({*column.codes, *(check.threshold for condition in conditions for check in condition.checks)})
    between = [low / 2 + high / 2 for low, high in pairwise([-np.inf, *thresholds, np.inf])] if thresholds else [0.0]
    return Cells(column, np.array([np.nan, *thresholds, *between]))


def _start_above(threshold: float, column: Column) -> float | None:
    """Gives the number with which the range above a threshold begins, if that reads better than "over".

    Whole numbers read as "65–69" and "70 or more". A code is cut off at its own number.
    """
    if threshold in column.codes:
        return None
    if next_codes := [code for code in column.codes if column.span[1] <= threshold < code]:
        return next_codes[0]
    return threshold + 1 if column.is_whole else None


def _visible(value: str) -> str:
    """Quotes a value if needed. Quotes show what would otherwise be lost: an empty value, or spaces at its ends."""
    return value if value and value == value.strip() else f'"{value}"'


def roundness(thresholds: np.ndarray, column: Column) -> np.ndarray:
    """A rank for each. 0 is the roundest, then 100, 50, 30, 25, 24 and so on; or the start of a year, a month…"""
    if column.kind == "time" and _CALENDAR[0] <= thresholds.min() and thresholds.max() <= _CALENDAR[1]:
        moments = np.round(thresholds * 1e6).astype(np.int64).astype("datetime64[us]")
        return np.asarray(sum(moments == moments.astype(f"datetime64[{unit}]") for unit in _TIME_UNITS), float)
    shown = thresholds + column.is_whole
    ranks = list(map(_roundness_of_number, shown.tolist()))
    return np.where((thresholds == 0) | (shown == 0), np.inf, ranks)


@lru_cache(4096)  # Most columns have much the same thresholds.
def _roundness_of_number(number: float) -> float:
    digits, _, exponent = f"{abs(number):.14e}".partition("e")
    digits = digits.replace(".", "").rstrip("0")
    return int(exponent) - len(digits) + digits.endswith("5") / 2


def roundest(low: np.ndarray, high: np.ndarray, column: Column, fives: bool = False) -> np.ndarray:
    """For each pair, the roundest t with low ≤ t < high; of equally round ones, the most central.

    With `fives`, 25 is rounder than 24 or 26. For whole numbers, t + 1 is the round one, since a range begins there.
    """
    if column.is_whole:
        return np.where(low == 0, 0.0, _roundest_number(low + 1, high + 1, fives) - 1)
    found = _roundest_number(low, high, fives)
    if column.kind == "time":
        dated = (low >= _CALENDAR[0]) & (high <= _CALENDAR[1])
        found[dated] = _roundest_time(low[dated], high[dated], found[dated])
    return found


def _roundest_number(low: np.ndarray, high: np.ndarray, fives: bool) -> np.ndarray:
    powers, factors = (_STEPS_WITH_FIVES if fives else _STEPS)[:, :, None]
    with np.errstate(all="ignore"):
        # An infinite end says nothing of scale, so stay near the finite one.
        start = np.where(np.isinf(low), high - np.maximum(1, np.abs(high)), low).clip(-_LARGEST)
        end = np.where(np.isinf(high), low + np.maximum(1, np.abs(low)), high).clip(None, _LARGEST)
        # Axis 0: steps from too wide for two multiples to fit, to narrow enough for several.
        power = np.floor(np.log10(end / 2 - start / 2) + np.log10(2)) + powers
        up = factors * 10.0 ** power.clip(0)
        down = 10.0 ** (-power).clip(0)
        central = np.floor((start / 2 + end / 2) / up * down + 0.5)
        # Axis 0: each step's central multiple, then its two neighbours.
        tried = ((central[:, None] + np.array([[0], [-1], [1]])) * up[:, None] / down[:, None]).reshape(
            3 * len(powers), -1
        )
        if (is_extreme := np.abs(power) > _EXACT_POWERS).any():
            inexact = np.repeat(is_extreme, 3, axis=0)
            tried[inexact] = [float(f"{t:.15g}") for t in tried[inexact]]
        fits = (low <= tried) & (tried < high) & np.isfinite(tried)
        # A single-precision 0.2 is just over 0.2, but counts as 0.2.
        close = fits & (tried.astype(np.float32) == high.astype(np.float32))
        fits[close] = [single_precision(t) == t for t in tried[close].tolist()]
        found = np.where(fits.any(axis=0), tried[fits.argmax(axis=0), np.arange(len(low))], start)
    return np.where((low <= 0) & (high > 0), 0.0, found)


def _roundest_time(low: np.ndarray, high: np.ndarray, found: np.ndarray) -> np.ndarray:
    middle = np.round((low + high) / 2 * 1e6).astype(np.int64).astype("datetime64[us]")
    for unit in _TIME_UNITS:  # A coarser unit overrides a finer one.
        before = middle.astype(f"datetime64[{unit}]")
        for moment in (before + np.timedelta64(1, unit), before):
            seconds = moment.astype("datetime64[us]").astype(np.int64) / 1e6
            found = np.where((low <= seconds) & (seconds < high), seconds, found)
    return found


def as_moment(seconds: float) -> datetime | None:
    """The date and time, or None if no whole microsecond of the calendar is exactly `seconds`."""
    if not _CALENDAR[0] <= seconds <= _CALENDAR[1]:
        return None
    moment = EPOCH + timedelta(seconds=seconds)
    return moment if (moment - EPOCH).total_seconds() == seconds else None


def number_text(number: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(number)).removesuffix(".0")


def clock_text(moment: datetime, column: Column) -> str | None:
    """The time alone, for a column that has no dates."""
    return moment.time().isoformat() if column.form == "clock" and moment.date() == EPOCH.date() else None


def threshold_text(threshold: float, column: Column) -> str:
    moment = as_moment(threshold) if column.kind == "time" else None
    if moment is None:
        return number_text(threshold)
    if clock := clock_text(moment, column):
        return clock
    text = moment.isoformat(" ").removesuffix(" 00:00:00")
    return f"{text} UTC" if column.form == "utc" else text
