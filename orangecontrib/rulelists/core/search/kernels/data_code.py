"""The data code for both kinds of target. Nothing else in the search knows which one it has.

A part's statistics are its class counts, or its weight, sum and sum of squares. They come in blocks of three, each
with a fourth place in which `grow` sums what the rows cost now, so that one instruction adds a row.
"""

from __future__ import annotations

from math import lgamma, log, pi

import numpy as np
from numpy import ndarray, uint64

from ...learning.jit import add_four, helper, inline
from ...model import codes
from ...model.codes import LN2, SEARCH_PSEUDOCOUNT

# Indices into `code`. The number of classes is 0 for a numeric target.
N_CLASSES, RESOLUTION = range(2)
TARGET = "f8[::1], u2[::1], f8[:, ::1]"  # code, blocks, amounts
FOUR = uint64(4)
_MEAN_ROWS, _VARIANCE_ROWS = codes.PRIOR_ROWS

_label_bits = helper(codes.label_bits)
_value_bits = helper(codes.value_bits)


@inline
def add_row(blocks: ndarray, amounts: ndarray, row: int, sign: float, statistics: ndarray, part: int) -> None:
    place = uint64(part) * uint64(statistics.shape[1]) + uint64(blocks[row]) * FOUR
    add_four(statistics, place, (sign * amounts[row, 0], sign * amounts[row, 1], sign * amounts[row, 2], 0.0))


@inline
def row_bits(blocks: ndarray, amounts: ndarray, row: int, fits: ndarray, rule: int) -> float:
    at, own = uint64(blocks[row]) * FOUR, uint64(rule)
    first = amounts[row, 0] * fits[own, at] + amounts[row, 1] * fits[own, at + uint64(1)]
    return float(first + amounts[row, 2] * fits[own, at + uint64(2)])


@helper
def part_bits(code: ndarray, part: ndarray) -> float:
    if code[N_CLASSES]:
        return float(_label_bits(part, code[N_CLASSES], SEARCH_PSEUDOCOUNT))
    mean = part[1] / part[0] if part[0] > 0 else 0.0
    squares = max(part[2] - mean * part[1], 0.0)
    return float(_value_bits(part[0], mean, squares, code[RESOLUTION], _MEAN_ROWS, _VARIANCE_ROWS))


@inline
def fit_part(code: ndarray, part: ndarray, fit: ndarray) -> None:
    if code[N_CLASSES]:
        usage = code[N_CLASSES] * SEARCH_PSEUDOCOUNT
        for label in range(len(part)):
            usage += part[label]
        for label in range(len(part)):
            fit[label] = log(usage / (part[label] + SEARCH_PSEUDOCOUNT)) / LN2
    else:  # A normal's bits, as a polynomial in the value.
        blur, mean = code[RESOLUTION] ** 2 / 12, part[1] / (part[0] + _MEAN_ROWS)
        variance = (_VARIANCE_ROWS + max(part[2] - mean * part[1], 0.0) + part[0] * blur) / (_VARIANCE_ROWS + part[0])
        fit[2] = 1 / (2 * variance * LN2)
        fit[1] = -2 * mean * fit[2]
        fit[0] = (log(2 * pi * variance) / 2 - log(code[RESOLUTION])) / LN2 + (blur + mean * mean) * fit[2]


@inline
def _log(x: float) -> float:
    """The natural logarithm to 1e-11, in plain arithmetic that the compiler can vectorise."""
    pattern = np.float64(x).view(uint64) + uint64(0x00095F619980C433)  # Centres the mantissa on 1.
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
def estimate_gains(code: ndarray, parts: ndarray, stride: int, n_parts: int, usage: ndarray, out: ndarray) -> None:
    """What many `parts` [statistic, part] cost now, less nearly their `part_bits`. Empty blocks may be left out."""
    if code[N_CLASSES]:
        for i in range(n_parts):
            usage[i] = out[i] = 0.0
        for place in range(stride):
            if place % 4 == 3:
                for i in range(n_parts):
                    out[i] += parts[place, i] * LN2
            elif place - place // 4 < code[N_CLASSES]:
                for i in range(n_parts):
                    usage[i] += parts[place, i]
                    out[i] += _log_gamma(abs(parts[place, i]))
        prior = code[N_CLASSES] * SEARCH_PSEUDOCOUNT - 0.5
        empty = _log_gamma(prior)
        for i in range(n_parts):
            out[i] = (out[i] - _log_gamma(usage[i] + prior) + empty) * (1 / LN2)
    else:
        mean_rows, rows, blur = _MEAN_ROWS, _VARIANCE_ROWS, code[RESOLUTION] ** 2 / 12
        constant = lgamma(rows / 2) - lgamma(0.5) - rows / 2 * log(rows)
        per_row = log(pi) / 2 - log(code[RESOLUTION])
        for i in range(n_parts):
            n = usage[i] = parts[0, i]
            scatter = rows + abs(parts[2, i] - parts[1, i] ** 2 / (n + mean_rows)) + n * blur
            nats = constant - _log_gamma((rows + n - 1) / 2) + (rows + n) / 2 * _log(scatter)
            out[i] = parts[3, i] - (nats + _log(1 + n / mean_rows) / 2 + n * per_row) * (1 / LN2)
