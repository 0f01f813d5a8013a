"""Holds all that a validation finds about one model on one table."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..model.targets import Cutoff
from ..runtime.parameters import for_kind
from .checks.row_check import Doubt
from .drift import Drift
from .estimates import Estimate, Sample
from .scorers import Amounts, Risks
from .splitting import Split
from .subgroups import FEWEST_EVENTS, Subgroups
from .timed_risks import TimedRisks, Timing
from .weights import WeightKind, variance_weights


@dataclass(frozen=True, eq=False)
class Findings:
    name: str
    target: str
    kind: str  # Of the target.
    class_name: str | None  # None for a numeric target.
    predicted: np.ndarray  # Each row's probability of the class, or its number.
    y: np.ndarray  # NaN where the outcome is not known.
    weights: np.ndarray
    decisions: np.ndarray | None  # For classes, whether each row is flagged. For a number, any prediction intervals.
    overlap: str = ""  # Says so if these are, or include, the training rows.
    was_recalibrated: bool = False
    training_score: float = np.nan  # The AUC, the C-index or R².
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
    timing: Timing | None = None  # Only the time to an event has it.
    obstacle: str = ""  # Says why the risks by that time cannot be tested.
    totals: np.ndarray | None = None  # Each row's, if the model is a card whose one total gives a risk.
    training_mean: float = np.nan  # Of `predicted`.
    training_flagged: float = np.nan  # The share of the training rows that the model flags.
    split: Split | None = None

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

    @property
    def has_outcomes(self) -> bool:
        """Whether the predictions can be tested."""
        return not self.obstacle and bool(self.is_known.any())

    @property
    def can_be_judged(self) -> bool:
        """Whether the outcomes are enough, and are not known to be biased."""
        is_biased = any(doubt.effect for doubt in self.doubts)
        return self.has_outcomes and not is_biased and self.scorer.n_events >= FEWEST_EVENTS

    @cached_property
    def sample(self) -> Sample:
        """All rows, with or without an outcome."""
        return Sample(self.weights, variance_weights(self.weights, self.weight_kind or "counts"))

    @property
    def mean_predicted(self) -> float:
        return float(np.average(self.predicted, weights=self.weights))

    @cached_property
    def flagged_share(self) -> Estimate:
        if self.decisions is None or self.decisions.dtype != bool:
            return Estimate()
        return self.sample.rate(self.sample.take(self.decisions))

    @cached_property
    def _place_among_known(self) -> np.ndarray:
        return self.is_known.cumsum() - 1

    def take(self, rows: np.ndarray) -> Findings:
        """Keeps some rows, so that they can be scored alone."""
        by_row = {name: getattr(self, name) for name in ("predicted", "y", "weights", "decisions", "ranks")}
        taken: dict[str, Any] = {name: values[rows] for name, values in by_row.items() if values is not None}
        timing = self.timing and self.timing.take(self._place_among_known[rows[self.is_known[rows]]])
        return replace(self, **taken, timing=timing, totals=None, split=None)

    @cached_property
    def subgroups(self) -> Subgroups | None:
        return self.split and Subgroups(self, self.split)

    @cached_property
    def scorer(self) -> Risks | Amounts:
        """Scores the rows whose outcome is known. There must be some."""
        rows = slice(None) if self.is_known.all() else self.is_known
        kinds = {"categorical": Risks, "numeric": Amounts, "survival": partial(TimedRisks, timing=self.timing)}
        scorer: Any = for_kind(kinds, self.kind, "Validation")
        return scorer(self.predicted[rows], self.y[rows], self.weights[rows], self.weight_kind or "counts")

    @cached_property
    def ranking(self) -> Any:
        """The same scorer, for the scores that depend only on the order of the rows."""
        return self.scorer if self.ranks is None else replace(self.scorer, predicted=self.ranks[self.is_known])

    @cached_property
    def scores(self) -> dict[str, Estimate]:
        if not self.is_known.any():
            return {}
        if self.obstacle:
            return dict(self.ranking.timeless_scores())
        found = self.scorer.scores(None if self.decisions is None else self.decisions[self.is_known])  # type: ignore[arg-type]
        if self.ranks is not None:
            found |= {"auc": self.ranking.auc(), "ks": self.ranking.ks()}
        return found

    @cached_property
    def groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        """The risk groups, and each row's group from 0. A row with no outcome has -1."""
        group_of_row = np.full(len(self.y), -1)
        if not self.has_outcomes:
            return pd.DataFrame(columns=["from", "to", "rows", "predicted", "observed", "lower", "upper"]), group_of_row
        table, group_of_row[self.is_known] = self.scorer.risk_groups()
        if self.totals is not None:
            ends = pd.Series(self.totals).groupby(group_of_row).agg(["min", "max"]).loc[0:].to_numpy()
            table = table.assign(**{"lowest total": ends[:, 0], "highest total": ends[:, 1]})
        return table, group_of_row

    @property
    def decision_curve(self) -> pd.DataFrame:
        return self.scorer.decision_curve(cutoff=self.threshold) if self.has_outcomes else pd.DataFrame()

    @property
    def drifts(self) -> list[Drift]:
        return [*self.column_drifts, *([self.output_drift] if self.output_drift else [])]
