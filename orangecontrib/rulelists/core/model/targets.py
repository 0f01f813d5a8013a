"""Defines what every kind of target provides, and the results and outputs that a model gives for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from ..runtime.pickling import public_home
from .conditions import Condition, Conditions, HasConditions
from .stored_values import Node

INTERVAL_COVERAGE = 0.9  # Of an interval for a new row's number.
CONFIDENCE = 0.95  # Of an interval for a probability, and of tests.
Z = float(ndtri((1 + CONFIDENCE) / 2))  # Such an interval reaches this many standard errors to each side.


_ROUNDING = 1e-12


class Metric(Enum):
    ACCURACY = "accuracy"
    BALANCED_ACCURACY = "balanced accuracy"
    AUC = "AUC"
    C_INDEX = "C-index"
    R2 = "R²"
    ERROR = "typical error"
    BITS = "bits"

    @property
    def label(self) -> str:
        """The name that a reader sees. The values are keys in stored models, and cannot change."""
        return "RMSE" if self == Metric.ERROR else self.value


@public_home
class Cutoff(NamedTuple):
    """Holds a class, and the probability from which it is predicted.

    Rows that get the class are *flagged*. Each of the others gets the likeliest of the remaining classes.
    """

    class_name: str
    probability: float

    @property
    def least(self) -> float:
        """What probabilities are compared with, so that one which equals the cut-off by hand is flagged."""
        return self.probability - _ROUNDING


@dataclass(frozen=True, eq=False)
class Results:
    """Holds a model's predictions. Rows that it treats alike, such as those of one rule, share a *result*."""

    values: np.ndarray  # [result]: the index of the predicted class, or the predicted number.
    predictions: np.ndarray  # [result, class]: the probabilities. Or [result]: the number again.
    find_intervals: Callable[[], np.ndarray]  # They can be slow to find, and not every model has them.
    cutoff: Cutoff | None = None  # This decided the `values`.
    variances: np.ndarray | None = None  # [result]: for a time to an event, that of the log hazard ratio.

    @cached_property
    def intervals(self) -> np.ndarray:
        """[result, 2]: a prediction interval, or a confidence interval of a card's risk."""
        return self.find_intervals()


class Output(NamedTuple):
    """Holds one column that a model gives, with a value for each result."""

    name: str  # An export is asked for it by this.
    heading: str
    values: np.ndarray
    form: Literal["text", "number", "share"]
    short_heading: str = ""  # If given, it names the column in Orange's tables.


@dataclass(frozen=True)
class BaseRule(HasConditions):
    conditions: tuple[Condition, ...]
    model_bits: float  # What the conditions cost.


class TargetWords(NamedTuple):
    prediction: str  # It stands before the target's name.
    observed: str  # Names what some rows show, as in "the observed rate".
    interval: str
    level: str = "intercept"  # A recalibration always fits this.


class Target(ABC):
    """Describes what a model predicts. There is a subclass for each kind of target, with its own class of rule."""

    kind: ClassVar[str]  # Files store this, and the other layers choose their own part for the kind by it.
    main_metric: ClassVar[Metric]
    main_output: ClassVar[str]  # The name of the output that a reader looks at first.
    words: ClassVar[TargetWords]
    has_code: ClassVar[bool] = True  # Whether `data_bits` is a code length of the outcomes.

    __dataclass_fields__: ClassVar[dict[str, Any]]

    name: str
    # The rest is empty for a target with no classes.
    classes: tuple[str, ...]
    class_weights: tuple[float, ...]
    unweighted_counts: tuple[float, ...]

    @property
    def column_names(self) -> tuple[str, ...]:
        """The columns that hold the outcomes."""
        return (self.name,)

    @property
    def fixed_class(self) -> str | None:
        """The class that every probability and cut-off is about, if the reader has no choice."""
        return None

    @property
    def subject(self) -> str:
        """Names what is predicted, for a sentence."""
        return self.name

    @property
    def learner_parameters(self) -> dict[str, Any]:
        """What a learner needs, besides the columns, to predict the same thing."""
        return {}

    def class_index(self, name: str) -> int:
        label = class_index(self.name, self.classes, name)
        if self.fixed_class not in (None, name):
            raise ValueError(
                f"The model gives the risk of the event, {self.name} = {self.fixed_class}, not of '{name}'."
            )
        return label

    @classmethod
    @abstractmethod
    def read(cls, node: Node) -> Self:
        """Reads the stored fields."""

    @abstractmethod
    def read_rule(self, node: Node, conditions: Conditions, model_bits: float) -> Any: ...

    @abstractmethod
    def pooled(self, rules: Sequence[Any]) -> Any:
        """Makes one default rule in place of `rules`."""

    @abstractmethod
    def with_prediction(self, rule: Any, prediction: Any) -> Any: ...

    @abstractmethod
    def data_bits(self, rule: Any) -> float: ...

    @abstractmethod
    def mixed_loss(self, rules: Sequence[Any], mix: Callable[[np.ndarray], np.ndarray]) -> float:
        """Computes the loss, less a constant, once `mix` has moved the sums [rule, ·] of some rules to others."""

    @abstractmethod
    def decide(self, predictions: np.ndarray, cutoff: Cutoff | None) -> np.ndarray:
        """Gives the `values` of `Results`."""

    def predicted(self, results: Results) -> np.ndarray:
        """Gives each result's prediction as a user gets it, such as the name of a class."""
        return results.values

    def rule_variances(self, rules: Sequence[Any]) -> np.ndarray | None:
        """Gives the `variances` of a list's `Results`."""
        return None

    def without_balancing(self, predictions: np.ndarray) -> np.ndarray:
        """Converts predictions as the model states them to those that hold in data like its own."""
        return predictions

    @abstractmethod
    def outputs(self, results: Results, label: int | None) -> list[Output]:
        """Lists the prediction, and then the figures that go with it. `label` is the index of the shown class."""


def class_index(target: str, classes: Sequence[str], name: str) -> int:
    if not classes:
        raise ValueError(f"The target '{target}' is numeric, and so has no class '{name}'.")
    if name not in classes:
        known = ", ".join(f"'{value}'" for value in classes)
        raise ValueError(f"The target '{target}' has no class '{name}'. Its classes are {known}.")
    return classes.index(name)


def wilson(hits: np.ndarray | float, rows: np.ndarray | float) -> np.ndarray:
    """The lower ends, and then the upper ones. With no rows it spans all shares."""
    variance = hits * np.maximum(rows - hits, 0) / np.maximum(rows, 1e-12)
    half_width = Z * np.sqrt(variance + Z**2 / 4)
    return np.array([(hits + Z**2 / 2 + sign * half_width) / (rows + Z**2) for sign in (-1, 1)]).clip(0, 1)
