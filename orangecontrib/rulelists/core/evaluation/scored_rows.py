"""Scores a list or a card on some rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..model.card_lines import line_groups
from ..model.conditions import Conditions, meets_all
from ..model.rule_list import BaseRuleList
from ..model.scorecard import BaseScorecard, distinct_totals
from ..model.targets import Metric, Results
from ..table.columns import Cells, Column
from ..table.frames import cells_of, checked_weights, raw_table
from ..table.outcomes import Outcomes, as_outcomes, outcome_series
from ..table.survival_outcomes import as_survival_outcomes, time_and_event
from .checks.row_check import Doubt, check_rows
from .cutoffs import RankedRows
from .metrics import Intervals, Scores
from .paired_tests import PairedRows
from .tally import ClassTally, NumericTally, Tally
from .weights import weigher

TRAINING = "Training"
OTHER = "Other"  # Rows that are offered as training rows, but are not the model's own.
TEST = "Test"
DATA = "Data"
_LONGER_FOLLOW_UP = 3  # A follow-up that is so many times as long as the model's may well be in another unit.


class TableRows(NamedTuple):
    """A table's rows, as a model has read them."""

    cells: dict[Column, Cells]  # Of the model's columns.
    target: Outcomes | None
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class ScoredRows(ABC):
    """Holds a model's results on some rows.

    Rows that a model treats alike share a *result*: a list's rule, or a card's total.

    If only their `tally` is known, as for a stored model's training rows, there is no `table`.
    """

    model: Any
    tally: Tally
    table: TableRows | None = None
    result_of_row: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    overlap: str = field(default="", kw_only=True)  # Says so if these are, or include, the training rows.

    @property
    @abstractmethod
    def results(self) -> Results: ...

    @property
    def ranks(self) -> np.ndarray | None:
        """[result, class]: the numbers by which the AUC sorts the rows, if those are not the predictions."""
        return None

    @property
    def ranking(self) -> np.ndarray:
        return self.results.predictions if self.ranks is None else self.ranks

    @property
    @abstractmethod
    def are_training_rows(self) -> bool:
        """Whether the rows with a target give the very counts that the model has stored."""

    @abstractmethod
    def needed_missing_values(self) -> dict[Column, np.ndarray]:
        """For each column, the rows in which it is missing and the model needs it."""

    @cached_property
    def scores(self) -> Scores:
        """The model's scores on these rows. A score is NaN where the rows cannot tell."""
        found = self.tally.scores(self.model, self.results.predictions, self.ranks)
        if Metric.ACCURACY in found and not self.model.counts_match_risks and self.are_training_rows:
            # Accuracy depends on the mix of the classes, and the model is meant for another mix.
            return {score: value if score == Metric.AUC else np.nan for score, value in found.items()}
        return found

    @property
    def baseline_scores(self) -> Scores:
        return self.tally.baseline_scores(self.model)

    @property
    def intervals(self) -> Intervals:
        return self.tally.intervals(self.model, self.ranking)

    @property
    def unit_doubts(self) -> list[Doubt]:
        """Doubts a time to an event whose follow-up is far longer than the model's."""
        follow_up = getattr(self.tally, "follow_up", None)
        target = self.model.target
        if follow_up is None or follow_up.end <= _LONGER_FOLLOW_UP * target.grid[-1]:
            return []
        lengths = f"'{target.time_name}' reaches {follow_up.end:g} here, and {target.grid[-1]:g} in training"
        return [Doubt(f"The column {lengths}: check that its unit is the same.")]

    def significant_changes(self, old: ScoredRows) -> frozenset[Metric]:
        """Finds the scores that differ from another model's on the same rows, by more than noise."""
        if old is self or self.model.classes != old.model.classes or self.table is None or self.table.target is None:
            return frozenset()
        weights = self.table.weights / self.tally.design_effect
        rows = PairedRows(self.result_of_row, old.result_of_row, self.table.target, weights).usable()
        if not len(rows.weights):
            return frozenset()
        found = self.tally.changes(self.model, self.results.predictions, old.results.predictions, rows)
        if self.ranks is not None or old.ranks is not None:
            by_rank = self.tally.changes(self.model, self.ranking, old.ranking, rows)
            found = (found - {Metric.AUC}) | (by_rank & {Metric.AUC})
        return found

    def ranked(self, label: int) -> RankedRows:
        """Sorts the rows by their probability of the class with that index."""
        probabilities = self.model.target.without_balancing(self.results.predictions)[:, label]
        return self.tally.ranked(self.model, probabilities, label)


def _are_close(counts: Any, stored: Any) -> bool:
    return bool(np.allclose(counts, stored, rtol=1e-8, atol=0))


