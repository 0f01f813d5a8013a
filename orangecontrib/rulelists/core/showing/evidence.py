"""How sure a rule is, how it fares on other rows, and why a row passed it by."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ..model.base import BaseRuleList
from ..model.conditions import Condition
from ..model.targets import ClassTarget
from ..model.thresholds import threshold_text
from ..table.columns import Cells
from ..table.raw import RawTable
from ..table.spelling import as_text

CONFIDENCE = 0.95
_TEACHER_ROWS = 4  # What the teacher's word is worth, at which the intervals hold as often as they claim.


def real_rates(rules: BaseRuleList) -> np.ndarray:
    """[rule, class]: the probabilities, with any balancing of the classes undone."""
    weights = np.array(rules.target.class_weights)  # type: ignore[union-attr]
    stated = np.array([rule.probabilities for rule in rules.rules])
    if not rules.is_balanced:
        return stated
    odds = stated / np.where(weights > 0, weights, np.inf)
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def rate_intervals(rules: BaseRuleList, label: int) -> np.ndarray:
    """[rule, 2]: Wilson's interval about a class's rate, with the rule's own rows as the count."""
    stated, z = real_rates(rules)[:, label], float(special.ndtri((1 + CONFIDENCE) / 2))
    assert isinstance(rules.target, ClassTarget)
    usage = np.array([rule.usage + _TEACHER_ROWS * (not rules.target.is_counted(rule)) for rule in rules.rules])
    # Classy's smoothing is heavy, and says nothing of where the rate lies.
    hits = np.array([rule.counts[label] for rule in rules.rules]) if rules.method == "classy" else stated * usage
    reach = z * np.sqrt(hits * (usage - hits).clip(0) / usage.clip(1e-12) + z**2 / 4)
    low, high = ((hits + z**2 / 2 + sign * reach) / (usage + z**2) for sign in (-1, 1))
    return np.stack([np.minimum(low, stated), np.maximum(high, stated)], axis=1).clip(0, 1)


def lifts(rules: BaseRuleList, label: int) -> np.ndarray:
    """Each rule's probability of a class over the default rule's, were it alone. NaN for a class with no rows."""
    overall = rules.target.pooled(rules.rules).probabilities[label]  # type: ignore[union-attr]
    return np.array([rule.probabilities[label] for rule in rules.rules]) / (overall or np.nan)


@dataclass(frozen=True)
class Trial:
    """By rule. A score is the accuracy or, for a numeric target, the root mean squared error; NaN with no rows."""

    rows: np.ndarray
    training_score: np.ndarray
    score: np.ndarray
    shift: np.ndarray  # +1 or -1 where the accuracy, or the mean, is significantly above or below training's.


@dataclass(frozen=True)
class Tally:
    """Some rows, summed by the rule that takes them.

    `sums` is [rule, ·]: all rows; those with a target; then each class's, or offsets from `centre` and their squares.
    """

    sums: np.ndarray
    centre: float = 0.0

    @classmethod
    def of(cls, rules: BaseRuleList, taken: np.ndarray, target: Cells | None, weights: np.ndarray) -> Tally:
        n_rules, n_classes = len(rules.rules), len(rules.classes)
        sums = np.zeros((n_rules, 2 + (n_classes or 2)))
        sums[:, 0] = np.bincount(taken, weights, n_rules)
        if target is None:
            return cls(sums)
        known = np.isfinite(target.data) if rules.is_numeric else ~target.missing
        taken, weights, y = taken[known], weights[known], target.data[known]
        sums[:, 1] = np.bincount(taken, weights, n_rules)
        if rules.is_numeric:
            centre = rules.rules[-1].mean
            sums[:, 2:] = np.transpose([np.bincount(taken, weights * (y - centre) ** p, n_rules) for p in (1, 2)])
            return cls(sums, centre)
        # A class that the model has never seen goes in a last place, which no rule predicts.
        label = np.array([rules.classes.index(v) if v in rules.classes else n_classes for v in target.values], int)
        counts = np.bincount(taken * (n_classes + 1) + label[y], weights, n_rules * (n_classes + 1))
        sums[:, 2:] = counts.reshape(n_rules, -1)[:, :-1]
        return cls(sums)

    def trial(self, rules: BaseRuleList) -> Trial:
        """`rules` is the tallied list, or a `head` of it."""
        last = len(rules.rules) - 1
        sums = np.vstack([self.sums[:last], self.sums[last:].sum(axis=0)])
        usage, known = np.array([rule.usage for rule in rules.rules]), sums[:, 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            if rules.is_numeric:
                training_score, score, difference, p = _errors(rules, usage, sums, self.centre)
            else:
                hits = sums[np.arange(last + 1), [2 + rule.best for rule in rules.rules]]
                training_hits = np.array([rule.counts[rule.best] for rule in rules.rules])
                training_score, score = training_hits / usage, hits / known
                difference, p = score - training_score, _fisher(training_hits, usage, hits, known)
        return Trial(sums[:, 0], training_score, score, np.where(p < 1 - CONFIDENCE, np.sign(difference), 0))


def _fisher(*counts: np.ndarray) -> np.ndarray:
    """Two-sided p of Fisher's exact test, given hits and rows in training, then in the trial."""
    hits_a, rows_a, hits_b, rows_b = (np.rint(count) for count in counts)
    urn = rows_a + rows_b, hits_a + hits_b, rows_b
    return np.asarray(2 * np.minimum(stats.hypergeom.cdf(hits_b, *urn), stats.hypergeom.sf(hits_b - 1, *urn)))


def _errors(rules: BaseRuleList, usage: np.ndarray, sums: np.ndarray, centre: float) -> tuple[np.ndarray, ...]:
    """The error in training and in the trial, the difference in means, and its p by Student's test."""
    predicted = np.array([rule.mean for rule in rules.rules]) - centre
    _, old_mean, old_squares = np.array([rule.moments for rule in rules.rules]).T
    old_mean, known = old_mean - centre, sums[:, 1]
    mean = sums[:, 2] / known
    squares = np.maximum(sums[:, 3] - known * mean**2, 0)
    freedom = usage + known - 2
    noise = np.sqrt((old_squares + squares) / freedom * (1 / usage + 1 / known)) + 1e-9 * np.abs(predicted)
    p = 2 * special.stdtr(freedom, -np.abs(mean - old_mean) / noise)
    old_error = np.sqrt(old_squares / usage + (old_mean - predicted) ** 2)
    return old_error, np.sqrt(squares / known + (mean - predicted) ** 2), mean - old_mean, p


def failures(rules: BaseRuleList, row: RawTable) -> dict[Condition, str]:
    """Each condition that a single row fails, with the row's own value."""
    cells = rules.read(row)
    conditions = (condition for rule in rules.rules for condition in rule.conditions)
    return {c: _value_text(cells[c.column]) for c in conditions if not c.meets(cells[c.column])[0]}


def _value_text(cells: Cells) -> str:
    if cells.missing[0]:
        return "missing"
    if cells.column.kind == "categorical":
        return as_text(cells.values[cells.data[0]])
    return threshold_text(cells.data[0], cells.column)
