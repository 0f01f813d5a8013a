"""Holds and reads the outcomes of a time to an event: a time, and whether the event happened then."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .columns import Cells, Column, as_text, categorical_column, loose_spelling, truth
from .frames import cells_of, headings_of, raw_table
from .outcomes import MAX_TARGET, ClassOutcomes, NumericOutcomes, as_outcomes, outcomes_of

_USUAL_NAMES = ("time", "event")
_OPPOSITES = {"1": "0", "True": "False", "true": "false", "yes": "no", "Yes": "No", "2": "1"}
_EVENT_WORDS = {"dead", "death", "died", "deceased", "event", "relapse", "recurrence", "failed", "failure", "churned"}
_CENSORED_WORDS = {"alive", "living", "survived", "censored", "censor", "no event", "none", "active", "(censored)"}


@dataclass(frozen=True, kw_only=True)
class SurvivalOutcomes(ClassOutcomes):
    """Holds the event column as two classes, and the times. A row that lacks either is missing in both.

    Which class is the event is for a learner or a model to say.
    """

    kind = "survival"

    times: NumericOutcomes

    @property
    def subject(self) -> str:
        return f"'{self.times.column.name}' or '{self.column.name}'"

    @property
    def parts(self) -> list[Any]:
        return [ClassOutcomes(self.column, self.data, self.values), self.times]

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, data=self.data[rows], times=self.times.take(rows))

    def in_name_order(self) -> Self:
        return self  # A class with no rows must stay, since a table may have no censored row.

    def is_event(self, event: str) -> np.ndarray:
        return np.array([*(value == event for value in self.values), False])[self.data]

    def check(self, weights: np.ndarray) -> None:
        subject = f"The time '{self.times.column.name}'"
        times = self.times.data[~self.missing & (weights > 0)]
        if n_infinite := np.count_nonzero(np.abs(times) > MAX_TARGET):
            raise ValueError(
                f"{subject} is infinite in {n_infinite:,} of the rows. For a row with no event, give the time for "
                "which it was followed."
            )
        if n_negative := np.count_nonzero(times < 0):
            raise ValueError(
                f"{subject} is negative in {n_negative:,} of the rows, such as {times.min():g}. Correct those rows. "
                "If the number is a code for 'unknown', make it a missing value."
            )


def survival_outcomes(times: Cells, events: Cells) -> SurvivalOutcomes:
    """Checks the types of the two columns, and joins them."""
    if times.column.kind == "time":
        raise ValueError(
            f"The time '{times.column.name}' holds dates or clock times. It must be the length of the follow-up, "
            "such as days. Subtract the start from it (in Orange, with Formula)."
        )
    if times.column.unit:
        raise ValueError(
            f"The time '{times.column.name}' holds durations. Convert it to a number in the unit that you want, "
            "such as with .dt.days."
        )
    if times.column.kind != "numeric":
        raise ValueError(f"The time '{times.column.name}' is not numeric. Convert it (in Orange, with Edit Domain).")
    events = _as_two_classes(events)
    is_missing = times.missing | events.missing
    known_times = NumericOutcomes(Column(times.column.name, "numeric"), np.where(is_missing, np.nan, times.data))
    codes = np.where(is_missing, -1, events.data)
    return SurvivalOutcomes(events.column, codes, events.values, events.numbered, times=known_times)


def as_survival_outcomes(times: Cells, events: Cells, name: str, classes: Sequence[str]) -> SurvivalOutcomes:
    """Reads cells as a model's target, whose event column has this name and these classes."""
    events = _as_two_classes(events)
    meanings = [truth(value) for value in classes]
    if set(meanings) == {True, False} and all(truth(value) is not None for value in events.values):
        # One table may have 1 and 0 where another has True and False.
        events = replace(events, values=[classes[meanings.index(truth(value))] for value in events.values])
        events = replace(events, column=categorical_column(name, events.values, declared=True), numbered=frozenset())
    outcomes = survival_outcomes(times, as_outcomes(events, name, classes))
    if unknown := [value for value in outcomes.values if value not in classes]:
        raise ValueError(
            f"The event '{name}' has the value '{unknown[0]}' here, but the model knows '{classes[0]}' and "
            f"'{classes[1]}'. Code it in the same way (in Orange, with Edit Domain)."
        )
    return outcomes


def _as_two_classes(events: Cells) -> Cells:
    name = events.column.name
    if events.column.kind != "categorical":
        codes, numbers = pd.factorize(events.data, sort=True)
        values = [as_text(number) for number in numbers[:4]]
        events = Cells(Column(name, "categorical"), codes.clip(None, 3), values, frozenset(values))
    events = outcomes_of(events)
    if events.is_open or len(events.values) != 2:
        events = replace(events.in_name_order(), numbered=events.numbered)
    if len(events.values) > 2:
        examples = ", ".join(f"'{value}'" for value in events.values[:3])
        raise ValueError(
            f"The event '{name}' has more than two values, such as {examples}. It needs one for the event, and one "
            "for a censored row. Merge the others into those (in Orange, with Edit Domain)."
        )
    return replace(events, column=categorical_column(name, events.values, declared=True))


def for_training(times: Cells, events: Cells) -> SurvivalOutcomes:
    """Joins the two columns for a fit. If the rows have only one class, it names the other."""
    outcomes = survival_outcomes(times, events)
    if len(outcomes.values) != 1:
        return outcomes
    (value,) = outcomes.values
    return replace(outcomes, values=(value, _OPPOSITES.get(value, "(censored)")))


def event_meaning(value: str) -> int:
    """Gives 1 for a word that plainly means the event, such as 1, yes or dead, -1 for its opposite, and otherwise 0."""
    word = loose_spelling(value)
    return (truth(word) is True or word in _EVENT_WORDS) - (truth(word) is False or word in _CENSORED_WORDS)


def recognized_event(values: Sequence[str]) -> str | None:
    """Finds the one of two values that plainly means the event. If they are 1 and 2, it is 2."""
    if sorted(values) == ["1", "2"]:
        return "2"
    meanings = list(map(event_meaning, values))
    return values[int(np.argmax(meanings))] if len(set(meanings)) == 2 else None


def default_event(values: Sequence[str]) -> str:
    """Chooses a value that plainly means the event, or else the last, as the Survival Analysis add-on does."""
    return recognized_event(values) or values[-1]


def time_and_event(y: Any, names: Sequence[str] = _USUAL_NAMES) -> tuple[Cells, Cells]:
    """Reads scikit-survival's structured array, or a frame whose columns have these `names` or the usual ones."""
    if getattr(getattr(y, "dtype", None), "names", None) and len(y.dtype.names) == 2:
        event, time = y.dtype.names[::-1] if y.dtype[1].kind == "b" else y.dtype.names
        event, time = ("event", "time") if {event, time} == {"event", "time"} else (event, time)
        return cells_of(time, pd.Series(y[time])), cells_of(event, pd.Series(y[event]))
    headings = set(headings_of(y) or ())
    names = names if headings.issuperset(names) else _USUAL_NAMES
    if not headings.issuperset(names):
        raise ValueError(
            "For a time to an event, y must be a DataFrame with the columns 'time' and 'event', or a structured array "
            "with the event first and the time second, as in scikit-survival."
        )
    raw = raw_table(y)
    return raw.read(raw.names.index(names[0])), raw.read(raw.names.index(names[1]))
