"""Items (`column = value`), and the bit sets of the rows that meet them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from ...model.codes import CLASSY_PSEUDOCOUNT, label_bits
from ...model.conditions import Condition, roundest
from ...runtime.job import Job
from ...table.columns import Cells, Column
from ..training.sampling import bit_set
from ..training.splits import FINE_SPLITS, Splits
from ..training.training_table import TrainingTable

MIN_INTERVAL_SHARE = 0.05
_MANY_VALUES = 64  # Past this, a column's rare values get no bit set: IDs would need rows² bits.
_BRIEF_CELLS = 1_000_000


class Layout(NamedTuple):
    """Where rows sit in a bit set: by class, each class padded to whole 64-bit words."""

    starts: np.ndarray  # The first word of each class, then the end.
    places: np.ndarray  # The bit of each row.
    weights: np.ndarray  # By bit; empty when every row weighs 1.

    @classmethod
    def of(cls, y: np.ndarray, weights: np.ndarray, n_classes: int, weighted: bool) -> Layout:
        """`y` must be sorted."""
        sizes = np.bincount(y, minlength=n_classes)
        starts = np.append(0, np.cumsum((sizes + 63) // 64))
        places = np.arange(len(y)) + np.repeat(starts[:-1] * 64 - (sizes.cumsum() - sizes), sizes)
        by_bit = np.zeros(starts[-1] * 64 if weighted else 0)
        if weighted:
            by_bit[places] = weights
        return cls(starts, places, by_bit)

    @property
    def effort(self) -> int:
        """Roughly the nanoseconds that counting one pattern takes."""
        return int(self.starts[-1]) * (20 if len(self.weights) else 1) + 5 * len(self.starts)


@dataclass(frozen=True)
class _ColumnItems:
    column: Column
    values: list[str] | np.ndarray  # Categories, or the gaps between intervals.
    counts: np.ndarray  # [value, class]
    in_bits: np.ndarray  # Whether each value has a bit set.
    bit_sets: list[np.ndarray]
    listed: np.ndarray  # [2, cell]: the row and the value of each cell whose value has none.


class Items:
    """All items, in order of column and value. Bit set 0 is empty, and stands for each item that has none."""

    def __init__(self, columns: list[_ColumnItems], layout: Layout, floors: np.ndarray) -> None:
        self._columns = columns
        self.layout = layout
        self.floors = floors
        sizes = [len(column.counts) for column in columns]
        self._first = np.cumsum([0, *sizes])
        self.column = np.repeat(np.arange(len(columns)), sizes)
        self.counts = np.concatenate([np.zeros((0, len(floors))), *(column.counts for column in columns)])
        in_bits = np.concatenate([np.zeros(0, bool), *(column.in_bits for column in columns)])
        self.bit_set_of = (in_bits.cumsum() * in_bits).astype(np.int32)
        self.item_of = np.append(-1, np.flatnonzero(in_bits))
        empty = np.zeros(layout.starts[-1], np.uint64)
        self.bit_sets = np.array([empty, *(bits for column in columns for bits in column.bit_sets)])
        shifted = (
            column.listed + np.array([[0], [first]]) for column, first in zip(columns, self._first, strict=False)
        )
        self.listed = np.concatenate([np.zeros((2, 0), int), *shifted], axis=1)

    def __len__(self) -> int:
        return len(self.counts)

    def condition(self, item: int) -> Condition:
        found = self._columns[self.column[item]]
        value = item - self._first[self.column[item]]
        if isinstance(found.values, np.ndarray):
            thresholds = roundest(found.values[:, 0], found.values[:, 1], found.column)
            return Condition.between(found.column, thresholds, value, value).simplified()
        return Condition(found.column, "in", (found.values[value],))

    def of_column(self, name: str) -> range:
        """Gives a column's items. A column that the search did not read has none."""
        own = [index for index, found in enumerate(self._columns) if found.column.name == name]
        return range(self._first[own[0]], self._first[own[0] + 1]) if own else range(0)


def is_frequent(counts: np.ndarray, floors: np.ndarray) -> np.ndarray:
    return np.asarray((counts >= floors).any(axis=1))


