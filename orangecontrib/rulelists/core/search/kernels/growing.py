"""Beam search for one rule, over histograms.

A rule's gain is what its rows cost now, less their code as a part of their own, less its price.
So the same search appends a rule, inserts one, or mends one that has been taken out of its list.
"""

from __future__ import annotations

from math import sqrt

import numpy as np
from numpy import ndarray, uint64

from ...learning.jit import add_four, helper, inline, kernel
from .data_code import TARGET, estimate_gains, row_bits
from .pricing import FIRST_CELL, IS_CATEGORICAL, N_BINS, ONE, PRICES, UNTESTED, known_bins, test_price, tests_price

_BATCH = 32  # Columns whose histograms are filled in one pass over the rows: about a first-level cache's worth.
_MOST_OFFERS = 3 * 64 + 3
_BLIND_DEPTH = 3  # How deep to look while no rule gains yet.
_TIE = 1e-7
# Indices into `beam` [entry, ·].
_SCORE, _USAGE, _DATA_GAIN, _PARENT, _COLUMN = range(5)


@inline
def _beats(score: float, other: float) -> bool:
    """Rounding must not break ties, or the unit of a numeric target would change the rules."""
    return score - _TIE * (1 + abs(score)) > other


@helper
def _meeting(by_column: ndarray, masks: ndarray, reach: ndarray, n_reach: int, rows: ndarray) -> int:
    """Lists the rows of `reach` that meet a rule, and returns their number."""
    for i in range(n_reach):
        rows[i] = reach[i]
    n_rows = n_reach
    for column in range(len(masks)):
        mask = masks[column]
        if mask != UNTESTED:
            kept = uint64(0)
            for i in range(n_rows):
                row = rows[kept] = rows[i]
                kept += (mask >> uint64(by_column[column, row])) & ONE
            n_rows = int(np.int64(kept))
    return n_rows


@helper
def _number_blocks(blocks: ndarray, rows: ndarray, n_rows: int, slots: ndarray) -> int:
    """Gives a place only to the blocks that `rows` hold, which pays when there are many classes."""
    for block in range(len(slots)):
        slots[block] = 0
    slots[0] = 1  # It holds the class that a falling list is about.
    for i in range(n_rows if len(slots) > 1 else 0):
        slots[blocks[rows[i]]] = 1
    n_slots = 0
    for block in range(len(slots)):
        present = slots[block]
        slots[block] = 4 * n_slots
        n_slots += int(present)
    return n_slots


@helper
def _fill(
    target: tuple[ndarray, ndarray, ndarray],
    by_row: ndarray,
    rows: ndarray,
    slots: ndarray,
    stride: uint64,
    first: uint64,
    starts: ndarray,
    histogram: ndarray,
) -> None:
    """`histogram` is flat [cell, statistic], for the columns from `first` on, whose cells begin at `starts`."""
    blocks, amounts, bits_now = target
    for i in range(len(rows)):
        row = rows[i]
        four, slot = (amounts[row, 0], amounts[row, 1], amounts[row, 2], bits_now[row]), slots[blocks[row]]
        for j in range(uint64(len(starts))):
            add_four(histogram, starts[uint64(j)] + slot + uint64(by_row[row, first + uint64(j)]) * stride, four)


@inline
def _bits_now(cells: ndarray, start: int, stride: int) -> float:
    bits = 0.0
    for place in range(3, stride, 4):
        bits += cells[uint64(start + place)]
    return bits


