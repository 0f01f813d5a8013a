"""The default search from end to end: bin, choose an objective, minimise it, and report on the real rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .. import codes
from ..conditions import Condition
from ..job import Job
from ..rule_list import RuleList
from ..rules import Moments
from ..text import counted
from ..training import Training
from . import numeric, objective, runs, tidying
from .columns import Binned
from .kernels import pricing
from .outcomes import Outcomes
from .prices import Prices
from .problem import Problem
from .rows import bin_table

if TYPE_CHECKING:
    from . import Search

_SMOOTHED_PSEUDOCOUNT = 0.1  # The copies have done most of the smoothing.
_TOO_FEW_ROWS = 2  # A rule that only the copies support is not worth a line.
_SMOOTHED_ROWS = 100  # A rule with this many real rows trusts them as much as it does its copies.
# A rule's conditions, and their bits.
Head = tuple[tuple[Condition, ...], float]


class Fit:
    """`cost` is the winning list's, by the objective that the search minimised."""

    def __init__(self, search: Search, training: Training, job: Job) -> None:
        self._training = training
        job.stage("Reading the columns…", 0.15)
        if training.is_numeric:
            self._wild = numeric.wild_values(training.y, training.weights)
            outcomes = numeric.scaled(training.y, training.weights, self._wild)
        else:
            outcomes = Outcomes(training.y.astype(float), training.weights, len(training.occurring))
        table = bin_table(training, outcomes, search.negations, job)
        self._heads: list[Head] = []
        self._owner = np.zeros(len(training.y), np.int32)
        self._smoothed_counts: np.ndarray | None = None
        self._balanced = search.balanced and not training.is_numeric
        self.cost = 0.0
        if not table.columns or training.y[0] == training.y[-1]:
            return

        job.stage("Looking for a signal…", 0.25)
        true_prices = Prices.of(table.columns, search.negations)
        goal = objective.choose(table, true_prices, search.concise, search.negations, job)
        if goal is None:
            return
        if self._balanced:
            goal = goal.balanced()
        job.stage("Searching for rules…", 0.98)
        problem = Problem(goal.rows, goal.prices, min(search.max_conditions or runs.UNLIMITED, runs.UNLIMITED), job)
        best = runs.best_list(problem, search.effort, search.max_rules)
        self.cost = best.cost

        real = Problem(table.rows, true_prices, runs.UNLIMITED, job)
        final = real.score([real.draft(rule.masks) for rule in best.rules])
        too_few = _TOO_FEW_ROWS if goal.is_smoothed else 0
        final = tidying.pruned(real, final, too_few)
        if not search.concise and (snapped := tidying.snapped(real, final, table.columns)) is not final:
            final = tidying.pruned(real, snapped, too_few)
        self._heads = [(_conditions(rule.masks, table.columns, true_prices), rule.price) for rule in final.rules]
        self._owner = final.owner[table.row_of]
        if goal.is_smoothed:
            self._smoothed_counts = problem.score([problem.draft(rule.masks) for rule in final.rules]).statistics

    def rule_list(self) -> RuleList:
        heads = [*self._heads, ((), 0.0)]
        return self._numeric_list(heads) if self._training.is_numeric else self._class_list(heads)

    def _class_list(self, heads: Sequence[Head]) -> RuleList:
        training, n_classes = self._training, len(self._training.occurring)
        class_weights = objective.balancing_weights(training.y, training.weights) if self._balanced else None
        target = training.class_target(codes.SEARCH_PSEUDOCOUNT, class_weights)
        counts = training.class_counts(self._owner, len(heads))
        rules = [target.rule(*head, row) for head, row in zip(heads, training.as_declared(counts), strict=True)]
        if self._smoothed_counts is not None and self._heads:
            odds = self._smoothed_counts + _SMOOTHED_PSEUDOCOUNT
            odds = counts * (1 if class_weights is None else class_weights) + _SMOOTHED_ROWS * _shares(odds)
            chances = training.as_declared(_shares(odds + 1 / n_classes))  # Copies agree more than real rows do.
            rules = [replace(r, probabilities=tuple(p.tolist())) for r, p in zip(rules, chances, strict=True)]
        return RuleList(target, tuple(rules), "search")

    def _numeric_list(self, heads: Sequence[Head]) -> RuleList:
        training, y, weights = self._training, self._training.y, self._training.weights
        group = 2 * self._owner + self._wild
        members = np.split(np.argsort(group, kind="stable"), np.bincount(group, minlength=2 * len(heads)).cumsum()[:-1])
        parts = [Moments.of(y[rows], weights[rows]) for rows in members]
        typical, wild = parts[::2], parts[1::2]
        noise = sum(part.squares for part in typical) / sum(part.usage for part in typical)
        target = numeric.described(training.target, y, weights, self._wild, noise)
        if self._wild.any():
            training.note(
                f"The target '{training.target}' has {counted(self._wild.sum(), 'value')} far from all others, such as "
                f"{y[self._wild][-1]:g}. A rule's mean leaves them out where they are the few. Check them for errors."
            )
        rules = (target.rule(*head, *part) for head, *part in zip(heads, typical, wild, strict=True))
        return RuleList(target, tuple(rules), "search")


def _shares(odds: np.ndarray) -> np.ndarray:
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _conditions(masks: np.ndarray, columns: Sequence[Binned], prices: Prices) -> tuple[Condition, ...]:
    tested = np.flatnonzero(masks != pricing.UNTESTED)
    return tuple(columns[j].condition(int(masks[j]), prices.is_negation(j, masks[j])) for j in tested)
