"""Counts and scores the editor's rules.

Nothing here touches the window, so it can run in a background thread.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import isfinite, nan
from typing import NamedTuple

import numpy as np
from Orange.data import Table, Variable

from ...core.editing.list_editor import ListEditor, order_breaks
from ...core.evaluation.life_table import LifeTable
from ...core.evaluation.scored_rows import TEST, TRAINING, ListRows, TableRows
from ...core.evaluation.tally import Tally
from ...core.model.conditions import Condition, Conditions
from ...core.model.rule_parser import RuleTextError
from ...core.rendering.rule_list.list_phrases import rule_numbers
from ...core.rendering.rule_list.list_printout import list_headline, with_bits_added
from ...core.rendering.score_tables import Headline
from ...core.rule_list import RuleList
from ...core.runtime.job import Job
from ...orange.applying import BACKGROUND_ROWS, AppliedModel, TableScorer
from ...orange.models import RuleListModel
from ...orange.preprocessing import mismatch, to_compute, with_columns
from ...orange.tables import read_weights, table_outcomes, training_table, vocabulary_of
from .editor_state import EditorState, StartingList
from .histogram import Distribution

_BACKGROUND_CELLS = 1_000_000  # A wide table is slow too, however few its rows.
_CACHED_LISTS = 4
_ALL_NAMES = re.compile(r" The (columns|values) are .*")  # This helps in typing, but is too long for the table.
_EMPTY = "Add a condition, or type the rule."


class ListEditingTable:
    """The data, with its columns as one list's rules read them. It caches what a small edit would need again."""

    def __init__(self, data: Table, computed: tuple[Variable, ...]) -> None:
        self.rows = with_columns(data, computed)
        self.vocabulary = vocabulary_of(self.rows.domain)
        self.editor = ListEditor(training_table(self.rows, data))
        self.scored_against = TableRows({}, table_outcomes(self.rows), read_weights(self.rows))
        self.parsed = lru_cache(4096)(self._parse)
        self.distribution = lru_cache(64)(self._find_distribution)

    def _parse(self, words: str) -> Conditions | str:
        """The conditions, or why there are none."""
        try:
            return self.editor.vocabulary.parse(words) if words else _EMPTY
        except RuleTextError as error:
            return f"Left out. {_ALL_NAMES.sub('', error.reason)}"

    def _find_distribution(self, above: tuple[Conditions, ...], name: str, event: str | None = None) -> Distribution:
        """The distribution of a column over the rows that pass the rules `above`."""
        editor = self.editor
        if event not in (None, editor.groups.target_class):
            editor = editor.with_start(None, target_class=event)
        return Distribution.of(editor.cells(name), editor.reaching(above, len(above)), editor.training)

    def distribution_for(self, above: tuple[Conditions, ...], condition: Condition, event: str | None) -> Distribution:
        distribution = self.distribution(above, condition.column.name, event)
        if not condition.comparisons:
            return distribution
        # If the condition were a rule above this one, only the rows that fail it would arrive.
        failing = self.distribution((*above, (condition,)), condition.column.name, event)
        return replace(distribution, met=distribution.sums - failing.sums)


@dataclass(frozen=True, eq=False)
class CountedList:
    """Rules, counted on the data. Those that cannot be read on it are left out of `rules` and `model`.

    So a rule has two numbers: its position in the editor's list, and its index in the model.
    """

    table: ListEditingTable
    editor: ListEditor  # This counted them, and can count any change to them.
    positions: list[int]  # For each of `rules`, this is its position.
    rules: list[Conditions]
    problems: dict[int, str]  # By position, these say why a rule is left out.
    warnings: dict[int, str]  # These are the problems, and also why a rule takes no rows or is out of order.
    model: RuleListModel
    rule_of_row: np.ndarray  # For each row of the data, this is the index of its rule.
    on_test: AppliedModel | None
    test_notes: list[str]
    mismatch: str  # This says why the model's rules may mean something else on this data.
    life_table: LifeTable | None  # Of the data, by rule, for the time to an event.

    @property
    def rule_list(self) -> RuleList:
        return self.model.rule_list

    @property
    def has_bits(self) -> bool:
        return self.editor.has_bits(self.rule_list)

    @cached_property
    def bits(self) -> float:
        return self.editor.bits(self.rules)

    @cached_property
    def scored_rows(self) -> dict[str, ListRows]:
        rules = self.rule_list
        training = ListRows(rules, Tally.of_training(rules), self.table.scored_against, self.rule_of_row)
        return {TRAINING: training, TEST: self.on_test.rows} if self.on_test else {TRAINING: training}

    def model_index(self, position: int) -> int:
        """How many of `rules` stand above a position. For a counted rule, that is its index in the model."""
        return sum(other < position for other in self.positions)


@dataclass(frozen=True)
class ListEvaluation:
    """A state, with its edited list and its starting list counted on the same data."""

    state: EditorState
    edited: CountedList
    start: CountedList
    headline: Headline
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


class _Origin(NamedTuple):
    """All that decides what some rules predict on a table, apart from the rules."""

    basis: StartingList
    target_class: str | None
    is_estimated_again: bool


