"""Runs the default search, which splits the training rows by learned rules.

The stages are those of "Rule List" in doc/method.md: bin the columns, train the teacher, search, and tidy.
Each search is judged at last under `mdl`, the objective of the real rows, whose prices are the model's code lengths.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...runtime.job import Job
from ..counting.list_building import Antecedent, Partition
from ..loss.labels import RowStatistics
from ..optimizer import moves
from ..optimizer.objective import UNLIMITED, Beam, Constraints, Objective, ScoredList
from ..optimizer.prices import conditions_of
from ..teacher.distillation import Distillation
from ..teacher.ensemble import Teacher
from ..teacher.preparation import Prepared, list_recipe, prepare_rows
from ..training.sampling import fixed_random
from ..training.training_table import ClassGroups, TrainingTable
from . import tidying
from .list_settings import ListSettings

_MOST_RULES = 39  # That is forty lines with the default rule, unless there are more classes than those could name.
# Where the teacher explains everything, a rule on fewer rows than this mostly fine-tunes a probability. So it must save
# as much more as if it put one row right.
_SMALL_RULE_ROWS = 13
_DETAILED_SHARE_FACTOR = 1 / 30
_MUCH_UNSAID = 0.05  # In nats a row: how far a list must fall short of its teacher for a detailed one to be advised.


def learn_rules(
    settings: ListSettings, training: TrainingTable, remaining: np.ndarray, groups: ClassGroups, job: Job
) -> Partition:
    """Learns rules for the training rows that the mask `remaining` marks."""
    prepared = prepare_rows(
        training,
        remaining,
        groups,
        job,
        taught=not settings.concise,
        negations=settings.negations,
        fewest_columns=settings.min_rules,
        recipe=list_recipe(training, settings.detailed),
    )
    if prepared is None:
        return Partition.with_no_rules(int(remaining.sum()))

    job.stage("Searching for rules…", 0.9)
    mdl = Objective(prepared.table, prepared.labels.statistics, prepared.prices, job)
    teacher = prepared.teacher
    distillation = Distillation.from_teacher(teacher, prepared.class_weights) if teacher else None
    if settings.concise:
        best = _concise_list(mdl, prepared, settings)
    else:
        best = _distilled_list(mdl, prepared, distillation, settings) if distillation else mdl.empty
    job.stage("Searching for rules…", 0.98)
    if teacher:
        best = tidying.without_last_if_like_default(mdl, best, teacher, settings.min_rules)
    if settings.target_class is not None:
        best = tidying.with_falling_majorities(mdl, best)
    could_be_chance = len(best.rules) < settings.min_rules
    if could_be_chance:
        best = _forced_list(mdl, prepared, settings)

    rule_of_row = best.rule_of_row[prepared.merged_row]
    estimates = None
    needs_detail = False
    if teacher and distillation and best.rules:
        rule_of_example = mdl.assign(best.rules, teacher.examples)
        estimates = prepared.teacher_estimates(rule_of_row, rule_of_example, len(best.rules) + 1)
        could_be_longer = not settings.detailed and len(best.rules) != settings.max_rules
        needs_detail = could_be_longer and _leaves_much_unsaid(teacher, distillation, rule_of_example)
    has_default_limit = settings.max_rules is None and not settings.detailed and not settings.concise
    is_at_limit = has_default_limit and len(best.rules) >= _default_limit(settings, prepared.labels.loss.n_outputs)
    return Partition(
        _antecedents(best, mdl),
        rule_of_row,
        teacher_estimates=estimates,
        stopped_at_limit=is_at_limit and not could_be_chance,
        could_be_chance=could_be_chance and bool(best.rules),
        signal=prepared.signal,
        needs_detail=needs_detail,
    )


def _antecedents(scored: ScoredList, mdl: Objective) -> list[Antecedent]:
    """Writes each rule's conditions.

    In every rule the columns that the list uses most come first, so that rules can be compared at a glance.
    """
    found = [conditions_of(rule.masks, mdl.table.columns, mdl.prices) for rule in scored.rules]
    uses = Counter(condition.column for conditions in found for condition in conditions)
    places = {column: place for place, (column, _) in enumerate(uses.most_common())}
    return [
        Antecedent(tuple(c.simplified() for c in sorted(conditions, key=lambda c: places[c.column])), rule.price)
        for conditions, rule in zip(found, scored.rules, strict=True)
    ]


def _leaves_much_unsaid(teacher: Teacher, distillation: Distillation, rule_of_example: np.ndarray) -> bool:
    """Whether the teacher predicts the real rows far better, and there are rows enough for detail to be cheap."""
    labels = teacher.labels
    rule_of_row = rule_of_example[: len(teacher.labels)]
    sums = np.array([np.bincount(rule_of_row, labels.weights * output) for output in labels.observed])
    by_rule = sums / np.bincount(rule_of_row, labels.weights).clip(1e-12)
    shortfall = labels.loss_of(by_rule[:, rule_of_row]) - labels.loss_of(teacher.predictions[:, : len(labels)])
    if shortfall < _MUCH_UNSAID * labels.total_weight:
        return False
    return replace(distillation, share_factor=_DETAILED_SHARE_FACTOR).condition_price < distillation.condition_price / 2


def _constraints(settings: ListSettings) -> Constraints:
    max_conditions = min(settings.max_conditions or UNLIMITED, UNLIMITED)
    return Constraints(max_conditions=max_conditions, falling=settings.target_class is not None)


def _concise_list(mdl: Objective, prepared: Prepared, settings: ListSettings) -> ScoredList:
    """The list with the fewest total bits."""
    labels = prepared.labels
    seeds = prepared.seeds
    # Class weights, and a number's long tails, can make noise look like a signal. So plain classes must show one first.
    classes = labels.as_classes()
    if settings.balanced or np.ptp(prepared.class_weights) or classes is not labels:
        plain = replace(mdl, target=classes.statistics)
        if not moves.extend(plain, plain.starting_list(seeds), Beam(0.5, 4), 1).rules:
            return mdl.empty
    weighted = labels.reweighted(prepared.class_weights)
    objective = replace(mdl, target=weighted.statistics, constraints=_constraints(settings))
    max_rules = UNLIMITED if settings.max_rules is None else settings.max_rules
    return tidying.pruned(mdl, mdl.rescore(best_list(objective, settings, max_rules, seeds)))


def _distilled_list(
    mdl: Objective, prepared: Prepared, distillation: Distillation, settings: ListSettings
) -> ScoredList:
    """The list that best matches the teacher's soft targets, for the price of its conditions."""
    if settings.detailed:
        distillation = replace(distillation, share_factor=_DETAILED_SHARE_FACTOR)
    objective = _soft_objective(distillation, settings, mdl)
    labels = distillation.labels
    rarest_rows = labels.total_weight * labels.loss.rarest_share(labels.overall)
    # But the more classes there are, the more pieces each needs. So a rule that holds a fair piece of one is not small.
    fair_piece = rarest_rows / (labels.loss.n_outputs + 1)
    small_rows = max(1.0, min(_SMALL_RULE_ROWS * distillation.explained**2, fair_piece))
    constraints = replace(
        objective.constraints,
        small_usage=small_rows / mdl.target.total_weight * objective.target.total_weight,
        small_penalty=tidying.ONE_ROW_BITS * distillation.bit_price,
    )
    max_rules = settings.max_rules
    if max_rules is None:
        max_rules = UNLIMITED if settings.detailed else _default_limit(settings, labels.loss.n_outputs)
    best = best_list(replace(objective, constraints=constraints), settings, max_rules, prepared.seeds)
    pruned = tidying.pruned(mdl, mdl.rescore(best))
    tidied = tidying.without_needless_rules(mdl, tidying.snapped_to_edges(mdl, pruned))
    return pruned if tidied is pruned else tidying.pruned(mdl, tidied)


