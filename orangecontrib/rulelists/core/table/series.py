"""One column of any library, as `Cells`."""

from __future__ import annotations

from datetime import time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .columns import Cells, Column, categorical_column
from .spelling import as_text

_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_DATES = {"datetime", "datetime64", "date"}


def library(thing: Any) -> str:
    """Told by name, so that no library has to be installed for the sake of those who use it."""
    return type(thing).__module__.partition(".")[0]


def as_array(table: Any) -> np.ndarray:
    array = np.asarray(table)
    # numpy would turn the numbers in rows such as [1.5, "a"] into text.
    return np.array(table, dtype=object) if array.dtype.kind in "US" and isinstance(table, list | tuple) else array


def as_series(column: Any) -> pd.Series:
    """A column of pandas, polars or Arrow, as a Series that Arrow does not back."""
    if library(column) == "pyarrow":
        series = column.to_pandas(date_as_object=False)
        return _whole(series) if str(column.type).startswith(("int", "uint")) else series
    if library(column) == "polars":
        series = pd.Series(column.to_list() if column.dtype.is_nested() else column.to_numpy(), name=column.name)
        if column.dtype.is_integer():
            return _whole(series)
        return series.dt.tz_localize("UTC") if getattr(column.dtype, "time_zone", None) else series
    if isinstance(column.dtype, pd.ArrowDtype):
        return as_series(column.array.__arrow_array__()).rename(column.name)
    return column.sparse.to_dense() if isinstance(column.dtype, pd.SparseDtype) else column


def _whole(series: pd.Series) -> pd.Series:
    """A gap turned its integers into floats."""
    return series.convert_dtypes() if series.dtype.kind == "f" else series


def cells_of(name: str, series: pd.Series) -> Cells:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _categories(name, series.cat.codes.to_numpy(), series.cat.categories, declared=True)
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
        seconds = pd.to_timedelta(series) / pd.Timedelta(seconds=1)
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
    return Cells(categorical_column(name, values, declared), codes.astype(np.int32), values, numbered)


def _since_midnight(clock: time) -> float:
    span = timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond)
    return (span - (clock.utcoffset() or timedelta())).total_seconds()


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
