"""Training data, checked once for both searches and both front ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..model.targets import ClassTarget, NumericTarget
from ..showing.text import counted
from ..table.columns import Cells
from ..table.misreading import garbled_text, lookalike_values, misread_text
from ..table.raw import RawTable
from ..table.series import unmasked
from .outliers import described, wild_values

MAX_CELLS = 1_000_000_000
MAX_COLUMNS = 100_000
MAX_CLASSES = 1_000
MAX_WEIGHT = 1e12
MAX_TARGET = 1e100
_MOST_KEPT_CELLS = 1_000_000

# Whether the target clearly follows a sum of effects, or rules. None if that is not clear, or not known.
Signal = Literal["sum", "rules"] | None
_HEAVY = 20  # Rows that were merged seldom average this weight, and those of a survey usually do.


@dataclass
class TrainingTable:
    """The usable rows, sorted by target and weight, so that no sum depends on the order in which they came.

    `y` holds a number, or an index into `occurring`: the declared classes that have rows, commonest first.
    """

    raw: RawTable
    target: str
    declared: tuple[str, ...]
    occurring: np.ndarray
    rows: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    # What a row of each declared class counts for, on any scale, for an algorithm that `weighs_classes`.
    class_weights: np.ndarray | None = None
    # The names of columns that the user has but the learner does not get, each with the reason, for a written rule.
    set_aside: dict[str, str] = field(default_factory=dict)
    # Whether the learner's own preprocessors gave the column of this name other numbers than the user sees.
    was_converted: Callable[[str], bool] = field(default_factory=lambda: lambda _name: False)
    units_are_agreed: bool = False  # Written thresholds are known to be in the units of any rescaled columns.
    signal: Signal = None  # A teacher that was trained on all of the rows says here what it found.
    needs_detail: bool = False  # A normal list says here that a detailed one would predict much better.
    # Keyed by column index, as threads find them in any order. The target's own come first.
    _notes: dict[int, list[str]] = field(default_factory=dict)
    _columns: dict[int, Cells] = field(default_factory=dict, init=False)

    @property
    def is_numeric(self) -> bool:
        return not self.declared

    @property
    def n_columns(self) -> int:
        return len(self.raw.names)

    @property
    def notes(self) -> list[str]:
        return [note for key in sorted(self._notes) for note in self._notes[key]]

    def note(self, message: str | None, column: int = -1) -> None:
        if message and message not in self._notes.setdefault(column, []):
            self._notes[column].append(message)

    def column(self, index: int) -> Cells:
        """On the usable rows. Those of a small table are kept once they are read, so do not change them."""
        if (cells := self._columns.get(index)) is None:
            cells = self.raw.read(index).take(self.rows)
            cells = self._checked(cells, index) if cells.column.kind == "categorical" else cells
            if len(self.rows) * self.n_columns <= _MOST_KEPT_CELLS:
                self._columns[index] = cells
        return cells

    def _checked(self, cells: Cells, index: int) -> Cells:
        cells = cells.in_name_order()
        self.note(misread_text(cells.column.name, cells.values), index)
        self.note(garbled_text(cells.column.name, cells.values), index)
        self.note(lookalike_values(cells.column.name, cells.values), index)
        return cells

    def check_dense_size(self, n_columns: int) -> None:
        """For a learner that holds every cell of so many columns, even of a sparse table."""
        if len(self.rows) * n_columns > MAX_CELLS:
            raise ValueError(
                f"The learner would hold {len(self.rows):,} rows of {n_columns:,} columns, past the limit of "
                f"{MAX_CELLS:,} cells, sparse or not. Take a sample of the rows, or fewer columns."
            )

    @cached_property
    def is_wild(self) -> np.ndarray:
        """For each row of a numeric target."""
        return wild_values(self.y, self.weights)

    def take(self, rows: np.ndarray) -> TrainingTable:
        """Some of the rows, in which a class of `occurring` may be lacking. Notes still go to this table."""
        return replace(self, rows=self.rows[rows], y=self.y[rows], weights=self.weights[rows])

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
        """`noise` is the variance about the model's predictions. It also notes any wild values."""
        if self.is_wild.any():
            self.note(
                f"The target '{self.target}' has {counted(self.is_wild.sum(), 'value')} far from all others, such as "
                f"{self.y[self.is_wild][-1]:g}. Predictions leave them out where they are few. Check them for errors."
            )
        return described(self.target, self.y, self.weights, self.is_wild, noise)

    def class_target(self, pseudocount: float, class_weights: np.ndarray | None = None) -> ClassTarget:
        weights = np.ones(len(self.occurring)) if class_weights is None else class_weights
        return ClassTarget(self.target, self.declared, pseudocount, tuple(self.as_declared(weights).tolist()))


