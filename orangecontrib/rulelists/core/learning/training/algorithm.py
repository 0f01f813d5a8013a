"""Defines what a learning algorithm is, and runs one with checks for repeated rows and IDs.

A row's copy gives its label away, so noise passes for a signal, both in the fit and in cross-validation.
"""

import re
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...evaluation.drift import GroupCounter
from ...model.base import ConditionModel
from ...runtime.job import Job
from ...table.columns import Cells, Column
from ...table.raw import RawTable
from .sampling import fixed_random
from .training_table import TrainingTable

_MOST_ROWS = 20_000  # A larger table is judged by a sample, and the teacher too sees only a sample.
_ROWS_FOR_BANDS = 2_000
_FIRST_COLUMNS, _MOST_COLUMNS = 32, 1_000  # A few columns clear most tables, and more are read only to confirm.
_FEWEST_REPEATS = 15
# Each pair says: of a class's rows for which chance gives fewer copies than the first number, this share must have one.
# The first finds some copies of very rare rows, and the second copies of nearly all rows that are at all rare.
_COPY_TESTS = ((0.001, 0.45), (1.0, 0.9))
_GROUP_SIZES = (1.4, 50)  # The mean rows of one person. Larger groups are more likely places or kinds.
_REMEDY = (
    "The model may fit noise, and cross-validation will be optimistic. "
    "Keep one row for each person or case, and do not oversample."
)
_FEWEST_GROUPS = 30
_ID_NAME = re.compile(r"(^|[\W_])(?i:id|nr|rowid)($|[\W_])|[a-z]I[Dd]$|^(?i:index|row|rownames?|Unnamed: 0)$")
_FEWEST_IDS = 30
# Whole numbers are IDs if chance would make at least so many pairs equal, and they have under that share of those.
_LEAST_CHANCE_TIES = 5
_MOST_TIES_SHARE = 0.05


# Whether the target clearly follows a sum of effects, or rules. None if that is not clear, or not known.
Signal = Literal["sum", "rules"] | None


class FitResult(NamedTuple):
    """A fitted model, and what the fit learned about which other model would predict better."""

    model: ConditionModel
    signal: Signal = None
    needs_detail: bool = False  # A detailed list would predict much better.


class Algorithm(Protocol):
    """A dataclass whose fields are its parameters. It checks them when it is made.

    One that applies `TrainingTable.class_weights` says so with a class attribute, `weighs_classes = True`. For any
    other, an estimator's `class_weight` becomes a part of the rows' weights.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def fit(self, training: TrainingTable, job: Job) -> FitResult: ...


def fit_and_check(algorithm: Algorithm, training: TrainingTable, job: Job) -> FitResult:
    """Fits a model, and notes in `training` whatever lets a model look better than it is."""
    result = algorithm.fit(training, job)
    training.note(repeated_rows_note(training))

    def checked_cells(column: Column) -> Cells:
        index = training.raw.names.index(column.name)
        cells = training.column(index)
        if column.kind == "numeric":
            training.note(running_id_note(cells), index)
        return cells

    if result.model.has_published_risks:  # These rows had no part in it.
        return result
    return result._replace(model=GroupCounter(checked_cells, training.unweighted).with_groups(result.model))


def running_id_note(cells: Cells) -> str | None:
    """A warning if a numeric column holds whole numbers that are nearly all different, as IDs are."""
    numbers = cells.data[np.isfinite(cells.data)]
    first = numbers[:1000]  # These rule out most columns.
    if len(numbers) < _FEWEST_IDS or len(pd.unique(first)) < 0.98 * len(first) or (numbers % 1).any():
        return None
    n_ties = len(numbers) - len(pd.unique(numbers))
    chance_ties = len(numbers) ** 2 / 2 / (float(numbers.max()) - float(numbers.min()) + 1)
    is_dense = chance_ties >= _LEAST_CHANCE_TIES and n_ties < _MOST_TIES_SHARE * chance_ties
    if n_ties > 0.02 * len(numbers) or not (is_dense or _ID_NAME.search(cells.column.name)):
        return None
    return (
        f"The model uses column '{cells.column.name}', which looks like a row number or an ID. New rows will have "
        "other numbers. Unless it is a measurement, remove it (in Orange, make it a meta with Select Columns)."
    )


def repeated_rows_note(training: TrainingTable) -> str | None:
    """A warning if many rows are copies of others, or if several seem to be about one person."""
    n_rows = len(training.y)
    if n_rows <= _FEWEST_REPEATS:
        return None
    # The order is random, so that neighbours among equal values are not alike merely because the rows were sorted.
    rows = fixed_random().permutation(n_rows)[:_MOST_ROWS]
    by_name = sorted(range(training.n_columns), key=training.raw.names.__getitem__)
    y = _codes(training.y[rows])

    def repeating_columns(most: int) -> dict[str, np.ndarray]:
        """A column that differs in nearly every row, such as a row number, is left out, as it would hide copies."""
        indices = by_name[:: len(by_name) // most + 1]
        codes = {training.raw.names[j]: _codes(training.column(j).data[rows]) for j in indices}
        return {name: own for name, own in codes.items() if own.max() < 0.95 * len(rows)}

    def has_copies(columns: dict[str, np.ndarray]) -> bool:
        return _has_copies(list(columns.values()), y, training.is_numeric)

    repeating = repeating_columns(_FIRST_COLUMNS)
    if has_copies(repeating) and has_copies(_without_bands(repeating_columns(_MOST_COLUMNS))):
        return f"Many rows are repeated: they are identical to other rows. {_REMEDY}"
    for name, codes in repeating.items():
        if _groups_share_target(codes, y, training.is_numeric):
            return (
                f"Rows seem to be repeated: those with the same '{name}' nearly always have the same target. {_REMEDY}"
            )
    return None


def _codes(values: np.ndarray) -> np.ndarray:
    """The rank of each value among the distinct ones. Missing values share one."""
    return np.asarray(pd.factorize(values, sort=True, use_na_sentinel=False)[0])


def _without_bands(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Drops each column that only cuts another into bands. It would make equal rows look less likely than they are."""
    if len(columns) > _FIRST_COLUMNS:  # Among so many columns, equal rows are unlikely in any case.
        return columns
    kept = {name: codes[:_ROWS_FOR_BANDS] for name, codes in columns.items()}
    n_values = {name: len(pd.unique(codes)) for name, codes in kept.items()}
    for finer in sorted(columns, key=lambda name: -n_values[name]):
        if finer in kept:
            order = np.argsort(kept[finer], kind="stable")
            is_band = {name: np.count_nonzero(np.diff(codes[order])) < n_values[name] for name, codes in kept.items()}
            kept = {name: codes for name, codes in kept.items() if name == finer or not is_band[name]}
    return {name: columns[name] for name in kept}


