"""Computes the confidence intervals, lifts and tests of a list's rules.

A list goes in, with tallies. Out come the intervals of each rule's rates, and the rules that differ significantly on
test rows.
"""

import numpy as np
from scipy import special, stats

from ..model.rule_list import BaseRuleList
from ..model.targets import CONFIDENCE, ClassTarget, moved_intervals, wilson
from .tally import Tally, share

# A rate that is blended with the teacher's estimate counts as resting on so many more rows.
# With this number, the intervals hold as often as they claim.
_TEACHER_ROWS = 4


def rate_intervals(rules: BaseRuleList, labels: np.ndarray | int) -> np.ndarray:
    """[rule, 2]: Wilson's interval about the rate of a class, or of one for each rule, with its rows as the count."""
    places = np.arange(len(rules.rules)), labels
    stated = rules.unbalanced_probabilities[places]
    if rules.is_moved:  # The counts tell how well the risks were known before they were moved.
        fitted = rules.moved_to(None)
        return moved_intervals(rate_intervals(fitted, labels), fitted.unbalanced_probabilities[places], stated)
    assert isinstance(rules.target, ClassTarget)
    teacher_rows = [0 if rules.target.is_counted(rule) else _TEACHER_ROWS for rule in rules.rules]
    usage = np.array([rule.usage for rule in rules.rules]) + teacher_rows
    # Classy's smoothing is heavy, so its intervals are put around the plain counts.
    hits = Tally.of_training(rules).sums[places] if rules.method == "classy" else stated * usage
    low, high = wilson(hits, usage)
    return np.stack([np.minimum(low, stated), np.maximum(high, stated)], axis=1).clip(0, 1)


def lifts(rules: BaseRuleList) -> np.ndarray:
    """[rule, class]: the real rate over the base rate. NaN for a class with no rows."""
    return share(rules.unbalanced_probabilities, rules.base_rates)


def classes_never_predicted(rules: BaseRuleList) -> list[str]:
    """The classes that have training rows, but that no rule predicts."""
    if rules.is_numeric:
        return []
    predicted = rules.predicted_classes()
    return [rules.classes[label] for label in np.flatnonzero(rules.class_counts) if label not in predicted]


def rate_shifts(training: Tally, test_tally: Tally, labels: np.ndarray) -> np.ndarray:
    """For each rule, +1 or -1 where its class in `labels` is significantly commoner or rarer in the test rows."""
    old = training.hits(labels)
    new = test_tally.hits(labels)
    difference = share(new, test_tally.known) - share(old, training.known)
    return _significant(difference, _fisher_p_value(old, training.known, new, test_tally.known))


def mean_shifts(training: Tally, test_tally: Tally) -> np.ndarray:
    """For each rule, +1 or -1 where the test rows' mean is significantly higher or lower, by Student's test."""
    difference = test_tally.means - training.means
    degrees_of_freedom = training.known + test_tally.known - 2
    variance = share(
        training.squared_errors(training.means) + test_tally.squared_errors(test_tally.means), degrees_of_freedom
    )
    standard_error = np.sqrt(variance * (share(1, training.known) + share(1, test_tally.known)))
    standard_error += 1e-9 * np.abs(training.means - training.centre) + 1e-300  # Equal values differ by rounding alone.
    with np.errstate(over="ignore"):
        return _significant(difference, 2 * special.stdtr(degrees_of_freedom, -np.abs(difference) / standard_error))


def _significant(difference: np.ndarray, p: np.ndarray) -> np.ndarray:
    return np.where(p < 1 - CONFIDENCE, np.sign(np.nan_to_num(difference)), 0).astype(int)


def _fisher_p_value(*counts: np.ndarray) -> np.ndarray:
    """Two-sided p of Fisher's exact test, given hits and rows in training, then in the test rows."""
    hits_a, rows_a, hits_b, rows_b = (np.rint(count) for count in counts)
    margins = rows_a + rows_b, hits_a + hits_b, rows_b
    lower_tail = stats.hypergeom.cdf(hits_b, *margins)
    upper_tail = stats.hypergeom.sf(hits_b - 1, *margins)
    return np.asarray(2 * np.minimum(lower_tail, upper_tail))
