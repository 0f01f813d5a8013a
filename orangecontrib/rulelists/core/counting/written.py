"""From rules that a person wrote to their `Partition`: the training rows that each takes, and its model bits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from ..model import codes
from ..model.conditions import Condition, Conditions
from ..model.parsing import Vocabulary
from ..table.columns import Cells
from ..training.splits import Splits
from ..training.table import TrainingTable
from .outcomes import Antecedent, Partition

_CACHED_BYTES = 200_000_000


class RuleMatcher:
    """Tries rules on `n_rows` rows, whose columns `read` gives by name.

    It caches columns and rules, so that trying a list again after one change is quick. Do not change its arrays.
    """

    def __init__(self, read: Callable[[str], Cells], n_rows: int) -> None:
        self._n_rows, self._n_cached = n_rows, max(_CACHED_BYTES // n_rows, 8)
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
        return Partition([Antecedent(rule, self._model_bits(rule)) for rule in rules], self.assign(rules), len(rules))

    def _model_bits(self, conditions: Conditions) -> float:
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
