"""What the controls do to a condition. A condition and a choice go in, and a new condition comes out.

A test's name is what its combo box shows, such as "is not" or "between".
"""

from __future__ import annotations

from dataclasses import replace

from ...core.model.conditions import Condition
from ...core.table.columns import Column
from .distribution import Distribution

_MISSING_TESTS = {"is missing": "missing", "is not missing": "present"}
_SET_TESTS = {"is": "in", "is not": "not in"}
# For each test, these fields of a condition hold its thresholds.
_NUMBER_TESTS = {
    "≤": ("at_most",),
    "<": ("below",),
    ">": ("above",),
    "≥": ("at_least",),
    "between": ("at_least", "at_most"),
    "=": ("at_least", "at_most"),
    "≠": ("at_least", "at_most"),
}
_SIGN_NAMES = {"<=": "≤", ">=": "≥", "!=": "≠"}


def names_of_tests(column: Column) -> list[str]:
    return [*(_SET_TESTS if column.kind == "categorical" else _NUMBER_TESTS), *_MISSING_TESTS]


def name_of_test(condition: Condition) -> str:
    signs = [_SIGN_NAMES.get(sign, sign) for sign, _ in condition.comparisons]
    if signs:
        return "between" if len(signs) == 2 else signs[0]
    return next(name for name, test in (_MISSING_TESTS | _SET_TESTS).items() if test == condition.test)


def condition_for(distribution: Distribution, name: str | None = None, old: Condition | None = None) -> Condition:
    """A condition with the named test. It keeps the values or threshold of `old`, or else starts at typical ones."""
    column, is_set = distribution.column, distribution.column.kind == "categorical"
    name = name or ("is" if is_set else ">")
    if is_set and name in _SET_TESTS:
        values = old.values if old else ()
        if not values and distribution.values:
            values = (distribution.values[int(distribution.rows.argmax())],)
        if values:
            return Condition(column, _SET_TESTS[name], values)  # type: ignore[arg-type]
    if is_set or name in _MISSING_TESTS:
        return Condition(column, _MISSING_TESTS.get(name, "missing"))  # type: ignore[arg-type]
    low = high = old.comparisons[0][1] if old and old.comparisons else distribution.middle
    if name == "between":
        # The second threshold goes near the end of the axis that is further from the first.
        far_place = 0.1 if distribution.scale.place(low) > 0.5 else 0.9
        far = distribution.threshold_at(far_place, 0.05)
        low, high = sorted([low, far if far != low else low + 1])
    ends = dict(zip(_NUMBER_TESTS[name], (low, high), strict=False))
    return Condition(column, "unequal" if name == "≠" else "range", (), **ends)


def with_threshold(condition: Condition, which: int, value: float) -> Condition:
    """Raises `ValueError` if the two ends would meet or cross."""
    ends = [value if k == which else at for k, (_, at) in enumerate(condition.comparisons)]
    if len(ends) == 2 and ends[0] >= ends[1]:
        raise ValueError("The first end must be lower than the second.")
    sign = condition.comparisons[which][0]
    return replace(condition, **dict.fromkeys(_NUMBER_TESTS[_SIGN_NAMES.get(sign, sign)], value))  # type: ignore[arg-type]
