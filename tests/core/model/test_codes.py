"""`total_bits` again, from the printed rules, the table and the formulas in doc/method.md alone."""

import re
from decimal import ROUND_CEILING, Decimal
from itertools import product
from math import comb, floor, inf, isqrt, log2, sqrt

import numpy as np
import pandas as pd
import pytest
from Orange.data import Table
from scipy import stats

from benchmarks.tables import planted
from orangecontrib.rulelists.core.model import codes
from orangecontrib.rulelists.estimators import RuleListClassifier, RuleListRegressor
from tests.helpers import unordered_frame


def universal(i):
    bits = log2(2.865064)
    while (i := log2(i)) > 0:
        bits += i
    return bits


def roundest(low, high):
    low, high = Decimal(repr(low)), Decimal(repr(high))
    for step in (factor * Decimal(10) ** power for power in range(12, -20, -1) for factor in (5, 1)):
        if (low / step).to_integral_value(ROUND_CEILING) * step < high:
            # In floats, which decide between two multiples that are equally central.
            nearest = floor((float(low) + float(high)) / 2 * float(1 / step) + 0.5)
            return float(next(k * step for k in (nearest, nearest - 1, nearest + 1) if low <= k * step < high))
    raise AssertionError


def threshold_cost(threshold, column):
    known = column.dropna()
    values, size = sorted(set(known.tolist())), min(max(isqrt(len(column)), 15), 56)
    if len(values) - 1 <= size:
        return log2(len(values) - 1)
    stretches = {}
    for i, value in enumerate(values[:-1]):
        place = ((known <= value).mean() + (i + 1) / len(values)) / 2
        stretches.setdefault(floor(size * place + 1e-8), []).append(i)
    shift = int(not (known % 1).any())  # For whole numbers, the start of the upper range is round.
    ends = [(values[s[0]], values[s[-1] + 1]) for s in stretches.values()]
    grid = {(known <= (roundest(low + shift, high + shift) - shift if low else 0)).sum() for low, high in ends}
    return log2(len(grid) + 1) + (0 if (known <= threshold).sum() in grid else log2(len(values) - 1))


