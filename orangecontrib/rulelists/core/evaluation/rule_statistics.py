"""Computes the confidence intervals and the lifts of a list's rules."""

from typing import Any

import numpy as np

from ..model.class_target import moved_intervals
from ..model.rule_list import BaseRuleList
from ..model.targets import wilson
from .weights import share

# A rate that is blended with the teacher's estimate counts as resting on so many more rows.
# With this number, the intervals hold as often as they claim.
_TEACHER_ROWS = 4


def rate_intervals(rules: BaseRuleList, labels: np.ndarray | int) -> np.ndarray:
    """[rule, 2]: Wilson's interval about the rate of a class, or of one for each rule, with its rows as the count."""
    if rules.results.variances is not None:
        return rules.results.intervals
    places = np.arange(len(rules.rules)), labels
    stated = rules.unbalanced_probabilities[places]
    if rules.is_moved:  # The counts tell how well the risks were known before they were moved.
        fitted = rules.moved_to(None)
        return moved_intervals(rate_intervals(fitted, labels), fitted.unbalanced_probabilities[places], stated)
    target: Any = rules.target
    teacher_rows = [0 if target.is_counted(rule) else _TEACHER_ROWS for rule in rules.rules]
    usage = np.array([rule.usage for rule in rules.rules]) + teacher_rows
    # Classy's smoothing is heavy, so its intervals are put around the plain counts.
    hits = np.array([rule.counts for rule in rules.rules])[places] if rules.method == "classy" else stated * usage
    low, high = wilson(hits, usage)
    return np.stack([np.minimum(low, stated), np.maximum(high, stated)], axis=1).clip(0, 1)


def lifts(rules: BaseRuleList) -> np.ndarray:
    """[rule, class]: the real rate over the base rate. NaN for a class with no rows."""
    return share(rules.unbalanced_probabilities, rules.base_rates)


def classes_never_predicted(rules: BaseRuleList) -> list[str]:
    """The classes that have training rows, but that no rule predicts."""
    predicted = rules.predicted_classes()
    return [name for label, name in enumerate(rules.classes) if rules.class_counts[label] and label not in predicted]
