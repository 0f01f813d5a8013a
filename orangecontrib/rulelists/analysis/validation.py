"""Validates a model on new rows: its ranking and calibration if there are outcomes, and drift in any case."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Domain, Table

from ..core.evaluation.checks.row_check import check_some_weight, order_doubts, weight_doubts
from ..core.evaluation.drift import MOST_PROBABLE, Drift, column_drifts, output_drift, training_results
from ..core.evaluation.findings import Findings
from ..core.evaluation.life_table import FollowUp
from ..core.evaluation.scored_rows import CardRows, ListRows, ScoredRows, frame_doubts, scored_frame
from ..core.evaluation.scorers import CERTAIN
from ..core.evaluation.survival_fitting import check_events
from ..core.evaluation.timed_risks import Timing
from ..core.evaluation.weights import WeightKind, design_effect, likely_kind, with_mean_of_one
from ..core.model.base import ConditionModel
from ..core.model.class_target import risk_class
from ..core.model.rule_list import BaseRuleList
from ..core.model.score_scale import NO_SCALE
from ..core.model.survival_target import SurvivalTarget, check_followed
from ..core.model.targets import class_index
from ..core.rendering import text, validation_text
from ..core.rendering.validation_verdict import verdict
from ..core.rendering.validation_words import words_of
from ..core.runtime.console import printable
from ..core.runtime.parameters import check_choice, is_time
from ..core.runtime.pickling import public_home
from ..core.table.columns import as_text
from ..core.table.frames import raw_table
from ..core.table.outcomes import Outcomes, check_known_classes
from ..core.table.raw import warn
from ..estimators._base import Estimator, model_and_rows
from ..orange.applying import TableScorer, training_overlap
from ..orange.models import OrangeModel, read_outcomes
from ..orange.other_models import new_value_notes, source_columns
from ..orange.tables import read_column, read_weights, survival_variables, table_doubts
from .split_column import split_rows

_MOST_CHECKED = 200  # Of another model's columns, for one that decides the target.
_NO_COUNTS = "The model has no training counts for {}, so drift was not checked there."
_CLASS_WEIGHTS = "The model has class weights, so its risks are not observed rates. Recalibration removes the weights."
_BALANCED = (
    "The list is balanced. The risks here are those that it prints, without the balancing. "
    "Its predicted classes, and the probabilities that it gives to other widgets and scripts, keep the balancing."
)
_NO_TIME = "This model is not for the time to an event, so it cannot be validated at a time."
_NO_RISKS = (
    "For the time to an event, Validation needs a scorecard or a rule list, because other models give no risk by a "
    "time. Test and Score gives their C-index."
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
    weight_kind: WeightKind | None = field(default=None, kw_only=True)
    by_group: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    _text: str = field(kw_only=True)
    _html: str = field(kw_only=True)

    def __str__(self) -> str:
        return printable(self._text)

    def __repr__(self) -> str:
        return printable(f"<ValidationReport: {self.summary}>")

    def _repr_html_(self) -> str:
        return self._html


def validate(
    model: Any,
    data: Any,
    y: Any = None,
    *,
    target_class: object = None,
    sample_weight: Any = None,
    weight_kind: WeightKind | None = None,
    time: float | None = None,
    by: Any = None,
) -> ValidationReport:
    """Tests whether a model still holds on these rows.

    Pass any Orange model with a table. Or pass a `RuleList`, a `Scorecard` or a fitted estimator with `X` and, if the
    outcomes are known, `y`. `target_class` is by default the class whose probability the model shows.
    `weight_kind` is "counts" or "sampling". By default, weights are counts if all of them are whole numbers.
    For the time to an event, the risks by `time` are tested. By default that is the model's main time.
    `by` splits the rows into groups, which are compared. It is a column's name, or one value for each row.
    """
    if time is not None and not is_time(time):
        raise ValueError(f"time must be one number of 0 or more, not {time!r}.")
    if weight_kind is not None:
        check_choice("weight_kind", weight_kind, get_args(WeightKind))
    if isinstance(model, Model):
        if not isinstance(data, Table) or y is not None or sample_weight is not None:
            raise TypeError("An Orange model takes one Orange table, which holds its own target and weights.")
        found = validated_on_table(model, data, target_class, weight_kind, time)
    elif isinstance(model, ConditionModel | Estimator):
        found = _with_weights(_validated_on_frame(model, data, y, sample_weight, target_class, time), weight_kind)
    else:
        raise TypeError(
            f"Expected an Orange model, a RuleList, a Scorecard or one of our estimators, not a {type(model).__name__}."
        )
    if found.obstacle:
        raise ValueError(found.obstacle)
    if by is not None:
        split = split_rows(
            data, by, found.weights, found.timing.target.column_names if found.timing else [found.target]
        )
        found = replace(found, split=split, doubts=found.doubts + order_doubts(data, by=by))
    for note in found.warnings:
        warn(note)
    return _report(found)


def _validated_on_frame(
    model: Any, X: Any, y: Any, sample_weight: Any, target_class: object, time: float | None
) -> Findings:
    model, raw = model_and_rows(model, X) if isinstance(model, Estimator) else (model, raw_table(X))
    rows = scored_frame(model, raw, y, sample_weight)
    check_some_weight(rows.table.weights)
    doubts = order_doubts(X, y=y, sample_weight=sample_weight) + frame_doubts(rows.table, raw)
    rows = replace(rows, overlap="training rows" if rows.are_training_rows else "")
    name = "rule list" if isinstance(model, BaseRuleList) else "scorecard"
    targets = model.target.column_names
    quoted = text.listed([f"'{target}'" for target in targets])
    columns = f"column{'s' * (len(targets) > 1)} {quoted}"
    is_target_left_out = y is None and set(targets) <= set(raw.names)
    notes = [f"To test the predictions, pass the {columns} as y."] if is_target_left_out else []
    notes += text.missing_value_warnings(model, rows.table.cells, rows.needed_missing_values())
    found = _of_own_model(name, rows, rows.table.target, target_class, notes, time)
    return replace(found, doubts=doubts + found.doubts)


def validated_on_table(
    model: Model,
    data: Table,
    target_class: object = None,
    weight_kind: WeightKind | None = None,
    time: float | None = None,
) -> Findings:
    check_some_weight(read_weights(data))
    if len(model.domain.class_vars) != 1 and not isinstance(model, OrangeModel):
        raise ValueError(_NO_RISKS if survival_variables(model.domain) else "Validation needs a model with one target.")
    target = read_outcomes(model, data)
    if isinstance(model, OrangeModel):
        applied = TableScorer(data).applied(model, checks_sample=False)
        doubts = table_doubts(data, target, applied.rows.table.cells.values())
        found = _of_own_model(model.name, applied.rows, target, target_class, applied.notes, time)
    elif time is not None:
        raise ValueError(_NO_TIME)
    else:
        used = source_columns(model, data)
        doubts = table_doubts(data, target, (read_column(data, data.domain[own.name]) for own in used[:_MOST_CHECKED]))
        found = _of_other_model(model, data, target, target_class, new_value_notes(used, data))
    return _with_weights(replace(found, doubts=doubts + found.doubts), weight_kind)


def _with_weights(found: Findings, asked: WeightKind | None) -> Findings:
    """Reads the weights as the user asked, or else as they look."""
    weights = found.weights[found.weights > 0]
    if (weights == 1).all():
        return found
    kind = asked or likely_kind(weights)
    n_rows = weights.sum() / design_effect(weights, kind)
    found = replace(
        found,
        weight_kind=kind,
        column_drifts=[drift._replace(n_rows=n_rows) for drift in found.column_drifts],
        output_drift=found.output_drift and found.output_drift._replace(n_rows=n_rows),
    )
    if kind == "sampling":
        return replace(found, weights=with_mean_of_one(found.weights, np.isfinite(found.y)))
    if asked:
        return found
    remedy = "Say whether they are counts or sampling weights (in a script, with weight_kind)."
    return replace(found, doubts=found.doubts + [doubt._replace(remedy=remedy) for doubt in weight_doubts(weights)])


def default_class(model: Any) -> str | None:
    """Chooses the class to validate: the one that the model shows, or else the rare one of two, or else the last."""
    model = model.wrapped if isinstance(model, OrangeModel) else model
    if isinstance(model, ConditionModel):
        sizes = {name: count for name, count in zip(model.classes, model.class_counts, strict=False) if count}
        shown = model.shown_class()
        return min(sizes, key=sizes.__getitem__, default=None) if shown is None else model.classes[shown]
    classes = getattr(model.domain.class_var, "values", ())
    training = getattr(model, "original_data", None)
    if len(classes) == 2:
        has_counts = training is not None and training.domain.class_var == model.domain.class_var
        counts = [int(np.sum(label == training.Y)) + 1 if has_counts else 1 for label in (0, 1)]  # type: ignore[union-attr]
        return str(classes[risk_class(classes, counts)])
    return next(reversed(classes), None)


def _outcomes(target: Outcomes | None, classes: Sequence[str], class_name: str | None, n_rows: int) -> np.ndarray:
    """Gives each row's number, or whether it is of the class. It is NaN where that is not known."""
    if target is None or target.missing.all():
        return np.full(n_rows, np.nan)
    if not classes:
        return target.data
    check_known_classes(target, classes)
    return np.array([*(value == class_name for value in target.values), np.nan])[target.data]


