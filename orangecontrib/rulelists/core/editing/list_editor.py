"""Counts edited rules on training data, and estimates their outcomes.

A rule that takes the same rows as one of the list that the editor started from keeps that rule's outcome. Any other is
estimated as that list's learner would: by its count alone if bits chose the list, and otherwise with a teacher.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from math import isfinite

import numpy as np

from ..evaluation.life_table import LifeTable
from ..evaluation.metrics import chosen_by_bits
from ..learning.classy.classy_code import ClassyCode
from ..learning.classy.classy_search import Classy
from ..learning.classy.items import Items, find_items
from ..learning.counting.list_building import Partition, rule_list
from ..learning.counting.written_rules import RuleCounter
from ..learning.rule_list.list_search import RuleEstimator
from ..learning.training.events import set_event, set_event_of
from ..learning.training.training_table import ClassGroups, TrainingTable
from ..model import codes
from ..model.conditions import Conditions
from ..rule_list import RuleList
from ..runtime import compiling
from ..runtime.job import Job
from ..table.columns import Column
from .kept_updates import class_order, recalibrated_like, with_baseline_of, with_class_weights_of, with_history_of

Rules = Sequence[Conditions]  # Without the default rule.
ESTIMATING = "Preparing to estimate the rules…"


def conditions_by_rule(rules: RuleList) -> list[Conditions]:
    return [rule.conditions for rule in rules.rules[:-1]]


def order_breaks(rules: RuleList) -> dict[int, int]:
    """From the position of each rule that is out of order to that of the rule above, which it exceeds.

    A rule that takes no rows has no risk of its own, so the order is judged without it.
    """
    with_rows = [position for position, rule in enumerate(rules.rules) if rule.usage]
    breaks = replace(rules, rules=tuple(rules.rules[position] for position in with_rows)).out_of_order
    return {with_rows[place]: with_rows[place - 1] for place in breaks}


class ListEditor(RuleCounter):
    """Counts any rules on one training table. It holds none itself, but for the list `start`, which never changes.

    With `estimate_again`, no outcome of `start` is kept, and it only says how rules are estimated. `target_class`
    steers the search and goes with each counted list, but changes no estimate.
    """

    def __init__(
        self,
        training: TrainingTable,
        start: RuleList | None = None,
        *,
        balanced: bool = False,
        target_class: str | None = None,
        estimate_again: bool = False,
    ) -> None:
        super().__init__(training)
        self._table = training  # For the time to an event, `training` is a copy that has this editor's event and times.
        self._estimators: dict[bytes, RuleEstimator] = {}  # By the class groups for which each was trained.
        self._teacher_lock = threading.Lock()
        self._items: dict[tuple[int, float], Items] = {}  # By Classy's bins and support.
        self._set_start(start, balanced, target_class, estimate_again)

    def with_start(
        self,
        start: RuleList | None,
        *,
        balanced: bool = False,
        target_class: str | None = None,
        estimate_again: bool = False,
    ) -> ListEditor:
        """Makes another editor of the same table. It shares this one's caches and teachers."""
        other = copy(self)
        other._set_start(start, balanced, target_class, estimate_again)
        return other

    def _set_start(
        self, start: RuleList | None, balanced: bool, target_class: str | None, estimate_again: bool
    ) -> None:
        if self.training.times is not None:
            self._set_event(start, target_class)
            balanced = False
        self.balanced = balanced
        self.classy: Classy | None = None  # The search that found the list, if that was Classy.
        self.code: ClassyCode | None = None
        self._given = start  # Its cut-off and its settings stay, whether or not its outcomes do.
        self.groups = ClassGroups.of(self.training, target_class, balanced)  # For the search.
        self.counts_alone = start is not None and chosen_by_bits(start)
        self._pseudocount = getattr(start and start.target, "pseudocount", codes.SEARCH_PSEUDOCOUNT)
        self._start = start if start is not None and not estimate_again and self._outcomes_hold_here(start) else None
        self._start_rule_of_row = self.assign(conditions_by_rule(self._start) if self._start else [])
        self._estimated_groups = self._groups_as_learned(start)
        # Whether the outcomes that are kept were estimated on other rows than this table's.
        self.start_had_other_rows = self._start is not None and not _same_counts(
            self.by_counts(conditions_by_rule(self._start)), self._start
        )
        if start is not None and start.method == "classy" and start.target.kind == self.training.kind:
            self.classy = Classy(**dict(start.classy_settings))
            self.code = self._classys_code(start, self.classy)
        self._teacher_key = self._estimated_groups.of_class.tobytes() + self._estimated_groups.weights.tobytes()

    def _set_event(self, start: RuleList | None, event: str | None) -> None:
        """Takes the event and the times of the list, or else that event. Other editors may share the table."""
        self.training = training = replace(self._table, _notes={})
        if start is None or start.target.column_names != training.column_names:
            set_event(training, event, None, None)
            return
        try:
            set_event_of(training, start.target, event)
        except ValueError as error:
            raise ValueError(f"{error} The event and the times are the Model's: set them in Rule List.") from None

    def _has_target_of(self, start: RuleList) -> bool:
        """The time counts too, since another column may hold it in another unit."""
        training = self.training
        own = training.kind, training.column_names, set(training.declared)
        return (start.target.kind, start.target.column_names, set(start.classes)) == own

    def classys_items(self, classy: Classy) -> Items:
        key = classy.bins, classy.min_support
        if key not in self._items:
            with Job() as job:
                self._items[key] = find_items(self.training, *key, job)
        return self._items[key]

    def _classys_code(self, start: RuleList, classy: Classy) -> ClassyCode:
        items = self.classys_items(classy)
        coded = [rule for rule in start.rules[:-1] if isfinite(rule.model_bits)]
        n_items = len(items)
        # On its own rows, the list tells |V| even if a preprocessor has removed some columns.
        if coded and self._start is not None and not self.start_had_other_rows:
            n_items = codes.n_items_of(coded[0].model_bits, len(coded[0].conditions))
        known = () if start.counts_are_stale else [condition for rule in coded for condition in rule.conditions]
        return ClassyCode(items, self, n_items, known)

    def model_bits(self, conditions: Conditions) -> float:
        return self.code.bits(conditions) if self.code else super().model_bits(conditions)

    @property
    def method(self) -> str:
        """A list from Classy stays in Classy's code after any edit."""
        return "classy" if self.code else "written"

    def _outcomes_hold_here(self, start: RuleList) -> bool:
        """Whether the list predicts this table's target, from columns that mean the same here."""
        return (
            self._has_target_of(start)
            and start.is_balanced == self.balanced
            and not start.counts_are_stale
            and all(map(self._has_column, start.columns))
        )

    def _has_column(self, column: Column) -> bool:
        """Whether the table has this column.

        The name is not enough: a normalized column has that of the measured one.
        """
        if column.name not in self.vocabulary.names.words:
            return False
        here = self.cells(column.name).column
        return here == column and (here.recipe == column.recipe or None in (here.recipe, column.recipe))

    def _groups_as_learned(self, start: RuleList | None) -> ClassGroups:
        """The groups and weights behind the outcomes of `start`, so that new outcomes fit in among those kept."""
        training = self.training
        if start is None:
            return ClassGroups.of(training, None, self.balanced)
        weight_of = dict(zip(start.classes, start.target.class_weights, strict=True))
        # If the other classes weigh differently, the target class was chosen after learning, only to read the list by.
        other_weights = {weight for name, weight in weight_of.items() if weight and name != start.target_class}
        was_learned_for_it = start.target_class in training.declared and len(other_weights) == 1
        groups = ClassGroups.of(training, start.target_class if was_learned_for_it else None, self.balanced)
        if self._start is not None and self.balanced:
            weights = [weight_of[training.declared[label]] for label in training.occurring]
            if all(weights):  # Otherwise this table has rows of a class that the list never saw.
                groups.weights[groups.of_class] = weights
        return groups

    @property
    def notes(self) -> list[str]:
        """What the user should know about the rows."""
        return list(dict.fromkeys([*self._table.notes, *self.training.notes]))

    @property
    def needs_event(self) -> bool:
        """Whether it is for the user to say which value is the event, as no starting list does."""
        return self.training.times is not None and not (self._given and self._has_target_of(self._given))

    @property
    def keeps_outcomes(self) -> bool:
        """Whether there is a starting list whose outcomes hold on this table."""
        return self._start is not None

    @property
    def is_ready(self) -> bool:
        """Whether any list can now be counted without first training a teacher."""
        return self.counts_alone or self._teacher_key in self._estimators

    def estimator(self, job: Job) -> RuleEstimator:
        """The first call trains the teacher. A call from another thread meanwhile waits for that one."""
        if self._teacher_key not in self._estimators:
            job.stage(ESTIMATING if compiling.is_quick(compiling.SEARCH) else compiling.COMPILING)
            with job.holding(self._teacher_lock):
                if self._teacher_key not in self._estimators:
                    self._estimators[self._teacher_key] = RuleEstimator(self, self._estimated_groups, True, job)
        return self._estimators[self._teacher_key]

    def count(self, rules: Rules, job: Job) -> RuleList:
        """Builds the list of these rules. It is the starting list itself, if these are its rules and its rows."""
        start = self._start
        partition = self.partition(rules)
        kept = self._rules_with_the_same_rows(rules, partition.rule_of_row)
        keeps_all = len(kept) == len(rules) + 1
        if rules and not keeps_all and not self.counts_alone:
            partition = self.estimator(job).with_estimates(partition)
        counted = self._rule_list(partition)
        settings = self._given.classy_settings if self._given and self.code else ()
        counted = self.group_counter.with_groups(replace(counted, classy_settings=settings))
        if start is not None and list(rules) == conditions_by_rule(start) and not self.start_had_other_rows:
            counted = start
        elif start is not None:
            recalibration = start.history.recalibration
            if recalibration and (self.start_had_other_rows or not recalibration.holds_counts):
                is_changed = ~np.isin(partition.rule_of_row, list(kept))
                usage = np.bincount(self._start_rule_of_row, self.training.weights * is_changed, len(start.rules))
                counted = recalibrated_like(start, usage, counted, kept)
            counted = with_history_of(start, counted, self.start_had_other_rows)
            order = class_order(start, counted)
            mixed = list(counted.rules)
            for new, old in kept.items():
                mixed[new] = mixed[new].predicting_as(start.rules[old], order)
            counted = with_baseline_of(start, replace(counted, rules=tuple(mixed)), bool(kept))
        if self._given and self._has_target_of(self._given):
            counted = counted.with_title_of(self._given)
        # A cut-off for a class, or for the risk by another time, would mean something else.
        given = None if self.needs_event else self._given
        return counted.with_target_class(self.groups.target_class).with_cutoff_of(given)

    def life_table(self, rules: Rules) -> LifeTable | None:
        """For the time to an event, it counts the rows of each rule over time."""
        if (target := self.training.survival) is None:
            return None
        return self.training.follow_up.life_table(self.assign(rules), len(rules) + 1, target.times)

    def has_bits(self, counted: RuleList) -> bool:
        """Bits say something only of a list that rests on its counts alone."""
        return self.counts_alone and counted.target.has_code and not counted.history.is_updated

    def bits(self, rules: Rules) -> float:
        """Computes the total in the code of `method`."""
        return self.by_counts(rules).total_bits

    def by_counts(self, rules: Rules) -> RuleList:
        return self._rule_list(self.partition(rules))

    def _rule_list(self, partition: Partition) -> RuleList:
        counted = rule_list(partition, self.training, self._estimated_groups, self.method, self._pseudocount)
        return with_class_weights_of(self._start, counted) if self._start else counted

    def _rules_with_the_same_rows(self, rules: Rules, rule_of_row: np.ndarray) -> dict[int, int]:
        """From a position in `rules`, or the default rule's, to that of the starting rule with the same rows."""
        if self._start is None:
            return {}
        old_rules = [rule.conditions for rule in self._start.rules]
        new_rules = [*rules, ()]
        pair_of_row = rule_of_row.astype(np.intp) * len(old_rules) + self._start_rule_of_row
        shared = np.bincount(pair_of_row, minlength=len(new_rules) * len(old_rules)).reshape(len(new_rules), -1)
        # Two rules have the same rows if those that they share are all that either takes.
        same_rows = (shared == shared.sum(axis=1, keepdims=True)) & (shared == shared.sum(axis=0))
        # Two rules that take no rows are the same only if their conditions are.
        pairs = np.argwhere(same_rows).tolist()
        return {new: old for new, old in pairs if shared[new, old] or new_rules[new] == old_rules[old]}

    def reaching(self, rules: Rules, position: int, conditions: Conditions = ()) -> np.ndarray:
        """Whether each row gets as far as `position`, and meets `conditions`."""
        return np.asarray((self.assign(rules[:position]) == position) & self.meeting(conditions))

    def shadowing_rules(self, rules: Rules, position: int) -> list[int]:
        """The positions of the earlier rules that take rows which this one meets."""
        takers = self.assign(rules[:position])[self.meeting(rules[position])]
        return [int(taker) for taker in np.flatnonzero(np.bincount(takers)) if taker < position]


def _same_counts(first: RuleList, second: RuleList) -> bool:
    """Whether each rule took rows with the same targets in both lists, as far as their sums can tell."""
    if first.classes != second.classes:
        return False
    one, other = (np.array([rule.statistics for rule in rules.rules]) for rules in (first, second))
    # Rounding is judged against the largest figure of its kind, since a mean near zero has no exact digits.
    return bool((np.abs(one - other) <= 1e-9 * np.abs(one).max(axis=0)).all())
