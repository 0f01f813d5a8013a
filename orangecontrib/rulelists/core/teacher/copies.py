"""From real rows to cases: the same rows, followed by synthetic near copies of them.

The teacher predicts for the copies too. A model that must match all of those cannot learn single rows by heart.
"""

from __future__ import annotations

from math import ceil

import numpy as np
from scipy.linalg import circulant
from scipy.spatial.distance import pdist, squareform

from ..binning.table import BinnedTable
from ..loss.labels import Labels
from ..runtime.job import Job
from ..training.sampling import fixed_random

_N_NEIGHBOURS = 10
_JITTER = 0.02  # The deviation of the noise on a numeric cell, as a share of its column's bins.
_POOL_SIZE = 300  # For speed, a row finds its neighbours within a pool of so many.
_SPAN = 64  # The distance between the two ends of a numeric column. Two categories are half as far apart.


def copied_rows(n_rows: int, n_copies: int) -> np.ndarray:
    """For each copy, the real row from which it is made."""
    return np.arange(n_copies) % n_rows


def with_copies(table: BinnedTable, labels: Labels, n_copies: int, job: Job) -> BinnedTable:
    """Each cell of a copy comes from a *donor*: half of the time its own row, and otherwise one of its neighbours."""
    random, n_rows = fixed_random(), len(table)
    copied = np.arange(min(n_rows, n_copies))
    pools = np.array_split(copied, ceil(len(copied) / _POOL_SIZE))
    neighbours = np.vstack(job.map(lambda pool: _neighbours(table, labels, pool), pools, brief=len(pools) == 1))
    itself = np.broadcast_to(copied[:, None], neighbours.shape)  # As often as it has neighbours, to make up half.
    donors = np.hstack([neighbours, itself])  # [copied row, donor]
    first_donor = copied_rows(n_rows, n_copies) * donors.shape[1]  # For each copy, in the flattened `donors`.

    # Each column takes its own stretch of the same random numbers, which is much quicker than drawing more.
    choices = random.randint(donors.shape[1], size=2 * n_copies)
    jitter = (random.standard_normal(2 * n_copies) * _JITTER).astype(np.float32)
    by_column = np.empty((len(table.columns), n_rows + n_copies), np.uint8)
    by_column[:, :n_rows] = table.by_column[:, :n_rows]
    for j, start in enumerate(random.randint(n_copies, size=len(by_column))):
        job.tick()
        stretch, n_bins = slice(start, start + n_copies), table.columns[j].n_bins
        cells = by_column[j].take(donors.take(first_donor + choices[stretch]))
        if not table.columns[j].is_categorical:
            jittered = np.rint(cells + jitter[stretch] * n_bins).clip(0, n_bins - 1)
            cells = np.where(cells == n_bins, cells, jittered)  # A missing cell stays missing.
        by_column[j, n_rows:] = cells
    return BinnedTable.of(table.columns, by_column.T, np.arange(by_column.shape[1]), job)


def _neighbours(table: BinnedTable, labels: Labels, pool: np.ndarray) -> np.ndarray:
    """[row of the pool, neighbour]: the nearest other rows of `pool`, which is a range of consecutive rows."""
    # Each key holds a distance and then how many places further on the other row stands. So there are no ties, every
    # way of sorting agrees, and the remainder of a key tells which row it is.
    places_on = circulant(np.arange(len(pool), dtype=np.int32)).T
    keys = _distances(table, pool) * len(pool) + places_on
    count = min(_N_NEIGHBOURS, max(len(pool) // 8, 1))
    nearest_keys = np.sort(np.partition(keys, count, axis=1)[:, : count + 1], axis=1)[:, 1:]  # The first is itself.
    found = pool[(nearest_keys + (pool - pool[0])[:, None]) % len(pool)]

    # A class too rare to supply its own neighbours would be blurred away. Its rows stand in for those of other classes.
    own, theirs = labels.strata[pool, None], labels.strata[found]
    is_rare = np.bincount(labels.strata)[own] <= _N_NEIGHBOURS
    return np.where(is_rare & (theirs != own), pool[:, None], found)


def _distances(table: BinnedTable, rows: np.ndarray) -> np.ndarray:
    """[row, row]: the sum of the distances in each column, as whole numbers. A missing number lies in the middle."""
    cells, n_bins, is_categorical = table.by_row[rows], table.n_bins, table.is_categorical
    distances = np.zeros(len(rows) * (len(rows) - 1) // 2)
    if not is_categorical.all():
        places = np.where(cells == n_bins, _SPAN // 2, cells.astype(int) * _SPAN // np.maximum(n_bins - 1, 1))
        distances += pdist(places[:, ~is_categorical], "cityblock")
    if is_categorical.any():
        distances += np.rint(pdist(cells[:, is_categorical], "hamming") * (_SPAN // 2) * is_categorical.sum())
    return np.asarray(squareform(distances.astype(np.int32)))
