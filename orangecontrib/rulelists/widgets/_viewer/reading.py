"""A model applied to a table, and the tables that the viewer sends on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, StringVariable, Table
from Orange.data.util import get_unique_names
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_FEATURE_NAME, add_columns, domain_with_annotation_column
from orangewidget.utils.signals import LazyValue

from ... import export
from ...core.model.conditions import Condition
from ...core.rule_list import RuleList
from ...core.showing import evidence
from ...models import RuleListModel
from ...tables import read_column

_LAZY_ROWS = 50_000  # Past this, an output is built only if some widget asks for it.


@dataclass(frozen=True)
class Reading:
    data: Table
    taken: np.ndarray
    tally: evidence.Tally
    failures: dict[Condition, str] | None  # Only for a single row.
    notes: list[str]

    @classmethod
    def of(cls, model: RuleListModel, data: Table) -> Reading:
        rules, notes = model.rule_list, list[str]()
        raw = model.raw_table(data, warn=notes.append)
        taken = rules.apply(raw)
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
        return cls(data, taken, evidence.Tally.of(rules, taken, target, weights), failures, list(dict.fromkeys(notes)))

    def outputs(self, model: RuleListModel, selection: Sequence[int]) -> tuple[Any, Any]:
        """Selected Data and Data. `model` is the one applied, or a shorter one."""
        data, rules = self.data, model.rule_list
        taken = np.minimum(self.taken, len(rules.rules) - 1)
        selected = np.isin(np.arange(len(rules.rules)), selection)[taken]
        names = get_unique_names(data.domain, ["Rule", "Prediction"], equal_numbers=False)
        rule = DiscreteVariable(names[0], [f"Rule {number}" for number in range(1, len(rules.rules))] + ["Default"])
        prediction = model.domain.class_var.copy(compute_value=None, name=names[1])
        domain, flag = domain_with_annotation_column(
            add_columns(data.domain, metas=[rule, prediction]), var_name=ANNOTATED_DATA_FEATURE_NAME
        )

        def annotated() -> Table:
            table = data.transform(domain)
            with table.unlocked(*([table.metas] if data.domain.class_vars else [table.metas, table.Y])):
                for variable, column in ((rule, taken), (prediction, model.by_rule()[0][taken]), (flag, selected)):
                    table.set_column(variable, column.astype(float))
            return table

        n_selected = int(selected.sum())
        chosen = _soon(lambda: data[np.flatnonzero(selected)], n_selected, data.domain) if n_selected else None
        return chosen, _soon(annotated, len(data), domain)


def _soon(build: Callable[[], Table], length: int, domain: Domain) -> Any:
    return LazyValue[Table](build, length=length, domain=domain) if length > _LAZY_ROWS else build()


def rules_table(rules: RuleList) -> Table:
    frame = export.to_frame(rules)
    numbers, words = frame.select_dtypes("number"), frame.select_dtypes(exclude="number")
    whole = (numbers.fillna(0) % 1 == 0).all()
    attributes = [ContinuousVariable(name, number_of_decimals=0 if whole[name] else None) for name in numbers]
    domain = Domain(attributes, metas=[StringVariable(name) for name in words])
    table = Table.from_numpy(domain, numbers.to_numpy(float), metas=words.to_numpy(object))
    table.name = "rules"
    return table
