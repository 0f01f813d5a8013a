"""Defines a numeric target, and its rules."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import sqrt
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from ..runtime.pickling import public_home
from . import codes
from .conditions import Condition, Conditions
from .stored_values import MAX_COUNT, MAX_VALUE, Node
from .targets import INTERVAL_COVERAGE, BaseRule, Cutoff, Metric, Output, Results, Target, TargetWords

_TINY = 1e-140  # With a smaller scale, a code length could overflow.


@public_home
class Moments(NamedTuple):
    """Some values: their total weight, their mean, and their summed squared distance from it."""

    usage: float = 0.0
    mean: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray) -> Moments:
        if not len(values):
            return cls()
        usage = weights.sum()
        mean = values[0] + ((values - values[0]) * weights).sum() / usage
        return cls(float(usage), float(mean), float(((values - mean) ** 2 * weights).sum()))

    @classmethod
    def pooled(cls, parts: Iterable[Moments]) -> Moments:
        filled = np.array([part for part in parts if part.usage]).reshape(-1, 3)
        between = cls.of(filled[:, 1], filled[:, 0])
        return between._replace(squares=between.squares + float(filled[:, 2].sum()))

    @property
    def deviation(self) -> float:
        return sqrt(self.squares / self.usage) if self.usage else 0.0


@public_home
@dataclass(frozen=True)
class NumericRule(BaseRule):
    """Holds a rule for a numeric target.

    `interval` is a 90% prediction interval. `wild` holds outliers, which do not move the prediction.
    """

    mean: float
    spread: float
    interval: tuple[float, float]
    typical: Moments
    wild: Moments

    @property
    def usage(self) -> float:
        return self.typical.usage + self.wild.usage

    @property
    def counts(self) -> tuple[float, ...]:
        return (self.usage,)

    @property
    def moments(self) -> Moments:
        return Moments.pooled([self.typical, self.wild])

    statistics = moments

    @property
    def prediction(self) -> float:
        return self.mean

    def without_rows(self) -> NumericRule:
        return replace(self, typical=Moments(), wild=Moments())

    def predicting_as(self, other: NumericRule, _order: Sequence[int]) -> NumericRule:
        return replace(self, mean=other.mean, spread=other.spread, interval=other.interval)


@public_home
@dataclass(frozen=True)
class NumericTarget(Target):
    """Describes a numeric target.

    `resolution` is the least gap between two training values. `noise` is the variance within a typical rule.

    `histogram` counts the values in equal steps over `span`, which leaves out wild ones.
    """

    kind = "numeric"
    main_metric = Metric.R2
    main_output = "prediction"
    words = TargetWords("Predicted", "mean", "90% interval")
    classes = class_weights = unweighted_counts = ()

    name: str
    mean: float
    deviation: float
    resolution: float
    lowest: float
    highest: float
    noise: float
    span: tuple[float, float]
    histogram: tuple[float, ...]

    @classmethod
    def read(cls, node: Node) -> Self:
        name = node["name"].text()
        mean = node["mean"].number(-MAX_VALUE, MAX_VALUE)
        lowest = node["lowest"].number(-MAX_VALUE, MAX_VALUE)
        least_scale = _TINY if node["deviation"].number(0, MAX_VALUE) else 0
        deviation, resolution = (node[key].number(least_scale, MAX_VALUE) for key in ("deviation", "resolution"))
        if resolution > deviation * MAX_COUNT**2:
            raise node["resolution"].wrong("on the scale of the deviation")
        highest = node["highest"].number(lowest, MAX_VALUE)
        noise = node["noise"].number(0, MAX_VALUE**2)
        span = node["span"].interval()
        steps = tuple(item.number(0, MAX_COUNT) for item in node["histogram"].items())
        return cls(name, mean, deviation, resolution, lowest, highest, noise, span, steps)

    def read_rule(self, node: Node, conditions: Conditions, model_bits: float) -> NumericRule:
        reach = min(self.deviation * MAX_VALUE, MAX_VALUE) or MAX_VALUE
        typical, wild = (
            Moments(
                part["usage"].number(0, MAX_COUNT),
                part["mean"].number(self.mean - reach, self.mean + reach) if part["usage"].value else 0.0,
                part["squares"].number(0, reach**2 * MAX_COUNT),
            )
            for part in (node["typical"], node["wild"])
        )
        mean = node["mean"].number(-MAX_VALUE, MAX_VALUE)
        spread = node["spread"].number(0, MAX_VALUE)
        return NumericRule(conditions, model_bits, mean, spread, node["interval"].interval(), typical, wild)

    def rule(
        self, conditions: tuple[Condition, ...], model_bits: float, typical: Moments, wild: Moments, shift: float = 0.0
    ) -> NumericRule:
        """Builds a rule from its rows.

        The prediction is the rows' mean, moved by `shift` as far as three standard errors allow.
        """
        # Values are only outliers where they are the few.
        used = typical if typical.usage > wild.usage else Moments.pooled([typical, wild])
        # One borrowed row's worth of variance keeps a rule with a few equal values from claiming certainty.
        freedom = max(used.usage, 1.0)
        spread = sqrt((used.squares + self.noise) / freedom)
        # The mean was fitted to these rows, and so were the column and the value of each condition.
        fitted = 1 + 2 * sum(condition.size for condition in conditions)
        reach = float(stdtrit(freedom, (1 + INTERVAL_COVERAGE) / 2)) * spread * sqrt(1 + fitted / freedom)
        leeway = 3 * spread / sqrt(freedom)
        mean = min(max(used.mean + min(max(shift, -leeway), leeway), self.lowest), self.highest)
        interval = (max(mean - reach, self.lowest), min(mean + reach, self.highest))
        return NumericRule(conditions, model_bits, mean, spread, interval, typical, wild)

    def pooled(self, rules: Sequence[NumericRule]) -> NumericRule:
        return self.rule((), 0.0, Moments.pooled(r.typical for r in rules), Moments.pooled(r.wild for r in rules))

    def with_prediction(self, rule: NumericRule, prediction: float) -> NumericRule:
        """Moves a rule's prediction, and its interval with it."""
        low, high = np.clip(np.add(rule.interval, prediction - rule.mean), self.lowest, self.highest).tolist()
        return replace(rule, mean=min(max(prediction, low), high), interval=(low, high))

    def data_bits(self, rule: NumericRule) -> float:
        if not self.deviation:
            return 0.0
        usage, mean, squares = rule.moments
        unit = self.deviation
        scaled = (mean - self.mean) / unit, squares / unit**2, self.resolution / unit
        return codes.value_bits(usage, *scaled, *codes.PRIOR_ROWS)

    def mixed_loss(self, rules: Sequence[NumericRule], mix: Callable[[np.ndarray], np.ndarray]) -> float:
        parts = mix(np.array([(rule.usage, rule.usage * (rule.mean - rules[-1].mean)) for rule in rules], float))
        usage, sums = parts[parts[:, 0] > 0].T
        return float(-(sums / usage * sums).sum())

    def decide(self, predictions: np.ndarray, cutoff: Cutoff | None) -> np.ndarray:
        return predictions

    def outputs(self, results: Results, label: int | None) -> list[Output]:
        return [
            Output("prediction", "Prediction", results.values, "number"),
            Output("lower", "90% interval, lower", results.intervals[:, 0], "number", "90% from"),
            Output("upper", "90% interval, upper", results.intervals[:, 1], "number", "90% to"),
        ]
