"""From all rows of a binned table to those that the teacher is trained on."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..loss.labels import Labels
from ..training.sampling import fixed_random, systematic_sample

MOST_ROWS = 24_000
_MOST_PREDICTIONS = 120_000  # Rows times classes. With many classes there are fewer rows, down to a sixth.


def sample_rows(labels: Labels) -> tuple[np.ndarray, Labels, np.ndarray]:
    """Row indices in random order, their labels, and [output, 1] how many rows one of each class now stands for.

    A heavy row is split into several of about weight 1, so that some of it can be held out. If there are too many
    rows, the commonest classes give up theirs first.
    """
    strata = labels.strata
    repeats = np.maximum(np.rint(labels.weights), 1)
    sizes = np.bincount(strata, repeats)
    budget = np.clip(_MOST_PREDICTIONS / len(sizes), MOST_ROWS / 6, MOST_ROWS)
    rates = np.minimum(_common_cap(sizes, budget) / sizes, 1)
    by_stratum = np.argsort(strata.astype(np.int16), kind="stable")
    rows = fixed_random().permutation(by_stratum[systematic_sample((repeats * rates[strata])[by_stratum])])
    return rows, replace(labels, y=labels.y[rows], weights=labels.weights[rows] / repeats[rows]), 1 / rates[:, None]


def _common_cap(sizes: np.ndarray, budget: float) -> float:
    """The size to which all larger strata must be cut for the whole to fit the `budget`."""
    rising = np.sort(sizes)
    # Keep the k smallest strata whole, and let the others share what is left equally. Too small a k gives some strata
    # more than they can use, and too large a k lets some take more than the cap. Either lowers the share.
    left_over = budget - rising.cumsum() + rising
    return float((left_over / np.arange(len(sizes), 0, -1)).max())
