"""Sums rows by the result that a model gives them. Every score and count is derived from these sums."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import special, stats

from ..model.base import ConditionModel
from ..model.rule_list import BaseRuleList
from ..model.survival_target import SurvivalTarget, pair_counts
from ..model.targets import CONFIDENCE, Metric
from ..runtime.parameters import for_kind
from ..table.outcomes import Outcomes
from .cutoffs import RankedRows
from .life_table import FollowUp, LifeTable, c_index, c_index_estimate
from .metrics import Auc, Intervals, Scores, in_reading_order, ranked_classes
from .paired_tests import PairedRows, changes_for_classes, changes_for_numbers, changes_for_times
from .weights import WeightKind, design_effect, likely_kind, share, variance_weights


@dataclass(frozen=True)
class Tally(ABC):
    """Holds the sums of some rows, and scores a model on them. There is a subclass for each kind of target.

    Each array has an entry for each result, such as a rule, and counts rows by their weights.
    """

    rows: np.ndarray
    known: np.ndarray  # These are the rows that have a target.
    sums: np.ndarray  # Of their outcomes. Each subclass says which.
    centre: float = 0.0
    design_effect: float = 1.0  # With sampling weights, the sums are this many times the effective numbers of rows.
    variances: np.ndarray | None = None  # With sampling weights: their squares, summed as `class_counts` are.

    @staticmethod
    def of_training(rules: BaseRuleList) -> Any:
        return _tally_class(rules)._of_rules(rules)

    @staticmethod
    def of(model: Any, n_results: int, result_of_row: np.ndarray, target: Outcomes | None, weights: np.ndarray) -> Any:
        kind = likely_kind(weights)
        rows = np.bincount(result_of_row, weights, n_results).astype(float)
        effect = design_effect(weights, kind)
        tally_class = _tally_class(model)
        if target is None:
            return tally_class(rows, 0 * rows, np.zeros((n_results, len(model.classes) or 2)), design_effect=effect)
        is_known = target.known
        result_of_row = result_of_row[is_known]
        weights = weights[is_known]
        tally = tally_class(rows, np.bincount(result_of_row, weights, n_results), rows, design_effect=effect)
        return tally._with_sums(model, result_of_row, target.take(is_known), weights, kind)

    @classmethod
    @abstractmethod
    def _of_rules(cls, rules: BaseRuleList) -> Self: ...

    @abstractmethod
    def _with_sums(self, model: Any, taken: np.ndarray, target: Any, weights: np.ndarray, kind: WeightKind) -> Self: ...

    @abstractmethod
    def scores(self, model: ConditionModel, predictions: np.ndarray, ranks: np.ndarray | None = None) -> Scores:
        """A score is NaN where the rows cannot tell. Any `ranks` sort the rows in place of the predictions."""

    @abstractmethod
    def baseline_scores(self, model: Any) -> Scores:
        """Scores the one prediction that a model with no conditions would give."""

    def intervals(self, model: ConditionModel, ranks: np.ndarray) -> Intervals:
        """The confidence intervals of the scores that have one. They hold only for rows that are new to the model."""
        return {}

    @abstractmethod
    def changes(self, model: ConditionModel, new: np.ndarray, old: np.ndarray, rows: PairedRows) -> frozenset[Metric]:
        """Finds the scores that differ by more than noise between two models' predictions for these rows."""

    @abstractmethod
    def observed(self, labels: np.ndarray) -> np.ndarray:
        """For each result, its rows of the class that is given for it, or the sum of their numbers."""

    @property
    @abstractmethod
    def counts(self) -> np.ndarray:
        """The rows of each class, or all rows that have a number."""

    def head(self, n_rules: int) -> Self:
        """The tally of the first `n_rules` rules. The rows of all later rules go to the default rule."""

        def pooled(part: np.ndarray) -> np.ndarray:
            return np.concatenate([part[:n_rules], part[n_rules:].sum(axis=0, keepdims=True)])

        variances = None if self.variances is None else pooled(self.variances)
        return replace(
            self, rows=pooled(self.rows), known=pooled(self.known), sums=pooled(self.sums), variances=variances
        )

    @property
    def effective(self) -> Self:
        """The same rates and means, from the effective numbers of rows. Tests and intervals need those."""
        rows, known, sums = (part / self.design_effect for part in (self.rows, self.known, self.sums))
        return type(self)(rows, known, sums, self.centre)

    @property
    def classified(self) -> np.ndarray:
        """For each result, the rows of which `observed` is a part."""
        return self.known

    @property
    def is_scored(self) -> bool:
        return bool(self.known.any())

    def ranked(self, model: Any, probabilities: np.ndarray, label: int) -> RankedRows:
        """Sorts the rows by each result's probability of the class with that index."""
        ranked = RankedRows.of(probabilities, self.rows, self.classified, self.sums[:, label])
        return ranked._replace(design_effect=self.design_effect)

    def baseline_class(self, model: ConditionModel) -> int:
        """The class that a model with no conditions predicts.

        A cut-off might have it flag every row, which is too easy to beat. Then it is the commonest class here.
        """
        return int((self.counts if model.cutoff or model.has_published_risks else model.base_rates).argmax())

    def has_same_targets(self, other: Tally) -> bool:
        """Whether each rule's rows have the same targets in both, as far as their sums can tell."""
        mine, theirs = (np.column_stack([tally.known, tally.sums]) for tally in (self, other))
        # Rounding is judged against the largest figure of its kind, since a sum near zero has no exact digits.
        return bool((np.abs(mine - theirs) <= 1e-8 * np.abs(mine).max(axis=0)).all())


