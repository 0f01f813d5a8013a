"""A model and a table go in. Each row's rule, a `Tally` of the rows and any warnings come out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ...core.model.base import ConditionModel
from ...core.model.rule_list import BaseRuleList
from ...core.showing.case import Case
from ...core.showing.tally import Tally
from ...core.table.columns import Cells
from ...models import RuleListModel
from ...tables import read_column, read_weights

# Past this, a table is read in the background, and an output is built only if some widget asks for it.
BACKGROUND_ROWS = 20_000


@dataclass(frozen=True)
class AppliedModel:
    data: Table
    rule_of_row: np.ndarray
    tally: Tally
    row: Case | None  # The values of a single row. None for more rows.
    notes: list[str]

    @classmethod
    def of(cls, model: RuleListModel, data: Table) -> AppliedModel:
        rules, notes = model.rule_list, list[str]()
        raw = model.raw_table(data, warn=notes.append)
        rule_of_row = rules.apply(raw)
        target = read_target(rules, data, notes.append)
        weights = read_weights(data)
        row = Case.of_row(rules.read(raw)) if len(data) == 1 else None
        return cls(data, rule_of_row, Tally.of(rules, rule_of_row, target, weights), row, list(dict.fromkeys(notes)))


def read_target(rules: ConditionModel, data: Table, warn: Callable[[str], None]) -> Cells | None:
    """The data's target, or None if the rules cannot be scored against it."""
    if rules.target.name not in data.domain:
        return None
    unscored = "the rules are not scored" if isinstance(rules, BaseRuleList) else "the card is not scored"
    target = read_column(data, data.domain[rules.target.name])
    if (target.column.kind == "categorical") == rules.is_numeric:
        warn(f"The target '{rules.target.name}' has another type here, so {unscored}.")
        return None
    if rules.is_numeric:
        return target
    unknown = [name for name in target.in_name_order().values if name not in rules.classes]
    if unknown and set(target.values).isdisjoint(rules.classes):
        warn(f"The model has no class '{unknown[0]}', nor any of this data's, so {unscored}.")
        return None
    if unknown:
        warn(f"The model has no class '{unknown[0]}'. Rows of such classes count as mistakes.")
    return target
