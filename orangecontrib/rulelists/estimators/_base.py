"""Reads `X`, `y` and weights for all estimators, and follows scikit-learn's conventions."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ..core.evaluation.checks.row_check import order_doubts
from ..core.evaluation.scored_rows import scored_frame
from ..core.learning.training.checked_fit import Algorithm, Fitted, fit_and_check
from ..core.learning.training.training_table import TrainingTable, prepare
from ..core.model.base import ConditionModel
from ..core.model.targets import Metric
from ..core.runtime.job import Job
from ..core.runtime.pickling import Class, public_home
from ..core.table.columns import Column, as_text
from ..core.table.frames import (
    as_array,
    cells_of,
    checked_weights,
    headings_of,
    library,
    raw_table,
    unnamed,
)
from ..core.table.outcomes import ClassOutcomes, Outcomes, outcome_series, outcomes_of
from ..core.table.raw import RawTable, warn
from ..core.table.survival_outcomes import for_training, time_and_event
from ._recoding import original_labels, recoding_hint


def in_estimators(kind: Class) -> Class:
    """Gives a class a public name in pickles.

    Pickles will look for the class in this package, and not in its private modules.
    """
    return public_home(kind, __package__)


@dataclass(eq=False, repr=False, kw_only=True)
class Estimator(BaseEstimator):
    n_jobs: int | None = None
    _ALGORITHM: ClassVar[type[Algorithm]]
    _MODEL_ATTRIBUTE: ClassVar[str]  # Where a fitted estimator keeps its model, such as "rule_list_".

    def _algorithm(self) -> Algorithm:
        names = [field.name for field in fields(self._ALGORITHM)]
        return self._ALGORITHM(**{name: getattr(self, name) for name in names if hasattr(self, name)})

    @property
    def _model(self) -> ConditionModel:
        check_is_fitted(self)
        model: ConditionModel = getattr(self, self._MODEL_ATTRIBUTE)
        return model

    def _outcomes(self, y: Any) -> Outcomes:
        series = as_target_series(y)
        return self._target(target_name(series), series)

    def _target(self, name: str, y: pd.Series) -> Outcomes:
        raise NotImplementedError

    def _prepared(
        self, algorithm: Algorithm, raw: RawTable, y: Any, target: Outcomes, weights: np.ndarray
    ) -> tuple[Algorithm, TrainingTable]:
        """What to run, and on what. A classifier applies the parameters that name classes here."""
        return algorithm, prepare(raw, target, weights)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fits the model. A row of weight 2 counts as two rows. Rows with no target are left out."""
        for stale in (self._MODEL_ATTRIBUTE, "feature_names_in_"):  # A failed fit must not leave half of an old model.
            self.__dict__.pop(stale, None)
        algorithm = self._algorithm()
        raw = raw_table(X)
        labels = headings_of(X)
        if not raw.names and labels is None:
            raise ValueError(f"Found array with 0 feature(s) (shape={np.shape(X)}) while a minimum of 1 is required.")
        target = self._outcomes(y)
        weights = checked_weights(sample_weight, len(target.data))
        algorithm, training = self._prepared(algorithm, raw, y, target, weights)
        with Job(self.n_jobs) as job:
            setattr(self, self._MODEL_ATTRIBUTE, fit_and_check(algorithm, training, job).model)
        self._names = list(raw.names)
        self.n_features_in_ = len(raw.names)
        self._by_name = labels is not None
        if labels and all(isinstance(label, str) for label in labels):
            self.feature_names_in_ = np.array(raw.names, dtype=object)
        for note in [*map(str, order_doubts(X, y=y, sample_weight=sample_weight)), *training.notes]:
            warn(note)
        return self

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each column's share in what the model knows."""
        return self._model.importances(self._names)

    def _raw_table(self, X: Any) -> RawTable:
        """Wraps `X`. Columns are found by name if both tables have names, and otherwise by position."""
        raw = raw_table(X)
        had_names, has_names = (list(names) != unnamed(len(names)) for names in (self._names, raw.names))
        # A frame that is merely numbered from 0 has names only if they are those of the other one.
        if (
            self._by_name
            and headings_of(X) is not None
            and not self._has_more_numbered_columns(X)
            and ((had_names and has_names) or any(raw.position(name) is not None for name in self._names))
        ):
            return replace(raw, trained_names=self._names)
        if len(raw.names) != self.n_features_in_:
            raise ValueError(
                f"X has {len(raw.names)} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        if had_names or has_names:
            lack = (
                "X does not have valid feature names"
                if had_names
                else f"X has feature names, but {type(self).__name__} was fitted without feature names"
            )
            warnings.warn(f"{lack}, so its columns are taken by position.", stacklevel=3)
        return raw_table(X, self._names)

    def _has_more_numbered_columns(self, X: Any) -> bool:
        """Whether `X` has more numbered columns than in `fit`.

        Numbers from 0 are only positions, so one more column may have shifted all of the others.
        """
        labels = headings_of(X) or []
        was_numbered = self._names == unnamed(self.n_features_in_) and not hasattr(self, "feature_names_in_")
        return was_numbered and len(labels) > self.n_features_in_ and set(labels) == set(range(len(labels)))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, self._MODEL_ATTRIBUTE)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.input_tags.string = True
        return tags

    def _more_tags(self) -> dict[str, Any]:  # The same for scikit-learn 1.5.
        return {"allow_nan": True, "X_types": ["2darray", "sparse", "string"]}


