"""A model applied to a table, and the tables that the viewer sends on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, StringVariable, Table, Variable
from Orange.data.util import get_unique_names
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_FEATURE_NAME, add_columns, domain_with_annotation_column
from orangewidget.utils.signals import LazyValue

from ...core.model.conditions import Condition
from ...core.rule_list import RuleList
from ...core.showing import evidence
from ...core.showing.sheet import Sheet
from ...core.showing.tally import Tally
from ...export._table import plain_frame
from ...models import RuleListModel
from ...tables import read_column

# Past this, a table is read in the background, and an output is built only if some widget asks for it.
BACKGROUND_ROWS = 20_000


@dataclass(frozen=True)
class AppliedModel:
    data: Table
    rule_of_row: np.ndarray
    tally: Tally
    failures: dict[Condition, str] | None  # Only for a single row.
    notes: list[str]

    @classmethod
    def of(cls, model: RuleListModel, data: Table) -> AppliedModel:
        rules, notes = model.rule_list, list[str]()
        raw = model.raw_table(data, warn=notes.append)
        rule_of_row = rules.apply(raw)
        target = None
        if rules.target.name in data.domain:
            target = read_column(data, data.domain[rules.target.name])
            if (target.column.kind == "categorical") == rules.is_numeric:
                notes.append(f"The target '{rules.target.name}' has another type here, so the rules are not scored.")
                target = None
            elif not rules.is_numeric and (new := [v for v in target.in_name_order().values if v not in rules.classes]):
                notes.append(f"The model has no class '{new[0]}'. Rows of such classes count as mistakes.")
                if set(target.values).isdisjoint(rules.classes):
                    notes[-1] = (
                        f"The model has no class '{new[0]}', nor any of this data's, so the rules are not scored."
                    )
                    target = None
        weights = np.nan_to_num(data.W).clip(0) if data.has_weights() else np.ones(len(data))
        failures = evidence.failures(rules, raw) if len(data) == 1 else None
        return cls(
            data, rule_of_row, Tally.of(rules, rule_of_row, target, weights), failures, list(dict.fromkeys(notes))
        )


class AnnotatedRows:
    """A table's rows, each with what its rule says."""

    def __init__(
        self, data: Table, rule_of_row: np.ndarray, model: RuleListModel, sheet: Sheet, selection: Sequence[int]
    ) -> None:
        """`taken` may come from a longer list, of which `model` is the head."""
        self._data, self._rule_of_row = data, np.minimum(rule_of_row, len(sheet) - 1)
        self._is_selected = np.isin(np.arange(len(sheet)), selection)
        said = _added_columns(model, sheet)
        names = get_unique_names(data.domain, [variable.name for variable, _ in said], equal_numbers=False)
        self._added = [
            (variable.copy(compute_value=None, name=name), by_rule)
            for (variable, by_rule), name in zip(said, names, strict=True)
        ]
        self._domain = add_columns(data.domain, metas=[variable for variable, _ in self._added])

    def selected(self) -> Any:
        """Those that the selected rules take."""
        rows = np.flatnonzero(self._is_selected[self._rule_of_row])
        return self._table(self._domain, rows, self._added) if len(rows) else None

    def annotated(self) -> Any:
        """All of them."""
        domain, flag = domain_with_annotation_column(self._domain, var_name=ANNOTATED_DATA_FEATURE_NAME)
        return self._table(domain, ..., [*self._added, (flag, self._is_selected)])

    def _table(self, domain: Domain, rows: Any, added: Sequence[tuple[Variable, np.ndarray]]) -> Any:
        rule_of_row = self._rule_of_row[rows]

        def build() -> Table:
            table = type(self._data).from_table(domain, self._data, rows)  # A corpus stays one.
            has_new_target = domain.class_vars != self._data.domain.class_vars
            with table.unlocked(*([table.metas, table.Y] if has_new_target else [table.metas])):
                for variable, by_rule in added:
                    table.set_column(variable, by_rule[rule_of_row].astype(float))
            return table

        return (
            LazyValue[Table](build, length=len(rule_of_row), domain=domain)
            if len(rule_of_row) > BACKGROUND_ROWS
            else build()
        )


def _added_columns(model: RuleListModel, sheet: Sheet) -> list[tuple[Variable, np.ndarray]]:
    rules, indices = model.rule_list, np.arange(len(sheet))
    said = [
        (DiscreteVariable("Rule", [f"Rule {index + 1}" for index in indices]), indices),
        (
            model.domain.class_var.copy(compute_value=None, name="Prediction"),
            model.rule_list.outcomes_of_rules(indices).values,
        ),
    ]
    if rules.is_numeric:
        ends = np.array([rule.interval for rule in rules.rules]).T
        return [*said, (ContinuousVariable("90% from"), ends[0]), (ContinuousVariable("90% to"), ends[1])]
    name = "Probability" if sheet.target is None else f"Probability of {rules.classes[sheet.target]}"
    return [*said, (ContinuousVariable(name, number_of_decimals=3), sheet.rates)]


def rules_table(rules: RuleList) -> Table:
    frame = plain_frame(rules)
    numbers, words = frame.select_dtypes("number"), frame.select_dtypes(exclude="number")
    whole = (numbers.fillna(0) % 1 == 0).all()
    attributes = [ContinuousVariable(name, number_of_decimals=0 if whole[name] else None) for name in numbers]
    domain = Domain(attributes, metas=[StringVariable(name) for name in words])
    table = Table.from_numpy(domain, numbers.to_numpy(float), metas=words.to_numpy(object))
    table.name = "rules"
    return table
