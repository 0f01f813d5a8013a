"""Checks training data once for every learner, and groups and weighs its classes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...evaluation.checks.odd_numbers import wild_values
from ...evaluation.checks.row_check import check_not_empty, outcome_doubts, weight_doubts
from ...evaluation.life_table import FollowUp
from ...model.class_target import ClassTarget
from ...model.numeric_target import NumericTarget
from ...model.survival_target import SurvivalTarget
from ...model.targets import class_index
from ...rendering.text import counted
from ...table.columns import Cells, Column, as_text
from ...table.frames import checked_weights
from ...table.misreading import garbled_text, lookalike_values, misread_text
from ...table.outcomes import ClassOutcomes, NumericOutcomes, Outcomes, outcomes_of
from ...table.raw import RawTable
from ...table.survival_outcomes import SurvivalOutcomes
from . import column_facts
from .outliers import described

MAX_CELLS = 1_000_000_000
MAX_COLUMNS = 100_000
MAX_CLASSES = 1_000
_MOST_KEPT_CELLS = 4_000_000  # That is at most 32 MB.
_TARGET = -1  # In place of a column's index.


@dataclass
class TrainingTable:
    """The usable rows, sorted by target and weight, so that no sum depends on the order in which they came.

    `y` holds a number, or an index into `occurring`: the declared classes that have rows, commonest first.
    """

    raw: RawTable
    target: str
    kind: str  # Of the target.
    declared: tuple[str, ...]
    occurring: np.ndarray
    rows: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    # What a row of each declared class counts for, on any scale, for an algorithm that `weighs_classes`.
    class_weights: np.ndarray | None = None
    # If the classes are weighted in any way: the weight of each declared class's rows without that.
    unweighted_counts: tuple[float, ...] = ()
    # The names of columns that the user has but the learner does not get, each with the reason, for a written rule.
    set_aside: dict[str, str] = field(default_factory=dict)
    # Whether the learner's own preprocessors gave the column of this name other numbers than the user sees.
    was_converted: Callable[[str], bool] = field(default_factory=lambda: lambda _name: False)
    units_are_agreed: bool = False  # Written thresholds are known to be in the units of any rescaled columns.
    # Columns that the user has named. Of columns that say the same thing, these are kept.
    named_columns: set[str] = field(default_factory=set)
    # For a time to an event, `y` is the class of the event column. `set_event` says which class is the event.
    times: NumericOutcomes | None = None
    survival: SurvivalTarget | None = None
    metas: RawTable | None = None  # No model uses these, but one may show that several rows are about one person.
    # Keyed by column index, as threads find them in any order. The target's own come first.
    _notes: dict[int, list[str]] = field(default_factory=dict)
    _columns: dict[int, Cells] = field(default_factory=dict, init=False)

    @property
    def is_numeric(self) -> bool:
        return self.kind == "numeric"

    @property
    def outcomes(self) -> Outcomes:
        """`y`, as the cells of a column."""
        if self.is_numeric:
            return NumericOutcomes(Column(self.target, "numeric"), self.y)
        cells = Column(self.target, "categorical"), self.occurring[self.y], self.declared
        return ClassOutcomes(*cells) if self.times is None else SurvivalOutcomes(*cells, times=self.times)

    @property
    def column_names(self) -> tuple[str, ...]:
        """The columns that hold the outcomes."""
        return (self.target,) if self.times is None else (self.times.column.name, self.target)

    @cached_property
    def follow_up(self) -> FollowUp:
        assert self.survival is not None
        outcomes: Any = self.outcomes
        return FollowUp.of(outcomes, self.survival.event, self.weights)

    @property
    def n_columns(self) -> int:
        return len(self.raw.names)

    @property
    def has_light_rows(self) -> bool:
        """Whether some rows weigh less than 1. Pseudocounts would outweigh those, and so raise their class's rate."""
        return bool(self.weights.min() < 1)

    @property
    def unweighted(self) -> np.ndarray:
        """The rows' weights, without any class weights."""
        if not self.unweighted_counts:
            return self.weights
        factors = np.array(self.unweighted_counts)[self.occurring] / np.bincount(self.y, self.weights)
        return np.asarray(self.weights * factors[self.y])

    @property
    def notes(self) -> list[str]:
        return [note for key in sorted(self._notes) for note in self._notes[key]]

    def note(self, message: str | None, column: int = _TARGET) -> None:
        if message and message not in self._notes.setdefault(column, []):
            self._notes[column].append(message)

    def column(self, index: int) -> Cells:
        """Reads a column on the usable rows.

        Those of a small table are kept once they are read, so do not change them.
        """
        if (cells := self._columns.get(index)) is None:
            cells = self.raw.read(index).take(self.rows)
            cells = self._checked(cells, index) if cells.column.kind == "categorical" else cells
            if len(self.rows) * self.n_columns <= _MOST_KEPT_CELLS:
                self._columns[index] = cells
        return cells

    def _checked(self, cells: Cells, index: int) -> Cells:
        cells = cells.in_name_order()
        if index != _TARGET or not all(value.removeprefix("-").isdecimal() for value in cells.values):
            self.note(misread_text(cells.column.name, cells.values), index)  # Classes are often whole numbers.
        self.note(garbled_text(cells.column.name, cells.values), index)
        self.note(lookalike_values(cells.column.name, cells.values), index)
        return cells

    def set_order(self, name: str, values: Sequence[str]) -> None:
        """Makes a categorical column ordered. Call this before the column is binned."""
        raw = self.raw

        def read(index: int) -> Cells:
            cells = raw.read(index)
            if raw.names[index] != name or not set(cells.values) <= set(values):
                return cells
            return replace(cells, column=replace(cells.column, values=tuple(values), is_ordered=True))

        self.raw = replace(raw, read=read)
        self._columns.clear()

    def check_dense_size(self, n_columns: int) -> None:
        """Checks the size of the table, for a learner that holds every value of so many columns."""
        if len(self.rows) * n_columns > MAX_CELLS:
            raise ValueError(
                f"The learner would hold {len(self.rows):,} rows of {n_columns:,} columns, above the limit of "
                f"{MAX_CELLS:,} cells, sparse or not. Take a sample of the rows, or fewer columns."
            )

    @cached_property
    def is_wild(self) -> np.ndarray:
        """For each row of a numeric target."""
        return wild_values(self.y, self.weights)

    def take(self, rows: np.ndarray) -> TrainingTable:
        """Some of the rows, in which a class of `occurring` may be lacking. Notes still go to this table."""
        times = self.times and self.times.take(rows)
        return replace(self, rows=self.rows[rows], y=self.y[rows], weights=self.weights[rows], times=times)

    def class_counts(self, groups: np.ndarray, n_groups: int) -> np.ndarray:
        """[group, occurring class], given each row's group."""
        n_classes = len(self.occurring)
        cells = groups.astype(np.intp) * n_classes + self.y
        return np.bincount(cells, self.weights, n_groups * n_classes).reshape(n_groups, n_classes)

    def as_declared(self, by_class: np.ndarray) -> np.ndarray:
        """Moves the last axis from occurring classes to declared ones."""
        declared = np.zeros((*by_class.shape[:-1], len(self.declared)))
        declared[..., self.occurring] = by_class
        return declared

    def numeric_target(self, noise: float) -> NumericTarget:
        """Describes the numeric target. `noise` is the variance about the model's predictions."""
        return described(self.target, self.y, self.weights, self.is_wild, noise)

    def class_target(self, pseudocount: float, class_weights: np.ndarray | None = None) -> ClassTarget:
        weights = np.ones(len(self.occurring)) if class_weights is None else class_weights
        declared = tuple(self.as_declared(weights).tolist())
        return ClassTarget(self.target, self.declared, pseudocount, declared, unweighted_counts=self.unweighted_counts)


