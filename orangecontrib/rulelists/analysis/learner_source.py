"""Adapts an Orange learner and its table as a `Source` of refits."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from Orange.data import Table

from ..core.learning.training.checked_fit import Fitted
from ..core.runtime.job import Progress
from ..core.table.outcomes import Outcomes
from ..core.table.raw import RawTable
from ..orange.learners import NOT_A_TABLE, OrangeLearner
from ..orange.models import OrangeModel
from ..orange.tables import features_of, metas_of, read_weights, table_outcomes


class LearnerSource:
    """Raises `TypeError` for a learner that is not this add-on's."""

    def __init__(self, learner: Any, data: Table) -> None:
        if not isinstance(learner, OrangeLearner):
            name = getattr(learner, "name", type(learner).__name__)
            raise TypeError(f"Stability needs Rule List, Scorecard or Classy, and '{name}' is none of those.")
        if learner.keeps_edited_model:
            raise TypeError(
                "This learner comes from a viewer or an editor. It keeps the same conditions in every refit, so they "
                "would all look stable. Connect the Learner of Rule List, Scorecard or Classy instead."
            )
        if not isinstance(data, Table):
            raise TypeError(NOT_A_TABLE)
        self._learner = learner
        self._data = data
        self.notes: tuple[str, ...] = ()  # The warnings that the data gave in the first fit.

    @cached_property
    def target(self) -> Outcomes:
        return table_outcomes(self._data)

    @cached_property
    def weights(self) -> np.ndarray:
        return read_weights(self._data)

    @property
    def metas(self) -> RawTable:
        return metas_of(self._data)

    @property
    def has_written_parts(self) -> bool:
        return any(getattr(self._learner, name, None) for name in ("first_rules", "first_items"))

    def _fitted(self, model: OrangeModel) -> Fitted:
        return Fitted(model.wrapped, model.raw_table(self._data, warn=lambda _: None))

    def fit(self, rows: np.ndarray, fixed: dict[str, Any], progress: Progress | None) -> Fitted:
        learner = copy(self._learner)
        for name, value in fixed.items():
            setattr(learner, name, value)
        return self._fitted(learner(self._data[rows], progress))

    def fit_all(self, progress: Progress | None) -> tuple[Fitted, RawTable]:
        model = self._learner(self._data, progress)
        self.notes = model.notes
        return self._fitted(model), features_of(self._data.transform(model.domain))
