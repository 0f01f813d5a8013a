"""Says in a few sentences whether a model still holds on some rows, and what to do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..evaluation.drift import Drift
from ..evaluation.updating import FEWEST_FOR_SLOPE
from ..evaluation.validated import Validated
from ..evaluation.validation_scores import Estimate, Risks
from ..model.targets import INTERVAL_COVERAGE
from . import text

_FEWEST_EVENTS = 20  # With fewer, the intervals allow almost any verdict.
_ENOUGH_EVENTS = 100  # This is the usual advice for an external validation.
# Smaller differences do not matter in practice, however many rows prove them.
_RANKING_MARGIN = 0.03
_LEVEL_MARGIN = 0.05
_SLOPE_MARGIN = 0.1
_COVERAGE_MARGIN = 0.05
_USEFUL_LEAD = 0.15  # A model whose AUC or R² may lie this far above chance is not shown to be useless.


class ValidationVerdict(NamedTuple):
    findings: list[str]
    advice: str = ""

    def __str__(self) -> str:
        return " ".join([*self.findings, self.advice]).strip()


def verdict(found: Validated) -> ValidationVerdict:
    said = _optimism(found)
    if found.outcomes is None:
        return _drift_verdict(found, said)
    if too_few := _too_few(found):
        return ValidationVerdict([*said, too_few, *_shifts(found)])
    if found.n_classes > 2:
        said.append(f"This is only about {found.target} = {found.class_name}, against all other classes.")
    auc = found.scores.get("auc", Estimate())
    if auc.upper < 0.5:
        said.append(f"The model ranks these rows in reverse (AUC {auc.value:.3f}).")
        return ValidationVerdict(said, "Check if the classes are swapped.")
    problems = [*_wrong_level(found), *_wrong_slope(found), *_narrow_intervals(found)]
    ranking, needs_new_model = _ranking(found)
    said += [ranking, *(problems or [_no_problem(found)]), *_shifts(found)]
    advice = _advice(found, needs_new_model, bool(problems))
    if _shifts(found):
        advice = f"If the data is correct, {advice[0].lower()}{advice[1:]}"
    return ValidationVerdict(said, advice)


def after_update(updated: Validated) -> str:
    """Says how the updated model does, since the verdict is about the model before it."""
    said = "This verdict is about the model before the update."
    if not isinstance(updated.outcomes, Risks):
        return said
    return f"{said} After it: {_rates(updated.outcomes)}."


def drift_warning(drifts: Sequence[Drift]) -> list[str]:
    """Writes the warning of a viewer."""
    names = _shifted_names(drifts)
    return [f"This data has shifted from the training data in {names}. See the Validation widget."] if names else []


def _n_events(found: Validated) -> float:
    """Counts the rows of the smaller class, or all rows if the target is a number."""
    assert found.outcomes is not None
    if isinstance(found.outcomes, Risks):
        return min(found.outcomes.class_sizes)
    return float(found.outcomes.weights.sum())


def _enough(found: Validated, n_rows: int) -> str:
    return f"at least {n_rows} rows{'' if found.class_name is None else ' in each class'}"


def _is_separated(found: Validated) -> bool:
    return isinstance(found.outcomes, Risks) and found.outcomes.is_separated


def _advice(found: Validated, needs_new_model: bool, is_miscalibrated: bool) -> str:
    if found.class_name is None and _wrong_slope(found):
        return "Learn a new model, because for a number, recalibration moves only the mean."
    if found.overlap:
        return "Test it on other rows."
    if _is_separated(found):
        return "Check that these are not the training rows, and that no column reveals the outcome."
    if needs_new_model:
        return "Learn a new model, because recalibration cannot improve the ranking."
    if is_miscalibrated and not found.can_be_updated:
        how = "Learn a new model" if found.class_name is None else "Calibrate the model with Calibrated Learner"
        return f"{how} before you use it here."
    if _wrong_slope(found) and _n_events(found) < FEWEST_FOR_SLOPE:
        return f"Collect {_enough(found, FEWEST_FOR_SLOPE)}, and then recalibrate the model."
    if is_miscalibrated:
        return "Recalibrate the model before you use it here."
    if _n_events(found) < _ENOUGH_EVENTS:
        return f"Validate again with {_enough(found, _ENOUGH_EVENTS)}."
    return "Check the other classes too." if found.n_classes > 2 else "No update is needed."


def _optimism(found: Validated) -> list[str]:
    if not found.overlap:
        return []
    these = "Some of these are" if found.overlap.startswith("some") else "These are"
    rows = "the rows that the model was recalibrated to" if found.was_recalibrated else "the training rows"
    return [f"{these} {rows}, so the figures are optimistic."]


def _too_few(found: Validated) -> str:
    fewest = _n_events(found)
    needed = f"At least {_FEWEST_EVENTS} are needed."
    if fewest >= _FEWEST_EVENTS:
        return ""
    if not isinstance(found.outcomes, Risks):
        return f"Too few rows to tell: there are {text.count_text(fewest)}. {needed}"
    has_few_of_class = fewest == found.outcomes.class_sizes[0]
    if not fewest:
        which = "no row has" if has_few_of_class else "every row has"
        return f"The outcomes have only one class: {which} {found.target} = {found.class_name}. Validation needs both."
    which = f"{found.target} {'=' if has_few_of_class else '≠'} {found.class_name}"
    return f"Too few events to tell: {which} in {text.counted(fewest, 'row')}. {needed}"


def _ranking(found: Validated) -> tuple[str, bool]:
    """Compares the AUC, or R², with that in training. Also says whether a new model is needed."""
    is_numeric = found.class_name is None
    score = found.scores["r2" if is_numeric else "auc"]
    chance = 0.0 if is_numeric else 0.5
    model_does = f"The model {'predicts' if is_numeric else 'ranks'} these rows"
    figure = f"{'R²' if is_numeric else 'AUC'} {score.value:.3f}"
    if np.isnan(score.value):
        return "All outcomes are equal, so R² cannot be computed.", False
    if is_numeric and _wrong_level(found):  # That lowers R², and recalibration mends it.
        return f"{model_does} with {figure}.", False
    if not score.lower > chance:
        if score.upper > chance + _USEFUL_LEAD:
            return f"There are too few rows to tell if the model is better than chance ({figure}).", False
        return f"{model_does} no better than chance ({figure}).", True
    if np.isnan(found.training_score) or found.overlap:
        return f"{model_does} with {figure}.", False
    figure += f"; in training {found.training_score:.3f}"
    if not score.upper < found.training_score or score.value > found.training_score - _RANKING_MARGIN:
        how = "better than" if score.lower > found.training_score else "about as well as"
        return f"{model_does} {how} in training ({figure}).", False
    # A training score is optimistic, so some loss is expected.
    has_lost_much = score.upper - chance < (found.training_score - chance) * 2 / 3
    return f"{model_does} {'much' if has_lost_much else 'somewhat'} worse than in training ({figure}).", has_lost_much


def _noun(found: Validated) -> str:
    return "predictions" if found.class_name is None else "risks"


def _rates(risks: Risks) -> str:
    return f"{text.percent_text(risks.mean_predicted)} predicted, {text.percent_text(risks.mean_observed)} observed"


def _wrong_level(found: Validated) -> list[str]:
    outcomes = found.outcomes
    assert outcomes is not None
    predicted = outcomes.mean_predicted
    error = abs(outcomes.mean_observed - predicted)
    said = f"The {_noun(found)} are too {'high' if predicted > outcomes.mean_observed else 'low'}"
    if isinstance(outcomes, Risks):
        # The margin is a share of the rarer side, so that both classes of a model get the same verdict.
        is_large = error > _LEVEL_MARGIN * min(predicted, 1 - predicted)
        return [f"{said}: {_rates(outcomes)}."] if is_large and found.scores["observed/expected"].excludes(1) else []
    level = found.scores["mean error"]
    if level.excludes(0) and error > 2 * _LEVEL_MARGIN * found.scores["rmse"].value:
        return [f"{said}, by {text.measure_text(error, level.upper - level.lower)} on average."]
    return []


def _wrong_slope(found: Validated) -> list[str]:
    slope = found.scores["calibration slope"]
    if not slope.excludes(1) or abs(slope.value - 1) <= _SLOPE_MARGIN:
        return []
    how = "too extreme" if slope.value < 1 else "too close to the average"
    return [f"The {_noun(found)} are {how} (calibration slope {slope.value:.2f})."]


def _narrow_intervals(found: Validated) -> list[str]:
    coverage = found.scores.get("interval coverage", Estimate())
    if coverage.upper < INTERVAL_COVERAGE and coverage.value < INTERVAL_COVERAGE - _COVERAGE_MARGIN:
        return [f"The 90% prediction intervals hold only {text.percent_text(coverage.value)} of the values."]
    return []


def _no_problem(found: Validated) -> str:
    """Finding no problem clears the model only if a problem could have been found."""
    if _is_separated(found):
        return "The risks separate the classes completely, so the calibration slope cannot be computed."
    if _n_events(found) < _ENOUGH_EVENTS:
        return f"No error in the {_noun(found)} was found, but so few rows can show only a large one."
    return f"The {_noun(found)} agree with the outcomes."


def _shifted_names(drifts: Sequence[Drift]) -> str:
    shifted = sorted((drift for drift in drifts if drift.is_shifted), key=lambda drift: -drift.psi)
    return text.listed([f"'{drift.name}'" for drift in shifted]) if shifted else ""


def _shifts(found: Validated) -> list[str]:
    names = _shifted_names(found.column_drifts)
    return [f"The data has shifted in {names}: check units, spellings and missing values."] if names else []


def _drift_verdict(found: Validated, optimism: list[str]) -> ValidationVerdict:
    no_outcomes = f"No outcomes ('{found.target}') are given, so the predictions cannot be tested."
    if not found.drifts:
        return ValidationVerdict(
            [*optimism, no_outcomes, "The model has no training counts, so drift cannot be checked either."]
        )
    shifts = _shifts(found)
    if found.output_drift and found.output_drift.is_shifted:
        shifts.append(f"The predictions have shifted (PSI {found.output_drift.psi:.2f}).")
    if shifts:
        advice = "If the change is real, validate again when you have the outcomes."
        return ValidationVerdict([*optimism, *shifts, no_outcomes], advice)
    n_rows = found.weights.sum()
    said = [f"No shift from the training data was found in {text.counted(n_rows, 'row')}."]
    if n_rows < _ENOUGH_EVENTS:
        said.append("With so few rows, only a large shift can be found.")
    return ValidationVerdict([*optimism, *said, no_outcomes])
