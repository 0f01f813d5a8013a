"""Counts the editor's rules. An `EditorState` goes in, and an `Evaluation` with all that is shown of it comes out.

Nothing here touches the window, so it can run in a background thread.
"""

from __future__ import annotations

import re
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
from .._viewer.applying import BACKGROUND_ROWS, AppliedModel
from .distribution import Distribution
from .state import EditorState

_ALL_NAMES = re.compile(r" The (columns|values) are .*")  # This helps in typing, but is too long for the table.
_EMPTY = "Add a condition, or type the rule."


@dataclass(frozen=True, eq=False)
class CountedList:
    """Rules, counted on the data. Those that cannot be read on it are left out of `rules` and `model`.

    So a rule has two numbers: its position in the editor's list, and its index in the model.
    """

    positions: list[int]  # For each of `rules`, this is its position.
    rules: list[Conditions]
    problems: dict[int, str]  # By position, these say why a rule is left out.
    warnings: dict[int, str]  # These are the problems, and also the reasons why a rule takes no rows.
    model: RuleListModel
    rule_of_row: np.ndarray  # For each row of the data, this is the index of its rule.
    test_tally: Tally | None
    test_notes: list[str]

    def model_index(self, position: int) -> int:
        """How many of `rules` stand above a position. For a counted rule, that is its index in the model."""
        return sum(other < position for other in self.positions)


@dataclass(frozen=True)
class Evaluation:
    """A state, with its edited list and its starting list counted on the same data."""

    state: EditorState
    edited: CountedList
    start: CountedList
    distributions: list[Distribution] = field(default_factory=list)  # One for each of `conditions`.

    @property
    def left_out(self) -> list[int]:
        """The positions of the rules that cannot be read on this data. A rule that is still blank is not one."""
        return [position for position in self.edited.problems if self.state.rules[position].text]

    @property
    def above(self) -> tuple[Conditions, ...]:
        """The counted rules above the current one."""
        return tuple(self.edited.rules[: self.edited.model_index(self.state.current or 0)])

    @property
    def conditions(self) -> Conditions:
        """The conditions of the current rule. There are none if it cannot be read."""
        position = self.state.current
        return self.edited.rules[self.edited.model_index(position)] if position in self.edited.positions else ()


class Evaluator:
    """Evaluates any state on fixed tables, with a fixed balance. It caches what a small edit would need again."""

    def __init__(self, data: Table, test: Table | None, balanced: bool) -> None:
        self.data, self.test, self.balanced = data, test, balanced
        self.is_large = len(data) + len(test or ()) > BACKGROUND_ROWS
        # Names and values need no rows, so typing is checked at once however large the table is.
        columns, empty = data.domain.attributes, data[:0]
        self.vocabulary = Vocabulary(RawTable([c.name for c in columns], 0, lambda j: read_column(empty, columns[j])))
        self._parsed = lru_cache(4096)(self._parse)
        self._counted = lru_cache(4)(self._count)
        self._distribution = lru_cache(64)(self._find_distribution)

    @cached_property
    def list_editor(self) -> ListEditor:
        return ListEditor(training_table(self.data, self.data), balanced=self.balanced)

    def mismatch_with(self, model: RuleListModel) -> str:
        """Why the model's rules may mean something else on this table."""
        domain, rules = self.data.domain, model.rule_list
        if rules.target.name != domain.class_var.name:
            return f"The model predicts '{rules.target.name}', but the rules are counted for '{domain.class_var.name}'."
        for variable in (model.domain[column.name] for column in rules.columns):
            if variable.compute_value is not None and variable not in domain:
                return f"The model read '{variable.name}' after preprocessing. Connect the preprocessed table to Data."
        return ""

    def evaluate(self, state: EditorState) -> Evaluation:
        start, edited = self._counted(state.start.texts), self._counted(tuple(state.texts))
        evaluation = Evaluation(state, edited, start)
        distributions = [self._distribution_for(evaluation, condition) for condition in evaluation.conditions]
        return replace(evaluation, distributions=distributions)

    def distribution(self, evaluation: Evaluation, name: str) -> Distribution:
        """The distribution of a column over the rows that reach the current rule."""
        return self._distribution(evaluation.above, name)

    def _distribution_for(self, evaluation: Evaluation, condition: Condition) -> Distribution:
        distribution = self.distribution(evaluation, condition.column.name)
        if not condition.comparisons:
            return distribution
        # If the condition were a rule above this one, only the rows that fail it would arrive.
        failing = self._distribution((*evaluation.above, (condition,)), condition.column.name)
        return replace(distribution, met=distribution.sums - failing.sums)

    def _find_distribution(self, above: tuple[Conditions, ...], name: str) -> Distribution:
        return Distribution.of(
            self.list_editor.cells(name), self.list_editor.reaching(above, len(above)), self.list_editor.training
        )

    def _parse(self, words: str) -> Conditions | str:
        """The conditions, or why there are none."""
        try:
            return self.list_editor.vocabulary.parse(words) if words else _EMPTY
        except RuleTextError as error:
            return f"Left out. {_ALL_NAMES.sub('', error.reason)}"

    def _count(self, texts: tuple[str, ...]) -> CountedList:
        read = dict(enumerate(map(self._parsed, texts)))
        problems = {position: rule for position, rule in read.items() if isinstance(rule, str)}
        positions = [position for position in read if position not in problems]
        rules = [rule for rule in read.values() if not isinstance(rule, str)]
        model = RuleListModel(self.list_editor.count(rules), self.data.domain)
        model.instances = self.data
        warnings = problems.copy()
        for index, position in enumerate(positions):
            if not model.rule_list.rules[index].usage:
                earlier = [positions[other] for other in self.list_editor.shadowing_rules(rules, index)]
                if earlier:
                    warnings[position] = f"Hidden: all its rows go to {text.rule_numbers(earlier)} first."
                else:
                    warnings[position] = "No row meets this rule."
        rule_of_row = self._rule_of_row(rules, model)
        test_tally, test_notes = self._tally_test_data(model)
        return CountedList(positions, rules, problems, warnings, model, rule_of_row, test_tally, test_notes)

    def _rule_of_row(self, rules: list[Conditions], model: RuleListModel) -> np.ndarray:
        rule_of_row = np.full(len(self.data), -1, np.int32)
        rule_of_row[self.list_editor.training.rows] = self.list_editor.assign(rules)
        if len(others := np.flatnonzero(rule_of_row < 0)):  # They have no target, or no weight.
            rule_of_row[others] = model.rule_list.apply(model.raw_table(self.data[others], lambda _: None))
        return rule_of_row

    def _tally_test_data(self, model: RuleListModel) -> tuple[Tally | None, list[str]]:
        if self.test is None:
            return None, []
        try:
            applied = AppliedModel.of(model, self.test)
        except ValueError as error:
            return None, [str(error)]
        return applied.tally, applied.notes
