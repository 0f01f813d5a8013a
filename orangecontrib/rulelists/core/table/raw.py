"""A table as it comes in: named columns, read one at a time."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..pickling import public_home
from .columns import Cells, Column
from .spelling import as_text, is_number, plain_spelling


@public_home
class DataWarning(UserWarning):
    """The data can be used, but is probably not what its owner meant."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


@dataclass(frozen=True)
class RawTable:
    """Columns are read on demand, so that a large or sparse table is never copied whole."""

    names: Sequence[str]
    n_rows: int
    read: Callable[[int], Cells]
    warn: Callable[[str], None] = field(default_factory=lambda: warn)
    # For reading many columns at once: the indices of those that are plain numbers, and the table's own dense or
    # sparse matrix, whose columns have the same indices.
    numbers: Callable[[], tuple[np.ndarray, Any]] | None = None
    n_stored: int | None = None  # The entries of a sparse table.

    def __post_init__(self) -> None:
        if len(self._positions) < len(self.names):
            name = Counter(self.names).most_common(1)[0][0]
            raise ValueError(f"Several columns are named '{name}'. Give each its own name.")

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    def read_as(self, column: Column, named: Sequence[str]) -> Cells:
        """The column that a rule needs. `named` holds the categories that the rules name in it."""
        if column.name not in self._positions:
            raise absent_column(column.name)
        cells = self.read(self._positions[column.name])
        if cells.column.kind == column.kind:
            if (column.form == "rescaled") != (cells.column.form == "rescaled"):
                when = "in training, but not here" if column.form == "rescaled" else "here, but not in training"
                self.warn(f"Column '{column.name}' was normalized {when}, so the rules' thresholds may not fit it.")
            for name in set(named).difference(cells.values):
                if alike := [value for value in cells.values if plain_spelling(value) == plain_spelling(name)]:
                    self.warn(f"The rules name '{name}' in column '{column.name}', but this data has '{alike[0]}'.")
            return cells
        missing = cells.missing
        if missing.all():  # An empty column has no type of its own.
            return Cells(column, np.full(self.n_rows, -1 if column.kind == "categorical" else np.nan))
        change = f"Column '{column.name}' was {column.kind} in training, but is {cells.column.kind} here."
        if (column.kind, cells.column.kind) == ("categorical", "numeric") and all(map(is_number, named)):
            self.warn(f"{change} Its numbers are matched to the categories.")
            numbers, codes = np.unique(cells.data, return_inverse=True)
            spelling = {float(name): name for name in named}
            return Cells(column, np.where(missing, -1, codes), [spelling.get(n, as_text(n)) for n in numbers])
        raise ValueError(f"{change} Make it {column.kind} again (in Orange, with Edit Domain).")


def absent_column(name: str) -> ValueError:
    return ValueError(f"The rules need column '{name}', which this data does not have. Add it or restore its name.")


def column_reader(matrix: Any) -> Callable[[int], np.ndarray]:
    """Reads single columns of a dense or sparse matrix as float64."""
    if not sparse.issparse(matrix):
        return lambda j: np.ascontiguousarray(matrix[:, j], dtype=np.float64)
    by_column = matrix.tocsc()

    def read(j: int) -> np.ndarray:
        span = slice(by_column.indptr[j], by_column.indptr[j + 1])
        filled = np.bincount(by_column.indices[span], by_column.data[span], minlength=by_column.shape[0])
        return filled.astype(np.float64, copy=False)

    return read
