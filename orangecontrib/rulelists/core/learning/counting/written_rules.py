"""Reads the rules that a person wrote, finds the rows that each takes, and computes its model bits."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ...evaluation.drift import GroupCounter
from ...model import codes
from ...model.conditions import Condition, Conditions
from ...model.rule_parser import RuleTextError
from ...model.vocabulary import Vocabulary
from ...table.columns import Cells, Column
from ..training.splits import Splits
from ..training.training_table import TrainingTable
from .list_building import Antecedent, Partition

_CACHED_BYTES = 200_000_000


class RuleMatcher:
    """Tries rules on `n_rows` rows, whose columns `read` gives by name.

    It caches columns and rules, so that trying a list again after one change is quick. Do not change its arrays.
    """

    def __init__(self, read: Callable[[str], Cells], n_rows: int) -> None:
        self._n_rows = n_rows
        self._n_cached = max(_CACHED_BYTES // n_rows, 8)
        self.cells = lru_cache(self._n_cached // 4)(read)
        self.meeting = lru_cache(self._n_cached)(self._meeting)

    def _meeting(self, conditions: Conditions) -> np.ndarray:
        """Whether each row meets all of `conditions`."""
        met = np.ones(self._n_rows, bool)
        for condition in conditions:
            met &= condition.meets(self.cells(condition.column.name))
        return met

    def assign(self, rules: Sequence[Conditions]) -> np.ndarray:
        """For each row, the position of the rule that takes it, which is how many rules it passes by."""
        waiting = np.ones(self._n_rows, bool)
        n_passed = np.zeros(len(waiting), np.min_scalar_type(len(rules)))
        for rule in rules:
            waiting &= ~self.meeting(rule)
            n_passed += waiting
        return n_passed.astype(np.int32)


class RuleCounter(RuleMatcher):
    """Tries rules on the training rows, in the order of `training.rows`, and works out their model bits."""

    def __init__(self, training: TrainingTable) -> None:
        self.training = training
        super().__init__(lambda name: training.column(training.raw.names.index(name)), len(training.y))
        self._grid = lru_cache(self._n_cached // 4)(self._coded_grid)
        self._bits = lru_cache(10_000)(self._condition_bits)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.training.raw)

    def partition(self, rules: Sequence[Conditions]) -> Partition:
        return Partition([Antecedent(rule, self.model_bits(rule)) for rule in rules], self.assign(rules), len(rules))

    @cached_property
    def group_counter(self) -> GroupCounter:
        return GroupCounter(lambda column: self.cells(column.name), self.training.unweighted)

    def model_bits(self, conditions: Conditions) -> float:
        n_columns = max(self.training.n_columns, len(conditions))
        return codes.columns_bits(len(conditions), n_columns) + sum(map(self._bits, conditions))

    def _coded_grid(self, name: str) -> tuple[Splits, np.ndarray]:
        splits = Splits.of(self.cells(name), self.training.weights)
        return splits, splits.coded_grid(self.training.weights.sum())

    def _condition_bits(self, condition: Condition) -> float:
        cells = self.cells(condition.column.name)
        has_missing = bool(cells.missing.any())
        if condition.column.kind == "categorical":
            size = len(condition.values)
            categories = codes.CategoryCode(max(len(cells.values), size + 1), has_missing)
            return categories.kind_bits + (categories.set_bits(size) if size else 0)
        splits, grid = self._grid(condition.column.name)
        thresholds = codes.ThresholdCode(len(splits), len(grid), has_missing)
        bits = thresholds.kind_bits - codes.INTERVAL_SAVING * (len(condition.comparisons) == 2)
        for sign, threshold in condition.comparisons if len(grid) else ():
            split = np.searchsorted(splits.values, threshold, side="right" if sign in (">", "<=") else "left") - 1
            bits += float(thresholds.threshold_bits(np.isin([split], grid))[0])
        return bits


def read_written(texts: Sequence[str], training: TrainingTable, parameter: str, noun: str = "rule") -> list[Conditions]:
    """Parses written rules.

    A text may hold any number of rules. `parameter` and `noun` say, in an error, where the texts came from.

    Call this before anything else reads the table's columns, as it settles the type of an empty one.
    """
    vocabulary = Vocabulary(training.raw, training.set_aside, is_sample=True)
    rules: list[Conditions] = []
    default_line = ""
    for number, text in enumerate(texts, 1):
        try:
            found = vocabulary.parse_all(default_line + text)
        except RuleTextError as error:
            reason = f"In {noun} {number} of {parameter}: {error.reason}"
            raise RuleTextError(reason, text, max(error.position - len(default_line), 0)) from None
        if not found:  # A printed list may come line by line, and its notes are known by following its default rule.
            default_line = "ELSE\n"
        rules += found
    for condition in (condition for rule in rules for condition in rule):
        column, values = vocabulary.look_up(condition.column.name)
        _check_units(condition, training)
        training.named_columns.add(column.name)
        for value in condition.values:
            if value not in values.words:
                training.note(f"{vocabulary.no_value(column.name, value)} It is kept, as other rows may have it.")
        if condition.column.kind != column.kind:
            _make_categorical(condition.column, training)
    return rules


def read_first_rules(texts: Sequence[str] | None, max_rules: int | None, training: TrainingTable) -> list[Conditions]:
    written = read_written(texts, training, "first_rules") if texts else []
    if max_rules is not None and len(written) > max_rules:
        raise ValueError(f"first_rules count toward max_rules ({max_rules}), and there are {len(written)} of them.")
    return written


def _check_units(condition: Condition, training: TrainingTable) -> None:
    name = condition.column.name
    if not condition.comparisons:
        return
    if training.was_converted(name):
        raise ValueError(
            f"A preprocessor, such as Normalize, changes the numbers of column '{name}', so '{condition.text}' would "
            "not be read in your units. Remove that preprocessor: rules need no scaling."
        )
    if condition.column.form == "rescaled" and not training.units_are_agreed:
        training.note(
            f"Column '{name}' was normalized or rescaled before it reached the learner, so '{condition.text}' is read "
            "in the new units. If you meant the original ones, give the learner the data as it was measured."
        )


def _make_categorical(column: Column, training: TrainingTable) -> None:
    """An empty column passes for numbers until a rule names a category in it."""
    raw = training.raw
    all_missing = Cells(column, np.full(training.raw.n_rows, -1, np.int32))
    training.raw = replace(raw, read=lambda index: all_missing if raw.names[index] == column.name else raw.read(index))
