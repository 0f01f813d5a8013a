"""Tests a validation for errors that are both significant and large enough to matter."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, logit

from ..model.targets import INTERVAL_COVERAGE, Z
from .estimates import Estimate
from .findings import Findings
from .scorers import Risks

# Several tests are made, and together they should fault a correct model only about one time in twenty.
STRICT_CONFIDENCE = 0.985
# Smaller differences do not matter in practice, however many rows prove them.
_LEVEL_MARGIN = 0.05
_SLOPE_MARGIN = 0.1
_COVERAGE_MARGIN = 0.05
# One group may be further off, since a good model's own estimates are uncertain too.
_GROUP_ODDS_RATIO = 2
_LEAST_GROUP_ERROR = 0.05
_GROUP_RATE_MARGIN = 0.12
_GROUP_RMSE_SHARE = 0.5


class Miscalibration(NamedTuple):
    has_wrong_level: bool
    has_wrong_slope: bool
    has_narrow_intervals: bool

    @classmethod
    def of(cls, found: Findings, confidence: float = STRICT_CONFIDENCE) -> "Miscalibration":
        slope = found.scores["calibration slope"]
        coverage = found.scores.get("interval coverage", Estimate())
        return cls(
            _has_wrong_level(found, confidence),
            slope.excludes(1, confidence) and abs(slope.value - 1) > _SLOPE_MARGIN,
            coverage.excludes(INTERVAL_COVERAGE, confidence) and coverage.value < INTERVAL_COVERAGE - _COVERAGE_MARGIN,
        )


def _rarer_side(risks: Risks) -> float:
    """Margins are shares of this, so that both classes of a model get the same verdict."""
    return min(risks.mean_predicted, 1 - risks.mean_predicted)


def _has_wrong_level(found: Findings, confidence: float) -> bool:
    outcomes = found.outcomes
    assert outcomes is not None
    error = abs(outcomes.mean_observed - outcomes.mean_predicted)
    if isinstance(outcomes, Risks):
        is_large = error > _LEVEL_MARGIN * _rarer_side(outcomes)
        return is_large and found.scores["observed/expected"].excludes(1, confidence)
    is_large = error > 2 * _LEVEL_MARGIN * found.scores["rmse"].value
    return is_large and found.scores["mean error"].excludes(0, confidence)


def wrong_group(found: Findings) -> pd.Series | None:
    """Tests the risk groups together, by Σ (O − E)² / variance. If they fail, it gives the group that is most wrong."""
    assert found.outcomes is not None
    table = found.groups[0]
    errors = (table.observed - table.predicted).to_numpy()
    z = np.nan_to_num(errors / found.outcomes.group_errors().clip(1e-300))
    if chdtrc(len(table), np.square(z.clip(-1e6, 1e6)).sum()) > 1 - STRICT_CONFIDENCE:
        return None
    is_wrong = _is_far_off(found, table) & (np.abs(z) > Z)
    return table.iloc[np.argmax(np.abs(z) * is_wrong)] if is_wrong.any() else None


def _is_far_off(found: Findings, groups: pd.DataFrame) -> np.ndarray:
    errors = np.abs(groups.observed - groups.predicted).to_numpy()
    if not isinstance(found.outcomes, Risks):
        return np.asarray(errors > _GROUP_RMSE_SHARE * found.scores["rmse"].value)
    observed, predicted = (logit(rates.clip(1e-12, 1 - 1e-12)) for rates in (groups.observed, groups.predicted))
    has_other_odds = np.abs(observed - predicted).to_numpy() > np.log(_GROUP_ODDS_RATIO)
    # The odds of a tiny risk can double without changing any decision.
    matters = errors > min(_LEAST_GROUP_ERROR, _rarer_side(found.outcomes) / 2)
    return np.asarray((has_other_odds & matters) | (errors > _GROUP_RATE_MARGIN))
