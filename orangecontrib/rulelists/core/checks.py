"""Checks on parameters, and on text that was probably misread."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from .features import is_number, plain_spelling

_DRESSED_NUMBER = re.compile(r"\s*[-+−(]?[$€£¥]?\s?-?\d[\d\s.,'’]*\s?[%$€£¥]?[-)]?\s*")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\s*(\d{{1,4}}([./-])\s?\d\d?\2\s?\d{{1,4}}|(\d\d?[ -]{_MONTH}|{_MONTH} \d\d?,?)[ -]\d{{2,4}})([ T].*)?",
    re.IGNORECASE,
)
_SAMPLE = 200  # Values to look at; a column of IDs may have millions.
_MOSTLY = 0.75
_MANY_VALUES = 20  # Fewer plain numbers than this make believable categories.


def check_integer(name: str, value: Any, low: int, high: int | None = None, optional: bool = False) -> None:
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= (high or np.inf):
        span = f"from {low} to {high}" if high else f"of {low} or more"
        raise ValueError(f"{name} must be a whole number {span}{', or None' if optional else ''}, not {value!r}.")


def check_share(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a share from 0 to 1 (0.05 is 5%), not {value!r}.")


def check_choice(name: str, value: Any, options: Sequence[Any]) -> None:
    if not isinstance(value, str | int | np.bool_) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def misread_text(name: str, values: Sequence[str]) -> str | None:
    """A warning if a column's distinct `values` look like numbers or dates."""
    sample = values[:: max(1, len(values) // _SAMPLE)]
    dates = [value for value in sample if _DATE.fullmatch(value)]
    if len(dates) >= max(3, _MOSTLY * len(sample)):
        return (
            f"Column '{name}' looks like dates ('{dates[0]}') but was read as text. "
            "Write them as 2024-01-31, or convert the column to time (in Orange, with Edit Domain)."
        )
    numbers = [value for value in sample if is_number(value) or _DRESSED_NUMBER.fullmatch(value)]
    if len(numbers) < max(2, _MOSTLY * len(sample)):
        return None
    dressed = [value for value in numbers if not is_number(value)]
    many = len(values) > _MANY_VALUES or any("." in value for value in numbers)
    if dressed:
        cause = f"a decimal comma, a thousands separator, a sign or a unit, as in '{dressed[0]}'"
    elif not many:
        return None
    elif strays := [value for value in values if not is_number(value)]:
        cause = f"a cell that is not a number ('{strays[0]}'), or a title or note above the header"
    else:
        cause = "the type that the column was given"
    return (
        f"Column '{name}' looks like numbers but was read as text. The likely cause is {cause}. "
        "If they are amounts, make them plain numbers such as 1200.5."
    )


def lookalike_values(name: str, values: Sequence[str]) -> str | None:
    """A warning if some of a column's distinct `values` differ only in case or spaces."""
    groups = defaultdict(list)
    for value in values:
        groups[plain_spelling(value)].append(value)
    alike = [" and ".join(f"'{value}'" for value in group) for group in groups.values() if len(group) > 1]
    if not alike:
        return None
    return (
        f"In column '{name}', {'; '.join(alike[:3])} differ only in case or spaces, and count as different values. "
        "If they mean the same, merge them (in Orange, with Edit Domain)."
    )
