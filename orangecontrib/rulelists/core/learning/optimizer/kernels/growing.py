"""Finds the best rule for one position of a list, by beam search.

A rule's *gain* is what its rows cost now, less their code as a part of their own, less its price. So the same search
appends a rule, inserts one, or improves one that has been taken out of its list.

The search goes level by level. At each level, for each *parent* rule:

1. list the rows that meet it (`_rows_meeting`);
2. sum their statistics by column and bin, into a histogram (`_clear_histogram`, `_fill_histogram`);
3. list each *candidate*, which is the parent with one column's test changed, with its statistics (`_list_candidates`);
4. estimate the candidates' gains (`estimate_gains`, `_weigh_gains`);
5. let the best of them compete for a place in the beam (`_best_candidate`, `_admit`).

The beam's rules are the next level's parents (`_write_children`). `grow` calls the steps itself, since a helper is
compiled again as part of each function above it, and that adds to the time that the first fit takes. So does each
use of `min`, `max` or `int` on a new type, which numba compiles as a function of its own.
"""

from math import sqrt

import numpy as np
from numpy import ndarray, uint64

from ....runtime.jit import add_four, helper, inline, kernel
from ...loss.kernels import ROW_STATISTICS, estimate_gains, row_bits
from .pricing import (
    IS_CATEGORICAL,
    N_BINS,
    ONE,
    PRICE_TABLES,
    UNTESTED,
    known_bins,
    test_price,
    tests_price,
)

_BATCH = 32  # This many columns' histograms are filled in one pass over the rows. They about fit a first-level cache.
_MOST_CANDIDATES = 3 * 64 + 3  # For one column: three for each bin, the unchanged test, and two for missing cells.
_BLIND_DEPTH = 3  # How many levels to try while no rule has a gain yet.
_TIE = 1e-7
# Indices into `beam` [entry, ·]. An entry is its parent, with the mask of one column replaced.
_SCORE, _USAGE, _DATA_GAIN, _PARENT, _COLUMN = range(5)


@inline
def _beats(score: float, other: float) -> bool:
    """Compares two scores. Rounding must not break ties, or the unit of a numeric target would change the rules."""
    return score - _TIE * (1 + abs(score)) > other


@helper
def _rows_reaching(rule_of_row: ndarray, position: int, most_rows: int, reaching: ndarray) -> int:
    """Writes to `reaching` the first `most_rows` rows that no rule above `position` takes. Returns their number."""
    n_reaching = 0
    for row in range(len(rule_of_row)):
        reaching[n_reaching] = row
        n_reaching += rule_of_row[row] >= position
        if n_reaching == most_rows:
            break
    return n_reaching


@helper
def _rows_meeting(by_column: ndarray, masks: ndarray, reaching: ndarray, n_reaching: int, rows: ndarray) -> int:
    """Writes to `rows` those of the first `n_reaching` rows of `reaching` that meet a rule. Returns their number."""
    for i in range(n_reaching):
        rows[i] = reaching[i]
    n_rows = n_reaching
    for column in range(len(masks)):
        mask = masks[column]
        if mask != UNTESTED:
            kept = uint64(0)
            for i in range(n_rows):  # Each row is written, and kept only if it passes. That needs no branch.
                row = rows[kept] = rows[i]
                kept += (mask >> uint64(by_column[column, row])) & ONE
            n_rows = np.int64(kept)  # type: ignore[assignment]
    return n_rows


@helper
def _pack_blocks(blocks: ndarray, rows: ndarray, n_rows: int, block_offsets: ndarray) -> int:
    """Writes where each block of statistics lies within a histogram's bin, and returns how many blocks a bin has.

    Only blocks that some of `rows` add to get a place, which pays when there are many classes.
    """
    for block in range(len(block_offsets)):
        block_offsets[block] = 0
    block_offsets[0] = 1  # The first block always stays, as it holds the class that a falling list is about.
    for i in range(n_rows if len(block_offsets) > 1 else 0):
        block_offsets[blocks[rows[i]]] = 1
    n_blocks = 0
    for block in range(len(block_offsets)):
        is_used = block_offsets[block] != 0
        block_offsets[block] = 4 * n_blocks
        n_blocks += is_used
    return n_blocks


@helper
def _clear_histogram(layout: ndarray, first: int, bin_size: int, column_starts: ndarray, histogram: ndarray) -> int:
    """Clears room for a batch of columns from `first` on, and writes where each starts. Returns their number."""
    n_columns = _BATCH if first + _BATCH < len(layout) else len(layout) - first
    size = 0
    for j in range(n_columns):
        column_starts[j] = size
        size += (layout[first + j, N_BINS] + 1) * bin_size
    for i in range(size):
        histogram[i] = 0.0
    return n_columns


