"""Sums rows by the rule that takes them. Every score and count is derived from these sums."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..model.base import ConditionModel
from ..model.rule_list import BaseRuleList
from ..table.columns import Cells
from .weights import design_effect, likely_kind, variance_weights

_SMALLEST_DIVISOR = 1e-250  # A division by less could overflow.


@dataclass(frozen=True)
class Tally:
    """Holds the sums of some rows. Each array has an entry for each rule, and counts rows by their weights.

    For classes, `sums` is [rule, class]. For a numeric target it is [rule, 2]: the sum of the targets' offsets from
    `centre`, and the sum of the squared offsets.
    """

    rows: np.ndarray
    known: np.ndarray  # These are the rows that have a target.
    sums: np.ndarray
    centre: float = 0.0
    design_effect: float = 1.0  # With sampling weights, the sums are this many times the effective numbers of rows.
    variances: np.ndarray | None = None  # With sampling weights: their squares, summed as `class_counts` are.

    @classmethod
    def of_training(cls, rules: BaseRuleList) -> Tally:
        usage = np.array([rule.usage for rule in rules.rules], float)
        if not rules.is_numeric:
            return cls(usage, usage, np.array([rule.counts for rule in rules.rules], float))
        _, means, squares = np.array([rule.moments for rule in rules.rules]).T
        centre = rules.rules[-1].mean
        offsets = means - centre
        return cls(usage, usage, np.stack([usage * offsets, squares + usage * offsets**2], axis=1), centre)

    @classmethod
    def of(cls, rules: BaseRuleList, rule_of_row: np.ndarray, target: Cells | None, weights: np.ndarray) -> Tally:
        centre = rules.rules[-1].mean if rules.is_numeric else 0.0
        return cls.of_outcomes(rules, len(rules.rules), centre, rule_of_row, target, weights)

    @classmethod
    def of_outcomes(
        cls,
        rules: ConditionModel,
        n_rules: int,
        centre: float,
        rule_of_row: np.ndarray,
        target: Cells | None,
        weights: np.ndarray,
    ) -> Tally:
        """Sums the rows of any model. Each of its outcomes, such as a scorecard's totals, stands as a rule."""
        n_classes = len(rules.classes)
        rows = np.bincount(rule_of_row, weights, n_rules).astype(float)
        kind = likely_kind(weights)
        effect = design_effect(weights, kind)
        if target is None:
            return cls(rows, np.zeros(n_rules), np.zeros((n_rules, n_classes or 2)), design_effect=effect)
        has_target = np.isfinite(target.data) if rules.is_numeric else ~target.missing
        rule_of_row = rule_of_row[has_target]
        weights = weights[has_target]
        y = target.data[has_target]
        known = np.bincount(rule_of_row, weights, n_rules)
        if rules.is_numeric:
            sums = [np.bincount(rule_of_row, weights * (y - centre) ** power, n_rules) for power in (1, 2)]
            return cls(rows, known, np.transpose(sums), centre, effect)
        # A class that the model has never seen goes in a last place, which no rule predicts.
        label = np.array([rules.classes.index(v) if v in rules.classes else n_classes for v in target.values], int)
        places = rule_of_row.astype(np.intp) * (n_classes + 1) + label[y]

        def by_class(values: np.ndarray) -> np.ndarray:
            return np.bincount(places, values, n_rules * (n_classes + 1)).reshape(n_rules, n_classes + 1)

        variances = None if kind == "counts" else by_class(variance_weights(weights, kind))
        return cls(rows, known, by_class(weights)[:, :-1], design_effect=effect, variances=variances)

    def head(self, n_rules: int) -> Tally:
        """The tally of the first `n_rules` rules. The rows of all later rules go to the default rule."""

        def pooled(part: np.ndarray) -> np.ndarray:
            return np.concatenate([part[:n_rules], part[n_rules:].sum(axis=0, keepdims=True)])

        variances = None if self.variances is None else pooled(self.variances)
        return replace(
            self, rows=pooled(self.rows), known=pooled(self.known), sums=pooled(self.sums), variances=variances
        )

    @property
    def effective(self) -> Tally:
        """The same rates and means, from the effective numbers of rows. Tests and intervals need those."""
        rows, known, sums = (part / self.design_effect for part in (self.rows, self.known, self.sums))
        return Tally(rows, known, sums, self.centre)

    @property
    def is_scored(self) -> bool:
        return bool(self.known.any())

    def has_same_targets(self, other: Tally) -> bool:
        """Whether each rule's rows have the same targets in both, as far as their sums can tell."""
        mine, theirs = (np.column_stack([tally.known, tally.sums]) for tally in (self, other))
        # Rounding is judged against the largest figure of its kind, since a sum near zero has no exact digits.
        return bool((np.abs(mine - theirs) <= 1e-8 * np.abs(mine).max(axis=0)).all())

    def hits(self, labels: np.ndarray) -> np.ndarray:
        """For each rule, its rows of the class that is given for it."""
        return self.sums[np.arange(len(self.rows)), labels]

    @property
    def class_counts(self) -> np.ndarray:
        """`sums`, with a last column for the rows of classes that the model has never seen."""
        return np.column_stack([self.sums, (self.known - self.sums.sum(axis=1)).round(9).clip(0)])

    @property
    def means(self) -> np.ndarray:
        return self.centre + share(self.sums[:, 0], self.known)

    def squared_errors(self, predicted: np.ndarray | float) -> np.ndarray:
        """For each rule, the squared errors of its rows, summed."""
        offset = predicted - self.centre
        return np.asarray((self.sums[:, 1] - 2 * offset * self.sums[:, 0] + self.known * offset**2).clip(0))


def weigher(weights: np.ndarray) -> Callable[[np.ndarray], float]:
    """Gives the weight of the rows in a mask. If all weigh 1, counting them is many times quicker than adding."""
    if (weights == 1).all():
        return lambda rows: float(np.count_nonzero(rows))
    return lambda rows: float(weights[rows].sum())


def quantile_groups(weights: np.ndarray, n_groups: int) -> np.ndarray:
    """Numbers runs of neighbouring entries that have about the same weight, from 0. There may be fewer runs."""
    middles = (weights.cumsum() - weights / 2) / weights.sum()
    quantiles = np.minimum((middles * n_groups + 1e-9).astype(int), n_groups - 1)
    return np.append(0, np.cumsum(np.diff(quantiles) > 0))


def share(part: np.ndarray | float, whole: np.ndarray | float) -> np.ndarray:
    """Divides, and gives NaN where the whole is zero."""
    return np.asarray(part / np.where(np.asarray(whole) > _SMALLEST_DIVISOR, whole, np.nan))
