"""The teacher's forest of extremely randomised trees. Real rows go in, and scores for all cases come out.

The trees are grown in rounds of three. A round shuffles the real rows, and each of its trees holds out another third of
them. So in each round a real row gets one vote, from a tree that did not see it, and a copy gets three.
"""

from __future__ import annotations

import numpy as np

from ..binning.table import BinnedTable
from ..loss.labels import Labels
from ..runtime.job import Job
from ..training.sampling import fixed_random
from . import kernels

_N_BATCHES = 4  # The rounds are divided into this many tasks for threads.
_TREES_PER_ROUND = 3
_MOST_LEAVES = 8_000
_VECTOR_WIDTH = 32  # Rows are padded to a multiple of this many cells, so that the kernel's loop over them vectorises.
_SMOOTHING = 0.03  # This much probability is spread over all classes, as a few trees never prove one impossible.


def batches(n_rounds: int) -> list[np.ndarray]:
    """The numbers of the rounds in each task. They do not depend on the number of threads, so no sum does."""
    return np.array_split(np.arange(n_rounds), _N_BATCHES)


def batch_votes(rounds: np.ndarray, labels: Labels, cases: BinnedTable, job: Job) -> np.ndarray:
    """[case, output]: the sum of the predictions of each of some rounds."""
    n_real, random = len(labels), fixed_random()
    by_row = np.pad(cases.by_row[:n_real], ((0, 0), (0, -len(cases.columns) % _VECTOR_WIDTH)))
    table = by_row, cases.by_column, cases.n_bins, cases.is_categorical, labels.y, labels.weights
    copies, min_leaf = np.arange(n_real, len(cases), dtype=np.uint32), max(n_real / _MOST_LEAVES, 1.0)
    votes = np.zeros((len(cases), labels.loss.n_outputs))
    for round_ in rounds:
        random.seed(round_)
        order, random_state = random.permutation(n_real).astype(np.uint32), np.array([round_], np.uint64)
        for tree in range(_TREES_PER_ROUND):
            job.tick()
            start, end = n_real * tree // _TREES_PER_ROUND, n_real * (tree + 1) // _TREES_PER_ROUND
            seen, unseen = np.append(order[end:], order[:start]), np.append(order[start:end], copies)
            kernels.grow_and_vote(*table, seen, unseen, min_leaf, random_state, votes)
    votes[n_real:] /= _TREES_PER_ROUND
    return votes


def scores(votes: list[np.ndarray], n_rounds: int, labels: Labels) -> np.ndarray:
    """[output, case], from the votes of all batches."""
    predictions = np.ascontiguousarray(np.sum(votes, axis=0).T) / n_rounds
    return labels.loss.to_scores(predictions, _SMOOTHING)
