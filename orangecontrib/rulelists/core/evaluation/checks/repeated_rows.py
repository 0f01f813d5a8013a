"""Finds copies of rows, and several rows about one person.

A row's copy gives its label away, so noise passes for a signal, both in the fit and in cross-validation.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...table.outcomes import NumericOutcomes, Outcomes
from ...table.raw import RawTable

_MOST_ROWS = 20_000  # A larger table is judged by a sample, and the teacher too sees only a sample.
_ROWS_FOR_BANDS = 2_000
_FIRST_COLUMNS, _MOST_COLUMNS = 32, 1_000  # A few columns clear most tables, and more are read only to confirm.
_FEWEST_REPEATS = 15
# Each pair says: of a class's rows for which chance gives fewer copies than the first number, this share must have one.
# The first finds some copies of very rare rows, and the second copies of nearly all rows that are at all rare.
_COPY_TESTS = ((0.001, 0.45), (1.0, 0.9))
_GROUP_SIZES = (1.4, 50)  # The mean rows of one person. Larger groups are more likely places or kinds.
_FEWEST_GROUPS = 30


class Repeats(NamedTuple):
    has_copies: bool = False  # Many rows are identical to others.
    person_column: str | None = None  # Rows with the same value here seem to be about one person.


def find_repeats(features: RawTable, metas: RawTable | None, target: Outcomes) -> Repeats:
    """Looks for copies among the features, and for a column that identifies people among the metas too."""
    if features.n_rows <= _FEWEST_REPEATS:
        return Repeats()
    # The order is random, so that neighbours among equal values are not alike merely because the rows were sorted.
    rows = np.random.RandomState(0).permutation(features.n_rows)[:_MOST_ROWS]
    target = target.take(rows)
    y = _codes(target.sort_key)
    strata = _codes(target.strata)
    widest_step = (y.max() or 1) if isinstance(target, NumericOutcomes) else 1  # Any two classes are as far apart.

    def has_copies(columns: dict[str, np.ndarray]) -> bool:
        return _has_copies(list(columns.values()), y, strata)

    repeating = _repeating_columns(features, rows, _FIRST_COLUMNS)
    if has_copies(repeating) and has_copies(_without_bands(_repeating_columns(features, rows, _MOST_COLUMNS))):
        return Repeats(has_copies=True)
    for name, codes in repeating.items():
        if _groups_share_target(codes, y, widest_step):
            return Repeats(person_column=name)
    # A meta may rightly describe the outcome. So its rows must share a feature too, as one person's do.
    for name, codes in _repeating_columns(metas, rows, _FIRST_COLUMNS).items() if metas else ():
        shares_feature = (_groups_share_target(codes, feature, 1) for feature in repeating.values())
        if _groups_share_target(codes, y, widest_step) and any(shares_feature):
            return Repeats(person_column=name)
    return Repeats()


def _repeating_columns(table: RawTable, rows: np.ndarray, most: int) -> dict[str, np.ndarray]:
    """A column that differs in nearly every row, such as a row number, is left out, as it would hide copies."""
    by_name = sorted(range(len(table.names)), key=table.names.__getitem__)
    indices = by_name[:: len(by_name) // most + 1]
    codes = {table.names[j]: _codes(table.read(j).data[rows]) for j in indices}
    return {name: own for name, own in codes.items() if own.max() < 0.95 * len(rows)}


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


def _has_copies(columns: list[np.ndarray], y: np.ndarray, classes: np.ndarray) -> bool:
    """Whether many rows equal others, though their values are so rare that chance would not do that."""
    keys = y.astype(np.uint64)
    for codes in columns:
        keys = keys * np.uint64(0x9E3779B97F4A7C15) + codes.astype(np.uint64)
    group = pd.factorize(keys)[0]
    has_copy = np.bincount(group)[group] > 1
    if has_copy.sum() < 2 * _FEWEST_REPEATS:
        return False
    # Chance is judged within each class, where columns are nearer to independent.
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


def _groups_share_target(codes: np.ndarray, y: np.ndarray, widest_step: int) -> bool:
    """Whether rows with the same value have the same target, while rows with neighbouring values do not."""
    n_rows = len(codes)
    n_groups = codes.max() + 1
    if n_groups < _FEWEST_GROUPS or not _GROUP_SIZES[0] <= n_rows / n_groups <= _GROUP_SIZES[1]:
        return False
    order = np.argsort(codes, kind="stable")
    is_same_group = np.diff(codes[order]) == 0

    def differences(targets: np.ndarray) -> np.ndarray:
        return np.asarray(np.minimum(np.abs(np.diff(targets)) / widest_step, 1))

    between_neighbours = differences(y[order])
    within = between_neighbours[is_same_group]
    between = between_neighbours[~is_same_group]
    has_evidence = between.sum() >= _FEWEST_REPEATS / 3 and between.mean() * len(within) >= _FEWEST_REPEATS
    return bool(has_evidence and between.mean() > differences(y).mean() / 3 and within.mean() < between.mean() / 5)