class ClassTally(Tally):
    """`sums` is [result, class]."""

    @classmethod
    def _of_rules(cls, rules: BaseRuleList) -> Self:
        usage = np.array([rule.usage for rule in rules.rules], float)
        return cls(usage, usage, np.array([rule.counts for rule in rules.rules], float))

    def _with_sums(self, model: Any, taken: np.ndarray, target: Any, weights: np.ndarray, kind: WeightKind) -> Self:
        # A class that the model has never seen goes in a last place, which no rule predicts.
        shape = len(self.rows), len(model.classes) + 1
        places = taken.astype(np.intp) * shape[1] + target.labels_among(model.classes)

        def by_class(values: np.ndarray) -> np.ndarray:
            return np.bincount(places, values, shape[0] * shape[1]).reshape(shape)

        variances = None if kind == "counts" else by_class(variance_weights(weights, kind))
        return replace(self, sums=by_class(weights)[:, :-1], variances=variances)

    def observed(self, labels: np.ndarray) -> np.ndarray:
        return self.sums[np.arange(len(self.rows)), labels]

    @property
    def counts(self) -> np.ndarray:
        return np.asarray(self.sums.sum(axis=0))

    def _auc(self, model: ConditionModel, ranks: np.ndarray) -> Auc:
        of_unknown_classes = (self.known - self.sums.sum(axis=1)).round(9).clip(0)
        return Auc(ranks, np.column_stack([self.sums, of_unknown_classes]), ranked_classes(model))

    def scores(self, model: ConditionModel, predictions: np.ndarray, ranks: np.ndarray | None = None) -> Scores:
        """Accuracy follows the model's cut-off."""
        predicted = model.target.decide(predictions, model.cutoff)
        totals = self.counts
        right = np.bincount(predicted, self.observed(predicted), len(totals))
        found = {Metric.ACCURACY: float(share(right.sum(), self.known.sum()))}
        if model.is_balanced:
            n_classes = int(np.count_nonzero(totals))
            found[Metric.BALANCED_ACCURACY] = float(share(np.nansum(share(right, totals)), n_classes))
        found[Metric.AUC] = self._auc(model, predictions if ranks is None else ranks).value
        return in_reading_order(model, found)

    def baseline_scores(self, model: Any) -> Scores:
        certainty = np.eye(len(model.classes))[[self.baseline_class(model)]]
        return self.head(0).scores(model.with_cutoff(None, None), certainty)

    def intervals(self, model: ConditionModel, ranks: np.ndarray) -> Intervals:
        ends = self._auc(model, ranks).interval(self.variances)
        return {Metric.AUC: ends} if ends else {}

    def changes(self, model: ConditionModel, new: np.ndarray, old: np.ndarray, rows: PairedRows) -> frozenset[Metric]:
        return changes_for_classes(model, new, old, rows)

    def shifts_from(self, training: Tally, labels: np.ndarray) -> np.ndarray:
        """For each rule, +1 or -1 where its class in `labels` is significantly commoner or rarer in these rows."""
        old = training.observed(labels)
        new = self.observed(labels)
        difference = share(new, self.known) - share(old, training.known)
        return _significant(difference, _fisher_p_value(old, training.known, new, self.known))


