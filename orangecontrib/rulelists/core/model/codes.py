"""Every code length, in bits. doc/method.md derives them under the same names.

`label_bits` and `value_bits` are also compiled into the search, so they keep to what numba can read.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import lgamma, log, log2, pi

import numpy as np
from scipy.special import digamma

LN2 = log(2)
CLASSY_PSEUDOCOUNT = 1.0
SEARCH_PSEUDOCOUNT = 0.5
# The normal-inverse-gamma prior weighs as much as this many rows at the overall mean, and at the overall variance.
PRIOR_ROWS = (0.1, 1.0)


def integer_bits(i: int) -> float:
    """L_N, Rissanen's universal code. As in the paper, zero costs nothing."""
    if i == 0:
        return 0.0
    bits, term = log2(2.865064), log2(i)
    while term > 0:
        bits += term
        term = log2(term)
    return bits


def subset_bits(n: int, k: int) -> float:
    """Which k of n things, in no order."""
    return (lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)) / LN2


# The data, one part (the rows that a rule takes) at a time.


def label_bits(counts: Sequence[float] | np.ndarray, n_classes: float, pseudocount: float) -> float:
    """L(part), the prequential plug-in code. `n_classes` counts those that occur in training."""
    usage = nats = 0.0
    for count in counts:
        if count > 0:
            usage += count
            nats -= lgamma(count + pseudocount) - lgamma(pseudocount)
    prior = n_classes * pseudocount
    return (nats + lgamma(usage + prior) - lgamma(prior)) / LN2


def value_bits(
    usage: float, mean: float, squares: float, resolution: float, mean_rows: float, variance_rows: float
) -> float:
    """L(part) for a numeric target, in units where the prior has mean 0 and variance 1.

    `squares` sums the squared distances from the part's own mean. The last two are the prior's weights.
    """
    # A recorded value stands for a whole step of the scale, which keeps the variance off zero.
    scatter = variance_rows + squares + usage * resolution**2 / 12 + mean_rows * usage / (mean_rows + usage) * mean**2
    nats = lgamma(variance_rows / 2) - lgamma((variance_rows + usage) / 2)
    nats += (variance_rows + usage) / 2 * log(scatter) - variance_rows / 2 * log(variance_rows)
    nats += log(1 + usage / mean_rows) / 2 + usage * (log(pi) / 2 - log(resolution))
    return nats / LN2


# The model.


def list_bits(n_rules: int, method: str) -> float:
    """The number of rules. The default search also pays for saying "none", as a true code must."""
    return integer_bits(n_rules if method == "classy" else n_rules + 1)


def pattern_bits(length: int, n_items: int) -> float:
    """L(a), one of Classy's patterns."""
    return integer_bits(length) + length * log2(n_items)


def columns_bits(n_tested: int, n_columns: int) -> float:
    """How many columns a rule of the default search tests, and which."""
    return integer_bits(n_tested) + subset_bits(n_columns, n_tested)


def kind_bits(n_comparisons: int, has_missing: bool) -> float:
    """Which kind of test. A column with missing cells adds "is missing" and "is not missing" to its comparisons."""
    return log2(n_comparisons + 2 * has_missing)


def threshold_bits(on_grid: np.ndarray, n_splits: int) -> np.ndarray:
    """Each of a column's thresholds. One off the grid takes an escape, then its place among all splits."""
    n_grid = int(on_grid.sum())
    if n_grid == n_splits:
        return np.full(n_grid, log2(max(n_grid, 1)))
    return log2(n_grid + 1) + np.where(on_grid, 0, log2(n_splits))


def set_bits(size: int, largest: int, n_values: int) -> float:
    """A set of categories: its size, small ones being cheap, then its members."""
    harmonic = digamma(largest + 1) + np.euler_gamma
    return log2(size * harmonic) + subset_bits(n_values, size)
