"""Converts Orange's tables to the core's `RawTable` and `TrainingTable`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from Orange.data import Domain, Instance, Table, Variable

from ..core.evaluation.checks.row_check import Doubt, check_rows
from ..core.learning.training.training_table import TrainingTable, prepare
from ..core.model.vocabulary import Vocabulary
from ..core.table.columns import Cells, Column, Form, Kind, categorical_column, code_number
from ..core.table.frames import checked_weights
from ..core.table.misreading import misread_text, unsplit_file
from ..core.table.outcomes import Outcomes, outcomes_of
from ..core.table.raw import RawTable, column_reader
from ..core.table.survival_outcomes import for_training
from . import lineage

SURVIVAL_MARK = "_time_to_event_var"  # The Survival Analysis add-on marks its two targets with this attribute.
_SURVIVAL_ROLES = {"time": "a survival time", "event": "a survival event"}
_META_ROWS = 1_000  # Enough to tell what a text column holds.
_GUESSED = {0, 1, 2}  # Orange reads a column of numbers as categories if it holds only some of these.


def kind_of(variable: Variable) -> Kind:
    if not variable.is_continuous:
        return "categorical"
    return "time" if variable.is_time and (variable.have_date or variable.have_time) else "numeric"


def column_of(variable: Variable) -> Column:
    kind = kind_of(variable)
    recipe = lineage.recipe(variable)
    is_imputed = lineage.is_imputed(variable)
    if kind == "categorical":
        column = categorical_column(variable.name, getattr(variable, "values", ()), True, recipe)
        return replace(column, is_imputed=is_imputed)
    form: Form = "plain"
    if recipe and lineage.is_rescaled(variable):
        form = "rescaled"
    elif kind == "time":
        form = "clock" if not variable.have_date else "utc" if _has_zone(variable) else "plain"
    return Column(variable.name, kind, form, recipe=recipe, is_imputed=is_imputed)


def _has_zone(variable: Variable) -> bool:
    """Whether the times have a zone.

    The public `timezone` is UTC for no zone too, and a column that is made from another forgets it.
    """
    return getattr(variable, "_timezone", None) is not None or any(map(_has_zone, lineage.sources(variable)))


def cells_of(variable: Variable, data: np.ndarray) -> Cells:
    column = column_of(variable)
    if variable.is_string:
        codes, distinct = pd.factorize(np.where(data == "", np.nan, data))
        return Cells(column, codes, [str(value) for value in distinct])
    data = np.ascontiguousarray(data, dtype=np.float64)
    if variable.is_discrete:
        # fmax takes NaN to -1 in one pass.
        codes = np.fmax(data, -1).astype(np.int32)
        if codes.max(initial=-1) >= len(variable.values):
            raise ValueError(
                f"Column '{variable.name}' has {len(variable.values)} values, but holds index {codes.max()}."
            )
        were_numbers = len(variable.values) == len(_GUESSED.intersection(map(code_number, variable.values[:4])))
        numbered = frozenset(variable.values if were_numbers else ())
        return Cells(column, codes, variable.values, numbered, is_open=not column.recipe and _lost_values(variable))
    if column.form == "rescaled" and len(finite := data[np.isfinite(data)]):
        figures = finite.min(), finite.max(), finite.mean(), finite.std()
        column = replace(column, profile=tuple(float(f"{figure:.4g}") for figure in np.nan_to_num(figures)))
    return Cells(column, data)


def _lost_values(variable: Variable) -> bool:
    """Whether a step such as Purge Domain removed the values that some rows lacked."""
    return any(len(getattr(source, "values", ())) > len(variable.values) for source in lineage.ancestors(variable))


def as_table(data: Table | Instance) -> Table:
    if isinstance(data, Table):
        return data
    return Table.from_numpy(data.domain, data.x[None], data.y[None], data.metas[None])


def read_column(data: Table, variable: Variable) -> Cells:
    return cells_of(variable, data.get_column(variable))


def read_weights(data: Table) -> np.ndarray:
    return checked_weights(data.W if data.has_weights() else None, len(data))


def survival_variables(domain: Domain) -> tuple[Variable, Variable] | None:
    """Finds the time and the event, if the targets are one number and one categorical column."""
    numbers = [variable for variable in domain.class_vars if variable.is_continuous]
    categorical = [variable for variable in domain.class_vars if variable.is_discrete]
    return (numbers[0], categorical[0]) if len(numbers) == len(categorical) == 1 else None


def class_variable(domain: Domain) -> Variable | None:
    """Gives the one target, or the event of a time to an event."""
    return pair[1] if (pair := survival_variables(domain)) else domain.class_var


def reversed_event_note(domain: Domain, event: str) -> str:
    """Warns if a table comes from the Survival Analysis add-on, and that add-on would take another event."""
    variable: Any = class_variable(domain)
    if SURVIVAL_MARK not in variable.attributes or variable.values[1:2] in ((), (event,)):
        return ""
    return (
        f"The Survival Analysis add-on takes {variable.name} = {variable.values[1]} for the event, and not {event}. "
        f"For its models and plots, make {event} the second value with Edit Domain."
    )


def table_outcomes(data: Table) -> Outcomes:
    """Reads a table's own targets, for a fit."""
    if pair := survival_variables(data.domain):
        return for_training(*(read_column(data, variable) for variable in pair))
    return outcomes_of(read_column(data, data.domain.class_var))


