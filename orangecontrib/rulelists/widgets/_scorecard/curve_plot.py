"""Plots the risk of each total, and lets the user select bins or drag the cut-off."""

from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QPointF, QRectF, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPalette
from AnyQt.QtWidgets import QToolTip
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol

from ...core.evaluation.scored_rows import OTHER, TRAINING
from ...core.model.targets import Cutoff
from ...core.rendering import text
from ...core.rendering.axes import Scale
from ...core.rendering.html import as_html, faint
from ...core.rendering.scorecard.card_curve import BinnedRows, Curve
from ...core.rendering.scorecard.card_words import card_words
from ...core.table.columns import one_line
from .._common.figures import INK, Drawing, LegendEntry, block, legend_part
from .._common.plot import PanelPlot
from .._common.style import ACCENT, CASE_TINT, CUTOFF_COLOR, FAINT, GRIP, PAD, bold, draw_elided, faded, small

_OTHER_COLOR = QColor("#1b9e77")
_DATA_COLOR = QColor(230, 120, 20)
_CASE_COLOR = QColor(225, 165, 0)
_ROWS_HEIGHT = 0.27  # Of the tallest bar of rows, as a share of the curve's height.
_LEAST_BAR = 0.006  # A single row still shows.
Stretch = tuple[float, float] | None
_HOW_TO_SELECT = "Click or drag to select these rows. Click again to select none."


def _ticks(scale: Scale, most: float, least_step: float = 0) -> list[float]:
    return scale.round_values(max((scale.high - scale.low) / max(most, 1), least_step, 1e-300))


class _Look(NamedTuple):
    """The sets of rows differ in shape too, for those who cannot tell the colours apart."""

    symbol: str
    size: float  # It makes the symbols look equally large.
    mark_color: QColor
    bar_color: QColor


def _look_of(rows: BinnedRows, ink: QColor) -> _Look:
    looks = {
        TRAINING: _Look("o", 1, faded(ink, 0.55), faded(ink, 0.4)),
        OTHER: _Look("s", 0.9, _OTHER_COLOR, _OTHER_COLOR),
    }
    return looks.get(rows.name, _Look("d", 1.3, _DATA_COLOR, _DATA_COLOR))


def _mark_sample(look: _Look, size: float) -> Drawing:
    def draw(painter: QPainter, rect: QRectF) -> None:
        painter.translate(rect.center())
        drawSymbol(painter, look.symbol, look.size * size, pg.mkPen(None), look.mark_color)

    return draw


def full_legend(curve: Curve, cutoff: Cutoff | None) -> list[LegendEntry]:
    """Lists the legend of a figure, which has no tooltips."""
    entries = [LegendEntry(block(ACCENT, height=2), "The card")]
    if curve.band is not None:
        entries.append(LegendEntry(block(faded(ACCENT, 0.2)), curve.band_name))
    if cutoff and curve.flagged:
        words = f"Cut-off, {text.cutoff_text(cutoff.probability)}; the tinted side is flagged"
        entries.append(LegendEntry(block(CUTOFF_COLOR, 2), words))
    bars = []
    for rows in curve.row_sets:
        look = _look_of(rows, INK)
        bars.append(LegendEntry(block(look.bar_color, 7), f"{rows.name}: share of rows"))
        if rows.known.any():
            words = f"{rows.name}: {curve.observed_name} (size: number of rows)"
            entries.append(LegendEntry(_mark_sample(look, 9), words))
    return entries + bars


