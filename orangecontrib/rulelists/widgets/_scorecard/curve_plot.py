"""Plots the risk of each total, and lets the user select bins or drag the cut-off."""

from collections.abc import Iterable

import numpy as np
from AnyQt.QtCore import QEvent, QPointF, QRectF, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPalette,
    QPen,
    QPolygonF,
)
from AnyQt.QtWidgets import QToolTip, QWidget

from ...core.evaluation.scored_rows import OTHER, TRAINING
from ...core.model.base import Cutoff
from ...core.rendering import text
from ...core.rendering.axes import Scale
from ...core.rendering.html import as_html, faint
from ...core.rendering.scorecard.card_curve import BinnedRows, Curve
from .._common.figures import INK, Drawing, LegendEntry, block, legend_part, x_of, y_of
from .._common.style import ACCENT, CASE_TINT, CUTOFF_COLOR, FAINT, GRIP, PAD, bold, draw_elided, faded, small

_OTHER_COLOR = QColor("#1b9e77")
_DATA_COLOR = QColor(230, 120, 20)
_CASE_COLOR = QColor(225, 165, 0)
_LOW_TOPS = (0.1, 0.2, 0.5)  # If all risks are low, the axis ends at one of these, so that the curve is not flat.
_ROWS_SHARE = 0.2  # Of the height, for the bars of rows.
Stretch = tuple[float, float] | None
_HOW_TO_SELECT = "Click or drag to select these rows. Click again to select none."


def _ticks(scale: Scale, most: float, least_step: float = 1e-300) -> list[float]:
    return scale.round_values(max((scale.high - scale.low) / max(most, 1), least_step))


def bar_color(rows: BinnedRows, text_color: QColor) -> QColor:
    return {TRAINING: faded(text_color, 0.4), OTHER: _OTHER_COLOR}.get(rows.name, _DATA_COLOR)


def draw_mark(painter: QPainter, rows: BinnedRows, centre: QPointF, radius: float, text_color: QColor) -> None:
    """The sets of rows differ in shape too, for those who cannot tell the colours apart."""
    painter.setPen(Qt.NoPen)
    if rows.name == TRAINING:
        painter.setBrush(faded(text_color, 0.55))
        painter.drawEllipse(centre, radius, radius)
    elif rows.name == OTHER:
        painter.setBrush(_OTHER_COLOR)
        painter.drawRect(QRectF(centre - QPointF(radius, radius) * 0.9, centre + QPointF(radius, radius) * 0.9))
    else:
        painter.setBrush(_DATA_COLOR)
        corners = ((-1, 0), (0, -1), (1, 0), (0, 1))
        painter.drawPolygon(QPolygonF([centre + QPointF(x, y) * (1.2 * radius) for x, y in corners]))


def _mark_sample(rows: BinnedRows, radius: float, text_color: QColor) -> Drawing:
    return lambda painter, rect: draw_mark(painter, rows, rect.center(), radius, text_color)


def full_legend(curve: Curve, cutoff: Cutoff | None) -> list[LegendEntry]:
    """Lists the legend of a figure, which has no tooltips."""
    entries = [LegendEntry(block(ACCENT, height=2), "The card")]
    if curve.band is not None:
        entries.append(LegendEntry(block(faded(ACCENT, 0.2)), curve.band_name))
    if cutoff and curve.flagged:
        words = f"Cut-off, {text.cutoff_text(cutoff.probability)}; the tinted side is flagged"
        entries.append(LegendEntry(block(CUTOFF_COLOR, 2), words))
    for rows in curve.row_sets:
        if rows.known.any():
            words = f"{rows.name}: observed {'mean' if curve.is_numeric else 'rate'} (size: number of rows)"
            entries.append(LegendEntry(_mark_sample(rows, 4.5, INK), words))
    bars = [LegendEntry(block(bar_color(rows, INK), 7), f"{rows.name}: share of rows") for rows in curve.row_sets]
    return entries + bars


