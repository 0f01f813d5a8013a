"""The tables that the viewer and the editor send on. Rows and their rules go in, and Orange tables come out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, StringVariable, Table, Variable
from Orange.data.util import get_unique_names
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_FEATURE_NAME, add_columns, domain_with_annotation_column
from orangewidget.utils.signals import LazyValue

from ...core.rule_list import RuleList
from ...core.showing.scores import chosen_by_bits
from ...core.showing.sheet import Sheet
from ...export._table import plain_frame
from ...models import RuleListModel
from .applying import BACKGROUND_ROWS

AddedColumn = tuple[Variable, Callable[[], np.ndarray]]


class RowsWithColumns:
    """A table's rows with more metas. Each of those comes with a function that gives its cell for every row."""

    def __init__(self, data: Table, added: Sequence[AddedColumn], is_selected: np.ndarray) -> None:
        self._data, self._is_selected = data, is_selected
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


class AnnotatedRows(RowsWithColumns):
    """A table's rows, each with what its rule says. The selected ones are those that the selected rules take."""

    def __init__(
        self, data: Table, rule_of_row: np.ndarray, model: RuleListModel, sheet: Sheet, selection: Sequence[int]
    ) -> None:
        """`rule_of_row` may come from a longer list. Rows of the rules that `model` lacks go to its default rule."""
        rule_of_row = np.minimum(rule_of_row, len(sheet) - 1)
        added = [(variable, partial(by_rule.take, rule_of_row)) for variable, by_rule in _added_columns(model, sheet)]
        super().__init__(data, added, np.isin(np.arange(len(sheet)), selection)[rule_of_row])


def _added_columns(model: RuleListModel, sheet: Sheet) -> list[tuple[Variable, np.ndarray]]:
    """Each new column, with its value for each rule."""
    rules, indices = model.rule_list, np.arange(len(sheet))
    added = [
        (DiscreteVariable("Rule", [f"Rule {index + 1}" for index in indices]), indices),
        (
            model.domain.class_var.copy(compute_value=None, name="Prediction"),
            model.rule_list.outcomes_of_rules(indices).values,
        ),
    ]
    if rules.is_numeric:
        ends = np.array([rule.interval for rule in rules.rules]).T
        return [*added, (ContinuousVariable("90% from"), ends[0]), (ContinuousVariable("90% to"), ends[1])]
    name = "Probability" if sheet.target is None else f"Probability of {rules.classes[sheet.target]}"
    return [*added, (ContinuousVariable(name, number_of_decimals=3), sheet.rates)]


def rules_table(rules: RuleList) -> Table:
    frame = plain_frame(rules)
    if not chosen_by_bits(rules):
        frame = frame.drop(columns="bits saved", errors="ignore")
    return table_of_frame(frame, "rules")


def table_of_frame(frame: pd.DataFrame, name: str) -> Table:
    """Numbers become features, and words become metas."""
    numbers, words = frame.select_dtypes("number"), frame.select_dtypes(exclude="number")
    whole = (numbers.fillna(0) % 1 == 0).all()
    attributes = [ContinuousVariable(key, number_of_decimals=0 if whole[key] else None) for key in numbers]
    domain = Domain(attributes, metas=[StringVariable(key) for key in words])
    table = Table.from_numpy(domain, numbers.to_numpy(float), metas=words.to_numpy(object))
    table.name = name
    return table
