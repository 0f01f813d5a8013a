"""Compares new rows with a model's training rows, by the population stability index (PSI).

For the shares a in training and b now, PSI = Σ (a − b) ln(a / b). If nothing has changed, with m and n rows and B
groups, it is distributed as (1/m + 1/n) χ²(B − 1). A shift must pass both that test and the customary bound.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import chdtrc

from ..model.base import ConditionModel, ValueGroup
from ..model.card_lines import MISSING, known_rungs
from ..model.conditions import Condition, Conditions, example_cells, meets_all
from ..model.rule_list import BaseRuleList
from ..model.scorecard import BaseScorecard, TrainingRecord
from ..model.targets import Results
from ..runtime.parameters import for_kind
from ..table.columns import Cells, Column
from .card_figures import Card, rounded
from .scored_rows import CardRows, ScoredRows
from .splitting import range_labels
from .tally import Tally
from .weights import quantile_groups, weigher

Model = TypeVar("Model", bound=ConditionModel)

SHIFT = 0.1
LARGE_SHIFT = 0.25
_FALSE_ALARMS = 0.025  # For all of a model's columns together.
_ABSENT_RATIO = 0.1
_FEWEST_EXPECTED = 3  # A group with fewer expected rows is often empty by chance.
_NARROWING_SHARE = 0.15
_N_TOTAL_GROUPS = 10
MOST_PROBABLE = "Most probable class"
_NEW_VALUES = "new values"
_MOST_NEW_NAMED = 3


class Drift(NamedTuple):
    """Holds the rows in each group of one column, or of the model's totals or rules."""

    name: str
    labels: list[str]
    training: np.ndarray
    now: np.ndarray
    group_of_row: np.ndarray
    n_tests: int
    n_rows: float  # The effective number of rows now.

    @property
    def psi(self) -> float:
        then, now = (counts / counts.sum() for counts in (self.training, self.now))
        is_used = then + now > 0
        # An empty group counts as half a row, but never as a larger share than it has on the other side.
        a = np.where(then > 0, then, np.minimum(0.5 / self.training.sum(), now))[is_used]
        b = np.where(now > 0, now, np.minimum(0.5 / self.n_rows, then))[is_used]
        return float((a - b) @ np.log(a / b))

    @property
    def is_shifted(self) -> bool:
        freedom = np.count_nonzero(self.training + self.now) - 1
        statistic = self.psi / (1 / self.training.sum() + 1 / self.n_rows)
        return bool(self.psi > SHIFT and chdtrc(freedom, statistic) < _FALSE_ALARMS / self.n_tests)

    @property
    def is_narrow(self) -> bool:
        """For totals or rules: whether these rows lack a part of the model's range, as approved applicants do."""
        then, now = (counts / counts.sum() for counts in (self.training, self.now))
        is_lacking = (now < _ABSENT_RATIO * then) & (then * self.n_rows >= _FEWEST_EXPECTED)
        return bool(then @ is_lacking >= _NARROWING_SHARE) and self.is_shifted


def _unexpected_groups(column: Column) -> list[ValueGroup]:
    """Makes groups for values that training did not have."""
    if column.kind == "categorical":
        return [ValueGroup(_NEW_VALUES, (Condition(column, "not in", column.values),))] if column.values else []
    if not column.span:
        return []
    low, high = column.usual_range
    no_code = [Condition.other_than(column, code) for code in column.codes]
    return [
        ValueGroup("far below the training range", (Condition(column, "range", below=low), *no_code)),
        ValueGroup("far above the training range", (Condition(column, "range", above=high), *no_code)),
    ]


def _expected_groups(model: ConditionModel, column: Column) -> list[ValueGroup]:
    rungs = known_rungs(column, [condition for condition in model.conditions if condition.column == column])
    groups = [ValueGroup(label, conditions) for label, _, conditions in rungs]
    return [*groups, ValueGroup(MISSING, (Condition(column, "missing"),))]


def _meeting(conditions: Conditions, cells: Cells) -> np.ndarray:
    return meets_all(conditions, {conditions[0].column: cells})


