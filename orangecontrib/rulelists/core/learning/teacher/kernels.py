"""Fits the additive model's passes and its randomised trees.

`by_row` [row, column] and `by_column` [column, row] hold each cell's bin. Results are added into the last argument.
"""

import numpy as np
from numpy import float32, ndarray, uint8, uint64

from ...runtime.jit import add_four, helper, inline, kernel
from ..loss.kernels import FOUR

_JUDGING_ROWS = 96  # A split is chosen on this many of a node's rows, and on eight times as many after each failure.
_LEAST_GAIN = 1e-3  # A smaller gain is only rounding error.
_NOISE_STEPS = 1024
_TREE_TABLE = "u1[:, ::1], u1[:, ::1], i8[::1], b1[::1], f8[::1], f8[::1]"  # The types of the first six arguments.


@kernel("void(u1[:, ::1], f8[:, ::1], f8[:, :, ::1])")
def sum_by_bin(by_row: ndarray, values: ndarray, sums: ndarray) -> None:
    """Adds each row's `values` [row, fold] into `sums` [column, bin, fold], at its bin in every column."""
    for row in range(len(by_row)):
        four_folds = values[row, 0], values[row, 1], values[row, 2], values[row, 3]
        for column in range(by_row.shape[1]):
            add_four(sums, (uint64(column) * uint64(sums.shape[1]) + by_row[row, column]) * FOUR, four_folds)


@kernel("void(u1[:, ::1], f8[:, :, ::1], f8[:, ::1])")
def sum_effects(by_row: ndarray, effects: ndarray, totals: ndarray) -> None:
    """Adds to each row of `totals` [row, fold] the `effects` [column, bin, fold] of its cells."""
    for row in range(len(by_row)):
        a = b = c = d = 0.0  # One sum for each fold.
        for column in range(by_row.shape[1]):
            cell = by_row[row, column]
            a = a + effects[column, cell, 0]
            b = b + effects[column, cell, 1]
            c = c + effects[column, cell, 2]
            d = d + effects[column, cell, 3]
        add_four(totals, uint64(row) * FOUR, (a, b, c, d))


@inline
def _random_below(state: ndarray, n: int) -> uint64:
    """A random number from 0 to n - 1, by Knuth's linear congruential generator."""
    state[0] = state[0] * uint64(6364136223846793005) + uint64(1442695040888963407)
    return uint64(((state[0] >> uint64(32)) * uint64(n)) >> uint64(32))


@helper
def _partition(bins: ndarray, low: uint8, span: uint8, rows: ndarray, spare: ndarray) -> int:
    """Moves to the front those of `rows` whose bin is from `low` to `low + span`, and returns their number."""
    n_left = n_right = uint64(0)
    for i in range(len(rows)):
        row = rows[n_left] = spare[n_right] = rows[i]
        goes_left = uint64(uint8(bins[row] - low) <= span)  # A bin below `low` wraps round to a large number.
        n_left += goes_left
        n_right += uint64(1) - goes_left
    for i in range(n_right):
        rows[n_left + uint64(i)] = spare[i]
    return int(np.int64(n_left))


