"""Applies a model to an Orange table, and scores it there."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from Orange.data import Table

from ..core.evaluation.case import Case
from ..core.evaluation.checks.row_check import Doubt, outcome_doubts
from ..core.evaluation.drift import column_drifts
from ..core.evaluation.scored_rows import CardRows, ListRows, TableRows
from ..core.learning.counting.written_rules import RuleMatcher
from ..core.model.rule_list import BaseRuleList
from ..core.rendering.text import missing_value_warnings
from ..core.rendering.validation_verdict import drift_warning
from ..core.table.columns import Cells
from ..core.table.outcomes import Outcomes
from .models import OrangeModel, read_outcomes
from .tables import read_weights, survival_variables, table_doubts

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
        self._cells: dict[str, Cells] = {}
        self._named: dict[str, set[str]] = {}  # How a column is read depends on the values that are asked for.
        self._target: list[Outcomes | None] = []
        self._doubts: list[Doubt] | None = None

    @cached_property
    def _weights(self) -> np.ndarray:
        return read_weights(self.data)

    def _read_target(self, model: OrangeModel) -> Outcomes | None:
        """Gives None, with a note, if the model cannot be scored against the table's target."""
        classes = model.wrapped.classes
        unscored = f"The {'rules are' if isinstance(model.wrapped, BaseRuleList) else 'card is'} not scored."
        try:
            target = read_outcomes(model, self.data)
            if target is not None:
                target.check(self._weights)
        except ValueError as error:
            self._notes.append(f"{error} {unscored}")
            return None
        pair = survival_variables(self.data.domain)
        if pair and model.wrapped.target.column_names in [(variable.name,) for variable in pair]:
            self._notes.append(
                f"The model predicts '{model.wrapped.target.name}' alone, so its scores ignore censoring. "
                "For the time to an event, learn it from both targets."
            )
        unknown = [name for name in target.values if name not in classes] if target else []
        if target and unknown and len(unknown) == len(target.values):
            self._notes.append(f"The model has no class '{unknown[0]}', nor any of this data's. {unscored}")
            return None
        if unknown:
            self._notes.append(f"The model has no class '{unknown[0]}'. Rows of such classes count as errors.")
        return target

    @cached_property
    def _outcome_notes(self) -> list[str]:
        """Says what biases the scores on these rows. The target must have been read."""
        (target,) = self._target
        doubts = outcome_doubts(target, self._weights) if target else []
        return [str(doubt) for doubt in doubts if doubt.effect]

    def doubts(self, table: TableRows) -> list[Doubt]:
        """Checks the rows that `scored` has read, as a fit would."""
        if self._doubts is None:
            self._doubts = table_doubts(self.data, table.target, table.cells.values())
        return self._doubts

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
        self._target = self._target or [self._read_target(model)]
        cells = {column: self._cells[column.name] for column in wrapped.columns}
        table = TableRows(cells, self._target[0], self._weights)
        if isinstance(wrapped, BaseRuleList):
            return ListRows.of(wrapped, table, wrapped.rule_of_cells(cells, len(self.data)))
        return CardRows.of(wrapped, table, self._matcher.meeting)

    def applied(self, model: OrangeModel, checks_sample: bool = True) -> AppliedModel:
        """Applies a model, and checks the rows for missing values, and for being its training rows.

        With `checks_sample`, it also warns of drift and of doubtful outcomes in new rows.
        """
        rows = self.scored(model)
        cells = rows.table.cells
        rows = replace(rows, overlap=training_overlap(self.data, model.instances, rows.are_training_rows))
        notes = [*self._notes, *missing_value_warnings(model.wrapped, cells, rows.needed_missing_values())]
        if checks_sample and len(self.data) > 1 and not rows.overlap:
            notes += [*map(str, rows.unit_doubts), *self._outcome_notes, *drift_warning(column_drifts(rows))]
        row = Case.of_row(cells) if len(self.data) == 1 else None
        return AppliedModel(self.data, rows, row, list(dict.fromkeys(notes)))


def training_overlap(data: Table, training: Table | None, has_training_counts: bool) -> str:
    """A few words if the rows are, or include, those that a model was learned from. Scores on those are optimistic."""
    is_training_row = np.isin(data.ids, training.ids if training is not None else [])
    if has_training_counts or (len(data) and is_training_row.all()):
        return "training rows"
    return "some are training rows" if is_training_row.any() else ""
