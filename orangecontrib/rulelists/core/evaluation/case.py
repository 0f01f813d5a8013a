"""Holds what is known of one case, and finds the conditions of a rule list that it fails."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.conditions import Condition, Conditions, threshold_text
from ..model.rule_list import BaseRuleList
from ..table.columns import Cells, Column

Value = float | str | None  # None is a missing cell.
Failures = Mapping[Condition, str | None]  # With the case's own value, or None if that is missing.


@dataclass(frozen=True)
class Case:
    """Holds the values of one case.

    It names columns and lines by their words, so it can be saved, and outlives an edit of the model.
    """

    values: Mapping[str, Value] = field(default_factory=dict)  # By column.
    ticks: Mapping[str, str] = field(default_factory=dict)  # For a column with no value, the label of its line.
    pairs: Mapping[str, bool] = field(default_factory=dict)  # By label, whether an item of several conditions holds.

    @classmethod
    def of_row(cls, cells: Mapping[Column, Cells]) -> Case:
        """From the first row of each column."""

        def value(found: Cells) -> Value:
            if found.missing[0]:
                return None
            return found.values[found.data[0]] if found.column.kind == "categorical" else float(found.data[0])

        return cls({column.name: value(found) for column, found in cells.items()})

    def __bool__(self) -> bool:
        return bool(self.values or self.ticks or self.pairs)

    def cell(self, column: Column) -> Cells | None:
        """The case's own value as a table's cell. None if it has not been given."""
        value = self.values.get(column.name)
        is_categorical = column.kind == "categorical"
        if value is None:
            return Cells(column, np.array([-1 if is_categorical else np.nan])) if column.name in self.values else None
        if isinstance(value, str) != is_categorical:  # It was typed for another model's column of this name.
            return None
        return Cells(column, np.zeros(1, int), [str(value)]) if is_categorical else Cells(column, np.array([value]))

    def value_text(self, column: Column) -> str | None:
        """Formats the value of a column that has a `cell`. None if that is missing."""
        value = self.values[column.name]
        return value if value is None or isinstance(value, str) else threshold_text(value, column)

    def without(self, name: str) -> Case:
        values = {key: value for key, value in self.values.items() if key != name}
        return replace(self, values=values, ticks={key: label for key, label in self.ticks.items() if key != name})

    def with_value(self, name: str, value: Value) -> Case:
        return replace(self.without(name), values={**self.values, name: value})

    def with_tick(self, name: str, label: str) -> Case:
        return replace(self.without(name), ticks={**self.ticks, name: label})

    def with_pair(self, label: str, holds: bool | None) -> Case:
        others = {key: answer for key, answer in self.pairs.items() if key != label}
        return replace(self, pairs=others if holds is None else others | {label: holds})

    def over(self, row: Case) -> Case:
        """Combines these answers with the row's values for all other columns."""
        of_row = {name: value for name, value in row.values.items() if name not in self.ticks}
        return replace(self, values=of_row | dict(self.values))


def failures(rules: BaseRuleList, case: Case) -> Failures:
    """A condition on a column that has not been given neither fails nor holds."""
    cells = {column: case.cell(column) for column in rules.columns}
    tried = ((condition, cells[condition.column]) for condition in rules.conditions)
    return {c: case.value_text(c.column) for c, cell in tried if cell is not None and not c.meets(cell)[0]}


def still_needed(rules: BaseRuleList, case: Case) -> list[Column]:
    """The columns to give next: those of the first rule that may yet hold. Empty once the case has its rule."""
    failed = failures(rules, case)
    first = next(rule for rule in rules.rules if failed.keys().isdisjoint(rule.conditions))
    return list(dict.fromkeys(c.column for c in first.conditions if case.cell(c.column) is None))


def needed_missing_values(earlier: Iterable[Conditions], failed: Failures) -> list[str]:
    """The names of the missing cells through which alone a row fails any of the `earlier` rules."""
    names = []
    for conditions in earlier:
        unmet = [condition for condition in conditions if condition in failed]
        if all(failed[condition] is None for condition in unmet):
            names += [condition.column.name for condition in unmet]
    return list(dict.fromkeys(names))
