"""Computes the price of a rule's conditions, from the tables that `Prices` fills."""

from numpy import inf, ndarray, uint64

from ....runtime.jit import helper, inline, kernel, leading_zeros, lowest_bit, popcount

PRICE_TABLES = "i8[:, ::1], f8[:, ::1], f8[::1]"  # The types of `layout`, `prices` and `count_prices`, for signatures.
UNTESTED = uint64(2**64 - 1)  # The mask that every bin passes.
ONE = uint64(1)

# Indices into `layout` [column, ·].
N_BINS, IS_CATEGORICAL, NEGATION = range(3)
# NEGATION says when a set of categories is written by what it leaves out. If the last bin holds all values that have
# no bin of their own, a set with that bin cannot be listed: it is negated (IF_LAST_BIN), or forbidden (NOT_LAST_BIN).
NEVER, IF_SHORTER, IF_LAST_BIN, NOT_LAST_BIN = range(4)
# Indices into `prices` [column, ·], for each kind of test. Lower indices hold each threshold, or each size of set.
COMPARISON, INTERVAL, MISSING, PRESENT = range(64, 68)


@inline
def known_bins(layout: ndarray, column: int) -> uint64:
    """The mask of all bins but that of the missing cells."""
    return (ONE << uint64(layout[column, N_BINS])) - ONE


@kernel("Tuple((f8, i8, b1))(i8[:, ::1], f8[:, ::1], i8, u8)", brief=True)
def test_price(layout: ndarray, prices: ndarray, column: int, mask: uint64) -> tuple[float, int, bool]:
    """The price of one column's mask, how many conditions it reads as, and whether it is written as a negation."""
    if mask == UNTESTED:
        return 0.0, 0, False
    n_bins = layout[column, N_BINS]
    known = known_bins(layout, column)
    if mask >= known:
        return prices[column, PRESENT if mask == known else MISSING], 1, False
    if layout[column, IS_CATEGORICAL]:
        inside = popcount(mask)
        negation = layout[column, NEGATION]
        has_last = mask > known >> ONE
        if negation == NOT_LAST_BIN and has_last:
            return inf, 0, False
        negated = (negation == IF_LAST_BIN and has_last) or (negation == IF_SHORTER and n_bins < 2 * inside)
        size = n_bins - inside if negated else inside
        return prices[column, COMPARISON] + prices[column, size], size, negated
    # Threshold i lies just above bin i.
    first = int(lowest_bit(mask))
    last = 63 - leading_zeros(mask)
    if not mask & ONE and last < n_bins - 1:
        return prices[column, INTERVAL] + prices[column, uint64(first) - ONE] + prices[column, last], 2, False
    return prices[column, COMPARISON] + prices[column, uint64(last) if mask & ONE else uint64(first) - ONE], 1, False


@helper
def tests_price(layout: ndarray, prices: ndarray, masks: ndarray) -> tuple[float, int, int]:
    """The summed price of a rule's tests, how many conditions they read as, and how many columns they test."""
    total = 0.0
    n_conditions = 0
    n_tests = 0
    for column in range(len(masks)):
        if masks[column] != UNTESTED:
            price, size, _ = test_price(layout, prices, column, masks[column])
            total += price
            n_conditions += size
            n_tests += 1
    return total, n_conditions, n_tests
