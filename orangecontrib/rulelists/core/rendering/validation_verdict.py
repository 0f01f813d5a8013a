"""Says in a few sentences whether a model still holds on some rows, and what to do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..evaluation.drift import Drift
from ..evaluation.estimates import Estimate
from ..evaluation.findings import Findings
from ..evaluation.miscalibration import STRICT_CONFIDENCE, Miscalibration, wrong_group
from ..evaluation.subgroups import FEWEST_EVENTS
from ..evaluation.updating import FEWEST_FOR_SLOPE
from ..model.targets import CONFIDENCE
from . import text
from .validation_groups import group_findings, has_named_group
from .validation_words import RANKING_SCORES, SCORES, means_text, words_of

_ENOUGH_EVENTS = 100  # This is the usual advice for an external validation.
_RANKING_MARGIN = 0.03  # A smaller difference does not matter in practice, however many rows prove it.
_USEFUL_LEAD = 0.15  # A model whose AUC or R² may lie this far above chance is not shown to be useless.
_KEPT_LEAD = 2 / 3  # A model that has surely kept less of its lead over chance needs to be replaced.
_LOOK_INTO_GROUPS = "Find out why the groups differ."
_WEIGHTS = {
    "counts": "The weights were read as counts of rows.",
    "sampling": "The weights were read as sampling weights.",
}


class ValidationVerdict(NamedTuple):
    findings: list[str]
    advice: str = ""

    def __str__(self) -> str:
        return " ".join([*self.findings, self.advice]).strip()


class _Ranking(NamedTuple):
    finding: str
    needs_new_model: bool = False


def verdict(found: Findings) -> ValidationVerdict:
    """Says first what the rows cannot tell, then what they show, and last what to do."""
    limits = [doubt.finding for doubt in found.doubts if not doubt.effect] + _optimism(found)
    biases = [doubt for doubt in found.doubts if doubt.effect]
    if found.obstacle:
        findings, advice = [found.obstacle, *_shifts(found)], ""
    elif not found.has_outcomes:
        findings, advice = _drift_verdict(found)
    elif biases:
        # Only the first is explained, to keep the verdict short. The warnings explain all of them.
        limits = [biases[0].finding, biases[0].effect, *(doubt.finding for doubt in biases[1:]), *limits]
        findings = [_too_few(found) or _plain_figures(found)]
        advice = f"Do not update the model from these rows. {biases[0].remedy}"
    else:
        findings, advice = _outcomes_verdict(found)
    weights = [_WEIGHTS[found.weight_kind]] if found.weight_kind else []
    if not advice and has_named_group(found):
        advice = _LOOK_INTO_GROUPS
    return ValidationVerdict([*limits, *findings, *group_findings(found), *weights], advice)


def _outcomes_verdict(found: Findings) -> ValidationVerdict:
    words = words_of(found)
    if too_few := _too_few(found):
        return ValidationVerdict([too_few, *_shifts(found)])
    said = []
    if found.n_classes > 2:
        said.append(f"This is only about {found.target} = {found.class_name}, against all other classes.")
    score, figure = _main_score(found)
    if words.main_score in RANKING_SCORES and score.value < 0.5 and score.excludes(0.5, STRICT_CONFIDENCE):
        said.append(f"The model ranks these rows in reverse ({figure}).")
        return ValidationVerdict(said, words.if_reversed)
    errors = Miscalibration.of(found)
    problems = _problems(found, errors)
    # A wrong level or slope shows in the groups too, so they add something only without those.
    group = None if errors.has_wrong_level or errors.has_wrong_slope else wrong_group(found)
    if group is not None:
        problems.append(_wrong_range(found, group))
    ranking = _ranking(found, errors)
    said += [ranking.finding, *(problems or [_no_problem(found)]), *_shifts(found)]
    advice = _advice(found, ranking, errors, has_wrong_group=group is not None)
    conditions = ["the data is correct"] if _shifts(found) else []
    if found.is_narrow:
        said.insert(0, f"These rows cover only a part of the model's range of {words.noun}.")
    if found.is_narrow and not found.overlap and (problems or ranking.needs_new_model):
        # An update would be extrapolated to the rest of the range, where it can do much harm.
        conditions.append("the model is only for rows like these")
        advice += " If it is for other rows too, leave it as it is, and validate it on the whole range."
    if conditions:
        advice = f"If {' and '.join(conditions)}, {advice[0].lower()}{advice[1:]}"
    return ValidationVerdict(said, advice)


def after_update(before: Findings, updated: Findings) -> str:
    """Says how the updated model does, since the verdict is about the model before it."""
    said = "The verdict is about the model before the update."
    if any(doubt.effect for doubt in updated.doubts):  # Its figures would look like a success.
        return said
    if "observed/expected" in updated.scores:
        said += f" After it: {means_text(words_of(updated))}."
    if before.timing and updated.timing:
        target = before.timing.target
        if dropped := [target.time_text(time) for time in target.times if time not in updated.timing.target.times]:
            said += f" It no longer states the risk by {text.listed(dropped)}, which these rows cannot tell."
    return said


def drift_warning(drifts: Sequence[Drift]) -> list[str]:
    """Writes the warning of a viewer."""
    names = _shifted_names(drifts)
    return [f"This data has shifted from the training data in {names}. See the Validation widget."] if names else []


def _enough(found: Findings, n_rows: int) -> str:
    return f"at least {n_rows} rows{words_of(found).in_each_class}"


def _is_borderline(found: Findings) -> bool:
    """Whether a 95% interval in the table shows an error, although the stricter tests find none."""
    return any(Miscalibration.of(found, CONFIDENCE))


def _advice(found: Findings, ranking: _Ranking, errors: Miscalibration, has_wrong_group: bool) -> str:
    if errors.has_wrong_slope and not words_of(found).can_refit_slope:
        return "Learn a new model, because for a number, recalibration moves only the mean."
    if found.overlap:
        return "Test it on other rows."
    if found.scorer.is_separated:
        return "Check that these are not the training rows, and that no column reveals the outcome."
    if ranking.needs_new_model:
        return "Learn a new model, because recalibration cannot improve the ranking."
    if has_wrong_group:
        return "Use that range with care, or learn a new model with these rows too. Recalibration cannot correct it."
    if any(errors):
        return _recalibration_advice(found, errors)
    if has_named_group(found):
        return _LOOK_INTO_GROUPS
    if found.scorer.n_events < _ENOUGH_EVENTS:
        return f"Validate again with {_enough(found, _ENOUGH_EVENTS)}."
    if _is_borderline(found):
        return "Validate again with more rows."
    if found.n_classes > 2:
        return "Check the other classes too."
    return f"No update is needed{' for rows like these' if found.is_narrow else ''}."


def _recalibration_advice(found: Findings, errors: Miscalibration) -> str:
    if not found.can_be_updated:
        how = ", with a learner such as Logistic Regression or Scorecard" if errors.has_wrong_slope else ""
        return f"Learn a new model from rows like these{how}."
    if errors.has_wrong_slope and found.scorer.n_events < FEWEST_FOR_SLOPE:
        return f"Collect {_enough(found, FEWEST_FOR_SLOPE)}, and then recalibrate the model."
    if found.has_base_rate and errors.has_wrong_level:
        return "Recalibrate the model, unless these rows were chosen by their outcome, as in a case-control study."
    return "Recalibrate the model before you use it here."


def _optimism(found: Findings) -> list[str]:
    if not found.overlap:
        return []
    these = "Some of these are" if found.overlap.startswith("some") else "These are"
    rows = "the rows that the model was recalibrated to" if found.was_recalibrated else "the training rows"
    return [f"{these} {rows}, so the figures are optimistic."]


def _too_few(found: Findings) -> str:
    fewest = found.scorer.n_events
    needed = f"At least {FEWEST_EVENTS} are needed."
    if fewest >= FEWEST_EVENTS:
        return ""
    rows = "effective row" if found.weight_kind == "sampling" else "row"
    return words_of(found).too_few(rows, needed)


def _main_score(found: Findings) -> tuple[Estimate, str]:
    """Gives the AUC, the C-index or R², and its text."""
    key = words_of(found).main_score
    return found.scores[key], f"{SCORES[key][0]} {found.scores[key].value:.3f}"


def _plain_figures(found: Findings) -> str:
    """States the main figures, without judging the model by them."""
    return f"The rows that were used give {_main_score(found)[1]}, with {means_text(words_of(found))}."


def _ranking(found: Findings, errors: Miscalibration) -> _Ranking:
    """Compares the main score with that in training, or with that expected for these rows if that is lower."""
    words = words_of(found)
    score, figure = _main_score(found)
    chance = words.chance
    model_does = f"The model {words.verb} these rows"
    if np.isnan(score.value):
        return _Ranking("All outcomes are equal, so R² cannot be computed.")
    if found.scorer.level_lowers_score and errors.has_wrong_level:  # Recalibration mends that.
        return _Ranking(f"{model_does} with {figure}.")
    if len(found.scorer.levels) == 1:
        return _Ranking(f"The model gives all these rows the same prediction ({figure}).")

    expected = found.scorer.expected_score()
    expects_less = found.is_narrow or expected < found.training_score - _RANKING_MARGIN
    reference = np.fmin(expected, found.training_score)
    is_worse = score.value < reference - _RANKING_MARGIN and score.excludes(reference, STRICT_CONFIDENCE)
    if not score.lower > chance and is_worse and score.upper <= chance + _USEFUL_LEAD:
        return _Ranking(f"{model_does} no better than chance ({figure}).", needs_new_model=True)
    if not score.lower > chance and not expects_less:
        return _Ranking(f"These rows do not show that the model is better than chance ({figure}).")
    if found.overlap:
        return _Ranking(f"{model_does} with {figure}.")
    if np.isnan(found.training_score):  # A lower score than expected then shows in the calibration slope.
        return _Ranking(f"{model_does} with {figure} (expected from its {words.noun}: {expected:.3f}).")

    how = "better than" if score.lower > (reference if expects_less else found.training_score) else "about as well as"
    # A training score is optimistic, so some loss is expected.
    has_lost_much = is_worse and score.upper - chance < (reference - chance) * _KEPT_LEAD
    if is_worse:
        how = "much worse than" if has_lost_much else "somewhat worse than"
    figure += f"; expected from their {words.noun} {expected:.3f}" if expects_less else ""
    compared = "expected" if expects_less else "in training"
    finding = f"{model_does} {how} {compared} ({figure}; in training {found.training_score:.3f})."
    return _Ranking(finding, has_lost_much)


def _problems(found: Findings, errors: Miscalibration) -> list[str]:
    words = words_of(found)
    said = []
    if errors.has_wrong_level:
        side = "high" if found.scorer.mean_predicted > found.scorer.mean_observed else "low"
        said.append(f"The {words.tested} are too {side}{words.level()}.")
    if errors.has_wrong_slope:
        slope = found.scores["calibration slope"].value
        how = "too extreme" if slope < 1 else "too close to the average"
        said.append(f"The {words.noun} are {how} (calibration slope {slope:.2f}).")
    if errors.has_narrow_intervals:
        coverage = text.percent_text(found.scores["interval coverage"].value)
        said.append(f"The 90% prediction intervals hold only {coverage} of the values.")
    return said


def _wrong_range(found: Findings, group: pd.Series) -> str:
    words = words_of(found)
    low, high, predicted = (words.prediction(group[key]) for key in ("from", "to", "predicted"))
    observed = words.figure(group.observed)
    how = "high" if group.predicted > group.observed else "low"
    if low == high:
        return f"The {words.tested} of {predicted} are too {how}: {observed} observed."
    return f"The {words.tested} from {low} to {high} are too {how}: {predicted} predicted, {observed} observed."


def _no_problem(found: Findings) -> str:
    """Finding no problem clears the model only if a problem could have been found."""
    words = words_of(found)
    if found.scorer.is_separated:
        return "The risks separate the classes completely, so the calibration slope cannot be computed."
    if found.scorer.n_events < _ENOUGH_EVENTS:
        return f"No error in the {words.tested} was found, but so few rows can show only a large one."
    if _is_borderline(found):
        return (
            f"The {words.tested} may be somewhat off, but among several tests one such result could be due to chance."
        )
    return f"The {words.tested} agree with the outcomes{' overall' if has_named_group(found) else ''}."


def _shifted_names(drifts: Sequence[Drift]) -> str:
    shifted = sorted((drift for drift in drifts if drift.is_shifted), key=lambda drift: -drift.psi)
    return text.listed([f"'{drift.name}'" for drift in shifted]) if shifted else ""


def _shifts(found: Findings) -> list[str]:
    names = _shifted_names(found.column_drifts)
    causes = "units, spellings, missing values and how the rows were chosen"
    return [f"The data has shifted in {names}: check {causes}."] if names else []


def _drift_verdict(found: Findings) -> ValidationVerdict:
    no_outcomes = f"No outcomes ({words_of(found).outcomes}) are given, so the predictions cannot be tested."
    if not found.drifts:
        return ValidationVerdict([no_outcomes, "The model has no training counts, so drift cannot be checked either."])
    shifts = _shifts(found)
    if found.output_drift and found.output_drift.is_shifted:
        shifts.append(f"The predictions have shifted (PSI {found.output_drift.psi:.2f}).")
    if shifts:
        advice = "If the change is real, validate again when you have the outcomes."
        return ValidationVerdict([*shifts, *_effect_of_drift(found), no_outcomes], advice)
    n_rows = found.weights.sum()
    said = [f"No shift from the training data was found in {text.counted(n_rows, 'row')}."]
    if n_rows < _ENOUGH_EVENTS:
        said.append("With so few rows, only a large shift can be found.")
    return ValidationVerdict([*said, *_effect_of_drift(found), no_outcomes])


def _effect_of_drift(found: Findings) -> list[str]:
    """Compares the flagged share and the mean prediction with those in training."""
    words = words_of(found)
    said = []
    shares = found.flagged_share.value, found.training_flagged
    if np.sum(shares) > 0:  # It is NaN if either is not known.
        now, then = map(text.rate_text, shares)
        said.append(f"{now} are now flagged, against {then} in training.")
    if np.isfinite(found.training_mean):
        now, then = map(words.prediction, (found.mean_predicted, found.training_mean))
        said.append(f"The {words.mean_name} is now {now}, against {then} in training.")
    return said
