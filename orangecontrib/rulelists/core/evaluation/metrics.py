"""Computes the AUC, and says which scores a model shows.

The AUC is the share of pairs, of one row of a class and one of another, that the class's probability puts in order. A
tie counts half. With more classes each is ranked against the rest, as in Test and Score.

Rows that a model treats alike share a result. `ranks` is [result, class], and so is `counts`, which may
have a last column for rows of classes that the model has never seen.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..model.base import ConditionModel
from ..model.rule_list import BaseRuleList
from ..model.targets import Metric, wilson
from .weights import share

_DOMINANT_RATE = 0.8


Scores = dict[Metric, float]
Intervals = Mapping[Metric, tuple[float, float]]


def chosen_by_bits(rules: BaseRuleList) -> bool:
    """Whether the list comes from a search that chooses by bits.

    Any other list may cost more bits than it saves, and still predict better.
    """
    return rules.method in ("classy", "concise")


def shows_bits(rules: BaseRuleList) -> bool:
    """Bits say nothing of a list that was updated, or that has a rule which its code cannot write."""
    is_coded = rules.target.has_code and all(np.isfinite(rule.model_bits) for rule in rules.rules)
    return chosen_by_bits(rules) and is_coded and not rules.history.is_updated


def in_reading_order(model: ConditionModel, found: Scores) -> Scores:
    """Puts accuracy last if one class is so common that any model has a high accuracy."""
    if Metric.ACCURACY not in found or model.base_rates.max() < _DOMINANT_RATE:
        return found
    return dict(sorted(found.items(), key=lambda pair: pair[0] == Metric.ACCURACY))


def ranked_classes(model: ConditionModel) -> list[int]:
    """Lists the classes that the AUC averages over. A model with a target class has that class's AUC."""
    return list(range(len(model.classes))) if model.target_class is None else [model.classes.index(model.target_class)]


def pairs_in_order(ranks: np.ndarray, counts: np.ndarray, labels: Sequence[int]) -> np.ndarray:
    """[result, class]: for one such row, how many of the pairs that it belongs to are in order."""
    found = np.zeros(counts.shape)
    rows = counts.sum(axis=1)
    for label in labels:
        level = np.unique(ranks[:, label], return_inverse=True)[1]
        members = np.bincount(level, counts[:, label])
        others = np.bincount(level, rows - counts[:, label])
        others_below = (others.cumsum() - others / 2)[level]
        members_above = (members[::-1].cumsum()[::-1] - members / 2)[level]
        found += np.where(np.arange(counts.shape[1]) == label, others_below[:, None], members_above[:, None])
    return found


def share_limits(value: float, variance: float, smallest_class: float) -> tuple[float, float]:
    """Gives Wilson's interval for a share of pairs that has this variance, so it stays between 0 and 1."""
    # Rows in perfect order have no scatter, yet prove no more than their smallest class can.
    n_rows = value * (1 - value) / variance if variance > 1e-20 else smallest_class
    low, high = wilson(value * n_rows, n_rows)
    return float(low), float(high)


class Auc:
    """Computes the AUC of the classes `labels`, which is NaN if there are no pairs."""

    def __init__(self, ranks: np.ndarray, counts: np.ndarray, labels: Sequence[int]) -> None:
        self._counts = counts
        self._sizes = sizes = counts.sum(axis=0)
        self.has_ranking = bool(len(ranks) and np.ptp(ranks, axis=0).any())
        self.pairs = pairs_in_order(ranks, counts, labels)
        self._n_pairs = float((sizes * (sizes.sum() - sizes))[labels].sum())
        self.value = float(share((counts * self.pairs).sum() / 2, self._n_pairs))  # Both rows of a pair count it.

    def variances(self, variances: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """For each class, its part of DeLong's variance, and its effective number of rows.

        For sampling weights, `variances` holds the sums of their squares, in the shape of the counts.
        """
        variances = self._counts if variances is None else variances
        credits = self.pairs / self._n_pairs
        scatter = credits - share((self._counts * credits).sum(axis=0), self._sizes)
        n_rows = share(self._sizes**2, variances.sum(axis=0))
        return (variances * scatter**2).sum(axis=0) * share(n_rows, n_rows - 1), n_rows

    def interval(self, variances: np.ndarray | None = None) -> tuple[float, float] | None:
        """A 95% interval, for rows that the model was not learned from. None if the model does not rank them."""
        if np.isnan(self.value) or not self.has_ranking:
            return None
        parts, n_rows = self.variances(variances)
        return share_limits(self.value, np.nansum(parts), np.nanmin(n_rows))