@helper
def _offer(
    shapes: ndarray,
    prices: ndarray,
    column: int,
    mask: uint64,
    hint: uint64,
    cells: ndarray,
    stride: int,
    filled: ndarray,
    parts: ndarray,
    offers: ndarray,
) -> tuple[int, int]:
    """Lists the tests to try on one column in `offers`, with their statistics in `parts`.

    Offer 0 leaves `mask` as it is. Returns their number, and where those of the opposite direction start.
    """
    n_bins = shapes[column, N_BINS]
    n = 0
    for b in range(n_bins):
        filled[n] = b
        n += _bits_now(cells, b * stride, stride) != 0
    known = mask & known_bins(shapes, column)
    categorical = shapes[column, IS_CATEGORICAL] != 0
    n_each = n if categorical and n > 1 else max(n - 1, 0)
    hinted = categorical and mask == UNTESTED and hint < known
    count = 1 + (2 + hinted) * n_each
    has_missing = n > 0 and _bits_now(cells, n_bins * stride, stride) != 0

    for s in range(stride):
        total = in_hint = 0.0
        for i in range(n):
            value = cells[filled[i] * uint64(stride) + uint64(s)]
            total += value
            parts[s, 1 + i] = value if categorical else total
        for i in range(n_each):
            parts[s, 1 + n_each + i] = total - parts[s, 1 + i]
        if hinted:  # Each value in turn joins or leaves the set that the rule had.
            for i in range(n_each):
                in_hint += parts[s, 1 + i] * ((hint >> filled[i]) & ONE)
            for i in range(n_each):
                sign = 1 - 2.0 * ((hint >> filled[i]) & ONE)
                parts[s, 1 + 2 * n_each + i] = in_hint + sign * parts[s, 1 + i]
        parts[s, count], parts[s, count + 1] = cells[n_bins * stride + s], total
        parts[s, 0] = parts[s, count] + total

    i, previous = 0, -1
    for place in range(n if n_each else 0):
        b = int(np.int64(filled[place]))
        if categorical:
            chosen = ONE << uint64(b)
            offers[1 + 2 * n_each + i] = hint ^ chosen
        elif previous < 0:
            previous = b
            continue
        else:  # Of the thresholds in a gap between rows, the cheapest, then the most central.
            cut = (previous + b - 1) // 2
            for other in range(previous, b):
                if prices[column, other] < prices[column, cut]:
                    cut = other
            chosen = (uint64(2) << uint64(cut)) - ONE
            previous = b
        offers[1 + i], offers[1 + n_each + i] = known & chosen, known & ~chosen
        i += 1
    offers[0], offers[count], offers[count + 1] = mask, ONE << uint64(n_bins), known
    return count + 2 * has_missing, 1 + n_each


@helper
def _admit(beam: ndarray, beam_masks: ndarray, entry: tuple[float, float, float, float, float], mask: uint64) -> float:
    """Puts `entry` in the place of its twin, which takes the same rows, or of the worst. Returns the worst score."""
    place = 0
    for other in range(len(beam)):
        apart = abs(beam[other, _DATA_GAIN] - entry[_DATA_GAIN]) + abs(beam[other, _USAGE] - entry[_USAGE])
        if apart < _TIE * (1 + entry[_USAGE]):
            place = other
            break
        if _beats(beam[place, _SCORE], beam[other, _SCORE]):
            place = other
    if _beats(entry[_SCORE], beam[place, _SCORE]):
        for field in range(len(entry)):
            beam[place, field] = entry[field]
        beam_masks[place] = mask
    worst = np.inf
    for other in range(len(beam)):
        worst = min(worst, beam[other, _SCORE])
    return worst


