"""Finds numbers that are probably no measurements: wild values, and special codes such as 999."""

import re
from itertools import takewhile

import numpy as np

_WILD_JUMP = 10
_MOST_WILD = 0.02
_CODE = re.compile(r"-[1789]|-?9+[789]")
_FEWEST_CODED_ROWS = 5
_FEWEST_OTHER_NUMBERS = 5
_MOST_CODES_AT_AN_END = 3


def wild_values(sorted_y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Marks the few values that lie ten times further from the median than all the rest."""
    running = weights.cumsum()
    distance = np.abs(sorted_y - sorted_y[np.searchsorted(running, running[-1] / 2)])
    order = np.argsort(distance, kind="stable")
    ordered = distance[order]
    beyond = running[-1] - weights[order].cumsum()
    # Counting only values off the median spares a target that is mostly zeros.
    most = _MOST_WILD * weights[distance > 0].sum()
    few = beyond[:-1] <= max(most, min(3, 5 * most))
    jumps = np.flatnonzero(few & (ordered[:-1] > 0) & (ordered[1:] > _WILD_JUMP * 1.0001 * ordered[:-1]))
    return distance > (ordered[jumps[0]] if len(jumps) else np.inf)


def is_wild(y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Does the same for values in any order."""
    order = np.argsort(y)
    found = np.empty(len(y), bool)
    found[order] = wild_values(y[order], weights[order])
    return found


def looks_like_code(number: float) -> bool:
    return bool(_CODE.fullmatch(f"{number:.12g}"))


def is_code(end: float, numbers: np.ndarray, weights: np.ndarray) -> bool:
    """Whether the lowest or highest number lies far from all others, or is frequent and the only negative one."""
    is_end = numbers == end
    n_rows = weights[is_end].sum()
    if n_rows < _FEWEST_CODED_ROWS or len(np.unique(others := numbers[~is_end])) < _FEWEST_OTHER_NUMBERS:
        return False
    nearest = others[np.abs(others - end).argmin()]
    is_far = abs(nearest - end) > np.ptp(others)
    return bool(is_far or (end < 0 <= nearest and n_rows > 2 * weights[numbers == nearest].sum()))


def special_codes(numbers: np.ndarray, weights: np.ndarray) -> list[float]:
    """Finds the codes at both ends of a target. Each is judged without the others, so that 998 does not hide 999.

    Any number but 0 counts, such as 888 or 999.9, if it is repeated and lies far from all others.
    """
    distinct = np.unique(numbers).tolist()
    candidates: set[float] = set()
    for from_end in (distinct, distinct[::-1]):
        candidates.update(takewhile(looks_like_code, from_end[:_MOST_CODES_AT_AN_END]))
        if from_end[0] and is_code(from_end[0], numbers, weights):
            candidates.add(from_end[0])
    if 0 in distinct:  # Then -1 is only the next step down, and harms no mean.
        candidates.discard(-1)
    if not candidates:
        return []
    is_amount = ~np.isin(numbers, list(candidates))
    compared = {code: is_amount | (numbers == code) for code in sorted(candidates)}
    return [code for code, rows in compared.items() if is_code(code, numbers[rows], weights[rows])]
