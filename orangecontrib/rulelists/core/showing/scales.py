"""A `Sheet` goes in, and the one axis on which all its rules' bars are drawn comes out, with round ticks."""

from __future__ import annotations

from functools import lru_cache
from math import ceil, floor, isfinite, log10
from typing import NamedTuple

import numpy as np

from ..model.targets import NumericTarget
from . import evidence, text
from .sheet import Sheet


class Scale(NamedTuple):
    low: float
    high: float
    average: float = 0.0
    is_rate: bool = False

    def place(self, value: float) -> float:
        """Where the value lies on the axis, from 0 at its low end to 1 at its high end."""
        return min(max((value - self.low) / (self.high - self.low), 0.0), 1.0) if self.high > self.low else 0.5

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At most so many round values, with their labels."""
        least_step = (self.high - self.low) / max(most - 1, 1)
        if not (least_step > 0 and isfinite(least_step)):
            return [(self.low, text.measure_text(self.low, 0))]
        power = 10.0 ** floor(log10(least_step))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step * (1 - 1e-9))
        values = [k * step for k in range(ceil(self.low / step - 1e-9), floor(self.high / step + 1e-9) + 1)]
        return [(v, f"{100 * v:.6g}%" if self.is_rate else text.measure_text(v, 0)) for v in values]


@lru_cache(maxsize=4)
def scale_of(sheet: Sheet) -> Scale | None:
    """The axis, or None if each rule's bar shows its classes.

    It spans the rules and not the data, so that a long tail cannot squeeze the bars together.
    """
    rules = sheet.rules
    if isinstance(rules.target, NumericTarget):
        ends = [rules.target.mean, *(end for rule in rules.rules for end in rule.interval)]
        return Scale(min(ends), max(ends), rules.target.mean)
    if sheet.target is None:
        return None
    # A rule with next to no rows has an interval that would set the scale for all.
    upper_ends = np.minimum(sheet.rate_intervals[:, 1], 2 * sheet.rates.max())
    return Scale(0.0, float(upper_ends.max()), float(evidence.averages(rules)[sheet.target]), is_rate=True)
