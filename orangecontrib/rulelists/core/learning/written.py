"""Rules that a person wrote: which training rows they take, and what they cost in the search's code."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..model import codes
from ..model.conditions import Condition
from ..table.columns import Cells
from .counting import Found
from .parsing import Conditions, Vocabulary
from .splits import Splits
from .training import TrainingTable

_REMEMBERED_CELLS = 200_000_000


class Ledger:
    """It remembers columns and rules, so that counting a list again after one change is quick."""

    def __init__(self, training: TrainingTable) -> None:
        self.training = training
        self.vocabulary = Vocabulary(training.raw)
        room = max(_REMEMBERED_CELLS // len(training.y), 8)
        self.cells = lru_cache(room // 4)(self._cells)
        self.meeting = lru_cache(room)(self._meeting)
        self._last_owners = lru_cache(4)(self._owners)
        self._grid = lru_cache(room // 4)(self._coded_grid)
        self._condition_bits = lru_cache(10_000)(self._bits)

    def _cells(self, name: str) -> Cells:
        """A column on the training rows."""
        return self.training.column(self.vocabulary.names.words.index(name))

    def _meeting(self, conditions: Conditions) -> np.ndarray:
        """Whether each training row meets all of `conditions`."""
        met = np.ones(len(self.training.y), bool)
        for condition in conditions:
            met &= condition.meets(self.cells(condition.column.name))
        return met

    def owners(self, rules: Sequence[Conditions]) -> np.ndarray:
        """For each training row, the position of the rule that takes it. Do not change the array."""
        return self._last_owners(tuple(rules))

    def _owners(self, rules: tuple[Conditions, ...]) -> np.ndarray:
        waiting = np.ones(len(self.training.y), bool)
        passed = np.zeros(len(waiting), np.min_scalar_type(len(rules)))
        for rule in rules:
            waiting &= ~self.meeting(rule)
            passed += waiting
        return passed.astype(np.int32)

    def found(self, rules: Sequence[Conditions]) -> Found:
        return Found([(rule, self.bits(rule)) for rule in rules], self.owners(rules), len(rules))

    def bits(self, conditions: Conditions) -> float:
        n_columns = max(self.training.n_columns, len(conditions))
        return codes.columns_bits(len(conditions), n_columns) + sum(map(self._condition_bits, conditions))

    def _coded_grid(self, name: str) -> tuple[Splits, np.ndarray]:
        splits = Splits.of(self.cells(name), self.training.weights)
        return splits, splits.coded_grid(self.training.weights.sum())

    def _bits(self, condition: Condition) -> float:
        cells = self.cells(condition.column.name)
        has_missing = bool(cells.missing.any())
        if condition.column.kind == "categorical":
            size = len(condition.values)
            n_values = max(len(cells.values), size + 1)
            bits = codes.kind_bits(1 + (n_values > 2), has_missing)
            return bits + (codes.set_bits(size, max(n_values // 2, size), n_values) if size else 0)
        splits, grid = self._grid(condition.column.name)
        bits = codes.kind_bits(3 if len(splits) > 1 else 2, has_missing) - (len(condition.comparisons) == 2)
        for sign, threshold in condition.comparisons:
            split = np.searchsorted(splits.values, threshold, side="right" if sign in (">", "<=") else "left") - 1
            on_grid = np.append(np.ones(len(grid), bool), False)
            costs = codes.threshold_bits(on_grid, len(splits))
            bits += float(costs[0 if split in grid else -1]) if len(grid) else 0
        return bits
