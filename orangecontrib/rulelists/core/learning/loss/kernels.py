"""Computes the data code for both kinds of target.

A part's *statistics* are its class counts, or its weight, sum and sum of squares. They come in blocks of three sums
and a spare fourth place, so that one vector instruction adds a row. `grow` sums the rows' present cost in that place.

- `code`, `blocks` and `amounts` are the `arrays` of a `RowStatistics`.
- `unit_costs` [rule, statistic] is the bits that one unit of each statistic costs under each rule's prediction.
  A row's cost under a rule is therefore the dot product of its amounts with them.
"""

from math import lgamma, log, pi

import numpy as np
from numpy import ndarray, uint64

from ...model import codes
from ...model.codes import LN2, SEARCH_PSEUDOCOUNT
from ...runtime.jit import add_four, helper, inline

# Indices into `code`. The number of classes is 0 for a numeric target.
N_CLASSES, RESOLUTION = range(2)
ROW_STATISTICS = "f8[::1], u2[::1], f8[:, ::1]"  # The types of `code`, `blocks` and `amounts`, for signatures.
FOUR = uint64(4)
_MEAN_ROWS, _VARIANCE_ROWS = codes.PRIOR_ROWS

_label_bits = helper(codes.label_bits)
_value_bits = helper(codes.value_bits)


@inline
def add_row(blocks: ndarray, amounts: ndarray, row: int, sign: float, statistics: ndarray, part: int) -> None:
    """Adds a row to one part of `statistics` [part, statistic], or with a `sign` of -1 takes it away."""
    place = uint64(part) * uint64(statistics.shape[1]) + uint64(blocks[row]) * FOUR
    add_four(statistics, place, (sign * amounts[row, 0], sign * amounts[row, 1], sign * amounts[row, 2], 0.0))


@inline
def row_bits(blocks: ndarray, amounts: ndarray, row: int, unit_costs: ndarray, rule: int) -> float:
    """What a row costs under a rule's prediction."""
    at = uint64(blocks[row]) * FOUR
    own = uint64(rule)
    first_two = amounts[row, 0] * unit_costs[own, at] + amounts[row, 1] * unit_costs[own, at + uint64(1)]
    return float(first_two + amounts[row, 2] * unit_costs[own, at + uint64(2)])


@helper
def part_bits(code: ndarray, part: ndarray) -> float:
    """L(part), exactly, from one part's statistics."""
    if code[N_CLASSES]:
        return float(_label_bits(part, code[N_CLASSES], SEARCH_PSEUDOCOUNT))
    mean = part[1] / part[0] if part[0] > 0 else 0.0
    squares = max(part[2] - mean * part[1], 0.0)
    return float(_value_bits(part[0], mean, squares, code[RESOLUTION], _MEAN_ROWS, _VARIANCE_ROWS))


@inline
def fit_unit_costs(code: ndarray, part: ndarray, unit_costs: ndarray) -> None:
    """Fits a prediction to one part's statistics, and writes that prediction's `unit_costs`."""
    if code[N_CLASSES]:
        usage = code[N_CLASSES] * SEARCH_PSEUDOCOUNT
        for label in range(len(part)):
            usage += part[label]
        for label in range(len(part)):
            unit_costs[label] = log(usage / (part[label] + SEARCH_PSEUDOCOUNT)) / LN2
    else:
        # Under a normal, a value y costs a + b y + c y² bits, and the statistics are sums of 1, y and y².
        rounding = code[RESOLUTION] ** 2 / 12
        mean = part[1] / (part[0] + _MEAN_ROWS)
        squares = max(part[2] - mean * part[1], 0.0)
        variance = (_VARIANCE_ROWS + squares + part[0] * rounding) / (_VARIANCE_ROWS + part[0])
        bits_at_mean = (log(2 * pi * variance) / 2 - log(code[RESOLUTION])) / LN2
        unit_costs[2] = 1 / (2 * variance * LN2)
        unit_costs[1] = -2 * mean * unit_costs[2]
        unit_costs[0] = bits_at_mean + (rounding + mean * mean) * unit_costs[2]


@inline
def _log(x: float) -> float:
    """The natural logarithm to 1e-11, in plain arithmetic that the compiler can vectorise.

    It reads the float's own bits as x = mantissa × 2 ** exponent, and sums a short series for log(mantissa).
    """
    pattern = np.float64(x).view(uint64) + uint64(0x00095F619980C433)  # This centres the mantissa on 1.
    exponent = uint64((pattern >> uint64(52)) | uint64(0x4330000000000000)).view(np.float64) - (2.0**52 + 1023)
    mantissa = uint64((pattern & uint64(2**52 - 1)) + uint64(0x3FE6A09E667F3BCD)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    return float(exponent * LN2 + s * (2 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9 + z * (2 / 11)))))))


@inline
def _log_gamma(x: float) -> float:
    """log Γ(x + ½) - log Γ(½), to within 0.013. The half is the pseudocount."""
    return x * (_log(x + 0.3466) - 1)


@inline
def estimate_gains(
    code: ndarray, parts: ndarray, n_statistics: int, n_parts: int, usage: ndarray, gains: ndarray
) -> None:
    """For many `parts` [statistic, part] at once, writes their `usage`, and the bits saved by giving each its own rule.

    That is what their rows cost now, which the spare places hold, less a quick estimate of `part_bits`.
    Blocks that are empty in every part may be left out.
    """
    if code[N_CLASSES]:
        for i in range(n_parts):
            usage[i] = gains[i] = 0.0
        for place in range(n_statistics):
            if place % 4 == 3:  # This is a block's spare place. The sums are in nats until the end.
                for i in range(n_parts):
                    gains[i] += parts[place, i] * LN2
            elif place - place // 4 < code[N_CLASSES]:
                for i in range(n_parts):
                    usage[i] += parts[place, i]
                    gains[i] += _log_gamma(abs(parts[place, i]))
        prior = code[N_CLASSES] * SEARCH_PSEUDOCOUNT - 0.5
        empty = _log_gamma(prior)
        for i in range(n_parts):
            gains[i] = (gains[i] - _log_gamma(usage[i] + prior) + empty) * (1 / LN2)
    else:  # The terms are those of `codes.value_bits`.
        mean_rows = _MEAN_ROWS
        rows = _VARIANCE_ROWS
        rounding = code[RESOLUTION] ** 2 / 12
        constant = lgamma(rows / 2) - lgamma(0.5) - rows / 2 * log(rows)
        per_row = log(pi) / 2 - log(code[RESOLUTION])
        for i in range(n_parts):
            n = usage[i] = parts[0, i]
            scatter = rows + abs(parts[2, i] - parts[1, i] ** 2 / (n + mean_rows)) + n * rounding
            nats = constant - _log_gamma((rows + n - 1) / 2) + (rows + n) / 2 * _log(scatter)
            gains[i] = parts[3, i] - (nats + _log(1 + n / mean_rows) / 2 + n * per_row) * (1 / LN2)
