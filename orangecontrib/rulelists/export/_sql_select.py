"""Chooses the columns that one SELECT adds to a table, and sets out the statement."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.scorecard import Scorecard
from ._arguments import Exportable
from ._dialects import Dialect
from ._reasons import REASON_OUTPUTS

_MOST_PROBABILITIES = 10  # The SQL for all classes grows with the square of their number.


class Added(NamedTuple):
    """A column that the SELECT adds."""

    name: str
    output: str
    target_class: str | None = None


def added_columns(model: Exportable, target_class: object) -> list[Added]:
    """Lists the score, the total or the rule, then the probability and the model's other outputs, then any reasons."""
    shown = model.shown_class(target_class)
    if isinstance(model, Scorecard):
        results = model.results_of(np.array([model.no_points]))
        key = "score" if model.is_scaled else "total"
        columns = _by_class(model, key, model.link.class_names) or [Added(key, key)]
        reasons = REASON_OUTPUTS
    else:
        results = model.results
        columns = [Added("rule", "rule")]
        reasons = []
    outputs = [output.name for output in model.target.outputs(results, shown)]
    if "probability" in outputs:
        outputs.remove("probability")
        columns += _probabilities(model, shown)
    columns += [Added(output, output) for output in (*outputs, *reasons)]
    return [column._replace(name=_free_name(column.name, model)) for column in columns]


def _probabilities(model: Exportable, shown: int | None) -> list[Added]:
    if shown is not None:
        return [Added("probability", "probability", model.classes[shown])]
    return _by_class(model, "probability", model.classes) if len(model.classes) <= _MOST_PROBABILITIES else []


def _by_class(model: Exportable, output: str, names: Sequence[str]) -> list[Added]:
    """The columns have their classes' numbers, since engines limit what a name may hold."""
    return [Added(f"{output} {model.classes.index(name) + 1}", output, name) for name in names]


def _free_name(words: str, model: Exportable) -> str:
    """The table may well have a score of its own, which the model reads."""
    taken = {model.target.name.lower(), *(column.name.lower() for column in model.columns)}
    name = re.sub(r"\W", "_", words)
    while name in taken:
        name = f"model_{name}"
    return name


def table_name(table: object, dialect: Dialect) -> str:
    """Quotes each part of a name such as schema.table."""
    if not isinstance(table, str) or not all(map(str.strip, table.split("."))):
        raise ValueError(
            f"The SELECT needs the name of a table, such as applicants or loans.applicants, not {table!r}."
        )
    return ".".join(map(dialect.name, table.split(".")))


def statement(expressions: Sequence[list[str]], remarks: Sequence[list[str]], table: str) -> str:
    """Each expression has its remarks. Those that all share stand at the top, and any other where it first applies."""
    said = [remark for remark in remarks[0] if all(remark in own for own in remarks)]
    lines = [*(f"/* {remark} */" for remark in said), "SELECT", "  *"]
    for expression, own in zip(expressions, remarks, strict=True):
        lines[-1] += ","
        lines += [f"  /* {remark} */" for remark in own if remark not in said]
        lines += [f"  {line}" for line in expression]
        said += own
    return "\n".join([*lines, f"FROM {table}"])