def _default_limit(settings: ListSettings, n_outputs: int) -> int:
    return max(_MOST_RULES, 2 * n_outputs, settings.min_rules)


def _forced_list(mdl: Objective, prepared: Prepared, settings: ListSettings) -> ScoredList:
    """The `min_rules` rules that fit the real labels best, whether or not they pay."""
    distillation = Distillation.from_labels(mdl.table, prepared.labels, prepared.class_weights)
    objective = _soft_objective(distillation, settings, mdl)
    objective = replace(objective, constraints=replace(objective.constraints, min_rules=settings.min_rules))
    return tidying.pruned(mdl, mdl.rescore(best_list(objective, settings, settings.min_rules)))


def _soft_objective(distillation: Distillation, settings: ListSettings, mdl: Objective) -> Objective:
    """The loss on the soft targets, plus one price for each condition. Rules are grown on all examples."""
    order = fixed_random().permutation(len(distillation.examples))
    loss, examples, blocks, amounts = distillation.labels.loss.soft_statistics(
        distillation.soft_targets, distillation.teaching, order
    )
    table = distillation.examples.take(examples, mdl.job)
    prices = mdl.prices.flat(distillation.condition_price, distillation.examples, distillation.labels.weights)
    return Objective(table, RowStatistics(loss, blocks, amounts), prices, mdl.job, _constraints(settings), len(table))


