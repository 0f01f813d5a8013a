"""The statistics behind a list's figures.

A list goes in, with tallies or a single row. Out come each rule's real rates and their intervals, the rules that differ
significantly on test rows, and the conditions that the row fails.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import special, stats

from ..model.base import ConditionModel
from ..model.conditions import Condition, Conditions
from ..model.rule_list import BaseRuleList
from ..model.targets import CONFIDENCE, ClassTarget
from ..model.thresholds import threshold_text
from ..table.columns import Cells
from ..table.raw import RawTable
from ..table.spelling import as_text
from .tally import Tally, share

Failures = Mapping[Condition, str | None]

# A rate that is blended with the teacher's estimate counts as resting on so many more rows.
# With this number, the intervals hold as often as they claim.
_TEACHER_ROWS = 4


def real_rates(rules: BaseRuleList) -> np.ndarray:
    """[rule, class]: the probabilities, with any balancing of the classes undone."""
    weights = np.array(rules.target.class_weights)  # type: ignore[union-attr]
    stated = np.array([rule.probabilities for rule in rules.rules])
    if not rules.is_balanced:
        return stated
    odds = stated * (weights[weights > 0].min() / np.where(weights > 0, weights, np.inf))
    return np.nan_to_num(share(odds, odds.sum(axis=1, keepdims=True)))


def rate_intervals(rules: BaseRuleList, labels: np.ndarray | int) -> np.ndarray:
    """[rule, 2]: Wilson's interval about the rate of a class, or of one for each rule, with its rows as the count."""
    places = np.arange(len(rules.rules)), labels
    stated, z = real_rates(rules)[places], float(special.ndtri((1 + CONFIDENCE) / 2))
    assert isinstance(rules.target, ClassTarget)
    teacher_rows = [0 if rules.target.is_counted(rule) else _TEACHER_ROWS for rule in rules.rules]
    usage = np.array([rule.usage for rule in rules.rules]) + teacher_rows
    # Classy's smoothing is heavy, so its intervals are put around the plain counts.
    hits = Tally.of_training(rules).sums[places] if rules.method == "classy" else stated * usage
    variance = hits * (usage - hits).clip(0) / usage.clip(1e-12)
    half_width = z * np.sqrt(variance + z**2 / 4)
    low, high = ((hits + z**2 / 2 + sign * half_width) / (usage + z**2) for sign in (-1, 1))
    return np.stack([np.minimum(low, stated), np.maximum(high, stated)], axis=1).clip(0, 1)


def averages(model: ConditionModel) -> np.ndarray:
    """Each class's share of the training rows."""
    return share(model.class_counts, model.class_counts.sum())


def lifts(rules: BaseRuleList) -> np.ndarray:
    """[rule, class]: the real rate over the average. NaN for a class with no rows."""
    return share(real_rates(rules), averages(rules))


def never_predicted(rules: BaseRuleList) -> list[str]:
    """The classes that have training rows, but that no rule predicts."""
    if rules.is_numeric:
        return []
    predicted = rules.predicted_classes()
    return [rules.classes[label] for label in np.flatnonzero(averages(rules) > 0) if label not in predicted]


def rate_shifts(training: Tally, test_tally: Tally, labels: np.ndarray) -> np.ndarray:
    """For each rule, +1 or -1 where its class in `labels` is significantly commoner or rarer in the test rows."""
    old, new = training.hits(labels), test_tally.hits(labels)
    difference = share(new, test_tally.known) - share(old, training.known)
    return _significant(difference, _fisher_p_value(old, training.known, new, test_tally.known))


def mean_shifts(training: Tally, test_tally: Tally) -> np.ndarray:
    """For each rule, +1 or -1 where the test rows' mean is significantly higher or lower, by Student's test."""
    difference, degrees_of_freedom = test_tally.means - training.means, training.known + test_tally.known - 2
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
    lower_tail, upper_tail = stats.hypergeom.cdf(hits_b, *margins), stats.hypergeom.sf(hits_b - 1, *margins)
    return np.asarray(2 * np.minimum(lower_tail, upper_tail))


def failures(rules: BaseRuleList, row: RawTable) -> Failures:
    """Each condition that a single row fails, with the row's own value, or None if that is missing."""
    cells = rules.read(row)
    conditions = (condition for rule in rules.rules for condition in rule.conditions)
    return {c: _value_text(cells[c.column]) for c in conditions if not c.meets(cells[c.column])[0]}


def deciding_gaps(earlier: Iterable[Conditions], failed: Failures) -> list[str]:
    """The names of the missing cells through which alone a row fails any of the `earlier` rules."""
    names = []
    for conditions in earlier:
        unmet = [condition for condition in conditions if condition in failed]
        if all(failed[condition] is None for condition in unmet):
            names += [condition.column.name for condition in unmet]
    return list(dict.fromkeys(names))


def _value_text(cells: Cells) -> str | None:
    if cells.missing[0]:
        return None
    if cells.column.kind == "categorical":
        return as_text(cells.values[cells.data[0]])
    return threshold_text(cells.data[0], cells.column)