class ListEvaluator:
    """Evaluates any state on fixed tables. It takes over what an `earlier` one has worked out for the same data."""

    def __init__(self, data: Table, test: Table | None, earlier: ListEvaluator | None = None) -> None:
        self.data = data
        self.test = test
        n_cells = len(data) * len(data.domain.attributes)
        self.is_large = len(data) + len(test or ()) > BACKGROUND_ROWS or n_cells > _BACKGROUND_CELLS
        self._table_with: Callable[[tuple[Variable, ...]], ListEditingTable]
        if earlier is not None and earlier.data is data:
            self._table_with = earlier._table_with
        else:
            self._table_with = lru_cache(2)(lambda computed: ListEditingTable(data, computed))
        self._counting_tools = lru_cache(_CACHED_LISTS)(self._find_counting_tools)
        self._headline = lru_cache(_CACHED_LISTS)(_headline)
        self._counted_lists: dict[tuple[tuple[str, ...], _Origin], CountedList] = {}  # The last used come last.

    def evaluate(self, state: EditorState, job: Job) -> ListEvaluation:
        start = self._counted(state.start.texts, _Origin(state.start, state.target_class, False), job)
        origin = _Origin(state.basis, state.target_class, state.is_estimated_again)
        edited = self._counted(tuple(state.texts), origin, job)
        headline = self._headline(edited, start if state.start.texts else None)
        evaluation = ListEvaluation(state, edited, start, headline)
        event = edited.rule_list.target.fixed_class
        distributions = [edited.table.distribution_for(evaluation.above, c, event) for c in evaluation.conditions]
        return replace(evaluation, distributions=distributions)

    def _find_counting_tools(self, origin: _Origin) -> tuple[ListEditingTable, ListEditor]:
        basis = origin.basis
        table = self._table_with(to_compute(basis.model.domain.variables if basis.model else (), self.data.domain))
        target_class = origin.target_class if origin.target_class in table.editor.training.declared else None
        return table, table.editor.with_start(
            basis.rules, balanced=basis.balanced, target_class=target_class, estimate_again=origin.is_estimated_again
        )

    def _counted(self, texts: tuple[str, ...], origin: _Origin, job: Job) -> CountedList:
        """`lru_cache` would not do here, as it would tell one job from the next."""
        cached = self._counted_lists
        cached[texts, origin] = counted = cached.pop((texts, origin), None) or self._count(texts, origin, job)
        if len(cached) > _CACHED_LISTS:
            del cached[next(iter(cached))]
        return counted

    def _count(self, texts: tuple[str, ...], origin: _Origin, job: Job) -> CountedList:
        table, editor = self._counting_tools(origin)
        read = dict(enumerate(map(table.parsed, texts)))
        problems = {position: rule for position, rule in read.items() if isinstance(rule, str)}
        positions = [position for position in read if position not in problems]
        rules = [rule for rule in read.values() if not isinstance(rule, str)]
        model = RuleListModel(editor.count(rules, job), table.rows.domain, self.data.domain)
        model.instances = self.data
        warnings = problems | _warnings(editor, rules, model.rule_list, [*positions, len(texts)])
        rule_of_row = np.full(len(self.data), -1, np.int32)
        rule_of_row[editor.training.rows] = editor.assign(rules)
        if len(others := np.flatnonzero(rule_of_row < 0)):  # They have no target, or no weight.
            rule_of_row[others] = model.rule_list.apply(model.raw_table(table.rows[others], lambda _: None))
        basis = None if origin.is_estimated_again else origin.basis.rules
        unlike = mismatch(basis, table.rows.domain) if basis else ""
        on_test, test_notes = self._apply_to_test_data(model)
        lives = editor.life_table(rules)
        return CountedList(
            table, editor, positions, rules, problems, warnings, model, rule_of_row, on_test, test_notes, unlike, lives
        )

    def _apply_to_test_data(self, model: RuleListModel) -> tuple[AppliedModel | None, list[str]]:
        if self.test is None:
            return None, []
        try:
            applied = TableScorer(self.test).applied(model)
        except ValueError as error:
            return None, [str(error)]
        return applied, applied.notes


def _code_of(editor: ListEditor) -> tuple[str, int]:
    """With other bins, Classy has other items, and so another code."""
    return editor.method, editor.code.n_items if editor.code else 0


def _headline(edited: CountedList, start: CountedList | None) -> Headline:
    """Scores the edited list, beside the starting list if there is one."""
    found = list_headline(edited.scored_rows, start.scored_rows if start else None, with_bits=False)
    rules = edited.rule_list
    if not edited.has_bits:
        return found
    if start is None:
        baseline = rules.empty_bits
    elif start.has_bits and _code_of(start.editor) == _code_of(edited.editor):
        # A concise list is counted again in the code of written rules, once the list beside it has been edited.
        baseline = start.bits if rules.method == "written" else start.rule_list.total_bits
    else:
        baseline = nan
    bits, baseline = (total if isfinite(total) else nan for total in (rules.total_bits, baseline))
    return with_bits_added(found, rules.code, bits, baseline)


def _warnings(editor: ListEditor, rules: list[Conditions], counted: RuleList, positions: list[int]) -> dict[int, str]:
    """By position, why a rule takes no rows, has no length or is out of order.

    `positions` ends with that of the default rule.
    """
    warnings = {}
    for index, rule in enumerate(counted.rules[:-1]):
        if not rule.usage:
            earlier = [positions[other] for other in editor.shadowing_rules(rules, index)]
            hidden = earlier and f"Hidden: all its rows go to {rule_numbers(earlier)} first."
            warnings[positions[index]] = hidden or "No row meets this rule."
    for index, conditions in enumerate(rules):
        if editor.code and (problem := editor.code.problem(conditions)):
            warnings[positions[index]] = f"{problem} To use one, press Suggest Conditions."
    for index, above in order_breaks(counted).items():
        warnings[positions[index]] = f"Out of order: its probability is above rule {positions[above] + 1}'s."
    return warnings
