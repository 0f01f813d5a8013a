"""Reads DataFrames of pandas and polars, Arrow tables, arrays and sparse matrices as a `RawTable`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from scipy import sparse

from .columns import EPOCH, Cells, Column, as_text, categorical_column
from .raw import RawTable, column_reader

_NAMELESS_INDEX = re.compile(r"__index_level_\d+__")  # What Arrow calls a pandas index that has no name.
_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_DATES = {"datetime", "datetime64", "date"}
_MAX_WEIGHT = 1e12
_SECOND = np.timedelta64(1, "s")


def raw_table(table: Any, names: Sequence[str] | None = None) -> RawTable:
    """Wraps a DataFrame, an array or a sparse matrix.

    Columns with no names of their own are x0, x1, and so on. `names` replaces either kind.
    """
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
    labels = [headings[j] for j in columns]
    aliases = {}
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


def library(thing: Any) -> str:
    """Finds the library of an object by name, so that no library has to be installed."""
    return type(thing).__module__.partition(".")[0]


def as_array(table: Any) -> np.ndarray:
    if isinstance(table, list | tuple) and any(map(np.ma.isMaskedArray, table)):
        table = np.ma.array(table)
    array = np.asarray(unmasked(table))
    # numpy would turn the numbers in rows such as [1.5, "a"] into text.
    return np.array(table, dtype=object) if array.dtype.kind in "US" and isinstance(table, list | tuple) else array


def unmasked(table: Any) -> Any:
    """A masked array as a plain one with missing values. Anything else stays as it is."""
    if not np.ma.isMaskedArray(table):
        return table
    cells = np.asarray(table)
    mask = np.ma.getmaskarray(table)
    if not mask.any():
        return cells
    if cells.dtype.kind in "mM":
        return np.where(mask, np.array("NaT", cells.dtype), cells)
    # A lone column of whole numbers may be class labels, which must not turn into floats.
    if cells.dtype.kind == "f" or (cells.dtype.kind in "iu" and cells.ndim > 1):
        return np.where(mask, np.nan, cells)
    return np.where(mask, np.nan, cells.astype(object))


def as_series(column: Any) -> pd.Series:
    """A column of pandas, polars or Arrow, as a Series that Arrow does not back."""
    if library(column) == "pyarrow":
        series = column.to_pandas(date_as_object=False)
        return _whole(series) if str(column.type).startswith(("int", "uint")) else series
    if library(column) == "polars":
        if str(column.dtype).endswith("Int128"):  # numpy has no integers so wide.
            narrow = column.cast(int, strict=False)
            return as_series(narrow if narrow.null_count() == column.null_count() else column.cast(float))
        series = pd.Series(column.to_list() if column.dtype.is_nested() else column.to_numpy(), name=column.name)
        if column.dtype.is_integer():
            return _whole(series)
        return series.dt.tz_localize("UTC") if getattr(column.dtype, "time_zone", None) else series
    if isinstance(column.dtype, pd.ArrowDtype):
        return as_series(column.array.__arrow_array__()).rename(column.name)
    return column.sparse.to_dense() if isinstance(column.dtype, pd.SparseDtype) else column


def _whole(series: pd.Series) -> pd.Series:
    """A missing value turned its integers into floats."""
    return series.convert_dtypes() if series.dtype.kind == "f" else series


def cells_of(name: str, series: pd.Series) -> Cells:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":  # The commonest case needs no look at cells.
        return Cells(Column(name, "numeric"), np.asarray(series.to_numpy(), np.float64))
    if isinstance(series.dtype, pd.CategoricalDtype):
        cells = _categories(name, series.cat.codes.to_numpy(), series.cat.categories, declared=True)
        is_ordered = bool(series.cat.ordered) and len(cells.column.values) > 2  # Two values need no order.
        return replace(cells, column=replace(cells.column, is_ordered=is_ordered))
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if types.is_complex_dtype(series):
        raise ValueError(f"Complex data not supported: split column '{name}' into real numbers.")
    content = types.infer_dtype(series)
    if series.dtype == object and content.startswith("mixed"):  # NaT and the like hide what the rest is.
        content = types.infer_dtype(series.dropna())
    if content == "time":
        return Cells(
            Column(name, "time", "clock"),
            series.map(_since_midnight, na_action="ignore").to_numpy(float, na_value=np.nan),
        )
    if content in ("timedelta", "timedelta64"):
        seconds = series.map(_duration, na_action="ignore") if series.dtype == object else series / _SECOND
        return Cells(Column(name, "numeric", unit="seconds"), seconds.to_numpy(dtype=np.float64, na_value=np.nan))
    if content in _NUMBERS:
        if series.dtype == object:
            series = series.where(series.notna(), np.nan)
        return Cells(Column(name, "numeric"), series.to_numpy(dtype=np.float64, na_value=np.nan))
    if content in _DATES:
        return _times(name, series)
    try:
        codes, values = pd.factorize(series)
    except TypeError:  # Lists and dictionaries do not hash.
        codes, values = pd.factorize(series.map(str, na_action="ignore"))
    if content.startswith("mixed") and all(value in (0, 1) for value in values):  # True and 1, side by side.
        values = values.astype(bool)
    return _categories(name, codes, values, declared=False)


def _categories(name: str, codes: np.ndarray, distinct: pd.Index, declared: bool) -> Cells:
    originals = distinct.tolist()
    values = [as_text(value) for value in originals]
    numbered: frozenset[str] = frozenset()
    if distinct.inferred_type != "string":
        numbered = frozenset(as_text(value) for value in originals if isinstance(value, Real | Decimal | np.bool_))
    column = categorical_column(name, values, declared)
    is_complete = declared or (column.form == "boolean" and len(values) == 2)
    return Cells(column, codes.astype(np.int32), values, numbered, is_open=not is_complete)


def _duration(span: timedelta | np.timedelta64) -> float:
    """Converts a duration to seconds. Python's durations can be longer than pandas can hold."""
    return span.total_seconds() if type(span) is timedelta else float(pd.Timedelta(span) / _SECOND)


