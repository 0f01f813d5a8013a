"""Defines the time to an event as a target, and its rules.

At its *main time* it is a target with two classes: the event by then, or none. So probabilities and cut-offs work as
they do for classes. Hazards are proportional, so the risk by any other time follows from that by the main time.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..runtime.pickling import public_home
from .class_target import ClassTarget, Rule
from .conditions import Conditions, number_text
from .stored_values import MAX_COUNT, MAX_VALUE, Node
from .targets import Metric, Output, Results, TargetWords, Z

MOST_TIMES = 3
_UNIT = re.compile(r"(?<![a-z])(year|month|week|day|hour|minute)s?(?![a-z])")
_LEAST_SURVIVAL = 1e-300
# A rule's events tell how well its hazard ratio is known, if the rule is taken as given. This factor for the variance
# allows for the search that chose it.
_SELECTION_FACTOR = 1.3
_UNSEEN_MISFIT = 0.06**2  # So much is added to the misfit that the training rows show.


@public_home
@dataclass(frozen=True)
class SurvivalRule(Rule):
    """Holds a rule for the time to an event.

    `probabilities` are those at the main time. `counts` estimate the rows of each class then, allowing for censoring.
    """

    rows: float
    events: float  # At any time.
    # For each rule of the list, the pairs in which a row of that rule outlived an event of this one.
    outlived_by: tuple[float, ...] = field(repr=False)

    @property
    def usage(self) -> float:
        return self.rows

    @property
    def statistics(self) -> tuple[float, ...]:
        return self.rows, self.events, *self.counts

    def without_rows(self) -> Self:
        return replace(self, counts=(0.0, 0.0), rows=0.0, events=0.0, outlived_by=())


@public_home
@dataclass(frozen=True, kw_only=True)
class SurvivalTarget(ClassTarget):
    """Describes the time to an event. `name` and `classes` are those of the event column.

    `hazards` holds the cumulative hazard of a typical row at each time of `grid`, which ends with the follow-up.
    `variances` holds the variance of its logarithm.
    """

    kind = "survival"
    main_metric = Metric.C_INDEX
    words = TargetWords("Risk of", "risk", "95% CI", "baseline risk")
    has_code = False

    event: str  # One of the classes.
    time_name: str
    times: tuple[float, ...]  # Risks are stated by these, from the earliest.
    main_time: float
    n_events: float
    grid: tuple[float, ...] = field(repr=False)
    hazards: tuple[float, ...] = field(repr=False)
    variances: tuple[float, ...] = field(repr=False)
    # A log hazard ratio η errs with the variance misfit × (1 + η²), since the model does not quite have the true form.
    misfit: float = field(repr=False)

    @classmethod
    def read(cls, node: Node) -> Self:
        plain = ClassTarget.read(node)
        if plain.class_weights != (1, 1):
            raise node["class_weights"].wrong("1 for each of two classes")
        grid = _rising(node["grid"])
        hazards = _rising(node["hazards"])
        if len(hazards) != len(grid) or not hazards[0]:
            raise node["hazards"].wrong('a number above 0 for each time of "grid"')
        times = _rising(node["times"])
        if len(set(times)) != len(times) or len(times) > MOST_TIMES or times[0] < grid[0] or times[-1] > grid[-1]:
            raise node["times"].wrong(f'up to {MOST_TIMES} different times within "grid"')
        if (main_time := node["main_time"].number(0, MAX_VALUE)) not in times:
            raise node["main_time"].wrong('one of "times"')
        return cls(
            **vars(plain),
            event=node["event"].choice(plain.classes),
            time_name=node["time_name"].text(),
            times=times,
            main_time=main_time,
            n_events=node["n_events"].number(1e-300, MAX_COUNT),
            grid=grid,
            hazards=hazards,
            variances=node["variances"].numbers(len(grid), 0, MAX_VALUE),
            misfit=node["misfit"].number(0, MAX_VALUE),
        )

    def read_rule(self, node: Node, conditions: Conditions, model_bits: float) -> SurvivalRule:
        plain = super().read_rule(node, conditions, model_bits)
        pairs = tuple(item.number(0, MAX_COUNT**2) for item in node["outlived_by"].items())
        rows, events = (node[key].number(0, MAX_COUNT) for key in ("rows", "events"))
        return SurvivalRule(**vars(plain), rows=rows, events=events, outlived_by=pairs)

    @property
    def event_label(self) -> int:
        return self.classes.index(self.event)

    @property
    def fixed_class(self) -> str:
        return self.event

    @property
    def column_names(self) -> tuple[str, ...]:
        return self.time_name, self.name

    @property
    def event_text(self) -> str:
        return f"{self.name} = {self.event}"

    @property
    def subject(self) -> str:
        return f"the risk of {self.event_text} by {self.time_text()}"

    @property
    def learner_parameters(self) -> dict[str, Any]:
        return {"target_class": self.event, "times": list(self.times), "main_time": self.main_time}

    @property
    def other_times(self) -> list[float]:
        return [time for time in self.times if time != self.main_time]

    @property
    def main_place(self) -> int:
        """The place of the main time among `times`."""
        return self.times.index(self.main_time)

    def flagged(self, results: Results) -> np.ndarray:
        """For each result, whether a cut-off flags it."""
        return np.asarray((results.values == self.event_label) & bool(results.cutoff))

    def time_text(self, time: float | None = None) -> str:
        """Names a time, or the main one: "5 years" if the column's name has the unit, or else "time 5"."""
        time = self.main_time if time is None else time
        units = set(_UNIT.findall(self.time_name.lower()))
        if len(units) != 1:
            return f"time {number_text(time)}"
        return f"{number_text(time)} {units.pop()}{'' if time == 1 else 's'}"

    def risk_heading(self, time: float | None = None) -> str:
        return f"Risk by {self.time_text(time)}"

    def pooled(self, rules: Sequence[Any]) -> SurvivalRule:
        rows = np.array([rule.rows for rule in rules])
        probabilities = np.average([rule.probabilities for rule in rules], axis=0, weights=rows + 1e-9)
        counts = np.sum([rule.counts for rule in rules], axis=0)
        events = sum(rule.events for rule in rules)
        pairs = pair_counts(rules, max(len(rule.outlived_by) for rule in rules) or 1).sum(axis=0)
        stated = tuple(counts.tolist()), tuple(probabilities.tolist())
        return SurvivalRule((), 0.0, *stated, float(rows.sum()), events, tuple(pairs.tolist()))

    def _at(self, times: Any) -> tuple[np.ndarray, np.ndarray]:
        """Looks up the cumulative hazard and the variance of its logarithm. Before the first event, both are 0."""
        places = np.searchsorted(self.grid, times, side="right")
        return np.append(0, self.hazards)[places], np.append(0, self.variances)[places]

    def probabilities(self, log_ratios: np.ndarray) -> np.ndarray:
        """[result, class]: the probabilities at the main time, from each result's log hazard ratio."""
        hazards = self._at(self.main_time)[0] * np.exp(log_ratios.clip(-600, 600))[:, None]
        return np.where(np.arange(2) == self.event_label, -np.expm1(-hazards), np.exp(-hazards))

    def log_ratios(self, probabilities: np.ndarray) -> np.ndarray:
        """Undoes `probabilities`. Of the two classes, the less probable one has the more exact digits."""
        risks = probabilities[:, self.event_label]
        survivals = probabilities[:, 1 - self.event_label].clip(_LEAST_SURVIVAL)
        hazards = np.where(risks < 0.5, -np.log1p(-risks.clip(_LEAST_SURVIVAL, 0.5)), -np.log(survivals))
        return np.asarray(np.log(hazards / self._at(self.main_time)[0]))

    def risks(self, probabilities: np.ndarray, times: Sequence[float] | None = None) -> np.ndarray:
        """[result, time]: the risk of the event by each of `times`, which by default are the model's own."""
        times = self.times if times is None else times
        check_followed(times, self.grid[-1], "the model's")
        risks = -np.expm1(-np.outer(np.exp(self.log_ratios(probabilities)), self._at(times)[0]))
        # The risk by the main time keeps its last digit, so that it is on the same side of a cut-off everywhere.
        return np.where(np.equal(times, self.main_time), probabilities[:, [self.event_label]], risks)

    def risk_intervals(self, results: Results, time: float | None = None) -> np.ndarray:
        """[result, 2]: the 95% confidence interval of the risk by a time, which by default is the main one."""
        assert results.variances is not None
        hazard, variance = self._at(self.main_time if time is None else time)
        reach = np.outer(Z * np.sqrt(variance + results.variances), [-1, 1])
        log_ratios = self.log_ratios(results.predictions)[:, None]
        return np.asarray(-np.expm1(-hazard * np.exp((log_ratios + reach).clip(-600, 600))))

    def rule_variances(self, rules: Sequence[Any]) -> np.ndarray:
        """A rule with no events counts as having half of one."""
        own = 1 / (np.array([rule.events for rule in rules]) + 0.5)
        beyond_baseline = (own - 1 / self.n_events).clip(0)
        log_ratios = self.log_ratios(np.array([rule.probabilities for rule in rules]))
        return np.asarray(_SELECTION_FACTOR * beyond_baseline + self.misfit_variances(log_ratios) * (len(rules) > 1))

    def misfit_variances(self, log_ratios: np.ndarray) -> np.ndarray:
        return np.asarray((self.misfit + _UNSEEN_MISFIT) * (1 + log_ratios**2))

    def predicted(self, results: Results) -> np.ndarray:
        """It is the risk by the main time, so a higher number means an earlier event."""
        return results.predictions[:, self.event_label]

    def outputs(self, results: Results, label: int | None) -> list[Output]:
        found = [Output("probability", self.risk_heading(), self.predicted(results), "share")]
        lower, upper = self.risk_intervals(results).T
        found.append(Output("lower", "95% CI, lower", lower, "share", "95% CI from"))
        found.append(Output("upper", "95% CI, upper", upper, "share", "95% CI to"))
        for time, risks in zip(self.times, self.risks(results.predictions).T, strict=True):
            if time != self.main_time:
                found.append(Output(risk_name(time), self.risk_heading(time), risks, "share"))
        if results.cutoff:
            found.append(Output("flagged", "Flagged", np.where(self.flagged(results), "yes", "no"), "text"))
        return found


