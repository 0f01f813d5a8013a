"""The estimators whose model is a scorecard."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..core.model.targets import risk_class
from ..core.points import CardSearch
from ..core.scorecard import Scorecard
from ..core.table.columns import Cells
from ..core.table.raw import RawTable
from ..core.training.algorithm import Algorithm
from ..core.training.table import TrainingTable
from ._base import Classifier, Estimator, Regressor, in_estimators


class _ScorecardEstimator(Estimator):
    _MODEL_ATTRIBUTE = "scorecard_"
    scorecard_: Scorecard

    def _algorithm(self) -> CardSearch:
        return CardSearch(**self._parameters_for(CardSearch))

    def totals(self, X: Any) -> np.ndarray:
        """For each row, its total, or one for each class."""
        check_is_fitted(self)
        return self.scorecard_.totals(self._raw_table(X))


@in_estimators
class ScorecardClassifier(Classifier, _ScorecardEstimator):
    """Whole points that add up. `class_weight` is as in scikit-learn; `ScorecardLearner` describes the rest."""

    def __init__(
        self,
        max_items: int | None = None,
        max_points: int = 5,
        max_conditions: int = 2,
        *,
        target_class: Any = None,
        cutoff: float | None = None,
        first_items: Sequence[str] | None = None,
        monotonic: Mapping[str, int] | None = None,
        class_weight: Mapping[Any, float] | str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.max_items = max_items
        self.max_points = max_points
        self.max_conditions = max_conditions
        self.target_class = target_class
        self.cutoff = cutoff
        self.first_items = first_items
        self.monotonic = monotonic
        self.class_weight = class_weight
        self.n_jobs = n_jobs

    def _prepared(
        self, algorithm: Algorithm, raw: RawTable, y: Any, target: Cells, weights: np.ndarray
    ) -> tuple[Algorithm, TrainingTable]:
        """The points stay those of the rare class, even if `class_weight` makes it the heavier one."""
        algorithm, training = super()._prepared(algorithm, raw, y, target, weights)
        assert isinstance(algorithm, CardSearch)
        if self.class_weight is not None and self.target_class is None and len(training.occurring) == 2:
            counts = training.as_declared(np.bincount(target.data + 1, weights)[1:][training.occurring])
            algorithm = replace(algorithm, target_class=training.declared[risk_class(training.declared, counts)])
        return algorithm, training


@in_estimators
class ScorecardRegressor(Regressor, _ScorecardEstimator):
    """Round amounts that add up to a numeric target. `ScorecardLearner` describes the parameters."""

    def __init__(
        self,
        max_items: int | None = None,
        *,
        max_conditions: int = 2,
        first_items: Sequence[str] | None = None,
        monotonic: Mapping[str, int] | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.max_items = max_items
        self.max_conditions = max_conditions
        self.first_items = first_items
        self.monotonic = monotonic
        self.n_jobs = n_jobs
