"""Settles which value of a training table is the event, and by which times a model states its risks."""

import re
from collections.abc import Sequence
from typing import Any

from ...evaluation.life_table import FollowUp
from ...evaluation.survival_fitting import check_events, chosen_times
from ...model import codes
from ...model.survival_target import SurvivalTarget
from ...model.targets import class_index
from ...table.columns import as_text, truth
from ...table.survival_outcomes import default_event, event_meaning, recognized_event
from .training_table import TrainingTable

_FEWEST_AT_RISK = 10
_HOW_TO_CHOOSE = "choose it as Event (in a script, with target_class)."


def set_event(
    training: TrainingTable, event: object, times: Sequence[float] | None, main_time: float | None
) -> str | None:
    """Sets `training.survival`, as yet with no baseline, and gives the event. For any other target it gives None."""
    if training.times is None:
        if times is not None or main_time is not None:
            raise ValueError(
                "times and main_time are for the time to an event, which needs two targets: a numeric time, and an "
                "event with two values."
            )
        return None
    name = _automatic_event(training) if event is None else as_text(event)
    class_index(training.target, training.declared, name)
    outcomes: Any = training.outcomes
    follow_up = FollowUp.of(outcomes, name, training.weights)
    check_events(follow_up, training.target, name)
    times, main_time = chosen_times(follow_up, times, main_time)
    training.follow_up = follow_up
    training.survival = SurvivalTarget(
        training.target,
        training.declared,
        codes.SEARCH_PSEUDOCOUNT,
        (1.0, 1.0),
        event=name,
        time_name=training.times.column.name,
        times=times,
        main_time=main_time,
        n_events=follow_up.n_events,
        grid=(),
        hazards=(),
        variances=(),
        misfit=0.0,
    )
    n_at_risk = follow_up.whole.at_risk_at(times[-1:])[0, 0]
    if n_at_risk < _FEWEST_AT_RISK <= training.weights.sum() / 4:
        training.note(
            f"Few rows are followed until {training.survival.time_text(times[-1])}, so those risks are uncertain."
        )
    return name


def _automatic_event(training: TrainingTable) -> str:
    """Chooses the event, and warns if the choice is not sure."""
    name = default_event(training.declared)
    only = training.declared[training.occurring[training.y[0]]] if training.y[0] == training.y[-1] else None
    if only is not None and event_meaning(only) <= 0 and only != "2":
        raise ValueError(
            f"The data has no events: every row has {training.target} = {only}. If that is the event, {_HOW_TO_CHOOSE}"
        )
    # In a column such as 'alive' or 'censored', yes may well mean that there was no event.
    is_negated = truth(name) and any(event_meaning(word) < 0 for word in re.findall(r"[^\W\d_]{3,}", training.target))
    if is_negated or recognized_event(training.declared) is None:
        training.note(
            f"The event is taken to be {training.target} = {name}. If the other value is the event, {_HOW_TO_CHOOSE}"
        )
    return name


def set_event_of(training: TrainingTable, target: Any, event: str | None = None) -> None:
    """Takes the event and the times of a model for the same columns. `event` serves if their values differ."""
    if training.times is not None:
        has_same_values = set(target.classes) == set(training.declared)
        set_event(training, target.event if has_same_values else event, target.times, target.main_time)
