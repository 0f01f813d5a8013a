"""Writes one column's effect as a sum of tests with positive amounts, since a card's points are never negative.

The effect is a level for each bin. The result is a list of masks of bins, for which there are amounts a > 0 such that

    level[b] − lowest level = sum of a[m] over the masks m that hold bin b.

For example, the levels 0, 2, 5 of three ranges give the masks "second or higher" (2) and "third" (3). The levels
0, 5, 2 give "second or higher" (2) and "second" (3). The amounts are fitted later, so only the masks are returned.
"""

import numpy as np

from ...model.scorecard import layers
from ..binning.binned_columns import BinnedColumn, mask_of


def upward_steps(column: BinnedColumn, levels: np.ndarray, special_bins: list[int]) -> list[int]:
    """Finds the masks. Of the bins of special codes and of missing cells, only `special_bins` have a level."""
    plain = column.plain_bins
    heights = (levels - levels[[*plain, *special_bins]].min()).round(9)
    known = heights[plain].tolist()
    masks = _sets(known, len(column.values)) if column.is_categorical else [m << plain[0] for m in _ranges(known)]
    return masks + [1 << b for b in special_bins if heights[b] > 0]


def _ranges(levels: list[float]) -> list[int]:
    """A column that runs one way gives only `>`, or only `≤`. One with a peak also gives intervals."""
    return [mask_of(range(first, last + 1)) for first, last, _ in layers(levels)]


def _sets(levels: list[float], n_named: int) -> list[int]:
    """Chooses the level of "any other value" with which the fewest values must be named."""
    # Values that have no bin of their own cannot be named, so theirs must be that level.
    choices = sorted(set(levels)) if n_named == len(levels) else levels[-1:]
    _, masks = min((_sets_around(levels, other) for other in choices), key=lambda found: found[0])
    return masks


def _sets_around(levels: list[float], other: float) -> tuple[int, list[int]]:
    """Counts the values that must be named if "any other value" has the level `other`, and gives the masks."""
    n_names = 0
    masks = []
    for level in sorted(set(levels) - {0}):
        if level <= other:  # The step up to this level reads "not in {the lower values}".
            bins = [index for index, own in enumerate(levels) if own >= level]
            n_names += len(levels) - len(bins)
        else:  # A higher level reads "in {its own values}".
            bins = [index for index, own in enumerate(levels) if own == level]
            n_names += len(bins)
        masks.append(mask_of(bins))
    return n_names, masks
