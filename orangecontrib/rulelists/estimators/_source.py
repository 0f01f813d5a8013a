"""One of scikit-learn's estimators with its `X` and `y`, as a `Source` of refits."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.utils import _safe_indexing

from ..core.runtime.job import Progress
from ..core.stability.refits import Fitted
from ..core.table.columns import Cells
from ..core.table.raw import RawTable
from ..core.table.series import library
from ..core.training.table import checked_weights
from ._base import Estimator, as_target_series


def _rows_of(table: Any, rows: np.ndarray) -> Any:
    return table.take(rows) if library(table) == "pyarrow" else _safe_indexing(table, rows)


class EstimatorSource:
    def __init__(self, estimator: Estimator, X: Any, y: Any, sample_weight: Any) -> None:
        self._estimator, self._y, self._sample_weight = clone(estimator), y, sample_weight
        self._X = X.tocsr() if sparse.issparse(X) else X

    @cached_property
    def target(self) -> Cells:
        cells: Cells = clone(self._estimator)._target("y", as_target_series(self._y))
        return cells

    @cached_property
    def weights(self) -> np.ndarray:
        return checked_weights(self._sample_weight, len(self.target.data))

    @property
    def has_written_parts(self) -> bool:
        return any(getattr(self._estimator, name, None) for name in ("first_rules", "first_items"))

    def _fitted(self, X: Any, y: Any, weights: Any) -> Fitted:
        estimator = clone(self._estimator).fit(X, y, sample_weight=weights)
        return Fitted(estimator._model, estimator._raw_table(self._X))

    def fit(self, rows: np.ndarray, _progress: Progress | None) -> Fitted:
        return self._fitted(_rows_of(self._X, rows), _rows_of(self._y, rows), self.weights[rows])

    def fit_all(self, _progress: Progress | None) -> tuple[Fitted, RawTable]:
        fitted = self._fitted(self._X, self._y, self._sample_weight)
        return fitted, fitted.raw
