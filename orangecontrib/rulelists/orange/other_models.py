"""Checks a table for a model of another kind. Orange would make what such a model cannot read missing, in silence."""

from collections.abc import Iterator, Sequence

from Orange.base import Model
from Orange.data import Table, Variable

from ..core.rendering.text import listed
from ..core.table.raw import absent_column
from . import lineage
from .tables import read_column


def source_columns(model: Model, data: Table) -> list[Variable]:
    """Lists the columns from which the model computes its own. Raises `ValueError` if the data lacks any of them."""
    needed = list(dict.fromkeys(source for own in model.original_domain.attributes for source in _sources(own, data)))
    lacking = [variable.name for variable in needed if variable not in data.domain]
    if absent := [name for name in lacking if name not in data.domain]:
        error = absent_column(absent[0], [variable.name for variable in (*data.domain.variables, *data.domain.metas)])
        others = f" It also needs {_quoted(absent[1:])}." if absent[1:] else ""
        raise ValueError(f"{error}{others}")
    if lacking:
        subject = f"The column {_quoted(lacking)} has" if len(lacking) == 1 else f"The columns {_quoted(lacking)} have"
        raise ValueError(
            f"{subject} another type here, or other preprocessing. Give the model the new data as the training data "
            "was before any preprocessing, such as Impute. It repeats those steps itself."
        )
    return needed


def _sources(variable: Variable, data: Table) -> Iterator[Variable]:
    """Goes back through the steps that made a column, until it reaches columns of the data, or measured ones."""
    if variable in data.domain or variable.compute_value is None:
        yield variable
    else:
        for source in lineage.sources(variable):
            yield from _sources(source, data)


def _quoted(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names], most=20)


def new_value_notes(columns: Sequence[Variable], data: Table) -> list[str]:
    notes = []
    for variable in (column for column in columns if column.is_discrete):
        present = read_column(data, data.domain[variable.name]).in_name_order().values
        if unseen := [repr(value) for value in present if value not in variable.values]:
            notes.append(f"Column '{variable.name}' has new values, which count as missing: {listed(unseen)}.")
    return notes
