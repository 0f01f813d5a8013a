"""A forest of extremely randomised trees."""

from __future__ import annotations

import numpy as np

from ...learning.job import Job
from ..binned.table import BinnedTable
from ..binned.target import Labels
from ..kernels import teaching
from .sample import fixed_random
from .scores import scores_of

_GROVES = 16  # Each has three trees, and each of those holds out another third of the rows.
_MOST_LEAVES = 8_000
_VECTOR_WIDTH = 32


def forest_scores(labels: Labels, everyone: BinnedTable, shapes: np.ndarray, job: Job) -> np.ndarray:
    """For a real row, the scores from the trees that held it out. For a copy, from all."""
    n_real = len(labels.y)
    by_row = np.pad(everyone.by_row[:n_real], ((0, 0), (0, -len(shapes) % _VECTOR_WIDTH)))
    copies = np.arange(n_real, len(everyone), dtype=np.uint32)

    def votes_of(seeds: np.ndarray) -> np.ndarray:
        votes = np.zeros((len(everyone), len(labels.truth)))
        table = by_row, everyone.by_column, shapes, labels.y, labels.weights
        for seed in seeds:
            order, state = fixed_random(seed).permutation(n_real).astype(np.uint32), np.array([seed], np.uint64)
            for third in range(3):
                job.tick()
                start, end = n_real * third // 3, n_real * (third + 1) // 3
                bag, pupils = np.append(order[end:], order[:start]), np.append(order[start:end], copies)
                teaching.teach_tree(*table, bag, pupils, max(n_real / _MOST_LEAVES, 1.0), state, votes)
        return votes

    votes = sum(job.map(votes_of, np.split(np.arange(_GROVES), 4)), np.zeros(1))
    votes[n_real:] /= 3
    return scores_of(np.ascontiguousarray(votes.T) / _GROVES, doubt=0.03)
