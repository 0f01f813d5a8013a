"""A rule list: the first rule whose conditions a row meets gives its prediction. It also knows its code lengths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..table.frames import raw_table
from . import codes, importance
from .base import ConditionModel, Outcomes
from .conditions import Conditions
from .cutoff import Cutoff
from .targets import ClassTarget, NumericTarget


@dataclass(frozen=True, repr=False)
class BaseRuleList(ConditionModel):
    """The rules are `Rule`s if the target has classes, and `NumericRule`s if it is a number."""

    target: ClassTarget | NumericTarget
    rules: tuple[Any, ...]
    method: str  # "classy", "search", "concise", or "written" if a person wrote some of the rules.
    target_class: str | None = None  # If the list was learned for it, its probability falls down the list.
    could_be_chance: bool = False  # It has more rules than the data bears out, since they were asked for.
    counts_are_stale: bool = False  # Its file was edited, so the counts may be those of other conditions.
    cutoff: Cutoff | None = None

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
    def real_rates(self) -> np.ndarray:
        """[rule, class]: the probabilities, with any balancing of the classes undone."""
        return self.without_balancing(self.probabilities)

    @cached_property
    def predicted(self) -> tuple[int, ...]:
        """For each rule, the index of the class that it predicts."""
        return tuple(self.decide(self.probabilities).tolist())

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
        """What the list loses without each named column, as a share of all such losses."""
        lost = importance.losses(self.rules)
        shares = np.array([lost.get(name, 0.0) for name in names])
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

    def outcomes(self, frame: Any) -> Outcomes:
        return self.outcomes_of_rules(self.apply(frame))

    def outcomes_of_rules(self, taken: np.ndarray) -> Outcomes:
        """For rows of which it is already known which rule takes them."""
        if self.is_numeric:
            means, intervals = zip(*((rule.mean, rule.interval) for rule in self.rules), strict=True)
            return Outcomes(taken, np.array(means), intervals=np.array(intervals))
        return Outcomes(taken, np.array(self.predicted), self.probabilities)