class NumericTally(Tally):
    """`sums` is [result, 2]: the sum of the targets' offsets from `centre`, and the sum of the squared offsets."""

    @classmethod
    def _of_rules(cls, rules: BaseRuleList) -> Self:
        usage = np.array([rule.usage for rule in rules.rules], float)
        _, means, squares = np.array([rule.moments for rule in rules.rules]).T
        centre = rules.rules[-1].mean
        offsets = means - centre
        return cls(usage, usage, np.stack([usage * offsets, squares + usage * offsets**2], axis=1), centre)

    def _with_sums(self, model: Any, taken: np.ndarray, target: Any, weights: np.ndarray, kind: WeightKind) -> Self:
        centre = model.rules[-1].mean if isinstance(model, BaseRuleList) else model.target.mean
        sums = [np.bincount(taken, weights * (target.data - centre) ** power, len(self.rows)) for power in (1, 2)]
        return replace(self, sums=np.transpose(sums), centre=centre)

    def observed(self, labels: np.ndarray) -> np.ndarray:
        return np.asarray(self.sums[:, 0] + self.centre * self.known)

    @property
    def counts(self) -> np.ndarray:
        return np.asarray(self.known.sum(keepdims=True))

    @property
    def means(self) -> np.ndarray:
        return self.centre + share(self.sums[:, 0], self.known)

    def squared_errors(self, predicted: np.ndarray | float) -> np.ndarray:
        """For each rule, the squared errors of its rows, summed."""
        offset = predicted - self.centre
        return np.asarray((self.sums[:, 1] - 2 * offset * self.sums[:, 0] + self.known * offset**2).clip(0))

    def scores(self, model: ConditionModel, predictions: np.ndarray, ranks: np.ndarray | None = None) -> Scores:
        whole = self.head(0)
        squares = self.squared_errors(predictions).sum()
        return {
            Metric.R2: float(1 - share(squares, whole.squared_errors(whole.means)[0])),
            Metric.ERROR: float(np.sqrt(share(squares, whole.known[0]))),
        }

    def baseline_scores(self, model: Any) -> Scores:
        mean = model.head(0).rules[0].mean if isinstance(model, BaseRuleList) else model.target.mean
        return self.head(0).scores(model, np.array([mean]))

    def changes(self, model: ConditionModel, new: np.ndarray, old: np.ndarray, rows: PairedRows) -> frozenset[Metric]:
        return changes_for_numbers(new, old, rows)

    def shifts_from(self, training: NumericTally) -> np.ndarray:
        """For each rule, +1 or -1 where the mean of these rows is significantly higher or lower, by Student's test."""
        difference = self.means - training.means
        freedom = training.known + self.known - 2
        variance = share(training.squared_errors(training.means) + self.squared_errors(self.means), freedom)
        error = np.sqrt(variance * (share(1, training.known) + share(1, self.known)))
        error += 1e-9 * np.abs(training.means - training.centre) + 1e-300  # Equal values differ by rounding alone.
        with np.errstate(over="ignore"):
            return _significant(difference, 2 * special.stdtr(freedom, -np.abs(difference) / error))


