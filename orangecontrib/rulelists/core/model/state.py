"""A rule list as plain, versioned data: what JSON files and pickles hold. doc/formats.md describes it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from math import isclose
from typing import Any, get_args

from ..table.columns import Column, Form, Kind
from .base import BaseRuleList
from .conditions import Condition, Test
from .rules import Moments, NumericRule, Rule
from .targets import ClassTarget, NumericTarget

FORMAT = "orange3-rulelists"
VERSION = 2
_VARIANTS = ("concise", "written")  # They share the search's code, which is all that version 1 knows of them.
_BOUNDS = ("above", "at_most", "at_least", "below")

# Wide enough for any list that the learners make, narrow enough that no code length overflows.
_FLOAT = 1.7976931348623157e308
_VALUE = 1e101
_COUNT = 1e16
_TINY = 1e-140


def write(rules: BaseRuleList) -> dict[str, Any]:
    target = {key: _plain(value) for key, value in asdict(rules.target).items()}
    saved = {
        "format": FORMAT,
        "version": _oldest_version(rules),
        "method": "classy" if rules.method == "classy" else "search",
        **({"variant": rules.method} if rules.method in _VARIANTS else {}),
        **({} if rules.target_class is None else {"target_class": rules.target_class}),
        **({"could_be_chance": True} if rules.could_be_chance else {}),
        **({"counts_are_stale": True} if rules.counts_are_stale else {}),
        "target": {"kind": "numeric" if rules.is_numeric else "categorical", **target},
        "columns": [_write_column(column) for column in rules.columns],
        "rules": [
            {key: _plain(value) for key, value in vars(rule).items()}
            | {"conditions": [_write_condition(condition) for condition in rule.conditions]}
            for rule in rules.rules
        ],
    }
    return saved | {"checksum": _checksum(saved["rules"])}


def _checksum(rules: Any) -> str:
    """The same however an editor lays the rules out, orders their keys or spells their numbers."""
    plain = json.loads(json.dumps(rules), parse_int=float, parse_float=lambda text: float(text) + 0.0)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def _oldest_version(rules: BaseRuleList) -> int:
    """Version 2 added the bounds that only people write. An older reader would pass over them, and predict wrongly."""
    conditions = (condition for rule in rules.rules for condition in rule.conditions)
    return 2 if any(c.at_least is not None or c.below is not None for c in conditions) else 1


def _plain(value: Any) -> Any:
    if isinstance(value, Moments):
        return value._asdict()
    return list(value) if isinstance(value, tuple) else value


def _write_column(column: Column) -> dict[str, Any]:
    return {key: _plain(value) for key, value in asdict(column).items() if value is not None and value != ()}


def _write_condition(condition: Condition) -> dict[str, Any]:
    given = {key: _plain(value) for key, value in vars(condition).items() if value is not None and value != ()}
    return given | {"column": condition.column.name}


def check_version(version: int, newest: int, what: str) -> None:
    if version > newest:
        raise ValueError(
            f"This {what} has format version {version}, which is newer than this add-on reads ({newest}). "
            "Update Orange3-RuleLists."
        )


def read(saved: Any) -> dict[str, Any]:
    """The fields of a `RuleList`. Anything that is not a valid list gives a ValueError that says where."""
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise ValueError(f'This is not a rule list: it lacks "format": "{FORMAT}".')
    top = _Node(saved, "")
    version = top["version"]
    if type(version.value) is not int or version.value < 1:
        raise version.wrong("a whole number from 1")
    check_version(version.value, VERSION, "rule list")

    target = _read_target(top["target"])
    columns: dict[str, Column] = {}
    for node in top["columns"].items():
        column = _read_column(node)
        if columns.setdefault(column.name, column) is not column:
            raise node["name"].wrong("unlike the other columns' names")
    nodes = top["rules"].items()
    rules = tuple(_read_rule(node, target, columns) for node in nodes)
    if not rules or rules[-1].conditions or not all(rule.conditions for rule in rules[:-1]):
        raise top["rules"].wrong("rules with conditions, then one default rule with none")
    if not sum(rule.usage for rule in rules):
        raise top["rules"].wrong("rules that took some training rows")
    return {
        "target": target,
        "rules": rules,
        "method": top["variant"].choice(_VARIANTS)
        if "variant" in saved
        else top["method"].choice(("classy", "search")),
        "target_class": top["target_class"].choice(getattr(target, "classes", ())) if "target_class" in saved else None,
        "could_be_chance": saved.get("could_be_chance") is True,
        "counts_are_stale": saved.get("counts_are_stale") is True
        or ("checksum" in saved and saved["checksum"] != _checksum(saved["rules"])),
    }


def _read_column(node: _Node) -> Column:
    return Column(
        node["name"].text(),
        node["kind"].choice(get_args(Kind)),
        node["form"].choice(get_args(Form)),
        tuple(item.text() for item in node["values"].items()) if "values" in node.value else (),
        node["recipe"].text() if "recipe" in node.value else None,
        node["profile"].numbers(4, -_FLOAT, _FLOAT) if "profile" in node.value else (),
    )


def _read_target(node: _Node) -> ClassTarget | NumericTarget:
    name = node["name"].text()
    if node["kind"].choice(("categorical", "numeric")) == "numeric":
        mean, lowest = node["mean"].number(-_VALUE, _VALUE), node["lowest"].number(-_VALUE, _VALUE)
        constant = node["deviation"].number(0, _VALUE) == 0
        deviation, resolution = (
            node[key].number(0 if constant else _TINY, _VALUE) for key in ("deviation", "resolution")
        )
        if resolution > deviation * _COUNT**2:
            raise node["resolution"].wrong("on the scale of the deviation")
        highest, noise = node["highest"].number(lowest, _VALUE), node["noise"].number(0, _VALUE**2)
        span, steps = node["span"].interval(), tuple(item.number(0, _COUNT) for item in node["histogram"].items())
        return NumericTarget(name, mean, deviation, resolution, lowest, highest, noise, span, steps)
    classes = tuple(item.text() for item in node["classes"].items())
    if len(set(classes)) < len(classes):
        raise node["classes"].wrong("all different")
    weights = node["class_weights"].numbers(len(classes), 0, _VALUE)
    if not any(weights):
        raise node["class_weights"].wrong("above 0 for some class")
    return ClassTarget(name, classes, node["pseudocount"].number(1e-9, _COUNT), weights)


def _read_rule(node: _Node, target: ClassTarget | NumericTarget, columns: dict[str, Column]) -> Rule | NumericRule:
    conditions = tuple(_read_condition(item, columns) for item in node["conditions"].items())
    model_bits = node["model_bits"].number(0, _COUNT)
    if isinstance(target, ClassTarget):
        probabilities = node["probabilities"].numbers(len(target.classes), 0, 1)
        if not isclose(sum(probabilities), 1, abs_tol=1e-6):
            raise node["probabilities"].wrong("numbers that sum to 1")
        return Rule(conditions, model_bits, node["counts"].numbers(len(target.classes), 0, _COUNT), probabilities)
    reach = min(target.deviation * _VALUE, _VALUE) or _VALUE
    typical, wild = (
        Moments(
            part["usage"].number(0, _COUNT),
            part["mean"].number(target.mean - reach, target.mean + reach) if part["usage"].value else 0.0,
            part["squares"].number(0, reach**2 * _COUNT),
        )
        for part in (node["typical"], node["wild"])
    )
    mean, spread = node["mean"].number(-_VALUE, _VALUE), node["spread"].number(0, _VALUE)
    return NumericRule(conditions, model_bits, mean, spread, node["interval"].interval(), typical, wild)


def _read_condition(node: _Node, columns: dict[str, Column]) -> Condition:
    column = columns.get(node["column"].text())
    if column is None:
        raise node["column"].wrong('a name from "columns"')
    values = tuple(item.text() for item in node["values"].items()) if "values" in node.value else ()
    bounds = {key: node[key].number(-_FLOAT, _FLOAT) for key in _BOUNDS if key in node.value}
    return Condition(column, node["test"].choice(get_args(Test)), values, **bounds)


class _Node:
    """A value from outside, with the path to it for error messages."""

    def __init__(self, value: Any, path: str) -> None:
        self.value = value
        self.path = path

    def wrong(self, expected: str) -> ValueError:
        return ValueError(f"This rule list is damaged: {self.path} must be {expected}.")

    def __getitem__(self, key: str) -> _Node:
        if not isinstance(self.value, dict):
            raise self.wrong("an object")
        child = _Node(self.value.get(key), f"{self.path}.{key}".lstrip("."))
        if key not in self.value:
            raise child.wrong("present")
        return child

    def items(self) -> list[_Node]:
        if not isinstance(self.value, list):
            raise self.wrong("a list")
        return [_Node(item, f"{self.path}[{i}]") for i, item in enumerate(self.value)]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.wrong("text")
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
        low, high = self.numbers(2, -_VALUE, _VALUE)
        if low > high:
            raise self.wrong("its lower end, then its upper end")
        return low, high

    def numbers(self, length: int, low: float, high: float) -> tuple[float, ...]:
        items = self.items()
        if len(items) != length:
            raise self.wrong(f"a list of {length} numbers")
        return tuple(item.number(low, high) for item in items)
