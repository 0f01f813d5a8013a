"""Builds the Orange tables that widgets send on."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, StringVariable, Table, Variable
from Orange.data.util import get_unique_names
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_FEATURE_NAME, add_columns, domain_with_annotation_column
from orangewidget.utils.signals import LazyValue

from ...core.model.targets import Results
from ...core.rendering.text import MissingRows, missing_columns
from ...orange.applying import BACKGROUND_ROWS
from ...orange.models import OrangeModel

AddedColumn = tuple[Variable, Callable[[], np.ndarray]]


class RowsWithColumns:
    """A table's rows with more metas. Each of those comes with a function that gives its cell for every row."""

    def __init__(self, data: Table, added: Sequence[AddedColumn], is_selected: np.ndarray) -> None:
        self._data = data
        self._is_selected = is_selected
        names = get_unique_names(data.domain, [variable.name for variable, _ in added], equal_numbers=False)
        self._added = [
            (variable.copy(compute_value=None, name=name), cells)
            for (variable, cells), name in zip(added, names, strict=True)
        ]
        self._domain = add_columns(data.domain, metas=[variable for variable, _ in self._added])

    def selected(self) -> Any:
        """The selected rows, or None if there are none."""
        rows = np.flatnonzero(self._is_selected)
        return self._table(self._domain, rows, self._added) if len(rows) else None

    def annotated(self) -> Any:
        """All rows, with a column that says which are selected."""
        domain, flag = domain_with_annotation_column(self._domain, var_name=ANNOTATED_DATA_FEATURE_NAME)
        return self._table(domain, ..., [*self._added, (flag, lambda: self._is_selected)])

    def _table(self, domain: Domain, rows: Any, added: Sequence[AddedColumn]) -> Any:
        def build() -> Table:
            table = type(self._data).from_table(domain, self._data, rows)  # A subclass, such as Corpus, keeps its type.
            has_new_target = domain.class_vars != self._data.domain.class_vars
            with table.unlocked(*([table.metas, table.Y] if has_new_target else [table.metas])):
                for variable, cells in added:
                    table.set_column(variable, cells()[rows].astype(object if variable.is_string else float))
            return table

        n_rows = len(self._is_selected[rows])
        return LazyValue[Table](build, length=n_rows, domain=domain) if n_rows > BACKGROUND_ROWS else build()


def missing_values_column(missing_rows: MissingRows) -> list[AddedColumn]:
    """A column that names each row's missing values which the model needs, if any row has one."""
    n_rows = next((len(rows) for rows in missing_rows.values() if rows.any()), 0)
    return [(StringVariable("Missing values"), partial(missing_columns, missing_rows, n_rows))] if n_rows else []


def table_of_frame(frame: pd.DataFrame, name: str) -> Table:
    """Converts a DataFrame. Numbers become features, and words become metas."""
    numbers = frame.select_dtypes("number")
    words = frame.select_dtypes(exclude="number")
    whole = (numbers.fillna(0) % 1 == 0).all()
    attributes = [ContinuousVariable(key, number_of_decimals=0 if whole[key] else None) for key in numbers]
    domain = Domain(attributes, metas=[StringVariable(key) for key in words])
    table = Table.from_numpy(domain, numbers.to_numpy(float), metas=words.to_numpy(object))
    table.name = name
    return table


def result_columns(model: OrangeModel, results: Results, label: int | None) -> list[tuple[Variable, np.ndarray]]:
    """Makes a column of each of the model's outputs, with its value for each result."""
    columns = []
    for output in model.wrapped.target.outputs(results, label):
        name = output.short_heading or output.heading
        if output.name == "prediction":
            columns.append((model.domain.class_var.copy(compute_value=None, name=output.heading), results.values))
        elif output.name == "flagged":
            columns.append((DiscreteVariable(name, ("no", "yes")), output.values == "yes"))
        else:
            columns.append((ContinuousVariable(name, 3 if output.form == "share" else None), output.values))
    return columns
