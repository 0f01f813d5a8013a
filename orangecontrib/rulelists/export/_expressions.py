"""Defines what a condition means, once for all exports.

`lower` takes a condition and gives an expression: a small tree of the nodes below, in which missing values, single
precision, codes, truths and times are already settled. `inputs` takes a model and says how each of its columns is to be
read. An export only spells these in its own language. doc/formats.md has the same meanings in words.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, reduce
from typing import Literal

from ..core.model.base import ConditionModel
from ..core.model.conditions import Check, Condition, Conditions, Sign, as_moment, clock_text
from ..core.table.columns import TRUTHS, Column, code_number, loose_spelling, truth
from ..core.table.matching import codes_by_number

CellType = Literal["number", "time", "text", "truth"]


@dataclass(frozen=True)
class Category:
    """A value that a condition names, and the other cells that count as that value."""

    text: str
    number: float | None  # A cell with this number counts too, as 1 does for the code `01`.
    truth: bool | None  # What it means in a true/false column. None in any other column.

    @property
    def truth_words(self) -> tuple[str, ...]:
        """In a true/false column, a cell counts if its text in lower case is one of these."""
        return () if self.truth is None else TRUTHS[self.truth]


@dataclass(frozen=True)
class Among:
    """The cell is one of the categories."""

    categories: tuple[Category, ...]


@dataclass(frozen=True)
class NotAmong:
    """The cell is none of the categories."""

    categories: tuple[Category, ...]


@dataclass(frozen=True)
class NumberComparison:
    """`cell sign threshold`, in double precision."""

    sign: Sign
    threshold: float


@dataclass(frozen=True)
class TimeComparison:
    """`cell sign threshold`, where both are seconds since 1970 in UTC."""

    sign: Sign
    threshold: float
    moment: datetime | None  # The threshold as a date and time. None if no microsecond of the calendar is exactly that.
    is_time_of_day: bool  # The column has no dates, and the threshold lies within a day.


@dataclass(frozen=True)
class Except:
    """The cell passes the comparison, and is not this one number."""

    comparison: NumberComparison
    number: float


@dataclass(frozen=True)
class Between:
    """The cell passes both tests, such as those of a range's lower end and of its upper end."""

    low: ValueTest
    high: ValueTest


@dataclass(frozen=True)
class Or:
    """The cell passes at least one of the terms."""

    terms: tuple[ValueTest, ...]


# A test of a cell that holds something. It says nothing of missing values: the `IsPresent` around it does.
ValueTest = Among | NotAmong | NumberComparison | TimeComparison | Except | Between | Or


@dataclass(frozen=True)
class IsMissing:
    """The cell is missing. This is the only expression that a missing value meets."""

    column: Column


@dataclass(frozen=True)
class IsPresent:
    """The cell is not missing, and passes `test` if there is one."""

    column: Column
    test: ValueTest | None = None


Expression = IsMissing | IsPresent


def lower(condition: Condition) -> Expression:
    """The expression that holds for just the cells that meet the condition."""
    column = condition.column
    if condition.test == "missing":
        return IsMissing(column)
    if condition.test == "present":
        return IsPresent(column)
    if column.kind == "categorical":
        categories = tuple(_category(value, column) for value in condition.values)
        return IsPresent(column, Among(categories) if condition.test == "in" else NotAmong(categories))
    ends = [_time_test(check, column) if column.kind == "time" else _number_test(check) for check in condition.checks]
    return IsPresent(column, reduce(Between, ends))


def _category(value: str, column: Column) -> Category:
    meaning = truth(value) if cell_type(column) == "truth" else None
    return Category(value, code_number(value) if meaning is None else float(meaning), meaning)


def _number_test(check: Check) -> ValueTest:
    """Builds the test of a number.

    In single precision, the threshold must pass or fail as it does in double.
    """
    comparison = NumberComparison(check.sign, check.threshold)
    if check.float32_threshold is None:
        return comparison
    if check.takes_threshold:
        return Or((comparison, NumberComparison("=", check.float32_threshold)))
    return Except(comparison, check.float32_threshold)


def _time_test(check: Check, column: Column) -> TimeComparison:
    moment = as_moment(check.threshold)
    is_time_of_day = moment is not None and clock_text(moment, column) is not None
    return TimeComparison(check.sign, check.threshold, moment, is_time_of_day)


def cell_type(column: Column) -> CellType:
    """What a cell of the column is read as, before any test."""
    if column.kind == "categorical":
        return "truth" if column.form == "boolean" else "text"
    return "time" if column.kind == "time" else "number"


@dataclass(frozen=True)
class Input:
    """A column that a model reads, and what a number or another spelling means among the column's categories."""

    column: Column
    named_values: list[str]  # The categories that some condition names.
    thresholds: list[float]  # The numbers or times with which some condition compares it.

    @cached_property
    def known_values(self) -> list[str]:
        return list(dict.fromkeys([*self.column.values, *self.named_values]))

    @cached_property
    def loose_names(self) -> dict[str, str]:
        """The named category that a cell counts as, by the cell's loose spelling.

        Known categories that are alike, such as `Yes` and `yes`, are left out: each takes only its exact spelling.
        So are those that no condition names, since they fare just as a category never seen.
        """
        n_alike = Counter(map(loose_spelling, self.known_values))
        names = {key: value for value in self.named_values if n_alike[key := loose_spelling(value)] == 1}
        if cell_type(self.column) == "truth":
            names |= {word: str(meaning) for meaning, words in TRUTHS.items() for word in words}
        return names

    @property
    def ambiguous_numbers(self) -> list[float]:
        """The numbers that several known categories spell, as 3.1 and 3.10 do. The model refuses them."""
        if cell_type(self.column) != "text":
            return []
        return [number for number, values in codes_by_number(self.column, self.named_values).items() if values[1:]]

    @property
    def code_numbers(self) -> list[float]:
        """Every number that stands for a known category."""
        return list(codes_by_number(self.column, self.named_values))

    @property
    def named_codes(self) -> dict[float, str]:
        """The named category that each number stands for. A number that two categories spell stands for neither."""
        codes = codes_by_number(self.column, self.named_values).items()
        return {number: values[0] for number, values in codes if len(values) == 1 and values[0] in self.named_values}

    @property
    def holds_only_codes(self) -> bool:
        """Whether every known category spells a number, so that any other number is just a code never seen."""
        return all(code_number(value) is not None for value in self.known_values)


def inputs(model: ConditionModel, further: Conditions = ()) -> list[Input]:
    """One for each of the model's columns, in their order. The categories of `further` conditions count as named."""
    named = model.named_values()
    for condition in further:
        named[condition.column] = sorted({*named[condition.column], *condition.values})
    thresholds: dict[Column, list[float]] = {column: [] for column in model.columns}
    for condition in model.conditions:
        thresholds[condition.column] += [threshold for _, threshold in condition.comparisons]
    return [Input(column, values, thresholds[column]) for column, values in named.items()]
