"""Finding columns that stand in for each other. A model's conditions and all columns go in, and pairs come out.

A column *stands in* for another if conditions on it can take the rows that the model's conditions on the other take.
This goes by the cells and not by what the refits chose, since a learner may break a tie the same way every time.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..table.columns import Cells
from .matching import LEAST_MATCH, ConditionRows, correlation

_FEWEST_ROWS = 5  # Categories with fewer, such as names, could be made to match anything.


def stand_ins(
    conditions: Sequence[ConditionRows], columns: Iterable[Cells], weights: np.ndarray
) -> list[tuple[str, str]]:
    """Each pair has a column that the model uses, and then one that could take its place."""
    cuts = [(rows.column, cut.passes & rows.judged) for rows in conditions for cut in rows.cuts]
    if not cuts:
        return []
    names, owner = np.unique([name for name, _ in cuts], return_inverse=True)
    shares = weights / weights.sum()
    passing = np.array([passes for _, passes in cuts]) * shares
    # A cut that parts few rows from the rest counts for little.
    variances = passing.sum(axis=1) * (1 - passing.sum(axis=1))
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for cells in columns:
        by_column = np.bincount(owner, variances * _best_matches(passing, cells, shares))
        for name in names[by_column > (LEAST_MATCH - 1e-9) * np.bincount(owner, variances)].tolist():
            if name != cells.column.name:
                pairs.setdefault(frozenset((name, cells.column.name)), (name, cells.column.name))
    return sorted(pairs.values())


def _best_matches(passing: np.ndarray, cells: Cells, shares: np.ndarray) -> np.ndarray:
    """For each row of `passing` [cut, row], the correlation of the one condition on `cells` that is most like it."""
    known = ~cells.missing
    if not known.any():
        return np.zeros(len(passing))
    level = np.unique(cells.data[known], return_inverse=True)[1]
    sizes, inside = np.bincount(level, shares[known]), np.array([np.bincount(level, row) for row in passing[:, known]])
    sizes = np.broadcast_to(sizes, inside.shape)
    if cells.column.kind == "categorical":  # In order of their rate, the best set of categories is a run from one end.
        order = np.argsort((inside / sizes.clip(1e-300)).round(9), axis=1, kind="stable")
        inside, sizes = np.take_along_axis(inside, order, axis=1), np.take_along_axis(sizes, order, axis=1)
        is_common = np.take(np.bincount(level) >= _FEWEST_ROWS, order)
        inside, sizes = inside * is_common, sizes * is_common
    total = passing.sum(axis=1, keepdims=True)
    from_below = correlation(inside.cumsum(axis=1), total, sizes.cumsum(axis=1))
    from_above = correlation(inside[:, ::-1].cumsum(axis=1), total, sizes[:, ::-1].cumsum(axis=1))
    gaps = correlation(passing[:, ~known].sum(axis=1, keepdims=True), total, shares[~known].sum(keepdims=True))
    return np.asarray(np.abs(np.hstack([from_below, from_above, gaps])).max(axis=1))
