"""Draws what a total means. A `Curve` goes in, with the case and the selection, and is painted in any rectangle."""

from __future__ import annotations

from collections.abc import Iterable
from math import ceil, floor, log10

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF

from ...core.showing import text
from ...core.showing.card_curve import TRAINING, BinnedRows, Curve
from .._viewer.style import ACCENT, CASE_TINT, CUTOFF_COLOR, FAINT, PAD, bold, draw_elided, faded, small

_DATA_COLOR = QColor(230, 120, 20)
_CASE_COLOR = QColor(225, 165, 0)
_ROWS_SHARE = 0.2  # Of the height, for the bars of rows.


def round_ticks(low: float, high: float, most: float, least_step: float = 0) -> list[float]:
    rough = max((high - low) / max(most, 1), least_step, 1e-300)
    power = 10.0 ** floor(log10(rough))
    step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= rough)
    return [k * step for k in range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)]


def bar_color(rows: BinnedRows, text_color: QColor) -> QColor:
    return faded(text_color, 0.4) if rows.name == TRAINING else _DATA_COLOR


def draw_mark(painter: QPainter, rows: BinnedRows, centre: QPointF, radius: float, text_color: QColor) -> None:
    """The two sets of rows differ in shape too, for those who cannot tell the colours apart."""
    painter.setPen(Qt.NoPen)
    if rows.name == TRAINING:
        painter.setBrush(faded(text_color, 0.55))
        painter.drawEllipse(centre, radius, radius)
    else:
        painter.setBrush(_DATA_COLOR)
        corners = ((-1, 0), (0, -1), (1, 0), (0, 1))
        painter.drawPolygon(QPolygonF([centre + QPointF(x, y) * (1.2 * radius) for x, y in corners]))


