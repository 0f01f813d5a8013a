"""Compares each group of rows with all the others, and finds the groups that differ. doc/method.md has the tests."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri, rel_entr

_LEAST_RATE = 1e-9
_MOST_SHIFT = 50  # In log odds.


class Contrasts(NamedTuple):
    """Holds an entry for each of the groups that are compared."""

    z: np.ndarray  # Its difference from the others, in standard errors.
    matters: np.ndarray  # Whether that difference is large enough.
    sizes: np.ndarray  # Of the groups that differ, the one with the largest size is named first.


class Levels(NamedTuple):
    """Holds how often any group may be named by chance, for a figure that is lower or higher than the others'."""

    lower: float
    higher: float


def of_others(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each group, the weighted mean of all other groups."""
    others = weights * (1 - np.eye(len(weights)))
    return np.asarray(others @ values / others.sum(axis=1))


def mean_z(values: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Tests each value against the mean of the others. `errors` are the values' standard errors."""
    others = weights * (1 - np.eye(len(weights)))
    variances = errors**2 + (others / others.sum(axis=1, keepdims=True)) ** 2 @ errors**2
    return np.asarray((values - of_others(values, weights)) / np.sqrt(variances).clip(1e-150))


def rate_z(
    observed: np.ndarray, predicted: np.ndarray, n_rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tests each group's rate by the likelihood ratio, after the error that all groups share is taken away.

    It gives z, and then the remaining error in log odds: that of each group, and that of its others.
    """
    observed = observed.clip(_LEAST_RATE, 1 - _LEAST_RATE)
    log_odds = logit(predicted.clip(_LEAST_RATE, 1 - _LEAST_RATE))
    shift = brentq(lambda shift: n_rows @ (expit(log_odds + shift) - observed), -_MOST_SHIFT, _MOST_SHIFT)
    expected = expit(log_odds + shift).clip(_LEAST_RATE, 1 - _LEAST_RATE)
    own = observed, expected, n_rows
    others = of_others(observed, n_rows), of_others(expected, n_rows), n_rows.sum() - n_rows
    deviances, errors = np.array([_deviance_and_error(*part) for part in (own, others)]).swapaxes(0, 1)
    return np.sign(errors[0] - errors[1]) * np.sqrt(deviances.sum(axis=0).clip(0)), errors[0], errors[1]


def _deviance_and_error(observed: np.ndarray, expected: np.ndarray, n_rows: np.ndarray) -> np.ndarray:
    # The test overrates a count of 0, so that is taken as half a row.
    half_row = 0.5 / n_rows.clip(1e-300)
    observed = observed.clip(np.minimum(half_row, expected), np.maximum(1 - half_row, expected))
    deviances = 2 * n_rows * (rel_entr(observed, expected) + rel_entr(1 - observed, 1 - expected))
    return np.array([deviances, logit(observed) - logit(expected)])


def differing(groups: np.ndarray, compare: Callable[[np.ndarray], Contrasts], levels: Levels) -> list[int]:
    """Finds those of `groups` that differ, with Bonferroni's correction for their number.

    One odd group makes all others differ from the rest too. So it is set aside, and they must still differ without it.
    """
    found: list[int] = []
    suspects = groups
    # Of two groups, one is higher whenever the other is lower. So they have one test, with two equal sides.
    sides = np.array(levels) / len(groups) if len(groups) > 2 else np.full(2, np.mean(levels))
    while len(groups) > 1:
        z, matters, sizes = compare(groups)
        by_chance = -ndtri(np.where(z < 0, *sides))
        differs = np.flatnonzero(matters & (np.abs(z) > by_chance) & np.isin(groups, suspects))
        if not len(differs):
            break
        # A small group's difference is partly chance, so each counts by the lower end of its interval.
        first = differs[np.argmax(sizes[differs] * (1 - by_chance[differs] / np.abs(z[differs])))]
        if not found:
            suspects = groups[differs]
        found.append(int(groups[first]))
        groups = np.delete(groups, first)
    return found
