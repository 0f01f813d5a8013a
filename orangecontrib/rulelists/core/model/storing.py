"""The parts of a stored model that every kind has, to and from plain data. doc/formats.md describes them.

What is read comes from outside, so each value is checked, and an error says where the fault lies.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, get_args

from ..table.columns import Column, Form, Kind
from .base import ConditionModel
from .conditions import Condition, Test
from .cutoff import Cutoff
from .rules import Moments
from .targets import ClassTarget, NumericTarget

FORMAT = "orange3-rulelists"
# A model is written in the oldest version that holds it, since an older reader passes over fields that it does not
# know. Version 2 added `at_least` and `below`, version 3 scorecards, and version 4 the cut-off.
NEWEST_VERSION = 4

_BOUNDS = ("above", "at_most", "at_least", "below")

# Wide enough for any model that the learners make, narrow enough that no code length overflows.
MAX_FLOAT = 1.7976931348623157e308
MAX_VALUE = 1e101
MAX_COUNT = 1e16
_TINY = 1e-140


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

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.wrong("text")
        return self.value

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


def checked_root(saved: Any, what: str) -> Node:
    """The top of a stored model, once its format and version are known to be readable."""
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise ValueError(f'This is not a {what}: it lacks "format": "{FORMAT}".')
    top = Node(saved, "", what)
    version = top["version"]
    if type(version.value) is not int or version.value < 1:
        raise version.wrong("a whole number from 1")
    check_version(version.value, NEWEST_VERSION, what)
    return top


def check_version(version: int, newest: int, what: str) -> None:
    if version > newest:
        raise ValueError(
            f"This {what} has format version {version}, which is newer than this add-on reads ({newest}). "
            "Update Orange3-RuleLists."
        )


def checksum(content: Any) -> str:
    """The same however an editor lays the content out, orders its keys or spells its numbers."""
    canonical = json.loads(json.dumps(content), parse_int=float, parse_float=lambda text: float(text) + 0.0)
    return hashlib.sha256(json.dumps(canonical, sort_keys=True).encode()).hexdigest()[:16]


def plain(value: Any) -> Any:
    if isinstance(value, Moments):
        return value._asdict()
    return list(value) if isinstance(value, tuple) else value


def write_target_and_columns(model: ConditionModel) -> dict[str, Any]:
    target = {key: plain(value) for key, value in asdict(model.target).items()}
    return {
        "target": {"kind": "numeric" if model.is_numeric else "categorical", **target},
        "columns": [_filled(asdict(column)) for column in model.columns],
    }


def write_cutoff(model: ConditionModel) -> dict[str, Any]:
    """The fields to lay over the others. The version makes an older release refuse the file."""
    if model.cutoff is None:
        return {}
    return {"version": 4, "cutoff": {"class": model.cutoff.class_name, "probability": model.cutoff.probability}}


def read_cutoff(top: Node, classes: Sequence[str]) -> Cutoff | None:
    if "cutoff" not in top.value:
        return None
    if not classes:
        raise top["cutoff"].wrong("left out, as the target is a number")
    return Cutoff(top["cutoff"]["class"].choice(classes), top["cutoff"]["probability"].number(0, 1))


def write_condition(condition: Condition) -> dict[str, Any]:
    return _filled(vars(condition)) | {"column": condition.column.name}


def _filled(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: plain(value) for key, value in fields.items() if value is not None and value != ()}


def read_columns(listed: Node) -> dict[str, Column]:
    """By name."""
    columns: dict[str, Column] = {}
    for node in listed.items():
        column = _read_column(node)
        if columns.setdefault(column.name, column) is not column:
            raise node["name"].wrong("unlike the other columns' names")
    return columns


def _read_column(node: Node) -> Column:
    return Column(
        node["name"].text(),
        node["kind"].choice(get_args(Kind)),
        node["form"].choice(get_args(Form)),
        tuple(item.text() for item in node["values"].items()) if "values" in node.value else (),
        node["recipe"].text() if "recipe" in node.value else None,
        node["profile"].numbers(4, -MAX_FLOAT, MAX_FLOAT) if "profile" in node.value else (),
        had_gaps=node["had_gaps"].flag() if "had_gaps" in node.value else None,
        numbers=node["numbers"].numbers(2, 0, 1) if "numbers" in node.value else (),
        unit=node["unit"].text() if "unit" in node.value else None,
    )


def read_target(node: Node) -> ClassTarget | NumericTarget:
    name = node["name"].text()
    if node["kind"].choice(("categorical", "numeric")) == "numeric":
        mean, lowest = node["mean"].number(-MAX_VALUE, MAX_VALUE), node["lowest"].number(-MAX_VALUE, MAX_VALUE)
        constant = node["deviation"].number(0, MAX_VALUE) == 0
        deviation, resolution = (
            node[key].number(0 if constant else _TINY, MAX_VALUE) for key in ("deviation", "resolution")
        )
        if resolution > deviation * MAX_COUNT**2:
            raise node["resolution"].wrong("on the scale of the deviation")
        highest, noise = node["highest"].number(lowest, MAX_VALUE), node["noise"].number(0, MAX_VALUE**2)
        span, steps = node["span"].interval(), tuple(item.number(0, MAX_COUNT) for item in node["histogram"].items())
        return NumericTarget(name, mean, deviation, resolution, lowest, highest, noise, span, steps)
    classes = tuple(item.text() for item in node["classes"].items())
    if len(set(classes)) < len(classes):
        raise node["classes"].wrong("all different")
    weights = node["class_weights"].numbers(len(classes), 0, MAX_VALUE)
    if not any(weights):
        raise node["class_weights"].wrong("above 0 for some class")
    return ClassTarget(name, classes, node["pseudocount"].number(1e-9, MAX_COUNT), weights)


def read_condition(node: Node, columns: dict[str, Column]) -> Condition:
    column = columns.get(node["column"].text())
    if column is None:
        raise node["column"].wrong('a name from "columns"')
    values = tuple(item.text() for item in node["values"].items()) if "values" in node.value else ()
    bounds = {key: node[key].number(-MAX_FLOAT, MAX_FLOAT) for key in _BOUNDS if key in node.value}
    return Condition(column, node["test"].choice(get_args(Test)), values, **bounds)
