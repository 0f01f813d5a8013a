"""Converts both models to and from the plain, versioned data of JSON files and pickles. See doc/formats.md."""

from math import inf, isclose, isinf
from typing import Any

import numpy as np

from ..table.columns import Column
from . import stored_parts
from .history import class_rates
from .links import LEAST_AMOUNT, MAX_LOG_ODDS, MAX_POINTS, Link, link_class
from .rule_list import CLASSY_SETTINGS, BaseRuleList
from .score_scale import SCALE_LIMITS, LenderScale, lender_scale
from .scorecard import SAME_SCALE, BaseScorecard, CardLimits, Item, TrainingRecord
from .stored_history import read_title_and_history, write_history, write_title
from .stored_values import MAX_COUNT, MAX_VALUE, Node
from .targets import Target

_VARIANTS = ("concise", "written")  # They share the search's code, which is all that version 1 knows of them.
MODEL = "scorecard"


def write_list(rules: BaseRuleList) -> dict[str, Any]:
    saved = {
        "format": stored_parts.FORMAT,
        "version": _oldest_version(rules),
        **write_title(rules),
        "method": "classy" if rules.method == "classy" else "search",
        **({"variant": rules.method} if rules.method in _VARIANTS else {}),
        **({} if rules.target_class is None else {"target_class": rules.target_class}),
        **({"could_be_chance": True} if rules.could_be_chance else {}),
        **({"stopped_at_limit": True} if rules.stopped_at_limit else {}),
        **({"counts_are_stale": True} if rules.counts_are_stale else {}),
        **({"settings": dict(rules.classy_settings)} if rules.classy_settings else {}),
        **stored_parts.write_cutoff(rules),
        **({"version": 5} if isinf(rules.model_bits) else {}),
        **stored_parts.write_target_and_columns(rules),
        "rules": [
            {key: stored_parts.plain(value) for key, value in vars(rule).items()}
            | {"conditions": [stored_parts.write_condition(condition) for condition in rule.conditions]}
            | ({"model_bits": None} if isinf(rule.model_bits) else {})
            for rule in rules.rules
        ],
        **stored_parts.write_version_6(rules),
        **write_history(rules),
        **stored_parts.write_training_groups(rules),
    }
    return stored_parts.with_checksums(saved, saved["rules"])


def _oldest_version(rules: BaseRuleList) -> int:
    return 2 if any(c.at_least is not None or c.below is not None for c in rules.conditions) else 1


def _read_settings(node: Node) -> tuple[tuple[str, Any], ...]:
    """Classy checks their values when it uses them."""
    if not isinstance(node.value, dict) or not all(type(value) in (int, float, str) for value in node.value.values()):
        raise node.wrong("an object of numbers and text")
    return tuple((name, node.value[name]) for name in CLASSY_SETTINGS if name in node.value)


def read_list(saved: Any) -> dict[str, Any]:
    """The fields of a `RuleList`. Anything that is not a valid list gives a ValueError that says where."""
    top = stored_parts.checked_root(saved, "rule list")
    target = stored_parts.read_target(top["target"])
    columns = stored_parts.read_columns(top["columns"])
    nodes = top["rules"].items()
    rules = tuple(_read_rule(node, target, columns) for node in nodes)
    if not rules or rules[-1].conditions or not all(rule.conditions for rule in rules[:-1]):
        raise top["rules"].wrong("rules with conditions, then one default rule with none")
    if not sum(rule.usage for rule in rules):
        raise top["rules"].wrong("rules that took some training rows")
    counts = np.sum([rule.counts for rule in rules], axis=0)
    return {
        "target": target,
        "rules": rules,
        **read_title_and_history(top, class_rates(target.classes, counts)),
        "training_groups": stored_parts.read_training_groups(top, columns),
        "method": top["variant"].choice(_VARIANTS)
        if "variant" in saved
        else top["method"].choice(("classy", "search")),
        "target_class": top["target_class"].choice(target.classes) if "target_class" in saved else None,
        "cutoff": stored_parts.read_cutoff(top, target),
        "could_be_chance": saved.get("could_be_chance") is True,
        "stopped_at_limit": saved.get("stopped_at_limit") is True,
        "counts_are_stale": stored_parts.is_stale(saved, saved["rules"]),
        "classy_settings": _read_settings(top["settings"]) if "settings" in saved else (),
    }


