"""Asks the search for suggestions, or to finish or shorten a list.

With a target class, nothing that is offered makes that class's probability rise from one rule to the next.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orangecontrib.rulelists.core.evaluation.scored_rows import ListRows

from ..learning.loss.labels import Labels, training_labels
from ..learning.rule_list.list_search import ListSearch
from ..model.conditions import Condition, Conditions
from ..model.targets import Metric
from ..rendering.text import score_text
from ..rule_list import RuleList
from ..runtime.job import Job
from .list_editor import ListEditor, Rules, order_breaks

N_SUGGESTIONS = 4


class Suggestion(NamedTuple):
    conditions: Conditions  # The new rule, or the one new condition.
    rules: list[Conditions]  # The whole list with it.
    counted: RuleList  # The same, with its counts and probabilities.
    rows: float  # The rows that the new or changed rule takes.
    bits_saved: float
    could_be_chance: bool  # It pays neither by the teacher's predictions nor in bits, so no search would keep it.


def suggest_rules(editor: ListEditor, rules: Rules, position: int, job: Job) -> list[Suggestion]:
    """A few new rules for `position`, the best first: from the best single rule, and those of a short list."""
    reaching = editor.reaching(rules, position)
    ideas = [idea for size in (1, N_SUGGESTIONS + 2) for idea in _learn(editor, reaching, job, size)]
    return _ranked(editor, rules, position, {idea: [*rules[:position], idea, *rules[position:]] for idea in ideas}, job)


def suggest_conditions(editor: ListEditor, rules: Rules, position: int, job: Job) -> list[Suggestion]:
    """A few conditions to add to the rule at `position`, the best first. Each split of its rows gives two."""
    # Each rule of this short list has one condition, which parts the rule's rows in two.
    splits = _learn(editor, editor.reaching(rules, position, rules[position]), job, N_SUGGESTIONS, max_conditions=1)
    ideas: list[Conditions] = [idea for (condition,) in splits for idea in ((condition,), (_opposite(condition),))]
    changed = {idea: [*rules[:position], rules[position] + idea, *rules[position + 1 :]] for idea in ideas}
    return _ranked(editor, rules, position, changed, job)


def finish(editor: ListEditor, rules: Rules, job: Job) -> tuple[list[Conditions], int]:
    """Keeps `rules`, and learns more rules below them from the remaining rows.

    It also returns how many learned rules it left out, to keep the target class's probability falling.
    """
    n_given = len(rules)
    finished = [*rules, *_learn(editor, editor.reaching(rules, n_given), job)]
    in_order = finished if editor.groups.target_class is None else _put_in_order(editor, finished, n_given, job)
    return in_order, len(finished) - len(in_order)


def _put_in_order(editor: ListEditor, rules: list[Conditions], n_given: int, job: Job) -> list[Conditions]:
    """Moves or drops rules below the first `n_given` until the risk falls, at the least cost in AUC.

    The search kept its own rules in order. But it did not know the given rules' risks, and its estimates were others.
    """
    # If the rows that are left are riskier than the last given rule, nothing below it can mend that.
    excused = {*range(n_given), *order_breaks(editor.count(rules[:n_given], job))}

    def judged(trial: list[Conditions]) -> tuple[float, dict[int, int]]:
        job.tick()
        counted = editor.count(trial, job)
        breaks = {position: above for position, above in order_breaks(counted).items() if position not in excused}
        return ListRows.of_training(counted).scores[counted.target.main_metric], breaks

    seen = {tuple(rules)}
    (_, breaks) = judged(rules)
    while breaks and len(rules) > n_given:
        position, above = min(breaks.items())
        # The default rule cannot go or move, and nor can a given one.
        free = [p for p in (above, position) if n_given <= p < len(rules)] or [len(rules) - 1]
        trials = [rules[:p] + rules[p + 1 :] for p in free]
        if len(free) == 2:
            swapped = [*rules[:above], rules[position], *rules[above:position], *rules[position + 1 :]]
            trials += [] if tuple(swapped) in seen else [swapped]
        (_, breaks), rules = max(((judged(trial), trial) for trial in trials), key=lambda tried: tried[0][0])
        seen.add(tuple(rules))
    return rules


def _learn(
    editor: ListEditor, rows: np.ndarray, job: Job, n_rules: int | None = None, max_conditions: int | None = None
) -> list[Conditions]:
    """The search's list for the rows that the mask `rows` marks. It has `n_rules` rules, or as many as pay."""
    search = ListSearch(
        effort="normal",
        concise=editor.counts_alone and n_rules is None,
        max_rules=n_rules,
        max_conditions=max_conditions,
        negations=True,
        balanced=editor.balanced,
        min_rules=n_rules or 0,
        target_class=editor.groups.target_class,
    )
    partition = search.learn(editor.training, rows, editor.groups, job)
    return [antecedent.conditions for antecedent in partition.antecedents]