@helper
def _fill_histogram(
    row_values: tuple[ndarray, ndarray, ndarray],
    by_row: ndarray,
    rows: ndarray,
    block_offsets: ndarray,
    bin_size: int,
    first_column: int,
    column_starts: ndarray,
    histogram: ndarray,
) -> None:
    """Adds each of `rows`, with what it costs now, to its bin in each column of a batch.

    `histogram` is flat: column after column, each at its entry of `column_starts`, with `bin_size` numbers a bin.
    """
    blocks, amounts, bits_now = row_values
    for i in range(len(rows)):
        row = rows[i]
        four = (amounts[row, 0], amounts[row, 1], amounts[row, 2], bits_now[row])
        offset = block_offsets[blocks[row]]
        for j in range(uint64(len(column_starts))):
            bin_start = uint64(by_row[row, uint64(first_column) + uint64(j)]) * uint64(bin_size)
            add_four(histogram, column_starts[uint64(j)] + offset + bin_start, four)


@inline
def _bits_in_bin(bins: ndarray, bin_start: int, bin_size: int) -> float:
    """What a bin's rows cost now. It is 0 only for an empty bin."""
    bits = 0.0
    for place in range(3, bin_size, 4):
        bits += bins[uint64(bin_start + place)]
    return bits


@helper
def _list_candidates(
    layout: ndarray,
    prices: ndarray,
    column: int,
    mask: uint64,
    old_set: uint64,
    bins: ndarray,
    bin_size: int,
    filled_bins: ndarray,
    parts: ndarray,
    candidates: ndarray,
) -> tuple[int, int]:
    """Writes the masks to try for one column to `candidates`, and their rows' statistics to `parts`.

    `mask` is the parent's test of the column, and `bins` the column's histogram. `filled_bins` is scratch space.
    The candidates come in this order:

    - `mask` itself;
    - `≤` at each threshold, or `=` for each category;
    - the opposite of each of those;
    - `old_set` with each category added or removed, if the rule that is being improved had that set here;
    - "is missing" and "is not missing", if some cells are missing.

    Returns the number of candidates, and the index of the first of the opposites.
    """
    n_bins = layout[column, N_BINS]
    n_filled = 0
    for b in range(n_bins):
        filled_bins[n_filled] = b
        n_filled += _bits_in_bin(bins, b * bin_size, bin_size) != 0
    known = mask & known_bins(layout, column)
    categorical = layout[column, IS_CATEGORICAL] != 0
    n_splits = n_filled - (not categorical) if n_filled > 1 else 0
    # `old_set` is UNTESTED if there is none, and any real set of categories is a smaller number than all of them.
    has_old_set = categorical and mask == UNTESTED and old_set < known
    count = 1 + (2 + has_old_set) * n_splits
    has_missing = n_filled > 0 and _bits_in_bin(bins, n_bins * bin_size, bin_size) != 0

    for s in range(bin_size):
        total = in_old_set = 0.0
        for i in range(n_filled):
            value = bins[filled_bins[i] * uint64(bin_size) + uint64(s)]
            total += value
            parts[s, 1 + i] = value if categorical else total
        for i in range(n_splits):
            parts[s, 1 + n_splits + i] = total - parts[s, 1 + i]
        if has_old_set:
            for i in range(n_splits):
                in_old_set += parts[s, 1 + i] * ((old_set >> filled_bins[i]) & ONE)
            for i in range(n_splits):
                sign = 1 - 2.0 * ((old_set >> filled_bins[i]) & ONE)
                parts[s, 1 + 2 * n_splits + i] = in_old_set + sign * parts[s, 1 + i]
        parts[s, count] = bins[n_bins * bin_size + s]
        parts[s, count + 1] = total
        parts[s, 0] = parts[s, count] + total

    i = 0
    previous = -1
    for place in range(n_filled if n_splits else 0):
        b = np.int64(filled_bins[place])  # type: ignore[assignment]
        if categorical:
            chosen = ONE << uint64(b)
            candidates[1 + 2 * n_splits + i] = old_set ^ chosen
        elif previous < 0:
            previous = b
            continue
        else:
            # All thresholds between two filled bins part the rows alike. Take the cheapest, then the most central.
            threshold = (previous + b - 1) // 2
            for other in range(previous, b):
                if prices[column, other] < prices[column, threshold]:
                    threshold = other
            chosen = (uint64(2) << uint64(threshold)) - ONE
            previous = b
        candidates[1 + i] = known & chosen
        candidates[1 + n_splits + i] = known & ~chosen
        i += 1
    candidates[0] = mask
    candidates[count] = ONE << uint64(n_bins)
    candidates[count + 1] = known
    return count + 2 * has_missing, 1 + n_splits


