"""Traces how Orange computed a column, and whether that changed the meaning of its values."""

import ast
import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from Orange.data import Domain, Table, Variable
from Orange.data.util import SharedComputeValue
from Orange.preprocess import impute
from Orange.preprocess.transformation import (
    Identity,
    Indicator,
    Indicator1,
    MappingTransform,
    Normalizer,
    Transformation,
)
from scipy import sparse

from ..core.table.columns import as_text, code_number

IMPUTERS = (impute.ReplaceUnknowns, impute.ReplaceUnknownsModel, impute.ReplaceUnknownsRandom)
_INPUT_DOMAINS = ("pre_domain", "original_domain", "domain")  # Where a fitted thing keeps the columns that it reads.
_DEPTH = 4


def sources(variable: Variable) -> list[Variable]:
    """The columns that its last step reads. Empty if the step does not tell, as a bare function does not."""
    return list(
        {
            part.name: part
            for part in _parts(variable.compute_value)
            if isinstance(part, Variable) and part is not variable
        }.values()
    )


def ancestors(variable: Variable) -> Iterator[Variable]:
    """The columns from which it comes, back to the measured ones, without those that only serve to impute it."""
    for source in [variable.compute_value.variable] if keeps_meaning(variable) else sources(variable):
        yield source
        yield from ancestors(source)


def computed(variable: Variable, table: Table, shared: dict[int, Any] | None = None) -> np.ndarray:
    """Runs its last step. `transform` would skip that if the table had a column that merely compares equal.

    `shared` keeps, for this table, the work that several columns have in common, such as a bag of words.
    """
    step = variable.compute_value
    if shared is not None and isinstance(step, SharedComputeValue):
        if (key := id(step.compute_shared)) not in shared:
            shared[key] = step.compute_shared(table)
        result = step(table, shared[key])
    else:
        result = step(table)
    return np.broadcast_to(np.ravel(result.toarray() if sparse.issparse(result) else result), len(table))


def relabelled(variable: Variable) -> dict[str, str]:
    """If its last step recodes one categorical column: each value that it changes, and what that becomes."""
    step = variable.compute_value
    if not isinstance(step, Transformation) or isinstance(step, IMPUTERS) or not step.variable.is_discrete:
        return {}
    if variable.is_string or variable.is_time:
        return {}
    values = step.variable.values
    results = computed(
        variable, Table.from_numpy(Domain([step.variable]), np.arange(len(values), dtype=float)[:, None])
    )
    pairs = [(value, result) for value, result in zip(values, results.astype(float), strict=True) if result == result]
    if variable.is_discrete:
        return {value: new for value, result in pairs if (new := variable.values[int(result)]) != value}
    return {value: as_text(result) for value, result in pairs if code_number(value) != result}


def keeps_meaning(variable: Variable) -> bool:
    """Whether its last step only imputes, renames the column, or holds the same values in another type."""
    step = variable.compute_value
    if not isinstance(step, Transformation) or isinstance(step, Normalizer | Indicator | Indicator1):
        return False
    if step.variable.is_discrete:
        return not relabelled(variable)
    retyped = (
        variable.is_string
        or step.variable.is_string
        or (variable.is_time != step.variable.is_time and variable.is_continuous)
    )
    return retyped or isinstance(step, (Identity, MappingTransform, *IMPUTERS))


def last_change(variable: Variable) -> Variable | None:
    """The column as it was after the last step that changed its meaning, if any did."""
    while keeps_meaning(variable):
        variable = variable.compute_value.variable
    return None if variable.compute_value is None else variable


def is_imputed(variable: Variable) -> bool:
    """Whether a missing value is filled in, after the last step that changed the column's meaning."""
    while keeps_meaning(variable):
        if isinstance(variable.compute_value, IMPUTERS):
            return True
        variable = variable.compute_value.variable
    return False


def is_rescaled(variable: Variable) -> bool:
    """Whether it was normalized, or has new numbers under the name of the old ones."""
    changed = last_change(variable)
    if changed is None or not changed.is_continuous:
        return False
    return isinstance(changed.compute_value, Normalizer) or any(
        source.is_continuous and source.name == changed.name for source in ancestors(changed)
    )


def recipe(variable: Variable) -> str:
    """Computes a digest of how a column was made.

    Equal for columns that were computed alike, even by two widgets or in two processes. "" if as measured.

    Orange's own equality is no help: it tells two imputers apart, but not two orders of a column's values.
    """
    changed = last_change(variable)
    if changed is None:
        return ""
    step = changed.compute_value
    settings: list[Any]
    if isinstance(step, Indicator | Indicator1):
        settings = [step.variable.repr_val(step.value)]
    elif isinstance(getattr(step, "expression", None), str):
        settings = [ast.unparse(ast.parse(step.expression.strip()))]
    else:
        settings = sorted(relabelled(changed).items()) or [p for p in _parts(step) if not isinstance(p, Variable)]
    digest = hashlib.sha256(type(step).__name__.encode())
    for part in (*settings, *map(recipe, sources(changed))):
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else ascii(part).encode())
    return digest.hexdigest()[:12]


def _parts(thing: Any, depth: int = _DEPTH) -> Iterator[Any]:
    """The columns, numbers and texts that a step holds. Steps share no interface for either."""
    if isinstance(thing, Variable | str) or (isinstance(thing, np.ndarray) and thing.dtype.kind in "biuf"):
        yield thing
    elif isinstance(thing, int | float | np.number):
        yield float(thing)
    elif isinstance(thing, Domain):
        yield from thing.attributes
    elif isinstance(thing, list | tuple):
        for item in thing:
            yield from _parts(item, depth)
    elif depth and hasattr(thing, "__dict__") and not isinstance(thing, type | Table):
        held = {key: value for key, value in sorted(vars(thing).items()) if not key.startswith("_")}
        inputs = [held[key] for key in _INPUT_DOMAINS if isinstance(held.get(key), Domain)]
        if inputs:  # Its other domains hold what it makes.
            held = {key: value for key, value in held.items() if isinstance(value, np.ndarray)}
        yield from _parts([*inputs[:1], *held.values()], depth - 1)
