"""From real coefficients to whole points, or to round amounts.

Several units are tried. For each, the coefficients are rounded, and single points then move by one while that lowers
the loss, which makes up for some of the rounding. The coarsest unit that loses next to nothing wins.
"""

from __future__ import annotations

from math import floor, log10

import numpy as np

from .regression import Fit

# These three are in prices of a condition.
_ALLOWANCE = 0.25  # A coarser unit may lose this much more than the best one.
_ENTRY_PRICE = 0.3  # With a total for each class, each entry that is not 0 must save this much.
_MOST_PER_ITEM = 3.0  # Nor do all of an item's entries cost more than this, or many classes would lose all points.
_N_UNITS = 20
_MOST_CLIPPING = 2.5  # At the finest unit, the largest coefficient is this many times the most points that it can get.
_MOST_STEPS = 50  # For a numeric target, the largest amount is at most about this many units.


def whole_points(fitted: Fit, lowest: np.ndarray, highest: np.ndarray) -> tuple[np.ndarray, float]:
    """Points [score, term] within each term's bounds, and about what one of them is worth in log odds."""
    coefficients = fitted.coefficients
    if len(coefficients) > 1:
        # Adding the same to every class changes nothing, and with the middle one at 0, most entries are small.
        coefficients = coefficients - np.sort(coefficients, axis=0)[len(coefficients) // 2]
    if not coefficients.any() or not highest.any():
        return np.zeros_like(coefficients), 1.0
    units = np.abs(coefficients).max() / np.geomspace(1, _MOST_CLIPPING * highest.max(), _N_UNITS)
    return _rounded(coefficients, fitted.hessians, units, lowest, highest, refit_units=True)


def round_amounts(fitted: Fit, target_unit: float, lowest: np.ndarray, highest: np.ndarray) -> list[float]:
    """For each term, a multiple of one round amount. A coefficient of 1 is an amount of `target_unit`."""
    largest = np.abs(fitted.coefficients).max(initial=0) * target_unit
    if not largest:
        return [0.0] * len(lowest)
    top = floor(log10(largest)) + 1
    choices = [(digit, power) for power in range(top, top - 4, -1) for digit in (5, 2, 1)]
    choices = [(digit, power) for digit, power in choices if 0.5 < largest / (digit * 10.0**power) < 2 * _MOST_STEPS]
    units = np.array([digit * 10.0**power / target_unit for digit, power in choices])
    steps, unit = _rounded(fitted.coefficients, fitted.hessians, units, lowest, highest, refit_units=False)
    digit, power = choices[units.tolist().index(unit)]
    return [float(f"{int(count) * digit}e{power}") for count in steps[0]]


def _rounded(
    best: np.ndarray,
    hessians: np.ndarray,
    units: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    refit_units: bool,
) -> tuple[np.ndarray, float]:
    """`units` go from coarse to fine. The loss is half of (unit × points - best) · hessian · (unit × points - best)."""
    entry_price, n_terms = min(_ENTRY_PRICE, _MOST_PER_ITEM / len(best)) if len(best) > 1 else 0.0, best.shape[1]
    points = np.rint(best / units[:, None, None]).clip(lowest, highest)  # [unit, score, term]
    times_best, diagonal = np.einsum("kab,kb->ka", hessians, best), np.einsum("kaa->ka", hessians)
    steps = np.array([-1.0, 1.0])[:, None, None, None]
    for _ in range(4 * n_terms):
        times_points = (points[:, :, None, :] @ hessians)[:, :, 0]
        if refit_units:
            along, norm = np.einsum("uka,ka->u", points, times_best), np.einsum("uka,uka->u", points, times_points)
            units = np.where(along > 0, along / norm.clip(1e-300), units)
        # For each unit and score, one entry moves by one point, wherever that lowers the loss most.
        unit, moved = units[:, None, None], points + steps
        gains = steps * unit * (times_best - unit * times_points) - unit**2 * diagonal / 2
        gains += entry_price * ((points != 0) * 1.0 - (moved != 0))
        gains[(moved < lowest) | (moved > highest)] = 0
        gains = np.concatenate(gains, axis=2).round(7)  # [unit, score, each term downward and then each upward]
        move, pays = gains.argmax(axis=2), gains.max(axis=2) > 1e-6
        if not pays.any():
            break
        is_upward, term = np.divmod(move[pays], n_terms)
        points[(*np.nonzero(pays), term)] += 2 * is_upward - 1
    errors = units[:, None, None] * points - best
    losses = np.einsum("uka,uka->u", (errors[:, :, None, :] @ hessians)[:, :, 0], errors) / 2
    losses += entry_price * np.count_nonzero(points, axis=(1, 2))
    chosen = int(np.argmax(losses <= losses.min() + _ALLOWANCE))
    return points[chosen], float(units[chosen])
