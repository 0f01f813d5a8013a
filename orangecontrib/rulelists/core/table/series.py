"""One column of any library, as `Cells`."""

from __future__ import annotations

from datetime import date, datetime, time, timedelta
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
_EPOCH = datetime(1970, 1, 1)
_SECOND = np.timedelta64(1, "s")


def library(thing: Any) -> str:
    """Told by name, so that no library has to be installed for the sake of those who use it."""
    return type(thing).__module__.partition(".")[0]


def as_array(table: Any) -> np.ndarray:
    if isinstance(table, list | tuple) and any(map(np.ma.isMaskedArray, table)):
        table = np.ma.array(table)
    array = np.asarray(unmasked(table))
    # numpy would turn the numbers in rows such as [1.5, "a"] into text.
    return np.array(table, dtype=object) if array.dtype.kind in "US" and isinstance(table, list | tuple) else array


def unmasked(table: Any) -> Any:
    """A masked array as a plain one with gaps. Anything else stays as it is."""
    if not np.ma.isMaskedArray(table):
        return table
    cells, mask = np.asarray(table), np.ma.getmaskarray(table)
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
    """A gap turned its integers into floats."""
    return series.convert_dtypes() if series.dtype.kind == "f" else series


def cells_of(name: str, series: pd.Series) -> Cells:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":  # The commonest case needs no look at cells.
        return Cells(Column(name, "numeric"), np.asarray(series.to_numpy(), np.float64))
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
    """In seconds. Python's durations can be longer than pandas can hold."""
    return span.total_seconds() if type(span) is timedelta else float(pd.Timedelta(span) / _SECOND)


def _since_midnight(clock: time) -> float:
    span = timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond)
    return (span - (clock.utcoffset() or timedelta())).total_seconds()


def _times(name: str, series: pd.Series) -> Cells:
    if series.dtype == object:
        zoned = any(getattr(moment, "tzinfo", None) for moment in series)
        seconds, present = np.full(len(series), np.nan), series.notna().to_numpy()
        seconds[present] = [_moment_seconds(moment) for moment in series[present]]
    else:
        zoned = series.dt.tz is not None
        seconds = _seconds((series.dt.tz_convert(None) if zoned else series).to_numpy())
    return Cells(Column(name, "time", "utc" if zoned else "plain"), seconds)


def _seconds(stamps: np.ndarray) -> np.ndarray:
    """Since 1970. This works on the plain counts, since a change of unit wraps round at the ends of the calendar."""
    unit, counts = np.datetime_data(stamps.dtype)[0], stamps.astype(np.int64)
    if unit == "ns":
        # Thresholds are whole microseconds, so rounding up leaves each cell on its side of them.
        unit, counts = "us", counts // 1000 + (counts % 1000 > 0)
    return np.where(np.isnat(stamps), np.nan, counts / {"s": 1.0, "ms": 1e3, "us": 1e6}[unit])


def _moment_seconds(moment: date | np.datetime64) -> float:
    if isinstance(moment, pd.Timestamp | np.datetime64):
        return float(_seconds(np.array(pd.Timestamp(moment).asm8)))
    if not isinstance(moment, datetime):
        return (moment - _EPOCH.date()).total_seconds()
    return (moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or timedelta())).total_seconds()
