"""Guesses, and the scores that models add up.

Both are [class, row]. Guesses are probabilities, and scores their logarithms. A number is one class, and its own score.
"""

from __future__ import annotations

import numpy as np

from ..binned.target import Labels


def guesses_of(scores: np.ndarray) -> np.ndarray:
    if len(scores) == 1:
        return scores
    odds = np.exp(scores - scores.max(axis=0))
    return np.asarray(odds / odds.sum(axis=0))


def scores_of(guesses: np.ndarray, doubt: float | np.ndarray = 0.0) -> np.ndarray:
    """`doubt` is a share of probability to spread over all classes."""
    return guesses if len(guesses) == 1 else np.log(guesses + doubt / len(guesses))


def loss(guesses: np.ndarray, labels: Labels) -> float:
    """In nats, less a constant. Numbers are taken as normal about their guesses."""
    if labels.n_classes:
        chances = guesses[labels.y.astype(int), np.arange(len(labels.y))]
        return float(-(labels.weights * np.log(chances + 1e-12)).sum())
    return float(labels.total / 2 * np.log(squared_error(guesses, labels)))


def squared_error(guesses: np.ndarray, labels: Labels) -> float:
    return float((labels.weights * (guesses[0] - labels.y) ** 2).sum() / labels.total + 1e-9)


def curvature(guesses: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each row, the second derivative of its log loss or half squared error, along two changes of its scores."""
    if len(guesses) == 1:
        return np.asarray(first[0] * second[0])
    weighted = guesses * first
    return np.asarray((weighted * second).sum(axis=0) - weighted.sum(axis=0) * (guesses * second).sum(axis=0))
