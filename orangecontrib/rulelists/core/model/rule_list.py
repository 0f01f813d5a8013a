"""Defines the rule list, in which the first rule that a row meets gives its prediction, and column importance."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ..table.columns import Cells, Column
from ..table.frames import raw_table
from . import codes
from .base import ConditionModel, ValueGroup
from .class_target import shifted
from .conditions import Condition, Conditions, example_cells
from .history import History
from .survival_target import SurvivalTarget
from .targets import Cutoff, Results, Target

CLASSY_SETTINGS = ("min_support", "max_length", "gain", "bins")
_Tests = dict[int, list[Condition]]  # What rules ask of one column, by the position of each rule that tests it.


@dataclass(frozen=True, repr=False)
class BaseRuleList(ConditionModel):
    """Predicts with the first rule that a row meets.

    The rules are `Rule`s for classes, `NumericRule`s for a number, and `SurvivalRule`s for the time to an event.
    """

    target: Target
    rules: tuple[Any, ...]
    method: str  # "classy", "search", "concise", or "written" if a person wrote some of the rules.
    target_class: str | None = None  # If the list was learned for it, its probability falls down the list.
    could_be_chance: bool = False
    counts_are_stale: bool = False  # Its file was edited, so the counts may be those of other conditions.
    cutoff: Cutoff | None = None
    _: KW_ONLY
    stopped_at_limit: bool = False
    history: History = field(default_factory=History)
    title: str = ""
    note: str = ""
    training_groups: tuple[ValueGroup, ...] = field(default=(), compare=False)
    # Those of `CLASSY_SETTINGS` that were not the defaults. The editor needs them, to find the same items.
    classy_settings: tuple[tuple[str, Any], ...] = field(default=(), compare=False)

    @property
    def conditions(self) -> Conditions:
        return tuple(condition for rule in self.rules for condition in rule.conditions)

    @property
    def class_counts(self) -> np.ndarray:
        return np.asarray(np.sum([rule.counts for rule in self.rules], axis=0))

    def predicted_classes(self) -> set[int]:
        return set(self.predicted)

    @property
    def probabilities(self) -> np.ndarray:
        """[rule, class]"""
        return np.array([rule.probabilities for rule in self.rules])

    @property
    def predictions(self) -> np.ndarray:
        """Each rule's number, or its probabilities."""
        return np.array([rule.prediction for rule in self.rules])

    @property
    def unbalanced_probabilities(self) -> np.ndarray:
        """[rule, class]: the probabilities, with any balancing of the classes undone."""
        return self.target.without_balancing(self.probabilities)

    @cached_property
    def predicted(self) -> tuple[int, ...]:
        """For each rule, the index of the class that it predicts."""
        return tuple(self.results.values.tolist())

    def labels(self, shown_class: int | None) -> np.ndarray:
        """For each rule, the index of the class that its figures are about: the shown one, or else its own."""
        return np.array(self.predicted) if shown_class is None else np.full(len(self.rules), shown_class)

    @property
    def out_of_order(self) -> list[int]:
        """The positions of the rules that give the target class a higher probability than the rule above does."""
        if self.target_class is None:
            return []
        label = self.classes.index(self.target_class)
        rises = np.diff([rule.probabilities[label] for rule in self.rules]) > 1e-9
        return [int(position) + 1 for position in np.flatnonzero(rises)]

    @property
    def code(self) -> str:
        """Names the code in which the bits are counted. Totals in different codes cannot be compared."""
        return codes.CODE_NAMES[self.method]

    @property
    def model_bits(self) -> float:
        return float(self.bits_by_length[-1, 0])

    @property
    def data_bits(self) -> float:
        return float(self.bits_by_length[-1, 1])

    @property
    def total_bits(self) -> float:
        return self.model_bits + self.data_bits

    @property
    def empty_bits(self) -> float:
        """The total of the list that has only a default rule."""
        return float(self.bits_by_length[0].sum())

    @cached_property
    def bits_by_length(self) -> np.ndarray:
        """The code lengths of the list's heads. Row k holds the model bits and the data bits of `head(k)`."""
        # The default rule of `head(k)` pools rule k and all below it, so these are built from the bottom up.
        defaults = [self.rules[-1]]
        for rule in self.rules[-2::-1]:
            defaults.append(self.target.pooled([rule, defaults[-1]]))
        of_each_rule = [(rule.model_bits, self.target.data_bits(rule)) for rule in self.rules[:-1]]
        of_first_rules = np.cumsum([(0.0, 0.0), *of_each_rule], axis=0)
        of_length_and_default = [
            (codes.list_bits(k, self.method), self.target.data_bits(rule)) for k, rule in enumerate(reversed(defaults))
        ]
        bits = of_first_rules + of_length_and_default
        bits.flags.writeable = False
        return bits

    @property
    def bits_saved(self) -> tuple[float, ...]:
        """For each rule but the default, how far the total falls when it joins the rules above it."""
        totals = self.bits_by_length.sum(axis=1).tolist()
        return tuple(before - after for before, after in pairwise(totals))

    def head(self, n_rules: int) -> Self:
        """The first `n_rules` rules, with the rest pooled into the default rule."""
        if n_rules < 0:
            raise ValueError(f"n_rules must be 0 or more, not {n_rules}.")
        if n_rules >= len(self.rules) - 1:
            return self
        if self.history.base_rate:
            pooled = self.moved_to(None)._pooled_from(n_rules, stays_between=True)
            return pooled.moved_to(self.history.base_rate)
        return self._pooled_from(n_rules, stays_between=False)

    def _pooled_from(self, n_rules: int, stays_between: bool) -> Self:
        """Estimates the new default rule from its counts if they allow that, and otherwise averages the old rules."""
        rest = self.rules[n_rules:]
        default: Any = self.target.pooled(rest)
        stated = self.predictions[n_rules:]
        average = np.average(stated, axis=0, weights=[rule.usage + 1e-9 for rule in rest])
        is_outside = (default.prediction < stated.min(axis=0)) | (default.prediction > stated.max(axis=0))
        # The counts know nothing of a falling order or of a recalibration. If weighted, they can be very small.
        needs_average = self.target_class is not None or self.is_recalibrated or self.unweighted_counts
        if needs_average or (stays_between and is_outside.any()):
            default = self.target.with_prediction(default, average.tolist())
        return replace(self, rules=(*self.rules[:n_rules], default), stopped_at_limit=False)

    def with_probabilities(self, probabilities: np.ndarray) -> Self:
        """Gives the same rules with other probabilities [rule, class]."""
        pairs = zip(self.rules, probabilities.tolist(), strict=True)
        return replace(self, rules=tuple(replace(rule, probabilities=tuple(own)) for rule, own in pairs))

    def with_counts(self, counts: np.ndarray) -> Self:
        """Gives the same rules with other counts [rule, class]."""
        pairs = zip(self.rules, counts.tolist(), strict=True)
        return replace(self, rules=tuple(replace(rule, counts=tuple(own)) for rule, own in pairs))

    def _with_risks_of(self, other: Self) -> Self:
        shifts = self.base_rate_shifts - other.base_rate_shifts
        return self.with_probabilities(shifted(other.probabilities, shifts)) if shifts.any() else self

    def importances(self, names: Sequence[str]) -> np.ndarray:
        """What the list loses without each named column, as a share of all such losses."""
        lost = losses(self)
        shares = np.array([lost.get(name, 0.0) for name in names])
        return shares / (shares.sum() or 1)

    def apply(self, frame: Any) -> np.ndarray:
        """For each row, the index of the rule that takes it. Columns are found by name."""
        raw = raw_table(frame)
        return self.rule_of_cells(self.read(raw), raw.n_rows)

    def rule_of_cells(self, cells: Mapping[Column, Cells], n_rows: int) -> np.ndarray:
        taken = np.full(n_rows, len(self.rules) - 1, dtype=np.intp)
        rows = np.arange(n_rows)
        waiting = np.ones(len(rows), dtype=bool)
        for index, rule in enumerate(self.rules[:-1]):
            meets = waiting.copy()
            for condition in rule.conditions:
                meets &= condition.meets(cells[condition.column])
            taken[rows[meets]] = index
            waiting ^= meets
            # Copying the columns costs several comparisons, so wait until most rows are gone.
            if np.count_nonzero(waiting) < len(rows) / 4:
                keep = np.flatnonzero(waiting)
                cells = {column: content.take(keep) for column, content in cells.items()}
                rows = rows[keep]
                waiting = waiting[keep]
        return taken

    def needed_missing_values(self, cells: Mapping[Column, Cells], rule_of_row: np.ndarray) -> dict[Column, np.ndarray]:
        """For each column, the rows that pass an earlier rule by only because it, and perhaps others, are missing."""
        missing = {column: found.missing for column, found in cells.items()}
        deciding = {column: np.zeros(len(rule_of_row), bool) for column in cells}
        for index, rule in enumerate(self.rules):
            needed = [c.column for c in rule.conditions if c.test != "missing" and missing[c.column].any()]
            if not needed:
                continue
            could_meet = rule_of_row > index
            for condition in rule.conditions:
                could_meet &= missing[condition.column] | condition.meets(cells[condition.column])
            for column in needed:
                deciding[column] |= could_meet & missing[column]
        return deciding

    def results_for(self, frame: Any) -> tuple[np.ndarray, Results]:
        return self.apply(frame), self.results

    @property
    def results(self) -> Results:
        """Each rule's result."""
        predictions = self.predictions
        values = self.target.decide(predictions, self.cutoff)
        return Results(values, predictions, self._intervals, self.cutoff, self.target.rule_variances(self.rules))

    def _intervals(self) -> np.ndarray:
        if isinstance(self.target, SurvivalTarget):
            return self.target.risk_intervals(self.results)
        if self.classes:
            raise ValueError("Only a numeric target has prediction intervals. Use predict_proba.")
        return np.array([rule.interval for rule in self.rules])


