"""Finds columns that decide the target alone, as one that is known only after the outcome does."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import xlogy
from scipy.stats import rankdata

from ...table.columns import Cells, Column
from ..tally import quantile_groups

# The share of the target's uncertainty that a column must remove. With more classes, or a number, one honest column
# often removes most of it, so only a near copy of the target counts.
_DECIDING_SHARE = 0.8
_COPYING_SHARE = 0.99
_MOST_BINS = 30
_EVENTS_PER_BIN = 5  # With fewer, noise would seem to decide the target.
_SAMPLE_ROWS = 4_000


def deciding_columns(columns: Iterable[Cells], target: Cells, weights: np.ndarray) -> list[str]:
    """Names those of `columns` that do so, the strongest first."""
    shares = explained_shares(columns, target, weights)
    has_two_classes = target.column.kind == "categorical" and np.count_nonzero(np.bincount(target.data)) == 2
    least = _DECIDING_SHARE if has_two_classes else _COPYING_SHARE
    return [name for name in sorted(shares, key=lambda name: -shares[name]) if shares[name] >= least]


def decides_one_class(cells: Cells, target: Cells, weights: np.ndarray) -> bool:
    """Whether a column is filled in for one class only, or for all but one, as a cause of death is."""
    if target.column.kind != "categorical" or not (is_missing := cells.missing).any() or is_missing.all():
        return False
    pattern = Cells(Column(cells.column.name, "numeric"), np.where(is_missing, np.nan, 0))
    for side in (is_missing, ~is_missing):
        is_of_class = target.data == np.bincount(target.data[side], weights[side]).argmax()
        if deciding_columns([pattern], replace(target, data=is_of_class.astype(np.intp)), weights):
            return True
    return False


def explained_shares(columns: Iterable[Cells], target: Cells, weights: np.ndarray) -> dict[str, float]:
    """For each column, the share that it removes of the classes' entropy, or of the variance of a number's ranks."""
    is_numeric = target.column.kind != "categorical"
    classes = np.zeros(len(weights), np.intp) if is_numeric else target.data.astype(np.intp)
    sizes = np.bincount(classes)
    n_events = len(classes) // 2 if is_numeric else len(classes) - sizes.max()
    # With an even number of bins, one edge falls between two classes that a column separates.
    n_bins = min(_MOST_BINS, n_events // _EVENTS_PER_BIN // 2 * 2)
    if not n_bins:
        return {}
    rows = _sample(classes, sizes)
    class_weights = np.bincount(classes, weights)
    classes = classes[rows]
    # Each class counts equally when bins are cut, so that bins are narrow where the rare events are.
    balanced = weights[rows] / np.bincount(classes, weights[rows])[classes]
    weights = balanced * class_weights[classes]
    y = rankdata(target.data[rows]) if is_numeric else classes
    uncertainty = _squared_error if is_numeric else _entropy
    at_first = uncertainty(np.zeros(len(rows), np.intp), y, weights)
    if np.ptp(y) == 0:
        return {}
    bins = ((cells.column.name, _bins(cells.take(rows), balanced, n_bins)) for cells in columns)
    return {name: 1 - uncertainty(of_row, y, weights) / at_first for name, of_row in bins}


def _sample(classes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Takes about the same number of rows from each class, or all rows of a small class."""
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


def _entropy(bins: np.ndarray, classes: np.ndarray, weights: np.ndarray) -> float:
    usage = np.bincount(bins, weights)
    counts = np.bincount(classes * len(usage) + bins, weights)
    return float(xlogy(usage, usage).sum() - xlogy(counts, counts).sum())


def _squared_error(bins: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float:
    means = np.bincount(bins, weights * y)[bins] / np.bincount(bins, weights)[bins]
    return float(weights @ (y - means) ** 2)
