"""Tests a validation for errors that are both significant and large enough to matter."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..model.targets import INTERVAL_COVERAGE, Z
from .estimates import Estimate
from .findings import Findings

# Several tests are made, and together they should fault a correct model only about one time in twenty.
STRICT_CONFIDENCE = 0.985
# Smaller differences do not matter in practice, however many rows prove them.
_SLOPE_MARGIN = 0.1
_COVERAGE_MARGIN = 0.05


class Miscalibration(NamedTuple):
    has_wrong_level: bool
    has_wrong_slope: bool
    has_narrow_intervals: bool

    @classmethod
    def of(cls, found: Findings, confidence: float = STRICT_CONFIDENCE) -> "Miscalibration":
        slope = found.scores["calibration slope"]
        coverage = found.scores.get("interval coverage", Estimate())
        return cls(
            found.scorer.has_wrong_level(found.scores, confidence),
            slope.excludes(1, confidence) and abs(slope.value - 1) > _SLOPE_MARGIN,
            coverage.excludes(INTERVAL_COVERAGE, confidence) and coverage.value < INTERVAL_COVERAGE - _COVERAGE_MARGIN,
        )


def wrong_group(found: Findings) -> pd.Series | None:
    """Tests the risk groups together, by Σ (O − E)² / variance. If they fail, it gives the group that is most wrong."""
    table = found.groups[0]
    errors = (table.observed - table.predicted).to_numpy()
    z = np.nan_to_num(errors / found.scorer.group_errors().clip(1e-300))
    if chdtrc(table.observed.count(), np.square(z.clip(-1e6, 1e6)).sum()) > 1 - STRICT_CONFIDENCE:
        return None
    is_wrong = found.scorer.is_far_off(table, found.scores) & (np.abs(z) > Z)
    return table.iloc[np.argmax(np.abs(z) * is_wrong)] if is_wrong.any() else None
