"""Defines what every model has: a target, columns, an optional cut-off, and predictions for a table's rows.

A subclass says which conditions it holds, and what it makes of the rows that meet them. It predicts with numpy alone.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..runtime.parameters import check_share
from ..table.columns import Cells, Column, as_text
from ..table.frames import raw_table
from .class_target import risk_class
from .conditions import Conditions
from .history import BaseRate, ClassRates, History
from .survival_target import SurvivalTarget
from .targets import Cutoff, Results, Target

_LEAST_SHIFT = 1e-6  # In log odds. A smaller one comes from rounding.


def check_cutoff(probability: object) -> None:
    """A probability of None stands for no cut-off."""
    if probability is not None:
        check_share("cutoff", probability)


def check_cutoff_class(class_name: object, probability: object) -> None:
    if probability is not None and class_name is None:
        raise ValueError("A cutoff needs a target_class: the class to predict wherever its probability is that high.")


class ValueGroup(NamedTuple):
    """Holds the training rows that had some of one column's values. A row is in the first group that it fits."""

    label: str
    conditions: Conditions
    rows: float = 0.0


class ConditionModel(ABC):
    target: Target
    target_class: str | None  # The class that it was learned for, or that its owner chose to read it by.
    cutoff: Cutoff | None
    stopped_at_limit: bool  # Its learner stopped at the default limit on size, which the user can raise.
    could_be_chance: bool  # It has more conditions than the data bears out, since they were asked for.
    history: History
    title: str
    note: str  # Says whom the model is for, and from which data.
    training_groups: tuple[ValueGroup, ...]  # New data is compared with these. Releases up to 0.3 stored none.

    @property
    @abstractmethod
    def conditions(self) -> Conditions:
        """Every condition, in the order in which a reader meets them."""

    @property
    @abstractmethod
    def class_counts(self) -> np.ndarray:
        """The weight of each class among the training rows."""

    @abstractmethod
    def results_for(self, frame: Any) -> tuple[np.ndarray, Results]:
        """Gives the index of each row's result, and the results. Columns are found by name."""

    @abstractmethod
    def importances(self, names: Sequence[str]) -> np.ndarray:
        """What the model loses without each named column, as a share of all such losses."""

    @abstractmethod
    def predicted_classes(self) -> set[int]:
        """The index of each class that it predicts for some row."""

    @abstractmethod
    def _with_risks_of(self, other: Self) -> Self:
        """Takes the risks of `other`, which differs only in its `base_rate_shifts`, and moves them to its own."""

    @property
    def is_numeric(self) -> bool:
        return self.target.kind == "numeric"

    @property
    def classes(self) -> tuple[str, ...]:
        """Class names, in the order of counts and probabilities. Empty for a numeric target."""
        return self.target.classes

    @property
    def is_balanced(self) -> bool:
        """Whether the probabilities are those of a world in which all classes are equally common."""
        return len(set(self.target.class_weights) - {0}) > 1

    @property
    def unweighted_counts(self) -> tuple[float, ...]:
        """The rows of each class, if `class_counts` are weighted by class. Otherwise it is empty."""
        return self.target.unweighted_counts

    @property
    def unweighting_factors(self) -> np.ndarray:
        """For each class, the factor that takes its weight out of the model's counts."""
        counts = self.class_counts
        return np.asarray(np.array(self.unweighted_counts or counts) / counts.clip(1e-300))

    @property
    def has_weighted_risks(self) -> bool:
        """Whether class weights make its probabilities differ from the rates that would be observed."""
        return bool(self.unweighted_counts) and self.history.base_rate is None

    @property
    def has_published_risks(self) -> bool:
        return False

    @property
    def origin(self) -> str:
        """Says where the points or the risks come from, if they were not simply learned."""
        return self.history.sentences(self.has_published_risks, self.target.words.level)

    @property
    def is_recalibrated(self) -> bool:
        return self.history.recalibration is not None

    @property
    def counted_rates(self) -> np.ndarray:
        """Each class's share of the model's counts."""
        return np.asarray(self.class_counts / self.class_counts.sum())

    @property
    def fitted_rates(self) -> np.ndarray:
        """Each class's share of the rows that the risks were fitted to."""
        recalibration = self.history.recalibration
        return self._by_class(recalibration.rates) if recalibration else self.counted_rates

    @property
    def base_rates(self) -> np.ndarray:
        """Each class's share of the population that the risks are for."""
        base_rate = self.history.base_rate
        return self._by_class(base_rate.rates) if base_rate else self.fitted_rates

    def _by_class(self, rates: ClassRates) -> np.ndarray:
        by_name = dict(rates)
        return np.array([by_name[name] for name in self.classes])

    @property
    def base_rate_shifts(self) -> np.ndarray:
        """What a new base rate has added to the log odds of each class."""
        shifts = np.zeros(len(self.classes))
        if self.history.base_rate and (occurs := self.base_rates * self.fitted_rates > 0).any():
            log_ratios = np.log(self.base_rates[occurs] / self.fitted_rates[occurs])
            shifts[occurs] = log_ratios - np.median(log_ratios)  # Adding the same to every class changes nothing.
        return shifts

    @property
    def is_moved(self) -> bool:
        """Whether the risks are for another base rate than they were fitted to."""
        return bool((np.abs(self.base_rate_shifts) > _LEAST_SHIFT).any())

    @property
    def counts_match_risks(self) -> bool:
        """Whether the counts are those of the population that the risks are for."""
        recalibration = self.history.recalibration
        return not self.is_moved and (recalibration is None or recalibration.holds_counts)

    def moved_to(self, base_rate: BaseRate | None) -> Self:
        """Gives the risks for that population. None takes a base rate away. The counts do not change."""
        if base_rate == self.history.base_rate:
            return self
        moved = replace(self, history=self.history._replace(base_rate=base_rate))  # type: ignore[type-var]
        return moved._with_risks_of(self)

    @property
    def training_rates(self) -> np.ndarray:
        """Each class's share of the training rows, without any class weights."""
        counts = np.array(self.unweighted_counts or self.class_counts)
        return np.asarray(counts / counts.sum())

    @property
    def flagged_class(self) -> str | None:
        return self.cutoff.class_name if self.cutoff else None

    @property
    def n_conditions(self) -> int:
        return sum(condition.size for condition in self.conditions)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """The columns that the conditions test, in order of first use."""
        return tuple(dict.fromkeys(condition.column for condition in self.conditions))

    def named_values(self) -> dict[Column, list[str]]:
        """For each of `columns`, the categories that some condition names."""
        named: dict[Column, set[str]] = {column: set() for column in self.columns}
        for condition in self.conditions:
            named[condition.column].update(condition.values)
        return {column: sorted(values) for column, values in named.items()}

    def read(self, frame: Any) -> dict[Column, Cells]:
        """Finds each of `columns` in a table, and checks that it means what it did in training."""
        raw = raw_table(frame)
        raw = raw if raw.trained_names else replace(raw, trained_names=[column.name for column in self.columns])
        return {column: raw.read_as(column, values) for column, values in self.named_values().items()}

    def shown_class(self, asked: object = None) -> int | None:
        """The index of the class whose probability is shown, on screen, in print and in every export.

        That is the class that was `asked` for, or else that of the cut-off, or else the target class. Failing that, two
        classes are read by their `risk_class`, and more by the rarest if all predictions are alike. None means that
        each prediction is shown with its own probability.
        """
        for name in (asked, self.target.fixed_class, self.flagged_class, self.target_class):
            if name is not None:
                return self.target.class_index(as_text(name))
        if not self.classes:
            return None
        counts = self.training_rates * (self.class_counts > 0)
        if np.count_nonzero(counts) == 2:
            return risk_class(self.classes, counts)
        if self.conditions and len(self.predicted_classes()) == 1:
            return int(np.where(counts > 0, counts, np.inf).argmin())
        return None

    def with_target_class(self, name: object) -> Self:
        """The same model, with the same predictions, to be shown and exported by that class, or by none."""
        if name is not None:
            name = self.classes[self.target.class_index(as_text(name))]
        if self.target.fixed_class is not None:
            return self
        return self if name == self.target_class else replace(self, target_class=name)  # type: ignore[type-var]

    def with_cutoff(self, class_name: object, probability: float | None) -> Self:
        """A model that predicts that class wherever its probability is at least this. None takes a cut-off away.

        Probabilities do not change. A balanced list compares its real rates, which are those that it prints.
        """
        class_name = self.target.fixed_class if class_name is None else class_name
        check_cutoff(probability)
        check_cutoff_class(class_name, probability)
        cutoff = None
        if probability is not None:
            cutoff = Cutoff(self.classes[self.target.class_index(as_text(class_name))], float(probability))
        return self if cutoff == self.cutoff else replace(self, cutoff=cutoff)  # type: ignore[type-var]

    def with_cutoff_of(self, other: ConditionModel | None) -> Self:
        """Copies the cut-off of another model, or removes it if that has none for these classes."""
        if other is None or other.cutoff is None or other.flagged_class not in self.classes:
            return self.with_cutoff(None, None)
        return self.with_cutoff(*other.cutoff)

    def with_title(self, title: str, *, note: str | None = None) -> Self:
        """The same model, under this title. The note says whom it is for. None keeps the note that it has."""
        note = self.note if note is None else note
        for name, words in (("title", title), ("note", note)):
            if not isinstance(words, str):
                raise ValueError(f"{name} must be text, not {words!r}.")
        titled = replace(self, title=title.strip(), note=note.strip())  # type: ignore[type-var]
        return self if (titled.title, titled.note) == (self.title, self.note) else titled

    def with_title_of(self, other: ConditionModel) -> Self:
        return self.with_title(other.title, note=other.note)

    def predict(self, frame: Any) -> np.ndarray:
        """For each row, the name of the predicted class, the predicted number, or the risk by the main time."""
        result_of_row, results = self.results_for(frame)
        return np.asarray(self.target.predicted(results)[result_of_row])

    def predict_proba(self, frame: Any) -> np.ndarray:
        """For each row, a probability for each of `classes`."""
        if not self.classes:
            raise ValueError("A numeric target has no probabilities. Use predict_interval.")
        result_of_row, results = self.results_for(frame)
        return np.asarray(results.predictions[result_of_row])

    def predict_risk(self, frame: Any, times: Any = None) -> np.ndarray:
        """[row, time]: the risk of the event by each of `times`, which by default are the model's own."""
        if not isinstance(self.target, SurvivalTarget):
            raise ValueError("Only a model for the time to an event has risks by time. Use predict or predict_proba.")
        times = None if times is None else np.ravel(times).astype(float).tolist()
        result_of_row, results = self.results_for(frame)
        return np.asarray(self.target.risks(results.predictions, times)[result_of_row])

    def predict_interval(self, frame: Any) -> np.ndarray:
        """For each row, the two ends of a 90% prediction interval, or of a 95% confidence interval of a risk."""
        result_of_row, results = self.results_for(frame)
        return np.asarray(results.intervals[result_of_row])
