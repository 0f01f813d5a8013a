"""The estimators whose model is a rule list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..core.classy.algorithm import Classy
from ..core.rule_list import RuleList
from ..core.search import Search
from ._base import Classifier, Estimator, Regressor, in_estimators


class _RuleListEstimator(Estimator):
    _MODEL_ATTRIBUTE = "rule_list_"
    rule_list_: RuleList

    def apply(self, X: Any) -> np.ndarray:
        """For each row, the index of the rule that takes it."""
        check_is_fitted(self)
        return self.rule_list_.apply(self._raw_table(X))


@in_estimators
class ClassyClassifier(Classifier, _RuleListEstimator):
    """The Classy algorithm. In `class_weight` only the ratios matter; `ClassyLearner` describes the rest."""

    def __init__(
        self,
        min_support: float = 0.05,
        max_length: int = 4,
        gain: str = "normalized",
        bins: int = 5,
        *,
        class_weight: Mapping[Any, float] | str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.min_support = min_support
        self.max_length = max_length
        self.gain = gain
        self.bins = bins
        self.class_weight = class_weight
        self.n_jobs = n_jobs

    def _algorithm(self) -> Classy:
        return Classy(self.min_support, self.max_length, self.gain, self.bins)


@in_estimators
class RuleListRegressor(Regressor, _RuleListEstimator):
    """The default search, for a numeric target. `RuleListLearner` describes the parameters."""

    # For estimators that were pickled before these existed.
    detailed: bool = False
    min_rules: int = 0
    first_rules: Sequence[str] | None = None

    def __init__(
        self,
        effort: str = "normal",
        concise: bool = False,
        max_rules: int | None = None,
        max_conditions: int | None = None,
        *,
        detailed: bool = False,
        negations: bool = True,
        min_rules: int = 0,
        first_rules: Sequence[str] | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.effort = effort
        self.concise = concise
        self.detailed = detailed
        self.max_rules = max_rules
        self.max_conditions = max_conditions
        self.negations = negations
        self.min_rules = min_rules
        self.first_rules = first_rules
        self.n_jobs = n_jobs

    def _algorithm(self) -> Search:
        return Search(**self._parameters_for(Search))


@in_estimators
class RuleListClassifier(Classifier, _RuleListEstimator):
    """The default search. In `class_weight` only the ratios matter; `RuleListLearner` describes the rest."""

    # For estimators that were pickled before these existed.
    detailed: bool = False
    min_rules: int = 0
    first_rules: Sequence[str] | None = None
    target_class: Any = None

    def __init__(
        self,
        effort: str = "normal",
        concise: bool = False,
        max_rules: int | None = None,
        max_conditions: int | None = None,
        *,
        detailed: bool = False,
        negations: bool = True,
        min_rules: int = 0,
        first_rules: Sequence[str] | None = None,
        target_class: Any = None,
        cutoff: float | None = None,
        class_weight: Mapping[Any, float] | str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.effort = effort
        self.concise = concise
        self.detailed = detailed
        self.max_rules = max_rules
        self.max_conditions = max_conditions
        self.negations = negations
        self.min_rules = min_rules
        self.first_rules = first_rules
        self.target_class = target_class
        self.cutoff = cutoff
        self.class_weight = class_weight
        self.n_jobs = n_jobs

    def _algorithm(self) -> Search:
        return Search(**self._parameters_for(Search), balanced=self.class_weight == "balanced")
