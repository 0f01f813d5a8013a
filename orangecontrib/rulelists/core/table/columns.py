"""A column, and the cells that it holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..pickling import public_home

Kind = Literal["numeric", "categorical", "time"]
# What text and exports must know beyond the kind. "rescaled" numbers are not those that the name first had.
Form = Literal["plain", "boolean", "utc", "clock", "rescaled"]
ZERO_ONE = (0.0, 1.0)
MOST_KNOWN_VALUES = 1_000  # A column with more is likely one of IDs, which a saved list should not hold.


@public_home
@dataclass(frozen=True)
class Column:
    """Beyond its name and kind, it holds what tells whether a column of new data means the same."""

    name: str
    kind: Kind
    form: Form = field(default="plain", compare=False)
    # What its numbers count, where that is known: "seconds" if it held durations.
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


def categorical_column(name: str, values: Sequence[str], declared: bool, recipe: str | None = None) -> Column:
    """`values` keep their order if someone `declared` it."""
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

    def take(self, rows: np.ndarray) -> Cells:
        return replace(self, data=self.data[rows])

    def with_zero_one_noted(self) -> Cells:
        """If these are plain numbers, and just 0 and 1, their column says so."""
        if (self.column.kind, self.column.form) != ("numeric", "plain"):
            return self
        for data in (self.data[:100], self.data):  # The first few cells rule out most columns.
            is_zero, is_one = data == 0, data == 1
            if not (is_zero | is_one | np.isnan(data)).all():
                return self
        has_both = is_zero.any() and is_one.any()
        return replace(self, column=replace(self.column, numbers=ZERO_ONE)) if has_both else self

    def in_name_order(self) -> Cells:
        """Only the values that occur, sorted, so that no result depends on how they were declared."""
        occurs = np.flatnonzero(np.bincount(self.data + 1, minlength=len(self.values) + 1)[1:])
        names = sorted({self.values[i] for i in occurs})
        index = {name: i for i, name in enumerate(names)}
        recode = np.full(len(self.values) + 1, -1, np.int32)
        recode[occurs] = [index[self.values[i]] for i in occurs]
        return Cells(self.column, recode[self.data], names)
