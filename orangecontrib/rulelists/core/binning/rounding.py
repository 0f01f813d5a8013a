"""From binned columns to how round each of their thresholds is.

A threshold's *room* is its distance from the nearest rounder one, as a share of the column. Of ages from 20 to 80, 50
has all the room, 40 and 60 a sixth, and 47 next to none. Another sample gives much the same rooms, so a model that
prefers thresholds with room is steadier, besides being easier to read.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from ..model.thresholds import roundest, roundness
from .columns import BinnedColumn


def roundness_by_column(columns: Sequence[BinnedColumn]) -> list[np.ndarray]:
    """The rank of each threshold. Columns of one kind are done together, which is many times as quick."""
    ranks = [np.zeros(0)] * len(columns)
    for kind in ("numeric", "time"):
        if own := [j for j, column in enumerate(columns) if column.column.kind == kind and len(column.gaps)]:
            gaps, example = np.vstack([columns[j].gaps for j in own]), columns[own[0]].column
            together = roundness(roundest(gaps[:, 0], gaps[:, 1], example, fives=True), example)
            for j, part in zip(own, np.split(together, np.cumsum([len(columns[j].gaps) for j in own])), strict=False):
                ranks[j] = part
    return ranks


def rooms(usage: np.ndarray, ranks: np.ndarray, least: float) -> np.ndarray:
    """For each threshold of a numeric column, from the `usage` of its bins and the thresholds' roundness.

    One with less room than `least` is passed over, and so takes none from others.
    """
    # A threshold's place in the column is half the share of the rows below it, and half that of the bins.
    share_below = usage.cumsum()[:-1] / max(usage.sum(), 1e-12)
    places = ((share_below + np.arange(1, len(usage)) / len(usage)) / 2).tolist()
    found = [0.0] * len(places)
    rounder_places = [-1.0, 2.0]  # They are kept sorted, between two that are too far off to matter.
    for i in np.argsort(-ranks, kind="stable").tolist():
        above = bisect(rounder_places, places[i])
        found[i] = min(places[i] - rounder_places[above - 1], rounder_places[above] - places[i])
        if found[i] >= least:
            rounder_places.insert(above, places[i])
    return np.array(found)