def prepare(raw: RawTable, target: Cells, weights: Any = None, factors: np.ndarray | None = None) -> TrainingTable:
    """`factors` multiply the rows' weights. Warnings speak only of `weights`, which are what the user gave."""
    name = target.column.name
    _check_size(raw)
    if len(target.data) != raw.n_rows:
        raise ValueError(f"The data has {counted(raw.n_rows, 'row')}, but the target has {len(target.data)}.")
    given = checked_weights(weights, raw.n_rows)
    unlabelled = target.missing
    if unlabelled.all():
        raise ValueError(f"Every value of the target '{name}' is missing. Fill it in, or choose another target.")
    weights = given if factors is None else given * factors
    rows = np.flatnonzero(~unlabelled & (weights > 0))
    if not len(rows):
        raise ValueError("Every row with a target has weight zero. Give some rows a positive weight.")

    raw = _with_column_facts(raw, rows)
    training = TrainingTable(raw, name, tuple(target.values), np.zeros(0, int), rows, target.data, weights)
    training.set_aside[name] = "is the target, so a rule cannot test it."
    if unlabelled.any():
        training.note(f"Left out {counted(unlabelled.sum(), 'row')} with no value of the target '{name}'.")
    target, weights = target.take(rows), weights[rows]
    training.note(_doubtful_weights(given[rows]))
    if target.column.kind == "categorical":
        target = training._checked(target, -1)
        _check_classes(name, len(target.values))
        position = {value: i for i, value in enumerate(training.declared)}
        by_size = np.argsort(-np.bincount(target.data, weights).round(6), kind="stable")
        training.occurring = np.array([position[target.values[i]] for i in by_size])
        key = np.argsort(by_size).astype(np.int16)[target.data]  # Short keys sort in linear time.
    else:
        _check_numbers(name, target.data)
        key = target.data
    order = np.argsort(key, kind="stable") if weights.min() == weights.max() else np.lexsort((weights, key))
    training.rows, training.y, training.weights = rows[order], key[order], weights[order]
    return training


def _with_column_facts(raw: RawTable, rows: np.ndarray) -> RawTable:
    """The same table, with each column saying whether `rows` have gaps in it, and whether it holds only 0 and 1.

    A model keeps both, to check new data by.
    """

    def read(index: int) -> Cells:
        cells = raw.read(index).with_zero_one_noted()
        missing = cells.missing
        return replace(cells, column=replace(cells.column, had_gaps=bool(missing.any() and missing[rows].any())))

    return replace(raw, read=read)


def _doubtful_weights(weights: np.ndarray) -> str | None:
    n_rows, total = len(weights), weights.sum()
    if n_rows > 1 and total <= max(1.001, n_rows / 100):
        return (
            f"The weights of {counted(n_rows, 'row')} sum to {total:.3g}. A weight counts as that many "
            "rows, so few rules or none will pay for themselves. Scale the weights to average 1."
        )
    if n_rows > 1 and total >= _HEAVY * n_rows:
        return (
            f"The weights average {total / n_rows:,.0f}. A weight counts as that many rows, so chance patterns will "
            "look certain and the model will overfit. Unless each weight is a count of rows that were really "
            "observed, divide the weights by their mean, so that they average 1."
        )
    return None


def _check_size(raw: RawTable) -> None:
    n_rows, n_columns = raw.n_rows, len(raw.names)
    if not n_rows:
        raise ValueError("The data has no rows. Check the file, or any filter before this step.")
    n_cells = n_rows * n_columns if raw.n_stored is None else raw.n_stored
    if n_columns > MAX_COLUMNS or n_cells > MAX_CELLS:
        raise ValueError(
            f"The data has {n_rows:,} rows and {n_columns:,} columns. The limits are {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells, or stored entries if it is sparse. Take a sample of the rows, or fewer columns."
        )


def checked_weights(weights: Any, n_rows: int) -> np.ndarray:
    if weights is None:
        return np.ones(n_rows)
    weights = np.asarray(unmasked(weights), dtype=np.float64)
    if weights.shape not in ((), (n_rows,)):
        raise ValueError(f"Expected one weight for each of {counted(n_rows, 'row')}, got shape {weights.shape}.")
    weights = np.broadcast_to(weights, n_rows)
    wrong = np.flatnonzero(~(weights >= 0))
    if len(wrong):
        raise ValueError(
            f"Row {wrong[0] + 1} has weight {weights[wrong[0]]}. Weights cannot be negative or missing (NaN); "
            "use 0 to leave a row out."
        )
    if weights.sum() > MAX_WEIGHT:
        raise ValueError(f"The weights sum to {weights.sum():.3g}, past the limit of {MAX_WEIGHT:g}. Scale them down.")
    return weights


def _check_classes(name: str, n_classes: int) -> None:
    if n_classes > MAX_CLASSES:
        raise ValueError(
            f"The target '{name}' has {n_classes:,} classes, past the limit of {MAX_CLASSES:,}. "
            "If it holds amounts, make it numeric; otherwise merge rare classes."
        )


def _check_numbers(name: str, values: np.ndarray) -> None:
    largest = np.abs(values).max()
    if np.isinf(largest):
        raise ValueError(f"The target '{name}' has an infinite value. Remove those rows, or make the value missing.")
    if largest > MAX_TARGET or 0 < largest < 1 / MAX_TARGET:
        raise ValueError(
            f"The target '{name}' reaches {largest:.3g}, outside the limits of {1 / MAX_TARGET:g} to {MAX_TARGET:g}. "
            "Rescale it."
        )
