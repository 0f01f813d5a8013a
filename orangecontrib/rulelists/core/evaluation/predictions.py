"""Holds a model's prediction for each row beside its outcome, and chooses the scorer for them."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..runtime.parameters import for_kind
from .estimates import Estimate, Sample
from .scorers import Amounts, Risks
from .timed_risks import TimedRisks, Timing
from .weights import WeightKind, variance_weights


@dataclass(frozen=True, eq=False)
class Predictions:
    name: str  # Of the model.
    target: str
    kind: str  # Of the target.
    class_name: str | None  # None for a numeric target.
    predicted: np.ndarray  # Each row's probability of the class, or its number.
    y: np.ndarray  # NaN where the outcome is not known.
    weights: np.ndarray
    decisions: np.ndarray | None  # For classes, whether each row is flagged. For a number, any prediction intervals.
    _: KW_ONLY
    weight_kind: WeightKind | None = None  # None if the rows have no weights.
    ranks: np.ndarray | None = None  # What sorts the rows for the AUC, if that is not `predicted`.
    timing: Timing | None = None  # Only the time to an event has it.
    obstacle: str = ""  # Says why the risks by that time cannot be tested.

    @cached_property
    def is_known(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.y) & (self.weights > 0))

    @property
    def has_outcomes(self) -> bool:
        """Whether the predictions can be tested."""
        return not self.obstacle and bool(self.is_known.any())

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

    def take(self, rows: np.ndarray) -> Predictions:
        """Keeps some rows, so that they can be scored alone."""
        return Predictions(
            self.name,
            self.target,
            self.kind,
            self.class_name,
            self.predicted[rows],
            self.y[rows],
            self.weights[rows],
            None if self.decisions is None else self.decisions[rows],
            weight_kind=self.weight_kind,
            ranks=None if self.ranks is None else self.ranks[rows],
            timing=self.timing and self.timing.take(self._place_among_known[rows[self.is_known[rows]]]),
            obstacle=self.obstacle,
        )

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
