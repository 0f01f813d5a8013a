"""A rule list as plain, versioned data: what JSON files and pickles hold. doc/formats.md describes it."""

from __future__ import annotations

from math import isclose
from typing import Any

from ..table.columns import Column
from .rule_list import BaseRuleList
from .rules import Moments, NumericRule, Rule
from .storing import (
    FORMAT,
    MAX_COUNT,
    MAX_VALUE,
    Node,
    checked_root,
    checksum,
    plain,
    read_columns,
    read_condition,
    read_cutoff,
    read_target,
    write_condition,
    write_cutoff,
    write_target_and_columns,
)
from .targets import ClassTarget, NumericTarget

_VARIANTS = ("concise", "written")  # They share the search's code, which is all that version 1 knows of them.


def write(rules: BaseRuleList) -> dict[str, Any]:
    saved = {
        "format": FORMAT,
        "version": _oldest_version(rules),
        "method": "classy" if rules.method == "classy" else "search",
        **({"variant": rules.method} if rules.method in _VARIANTS else {}),
        **({} if rules.target_class is None else {"target_class": rules.target_class}),
        **({"could_be_chance": True} if rules.could_be_chance else {}),
        **({"counts_are_stale": True} if rules.counts_are_stale else {}),
        **write_cutoff(rules),
        **write_target_and_columns(rules),
        "rules": [
            {key: plain(value) for key, value in vars(rule).items()}
            | {"conditions": [write_condition(condition) for condition in rule.conditions]}
            for rule in rules.rules
        ],
    }
    return saved | {"checksum": checksum(saved["rules"])}


def _oldest_version(rules: BaseRuleList) -> int:
    return 2 if any(c.at_least is not None or c.below is not None for c in rules.conditions) else 1


def read(saved: Any) -> dict[str, Any]:
    """The fields of a `RuleList`. Anything that is not a valid list gives a ValueError that says where."""
    top = checked_root(saved, "rule list")
    target, columns = read_target(top["target"]), read_columns(top["columns"])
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
        "cutoff": read_cutoff(top, getattr(target, "classes", ())),
        "could_be_chance": saved.get("could_be_chance") is True,
        "counts_are_stale": saved.get("counts_are_stale") is True
        or ("checksum" in saved and saved["checksum"] != checksum(saved["rules"])),
    }


def _read_rule(node: Node, target: ClassTarget | NumericTarget, columns: dict[str, Column]) -> Rule | NumericRule:
    conditions = tuple(read_condition(item, columns) for item in node["conditions"].items())
    model_bits = node["model_bits"].number(0, MAX_COUNT)
    if isinstance(target, ClassTarget):
        probabilities = node["probabilities"].numbers(len(target.classes), 0, 1)
        if not isclose(sum(probabilities), 1, abs_tol=1e-6):
            raise node["probabilities"].wrong("numbers that sum to 1")
        return Rule(conditions, model_bits, node["counts"].numbers(len(target.classes), 0, MAX_COUNT), probabilities)
    reach = min(target.deviation * MAX_VALUE, MAX_VALUE) or MAX_VALUE
    typical, wild = (
        Moments(
            part["usage"].number(0, MAX_COUNT),
            part["mean"].number(target.mean - reach, target.mean + reach) if part["usage"].value else 0.0,
            part["squares"].number(0, reach**2 * MAX_COUNT),
        )
        for part in (node["typical"], node["wild"])
    )
    mean, spread = node["mean"].number(-MAX_VALUE, MAX_VALUE), node["spread"].number(0, MAX_VALUE)
    return NumericRule(conditions, model_bits, mean, spread, node["interval"].interval(), typical, wild)
