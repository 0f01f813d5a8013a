"""Moves from one list to a better one. A guess guides each; only the exact cost approves it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .problem import Beam, Draft, Problem, Scored

# The sample on which a rule is grown is made so many times as large after each failure, and to mend a rule.
_ENLARGEMENT = 4
_ENOUGH_CELLS = 3_000_000  # A sample this large is not enlarged again.
_MENDING = Beam(beta=0, width=2, depth=1)


def add_rule(problem: Problem, current: Scored, position: int, beam: Beam) -> Scored:
    """Returns `current` itself if no new rule pays."""
    most_rows = problem.limits.sample_rows
    while True:
        rule = problem.grow(current, position, beam, most_rows)
        if rule and (longer := problem.score(current.having(rule, position), current)).beats(current):
            return longer
        if most_rows * len(problem.anything) >= _ENOUGH_CELLS or most_rows >= (current.owner >= position).sum():
            return current
        most_rows *= _ENLARGEMENT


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


def sweep(problem: Problem, current: Scored, regrow: Beam | None = None, swept: Scored | None = None) -> Scored:
    """Merges rules, then mends each in turn, from the bottom up. It skips those that are as they were when `swept`."""
    current = merge(problem, current)
    settled = {key: swept.takes[position].tobytes() for key, position in swept.positions.items()} if swept else {}
    for rule in reversed(current.rules):
        position = current.positions[id(rule)]
        if settled.get(id(rule)) != current.takes[position].tobytes():
            current = _mend(problem, current, position, regrow)
    return current


def _mend(problem: Problem, current: Scored, position: int, regrow: Beam | None) -> Scored:
    """The best of: one condition added, dropped or changed; the rule grown anew; moved; or deleted."""
    others = problem.score(current.without(position), current)
    best, kept = current, current.rules[position]

    def consider(rule: Draft | None, place: int) -> None:
        nonlocal best, kept
        if rule and (trial := problem.score(others.having(rule, place), others)).beats(best):
            best, kept = trial, rule

    # The other rules keep their predictions, as they will if the change is small.
    unchanged_fits = np.concatenate([current.fits[:position], current.fits[position + 1 :]])
    unchanged, sample_rows = replace(others, fits=unchanged_fits), problem.limits.sample_rows
    consider(problem.grow(unchanged, position, _MENDING, _ENLARGEMENT * sample_rows, kept), position)
    if regrow:
        consider(problem.grow(others, position, regrow, sample_rows), position)
    if (place := problem.best_position(kept, best.fits[position], others)) != position:
        consider(kept, place)
    return best if best.beats(others) else others


def merge(problem: Problem, current: Scored) -> Scored:
    """Tries one wider rule in place of two that test nearly the same columns and predict alike."""
    position = 0
    while pairs := [pair for pair in _siblings(problem, current) if pair[0] >= position]:
        rules = current.rules
        for position, other in pairs:
            wider = problem.draft(problem.hull(rules[position].masks, rules[other].masks))
            trial = problem.score(
                (*rules[:position], wider, *rules[position + 1 : other], *rules[other + 1 :]), current
            )
            if trial.beats(current):
                current = trial
                break
        else:
            break
    return current


def _siblings(problem: Problem, current: Scored) -> list[tuple[int, int]]:
    if len(current.rules) < 2:
        return []
    tested = np.array([rule.masks for rule in current.rules]) != problem.anything
    tested = tested[:, tested.any(axis=0)].astype(int)
    shared, sizes = tested @ tested.T, tested.sum(axis=1)
    # [rule, other]: what the rule's rows would lose under the other's prediction.
    lost = np.einsum("rs,os->ro", current.statistics[:-1], current.fits[:-1])
    lost -= lost.diagonal()[:, None].copy()
    alike = np.minimum(lost, lost.T) < np.array([rule.price for rule in current.rules])
    return list(map(tuple, np.argwhere(np.triu(alike & (shared > 0) & (sizes[:, None] + sizes - 2 * shared <= 2), 1))))


def shrink(problem: Problem, current: Scored, max_rules: int) -> Scored:
    """Deletes the rules that are missed least, a few at a time, and lets the rest close the holes."""
    while (excess := len(current.rules) - max_rules) > 0:
        costs = [problem.score(current.without(i), current).cost for i in range(len(current.rules))]
        kept = np.sort(np.argsort(np.round(costs, 4), kind="stable")[excess // 3 + 1 :])
        current = sweep(problem, problem.score([current.rules[i] for i in kept]))
    return current
