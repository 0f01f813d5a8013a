"""Near copies of real rows: new cases for the teacher to label, so that a list cannot learn single rows by heart."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist, squareform

from ...learning.job import Job
from ..binned.table import BinnedTable
from ..binned.target import Labels
from .sample import fixed_random

_COPIES = 7_000
_NEIGHBOURS = 10
_JITTER = 0.02  # As a share of a numeric column's bins.
# For speed, only so many rows are copied, and each finds its neighbours among so many.
_MOST_COPIED, _POOL = 2_100, 300


def sources(n_rows: int) -> np.ndarray:
    """The row from which each copy is made."""
    return np.arange(_COPIES) % min(n_rows, _MOST_COPIED)


def with_copies(table: BinnedTable, labels: Labels, job: Job) -> BinnedTable:
    """The table's own rows, then the copies. Half of a copy's cells come from its row's neighbours."""
    random, n_rows = fixed_random(), len(table)
    is_number = np.array([column.column.kind != "categorical" for column in table.columns])
    copied = np.arange(min(n_rows, _MOST_COPIED))
    pools = np.array_split(copied, -(-len(copied) // _POOL))
    donors = np.vstack(job.map(lambda pool: _neighbours(table, labels, is_number, pool), pools, brief=len(pools) == 1))
    donors = np.hstack([donors, np.broadcast_to(copied[:, None], donors.shape)])
    first_donor = sources(n_rows) * donors.shape[1]
    # Each column takes its own stretch of the same noise, which is much quicker than drawing more.
    choices = random.randint(donors.shape[1], size=2 * _COPIES)
    jitter = (random.standard_normal(2 * _COPIES) * _JITTER).astype(np.float32)
    both = np.empty((len(table.columns), n_rows + _COPIES), np.uint8)
    both[:, :n_rows] = table.by_column[:, :n_rows]
    for j, start in enumerate(random.randint(_COPIES, size=len(both))):
        job.tick()
        own, n_bins = slice(start, start + _COPIES), table.columns[j].n_bins
        copies = both[j].take(donors.take(first_donor + choices[own]))
        if is_number[j]:
            copies = np.where(copies == n_bins, copies, np.rint(copies + jitter[own] * n_bins).clip(0, n_bins - 1))
        both[j, n_rows:] = copies
    return BinnedTable.of(table.columns, both.T, np.arange(both.shape[1]), job)


def _neighbours(table: BinnedTable, labels: Labels, is_number: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """[row, neighbour]. Two categories lie half as far apart as the ends of a number."""
    cells, n_bins = table.by_row[pool], np.array([column.n_bins for column in table.columns])
    distances = np.zeros(len(pool) * (len(pool) - 1) // 2)
    if is_number.any():
        places = np.where(cells == n_bins, 32, cells.astype(int) * 64 // np.maximum(n_bins - 1, 1))[:, is_number]
        distances += pdist(places, "cityblock")
    if not is_number.all():
        values = cells[:, ~is_number]
        distances += np.rint(pdist(values, "hamming") * 32 * values.shape[1])
    # Whole numbers with no ties, so that every way of sorting agrees.
    keys = squareform(distances).astype(np.int64) * len(pool) + (pool - pool[:, None]) % len(pool)
    count = min(_NEIGHBOURS, max(len(pool) // 8, 1))
    nearest = np.sort(np.partition(keys, count, axis=1)[:, : count + 1], axis=1)[:, 1:]
    found = pool[(nearest + (pool - pool[0])[:, None]) % len(pool)]
    if not labels.n_classes:
        return np.asarray(found)
    # A class too rare to supply its own neighbours would be blurred away.
    y = labels.y.astype(int)
    spared = (np.bincount(y)[y[pool, None]] <= _NEIGHBOURS) & (y[found] != y[pool, None])
    return np.where(spared, pool[:, None], found)
