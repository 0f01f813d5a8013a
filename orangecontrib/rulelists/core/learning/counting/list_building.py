"""Builds a `RuleList` from a `Partition` of the training rows, with each rule's counts and prediction.

This is step 5 of the default search in doc/method.md.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import logit

from ...evaluation.cox import group_log_ratios
from ...evaluation.survival_fitting import survival_rules
from ...evaluation.tally import SurvivalTally
from ...model import codes
from ...model.class_target import shifted
from ...model.conditions import Conditions
from ...model.numeric_target import Moments
from ...rule_list import RuleList
from ...runtime.parameters import for_kind
from ..training import outliers
from ..training.checked_fit import Signal
from ..training.training_table import ClassGroups, TrainingTable

_TEACHER_ROWS = 100  # A rule with this many real rows trusts them as much as it does the teacher.
_TEACHER_EVENTS = 50  # The same, for the events of a rule.
_MOST_STEPS = 200
_LEAST_LEAD = 0.02  # A moved rule reads 51% against 49%, and not as a tie.


class Antecedent(NamedTuple):
    """The IF part of a rule."""

    conditions: Conditions
    model_bits: float


class Partition(NamedTuple):
    """Holds rules and the training rows that they take, before they have outcomes.

    `teacher_estimates` [rule, ·] holds the teacher's probability of each class group, or how far its mean lies above
    that of the rule's rows, in standard deviations. It is NaN for a rule of which the teacher has nothing to say.
    """

    antecedents: list[Antecedent]  # Without the default rule. Those that a person wrote come first.
    rule_of_row: np.ndarray
    n_written: int = 0
    teacher_estimates: np.ndarray | None = None
    # The others say what the search found.
    stopped_at_limit: bool = False
    could_be_chance: bool = False
    signal: Signal = None
    needs_detail: bool = False

    @classmethod
    def with_no_rules(cls, n_rows: int) -> Partition:
        return cls([], np.zeros(n_rows, np.int32))


def rule_list(
    partition: Partition,
    training: TrainingTable,
    groups: ClassGroups,
    method: str,
    pseudocount: float = codes.SEARCH_PSEUDOCOUNT,
) -> RuleList:
    """A rule that takes no rows predicts as the default rule would alone."""
    with_default = partition._replace(antecedents=[*partition.antecedents, Antecedent((), 0.0)])
    of_classes = partial(_class_list, groups=groups, pseudocount=pseudocount)
    kinds = {"categorical": of_classes, "numeric": _numeric_list, "survival": _survival_list}
    build: Any = for_kind(kinds, training.kind, "A rule list")
    return build(with_default, training, method)


def _class_list(
    partition: Partition, training: TrainingTable, method: str, groups: ClassGroups, pseudocount: float
) -> RuleList:
    class_weights = groups.weights[groups.of_class]
    target = training.class_target(pseudocount, class_weights)
    counts = training.class_counts(partition.rule_of_row, len(partition.antecedents))
    rules = [
        target.rule(*antecedent, own_counts)
        for antecedent, own_counts in zip(partition.antecedents, training.as_declared(counts), strict=True)
    ]
    overall = target.pooled(rules)
    probabilities = np.array([(rule if rule.usage else overall).probabilities for rule in rules])[:, training.occurring]
    estimates = np.full((len(rules), 1), np.nan) if partition.teacher_estimates is None else partition.teacher_estimates
    is_taught = ~np.isnan(estimates[:, 0])
    if is_taught.any():
        blended = _with_teacher_rows(counts[is_taught], estimates[is_taught], groups.of_class)
        probabilities[is_taught] = _normalized(blended * class_weights)
    for _ in range(_MOST_STEPS):  # Moving a rule changes the mean probability a little, which is then fitted again.
        if is_taught.any() or training.has_light_rows:
            rates = with_training_rates(_normalized(probabilities / class_weights), counts)
            probabilities = _normalized(rates * class_weights)
        fitted = probabilities
        probabilities = _agreeing_with_counts(fitted, counts * class_weights)
        if np.array_equal(probabilities, fitted):
            break
    if groups.target_class is not None and groups.of_class.min() < groups.of_class.max():
        learned = slice(partition.n_written, None)
        probabilities[learned] = _falling(probabilities[learned], groups.of_class == 0, counts[learned].sum(axis=1))
    declared = training.as_declared(probabilities).tolist()
    stated = tuple(replace(rule, probabilities=tuple(p)) for rule, p in zip(rules, declared, strict=True))
    return RuleList(target, stated, method, groups.target_class)


def _normalized(amounts: np.ndarray) -> np.ndarray:
    return np.asarray(amounts / amounts.sum(axis=1, keepdims=True))


def _with_teacher_rows(counts: np.ndarray, estimates: np.ndarray, group_of_class: np.ndarray) -> np.ndarray:
    """`counts` [rule, class] with the teacher's rows added, and one more, spread evenly, so that no rule is certain."""
    # The teacher knows only groups, so the classes within one share its rows by their own counts.
    share_of_group = counts + codes.SEARCH_PSEUDOCOUNT
    share_of_group /= np.array([np.bincount(group_of_class, row) for row in share_of_group])[:, group_of_class]
    added_to_group = _TEACHER_ROWS * estimates[:, group_of_class] + 1 / estimates.shape[1]
    return np.asarray(counts + share_of_group * added_to_group)


