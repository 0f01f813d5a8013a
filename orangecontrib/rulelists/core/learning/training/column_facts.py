"""Describes a column from its training values: missing values, range, whole numbers, special codes, and order."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...evaluation.checks.odd_numbers import special_codes
from ...table.columns import Cells, Column

MOST_ORDERED_VALUES = 63  # More numbered categories are likely IDs or postal codes.
_LARGEST_WHOLE = 1e15  # Above this, every float is whole.

_NUMBERED_LABEL = re.compile(r"(\d+)(?:_|[.:)] )\S.*")  # As in "1_Good" and "2. Fair".
_NUMBER = re.compile(r"(?<![\w.])-\d+(?:\.\d+)?|\d+(?:\.\d+)?")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}\b)")
_IN_THOUSANDS = re.compile(r"(\d+(?:\.\d+)?)k\b")
_BELOW = re.compile(r"[<≤]|less than|or less|under|below|up to|-inf")
_ABOVE = re.compile(r"[>≥+]|more than|or more|and over|or over|over|above|inf")
_UNIT = re.compile(r"[^\W\d_]+(?:/\w+)?")


def described(cells: Cells, weights: np.ndarray, has_many_classes: bool) -> Column:
    """Adds to the column what its training `cells` show. A model keeps this, to write its lines and check new data."""
    missing = cells.missing
    share = np.average(missing, weights=weights) if missing.any() else 0
    column = replace(cells.column, had_gaps=bool(share), missing_share=float(f"{share:.3g}") or None)
    if column.kind == "categorical":
        # Among many classes, each number often marks a class of its own, as the number of legs does.
        if column.is_ordered or (has_many_classes and all(map(_NUMBER.fullmatch, column.values))):
            return column
        order = order_of_labels(column.values)
        return replace(column, values=order, is_ordered=True) if order else column
    numbers = cells.data[~missing] if share else cells.data
    if not len(numbers):
        return column
    low = float(numbers.min())
    high = float(numbers.max())
    if not max(-low, high) < _LARGEST_WHOLE:
        return column
    column = replace(column, span=(low + 0.0, high + 0.0))
    if column.kind == "time" or column.form == "rescaled":
        return column
    # The first few numbers rule out most columns.
    is_whole = all((np.rint(some) == some).all() for some in (numbers[:50], numbers))
    column = replace(column, is_whole=is_whole)
    if codes := special_codes(numbers, weights[~missing] if share else weights):
        amounts = numbers[~np.isin(numbers, codes)]
        return replace(column, codes=codes, span=(float(amounts.min()), float(amounts.max())))
    return column


def order_of_labels(labels: Sequence[str]) -> tuple[str, ...] | None:
    """Sorts labels such as "under 10", "10-24 km/h" and "25+". Gives None unless all are numbers or ranges."""
    if not 3 <= len(labels) <= MOST_ORDERED_VALUES:
        return None
    keys: dict[tuple[float, ...], str] = {}
    units = set()
    for label in labels:
        if numbered := _NUMBERED_LABEL.fullmatch(label):
            keys[(float(numbered[1]),)] = label
            continue
        text = _THOUSANDS.sub("", label.casefold())
        text = _IN_THOUSANDS.sub(lambda found: f"{1000 * float(found[1]):.0f}", text)
        numbers = [float(number) for number in _NUMBER.findall(text)]
        words = _ABOVE.sub("", _BELOW.sub("", text))
        if len(numbers) not in (1, 2) or words.lstrip()[:1].isalpha():
            return None
        units |= {word.removesuffix("s") for word in _UNIT.findall(words)} - {"to"}
        side = -1 if _BELOW.search(text) else int(bool(_ABOVE.search(text)))
        # In "10 - <20" the sign belongs to the second number.
        keys[(numbers[0], side if len(numbers) == 1 else 0, numbers[-1])] = label
    # "6 months" and "1 year" cannot be sorted by their numbers.
    if len(units) > 1:
        return None
    ordered = sorted(keys)
    # If "20 or more" is not the last, or "under 5" not the first, then the numbers are not on one scale.
    sides = [key[1] for key in ordered if len(key) > 1]
    is_consistent = len(keys) == len(labels) and sides == sorted(sides)
    return tuple(keys[key] for key in ordered) if is_consistent else None
