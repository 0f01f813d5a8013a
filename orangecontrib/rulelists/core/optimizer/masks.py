"""Rules as masks: making them wider, and writing them out as conditions.

A rule is an array with one 64-bit mask for each binned column. Bit b is set if the rows in bin b pass.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..binning.columns import BinnedColumn
from ..model.conditions import Conditions
from .kernels.pricing import UNTESTED
from .prices import Prices


def tested_columns(masks: np.ndarray) -> np.ndarray:
    return np.flatnonzero(masks != UNTESTED)


def conditions_of(masks: np.ndarray, columns: Sequence[BinnedColumn], prices: Prices) -> Conditions:
    return tuple(columns[j].condition(int(masks[j]), prices.of_test(j, masks[j])[2]) for j in tested_columns(masks))


def loosened(masks: np.ndarray, columns: Sequence[BinnedColumn]) -> list[np.ndarray]:
    """The rule without each of its conditions in turn. An interval counts as two, and loses one end at a time."""
    found = []
    for j in tested_columns(masks):
        half_open = _half_open(int(masks[j]), columns[j])
        is_interval = half_open is not None and int(masks[j]) not in half_open
        for looser in half_open if half_open and is_interval else (UNTESTED,):
            found.append(masks.copy())
            found[-1][j] = looser
    return found


def hull(first: np.ndarray, second: np.ndarray, columns: Sequence[BinnedColumn]) -> np.ndarray:
    """The narrowest rule that covers all that either of two rules covers."""
    masks = first | second
    for j in tested_columns(masks):
        mask, missing_only = int(masks[j]), 1 << columns[j].n_bins
        if half_open := _half_open(mask, columns[j]):
            mask = half_open[0] & half_open[1]  # This fills the hole between two ranges.
        # A test that takes every value, or some values and also the missing cells, is dropped.
        masks[j] = mask if mask < missing_only - 1 or mask == missing_only else UNTESTED
    return np.asarray(masks)


def _half_open(mask: int, column: BinnedColumn) -> tuple[int, int] | None:
    """For a numeric range, the mask of all bins from its lowest up, and that of all from its highest down."""
    known = (1 << column.n_bins) - 1
    if column.is_categorical or mask >= known:
        return None
    lowest_bin = mask & -mask
    return known & -lowest_bin, (1 << mask.bit_length()) - 1