@kernel(f"void({_TREE_TABLE}, u4[::1], u4[::1], f8[:, ::1], i8, f8, u8[::1], f8[:, ::1])")
def grow_and_vote(
    by_row: ndarray,
    by_column: ndarray,
    n_bins: ndarray,
    is_categorical: ndarray,
    y: ndarray,
    weights: ndarray,
    seen: ndarray,
    unseen: ndarray,
    stack: ndarray,
    n_stacked: int,
    min_leaf: float,
    random_state: ndarray,
    votes: ndarray,
) -> None:
    """Grows trees on the rows `seen`, and adds their predictions for `unseen` to `votes` [example, output].

    No tree is stored. Both lists of rows are partitioned in place as it grows, so a node is a range of each.
    `stack` holds the nodes still to grow, at first the roots: the start and end in `seen`, those in `unseen`, and a
    new random seed or -1. They are floats only because each further type of array adds to the compile time.
    At a node, each column offers one random split, and the one that most lowers the variance of the target wins.
    """
    padded_width = by_row.shape[1]
    has_classes = votes.shape[1] > 1
    spare = np.empty(len(seen) + len(unseen), np.uint32)
    lows, spans = np.empty(padded_width, uint8), np.empty(padded_width, uint8)  # The bins that each split sends left.
    left_sizes = np.empty(padded_width, float32)
    left_sums = np.empty(padded_width, float32)
    leaf_sums = np.empty(votes.shape[1])
    while n_stacked:
        n_stacked -= 1
        start = int(stack[n_stacked, 0])
        end = int(stack[n_stacked, 1])
        unseen_start = int(stack[n_stacked, 2])
        unseen_end = int(stack[n_stacked, 3])
        if stack[n_stacked, 4] >= 0:
            random_state[0] = int(stack[n_stacked, 4])
            stack[n_stacked, 4] = -1
        rows = seen[start:end]
        examples = unseen[unseen_start:unseen_end]
        best = -1
        best_gain = _LEAST_GAIN
        for attempt in range(3 if len(rows) >= 2 * min_leaf and len(examples) else 0):
            # A split is `≤` a random row's cell, or `=` it for a category or a missing cell. Half of the columns take
            # theirs from the pivot row. With classes, the target is whether a row's class is not the pivot's.
            pivot = rows[_random_below(random_state, len(rows))]
            n = min(len(rows), _JUDGING_ROWS << 3 * attempt)
            for j in range(len(n_bins)):
                cell = by_row[pivot if j % 2 else rows[_random_below(random_state, len(rows))], j]
                lows[j] = cell if is_categorical[j] or cell == n_bins[j] else 0
                spans[j] = cell - lows[j]
                left_sizes[j] = 0
                left_sums[j] = 0
            total = float32(0)
            for i in range(n):
                row = rows[i]
                value = float32(y[row] != y[pivot]) if has_classes else float32(y[row] - y[pivot])
                total += value
                for j in range(padded_width):
                    goes_left = float32(uint8(by_row[row, j] - lows[j]) <= spans[j])
                    left_sizes[j] += goes_left
                    left_sums[j] += goes_left * value
            least = max(min_leaf * n / len(rows), 1)
            for j in range(len(n_bins)):
                if least <= left_sizes[j] <= n - least:
                    gain = (left_sums[j] - total * left_sizes[j] / n) ** 2 / (left_sizes[j] * (n - left_sizes[j]))
                    # A random factor, between this many and twice as many, makes the trees differ more.
                    gain *= float(_NOISE_STEPS) + _random_below(random_state, _NOISE_STEPS)
                    if gain > best_gain:
                        best = j
                        best_gain = gain
            if best >= 0:
                break

        if best < 0:  # The node is a leaf, and its examples get its rows' class shares, or their mean.
            for s in range(len(leaf_sums)):
                leaf_sums[s] = 0.0
            usage = 0.0
            for i in range(len(rows)):
                row = rows[i]
                usage += weights[row]
                leaf_sums[int(y[row]) if has_classes else 0] += weights[row] * (1.0 if has_classes else y[row])
            for s in range(len(leaf_sums)):
                if leaf_sums[s]:
                    for i in range(len(examples)):
                        votes[examples[i], s] += leaf_sums[s] / usage
            continue
        # The left child takes the node's own place on the stack, and the right child the next.
        middle = start + _partition(by_column[best], lows[best], spans[best], rows, spare)
        unseen_middle = unseen_start + _partition(by_column[best], lows[best], spans[best], examples, spare)
        stack[n_stacked, 1] = middle
        stack[n_stacked, 3] = unseen_middle
        n_stacked += 1
        stack[n_stacked, 0] = middle
        stack[n_stacked, 1] = end
        stack[n_stacked, 2] = unseen_middle
        stack[n_stacked, 3] = unseen_end
        n_stacked += 1
