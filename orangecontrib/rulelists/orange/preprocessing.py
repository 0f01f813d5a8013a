"""Gives a table the columns of a model, so that thresholds stay in their units.

A model whose learner normalized `age` has rules about the normalized column. They can only be counted on a table that
holds that column, and a model that is built on such a table computes it again for any rows that it is given.
"""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from Orange.data import Domain, Table, Variable
from scipy import sparse

from ..core.rule_list import RuleList
from . import lineage
from .finding import Finder, as_stored
from .tables import column_of


def to_compute(variables: Iterable[Variable], domain: Domain) -> tuple[Variable, ...]:
    """Those of `variables` that are made from other columns, and that `domain` does not hold ready."""
    return tuple(variable for variable in variables if variable.compute_value is not None and variable not in domain)


def with_columns(data: Table, variables: tuple[Variable, ...]) -> Table:
    """Each of `variables` replaces the column of its name, or is added. One that cannot be computed is passed over."""
    finder = Finder(data, Domain(variables), data.domain, warn=lambda _: None)
    domain = data.domain
    computed: dict[str, tuple[Variable, np.ndarray]] = {}
    for variable in variables:
        with suppress(ValueError):
            cells = finder.cells(column_of(variable), getattr(variable, "values", ()))
            computed[variable.name] = variable, as_stored(cells, variable)
    if not computed:
        return data
    targets = [computed.pop(v.name, (v, data.get_column(v))) for v in domain.class_vars]
    columns = {v.name: computed.get(v.name) or (v, data.get_column(v)) for v in domain.attributes} | computed
    attributes = [variable for variable, _ in columns.values()]
    arrays = [array for _, array in columns.values()]
    if data.is_sparse():
        X = sparse.hstack([sparse.csc_matrix(array[:, None]) for array in arrays], "csr")
    else:
        X = np.array(arrays, float).reshape(len(arrays), len(data)).T
    Y = np.column_stack([array for _, array in targets])
    return Table.from_numpy(Domain(attributes, [variable for variable, _ in targets]), X, Y, W=data.W, ids=data.ids)


def in_shown_units(data: Table, columns: Iterable[Variable], editor: str, parts: str) -> Table:
    """The table with `columns` as an `editor` showed them. If it holds one in another unit, that is a ValueError."""
    data = with_columns(data, to_compute(columns, data.domain))
    for shown in columns:
        if shown.name in data.domain and lineage.recipe(data.domain[shown.name]) != lineage.recipe(shown):
            raise ValueError(
                f"Column '{shown.name}' is preprocessed in another way here than in the {editor}, so the {parts} "
                f"would mean something else. {parts.capitalize()} need no normalizing: remove that step, or connect "
                "Preprocess only to the learners that need it."
            )
    return data


def mismatch(rules: RuleList, domain: Domain) -> str:
    """Why a list's rules may mean something else on a table with this domain, or "" if there is no such reason."""
    names = [variable.name for variable in domain.class_vars]
    if set(rules.target.column_names) != set(names):
        own, theirs = (" and ".join(f"'{name}'" for name in some) for some in (rules.target.column_names, names))
        return f"The model predicts {own}, but the rules are counted for {theirs}."
    for column in rules.columns:
        if column.name in domain and column.recipe not in (None, lineage.recipe(domain[column.name])):
            return (
                f"The model read '{column.name}' after other preprocessing than Data has had, so its rules mean "
                "something else here. Connect the Model, and a table like the one that it was learned from."
            )
    return ""
