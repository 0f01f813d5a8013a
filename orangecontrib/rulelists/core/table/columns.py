"""Defines a column, the cells that it holds, and how values are spelled as text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np

from ..runtime.pickling import public_home

Kind = Literal["numeric", "categorical", "time"]
# What text and exports must know beyond the kind. "rescaled" numbers are not those that the name first had.
Form = Literal["plain", "boolean", "utc", "clock", "rescaled"]
EPOCH = datetime(1970, 1, 1)
ZERO_ONE = (0.0, 1.0)
MOST_KNOWN_VALUES = 1_000  # A column with more is likely one of IDs, which a saved list should not hold.
# How a cell of a true/false column may be spelt, in lower case.
TRUTHS = {True: ("true", "yes", "1", "1.0"), False: ("false", "no", "0", "0.0")}
_CODE = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SINGLE_DIGITS = 7
_HIGHEST_GRADE = 7


@public_home
@dataclass(frozen=True)
class Column:
    """Describes a column. Beyond its name and kind, it holds what tells whether a column of new data means the same."""

    name: str
    kind: Kind
    form: Form = field(default="plain", compare=False)
    # What its numbers count, where that is known: "seconds" if it held durations, or a unit from a published score.
    unit: str | None = field(default=None, compare=False, repr=False, kw_only=True)
    # All of its categories. Empty if they are too many, or were not stored.
    values: tuple[str, ...] = field(default=(), compare=False, repr=False)
    # All of its numbers, if training had only 0 and 1. Empty for any other column.
    numbers: tuple[float, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    # A digest of how Orange computed it: "" if it is as measured, and None if nobody knows.
    recipe: str | None = field(default=None, compare=False, repr=False)
    # If it is rescaled: its lowest and highest numbers, their mean and their deviation.
    profile: tuple[float, ...] = field(default=(), compare=False, repr=False)
    # Whether any of its cells was missing in training. None if nobody knows.
    had_gaps: bool | None = field(default=None, compare=False, repr=False, kw_only=True)
    # The share of its cells that were missing in training. None if there were none, or if nobody knows.
    missing_share: float | None = field(default=None, compare=False, repr=False, kw_only=True)
    # Its lowest and highest training number, apart from any `codes`. Empty if nobody knows.
    span: tuple[float, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    # Whether it held only whole numbers in training.
    is_whole: bool = field(default=False, compare=False, repr=False, kw_only=True)
    # Special codes, from the lowest: numbers such as -99 that are no amounts, but mean something like "no answer".
    codes: tuple[float, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    # Whether `values` run from the lowest to the highest.
    is_ordered: bool = field(default=False, compare=False, repr=False, kw_only=True)
    # Whether Orange fills in its missing values before the model reads it. An export cannot do that.
    is_imputed: bool = field(default=False, compare=False, repr=False, kw_only=True)

    @property
    def is_scale(self) -> bool:
        """Whether it looks like a grade from 1 up to a few. A count begins at 0, and has no highest value."""
        return self.is_whole and self.span[:1] == (1,) and self.span[1] <= _HIGHEST_GRADE

    @property
    def usual_range(self) -> tuple[float, float]:
        """The training range, widened at each end by half its length. It turns negative only if training did."""
        if not self.span:
            return -np.inf, np.inf
        low, high = self.span
        margin = high / 2 - low / 2
        if self.is_scale:
            margin = 0.5
        elif self.is_whole and not self.numbers:
            margin = max(margin, 1)
        return max(low - margin, 0 if low >= 0 and self.kind == "numeric" else -np.inf), high + margin

    @property
    def believable_range(self) -> tuple[float, float]:
        """One case's value is more likely a mistake if it lies beyond this. It is narrower than `usual_range`."""
        if not self.span:
            return self.usual_range
        lowest, highest = self.span
        low, high = self.usual_range
        if self.is_scale:
            return low, high
        step = float(self.is_whole and not self.numbers)
        margin = max(highest / 4 - lowest / 4, step)
        if self.kind == "numeric" and lowest > 0:  # A blood pressure of 12 is near 36 only by their difference.
            low = max(low, min(lowest / 2, lowest - step))
        return max(low, lowest - margin), highest + margin

    def is_far_outside(self, number: float) -> bool:
        low, high = self.believable_range
        return number not in self.codes and not low <= number <= high

    def in_order(self, values: Iterable[str]) -> tuple[str, ...]:
        """Sorts categories by the column's order, or else by name."""
        rank = {value: place for place, value in enumerate(self.values)} if self.is_ordered else {}
        return tuple(sorted(values, key=lambda value: (rank.get(value, len(rank)), value)))


