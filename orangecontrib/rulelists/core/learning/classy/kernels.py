"""Counts Classy's patterns with bit sets.

`bit_sets` is [bit set, word]; `starts` and `weights` are those of a `Layout`.
A pattern is a row of indices into `bit_sets`, padded with -1.
"""

from math import lgamma

import numpy as np
from numpy import ndarray, uint64

from ...model.codes import LN2
from ...runtime.jit import inline, kernel, lowest_bit, popcount

_ROWS = "u8[:, ::1], i8[::1], f8[::1]"
_ONE = uint64(1)
_EMPTY = 1e-9  # What is left of a fractional count after all of its parts were subtracted.


@inline
def _count(bit_sets: ndarray, starts: ndarray, weights: ndarray, prefix: ndarray, last: int, label: int) -> float:
    """The rows of one class that are in both `prefix` and bit set `last`."""
    # Unsigned indices spare the check for negative ones, so that the loop can be vectorised.
    words = range(uint64(starts[label]), uint64(starts[label + 1]))
    if len(weights) == 0:
        rows = 0
        for word in words:
            rows += popcount(prefix[word] & bit_sets[uint64(last), word])
        return float(rows)
    weight = 0.0
    for word in words:
        both = prefix[word] & bit_sets[last, word]
        while both:
            weight += weights[uint64(word) * uint64(64) + lowest_bit(both)]
            both &= both - _ONE
    return weight


@inline
def _intersect(bit_sets: ndarray, patterns: ndarray, index: int, length: int, out: ndarray) -> None:
    for word in range(len(out)):
        out[word] = ~uint64(0)
    for position in range(length):
        item = uint64(patterns[index, position])
        for word in range(len(out)):
            out[word] &= bit_sets[item, word]


@inline
def _is_redundant(bit_sets: ndarray, patterns: ndarray, index: int) -> bool:
    """Whether some item excludes no row that the others let through."""
    length = patterns.shape[1]
    for spared in range(length):
        excluded = uint64(0)
        for word in range(bit_sets.shape[1]):
            excluded = ~bit_sets[patterns[index, spared], word]
            for position in range(length):
                if position != spared:
                    excluded &= bit_sets[patterns[index, position], word]
            if excluded:
                break
        if not excluded:
            return True
    return False


@kernel(f"i8({_ROWS}, f8[::1], i4[:, ::1], i8[::1], i8[::1], i8, i8, b1, i4[:, ::1], f8[:, ::1])")
def extend(
    bit_sets: ndarray,
    starts: ndarray,
    weights: ndarray,
    floors: ndarray,
    parents: ndarray,
    first_partner: ndarray,
    end_partner: ndarray,
    first: int,
    end: int,
    keeps_redundant: bool,
    patterns: ndarray,
    counts: ndarray,
) -> int:
    """Joins parents `first` to `end` with their partners' last items. Returns how many patterns it kept."""
    length = parents.shape[1]
    prefix = np.empty(bit_sets.shape[1], uint64)
    kept = 0
    for parent in range(first, end):
        if first_partner[parent] < end_partner[parent]:
            _intersect(bit_sets, parents, parent, length, prefix)
        for partner in range(first_partner[parent], end_partner[parent]):
            last = parents[partner, length - 1]
            frequent = False
            for label in range(len(floors)):
                counts[kept, label] = _count(bit_sets, starts, weights, prefix, last, label)
                frequent |= counts[kept, label] >= floors[label]
            if frequent:
                for position in range(length):
                    patterns[kept, position] = parents[parent, position]
                patterns[kept, length] = last
                if keeps_redundant or not _is_redundant(bit_sets, patterns, kept):
                    kept += 1
    return kept


@kernel("void(u8[:, ::1], i8[::1], i8[::1], u8[:, ::1])")
def pack(bit_sets: ndarray, old_places: ndarray, new_places: ndarray, packed: ndarray) -> None:
    """Copies some rows' bits into shorter bit sets, which start out empty."""
    for index in range(len(bit_sets)):
        for row in range(len(old_places)):
            old = uint64(old_places[row])
            new = uint64(new_places[row])
            bit = (bit_sets[index, old >> uint64(6)] >> (old & uint64(63))) & _ONE
            packed[index, new >> uint64(6)] |= bit << (new & uint64(63))


@inline
def _log_factorial(table: ndarray, count: float) -> float:
    return table[uint64(count)] if len(table) else lgamma(max(count, 0.0) + 1)


@kernel(f"void({_ROWS}, i4[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], b1, f8[::1])")
def rescore(
    bit_sets: ndarray,
    starts: ndarray,
    weights: ndarray,
    patterns: ndarray,
    counts: ndarray,
    rest: ndarray,
    table: ndarray,
    budgets: ndarray,
    normalized: bool,
    scores: ndarray,
) -> None:
    """Takes the rows in `bit_sets` off each candidate's counts, and scores it against the `rest` of the rows.

    `budgets[length]` is the gain of a pattern whose two parts would cost nothing. `table` holds log n!, or is
    empty if counts are fractional. A candidate with no rows left scores -inf and is skipped from then on.
    """
    n_classes = len(rest)
    rest_usage = 0.0
    for label in range(n_classes):
        rest_usage += rest[label]
    prior = 2 * lgamma(n_classes)
    prefix = np.empty(bit_sets.shape[1], uint64)
    held, held_length = 0, -1  # The candidate whose prefix `prefix` holds.
    for index in range(len(patterns)):
        if scores[index] == -np.inf:
            continue
        length = patterns.shape[1]
        while patterns[index, length - 1] < 0:
            length -= 1
        same = length == held_length
        for position in range(length - 1):
            same &= patterns[index, position] == patterns[held, position]
        if not same:
            _intersect(bit_sets, patterns, index, length - 1, prefix)
            held = index
            held_length = length

        # `codes.label_bits` for both parts at once.
        usage = nats = 0.0
        for label in range(n_classes):
            count = counts[index, label]
            if count > 0:
                count -= _count(bit_sets, starts, weights, prefix, patterns[index, length - 1], label)
                counts[index, label] = count
            usage += count
            nats -= _log_factorial(table, count) + _log_factorial(table, rest[label] - count)
        nats += _log_factorial(table, usage + n_classes - 1) + _log_factorial(table, rest_usage - usage + n_classes - 1)
        gain = budgets[length] - (nats - prior) / LN2
        if usage < _EMPTY:
            scores[index] = -np.inf
        else:
            scores[index] = gain / usage if normalized else gain
