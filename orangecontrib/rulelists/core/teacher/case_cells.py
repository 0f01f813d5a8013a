"""From the teacher's cases, which are bins, back to cells, so that a written condition can be tried on them.

Each case is given the cell of a training row in its own bin. A condition that follows the edges of bins, as every
learned one does, then takes just the cases that its mask takes. One that cuts through a bin takes a fair share of it.
"""

from __future__ import annotations

import numpy as np

from ..table.columns import Cells
from .preparation import Prepared

_GOLDEN = 0.6180339887498949  # Its multiples, modulo 1, are spread evenly whichever of them are taken.


def case_cells(prepared: Prepared, cells: Cells, weights: np.ndarray) -> Cells:
    """`cells` is a column on the training rows, which have those `weights`."""
    assert prepared.teacher
    cases, column = prepared.teacher.cases, cells.column
    bin_of_row, bin_of_case = np.zeros(len(weights), int), np.zeros(len(cases), int)
    # A column that was not binned has one bin. One with many categories was binned as several, each naming some.
    for number, j in enumerate(j for j, binned in enumerate(cases.columns) if binned.column == column):
        in_rows, in_cases = prepared.table.by_column[j][prepared.merged_row], cases.by_column[j, : len(cases)]
        for bins, own in ((bin_of_row, in_rows), (bin_of_case, in_cases)):
            is_named = own < len(cases.columns[j].values) if number else slice(None)
            bins[is_named] = 64 * number + own[is_named].astype(int)

    # The rows are sorted by cell as well, so that the result does not depend on the order in which they came.
    order = np.lexsort((cells.data, bin_of_row))
    running = np.append(0, weights[order].cumsum())
    first, end = (np.searchsorted(bin_of_row[order], bin_of_case, side) for side in ("left", "right"))
    place_in_bin = (np.arange(len(cases)) + 0.5) * _GOLDEN % 1
    drawn = np.searchsorted(running, running[first] + place_in_bin * (running[end] - running[first]), "right") - 1
    return cells.take(order[drawn.clip(first, end - 1).clip(0, len(order) - 1)])
