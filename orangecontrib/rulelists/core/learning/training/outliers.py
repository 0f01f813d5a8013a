"""Describes a numeric target's scale, apart from its outliers."""

import numpy as np

from ...model.numeric_target import Moments, NumericTarget

_HISTOGRAM_STEPS = 20


def resolution(sorted_y: np.ndarray, deviation: float) -> float:
    gaps = np.diff(sorted_y)
    return max(float(gaps[gaps > 0].min()), deviation * 1e-15) if deviation else 0.0


def described(name: str, sorted_y: np.ndarray, weights: np.ndarray, wild: np.ndarray, noise: float) -> NumericTarget:
    overall = Moments.of(sorted_y, weights)
    usual = sorted_y[~wild]
    span = float(usual[0]), float(usual[-1])
    steps = ((usual - span[0]) / (span[1] - span[0] or 1) * _HISTOGRAM_STEPS).astype(int).clip(0, _HISTOGRAM_STEPS - 1)
    histogram = tuple(np.bincount(steps, weights[~wild], _HISTOGRAM_STEPS).tolist())
    scale = overall.mean, overall.deviation, resolution(sorted_y, overall.deviation)
    return NumericTarget(name, *scale, float(sorted_y[0]), float(sorted_y[-1]), noise, span, histogram)


def without_wild(sorted_y: np.ndarray, wild: np.ndarray) -> np.ndarray:
    return np.asarray(sorted_y.clip(sorted_y[~wild][0], sorted_y[~wild][-1]))