def prepare(raw: RawTable, target: Outcomes, weights: Any = None, factors: np.ndarray | None = None) -> TrainingTable:
    """Checks the rows, the target and the weights.

    `factors` multiply the rows' weights. Warnings speak only of `weights`, which are what the user gave.
    """
    name = target.column.name
    _check_size(raw)
    if len(target.data) != raw.n_rows:
        raise ValueError(f"The data has {counted(raw.n_rows, 'row')}, but the target has {len(target.data)}.")
    given = checked_weights(weights, raw.n_rows)
    unlabelled = target.missing
    if unlabelled.all():
        raise ValueError(f"Every value of {target.subject} is missing. Fill it in, or choose another target.")
    weights = given if factors is None else given * factors
    rows = np.flatnonzero(~unlabelled & (weights > 0))
    if not len(rows):
        raise ValueError("Every row with a target has weight zero. Give some rows a positive weight.")

    has_many_classes = len(target.values) > 2 and len(np.unique(target.data[rows])) > 2
    raw = _with_column_facts(raw, rows, given, has_many_classes)
    training = TrainingTable(raw, name, target.kind, tuple(target.values), np.zeros(0, int), rows, target.data, weights)
    for part in target.parts:
        training.set_aside[part.column.name] = "is the target, so a rule cannot test it."
    for doubt in [*outcome_doubts(target, given), *weight_doubts(given[rows])]:
        training.note(str(doubt))
    target = target.take(rows)
    weights = weights[rows]
    if isinstance(target, SurvivalOutcomes):
        training.occurring = np.argsort(target.values)
        key = np.argsort(training.occurring)[target.data]
        order = np.lexsort((weights, target.times.data, key))
        training.times = target.times.take(order)
        return _in_order(training, order, key, weights)
    if isinstance(target, ClassOutcomes):
        target = outcomes_of(training._checked(target, _TARGET))
        _check_classes(name, len(target.values))
        position = {value: i for i, value in enumerate(training.declared)}
        by_size = np.argsort(-np.bincount(target.data, weights).round(6), kind="stable")
        training.occurring = np.array([position[target.values[i]] for i in by_size])
        key = np.argsort(by_size).astype(np.int16)[target.data]  # Short keys sort in linear time.
    else:
        key = target.sort_key
    order = np.argsort(key, kind="stable") if weights.min() == weights.max() else np.lexsort((weights, key))
    return _in_order(training, order, key, weights)


