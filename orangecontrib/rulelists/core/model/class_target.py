"""Defines a target with classes, and its rules."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import isclose
from typing import Self

import numpy as np
from scipy.special import expit, logit, xlogy

from ..runtime.pickling import public_home
from ..table.columns import truth
from . import codes
from .conditions import Condition, Conditions
from .stored_values import MAX_COUNT, MAX_VALUE, Node
from .targets import BaseRule, Cutoff, Metric, Output, Results, Target, TargetWords

_RARE_SHARE = 0.2  # A class with no more of the rows is the event that people look for, whatever it is called.
_EVEN_SHARE = 0.45  # If both classes have this much, which is the rarer changes from sample to sample.


@public_home
@dataclass(frozen=True)
class Rule(BaseRule):
    """Holds a rule for a target with classes. `counts` and `probabilities` follow the list's `classes`."""

    counts: tuple[float, ...]
    probabilities: tuple[float, ...]

    @property
    def usage(self) -> float:
        return sum(self.counts)

    @property
    def prediction(self) -> tuple[float, ...]:
        return self.probabilities

    @property
    def statistics(self) -> tuple[float, ...]:
        return self.counts

    def without_rows(self) -> Rule:
        return replace(self, counts=(0.0,) * len(self.counts))

    def predicting_as(self, other: Rule, order: Sequence[int]) -> Rule:
        """Takes another rule's prediction. `order` has the index there of each class."""
        return replace(self, probabilities=tuple(other.probabilities[label] for label in order))

    @property
    def best(self) -> int:
        """The index of the most probable class; of equals, the first. A list with a cut-off may predict another."""
        return self.probabilities.index(max(self.probabilities))


@public_home
@dataclass(frozen=True)
class ClassTarget(Target):
    """A class weight scales that class's counts in a probability. It is 0 for a class with no training rows."""

    kind = "categorical"
    main_metric = Metric.AUC
    main_output = "probability"
    words = TargetWords("Most probable", "rate", "95% CI")

    name: str
    classes: tuple[str, ...]
    pseudocount: float
    class_weights: tuple[float, ...]
    # If `class_weight` went into the model's counts: the weight of each class's training rows without it.
    unweighted_counts: tuple[float, ...] = field(default=(), repr=False, kw_only=True)

    @classmethod
    def read(cls, node: Node) -> Self:
        name = node["name"].text()
        classes = tuple(item.text() for item in node["classes"].items())
        if len(set(classes)) < len(classes):
            raise node["classes"].wrong("all different")
        weights = node["class_weights"].numbers(len(classes), 0, MAX_VALUE)
        if not any(weights):
            raise node["class_weights"].wrong("above 0 for some class")
        counts = node["unweighted_counts"].counts(len(classes)) if "unweighted_counts" in node.value else ()
        return cls(name, classes, node["pseudocount"].number(1e-9, MAX_COUNT), weights, unweighted_counts=counts)

    def read_rule(self, node: Node, conditions: Conditions, model_bits: float) -> Rule:
        probabilities = node["probabilities"].numbers(len(self.classes), 0, 1)
        if not isclose(sum(probabilities), 1, abs_tol=1e-6):
            raise node["probabilities"].wrong("numbers that sum to 1")
        return Rule(conditions, model_bits, node["counts"].numbers(len(self.classes), 0, MAX_COUNT), probabilities)

    def rule(self, conditions: tuple[Condition, ...], model_bits: float, counts: np.ndarray) -> Rule:
        weights = np.array(self.class_weights)
        shares = np.where(weights > 0, counts * weights + self.pseudocount, 0)
        return Rule(conditions, model_bits, tuple(counts.tolist()), tuple((shares / shares.sum()).tolist()))

    def is_counted(self, rule: Rule) -> bool:
        """Whether its probabilities come from its counts alone, with no word from the teacher."""
        return bool(np.allclose(rule.probabilities, self.rule((), 0.0, np.array(rule.counts)).probabilities, 1e-9))

    def pooled(self, rules: Sequence[Rule]) -> Rule:
        return self.rule((), 0.0, np.sum([rule.counts for rule in rules], axis=0))

    def data_bits(self, rule: Rule) -> float:
        occurring = [count for count, weight in zip(rule.counts, self.class_weights, strict=True) if weight]
        return codes.label_bits(sorted(occurring), len(occurring), self.pseudocount)

    def with_prediction(self, rule: Rule, prediction: Sequence[float]) -> Rule:
        return replace(rule, probabilities=tuple(prediction))

    def mixed_loss(self, rules: Sequence[Rule], mix: Callable[[np.ndarray], np.ndarray]) -> float:
        counts = mix(np.array([rule.counts for rule in rules], float))
        usage = counts.sum(axis=1)
        return float(xlogy(usage, usage).sum() - xlogy(counts, counts).sum())

    def decide(self, predictions: np.ndarray, cutoff: Cutoff | None) -> np.ndarray:
        """Of equally likely classes, it takes the first."""
        if cutoff is None:
            return np.asarray(predictions.argmax(axis=1))
        label = self.classes.index(cutoff.class_name)
        is_flagged = self.without_balancing(predictions)[:, label] >= cutoff.least
        others = np.where(np.arange(len(self.classes)) == label, -1, predictions)
        return np.where(is_flagged, label, others.argmax(axis=1))

    def predicted(self, results: Results) -> np.ndarray:
        return np.asarray(np.array(self.classes, dtype=object)[results.values])

    def without_balancing(self, predictions: np.ndarray) -> np.ndarray:
        weights = np.array(self.class_weights)
        if not np.ptp(weights[weights > 0]):
            return predictions
        odds = predictions * (weights[weights > 0].min() / np.where(weights > 0, weights, np.inf))
        sums = odds.sum(axis=1, keepdims=True)
        return np.asarray(odds / np.where(sums > 0, sums, 1))

    def outputs(self, results: Results, label: int | None) -> list[Output]:
        heading = "Probability" if label is None else f"Probability of {self.classes[label]}"
        labels = results.values if label is None else label
        rates = self.without_balancing(results.predictions)[np.arange(len(results.values)), labels]
        names = self.predicted(results)
        return [Output("prediction", "Prediction", names, "text"), Output("probability", heading, rates, "share")]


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


def shifted(probabilities: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Adds one of `shifts` to the log odds of each class in `probabilities` [row, class]."""
    odds = probabilities * np.exp(shifts)
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def moved_intervals(ends: np.ndarray, risks: np.ndarray, moved_risks: np.ndarray) -> np.ndarray:
    """Moves each interval in `ends` [row, 2] as far as its risk has moved, in log odds."""
    before, after = (logit(values.clip(1e-15, 1 - 1e-15)) for values in (risks, moved_risks))
    return np.asarray(expit(logit(ends) + (after - before)[:, None]))