def losses(model: BaseRuleList) -> dict[str, float]:
    """Computes the rise in log loss, or in squared error, without each column. It is never negative."""
    rules = model.rules
    tests: dict[Column, _Tests] = defaultdict(lambda: defaultdict(list))
    for position, rule in enumerate(rules):
        for condition in rule.conditions:
            tests[condition.column][position].append(condition)
    loss = model.target.mixed_loss(rules, np.asarray)
    chances = _chances_of_meeting(np.array([rule.usage for rule in rules], float), tests)
    found = {}
    for column, testing in tests.items():
        is_dropped = np.isin(np.arange(len(rules)), list(testing))
        mixed_loss = model.target.mixed_loss(rules, partial(_passed_down, chances, is_dropped))
        found[column.name] = max(mixed_loss - loss, 0.0)
    return found


def _passed_down(chances: np.ndarray, is_dropped: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Shares the `sums` of the dropped rules among the others."""
    falling = _first_met(chances[is_dropped][:, ~is_dropped])
    return np.asarray(sums[~is_dropped] + falling.T @ sums[is_dropped])


def _chances_of_meeting(usage: np.ndarray, tests: dict[Column, _Tests]) -> np.ndarray:
    """[i, j]: the chance that a row of rule i meets the later rule j.

    It starts as the share that j takes of the rows that reach it, with each of j's tests an equal factor in that.
    A test that i's conditions imply is then certain, and one that they exclude makes the chance zero.
    """
    n_rules = len(usage)
    n_tests = np.zeros(n_rules)
    n_implied = np.zeros((n_rules, n_rules))
    is_excluded = np.zeros((n_rules, n_rules), bool)
    for column, testing in tests.items():
        cells = example_cells(column, [condition for test in testing.values() for condition in test])
        passes = np.array([np.all([c.meets(cells) for c in test], axis=0) for test in testing.values()], float)
        pass_both = passes @ passes.T
        positions = list(testing)
        pairs = np.ix_(positions, positions)
        n_tests[positions] += 1
        n_implied[pairs] += pass_both == passes.sum(axis=1, keepdims=True)
        is_excluded[pairs] |= pass_both == 0
    reaching = usage[::-1].cumsum()[::-1]
    taken = usage / np.where(reaching > 0, reaching, 1)
    chances = np.triu(taken ** (1 - n_implied / n_tests.clip(1)) * ~is_excluded, 1)
    chances[:, -1] = 1  # Every row meets the default rule.
    return chances


def _first_met(chances: np.ndarray) -> np.ndarray:
    """From the chance of meeting each rule, along a row, to the chance that it is the first to be met."""
    passing_by = np.cumprod(1 - chances[:, :-1], axis=1)
    return np.asarray(chances * np.pad(passing_by, ((0, 0), (1, 0)), constant_values=1))
