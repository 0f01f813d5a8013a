"""Validates the connected models in the background, and builds the widget's output tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import ContinuousVariable, DiscreteVariable, Table
from Orange.data.util import get_unique_names_duplicates
from Orange.widgets.utils.concurrent import TaskState

from ...analysis.split_column import split_rows
from ...analysis.validation import scores_frame, validated_on_table
from ...core.evaluation.findings import Findings
from ...core.evaluation.splitting import Split
from ...core.evaluation.weights import WeightKind, likely_kind, with_mean_of_one
from ...core.rendering import validation_text
from ...core.rendering.text import shortened
from ...core.rendering.validation_words import words_of
from ...core.table.raw import without_data_warnings
from ...orange.models import OrangeModel, read_outcomes
from ...orange.tables import read_weights
from .._common.model_widget import show_progress
from .._common.output_tables import AddedColumn, RowsWithColumns, table_of_frame

Update = Literal["none", "recalibrate", "base rate"]
# A group of rows is a table's number and a line's number in it. The drift tables are numbered from 0.
Group = tuple[int, int]
RISK_GROUPS = -1
SUBGROUPS = -2
_NO_CHOSEN_MODEL = "The link of the chosen model brings no model. Check the widget before it, or choose another model."


class Request(NamedTuple):
    models: Sequence[Model | None]  # A link with no model keeps its place.
    data: Table | None
    chosen: int
    class_name: str | None
    update: Update
    rate_class: str | None
    base_rate: float
    weight_kind: WeightKind | None
    time: float | None  # Only the time to an event has one.
    split_by: str | None


class Comparison(NamedTuple):
    models: list[Findings]  # An updated model comes last.
    shown: Findings | None
    updated: Findings | None
    output: Model | None
    score_rows: validation_text.Rows
    errors: list[str]


def compare_models(request: Request, cache: dict[int, Findings], task: TaskState) -> Comparison:
    """`cache` holds earlier results for these inputs, this class and this time, by the model's position."""
    errors = []
    models = list(request.models)
    names = model_names(models)
    output = chosen = models[request.chosen]
    if chosen is None:
        errors.append(_NO_CHOSEN_MODEL)
    try:
        output = _updated(chosen, request)
    except ValueError as error:
        errors.append(f"The model was not updated, so no model is sent. {error}")
        output = None
    if output is not None and output is not chosen:
        models.append(output)
        names.append(names[request.chosen] + output.name.removeprefix(getattr(chosen, "name", "")))

    split = None
    if request.split_by is not None and request.data is not None:
        targets = [target.name for model in filter(None, models) for target in model.domain.class_vars]
        try:
            split = split_rows(request.data, request.split_by, read_weights(request.data), targets)
        except ValueError as error:
            errors.append(str(error))

    results: dict[int, Findings] = {}
    # The chosen model goes first, since the others must have its outcomes.
    order = sorted(range(len(models)), key=lambda index: index != request.chosen)
    for place, index in enumerate(order if request.data is not None else ()):
        show_progress(task, place / len(models), "")
        if models[index] is None:
            continue
        try:
            first = next(iter(results.values()), None)
            results[index] = cache.get(index) or _validated(models[index], names[index], request, first, split)
            if first is None and results[index].obstacle:
                errors.append(results[index].obstacle)
        except Exception as error:  # Another add-on's model can fail in any way, and must not hide the rest.
            cause = str(error) or type(error).__name__
            errors.append(f"{names[index]}: {cause}" if len(request.models) > 1 else cause)
    cache.update({index: found for index, found in results.items() if index < len(request.models)})
    found = [results[index] for index in sorted(results)]
    rows = validation_text.score_rows(found) if found else []
    updated = results.get(len(request.models))
    return Comparison(found, results.get(request.chosen), updated, output, rows, list(dict.fromkeys(errors)))


def model_names(models: Sequence[Model | None]) -> list[str]:
    """A model goes by its title, if it has one."""
    titles = (shortened(model.wrapped.title, 30) if isinstance(model, OrangeModel) else "" for model in models)
    names = [title or str(getattr(model, "name", "(no model)")) for title, model in zip(titles, models, strict=True)]
    return list(get_unique_names_duplicates(names))