def categorical_column(name: str, values: Sequence[str], declared: bool, recipe: str | None = None) -> Column:
    """Describes a categorical column. `values` keep their order if someone `declared` it."""
    if len(values) > MOST_KNOWN_VALUES:
        return Column(name, "categorical", recipe=recipe)
    is_boolean = sorted(value.lower() for value in values) in (["false", "true"], ["false"], ["true"])
    known = tuple(dict.fromkeys(values if declared else sorted(values)))
    return Column(name, "categorical", "boolean" if is_boolean else "plain", known, recipe)


@dataclass(frozen=True)
class Cells:
    """One column's contents.

    Numbers and times (seconds since 1970, UTC) are float64, NaN where missing.
    Categories are indices into `values`, -1 where missing.
    """

    column: Column
    data: np.ndarray
    values: Sequence[str] = ()
    numbered: frozenset[str] = frozenset()  # Those of `values` that came as numbers or booleans, and not as text.
    # Whether `values` are merely those that these rows hold, so that other rows of the same table may hold more.
    is_open: bool = False

    @property
    def missing(self) -> np.ndarray:
        return self.data < 0 if self.column.kind == "categorical" else np.isnan(self.data)

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, data=self.data[rows])

    def with_zero_one_noted(self) -> Cells:
        """Notes in the column if its numbers are only 0 and 1."""
        if (self.column.kind, self.column.form) != ("numeric", "plain"):
            return self
        for data in (self.data[:100], self.data):  # The first few cells rule out most columns.
            is_zero = data == 0
            is_one = data == 1
            if not (is_zero | is_one | np.isnan(data)).all():
                return self
        has_both = is_zero.any() and is_one.any()
        return replace(self, column=replace(self.column, numbers=ZERO_ONE)) if has_both else self

    def in_name_order(self) -> Self:
        """Keeps only the values that occur, sorted, so that no result depends on how they were declared."""
        occurs = np.flatnonzero(np.bincount(self.data + 1, minlength=len(self.values) + 1)[1:])
        names = sorted({self.values[i] for i in occurs})
        index = {name: i for i, name in enumerate(names)}
        recode = np.full(len(self.values) + 1, -1, np.int32)
        recode[occurs] = [index[self.values[i]] for i in occurs]
        return type(self)(self.column, recode[self.data], names)


def truth(text: str) -> bool | None:
    return next((meaning for meaning, words in TRUTHS.items() if text.lower() in words), None)


def code_number(value: str) -> float | None:
    """The number into which a spreadsheet or a database would turn a category, if no digit would be lost."""
    if _CODE.fullmatch(value):
        return float(value) if abs(float(value)) < 2**53 else None
    return {"true": 1.0, "false": 0.0}.get(value.lower())


def single_precision(number: float) -> float:
    """What a single-precision column holds in place of a short fraction such as 0.3. Other numbers stay."""
    if not number % 1 or float(f"{number:.{_SINGLE_DIGITS}g}") != number:
        return number
    single = np.float32(number)
    return float(single) if float(str(single)) == number else number


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def loose_spelling(value: str) -> str:
    """The same for values that differ only in case, spaces or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split())


def loose_heading(name: str) -> str:
    """The same for headings that differ only in case, spaces, Unicode form or a byte-order mark."""
    return loose_spelling(name.replace("\ufeff", ""))


def plain_spelling(value: str) -> str:
    """The same for values that differ only in case, spaces, Unicode form or a trailing ".0"."""
    return loose_spelling(value).removesuffix(".0")


def as_text(value: Any) -> str:
    """A category's name. 1.0 is "1", since one missing value turns a column of integers into floats."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def one_line(text: str) -> str:
    """Writes line breaks and other control characters as escapes."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)
