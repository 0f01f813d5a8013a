"""The tables that the widget sends on. A `StabilityReport` goes in, and Orange's tables come out."""

from __future__ import annotations

from typing import Any

import numpy as np
from Orange.data import ContinuousVariable, Table

from ...core.stability.report import StabilityReport
from .._viewer.outputs import AddedColumn, RowsWithColumns, table_of_frame


def result_tables(report: StabilityReport) -> list[Table]:
    """Of the columns, the conditions, the rules and the scores."""
    partners = [*report.stand_ins.to_numpy()[:, :2], *report.stand_ins.to_numpy()[:, 1::-1]]
    stand_ins = {name: ", ".join(other for own, other in partners if own == name) for name, _ in partners}
    columns = report.columns.astype(float).assign(**{"stand-ins": [stand_ins.get(n, "") for n in report.columns.index]})
    frames = {
        "columns": columns.reset_index(),
        "conditions": report.conditions.drop(columns="thresholds").reset_index(),
        f"{report.rules.index.name}s": report.rules.reset_index(),
        "scores": report.scores,
    }
    return [table_of_frame(frame, name) for name, frame in frames.items()]


def annotated_rows(data: Table, report: StabilityReport) -> Any:
    """Each row with its prediction by the model of all rows, and how much that varies over the refits."""
    model, rows = report.model, report.rows
    predicted = rows.prediction if model.is_numeric else rows.prediction.cat.codes
    added: list[AddedColumn] = [(data.domain.class_var.copy(compute_value=None, name="Prediction"), predicted.to_numpy)]
    shown = model.shown_class()
    names = {
        "agreement": "Same class in",
        "probability": "Probability" if shown is None else f"Probability of {model.classes[shown]}",
        "deviation": "Deviation",
        "lowest": "Lowest",
        "highest": "Highest",
    }
    added += [(ContinuousVariable(name), rows[key].to_numpy) for key, name in names.items() if key in rows]
    return RowsWithColumns(data, added, np.ones(len(data), bool)).selected()
