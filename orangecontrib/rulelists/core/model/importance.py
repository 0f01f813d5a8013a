"""A list's rules go in, and what the list loses without each of its columns comes out.

Without a column, the rules that test it cannot be applied. Their rows fall through to the later rules, which then mix
rows that the list used to tell apart. The loss is how much worse those mixed rules describe the target.

A stored list holds no rows, so where they would fall is estimated from the rules' conditions and sizes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import xlogy

from ..table.columns import Cells, Column
from .conditions import Condition
from .rules import NumericRule

_Tests = dict[int, list[Condition]]  # What rules ask of one column, by the position of each rule that tests it.


def losses(rules: Sequence[Any]) -> dict[str, float]:
    """By column name: the rise in log loss or, for a numeric target, in squared error. It is never negative."""
    tests: dict[Column, _Tests] = defaultdict(lambda: defaultdict(list))
    for position, rule in enumerate(rules):
        for condition in rule.conditions:
            tests[condition.column][position].append(condition)
    is_numeric = isinstance(rules[-1], NumericRule)
    if is_numeric:
        statistics = np.array([(rule.usage, rule.usage * (rule.mean - rules[-1].mean)) for rule in rules], float)
    else:
        statistics = np.array([rule.counts for rule in rules], float)
    loss = _squared_error if is_numeric else _log_loss
    chances, found = _chances_of_meeting(np.array([rule.usage for rule in rules], float), tests), {}
    for column, testing in tests.items():
        is_dropped = np.isin(np.arange(len(rules)), list(testing))
        falling = _first_met(chances[is_dropped][:, ~is_dropped])
        mixed = statistics[~is_dropped] + falling.T @ statistics[is_dropped]
        found[column.name] = max(loss(mixed) - loss(statistics), 0.0)
    return found


def _chances_of_meeting(usage: np.ndarray, tests: dict[Column, _Tests]) -> np.ndarray:
    """[i, j]: the chance that a row of rule i meets the later rule j.

    It starts as the share that j takes of the rows that reach it, with each of j's tests an equal factor in that.
    A test that i's conditions imply is then certain, and one that they exclude makes the chance zero.
    """
    n_rules = len(usage)
    n_tests, n_implied = np.zeros(n_rules), np.zeros((n_rules, n_rules))
    is_excluded = np.zeros((n_rules, n_rules), bool)
    for column, testing in tests.items():
        cells = _telling_cells(column, [condition for test in testing.values() for condition in test])
        passes = np.array([np.all([c.meets(cells) for c in test], axis=0) for test in testing.values()], float)
        pass_both, positions = passes @ passes.T, list(testing)
        pairs = np.ix_(positions, positions)
        n_tests[positions] += 1
        n_implied[pairs] += pass_both == passes.sum(axis=1, keepdims=True)
        is_excluded[pairs] |= pass_both == 0
    reaching = usage[::-1].cumsum()[::-1]
    taken = usage / np.where(reaching > 0, reaching, 1)
    chances = np.triu(taken ** (1 - n_implied / n_tests.clip(1)) * ~is_excluded, 1)
    chances[:, -1] = 1  # Every row meets the default rule.
    return chances


def _telling_cells(column: Column, conditions: Sequence[Condition]) -> Cells:
    """A cell of every sort that the conditions can tell apart, a missing one among them."""
    if column.kind == "categorical":
        values = sorted({*column.values, *(value for condition in conditions for value in condition.values)})
        if not column.values:  # It may have more, so add one that no condition names.
            values.append("".join(values) + "?")
        return Cells(column, np.arange(-1, len(values)), values)
    ends = np.unique([at for condition in conditions for _, at in condition.comparisons])
    between = ends[:-1] / 2 + ends[1:] / 2
    return Cells(column, np.concatenate([ends, between, [-np.inf, np.inf, np.nan]]))


def _first_met(chances: np.ndarray) -> np.ndarray:
    """From the chance of meeting each rule, along a row, to the chance that it is the first to be met."""
    passing_by = np.cumprod(1 - chances[:, :-1], axis=1)
    return np.asarray(chances * np.pad(passing_by, ((0, 0), (1, 0)), constant_values=1))


def _log_loss(counts: np.ndarray) -> float:
    """`counts` is [rule, class]."""
    usage = counts.sum(axis=1)
    return float(xlogy(usage, usage).sum() - xlogy(counts, counts).sum())


def _squared_error(statistics: np.ndarray) -> float:
    """Up to a constant that is the same however the rows are parted. `statistics` is each rule's usage and sum."""
    usage, sums = statistics[statistics[:, 0] > 0].T
    return float(-(sums / usage * sums).sum())