@dataclass(frozen=True)
class SurvivalTally(ClassTally):
    """`sums` is [result, class]: the rows of each class at the main time, as estimated with censoring weights.

    They are 0 if the follow-up is shorter than that. A stored list has no `life_table`.
    """

    events: np.ndarray = field(default_factory=lambda: np.zeros(0))  # At any time.
    pairs: np.ndarray | None = None  # As in a life table.
    life_table: LifeTable | None = None  # Its groups are the results.
    row_variances: np.ndarray | None = None  # The `variance_weights` of the rows that have a target.
    follow_up: FollowUp | None = None  # Those rows, whose times are then sorted only once.

    @classmethod
    def _of_rules(cls, rules: BaseRuleList) -> Self:
        events = np.array([rule.events for rule in rules.rules])
        # Pairs are stored by position, so they tell nothing once the rules of a file were moved by hand.
        pairs = pair_counts(rules.rules, len(rules.rules)) * (not rules.counts_are_stale)
        return replace(super()._of_rules(rules), events=events, pairs=pairs)

    def _with_sums(self, model: Any, taken: np.ndarray, target: Any, weights: np.ndarray, kind: WeightKind) -> Self:
        is_used = weights > 0
        if not is_used.any():
            return replace(self, sums=np.zeros((len(self.rows), 2)))
        rows = slice(None) if is_used.all() else is_used
        follow_up = FollowUp.of(target.take(rows), model.target.event, weights[rows])
        tally = self.of_follow_up(model.target, len(self.rows), taken[rows], follow_up)
        row_variances = variance_weights(follow_up.weights, kind)
        return replace(tally, rows=self.rows, design_effect=self.design_effect, row_variances=row_variances)

    @classmethod
    def of_follow_up(cls, target: SurvivalTarget, n_results: int, taken: np.ndarray, follow_up: FollowUp) -> Self:
        table = follow_up.life_table(taken, n_results, target.times)
        happened, weights = follow_up.outcomes_by(target.main_time)
        places = 2 * taken + (happened == target.event_label)
        sums = np.bincount(places, weights, 2 * n_results).reshape(-1, 2) * (target.main_time <= follow_up.end)
        rows = np.bincount(taken, follow_up.weights, n_results)
        events = table.events.sum(axis=0)
        return cls(rows, rows, sums, events=events, pairs=table.pairs, life_table=table, follow_up=follow_up)

    @property
    def classified(self) -> np.ndarray:
        return np.asarray(self.sums.sum(axis=1))

    def head(self, n_rules: int) -> Self:
        if n_rules >= len(self.rows) - 1:
            return self
        head = super().head(n_rules)
        if self.pairs is None:
            return head
        groups = np.arange(len(self.rows)).clip(None, n_rules)
        members = np.eye(len(head.rows))[groups]
        table = self.life_table and self.life_table.pooled(groups, len(head.rows))
        cells = self.life_table.cell_of_row if self.life_table else None
        if table and n_rules and cells is not None:
            steps, places = np.divmod(cells, 2 * len(self.rows))  # The C-index's interval needs each row's new cell.
            table = replace(table, cell_of_row=(steps * len(head.rows) + groups[places // 2]) * 2 + places % 2)
        return replace(head, events=self.events @ members, pairs=members.T @ self.pairs @ members, life_table=table)

    def scores(self, model: ConditionModel, predictions: np.ndarray, ranks: np.ndarray | None = None) -> Scores:
        return {Metric.C_INDEX: np.nan if self.pairs is None else c_index(self.pairs, _event_risks(model, predictions))}

    def ranked(self, model: Any, probabilities: np.ndarray, label: int) -> RankedRows:
        ranked = super().ranked(model, probabilities, label)
        if (table := self.life_table) is None:
            return ranked

        def find_risks(least: float) -> tuple[float, float]:
            cleared, flagged = table.pooled(probabilities >= least, 2).observed_risks(model.target.main_time)[0]
            return cleared, flagged

        return ranked._replace(find_risks=find_risks)

    def baseline_scores(self, model: Any) -> Scores:
        return self.head(0).scores(model, np.full((1, 2), 0.5))

    def intervals(self, model: ConditionModel, ranks: np.ndarray) -> Intervals:
        if self.life_table is None or self.life_table.cell_of_row is None or not np.ptp(ranks, axis=0).any():
            return {}
        found = c_index_estimate(self.life_table, _event_risks(model, ranks), self.row_variances)
        return {} if np.isnan(found.value) else {Metric.C_INDEX: (found.lower, found.upper)}

    def changes(self, model: Any, new: np.ndarray, old: np.ndarray, rows: PairedRows) -> frozenset[Metric]:
        return changes_for_times(model.target.event, _event_risks(model, new), _event_risks(model, old), rows)


def _event_risks(model: Any, probabilities: np.ndarray) -> np.ndarray:
    return probabilities[:, model.target.event_label]


def _tally_class(model: ConditionModel) -> type[Tally]:
    kinds = {"categorical": ClassTally, "numeric": NumericTally, "survival": SurvivalTally}
    return for_kind(kinds, model.target.kind, "Scoring")


def _significant(difference: np.ndarray, p: np.ndarray) -> np.ndarray:
    return np.where(p < 1 - CONFIDENCE, np.sign(np.nan_to_num(difference)), 0).astype(int)


def _fisher_p_value(*counts: np.ndarray) -> np.ndarray:
    """Two-sided p of Fisher's exact test, given hits and rows in training, then in the test rows."""
    hits_a, rows_a, hits_b, rows_b = (np.rint(count) for count in counts)
    margins = rows_a + rows_b, hits_a + hits_b, rows_b
    lower_tail = stats.hypergeom.cdf(hits_b, *margins)
    upper_tail = stats.hypergeom.sf(hits_b - 1, *margins)
    return np.asarray(2 * np.minimum(lower_tail, upper_tail))
