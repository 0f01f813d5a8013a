"""Rounds regression coefficients to whole points, or to round amounts.

Several units are tried. For each, the coefficients are rounded, and single points then move by one while that lowers
the loss, which makes up for some of the rounding. The coarsest unit that loses next to nothing wins.
"""

from collections.abc import Sequence
from math import floor, log10
from typing import NamedTuple

import numpy as np

from ...model.conditions import joined_text
from ...rendering.text import percent_text
from . import regression
from .regression import Fit
from .terms import Terms

# These three are in prices of a condition.
_ALLOWANCE = 0.25  # A coarser unit may lose this much more than the best one.
_ENTRY_PRICE = 0.3  # With a total for each class, each entry that is not 0 must save this much.
_MOST_PER_ITEM = 3.0  # Nor do all of an item's entries cost more than this, or many classes would lose all points.
_N_UNITS = 14
_MOST_CLIPPING = 2.5  # At the finest unit, the largest coefficient is this many times the most points that it can get.
_MOST_STEPS = 50  # For a numeric target, the largest amount is at most about this many units.
USUAL_LIMIT = 5
_AUTOMATIC_LIMITS = (USUAL_LIMIT, 10, 20)  # Small points are easier to add, so the first that will do is taken.
_LEAST_KEPT_SHARE = 0.8
_MOST_ROUNDING = 0.35  # How far, in log odds, whole points for a missing value may lie from the average.
_MOST_UNDERSTATED = 0.05  # How far the limit may move the mean probability of an item's rows.
_WORTH_A_WARNING = 0.07  # The same, for a limit that the user set.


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
    """Finds the coarsest unit that loses little.

    `units` go from coarse to fine. The loss is half of (unit × points - best) · hessian · (unit × points - best).
    """
    entry_price = min(_ENTRY_PRICE, _MOST_PER_ITEM / len(best)) if len(best) > 1 else 0.0
    n_terms = best.shape[1]
    points = np.rint(best / units[:, None, None]).clip(lowest, highest)  # [unit, score, term]
    times_best = np.einsum("kab,kb->ka", hessians, best)
    diagonal = np.einsum("kaa->ka", hessians)
    steps = np.array([-1.0, 1.0])[:, None, None, None]
    for _ in range(4 * n_terms):
        times_points = (points[:, :, None, :] @ hessians)[:, :, 0]
        if refit_units:
            along = np.einsum("uka,ka->u", points, times_best)
            norm = np.einsum("uka,uka->u", points, times_points)
            units = np.where((along > 0) & (norm > 1e-12), along / norm.clip(1e-300), units)
        # For each unit and score, one entry moves by one point, wherever that lowers the loss most.
        unit = units[:, None, None]
        moved = points + steps
        gains = steps * unit * (times_best - unit * times_points) - unit**2 * diagonal / 2
        gains += entry_price * ((points != 0) * 1.0 - (moved != 0))
        gains[(moved < lowest) | (moved > highest)] = 0
        gains = np.concatenate(gains, axis=2).round(7)  # [unit, score, each term downward and then each upward]
        move = gains.argmax(axis=2)
        pays = gains.max(axis=2) > 1e-6
        if not pays.any():
            break
        is_upward, term = np.divmod(move[pays], n_terms)
        points[(*np.nonzero(pays), term)] += 2 * is_upward - 1
    errors = units[:, None, None] * points - best
    losses = np.einsum("uka,uka->u", (errors[:, :, None, :] @ hessians)[:, :, 0], errors) / 2
    losses += entry_price * np.count_nonzero(points, axis=(1, 2))
    chosen = int(np.argmax(losses <= losses.min() + _ALLOWANCE))
    return points[chosen], float(units[chosen])


class _Understatement(NamedTuple):
    term: int
    stated: float
    unlimited: float

    @property
    def size(self) -> float:
        return abs(self.stated - self.unlimited)


def points_within_limit(
    terms: Terms, fitted: Fit, lowest: np.ndarray, highest: np.ndarray, max_points: int | None, keeps_all: bool
) -> tuple[np.ndarray, float]:
    """Points [score, term], and about what one is worth in log odds. A costly `max_points` gets a warning.

    With `keeps_all`, the automatic limit also rises until few terms would be rounded to nothing, and those get a point.
    """
    for limit in _AUTOMATIC_LIMITS if max_points is None else [max_points]:
        points, slope = whole_points(fitted, lowest.clip(-limit), highest.clip(None, limit))
        worst = _worst_understatement(terms, fitted, points, slope, limit)
        is_too_coarse = keeps_all and points.any(axis=0).sum() < _LEAST_KEPT_SHARE * points.shape[1]
        if keeps_all and len(points) == 1:
            least = np.where(fitted.coefficients[0] > 0, 1, lowest.clip(-limit))
            points, slope = whole_points(fitted, least, highest.clip(None, limit))
        if not is_too_coarse and (worst is None or worst.size <= _MOST_UNDERSTATED):
            return points, slope
    if max_points is not None and worst is not None and worst.size > _WORTH_A_WARNING:
        item = joined_text(terms.conditions[worst.term])
        terms.examples.counter.training.note(
            f"The limit of max_points ({max_points}) is too low for '{item}'. The card gives its rows a probability "
            f"of {percent_text(worst.stated)}, where they have about {percent_text(worst.unlimited)}. "
            "Raise the limit, or remove it."
        )
    return points, slope


def finer_scale(averages: Sequence[np.ndarray], slope: float, largest: int) -> int:
    """The least factor for all points, up to `largest`, with which whole points come near each of `averages`.

    Those are in log odds, and one point is now worth `slope`.
    """
    units = slope / np.arange(1, max(largest, 1) + 1)[:, None]
    scores = np.ravel(averages)
    errors = np.abs(scores - units * np.rint(scores / units)).max(axis=1, initial=0)
    return int(errors.clip(_MOST_ROUNDING).round(3).argmin()) + 1


def _worst_understatement(
    terms: Terms, fitted: Fit, points: np.ndarray, slope: float, limit: int
) -> _Understatement | None:
    """Of the terms that have the most points allowed, the one whose rows' mean probability the limit moves most."""
    indicators, soft = terms.merged
    slope, intercepts = regression.calibrate(points @ indicators, soft, slope)
    weights = indicators * soft.weights  # [term, example]
    shares = weights / weights.sum(axis=1, keepdims=True).clip(1e-300)
    stated = soft.predictions(slope * points @ indicators + intercepts[:, None]) @ shares.T
    unlimited = soft.predictions(fitted.scores(indicators)) @ shares.T
    found = [
        _Understatement(term, stated[score, term], unlimited[score, term])
        for score, term in np.argwhere(np.abs(points) >= limit).tolist()
        if points[score, term] * (unlimited[score, term] - stated[score, term]) > 0
    ]
    return max(found, key=lambda understatement: understatement.size, default=None)