class CurvePicture:
    """The curve and the real rates above, and the rows of each bin below, on one axis."""

    def __init__(self, curve: Curve, rect: QRectF, font: QFont, color: QColor, has_legend: bool = True) -> None:
        self._has_legend = has_legend
        self._curve, self._rect, self._font, self._color = curve, rect, font, color
        self._metrics = metrics = QFontMetricsF(small(font))
        self._marks = [rows.pooled() for rows in curve.row_sets]
        self._low, self._high = 0.0, 1.0
        if curve.is_numeric and curve.band is not None:
            values = np.concatenate(
                [np.ravel(curve.band), curve.expected, *([real for *_, real in some] for some in self._marks)]
            )
            self._low, self._high = float(np.nanmin(values)), float(np.nanmax(values))
        self._line = line = metrics.height()
        self._y_ticks = round_ticks(self._low, self._high, min(rect.height() / (3.5 * line), 6))
        left = max(map(metrics.horizontalAdvance, ["Rows", *map(self._tick_text, self._y_ticks)])) + 2 * PAD
        whole = rect.adjusted(left, (3.4 if has_legend else 2.2) * line + PAD, -2.5 * PAD, -2.3 * line - PAD)
        rows_height = whole.height() * _ROWS_SHARE
        self._upper = whole.adjusted(0, 0, 0, -rows_height - line)
        self._lower = whole.adjusted(0, whole.height() - rows_height, 0, 0)
        self.probabilities = self._probabilities()
        self._upper.adjust(0, 0.8 * line if self.probabilities else 0, 0, 0)

    def x(self, place: float) -> float:
        first, last = self._curve.edges[0], self._curve.edges[-1]
        return float(self._upper.left() + self._upper.width() * min(max((place - first) / (last - first), 0), 1))

    def _y(self, value: float) -> float:
        share = (value - self._low) / ((self._high - self._low) or 1)
        return float(self._upper.bottom() - self._upper.height() * min(max(share, 0), 1))

    def place_at(self, x: float) -> float:
        return float(np.interp(x, [self._upper.left(), self._upper.right()], self._curve.edges[[0, -1]]))

    def bin_at(self, x: float) -> int:
        return int(np.searchsorted([self.x(edge) for edge in self._curve.edges[1:-1]], x))

    def _tick_text(self, value: float) -> str:
        return f"{value + 0:,.10g}" if self._curve.is_numeric else f"{value:.0%}"

    def _stretch(self, low: float, high: float) -> QRectF:
        return QRectF(QPointF(self.x(low), self._upper.top()), QPointF(self.x(high), self._lower.bottom()))

    def draw(
        self,
        painter: QPainter,
        case: tuple[float, float] | None = None,
        case_if_filled: tuple[float, float] | None = None,
        selection: tuple[int, int] | None = None,
    ) -> None:
        curve = self._curve
        painter.save()
        painter.setRenderHint(QPainter.Antialiasing)
        if selection:
            painter.fillRect(self._stretch(*curve.edges[[selection[0], selection[1] + 1]]), faded(ACCENT, 0.16))
        if case_if_filled:
            painter.fillRect(self._stretch(*case_if_filled), faded(CASE_TINT, 0.16))
        self._draw_axes(painter)
        if curve.band is not None:
            outline = self._points(curve.places, curve.band[:, 0]) + self._points(curve.places, curve.band[:, 1])[::-1]
            painter.setPen(Qt.NoPen)
            painter.setBrush(faded(ACCENT, 0.2))
            painter.drawPolygon(QPolygonF(outline))
        painter.setPen(QPen(ACCENT, 2))
        painter.drawPolyline(QPolygonF(self._points(curve.places, curve.expected)))
        self._draw_rows(painter)
        if curve.flagged:
            self._draw_cutoff(painter, *curve.flagged)
        if case and case[0] == case[1]:
            painter.fillRect(self._stretch(*case).adjusted(-1, 0, 1, 0), _CASE_COLOR)
            painter.setPen(QPen(self._color, 1.5))
            painter.setBrush(_CASE_COLOR)
            painter.drawEllipse(
                QPointF(self.x(case[0]), self._y(np.interp(case[0], curve.places, curve.expected))), 6, 6
            )
        self._draw_probabilities(painter)
        self._draw_heading(painter)
        painter.restore()

    def _draw_cutoff(self, painter: QPainter, place: float, end: float) -> None:
        flagged = self._stretch(place, end).normalized()
        painter.fillRect(flagged, faded(CUTOFF_COLOR, 0.08))
        painter.fillRect(self._stretch(place, place).adjusted(-1, 0, 1, 0), CUTOFF_COLOR)
        painter.setFont(small(self._font))
        painter.setPen(self._color)
        if self._metrics.horizontalAdvance("flagged") + 2 * PAD < flagged.width():
            room = QRectF(flagged.left() + PAD, self._upper.bottom(), flagged.width() - 2 * PAD, self._line)
            painter.drawText(room, Qt.AlignLeft if end > place else Qt.AlignRight, "flagged")

    def _points(self, places: Iterable[float], values: Iterable[float]) -> list[QPointF]:
        return [QPointF(self.x(place), self._y(value)) for place, value in zip(places, values, strict=True)]

    def _draw_axes(self, painter: QPainter) -> None:
        curve, upper, lower, line = self._curve, self._upper, self._lower, self._line
        painter.setFont(small(self._font))
        painter.setPen(faded(self._color, FAINT))
        labels = [(self._y(tick), self._tick_text(tick)) for tick in self._y_ticks]
        for y, _ in labels:
            painter.fillRect(QRectF(upper.left(), round(y), upper.width(), 1), faded(self._color, 0.09))
        for y, words in [*labels, (lower.center().y(), "Rows" if curve.row_sets else "")]:
            room = QRectF(self._rect.left(), y - line / 2, upper.left() - self._rect.left() - PAD, line)
            painter.drawText(room, Qt.AlignRight, words)
        painter.fillRect(QRectF(lower.left(), round(lower.bottom()), lower.width(), 1), faded(self._color, 0.4))
        first, last = curve.edges[[0, -1]]
        room_for_each = (
            max(3.2 * line, upper.left() - self._rect.left() + line) if not curve.is_by_total else 2.5 * line
        )
        for tick in round_ticks(first, last, upper.width() / room_for_each, int(curve.is_by_total)):
            words = f"{tick:.0f}" if curve.is_by_total else self._tick_text(tick)
            width = self._metrics.horizontalAdvance(words)
            left = min(self.x(tick) - width / 2, self._rect.right() - width - 2)
            painter.drawText(QPointF(left, lower.bottom() + 3 + self._metrics.ascent()), words)
        painter.setPen(self._color)
        below = QRectF(lower.left(), lower.bottom() + line + 4, lower.width(), line)
        draw_elided(painter, below, curve.x_title, Qt.AlignHCenter)

    def _draw_rows(self, painter: QPainter) -> None:
        """Each set's bars are shares of its own rows. A mark's area grows with the rows behind it."""
        curve, lower = self._curve, self._lower
        shares = [rows.rows / (rows.rows.sum() or 1) for rows in curve.row_sets]
        tallest = max((share.max() for share in shares), default=0) or 1
        most_known = max((known for some in self._marks for known, *_ in some), default=1)
        largest = min(max(lower.width() / len(curve.edges) * 0.5, 4.5), 7)
        for order, (rows, share) in enumerate(zip(curve.row_sets, shares, strict=True)):
            for index in np.flatnonzero(rows.rows):
                left, right = self.x(curve.edges[index]), self.x(curve.edges[index + 1])
                width, height = (right - left) * 0.84 / len(shares), max(lower.height() * share[index] / tallest, 1)
                bar = QRectF(left + (right - left) * 0.08 + order * width, lower.bottom() - height, width, height)
                painter.fillRect(bar, bar_color(rows, self._color))
            for known, place, real in self._marks[order]:
                radius = max(largest * np.sqrt(known / most_known), 2.4)
                draw_mark(painter, rows, QPointF(self.x(place), self._y(real)), radius, self._color)

    def legend(self) -> list[str]:
        """For the card, and each set of rows. Where room is short, the entries lose their asides, the last first."""
        curve, real = self._curve, "real mean" if self._curve.is_numeric else "real rate"
        names = ["The card", *(rows.name for rows in curve.row_sets)]
        asides = [curve.band_name]
        asides += [real if rows.known.any() else text.counted(rows.rows.sum(), "row") for rows in curve.row_sets]
        entries = [", ".join(filter(None, entry)) for entry in zip(names, asides, strict=True)]
        for last in reversed(range(len(entries))):
            if sum(16 + self._metrics.horizontalAdvance(e) + 1.5 * PAD for e in entries) > self._rect.width() - PAD:
                entries[last] = names[last]
        return entries

    def _probabilities(self) -> list[tuple[float, str]]:
        """Each total with what it means, to be read off without a ruler. Empty unless there is room for all."""
        curve = self._curve
        if not curve.is_by_total or (np.diff(curve.edges) != 1).any():
            return []
        totals = curve.edges[:-1] + 0.5
        words = [text.percent_text(share) for share in np.interp(totals, curve.places, curve.expected)]
        fits = max(map(self._metrics.horizontalAdvance, words)) + 3 <= self._upper.width() / len(totals)
        return list(zip(totals.tolist(), words, strict=True)) if fits else []

    def _draw_probabilities(self, painter: QPainter) -> None:
        painter.setFont(small(self._font))
        painter.setPen(ACCENT)
        for total, words in self.probabilities:
            left = self.x(total) - self._metrics.horizontalAdvance(words) / 2
            painter.drawText(QPointF(left, self._upper.top() - 3 - self._metrics.descent()), words)

    def _draw_heading(self, painter: QPainter) -> None:
        curve, line, room = self._curve, self._line, self._rect.adjusted(PAD + 2, PAD, -PAD, 0)
        painter.setFont(bold(self._font))
        painter.setPen(self._color)
        draw_elided(painter, room, curve.title, Qt.AlignTop)
        if not self._has_legend:
            return
        painter.setFont(small(self._font))
        left, middle = room.left(), room.top() + 2.1 * line
        for marked, words in zip([None, *curve.row_sets], self.legend(), strict=True):
            if marked is None:
                if curve.band is not None:
                    painter.fillRect(QRectF(left, middle - 5, 12, 10), faded(ACCENT, 0.2))
                painter.fillRect(QRectF(left, middle - 1, 12, 2), ACCENT)
            else:
                draw_mark(painter, marked, QPointF(left + 7, middle), 4, self._color)
            painter.setPen(faded(self._color, 0.8))
            draw_elided(
                painter, QRectF(left + 16, middle - line / 2, room.right() - left - 16, line), words, Qt.AlignLeft
            )
            left += 16 + self._metrics.horizontalAdvance(words) + 1.5 * PAD
