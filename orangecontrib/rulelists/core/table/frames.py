"""DataFrames of pandas and polars, Arrow tables, arrays and sparse matrices as `RawTable`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .columns import Cells, Column
from .raw import RawTable, column_reader
from .series import as_array, as_series, cells_of, library

_NAMELESS_INDEX = re.compile(r"__index_level_\d+__")  # What Arrow calls a pandas index that has no name.


def raw_table(table: Any, names: Sequence[str] | None = None) -> RawTable:
    """Columns with no names of their own are x0, x1, and so on. `names` replaces either kind."""
    if isinstance(table, RawTable):
        return table
    if hasattr(type(table), "from_table"):
        raise TypeError("This takes a DataFrame or an array. For an Orange table, use the learner or the model itself.")
    if headings_of(table) is not None:
        return _frame(table, names)
    if not sparse.issparse(table):
        table = as_array(table)
    if table.ndim != 2:
        raise ValueError(
            f"Expected a table of rows and columns, got {table.ndim} dimension(s). "
            "Reshape your data, with reshape(-1, 1) for one column or reshape(1, -1) for one row."
        )
    if names is None:
        names = unnamed(table.shape[1])
    if table.dtype.kind in "iuf" or (sparse.issparse(table) and table.dtype.kind == "b"):
        read = column_reader(table)
        return RawTable(
            names,
            table.shape[0],
            lambda j: Cells(Column(names[j], "numeric"), read(j)),
            numbers=lambda: (np.arange(len(names)), table),
            n_stored=getattr(table, "nnz", None),
        )
    if sparse.issparse(table):
        raise ValueError("Complex data not supported. Pass a sparse matrix of real numbers.")
    return RawTable(names, len(table), lambda j: cells_of(names[j], pd.Series(table[:, j])))


def unnamed(n_columns: int) -> list[str]:
    return [f"x{j}" for j in range(n_columns)]


def headings_of(table: Any) -> list[Any] | None:
    """The headings of a frame, without those of a stored index. None for anything else."""
    if (headings := _all_headings(table)) is None:
        return None
    return [headings[j] for j in _columns_and_index(table, headings)[0]]


def first_column(frame: Any) -> pd.Series:
    return _column_at(frame, _columns_and_index(frame, _all_headings(frame) or [])[0][0])


def _all_headings(table: Any) -> list[Any] | None:
    if library(table) == "polars" and hasattr(table, "collect"):
        raise TypeError("This takes a table that is in memory. Call collect() on the LazyFrame first.")
    if isinstance(table, pd.DataFrame) or (library(table) == "polars" and hasattr(table, "columns")):
        return list(table.columns)
    return getattr(table, "column_names", None) if library(table) == "pyarrow" else None


def _columns_and_index(frame: Any, headings: list[Any]) -> tuple[list[int], list[int]]:
    """The positions of the true columns, and of those in which Arrow or Parquet stored a pandas index."""
    stored = (frame.schema.pandas_metadata or {}).get("index_columns", []) if library(frame) == "pyarrow" else []
    is_index = [isinstance(h, str) and bool(h in stored or _NAMELESS_INDEX.fullmatch(h)) for h in headings]
    return [j for j, found in enumerate(is_index) if not found], [j for j, found in enumerate(is_index) if found]


def _column_at(frame: Any, index: int) -> pd.Series:
    if isinstance(frame, pd.DataFrame):
        # By name is several times as quick as by position.
        is_plain = frame.columns.is_unique and isinstance(name := frame.columns[index], str)
        return as_series(frame[name] if is_plain else frame.iloc[:, index])
    if library(frame) == "polars":
        return as_series(frame.to_series(index))
    return as_series(frame.column(index)).rename(frame.column_names[index])


def _frame(frame: Any, names: Sequence[str] | None) -> RawTable:
    headings = _all_headings(frame) or []
    columns, index = _columns_and_index(frame, headings)
    labels, aliases = [headings[j] for j in columns], {}
    if names is None:
        names = unnamed(len(labels)) if labels == list(range(len(labels))) else [str(label) for label in labels]
        # Column 1 is "x1" in a frame numbered from 0 and "1" in any other, but it is the same column.
        aliases = {f"{x}{label}": j for j, label in enumerate(labels) if isinstance(label, Integral) for x in ("x", "")}
        # Nothing is learned from an index, but a model that already has rules on one can still find it.
        aliases |= {headings[j]: place for place, j in enumerate(index, len(columns))}
    sources = [*zip(names, columns, strict=True), *((headings[j], j) for j in index)]

    def read(place: int) -> Cells:
        name, position = sources[place]
        return cells_of(name, _column_at(frame, position))

    plain = isinstance(frame, pd.DataFrame) and all(isinstance(t, np.dtype) and t.kind in "iuf" for t in frame.dtypes)
    numbers = (lambda: (np.arange(len(labels)), frame.to_numpy())) if plain and not index else None
    return RawTable(names, len(frame), read, numbers=numbers, aliases=aliases)
