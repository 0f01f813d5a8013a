"""Defines rules and the two kinds of target, which turn a rule's rows into a prediction and a code length."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri, stdtrit

from ..runtime.pickling import public_home
from ..table.columns import truth
from . import codes
from .conditions import Condition, HasConditions

INTERVAL_COVERAGE = 0.9  # Of an interval for a new row's number.
CONFIDENCE = 0.95  # Of an interval for a probability, and of tests.
Z = float(ndtri((1 + CONFIDENCE) / 2))  # Such an interval reaches this many standard errors to each side.
_RARE_SHARE = 0.2  # A class with no more of the rows is the event that people look for, whatever it is called.
_EVEN_SHARE = 0.45  # If both classes have this much, which is the rarer changes from sample to sample.


@public_home
class Moments(NamedTuple):
    """Some values: their total weight, their mean, and their summed squared distance from it."""

    usage: float = 0.0
    mean: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray) -> Moments:
        if not len(values):
            return cls()
        usage = weights.sum()
        mean = values[0] + ((values - values[0]) * weights).sum() / usage
        return cls(float(usage), float(mean), float(((values - mean) ** 2 * weights).sum()))

    @classmethod
    def pooled(cls, parts: Iterable[Moments]) -> Moments:
        filled = np.array([part for part in parts if part.usage]).reshape(-1, 3)
        between = cls.of(filled[:, 1], filled[:, 0])
        return between._replace(squares=between.squares + float(filled[:, 2].sum()))

    @property
    def deviation(self) -> float:
        return sqrt(self.squares / self.usage) if self.usage else 0.0


@dataclass(frozen=True)
class _Conditional(HasConditions):
    conditions: tuple[Condition, ...]
    model_bits: float  # What the conditions cost.


@public_home
@dataclass(frozen=True)
class Rule(_Conditional):
    """Holds a rule for a target with classes. `counts` and `probabilities` follow the list's `classes`."""

    counts: tuple[float, ...]
    probabilities: tuple[float, ...]

    @property
    def usage(self) -> float:
        return sum(self.counts)

    @property
    def best(self) -> int:
        """The index of the most probable class; of equals, the first. A list with a cut-off may predict another."""
        return self.probabilities.index(max(self.probabilities))


@public_home
@dataclass(frozen=True)
class NumericRule(_Conditional):
    """Holds a rule for a numeric target.

    `interval` is a 90% prediction interval. `wild` holds outliers, which do not move the prediction.
    """

    mean: float
    spread: float
    interval: tuple[float, float]
    typical: Moments
    wild: Moments

    @property
    def usage(self) -> float:
        return self.typical.usage + self.wild.usage

    @property
    def counts(self) -> tuple[float, ...]:
        return (self.usage,)

    @property
    def moments(self) -> Moments:
        return Moments.pooled([self.typical, self.wild])


def class_index(target: str, classes: Sequence[str], name: str) -> int:
    if not classes:
        raise ValueError(f"The target '{target}' is numeric, and so has no class '{name}'.")
    if name not in classes:
        known = ", ".join(f"'{value}'" for value in classes)
        raise ValueError(f"The target '{target}' has no class '{name}'. Its classes are {known}.")
    return classes.index(name)


def risk_class(classes: Sequence[str], counts: Sequence[float] | np.ndarray) -> int:
    """Of the two classes that have rows, the index of the one whose probability is shown if nobody has chosen.

    That is a rare class, or else the one that reads as yes, or else the rarer. Of two that are about equally common it
    is the one whose name sorts last. The order in which the classes were declared plays no part.
    """
    occurring = [label for label, count in enumerate(counts) if count > 0]
    if len(occurring) != 2:
        raise ValueError(f"Expected two classes that have rows, not {len(occurring)}.")
    rarer = min(occurring, key=lambda label: counts[label])
    share = round(counts[rarer] / sum(counts), 9)
    if share <= _RARE_SHARE:
        return rarer
    read_as_yes = [label for label in occurring if truth(classes[label].strip())]
    if len(read_as_yes) == 1:
        return read_as_yes[0]
    if share < _EVEN_SHARE:
        return rarer
    return max(occurring, key=lambda label: (classes[label].casefold(), classes[label]))