def _updated(model: Model | None, request: Request) -> Model | None:
    if request.update == "none" or not isinstance(model, OrangeModel):
        return model
    if request.update == "base rate":
        return model.with_base_rate(request.rate_class, request.base_rate) if request.rate_class else model
    if request.data is None:
        raise ValueError("Recalibration needs Data.")
    with without_data_warnings():  # The validation gives the same warnings as notes.
        return model.recalibrated(_with_scaled_weights(request.data, model, request.weight_kind))


def _with_scaled_weights(data: Table, model: Model, asked: WeightKind | None) -> Table:
    """A model takes weights for counts of rows, so sampling weights are scaled to the rows that there are."""
    weights = read_weights(data)
    if (asked or likely_kind(weights)) == "counts" or not weights.any():
        return data
    if (target := read_outcomes(model, data)) is None:
        return data
    weights = with_mean_of_one(weights, ~target.missing)
    return Table.from_numpy(data.domain, data.X, data.Y, data.metas, weights, data.attributes, data.ids)


def _validated(model: Model, name: str, request: Request, first: Findings | None, split: Split | None) -> Findings:
    # If the chosen model gives no time, the others must still share one.
    time = first.timing.time if request.time is None and first and first.timing else request.time
    found = validated_on_table(model, request.data, request.class_name, request.weight_kind, time)
    found = replace(found, name=name, split=split)
    outcomes = words_of(found).outcomes
    if first and (outcomes != words_of(first).outcomes or not np.array_equal(found.y, first.y, equal_nan=True)):
        raise ValueError(f"This model predicts another target, {outcomes}, so it cannot be compared.")
    if first and found.obstacle and not first.obstacle:
        raise ValueError(found.obstacle)
    validation_text.tables([found], found)  # This computes every figure here, and not in the window's thread.
    return found


def groups_key(found: Findings) -> list[object]:
    """Describes the groups of rows by their sizes. A selection is kept only while this stays the same."""
    key = [found.class_name, found.groups[0].rows.tolist(), *(drift.now.tolist() for drift in found.drifts)]
    return [*key, found.subgroups.name, found.subgroups.table.rows.tolist()] if found.subgroups else list(key)


def rows_of_groups(
    data: Table, found: Findings, updated: Findings | None, selection: Sequence[Group]
) -> RowsWithColumns:
    """Adds each row's prediction and risk group, and its prediction after any update."""
    table, risk_group = found.groups
    is_selected = np.zeros(len(data), bool)
    group_of_row = {RISK_GROUPS: risk_group} | {place: drift.group_of_row for place, drift in enumerate(found.drifts)}
    if split := found.split:
        group_of_row[SUBGROUPS] = split.group_of_row
    for number, line in selection:
        is_selected |= group_of_row[number] == line
    name = words_of(found).heading
    added: list[AddedColumn] = [(ContinuousVariable(f"{name} (before)" if updated else name), lambda: found.predicted)]
    if updated:
        added.append((ContinuousVariable(f"{name} (updated)"), lambda: updated.predicted))
    if len(table):
        added.append(_group_column(words_of(found).group_name, list(map(str, table.index)), risk_group))
    if split and not data.domain[split.name].is_discrete:
        added.append(_group_column(f"{split.name} (group)", split.labels, split.group_of_row))
    return RowsWithColumns(data, added, is_selected)


def _group_column(name: str, labels: Sequence[str], group_of_row: np.ndarray) -> AddedColumn:
    return DiscreteVariable(name, labels), lambda: np.where(group_of_row < 0, np.nan, group_of_row)


def scores_table(models: Sequence[Findings]) -> Table | None:
    frames = [scores_frame(found).reset_index().assign(model=found.name) for found in models if found.scores]
    if not frames:
        return None
    return table_of_frame(pd.concat(frames)[["model", "score", "value", "lower", "upper"]], "scores")