def read_condition(words, X):
    """The rows that meet it, and its bits."""
    low, name, test, operand = re.fullmatch(r"(?:(\S+) [<≤] )?(.+?) ([≤>≥<=≠]|not in|in|is) (.+)", words).groups()
    column = X[name]
    if test in "≥<":  # For whole numbers, "≥ 5" is "> 4".
        test, operand, low = {"≥": ">", "<": "≤"}[test], float(operand) - 1, low and str(float(low) - 1)
    elif test == "=" and pd.api.types.is_numeric_dtype(column) and column.nunique() > 2:
        test, low = "≤", str(float(operand) - 1) if float(operand) else None
    numeric, n_values = pd.api.types.is_numeric_dtype(column), column.nunique()
    bits = log2((2 if numeric else 1) + (n_values > 2) + 2 * column.isna().any())
    if test == "is":
        return column.isna() == (operand == "missing"), bits
    if numeric and test == "=":  # A column of 0 and 1 has one threshold, which costs nothing.
        return column == float(operand), bits
    if numeric:
        bits += threshold_cost(float(operand), column) + (threshold_cost(float(low), column) - 1 if low else 0)
        above, at_most = (float(operand), inf) if test == ">" else (float(low or -inf), float(operand))
        return (column > above) & (column <= at_most), bits
    values = operand.strip("{}").split(", ")
    harmonic = sum(1 / m for m in range(1, n_values // 2 + 1))
    bits += log2(len(values) * harmonic * comb(n_values, len(values)))
    return column.notna() & (column.isin(values) == (test in ("=", "in"))), bits


def one_by_one_labels(part, y):
    seen, bits = dict.fromkeys(set(y), 0.5), 0
    for label in part:
        bits -= log2(seen[label] / sum(seen.values()))
        seen[label] += 1
    return bits


def values_formula(part, y):
    from math import lgamma, log, pi

    z, step, n = (part - y.mean()) / y.std(ddof=0), np.diff(np.unique(y)).min() / y.std(ddof=0), len(part)
    scatter = 1 + ((z - z.mean()) ** 2).sum() + n * step**2 / 12 + 0.1 * n / (0.1 + n) * z.mean() ** 2
    gammas = (lgamma(0.5) - lgamma((n + 1) / 2)) / log(2)
    return gammas + (n + 1) / 2 * log2(scatter) + log2(1 + 10 * n) / 2 + n * log2(sqrt(pi) / step)


def recomputed(printed, X, y, part_bits):
    heads = re.findall(r"^(?:ELSE )?IF +(.*?) +THEN ", printed, re.MULTILINE)
    bits, left = universal(len(heads) + 1), np.ones(len(X), bool)
    for head in heads:
        tests = [read_condition(words, X) for words in head.split(" AND ")]
        taken = left & np.all([rows for rows, _ in tests], axis=0)
        bits += universal(len(tests)) + log2(comb(X.shape[1], len(tests))) + sum(cost for _, cost in tests)
        bits += part_bits(y[taken], y)
        left &= ~taken
    return bits + part_bits(y[left], y)


@pytest.mark.parametrize("concise", [False, True])
@pytest.mark.parametrize("name", ["zoo", "iris", "titanic", "heart_disease", "housing", "planted"])
def test_total_bits_follow_from_the_printed_rules(name, concise):
    if name == "planted":
        X, y, _ = planted(4500, 6)
        X.loc[(y == "yes") & (X.index % 3 == 0), "n1"] = np.nan
    else:
        frame = unordered_frame(Table(name))
        X, y = frame.iloc[:, :-1], frame.iloc[:, -1]
        if name == "zoo":  # Categories that are numbers would be cut as numbers are.
            X = X.assign(legs=X.legs.map("n{}".format))
    kind, part_bits = (
        (RuleListRegressor, values_formula) if name == "housing" else (RuleListClassifier, one_by_one_labels)
    )
    rules = kind(concise=concise).fit(X, y).rule_list_
    assert len(rules.rules) > 2
    assert rules.total_bits == pytest.approx(recomputed(str(rules), X, y, part_bits), abs=1e-6)
    assert rules.empty_bits == pytest.approx(recomputed("", X, y, part_bits), abs=1e-6)


def test_the_numeric_code_is_a_chain_of_student_predictions():
    values, step = np.random.default_rng(0).normal(0.5, 0.3, 30), 1e-7
    mean, mean_rows, freedom, scatter, bits = 0, 0.1, 1, 1, 0
    for value in values:
        bits -= log2(step * stats.t.pdf(value, freedom, mean, sqrt(scatter / freedom * (1 + 1 / mean_rows))))
        scatter += mean_rows / (mean_rows + 1) * (value - mean) ** 2
        mean, mean_rows, freedom = (mean_rows * mean + value) / (mean_rows + 1), mean_rows + 1, freedom + 1
    assert codes.value_bits(30, values.mean(), values.var() * 30, step, 0.1, 1) == pytest.approx(bits)


def test_each_code_keeps_krafts_inequality():
    def share(lengths):
        return sum(2.0**-bits for bits in lengths)

    labels = (np.bincount(sequence, minlength=3) for sequence in product(range(3), repeat=5))
    assert share(codes.label_bits(counts, len(counts), 0.5) for counts in labels) == pytest.approx(1)
    assert share(codes.list_bits(n, "search") for n in range(5000)) < 1
    assert share(codes.columns_bits(k, 6) for k in range(1, 7) for _ in range(comb(6, k))) < 1
    assert share(
        codes.CategoryCode(9, False).set_bits(m) for m in range(1, 5) for _ in range(comb(9, m))
    ) == pytest.approx(1)
    assert share(codes.ThresholdCode(100, 15, False).threshold_bits(np.arange(100) < 15)) <= 1
    for step in (0.3, 5):
        pairs = np.array(list(product(np.arange(-60, 61) * step, repeat=2)))
        assert share(codes.value_bits(2, pair.mean(), 2 * pair.var(), step, 0.1, 1) for pair in pairs) <= 1
