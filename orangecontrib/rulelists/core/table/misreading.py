"""Text that was probably misread."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from .spelling import is_number, plain_spelling

_DRESSED_NUMBER = re.compile(r"\s*[-+−(]?[$€£¥]?\s?-?\d[\d\s.,'’]*\s?[%$€£¥]?[-)]?\s*")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\s*(\d{{1,4}}([./-])\s?\d\d?\2\s?\d{{1,4}}|(\d\d?[ -]{_MONTH}|{_MONTH} \d\d?,?)[ -]\d{{2,4}})([ T].*)?",
    re.IGNORECASE,
)
_SAMPLE = 200  # Values to look at; a column of IDs may have millions.
_MOSTLY = 0.75
_MANY_VALUES = 20  # Fewer plain numbers than this make believable categories.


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