def _read_rule(node: Node, target: Target, columns: dict[str, Column]) -> Any:
    conditions = tuple(stored_parts.read_condition(item, columns) for item in node["conditions"].items())
    model_bits = inf if node["model_bits"].value is None else node["model_bits"].number(0, MAX_COUNT)
    return target.read_rule(node, conditions, model_bits)


def is_scorecard(saved: Any) -> bool:
    """A card that has lost its "model" still counts, so that `read_card` can name that as the fault."""
    return isinstance(saved, dict) and (saved.get("model") == MODEL or ("items" in saved and "rules" not in saved))


def write_card(card: BaseScorecard) -> dict[str, Any]:
    record = card.training
    optional = {
        "points_class": card.points_class,
        "target_class": card.target_class,
        "margins": list(card.margins) or None,
        "counts_are_stale": card.counts_are_stale or None,
        "missing_items": list(map(_write_item, card.missing_items)) or None,
        "is_bounded": card.is_bounded or None,
        "grade_range": list(card.grade_range) or None,
        "limits": None if card.limits == CardLimits() else _write_limits(card.limits),
        "stopped_at_limit": card.stopped_at_limit or None,
        "published_risks": list(card.published_risks) or None,
        "published_scale": None if card.published_scale == SAME_SCALE else list(card.published_scale),
        "scale": card.lender_scale and card.lender_scale._asdict(),
    }
    saved = {
        "format": stored_parts.FORMAT,
        "version": 3,
        "model": MODEL,
        **write_title(card),
        **stored_parts.write_cutoff(card),
        **stored_parts.write_target_and_columns(card),
        "items": list(map(_write_item, card.items)),
        "starts": list(card.starts),
        "slope": card.slope,
        **{key: value for key, value in optional.items() if value is not None},
        "training": {
            "counts": list(record.counts),
            "scores": dict(record.scores),
            "variances": list(record.variances),
            "by_total": [list(row) for row in record.by_total],
            **({"by_output": [list(row) for row in record.by_output]} if record.by_output else {}),
        },
        **({"version": 5} if card.missing_items or card.is_bounded or card.published_risks else {}),
        **stored_parts.write_version_6(card),
        **({"version": 6} if card.grade_range or card.lender_scale else {}),
        **write_history(card),
        **stored_parts.write_training_groups(card),
    }
    return stored_parts.with_checksums(saved, _points_and_curve(saved))


def _write_item(item: Item) -> dict[str, Any]:
    conditions = list(map(stored_parts.write_condition, item.conditions))
    saved = {"conditions": conditions, "points": stored_parts.plain(item.points), "usage": item.usage}
    return saved | {"could_be_chance": True} if item.could_be_chance else saved


def _write_limits(limits: CardLimits) -> dict[str, Any]:
    directions = [{"column": name, "direction": direction} for name, direction in limits.directions]
    return {"max_points": limits.max_points, "max_conditions": limits.max_conditions, "directions": directions}


def _points_and_curve(saved: dict[str, Any]) -> list[Any]:
    return [saved["items"], saved["starts"], saved["slope"]]


