"""Applies a model to an Orange table, and scores it there."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from Orange.data import Table

from ..core.evaluation.case import Case
from ..core.evaluation.drift import column_drifts
from ..core.evaluation.scored_rows import CardRows, ListRows, TableRows
from ..core.learning.counting.written_rules import RuleMatcher
from ..core.model.rule_list import BaseRuleList
from ..core.rendering.text import missing_value_warnings
from ..core.rendering.validation_verdict import drift_warning
from ..core.table.columns import Cells
from .models import OrangeModel
from .tables import read_target, read_weights

# Past this, a table is read in the background, and an output is built only if some widget asks for it.
BACKGROUND_ROWS = 20_000


@dataclass(frozen=True)
class AppliedModel:
    data: Table
    rows: Any  # `ListRows` or `CardRows`.
    row: Case | None  # The values of a single row. None for more rows.
    notes: list[str]


class TableScorer:
    """Scores any models on one table. It caches their columns, and the rows that meet each of a card's conditions."""

    def __init__(self, data: Table) -> None:
        self.data = data
        self._notes: list[str] = []
        self._weights = read_weights(data)
        self._cells: dict[str, Cells] = {}
        self._named: dict[str, set[str]] = {}  # How a column is read depends on the values that are asked for.
        self._target: list[Cells | None] = []

    @cached_property
    def _matcher(self) -> RuleMatcher:
        return RuleMatcher(self._cells.__getitem__, len(self.data))

    def scored(self, model: OrangeModel) -> Any:
        """Gives `ListRows` or `CardRows`. Raises `ValueError` if a column is absent, or of another kind."""
        wrapped = model.wrapped
        raw = model.raw_table(self.data, self._notes.append)
        for column, values in wrapped.named_values().items():
            if column.name in self._cells and self._named[column.name].issuperset(values):
                continue
            if column.name in self._cells:
                vars(self).pop("_matcher", None)
            self._cells[column.name] = raw.read_as(column, values)
            self._named[column.name] = set(values)
        self._target = self._target or [read_target(wrapped, self.data, self._notes.append)]
        cells = {column: self._cells[column.name] for column in wrapped.columns}
        table = TableRows(cells, self._target[0], self._weights)
        if isinstance(wrapped, BaseRuleList):
            return ListRows.of(wrapped, table, wrapped.rule_of_cells(cells, len(self.data)))
        return CardRows.of(wrapped, table, self._matcher.meeting)

    def applied(self, model: OrangeModel, checks_drift: bool = True) -> AppliedModel:
        """Applies a model, and checks the rows for missing values, for drift, and for being its training rows."""
        rows = self.scored(model)
        cells = rows.table.cells
        rows = replace(rows, overlap=training_overlap(self.data, model.instances, rows.are_training_rows))
        notes = [*self._notes, *missing_value_warnings(model.wrapped, cells, rows.needed_missing_values())]
        if checks_drift and len(self.data) > 1 and not rows.overlap:
            notes += drift_warning(column_drifts(rows))
        row = Case.of_row(cells) if len(self.data) == 1 else None
        return AppliedModel(self.data, rows, row, list(dict.fromkeys(notes)))


def training_overlap(data: Table, training: Table | None, has_training_counts: bool) -> str:
    """A few words if the rows are, or include, those that a model was learned from. Scores on those are optimistic."""
    is_training_row = np.isin(data.ids, training.ids if training is not None else [])
    if has_training_counts or (len(data) and is_training_row.all()):
        return "training rows"
    return "some are training rows" if is_training_row.any() else ""
