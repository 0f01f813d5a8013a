"""Finds numbers that are probably no measurements: wild values, and special codes such as 999."""

import re

import numpy as np

_WILD_JUMP = 10
_MOST_WILD = 0.02
_CODE = re.compile(r"-[1789]|-?(9+[6789]|77+|88+)")
_INNER_CODE = re.compile(r"-[2-6]|-?(9+[0-5]|55+|66+)")  # These count only beside one of the others.
_FEWEST_CODED_ROWS = 5
_FEWEST_AMOUNTS = 5
_LEAST_GAP = 0.1  # As a share of the range of the amounts.
_MOST_CODES_AT_AN_END = 5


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


def _matches(pattern: re.Pattern[str], number: float) -> bool:
    return bool(pattern.fullmatch(f"{number:.12g}"))


def _n_like_codes(numbers: np.ndarray, rows: np.ndarray) -> int:
    """Counts the numbers that look like codes, from one end of a column inward."""
    for place, (number, n_rows) in enumerate(zip(numbers[:_MOST_CODES_AT_AN_END], rows, strict=False)):
        if not (_matches(_CODE, number) or (place and n_rows >= _FEWEST_CODED_ROWS and _matches(_INNER_CODE, number))):
            return place
    return min(len(numbers), _MOST_CODES_AT_AN_END)


def special_codes(numbers: np.ndarray, weights: np.ndarray) -> tuple[float, ...]:
    """Finds the codes at both ends of a column. Those at one end are judged together, so that 98 does not hide 99."""
    if not len(numbers) or not (_matches(_CODE, numbers.min()) or _matches(_CODE, numbers.max())):
        return ()
    distinct, index = np.unique(numbers, return_inverse=True)
    rows = np.bincount(index, weights.clip(1))  # However light a row is, someone entered its value.
    n_low = _n_like_codes(distinct, rows)
    n_high = _n_like_codes(distinct[::-1], rows[::-1])
    # The innermost number may be an amount. Then it joins the others, and the next one is judged.
    while True:
        end = len(distinct) - n_high
        amounts = distinct[n_low:end]
        if n_low and not _is_code(distinct[n_low - 1], rows[:n_low], amounts):
            n_low -= 1
        elif n_high and not _is_code(distinct[end], rows[end:], amounts):
            n_high -= 1
        else:
            return tuple(np.append(distinct[:n_low], distinct[end:]).tolist())


def _is_code(number: float, rows: np.ndarray, amounts: np.ndarray) -> bool:
    """Whether a number that looks like a code also stands apart from the distinct `amounts`, which are sorted.

    `rows` counts the rows of this number, and of each one further out.
    """
    if len(amounts) < 2:
        return False
    nearest = amounts[0] if number < amounts[0] else amounts[-1]
    gap = abs(number - nearest)
    width = np.ptp(amounts)
    is_repeated = rows.sum() >= _FEWEST_CODED_ROWS
    has_many_amounts = len(amounts) >= _FEWEST_AMOUNTS
    if number == -1:  # It may well be the next step down, or the end of a scale.
        is_beside_a_code = len(rows) > 1 and amounts[-1] > 1
        return bool(nearest >= 0 and (is_beside_a_code or (is_repeated and has_many_amounts)))
    if number < -1 <= nearest:
        return True
    if not has_many_amounts:
        return bool(gap > _WILD_JUMP * width)
    # An empty stretch is no chance if the stretch of the same length next to it holds many numbers.
    n_beside = np.count_nonzero(np.abs(amounts - nearest) < gap)
    return bool(gap > width or (is_repeated and n_beside >= _FEWEST_AMOUNTS and gap > _LEAST_GAP * width))


def target_codes(numbers: np.ndarray, weights: np.ndarray) -> list[float]:
    """Finds the codes in a target. Any number but 0 counts too, such as 99.9, if it is repeated and far off."""
    codes = set(special_codes(numbers, weights))
    distinct = np.unique(numbers)
    for end, others in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
        is_repeated = weights.clip(1)[numbers == end].sum() >= _FEWEST_CODED_ROWS
        if end and is_repeated and len(others) >= _FEWEST_AMOUNTS and np.abs(others - end).min() > np.ptp(others):
            codes.add(float(end))
    if 0 in distinct:  # Then -1 is only the next step down, and harms no mean.
        codes.discard(-1)
    return sorted(codes)
