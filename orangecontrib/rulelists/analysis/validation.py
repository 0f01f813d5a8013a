"""Validates a model on new rows: its ranking and calibration if there are outcomes, and drift in any case."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Domain, Table

from ..core.evaluation.drift import Drift, column_drifts, output_drift
from ..core.evaluation.scored_rows import ListRows, ScoredRows, scored_frame
from ..core.evaluation.scores import Score
from ..core.evaluation.validated import Validated
from ..core.evaluation.validation_scores import CERTAIN, Risks
from ..core.model.base import ConditionModel
from ..core.model.rule_list import BaseRuleList
from ..core.model.targets import class_index, risk_class
from ..core.rendering import text, validation_text
from ..core.rendering.validation_verdict import verdict
from ..core.runtime.console import printable
from ..core.runtime.pickling import public_home
from ..core.table.columns import Cells, as_text
from ..core.table.raw import absent_column, warn
from ..estimators._base import Estimator, model_and_rows
from ..orange.applying import TableScorer, training_overlap
from ..orange.models import OrangeModel
from ..orange.tables import read_column, read_weights

_NO_COUNTS = "The model has no training counts for {}, so drift was not checked there."
_BALANCED = (
    "The list is balanced. The risks here are those that it prints, without the balancing. "
    "Its predicted classes, and the probabilities that it gives to other widgets and scripts, keep the balancing."
)


@public_home
@dataclass(frozen=True, eq=False, repr=False)
class ValidationReport:
    """Holds the results of `validate`. doc/scripting.md describes each table."""

    summary: str
    scores: pd.DataFrame
    groups: pd.DataFrame
    decision_curve: pd.DataFrame
    drift: pd.DataFrame
    prediction_drift: pd.DataFrame
    shares: pd.DataFrame
    notes: tuple[str, ...]
    _text: str = field(kw_only=True)
    _html: str = field(kw_only=True)

    def __str__(self) -> str:
        return printable(self._text)

    def __repr__(self) -> str:
        return printable(f"<ValidationReport: {self.summary}>")

    def _repr_html_(self) -> str:
        return self._html


def validate(
    model: Any, data: Any, y: Any = None, *, target_class: object = None, sample_weight: Any = None
) -> ValidationReport:
    """Tests whether a model still holds on these rows.

    Pass any Orange model with a table. Or pass a `RuleList`, a `Scorecard` or a fitted estimator with `X` and, if the
    outcomes are known, `y`. `target_class` is by default the class whose probability the model shows.
    """
    if isinstance(model, Model):
        if not isinstance(data, Table) or y is not None or sample_weight is not None:
            raise TypeError("An Orange model takes one Orange table, which holds its own target and weights.")
        found = validated_on_table(model, data, target_class)
    elif isinstance(model, ConditionModel | Estimator):
        model, data = model_and_rows(model, data) if isinstance(model, Estimator) else (model, data)
        rows = scored_frame(model, data, y, sample_weight)
        assert rows.table is not None
        _check_rows(len(rows.outcome_of_row), rows.table.weights)
        rows = replace(rows, overlap="training rows" if rows.are_training_rows else "")
        name = "rule list" if isinstance(model, BaseRuleList) else "scorecard"
        is_target_left_out = y is None and model.target.name in getattr(data, "columns", ())
        notes = [f"To test the predictions, pass the column '{model.target.name}' as y."] if is_target_left_out else []
        found = _of_own_model(name, rows, rows.table.target, target_class, notes)
    else:
        raise TypeError(
            f"Expected an Orange model, a RuleList, a Scorecard or one of our estimators, not a {type(model).__name__}."
        )
    for note in found.notes:
        warn(note)
    return _report(found)


def _check_rows(n_rows: int, weights: np.ndarray) -> None:
    if not n_rows or not weights.any():
        raise ValueError("The data has no rows. Check the file, or any filter before this step.")


def validated_on_table(model: Model, data: Table, target_class: object = None) -> Validated:
    _check_rows(len(data), read_weights(data))
    if len(model.domain.class_vars) != 1:
        raise ValueError("Validation needs a model with one target.")
    name = model.domain.class_var.name
    target = read_column(data, data.domain[name]) if name in data.domain else None
    if not isinstance(model, OrangeModel):
        return _of_other_model(model, data, target, target_class)
    applied = TableScorer(data).applied(model, checks_drift=False)
    return _of_own_model(model.name, applied.rows, target, target_class, applied.notes)


def default_class(model: Any) -> str | None:
    """Chooses the class to validate: the one that the model shows, or else the rare one of two, or else the last."""
    model = model.wrapped if isinstance(model, OrangeModel) else model
    if isinstance(model, ConditionModel):
        if model.is_numeric:
            return None
        shown = model.shown_class()
        rarest = np.where(model.class_counts > 0, model.class_counts, np.inf).argmin()
        return model.classes[rarest if shown is None else shown]
    classes = getattr(model.domain.class_var, "values", ())
    training = getattr(model, "original_data", None)
    if len(classes) == 2:
        has_counts = training is not None and training.domain.class_var == model.domain.class_var
        counts = [int(np.sum(label == training.Y)) + 1 if has_counts else 1 for label in (0, 1)]  # type: ignore[union-attr]
        return str(classes[risk_class(classes, counts)])
    return classes[-1] if classes else None


def _outcomes(target: Cells | None, classes: Sequence[str], class_name: str | None, n_rows: int) -> np.ndarray:
    """Gives each row's number, or whether it is of the class. It is NaN where that is not known."""
    if target is None or target.missing.all():
        return np.full(n_rows, np.nan)
    name = target.column.name
    if (target.column.kind == "categorical") != bool(classes):
        kind = "categorical" if classes else "numeric"
        raise ValueError(f"The target '{name}' has another type here. Make it {kind} (in Orange, with Edit Domain).")
    if not classes:
        return target.data
    if unknown := [value for value in target.in_name_order().values if value not in classes]:
        raise ValueError(
            f"The model has no class '{unknown[0]}'. Its classes are {text.listed([repr(c) for c in classes])}. "
            "Spell the classes in the same way (in Orange, with Edit Domain), or remove those rows."
        )
    return np.array([*(value == class_name for value in target.values), np.nan])[target.data]


