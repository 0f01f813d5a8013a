"""What a rule's conditions cost, read from tables that `Prices` fills from `codes`."""

from __future__ import annotations

from numpy import inf, ndarray, uint64

from ...learning.jit import helper, inline, kernel, leading_zeros, lowest_bit, popcount

PRICES = "i8[:, ::1], f8[:, ::1], f8[::1]"  # shapes, prices, and the price of testing so many columns
UNTESTED = uint64(2**64 - 1)
ONE = uint64(1)

# Indices into `shapes` [column, ·]. NEGATION says when a set of categories is written by what it leaves out.
FIRST_CELL, N_BINS, IS_CATEGORICAL, NEGATION = range(4)
NEVER, IF_SHORTER, IF_LAST_BIN, NOT_LAST_BIN = range(4)
# Indices into `prices` [column, ·]. Lower ones hold the price of each threshold, or of each size of set.
COMPARISON, INTERVAL, MISSING, PRESENT = range(64, 68)


@inline
def known_bins(shapes: ndarray, column: int) -> uint64:
    return (ONE << uint64(shapes[column, N_BINS])) - ONE


@kernel("Tuple((f8, i8, b1))(i8[:, ::1], f8[:, ::1], i8, u8)", brief=True)
def test_price(shapes: ndarray, prices: ndarray, column: int, mask: uint64) -> tuple[float, int, bool]:
    """A test's price, how many conditions it reads as, and whether it is a negation."""
    if mask == UNTESTED:
        return 0.0, 0, False
    n_bins, known = shapes[column, N_BINS], known_bins(shapes, column)
    if mask >= known:
        return prices[column, PRESENT if mask == known else MISSING], 1, False
    if shapes[column, IS_CATEGORICAL]:
        inside, negation, has_last = popcount(mask), shapes[column, NEGATION], mask > known >> ONE
        if negation == NOT_LAST_BIN and has_last:
            return inf, 0, False
        negated = (negation == IF_LAST_BIN and has_last) or (negation == IF_SHORTER and n_bins < 2 * inside)
        size = n_bins - inside if negated else inside
        return prices[column, COMPARISON] + prices[column, size], size, negated
    first, last = int(lowest_bit(mask)), 63 - leading_zeros(mask)
    if not mask & ONE and last < n_bins - 1:
        return prices[column, INTERVAL] + prices[column, uint64(first) - ONE] + prices[column, last], 2, False
    return prices[column, COMPARISON] + prices[column, uint64(last) if mask & ONE else uint64(first) - ONE], 1, False


@helper
def tests_price(shapes: ndarray, prices: ndarray, masks: ndarray) -> tuple[float, int, int]:
    """The summed price of a rule's tests, how many conditions they read as, and how many there are."""
    total, n_conditions, n_tests = 0.0, 0, 0
    for column in range(len(masks)):
        if masks[column] != UNTESTED:
            price, size, _ = test_price(shapes, prices, column, masks[column])
            total += price
            n_conditions += size
            n_tests += 1
    return total, n_conditions, n_tests
