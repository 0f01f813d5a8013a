"""Moves from one list to a better one. A guess guides each; only the exact cost approves it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .problem import Beam, Draft, Problem, Scored

# A rule is grown on a sample of the rows that reach it, and on four times as many each time that fails.
_GROWING_ROWS = 4_096
_ENOUGH_CELLS = 3_000_000  # A sample this large is not enlarged again.
_MENDING_ROWS = 16_384
_SIBLINGS_TRIED = 3
_MENDING = Beam(beta=0, width=2, depth=1)


def add_rule(problem: Problem, current: Scored, position: int, beam: Beam) -> Scored:
    """Returns `current` itself if no new rule pays."""
    most_rows = _GROWING_ROWS
    while True:
        rule = problem.grow(current.owner, current.fits, position, beam, most_rows)
        if rule and (longer := problem.score(current.having(rule, position))).beats(current):
            return longer
        if most_rows * len(problem.anything) >= _ENOUGH_CELLS or most_rows >= (current.owner >= position).sum():
            return current
        most_rows *= 4


def extend(
    problem: Problem, current: Scored, beam: Beam, max_rules: int, report: Callable[[float], None] | None = None
) -> Scored:
    """Adds rules above the default one while they pay. `report` hears what share of the rows they have taken."""
    while len(current.rules) < max_rules:
        position = len(current.rules)
        longer = add_rule(problem, current, position, beam)
        if longer is current and beam.beta:
            longer = add_rule(problem, current, position, beam._replace(beta=0))
        if longer is current:
            break
        current = longer
        if report:
            report(1 - np.count_nonzero(current.owner > position) / len(current.owner))
    return current


def insert(problem: Problem, current: Scored, beam: Beam, max_rules: int) -> Scored:
    """Adds exceptions at the top of the list and part of the way down."""
    for share in (0, 0.33, 0.67):
        while len(current.rules) < max_rules:
            longer = add_rule(problem, current, int(share * len(current.rules)), beam)
            if longer is current:
                break
            current = longer
    return current


def sweep(problem: Problem, current: Scored, regrow: Beam | None = None) -> Scored:
    """Merges rules, then mends each in turn, from the bottom up."""
    current = merge(problem, current)
    for rule in reversed(current.rules):
        position = next(i for i, other in enumerate(current.rules) if other is rule)
        current = _mend(problem, current, position, regrow)
    return current


def _mend(problem: Problem, current: Scored, position: int, regrow: Beam | None) -> Scored:
    """The best of: one condition added, dropped or changed; the rule grown anew; moved; or deleted."""
    others = problem.score(current.without(position))
    best, kept = current, current.rules[position]

    def consider(rule: Draft | None, place: int) -> None:
        nonlocal best, kept
        if rule and (trial := problem.score(others.having(rule, place))).beats(best):
            best, kept = trial, rule

    # The other rules keep their predictions, as they will if the change is small.
    unchanged_fits = np.concatenate([current.fits[:position], current.fits[position + 1 :]])
    consider(problem.grow(others.owner, unchanged_fits, position, _MENDING, _MENDING_ROWS, kept), position)
    if regrow:
        consider(problem.grow(others.owner, others.fits, position, regrow, _GROWING_ROWS), position)
    if (place := problem.best_position(kept, best.fits[position], others)) != position:
        consider(kept, place)
    return best if best.beats(others) else others


def merge(problem: Problem, current: Scored) -> Scored:
    """Tries one wider rule in place of two that test nearly the same columns and predict alike."""
    position = 0
    while position < len(current.rules) - 1:
        rules = current.rules
        tested = np.array([rule.masks for rule in rules[position:]]) != problem.anything
        shared = (tested[1:] & tested[0]).sum(axis=1)
        siblings = position + 1 + np.flatnonzero((shared > 0) & ((tested[1:] ^ tested[0]).sum(axis=1) <= 2))
        predictions = problem.table.target.predictions(current.statistics)
        unlike = np.abs(predictions[siblings] - predictions[position]).sum(axis=1).round(4)
        for other in siblings[np.argsort(unlike, kind="stable")[:_SIBLINGS_TRIED]]:
            wider = problem.draft(problem.hull(rules[position].masks, rules[other].masks))
            trial = problem.score((*rules[:position], wider, *rules[position + 1 : other], *rules[other + 1 :]))
            if trial.beats(current):
                current = trial
                break
        else:
            position += 1
    return current


def shrink(problem: Problem, current: Scored, max_rules: int) -> Scored:
    """Deletes the rules that are missed least, a few at a time, and lets the rest close the holes."""
    while (excess := len(current.rules) - max_rules) > 0:
        costs = [problem.score(current.without(i)).cost for i in range(len(current.rules))]
        kept = np.sort(np.argsort(np.round(costs, 4), kind="stable")[excess // 3 + 1 :])
        current = sweep(problem, problem.score([current.rules[i] for i in kept]))
    return current