class ListRows(ScoredRows):
    model: BaseRuleList

    @classmethod
    def of(cls, rules: BaseRuleList, table: TableRows, rule_of_row: np.ndarray) -> ListRows:
        tally = Tally.of(rules, len(rules.rules), rule_of_row, table.target, table.weights)
        return cls(rules, tally, table, rule_of_row)

    @classmethod
    def of_training(cls, rules: BaseRuleList) -> ListRows:
        return cls(rules, Tally.of_training(rules))

    @property
    def results(self) -> Results:
        return self.model.results

    @cached_property
    def are_training_rows(self) -> bool:
        stored = Tally.of_training(self.model)
        if self.model.unweighted_counts:
            sums = stored.sums * self.model.unweighting_factors
            stored = ClassTally(sums.sum(axis=1), sums.sum(axis=1), sums)
        return self.tally.has_same_targets(stored)

    def needed_missing_values(self) -> dict[Column, np.ndarray]:
        assert self.table is not None
        return self.model.needed_missing_values(self.table.cells, self.result_of_row)


@dataclass(frozen=True, eq=False)
class CardRows(ScoredRows):
    model: BaseScorecard
    table: TableRows = field()
    _: KW_ONLY
    meeting: Callable[[Conditions], np.ndarray]  # Whether each row meets all of them.
    totals: np.ndarray  # [result], or [result, class]

    @classmethod
    def of(cls, card: BaseScorecard, table: TableRows, meeting: Callable[[Conditions], np.ndarray]) -> CardRows:
        met = [meeting(item.conditions) for item in card.all_items]
        result_of_row, totals = distinct_totals(card.totals_of_items(met, len(table.weights)))
        tally = Tally.of(card, len(totals), result_of_row, table.target, table.weights)
        return cls(card, tally, table, result_of_row, meeting=meeting, totals=totals)

    @cached_property
    def results(self) -> Results:
        return self.model.results_of(self.totals)

    @property
    def ranks(self) -> np.ndarray | None:
        return self.model.link.ranks(self.totals)

    @cached_property
    def are_training_rows(self) -> bool:
        card = self.model
        tally = self.tally
        target = self.table.target
        if target is None or card.counts_are_stale or card.published_risks:
            return False
        if not _are_close(tally.counts, card.unweighted_counts or card.training.counts):
            return False
        if isinstance(tally, NumericTally) and not np.isclose(
            tally.head(0).means[0], tally.centre, rtol=1e-8, atol=1e-12
        ):
            return False
        weights = self.table.weights * ~target.missing
        if self._gives_usage(weights):
            return True
        if not card.unweighted_counts:
            return False
        factor_of = dict(zip(card.classes, card.unweighting_factors, strict=True))
        factors = np.array([factor_of.get(name) or 1 for name in target.values])
        return self._gives_usage(weights / factors[target.data])

    def _gives_usage(self, weights: np.ndarray) -> bool:
        """Whether rows of these weights meet each item as often as the card has stored."""
        weight_of = weigher(weights)
        usage = [weight_of(self.meeting(item.conditions)) for item in self.model.items]
        return _are_close(usage, [item.usage for item in self.model.items])

    def needed_missing_values(self) -> dict[Column, np.ndarray]:
        return self.model.needed_missing_values(self.table.cells)

    @cached_property
    def rows_by_line(self) -> list[list[float]]:
        """For each line of each group, the weight of the rows that are on it."""
        weight_of = weigher(self.table.weights)
        return [[weight_of(self.meeting(line.conditions)) for line in group.lines] for group in line_groups(self.model)]


def scored_rows(model: Any, table: TableRows) -> ScoredRows:
    """Applies a list or a card to rows that it has read."""
    if isinstance(model, BaseRuleList):
        return ListRows.of(model, table, model.rule_of_cells(table.cells, len(table.weights)))
    return CardRows.of(model, table, partial(meets_all, cells=table.cells))


def scored_frame(model: Any, frame: Any, y: Any = None, sample_weight: Any = None) -> Any:
    """Applies a list or a card to a DataFrame or an array, whose target `y` may be unknown."""
    raw = raw_table(frame)
    target = None if y is None else _read_outcomes(model.target, y)
    if target is not None and len(target.data) != raw.n_rows:
        raise ValueError(f"The data has {raw.n_rows:,} rows, but the target has {len(target.data):,}.")
    return scored_rows(model, TableRows(model.read(raw), target, checked_weights(sample_weight, raw.n_rows)))


def _read_outcomes(target: Any, y: Any) -> Outcomes:
    if len(target.column_names) > 1:
        return as_survival_outcomes(*time_and_event(y, target.column_names), target.name, target.classes)
    series = outcome_series(y)
    found = cells_of(target.name, series.astype("category") if target.classes else series)
    return as_outcomes(found, target.name, target.classes)


def frame_doubts(table: TableRows, frame: Any) -> list[Doubt]:
    """Checks the rows that `scored_frame` has read from a frame."""
    return check_rows(table.target, table.weights, table.cells.values(), raw_table(frame))
