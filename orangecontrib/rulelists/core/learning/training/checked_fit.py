"""Defines what a learning algorithm is, and runs one with checks on what makes its model look too good."""

from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from ...evaluation.checks.row_check import column_doubts
from ...evaluation.drift import GroupCounter
from ...model.base import ConditionModel
from ...model.scorecard import BaseScorecard
from ...rendering.text import codes_text, counted, listed
from ...runtime.job import Job
from ...table.raw import RawTable
from .running_ids import running_id_note
from .training_table import TrainingTable

# Events are few if they are fewer than both of these. Ten for each column is the usual rule for a regression.
_ENOUGH_EVENTS = 50
_EVENTS_PER_COLUMN = 10


# Whether the target clearly follows a sum of effects, or rules. None if that is not clear, or not known.
Signal = Literal["sum", "rules"] | None


class FitResult(NamedTuple):
    """A fitted model, and what the fit learned about which other model would predict better."""

    model: ConditionModel
    signal: Signal = None
    needs_detail: bool = False  # A detailed list would predict much better.


class Algorithm(Protocol):
    """A dataclass whose fields are its parameters. It checks them when it is made.

    One that applies `TrainingTable.class_weights` says so with a class attribute, `weighs_classes = True`. For any
    other, an estimator's `class_weight` becomes a part of the rows' weights.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def fit(self, training: TrainingTable, job: Job) -> FitResult: ...


def fit_and_check(algorithm: Algorithm, training: TrainingTable, job: Job) -> FitResult:
    """Fits a model, and notes in `training` whatever lets a model look better than it is."""
    result = algorithm.fit(training, job)
    if result.model.has_published_risks:  # These rows had no part in it.
        return result
    index_of = {column: training.raw.names.index(column.name) for column in result.model.columns}
    used = {column: training.column(index) for column, index in index_of.items()}
    features = RawTable(training.raw.names, len(training.y), training.column)
    metas = training.metas and training.metas.take(training.rows)
    for doubt in column_doubts(training.outcomes, training.unweighted, used.values(), features, metas):
        training.note(str(doubt))
    training.note(few_events_note(result.model, training))
    training.note(special_codes_note(result.model))
    for column, cells in used.items():
        training.note(running_id_note(cells), index_of[column])
    return result._replace(model=GroupCounter(used.__getitem__, training.unweighted).with_groups(result.model))


def few_events_note(model: ConditionModel, training: TrainingTable) -> str | None:
    """A warning if the model chose among many columns with few events, or with few rows of a numeric target."""
    n_events = training.unweighted.sum()
    described = ""
    if training.survival:
        n_events = training.follow_up.n_events
        described = f" with {training.target} = {training.survival.event}"
    elif not training.is_numeric:
        counts = training.as_declared(np.bincount(training.y, training.unweighted))
        label = int(counts.argmax()) if model.target_class is None else training.declared.index(model.target_class)
        is_event = np.arange(len(counts)) == label
        if counts[label] > n_events / 2 or model.target_class is None:
            is_event = ~is_event
        n_events = counts[is_event].sum()
        names = [training.declared[event] for event in np.flatnonzero(is_event & (counts > 0))]
        described = f" with {training.target} = {listed(names, 'or')}" if names else ""
    has_enough = n_events >= min(_ENOUGH_EVENTS, _EVENTS_PER_COLUMN * training.n_columns)
    if has_enough or len(model.columns) < 2 or model.could_be_chance:  # Such a model has a warning of its own.
        return None
    return (
        f"The data has only {counted(n_events, 'row')}{described}, for {training.n_columns:,} columns. The model may "
        "overfit, so its training scores are optimistic. Stability estimates the scores on new data."
    )


def special_codes_note(model: ConditionModel) -> str | None:
    """A warning that names the numbers which were taken for special codes."""
    coded = [f"{codes_text(column)} in '{column.name}'" for column in model.columns if column.codes]
    if not coded:
        return None
    found = f"These numbers look like special codes, such as for “no answer”: {'; '.join(coded)}."
    if isinstance(model, BaseScorecard):
        return f"{found} Each has its own line on the card. If one is a real amount, see “Special codes” in the manual."
    return f"{found} A rule with < or > takes them as numbers. If they mean “unknown”, make them missing values."


class Fitted(NamedTuple):
    model: ConditionModel
    raw: RawTable  # All of the source's rows, as this model reads them.
