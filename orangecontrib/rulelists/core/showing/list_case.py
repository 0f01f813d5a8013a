"""One case on a rule list. What is known of it goes in, and the conditions that it fails come out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..model.conditions import Condition, Conditions
from ..model.rule_list import BaseRuleList
from ..table.columns import Column
from .case import Case

Failures = Mapping[Condition, str | None]  # With the case's own value, or None if that is missing.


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


def deciding_gaps(earlier: Iterable[Conditions], failed: Failures) -> list[str]:
    """The names of the missing cells through which alone a row fails any of the `earlier` rules."""
    names = []
    for conditions in earlier:
        unmet = [condition for condition in conditions if condition in failed]
        if all(failed[condition] is None for condition in unmet):
            names += [condition.column.name for condition in unmet]
    return list(dict.fromkeys(names))
