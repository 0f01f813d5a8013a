"""The area under the ROC curve. Probabilities and class counts go in, and the AUC or its interval comes out.

A pair is one row of a class and one of another. The AUC is the share of pairs that the class's probability puts in
order, and a tie counts half. With more classes each is ranked against the rest, as in Test and Score.

Rows that a model treats alike share an outcome. `probabilities` is [outcome, class], and so is `counts`, which may
have a last column for rows of classes that the model has never seen.
"""

from __future__ import annotations

import numpy as np

from ..model.base import ConditionModel
from .intervals import wilson
from .tally import share


def _ranked_classes(model: ConditionModel) -> list[int]:
    """A model with a target class has that class's AUC."""
    return list(range(len(model.classes))) if model.target_class is None else [model.classes.index(model.target_class)]


def pairs_in_order(model: ConditionModel, probabilities: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """[outcome, class]: for one such row, how many of the pairs that it belongs to are in order."""
    found, rows = np.zeros(counts.shape), counts.sum(axis=1)
    for label in _ranked_classes(model):
        level = np.unique(probabilities[:, label], return_inverse=True)[1]
        members, others = np.bincount(level, counts[:, label]), np.bincount(level, rows - counts[:, label])
        others_below = (others.cumsum() - others / 2)[level]
        members_above = (members[::-1].cumsum()[::-1] - members / 2)[level]
        found += np.where(np.arange(counts.shape[1]) == label, others_below[:, None], members_above[:, None])
    return found


def _n_pairs(model: ConditionModel, counts: np.ndarray) -> float:
    sizes = counts.sum(axis=0)
    return float((sizes * (sizes.sum() - sizes))[_ranked_classes(model)].sum())


def auc(model: ConditionModel, probabilities: np.ndarray, counts: np.ndarray) -> float:
    """NaN if there are no pairs."""
    # Each pair is credited to both of its rows.
    return float(share((counts * pairs_in_order(model, probabilities, counts)).sum() / 2, _n_pairs(model, counts)))


def auc_interval(model: ConditionModel, probabilities: np.ndarray, counts: np.ndarray) -> tuple[float, float] | None:
    """A 95% interval, for rows that the model was not learned from. None if the model does not rank them.

    It is Wilson's interval for a share that has DeLong's variance, so it stays between 0 and 1.
    """
    area, sizes = auc(model, probabilities, counts), counts.sum(axis=0)
    if np.isnan(area) or not np.ptp(probabilities, axis=0).any():
        return None
    credits = pairs_in_order(model, probabilities, counts) / _n_pairs(model, counts)
    scatter = credits - share((counts * credits).sum(axis=0), sizes)
    variance = np.nansum(counts * scatter**2)
    # Rows in perfect order have no scatter, yet prove no more than their smallest class can.
    n_rows = area * (1 - area) / variance if variance > 1e-20 else sizes[sizes > 0].min()
    low, high = wilson(area * n_rows, n_rows)
    return float(low), float(high)