class CurvePicture:
    """The curve and the real rates above, and the rows of each bin below, on one axis."""

    def __init__(self, curve: Curve, rect: QRectF, font: QFont, color: QColor, has_legend: bool = True) -> None:
        self._has_legend = has_legend
        self._curve = curve
        self._rect = rect
        self._font = font
        self._color = color
        self._metrics = metrics = QFontMetricsF(small(font))
        self._marks = [rows.pooled() for rows in curve.row_sets]
        self._across = Scale(*curve.edges[[0, -1]])
        band = np.zeros(0) if curve.band is None else np.ravel(curve.band)
        values = np.concatenate([band, curve.expected, *([real for *_, real in some] for some in self._marks)])
        if curve.is_numeric:
            self._up = Scale(float(np.nanmin(values)), float(np.nanmax(values)))
        else:
            self._up = Scale(0.0, next((top for top in _LOW_TOPS if np.nanmax(values) <= top), 1.0))
        self._line = line = metrics.height()
        self._y_ticks = _ticks(self._up, min(rect.height() / (3.5 * line), 6))
        left = max(map(metrics.horizontalAdvance, ["Rows", *map(self._tick_text, self._y_ticks)])) + 2 * PAD
        whole = rect.adjusted(left, (3.4 if has_legend else 2.2) * line + PAD, -2.5 * PAD, -2.3 * line - PAD)
        rows_height = whole.height() * _ROWS_SHARE
        self._upper = whole.adjusted(0, 0, 0, -rows_height - line)
        self._lower = whole.adjusted(0, whole.height() - rows_height, 0, 0)
        self.probabilities = self._probabilities()
        self._upper.adjust(0, 0.8 * line if self.probabilities else 0, 0, 0)

    def x(self, place: float) -> float:
        return x_of(self._across, self._upper, place)

    def _y(self, value: float) -> float:
        return y_of(self._up, self._upper, value)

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
        edges = sorted([place, end, *(total + side for total in self._curve.passed_over for side in (-0.5, 0.5))])
        for low, high in zip(edges[::2], edges[1::2], strict=True):
            painter.fillRect(self._stretch(low, high), faded(CUTOFF_COLOR, 0.08))
        painter.fillRect(self._stretch(place, place).adjusted(-1, 0, 1, 0), CUTOFF_COLOR)
        painter.setFont(small(self._font))
        painter.setPen(self._color)
        if self._metrics.horizontalAdvance("flagged") + 2 * PAD < flagged.width():
            room = QRectF(flagged.left() + PAD, self._upper.bottom(), flagged.width() - 2 * PAD, self._line)
            painter.drawText(room, Qt.AlignLeft if end > place else Qt.AlignRight, "flagged")

    def _points(self, places: Iterable[float], values: Iterable[float]) -> list[QPointF]:
        return [QPointF(self.x(place), self._y(value)) for place, value in zip(places, values, strict=True)]

    def _draw_axes(self, painter: QPainter) -> None:
        curve = self._curve
        upper = self._upper
        lower = self._lower
        line = self._line
        painter.setFont(small(self._font))
        painter.setPen(faded(self._color, FAINT))
        labels = [(self._y(tick), self._tick_text(tick)) for tick in self._y_ticks]
        for y, _ in labels:
            painter.fillRect(QRectF(upper.left(), round(y), upper.width(), 1), faded(self._color, 0.09))
        for y, words in [*labels, (lower.center().y(), "Rows" if curve.row_sets else "")]:
            room = QRectF(self._rect.left(), y - line / 2, upper.left() - self._rect.left() - PAD, line)
            painter.drawText(room, Qt.AlignRight, words)
        painter.fillRect(QRectF(lower.left(), round(lower.bottom()), lower.width(), 1), faded(self._color, 0.4))
        room_for_each = (
            max(3.2 * line, upper.left() - self._rect.left() + line) if not curve.is_by_total else 2.5 * line
        )
        for tick in _ticks(self._across, upper.width() / room_for_each, int(curve.is_by_total)):
            words = f"{tick:.0f}" if curve.is_by_total else self._tick_text(tick)
            width = self._metrics.horizontalAdvance(words)
            left = min(self.x(tick) - width / 2, self._rect.right() - width - 2)
            painter.drawText(QPointF(left, lower.bottom() + 3 + self._metrics.ascent()), words)
        painter.setPen(self._color)
        below = QRectF(lower.left(), lower.bottom() + line + 4, lower.width(), line)
        draw_elided(painter, below, curve.x_title, Qt.AlignHCenter)

    def _draw_rows(self, painter: QPainter) -> None:
        """Draws the observed rates and the histogram.

        Each set's bars are shares of its own rows. A mark's area grows with the rows behind it.
        """
        curve = self._curve
        lower = self._lower
        shares = [rows.rows / (rows.rows.sum() or 1) for rows in curve.row_sets]
        tallest = max((share.max() for share in shares), default=0) or 1
        most_known = max((known for some in self._marks for known, *_ in some), default=1)
        largest = min(max(lower.width() / len(curve.edges) * 0.5, 4.5), 7)
        for order, (rows, share) in enumerate(zip(curve.row_sets, shares, strict=True)):
            for index in np.flatnonzero(rows.rows):
                left = self.x(curve.edges[index])
                right = self.x(curve.edges[index + 1])
                width = (right - left) * 0.84 / len(shares)
                height = max(lower.height() * share[index] / tallest, 1)
                bar = QRectF(left + (right - left) * 0.08 + order * width, lower.bottom() - height, width, height)
                painter.fillRect(bar, bar_color(rows, self._color))
            for known, place, real in self._marks[order]:
                radius = max(largest * np.sqrt(known / most_known), 2.4)
                draw_mark(painter, rows, QPointF(self.x(place), self._y(real)), radius, self._color)

    def legend(self) -> list[str]:
        """For the card, and each set of rows. Where room is short, the entries lose their asides, the last first."""
        curve = self._curve
        real = "observed mean" if self._curve.is_numeric else "observed rate"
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
        curve = self._curve
        line = self._line
        room = self._rect.adjusted(PAD + 2, PAD, -PAD, 0)
        painter.setFont(bold(self._font))
        painter.setPen(self._color)
        draw_elided(painter, room, curve.title, Qt.AlignTop)
        if self._has_legend:
            samples = [self._draw_card_sample, *(_mark_sample(rows, 4, self._color) for rows in curve.row_sets)]
            entries = list(map(LegendEntry, samples, self.legend()))
            legend = legend_part(entries, np.inf, self._font, faded(self._color, 0.8), is_tight=True)
            legend.draw(painter, room.adjusted(0, 1.6 * line, 0, 0))

    def _draw_card_sample(self, painter: QPainter, rect: QRectF) -> None:
        if self._curve.band is not None:
            block(faded(ACCENT, 0.2), height=10)(painter, rect)
        block(ACCENT, height=2)(painter, rect)


