"""Counts a column's rows in bins, and draws them under a condition's thresholds, which can be dragged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPalette, QPen
from AnyQt.QtWidgets import QWidget

from ...core.evaluation.life_table import FollowUp
from ...core.evaluation.weights import share
from ...core.learning.training.training_table import TrainingTable
from ...core.model.conditions import Condition, roundest, threshold_text
from ...core.rendering.axes import Scale
from ...core.table.columns import Cells, Column
from .._common.figures import x_of
from .._common.style import ACCENT, FAINT, PAD, faded, small
from .bars import tick_labels

_N_BINS = 40
_TAIL = 0.005  # This share at each end goes in the outermost bin, or a long tail would crush the rest.
_AXIS_ROWS = 20_000  # So many rows are enough to find the ends of the axis.
_SNAP_PIXELS = 1.5  # A dragged threshold snaps to the roundest value within so many pixels.
_HANDLE = 4.5
_PALE = 0.32
_PRIOR_EVENTS = 3  # Without these, a bin of one or two rows would be the darkest.


@dataclass(frozen=True)
class Distribution:
    """Holds a column's histogram. A bin is a category, or one of the equal intervals along `scale`."""

    column: Column
    sums: np.ndarray  # [bin, class]: the rows. Other targets have them in one column.
    shades: list[QColor]  # For those, each bin is darker if its mean or its hazard is higher.
    missing: float
    values: tuple[str, ...] = ()
    scale: Scale = Scale(0, 1)  # noqa: RUF009 (it is immutable)
    is_whole: bool = False  # Whether the column holds only whole numbers.
    met: np.ndarray | None = None  # This is `sums` for only the rows that meet a comparison.
    shaded_by: str = "target"

    @classmethod
    def of(cls, cells: Cells, reaching: np.ndarray, training: TrainingTable) -> Distribution:
        rows = np.flatnonzero(reaching & ~cells.missing)
        data = cells.data[rows]
        y = training.y[rows]
        weights = training.weights[rows]
        scale = Scale(0, 1)
        n_bins = len(cells.values)
        is_whole = False
        if cells.column.kind != "categorical":
            scale, n_bins, is_whole = _axis(cells.data)
            # Everything is halved, so that the difference of two huge numbers cannot overflow.
            places = (data.clip(scale.low, scale.high) / 2 - scale.low / 2) / (scale.high / 2 - scale.low / 2)
            data = (places * n_bins).astype(np.intp).clip(0, n_bins - 1)
        missing = float(training.weights[reaching & cells.missing].sum())
        histogram = partial(
            cls, cells.column, missing=missing, values=tuple(cells.values), scale=scale, is_whole=is_whole
        )
        if training.survival:
            sums = np.bincount(data, weights, n_bins)
            shades = _shades(sums * _hazard_ratios(training.follow_up, rows, data, n_bins), sums)
            return histogram(sums[:, None], shades, shaded_by="hazard")
        n_parts = len(training.declared) or 1
        places = data.astype(np.intp) * n_parts + training.outcomes.strata[rows]
        sums = np.bincount(places, weights, n_bins * n_parts).reshape(n_bins, n_parts)
        shades = _shades(np.bincount(data, weights * y, n_bins), sums[:, 0]) if training.is_numeric else []
        return histogram(sums, shades)

    @property
    def rows(self) -> np.ndarray:
        return np.asarray(self.sums.sum(axis=1))

    def colors(self, class_colors: Sequence[str]) -> list[list[QColor]]:
        """Gives a colour for each of `sums`."""
        return [[shade] for shade in self.shades] or [list(map(QColor, class_colors))] * len(self.sums)

    def threshold_at(self, place: float, tolerance: float) -> float:
        """The roundest value within `tolerance` of a place on the axis. Both are shares of its length."""
        low, high = (self.scale.low * (1 - p) + self.scale.high * p for p in (place - tolerance, place + tolerance))
        if self.is_whole and high - low < 1:
            return float(round((low + high) / 2))
        ends = np.array([low]), np.array([max(high, np.nextafter(low, np.inf))])
        return float(roundest(*ends, replace(self.column, is_whole=False))[0])  # The threshold itself must be round.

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
        low = float(sample.min())
        high = float(sample.max())
    if not (sample % 1).any() and max(-low, high) < 1e15:
        step = int(high - low) // _N_BINS + 1
        n_steps = int(high - low) // step + 1
        return Scale(low - 0.5, low - 0.5 + step * n_steps), n_steps, True
    margin = abs(low) / 100 if low == high else 0
    return Scale(low - margin, high + margin), _N_BINS, False


def _hazard_ratios(follow_up: FollowUp, rows: np.ndarray, bin_of_row: np.ndarray, n_bins: int) -> np.ndarray:
    """Divides each bin's events by those expected in its follow-up. A share of events would depend on the censoring."""
    whole = follow_up.whole
    exposures = share(whole.events, whole.at_risk).cumsum()[follow_up.step_of_row[rows]]
    weights = follow_up.weights[rows]
    events, expected = (np.bincount(bin_of_row, weights * own, n_bins) for own in (follow_up.is_event[rows], exposures))
    expected = expected * events.sum() / (expected.sum() or 1)
    return np.asarray((events + _PRIOR_EVENTS) / (expected + _PRIOR_EVENTS))


