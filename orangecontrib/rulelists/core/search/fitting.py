"""The default search from end to end: training rows go in, and their `Partition` by learned rules comes out.

The stages are those of "Rule List" in doc/method.md: bin the columns, train the teacher, search, and tidy.
Each search is judged at last under `mdl`, the objective of the real rows, whose prices are the model's code lengths.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from ..counting.outcomes import Antecedent, Partition
from ..loss.labels import RowStatistics
from ..optimizer import moves
from ..optimizer.masks import conditions_of
from ..optimizer.objective import UNLIMITED, Beam, Constraints, Objective, ScoredList
from ..runtime.job import Job
from ..teacher.distillation import Distillation
from ..teacher.ensemble import FOR_DETAILED_LISTS, FOR_LISTS, Teacher
from ..teacher.preparation import Prepared, prepare_rows
from ..training.groups import ClassGroups
from ..training.sampling import fixed_random
from ..training.table import TrainingTable
from . import runs, tidying
from .settings import Settings

_MOST_RULES = 39  # That is forty lines with the default rule, unless there are more classes than those could name.
# Where the teacher explains everything, a rule on fewer rows than this mostly fine-tunes a probability. So it must save
# as much more as if it put one row right.
_SMALL_RULE_ROWS = 13
_SMALL_RULES_PER_CLASS = 4  # But a rule is not small if it could hold a quarter of the rarest class.
_DETAILED_SHARE_FACTOR = 1 / 30
_MUCH_UNSAID = 0.05  # In nats a row: how far a list must fall short of its teacher for a detailed one to be advised.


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
        recipe=FOR_DETAILED_LISTS if settings.detailed else FOR_LISTS,
    )
    if prepared is None:
        return Partition.with_no_rules(int(remaining.sum())), False

    job.stage("Searching for rules…", 0.9)
    mdl, teacher = Objective(prepared.table, prepared.labels.statistics, prepared.prices, job), prepared.teacher
    distillation = Distillation.from_teacher(teacher, prepared.class_weights) if teacher else None
    if settings.concise:
        best = _concise_list(mdl, prepared, settings)
    else:
        best = _distilled_list(mdl, prepared, distillation, settings) if distillation else mdl.empty
    job.stage("Searching for rules…", 0.98)
    could_be_chance = len(best.rules) < settings.min_rules
    if could_be_chance:
        best = _forced_list(mdl, prepared, settings)

    rule_of_row, estimates = best.rule_of_row[prepared.merged_row], None
    if teacher and distillation and best.rules:
        rule_of_case = mdl.assign(best.rules, teacher.cases)
        estimates = prepared.teacher_estimates(rule_of_row, rule_of_case, len(best.rules) + 1)
        could_be_longer = not settings.detailed and len(best.rules) != settings.max_rules
        training.needs_detail = could_be_longer and _leaves_much_unsaid(teacher, distillation, rule_of_case)
    return Partition(_antecedents(best, mdl), rule_of_row, 0, estimates), could_be_chance and bool(best.rules)


def _antecedents(scored: ScoredList, mdl: Objective) -> list[Antecedent]:
    """In every rule the columns that the list uses most come first, so that rules can be compared at a glance."""
    found = [conditions_of(rule.masks, mdl.table.columns, mdl.prices) for rule in scored.rules]
    uses = Counter(condition.column for conditions in found for condition in conditions)
    places = {column: place for place, (column, _) in enumerate(uses.most_common())}
    return [
        Antecedent(tuple(sorted(conditions, key=lambda condition: places[condition.column])), rule.price)
        for conditions, rule in zip(found, scored.rules, strict=True)
    ]


def _leaves_much_unsaid(teacher: Teacher, distillation: Distillation, rule_of_case: np.ndarray) -> bool:
    """Whether the teacher predicts the real rows far better, and there are rows enough for detail to be cheap."""
    labels, rule_of_row = teacher.labels, rule_of_case[: len(teacher.labels)]
    sums = np.array([np.bincount(rule_of_row, labels.weights * output) for output in labels.observed])
    by_rule = sums / np.bincount(rule_of_row, labels.weights).clip(1e-12)
    shortfall = labels.loss_of(by_rule[:, rule_of_row]) - labels.loss_of(teacher.predictions[:, : len(labels)])
    if shortfall < _MUCH_UNSAID * labels.total_weight:
        return False
    return replace(distillation, share_factor=_DETAILED_SHARE_FACTOR).condition_price < distillation.condition_price / 2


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
    return tidying.pruned(mdl, mdl.rescore(runs.best_list(objective, settings, max_rules, seeds)))


def _distilled_list(mdl: Objective, prepared: Prepared, distillation: Distillation, settings: Settings) -> ScoredList:
    """The list that best matches the teacher's soft targets, for the price of its conditions."""
    if settings.detailed:
        distillation = replace(distillation, share_factor=_DETAILED_SHARE_FACTOR)
    objective, labels = _soft_objective(distillation, settings, mdl), distillation.labels
    rarest_rows = labels.total_weight * labels.loss.rarest_share(labels.overall)
    small_rows = max(1.0, min(_SMALL_RULE_ROWS * distillation.explained**2, rarest_rows / _SMALL_RULES_PER_CLASS))
    constraints = replace(
        objective.constraints,
        small_usage=small_rows / mdl.target.total_weight * objective.target.total_weight,
        small_penalty=tidying.ONE_ROW_BITS * distillation.bit_price,
    )
    max_rules = settings.max_rules
    if max_rules is None:
        max_rules = UNLIMITED if settings.detailed else max(_MOST_RULES, 2 * labels.loss.n_outputs, settings.min_rules)
    best = runs.best_list(replace(objective, constraints=constraints), settings, max_rules, prepared.seeds)
    pruned = tidying.pruned(mdl, mdl.rescore(best))
    tidied = tidying.without_needless_rules(mdl, tidying.snapped_to_edges(mdl, pruned))
    return pruned if tidied is pruned else tidying.pruned(mdl, tidied)


def _forced_list(mdl: Objective, prepared: Prepared, settings: Settings) -> ScoredList:
    """The `min_rules` rules that fit the real labels best, whether or not they pay."""
    distillation = Distillation.from_labels(mdl.table, prepared.labels, prepared.class_weights)
    objective = _soft_objective(distillation, settings, mdl)
    objective = replace(objective, constraints=replace(objective.constraints, min_rules=settings.min_rules))
    return tidying.pruned(mdl, mdl.rescore(runs.best_list(objective, settings, settings.min_rules)))


def _soft_objective(distillation: Distillation, settings: Settings, mdl: Objective) -> Objective:
    """The loss on the soft targets, plus one price for each condition. Rules are grown on all cases."""
    order = fixed_random().permutation(len(distillation.cases))
    loss, cases, blocks, amounts = distillation.labels.loss.soft_statistics(
        distillation.soft_targets, distillation.teaching, order
    )
    table = distillation.cases.take(cases, mdl.job)
    prices = mdl.prices.flat(distillation.condition_price, distillation.cases, distillation.labels.weights)
    return Objective(table, RowStatistics(loss, blocks, amounts), prices, mdl.job, _constraints(settings), len(table))
