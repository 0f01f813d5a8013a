"""DataFrames, arrays and sparse matrices as `RawTable`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from scipy import sparse

from .columns import Cells, Column, Form
from .raw import RawTable, column_reader
from .spelling import as_text

_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_DATES = {"datetime", "datetime64", "date"}


def raw_table(table: Any, names: Sequence[str] | None = None) -> RawTable:
    """Columns with no names of their own are x0, x1, and so on. `names` replaces either kind."""
    if isinstance(table, RawTable):
        return table
    if hasattr(type(table), "from_table"):
        raise TypeError("This takes a DataFrame or an array. For an Orange table, use the learner or the model itself.")
    if not isinstance(table, pd.DataFrame) and not sparse.issparse(table):
        table = as_array(table)
    if table.ndim != 2:
        raise ValueError(
            f"Expected a table of rows and columns, got {table.ndim} dimension(s). "
            "Reshape your data, with reshape(-1, 1) for one column or reshape(1, -1) for one row."
        )
    if names is None:
        names = [str(name) for name in table.columns] if has_names(table) else [f"x{j}" for j in range(table.shape[1])]
    if isinstance(table, pd.DataFrame):
        plain = all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(table.dtypes))
        numbers = (lambda: (np.arange(len(names)), table.to_numpy())) if plain else None
        return RawTable(names, len(table), lambda j: cells_of(names[j], table.iloc[:, j]), numbers=numbers)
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


def has_names(table: Any) -> bool:
    return isinstance(table, pd.DataFrame) and list(table.columns) != list(range(table.shape[1]))


def as_array(table: Any) -> np.ndarray:
    array = np.asarray(table)
    # numpy would turn the numbers in rows such as [1.5, "a"] into text.
    return np.array(table, dtype=object) if array.dtype.kind in "US" and isinstance(table, list | tuple) else array


def cells_of(name: str, series: pd.Series) -> Cells:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _categories(name, series.cat.codes.to_numpy(), series.cat.categories)
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if types.is_complex_dtype(series):
        raise ValueError(f"Complex data not supported: split column '{name}' into real numbers.")
    content = types.infer_dtype(series)
    if series.dtype == object and content.startswith("mixed"):  # NaT and the like hide what the rest is.
        content = types.infer_dtype(series.dropna())
    if content in ("timedelta", "timedelta64", "time"):
        spans = pd.to_timedelta(series.map(str, na_action="ignore") if content == "time" else series)
        column = Column(name, "time", "clock") if content == "time" else Column(name, "numeric")
        return Cells(column, (spans / pd.Timedelta(seconds=1)).to_numpy(dtype=np.float64, na_value=np.nan))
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
    return _categories(name, codes, values)


def _categories(name: str, codes: np.ndarray, values: Any) -> Cells:
    form: Form = "boolean" if types.infer_dtype(values) == "boolean" else "plain"
    return Cells(Column(name, "categorical", form), codes.astype(np.int32), [as_text(v) for v in values.tolist()])


def _times(name: str, series: pd.Series) -> Cells:
    if series.dtype == object:
        zoned = any(getattr(moment, "tzinfo", None) for moment in series)
        moments = series.where(series.notna(), None).map(_without_zone, na_action="ignore").astype("datetime64[us]")
    else:
        zoned = series.dt.tz is not None
        moments = series.dt.tz_convert(None) if zoned else series
    # Thresholds are whole microseconds, so rounding up leaves each cell on its side of them.
    stamps = moments.dt.ceil("us").to_numpy(dtype="datetime64[us]", na_value=np.datetime64("NaT"))
    seconds = np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64) / 1e6)
    return Cells(Column(name, "time", "utc" if zoned else "plain"), seconds)


def _without_zone(moment: Any) -> Any:
    return moment.replace(tzinfo=None) - moment.utcoffset() if getattr(moment, "tzinfo", None) else moment