def _of_own_model(
    name: str, rows: ScoredRows, target: Cells | None, target_class: object, notes: list[str]
) -> Validated:
    assert rows.table is not None
    model = rows.model
    taken = rows.outcome_of_row
    class_name = default_class(model) if target_class is None else as_text(target_class)
    if class_name is None:
        predicted = rows.predictions
        decisions = (model.outcomes_of_rules(taken) if isinstance(rows, ListRows) else rows.outcomes).intervals  # type: ignore[attr-defined]
    else:
        label = model.target.class_index(class_name)
        predicted = model.without_balancing(rows.predictions)[:, label]
        decisions = model.decide(rows.predictions) == label
    drifts = column_drifts(rows)
    unchecked = [f"'{c.name}'" for c in model.columns if c.name not in {drift.name for drift in drifts}]
    if unchecked and not model.has_published_risks:
        notes = [*notes, _NO_COUNTS.format(text.listed(unchecked))]
    if model.is_balanced:
        notes = [*notes, _BALANCED]
    found = Validated(
        name,
        model.target.name,
        class_name,
        predicted[taken],
        _outcomes(target, model.classes, class_name, len(taken)),
        rows.table.weights,
        decisions[taken],
        rows.overlap,
        model.is_recalibrated,
        _training_score(model, class_name),
        model.cutoff,
        drifts,
        output_drift(rows),
        notes,
        int(np.count_nonzero(model.class_counts)) if class_name else 0,
        predicts_most_probable=not model.is_balanced,
        can_be_updated=True,
    )
    return _with_notes(found)


def _training_score(model: Any, class_name: str | None) -> float:
    """Gives the AUC of that class, or R², on the training rows. It is NaN if the model's counts do not tell."""
    if model.counts_are_stale:
        return np.nan
    if not isinstance(model, BaseRuleList):
        is_for_class = model.is_numeric or class_name == model.points_class or len(model.classes) == 2
        stored = dict(model.training.scores) if is_for_class else {}
        return float(stored.get((Score.R2 if model.is_numeric else Score.AUC).value, np.nan))
    if class_name is None:
        return ListRows.of_training(model).scores[Score.R2]
    return ListRows.of_training(model.with_target_class(class_name)).scores[Score.AUC]


