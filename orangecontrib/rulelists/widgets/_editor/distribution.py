"""A column and the rows that reach a rule go in. Their counts in each bin come out, for histograms and value lists."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.model.thresholds import roundest, threshold_text
from ...core.showing.scales import Scale
from ...core.table.columns import Cells, Column
from ...core.training.table import TrainingTable

_N_BINS = 40
_TAIL = 0.005  # This share at each end goes in the outermost bin, or a long tail would crush the rest.
_AXIS_ROWS = 20_000  # So many rows are enough to find the ends of the axis.


@dataclass(frozen=True)
class Distribution:
    """A bin is a category, or one of the equal intervals along `scale`.

    `sums` is [bin, class]. For a numeric target it is [bin, 2]: the rows, and the sum of their targets.
    """

    column: Column
    sums: np.ndarray
    has_classes: bool
    missing: float
    values: tuple[str, ...] = ()
    scale: Scale = Scale(0, 1)  # noqa: RUF009 (it is immutable)
    is_whole: bool = False  # Whether the column holds only whole numbers.
    met: np.ndarray | None = None  # This is `sums` for only the rows that meet a comparison.

    @classmethod
    def of(cls, cells: Cells, reaching: np.ndarray, training: TrainingTable) -> Distribution:
        rows = np.flatnonzero(reaching & ~cells.missing)
        data, y, weights = cells.data[rows], training.y[rows], training.weights[rows]
        scale, n_bins, is_whole = Scale(0, 1), len(cells.values), False
        if cells.column.kind != "categorical":
            scale, n_bins, is_whole = _axis(cells.data)
            # Everything is halved, so that the difference of two huge numbers cannot overflow.
            places = (data.clip(scale.low, scale.high) / 2 - scale.low / 2) / (scale.high / 2 - scale.low / 2)
            data = (places * n_bins).astype(np.intp).clip(0, n_bins - 1)
        if training.is_numeric:
            sums = np.stack([np.bincount(data, w, n_bins) for w in (weights, weights * y)], axis=1)
        else:
            n_classes = len(training.occurring)
            counts = np.bincount(data.astype(np.intp) * n_classes + y, weights, n_bins * n_classes)
            sums = training.as_declared(counts.reshape(n_bins, n_classes))
        missing = float(training.weights[reaching & cells.missing].sum())
        return cls(cells.column, sums, not training.is_numeric, missing, tuple(cells.values), scale, is_whole)

    @property
    def rows(self) -> np.ndarray:
        return np.asarray(self.sums.sum(axis=1) if self.has_classes else self.sums[:, 0])

    def threshold_at(self, place: float, tolerance: float) -> float:
        """The roundest value within `tolerance` of a place on the axis. Both are shares of its length."""
        low, high = (self.scale.low * (1 - p) + self.scale.high * p for p in (place - tolerance, place + tolerance))
        if self.is_whole and high - low < 1:
            return float(round((low + high) / 2))
        return float(roundest(np.array([low]), np.array([max(high, np.nextafter(low, np.inf))]), self.column)[0])

    @property
    def middle(self) -> float:
        """A round value near the median."""
        running = self.rows.cumsum()
        return self.threshold_at((np.searchsorted(running, running[-1] / 2) + 0.5) / len(running), 0.5 / len(running))

    def ticks(self, most: int) -> list[tuple[float, str]]:
        if self.column.kind != "time":
            ticks = self.scale.ticks(most)  # The labels lose their commas, since thresholds are typed without.
            return [(at, label.replace(",", "")) for at, label in ticks if not (self.is_whole and at % 1)]
        moments = (self.threshold_at((k + 0.5) / most, 0.4 / most) for k in range(most))
        return [(moment, threshold_text(moment, self.column)) for moment in moments]


def _axis(data: np.ndarray) -> tuple[Scale, int, bool]:
    """The scale, the number of bins, and whether the values are whole numbers, which get bins of a whole width.

    It is found from the whole column, so that it stays still while the rules change.
    """
    finite = data[np.isfinite(data)]
    sample = finite[:: len(finite) // _AXIS_ROWS + 1] if len(finite) else np.zeros(1)
    low, high = map(float, np.quantile(sample, [_TAIL, 1 - _TAIL], method="nearest"))
    if low == high:
        low, high = float(sample.min()), float(sample.max())
    if not (sample % 1).any() and max(-low, high) < 1e15:
        step = int(high - low) // _N_BINS + 1
        n_steps = int(high - low) // step + 1
        return Scale(low - 0.5, low - 0.5 + step * n_steps), n_steps, True
    margin = abs(low) / 100 if low == high else 0
    return Scale(low - margin, high + margin), _N_BINS, False
