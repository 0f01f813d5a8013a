"""A scorecard as plain, versioned data: what JSON files and pickles hold. doc/formats.md describes it."""

from __future__ import annotations

from typing import Any

from ..table.columns import Column
from .scorecard import BaseScorecard, Item, TrainingRecord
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

MODEL = "scorecard"
MAX_POINTS = 100
_MAX_LOG_ODDS = 1e6
_LEAST_AMOUNT = 1e-180  # Rounding a sum to the decimal places of a smaller one could overflow.


def is_scorecard(saved: Any) -> bool:
    """A card that has lost its "model" still counts, so that `read` can name that as the fault."""
    return isinstance(saved, dict) and (saved.get("model") == MODEL or ("items" in saved and "rules" not in saved))


def write(card: BaseScorecard) -> dict[str, Any]:
    record = card.training
    items = [
        {"conditions": list(map(write_condition, item.conditions)), "points": plain(item.points), "usage": item.usage}
        for item in card.items
    ]
    optional = {
        "points_class": card.points_class,
        "target_class": card.target_class,
        "margins": list(card.margins) or None,
        "counts_are_stale": card.counts_are_stale or None,
    }
    saved = {
        "format": FORMAT,
        "version": 3,
        "model": MODEL,
        **write_cutoff(card),
        **write_target_and_columns(card),
        "items": items,
        "starts": list(card.starts),
        "slope": card.slope,
        **{key: value for key, value in optional.items() if value is not None},
        "training": {
            "counts": list(record.counts),
            "scores": dict(record.scores),
            "variances": list(record.variances),
            "by_total": [list(row) for row in record.by_total],
        },
    }
    return saved | {"checksum": _checksum(saved)}


def _checksum(saved: dict[str, Any]) -> str:
    """Of what decides a prediction, and so can be edited to disagree with the training record."""
    return checksum([saved["items"], saved["starts"], saved["slope"]])


def read(saved: Any) -> dict[str, Any]:
    """The fields of a `Scorecard`. Anything that is not a valid one gives a ValueError that says where."""
    top = checked_root(saved, MODEL)
    top["model"].choice((MODEL,))
    target, columns = read_target(top["target"]), read_columns(top["columns"])
    classes = getattr(target, "classes", ())
    points_class, target_class = (
        top[key].choice(classes) if key in saved else None for key in ("points_class", "target_class")
    )
    return {
        "target": target,
        "items": tuple(_read_item(node, target, points_class, columns) for node in top["items"].items()),
        "starts": _read_starts(top["starts"], len(classes)),
        "slope": top["slope"].number(1 / _MAX_LOG_ODDS, _MAX_LOG_ODDS),
        "points_class": points_class,
        "training": _read_record(top["training"], len(classes) or 1, points_class is not None),
        "margins": () if classes else top["margins"].numbers(4, -MAX_VALUE, MAX_VALUE),
        "target_class": target_class,
        "cutoff": read_cutoff(top, classes),
        "counts_are_stale": saved.get("counts_are_stale") is True
        or ("checksum" in saved and saved["checksum"] != _checksum(saved)),
    }


def _read_item(
    node: Node, target: ClassTarget | NumericTarget, points_class: str | None, columns: dict[str, Column]
) -> Item:
    conditions = tuple(read_condition(item, columns) for item in node["conditions"].items())
    if not conditions:
        raise node["conditions"].wrong("one condition or more")
    points: Any
    if isinstance(target, NumericTarget):
        points = _amount(node["points"])
    elif points_class is not None:
        points = _whole(node["points"], 0)
    else:
        node["points"].numbers(len(target.classes), -MAX_POINTS, MAX_POINTS)
        points = tuple(_whole(item, -MAX_POINTS) for item in node["points"].items())
    return Item(conditions, points, node["usage"].number(0, MAX_COUNT) if "usage" in node.value else 0.0)


def _read_starts(node: Node, n_classes: int) -> tuple[float, ...]:
    if n_classes:
        return node.numbers(n_classes, -_MAX_LOG_ODDS, _MAX_LOG_ODDS)
    node.numbers(1, -MAX_VALUE, MAX_VALUE)
    return (_amount(node.items()[0]),)


def _amount(node: Node) -> float:
    if 0 < abs(number := node.number(-MAX_VALUE, MAX_VALUE)) < _LEAST_AMOUNT:
        raise node.wrong(f"0, or at least {_LEAST_AMOUNT:g} in size")
    return number


def _whole(node: Node, lowest: int) -> int:
    if (number := node.number(lowest, MAX_POINTS)) % 1:
        raise node.wrong("a whole number")
    return int(number)


def _read_record(node: Node, n_counts: int, has_totals: bool) -> TrainingRecord:
    counts = node["counts"].numbers(n_counts, 0, MAX_COUNT)
    if not any(counts):
        raise node["counts"].wrong("above 0 somewhere")
    if not isinstance(node["scores"].value, dict):
        raise node["scores"].wrong("an object")
    lowest = {name: -MAX_VALUE if name == "R²" else 0 for name in node["scores"].value}  # No other can be negative.
    scores = tuple((name, node["scores"][name].number(low, MAX_VALUE)) for name, low in lowest.items())
    variances = tuple(item.number(0, MAX_VALUE**2) for item in node["variances"].items())
    by_total = tuple(row.numbers(3, 0, MAX_COUNT) for row in node["by_total"].items())
    if has_totals and not sum(rows for _, rows, _ in by_total) > _LEAST_AMOUNT:
        raise node["by_total"].wrong("one total or more, with some rows")
    return TrainingRecord(counts, tuple(sorted(scores)), variances, by_total)  # type: ignore[arg-type]
