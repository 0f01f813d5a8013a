"""Words the findings of a validation, for each kind of target."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import logit

from ..evaluation.estimates import Estimate
from ..evaluation.findings import Findings
from ..runtime.parameters import for_kind
from . import text

# Each score's label and meaning.
SCORES = {
    "auc": ("AUC", "How well the risks rank the rows. 0.5 is random, and 1 is perfect."),
    "c-index": ("C-index", "How often the row with the earlier event has the higher risk. 0.5 is random."),
    "brier": ("Brier score", "The mean squared error of the risks. Lower is better."),
    "observed/expected": ("Observed / expected", "Ideally 1. Below 1, the risks are too high; above 1, too low."),
    "calibration slope": ("Calibration slope", "Ideally 1. Below 1, the predictions are too extreme."),
    "ks": ("KS", "The largest distance between the two classes' distributions of risk. Higher is better."),
    "sensitivity": ("Sensitivity", "The share of the target class that the model predicts as such."),
    "specificity": ("Specificity", "The share of the other rows that the model predicts as such."),
    "ppv": ("PPV", "Positive predictive value: how often a prediction of the target class is correct."),
    "npv": ("NPV", "Negative predictive value: how often any other prediction is correct."),
    "r2": ("R²", "The share of the target's variance that is explained."),
    "rmse": ("RMSE", "The root mean squared error."),
    "mean error": ("Mean error", "Observed minus predicted. Ideally 0."),
    "interval coverage": ("Inside the 90% interval", "The share of the values inside their prediction interval."),
}
RANKING_SCORES = ("auc", "c-index")  # Each is a share of pairs that are in order.
RARE_RATE = 0.01  # Such a rate needs more than one decimal place.
AT_CUTOFF = ("sensitivity", "specificity", "ppv", "npv")
_SHARES = (*AT_CUTOFF, "interval coverage", "flagged")


def _ends(name: str, estimate: Estimate) -> tuple[str, str]:
    """Formats a value, and its interval if it has one."""
    value, lower, upper = estimate
    if np.isnan(value):
        return "–", ""
    if name in _SHARES:
        return text.percent_text(value), text.share_interval_text(lower, upper)
    if name in ("rmse", "mean error"):
        figures = [text.measure_text(figure, np.nan_to_num(upper - lower)) for figure in np.nan_to_num(estimate)]
    else:
        places = 2 if name in ("observed/expected", "calibration slope") else 3
        places += 2 * (name == "brier" and value < RARE_RATE)
        figures = [f"{round(figure, places) + 0:.{places}f}" for figure in estimate]
    if np.isnan(lower):
        return figures[0], ""
    if name in RANKING_SCORES:
        return figures[0], text.auc_interval_text(lower, upper)
    return figures[0], (" to " if lower < 0 else "–").join(figures[1:])


def estimate_text(name: str, estimate: Estimate) -> str:
    value, interval = _ends(name, estimate)
    return f"{value} ({interval})" if interval else value


@dataclass(frozen=True)
class _Words:
    found: Any  # The `Findings`.

    noun: ClassVar[str]
    if_reversed = "Check if the classes are swapped."
    scores: ClassVar = SCORES
    group_counts: ClassVar[tuple[str, ...]] = ()  # The table of the groups has these columns too.

    def figure(self, value: float, spread: float | None = None) -> str:
        raise NotImplementedError

    def prediction(self, value: float, spread: float | None = None) -> str:
        """Formats a figure that the model states."""
        return self.figure(value, spread)

    def interval(self, lower: float, upper: float, spread: float | None) -> str:
        raise NotImplementedError

    def estimate(self, estimate: Estimate, spread: float | None) -> str:
        """Formats an observed figure with its interval."""
        interval = self.interval(estimate.lower, estimate.upper, spread)
        return self.figure(estimate.value, spread) + (f" ({interval})" if interval else "")

    def flagged_note(self) -> str:
        found = self.found
        if found.threshold is not None:
            return f"A row is flagged if its risk is at least {text.cutoff_text(found.threshold)}."
        return f"A row is flagged if its predicted class is {found.class_name}."

    def subgroups_note(self) -> list[str]:
        return []

    def unweighted_note(self) -> list[str]:
        return []

    def follow_up_note(self) -> list[str]:
        return []

    def scores_note(self) -> list[str]:
        return []

    def groups_note(self) -> list[str]:
        return []

    def curve_note(self) -> list[str]:
        return []

    @property
    def tested(self) -> str:
        """Names the predictions that are compared with the outcomes."""
        return self.noun

    @property
    def mean_name(self) -> str:
        return f"mean {self.tested.replace(self.noun, self.noun.removesuffix('s'), 1)}"

    @property
    def outcomes(self) -> str:
        return f"'{self.found.target}'"


class RiskWords(_Words):
    noun = "risks"
    verb = "ranks"
    main_score = "auc"
    chance = 0.5  # The main score of a model that knows nothing.
    group_name = "Risk group"
    can_refit_slope = True
    unit = 100  # A plot's axes show the figures times this.
    highest_origin = 0.0  # The axes begin here, or lower.
    linear_name = "logit({} risk)"
    largest_linear = 15.0  # Beyond it, a risk is so near 0 or 1 that it lacks the digits for `linear`.

    def linear(self, predictions: np.ndarray) -> np.ndarray:
        """Converts predictions to the scale on which an update is a straight line. `linear_name` writes that."""
        return np.asarray(logit(predictions))

    @property
    def in_each_class(self) -> str:
        return " in each class"

    @property
    def axis_names(self) -> tuple[str, str]:
        return "Predicted risk (%)", "Observed rate (%)"

    @property
    def mean_axis_name(self) -> str:
        return f"{text.capitalized(self.mean_name)} (%)"

    @property
    def no_cutoff(self) -> str:
        return "most probable class" if self.found.predicts_most_probable else "the model's own"

    @property
    def event(self) -> str:
        return f"{self.found.target} = {self.found.class_name}"

    @property
    def histogram(self) -> str:
        return f"rows with {self.event} (up) and other rows (down)"

    @property
    def heading(self) -> str:
        return f"Probability of {self.found.class_name}"

    def figure(self, value: float, spread: float | None = None) -> str:
        return "–" if np.isnan(value) else text.rate_text(value)

    def interval(self, lower: float, upper: float, spread: float | None) -> str:
        if np.isnan(lower):
            return ""
        if RARE_RATE <= self.found.scorer.mean_observed <= 1 - RARE_RATE:
            return text.share_interval_text(lower, upper)
        return f"{self.figure(lower)} to {self.figure(upper)}"

    def level(self) -> str:
        """Says how far the mean prediction is off."""
        return f": {means_text(self)}"

    def unweighted_note(self) -> list[str]:
        outcomes = self.found.y[self.found.is_known]
        return [f"Without weights, {outcomes.sum():,.0f} of {len(outcomes):,} rows have {self.event}."]

    def events(self) -> str:
        """Follows the number of rows."""
        n_events, n_others = self.found.scorer.class_sizes
        return f", {text.count_text(n_events)} with {self.event} ({text.rate_text(n_events / (n_events + n_others))})"

    def too_few(self, rows: str, needed: str) -> str:
        fewest = self.found.scorer.n_events
        has_few_of_class = fewest == self.found.scorer.effective_sizes[0]
        if not fewest:
            which = "no row has" if has_few_of_class else "every row has"
            return f"The outcomes have only one class: {which} {self.event}. Validation needs both."
        which = self.event if has_few_of_class else f"{self.found.target} ≠ {self.found.class_name}"
        return f"Too few events to tell: {which} in {text.counted(fewest, rows)}. {needed}"


class TimedRiskWords(RiskWords):
    main_score = "c-index"
    if_reversed = "Check which value is the event, and that the columns are coded as in training."
    no_cutoff = "none"
    group_counts = ("events", "at risk")
    linear_name = "ln(−ln(1 − {} risk))"
    scores: ClassVar = SCORES | {
        "sensitivity": ("Sensitivity", "Of the rows with the event by that time, the share that is flagged."),
        "specificity": ("Specificity", "Of the rows with no event by that time, the share that is not flagged."),
        "ppv": ("PPV", "Positive predictive value: how often a flagged row has the event by that time."),
        "npv": ("NPV", "Negative predictive value: how often any other row has no event by that time."),
    }

    def linear(self, predictions: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(-np.log1p(-predictions)))

    @property
    def _time(self) -> str:
        return str(self.found.timing.text)

    @property
    def tested(self) -> str:
        return f"risks by {self._time}"

    @property
    def outcomes(self) -> str:
        return text.listed([f"'{name}'" for name in self.found.timing.target.column_names])

    @property
    def in_each_class(self) -> str:
        return f" that have the event by {self._time}, and as many that are followed for longer"

    @property
    def axis_names(self) -> tuple[str, str]:
        return f"Predicted risk by {self._time} (%)", "Observed risk (%)"

    @property
    def histogram(self) -> str:
        return f"rows with {self.event} by {self._time} (up), and all others, including censored rows (down)"

    @property
    def heading(self) -> str:
        return str(self.found.timing.target.risk_heading(self.found.timing.time))

    def prediction(self, value: float, spread: float | None = None) -> str:
        return self.figure(min(value, text.HIGHEST_RISK))

    def follow_up_note(self) -> list[str]:
        if (follow_up := self.found.timing.follow_up) is None:
            return []
        median = np.quantile(follow_up.times, 0.5, method="inverted_cdf", weights=follow_up.weights)
        times = f"The times to the event or to censoring have a median of {median:g}, and reach {follow_up.end:g}"
        return [f"The whole follow-up has {text.counted(follow_up.n_events, 'event')}. {times}."]

    def scores_note(self) -> list[str]:
        said = ["The C-index and the slope use the whole follow-up."]
        timing = self.found.timing
        if timing.has_cutoff and timing.time != timing.target.main_time:
            said.append(f"The cut-off is tested only at {timing.target.time_text()}.")
        return said

    def groups_note(self) -> list[str]:
        said = [f"The observed risk by {self._time} is 1 minus the Kaplan-Meier estimate."]
        if n_groups := int(self.found.groups[0].observed.isna().sum()):
            said.append(f"It is not known in {text.counted(n_groups, 'group')}, where no row was followed for so long.")
        return said

    def subgroups_note(self) -> list[str]:
        if not self.found.has_outcomes:
            return [f"The risks are those by {self._time}."]
        said = [f"Events and risks are those by {self._time}. The observed risk is 1 minus the Kaplan-Meier estimate."]
        if self.found.subgroups.table.observed.isna().any():
            said.append("It is not known in a group where no row was followed for so long.")
        return said

    def curve_note(self) -> list[str]:
        said = [f"The thresholds are risks by {self._time}."]
        if self.found.decision_curve.model.isna().any():
            said.append("A line is left out where no flagged row was followed for so long.")
        return said

    def events(self) -> str:
        scorer = self.found.scorer
        n_events, n_free = scorer.class_sizes
        n_censored = max(round(scorer.rows.sum() - n_events - n_free, 6), 0)
        counts = f"{text.count_text(n_events)} had {self.event} by {self._time}"
        observed = f"The observed risk (Kaplan-Meier) is {text.rate_text(scorer.mean_observed)}"
        return f": {counts}, and {text.count_text(n_censored)} were censored by then. {observed}"

    def too_few(self, rows: str, needed: str) -> str:
        n_events, n_free = self.found.scorer.effective_sizes
        if n_events <= n_free:
            return f"Too few events to tell: {self.event} by {self._time} in {text.counted(n_events, rows)}. {needed}"
        counted = text.counted(n_free, rows)
        return f"Too few rows to tell: {counted} still at risk after {self._time}. {needed} Choose an earlier time."


class AmountWords(_Words):
    noun = "predictions"
    verb = "predicts"
    main_score = "r2"
    chance = 0.0
    in_each_class = ""
    group_name = "Group"
    can_refit_slope = False
    unit = 1
    highest_origin = np.inf
    histogram = "the rows by their prediction"
    heading = "Prediction"
    no_cutoff = ""
    linear_name = "{} prediction"
    largest_linear = np.inf

    @property
    def axis_names(self) -> tuple[str, str]:
        name = text.shortened(self.found.target)
        return f"Predicted {name}", f"Observed {name}"

    @property
    def mean_axis_name(self) -> str:
        return f"Mean {text.shortened(self.found.target)}"

    def linear(self, predictions: np.ndarray) -> np.ndarray:
        return predictions

    def figure(self, value: float, spread: float | None = None) -> str:
        if np.isnan(value):
            return "–"
        return text.measure_text(value, self._spread if spread is None else spread)

    @property
    def _spread(self) -> float:
        """Figures show two digits of this: the RMSE, or without outcomes the spread of the predictions."""
        found = self.found
        return float(found.scores["rmse"].value if found.scores else found.predicted.std() or abs(found.predicted[0]))

    def interval(self, lower: float, upper: float, spread: float | None) -> str:
        return "" if np.isnan(lower) else f"{self.figure(lower, spread)} to {self.figure(upper, spread)}"

    def subgroups_note(self) -> list[str]:
        return ["The interval of an observed mean is for rows with the same predictions."] * self.found.has_outcomes

    def level(self) -> str:
        error = self.found.scores["mean error"]
        return f", by {self.figure(abs(error.value), error.upper - error.lower)} on average"

    def events(self) -> str:
        return f", in which '{self.found.target}' has a mean of {self.figure(self.found.scorer.mean_observed)}"

    def too_few(self, rows: str, needed: str) -> str:
        return f"Too few {rows}s to tell: there are {text.count_text(self.found.scorer.n_events)}. {needed}"


def words_of(found: Findings) -> RiskWords | AmountWords:
    kinds = {"categorical": RiskWords, "numeric": AmountWords, "survival": TimedRiskWords}
    words: Any = for_kind(kinds, found.kind, "Validation")
    return words(found)


def means_text(words: RiskWords | AmountWords) -> str:
    scorer = words.found.scorer
    return f"{words.prediction(scorer.mean_predicted)} predicted, {words.figure(scorer.mean_observed)} observed"
