"""The teacher's kernels: the two passes of an additive model, and one randomised tree."""

from __future__ import annotations

import numpy as np
from numpy import float32, ndarray, uint8, uint64

from ...learning.jit import add_four, helper, inline, kernel
from .data_code import FOUR
from .pricing import IS_CATEGORICAL, N_BINS, ONE

_JUDGING_ROWS = 96  # A split is chosen on so many of a node's rows at most.


@kernel("void(u1[:, ::1], f8[:, ::1], f8[:, :, ::1])")
def sum_by_bin(by_row: ndarray, values: ndarray, sums: ndarray) -> None:
    """Adds `values` [row, fold] into `sums` [column, bin, fold]. There are four folds."""
    for row in range(len(by_row)):
        four = values[row, 0], values[row, 1], values[row, 2], values[row, 3]
        for column in range(by_row.shape[1]):
            add_four(sums, (uint64(column) * uint64(sums.shape[1]) + by_row[row, column]) * FOUR, four)


@kernel("void(u1[:, ::1], f8[:, :, ::1], f8[:, ::1])")
def spread_effects(by_row: ndarray, effects: ndarray, totals: ndarray) -> None:
    """Gives each row of `totals` [row, fold] the sum of the `effects` [column, bin, fold] of its cells."""
    for row in range(len(by_row)):
        a = b = c = d = 0.0
        for column in range(by_row.shape[1]):
            cell = by_row[row, column]
            a, b = a + effects[column, cell, 0], b + effects[column, cell, 1]
            c, d = c + effects[column, cell, 2], d + effects[column, cell, 3]
        add_four(totals, uint64(row) * FOUR, (a, b, c, d))


@inline
def _below(state: ndarray, n: int) -> uint64:
    """A random number from 0 to n - 1."""
    state[0] = state[0] * uint64(6364136223846793005) + uint64(1442695040888963407)
    return uint64(((state[0] >> uint64(32)) * uint64(n)) >> uint64(32))


@helper
def _partition(bins: ndarray, low: uint8, span: uint8, rows: ndarray, spare: ndarray) -> int:
    n_left = n_right = uint64(0)
    for i in range(len(rows)):
        row = rows[n_left] = spare[n_right] = rows[i]
        goes_left = uint64(uint8(bins[row] - low) <= span)
        n_left += goes_left
        n_right += ONE - goes_left
    for i in range(n_right):
        rows[n_left + uint64(i)] = spare[i]
    return int(np.int64(n_left))


@kernel("void(u1[:, ::1], u1[:, ::1], i8[:, ::1], f8[::1], f8[::1], u4[::1], u4[::1], f8, u8[::1], f8[:, ::1])")
def teach_tree(
    by_row: ndarray,
    by_column: ndarray,
    shapes: ndarray,
    y: ndarray,
    weights: ndarray,
    rows: ndarray,
    pupils: ndarray,
    min_leaf: float,
    state: ndarray,
    votes: ndarray,
) -> None:
    """Grows on `rows`, and adds to the `votes` of each of `pupils` its leaf's class shares, or its mean.

    The tree labels its pupils as it grows, and so is never stored. `by_row` is padded to a width that vectorises.
    """
    width, has_classes = by_row.shape[1], votes.shape[1] > 1
    spare, pending = np.empty(len(rows) + len(pupils), np.uint32), np.empty((len(rows) + 1, 4))
    lows, spans, shares = np.empty(width, uint8), np.empty(width, uint8), np.empty(votes.shape[1])
    sizes, sums = np.empty(width, float32), np.empty(width, float32)
    pending[0, 0], pending[0, 1], pending[0, 2], pending[0, 3] = 0, len(rows), 0, len(pupils)
    n_pending = 1
    while n_pending:
        n_pending -= 1
        start, end = int(pending[n_pending, 0]), int(pending[n_pending, 1])
        first_pupil, end_pupil = int(pending[n_pending, 2]), int(pending[n_pending, 3])
        own, taught = rows[start:end], pupils[first_pupil:end_pupil]
        best, best_gain = -1, 1e-3
        for attempt in range(3 if len(own) >= 2 * min_leaf and len(taught) else 0):
            # Random rows' cells are the cuts, and one row's class is the one to part from the others.
            chosen, n = own[_below(state, len(own))], min(len(own), _JUDGING_ROWS << 3 * attempt)
            for j in range(len(shapes)):
                cell = by_row[chosen if j % 2 else own[_below(state, len(own))], j]
                lows[j] = cell if shapes[j, IS_CATEGORICAL] or cell == shapes[j, N_BINS] else 0
                spans[j], sizes[j], sums[j] = cell - lows[j], 0, 0
            total = float32(0)
            for i in range(n):
                row = own[i]
                value = float32(y[row] != y[chosen]) if has_classes else float32(y[row] - y[chosen])
                total += value
                for j in range(width):
                    left = float32(uint8(by_row[row, j] - lows[j]) <= spans[j])
                    sizes[j] += left
                    sums[j] += left * value
            least = max(min_leaf * n / len(own), 1)
            for j in range(len(shapes)):
                if least <= sizes[j] <= n - least:
                    gain = (sums[j] - total * sizes[j] / n) ** 2 / (sizes[j] * (n - sizes[j]))
                    gain *= 1024.0 + _below(state, 1024)  # So that the trees differ more.
                    if gain > best_gain:
                        best, best_gain = j, gain
            if best >= 0:
                break

        if best < 0:
            for s in range(len(shares)):
                shares[s] = 0.0
            usage = 0.0
            for i in range(len(own)):
                row = own[i]
                usage += weights[row]
                shares[int(y[row]) if has_classes else 0] += weights[row] * (1.0 if has_classes else y[row])
            for s in range(len(shares)):
                if shares[s]:
                    for i in range(len(taught)):
                        votes[taught[i], s] += shares[s] / usage
            continue
        middle = start + _partition(by_column[best], lows[best], spans[best], own, spare)
        middle_pupil = first_pupil + _partition(by_column[best], lows[best], spans[best], taught, spare)
        pending[n_pending, 1], pending[n_pending, 3] = middle, middle_pupil
        n_pending += 1
        pending[n_pending, 0], pending[n_pending, 1] = middle, end
        pending[n_pending, 2], pending[n_pending, 3] = middle_pupil, end_pupil
        n_pending += 1
