"""Defines the table as it comes in: named columns, read one at a time."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime.pickling import public_home
from .columns import Cells, Column, loose_heading
from .matching import matched
from .misreading import near_name, unsplit_file

_is_silenced = ContextVar("is_silenced", default=False)
_NAMELESS = re.compile(r"Feature \d+|Unnamed: \d+")  # As Orange and pandas call a column with no heading.


@public_home
class DataWarning(UserWarning):
    """Warns that the data can be used, but is probably not what its owner meant."""


def warn(message: str) -> None:
    if not _is_silenced.get():
        warnings.warn(message, DataWarning, stacklevel=3)


@contextmanager
def without_data_warnings() -> Iterator[None]:
    """Silences `warn` in this thread alone. Python's own filters are shared, so threads would leave them changed."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


@dataclass(frozen=True)
class RawTable:
    """Wraps any table. Columns are read on demand, so that a large or sparse table is never copied whole."""

    names: Sequence[str]
    n_rows: int
    read: Callable[[int], Cells]
    warn: Callable[[str], None] = field(default_factory=lambda: warn)
    # For reading many columns at once: the indices of those that are plain numbers, and the table's own dense or
    # sparse matrix, whose columns have the same indices.
    numbers: Callable[[], tuple[np.ndarray, Any]] | None = None
    n_stored: int | None = None  # The entries of a sparse table.
    aliases: Mapping[str, int] = field(default_factory=dict)  # More names for some of the columns.
    trained_names: Collection[str] = ()  # A column with one of these names is never taken for another.

    def __post_init__(self) -> None:
        if len(self._positions) < len(self.names):
            name = Counter(self.names).most_common(1)[0][0]
            raise ValueError(f"Several columns are named '{name}'. Give each its own name.")

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    def position(self, name: str) -> int | None:
        return self._positions.get(name, self.aliases.get(name))

    def take(self, rows: np.ndarray) -> "RawTable":
        return RawTable(self.names, len(rows), lambda index: self.read(index).take(rows))

    def read_as(self, column: Column, named: Sequence[str]) -> Cells:
        """The column that a rule needs. `named` holds the categories that the rules name in it."""
        if (position := self.position(column.name)) is None:
            position = self._positions[matching_heading(column.name, self.names, self.trained_names)]
        return matched(self.read(position), column, named, self.warn)


def matching_heading(name: str, names: Sequence[str], trained_names: Collection[str]) -> str:
    """For a column that is not among `names`: the one heading that differs from it only as `loose_heading` allows."""
    wanted = loose_heading(name)
    alike = [other for other in names if loose_heading(other) == wanted]
    rivals = [other for other in trained_names if other != name and loose_heading(other) == wanted]
    if len(alike) != 1 or rivals:
        raise absent_column(name, names)
    return alike[0]


def absent_column(name: str, names: Sequence[str]) -> ValueError:
    remedy = near_name(name, names) or unsplit_file(names, all_text=False) or "Add it or restore its name."
    if any(_NAMELESS.fullmatch(other) for other in names):
        remedy += " Some columns have no heading: if the file has a title or a note above its header, delete that."
    return ValueError(f"The model needs the column '{name}', which is not in this data. {remedy}")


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