def _has_copies(columns: list[np.ndarray], y: np.ndarray, is_numeric: bool) -> bool:
    """Whether many rows equal others, though their values are so rare that chance would not do that."""
    keys = y.astype(np.uint64)
    for codes in columns:
        keys = keys * np.uint64(0x9E3779B97F4A7C15) + codes.astype(np.uint64)
    group = pd.factorize(keys)[0]
    has_copy = np.bincount(group)[group] > 1
    if has_copy.sum() < 2 * _FEWEST_REPEATS:
        return False
    # Chance is judged within each class, where columns are nearer to independent.
    classes = np.zeros_like(y) if is_numeric else y
    sizes = np.bincount(classes)
    chance_copies = sizes[classes].astype(float)
    for codes in [*columns, y]:
        joint = pd.factorize(codes * len(sizes) + classes)[0]
        chance_copies *= np.bincount(joint)[joint] / sizes[classes]
    for most_chance, least_share in _COPY_TESTS:
        is_rare = chance_copies < most_chance
        n_rare = np.bincount(classes, is_rare)
        n_copied = np.bincount(classes, is_rare & has_copy)
        if (n_copied >= np.maximum(least_share * n_rare, 2 * _FEWEST_REPEATS)).any():
            return True
    return False


def _groups_share_target(codes: np.ndarray, y: np.ndarray, is_numeric: bool) -> bool:
    """Whether rows with the same value have the same target, while rows with neighbouring values do not."""
    n_rows = len(codes)
    n_groups = codes.max() + 1
    if n_groups < _FEWEST_GROUPS or not _GROUP_SIZES[0] <= n_rows / n_groups <= _GROUP_SIZES[1]:
        return False
    order = np.argsort(codes, kind="stable")
    is_same_group = np.diff(codes[order]) == 0

    def differences(targets: np.ndarray) -> np.ndarray:
        steps = np.abs(np.diff(targets))
        return np.asarray(steps / (y.max() or 1) if is_numeric else steps > 0)

    between_neighbours = differences(y[order])
    within = between_neighbours[is_same_group]
    between = between_neighbours[~is_same_group]
    has_evidence = between.sum() >= _FEWEST_REPEATS / 3 and between.mean() * len(within) >= _FEWEST_REPEATS
    return bool(has_evidence and between.mean() > differences(y).mean() / 3 and within.mean() < between.mean() / 5)


class Fitted(NamedTuple):
    model: ConditionModel
    raw: RawTable  # All of the source's rows, as this model reads them.
