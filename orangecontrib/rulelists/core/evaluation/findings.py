"""Holds all that a validation finds about one model on one table."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..model.base import Cutoff
from .checks.row_check import Doubt
from .drift import Drift
from .estimates import Estimate
from .scorers import Amounts, Risks
from .weights import WeightKind


@dataclass(frozen=True, eq=False)
class Findings:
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
    has_base_rate: bool = False  # The model's risks were moved to a base rate that its user gave.
    doubts: list[Doubt] = field(default_factory=list)  # The check of the rows found these.
    weight_kind: WeightKind | None = None  # None if the rows have no weights.
    ranks: np.ndarray | None = None  # What sorts the rows for the AUC, if that is not `predicted`.

    @property
    def heading(self) -> str:
        return f"{self.name}, optimistic" if self.overlap else self.name

    @property
    def warnings(self) -> list[str]:
        return [*map(str, self.doubts), *self.notes]

    @property
    def is_narrow(self) -> bool:
        return self.output_drift is not None and self.output_drift.is_narrow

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
        if not self.is_known.any():
            return None
        return kind(self.predicted[rows], self.y[rows], self.weights[rows], self.weight_kind or "counts")

    @cached_property
    def ranking(self) -> Risks | None:
        """The same rows, for the scores that depend only on their order."""
        if not isinstance(self.outcomes, Risks):
            return None
        return self.outcomes if self.ranks is None else replace(self.outcomes, predicted=self.ranks[self.is_known])

    @cached_property
    def scores(self) -> dict[str, Estimate]:
        if self.outcomes is None:
            return {}
        found = self.outcomes.scores(None if self.decisions is None else self.decisions[self.is_known])  # type: ignore[arg-type]
        if self.ranking is not None and self.ranks is not None:
            found |= {"auc": self.ranking.auc(), "ks": self.ranking.ks()}
        return found

    @cached_property
    def groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        """The risk groups, and each row's group from 0. A row with no outcome has -1."""
        group_of_row = np.full(len(self.y), -1)
        if self.outcomes is None:
            return pd.DataFrame(columns=["from", "to", "rows", "predicted", "observed", "lower", "upper"]), group_of_row
        table, group_of_row[self.is_known] = self.outcomes.risk_groups()
        return table, group_of_row

    @property
    def decision_curve(self) -> pd.DataFrame:
        if not isinstance(self.outcomes, Risks):
            return pd.DataFrame()
        return self.outcomes.decision_curve(self.outcomes.thresholds(self.threshold))

    @property
    def drifts(self) -> list[Drift]:
        return [*self.column_drifts, *([self.output_drift] if self.output_drift else [])]
