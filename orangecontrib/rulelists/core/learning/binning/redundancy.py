"""Finds columns that say the same thing, such as age and year of birth, so that a model asks for only one of them."""

from collections.abc import Collection
from math import log2

import numpy as np

from ..loss.labels import Labels
from .binned_table import BinnedTable

_LEAST_CORRELATION = 0.99  # Of the ranks. Two binnings of one measure reach about 0.995.
_SAMPLE_ROWS = 1_000  # These rule out most pairs.
_FEWEST_ROWS = 30  # In a smaller table, columns agree by chance.
_ROWS_PER_CATEGORY = 5
_LEAST_SPREAD = 0.76  # Two bands have at most 0.75. Such a flag reads better than the number that it comes from.
_CLEAR_LEAD = 1.1  # A column whose best split explains this many times as much is kept, even if it reads less well.


def redundant_columns(table: BinnedTable, labels: Labels, named: Collection[str]) -> dict[int, int]:
    """Maps each column that can be left out to the one that replaces it. The `named` columns are never left out."""
    if len(table) < _FEWEST_ROWS:
        return {}
    pairs = _pairs_in_same_order(table) | _pairs_with_same_groups(table)
    replaced: dict[int, int] = {}
    for pair in sorted(pairs):
        kept, dropped = sorted(pair, key=lambda j: _preference(table, j, named))
        if kept in replaced or dropped in replaced or table.columns[dropped].column.name in named:
            continue
        is_free = table.columns[kept].column.name not in named
        if is_free and _clearly_leads(table, dropped, kept, labels):
            kept, dropped = dropped, kept
        replaced = {j: kept if other == dropped else other for j, other in replaced.items()} | {dropped: kept}
    for bands, number in _bands_of_numbers(table):
        is_free = bands not in {*replaced, *replaced.values()} and table.columns[bands].column.name not in named
        if is_free and number not in replaced and not _clearly_leads(table, bands, number, labels):
            replaced[bands] = number
    return replaced


def _preference(table: BinnedTable, j: int, named: Collection[str]) -> tuple[object, ...]:
    """Sorts first the column that the user named, then that with more detail, then that which is easier to read."""
    binned = table.columns[j]
    column = binned.column
    reads_badly = binned.is_categorical if binned.n_bins > 2 else not binned.is_categorical
    size = max(map(abs, column.span), default=0)
    return column.name not in named, -round(log2(binned.n_bins) / 2), reads_badly, not column.is_whole, size, j


def _ranks(table: BinnedTable, columns: np.ndarray, n_rows: int) -> np.ndarray:
    """[column, row]: centred ranks of length 1. A missing value gets the mean rank."""
    ranks = np.zeros((len(columns), n_rows))
    for own, j in zip(ranks, columns, strict=True):
        bins = table.by_column[j, :n_rows]
        counts = np.bincount(bins, minlength=table.columns[j].n_bins + 1)[:-1]
        own[:] = np.append(counts.cumsum() - counts / 2 - counts.sum() / 2, 0).take(bins)
    return np.asarray(ranks / np.linalg.norm(ranks, axis=1, keepdims=True).clip(1e-12))


def _pairs_in_same_order(table: BinnedTable) -> set[tuple[int, int]]:
    """Finds pairs of ordered columns that sort the rows alike, or in reverse."""
    ordered = np.flatnonzero(~table.is_categorical)
    sample = _ranks(table, ordered, min(len(table), _SAMPLE_ROWS))
    likely = ordered[np.argwhere(np.triu(np.abs(sample @ sample.T) >= _LEAST_CORRELATION, 1))]
    found = set()
    for pair in likely:
        first, second = _ranks(table, pair, len(table))
        if round(abs(first @ second), 9) >= _LEAST_CORRELATION and _have_same_missing(table, *pair):
            found.add((int(pair[0]), int(pair[1])))
    return found


def _have_same_missing(table: BinnedTable, first: int, second: int) -> bool:
    return bool(np.array_equal(*(table.by_column[j] == table.columns[j].n_bins for j in (first, second))))


def _pairs_with_same_groups(table: BinnedTable) -> set[tuple[int, int]]:
    """Finds each categorical column that is only another column under other labels."""
    by_counts: dict[bytes, list[int]] = {}
    for j, column in enumerate(table.columns):
        names_all_values = not column.is_categorical or len(column.values) == column.n_bins
        if names_all_values and column.n_bins * _ROWS_PER_CATEGORY <= len(table):
            counts = np.bincount(table.by_column[j, : len(table)], minlength=column.n_bins + 1)
            by_counts.setdefault(np.append(np.sort(counts[:-1]), counts[-1]).tobytes(), []).append(j)
    found = set()
    for alike in by_counts.values():
        for first in (j for j in alike if table.columns[j].is_categorical):
            own = table.by_column[first, : len(table)]
            for second in set(alike) - {first}:
                other = table.by_column[second, : len(table)]
                relabelled = np.zeros(table.columns[first].n_bins + 1, np.uint8)
                relabelled[own] = other
                if np.array_equal(relabelled[own], other):
                    found.add((min(first, second), max(first, second)))
    return found


def _bands_of_numbers(table: BinnedTable) -> list[tuple[int, int]]:
    """Pairs each column that only cuts a number into bands, as an age group or a grade does, with that number."""
    ordered = np.flatnonzero(~table.is_categorical)
    n_rows = min(len(table), _SAMPLE_ROWS)
    ranks = _ranks(table, ordered, n_rows)
    counts = [np.bincount(bins[:n_rows]) for bins in table.by_column]
    # Ties lower the variance of ranks. This is what is left of it, and so the most that a column's bands can explain.
    spreads = np.array([1 - ((own / n_rows) ** 3).sum() for own in counts])
    found = []
    for j, column in enumerate(table.columns):
        has_labels = column.column.kind == "categorical" or column.column.is_scale
        if not has_labels or spreads[j] < _LEAST_SPREAD or column.n_bins * _ROWS_PER_CATEGORY > n_rows:
            continue
        sums = ranks @ np.eye(len(counts[j]))[table.by_column[j, :n_rows]]
        explained = (sums**2 / counts[j].clip(1)).sum(axis=1)
        if_exact = np.minimum(spreads[j] / spreads[ordered].clip(1e-12), 1)
        is_finer = table.n_bins[ordered] > column.n_bins
        numbers = ordered[is_finer & (explained.round(9) >= _LEAST_CORRELATION**2 * if_exact)]
        found += [(j, int(number)) for number in numbers if _have_same_missing(table, j, number)]
    return found


def _clearly_leads(table: BinnedTable, j: int, other: int, labels: Labels) -> bool:
    return _best_split(table, j, labels) > _CLEAR_LEAD * _best_split(table, other, labels)


def _best_split(table: BinnedTable, j: int, labels: Labels) -> float:
    """Computes the target's variance that the column's best single split explains."""
    y = labels.loss.as_two_groups(labels.y).astype(float)
    bins = table.by_column[j, : len(table)]
    n_bins = table.columns[j].n_bins
    usage = np.bincount(bins, labels.weights, n_bins + 1)[:n_bins]
    sums = np.bincount(bins, labels.weights * (y - np.average(y, weights=labels.weights)), n_bins + 1)[:n_bins]
    order = np.argsort(sums / usage.clip(1e-300)) if table.columns[j].is_categorical else np.arange(n_bins)
    below = usage[order].cumsum()[:-1]
    explained = sums[order].cumsum()[:-1] ** 2 / (below * (1 - below / labels.weights.sum())).clip(1e-300)
    return float(explained.max(initial=0)) + float(np.var(y))  # The second term is what chance alone explains.
