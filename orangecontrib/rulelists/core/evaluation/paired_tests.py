"""Tests whether two models' scores on the same rows differ significantly.

Both lists are scored on the same rows, so most of the luck of the draw is shared, and a paired test is far sharper than
two intervals. Each score is a sum of one *credit* for each row. The test asks whether the sum of the rows' changes in
credit stands out from their scatter: that is McNemar's test for accuracy, DeLong's for AUC, and a paired z-test for
squared error. As everywhere, a row of weight 2 counts as two rows.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..model.base import ConditionModel
from ..model.targets import Metric
from .life_table import FollowUp, c_index
from .metrics import pairs_in_order, ranked_classes

_CRITICAL_Z = 1.96  # Chance goes beyond it, on either side, one time in twenty.


class PairedRows(NamedTuple):
    """For each row, the index of the rule that takes it in the new list and in the old one."""

    new_rule: np.ndarray
    old_rule: np.ndarray
    target: Any  # The `Outcomes`.
    weights: np.ndarray

    def usable(self) -> "PairedRows":
        rows = self.target.usable_rows(self.weights)
        return PairedRows(self.new_rule[rows], self.old_rule[rows], self.target.take(rows), self.weights[rows])


def _is_significant(total: float, scatter: np.ndarray, weights: np.ndarray) -> bool:
    """Tests whether `total` differs significantly from 0.

    `scatter` holds how far each row's change lies from what it would be with no true difference.

    The total must stand out even without the row that sways it most. For accuracy that is the usual correction for
    continuity, and for any score it keeps a handful of rows from passing as proof.
    """
    largest = np.abs(scatter).max()
    return bool(
        largest > 0 and (abs(total) - largest) / largest > _CRITICAL_Z * np.sqrt(weights @ (scatter / largest) ** 2)
    )


def changes_for_numbers(new: np.ndarray, old: np.ndarray, rows: PairedRows) -> frozenset[Metric]:
    new_errors = rows.target.data - new[rows.new_rule]
    old_errors = rows.target.data - old[rows.old_rule]
    changes = new_errors**2 - old_errors**2
    is_real = _is_significant(rows.weights @ changes, changes, rows.weights)
    return frozenset((Metric.R2, Metric.ERROR) if is_real else ())


def changes_for_classes(model: ConditionModel, new: np.ndarray, old: np.ndarray, rows: PairedRows) -> frozenset[Metric]:
    # Rows with the same two rules and the same class are alike, so each such group stands as one weighted row.
    # A class that the lists have never seen goes in a last place, which no rule predicts.
    classes = model.classes
    shape = len(new), len(old), len(classes) + 1
    group_of_row = np.ravel_multi_index((rows.new_rule, rows.old_rule, rows.target.labels_among(classes)), shape)
    number_of_row, groups = pd.factorize(group_of_row)
    (new_rule, old_rule, label) = np.unravel_index(groups, shape)
    weights = np.bincount(number_of_row, rows.weights)
    class_sizes = np.bincount(label, weights, shape[2])

    def credits(probabilities: np.ndarray, rule: np.ndarray) -> np.ndarray:
        """For each group, whether it is predicted right, and then its pairs that are in order."""
        counts = np.zeros((len(probabilities), shape[2]))
        np.add.at(counts, (rule, label), weights)
        pairs = pairs_in_order(probabilities, counts, ranked_classes(model))
        return np.array([model.target.decide(probabilities, model.cutoff)[rule] == label, pairs[rule, label]])

    hits, pairs = credits(new, new_rule) - credits(old, old_rule)
    balanced_hits = hits * (label < len(classes)) / class_sizes[label]
    # Each pair is credited to both of its rows. So the total is halved, and each class scatters about its own mean.
    pair_scatter = pairs - np.bincount(label, weights * pairs)[label] / class_sizes[label]
    tests = {
        Metric.ACCURACY: (weights @ hits, hits),
        Metric.BALANCED_ACCURACY: (weights @ balanced_hits, balanced_hits),
        Metric.AUC: (weights @ pairs / 2, pair_scatter if pair_scatter.any() else pairs),
    }
    return frozenset(score for score, (total, scatter) in tests.items() if _is_significant(total, scatter, weights))


def changes_for_times(event: str, new: np.ndarray, old: np.ndarray, rows: PairedRows) -> frozenset[Metric]:
    """`new` and `old` hold the risk of each result."""
    follow_up = FollowUp.of(rows.target, event, rows.weights)
    values = []
    influences = []
    for risks, result_of_row in ((new, rows.new_rule), (old, rows.old_rule)):
        table = follow_up.life_table(result_of_row, len(risks))
        values.append(c_index(table.pairs, risks))
        influences.append(table.c_index_influences(risks))
    is_real = _is_significant(values[0] - values[1], influences[0] - influences[1], rows.weights)
    return frozenset([Metric.C_INDEX] if is_real else [])