class CurvePicture(PanelPlot):
    """The curve and the real rates above, and the rows of each bin below, on one axis.

    The curve's values are drawn at heights from 0 to 1, and the bars below 0.
    """

    HEADING_LINES = 2.2  # The room for the title.

    def __init__(self, curve: Curve | None = None) -> None:
        self.curve = curve
        self.selection: tuple[int, int] | None = None  # The first and the last bin.
        self.probabilities: list[tuple[float, str]] = []  # The totals above which one is written, each with its words.
        self._case: Stretch = None
        self._case_if_filled: Stretch = None
        super().__init__()

    def show_case(self, case: Stretch, if_filled: Stretch) -> None:
        if (case, if_filled) != (self._case, self._case_if_filled):
            self._case = case
            self._case_if_filled = if_filled
            self.redraw()

    def draw(self) -> None:
        panel = self._panel
        self.clear_panel(self.curve is not None)
        if (curve := self.curve) is None:
            return
        marks = [np.reshape(curve.marks(rows), (-1, 3)).T for rows in curve.row_sets]
        band = np.zeros(0) if curve.band is None else np.ravel(curve.band)
        up = curve.y_scale(np.concatenate([band, curve.expected, *(real for *_, real in marks)]))
        height_of = np.vectorize(up.place, otypes=[float])
        expected = height_of(curve.expected)
        floor = -_ROWS_HEIGHT - 2 * self._metrics.height() / self.height()  # This leaves a line between the two.
        if self.selection:
            self._tint(curve.edges[self.selection[0]], curve.edges[self.selection[1] + 1], faded(ACCENT, 0.16))
        if self._case_if_filled:
            self._tint(*self._case_if_filled, faded(CASE_TINT, 0.16))
        width = self._draw_axes(curve, up, floor)
        if curve.band is not None:
            ends = (pg.PlotCurveItem(curve.places, end) for end in height_of(curve.band).T)
            panel.addItem(pg.FillBetweenItem(*ends, brush=faded(ACCENT, 0.2)))
        panel.addItem(pg.PlotCurveItem(curve.places, expected, pen=self.pen(ACCENT, 2), antialias=True))
        self._draw_bars(curve, floor)
        self._draw_marks(curve, [(known, places, height_of(real)) for known, places, real in marks], width)
        if curve.flagged:
            self._draw_cutoff(curve, *curve.flagged, width)
        if self._case and self._case[0] == self._case[1]:
            place = np.clip(self._case[0], *curve.edges[[0, -1]])
            height = np.interp(place, curve.places, expected)
            panel.addLine(x=place, pen=self.pen(_CASE_COLOR, 2))
            outline = self.pen(self.ink, 1.5)
            panel.addItem(pg.ScatterPlotItem([place], [height], size=12, brush=_CASE_COLOR, pen=outline))

    def _draw_axes(self, curve: Curve, up: Scale, floor: float) -> float:
        """Sets the ticks, the margins and the ranges. It gives the width that is left for the curve."""
        panel = self._panel
        metrics = self._metrics
        line = metrics.height()
        across = Scale(*curve.edges[[0, -1]])
        y_ticks = [
            (up.place(tick), curve.y_tick.format(tick)) for tick in _ticks(up, min(self.height() / (3.5 * line), 6))
        ]
        for height, _ in y_ticks:
            panel.addLine(y=height, pen=self.pen(faded(self.ink, 0.09)))
        y_ticks.append((floor + _ROWS_HEIGHT / 2, "Rows" if curve.row_sets else ""))
        left = max(metrics.horizontalAdvance(words) for _, words in y_ticks) + 2 * PAD
        right = left / 2 - PAD / 2  # The last label reaches past the end of its axis.
        width = self.width() - left - right
        widest = max(metrics.horizontalAdvance(curve.x_text(end)) for end in curve.places[[0, -1]])
        room_for_each = max(2.5 * line, widest + line) if curve.x_step else max(3.2 * line, left + line)
        x_ticks = [(tick, curve.x_text(tick)) for tick in _ticks(across, width / room_for_each, curve.x_step)]
        self.probabilities = self._probabilities(curve, width)

        font = small(self.font())
        self.style_axes(panel, "", metrics.elidedText(one_line(curve.x_title), Qt.ElideRight, width), font)
        for side, ticks in (("left", y_ticks), ("bottom", x_ticks), ("top", self.probabilities)):
            axis = panel.getAxis(side)
            axis.setTicks([ticks])
            axis.setStyle(tickFont=font, tickLength=0, tickAlpha=0, hideOverlappingLabels=round(left))
            axis.setPen(self.pen(faded(self.ink, 0.4 if side == "bottom" else 0)))
            axis.setTextPen(ACCENT if side == "top" else faded(self.ink, FAINT))
        panel.getAxis("left").setWidth(left)
        panel.getAxis("bottom").setHeight(2.3 * line)
        panel.getAxis("top").setHeight(line + 3)
        panel.showAxis("top", bool(self.probabilities))
        self.ci.setContentsMargins(0, self.HEADING_LINES * line + (2 if self.probabilities else PAD), right, PAD)
        panel.invertX(curve.is_reversed)
        panel.setRange(xRange=(across.low, across.high), yRange=(floor, 1), padding=0)
        return float(width)

    def _probabilities(self, curve: Curve, width: float) -> list[tuple[float, str]]:
        """Each total with what it means, to be read off without a ruler. Empty unless there is room for all."""
        if (np.diff(curve.edges) != curve.x_step).any():
            return []
        totals = curve.edges[:-1] + 0.5
        words = list(map(card_words(curve.card).risk_text, np.interp(totals, curve.places, curve.expected)))
        fits = max(map(self._metrics.horizontalAdvance, words)) + 3 <= width / len(totals)
        return list(zip(totals.tolist(), words, strict=True)) if fits else []

    def _tint(self, low: float, high: float, color: QColor) -> None:
        assert self.curve is not None
        ends = np.clip([low, high], *self.curve.edges[[0, -1]])
        self._panel.addItem(pg.LinearRegionItem(ends, brush=color, pen=pg.mkPen(None), movable=False))

    def _draw_bars(self, curve: Curve, floor: float) -> None:
        """Draws the histogram. Each set's bars are shares of its own rows."""
        shares = [rows.rows / (rows.rows.sum() or 1) for rows in curve.row_sets]
        tallest = max((share.max() for share in shares), default=0) or 1
        step = np.diff(curve.edges)
        for order, (rows, share) in enumerate(zip(curve.row_sets, shares, strict=True)):
            width = 0.84 * step / len(shares)
            left = curve.edges[:-1] + 0.08 * step + order * width
            height = np.maximum(_ROWS_HEIGHT * share / tallest, _LEAST_BAR) * (share > 0)
            color = _look_of(rows, self.ink).bar_color
            bars = pg.BarGraphItem(x0=left, width=width, y0=floor, height=height, brush=color, pen=pg.mkPen(None))
            self._panel.addItem(bars)

    def _draw_marks(self, curve: Curve, marks: list[tuple[np.ndarray, np.ndarray, np.ndarray]], width: float) -> None:
        """Draws the observed values. A mark's area grows with the rows behind it."""
        most_known = max((known.max(initial=0) for known, *_ in marks), default=0) or 1
        largest = np.clip(width / len(curve.edges), 9, 14)
        for rows, (known, places, heights) in zip(curve.row_sets, marks, strict=True):
            look = _look_of(rows, self.ink)
            sizes = look.size * np.maximum(largest * np.sqrt(known / most_known), 4.8)
            style = {"symbol": look.symbol, "brush": look.mark_color, "pen": None}
            self._panel.addItem(pg.ScatterPlotItem(places, heights, size=sizes, **style))

    def _draw_cutoff(self, curve: Curve, place: float, end: float, width: float) -> None:
        edges = sorted([place, end, *(total + side for total in curve.passed_over for side in (-0.5, 0.5))])
        for low, high in zip(edges[::2], edges[1::2], strict=True):
            self._tint(low, high, faded(CUTOFF_COLOR, 0.08))
        self._panel.addLine(x=place, pen=self.pen(CUTOFF_COLOR, 2))
        if self._metrics.horizontalAdvance("flagged") + 2 * PAD < width * abs(end - place) / np.ptp(curve.edges):
            label = pg.TextItem("flagged", self.ink, anchor=(0 if (end > place) != curve.is_reversed else 1, 0.15))
            label.setFont(small(self.font()))
            label.setPos(place, 0)
            self._panel.addItem(label)

    def x_of(self, place: float) -> float:
        return float(self._panel.vb.mapViewToScene(QPointF(place, 0)).x())

    def drawForeground(self, painter: QPainter, _rect: QRectF) -> None:
        if self.curve:
            painter.setFont(bold(self.font()))
            painter.setPen(self.ink)
            draw_elided(painter, QRectF(self.rect()).adjusted(PAD + 2, PAD, -PAD, 0), self.curve.title, Qt.AlignTop)


