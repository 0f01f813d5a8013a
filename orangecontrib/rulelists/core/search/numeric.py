"""Making a numeric target safe for a normal code, whatever its tails."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import codes
from ..model.rules import Moments
from ..model.targets import NumericTarget
from .binned.target import SearchTarget

N_BANDS = 6
_HISTOGRAM_STEPS = 20
_WILD_JUMP = 10
_MOST_WILD = 0.02
_VARIANCE_FLOOR = 0.15  # As a share of the variance within the rough list's rules.
_PRIOR_ROWS = 3.0
_CLIPPINGS = 4


def wild_values(sorted_y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Marks the few values that lie ten times further from the median than all the rest."""
    running = weights.cumsum()
    distance = np.abs(sorted_y - sorted_y[np.searchsorted(running, running[-1] / 2)])
    order = np.argsort(distance, kind="stable")
    ordered, beyond = distance[order], running[-1] - weights[order].cumsum()
    # Counting only values off the median spares a target that is mostly zeros.
    most = _MOST_WILD * weights[distance > 0].sum()
    few = beyond[:-1] <= max(most, min(3, 5 * most))
    jumps = np.flatnonzero(few & (ordered[:-1] > 0) & (ordered[1:] > _WILD_JUMP * 1.0001 * ordered[:-1]))
    return distance > (ordered[jumps[0]] if len(jumps) else np.inf)


def resolution(sorted_y: np.ndarray, deviation: float) -> float:
    gaps = np.diff(sorted_y)
    return max(float(gaps[gaps > 0].min()), deviation * 1e-15) if deviation else 0.0


def described(name: str, sorted_y: np.ndarray, weights: np.ndarray, wild: np.ndarray, noise: float) -> NumericTarget:
    overall, usual = Moments.of(sorted_y, weights), sorted_y[~wild]
    span = float(usual[0]), float(usual[-1])
    steps = ((usual - span[0]) / (span[1] - span[0] or 1) * _HISTOGRAM_STEPS).astype(int).clip(0, _HISTOGRAM_STEPS - 1)
    histogram = tuple(np.bincount(steps, weights[~wild], _HISTOGRAM_STEPS).tolist())
    scale = overall.mean, overall.deviation, resolution(sorted_y, overall.deviation)
    return NumericTarget(name, *scale, float(sorted_y[0]), float(sorted_y[-1]), noise, span, histogram)


def scaled(sorted_y: np.ndarray, weights: np.ndarray, wild: np.ndarray) -> SearchTarget:
    """To mean 0 and variance 1, with wild values at the edge of the rest."""
    y = sorted_y.clip(sorted_y[~wild][0], sorted_y[~wild][-1])
    moments = Moments.of(y, weights)
    unit = moments.deviation or 1.0
    return SearchTarget((y - moments.mean) / unit, weights, 0, resolution(y, moments.deviation) / unit or 1.0)


def bands(target: SearchTarget) -> SearchTarget:
    """The target cut into classes of like size. Their code assumes nothing of its shape."""
    _, rank = np.unique(target.y, return_inverse=True)
    usage = np.bincount(rank, target.weights)
    middle = (usage.cumsum() - usage / 2) / target.total
    used, band = np.unique((middle * N_BANDS + 1e-9).astype(int), return_inverse=True)
    return SearchTarget(band[rank].astype(float), target.weights, len(used))


def tamed(target: SearchTarget, owner: np.ndarray) -> SearchTarget:
    """Given a first rough list, an objective under which chasing tails or runs of equal values does not pay.

    No row stays further from its rule's mean than a normal tail holding as many rows would reach.
    """
    centre = target.means(target.y, owner)
    error = target.y - centre
    noise = max(np.average(error**2, weights=target.weights), 1e-4)
    distance = np.abs(error) / (np.sqrt(target.means(error**2, owner)) + 1e-6)
    order = np.argsort(-distance)
    tail = np.empty(len(order))
    # Rows at one distance share one tail.
    tail[order] = target.weights[order].cumsum()[np.searchsorted(-distance[order], 1e-3 - distance[order]) - 1]
    deviations_out = np.sqrt(2 * np.log(2 * target.total / tail))
    for _ in range(_CLIPPINGS):  # Each lowers the deviation that the next is measured in.
        reach = deviations_out * np.sqrt(target.means(error**2, owner))
        error = error.clip(-reach, reach)
    y = (centre + error) / np.sqrt(noise)
    prior_rows = (min(noise, codes.PRIOR_ROWS[0]), _PRIOR_ROWS)
    return replace(target, y=y, resolution=np.sqrt(12 * _VARIANCE_FLOOR), prior_rows=prior_rows)