@dataclass(eq=False, repr=False, kw_only=True)
class Classifier(ClassifierMixin, Estimator):
    class_weight: Mapping[Any, float] | str | None = None

    def _target(self, name: str, y: pd.Series) -> Outcomes:
        if isinstance(y.dtype, pd.CategoricalDtype):
            labels = y.cat.categories.to_numpy()
            if unused := y.cat.categories.difference(y.dropna().unique(), sort=False).tolist():
                warn(
                    f"The target '{name}' has no row of its category '{unused[0]}'. It stays in classes_, where it "
                    "upsets scikit-learn's AUC and calibration. Drop it with y.cat.remove_unused_categories()."
                )
        else:
            labels = np.asarray(y.dropna().infer_objects().unique())
            if labels.dtype.kind == "c" or (
                labels.dtype.kind == "f" and (np.isinf(labels) | (labels != labels.round())).any()
            ):
                raise ValueError(
                    f"Unknown label type: the target '{name}' is continuous or infinite, and a classifier needs "
                    "classes. For amounts, use RuleListRegressor."
                )
        try:
            self.classes_ = np.sort(labels)
        except TypeError:
            raise ValueError(f"The target '{name}' mixes text and numbers. Make it all one or the other.") from None
        codes = np.full(len(y), -1, np.int32)
        present = y.notna().to_numpy()
        codes[present] = pd.Index(self.classes_).get_indexer(np.asarray(y[present].infer_objects()))
        return ClassOutcomes(Column(name, "categorical"), codes, [as_text(label) for label in self.classes_.tolist()])

    def _prepared(
        self, algorithm: Algorithm, raw: RawTable, y: Any, target: Outcomes, weights: np.ndarray
    ) -> tuple[Algorithm, TrainingTable]:
        wanted = getattr(algorithm, "target_class", None)
        labels = self.classes_.tolist()
        if (originals := original_labels(y, wanted, self.class_weight)) is not None:
            labels = [originals[code] for code in labels]
            if wanted is not None:
                wanted = list(map(as_text, originals)).index(as_text(wanted))
                algorithm = replace(algorithm, target_class=wanted)
        if self.class_weight is None or getattr(algorithm, "balanced", False):
            return algorithm, prepare(raw, target, weights)

        if getattr(algorithm, "cutoff", None) is not None:
            warn("class_weight shifts the probabilities that cutoff is compared with. Give costs by one of them alone.")
        totals = np.bincount(target.data + 1, weights, len(labels) + 1)[1:]
        factors = np.where(totals > 0, self._class_factors(labels, totals, recoding_hint(y)), 0)
        # A weight counts as that many rows, so no factor may be above 1. Rounding gives equal ratios equal factors.
        factors = np.array([float(f"{factor:.12g}") for factor in factors / (factors.max(initial=0) or 1)])
        is_weighted = np.ptp(factors[totals > 0]) > 0 if totals.any() else False
        by_class = None
        if getattr(algorithm, "weighs_classes", False):
            # Such an algorithm looks for a signal in all rows first, so weighing down loses no evidence either.
            # It takes one weight for all classes but the target class, and their rows must carry the differences.
            by_class = factors.copy()
            if wanted is not None:
                others = np.array(target.values) != as_text(wanted)
                by_class[others] = factors[others].max(initial=0)
            factors = factors / np.where(by_class > 0, by_class, 1)
        training = prepare(raw, target, weights, np.append(factors, 1)[target.data])
        training.class_weights = by_class
        if is_weighted:
            training.unweighted_counts = tuple(totals.tolist())
        return algorithm, training

    def _class_factors(self, labels: list[Any], totals: np.ndarray, hint: str) -> np.ndarray:
        """Computes the class weights, on any scale. `totals` holds the weight of each class's rows."""
        given = self.class_weight
        if given == "balanced":
            return np.asarray(1 / np.where(totals > 0, totals, np.inf))
        if not isinstance(given, Mapping) or not all(
            isinstance(w, Real) and 0 <= float(w) < np.inf for w in given.values()
        ):
            raise ValueError(
                f"class_weight must be None, 'balanced' or a dict of finite weights from 0, not {given!r}."
            )
        # One fold of a cross-validation may lack a class, so a stray key is wrong only if a class goes without.
        if (strays := set(given) - set(labels)) and set(labels) - set(given):
            raise ValueError(f"class_weight names {strays}, but the classes are {labels}.{hint}")
        return np.array([given.get(label, 1.0) for label in labels], float)

    def predict(self, X: Any) -> np.ndarray:
        result_of_row, results = self._model.results_for(self._raw_table(X))
        return np.asarray(self.classes_[results.values][result_of_row])

    def predict_proba(self, X: Any) -> np.ndarray:
        return self._model.predict_proba(self._raw_table(X))