class Round(NamedTuple):
    """One sweep over the rules, then a try at more of them. A beam width of 0 leaves that move out."""

    regrow_width: int = 0
    insert_width: int = 0


# Each run builds its list with one of these beams.
_BEAMS = [
    Beam(0.75, 2),
    Beam(0.5, 4),
    Beam(1, 4),
    Beam(0.25, 4),
    Beam(1, 16),
    Beam(0.75, 16),
    Beam(0.5, 16),
    Beam(0, 16),
]
_ROUNDS = [Round(0, 2), Round(), Round(4, 4), Round(), Round(12, 12), Round(), Round(12, 12), Round()]
_RUNS_AND_ROUNDS = {"fast": (2, 1), "normal": (2, 2), "thorough": (len(_BEAMS), len(_ROUNDS))}
# In a list of few rules, each must take many rows. Such a list gets one more run, with a beam that prefers those.
_FEW_RULES = 12
_BEAM_FOR_FEW = Beam(0, 8)


def best_list(
    objective: Objective, settings: ListSettings, max_rules: int, seeds: Sequence[np.ndarray] = ()
) -> ScoredList:
    """Searches for the list of the lowest cost. `seeds` are the masks of rules to start from, if they pay."""
    n_runs, n_rounds = _RUNS_AND_ROUNDS[settings.effort]
    n_rounds = min(n_rounds + settings.detailed, len(_ROUNDS))  # A long list has more to gain from another round.
    beams = _BEAMS[:n_runs] + ([_BEAM_FOR_FEW] if max_rules <= _FEW_RULES else [])
    progress = [0.0] * len(beams)

    def run(index: int) -> Iterator[ScoredList]:
        """Yields the list after each round."""

        def report(steps: float) -> None:
            progress[index] = steps / (1 + n_rounds)
            objective.job.tick(sum(progress) / len(progress))

        beam = beams[index]
        # A high beta takes small rules first, so its first few are not the best few. It overshoots, and then shrinks.
        overshoot = min(2 * max_rules + 8, _FEW_RULES) if beam.beta > 0.25 else 0
        current = moves.extend(objective, objective.starting_list(seeds), beam, max_rules + overshoot, report)
        current = moves.shrink(objective, current, max_rules)
        swept = None
        for number, round_ in enumerate(_ROUNDS[:n_rounds]):
            before = current
            if round_.regrow_width:
                current = moves.sweep(objective, current, Beam(0.5, round_.regrow_width))
            else:
                current = moves.sweep(objective, current, swept=swept)
            swept = before
            if round_.insert_width:
                current = moves.insert(objective, current, Beam(0.25, round_.insert_width), max_rules)
            if current is not before:
                current = moves.extend(objective, current, beam, max_rules)
            report(2 + number)
            yield current

    runs = [run(index) for index in range(len(beams))]
    n_shared = max(n_rounds - 1, 1)
    reached = objective.job.map(lambda rounds: list(islice(rounds, n_shared))[-1], runs)
    leader = 0
    for index, scored in enumerate(reached):
        if scored.beats(reached[leader]):
            leader = index
    best = next(runs[leader], reached[leader])  # The last round seldom changes the lead, so only the leader has it.
    return best if best.beats(objective.empty) else objective.empty