class GroupCounter:
    """Counts the training rows in each column's groups. After an edit, it counts only the columns that changed."""

    def __init__(self, cells_of: Callable[[Column], Cells], weights: np.ndarray) -> None:
        self._cells_of = cells_of
        self._weight_of = weigher(weights)
        self._known: dict[tuple[Conditions, ...], list[float]] = {}

    def with_groups(self, model: Model) -> Model:
        """Stores in the model how these rows are spread over its columns."""
        counted = []
        for column in model.columns:
            unexpected = _unexpected_groups(column)
            groups = [*unexpected, *_expected_groups(model, column)]
            key = tuple(group.conditions for group in groups)
            if key not in self._known:
                self._known[key] = self._count(groups, self._cells_of(column))
            for group, n_rows in zip(groups, self._known[key], strict=True):
                if n_rows or group not in unexpected:
                    counted.append(group._replace(rows=n_rows))
        return replace(model, training_groups=tuple(counted))  # type: ignore[type-var]

    def _count(self, groups: list[ValueGroup], cells: Cells) -> list[float]:
        """A row counts in the first group that it meets."""
        is_left = np.ones(len(cells.data), bool)
        counts = []
        for group in groups:
            met = is_left & _meeting(group.conditions, cells)
            is_left ^= met
            counts.append(rounded(self._weight_of(met)))
        return counts


def _stored_groups(model: ConditionModel, column: Column) -> list[ValueGroup]:
    groups = [group for group in model.training_groups if group.conditions[0].column == column]
    if not groups and isinstance(model, BaseScorecard):
        groups = _groups_from_items(model, column)
    labels = {group.label for group in groups}
    if not any(group.rows for group in groups):
        return []
    return [group for group in _unexpected_groups(column) if group.label not in labels] + groups


def _groups_from_items(card: BaseScorecard, column: Column) -> list[ValueGroup]:
    """Works out the groups of a card from release 0.3, where the rows of its items determine them."""
    if card.published_risks or card.counts_are_stale or card.unweighted_counts:
        return []
    groups = _expected_groups(card, column)
    items = [item for item in card.items if [condition.column for condition in item.conditions] == [column]]
    cells = example_cells(column, [c for group in groups for c in group.conditions], has_other_values=True)
    examples = [_meeting(group.conditions, cells).argmax() for group in groups]
    equations = [np.ones(len(groups)), *(_meeting(item.conditions, cells)[examples] for item in items)]
    totals = [card.class_counts.sum(), *(item.usage for item in items)]
    if column.had_gaps is False:
        equations.append(np.eye(len(groups))[-1])
        totals.append(0.0)
    rows, _, rank, _ = np.linalg.lstsq(np.array(equations, float), np.array(totals))
    if rank < len(groups):
        return []
    return [group._replace(rows=float(n)) for group, n in zip(groups, rows.round(6).clip(0), strict=True)]


def column_drifts(rows: ScoredRows) -> list[Drift]:
    """Compares each column for which the model has stored counts."""
    assert rows.table is not None
    model = rows.model
    found = []
    for column in model.columns if rows.table.weights.any() else ():
        if not (groups := _stored_groups(model, column)):
            continue
        cells = rows.table.cells[column]
        group_of_row = np.full(len(cells.data), len(groups) - 1, np.int16)
        for index, group in reversed(list(enumerate(groups))):
            group_of_row[_meeting(group.conditions, cells)] = index
        labels = [_label(group, cells) for group in groups]
        found.append(_drift(rows, column.name, labels, [group.rows for group in groups], group_of_row))
    return found


def _label(group: ValueGroup, cells: Cells) -> str:
    """Names the commonest new categories, so that a renamed one can be recognized."""
    if group.label != _NEW_VALUES or not len(new := cells.data[_meeting(group.conditions, cells)]):
        return group.label
    codes, counts = np.unique(new, return_counts=True)
    names = [cells.values[code] for code in codes[np.argsort(-counts, kind="stable")][:_MOST_NEW_NAMED]]
    return f"{_NEW_VALUES} ({', '.join(names)}{', …' if len(codes) > _MOST_NEW_NAMED else ''})"


def _drift(
    rows: ScoredRows, name: str, labels: list[str], training: Sequence[float], group_of_row: np.ndarray
) -> Drift:
    assert rows.table is not None
    now = np.bincount(group_of_row, rows.table.weights, len(labels))
    n_rows = now.sum() / rows.tally.design_effect
    return Drift(name, labels, np.array(training, float), now, group_of_row, len(rows.model.columns) + 1, n_rows)


