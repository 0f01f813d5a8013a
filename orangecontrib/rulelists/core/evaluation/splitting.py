"""Splits the rows into groups by one column: by category, by range of numbers, or by period."""

from collections.abc import Sequence
from itertools import pairwise
from math import floor, log10
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.card_lines import MISSING
from ..model.conditions import number_text
from ..table.columns import Cells, single_precision
from .weights import quantile_groups

MOST_GROUPS = 50
_MOST_CODES = 25  # So few whole numbers are likely codes or grades, and each is a group.
_N_RANGES = 4
_MOST_PERIODS = 16
_SECONDS_PER_HOUR = 3600
_LONGEST_SECONDS = 1e15  # numpy's calendar holds far more than this.

Groups = tuple[Sequence[str], np.ndarray]  # The labels, and each row's index among them.


class Split(NamedTuple):
    name: str  # Of the column.
    labels: list[str]
    group_of_row: np.ndarray  # It is -1 for a row with the weight 0.

    def rows_by_group(self) -> list[np.ndarray]:
        order = np.argsort(self.group_of_row, kind="stable")
        return np.split(order, np.bincount(self.group_of_row + 1).cumsum()[:-1])[1:]


def split_by(cells: Cells, weights: np.ndarray) -> Split:
    """Makes the groups that have rows. Missing values are the last group."""
    column = cells.column
    is_known = ~cells.missing & (weights > 0)
    values = cells.data[is_known]
    if not len(values):
        raise ValueError(f"Column '{column.name}' has only missing values, so it cannot split the rows.")
    if column.kind == "categorical":
        labels, groups = _categories(cells, values)
    elif column.form == "clock":
        labels, groups = [f"{hour:02}:00" for hour in range(24)], (values // _SECONDS_PER_HOUR % 24).astype(int)
    elif column.kind == "time":
        labels, groups = _periods(values, weights[is_known])
    else:
        labels, groups = _ranges(values, weights[is_known])
    labels = [*(f'"{label}"' if label == MISSING else label for label in labels), MISSING]
    group_of_row = np.where(weights > 0, len(labels) - 1, -1)
    group_of_row[is_known] = groups
    occurring = np.flatnonzero(np.bincount(group_of_row + 1)[1:])
    if (n_values := np.count_nonzero(occurring < len(labels) - 1)) > MOST_GROUPS:
        raise ValueError(
            f"Column '{column.name}' has {n_values:,} values, and the rows can be split into at most {MOST_GROUPS} "
            "groups. Merge its values, or choose another column. If it holds numbers or dates, give it that type."
        )
    new_index = np.full(len(labels) + 1, -1, np.int8)
    new_index[occurring] = range(len(occurring))
    return Split(column.name, [labels[index] for index in occurring], new_index[group_of_row])


def _categories(cells: Cells, codes: np.ndarray) -> Groups:
    labels = cells.column.values or sorted(set(cells.values))
    return labels, pd.Index(labels).get_indexer(cells.values)[codes]


def _ranges(numbers: np.ndarray, weights: np.ndarray) -> Groups:
    """Cuts numbers near their quartiles."""
    level_of_row, levels = pd.factorize(numbers, sort=True)
    is_whole = bool((levels == levels.round()).all())
    if len(levels) <= (_MOST_CODES if is_whole else _N_RANGES):
        return list(map(number_text, levels)), level_of_row
    quartile = quantile_groups(np.bincount(level_of_row, weights), _N_RANGES)
    ends = np.flatnonzero(np.diff(quartile))
    spread = np.ptp(np.nan_to_num(levels[[ends[0], ends[-1] + 1]]) / 2) * 2
    # Two digits of the spread are kept. Rounding up leaves a common value in the group that it ended.
    places = int(np.clip(1 - floor(log10(min(spread, 1e300))), -300, 0 if is_whole else 300))
    cuts = np.unique([float(f"{np.ceil(round(end * 10.0**places, 4)):.0f}e{-places}") + 0 for end in levels[ends]])
    highest = np.maximum(cuts, list(map(single_precision, cuts.tolist())))  # A file may hold 3.2 as 3.20000005.
    return range_labels(cuts, is_whole and cuts[0] >= -1), np.searchsorted(highest, numbers)


def range_labels(cuts: np.ndarray, is_whole: bool) -> list[str]:
    """Names ranges of numbers. Each cut is the highest number of its range."""
    if not len(cuts):
        return ["any"]
    middle = [f"over {number_text(low)} to {number_text(high)}" for low, high in pairwise(cuts)]
    if is_whole:
        middle = ["–".join(dict.fromkeys([f"{low + 1:.0f}", f"{high:.0f}"])) for low, high in pairwise(cuts)]
    return [f"up to {number_text(cuts[0])}", *middle, f"over {number_text(cuts[-1])}"]


def _periods(seconds: np.ndarray, weights: np.ndarray) -> Groups:
    """Takes months or quarters if there are few of them, and otherwise years."""
    moments = np.floor(seconds).clip(-_LONGEST_SECONDS, _LONGEST_SECONDS).astype("datetime64[s]")
    months = moments.astype("datetime64[M]").astype(np.int64) + 12 * 1970
    for per_year, pattern in ((12, "{}-{:02}"), (4, "{} Q{}")):
        period_of_row, periods = pd.factorize(months * per_year // 12, sort=True)
        if len(periods) <= _MOST_PERIODS:
            return [pattern.format(period // per_year, period % per_year + 1) for period in periods], period_of_row
    return _ranges((months // 12).astype(float), weights)
