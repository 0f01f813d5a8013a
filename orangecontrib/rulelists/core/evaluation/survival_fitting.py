"""Chooses the times of a model for the time to an event, and fits its risks. Learning and recalibration share this."""

from collections.abc import Sequence
from dataclasses import replace
from math import floor, log10
from typing import Any

import numpy as np

from ..model.survival_target import MOST_TIMES, SurvivalRule, SurvivalTarget, check_followed
from .card_figures import Card, rounded
from .cox import baseline
from .life_table import FollowUp, LifeTable

_FOLLOWED_SHARE = 0.25  # By default, this share of the rows is still at risk at the main time.
_ROUND_TIMES = {5: (1, 3, 5), 3: (1, 2, 3), 2: (0.5, 1, 2), 1: (0.2, 0.5, 1)}  # By the first digit of the main time.
_LEAST_SLOPE = 1e-4


def first_event(follow_up: FollowUp) -> float:
    return float(follow_up.times[follow_up.is_event].min())


def default_times(follow_up: FollowUp) -> tuple[float, ...]:
    """Chooses round times that enough rows have reached, and by which there was an event."""
    whole = follow_up.whole
    at_risk = whole.at_risk[:, 0]
    earliest = first_event(follow_up)
    latest = max(float(whole.times[at_risk >= _FOLLOWED_SHARE * at_risk[0] * (1 - 1e-9)][-1]), earliest)
    if not latest:
        return (0.0,)
    power = floor(log10(latest))
    choices = (tuple(float(f"{time}e{power}") for time in times) for times in _ROUND_TIMES.values())
    times = next((times for times in choices if times[-1] <= latest), ())
    return tuple(time for time in times if time >= earliest) or (latest,)


def chosen_times(
    follow_up: FollowUp, times: Sequence[float] | None, main_time: float | None
) -> tuple[tuple[float, ...], float]:
    """Completes and checks the times that the user asked for. Gives all of them, and the main one."""
    if times is None:
        times = default_times(follow_up)
        times = times if main_time is None else [time for time in times if time < main_time][1 - MOST_TIMES :]
    main_time = float(max(times) if main_time is None else main_time)
    times = tuple(sorted({*map(float, times), main_time}))
    if len(times) > MOST_TIMES:
        raise ValueError(f"A model states its risks by up to {MOST_TIMES} times, including the main time.")
    check_time(follow_up, *times)
    return times, main_time


def check_time(follow_up: FollowUp, *times: float) -> None:
    """Checks that these rows can tell the risk by each time. They must have some event."""
    check_followed(times, follow_up.end, "this data's")
    if min(times) < (earliest := first_event(follow_up)):
        raise ValueError(f"No row has the event by the time {min(times):g}. The first is at {earliest:g}.")


def followed_times(target: SurvivalTarget, follow_up: FollowUp) -> tuple[float, ...]:
    """Gives a model's main time, and those of its other times by which these rows can tell the risk."""
    earliest = first_event(follow_up)
    return tuple(time for time in target.times if time == target.main_time or earliest <= time <= follow_up.end)


def check_events(follow_up: FollowUp, name: str, event: str) -> None:
    if not follow_up.n_events:
        raise ValueError(
            f"The data has no events: no row with a time has {name} = {event}. Check which value is the event."
        )


def with_baseline(target: SurvivalTarget, table: LifeTable, log_ratios: np.ndarray) -> SurvivalTarget:
    return replace(target, **baseline(table, log_ratios, target.times, target.main_time)._asdict())


def card_with_hazards(card: Card, totals: np.ndarray, table: LifeTable, slope: float, variance: float) -> Card:
    """Gives a card this slope, and fits its start and its baseline. The groups of `table` are the `totals`."""
    target: Any = card.target
    slope = float(f"{max(slope, _LEAST_SLOPE):.6g}")
    start = -round(float(np.average(totals, weights=table.events.sum(axis=0))), 4) + 0.0
    return replace(
        card,
        target=with_baseline(target, table, slope * (totals + start)),
        slope=slope,
        starts=tuple(start if name == target.event else 0.0 for name in target.classes),
        margins=(rounded(np.nan_to_num(variance)),),
    )


def survival_rules(
    target: SurvivalTarget, antecedents: Sequence[Any], tally: Any, log_ratios: np.ndarray
) -> tuple[SurvivalTarget, tuple[SurvivalRule, ...]]:
    """Builds the rules that have these log hazard ratios, and fits their baseline. `tally` is a `SurvivalTally`."""
    target = with_baseline(target, tally.life_table, log_ratios)
    probabilities = target.probabilities(log_ratios.round(9)).tolist()
    rules = (
        SurvivalRule(
            own.conditions,
            own.model_bits,
            _figures(tally.sums[index]),
            tuple(probabilities[index]),
            rounded(tally.known[index]),
            rounded(tally.events[index]),
            _figures(tally.pairs[index]),
        )
        for index, own in enumerate(antecedents)
    )
    return target, tuple(rules)


def _figures(numbers: Any) -> tuple[float, ...]:
    return tuple(map(rounded, numbers))
