"""Scores the splits of a single column. `loss/kernels.py` describes the arrays."""

import numpy as np
from numpy import ndarray, uint64

from ...runtime.jit import kernel
from ..loss.kernels import ROW_STATISTICS, add_row, part_bits


@kernel("void(f8[::1], f8[:, ::1], f8[::1])")
def bits_of_parts(code: ndarray, statistics: ndarray, bits: ndarray) -> None:
    """Writes L(part) for each row of `statistics`."""
    for part in range(len(bits)):
        bits[part] = part_bits(code, statistics[part])


@kernel(f"i8({ROW_STATISTICS}, i8[::1], f8[:, ::1], f8, i8[::1])")
def sharp_splits(
    code: ndarray, blocks: ndarray, amounts: ndarray, ranks: ndarray, running: ndarray, price: float, edges: ndarray
) -> int:
    """Splits one column again and again, while a split saves more than `price` bits. Returns how many it made.

    `ranks` gives each row's interval of the column, and edge i lies just below interval i. `running` is zeroed space
    for the statistics of all rows below each edge. `edges` gets the column's two ends, and then the splits.
    """
    n_ranks, n_statistics = len(running) - 2, running.shape[1]  # Missing cells have rank `n_ranks`.
    for row in range(uint64(len(ranks))):
        add_row(blocks, amounts, uint64(row), 1.0, running, uint64(ranks[row] + 1))
    for rank in range(n_ranks):
        for s in range(n_statistics):
            running[rank + 1, s] += running[rank, s]
    edges[0] = 0
    edges[1] = n_ranks
    below = np.empty(n_statistics)
    above = np.empty(n_statistics)
    gains = np.empty(n_ranks)
    start, end = 0, n_ranks  # The stretch whose gains are out of date.
    for n_edges in range(2, len(edges)):
        low = high = start  # The chosen edges on either side of the one that is tried.
        unsplit_bits = 0.0
        for edge in range(start, end):
            if edge == high:
                low = edge
                high = n_ranks
                for other in range(n_edges):
                    if edge < edges[other] < high:
                        high = edges[other]
            for s in range(n_statistics):
                below[s] = running[edge, s] - running[low, s]
                above[s] = running[high, s] - running[edge, s]
            bits = part_bits(code, below) + part_bits(code, above)
            if edge == low:
                unsplit_bits = bits
            gains[edge] = unsplit_bits - bits
        best = 0
        best_gain = price
        for edge in range(n_ranks):
            if gains[edge] > best_gain + 1e-6:
                best = edge
                best_gain = gains[edge]
        if not best:
            return n_edges - 2
        start = 0
        end = n_ranks
        for other in range(n_edges):
            if start < edges[other] < best:
                start = edges[other]
            if best < edges[other] < end:
                end = edges[other]
        edges[n_edges] = best
    return len(edges) - 2