def _shades(target_sums: np.ndarray, rows: np.ndarray) -> list[QColor]:
    means = share(target_sums, rows)
    known = means[rows > 0]
    levels = np.nan_to_num(share(means - known.min(), np.ptp(known)), nan=0.5) if len(known) else rows
    return [ACCENT.lighter(int(170 - 110 * level)) for level in levels]


def bin_colors(distribution: Distribution, colors: Sequence[str]) -> list[list[tuple[float, QColor]]]:
    """For each bin, its rows and their colours."""
    bins = zip(distribution.sums, distribution.colors(colors), strict=True)
    return [[(rows, color) for rows, color in zip(*one_bin, strict=True) if rows] for one_bin in bins]


def _bars(distribution: Distribution, colors: Sequence[str]) -> list[list[tuple[float, QColor]]]:
    """For each bin, the rows that meet the condition, and above them in pale colours the rows that fail it.

    A threshold may fall inside a bin, so its line alone would not show which rows are which.
    """
    met = distribution.sums if distribution.met is None else distribution.met
    order = np.argsort(distribution.sums.sum(axis=0), kind="stable")  # The rarest is lowest, where it is easy to see.
    return [
        [(meeting[c], own[c]) for c in order] + [(total[c] - meeting[c], faded(own[c], _PALE)) for c in order]
        for meeting, total, own in zip(met, distribution.sums, distribution.colors(colors), strict=True)
    ]


class Histogram(QWidget):
    dragged = Signal(int, float)  # Which of the condition's thresholds, and where to.
    dragging_changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__(cursor=Qt.SizeHorCursor)
        self.setFixedHeight(5 * self.fontMetrics().height())
        self._shown: tuple[Condition, Distribution, Sequence[str]] | None = None
        self._held: int | None = None

    def show_condition(self, condition: Condition, distribution: Distribution, colors: Sequence[str]) -> None:
        self._shown = condition, distribution, colors
        by = f"darker where the {distribution.shaded_by} is higher" if distribution.shades else "by class"
        self.setToolTip(f"The rows that reach this rule, {by}. Pale bars do not meet this condition. Drag the line.")
        self.update()

    def _plot(self) -> QRectF:
        return QRectF(self.rect()).adjusted(PAD, _HANDLE, -PAD, -self.fontMetrics().height())

    def x_of(self, value: float) -> float:
        assert self._shown
        return x_of(self._shown[1].scale, self._plot(), value)

    def _handles(self) -> list[float]:
        """For whole numbers, each line stands between the bars that it parts."""
        assert self._shown
        condition, distribution, _ = self._shown
        return [
            self.x_of(at + _line_offset(sign, distribution) if at % 1 == 0 else at)
            for sign, at in condition.comparisons
        ]

    def paintEvent(self, _event: QPaintEvent) -> None:
        if not self._shown:
            return
        (_, distribution, colors) = self._shown
        plot = self._plot()
        handles = self._handles()
        text_color, background = (self.palette().color(role) for role in (QPalette.Text, QPalette.Base))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), background)
            width = plot.width() / len(distribution.sums)
            unit = plot.height() / (distribution.rows.max() or 1)
            for step, stack in enumerate(_bars(distribution, colors)):
                top = plot.bottom()
                for rows, color in stack:
                    top -= rows * unit
                    painter.fillRect(QRectF(plot.left() + step * width, top, width - 1, rows * unit), color)
            painter.setFont(small(self.font()))
            painter.setPen(faded(text_color, FAINT))
            painter.drawLine(plot.bottomLeft(), plot.bottomRight())
            below = QRectF(plot.left(), plot.bottom(), plot.width(), self.height() - plot.bottom())
            for _, box, label in tick_labels(painter, below, distribution.ticks, distribution.scale):
                painter.drawText(box, Qt.AlignCenter, label)
            painter.setRenderHint(QPainter.Antialiasing)
            painter.setPen(QPen(text_color, 2))
            painter.setBrush(background)
            for x in handles:
                painter.drawLine(QPointF(x, plot.top()), QPointF(x, plot.bottom()))
                painter.drawEllipse(QPointF(x, plot.top() + 1), _HANDLE, _HANDLE)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.LeftButton and self._shown:
            self._held = int(np.abs(np.array(self._handles()) - event.pos().x()).argmin())
            self.dragging_changed.emit(True)
            if abs(self._handles()[self._held] - event.pos().x()) > _HANDLE:  # A click on the line leaves it be.
                self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is not None and self._shown:
            (condition, distribution, _) = self._shown
            plot = self._plot()
            place = min(max((event.pos().x() - plot.left()) / plot.width(), 0), 1)
            place -= _line_offset(condition.comparisons[self._held][0], distribution) / (
                distribution.scale.high - distribution.scale.low
            )
            self.dragged.emit(self._held, distribution.threshold_at(place, _SNAP_PIXELS / plot.width()))

    def mouseReleaseEvent(self, _event: QMouseEvent) -> None:
        if self._held is not None:
            self._held = None
            self.dragging_changed.emit(False)


def _line_offset(sign: str, distribution: Distribution) -> float:
    """How far from a whole-number threshold its line is drawn, so that it falls between two bars."""
    return {"<=": 0.5, ">": 0.5, "<": -0.5, ">=": -0.5}.get(sign, 0) if distribution.is_whole else 0