@helper
def _weigh_gains(
    constraints: tuple[float, float, float],
    beta_quarters: int,
    parts: ndarray,
    count: int,
    usage: ndarray,
    data_gains: ndarray,
    scales: ndarray,
) -> None:
    """Lowers the gains of the candidates that are small, or that would make a falling list rise.

    It also writes their `scales`, 1 / usage ** β, which square roots give quickest.
    """
    small_usage, small_penalty, least_share = constraints
    for i in range(count):
        data_gains[i] = data_gains[i] if parts[0, i] > least_share * usage[i] else -abs(data_gains[i])
        data_gains[i] -= small_penalty * (usage[i] < small_usage)
        root = sqrt(usage[i])
        power = (usage[i] if beta_quarters & 4 else 1) * (root if beta_quarters & 2 else 1)
        scales[i] = 1 / (power * (sqrt(root) if beta_quarters & 1 else 1))


@helper
def _best_candidate(
    layout: ndarray,
    prices: ndarray,
    column: int,
    estimates: tuple[ndarray, ndarray, ndarray, ndarray],
    start: int,
    end: int,
    shared_price: float,
    most_size: int,
    least_score: float,
) -> tuple[int, float]:
    """Finds the best of the candidates from `start` to `end`, and its score. It is -1 if none beats `least_score`.

    Each pays `shared_price` and the price of its own test, which may read as `most_size` conditions at most.
    """
    candidates, usage, data_gains, scales = estimates
    top = -1
    top_score = least_score
    for i in range(start, end):
        gain = data_gains[i] - shared_price
        # Most candidates lose even before their own test's price is looked up.
        if (gain * scales[i] if gain > 0 else gain) <= top_score or usage[i] < 1e-7:
            continue
        price, size, _ = test_price(layout, prices, column, candidates[i])
        gain -= price
        score = gain * scales[i] if gain > 0 else gain
        if size <= most_size and _beats(score, top_score):
            top = i
            top_score = score
    return top, top_score


@helper
def _admit(beam: ndarray, beam_masks: ndarray, entry: tuple[float, float, float, float, float], mask: uint64) -> float:
    """Lets `entry` compete for a place in the beam, and returns the beam's worst score afterwards.

    It competes with an entry that takes the same rows, which is told by equal usage and gain, or else with the worst.
    """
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
        if beam[other, _SCORE] < worst:
            worst = beam[other, _SCORE]
    return worst


@helper
def _write_children(
    beam: ndarray, beam_masks: ndarray, parents: ndarray, children: ndarray, best_score: float, best: ndarray
) -> tuple[int, float]:
    """Writes the beam's entries to `children` as whole rules, and to `best` the best one that beats `best_score`.

    Returns the number of children, and the best score afterwards.
    """
    n_children = 0
    for entry in range(len(beam)):
        if beam[entry, _SCORE] > -np.inf:
            for column in range(len(best)):
                children[n_children, column] = parents[np.int64(beam[entry, _PARENT]), column]
            children[n_children, np.int64(beam[entry, _COLUMN])] = beam_masks[entry]
            if _beats(beam[entry, _SCORE], best_score):
                best_score = beam[entry, _SCORE]
                for column in range(len(best)):
                    best[column] = children[n_children, column]
            n_children += 1
    return n_children, best_score


