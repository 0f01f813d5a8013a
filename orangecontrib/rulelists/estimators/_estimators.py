"""Defines the scikit-learn estimators for rule lists and scorecards."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.utils import _safe_indexing
from sklearn.utils.validation import check_is_fitted

from ..core.learning.classy.classy_search import Classy, ClassyParameters
from ..core.learning.rule_list.list_search import ListSearch
from ..core.learning.rule_list.list_settings import ListParameters
from ..core.learning.scorecard.card_search import CardParameters, CardSearch
from ..core.learning.training.checked_fit import Algorithm, Fitted
from ..core.rule_list import RuleList
from ..core.runtime.docstrings import CARD_HELP, CLASSY_HELP, EVENT_HELP, LIST_HELP, with_parameters
from ..core.runtime.job import Progress
from ..core.runtime.parameters import ClassParameters, TimeParameters
from ..core.scorecard import Scorecard
from ..core.table.frames import checked_weights, library
from ..core.table.outcomes import Outcomes
from ..core.table.raw import RawTable
from ._base import Classifier, Estimator, Regressor, SurvivalEstimator, in_estimators


class _RuleListEstimator(Estimator):
    _ALGORITHM: ClassVar[type[Algorithm]] = ListSearch
    _MODEL_ATTRIBUTE = "rule_list_"
    rule_list_: RuleList

    def apply(self, X: Any) -> np.ndarray:
        """For each row, the index of the rule that takes it."""
        check_is_fitted(self)
        return self.rule_list_.apply(self._raw_table(X))


@in_estimators
@with_parameters(CLASSY_HELP)
@dataclass(eq=False, repr=False)
class ClassyClassifier(Classifier, _RuleListEstimator, ClassyParameters):
    """A rule list for classes, by the Classy algorithm of Proença and van Leeuwen (2020).

    After `fit`, `rule_list_` holds the model, which can be printed or exported.
    """

    _ALGORITHM = Classy


@in_estimators
@with_parameters(LIST_HELP)
@dataclass(eq=False, repr=False)
class RuleListRegressor(Regressor, _RuleListEstimator, ListParameters):
    """A rule list for a numeric target. Nothing needs tuning.

    After `fit`, `rule_list_` holds the model, which can be printed or exported.
    """


@in_estimators
@with_parameters(LIST_HELP)
@dataclass(eq=False, repr=False)
class RuleListClassifier(Classifier, _RuleListEstimator, ListParameters, ClassParameters):
    """A rule list for classes. Nothing needs tuning.

    After `fit`, `rule_list_` holds the model, which can be printed or exported.
    """

    def _algorithm(self) -> Algorithm:
        return replace(super()._algorithm(), balanced=self.class_weight == "balanced")


@in_estimators
@with_parameters(LIST_HELP | EVENT_HELP)
@dataclass(eq=False, repr=False)
class SurvivalRuleList(SurvivalEstimator, _RuleListEstimator, ListParameters, ClassParameters, TimeParameters):
    """A rule list for the time to an event. Nothing needs tuning.

    `y` is a DataFrame with the columns "time" and "event", or scikit-survival's structured array.
    After `fit`, `rule_list_` holds the model, which can be printed or exported.
    """


class _ScorecardEstimator(Estimator):
    _ALGORITHM = CardSearch
    _MODEL_ATTRIBUTE = "scorecard_"
    scorecard_: Scorecard

    def totals(self, X: Any) -> np.ndarray:
        """For each row, its total, or one for each class."""
        check_is_fitted(self)
        return self.scorecard_.totals(self._raw_table(X))


@in_estimators
@with_parameters(CARD_HELP)
@dataclass(eq=False, repr=False)
class ScorecardClassifier(Classifier, _ScorecardEstimator, CardParameters, ClassParameters):
    """A scorecard for classes: whole points that add up. Nothing needs tuning.

    After `fit`, `scorecard_` holds the model, which can be printed or exported.
    """


@in_estimators
@with_parameters(CARD_HELP)
@dataclass(eq=False, repr=False)
class ScorecardRegressor(Regressor, _ScorecardEstimator):
    """A scorecard for a numeric target: round amounts that add up. Nothing needs tuning.

    After `fit`, `scorecard_` holds the model, which can be printed or exported.
    """

    max_items: int | None = None
    _: KW_ONLY
    min_items: int = 0
    max_conditions: int = 2
    first_items: Sequence[str] | None = None
    monotonic: Mapping[str, int] | None = None


@in_estimators
@with_parameters(CARD_HELP | EVENT_HELP)
@dataclass(eq=False, repr=False)
class SurvivalScorecard(SurvivalEstimator, _ScorecardEstimator, CardParameters, ClassParameters, TimeParameters):
    """A scorecard for the time to an event: whole points that add up. Nothing needs tuning.

    `y` is a DataFrame with the columns "time" and "event", or scikit-survival's structured array.
    After `fit`, `scorecard_` holds the model, which can be printed or exported.
    """


def _rows_of(table: Any, rows: np.ndarray) -> Any:
    return table.take(rows) if library(table) == "pyarrow" else _safe_indexing(table, rows)


class EstimatorSource:
    metas = None

    def __init__(self, estimator: Estimator, X: Any, y: Any, sample_weight: Any) -> None:
        self._estimator = clone(estimator)
        self._y = y
        self._sample_weight = sample_weight
        self._X = X.tocsr() if sparse.issparse(X) else X

    @cached_property
    def target(self) -> Outcomes:
        target: Outcomes = clone(self._estimator)._outcomes(self._y)
        return target

    @cached_property
    def weights(self) -> np.ndarray:
        return checked_weights(self._sample_weight, len(self.target.data))

    @property
    def has_written_parts(self) -> bool:
        return any(getattr(self._estimator, name, None) for name in ("first_rules", "first_items"))

    def _fitted(self, X: Any, y: Any, weights: Any, **fixed: Any) -> Fitted:
        estimator = clone(self._estimator).set_params(**fixed).fit(X, y, sample_weight=weights)
        return Fitted(estimator._model, estimator._raw_table(self._X))

    def fit(self, rows: np.ndarray, fixed: dict[str, Any], _progress: Progress | None) -> Fitted:
        return self._fitted(_rows_of(self._X, rows), _rows_of(self._y, rows), self.weights[rows], **fixed)

    def fit_all(self, _progress: Progress | None) -> tuple[Fitted, RawTable]:
        fitted = self._fitted(self._X, self._y, self._sample_weight)
        return fitted, fitted.raw