@kernel(
    f"f8({TARGET}, {PRICES}, u1[:, ::1], u1[:, ::1], i4[::1], f8[:, ::1], u1[::1], "
    "i8, i8, i8, f8, f8, f8, u8[:, ::1], i8, i8, i8, u8[::1])"
)
def grow(
    code: ndarray,
    blocks: ndarray,
    amounts: ndarray,
    shapes: ndarray,
    prices: ndarray,
    count_prices: ndarray,
    by_row: ndarray,
    by_column: ndarray,
    owner: ndarray,
    fits: ndarray,
    stop: ndarray,
    position: int,
    most_rows: int,
    max_conditions: int,
    least_usage: float,
    small_price: float,
    least_share: float,
    seeds: ndarray,
    width: int,
    depth: int,
    quarters: int,
    best: ndarray,
) -> float:
    """Finds the rule to put at `position` with the best gain / usage ** (quarters / 4), and returns that score.

    It starts from the rules in `seeds`, and sees the first `most_rows` rows that reach `position`.
    A rule that takes less than `least_usage` costs `small_price` more.
    Only rules in which the first class has more than `least_share` can gain.
    `best` comes in as the rule being mended, if any, and goes out as the rule found.
    """
    n_columns = len(shapes)
    reach = np.empty(min(most_rows, len(owner)) + 1, np.uint32)
    n_reach = 0
    for row in range(len(owner)):
        reach[n_reach] = row
        n_reach += owner[row] >= position
        if n_reach == most_rows:
            break
    rows = np.empty(n_reach + 1, np.uint32)
    bits_now, widest = np.empty(len(owner)), fits.shape[1]
    for i in range(n_reach):
        bits_now[reach[i]] = row_bits(blocks, amounts, uint64(reach[i]), fits, owner[reach[i]])
    histogram = np.empty(min(n_columns, _BATCH) * 64 * widest)
    slots, starts, filled = np.empty(widest // 4, uint64), np.empty(_BATCH, uint64), np.empty(65, uint64)
    parts, offers = np.empty((widest, _MOST_OFFERS)), np.empty(_MOST_OFFERS, uint64)
    usage, bits, scales = np.empty(_MOST_OFFERS), np.empty(_MOST_OFFERS), np.empty(_MOST_OFFERS)
    beam, beam_masks = np.empty((width, 5)), np.empty(width, uint64)
    parents, n_parents, best_score = seeds, len(seeds), -np.inf

    for level in range(depth):
        for entry in range(width):
            beam[entry, _SCORE] = beam[entry, _USAGE] = -np.inf
        worst = -np.inf
        for parent in range(n_parents):
            masks = parents[parent]
            n_rows = _meeting(by_column, masks, reach, n_reach, rows)
            if n_rows == 0:
                continue
            stride = 4 * _number_blocks(blocks, rows, n_rows, slots)
            parent_price, n_conditions, n_tests = tests_price(shapes, prices, masks)
            for first in range(0, n_columns, _BATCH):
                if stop[0]:
                    return -np.inf
                end = min(first + _BATCH, n_columns)
                for column in range(first, end):
                    starts[column - first] = (shapes[column, FIRST_CELL] - shapes[first, FIRST_CELL]) * stride
                for cell in range(np.int64(starts[end - 1 - first]) + (shapes[end - 1, N_BINS] + 1) * stride):
                    histogram[cell] = 0.0
                target, own = (blocks, amounts, bits_now), starts[: end - first]
                _fill(target, by_row, rows[:n_rows], slots, uint64(stride), uint64(first), own, histogram)

                for column in range(first, end):
                    mask, cells = masks[column], histogram[np.int64(starts[column - first]) :]
                    hint = best[column] if level == 0 else UNTESTED
                    count, turn = _offer(shapes, prices, column, mask, hint, cells, stride, filled, parts, offers)
                    estimate_gains(code, parts, stride, count, usage, bits)
                    for i in range(count):
                        bits[i] = bits[i] if parts[0, i] > least_share * usage[i] else -abs(bits[i])
                        bits[i] -= small_price * (usage[i] < least_usage)
                        root = sqrt(usage[i])
                        power = (usage[i] if quarters & 4 else 1) * (root if quarters & 2 else 1)
                        scales[i] = 1 / (power * (sqrt(root) if quarters & 1 else 1))
                    old_price, old_size, _ = test_price(shapes, prices, column, mask)
                    others_price = parent_price - old_price

                    # A seed is an offer in itself. Otherwise only each direction's best goes on, for variety.
                    start = 0 if level == 0 and column == 0 and n_tests else 1
                    for group_end in (1, turn, count):
                        base = others_price + count_prices[n_tests + (mask == UNTESTED and start > 0)]
                        top, top_score = -1, worst
                        for i in range(start, group_end):
                            gain = bits[i] - base
                            if (gain * scales[i] if gain > 0 else gain) <= top_score or usage[i] < 1e-7:
                                continue
                            price, size, _ = test_price(shapes, prices, column, offers[i])
                            gain -= price
                            score = gain * scales[i] if gain > 0 else gain
                            if n_conditions - old_size + size <= max_conditions and _beats(score, top_score):
                                top, top_score = i, score
                        if top >= 0:
                            found = top_score, usage[top], bits[top], float(parent), float(column)
                            worst = _admit(beam, beam_masks, found, offers[top])
                        start = group_end

        children, n_parents, improved = np.empty((width, n_columns), uint64), 0, -1
        for entry in range(width):
            if beam[entry, _SCORE] > -np.inf:
                for column in range(n_columns):
                    children[n_parents, column] = parents[int(beam[entry, _PARENT]), column]
                children[n_parents, int(beam[entry, _COLUMN])] = beam_masks[entry]
                if _beats(beam[entry, _SCORE], best_score):
                    best_score, improved = beam[entry, _SCORE], n_parents
                n_parents += 1
        parents = children
        if improved >= 0:
            for column in range(n_columns):
                best[column] = parents[improved, column]
        elif best_score > 0 or level + 1 >= _BLIND_DEPTH:
            break
    return best_score