def _training_rows(model: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """Gives each rule or total that training rows had, and their number without any class weights."""
    if isinstance(model, BaseRuleList):
        rows = np.array([rule.usage for rule in model.rules])
        if model.unweighted_counts:
            rows = np.array([rule.counts for rule in model.rules]) @ model.unweighting_factors
        return np.arange(len(rows)), rows
    if not model.training.by_total:
        return None
    if model.training.by_output:
        totals, rows = np.array(model.training.by_output).T
        return totals, rows
    totals, n_rows, hits = np.array(model.training.by_total).T
    is_own = np.array(model.classes) == model.points_class
    factors = model.unweighting_factors
    of_others = np.average(factors[~is_own], weights=model.class_counts[~is_own] + 1e-300)
    return totals, hits * factors[is_own] + (n_rows - hits) * of_others


def training_results(model: Any) -> tuple[Results, np.ndarray] | None:
    """Gives the results that the training rows had, and the rows of each, if the model has stored them."""
    if model.counts_are_stale or (stored := _training_rows(model)) is None:
        return None
    return model.results if isinstance(model, BaseRuleList) else model.results_of(stored[0]), stored[1]


def output_drift(rows: ScoredRows) -> Drift | None:
    """Compares the rules, the totals or the most probable classes, if the model has their counts."""
    model = rows.model
    if not model.conditions or model.counts_are_stale or not rows.tally.rows.any():
        return None
    stored = _training_rows(model)
    if stored and isinstance(model, BaseRuleList):
        labels = [*(f"rule {number}" for number in range(1, len(model.rules))), "default rule"]
        return _drift(rows, "Rule", labels, stored[1].tolist(), rows.result_of_row)
    assert isinstance(rows, CardRows)
    if stored:
        ends, training = tenths(*stored)
    elif model.training.by_output:
        ends, training = np.array(model.training.by_output).T
    else:
        return None
    if model.link.class_names:
        training = np.bincount(ends.astype(int).clip(0, len(model.classes) - 1), training, len(model.classes))
        likeliest = model.moved_to(None).link.predictions(rows.totals).argmax(axis=1)[rows.result_of_row]
        return _drift(rows, MOST_PROBABLE, list(model.classes), training.tolist(), likeliest)
    group_of_row = np.searchsorted(ends[:-1], rows.totals)[rows.result_of_row]
    if model.is_scaled:
        labels = list(map(model.scale.range_text, [None, *(ends[:-1] + 1)], [*ends[:-1], None]))
    else:
        labels = range_labels(ends[:-1], rows.totals.dtype.kind == "i")
    return _drift(rows, model.scale.heading, labels, training.tolist(), group_of_row)


def tenths(totals: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pools sorted, distinct totals into groups of like size. Gives each group's highest total and its rows."""
    group = quantile_groups(weights, _N_TOTAL_GROUPS)
    return totals[np.append(np.diff(group) > 0, True)], np.bincount(group, weights)


def with_output_counts(card: Card, totals: np.ndarray, tally: Tally, unweighted: np.ndarray) -> Card:
    """Records how the training rows are spread over `totals`, which are sorted and distinct.

    `unweighted` holds the rows of each total without any class weights.
    """

    def by_output(ends: np.ndarray, rows: np.ndarray) -> TrainingRecord:
        pairs = tuple((float(end), rounded(n_rows)) for end, n_rows in zip(ends, rows, strict=True))
        return card.training._replace(by_output=pairs)

    def by_total() -> TrainingRecord:
        hits = tally.sums[:, card.classes.index(str(card.points_class))]
        return card.training._replace(
            by_total=tuple(map(tuple, np.column_stack([totals, tally.classified, hits]).tolist()))
        )

    def by_likeliest_class() -> TrainingRecord:
        likeliest = card.link.predictions(totals).argmax(axis=1)
        return by_output(np.arange(len(card.classes)), np.bincount(likeliest, unweighted, len(card.classes)))

    def by_tenth() -> TrainingRecord:
        return by_output(*tenths(totals, unweighted))

    def by_total_at_main_time() -> TrainingRecord:
        return by_total()._replace(by_output=by_output(totals, unweighted).by_output)

    kinds = {"amounts": by_tenth, "points": by_total, "classes": by_likeliest_class, "hazards": by_total_at_main_time}
    return replace(card, training=for_kind(kinds, card.link.kind, "Checking drift")())
