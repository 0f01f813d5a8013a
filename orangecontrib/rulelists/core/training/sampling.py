"""Drawing rows in a way that is the same in every run and on every machine."""

from __future__ import annotations

import numpy as np


def fixed_random() -> np.random.RandomState:
    """numpy promises that this stream will never change, which it does not for a `Generator`."""
    return np.random.RandomState(0)


def systematic_sample(expected: np.ndarray) -> np.ndarray:
    """Indices, each as often as `expected` on average. Evenly spaced draws add less noise than random ones."""
    times = np.diff(np.floor(np.append(0, expected.cumsum()) + 0.5)).astype(int)
    return np.repeat(np.arange(len(expected)), times)
