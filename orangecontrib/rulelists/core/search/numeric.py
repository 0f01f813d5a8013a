"""Making a numeric target safe for a normal code, whatever its tails."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..learning.outliers import resolution, without_wild
from ..model.rules import Moments
from .binned.target import Labels

N_BANDS = 6
_TAIL = 0.005


def scaled(sorted_y: np.ndarray, weights: np.ndarray, wild: np.ndarray) -> Labels:
    """To mean 0 and variance 1, with wild values at the edge of the rest."""
    y = without_wild(sorted_y, wild)
    moments = Moments.of(y, weights)
    unit = moments.deviation or 1.0
    return Labels((y - moments.mean) / unit, weights, 0, resolution(y, moments.deviation) / unit or 1.0)


def bands(labels: Labels) -> Labels:
    """A numeric target cut into classes of like size. Their code assumes nothing of its shape."""
    if labels.n_classes:
        return labels
    _, rank = np.unique(labels.y, return_inverse=True)
    usage = np.bincount(rank, labels.weights)
    middle = (usage.cumsum() - usage / 2) / labels.total
    used, band = np.unique((middle * N_BANDS + 1e-9).astype(int), return_inverse=True)
    return Labels(band[rank].astype(float), labels.weights, len(used))


def trimmed(labels: Labels) -> Labels:
    """With the thinnest tails drawn in, so that squared error does not chase single values."""
    order = np.argsort(labels.y)
    running = labels.weights[order].cumsum()
    tail = _TAIL * labels.total
    low, high = labels.y[order[np.searchsorted(running, [tail * (1 + 1e-9), running[-1] - tail * (1 + 1e-9)])]]
    y = labels.y.clip(low, high) if low < high else labels.y
    return replace(labels, y=np.rint(y * 2**12) / 2**12)  # Rounded, so that the target's unit decides nothing.
