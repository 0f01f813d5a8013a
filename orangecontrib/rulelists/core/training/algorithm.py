"""What Orange's learners and scikit-learn's estimators need of a learning algorithm."""

from __future__ import annotations

from typing import Any, ClassVar, Protocol

from ..model.base import ConditionModel
from ..runtime.job import Job
from .table import TrainingTable


class Algorithm(Protocol):
    """A dataclass whose fields are its parameters. It checks them when it is made.

    One that applies `TrainingTable.class_weights` says so with a class attribute, `weighs_classes = True`. For any
    other, an estimator's `class_weight` becomes a part of the rows' weights.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def fit(self, training: TrainingTable, job: Job) -> ConditionModel: ...
