"""Carries a list's class weights and updates over to the rules that an edit has estimated again."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from ..learning.counting.list_building import shifts_to_rates
from ..model.class_target import shifted
from ..rule_list import RuleList
from ..runtime.parameters import for_kind

_LEAST_RISK = 1e-12
_WIDEST_SHIFT = 1000  # Of a log hazard ratio. It takes any risk to 0 or to 1.


def class_order(start: RuleList, edited: RuleList) -> list[int]:
    """For each class of the edited list, its place in the starting list."""
    return [start.classes.index(name) for name in edited.classes]


def with_class_weights_of(start: RuleList, edited: RuleList) -> RuleList:
    """If the counts of the starting list are weighted by class, this gives the edited list the same class shares."""
    if not start.unweighted_counts:
        return edited
    wanted = start.class_counts[class_order(start, edited)] / sum(start.unweighted_counts)
    factors = wanted / np.where(edited.class_counts > 0, edited.counted_rates, 1)
    counts = np.array([rule.counts for rule in edited.rules]) * factors
    probabilities = shifted(edited.probabilities, np.log(factors.clip(1e-300)))
    target = replace(edited.target, unweighted_counts=tuple(edited.class_counts.tolist()))
    return replace(edited, target=target).with_counts(counts).with_probabilities(probabilities)


def recalibrated_like(start: RuleList, old_usage: np.ndarray, edited: RuleList, kept: Collection[int]) -> RuleList:
    """Puts estimates from other rows on the scale of a recalibrated list.

    They get its slope. Then they are shifted, so that the rows of the changed rules keep their mean prediction.
    `old_usage` holds those rows by their rule in `start`, and `kept` the positions of the rules that did not change.
    """
    usage = np.array([0 if position in kept else rule.usage for position, rule in enumerate(edited.rules)])
    if not usage.any():  # The changed rules take no rows, so all rows stand in for them.
        usage, old_usage = (np.array([rule.usage for rule in rules.rules]) for rules in (edited, start))
    kinds = {"categorical": _with_moved_odds, "numeric": _with_moved_means, "survival": _with_moved_hazards}
    return for_kind(kinds, edited.target.kind, "Editing a recalibrated list")(start, old_usage, edited, usage)


def _with_moved_means(start: Any, old_usage: np.ndarray, edited: Any, usage: np.ndarray) -> Any:
    shift = np.average(start.predictions, weights=old_usage) - np.average(edited.predictions, weights=usage)
    lowest = min(edited.target.lowest, start.target.lowest)
    highest = max(edited.target.highest, start.target.highest)
    target = replace(edited.target, lowest=lowest, highest=highest)
    rules = tuple(target.with_prediction(rule, rule.mean + float(shift)) for rule in edited.rules)
    return replace(edited, target=target, rules=rules)


def _with_moved_odds(start: Any, old_usage: np.ndarray, edited: Any, usage: np.ndarray) -> Any:
    old_risks = start.moved_to(None).unbalanced_probabilities[:, class_order(start, edited)]
    wanted = np.average(old_risks, axis=0, weights=old_usage)
    with np.errstate(divide="ignore"):  # A class with no rows keeps its probability of 0.
        risks = softmax(start.history.recalibration.slope * np.log(edited.unbalanced_probabilities), axis=1)
        balance = np.log(edited.target.class_weights)
    return edited.with_probabilities(shifted(risks, shifts_to_rates(risks, usage, wanted) + balance))


def _with_moved_hazards(start: Any, old_usage: np.ndarray, edited: Any, usage: np.ndarray) -> Any:
    """The slope is that of the log hazard ratios. It is the mean risk by the main time that stays."""
    target = edited.target
    log_ratios = start.history.recalibration.slope * target.log_ratios(edited.probabilities)
    old_risk = np.average(start.target.predicted(start.results), weights=old_usage)
    wanted = np.clip(old_risk, _LEAST_RISK, 1 - _LEAST_RISK)

    def excess(shift: float) -> float:
        risks = target.probabilities(log_ratios + shift)[:, target.event_label]
        return float(np.average(risks, weights=usage) - wanted)

    reach = np.abs(log_ratios).max() + _WIDEST_SHIFT
    return edited.with_probabilities(target.probabilities(log_ratios + brentq(excess, -reach, reach)))


def with_history_of(start: RuleList, edited: RuleList, has_other_rows: bool) -> RuleList:
    """Notes the updates of the starting list, and applies its base rate."""
    history = start.history._replace(base_rate=None)
    if history.recalibration and has_other_rows:
        history = history._replace(recalibration=history.recalibration._replace(holds_counts=False))
    return replace(edited, history=history).moved_to(start.history.base_rate)


def with_baseline_of(start: RuleList, edited: RuleList, keeps_rules: bool) -> RuleList:
    """Keeps the baseline hazard of a time to an event, so that an unchanged rule has its old risk by every time."""
    old: Any = start.target
    if not keeps_rules or old.fixed_class is None:
        return edited
    new: Any = edited.target
    return replace(edited, target=replace(old, classes=new.classes, n_events=new.n_events))
