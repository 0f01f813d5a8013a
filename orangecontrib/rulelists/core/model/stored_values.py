"""Reads stored values. They come from outside, so each is checked, and an error says where the fault lies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

# Wide enough for any model that the learners make, narrow enough that no code length overflows.
MAX_FLOAT = 1.7976931348623157e308
MAX_VALUE = 1e101
MAX_COUNT = 1e16


class Node:
    """A value from outside, with the path to it for error messages."""

    def __init__(self, value: Any, path: str, what: str) -> None:
        self.value = value
        self.path = path
        self.what = what  # The kind of model, such as "rule list".

    def wrong(self, expected: str) -> ValueError:
        return ValueError(f"This {self.what} is damaged: {self.path} must be {expected}.")

    def __getitem__(self, key: str) -> Node:
        if not isinstance(self.value, dict):
            raise self.wrong("an object")
        child = Node(self.value.get(key), f"{self.path}.{key}".lstrip("."), self.what)
        if key not in self.value:
            raise child.wrong("present")
        return child

    def items(self) -> list[Node]:
        if not isinstance(self.value, list):
            raise self.wrong("a list")
        return [Node(item, f"{self.path}[{i}]", self.what) for i, item in enumerate(self.value)]

    def optional_items(self, key: str) -> list[Node]:
        """Gives the items of a list that may be left out."""
        return self[key].items() if key in self.value else []

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.wrong("text")
        return self.value

    def optional_text(self, key: str) -> str:
        return self[key].text() if key in self.value else ""

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.wrong("true or false")
        return self.value

    def choice(self, options: Sequence[str]) -> Any:
        if self.text() not in options:
            raise self.wrong(f"one of {', '.join(options)}")
        return self.value

    def number(self, low: float, high: float) -> float:
        if type(self.value) not in (int, float) or not low <= self.value <= high:
            raise self.wrong(f"a number from {low:g} to {high:g}")
        return float(self.value)

    def whole(self, low: int, high: int) -> int:
        if (number := self.number(low, high)) % 1:
            raise self.wrong("a whole number")
        return int(number)

    def interval(self) -> tuple[float, float]:
        low, high = self.numbers(2, -MAX_VALUE, MAX_VALUE)
        if low > high:
            raise self.wrong("its lower end, then its upper end")
        return low, high

    def numbers(self, length: int, low: float, high: float) -> tuple[float, ...]:
        items = self.items()
        if len(items) != length:
            raise self.wrong(f"a list of {length} numbers")
        return tuple(item.number(low, high) for item in items)

    def counts(self, length: int) -> tuple[float, ...]:
        counts = self.numbers(length, 0, MAX_COUNT)
        if not any(counts):
            raise self.wrong("above 0 somewhere")
        return counts
