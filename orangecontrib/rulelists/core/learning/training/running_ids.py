"""Recognises a row number or an ID among the numeric columns."""

import re

import numpy as np
import pandas as pd
from scipy.stats.contingency import chi2_contingency, crosstab

from ...table.columns import Cells

_ID_NAME = re.compile(r"(^|[\W_])(?i:id|nr|rowid)($|[\W_])|[a-z]I[Dd]$|^(?i:index|row|rownames?|Unnamed: 0)$")
_FEWEST_IDS = 30
# Whole numbers are IDs if chance would make at least so many pairs equal, and they have under that share of those.
_LEAST_CHANCE_TIES = 5
_MOST_TIES_SHARE = 0.05
_N_RANGES = 8
_SIGNIFICANT = 0.01


def looks_like_id(cells: Cells) -> bool:
    """Whether a column holds whole numbers that are nearly all different."""
    first = cells.data[:1000]
    if cells.column.kind != "numeric" or (np.floor(first) < first).any() or len(pd.unique(first)) < len(first) / 2:
        return False  # The first rows rule out most columns.
    numbers = cells.data[np.isfinite(cells.data)]
    if len(numbers) < _FEWEST_IDS or (np.floor(numbers) < numbers).any():
        return False
    n_ties = len(numbers) - len(pd.unique(numbers))
    chance_ties = len(numbers) ** 2 / 2 / (float(numbers.max()) - float(numbers.min()) + 1)
    is_dense = chance_ties >= _LEAST_CHANCE_TIES and n_ties < _MOST_TIES_SHARE * chance_ties
    return n_ties <= 0.02 * len(numbers) and bool(is_dense or _ID_NAME.search(cells.column.name))


def is_related(ids: Cells, classes: np.ndarray) -> bool:
    """Whether the classes differ between equal ranges of the IDs, by Pearson's χ² test."""
    edges = np.nanquantile(ids.data, np.linspace(0, 1, _N_RANGES + 1)[1:])
    ranges = np.searchsorted(edges, ids.data)  # Missing values come after the last range.
    counts = crosstab(ranges, classes).count
    return bool(chi2_contingency(counts, correction=False).pvalue < _SIGNIFICANT)


def running_id_note(cells: Cells) -> str | None:
    if not looks_like_id(cells):
        return None
    return (
        f"The model uses column '{cells.column.name}', which looks like a row number or an ID. New rows will have "
        "other numbers. Unless it is a measurement, remove it (in Orange, make it a meta with Select Columns)."
    )
