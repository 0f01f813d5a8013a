"""The default search from end to end: bin, choose an objective, minimise it, and report on the real rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..learning.job import Job
from ..learning.training import TrainingTable
from ..model import codes
from ..model.conditions import Condition
from ..model.rules import Moments
from ..rule_list import RuleList
from ..showing.text import counted
from . import numeric, objective, runs, tidying
from .binned.columns import BinnedColumn
from .binned.table import bin_table
from .binned.target import SearchTarget
from .kernels import pricing
from .prices import Prices
from .problem import Problem, Scored
from .settings import Settings

_SMOOTHED_PSEUDOCOUNT = 0.1  # The copies have done most of the smoothing.
_TOO_FEW_ROWS = 2  # A rule that only the copies support is not worth a line.
_SMOOTHED_ROWS = 100  # A rule with this many real rows trusts them as much as it does its copies.
# A rule's conditions, and their bits.
Head = tuple[tuple[Condition, ...], float]


class Found(NamedTuple):
    """The winning list, as it falls on the training rows."""

    heads: list[Head]  # The default rule's too.
    owner: np.ndarray
    smoothed_counts: np.ndarray | None = None


def fit(settings: Settings, training: TrainingTable, job: Job) -> RuleList:
    job.stage("Reading the columns…", 0.15)
    table, row_of = bin_table(training, _search_target(training), settings.negations, job)
    found = Found([((), 0.0)], np.zeros(len(training.y), np.int32))
    if table.columns and training.y[0] != training.y[-1]:
        job.stage("Looking for a signal…", 0.25)
        true_prices = Prices.of(table.columns, settings.negations)
        if goal := objective.choose(table, true_prices, settings.concise, settings.negations, job):
            job.stage("Searching for rules…", 0.98)
            problem = _problem(goal, settings, job)
            best = runs.best_list(problem, settings.effort, settings.max_rules)
            final = _tidied(best, Problem(table, true_prices, runs.UNLIMITED, job), settings, goal.is_smoothed)
            heads = [(_conditions(rule.masks, table.columns, true_prices), rule.price) for rule in final.rules]
            smoothed = problem.score([problem.draft(rule.masks) for rule in final.rules]).statistics
            found = Found([*heads, ((), 0.0)], final.owner[row_of], smoothed if goal.is_smoothed else None)
    return _numeric_list(found, training) if training.is_numeric else _class_list(found, training, settings.balanced)


def _search_target(training: TrainingTable) -> SearchTarget:
    if training.is_numeric:
        return numeric.scaled(training.y, training.weights, numeric.wild_values(training.y, training.weights))
    return SearchTarget(training.y.astype(float), training.weights, len(training.occurring))


def _problem(goal: objective.Objective, settings: Settings, job: Job) -> Problem:
    if settings.balanced and goal.table.target.n_classes:
        goal = goal.balanced()
    return Problem(goal.table, goal.prices, min(settings.max_conditions or runs.UNLIMITED, runs.UNLIMITED), job)


def _tidied(best: Scored, real: Problem, settings: Settings, is_smoothed: bool) -> Scored:
    too_few = _TOO_FEW_ROWS if is_smoothed else 0
    final = tidying.pruned(real, real.score([real.draft(rule.masks) for rule in best.rules]), too_few)
    if not settings.concise and (snapped := tidying.snapped(real, final, real.table.columns)) is not final:
        return tidying.pruned(real, snapped, too_few)
    return final


def _class_list(found: Found, training: TrainingTable, balanced: bool) -> RuleList:
    class_weights = objective.balancing_weights(training.y, training.weights) if balanced else None
    target = training.class_target(codes.SEARCH_PSEUDOCOUNT, class_weights)
    counts = training.class_counts(found.owner, len(found.heads))
    rules = [target.rule(*head, row) for head, row in zip(found.heads, training.as_declared(counts), strict=True)]
    if found.smoothed_counts is not None and len(rules) > 1:
        odds = found.smoothed_counts + _SMOOTHED_PSEUDOCOUNT
        odds = counts * (1 if class_weights is None else class_weights) + _SMOOTHED_ROWS * _shares(odds)
        chances = training.as_declared(_shares(odds + 1 / counts.shape[1]))  # Copies agree more than real rows do.
        rules = [replace(r, probabilities=tuple(p.tolist())) for r, p in zip(rules, chances, strict=True)]
    return RuleList(target, tuple(rules), "search")


def _numeric_list(found: Found, training: TrainingTable) -> RuleList:
    y, weights, heads = training.y, training.weights, found.heads
    is_wild = numeric.wild_values(y, weights)
    group = 2 * found.owner + is_wild
    members = np.split(np.argsort(group, kind="stable"), np.bincount(group, minlength=2 * len(heads)).cumsum()[:-1])
    parts = [Moments.of(y[rows], weights[rows]) for rows in members]
    typical, wild = parts[::2], parts[1::2]
    noise = sum(part.squares for part in typical) / sum(part.usage for part in typical)
    target = numeric.described(training.target, y, weights, is_wild, noise)
    if is_wild.any():
        training.note(
            f"The target '{training.target}' has {counted(is_wild.sum(), 'value')} far from all others, such as "
            f"{y[is_wild][-1]:g}. A rule's mean leaves them out where they are the few. Check them for errors."
        )
    rules = (target.rule(*head, *part) for head, *part in zip(heads, typical, wild, strict=True))
    return RuleList(target, tuple(rules), "search")


def _shares(odds: np.ndarray) -> np.ndarray:
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _conditions(masks: np.ndarray, columns: Sequence[BinnedColumn], prices: Prices) -> tuple[Condition, ...]:
    tested = np.flatnonzero(masks != pricing.UNTESTED)
    return tuple(columns[j].condition(int(masks[j]), prices.is_negation(j, masks[j])) for j in tested)
