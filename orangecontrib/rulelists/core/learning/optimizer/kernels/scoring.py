"""Scores a list exactly: which rows a rule covers, which rule takes each row, and the total loss."""

import numpy as np
from numpy import ndarray, uint64

from ....runtime.jit import kernel, lowest_bit
from ...loss.kernels import ROW_STATISTICS, add_row, fit_unit_costs, part_bits, row_bits
from .pricing import ONE, PRICE_TABLES, UNTESTED, tests_price

_WORD = uint64(64)


@kernel(f"Tuple((f8, i8))({PRICE_TABLES}, u1[:, ::1], u8[::1], u8[::1])", brief=True)
def cover_and_price(
    layout: ndarray, prices: ndarray, count_prices: ndarray, by_column: ndarray, masks: ndarray, cover: ndarray
) -> tuple[float, int]:
    """Clears the rows that fail a rule from the bit set `cover`. Returns its price, and its number of conditions."""
    for column in range(len(masks)):
        mask = masks[column]
        if mask != UNTESTED:
            for word in range(len(cover)):
                met = uint64(0)
                for bit in range(_WORD):
                    met |= ((mask >> uint64(by_column[column, uint64(word) * _WORD + bit])) & ONE) << uint64(bit)
                cover[word] &= met
    price, n_conditions, n_tests = tests_price(layout, prices, masks)
    return float(price + count_prices[n_tests]), n_conditions


@kernel(f"f8({ROW_STATISTICS}, u8[:, ::1], i8[::1], u8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])", brief=True)
def score_list(
    code: ndarray,
    blocks: ndarray,
    amounts: ndarray,
    taken: ndarray,
    old_positions: ndarray,
    old_taken: ndarray,
    old_statistics: ndarray,
    statistics: ndarray,
    unit_costs: ndarray,
) -> float:
    """Returns a list's data bits, and writes each rule's `statistics` and `unit_costs`.

    `taken` [rule, word] comes in as the rows that each rule covers, and goes out as those that no earlier rule covers.
    A rule that stood in an old list, at `old_positions[rule]`, is counted only on the rows that it has won or lost
    since. Any other has the old position -1.
    """
    already_taken = np.zeros(taken.shape[1], uint64)
    bits = 0.0
    for rule in range(len(taken)):
        old = old_positions[rule]
        any_row = uint64(0)
        for word in range(len(already_taken)):
            fresh = taken[rule, word] & ~already_taken[word]
            taken[rule, word] = fresh
            already_taken[word] = already_taken[word] | fresh
            any_row |= fresh
        for word in range(len(already_taken) if any_row else 0):
            changed = taken[rule, word] ^ (old_taken[old, word] if old >= 0 else uint64(0))
            while changed:
                bit = lowest_bit(changed)
                sign = 2.0 * ((taken[rule, word] >> bit) & ONE) - 1  # It is 1 for a row won, and -1 for one lost.
                add_row(blocks, amounts, uint64(word) * _WORD + bit, sign, statistics, uint64(rule))
                changed &= changed - ONE
        for s in range(statistics.shape[1] if any_row and old >= 0 else 0):
            statistics[rule, s] += old_statistics[old, s]
        bits += part_bits(code, statistics[rule])
        fit_unit_costs(code, statistics[rule], unit_costs[rule])
    return bits


@kernel("void(u8[:, ::1], i4[::1])", brief=True)
def assign_rows(covers: ndarray, rule_of_row: ndarray) -> None:
    """Gives each row the first rule whose bit set in `covers` has it. The last is the default rule's."""
    for row in range(len(rule_of_row)):
        rule_of_row[row] = len(covers) - 1
    for rule in range(len(covers) - 2, -1, -1):  # From the bottom up, so that earlier rules overwrite later ones.
        for word in range(covers.shape[1]):
            rows = covers[rule, word]
            while rows:
                rule_of_row[uint64(word) * _WORD + lowest_bit(rows)] = rule
                rows &= rows - ONE


@kernel(f"void({ROW_STATISTICS}, u8[::1], f8[:, ::1], i4[::1], f8[:, ::1], f8[::1])", brief=True)
def gains_by_rule(
    code: ndarray,
    blocks: ndarray,
    amounts: ndarray,
    new_cover: ndarray,
    new_unit_costs: ndarray,
    rule_of_row: ndarray,
    unit_costs: ndarray,
    gains: ndarray,
) -> None:
    """Writes, for each rule of a list, the bits that are saved if a new rule takes the rows that both of them cover."""
    for word in range(len(new_cover)):
        rows = new_cover[word]
        while rows:
            row = uint64(word) * _WORD + lowest_bit(rows)
            now = row_bits(blocks, amounts, row, unit_costs, rule_of_row[row])
            gains[rule_of_row[row]] += now - row_bits(blocks, amounts, row, new_unit_costs, np.int32(0))
            rows &= rows - ONE
