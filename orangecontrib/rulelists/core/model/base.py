"""What a list is and does. It is immutable, and predicts with numpy alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..table.columns import Cells, Column
from ..table.frames import raw_table
from . import codes
from .targets import ClassTarget, NumericTarget


@dataclass(frozen=True, repr=False)
class BaseRuleList:
    """The rules are `Rule`s if the target has classes, and `NumericRule`s if it is a number."""

    target: ClassTarget | NumericTarget
    rules: tuple[Any, ...]
    method: str  # "classy", "search", "concise", or "written" if a person wrote some of the rules.
    target_class: str | None = None  # The class whose probability falls down the list, if it was made so.
    could_be_chance: bool = False  # It has more rules than the data bears out, since they were asked for.
    counts_are_stale: bool = False  # Its file was edited, so the counts may be those of other conditions.

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.target, NumericTarget)

    @property
    def classes(self) -> tuple[str, ...]:
        """Class names, in the order of counts and probabilities. Empty for a numeric target."""
        return self.target.classes if isinstance(self.target, ClassTarget) else ()

    @property
    def is_balanced(self) -> bool:
        """Whether the probabilities are those of a world in which all classes are equally common."""
        return isinstance(self.target, ClassTarget) and len(set(self.target.class_weights) - {0}) > 1

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """The columns that the rules use, in order of first use."""
        return tuple(dict.fromkeys(condition.column for rule in self.rules for condition in rule.conditions))

    @property
    def n_conditions(self) -> int:
        return sum(rule.size for rule in self.rules)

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
        """Row k holds the model bits and the data bits of `head(k)`."""
        rest = [self.rules[-1]]
        for rule in self.rules[-2::-1]:
            rest.append(self.target.pooled([rule, rest[-1]]))
        above = np.cumsum([(0.0, 0.0)] + [(r.model_bits, self.target.data_bits(r)) for r in self.rules[:-1]], axis=0)
        bits = above + [(codes.list_bits(k, self.method), self.target.data_bits(r)) for k, r in enumerate(rest[::-1])]
        bits.flags.writeable = False
        return bits

    @property
    def bits_saved(self) -> tuple[float, ...]:
        """For each rule but the default, how far the total falls when it joins the rules above it."""
        return tuple((-np.diff(self.bits_by_length.sum(axis=1))).tolist())

    def head(self, n_rules: int) -> Self:
        """The first `n_rules` rules, with the rest pooled into the default rule."""
        if n_rules < 0:
            raise ValueError(f"n_rules must be 0 or more, not {n_rules}.")
        if n_rules >= len(self.rules) - 1:
            return self
        rest = self.rules[n_rules:]
        default: Any = self.target.pooled(rest)
        if self.target_class is not None:  # From its counts alone, the default rule could break the order.
            chances = np.average([r.probabilities for r in rest], axis=0, weights=[r.usage + 1e-9 for r in rest])
            default = replace(default, probabilities=tuple(chances.tolist()))
        return replace(self, rules=(*self.rules[:n_rules], default))

    def importances(self, names: Sequence[str]) -> np.ndarray:
        """Each named column's share of the data bits saved. A rule's columns share its saving equally."""
        saved = dict.fromkeys(names, 0.0)
        for rule, bits in zip(self.rules[:-1], -np.diff(self.bits_by_length[:, 1]), strict=True):
            for condition in rule.conditions:
                saved[condition.column.name] += max(bits, 0) / len(rule.conditions)
        shares = np.array(list(saved.values()))
        return shares / (shares.sum() or 1)

    def apply(self, frame: Any) -> np.ndarray:
        """For each row, the index of the rule that takes it. Columns are found by name."""
        raw = raw_table(frame)
        cells = self.read(raw)
        taken = np.full(raw.n_rows, len(self.rules) - 1, dtype=np.intp)
        rows = np.arange(raw.n_rows)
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
                rows, waiting = rows[keep], waiting[keep]
        return taken

    def predict(self, frame: Any) -> np.ndarray:
        """For each row, the name of its most probable class, or its rule's mean."""
        return self._predictions[self.apply(frame)]

    def predict_proba(self, frame: Any) -> np.ndarray:
        """For each row, a probability for each of `classes`."""
        if self.is_numeric:
            raise ValueError("A numeric target has no probabilities. Use predict_interval.")
        return np.array([rule.probabilities for rule in self.rules])[self.apply(frame)]

    def predict_interval(self, frame: Any) -> np.ndarray:
        """For each row, the two ends of a 90% prediction interval."""
        if not self.is_numeric:
            raise ValueError("Only a numeric target has prediction intervals. Use predict_proba.")
        return np.array([rule.interval for rule in self.rules])[self.apply(frame)]

    @property
    def _predictions(self) -> np.ndarray:
        if self.is_numeric:
            return np.array([rule.mean for rule in self.rules])
        return np.array([self.classes[rule.best] for rule in self.rules], dtype=object)

    def named_values(self) -> dict[Column, list[str]]:
        named: dict[Column, set[str]] = {column: set() for column in self.columns}
        for rule in self.rules:
            for condition in rule.conditions:
                named[condition.column].update(condition.values)
        return {column: sorted(values) for column, values in named.items()}

    def read(self, frame: Any) -> dict[Column, Cells]:
        raw = raw_table(frame)
        return {column: raw.read_as(column, values) for column, values in self.named_values().items()}
