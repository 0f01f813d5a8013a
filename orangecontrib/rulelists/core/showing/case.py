"""What is known of one case: the values of a single row, or those that a user has typed and ticked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.thresholds import threshold_text
from ..table.columns import Cells, Column

Value = float | str | None  # None is a missing cell.


@dataclass(frozen=True)
class Case:
    """It names columns and lines by their words, so it can be saved, and outlives an edit of the model."""

    values: Mapping[str, Value] = field(default_factory=dict)  # By column.
    ticks: Mapping[str, str] = field(
        default_factory=dict
    )  # On a card: for a column with no value, the label of its line.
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
        value, is_categorical = self.values.get(column.name), column.kind == "categorical"
        if value is None:
            return Cells(column, np.array([-1 if is_categorical else np.nan])) if column.name in self.values else None
        if isinstance(value, str) != is_categorical:  # It was typed for another model's column of this name.
            return None
        return Cells(column, np.zeros(1, int), [str(value)]) if is_categorical else Cells(column, np.array([value]))

    def value_text(self, column: Column) -> str | None:
        """For a column that has a `cell`. None if that is missing."""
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
        """These answers, and the row's values for all other columns."""
        of_row = {name: value for name, value in row.values.items() if name not in self.ticks}
        return replace(self, values=of_row | dict(self.values))
