"""Samples the rows on which the teacher is trained, and adds synthetic near copies of them."""

from math import ceil

import numpy as np
from scipy.linalg import circulant

from ...runtime.job import Job
from ..binning.binned_table import BinnedTable
from ..loss.labels import Labels
from ..training.sampling import fixed_random, systematic_sample

_N_NEIGHBOURS = 10
_JITTER = 0.02  # The deviation of the noise on a numeric cell, as a share of its column's bins.
_POOL_SIZE = 300  # For speed, a row finds its neighbours within a pool of so many.
_SPAN = 64  # The distance between the two ends of a numeric column. Two categories are half as far apart.
MOST_ROWS = 24_000
_MOST_PREDICTIONS = 120_000  # Rows times classes. With many classes there are fewer rows, down to a sixth.


def copied_rows(n_rows: int, n_copies: int) -> np.ndarray:
    """For each copy, the real row from which it is made."""
    return np.arange(n_copies) % n_rows


def in_rare_class(labels: Labels) -> np.ndarray:
    """For each row, whether its class has too few rows to supply its neighbours. Its copies then stay in the class."""
    return np.asarray(np.bincount(labels.strata)[labels.strata] <= _N_NEIGHBOURS)


def with_copies(table: BinnedTable, labels: Labels, n_copies: int, job: Job) -> BinnedTable:
    """Each cell of a copy comes from a *donor*: half of the time its own row, and otherwise one of its neighbours."""
    random = fixed_random()
    n_rows = len(table)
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
        stretch = slice(start, start + n_copies)
        column = table.columns[j]
        cells = by_column[j].take(donors.take(first_donor + choices[stretch]))
        if not column.is_categorical and column.plain_bins:
            first, last = column.plain_bins[0], column.plain_bins[-1]
            jittered = np.rint(cells + jitter[stretch] * column.n_bins).clip(first, last)
            cells = np.where((cells < first) | (cells > last), cells, jittered)  # Codes and missing cells stay.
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
    own = labels.strata[pool, None]
    theirs = labels.strata[found]
    return np.where(in_rare_class(labels)[pool, None] & (theirs != own), pool[:, None], found)


def _distances(table: BinnedTable, rows: np.ndarray) -> np.ndarray:
    """[row, row]: the sum of the distances in each column, as whole numbers. A missing number lies in the middle."""
    distances = np.zeros((len(rows), len(rows)), np.int32)
    for column, cells in zip(table.columns, table.by_column[:, rows], strict=True):
        if column.is_categorical:
            distances += (cells[:, None] != cells).view(np.int8) * np.int8(_SPAN // 2)
        else:
            places = cells.astype(int) * _SPAN // max(column.n_bins - 1, 1)
            places = np.where(cells == column.n_bins, _SPAN // 2, places).astype(np.int8)  # Bytes are the quickest.
            distances += np.abs(places[:, None] - places)
    return distances


def sample_rows(labels: Labels) -> tuple[np.ndarray, Labels, np.ndarray]:
    """Row indices in random order, their labels, and [output, 1] how many rows one of each class now stands for.

    A heavy row is split into several of about weight 1, so that some of it can be held out. If there are too many
    rows, the commonest classes give up theirs first.
    """
    strata = labels.strata
    repeats = np.maximum(np.rint(labels.weights), 1)
    sizes = np.bincount(strata, repeats, labels.loss.n_outputs).clip(1e-9)
    budget = np.clip(_MOST_PREDICTIONS / len(sizes), MOST_ROWS / 6, MOST_ROWS)
    rates = np.minimum(_common_cap(sizes, budget) / sizes, 1)
    by_stratum = np.argsort(strata.astype(np.int16), kind="stable")
    rows = fixed_random().permutation(by_stratum[systematic_sample((repeats * rates[strata])[by_stratum])])
    sampled = labels.loss.resampled(labels.y[rows], labels.weights[rows] / repeats[rows], rates)
    return rows, Labels(*sampled, labels.loss), 1 / rates[:, None]


def _common_cap(sizes: np.ndarray, budget: float) -> float:
    """The size to which all larger strata must be cut for the whole to fit the `budget`."""
    rising = np.sort(sizes)
    # Keep the k smallest strata whole, and let the others share what is left equally. Too small a k gives some strata
    # more than they can use, and too large a k lets some take more than the cap. Either lowers the share.
    left_over = budget - rising.cumsum() + rising
    return float((left_over / np.arange(len(sizes), 0, -1)).max())
