"""Orange's tables as the core's `RawTable` and `TrainingTable`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from Orange.data import Domain, Instance, Table, Variable
from Orange.preprocess.transformation import Normalizer

from .core.learning.training import TrainingTable, prepare
from .core.table.columns import Cells, Column
from .core.table.misreading import misread_text
from .core.table.raw import RawTable, column_reader

_META_ROWS = 1_000  # Enough to tell what a text column holds.


def column_of(variable: Variable) -> Column:
    if not variable.is_continuous:
        return Column(variable.name, "categorical")
    if not variable.is_time or not (variable.have_date or variable.have_time):
        return Column(
            variable.name, "numeric", "rescaled" if isinstance(variable.compute_value, Normalizer) else "plain"
        )
    if not variable.have_date:
        return Column(variable.name, "time", "clock")
    return Column(variable.name, "time", "utc" if variable.timezone.utcoffset(None) else "plain")


def cells_of(variable: Variable, data: np.ndarray) -> Cells:
    if variable.is_string:
        codes, values = pd.factorize(np.where(data == "", np.nan, data))
        return Cells(column_of(variable), codes, [str(value) for value in values])
    data = np.ascontiguousarray(data, dtype=np.float64)
    if variable.is_discrete:
        # fmax takes NaN to -1 in one pass.
        codes = np.fmax(data, -1).astype(np.int32)
        if codes.max(initial=-1) >= len(variable.values):
            raise ValueError(
                f"Column '{variable.name}' has {len(variable.values)} values, but holds index {codes.max()}."
            )
        return Cells(column_of(variable), codes, variable.values)
    return Cells(column_of(variable), data)


def as_table(data: Table | Instance) -> Table:
    if isinstance(data, Table):
        return data
    return Table.from_numpy(data.domain, data.x[None], data.y[None], data.metas[None])


def read_column(data: Table, variable: Variable) -> Cells:
    return cells_of(variable, data.get_column(variable))


def target_problem(domain: Domain) -> str | None:
    if len(domain.class_vars) > 1:
        names = ", ".join(f"'{variable.name}'" for variable in domain.class_vars[:5])
        return f"The data has several targets ({names}). Keep one, with the Select Columns widget."
    if domain.class_var is None:
        return "The data has no target. Choose the column to predict with the Select Columns widget."
    return None


def training_table(data: Table, original: Table) -> TrainingTable:
    """`original` is the table before preprocessing, whose metas are checked for misread numbers."""
    attributes = data.domain.attributes
    read = column_reader(data.X)

    def numbers() -> tuple[np.ndarray, Any]:
        return np.flatnonzero([column_of(attribute).kind == "numeric" for attribute in attributes]), data.X

    names, n_stored = [attribute.name for attribute in attributes], getattr(data.X, "nnz", None)
    raw = RawTable(names, len(data), lambda j: cells_of(attributes[j], read(j)), numbers=numbers, n_stored=n_stored)
    training = prepare(raw, read_column(data, data.domain.class_var), data.W if data.has_weights() else None)
    for meta in original.domain.metas:
        if meta.is_string:
            values = cells_of(meta, original.get_column(meta)[:_META_ROWS]).values
            if note := misread_text(meta.name, values):
                training.note(f"{note} As a meta, it takes no part in the rules.")
    return training
