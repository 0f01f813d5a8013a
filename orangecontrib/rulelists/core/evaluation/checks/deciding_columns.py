"""Finds columns that decide the target alone, as one that is known only after the outcome does."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...table.columns import Cells, Column
from ...table.outcomes import Outcomes
from ..weights import quantile_groups

# The share of the target's uncertainty that a column must remove. With more classes, or a number, one honest column
# often removes most of it, so only a near copy of the target counts.
_DECIDING_SHARE = 0.8
_COPYING_SHARE = 0.99
_MOST_BINS = 30
_EVENTS_PER_BIN = 5  # With fewer, noise would seem to decide the target.
_SAMPLE_ROWS = 4_000


def deciding_columns(columns: Iterable[Cells], target: Outcomes, weights: np.ndarray) -> list[str]:
    """Names those of `columns` that do so, the strongest first."""
    shares = explained_shares(columns, target, weights)
    has_two_classes = np.count_nonzero(np.bincount(target.strata)) == 2
    least = _DECIDING_SHARE if has_two_classes else _COPYING_SHARE
    return [name for name in sorted(shares, key=lambda name: -shares[name]) if shares[name] >= least]


def decides_one_class(cells: Cells, target: Outcomes, weights: np.ndarray) -> bool:
    """Whether a column is filled in for one class only, or for all but one, as a cause of death is."""
    if not (is_missing := cells.missing).any() or is_missing.all():
        return False
    pattern = Cells(Column(cells.column.name, "numeric"), np.where(is_missing, np.nan, 0))
    for side in (is_missing, ~is_missing):
        is_of_class = target.data == np.bincount(target.data[side], weights[side]).argmax()
        if deciding_columns([pattern], replace(target, data=is_of_class.astype(np.intp)), weights):
            return True
    return False


def explained_shares(columns: Iterable[Cells], target: Outcomes, weights: np.ndarray) -> dict[str, float]:
    """For each column, the share that it removes of the classes' entropy, or of the variance of a number's ranks."""
    classes = target.strata
    # With an even number of bins, one edge falls between two classes that a column separates.
    n_bins = min(_MOST_BINS, target.n_events // _EVENTS_PER_BIN // 2 * 2)
    if not n_bins:
        return {}
    rows = _sample(classes)
    class_weights = np.bincount(classes, weights)
    classes = classes[rows]
    # Each class counts equally when bins are cut, so that bins are narrow where the rare events are.
    balanced = weights[rows] / np.bincount(classes, weights[rows])[classes]
    weights = balanced * class_weights[classes]
    target = target.take(rows)
    at_first = target.uncertainty(np.zeros(len(rows), np.intp), weights)
    if np.ptp(target.sort_key) == 0:
        return {}
    bins = ((cells.column.name, _bins(cells.take(rows), balanced, n_bins)) for cells in columns)
    return {name: 1 - target.uncertainty(of_row, weights) / at_first for name, of_row in bins}


def _sample(classes: np.ndarray) -> np.ndarray:
    """Takes about the same number of rows from each class, or all rows of a small class."""
    sizes = np.bincount(classes)
    chances = _SAMPLE_ROWS / np.count_nonzero(sizes) / sizes.clip(1)
    return np.flatnonzero(np.random.RandomState(0).random_sample(len(classes)) < chances[classes])


def _bins(cells: Cells, weights: np.ndarray, n_bins: int) -> np.ndarray:
    """Gives each row's bin. Missing values have their own, and the rarest categories share one."""
    is_known = ~cells.missing
    bins = np.full(len(weights), n_bins)
    if is_known.any():
        level = np.unique(cells.data[is_known], return_inverse=True)[1]
        amounts = np.bincount(level, weights[is_known])
        if cells.column.kind == "categorical":
            bin_of_level = np.argsort(np.argsort(-amounts, kind="stable")).clip(0, n_bins - 1)
        else:
            bin_of_level = quantile_groups(amounts, n_bins)
        bins[is_known] = bin_of_level[level]
    return bins
