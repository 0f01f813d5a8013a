"""Computes a model's scores, such as accuracy and AUC, from its predictions and a `Tally` of rows.

The AUC is the share of pairs, of one row of a class and one of another, that the class's probability puts in order. A
tie counts half. With more classes each is ranked against the rest, as in Test and Score.

Rows that a model treats alike share an outcome. `probabilities` is [outcome, class], and so is `counts`, which may
have a last column for rows of classes that the model has never seen.
"""

from collections.abc import Mapping
from enum import Enum

import numpy as np

from ..model.base import ConditionModel
from ..model.rule_list import BaseRuleList
from ..model.targets import wilson
from .tally import Tally, share

_DOMINANT_RATE = 0.8


class Metric(Enum):
    ACCURACY = "accuracy"
    BALANCED_ACCURACY = "balanced accuracy"
    AUC = "AUC"
    R2 = "R²"
    ERROR = "typical error"
    BITS = "bits"

    @property
    def label(self) -> str:
        """The name that a reader sees. The values are keys in stored models, and cannot change."""
        return "RMSE" if self == Metric.ERROR else self.value


Scores = dict[Metric, float]
Intervals = Mapping[Metric, tuple[float, float]]


def chosen_by_bits(rules: BaseRuleList) -> bool:
    """Whether the list comes from a search that chooses by bits.

    Any other list may cost more bits than it saves, and still predict better.
    """
    return rules.method in ("classy", "concise")


def shows_bits(rules: BaseRuleList) -> bool:
    """Bits say nothing of a list that was updated, or that has a rule which its code cannot write."""
    is_coded = all(np.isfinite(rule.model_bits) for rule in rules.rules)
    return chosen_by_bits(rules) and is_coded and not rules.history.is_updated


def of_means(predicted: np.ndarray, tally: Tally) -> Scores:
    whole = tally.head(0)
    squares = tally.squared_errors(predicted).sum()
    return {
        Metric.R2: float(1 - share(squares, whole.squared_errors(whole.means)[0])),
        Metric.ERROR: float(np.sqrt(share(squares, whole.known[0]))),
    }


def of_probabilities(
    model: ConditionModel, probabilities: np.ndarray, tally: Tally, ranks: np.ndarray | None = None
) -> Scores:
    """Scores predicted probabilities. Accuracy follows the model's cut-off. The AUC sorts by any `ranks`."""
    predicted = model.decide(probabilities)
    totals = tally.sums.sum(axis=0)
    right = np.bincount(predicted, tally.hits(predicted), len(totals))
    found = {Metric.ACCURACY: float(share(right.sum(), tally.known.sum()))}
    if model.is_balanced:
        found[Metric.BALANCED_ACCURACY] = float(share(np.nansum(share(right, totals)), int(np.count_nonzero(totals))))
    found[Metric.AUC] = auc(model, probabilities if ranks is None else ranks, tally.class_counts)
    return in_reading_order(model, found)


def in_reading_order(model: ConditionModel, found: Scores) -> Scores:
    """Puts accuracy last if one class is so common that any model has a high accuracy."""
    if model.is_numeric or model.base_rates.max() < _DOMINANT_RATE:
        return found
    return dict(sorted(found.items(), key=lambda pair: pair[0] == Metric.ACCURACY))


def _ranked_classes(model: ConditionModel) -> list[int]:
    """Lists the classes that the AUC averages over. A model with a target class has that class's AUC."""
    return list(range(len(model.classes))) if model.target_class is None else [model.classes.index(model.target_class)]


def pairs_in_order(model: ConditionModel, probabilities: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """[outcome, class]: for one such row, how many of the pairs that it belongs to are in order."""
    found = np.zeros(counts.shape)
    rows = counts.sum(axis=1)
    for label in _ranked_classes(model):
        level = np.unique(probabilities[:, label], return_inverse=True)[1]
        members = np.bincount(level, counts[:, label])
        others = np.bincount(level, rows - counts[:, label])
        others_below = (others.cumsum() - others / 2)[level]
        members_above = (members[::-1].cumsum()[::-1] - members / 2)[level]
        found += np.where(np.arange(counts.shape[1]) == label, others_below[:, None], members_above[:, None])
    return found


def _n_pairs(model: ConditionModel, counts: np.ndarray) -> float:
    sizes = counts.sum(axis=0)
    return float((sizes * (sizes.sum() - sizes))[_ranked_classes(model)].sum())


def auc(model: ConditionModel, probabilities: np.ndarray, counts: np.ndarray) -> float:
    """Computes the AUC, or NaN if there are no pairs."""
    # Each pair is credited to both of its rows.
    return float(share((counts * pairs_in_order(model, probabilities, counts)).sum() / 2, _n_pairs(model, counts)))


def auc_interval(
    model: ConditionModel, probabilities: np.ndarray, counts: np.ndarray, variances: np.ndarray | None = None
) -> tuple[float, float] | None:
    """A 95% interval, for rows that the model was not learned from. None if the model does not rank them.

    It is Wilson's interval for a share that has DeLong's variance, so it stays between 0 and 1. For sampling weights,
    `variances` holds the sums of their squares, in the shape of `counts`.
    """
    area = auc(model, probabilities, counts)
    sizes = counts.sum(axis=0)
    if np.isnan(area) or not np.ptp(probabilities, axis=0).any():
        return None
    credits = pairs_in_order(model, probabilities, counts) / _n_pairs(model, counts)
    scatter = credits - share((counts * credits).sum(axis=0), sizes)
    variances = counts if variances is None else variances
    n_rows = share(sizes**2, variances.sum(axis=0))
    variance = np.nansum(variances * scatter**2 * share(n_rows, n_rows - 1))
    return auc_limits(area, float(variance), np.nanmin(n_rows))


def auc_limits(area: float, variance: float, smallest_class: float) -> tuple[float, float]:
    # Rows in perfect order have no scatter, yet prove no more than their smallest class can.
    n_rows = area * (1 - area) / variance if variance > 1e-20 else smallest_class
    low, high = wilson(area * n_rows, n_rows)
    return float(low), float(high)
