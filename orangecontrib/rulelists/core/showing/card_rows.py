"""How a scorecard fares on some rows. It goes in with their cells, and each row's line, total and outcome come out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..model.base import Outcomes
from ..model.conditions import Conditions
from ..model.scorecard import BaseScorecard
from ..table.columns import Cells
from . import noise, scores
from .card_lines import line_groups
from .scores import Score, Scores
from .tally import Tally, weigher


@dataclass(frozen=True, eq=False)
class ScoredRows:
    """Rows with the same total share an outcome."""

    card: BaseScorecard
    meeting: Callable[[Conditions], np.ndarray]  # Whether each row meets all of them.
    target: Cells | None
    weights: np.ndarray
    outcome_of_row: np.ndarray
    totals: np.ndarray  # [outcome], or [outcome, class]

    @classmethod
    def of(
        cls, card: BaseScorecard, meeting: Callable[[Conditions], np.ndarray], target: Cells | None, weights: np.ndarray
    ) -> ScoredRows:
        totals = card.totals_of_items([meeting(item.conditions) for item in card.items], len(weights))
        outcome_of_row = _numbered([totals] if card.has_one_total else list(totals.T))
        distinct = np.zeros((outcome_of_row.max(initial=-1) + 1, *totals.shape[1:]), totals.dtype)
        distinct[outcome_of_row] = totals
        return cls(card, meeting, target, weights, outcome_of_row, distinct)

    @cached_property
    def outcomes(self) -> Outcomes:
        """Its arrays have an entry for each of `totals`."""
        of_total, *arrays = self.card.outcomes_of_totals(self.totals)
        values, probabilities, intervals = (None if array is None else array[of_total] for array in arrays)
        assert values is not None
        return Outcomes(self.outcome_of_row, values, probabilities, intervals)

    @property
    def predictions(self) -> np.ndarray:
        """For each outcome, its number or its probabilities."""
        return self.outcomes.values if self.outcomes.probabilities is None else self.outcomes.probabilities

    @cached_property
    def tally(self) -> Tally:
        centre = getattr(self.card.target, "mean", 0.0)
        return Tally.of_outcomes(self.card, len(self.totals), centre, self.outcome_of_row, self.target, self.weights)

    @cached_property
    def scores(self) -> Scores:
        if self.card.is_numeric:
            return scores.of_means(self.predictions, self.tally)
        return scores.of_probabilities(self.card, self.predictions, self.tally)

    @property
    def scores_with_no_items(self) -> Scores:
        if self.card.is_numeric:
            return scores.of_means(np.array([self.tally.centre]), self.tally.head(0))
        return scores.of_commonest_class(self.card, self.tally)

    def real_changes(self, old: ScoredRows) -> frozenset[Score]:
        """The scores that differ from another card's on the same rows, by more than noise."""
        if self.target is None:
            return frozenset()
        rows = noise.PairedRows(self.outcome_of_row, old.outcome_of_row, self.target, self.weights)
        return noise.real_changes_of_predictions(self.card, self.predictions, old.predictions, rows)

    @cached_property
    def rows_by_line(self) -> list[list[float]]:
        """For each line of each group, the weight of the rows that are on it."""
        weight_of = weigher(self.weights)
        return [[weight_of(self.meeting(line.conditions)) for line in group.lines] for group in line_groups(self.card)]

    @cached_property
    def line_of_row(self) -> np.ndarray:
        """[group, row]: the position of the row's line, or -1."""
        groups = line_groups(self.card)
        found = np.full((len(groups), len(self.weights)), -1, np.int16)
        for of_group, group in zip(found, groups, strict=True):
            for position, line in enumerate(group.lines):
                of_group[self.meeting(line.conditions)] = position
        return found


def _numbered(columns: Sequence[np.ndarray]) -> np.ndarray:
    """A number for each row, from 0 up, which rows share if they agree in all `columns`."""
    numbers = pd.factorize(columns[0])[0]
    for column in columns[1:]:
        codes, distinct = pd.factorize(column)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return np.asarray(numbers)
