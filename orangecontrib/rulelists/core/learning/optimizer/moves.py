"""Moves from one list to a better one. An estimate guides each move, and only the exact cost approves it.

Each returns the very list that it was given if it finds nothing better, so callers can test for that with `is`.
"""

from collections.abc import Callable, Collection

import numpy as np

from ..binning.binned_table import BinnedTable
from ..loss.labels import Labels
from ..training.sampling import bit_set
from .kernels.pricing import UNTESTED
from .objective import Beam, MaskRule, Objective, ScoredList
from .prices import hull

# The sample on which a rule is grown is made this many times as large after each failure, and to improve a rule.
_ENLARGEMENT = 4
_ENOUGH_CELLS = 3_000_000  # A sample this large is not enlarged again.
_ONE_CHANGE = Beam(beta=0, width=2, depth=1)
_ROWS = 4_096  # The first rows of a binned table are a fair sample.
_MARGIN = 10.0  # In χ², past what the best of so many pairs reaches by chance.


def add_rule(objective: Objective, current: ScoredList, position: int, beam: Beam) -> ScoredList:
    """Grows one new rule at `position`, and keeps it if it pays."""
    most_rows = objective.sample_rows
    while True:
        rule = objective.grow(current, position, beam, most_rows)
        if rule and (longer := objective.score(current.with_inserted(rule, position), current)).beats(current):
            return longer
        is_large = most_rows * len(objective.table.columns) >= _ENOUGH_CELLS
        if is_large or most_rows >= (current.rule_of_row >= position).sum():
            return current
        most_rows *= _ENLARGEMENT


def extend(
    objective: Objective, current: ScoredList, beam: Beam, max_rules: int, report: Callable[[float], None] | None = None
) -> ScoredList:
    """Adds rules above the default one while they pay. `report` hears what share of the rows they have taken."""
    while len(current.rules) < max_rules:
        position = len(current.rules)
        longer = add_rule(objective, current, position, beam)
        if longer is current and beam.beta:
            longer = add_rule(objective, current, position, beam._replace(beta=0))
        if longer is current:
            break
        current = longer
        if report:
            report(1 - np.count_nonzero(current.rule_of_row > position) / current.n_rows)
    return current


def insert(objective: Objective, current: ScoredList, beam: Beam, max_rules: int) -> ScoredList:
    """Adds exceptions at the top of the list and part of the way down."""
    for share in (0, 0.33, 0.67):
        while len(current.rules) < max_rules:
            longer = add_rule(objective, current, int(share * len(current.rules)), beam)
            if longer is current:
                break
            current = longer
    return current


def sweep(
    objective: Objective, current: ScoredList, regrow: Beam | None = None, swept: ScoredList | None = None
) -> ScoredList:
    """Merges rules, then improves each in turn, from the bottom up.

    `swept` is the list that the last sweep started from. A rule that still takes the same rows is skipped.
    """
    settled = {key: swept.taken[position].tobytes() for key, position in swept.positions.items()} if swept else {}
    current = merge(objective, current, settled.keys())
    for rule in reversed(current.rules):
        position = current.positions[id(rule)]
        if settled.get(id(rule)) != current.taken[position].tobytes():
            current = _improve(objective, current, position, regrow)
    return current


def _improve(objective: Objective, current: ScoredList, position: int, regrow: Beam | None) -> ScoredList:
    """Finds the best move for one rule: change a condition, grow the rule again, move it or delete it."""
    others = objective.score(current.without(position), current)
    best = current
    kept = current.rules[position]

    def consider(rule: MaskRule | None, place: int) -> None:
        nonlocal best, kept
        if rule and (trial := objective.score(others.with_inserted(rule, place), others)).beats(best):
            best = trial
            kept = rule

    # The other rules keep their predictions, as they will if the change is small.
    old_unit_costs = np.concatenate([current.unit_costs[:position], current.unit_costs[position + 1 :]])
    unchanged = others.with_unit_costs(old_unit_costs)
    consider(objective.grow(unchanged, position, _ONE_CHANGE, _ENLARGEMENT * objective.sample_rows, kept), position)
    if regrow:
        consider(objective.grow(others, position, regrow, objective.sample_rows), position)
    if (place := objective.best_position(kept, best.unit_costs[position], others)) != position:
        consider(kept, place)
    return best if best.beats(others) else others


