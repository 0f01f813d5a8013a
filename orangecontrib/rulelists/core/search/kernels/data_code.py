"""The data code for both kinds of target. Nothing else in the search knows which one it has.

A part's statistics are its class counts, or its weight, sum and sum of squares.
"""

from __future__ import annotations

from math import lgamma, log, pi

import numpy as np
from numpy import ndarray, uint64

from ...learning.jit import helper, inline
from ...model import codes
from ...model.codes import LN2, SEARCH_PSEUDOCOUNT

# Indices into `code`. The number of classes is 0 for a numeric target.
N_CLASSES, RESOLUTION, MEAN_ROWS, VARIANCE_ROWS = range(4)

_label_bits = helper(codes.label_bits)
_value_bits = helper(codes.value_bits)


@inline
def add_row(code: ndarray, statistics: ndarray, part: int, y: float, weight: float) -> None:
    if code[N_CLASSES]:
        statistics[uint64(part), uint64(y)] += weight
    else:
        statistics[part, 0] += weight
        statistics[part, 1] += weight * y
        statistics[part, 2] += weight * y * y


@helper
def part_bits(code: ndarray, part: ndarray) -> float:
    if code[N_CLASSES]:
        return float(_label_bits(part, SEARCH_PSEUDOCOUNT))
    mean = part[1] / part[0] if part[0] > 0 else 0.0
    squares = max(part[2] - mean * part[1], 0.0)
    return float(_value_bits(part[0], mean, squares, code[RESOLUTION], code[MEAN_ROWS], code[VARIANCE_ROWS]))


@inline
def fit_part(code: ndarray, part: ndarray, fit: ndarray) -> None:
    """Fills `fit` with each class's bits, or with a normal's mean, its bits per squared error and its constant."""
    if code[N_CLASSES]:
        usage = 0.0
        for count in part:
            usage += count + SEARCH_PSEUDOCOUNT
        for label in range(len(part)):
            fit[label] = log(usage / (part[label] + SEARCH_PSEUDOCOUNT)) / LN2
    else:
        blur = code[RESOLUTION] ** 2 / 12
        fit[0] = part[1] / (part[0] + code[MEAN_ROWS])
        squares = max(part[2] - fit[0] * part[1], 0.0) + part[0] * blur
        variance = (code[VARIANCE_ROWS] + squares) / (code[VARIANCE_ROWS] + part[0])
        fit[1] = 1 / (2 * variance * LN2)
        fit[2] = (log(2 * pi * variance) / 2 - log(code[RESOLUTION])) / LN2 + blur * fit[1]


@inline
def row_bits(code: ndarray, fits: ndarray, rule: int, y: float) -> float:
    if code[N_CLASSES]:
        return float(fits[uint64(rule), uint64(y)])
    return float((y - fits[rule, 0]) ** 2 * fits[rule, 1] + fits[rule, 2])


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
def estimate_bits(code: ndarray, parts: ndarray, n_statistics: int, n_parts: int, usage: ndarray, out: ndarray) -> None:
    """Nearly `part_bits`, for many `parts` [statistic, part] at once. Classes with no rows may be left out."""
    if code[N_CLASSES]:
        for i in range(n_parts):
            usage[i] = out[i] = 0.0
        for label in range(n_statistics):
            for i in range(n_parts):
                usage[i] += parts[label, i]
                out[i] -= _log_gamma(parts[label, i])
        prior = code[N_CLASSES] * SEARCH_PSEUDOCOUNT - 0.5
        empty = _log_gamma(prior)
        for i in range(n_parts):
            out[i] = (out[i] + _log_gamma(usage[i] + prior) - empty) / LN2
    else:
        mean_rows, rows, blur = code[MEAN_ROWS], code[VARIANCE_ROWS], code[RESOLUTION] ** 2 / 12
        constant = lgamma(rows / 2) - lgamma(0.5) - rows / 2 * log(rows)
        per_row = log(pi) / 2 - log(code[RESOLUTION])
        for i in range(n_parts):
            n = usage[i] = parts[0, i]
            scatter = rows + abs(parts[2, i] - parts[1, i] ** 2 / (n + mean_rows)) + n * blur
            nats = constant - _log_gamma((rows + n - 1) / 2) + (rows + n) / 2 * _log(scatter)
            out[i] = (nats + _log(1 + n / mean_rows) / 2 + n * per_row) / LN2
