"""Converts the parts that all models share to and from plain data."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict
from typing import Any, get_args

from ..table.columns import Column, Form, Kind
from .base import ConditionModel, ValueGroup
from .class_target import ClassTarget
from .conditions import BOUNDS, Condition, Test
from .numeric_target import Moments, NumericTarget
from .stored_values import MAX_COUNT, MAX_FLOAT, MAX_VALUE, Node
from .survival_target import SurvivalTarget
from .targets import Cutoff, Target

FORMAT = "orange3-rulelists"
# A model is written in the oldest version that holds it, since an older reader passes over fields that it does not
# know. Version 2 added `at_least` and `below`, version 3 scorecards, version 4 the cut-off, version 5 a card's
# bounds and its points for missing values, and version 6 risks that are for another population than the counts,
# ranges that leave out special codes, a range of grades, and the time to an event.
NEWEST_VERSION = 6

_DECIDING_FIELDS = (
    *("columns", "cutoff", "rules"),
    *("items", "missing_items", "starts", "slope", "points_class", "margins", "is_bounded"),
)
_COLUMN_FLAGS = ("is_whole", "is_ordered", "is_imputed")  # They are written only if they are true.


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


def with_checksums(saved: dict[str, Any], parts: Any) -> dict[str, Any]:
    """Adds the checksums.

    `parts` holds the rules or the items. Up to release 0.3, readers check only those, under "checksum".
    """
    return saved | {"checksum": checksum(parts), "model_checksum": _model_checksum(saved)}


def _model_checksum(saved: dict[str, Any]) -> str:
    """Computes a checksum of all that decides a prediction."""
    target = {key: value for key, value in saved["target"].items() if key != "name"}
    fields = [saved.get(key) for key in _DECIDING_FIELDS]
    if saved["version"] >= 6 and "history" in saved:
        fields += [saved["history"][key] for key in ("recalibration", "base_rate")]
    fields += [*saved.get("published_risks", ()), *saved.get("grade_range", ())]
    return checksum([target, saved.get("training"), *fields])


def is_stale(saved: dict[str, Any], parts: Any) -> bool:
    """Whether a stored model was edited, so that its training figures may be those of another model."""
    if saved.get("counts_are_stale") is True:
        return True
    if "checksum" not in saved:
        return False
    if "model_checksum" in saved and saved["model_checksum"] != _model_checksum(saved):
        return True
    return bool(saved["checksum"] != checksum(parts))


def plain(value: Any) -> Any:
    if isinstance(value, Moments):
        return value._asdict()
    return list(value) if isinstance(value, tuple) else value


def write_target_and_columns(model: ConditionModel) -> dict[str, Any]:
    target = {key: plain(value) for key, value in asdict(model.target).items()}
    if not target.get("unweighted_counts"):
        target.pop("unweighted_counts", None)
    return {
        "target": {"kind": model.target.kind, **target},
        "columns": [_write_column(column) for column in model.columns],
    }


def _write_column(column: Column) -> dict[str, Any]:
    fields = asdict(column) | {flag: getattr(column, flag) or None for flag in _COLUMN_FLAGS}
    if len(column.codes) == 1:  # Up to release 0.4, readers know only one.
        fields |= {"code": column.codes[0], "codes": ()}
    return _filled(fields)


def write_version_6(model: ConditionModel) -> dict[str, Any]:
    """An older release knows no time to an event. It would also pass over `excluded`, and so misread a special code."""
    is_new = isinstance(model.target, SurvivalTarget) or any(condition.excluded for condition in model.conditions)
    return {"version": 6} if is_new else {}


def write_training_groups(model: ConditionModel) -> dict[str, Any]:
    """Writes the training rows in each group of values."""
    groups = [
        {"label": group.label, "conditions": list(map(write_condition, group.conditions)), "rows": group.rows}
        for group in model.training_groups
        if group.conditions[0].column in model.columns
    ]
    return {"training_groups": groups} if groups else {}


def read_training_groups(top: Node, columns: dict[str, Column]) -> tuple[ValueGroup, ...]:
    groups = []
    for node in top.optional_items("training_groups"):
        conditions = tuple(read_condition(item, columns) for item in node["conditions"].items())
        if len({condition.column for condition in conditions}) != 1:
            raise node["conditions"].wrong("one condition or more, all on one column")
        groups.append(ValueGroup(node["label"].text(), conditions, node["rows"].number(0, MAX_COUNT)))
    return tuple(groups)


def write_cutoff(model: ConditionModel) -> dict[str, Any]:
    """The fields to lay over the others. The version makes an older release refuse the file."""
    if model.cutoff is None:
        return {}
    return {"version": 4, "cutoff": {"class": model.cutoff.class_name, "probability": model.cutoff.probability}}


def read_cutoff(top: Node, target: Target) -> Cutoff | None:
    if "cutoff" not in top.value:
        return None
    classes = [target.fixed_class] if target.fixed_class else target.classes
    if not classes:
        raise top["cutoff"].wrong("left out, as the target is a number")
    return Cutoff(top["cutoff"]["class"].choice(classes), top["cutoff"]["probability"].number(0, 1))


def write_condition(condition: Condition) -> dict[str, Any]:
    return _filled(vars(condition)) | {"column": condition.column.name}


def _filled(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: plain(value) for key, value in fields.items() if value is not None and value != ()}


def read_columns(listed: Node) -> dict[str, Column]:
    """Reads the columns, by name."""
    columns: dict[str, Column] = {}
    for node in listed.items():
        column = _read_column(node)
        if columns.setdefault(column.name, column) is not column:
            raise node["name"].wrong("unlike the other columns' names")
    return columns


def _read_column(node: Node) -> Column:
    name = node["name"].text()
    codes = [node["code"]] if "code" in node.value else node.optional_items("codes")
    if codes and "span" not in node.value:
        raise codes[0].wrong('left out, unless the column has a "span"')
    return Column(
        name,
        node["kind"].choice(get_args(Kind)),
        node["form"].choice(get_args(Form)),
        tuple(item.text() for item in node.optional_items("values")),
        node["recipe"].text() if "recipe" in node.value else None,
        node["profile"].numbers(4, -MAX_FLOAT, MAX_FLOAT) if "profile" in node.value else (),
        had_gaps=node["had_gaps"].flag() if "had_gaps" in node.value else None,
        missing_share=node["missing_share"].number(0, 1) if "missing_share" in node.value else None,
        numbers=node["numbers"].numbers(2, 0, 1) if "numbers" in node.value else (),
        unit=node["unit"].text() if "unit" in node.value else None,
        span=node["span"].interval() if "span" in node.value else (),
        codes=tuple(sorted({code.number(-MAX_VALUE, MAX_VALUE) for code in codes})),
        **{flag: flag in node.value and node[flag].flag() for flag in _COLUMN_FLAGS},
    )


def read_target(node: Node) -> Target:
    kinds: dict[str, type[Target]] = {own.kind: own for own in (ClassTarget, NumericTarget, SurvivalTarget)}
    return kinds[node["kind"].choice(tuple(kinds))].read(node)


def read_condition(node: Node, columns: dict[str, Column]) -> Condition:
    column = columns.get(node["column"].text())
    if column is None:
        raise node["column"].wrong('a name from "columns"')
    values = tuple(item.text() for item in node.optional_items("values"))
    excluded = tuple(item.number(-MAX_VALUE, MAX_VALUE) for item in node.optional_items("excluded"))
    bounds = {key: node[key].number(-MAX_FLOAT, MAX_FLOAT) for key in BOUNDS if key in node.value}
    return Condition(column, node["test"].choice(get_args(Test)), values, **bounds, excluded=excluded)