@public_home
@dataclass(frozen=True)
class ClassTarget:
    """A class weight scales that class's counts in a probability. It is 0 for a class with no training rows."""

    name: str
    classes: tuple[str, ...]
    pseudocount: float
    class_weights: tuple[float, ...]
    # If `class_weight` went into the model's counts: the weight of each class's training rows without it.
    unweighted_counts: tuple[float, ...] = field(default=(), repr=False, kw_only=True)

    def class_index(self, name: str) -> int:
        return class_index(self.name, self.classes, name)

    def rule(self, conditions: tuple[Condition, ...], model_bits: float, counts: np.ndarray) -> Rule:
        weights = np.array(self.class_weights)
        shares = np.where(weights > 0, counts * weights + self.pseudocount, 0)
        return Rule(conditions, model_bits, tuple(counts.tolist()), tuple((shares / shares.sum()).tolist()))

    def is_counted(self, rule: Rule) -> bool:
        """Whether its probabilities come from its counts alone, with no word from the teacher."""
        return bool(np.allclose(rule.probabilities, self.rule((), 0.0, np.array(rule.counts)).probabilities, 1e-9))

    def pooled(self, rules: Sequence[Rule]) -> Rule:
        """One default rule in place of `rules`."""
        return self.rule((), 0.0, np.sum([rule.counts for rule in rules], axis=0))

    def data_bits(self, rule: Rule) -> float:
        occurring = [count for count, weight in zip(rule.counts, self.class_weights, strict=True) if weight]
        return codes.label_bits(sorted(occurring), len(occurring), self.pseudocount)


@public_home
@dataclass(frozen=True)
class NumericTarget:
    """Describes a numeric target.

    `resolution` is the least gap between two training values. `noise` is the variance within a typical rule.

    `histogram` counts the values in equal steps over `span`, which leaves out wild ones.
    """

    name: str
    mean: float
    deviation: float
    resolution: float
    lowest: float
    highest: float
    noise: float
    span: tuple[float, float]
    histogram: tuple[float, ...]

    def class_index(self, name: str) -> int:
        return class_index(self.name, (), name)

    def rule(
        self, conditions: tuple[Condition, ...], model_bits: float, typical: Moments, wild: Moments, shift: float = 0.0
    ) -> NumericRule:
        """Builds a rule from its rows.

        The prediction is the rows' mean, moved by `shift` as far as three standard errors allow.
        """
        # Values are only outliers where they are the few.
        used = typical if typical.usage > wild.usage else Moments.pooled([typical, wild])
        # One borrowed row's worth of variance keeps a rule with a few equal values from claiming certainty.
        freedom = max(used.usage, 1.0)
        spread = sqrt((used.squares + self.noise) / freedom)
        # The mean was fitted to these rows, and so were the column and the value of each condition.
        fitted = 1 + 2 * sum(condition.size for condition in conditions)
        reach = float(stdtrit(freedom, (1 + INTERVAL_COVERAGE) / 2)) * spread * sqrt(1 + fitted / freedom)
        leeway = 3 * spread / sqrt(freedom)
        mean = min(max(used.mean + min(max(shift, -leeway), leeway), self.lowest), self.highest)
        interval = (max(mean - reach, self.lowest), min(mean + reach, self.highest))
        return NumericRule(conditions, model_bits, mean, spread, interval, typical, wild)

    def pooled(self, rules: Sequence[NumericRule]) -> NumericRule:
        """One default rule in place of `rules`."""
        return self.rule((), 0.0, Moments.pooled(r.typical for r in rules), Moments.pooled(r.wild for r in rules))

    def with_mean(self, rule: NumericRule, mean: float) -> NumericRule:
        """Moves a rule's prediction, and its interval with it."""
        low, high = np.clip(np.add(rule.interval, mean - rule.mean), self.lowest, self.highest).tolist()
        return replace(rule, mean=min(max(mean, low), high), interval=(low, high))

    def data_bits(self, rule: NumericRule) -> float:
        if not self.deviation:
            return 0.0
        usage, mean, squares = rule.moments
        unit = self.deviation
        scaled = (mean - self.mean) / unit, squares / unit**2, self.resolution / unit
        return codes.value_bits(usage, *scaled, *codes.PRIOR_ROWS)


def wilson(hits: np.ndarray | float, rows: np.ndarray | float) -> np.ndarray:
    """The lower ends, and then the upper ones. With no rows it spans all shares."""
    variance = hits * np.maximum(rows - hits, 0) / np.maximum(rows, 1e-12)
    half_width = Z * np.sqrt(variance + Z**2 / 4)
    return np.array([(hits + Z**2 / 2 + sign * half_width) / (rows + Z**2) for sign in (-1, 1)]).clip(0, 1)


def shifted(probabilities: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Adds one of `shifts` to the log odds of each class in `probabilities` [row, class]."""
    odds = probabilities * np.exp(shifts)
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def moved_intervals(ends: np.ndarray, risks: np.ndarray, moved_risks: np.ndarray) -> np.ndarray:
    """Moves each interval in `ends` [row, 2] as far as its risk has moved, in log odds."""
    before, after = (logit(values.clip(1e-15, 1 - 1e-15)) for values in (risks, moved_risks))
    return np.asarray(expit(logit(ends) + (after - before)[:, None]))