def _in_order(training: TrainingTable, order: np.ndarray, y: np.ndarray, weights: np.ndarray) -> TrainingTable:
    training.rows = training.rows[order]
    training.y = y[order]
    training.weights = weights[order]
    return training


def _with_column_facts(raw: RawTable, rows: np.ndarray, weights: np.ndarray, has_many_classes: bool) -> RawTable:
    """Describes each column by its values in `rows`, as it is read."""
    own_weights = weights[rows]

    def read(index: int) -> Cells:
        cells = raw.read(index).with_zero_one_noted()
        usable = cells if len(rows) == raw.n_rows else cells.take(rows)
        return replace(cells, column=column_facts.described(usable, own_weights, has_many_classes))

    return replace(raw, read=read)


def _check_size(raw: RawTable) -> None:
    n_rows = raw.n_rows
    n_columns = len(raw.names)
    check_not_empty(n_rows)
    n_cells = n_rows * n_columns if raw.n_stored is None else raw.n_stored
    if n_columns > MAX_COLUMNS or n_cells > MAX_CELLS:
        raise ValueError(
            f"The data has {n_rows:,} rows and {n_columns:,} columns. The limits are {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells, or stored entries if it is sparse. Take a sample of the rows, or fewer columns."
        )


def _check_classes(name: str, n_classes: int) -> None:
    if n_classes > MAX_CLASSES:
        raise ValueError(
            f"The target '{name}' has {n_classes:,} classes, above the limit of {MAX_CLASSES:,}. "
            "If it holds amounts, make it numeric; otherwise merge rare classes."
        )


@dataclass(frozen=True)
class ClassGroups:
    """Groups the classes for the search.

    Each class is a group of its own. With a target class, that class is group 0 and all others are group 1.

    A numeric target has one group, of weight 1.
    """

    of_class: np.ndarray  # The group of each class that occurs in training.
    weights: np.ndarray  # What a row of each group counts for. All are 1 unless the classes are balanced or weighted.
    target_class: str | None

    @classmethod
    def of(cls, training: TrainingTable, target_class: object = None, balanced: bool = False) -> ClassGroups:
        if training.survival:
            if balanced:
                raise ValueError("The time to an event has no classes to balance. Turn balanced off.")
            target_class = training.survival.event
        name = None if target_class is None else as_text(target_class)
        of_class = np.arange(len(training.occurring), dtype=np.int16)
        if name is not None:
            of_class = (training.occurring != class_index(training.target, training.declared, name)).astype(np.int16)
        weights = np.ones(int(of_class.max(initial=0)) + 1)
        if balanced and not training.is_numeric:
            # The weights are scaled to the effective number of rows, since weighing a row up adds no evidence.
            totals = np.bincount(of_class[training.y], training.weights)
            inverse = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
            weights = inverse * np.count_nonzero(totals) / inverse.sum()
        elif training.class_weights is not None:
            # These too are scaled to the effective number of rows. The classes of one group have equal weights.
            weights[of_class] = training.class_weights[training.occurring]
            totals = np.bincount(of_class[training.y], training.weights)
            weights *= (totals * weights).sum() / (totals * weights**2).sum()
        return cls(of_class, weights, name)
