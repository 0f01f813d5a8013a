"""Reads Orange's evaluation results as times to an event, and counts the pairs of the C-index in each fold."""

from typing import Any

import numpy as np
from Orange.evaluation import Results

from ..core.evaluation.concordance import concordant_pairs
from ..core.evaluation.life_table import FollowUp
from ..core.table.columns import as_text
from ..core.table.survival_outcomes import SurvivalOutcomes, as_survival_outcomes, default_event, for_training
from .learners import OrangeLearner
from .models import OrangeModel, target_of_risks
from .tables import cells_of, read_weights, reversed_event_note, survival_variables


def fold_pairs(results: Results) -> np.ndarray:
    """[fold, model, 2]: the pairs that are in order, and all pairs. Rows with no time or event are left out."""
    weights = _weights(results)
    folds = (...,) if results.folds is None else results.folds
    pairs = np.zeros((len(folds), len(results.predicted), 2))
    for index, risks in enumerate(results.predicted):
        outcomes, event = _outcomes_and_event(results, index)
        outcomes.check(weights)
        if np.isnan(risks[outcomes.known]).any():
            raise ValueError("A model gives no risk for some rows, so it has no C-index. Impute the missing values.")
        for number, fold in enumerate(folds):
            rows = np.arange(len(risks))[fold][outcomes.known[fold]]
            pairs[number, index] = concordant_pairs(FollowUp.of(outcomes.take(rows), event, weights[rows]), risks[rows])
    return pairs


def _weights(results: Results) -> np.ndarray:
    if results.data is None or not results.data.has_weights():
        return np.ones(len(results.actual))
    rows = results.row_indices
    if len(rows) > len(results.actual):  # Predictions drops the rows with no outcome, but keeps their indices.
        rows = rows[~np.isnan(results.data.Y[rows]).any(axis=1)]
    return np.asarray(read_weights(results.data)[rows])


def _outcomes_and_event(results: Results, index: int) -> tuple[SurvivalOutcomes, str]:
    """Reads the outcomes as one model does. For a model of another add-on, the event is the default one."""
    targets = results.domain.class_vars
    pair = survival_variables(results.domain) or ()
    times, events = (cells_of(variable, results.actual[:, targets.index(variable)]) for variable in pair)
    if target := _model_target(results, index):
        if target.name != events.column.name:
            raise ValueError(f"The model predicts '{target.name}', but the event here is '{events.column.name}'.")
        return as_survival_outcomes(times, events, target.name, target.classes), target.event
    outcomes = for_training(times, events)
    learner = None if results.learners is None else results.learners[index]
    chosen = getattr(learner, "chosen_event", None)
    event = default_event(outcomes.values) if chosen is None else as_text(chosen)
    if not isinstance(learner, OrangeLearner) and (note := reversed_event_note(results.domain, event)):
        raise ValueError(note)  # That model has learned the time to censoring, and would only seem to be poor.
    return outcomes, event


def _model_target(results: Results, index: int) -> Any:
    """Finds the target of one of our models. Cross-validation keeps no models, and Predictions only their risks."""
    model = None if results.models is None else np.atleast_2d(results.models)[0, index]
    if isinstance(model, OrangeModel):
        return model.wrapped.target
    return target_of_risks(getattr(results, "unmapped_predicted", None))
