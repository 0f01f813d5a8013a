"""The rows that the teacher studies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..binned.target import Labels

_MOST_ROWS = 24_000
_MOST_GUESSES = 120_000  # Rows times classes.


def fixed_random() -> np.random.RandomState:
    """Unlike Generator's, its stream is fixed for good."""
    return np.random.RandomState(0)


def drawn(expected: np.ndarray) -> np.ndarray:
    """Indices, each as often as `expected` on average. Evenly spaced draws add less noise than random ones."""
    times = np.diff(np.floor(np.append(0, expected.cumsum()) + 0.5)).astype(int)
    return np.repeat(np.arange(len(expected)), times)


def sample(labels: Labels) -> tuple[np.ndarray, Labels, np.ndarray]:
    """Rows in random order, their labels, and [class, 1] how many of the table's rows each stands for.

    A heavy row comes several times, so that some of it can be held out. Of a large table, common classes give up rows.
    """
    groups = labels.y.astype(int) if labels.n_classes else np.zeros(len(labels.y), int)
    repeats = np.maximum(np.rint(labels.weights), 1)
    sizes = np.bincount(groups, repeats)
    rising = np.sort(sizes)
    most = (
        (np.clip(_MOST_GUESSES / len(sizes), _MOST_ROWS / 6, _MOST_ROWS) - rising.cumsum() + rising)
        / np.arange(len(sizes), 0, -1)
    ).max()
    rates = np.minimum(most / sizes, 1)
    by_group = np.argsort(groups.astype(np.int16), kind="stable")
    rows = fixed_random().permutation(by_group[drawn((repeats * rates[groups])[by_group])])
    return rows, replace(labels, y=labels.y[rows], weights=labels.weights[rows] / repeats[rows]), 1 / rates[:, None]
