"""Exact scores: of a rule's conditions, of a whole list, and of the splits in one column."""

from __future__ import annotations

import numpy as np
from numpy import ndarray, uint64

from ...learning.jit import kernel, lowest_bit
from .data_code import add_row, fit_part, part_bits, row_bits
from .pricing import ONE, UNTESTED, tests_price

OUTCOMES = "f8[::1], f8[::1], f8[::1]"  # code, y, weights
PRICES = "i8[:, ::1], f8[:, ::1], f8[::1]"  # shapes, prices, and the price of testing so many columns
_WORD = uint64(64)


@kernel(f"Tuple((f8, i8))({PRICES}, u1[:, ::1], u8[::1], u8[::1])")
def cover(
    shapes: ndarray, prices: ndarray, count_prices: ndarray, by_column: ndarray, masks: ndarray, words: ndarray
) -> tuple[float, int]:
    """Clears the bits in `words` of the rows that fail a rule. Returns its price, and its number of conditions."""
    for column in range(len(masks)):
        mask = masks[column]
        if mask != UNTESTED:
            for word in range(len(words)):
                met = uint64(0)
                for bit in range(_WORD):
                    met |= ((mask >> uint64(by_column[column, uint64(word) * _WORD + bit])) & ONE) << uint64(bit)
                words[word] &= met
    price, n_conditions, n_tests = tests_price(shapes, prices, masks)
    return float(price + count_prices[n_tests]), n_conditions


@kernel(f"f8({OUTCOMES}, u8[:, ::1], i4[::1], f8[:, ::1], f8[:, ::1])")
def tally(
    code: ndarray, y: ndarray, weights: ndarray, covers: ndarray, owner: ndarray, statistics: ndarray, fits: ndarray
) -> float:
    """Deals the rows to the rules that cover them first, and returns the data bits. The last cover is all rows."""
    taken = np.zeros(covers.shape[1], uint64)
    for rule in range(len(covers)):
        for word in range(len(taken)):
            fresh = covers[rule, word] & ~taken[word]
            taken[word] |= fresh
            while fresh:
                owner[uint64(word) * _WORD + lowest_bit(fresh)] = rule
                fresh &= fresh - ONE
    for row in range(len(y)):
        add_row(code, statistics, np.int64(owner[row]), y[row], weights[row])
    bits = 0.0
    for rule in range(len(covers)):
        bits += part_bits(code, statistics[rule])
        fit_part(code, statistics[rule], fits[rule])
    return bits


@kernel(f"void({OUTCOMES}, u8[::1], f8[:, ::1], i4[::1], f8[:, ::1], f8[::1])")
def gains_by_owner(
    code: ndarray,
    y: ndarray,
    weights: ndarray,
    words: ndarray,
    fit: ndarray,
    owner: ndarray,
    fits: ndarray,
    out: ndarray,
) -> None:
    """For each rule of a list, the bits saved if a new rule, which covers `words`, took its rows first."""
    for word in range(len(words)):
        rows = words[word]
        while rows:
            row = uint64(word) * _WORD + lowest_bit(rows)
            saved = row_bits(code, fits, owner[row], y[row]) - row_bits(code, fit, np.int32(0), y[row])
            out[owner[row]] += weights[row] * saved
            rows &= rows - ONE


@kernel(f"i8({OUTCOMES}, i8[::1], f8[:, ::1], f8, i8[::1])")
def sharp_splits(
    code: ndarray, y: ndarray, weights: ndarray, ranks: ndarray, running: ndarray, price: float, edges: ndarray
) -> int:
    """Splits one column again and again, while a split saves more than `price`. Returns how many it made.

    `running` is zeroed space for [rank + 1, statistic]. `edges` gets both ends, then the splits, as ranks + 1.
    """
    n_ranks, n_statistics = len(running) - 2, running.shape[1]  # Missing cells have rank `n_ranks`.
    for row in range(len(y)):
        add_row(code, running, ranks[row] + 1, y[row], weights[row])
    for rank in range(n_ranks):
        for s in range(n_statistics):
            running[rank + 1, s] += running[rank, s]
    edges[0], edges[1] = 0, n_ranks
    below, above = np.empty(n_statistics), np.empty(n_statistics)
    gains = np.empty(n_ranks)
    start, end = 0, n_ranks  # The stretch whose gains are out of date.
    for n_edges in range(2, len(edges)):
        low = high = start
        whole = 0.0
        for edge in range(start, end):
            if edge == high:
                low, high = edge, n_ranks
                for other in range(n_edges):
                    if edge < edges[other] < high:
                        high = edges[other]
            for s in range(n_statistics):
                below[s] = running[edge, s] - running[low, s]
                above[s] = running[high, s] - running[edge, s]
            bits = part_bits(code, below) + part_bits(code, above)
            if edge == low:
                whole = bits
            gains[edge] = whole - bits
        best, best_gain = 0, price
        for edge in range(n_ranks):
            if gains[edge] > best_gain + 1e-6:
                best, best_gain = edge, gains[edge]
        if not best:
            return n_edges - 2
        start, end = 0, n_ranks
        for other in range(n_edges):
            if start < edges[other] < best:
                start = edges[other]
            if best < edges[other] < end:
                end = edges[other]
        edges[n_edges] = best
    return len(edges) - 2