def _of_own_model(
    name: str, rows: ScoredRows, target: Outcomes | None, target_class: object, notes: list[str], time: float | None
) -> Findings:
    assert rows.table is not None
    model = rows.model
    taken = rows.result_of_row
    class_name = default_class(model) if target_class is None else as_text(target_class)
    results = rows.results
    if class_name is None:
        predicted, decisions = results.values, results.intervals
    else:
        label = model.target.class_index(class_name)
        predicted, decisions = model.target.without_balancing(results.predictions)[:, label], results.values == label
    drifts = column_drifts(rows)
    unchecked = [f"'{c.name}'" for c in model.columns if c.name not in {drift.name for drift in drifts}]
    if unchecked and not model.has_published_risks:
        notes = [*notes, _NO_COUNTS.format(text.listed(unchecked))]
    if model.is_balanced:
        notes = [*notes, _BALANCED]
    elif model.has_weighted_risks:
        notes = [*notes, _CLASS_WEIGHTS]
    found = Findings(
        name,
        model.target.name,
        model.target.kind,
        class_name,
        predicted[taken],
        _outcomes(target, model.classes, class_name, len(taken)),
        rows.table.weights,
        decisions[taken],
        rows.overlap,
        model.is_recalibrated and model.history.recalibration.holds_counts,
        _training_score(model, class_name),
        model.cutoff,
        drifts,
        output_drift(rows),
        notes,
        int(np.count_nonzero(model.class_counts)),
        predicts_most_probable=not model.is_balanced,
        can_be_updated=True,
        has_base_rate=model.history.base_rate is not None,
        ranks=None if rows.ranks is None else rows.ranks[taken, label],
        totals=rows.totals[taken] if isinstance(rows, CardRows) and model.points_class else None,
        scale=getattr(model, "scale", NO_SCALE),
    )
    if survival := text.survival_target(model):
        found = _at_time(found, rows, survival, survival.main_time if time is None else float(time))
    elif time is not None:
        raise ValueError(_NO_TIME)
    return _with_notes(_with_training_predictions(found, model))


