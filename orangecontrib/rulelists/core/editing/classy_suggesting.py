"""Asks Classy's own search for suggestions. They consist of items, so the list keeps its length in Classy's code."""

from collections.abc import Iterable

import numpy as np

from ..learning.classy.items import is_frequent
from ..model.conditions import Conditions
from ..runtime.job import Job
from .list_editor import ListEditor, Rules
from .suggesting import N_SUGGESTIONS, Suggestion


def suggest_rules(editor: ListEditor, rules: Rules, position: int, job: Job) -> list[Suggestion]:
    """Gives the candidates that Classy ranks highest below the first `position` rules, even if they cost bits."""
    assert editor.classy is not None
    selection = editor.classy.selection_below(editor, rules[:position], job)
    selection.best()
    ranked = selection.ranked(N_SUGGESTIONS + len(rules[position:]), editor.classy.gain == "normalized")
    ideas = [candidate.conditions for candidate in ranked if candidate.conditions not in rules][:N_SUGGESTIONS]
    changes = [(idea, [*rules[:position], idea, *rules[position:]]) for idea in ideas]
    return _suggestions(editor, rules, position, changes, job)


def suggest_conditions(editor: ListEditor, rules: Rules, position: int, job: Job) -> list[Suggestion]:
    """Gives the nearest items for a condition that is none. Otherwise it gives the best items to add."""
    assert editor.classy is not None and editor.code is not None
    rule = rules[position]

    def changed(new_rule: Conditions) -> list[Conditions]:
        return [*rules[:position], new_rule, *rules[position + 1 :]]

    for place, condition in enumerate(rule):
        if not editor.code.is_item(condition):
            nearest = editor.code.nearest_items(condition)
            changes = [((item,), changed((*rule[:place], item, *rule[place + 1 :]))) for item in nearest]
            return _suggestions(editor, rules, position, changes, job)

    items = editor.classys_items(editor.classy)
    reaching = editor.reaching(rules, position, rule)
    data_bits = {}
    for item in map(items.condition, np.flatnonzero(is_frequent(items.counts, items.floors))):
        job.tick()
        n_kept = np.count_nonzero(reaching & editor.meeting((item,)))
        if 0 < n_kept < np.count_nonzero(reaching) and item.column not in {own.column for own in rule}:
            data_bits[item] = editor.by_counts(changed((*rule, item))).data_bits
    best = sorted(data_bits, key=data_bits.__getitem__)[:N_SUGGESTIONS]  # All cost the same model bits.
    return _suggestions(editor, rules, position, [((item,), changed((*rule, item))) for item in best], job)


def finish(editor: ListEditor, rules: Rules, job: Job) -> tuple[list[Conditions], int]:
    assert editor.classy is not None
    selection = editor.classy.selection_below(editor, rules, job)
    while (best := selection.best()) is not None:
        selection.add(best)
    return [rule.conditions for rule in selection.rules], 0


def _suggestions(
    editor: ListEditor, rules: Rules, position: int, changes: Iterable[tuple[Conditions, list[Conditions]]], job: Job
) -> list[Suggestion]:
    bits_now = editor.bits(rules)
    found = []
    for idea, changed in changes:
        counted = editor.count(changed, job)
        saved = bits_now - counted.total_bits
        found.append(Suggestion(idea, changed, counted, counted.rules[position].usage, saved, False))
    return found