def merge(objective: Objective, current: ScoredList, tried: Collection[int]) -> ScoredList:
    """Tries one wider rule in place of two that test nearly the same columns and predict alike.

    `tried` holds the `id` of each rule that has been through this. Two of those are not tried again.
    """
    position = 0
    while pairs := [pair for pair in _similar_pairs(objective, current) if pair[0] >= position]:
        rules = current.rules
        for position, other in pairs:
            if id(rules[position]) in tried and id(rules[other]) in tried:
                continue
            wider = objective.rule(hull(rules[position].masks, rules[other].masks, objective.table.columns))
            merged = (*rules[:position], wider, *rules[position + 1 : other], *rules[other + 1 :])
            if (trial := objective.score(merged, current)).beats(current):
                current = trial
                break
        else:
            break
    return current


def _similar_pairs(objective: Objective, current: ScoredList) -> list[tuple[int, int]]:
    """The positions of each two rules that are worth trying as one, the earlier first."""
    if len(current.rules) < 2:
        return []
    tested = np.array([rule.masks for rule in current.rules]) != objective.no_tests
    tested = tested[:, tested.any(axis=0)].astype(int)
    n_shared = tested @ tested.T
    n_tested = tested.sum(axis=1)
    n_unshared = n_tested[:, None] + n_tested - 2 * n_shared
    # [rule, other]: what the rule's rows would lose under the other's prediction.
    lost = np.einsum("rs,os->ro", current.statistics[:-1], current.unit_costs[:-1])
    lost -= lost.diagonal()[:, None].copy()
    predict_alike = np.minimum(lost, lost.T) < np.array([rule.price for rule in current.rules])
    return list(map(tuple, np.argwhere(np.triu(predict_alike & (n_shared > 0) & (n_unshared <= 2), 1)).tolist()))


def shrink(objective: Objective, current: ScoredList, max_rules: int) -> ScoredList:
    """Deletes the rules that are missed least, a few at a time, and lets the rest close the holes."""
    while (excess := len(current.rules) - max_rules) > 0:
        costs = [objective.score(current.without(i), current).cost for i in range(len(current.rules))]
        kept = np.sort(np.argsort(np.round(costs, 4), kind="stable")[excess // 3 + 1 :])
        current = sweep(objective, objective.score([current.rules[i] for i in kept]))
    return current


def hidden_pair(table: BinnedTable, labels: Labels) -> list[np.ndarray]:
    """Two rules, "both columns are low" and "both are high", or none if no pair stands out."""
    n_rows = min(len(table), _ROWS)
    n_columns = len(table.columns)
    in_group = labels.loss.as_two_groups(labels.y[:n_rows])
    share = in_group.mean()
    if n_columns < 2 or share in (0, 1):
        return []
    lows = [_lower_half(table, j, n_rows) for j in range(n_columns)]
    low_rows = np.array(
        [bit_set(low >> bins[:n_rows] & 1 > 0) for low, bins in zip(lows, table.by_column, strict=True)]
    )
    group_rows = bit_set(in_group)

    def chi_squared(sets: np.ndarray) -> np.ndarray:
        size, hits = (np.bitwise_count(words).sum(axis=-1, dtype=float) for words in (sets, sets & group_rows))
        return np.asarray((hits - share * size) ** 2 * n_rows / (share * (1 - share) * size * (n_rows - size)).clip(1))

    alone = chi_squared(low_rows)
    batches = np.array_split(low_rows, n_columns // 32 + 1)
    together = np.vstack([chi_squared(some[:, None] ^ low_rows) for some in batches])
    surplus = together - 2 * (alone[:, None] + alone)
    first, second = np.unravel_index(surplus.argmax(), surplus.shape)
    if surplus[first, second] < 4 * np.log(n_columns) + _MARGIN:
        return []
    rules = np.full((2, n_columns), UNTESTED)
    for j in (first, second):
        rules[:, j] = lows[j], (1 << table.columns[j].n_bins) - 1 - int(lows[j])
    return list(rules) if rules.all() else []


def _lower_half(table: BinnedTable, column: int, n_rows: int) -> np.uint64:
    """The mask of a column's first bins, which hold about half of the rows."""
    n_bins = table.columns[column].n_bins
    running = np.bincount(table.by_column[column, :n_rows], minlength=n_bins).cumsum()[: max(n_bins - 1, 1)]
    return np.uint64((2 << int(np.abs(running - n_rows / 2).argmin())) - 1)