def _agreeing_with_counts(probabilities: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Moves a rule's probabilities toward its observed rates, just until it predicts its commonest class."""
    moved = probabilities.copy()
    for index, (stated, own_counts) in enumerate(zip(probabilities, counts, strict=True)):
        is_commonest = np.isclose(own_counts, own_counts.max(), rtol=1e-9, atol=0)
        if stated[is_commonest].max() > stated[~is_commonest].max(initial=0):
            continue
        observed = own_counts / own_counts.sum()
        leader = np.flatnonzero(is_commonest)[stated[is_commonest].argmax()]
        lead, observed_lead = ((rates[leader] - rates)[~is_commonest] for rates in (stated, observed))
        wanted_lead = np.minimum(_LEAST_LEAD, observed_lead)
        is_short = lead < wanted_lead
        share = ((wanted_lead - lead)[is_short] / (observed_lead - lead)[is_short]).max()
        moved[index] += share * (observed - stated)
    return moved


def _falling(probabilities: np.ndarray, is_target: np.ndarray, usage: np.ndarray) -> np.ndarray:
    """Makes the target class's probability fall. Neighbouring rules that the real rows put out of order share one."""
    of_target = probabilities[:, is_target][:, 0]
    falling = isotonic_regression(of_target, weights=usage + 1e-9, increasing=False).x[:, None]
    return np.where(is_target, falling, _normalized(probabilities * ~is_target) * (1 - falling))


def _numeric_list(partition: Partition, training: TrainingTable, method: str) -> RuleList:
    y = training.y
    weights = training.weights
    is_wild = training.is_wild
    n_rules = len(partition.antecedents)
    # Each rule has two parts: its typical values, and its wild ones. Short keys sort in linear time.
    part_of_row = (2 * partition.rule_of_row + is_wild).astype(np.min_scalar_type(2 * n_rules))
    part_ends = np.bincount(part_of_row, minlength=2 * n_rules).cumsum()
    parts = [
        Moments.of(y[rows], weights[rows]) for rows in np.split(part_of_row.argsort(kind="stable"), part_ends[:-1])
    ]
    typical = parts[::2]
    wild = parts[1::2]
    noise = sum(part.squares for part in typical) / sum(part.usage for part in typical)
    target = training.numeric_target(noise)
    shifts = np.zeros(n_rules)
    if partition.teacher_estimates is not None:
        deviation = Moments.of(outliers.without_wild(y, is_wild), weights).deviation
        shifts = np.nan_to_num(partition.teacher_estimates[:, 0]) * deviation
        usage = np.bincount(partition.rule_of_row, weights, n_rules)
        shifts *= _TEACHER_ROWS / (_TEACHER_ROWS + usage)
        shifts -= np.average(shifts, weights=usage)  # The mean prediction stays the mean of the rows.
    rules = [
        target.rule(*antecedent, typical[i], wild[i], float(shifts[i]))
        for i, antecedent in enumerate(partition.antecedents)
    ]
    overall = replace(target.pooled(rules), typical=Moments(), wild=Moments())
    stated = (r if r.usage else replace(overall, conditions=r.conditions, model_bits=r.model_bits) for r in rules)
    return RuleList(target, tuple(stated), method)


def _survival_list(partition: Partition, training: TrainingTable, method: str) -> RuleList:
    assert training.survival is not None
    n_rules = len(partition.antecedents)
    tally = SurvivalTally.of_follow_up(training.survival, n_rules, partition.rule_of_row, training.follow_up)
    assert tally.life_table is not None
    estimates = np.full((n_rules, 1), np.nan) if partition.teacher_estimates is None else partition.teacher_estimates
    is_taught = ~np.isnan(estimates[:, 0])
    expected = np.zeros(n_rules)
    if is_taught.any():
        log_odds = logit(estimates[is_taught, 0].clip(1e-9, 1 - 1e-9))
        expected[is_taught] = log_odds - np.average(log_odds, weights=tally.known[is_taught])
    prior_events = np.where(is_taught, _TEACHER_EVENTS, codes.SEARCH_PSEUDOCOUNT)
    log_ratios = group_log_ratios(tally.life_table, expected, prior_events)
    return RuleList(*survival_rules(training.survival, partition.antecedents, tally, log_ratios), method)


def shifts_to_rates(
    probabilities: np.ndarray, weights: np.ndarray, rates: np.ndarray, tolerance: float = 1e-5
) -> np.ndarray:
    """The shifts with which the weighted mean of `probabilities` [row, class] is `rates` [class].

    Each mean may be off by the share `tolerance` of its rate.
    """
    shares = weights / weights.sum()
    shifts = np.zeros(len(rates))
    for _ in range(_MOST_STEPS):
        current = shifted(probabilities, shifts)
        errors = rates - shares @ current
        if (np.abs(errors) <= tolerance * rates).all():
            break
        variances = shares @ (current * (1 - current))
        # This is half of Newton's step for each class alone, since classes that all move at once would overshoot.
        shifts += (errors / (2 * variances + 1e-300)).clip(-0.5, 0.5)
    return shifts


def with_training_rates(probabilities: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Shifts `probabilities` [rule, class], so that their mean over the rows `counts` is each class's rate.

    A rule with no rows gets the rates themselves.
    """
    usage = counts.sum(axis=1)
    rates = counts.sum(axis=0) / usage.sum()
    calibrated = shifted(probabilities, shifts_to_rates(probabilities, usage, rates))
    return np.where(usage[:, None] > 0, calibrated, rates)
