"""The default search from end to end: training rows go in, and their `Partition` by learned rules comes out.

The stages are those of "Rule List" in doc/method.md: bin the columns, train the teacher, search, and tidy.
Each search is judged at last under `mdl`, the objective of the real rows, whose prices are the model's code lengths.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..counting.outcomes import Antecedent, Partition
from ..loss.labels import RowStatistics
from ..optimizer import moves
from ..optimizer.masks import conditions_of
from ..optimizer.objective import UNLIMITED, Beam, Constraints, Objective, ScoredList
from ..optimizer.prices import Prices
from ..runtime.job import Job
from ..teacher.distillation import Distillation
from ..teacher.ensemble import Teacher
from ..teacher.preparation import Prepared, prepare_rows
from ..training.groups import ClassGroups
from ..training.sampling import fixed_random
from ..training.table import TrainingTable
from . import runs, tidying
from .settings import Settings

_MOST_RULES = 39  # That is forty lines with the default rule, unless there are more classes than those could name.
# Where the teacher explains everything, a rule on fewer rows than this mostly fine-tunes a probability.
_SMALL_RULE_ROWS = 13
_SMALL_RULE_BITS = 4.0  # Such a rule must save this many bits more.
_SMALL_RULES_PER_CLASS = 5  # But a rule is not small if it could hold a fifth of the rarest class.


def learn_rules(
    settings: Settings, training: TrainingTable, remaining: np.ndarray, groups: ClassGroups, job: Job
) -> tuple[Partition, bool]:
    """Rules for the training rows that the mask `remaining` marks, and whether they could be chance."""
    prepared = prepare_rows(
        training,
        remaining,
        groups,
        job,
        taught=not settings.concise,
        negations=settings.negations,
        fewest_columns=settings.min_rules,
    )
    if prepared is None:
        return Partition.with_no_rules(int(remaining.sum())), False

    job.stage("Searching for rules…", 0.9)
    mdl, teacher = Objective(prepared.table, prepared.labels.statistics, prepared.prices, job), prepared.teacher
    if settings.concise:
        best = _concise_list(mdl, prepared, settings)
    else:
        best = _distilled_list(mdl, prepared, teacher, settings) if teacher else mdl.empty
    job.stage("Searching for rules…", 0.98)
    could_be_chance = len(best.rules) < settings.min_rules
    if could_be_chance:
        best = _forced_list(mdl, prepared, settings)

    antecedents = [Antecedent(conditions_of(r.masks, mdl.table.columns, mdl.prices), r.price) for r in best.rules]
    rule_of_row, estimates = best.rule_of_row[prepared.merged_row], None
    if teacher and best.rules:
        estimates = prepared.teacher_estimates(rule_of_row, mdl.assign(best.rules, teacher.cases), len(best.rules) + 1)
    return Partition(antecedents, rule_of_row, 0, estimates), could_be_chance and bool(antecedents)


def _constraints(settings: Settings) -> Constraints:
    max_conditions = min(settings.max_conditions or UNLIMITED, UNLIMITED)
    return Constraints(max_conditions=max_conditions, falling=settings.target_class is not None)


def _concise_list(mdl: Objective, prepared: Prepared, settings: Settings) -> ScoredList:
    """The list with the fewest total bits."""
    labels, seeds = prepared.labels, prepared.seeds
    # Class weights, and a number's long tails, can make noise look like a signal. So plain classes must show one first.
    classes = labels.as_classes()
    if settings.balanced or np.ptp(prepared.class_weights) or classes is not labels:
        plain = replace(mdl, target=classes.statistics)
        if not moves.extend(plain, plain.starting_list(seeds), Beam(0.5, 4), 1).rules:
            return mdl.empty
    weighted = labels.reweighted(prepared.class_weights)
    objective = replace(mdl, target=weighted.statistics, constraints=_constraints(settings))
    max_rules = UNLIMITED if settings.max_rules is None else settings.max_rules
    return tidying.pruned(mdl, mdl.rescore(runs.best_list(objective, settings.effort, max_rules, seeds)))


def _distilled_list(mdl: Objective, prepared: Prepared, teacher: Teacher, settings: Settings) -> ScoredList:
    """The list that best matches the teacher's soft targets, for the price of its conditions."""
    distillation, labels = Distillation.from_teacher(teacher, prepared.class_weights), teacher.labels
    objective = _soft_objective(distillation, settings, mdl.job)
    rarest_rows = labels.total_weight * labels.loss.rarest_share(labels.overall)
    small_rows = max(1.0, min(_SMALL_RULE_ROWS * distillation.explained**2, rarest_rows / _SMALL_RULES_PER_CLASS))
    constraints = replace(
        objective.constraints,
        small_usage=small_rows / mdl.target.total_weight * objective.target.total_weight,
        small_penalty=_SMALL_RULE_BITS * distillation.bit_price,
    )
    max_rules = settings.max_rules
    if max_rules is None:
        max_rules = max(_MOST_RULES, 2 * labels.loss.n_outputs, settings.min_rules)
    best = runs.best_list(replace(objective, constraints=constraints), settings.effort, max_rules, prepared.seeds)
    snapped = tidying.snapped_to_edges(mdl, tidying.pruned(mdl, mdl.rescore(best)))
    return tidying.pruned(mdl, tidying.without_needless_rules(mdl, snapped))


def _forced_list(mdl: Objective, prepared: Prepared, settings: Settings) -> ScoredList:
    """The `min_rules` rules that fit the real labels best, whether or not they pay."""
    distillation = Distillation.from_labels(mdl.table, prepared.labels, prepared.class_weights)
    objective = _soft_objective(distillation, settings, mdl.job)
    objective = replace(objective, constraints=replace(objective.constraints, min_rules=settings.min_rules))
    return tidying.pruned(mdl, mdl.rescore(runs.best_list(objective, settings.effort, settings.min_rules)))


def _soft_objective(distillation: Distillation, settings: Settings, job: Job) -> Objective:
    """The loss on the soft targets, plus one price for each condition. Rules are grown on all cases."""
    order = fixed_random().permutation(len(distillation.cases))
    loss, cases, blocks, amounts = distillation.labels.loss.soft_statistics(
        distillation.soft_targets, distillation.teaching, order
    )
    table = distillation.cases.take(cases, job)
    prices = Prices.flat(table.columns, settings.negations, distillation.condition_price)
    return Objective(table, RowStatistics(loss, blocks, amounts), prices, job, _constraints(settings), len(table))