class Regressor(RegressorMixin, Estimator):
    def _target(self, name: str, y: pd.Series) -> Outcomes:
        cells = cells_of(name, y.astype("Float64") if pd.api.types.infer_dtype(y) == "boolean" else y)
        if cells.column.kind == "categorical":
            raise ValueError(f"The target '{name}' is not numeric. Convert it, or use RuleListClassifier.")
        return outcomes_of(cells)

    def predict(self, X: Any) -> np.ndarray:
        return self._model.predict(self._raw_table(X))

    def predict_interval(self, X: Any) -> np.ndarray:
        """For each row, the two ends of a 90% prediction interval."""
        return self._model.predict_interval(self._raw_table(X))


class SurvivalEstimator(Estimator):
    def _outcomes(self, y: Any) -> Outcomes:
        return for_training(*time_and_event(y))

    def predict(self, X: Any) -> np.ndarray:
        """For each row, the risk of the event by the main time. A higher number means an earlier event."""
        return self._model.predict(self._raw_table(X))

    def predict_risk(self, X: Any, times: Any = None) -> np.ndarray:
        """[row, time]: the risk of the event by each of `times`, which by default are the model's own."""
        return self._model.predict_risk(self._raw_table(X), times)

    def predict_interval(self, X: Any) -> np.ndarray:
        """For each row, the two ends of the 95% confidence interval of its risk by the main time."""
        return self._model.predict_interval(self._raw_table(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Computes Harrell's C-index."""
        rows = scored_frame(self._model, self._raw_table(X), y, sample_weight)
        if np.isnan(score := rows.scores[Metric.C_INDEX]):
            raise ValueError("The C-index needs an event, and a row that was followed for longer than that.")
        return float(score)


def model_and_rows(estimator: Estimator, X: Any) -> Fitted:
    """Gives a fitted estimator's model, and `X` as the estimator reads it."""
    return Fitted(estimator._model, estimator._raw_table(X))


def target_name(y: pd.Series) -> str:
    return "y" if y.name in (None, "") else str(y.name)


def as_target_series(y: Any) -> pd.Series:
    if y is None:
        raise ValueError("There is no target: this estimator requires y to be passed, but the target y is None.")
    y = y.toarray() if sparse.issparse(y) else y
    series = outcome_series(y)
    # These give scikit-learn's own warning about a column vector, and its error about complex numbers.
    if headings_of(y) is not None:
        column_or_1d(np.zeros((1, 1)), warn=True)
    elif library(y) not in ("pandas", "polars", "pyarrow"):
        column_or_1d(as_array(y), warn=True)
    return series
