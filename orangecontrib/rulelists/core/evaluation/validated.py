"""Holds all that a validation finds about one model on one table."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..model.base import Cutoff
from .drift import Drift
from .validation_scores import Amounts, Estimate, Risks


@dataclass(frozen=True, eq=False)
class Validated:
    name: str
    target: str
    class_name: str | None  # None for a numeric target.
    predicted: np.ndarray  # Each row's probability of the class, or its number.
    y: np.ndarray  # NaN where the outcome is not known.
    weights: np.ndarray
    decisions: np.ndarray | None  # For classes, whether each row is flagged. For a number, any prediction intervals.
    overlap: str = ""  # Says so if these are, or include, the training rows.
    was_recalibrated: bool = False
    training_score: float = np.nan  # The AUC, or R².
    cutoff: Cutoff | None = None
    column_drifts: list[Drift] = field(default_factory=list)
    output_drift: Drift | None = None
    notes: list[str] = field(default_factory=list)
    n_classes: int = 0
    predicts_most_probable: bool = True  # A cut-off, or the balancing of classes, can choose another class.
    can_be_updated: bool = False

    @property
    def heading(self) -> str:
        return f"{self.name}, optimistic" if self.overlap else self.name

    @property
    def threshold(self) -> float | None:
        """The model's cut-off, if that is for the class which is validated."""
        return self.cutoff.probability if self.cutoff and self.cutoff.class_name == self.class_name else None

    @cached_property
    def is_known(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.y) & (self.weights > 0))

    @cached_property
    def outcomes(self) -> Risks | Amounts | None:
        """The rows whose outcome is known, if there are any."""
        rows = slice(None) if self.is_known.all() else self.is_known
        kind = Amounts if self.class_name is None else Risks
        return kind(self.predicted[rows], self.y[rows], self.weights[rows]) if self.is_known.any() else None

    @cached_property
    def scores(self) -> dict[str, Estimate]:
        if self.outcomes is None:
            return {}
        return self.outcomes.scores(None if self.decisions is None else self.decisions[self.is_known])  # type: ignore[arg-type]

    @cached_property
    def groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        """The risk groups, and each row's group from 0. A row with no outcome has -1."""
        group_of_row = np.full(len(self.y), -1)
        if self.outcomes is None:
            return pd.DataFrame(columns=["from", "to", "rows", "predicted", "observed", "lower", "upper"]), group_of_row
        table, group_of_row[self.is_known] = self.outcomes.risk_groups()
        return table, group_of_row

    @property
    def drifts(self) -> list[Drift]:
        return [*self.column_drifts, *([self.output_drift] if self.output_drift else [])]