def read_card(saved: Any) -> dict[str, Any]:
    """The fields of a `Scorecard`. Anything that is not a valid one gives a ValueError that says where."""
    top = stored_parts.checked_root(saved, MODEL)
    top["model"].choice((MODEL,))
    target = stored_parts.read_target(top["target"])
    columns = stored_parts.read_columns(top["columns"])
    classes = target.classes
    points_class, target_class = (
        top[key].choice(classes) if key in saved else None for key in ("points_class", "target_class")
    )
    if target.fixed_class not in (None, points_class):
        raise top["points_class"].wrong("the event")
    link = link_class(target, points_class, is_published=False)
    items = tuple(_read_item(node, link, len(classes), columns) for node in top["items"].items())
    missing_items = tuple(_read_item(node, link, len(classes), columns) for node in top.optional_items("missing_items"))
    used = {condition.column for item in items for condition in item.conditions}
    risks = tuple(risk.number(0, 1) for risk in top.optional_items("published_risks"))
    if risks and (points_class is None or len(classes) != 2 or target.fixed_class):
        raise top["published_risks"].wrong('left out, unless there are two classes and a "points_class"')
    has_totals = points_class is not None and not risks
    record = _read_record(top["training"], len(classes) or 1, has_totals)
    fields = {
        "target": target,
        "items": items,
        # A column whose items were deleted from the file is no longer read.
        "missing_items": tuple(item for item in missing_items if used >= {c.column for c in item.conditions}),
        "starts": link.read_starts(top["starts"], len(classes)),
        "slope": top["slope"].number(1 / MAX_LOG_ODDS, MAX_LOG_ODDS),
        "points_class": points_class,
        "training": record,
        "margins": link.read_margins(top),
        "target_class": target_class,
        "cutoff": stored_parts.read_cutoff(top, target),
        "is_bounded": "is_bounded" in saved and top["is_bounded"].flag(),
        "grade_range": top["grade_range"].interval() if "grade_range" in saved and not classes else (),
        "published_risks": risks,
        "published_scale": _read_scale(top["published_scale"]) if "published_scale" in saved else SAME_SCALE,
        **read_title_and_history(top, class_rates(classes, np.array(record.counts))),
        "training_groups": stored_parts.read_training_groups(top, columns),
        "limits": _read_limits(top["limits"]) if "limits" in saved else CardLimits(),
        "stopped_at_limit": saved.get("stopped_at_limit") is True,
        "counts_are_stale": stored_parts.is_stale(saved, _points_and_curve(saved))
        or (has_totals and not _is_record_of_class(record, classes.index(points_class))),
    }
    return fields | {"lender_scale": _read_lender_scale(top["scale"], fields) if "scale" in saved else None}


def _read_lender_scale(node: Node, fields: dict[str, Any]) -> LenderScale:
    score, odds, double = [node[name].number(*limits) for name, limits in SCALE_LIMITS.items()]
    return lender_scale(BaseScorecard(**fields), score, odds, double, node["bad_class"].text())


def _is_record_of_class(record: TrainingRecord, label: int) -> bool:
    """Whether the counts by total are that class's. In a file of release 0.3, no checksum covers `points_class`."""
    return isclose(sum(hits for _, _, hits in record.by_total), record.counts[label], rel_tol=1e-6)


def _read_scale(node: Node) -> tuple[int, int]:
    _, offset = node.numbers(2, 0, MAX_COUNT)
    return int(node.items()[0].number(1, MAX_COUNT)), int(offset)


def _read_limits(node: Node) -> CardLimits:
    max_points = None if node["max_points"].value is None else node["max_points"].whole(1, MAX_POINTS)
    directions = (
        (entry["column"].text(), int(entry["direction"].number(-1, 1))) for entry in node["directions"].items()
    )
    return CardLimits(max_points, node["max_conditions"].whole(1, MAX_POINTS), tuple(directions))


def _read_item(node: Node, link: type[Link], n_classes: int, columns: dict[str, Column]) -> Item:
    conditions = tuple(stored_parts.read_condition(item, columns) for item in node["conditions"].items())
    if not conditions:
        raise node["conditions"].wrong("one condition or more")
    points = link.read_points(node["points"], n_classes)
    usage = node["usage"].number(0, MAX_COUNT) if "usage" in node.value else 0.0
    return Item(conditions, points, usage, could_be_chance=node.value.get("could_be_chance") is True)


def _read_record(node: Node, n_counts: int, has_totals: bool) -> TrainingRecord:
    counts = node["counts"].counts(n_counts)
    if not isinstance(node["scores"].value, dict):
        raise node["scores"].wrong("an object")
    lowest = {name: -MAX_VALUE if name == "R²" else 0 for name in node["scores"].value}  # No other can be negative.
    scores = tuple((name, node["scores"][name].number(low, MAX_VALUE)) for name, low in lowest.items())
    variances = tuple(item.number(0, MAX_VALUE**2) for item in node["variances"].items())
    by_total = tuple(row.numbers(3, 0, MAX_COUNT) for row in node["by_total"].items())
    if has_totals and not sum(rows for _, rows, _ in by_total) > LEAST_AMOUNT:
        raise node["by_total"].wrong("one total or more, with some rows")
    outputs = node.optional_items("by_output")
    by_output = tuple(
        (row.numbers(2, -MAX_VALUE, MAX_VALUE)[0], row.items()[1].number(0, MAX_COUNT)) for row in outputs
    )
    return TrainingRecord(counts, tuple(sorted(scores)), variances, by_total, by_output)  # type: ignore[arg-type]