def _checked_columns(model: Model, data: Table) -> list[str]:
    """Finds what Orange would turn into missing values with no message.

    Some values get a note, and a column an error.
    """
    names = [variable.name for variable in (*data.domain.variables, *data.domain.metas)]
    notes = []
    for variable in model.original_domain.attributes:
        name = variable.name
        if variable.compute_value is None and name not in names:
            raise absent_column(name, names)
        if variable.compute_value is None and data.domain[name] != variable:
            raise ValueError(f"The column '{name}' has another type here, or was changed. Prepare it as in training.")
        if variable.is_discrete and variable in data.domain:
            present = read_column(data, data.domain[name]).in_name_order().values
            if unseen := [repr(value) for value in present if value not in variable.values]:
                notes.append(f"Column '{name}' has new values, which count as missing: {text.listed(unseen)}.")
    return notes


def _of_other_model(model: Model, data: Table, target: Cells | None, target_class: object) -> Validated:
    notes = _checked_columns(model, data)
    variable = model.domain.class_var
    classes = tuple(getattr(variable, "values", ()))
    class_name = default_class(model) if target_class is None else as_text(target_class)
    y = _outcomes(target, classes, class_name, len(data))
    # Without a target in the table, the model gives its classes in its own order.
    features = data.transform(Domain(data.domain.attributes, metas=data.domain.metas))
    if class_name is None:
        predicted = model(features)
        decisions = None
        is_most_probable = True
    else:
        label = class_index(variable.name, classes, class_name)
        values, probabilities = model(features, Model.ValueProbs)
        predicted = probabilities[:, label].clip(0, 1)
        decisions = values == label
        is_most_probable = np.array_equal(values, probabilities.argmax(axis=1))
    predicted = np.asarray(predicted, float).ravel()
    if not np.isfinite(predicted).all():
        raise ValueError("The model gives no prediction for some rows. Check their values.")
    overlap = training_overlap(data, getattr(model, "original_data", None), False)
    weights = read_weights(data)
    found = Validated(model.name, variable.name, class_name, predicted, y, weights, decisions, overlap, notes=notes)
    return _with_notes(replace(found, n_classes=len(classes), predicts_most_probable=is_most_probable))


def _with_notes(found: Validated) -> Validated:
    notes = list(found.notes)
    n_certain = int(np.count_nonzero(((found.predicted == 0) | (found.predicted == 1)) & found.is_known))
    if found.class_name is not None and n_certain:
        notes.append(
            f"The model gives a probability of exactly 0 or 1 to {text.counted(n_certain, 'row')}. "
            f"For the calibration slope, these count as {CERTAIN} and {1 - CERTAIN}, so that slope is only approximate."
        )
    n_rows = int(np.count_nonzero(found.weights))
    if not 0.5 <= found.weights.sum() / n_rows <= 2:
        notes.append(
            f"A weight counts as that many rows, so these {n_rows:,} rows count as "
            f"{text.count_text(found.weights.sum())}. If they are not counts, scale the weights to average 1."
        )
    return replace(found, notes=notes)


def scores_frame(found: Validated) -> pd.DataFrame:
    index = pd.Index(list(found.scores), name="score")
    return pd.DataFrame(list(found.scores.values()), index, ["value", "lower", "upper"], float)


def _drift_frame(drifts: Sequence[Drift]) -> pd.DataFrame:
    columns = {"psi": [drift.psi for drift in drifts], "shifted": [drift.is_shifted for drift in drifts]}
    index = pd.Index([drift.name for drift in drifts], name="column")
    return pd.DataFrame(columns, index).astype({"psi": float, "shifted": bool})


def _report(found: Validated) -> ValidationReport:
    shares = [
        (drift.name, drift.labels[group], then, now)
        for drift in found.drifts
        for group, then, now in validation_text.drift_shares(drift)
    ]
    return ValidationReport(
        str(verdict(found)),
        scores_frame(found),
        found.groups[0],
        found.outcomes.decision_curve() if isinstance(found.outcomes, Risks) else pd.DataFrame(),
        _drift_frame(found.column_drifts),
        _drift_frame([found.output_drift] if found.output_drift else []),
        pd.DataFrame(shares, columns=["column", "group", "training", "now"]),
        tuple(found.notes),
        _text=validation_text.report_text([found], found),
        _html=validation_text.report_html([found], found),
    )
