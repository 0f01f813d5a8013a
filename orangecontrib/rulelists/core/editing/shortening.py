"""Shortening a list. An editor and its rules go in, and the positions of the rules to keep come out."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..loss.labels import Labels
from ..loss.training_labels import training_labels
from ..runtime.job import Job
from .editor import ListEditor, Rules


def shorten(editor: ListEditor, rules: Rules, n_rules: int, pinned: Collection[int], job: Job) -> list[int]:
    """One by one, it drops the rule that is missed least and is not pinned, until `n_rules` are left."""
    labels, present = training_labels(editor.training, np.ones(len(editor.training.y), bool), editor.groups)
    labels, kept = labels.reweighted(editor.groups.weights[present]), list(range(len(rules)))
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
    by_first_rule, losses = sums.sum(axis=2), []
    for gone in range(len(rules)):
        parts = np.delete(by_first_rule + sums[:, gone], gone, axis=1)
        losses.append(labels.loss.of_parts(parts[1:], parts[0]))
    return losses
