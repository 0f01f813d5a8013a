"""The editor's tables, and what a draft comes to on them. It never touches the window, so a thread can run it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from Orange.data import Table

from ...core.editing.editor import ListEditor
from ...core.model.conditions import Condition, Conditions
from ...core.model.parsing import RuleTextError, Vocabulary
from ...core.showing import text
from ...core.showing.tally import Tally
from ...core.table.raw import RawTable
from ...models import RuleListModel
from ...tables import read_column, training_table
from .._viewer.reading import BACKGROUND_ROWS, Reading
from .draft import Draft
from .spread import Spread

_ALL_NAMES = re.compile(r" The (columns|values) are .*")  # A help in typing, but too long for the table.
_EMPTY = "Add a condition, or type the rule."


@dataclass(frozen=True, eq=False)
class Counted:
    """Rules that cannot be read on this table are left out of `model`. `positions` says where the others stand."""

    positions: list[int]
    rules: list[Conditions]
    problems: dict[int, str]
    remarks: dict[int, str]  # The problems, and why a rule takes no rows.
    model: RuleListModel
    taken: np.ndarray  # For each row of the data, its rule in the model.
    trial: Tally | None
    trial_notes: list[str]

    def index(self, position: int) -> int:
        """How many of `rules` stand above a position of the draft."""
        return sum(other < position for other in self.positions)


@dataclass(frozen=True)
class Review:
    draft: Draft
    start_rules: Sequence[str]
    now: Counted
    start: Counted
    spreads: list[Spread] = field(default_factory=list)  # For each condition of the current rule.

    @property
    def above(self) -> tuple[Conditions, ...]:
        """The counted rules above the current one."""
        return tuple(self.now.rules[: self.now.index(self.draft.current or 0)])

    @property
    def conditions(self) -> Conditions:
        """Of the current rule."""
        position = self.draft.current
        return self.now.rules[self.now.index(position)] if position in self.now.positions else ()


class Desk:
    def __init__(self, data: Table, test: Table | None, balanced: bool) -> None:
        self.data, self.test, self.balanced = data, test, balanced
        self.is_large = len(data) + len(test or ()) > BACKGROUND_ROWS
        # Names and values need no rows, so typing is checked at once however large the table is.
        columns, empty = data.domain.attributes, data[:0]
        self.vocabulary = Vocabulary(RawTable([c.name for c in columns], 0, lambda j: read_column(empty, columns[j])))
        self._parsed = lru_cache(4096)(self._parse)
        self._counted = lru_cache(4)(self._count)
        self._spread = lru_cache(64)(self._find_spread)

    @cached_property
    def editor(self) -> ListEditor:
        return ListEditor(training_table(self.data, self.data), balanced=self.balanced)

    def doubt_about(self, model: RuleListModel) -> str:
        """Why the model's rules may mean something else on this table."""
        domain, rules = self.data.domain, model.rule_list
        if rules.target.name != domain.class_var.name:
            return f"The model predicts '{rules.target.name}', but the rules are counted for '{domain.class_var.name}'."
        for variable in (model.domain[column.name] for column in rules.columns):
            if variable.compute_value is not None and variable not in domain:
                return f"The model read '{variable.name}' after preprocessing. Connect the preprocessed table to Data."
        return ""

    def review(self, draft: Draft, start: Sequence[str]) -> Review:
        first, now = self._counted(tuple(start)), self._counted(tuple(draft.texts))
        review = Review(draft, start, now, first)
        review.spreads.extend(self._spread_under(review, condition) for condition in review.conditions)
        return review

    def spread(self, review: Review, name: str) -> Spread:
        """Of a column, over the rows that reach the current rule."""
        return self._spread(review.above, name)

    def _spread_under(self, review: Review, condition: Condition) -> Spread:
        spread = self.spread(review, condition.column.name)
        if not condition.comparisons:
            return spread
        failing = self._spread((*review.above, (condition,)), condition.column.name)
        return replace(spread, met=spread.sums - failing.sums)

    def _find_spread(self, above: tuple[Conditions, ...], name: str) -> Spread:
        return Spread.of(self.editor.cells(name), self.editor.reaching(above, len(above)), self.editor.training)

    def _parse(self, words: str) -> Conditions | str:
        """The conditions, or why there are none."""
        try:
            return self.editor.vocabulary.parse(words) if words else _EMPTY
        except RuleTextError as error:
            return f"Left out. {_ALL_NAMES.sub('', error.reason)}"

    def _count(self, texts: tuple[str, ...]) -> Counted:
        read = dict(enumerate(map(self._parsed, texts)))
        problems = {position: rule for position, rule in read.items() if isinstance(rule, str)}
        positions = [position for position in read if position not in problems]
        rules = [rule for rule in read.values() if not isinstance(rule, str)]
        model = RuleListModel(self.editor.count(rules), self.data.domain)
        model.instances = self.data
        remarks = problems.copy()
        for index, position in enumerate(positions):
            if not model.rule_list.rules[index].usage:
                hiders = [positions[other] for other in self.editor.shadowing_rules(rules, index)]
                hidden = f"Hidden: all its rows go to {text.rule_numbers(hiders)} first." if hiders else ""
                remarks[position] = hidden or "No row meets this rule."
        return Counted(positions, rules, problems, remarks, model, self._taken(rules, model), *self._trial(model))

    def _taken(self, rules: list[Conditions], model: RuleListModel) -> np.ndarray:
        taken = np.full(len(self.data), -1, np.int32)
        taken[self.editor.training.rows] = self.editor.assign(rules)
        if len(others := np.flatnonzero(taken < 0)):  # They have no target, or no weight.
            taken[others] = model.rule_list.apply(model.raw_table(self.data[others], lambda _: None))
        return taken

    def _trial(self, model: RuleListModel) -> tuple[Tally | None, list[str]]:
        if self.test is None:
            return None, []
        try:
            reading = Reading.of(model, self.test)
        except ValueError as error:
            return None, [str(error)]
        return reading.tally, reading.notes
