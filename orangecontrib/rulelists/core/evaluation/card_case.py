"""Scores one case on a scorecard, even if some of its values are not known.

For each column, a few cells stand for all that the card can tell apart. An answer leaves some of them possible, and
trying the card's items on those gives the lowest and the highest total. With one cell left, it is the model's own.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np

from ..model.card_lines import LineGroup, line_groups
from ..model.conditions import Condition, Conditions, example_cells, meets_all
from ..model.scorecard import BaseScorecard
from ..table.columns import Cells, Column
from .case import Case

_MOST_COMBINATIONS = 100_000  # Past this, each item is bounded by itself, which may give too wide a range.


class CaseTotals(NamedTuple):
    """Holds a case's lines and totals. Each range is the lowest and the highest total: [2], or [2, class]."""

    is_on: list[list[bool | None]]  # For each line of each group. None where the answers leave it open.
    totals: np.ndarray  # A missing value counts as the model counts it, so for a row both ends are the model's total.
    totals_if_filled: np.ndarray  # Each missing value may hold any value.
    missing_columns: list[str]  # The columns that are missing.
    holds: Callable[[Conditions], bool | None]  # Whether the case meets all of them. None where that is open.

    @property
    def has_total(self) -> bool:
        return bool(np.array_equal(*self.totals))

    @property
    def n_open_groups(self) -> int:
        return sum(None in lines for lines in self.is_on)


def case_totals(card: BaseScorecard, case: Case) -> CaseTotals:
    groups = line_groups(card)
    possible = {column: _possible_cells(card, groups, column, case) for column in card.columns}
    missing_columns = [column for column, cells in possible.items() if cells.missing.all()]
    filled = possible | {column: _known(_all_cells(card, column, usual=True)) for column in missing_columns}
    # An answer about a pair counts only where its columns leave it open.
    answered: dict[Conditions, bool] = {
        line.conditions: case.pairs[line.label]
        for group in groups
        for line in group.lines
        if group.column is None and line.label in case.pairs and _holds(line.conditions, possible) is None
    }

    def holds(conditions: Conditions) -> bool | None:
        return answered.get(conditions, _holds(conditions, possible))

    is_on = [[holds(line.conditions) for line in group.lines] for group in groups]
    totals = _range_of_totals(card, possible, answered)
    if_filled = _range_of_totals(card, filled, answered) if missing_columns else totals
    return CaseTotals(is_on, totals, if_filled, [column.name for column in missing_columns], holds)


def total_range(card: BaseScorecard) -> np.ndarray:
    """The lowest and the highest total that any row can get, even with cells unlike those in training."""
    return _range_of_totals(card, {column: _all_cells(card, column, usual=False) for column in card.columns}, {})


def _known(cells: Cells) -> Cells:
    return cells.take(~cells.missing)


def _all_cells(card: BaseScorecard, column: Column, usual: bool) -> Cells:
    """One for each kind of cell that the card can tell apart. If `usual`, not the kinds that training ruled out."""
    conditions = [c for item in card.all_items for c in item.conditions if c.column == column]
    if column.is_ordered:  # Its lowest line names its own values, though no item does.
        conditions.append(Condition(column, "in", column.values))
    cells = example_cells(column, conditions, has_other_values=not usual)
    if usual and column.numbers:
        cells = Cells(column, np.array([np.nan, *column.numbers]))
    can_be_missing = not usual or column.had_gaps or any(condition.test == "missing" for condition in conditions)
    return cells if can_be_missing else _known(cells)


def _possible_cells(card: BaseScorecard, groups: Sequence[LineGroup], column: Column, case: Case) -> Cells:
    if (known := case.cell(column)) is not None:
        return known
    usual = _all_cells(card, column, usual=True)
    lines = (line for group in groups if group.column == column for line in group.lines)
    if ticked := next((line for line in lines if line.label == case.ticks.get(column.name)), None):
        for cells in (usual, _all_cells(card, column, usual=False)):
            if (on_line := meets_all(ticked.conditions, {column: cells})).any():
                return cells.take(on_line)
    return usual


def _meeting(conditions: Conditions, possible: Mapping[Column, Cells]) -> dict[Column, np.ndarray]:
    """For each of their columns, which of its possible cells meet the conditions on it."""
    met: dict[Column, np.ndarray] = {}
    for condition in conditions:
        met[condition.column] = met.get(condition.column, True) & condition.meets(possible[condition.column])
    return met


def _holds(conditions: Conditions, possible: Mapping[Column, Cells]) -> bool | None:
    met = _meeting(conditions, possible).values()
    if not all(map(np.any, met)):
        return False
    return True if all(map(np.all, met)) else None


def _range_of_totals(
    card: BaseScorecard, possible: Mapping[Column, Cells], answered: Mapping[Conditions, bool]
) -> np.ndarray:
    ends = np.zeros((2, *np.shape(card.no_points)))
    linked: list[tuple[set[Column], list[int]]] = []  # Items that are still open, with the columns that they share.
    for index, item in enumerate(card.all_items):
        if (holds := _holds(item.conditions, possible)) is not None:
            ends += holds * np.array(item.points)
            continue
        columns = {column for column, met in _meeting(item.conditions, possible).items() if not met.all()}
        touched = [part for part in linked if part[0] & columns]
        linked = [part for part in linked if not part[0] & columns]
        linked.append((columns.union(*(c for c, _ in touched)), [index, *(i for _, some in touched for i in some)]))
    for columns, indices in linked:
        is_small = prod(len(possible[column].data) for column in columns) <= _MOST_COMBINATIONS
        for some in [indices] if is_small else [[index] for index in indices]:
            ends += _range_of_items(card, some, columns, possible, answered)
    return card.link.rounded(ends)


def _range_of_items(
    card: BaseScorecard,
    indices: Sequence[int],
    open_columns: set[Column],
    possible: Mapping[Column, Cells],
    answered: Mapping[Conditions, bool],
) -> np.ndarray:
    """Tries every combination of the possible cells. Each open column is one axis of a grid."""
    items = [card.all_items[index] for index in indices]
    axes = list(dict.fromkeys(c.column for item in items for c in item.conditions if c.column in open_columns))
    shape = [len(possible[column].data) for column in axes]
    totals = np.zeros((*shape, *np.shape(card.no_points)))
    agrees = np.ones(shape, bool)
    for item in items:
        by_column = _meeting(item.conditions, possible)
        along_axes = (by_column.get(column, np.ones(size, bool)) for column, size in zip(axes, shape, strict=True))
        met = reduce(np.logical_and.outer, along_axes)
        if item.conditions in answered:
            agrees &= met == answered[item.conditions]
            met = np.full(shape, answered[item.conditions])
        totals += np.multiply.outer(met, np.array(item.points, float))
    found = totals[agrees if agrees.any() else ~agrees]  # Answers that contradict each other are taken as they are.
    return np.array([found.min(axis=0), found.max(axis=0)])
