"""Writing one column's effect with no negative amounts. Its level in each bin goes in, and masks of bins come out.

No mask holds the lowest bin. With a positive amount for each mask, they add up to how far any other bin lies above it.
"""

from __future__ import annotations

import numpy as np

from ..binning.columns import BinnedColumn
from ..model.scorecard import layers


def upward_steps(column: BinnedColumn, levels: np.ndarray) -> list[int]:
    """`levels` has one more entry for the missing cells, which counts only if the column has some."""
    levels = (levels - levels[: column.n_bins + column.has_missing].min()).round(9)
    known = levels[: column.n_bins].tolist()
    masks = _sets(known, len(column.values)) if column.is_categorical else _ranges(known)
    return masks + ([1 << column.n_bins] if column.has_missing and levels[-1] > 0 else [])


def _ranges(levels: list[float]) -> list[int]:
    """A column that runs one way gives only `>`, or only `≤`. One with a peak also gives intervals."""
    return [(2 << last) - (1 << first) for first, last, _ in layers(levels)]


def _sets(levels: list[float], n_named: int) -> list[int]:
    """One level is that of "any other value": the one that needs the fewest values to be named.

    A higher level is a set of its own values. Each step up to it is written by the lower values that it leaves out.
    """
    distinct, ways = sorted(set(levels)), []
    # Values that have no bin of their own cannot be named, so theirs must be the level of "any other".
    for other in distinct if n_named == len(levels) else levels[-1:]:
        below = [[own >= level for own in levels] for level in distinct if 0 < level <= other]
        above = [[own == level for own in levels] for level in distinct if level > other]
        ways.append((sum(bins.count(False) for bins in below) + sum(map(sum, above)), below + above))
    return [sum(passes << b for b, passes in enumerate(bins)) for bins in min(ways, key=lambda way: way[0])[1]]
