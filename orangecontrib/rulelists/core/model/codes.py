"""Computes every code length, in bits.

`label_bits` and `value_bits` are also compiled into the kernels, so they keep to what numba can read.
"""

from collections.abc import Sequence
from functools import cache
from math import lgamma, log, log2, pi
from typing import NamedTuple

import numpy as np

LN2 = log(2)
# By a list's `method`.
CODE_NAMES = {
    "classy": "Classy's code",
    "search": "Rule List's code",
    "concise": "Rule List's code",
    "written": "the code of written rules",
}
CLASSY_PSEUDOCOUNT = 1.0
SEARCH_PSEUDOCOUNT = 0.5
# The normal-inverse-gamma prior weighs as much as this many rows at the overall mean, and at the overall variance.
PRIOR_ROWS = (0.1, 1.0)
INTERVAL_SAVING = 1.0  # In bits. The order of an interval's two thresholds need not be said.


def integer_bits(i: int) -> float:
    """L_N, Rissanen's universal code. As in the paper, zero costs nothing."""
    if i == 0:
        return 0.0
    bits = log2(2.865064)
    term = log2(i)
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


@cache
def list_bits(n_rules: int, method: str) -> float:
    """The number of rules. The default search also pays for saying "none", as a true code must."""
    return integer_bits(n_rules if method == "classy" else n_rules + 1)


def pattern_bits(length: int, n_items: int) -> float:
    """L(a), one of Classy's patterns."""
    return integer_bits(length) + length * log2(n_items)


def n_items_of(bits: float, length: int) -> int:
    """Finds |V| from the length of one pattern."""
    return round(2 ** min((bits - integer_bits(length)) / length, 40))


def columns_bits(n_tested: int, n_columns: int) -> float:
    """How many columns a rule of the default search tests, and which."""
    return integer_bits(n_tested) + subset_bits(n_columns, n_tested)


def _kind_bits(n_comparisons: int, has_missing: bool) -> float:
    """Which kind of test. A column with missing cells adds "is missing" and "is not missing" to its comparisons."""
    return log2(n_comparisons + 2 * has_missing)


class ThresholdCode(NamedTuple):
    """The cost of testing a numeric column that can be split in `n_splits` places, `n_grid` of them on its grid."""

    n_splits: int
    n_grid: int
    has_missing: bool

    @property
    def kind_bits(self) -> float:
        """The bits that name the kind of test.

        The comparisons are ≤, > and, if there are two places to split, an interval.
        """
        return _kind_bits(3 if self.n_splits > 1 else 2, self.has_missing)

    def threshold_bits(self, on_grid: np.ndarray) -> np.ndarray:
        """For each of some thresholds. One that is off the grid takes an escape, then its place among all splits."""
        if self.n_grid == self.n_splits:
            return np.full(len(on_grid), log2(max(self.n_grid, 1)))
        return log2(self.n_grid + 1) + np.where(on_grid, 0, log2(self.n_splits))


class CategoryCode(NamedTuple):
    """The cost of testing a column of `n_values` categories."""

    n_values: int
    has_missing: bool
    negations: bool = True

    @property
    def _can_negate(self) -> bool:
        return self.negations and self.n_values > 2

    @property
    def kind_bits(self) -> float:
        return _kind_bits(1 + self._can_negate, self.has_missing)

    @property
    def largest_set(self) -> int:
        """The size of the largest set of values. A larger one is better said by the values that it leaves out."""
        return self.n_values // 2 if self._can_negate else self.n_values - 1

    def set_bits(self, size: int) -> float:
        """A set of categories: its size, small ones being cheap, then its members."""
        from scipy.special import digamma  # Not at the top, as the compiling processes import this module.

        harmonic = digamma(max(self.largest_set, size) + 1) + np.euler_gamma
        return log2(size * harmonic) + subset_bits(self.n_values, size)
