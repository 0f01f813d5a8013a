"""The default search from end to end."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..learning.counting import Found, Groups, Head
from ..learning.job import Job
from ..learning.training import TrainingTable
from . import lessons, moves, numeric, runs, tidying
from .binned.screening import promising_columns
from .binned.table import BinnedTable, bin_table
from .binned.target import Labels
from .kernels import pricing
from .pairs import hidden_pair
from .prices import Prices
from .problem import UNLIMITED, Beam, Limits, Problem, Scored
from .settings import Settings
from .teacher import Teacher, train_teacher

_MOST_RULES = 39  # Forty lines with the default rule, unless there are more classes than that could name.
# Where the teacher explains everything, a rule on fewer rows than this mostly polishes a probability.
# It must save some bits more, unless some class is so rare that a handful is a good part of it.
_HANDFUL = 13
_HANDFUL_BITS = 4.0
_HANDFULS_A_CLASS = 5


def learn(
    settings: Settings, training: TrainingTable, left: np.ndarray, groups: Groups, job: Job
) -> tuple[Found, bool]:
    """Rules for the training rows that are `left`, and whether they could be chance."""
    job.stage("Reading the columns…", 0.15)
    labels, present = labels_of(training, left, groups)
    labels = labels if labels.n_classes or settings.concise else numeric.trimmed(labels)
    class_weights = groups.weights[present]
    training = training if left.all() else training.take(left)
    # Pure MDL pays for naming a column. The teacher does not, and so must not see columns that were picked by luck.
    indices, by_luck = promising_columns(training, labels, not settings.concise, settings.min_rules, job)
    table, labels, row_of = bin_table(training, indices, labels, settings.negations, job)
    if not table.columns or labels.y.min() == labels.y.max():
        return Found([], np.zeros(len(row_of), np.int32)), False

    job.stage("Looking for a signal…", 0.4)
    prices = Prices.of(table.columns, settings.negations, n_unseen=training.n_columns - len(indices))
    real, seeds = Problem(table, labels.target, prices, job), hidden_pair(table, labels)
    teacher = None if settings.concise or by_luck else train_teacher(table, labels, prices, seeds, job)

    job.stage("Searching for rules…", 0.9)
    if settings.concise:
        best = _concise_list(real, seeds, labels, class_weights, settings)
    else:
        best = _taught_list(real, seeds, teacher, class_weights, settings) if teacher else real.empty
    job.stage("Searching for rules…", 0.98)
    could_be_chance = len(best.rules) < settings.min_rules
    if could_be_chance:
        best = _forced_list(real, labels, class_weights, settings)

    heads = [_head(rule.masks, rule.price, table, real.prices) for rule in best.rules]
    advice = None
    if teacher and best.rules:
        advice = np.zeros((len(heads) + 1, len(groups.weights)))
        advice[:, present] = _advice(teacher, best, labels)
    return Found(heads, best.owner[row_of], 0, advice), could_be_chance and bool(heads)


def labels_of(training: TrainingTable, left: np.ndarray, groups: Groups) -> tuple[Labels, np.ndarray]:
    """The labels of the rows that are `left`, and the group for which each of their classes stands."""
    weights = training.weights[left]
    if training.is_numeric:
        scaled = numeric.scaled(training.y, training.weights, training.is_wild)
        return replace(scaled, y=scaled.y[left], weights=weights), np.zeros(1, int)
    y = groups.of_class[training.y[left]]
    occurs = np.bincount(y) > 0
    return Labels((occurs.cumsum() - 1.0)[y], weights, int(occurs.sum())), np.flatnonzero(occurs)


def _limits(settings: Settings) -> Limits:
    return Limits(0, min(settings.max_conditions or UNLIMITED, UNLIMITED), settings.target_class is not None)


def _concise_list(
    real: Problem, seeds: list[np.ndarray], labels: Labels, class_weights: np.ndarray, settings: Settings
) -> Scored:
    """Pure MDL."""
    # Whether there is anything to find is asked of plain classes, which neither weights nor tails can fool.
    if not labels.n_classes or settings.balanced:
        gate = replace(real, target=numeric.bands(labels).target)
        if not moves.extend(gate, gate.opening(seeds), Beam(0.5, 4), 1).rules:
            return real.empty
    if labels.n_classes:
        labels = replace(labels, weights=labels.weights * class_weights[labels.y.astype(int)])
    problem = replace(real, target=labels.target, limits=_limits(settings))
    best = runs.best_list(
        problem, settings.effort, UNLIMITED if settings.max_rules is None else settings.max_rules, seeds
    )
    return tidying.pruned(real, real.adopt(best))


def _taught_list(
    real: Problem, seeds: list[np.ndarray], teacher: Teacher, class_weights: np.ndarray, settings: Settings
) -> Scored:
    taught, labels = lessons.from_teacher(teacher, class_weights, real.job), teacher.labels
    most = max(_MOST_RULES, 2 * labels.n_classes, settings.min_rules)
    least_rows = 1.0
    if labels.n_classes:
        rarest = labels.total * labels.overall.min()
        least_rows = max(least_rows, min(_HANDFUL * taught.explained**2, rarest / _HANDFULS_A_CLASS))
    least_usage = least_rows / real.target.total * taught.target.total
    problem = _learning(taught, settings, real.job, least_usage=least_usage, small_price=_HANDFUL_BITS * taught.a_bit)
    best = runs.best_list(problem, settings.effort, most if settings.max_rules is None else settings.max_rules, seeds)
    final = tidying.snapped(real, tidying.pruned(real, real.adopt(best)), real.table.columns)
    return tidying.pruned(real, tidying.unpolished(real, final))


def _forced_list(real: Problem, labels: Labels, class_weights: np.ndarray, settings: Settings) -> Scored:
    """The `min_rules` rules that fit the real labels best."""
    taught = lessons.from_labels(real.table, labels, class_weights, real.job)
    problem = _learning(taught, settings, real.job, min_rules=settings.min_rules)
    best = runs.best_list(problem, settings.effort, settings.min_rules)
    return tidying.pruned(real, real.adopt(best))


def _learning(taught: lessons.Lessons, settings: Settings, job: Job, **limits: Any) -> Problem:
    prices = Prices.flat(taught.table.columns, settings.negations, taught.price)
    return Problem(
        taught.table, taught.target, prices, job, replace(_limits(settings), sample_rows=len(taught.table), **limits)
    )


def _advice(teacher: Teacher, best: Scored, labels: Labels) -> np.ndarray:
    """[rule, ·]: the teacher's probabilities, or how far its mean lies above that of the rule's own rows."""
    means = teacher.means([rule.masks for rule in best.rules])
    if labels.n_classes:
        return means
    own = np.bincount(best.owner, labels.weights * labels.y) / np.bincount(best.owner, labels.weights)
    return np.asarray(means - own[:, None])


def _head(masks: np.ndarray, bits: float, table: BinnedTable, prices: Prices) -> Head:
    tested = np.flatnonzero(masks != pricing.UNTESTED)
    return tuple(table.columns[j].condition(int(masks[j]), prices.is_negation(j, masks[j])) for j in tested), bits