def _since_midnight(clock: time) -> float:
    span = timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond)
    return (span - (clock.utcoffset() or timedelta())).total_seconds()


def _times(name: str, series: pd.Series) -> Cells:
    if series.dtype == object:
        zoned = any(getattr(moment, "tzinfo", None) for moment in series)
        seconds = np.full(len(series), np.nan)
        present = series.notna().to_numpy()
        seconds[present] = [_moment_seconds(moment) for moment in series[present]]
    else:
        zoned = series.dt.tz is not None
        seconds = _seconds((series.dt.tz_convert(None) if zoned else series).to_numpy())
    return Cells(Column(name, "time", "utc" if zoned else "plain"), seconds)


def _seconds(stamps: np.ndarray) -> np.ndarray:
    """Converts times to seconds since 1970.

    This works on the plain counts, since a change of unit wraps round at the ends of the calendar.
    """
    unit = np.datetime_data(stamps.dtype)[0]
    counts = stamps.astype(np.int64)
    if unit == "ns":
        # Thresholds are whole microseconds, so rounding up leaves each cell on its side of them.
        unit = "us"
        counts = counts // 1000 + (counts % 1000 > 0)
    return np.where(np.isnat(stamps), np.nan, counts / {"s": 1.0, "ms": 1e3, "us": 1e6}[unit])


def _moment_seconds(moment: date | np.datetime64) -> float:
    if isinstance(moment, pd.Timestamp | np.datetime64):
        return float(_seconds(np.array(pd.Timestamp(moment).asm8)))
    if not isinstance(moment, datetime):
        return (moment - EPOCH.date()).total_seconds()
    return (moment.replace(tzinfo=None) - EPOCH - (moment.utcoffset() or timedelta())).total_seconds()


def checked_weights(weights: Any, n_rows: int) -> np.ndarray:
    if weights is None:
        return np.ones(n_rows)
    weights = np.asarray(unmasked(weights), dtype=np.float64)
    if weights.shape not in ((), (n_rows,)):
        raise ValueError(f"Expected one weight for each row ({n_rows:,}), got shape {weights.shape}.")
    weights = np.broadcast_to(weights, n_rows)
    wrong = np.flatnonzero(~(weights >= 0))
    if len(wrong):
        raise ValueError(
            f"Row {wrong[0] + 1} has weight {weights[wrong[0]]}. Weights cannot be negative or missing (NaN); "
            "use 0 to leave a row out."
        )
    if weights.sum() > _MAX_WEIGHT:
        raise ValueError(
            f"The weights sum to {weights.sum():.3g}, above the limit of {_MAX_WEIGHT:g}. Scale them down."
        )
    return weights
