"""Places values along an axis, and finds round ticks for it."""

from math import ceil, floor, isfinite, log10
from typing import NamedTuple

from . import text


class Scale(NamedTuple):
    low: float
    high: float
    average: float = 0.0
    is_rate: bool = False

    def place(self, value: float) -> float:
        """Where the value lies on the axis, from 0 at its low end to 1 at its high end."""
        return min(max((value - self.low) / (self.high - self.low), 0.0), 1.0) if self.high > self.low else 0.5

    def round_values(self, least_step: float) -> list[float]:
        """The multiples of the smallest step of 1, 2 or 5 times a power of ten that is at least `least_step`."""
        power = 10.0 ** floor(log10(least_step))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step * (1 - 1e-9))
        return [k * step for k in range(ceil(self.low / step - 1e-9), floor(self.high / step + 1e-9) + 1)]

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At most so many round values, with their labels."""
        least_step = (self.high - self.low) / max(most - 1, 1)
        if not (least_step > 0 and isfinite(least_step)):
            return [(self.low, text.measure_text(self.low, 0))]
        values = self.round_values(least_step)
        return [(v, f"{100 * v:.6g}%" if self.is_rate else text.measure_text(v, 0)) for v in values]
