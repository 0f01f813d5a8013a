"""Holds all that a validation finds about one model on one table."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..model.score_scale import NO_SCALE, ScoreScale
from ..model.targets import Cutoff
from .checks.row_check import Doubt
from .drift import Drift
from .estimates import Estimate
from .predictions import Predictions
from .splitting import Split
from .subgroups import FEWEST_EVENTS, Subgroups


@dataclass(frozen=True, eq=False)
class Findings(Predictions):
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
    totals: np.ndarray | None = None  # Each row's, if the model is a card whose one total gives a risk.
    scale: ScoreScale = NO_SCALE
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

    @property
    def can_be_judged(self) -> bool:
        """Whether the outcomes are enough, and are not known to be biased."""
        is_biased = any(doubt.effect for doubt in self.doubts)
        return self.has_outcomes and not is_biased and self.scorer.n_events >= FEWEST_EVENTS

    @cached_property
    def subgroups(self) -> Subgroups | None:
        return self.split and Subgroups(self, self.split, self.can_be_judged)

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
            if self.scale != NO_SCALE:
                scores = np.sort(self.scale.scores(ends), axis=1)
                table = table.assign(**{"lowest score": scores[:, 0], "highest score": scores[:, 1]})
        return table, group_of_row

    @property
    def decision_curve(self) -> pd.DataFrame:
        return self.scorer.decision_curve(cutoff=self.threshold) if self.has_outcomes else pd.DataFrame()

    @property
    def drifts(self) -> list[Drift]:
        return [*self.column_drifts, *([self.output_drift] if self.output_drift else [])]
