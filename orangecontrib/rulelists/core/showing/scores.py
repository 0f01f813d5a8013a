"""How well a whole list predicts. A list and a `Tally` of rows go in, and scores such as accuracy and AUC come out."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ..model.base import ConditionModel
from ..model.rule_list import BaseRuleList
from .tally import Tally, share


class Score(Enum):
    ACCURACY = "accuracy"
    BALANCED_ACCURACY = "balanced accuracy"
    AUC = "AUC"
    R2 = "R²"
    ERROR = "typical error"
    BITS = "bits"


Scores = dict[Score, float]


def chosen_by_bits(rules: BaseRuleList) -> bool:
    """Whether the search chose the list by its bits.

    Any other list may cost more bits than it saves, and still predict better.
    """
    return rules.method in ("classy", "concise")


def of_list(rules: BaseRuleList, tally: Tally) -> Scores:
    """A score is NaN where the rows cannot tell. A list with a target class has that class's AUC."""
    if rules.is_numeric:
        return of_means(np.array([rule.mean for rule in rules.rules]), tally)
    return of_probabilities(rules, np.array([rule.probabilities for rule in rules.rules]), tally)


def of_default_rule(rules: BaseRuleList, tally: Tally) -> Scores:
    """The scores of always predicting the training rows' mean, or their commonest class."""
    if rules.is_numeric:
        return of_means(np.array([rules.head(0).rules[0].mean]), tally.head(0))
    return of_probabilities(rules, Tally.of_training(rules).head(0).sums, tally.head(0))


def of_means(predicted: np.ndarray, tally: Tally) -> Scores:
    whole, squares = tally.head(0), tally.squared_errors(predicted).sum()
    return {
        Score.R2: float(1 - share(squares, whole.squared_errors(whole.means)[0])),
        Score.ERROR: float(np.sqrt(share(squares, whole.known[0]))),
    }


def of_probabilities(rules: ConditionModel, probabilities: np.ndarray, tally: Tally) -> Scores:
    best, totals, n_rows = probabilities.argmax(axis=1), tally.sums.sum(axis=0), tally.known.sum()
    right = np.bincount(best, tally.hits(best), len(totals))
    found = {Score.ACCURACY: float(share(right.sum(), n_rows))}
    if rules.is_balanced:
        found[Score.BALANCED_ACCURACY] = float(share(np.nansum(share(right, totals)), int(np.count_nonzero(totals))))
    labels = np.flatnonzero(totals) if rules.target_class is None else [rules.classes.index(rules.target_class)]
    # Each class is ranked against the rest, and weighted by its number of pairs, as in Test and Score.
    in_order = sum(
        _pairs_in_order(probabilities[:, c], tally.sums[:, c], tally.known - tally.sums[:, c]) for c in labels
    )
    return found | {Score.AUC: float(share(in_order, (totals * (n_rows - totals))[labels].sum()))}


def _pairs_in_order(probabilities: np.ndarray, members: np.ndarray, others: np.ndarray) -> float:
    """Counts the pairs of a class's row and another row in which the first is more probable. A tie counts half."""
    level = np.unique(probabilities, return_inverse=True)[1]
    members, others = np.bincount(level, members), np.bincount(level, others)
    return float(members @ (others.cumsum() - others / 2))
