"""A forest of extremely randomised trees."""

from __future__ import annotations

import numpy as np

from ...learning.job import Job
from ..binned.table import BinnedTable
from ..binned.target import Labels
from ..kernels import teaching
from .sample import fixed_random
from .scores import scores_of

SHARES = 4
_GROVES = 16  # Each has three trees, and each of those holds out another third of the rows.
_MOST_LEAVES = 8_000
_VECTOR_WIDTH = 32


def grove_votes(share: int, labels: Labels, everyone: BinnedTable, shapes: np.ndarray, job: Job) -> np.ndarray:
    """[row, class], from one of the `SHARES` of the forest. A real row hears only from trees that held it out."""
    n_real, random = len(labels.y), fixed_random()
    by_row = np.pad(everyone.by_row[:n_real], ((0, 0), (0, -len(shapes) % _VECTOR_WIDTH)))
    table = by_row, everyone.by_column, shapes, labels.y, labels.weights
    copies = np.arange(n_real, len(everyone), dtype=np.uint32)
    votes = np.zeros((len(everyone), len(labels.truth)))
    for seed in np.split(np.arange(_GROVES), SHARES)[share]:
        random.seed(seed)
        order, state = random.permutation(n_real).astype(np.uint32), np.array([seed], np.uint64)
        for third in range(3):
            job.tick()
            start, end = n_real * third // 3, n_real * (third + 1) // 3
            bag, pupils = np.append(order[end:], order[:start]), np.append(order[start:end], copies)
            teaching.teach_tree(*table, bag, pupils, max(n_real / _MOST_LEAVES, 1.0), state, votes)
    votes[n_real:] /= 3
    return votes


def forest_scores(votes: list[np.ndarray]) -> np.ndarray:
    return scores_of(np.ascontiguousarray(np.sum(votes, axis=0).T) / _GROVES, doubt=0.03)