def find_items(training: TrainingTable, bins: int, min_support: float, job: Job) -> Items:
    y = training.y
    weights = training.weights
    n_classes = len(training.occurring)
    layout = Layout.of(y, weights, n_classes, weighted=bool((weights != 1).any()))
    floors = np.maximum(min_support * np.bincount(y, weights) - 1e-9, np.finfo(float).tiny)

    def column_items(index: int) -> _ColumnItems:
        job.tick(index / training.n_columns)
        cells = training.column(index)
        values: list[str] | np.ndarray
        if cells.column.kind == "categorical":
            values = list(cells.values)
            codes = cells.data
            n_values = len(cells.values)
        else:
            values, codes = _cut(cells, training, bins)
            n_values = int(codes.max()) + 1
        counts = training.class_counts(codes + 1, n_values + 1)[1:]
        in_bits = is_frequent(counts, floors) | (n_values <= _MANY_VALUES)
        by_bit = np.full(layout.starts[-1] * 64, -1, np.int32)
        by_bit[layout.places] = codes
        wanted = np.flatnonzero(in_bits).tolist()
        bit_sets = [bit_set(by_bit == value) for value in wanted]
        rows = np.zeros(0, int) if in_bits.all() else np.flatnonzero(~np.append(in_bits, True)[codes])
        return _ColumnItems(cells.column, values, counts, in_bits, bit_sets, np.array([rows, codes[rows]]))

    brief = len(y) * training.n_columns < _BRIEF_CELLS
    return Items(job.map(column_items, range(training.n_columns), brief=brief), layout, floors)


def _cut(cells: Cells, training: TrainingTable, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The gaps in which a numeric column is cut, and each row's interval (-1 if missing)."""
    splits = Splits.of(cells, training.weights)
    fine = splits.grid(FINE_SPLITS)
    ranks = splits.intervals(fine, cells.data)
    chosen = np.zeros(0, int)
    if len(fine):
        counts = training.class_counts(ranks, len(fine) + 2)[:-1]
        chosen = _entropy_cuts(counts, bins)
        # Cuts are not charged for, so ones that were fitted to noise would pass for rules.
        if not _some_pay(counts, chosen):
            chosen = _even_cuts(counts.sum(axis=1), bins)
        chosen.sort()
    interval_of_rank = np.append(np.searchsorted(chosen, np.arange(len(fine) + 1)), -1)
    return splits.gaps(fine[chosen]), interval_of_rank[ranks]


def _entropy_cuts(counts: np.ndarray, bins: int) -> np.ndarray:
    """The ranks above which a tree cuts, best first. `counts` is [rank, class]; ranks survive the tree's float32."""
    rank, label = np.nonzero(counts)
    learner = DecisionTreeClassifier(
        criterion="entropy", max_leaf_nodes=bins, min_weight_fraction_leaf=MIN_INTERVAL_SHARE, random_state=0
    )
    # Each count goes in as two halves, or scikit-learn warns of a class for all other rows.
    halves = np.tile(counts[rank, label] / 2, 2)
    tree = learner.fit(np.tile(rank, 2)[:, None], np.tile(label, 2), sample_weight=halves).tree_
    inner = np.flatnonzero(tree.feature >= 0)
    return np.asarray(tree.threshold[inner[np.argsort(tree.children_left[inner])]], dtype=int)


def _some_pay(counts: np.ndarray, cuts: np.ndarray) -> bool:
    """Whether the first few cuts save more bits than it would take to say where they are."""

    def bits(n_cuts: int) -> float:
        parts = np.add.reduceat(counts, np.append(0, np.sort(cuts[:n_cuts]) + 1)).tolist()
        places = n_cuts * np.log2(len(counts) - 1)
        return float(places + sum(label_bits(part, len(part), CLASSY_PSEUDOCOUNT) for part in parts))

    uncut = bits(0)
    return any(bits(n_cuts) < uncut for n_cuts in range(1, len(cuts) + 1))


def _even_cuts(usage: np.ndarray, bins: int) -> np.ndarray:
    """The ranks above which to cut for intervals of like weight."""
    shares = usage.cumsum()[:-1] / usage.sum()
    return np.unique(np.abs(shares - np.arange(1, bins)[:, None] / bins).argmin(axis=1))
