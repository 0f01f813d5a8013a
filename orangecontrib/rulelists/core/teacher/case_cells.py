"""From the teacher's cases, which are bins, back to cells, so that a written condition can be tried on them.

Each case is given the cell of a training row in its own bin. A condition that follows the edges of bins, as every
learned one does, then takes just the cases that its mask takes. One that cuts through a bin takes a fair share of it.
"""

from __future__ import annotations

import numpy as np

from ..binning.columns import MAX_BINS
from ..binning.table import BinnedTable
from ..table.columns import Cells
from .preparation import Prepared

_GOLDEN = 0.6180339887498949  # Its multiples, modulo 1, are spread evenly whichever of them are taken.


def case_cells(prepared: Prepared, cells: Cells, weights: np.ndarray) -> Cells:
    """`cells` is a column on the training rows, which have those `weights`."""
    assert prepared.teacher
    cases = prepared.teacher.cases
    own = [j for j, binned in enumerate(cases.columns) if binned.column == cells.column]
    bin_of_row = _joint_bins(prepared.table, own)[prepared.merged_row]
    bin_of_case = _joint_bins(cases, own)

    # The rows are sorted by cell as well, so that the result does not depend on the order in which they came.
    order = np.lexsort((cells.data, bin_of_row))
    running = np.append(0, weights[order].cumsum())
    first, end = (np.searchsorted(bin_of_row[order], bin_of_case, side) for side in ("left", "right"))
    place_in_bin = (np.arange(len(cases)) + 0.5) * _GOLDEN % 1
    drawn = np.searchsorted(running, running[first] + place_in_bin * (running[end] - running[first]), "right") - 1
    return cells.take(order[drawn.clip(first, end - 1).clip(0, len(order) - 1)])


def _joint_bins(table: BinnedTable, own: list[int]) -> np.ndarray:
    """For each row, one number for its bins in the binned columns `own`, which all come from one column of the data.

    A column that was screened out has none of them, and so one bin. One with over 63 categories has several, each with
    bins for some categories and a last bin for all others. There a row's bin is the one that names its category.
    """
    joint = np.zeros(len(table), int)
    for place, j in enumerate(own):
        bins = table.by_column[j, : len(table)].astype(int)
        names_the_cell = bins < len(table.columns[j].values)
        joint = np.where(names_the_cell | (place == 0), place * (MAX_BINS + 1) + bins, joint)
    return joint
