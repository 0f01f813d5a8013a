"""Wilson's 95% interval for a share. Counts go in, and the two ends come out."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..model.targets import CONFIDENCE


def wilson(hits: np.ndarray | float, rows: np.ndarray | float) -> np.ndarray:
    """The lower ends, and then the upper ones. With no rows it spans all shares."""
    z = float(ndtri((1 + CONFIDENCE) / 2))
    variance = hits * np.maximum(rows - hits, 0) / np.maximum(rows, 1e-12)
    half_width = z * np.sqrt(variance + z**2 / 4)
    return np.array([(hits + z**2 / 2 + sign * half_width) / (rows + z**2) for sign in (-1, 1)]).clip(0, 1)