@kernel(
    f"f8({ROW_STATISTICS}, {PRICE_TABLES}, u1[:, ::1], u1[:, ::1], i4[::1], f8[:, ::1], u1[::1], "
    "i8, i8, i8, f8, f8, f8, u8[:, ::1], i8, i8, i8, u8[::1])"
)
def grow(
    code: ndarray,
    blocks: ndarray,
    amounts: ndarray,
    layout: ndarray,
    prices: ndarray,
    count_prices: ndarray,
    by_row: ndarray,
    by_column: ndarray,
    rule_of_row: ndarray,
    unit_costs: ndarray,
    stop: ndarray,
    position: int,
    most_rows: int,
    max_conditions: int,
    small_usage: float,
    small_penalty: float,
    least_share: float,
    seeds: ndarray,
    width: int,
    depth: int,
    beta_quarters: int,
    best: ndarray,
) -> float:
    """Finds the rule to put at `position` with the best score, writes its masks to `best`, and returns that score.

    The score is gain / usage ** β, where β is `beta_quarters` / 4. A gain below zero is its own score.

    - `rule_of_row` and `unit_costs` describe the list as it is.
    - `stop` is set by another thread to cancel the search, which then returns minus infinity.
    - Only the first `most_rows` of the rows that reach `position` are seen.
    - A rule whose usage is below `small_usage` costs `small_penalty` more.
    - A rule can gain only if the first class has more than `least_share` of its rows. That keeps a list falling.
    - `seeds` [seed, column] are the first level's parents. The beam has `width` rules, for at most `depth` levels.
    - `best` comes in as the rule that is being improved, or as the rule that tests nothing.
    """
    n_columns = len(layout)
    reaching = np.empty(len(rule_of_row), np.uint32)
    n_reaching = _rows_reaching(rule_of_row, position, most_rows, reaching)
    bits_now = np.empty(len(rule_of_row))
    for i in range(n_reaching):
        bits_now[reaching[i]] = row_bits(blocks, amounts, uint64(reaching[i]), unit_costs, rule_of_row[reaching[i]])

    # The helpers allocate nothing, so their space is made here, once.
    rows = np.empty(n_reaching + 1, np.uint32)
    n_statistics = unit_costs.shape[1]
    histogram = np.empty((n_columns if n_columns < _BATCH else _BATCH) * 64 * n_statistics)
    column_starts = np.empty(_BATCH, uint64)
    block_offsets = np.empty(n_statistics // 4, uint64)
    filled_bins = np.empty(65, uint64)
    parts = np.empty((n_statistics, _MOST_CANDIDATES))
    candidates = np.empty(_MOST_CANDIDATES, uint64)
    usage = np.empty(_MOST_CANDIDATES)
    data_gains = np.empty(_MOST_CANDIDATES)
    scales = np.empty(_MOST_CANDIDATES)
    beam = np.empty((width, 5))
    beam_masks = np.empty(width, uint64)
    row_values = blocks, amounts, bits_now
    estimates = candidates, usage, data_gains, scales
    constraints = small_usage, small_penalty, least_share

    parents = seeds
    n_parents = len(seeds)
    best_score = -np.inf
    for level in range(depth):
        for entry in range(width):
            beam[entry, _SCORE] = beam[entry, _USAGE] = -np.inf
        worst = -np.inf
        for parent in range(n_parents):
            # Step 1: the parent's rows.
            masks = parents[parent]
            n_rows = _rows_meeting(by_column, masks, reaching, n_reaching, rows)
            if n_rows == 0:
                continue
            bin_size = 4 * _pack_blocks(blocks, rows, n_rows, block_offsets)
            parent_price, n_conditions, n_tests = tests_price(layout, prices, masks)
            for column in range(n_columns):
                if stop[0]:
                    return -np.inf
                # Step 2: the histogram. One pass over the rows fills it for a whole batch of columns.
                place_in_batch = column % _BATCH
                if place_in_batch == 0:
                    n_in_batch = _clear_histogram(layout, column, bin_size, column_starts, histogram)
                    starts = column_starts[:n_in_batch]
                    _fill_histogram(
                        row_values, by_row, rows[:n_rows], block_offsets, bin_size, column, starts, histogram
                    )

                # Step 3: the column's candidates.
                mask = masks[column]
                bins = histogram[np.int64(column_starts[place_in_batch]) :]
                old_set = best[column] if level == 0 else UNTESTED
                count, first_opposite = _list_candidates(
                    layout, prices, column, mask, old_set, bins, bin_size, filled_bins, parts, candidates
                )

                # Step 4: their gains before prices.
                estimate_gains(code, parts, bin_size, count, usage, data_gains)
                _weigh_gains(constraints, beta_quarters, parts, count, usage, data_gains, scales)

                # Step 5: for variety, only the best of each of three ranges may enter the beam: candidate 0, which is
                # the parent itself; then `≤` or `=`; then all the rest. The first range is empty except at the first
                # column of the first level, so that each seed competes as it is just once.
                old_price, old_size, _ = test_price(layout, prices, column, mask)
                most_size = max_conditions - n_conditions + old_size
                start = 0 if level == 0 and column == 0 and n_tests else 1
                for end in (1, first_opposite, count):
                    adds_a_test = mask == UNTESTED and start > 0
                    shared_price = parent_price - old_price + count_prices[n_tests + adds_a_test]
                    top, score = _best_candidate(
                        layout, prices, column, estimates, start, end, shared_price, most_size, worst
                    )
                    if top >= 0:
                        found = score, usage[top], data_gains[top], float(parent), float(column)
                        worst = _admit(beam, beam_masks, found, candidates[top])
                    start = end

        children = np.empty((width, n_columns), uint64)
        earlier_best = best_score
        n_parents, best_score = _write_children(beam, beam_masks, parents, children, best_score, best)
        parents = children
        if best_score == earlier_best and (best_score > 0 or level + 1 >= _BLIND_DEPTH):
            break
    return best_score
