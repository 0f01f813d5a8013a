"""Finding two columns that matter only together, as in XOR. A search that adds one condition at a time never would.

A binned table and its labels go in, and the masks of two rules to start from come out.
"""

from __future__ import annotations

import numpy as np

from ..binning.table import BinnedTable
from ..loss.labels import Labels
from ..training.bit_sets import bit_set
from .kernels.pricing import UNTESTED

_ROWS = 4_096  # The first rows of a binned table are a fair sample.
_MARGIN = 10.0  # In χ², past what the best of so many pairs reaches by chance.


def hidden_pair(table: BinnedTable, labels: Labels) -> list[np.ndarray]:
    """Two rules, "both columns are low" and "both are high", or none if no pair stands out."""
    n_rows, n_columns = min(len(table), _ROWS), len(table.columns)
    in_group = labels.loss.as_two_groups(labels.y[:n_rows])
    share = in_group.mean()
    if n_columns < 2 or share in (0, 1):
        return []
    lows = [_lower_half(table, j, n_rows) for j in range(n_columns)]
    low_rows = np.array(
        [bit_set(low >> bins[:n_rows] & 1 > 0) for low, bins in zip(lows, table.by_column, strict=True)]
    )
    group_rows = bit_set(in_group)

    def chi_squared(sets: np.ndarray) -> np.ndarray:
        size, hits = (np.bitwise_count(words).sum(axis=-1, dtype=float) for words in (sets, sets & group_rows))
        return np.asarray((hits - share * size) ** 2 * n_rows / (share * (1 - share) * size * (n_rows - size)).clip(1))

    alone = chi_squared(low_rows)
    batches = np.array_split(low_rows, n_columns // 32 + 1)
    together = np.vstack([chi_squared(some[:, None] ^ low_rows) for some in batches])
    surplus = together - 2 * (alone[:, None] + alone)
    first, second = np.unravel_index(surplus.argmax(), surplus.shape)
    if surplus[first, second] < 4 * np.log(n_columns) + _MARGIN:
        return []
    rules = np.full((2, n_columns), UNTESTED)
    for j in (first, second):
        rules[:, j] = lows[j], (1 << table.columns[j].n_bins) - 1 - int(lows[j])
    return list(rules) if rules.all() else []


def _lower_half(table: BinnedTable, column: int, n_rows: int) -> np.uint64:
    """The mask of a column's first bins, which hold about half of the rows."""
    n_bins = table.columns[column].n_bins
    running = np.bincount(table.by_column[column, :n_rows], minlength=n_bins).cumsum()[: max(n_bins - 1, 1)]
    return np.uint64((2 << int(np.abs(running - n_rows / 2).argmin())) - 1)
