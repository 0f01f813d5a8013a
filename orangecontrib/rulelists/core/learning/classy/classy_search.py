"""Checks Classy's parameters, and runs its stages."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from ...model.conditions import Conditions
from ...model.rule_list import CLASSY_SETTINGS
from ...runtime import compiling
from ...runtime.job import Job
from ...runtime.parameters import check_choice, check_integer, check_share, check_texts, for_kind
from ..counting.list_building import Antecedent
from ..counting.written_rules import RuleCounter, read_first_rules
from ..training.checked_fit import FitResult
from ..training.training_table import TrainingTable
from .classy_code import Candidate, ClassyCode
from .items import Items, find_items

if TYPE_CHECKING:
    from .patterns import Patterns
    from .rule_selection import RuleSelection

FirstRule = tuple[Antecedent, np.ndarray]  # With the training rows that meet it.
GAINS = ("normalized", "absolute")
MAX_BINS = 64
SURVIVAL_TARGET = "Classy cannot learn the time to an event. Use Rule List or Scorecard, which can."
NUMERIC_TARGET = (
    "Classy needs a categorical target, and '{}' is numeric. "
    "Use Rule List (in a script, RuleListLearner or RuleListRegressor), which takes both."
)


@dataclass(eq=False, repr=False)
class ClassyParameters:
    """The Orange learner and the estimator inherit these, with their defaults."""

    min_support: float = 0.05
    max_length: int = 4
    gain: str = "normalized"
    bins: int = 5
    _: KW_ONLY
    first_rules: Sequence[str] | None = None
    max_rules: int | None = None


class Step(NamedTuple):
    """Holds one round of the search."""

    candidates: list[Candidate]  # The best come first. In every step but the last, the first is chosen.
    best_by_other_gain: Candidate | None


class Trace(NamedTuple):
    steps: list[Step]
    n_items: int
    n_candidates: list[int]  # By length, from 1.
    n_mined: list[int] | None  # The same with the redundant patterns. None if there are too many to count.


@dataclass
class Classy(ClassyParameters):
    needs_items: ClassVar[bool] = True  # Otherwise `first_rules` may have any conditions.

    def __post_init__(self) -> None:
        check_share("min_support", self.min_support)
        check_integer("max_length", self.max_length, 1)
        check_choice("gain", self.gain, GAINS)
        check_integer("bins", self.bins, 2, MAX_BINS)
        check_texts("first_rules", self.first_rules)
        check_integer("max_rules", self.max_rules, 0, optional=True)

    def fit(self, training: TrainingTable, job: Job) -> FitResult:
        items, first = self._read(training, job)
        max_length = 1 if len(first) == self.max_rules else self.max_length  # A full list needs no candidates.
        selection = self._selection(training, items, first, self._mine(items, max_length, job), job)
        while (best := self._next_rule(selection)) is not None:
            selection.add(best)
        for number, rule in enumerate(selection.rules, 1):
            training.note(None if rule.usage else f"Rule {number} of first_rules takes no rows. It is kept.")
        own = ((name, getattr(self, name)) for name in CLASSY_SETTINGS)
        settings = tuple((name, np.array(value).item()) for name, value in own if value != getattr(Classy, name))
        return FitResult(replace(selection.rule_list(), classy_settings=settings))

    def trace(self, training: TrainingTable, n_best: int, job: Job, counts_redundant: bool) -> Trace:
        """Runs the same search as `fit`, and records each step's best candidates."""
        items, first = self._read(training, job)
        n_mined = None
        if counts_redundant:
            with suppress(ValueError):
                n_mined = self._mine(items, self.max_length, job, keeps_redundant=True).count_by_length()
        candidates = self._mine(items, self.max_length, job)
        selection = self._selection(training, items, first, candidates, job)
        is_normalized = self.gain == "normalized"
        steps = []
        while True:
            best = self._next_rule(selection)
            other = selection.ranked(1, not is_normalized)
            steps.append(Step(selection.ranked(n_best, is_normalized), other[0] if other else None))
            if best is None:
                return Trace(steps, len(items), candidates.count_by_length(), n_mined)
            selection.add(best)

    def _read(self, training: TrainingTable, job: Job) -> tuple[Items, list[FirstRule]]:
        if training.is_numeric:
            raise ValueError(NUMERIC_TARGET.format(training.target))
        if training.times is not None:
            raise ValueError(SURVIVAL_TARGET)
        for_kind({"categorical": None}, training.kind, "Classy")
        written = read_first_rules(self.first_rules, self.max_rules, training)
        # Only now, as numba is slow to import and its kernels compile when they are.
        compiling.load(compiling.CLASSY, job)
        from .patterns import check_width

        training.check_dense_size(training.n_columns)
        check_width(training.n_columns, self.max_length)
        job.stage("Reading the columns…", 0.1)
        items = find_items(training, self.bins, self.min_support, job)
        counter = RuleCounter(training)
        code = ClassyCode(items, counter, len(items))
        for number, rule in enumerate(written, 1):
            if self.needs_items and (problem := code.problem(rule)):
                raise ValueError(f"In rule {number} of first_rules: {problem}")
        return items, [(Antecedent(rule, code.bits(rule)), counter.meeting(rule)) for rule in written]

    @staticmethod
    def _mine(items: Items, max_length: int, job: Job, keeps_redundant: bool = False) -> Patterns:
        from .patterns import mine

        job.stage("Mining patterns…", 0.5)
        return mine(items, max_length, job, keeps_redundant)

    def _selection(
        self, training: TrainingTable, items: Items, first: Sequence[FirstRule], candidates: Patterns, job: Job
    ) -> RuleSelection:
        from .rule_selection import RuleSelection

        job.stage("Selecting rules…", 1.0)
        selection = RuleSelection(training, items, candidates, self.gain == "normalized", job)
        for antecedent, meets in first:
            selection.add_written(antecedent, meets)
        return selection

    def _next_rule(self, selection: RuleSelection) -> int | None:
        best = selection.best()
        return None if len(selection.rules) == self.max_rules else best

    def selection_below(self, counter: RuleCounter, rules: Sequence[Conditions], job: Job) -> RuleSelection:
        """Starts a search below an editor's rules."""
        items, _ = self._read(counter.training, job)
        first = [(Antecedent(rule, 0.0), counter.meeting(rule)) for rule in rules]
        return self._selection(counter.training, items, first, self._mine(items, self.max_length, job), job)


class EditedClassy(Classy):
    """Counts an edited list again. On other rows, its intervals may no longer be items."""

    needs_items = False
