"""Asking the search for help. An editor and its rules go in, and suggestions or a finished list come out.

With a target class, nothing that is offered makes that class's probability rise from one rule to the next.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..counting.outcomes import rule_list
from ..model.conditions import Condition, Conditions
from ..rule_list import RuleList
from ..runtime.job import Job
from ..search import Search
from ..showing import scores
from ..showing.tally import Tally
from .editor import ListEditor, Rules

_N_SUGGESTIONS = 4


class Suggestion(NamedTuple):
    conditions: Conditions  # The new rule, or the one new condition.
    rules: list[Conditions]  # The whole list with it.
    counted: RuleList  # The same, with its counts and probabilities.
    rows: float  # The rows that the new or changed rule takes.
    could_be_chance: bool  # It pays neither by the teacher's predictions nor in bits, so no search would keep it.


def suggest_rules(editor: ListEditor, rules: Rules, position: int, job: Job) -> list[Suggestion]:
    """A few new rules for `position`, the best first: from the best single rule, and those of a short list."""
    reaching = editor.reaching(rules, position)
    ideas = [idea for size in (1, _N_SUGGESTIONS + 2) for idea in _learn(editor, reaching, job, size)]
    return _ranked(editor, rules, position, {idea: [*rules[:position], idea, *rules[position:]] for idea in ideas}, job)


def suggest_conditions(editor: ListEditor, rules: Rules, position: int, job: Job) -> list[Suggestion]:
    """A few conditions to add to the rule at `position`, the best first. Each split of its rows gives two."""
    splits = _learn(editor, editor.reaching(rules, position, rules[position]), job, _N_SUGGESTIONS, max_conditions=1)
    ideas: list[Conditions] = [idea for (condition,) in splits for idea in ((condition,), (_opposite(condition),))]
    changed = {idea: [*rules[:position], rules[position] + idea, *rules[position + 1 :]] for idea in ideas}
    return _ranked(editor, rules, position, changed, job)


def finish(editor: ListEditor, rules: Rules, job: Job) -> tuple[list[Conditions], int]:
    """`rules`, and below them what the search learns from the rows that they leave.

    It also returns how many learned rules it left out, as they were riskier than the rule above.
    """
    n_given = len(rules)
    finished = [*rules, *_learn(editor, editor.reaching(rules, n_given), job)]
    n_found = len(finished)
    # If the rows that are left are riskier than the last given rule, nothing below it can mend that.
    given_breaks = {*range(n_given), *editor.count(rules, job).out_of_order}
    while len(finished) > n_given and (breaks := set(editor.count(finished, job).out_of_order) - given_breaks):
        del finished[min(*breaks, len(finished) - 1)]
    return finished, n_found - len(finished)


def _learn(
    editor: ListEditor, rows: np.ndarray, job: Job, n_rules: int | None = None, max_conditions: int | None = None
) -> list[Conditions]:
    """The search's list for the rows that the mask `rows` marks. It has `n_rules` rules, or as many as pay."""
    search = Search(
        effort="normal",
        concise=editor.counts_alone and n_rules is None,
        max_rules=n_rules,
        max_conditions=max_conditions,
        negations=True,
        balanced=editor.balanced,
        min_rules=n_rules or 0,
        target_class=editor.groups.target_class,
    )
    partition, _ = search.learn(editor.training, rows, editor.groups, job)
    return [antecedent.conditions for antecedent in partition.antecedents]


def _ranked(
    editor: ListEditor, rules: Rules, position: int, ideas: dict[Conditions, list[Conditions]], job: Job
) -> list[Suggestion]:
    """The ideas that improve the list most. `ideas` maps each to the whole list that it leads to."""
    now, estimator = editor.count(rules, job), editor.estimator(job)
    cost_now, found = estimator.cost(rules), []
    bits_now = rule_list(editor.partition(rules), editor.training, editor.groups, "written").total_bits
    for conditions, changed in ideas.items():
        counted = editor.count(changed, job)
        keeps_order = position not in counted.out_of_order and len(counted.out_of_order) <= len(now.out_of_order)
        if counted.rules[position].usage and keeps_order and _is_better(counted, now):
            cost = estimator.cost(changed)
            is_chance = cost >= cost_now and counted.total_bits >= bits_now
            suggestion = Suggestion(conditions, changed, counted, counted.rules[position].usage, is_chance)
            found.append(((is_chance, cost, counted.total_bits), suggestion))
    best: dict[float, Suggestion] = {}  # Ideas with equal data bits part the rows alike, so one of them is enough.
    for _, suggestion in sorted(found, key=lambda ranked: ranked[0]):
        best.setdefault(suggestion.counted.data_bits, suggestion)
    return list(best.values())[:_N_SUGGESTIONS]


def _is_better(new: RuleList, old: RuleList) -> bool:
    """On the training rows: its AUC or R² is higher, and its accuracy is no lower unless it is read by one class."""
    after, before = (scores.of_list(rules, Tally.of_training(rules)) for rules in (new, old))
    if new.is_numeric:
        return after[scores.Score.R2] > before[scores.Score.R2]
    accuracy = scores.Score.BALANCED_ACCURACY if new.is_balanced and old.is_balanced else scores.Score.ACCURACY
    keeps_accuracy = new.target_class is not None or after[accuracy] >= before[accuracy] - 1e-12
    return after[scores.Score.AUC] > before[scores.Score.AUC] + 1e-12 and keeps_accuracy


def _opposite(condition: Condition) -> Condition:
    """The other side of a learned condition with one bound or value. A missing cell meets neither of the two."""
    if condition.at_least is not None:  # The search asks for one number only in a column of 0 and 1.
        return replace(condition, at_least=1 - condition.at_least, at_most=1 - condition.at_least)
    if condition.test == "range":
        return replace(condition, above=condition.at_most, at_most=condition.above)
    opposites = {"in": "not in", "not in": "in", "missing": "present", "present": "missing"}
    return replace(condition, test=opposites[condition.test])  # type: ignore[arg-type]