def target_problem(domain: Domain) -> str | None:
    if survival_variables(domain):
        return None
    names = ", ".join(f"'{variable.name}'" for variable in domain.class_vars[:5])
    if [variable.is_continuous for variable in domain.class_vars] == [True, True]:
        return (
            f"The data has several targets ({names}), and both are numeric. If one marks an event, such as by 0 and 1, "
            "make it categorical with Edit Domain. Otherwise keep one, with the Select Columns widget."
        )
    if len(domain.class_vars) > 1:
        return (
            f"The data has several targets ({names}). Keep one, with the Select Columns widget. "
            "For the time to an event, keep a numeric time and a categorical event."
        )
    if domain.class_var is None:
        columns = (*domain.attributes, *domain.metas)
        cause = unsplit_file([c.name for c in columns], bool(columns) and all(c.is_string for c in columns))
        return f"The data has no target. {cause or 'Choose the column to predict with the Select Columns widget.'}"
    return None


def set_aside(domain: Domain, original: Domain) -> dict[str, str]:
    """Why a rule cannot test each column that is no feature of `domain`. `original` is that before preprocessing."""
    removed = "was removed or replaced by a preprocessor. Remove that preprocessor, or test the columns that it makes."
    meta = "is a meta, and rules test only features. Make it a feature with the Select Columns widget."
    text = "is a text meta, and rules test only features. Make it categorical with Edit Domain, and then a feature."
    reasons = {variable.name: removed for variable in original.attributes if variable.name not in domain}
    return reasons | {v.name: text if v.is_string else meta for v in (*original.metas, *domain.metas)}


def _was_converted(name: str, data: Table, original: Table) -> bool:
    """Whether preprocessing `original` into `data` put other numbers under a column's name.

    Filling missing values does not.
    """
    if data is original or name not in original.domain:
        return False
    before = original.domain[name]
    after = data.domain[name]
    if lineage.recipe(before) != lineage.recipe(after):
        return True
    if not before.is_continuous:
        return False
    # A preprocessor may also change the numbers in place and keep no record, so the same rows are compared.
    _, old_rows, new_rows = np.intersect1d(original.ids, data.ids, return_indices=True)
    if not len(old_rows) and len(data) == len(original):
        old_rows = new_rows = np.arange(len(data))
    old = original.get_column(before)[old_rows]
    new = data.get_column(after)[new_rows]
    return not (np.isclose(old, new, rtol=1e-6, atol=0) | np.isnan(old) | np.isnan(new)).all()


def features_of(data: Table) -> RawTable:
    attributes = data.domain.attributes
    read = column_reader(data.X)

    def numbers() -> tuple[np.ndarray, Any]:
        return np.flatnonzero([kind_of(attribute) == "numeric" for attribute in attributes]), data.X

    names = [attribute.name for attribute in attributes]
    n_stored = getattr(data.X, "nnz", None)
    return RawTable(names, len(data), lambda j: cells_of(attributes[j], read(j)), numbers=numbers, n_stored=n_stored)


def metas_of(data: Table) -> RawTable:
    metas = data.domain.metas
    return RawTable([meta.name for meta in metas], len(data), lambda j: read_column(data, metas[j]))


def training_table(data: Table, original: Table) -> TrainingTable:
    """Builds the training table.

    `original` is the table before preprocessing, whose metas are checked for misread numbers.
    """
    raw = features_of(data)
    training = prepare(raw, table_outcomes(data), read_weights(data))
    training.metas = metas_of(data)
    training.set_aside |= set_aside(data.domain, original.domain)
    training.was_converted = lambda name: _was_converted(name, data, original)
    for feature in original.domain.attributes:
        if role := _SURVIVAL_ROLES.get(feature.attributes.get(SURVIVAL_MARK)):
            training.note(
                f"The feature '{feature.name}' is marked as {role}, which is known only after the outcome. "
                "Make it a target or a meta, with the Select Columns widget."
            )
    for meta in original.domain.metas:
        if meta.is_string:
            values = cells_of(meta, original.get_column(meta)[:_META_ROWS]).values
            if note := misread_text(meta.name, values):
                training.note(f"{note} It is a meta, so the model does not use it.")
    return training


def vocabulary_of(domain: Domain) -> Vocabulary:
    """Lists a domain's names and values.

    Names and values need no rows, so this one answers at once however large the table is.
    """
    columns = domain.attributes
    empty = RawTable([column.name for column in columns], 0, lambda j: cells_of(columns[j], np.zeros(0)))
    return Vocabulary(empty, set_aside(domain, domain))


def table_doubts(data: Table, target: Outcomes | None, used: Iterable[Cells]) -> list[Doubt]:
    """Checks a table's rows. `used` holds the columns that a model reads."""
    return check_rows(target, read_weights(data), used, features_of(data), metas_of(data))
