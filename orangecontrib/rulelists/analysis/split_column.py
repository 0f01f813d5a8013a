"""Finds the column by which the user wants to split a validation."""

from collections.abc import Collection
from typing import Any

import numpy as np
from Orange.data import Table, Variable

from ..core.evaluation.splitting import Split, split_by
from ..core.table.frames import cells_of, raw_table
from ..core.table.misreading import near_name
from ..core.table.outcomes import outcome_series
from ..core.table.raw import RawTable
from ..orange.tables import read_column


def split_rows(data: Any, by: Any, weights: np.ndarray, targets: Collection[str] = ()) -> Split:
    """Splits the rows by a column of `data`, or by one value for each row."""
    by = by.name if isinstance(by, Variable) else by
    if not isinstance(by, str):
        if np.shape(by) != weights.shape:
            raise ValueError(f"by must be the name of a column, or one value for each row ({len(weights):,}).")
        values = outcome_series(by)
        return split_by(cells_of("group" if values.name is None else str(values.name), values), weights)
    if by in targets:
        raise ValueError(
            f"'{by}' is the outcome, so predictions cannot be tested in its groups. Choose another column."
        )
    if isinstance(data, Table):
        variables = (*data.domain.variables, *data.domain.metas)
        raw = RawTable([each.name for each in variables], len(data), lambda j: read_column(data, variables[j]))
    else:
        raw = raw_table(data)
    if (position := raw.position(by)) is None:
        raise ValueError(f"The data has no column '{by}' to split by. {near_name(by, raw.names) or ''}".strip())
    return split_by(raw.read(position), weights)
