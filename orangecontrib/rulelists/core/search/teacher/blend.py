"""Weighing the teacher's members by their guesses for held-out rows."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from ...model.codes import LN2
from ..binned.target import Labels
from .scores import curvature, guesses_of, loss, scores_of, squared_error

_MOST_STEPS = 12


def blend(members: list[np.ndarray], charges: np.ndarray, labels: Labels) -> tuple[np.ndarray, float]:
    """The blended guesses, and the bits that they save on the real rows, which come first in each member's scores.

    A member pays its charge, in bits, in proportion to its weight. No weight is negative, and each has a normal prior.
    """
    base = scores_of(labels.overall)
    offsets = np.array(members) - base
    real = np.ascontiguousarray(offsets[:, :, : len(labels.y)])

    def tried(weights: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        guesses = guesses_of(base + np.einsum("m,mcr->cr", weights, real))
        return loss(guesses, labels) + LN2 * weights @ charges + weights @ weights / 2, weights, guesses

    cost, weights, guesses = tried(np.zeros(len(members)))
    first_cost = cost
    for _ in range(_MOST_STEPS):  # Newton's method.
        heft = labels.weights / (1 if labels.n_classes else squared_error(guesses, labels))
        slope = np.einsum("mcr,cr->m", real, (labels.truth - guesses) * heft) - LN2 * charges - weights
        bend = np.array([[(curvature(guesses, a, b) * heft).sum() for a in real] for b in real])
        bend += np.diag(1 + 1e-9 * np.diag(bend))
        root = np.linalg.cholesky(bend)
        goal = nnls(root.T, np.linalg.solve(root, bend @ weights + slope))[0]
        trials = (tried(weights + step * (goal - weights)) for step in (1, 0.5, 0.1))
        better = next((trial for trial in trials if trial[0] < cost - 0.01), None)
        if better is None:
            break
        cost, weights, guesses = better
    return guesses_of(base + np.einsum("m,mcr->cr", weights, offsets)), (first_cost - cost) / LN2
