"""Exact scores: of a rule's conditions, of a whole list, and of the splits in one column."""

from __future__ import annotations

import numpy as np
from numpy import ndarray, uint64

from ...learning.jit import kernel, lowest_bit
from .data_code import TARGET, add_row, fit_part, part_bits, row_bits
from .pricing import ONE, PRICES, UNTESTED, tests_price

_WORD = uint64(64)


@kernel(f"Tuple((f8, i8))({PRICES}, u1[:, ::1], u8[::1], u8[::1])", brief=True)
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


@kernel(f"f8({TARGET}, u8[:, ::1], i8[::1], u8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])", brief=True)
def tally(
    code: ndarray,
    blocks: ndarray,
    amounts: ndarray,
    takes: ndarray,
    formerly: ndarray,
    old_takes: ndarray,
    old_statistics: ndarray,
    statistics: ndarray,
    fits: ndarray,
) -> float:
    """Cuts each rule's cover in `takes` down to the rows that no earlier rule has, and returns the data bits.

    Where `formerly` gives a rule's position in an old list, only the rows that it won or lost since then are counted.
    """
    taken = np.zeros(takes.shape[1], uint64)
    bits = 0.0
    for rule in range(len(takes)):
        old, any_row = formerly[rule], uint64(0)
        for word in range(len(taken)):
            fresh = takes[rule, word] & ~taken[word]
            takes[rule, word], taken[word] = fresh, taken[word] | fresh
            any_row |= fresh
        for word in range(len(taken) if any_row else 0):
            changed = takes[rule, word] ^ (old_takes[old, word] if old >= 0 else uint64(0))
            while changed:
                bit = lowest_bit(changed)
                sign = 2.0 * ((takes[rule, word] >> bit) & ONE) - 1
                add_row(blocks, amounts, uint64(word) * _WORD + bit, sign, statistics, uint64(rule))
                changed &= changed - ONE
        for s in range(statistics.shape[1] if any_row and old >= 0 else 0):
            statistics[rule, s] += old_statistics[old, s]
        bits += part_bits(code, statistics[rule])
        fit_part(code, statistics[rule], fits[rule])
    return bits


@kernel("void(u8[:, ::1], i4[::1])", brief=True)
def deal(takes: ndarray, owner: ndarray) -> None:
    for row in range(len(owner)):
        owner[row] = len(takes) - 1
    for rule in range(len(takes) - 1):
        for word in range(takes.shape[1]):
            rows = takes[rule, word]
            while rows:
                owner[uint64(word) * _WORD + lowest_bit(rows)] = rule
                rows &= rows - ONE


@kernel(f"void({TARGET}, u8[::1], f8[:, ::1], i4[::1], f8[:, ::1], f8[::1])", brief=True)
def gains_by_owner(
    code: ndarray,
    blocks: ndarray,
    amounts: ndarray,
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
            now = row_bits(blocks, amounts, row, fits, owner[row])
            out[owner[row]] += now - row_bits(blocks, amounts, row, fit, np.int32(0))
            rows &= rows - ONE


@kernel(f"i8({TARGET}, i8[::1], f8[:, ::1], f8, i8[::1])")
def sharp_splits(
    code: ndarray, blocks: ndarray, amounts: ndarray, ranks: ndarray, running: ndarray, price: float, edges: ndarray
) -> int:
    """Splits one column again and again, while a split saves more than `price`. Returns how many it made.

    `running` is zeroed space for [rank + 1, statistic]. `edges` gets both ends, then the splits, as ranks + 1.
    """
    n_ranks, n_statistics = len(running) - 2, running.shape[1]  # Missing cells have rank `n_ranks`.
    for row in range(uint64(len(ranks))):
        add_row(blocks, amounts, uint64(row), 1.0, running, uint64(ranks[row] + 1))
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