def _with_training_predictions(found: Findings, model: Any) -> Findings:
    """Adds the mean prediction and the flagged share of the training rows, as far as the model's counts tell them."""
    if found.class_name is None:
        return replace(found, training_mean=np.nan if model.counts_are_stale else model.target.mean)
    label = model.target.class_index(found.class_name)
    if stored := training_results(model):
        results, n_rows = stored
        risks = model.target.without_balancing(results.predictions)[:, label]
        if timing := found.timing:
            risks = timing.target.risks(results.predictions, [timing.time])[:, 0]
        mean, flagged = np.average([risks, results.values == label], axis=1, weights=n_rows)
        return replace(found, training_mean=mean, training_flagged=flagged)
    drift = found.output_drift
    if drift and drift.name == MOST_PROBABLE and not model.cutoff and not model.is_moved:
        return replace(found, training_flagged=drift.training[label] / drift.training.sum())
    return found


def _at_time(found: Findings, rows: Any, target: SurvivalTarget, time: float) -> Findings:
    """Turns the findings for the main time into those for this one."""
    follow_up = rows.tally.follow_up
    obstacle = _time_obstacle(target, follow_up, time)
    time = target.main_time if obstacle else time
    probabilities = rows.results.predictions
    risks = target.risks(probabilities, [time])[:, 0]
    timing = Timing(target, time, risks, target.log_ratios(probabilities), found.cutoff is not None)
    if follow_up is not None:
        taken = rows.result_of_row[found.is_known]
        table = rows.tally.life_table if time in target.times else follow_up.life_table(taken, len(risks), [time])
        timing = timing._replace(result_of_row=taken, follow_up=follow_up, life_table=table)
    found = replace(
        found, predicted=risks[rows.result_of_row], doubts=rows.unit_doubts, timing=timing, obstacle=obstacle
    )
    uses_cutoff = timing.has_cutoff and time == target.main_time and not obstacle
    return found if uses_cutoff else replace(found, cutoff=None, decisions=None)