class CurvePlot(CurvePicture):
    """The picture on the screen, with a short legend. It answers to the mouse and the keyboard."""

    selection_edited = Signal()
    cutoff_dragged = Signal(float)  # It carries the place along the axis.
    drag_ended = Signal()

    HEADING_LINES = 3.4

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Plot of predicted and observed outcomes")
        self.setMinimumSize(15 * self.fontMetrics().height(), 13 * self.fontMetrics().height())
        self._anchor = self._end = 0  # Where the selection was begun, and how far it has been taken.
        self._was_selected = self.is_dragging = False

    def show_curve(self, curve: Curve | None, selection: tuple[int, int] | None) -> None:
        self.curve = curve
        self.selection = selection
        self._anchor, self._end = selection or (0, 0)
        self.redraw()

    def legend(self, curve: Curve) -> list[str]:
        """For the card, and each set of rows. Where room is short, the entries lose their asides, the last first."""
        real = curve.observed_name
        names = ["The card", *(rows.name for rows in curve.row_sets)]
        asides = [curve.band_name]
        asides += [real if rows.known.any() else text.counted(rows.rows.sum(), "row") for rows in curve.row_sets]
        entries = [", ".join(filter(None, entry)) for entry in zip(names, asides, strict=True)]
        for last in reversed(range(len(entries))):
            if sum(16 + self._metrics.horizontalAdvance(e) + 1.5 * PAD for e in entries) > self.width() - PAD:
                entries[last] = names[last]
        return entries

    def _draw_card_sample(self, painter: QPainter, rect: QRectF) -> None:
        if self.curve and self.curve.band is not None:
            block(faded(ACCENT, 0.2), height=10)(painter, rect)
        block(ACCENT, height=2)(painter, rect)

    def drawForeground(self, painter: QPainter, rect: QRectF) -> None:
        super().drawForeground(painter, rect)
        if curve := self.curve:
            samples = [self._draw_card_sample, *(_mark_sample(_look_of(rows, self.ink), 8) for rows in curve.row_sets)]
            entries = list(map(LegendEntry, samples, self.legend(curve)))
            legend = legend_part(entries, np.inf, self.font(), faded(self.ink, 0.8), is_tight=True)
            legend.draw(painter, QRectF(PAD + 2, PAD + 1.6 * self._metrics.height(), self.width(), legend.height))
        painter.setPen(self.palette().color(QPalette.Highlight) if self.hasFocus() else faded(self.ink, 0.25))
        painter.drawRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.FocusIn, QEvent.FocusOut):  # The frame shows the focus.
            self.viewport().update()
        return bool(super().event(event))

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.ToolTip and self.curve:
            heading, *lines = map(as_html, self.curve.bin_text(self._bin_at(event)))
            words = "<br>".join([f"<b>{heading}</b>", *lines, faint(_HOW_TO_SELECT)])
            QToolTip.showText(event.globalPos(), f"<p>{words}</p>", self)
            return True
        return bool(super().viewportEvent(event))

    def _place_at(self, event: QMouseEvent) -> float:
        assert self.curve is not None
        place = self._panel.vb.mapSceneToView(QPointF(event.pos())).x()
        return float(np.clip(place, *self.curve.edges[[0, -1]]))

    def _bin_at(self, event: QMouseEvent) -> int:
        assert self.curve is not None
        return int(self.curve.bin_of(np.array(self._place_at(event))))

    def _select_to(self, end: int) -> None:
        self._end, self.selection = end, (min(self._anchor, end), max(self._anchor, end))
        self.redraw()

    def cutoff_x(self) -> float | None:
        return self.x_of(self.curve.flagged[0]) if self.curve and self.curve.flagged else None

    def _is_on_cutoff(self, event: QMouseEvent) -> bool:
        return (x := self.cutoff_x()) is not None and abs(x - event.pos().x()) <= GRIP

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.is_dragging = event.button() == Qt.LeftButton and self._is_on_cutoff(event)
        if self.curve and event.button() == Qt.LeftButton and not self.is_dragging:
            index = self._bin_at(event)
            old = self.selection
            extends = old is not None and event.modifiers() & Qt.ShiftModifier
            self._was_selected = old is not None and not extends and old[0] <= index <= old[1]
            self._anchor = self._anchor if extends else index
            self._select_to(index)

    mouseDoubleClickEvent = mousePressEvent

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.curve and self.is_dragging:
            self.cutoff_dragged.emit(self._place_at(event))
        elif self.curve and event.buttons() & Qt.LeftButton:
            self._select_to(self._bin_at(event))
        else:
            self.viewport().setCursor(Qt.SplitHCursor if self._is_on_cutoff(event) else Qt.ArrowCursor)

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
            step = -step if self.curve.is_reversed else step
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
