"""Choosing what the search minimises. The choice never depends on the effort."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..learning.job import Job
from . import moves, numeric
from .binned.table import BinnedTable
from .prices import Prices
from .problem import Beam, Problem
from .runs import UNLIMITED
from .teacher import smoothing

_PILOT = Beam(0.5, 4)
_PILOT_RULES = 40
# Pure MDL stops early, as it must be sure of each rule. These are the prices past it.
_LARGE_TABLE_SHARE = 0.75
_SMOOTHED_SHARE = 0.03
_MOST_REPEATS = 10  # Where rows repeat more, new rows will be old ones, and there is nothing to smooth.
# For classes, and for numbers: the real rows' share of the smoothed weight, and the bits charged for each condition.
# The charge holds up to 1,000 rows, and then grows with their square root.
_FOR_CLASSES, _FOR_NUMBERS = (0.25, 2.0), (0.1, 0.33)


@dataclass(frozen=True)
class Objective:
    table: BinnedTable
    prices: Prices
    is_smoothed: bool = False

    def balanced(self) -> Objective:
        target = self.table.target
        weights = target.weights * balancing_weights(target.y, target.weights)[target.y.astype(int)]
        return replace(self, table=self.table.predicting(replace(target, weights=weights)))


def balancing_weights(y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By class. Scaled to the effective number of rows, since weighing a row up adds no evidence."""
    totals = np.bincount(y.astype(int), weights)
    inverse = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
    return np.asarray(inverse * np.count_nonzero(totals) / inverse.sum())


def choose(table: BinnedTable, true_prices: Prices, concise: bool, negations: bool, job: Job) -> Objective | None:
    """None if the rows hold nothing to find."""
    rows, target = table, table.target
    if concise and target.n_classes:
        return Objective(rows, true_prices)
    small = (
        not concise
        and target.total < min(smoothing.MAX_ROWS, _MOST_REPEATS * len(rows))
        and len(table.columns) <= smoothing.MAX_COLUMNS
    )

    # Whether there is anything to find is asked of pure MDL on classes, which chance can hardly fool.
    gate = Problem(rows if target.n_classes else rows.predicting(numeric.bands(target)), true_prices, UNLIMITED, job)
    enough = 1 if concise or (target.n_classes and not small) else _PILOT_RULES
    pilot = moves.extend(gate, gate.empty, _PILOT, enough)
    if concise:
        return Objective(rows, true_prices) if pilot.rules else None
    if not target.n_classes:
        # Taming would hide the few rows on the wrong side of a cheap threshold, so first make them exact.
        exact = Problem(gate.table, Prices.of(table.columns, negations, share=0, surcharge=4), UNLIMITED, job)
        owner = moves.sweep(exact, exact.score([exact.draft(rule.masks) for rule in pilot.rules])).owner
        rows = rows.predicting(numeric.tamed(target, owner))
    if not small:
        return Objective(rows, Prices.of(table.columns, negations, _LARGE_TABLE_SHARE)) if pilot.rules else None

    if pilot.rules:
        plain = Problem(rows, true_prices, UNLIMITED, job)
        pilot = moves.extend(plain, moves.sweep(plain, plain.score(pilot.rules)), _PILOT, _PILOT_RULES)
        pilot = moves.sweep(plain, pilot)
    teacher = smoothing.Teacher(rows, true_prices.shapes, job)
    if not teacher.knows_more_than(pilot):
        return Objective(rows, true_prices) if pilot.rules else None
    real_share, charge = _FOR_CLASSES if target.n_classes else _FOR_NUMBERS
    # The data code charges a rule for each statistic that it fits, which copies need far less than rows do.
    # Weighing up both the rows and the conditions makes that charge count for less.
    scale = min(target.n_statistics, 8)
    prices = Prices.of(table.columns, negations, _SMOOTHED_SHARE, scale * charge * np.sqrt(max(1, target.total / 1000)))
    return Objective(teacher.smoothed_rows(real_share, scale), prices, is_smoothed=True)