def _ranked(
    editor: ListEditor, rules: Rules, position: int, ideas: dict[Conditions, list[Conditions]], job: Job
) -> list[Suggestion]:
    """The ideas that improve the list most. `ideas` maps each to the whole list that it leads to."""
    now = editor.count(rules, job)
    estimator = editor.estimator(job)
    cost_now = estimator.cost(rules)
    bits_now = editor.bits(rules)
    found = []
    for conditions, changed in ideas.items():
        counted = editor.count(changed, job)
        rows = counted.rules[position].usage
        if rows and _keeps_order(counted, now, position) and _is_better(counted, now):
            cost = estimator.cost(changed)
            bits_saved = bits_now - editor.bits(changed)
            is_chance = cost >= cost_now and bits_saved <= 0
            suggestion = Suggestion(conditions, changed, counted, rows, bits_saved, is_chance)
            found.append(((is_chance, cost, -bits_saved), suggestion))
    # Rules that could be chance come last. Then the cost to the teacher decides, and with no teacher, the bits.
    best: dict[float, Suggestion] = {}  # Ideas with equal data bits part the rows alike, so one of them is enough.
    for _, suggestion in sorted(found, key=lambda ranked: ranked[0]):
        best.setdefault(suggestion.counted.data_bits, suggestion)
    return list(best.values())[:N_SUGGESTIONS]


def _keeps_order(new: RuleList, old: RuleList, position: int) -> bool:
    """Whether the rule that was added or changed at `position` is in order, and puts no other rule out of order."""
    n_added = len(new.rules) - len(old.rules)
    excused = {other + n_added * (other >= position) for other in order_breaks(old)} - {position}
    return excused.issuperset(order_breaks(new))


def _is_better(new: RuleList, old: RuleList) -> bool:
    """On the training rows: its AUC or R² is higher, and its accuracy is no lower unless it is read by one class.

    A gain that is too small to show in any score is none.
    """
    after, before = (ListRows.of_training(rules).scores for rules in (new, old))
    main = new.target.main_metric
    shows_a_gain = any(
        after[score] > before[score] and score_text(score, after[score]) != score_text(score, before[score])
        for score in after.keys() & before.keys() - {Metric.ERROR}
    )
    accuracy = Metric.BALANCED_ACCURACY if new.is_balanced and old.is_balanced else Metric.ACCURACY
    keeps_accuracy = new.target_class is not None or after.get(accuracy, 0) >= before.get(accuracy, 0) - 1e-12
    return after[main] > before[main] + 1e-12 and shows_a_gain and keeps_accuracy


def _opposite(condition: Condition) -> Condition:
    """The other side of a learned condition with one bound or value. A missing cell meets neither of the two."""
    if condition.at_least is not None:  # The search asks for one number only in a column of 0 and 1.
        return replace(condition, at_least=1 - condition.at_least, at_most=1 - condition.at_least)
    if condition.test == "range":
        return replace(condition, above=condition.at_most, at_most=condition.above)
    opposites = {"in": "not in", "not in": "in", "missing": "present", "present": "missing"}
    return replace(condition, test=opposites[condition.test])  # type: ignore[arg-type]


def shorten(editor: ListEditor, rules: Rules, n_rules: int, pinned: Collection[int], job: Job) -> list[int]:
    """One by one, it drops the rule that is missed least and is not pinned, until `n_rules` are left."""
    labels, present = training_labels(editor.training, np.ones(len(editor.training.y), bool), editor.groups)
    labels = labels.reweighted(editor.groups.weights[present])
    kept = list(range(len(rules)))
    while len(kept) > n_rules and (free := [i for i, position in enumerate(kept) if position not in pinned]):
        job.tick()
        losses = _losses_without_each(editor, [rules[position] for position in kept], labels)
        del kept[min(reversed(free), key=lambda i: losses[i])]
    return kept


def _losses_without_each(editor: ListEditor, rules: Rules, labels: Labels) -> list[float]:
    """For each rule, the list's loss without it.

    Its rows would fall to the second rule that they meet. So one pass, which sums the rows by their first and second
    rule, serves for all.
    """
    n_parts = len(rules) + 1
    n_met, second_rule = np.zeros((2, len(labels)), np.int16)
    for rule in rules:
        n_met += editor.meeting(rule)
        second_rule += n_met < 2
    pair_of_row = editor.assign(rules) * n_parts + second_rule
    amounts = (labels.weights, *(labels.weights * output for output in labels.observed))
    sums = np.array([np.bincount(pair_of_row, amount, n_parts**2) for amount in amounts])
    sums = sums.reshape(-1, n_parts, n_parts)  # [usage and then each output, first rule, second rule]
    by_first_rule = sums.sum(axis=2)
    losses = []
    for gone in range(len(rules)):
        parts = np.delete(by_first_rule + sums[:, gone], gone, axis=1)
        losses.append(labels.loss.of_parts(parts[1:], parts[0]))
    return losses