def risk_name(time: float) -> str:
    """Names the output that holds the risk by a time."""
    return f"risk by {number_text(time)}"


def pair_counts(rules: Sequence[SurvivalRule], n_columns: int) -> np.ndarray:
    """[rule, other rule]: each rule's `outlived_by`. The last column pools the rules that `head` has dropped."""
    pairs = np.zeros((len(rules), n_columns))
    for own, rule in zip(pairs, rules, strict=True):
        np.add.at(own, np.arange(len(rule.outlived_by)).clip(None, n_columns - 1), rule.outlived_by)
    return pairs


def check_followed(times: Any, end: float, whose: str) -> None:
    """Checks that risks can be stated by these times. `end` is that of the follow-up."""
    for time in times:
        if not time >= 0:
            raise ValueError(f"A time must be a number of 0 or more, not {time!r}.")
        if time > end:
            raise ValueError(
                f"The time {time:g} is beyond {whose} follow-up, which ends at {end:g}. Choose an earlier time, and "
                "check its unit."
            )


def _rising(node: Node) -> tuple[float, ...]:
    numbers = tuple(item.number(0, MAX_VALUE) for item in node.items())
    if not numbers or sorted(numbers) != list(numbers):
        raise node.wrong("one number or more, from the lowest up")
    return numbers