def _time_obstacle(target: SurvivalTarget, follow_up: FollowUp | None, time: float) -> str:
    """Says why the risks by that time cannot be tested, if they cannot."""
    try:
        if follow_up is not None:
            check_events(follow_up, target.name, target.event)
        if follow_up is not None and follow_up.end < target.grid[-1]:
            check_followed([time], follow_up.end, "this data's")
        check_followed([time], target.grid[-1], "the model's")
    except ValueError as error:
        return str(error)
    if time < target.grid[0]:
        return f"The model gives no risk before its first event, which is at {target.grid[0]:g}. Choose a later time."
    return ""


def _training_score(model: Any, class_name: str | None) -> float:
    """Gives the main score on the training rows, such as that class's AUC. It is NaN if the counts do not tell."""
    if model.counts_are_stale:
        return np.nan
    metric = model.target.main_metric
    if isinstance(model, BaseRuleList):
        return ListRows.of_training(model.with_target_class(class_name)).scores[metric]
    is_for_class = class_name == model.points_class or len(model.classes) == 2
    return float(dict(model.training.scores).get(metric.value, np.nan)) if is_for_class else np.nan


def _of_other_model(
    model: Model, data: Table, target: Outcomes | None, target_class: object, notes: list[str]
) -> Findings:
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
        kind = "numeric"
    else:
        label = class_index(variable.name, classes, class_name)
        values, probabilities = model(features, Model.ValueProbs)
        predicted = probabilities[:, label].clip(0, 1)
        decisions = values == label
        is_most_probable = np.array_equal(values, probabilities.argmax(axis=1))
        kind = "categorical"
    predicted = np.asarray(predicted, float).ravel()
    if not np.isfinite(predicted).all():
        raise ValueError("The model gives no prediction for some rows. Check their values.")
    overlap = training_overlap(data, getattr(model, "original_data", None), False)
    weights = read_weights(data)
    found = Findings(model.name, variable.name, kind, class_name, predicted, y, weights, decisions, overlap)
    return _with_notes(replace(found, notes=notes, n_classes=len(classes), predicts_most_probable=is_most_probable))


def _with_notes(found: Findings) -> Findings:
    if not found.has_outcomes or not (n_certain := found.scorer.n_certain):
        return found
    note = (
        f"The model gives a probability of exactly 0 or 1 to {text.counted(n_certain, 'row')}. "
        f"For the calibration slope, these count as {CERTAIN} and {1 - CERTAIN}, so that slope is only approximate."
    )
    return replace(found, notes=[*found.notes, note])


def scores_frame(found: Findings) -> pd.DataFrame:
    index = pd.Index(list(found.scores), name="score")
    return pd.DataFrame(list(found.scores.values()), index, ["value", "lower", "upper"], float)


def _drift_frame(drifts: Sequence[Drift]) -> pd.DataFrame:
    columns = {"psi": [drift.psi for drift in drifts], "shifted": [drift.is_shifted for drift in drifts]}
    index = pd.Index([drift.name for drift in drifts], name="column")
    return pd.DataFrame(columns, index).astype({"psi": float, "shifted": bool})


def _group_frame(found: Findings) -> pd.DataFrame:
    if (groups := found.subgroups) is None:
        return pd.DataFrame()
    table = groups.table.rename(columns=lambda name: name.replace("score", words_of(found).main_score))
    return table.assign(differs=np.isin(range(len(table)), np.concatenate(groups.differences)))


def _report(found: Findings) -> ValidationReport:
    shares = [
        (drift.name, drift.labels[group], then, now)
        for drift in found.drifts
        for group, then, now in validation_text.drift_shares(drift)
    ]
    printout = validation_text.short_report(found)
    return ValidationReport(
        str(verdict(found)),
        scores_frame(found),
        found.groups[0],
        found.decision_curve,
        _drift_frame(found.column_drifts),
        _drift_frame([found.output_drift] if found.output_drift else []),
        pd.DataFrame(shares, columns=["column", "group", "training", "now"]),
        tuple(found.warnings),
        weight_kind=found.weight_kind,
        by_group=_group_frame(found),
        _text=printout.text,
        _html=printout.html,
    )
