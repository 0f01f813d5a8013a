"""Choosing a round threshold, and writing one down without loss."""

from __future__ import annotations

from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from ..table.columns import Column
from ..table.spelling import single_precision

_EPOCH = datetime(1970, 1, 1)
_LARGEST = np.finfo(np.float64).max
_CALENDAR = (-62135596800.0, 253402300799.0)  # The years 1 to 9999, in seconds.
_EXACT_POWERS = 22  # 10.0 ** n is exact up to here.
# The steps whose multiples are tried, coarsest first: a power of ten, counted from the range's own, and a factor.
_STEPS = np.array([[1, 0, -1], [1, 1, 1]])
_STEPS_WITH_FIVES = np.array([[1, 0, 0, -1, -1], [1, 5, 1, 5, 1]])
_TIME_UNITS: tuple[Any, ...] = ("us", "ms", "s", "m", "h", "D", "M", "Y")


def roundness(thresholds: np.ndarray, column: Column) -> np.ndarray:
    """A rank for each. 0 is the roundest, then 100, 50, 30, 25, 24 and so on; or the start of a year, a month…"""
    if column.kind == "time" and _CALENDAR[0] <= thresholds.min() and thresholds.max() <= _CALENDAR[1]:
        moments = np.round(thresholds * 1e6).astype(np.int64).astype("datetime64[us]")
        return np.asarray(sum(moments == moments.astype(f"datetime64[{unit}]") for unit in _TIME_UNITS), float)
    ranks = list(map(_roundness_of_number, thresholds.tolist()))
    return np.where(thresholds == 0, np.inf, ranks)


@lru_cache(4096)  # Most columns have much the same thresholds.
def _roundness_of_number(number: float) -> float:
    digits, _, exponent = f"{abs(number):.14e}".partition("e")
    digits = digits.replace(".", "").rstrip("0")
    return int(exponent) - len(digits) + digits.endswith("5") / 2


def roundest(low: np.ndarray, high: np.ndarray, column: Column, fives: bool = False) -> np.ndarray:
    """For each pair, the roundest t with low ≤ t < high; of equally round ones, the most central.

    With `fives`, 25 is rounder than 24 or 26.
    """
    found = _roundest_number(low, high, fives)
    if column.kind == "time":
        dated = (low >= _CALENDAR[0]) & (high <= _CALENDAR[1])
        found[dated] = _roundest_time(low[dated], high[dated], found[dated])
    return found


def _roundest_number(low: np.ndarray, high: np.ndarray, fives: bool) -> np.ndarray:
    powers, factors = (_STEPS_WITH_FIVES if fives else _STEPS)[:, :, None]
    with np.errstate(all="ignore"):
        # An infinite end says nothing of scale, so stay near the finite one.
        start = np.where(np.isinf(low), high - np.maximum(1, np.abs(high)), low).clip(-_LARGEST)
        end = np.where(np.isinf(high), low + np.maximum(1, np.abs(low)), high).clip(None, _LARGEST)
        # Axis 0: steps from too wide for two multiples to fit, to narrow enough for several.
        power = np.floor(np.log10(end / 2 - start / 2) + np.log10(2)) + powers
        up, down = factors * 10.0 ** power.clip(0), 10.0 ** (-power).clip(0)
        central = np.floor((start / 2 + end / 2) / up * down + 0.5)
        # Axis 0: each step's central multiple, then its two neighbours.
        tried = ((central[:, None] + np.array([[0], [-1], [1]])) * up[:, None] / down[:, None]).reshape(
            3 * len(powers), -1
        )
        if (is_extreme := np.abs(power) > _EXACT_POWERS).any():
            inexact = np.repeat(is_extreme, 3, axis=0)
            tried[inexact] = [float(f"{t:.15g}") for t in tried[inexact]]
        fits = (low <= tried) & (tried < high) & np.isfinite(tried)
        # A single-precision 0.2 is just over 0.2, but counts as 0.2.
        close = fits & (tried.astype(np.float32) == high.astype(np.float32))
        fits[close] = [single_precision(t) == t for t in tried[close].tolist()]
        found = np.where(fits.any(axis=0), tried[fits.argmax(axis=0), np.arange(len(low))], start)
    return np.where((low <= 0) & (high > 0), 0.0, found)


def _roundest_time(low: np.ndarray, high: np.ndarray, found: np.ndarray) -> np.ndarray:
    middle = np.round((low + high) / 2 * 1e6).astype(np.int64).astype("datetime64[us]")
    for unit in _TIME_UNITS:  # A coarser unit overrides a finer one.
        before = middle.astype(f"datetime64[{unit}]")
        for moment in (before + np.timedelta64(1, unit), before):
            seconds = moment.astype("datetime64[us]").astype(np.int64) / 1e6
            found = np.where((low <= seconds) & (seconds < high), seconds, found)
    return found


def as_moment(seconds: float) -> datetime | None:
    """The date and time, or None if no whole microsecond of the calendar is exactly `seconds`."""
    if not _CALENDAR[0] <= seconds <= _CALENDAR[1]:
        return None
    moment = _EPOCH + timedelta(seconds=seconds)
    return moment if (moment - _EPOCH).total_seconds() == seconds else None


def number_text(number: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(number)).removesuffix(".0")


def clock_text(moment: datetime, column: Column) -> str | None:
    """The time alone, for a column that has no dates."""
    return moment.time().isoformat() if column.form == "clock" and moment.date() == _EPOCH.date() else None


def threshold_text(threshold: float, column: Column) -> str:
    moment = as_moment(threshold) if column.kind == "time" else None
    if moment is None:
        return number_text(threshold)
    if clock := clock_text(moment, column):
        return clock
    text = moment.isoformat(" ").removesuffix(" 00:00:00")
    return f"{text} UTC" if column.form == "utc" else text
