"""How well a whole list predicts. A list and a `Tally` of rows go in, and scores such as accuracy and AUC come out."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum

import numpy as np

from ..model.base import ConditionModel
from ..model.rule_list import BaseRuleList
from .auc import auc, auc_interval
from .tally import Tally, share


class Score(Enum):
    ACCURACY = "accuracy"
    BALANCED_ACCURACY = "balanced accuracy"
    AUC = "AUC"
    R2 = "R²"
    ERROR = "typical error"
    BITS = "bits"


Scores = dict[Score, float]
Intervals = Mapping[Score, tuple[float, float]]


def chosen_by_bits(rules: BaseRuleList) -> bool:
    """Whether the search chose the list by its bits.

    Any other list may cost more bits than it saves, and still predict better.
    """
    return rules.method in ("classy", "concise")


def of_list(rules: BaseRuleList, tally: Tally) -> Scores:
    """A score is NaN where the rows cannot tell. A list with a target class has that class's AUC."""
    if rules.is_numeric:
        return of_means(np.array([rule.mean for rule in rules.rules]), tally)
    return of_probabilities(rules, rules.probabilities, tally)


def of_default_rule(rules: BaseRuleList, tally: Tally) -> Scores:
    """The scores of always predicting the training rows' mean, or their commonest class."""
    if rules.is_numeric:
        return of_means(np.array([rules.head(0).rules[0].mean]), tally.head(0))
    return of_commonest_class(rules, tally)


def of_commonest_class(model: ConditionModel, tally: Tally) -> Scores:
    """With a cut-off, it is the class that the cut-off gives an average row."""
    amounts = model.class_counts * (model.target.class_weights if model.cutoff else 1)  # type: ignore[union-attr]
    return of_probabilities(model, amounts[None] / amounts.sum(), tally.head(0))


def of_means(predicted: np.ndarray, tally: Tally) -> Scores:
    whole, squares = tally.head(0), tally.squared_errors(predicted).sum()
    return {
        Score.R2: float(1 - share(squares, whole.squared_errors(whole.means)[0])),
        Score.ERROR: float(np.sqrt(share(squares, whole.known[0]))),
    }


def of_probabilities(model: ConditionModel, probabilities: np.ndarray, tally: Tally) -> Scores:
    """Accuracy is that of the model's predictions, and so follows its cut-off."""
    predicted, totals = model.decide(probabilities), tally.sums.sum(axis=0)
    right = np.bincount(predicted, tally.hits(predicted), len(totals))
    found = {Score.ACCURACY: float(share(right.sum(), tally.known.sum()))}
    if model.is_balanced:
        found[Score.BALANCED_ACCURACY] = float(share(np.nansum(share(right, totals)), int(np.count_nonzero(totals))))
    return found | {Score.AUC: auc(model, probabilities, tally.class_counts)}


def intervals(model: ConditionModel, probabilities: np.ndarray | None, tally: Tally) -> Intervals:
    """For the scores that have one. They hold only for rows that the model was not learned from."""
    ends = None if probabilities is None else auc_interval(model, probabilities, tally.class_counts)
    return {Score.AUC: ends} if ends else {}
