"""One extremely randomised tree, which labels other rows as it grows and so is never stored."""

from __future__ import annotations

import numpy as np
from numpy import ndarray, uint64

from ...learning.jit import helper, inline, kernel, leading_zeros, lowest_bit, popcount
from .data_code import N_CLASSES, add_row
from .pricing import IS_CATEGORICAL, N_BINS, ONE, known_bins
from .scoring import OUTCOMES

# Indices into `sides`. For a plain int, numba would compile each helper once for every value.
_RIGHT, _LEFT, _BOTH = np.arange(3)


@inline
def _random(state: ndarray) -> uint64:
    """SplitMix64."""
    state[0] += uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return uint64(z ^ (z >> uint64(31)))


@inline
def _below(state: ndarray, n: int) -> int:
    return int(np.int64(((_random(state) >> uint64(32)) * uint64(n)) >> uint64(32)))


@helper
def _random_split(shapes: ndarray, column: int, seen: uint64, state: ndarray) -> uint64:
    """The bins that go left, given the two or more bins that hold rows."""
    known = seen & known_bins(shapes, column)
    gap = ONE << uint64(shapes[column, N_BINS])
    if popcount(known) < 2 or (known != seen and _below(state, 4) == 0):
        return uint64(gap)
    if shapes[column, IS_CATEGORICAL]:
        while True:
            left = _random(state)
            if left & known and ~left & known:
                return left
    first = np.int64(lowest_bit(known))
    cut = first + _below(state, 63 - leading_zeros(known) - first)
    return uint64(((uint64(2) << uint64(cut)) - ONE) | (_random(state) & gap))


@inline
def _purity(code: ndarray, sides: ndarray, side: int) -> tuple[float, float]:
    """A part's weight, and its squared sums over that: the higher, the lower its Gini index or its variance."""
    usage, squares = sides[side, 0], sides[side, 1] ** 2
    if code[N_CLASSES]:
        usage = squares = 0.0
        for label in range(sides.shape[1]):
            usage += sides[side, label]
            squares += sides[side, label] ** 2
    return usage, squares / usage


@helper
def _partition(by_column: ndarray, column: int, left: uint64, rows: ndarray, spare: ndarray) -> int:
    n_left = n_right = uint64(0)
    for i in range(len(rows)):
        row = rows[n_left] = spare[n_right] = rows[i]
        goes_left = (left >> uint64(by_column[column, row])) & ONE
        n_left += goes_left
        n_right += ONE - goes_left
    for i in range(n_right):
        rows[n_left + uint64(i)] = spare[i]
    return int(np.int64(n_left))


@kernel(f"void({OUTCOMES}, i8[:, ::1], u1[:, ::1], u4[::1], u4[::1], i8, f8, u8[::1], f8[:, ::1])")
def teach_tree(
    code: ndarray,
    y: ndarray,
    weights: ndarray,
    shapes: ndarray,
    by_column: ndarray,
    rows: ndarray,
    pupils: ndarray,
    n_tries: int,
    min_leaf: float,
    state: ndarray,
    votes: ndarray,
) -> None:
    """Grows on `rows`, and adds to the `votes` [row, statistic] of each of `pupils` its leaf's mean statistics."""
    n_statistics = votes.shape[1]
    spare = np.empty(len(rows) + len(pupils), np.uint32)
    sides = np.empty((3, n_statistics))
    pending = np.empty((len(rows) + 1, 4))
    pending[0, 0], pending[0, 1], pending[0, 2], pending[0, 3] = 0, len(rows), 0, len(pupils)
    n_pending = 1
    while n_pending:
        n_pending -= 1
        start, end = int(pending[n_pending, 0]), int(pending[n_pending, 1])
        first_pupil, end_pupil = int(pending[n_pending, 2]), int(pending[n_pending, 3])
        if first_pupil == end_pupil:
            continue
        own, taught = rows[start:end], pupils[first_pupil:end_pupil]
        for s in range(n_statistics):
            sides[_BOTH, s] = 0.0
        mixed = False
        for row in own:
            add_row(code, sides, _BOTH, y[row], weights[row])
            mixed |= y[row] != y[own[0]]
        usage, best_purity = _purity(code, sides, _BOTH)

        best_column, best_left, tries_left = -1, uint64(0), n_tries if mixed and usage >= 2 * min_leaf else 0
        for _ in range(4 * tries_left):
            column, seen = _below(state, len(shapes)), uint64(0)
            for row in own:
                seen |= ONE << uint64(by_column[column, row])
            if popcount(seen) < 2:
                continue
            left = _random_split(shapes, column, seen, state)
            for s in range(n_statistics):
                sides[_RIGHT, s] = sides[_LEFT, s] = 0.0
            for row in own:
                add_row(code, sides, np.int64((left >> uint64(by_column[column, row])) & ONE), y[row], weights[row])
            (right_usage, right_purity), (left_usage, left_purity) = (
                _purity(code, sides, _RIGHT),
                _purity(code, sides, _LEFT),
            )
            if min(left_usage, right_usage) >= min_leaf and left_purity + right_purity > best_purity + 1e-5:
                best_column, best_left, best_purity = column, left, left_purity + right_purity
            tries_left -= 1
            if tries_left <= 0 and best_column >= 0:
                break

        if best_column < 0:
            for s in range(n_statistics):
                share = sides[_BOTH, s] / usage
                if share:
                    for row in taught:
                        votes[row, s] += share
            continue
        middle = start + _partition(by_column, best_column, best_left, own, spare)
        middle_pupil = first_pupil + _partition(by_column, best_column, best_left, taught, spare)
        pending[n_pending, 1], pending[n_pending, 3] = middle, middle_pupil
        n_pending += 1
        pending[n_pending, 0], pending[n_pending, 1] = middle, end
        pending[n_pending, 2], pending[n_pending, 3] = middle_pupil, end_pupil
        n_pending += 1