class CurvePlot(QWidget):
    selection_edited = Signal()
    cutoff_dragged = Signal(float)  # It carries the place along the axis.
    drag_ended = Signal()

    def __init__(self) -> None:
        super().__init__(focusPolicy=Qt.StrongFocus, accessibleName="Plot of predicted and observed outcomes")
        self.setMinimumSize(18 * self.fontMetrics().height(), 13 * self.fontMetrics().height())
        self.curve: Curve | None = None
        self.selection: tuple[int, int] | None = None  # The first and the last bin.
        self._case: tuple[Stretch, Stretch] = None, None
        self._anchor = self._end = 0  # Where the selection was begun, and how far it has been taken.
        self._was_selected = self.is_dragging = False
        self.setMouseTracking(True)

    def show_curve(self, curve: Curve | None, selection: tuple[int, int] | None) -> None:
        self.curve = curve
        self.selection = selection
        self._anchor, self._end = selection or (0, 0)
        self.update()

    def show_case(self, case: Stretch, if_filled: Stretch) -> None:
        self._case = case, if_filled
        self.update()

    def _picture(self) -> CurvePicture:
        assert self.curve is not None
        return CurvePicture(self.curve, QRectF(self.rect()), self.font(), self.palette().color(QPalette.Text))

    def paintEvent(self, _event: QPaintEvent) -> None:
        palette = self.palette()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), palette.color(QPalette.Base))
            if self.curve:
                self._picture().draw(painter, *self._case, self.selection)
            edge = palette.color(QPalette.Highlight) if self.hasFocus() else faded(palette.color(QPalette.Text), 0.25)
            painter.setPen(edge)
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.ToolTip and self.curve:
            heading, *lines = map(as_html, self.curve.bin_text(self._picture().bin_at(event.pos().x())))
            words = "<br>".join([f"<b>{heading}</b>", *lines, faint(_HOW_TO_SELECT)])
            QToolTip.showText(event.globalPos(), f"<p>{words}</p>", self)
            return True
        return bool(super().event(event))

    def _select_to(self, end: int) -> None:
        self._end, self.selection = end, (min(self._anchor, end), max(self._anchor, end))
        self.update()

    def cutoff_x(self) -> float | None:
        return self._picture().x(self.curve.flagged[0]) if self.curve and self.curve.flagged else None

    def _is_on_cutoff(self, event: QMouseEvent) -> bool:
        return (x := self.cutoff_x()) is not None and abs(x - event.pos().x()) <= GRIP

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.is_dragging = event.button() == Qt.LeftButton and self._is_on_cutoff(event)
        if self.curve and event.button() == Qt.LeftButton and not self.is_dragging:
            index = self._picture().bin_at(event.pos().x())
            old = self.selection
            extends = old is not None and event.modifiers() & Qt.ShiftModifier
            self._was_selected = old is not None and not extends and old[0] <= index <= old[1]
            self._anchor = self._anchor if extends else index
            self._select_to(index)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.curve and self.is_dragging:
            self.cutoff_dragged.emit(self._picture().place_at(event.pos().x()))
        elif self.curve and event.buttons() & Qt.LeftButton:
            self._select_to(self._picture().bin_at(event.pos().x()))
        else:
            self.setCursor(Qt.SplitHCursor if self._is_on_cutoff(event) else Qt.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.is_dragging:
            self.is_dragging = False
            self.drag_ended.emit()
        elif self.curve and event.button() == Qt.LeftButton:
            if self._was_selected and self._anchor == self._end:
                self.show_curve(self.curve, None)
            self.selection_edited.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {Qt.Key_Left: -1, Qt.Key_Right: 1}.get(event.key(), 0)
        if self.curve and step:
            n_bins = len(self.curve.edges) - 1
            first = 0 if step > 0 else n_bins - 1
            end = min(max(self._end + step, 0), n_bins - 1) if self.selection else first
            self._anchor = self._anchor if self.selection and event.modifiers() & Qt.ShiftModifier else end
            self._select_to(end)
        elif event.key() == Qt.Key_Escape and self.selection:
            self.show_curve(self.curve, None)
        else:
            super().keyPressEvent(event)
            return
        self.selection_edited.emit()
