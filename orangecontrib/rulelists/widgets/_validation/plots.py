"""Draws the calibration plot and the decision curve, for the screen and for paper."""

from collections.abc import Collection, Sequence
from typing import Any, ClassVar

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QPointF, Qt, Signal
from AnyQt.QtGui import QColor

from ...core.evaluation.findings import Findings
from ...core.rendering.html import as_html
from ...core.rendering.validation_words import words_of
from .._common.plot import Plot
from .._common.style import ACCENT, CUTOFF_COLOR, faded

_COLORS = (ACCENT, *map(QColor, ("#e08214", "#1b9e77", "#d6457f", "#8c6d31", "#7570b3")))
_SYMBOLS = "ostdph"  # They tell the models apart in black and white.
_SYMBOL_LETTERS = "●■▼◆⬟⬢"
SELECTED = QColor(255, 190, 0)
_N_BINS = 50
_N_MARKS = 8
_AXIS_LETTERS = 4.5  # In line heights.


class ValidationPlot(Plot):
    """Draws a validation's models. A subclass says how."""

    title: ClassVar[str]

    clicked = Signal(object)  # It carries a group's number from 0, or None for the background.

    def __init__(self, models: Sequence[Findings] = (), shown: Findings | None = None) -> None:
        super().__init__()
        self.models = models
        self.shown = shown
        self.selection: Collection[int] = ()
        self.points: Any = None
        self.scene().sigMouseClicked.connect(self._on_clicked)

    def show_models(self, models: Sequence[Findings], shown: Findings | None, selection: Collection[int]) -> None:
        self.models = models
        self.shown = shown
        self.selection = selection
        self.redraw()

    def draw(self) -> None:
        self.points = None
        self.ci.clear()
        if self.shown is not None:
            self.draw_models(self.shown)

    def draw_models(self, shown: Findings) -> None:
        raise NotImplementedError

    @staticmethod
    def caption(models: Sequence[Findings], shown: Findings) -> str:
        raise NotImplementedError

    @staticmethod
    def paper_height(shown: Findings) -> int:
        raise NotImplementedError

    def add_panel(self, left: str = "", bottom: str = "", *, is_beside: bool = False) -> Any:
        """Adds a panel with these titles. All panels begin in line."""
        panel = super().add_panel(is_beside=is_beside)
        self.style_axes(panel, left, bottom, self.font())
        panel.getAxis("left").setWidth(_AXIS_LETTERS * self.fontMetrics().height())
        return panel

    def _on_clicked(self, event: Any) -> None:
        if self.points is not None:
            self.clicked.emit(self.group_at(event.scenePos()))

    def group_at(self, place: QPointF) -> int | None:
        under = self.points.pointsAt(self.points.mapFromScene(place))
        return int(under[0].index()) if len(under) else None


class CalibrationPlot(ValidationPlot):
    title = "Calibration"

    def draw_models(self, shown: Findings) -> None:
        if not shown.has_outcomes:
            return
        words = words_of(shown)
        unit = words.unit
        x_title, y_title = words.axis_names
        panel = self.add_panel(y_title)
        tables = [found.groups[0][["predicted", "observed", "lower", "upper"]] * unit for found in self.models]
        values = np.concatenate([*(table.to_numpy().ravel() for table in tables), unit * shown.scorer.usual_range])
        low = np.nanmin(values, initial=words.highest_origin)
        high = max(np.nanmax(values), low + 1e-9)
        panel.plot([low, high], [low, high], pen=self.pen(faded(self.ink, 0.5), 1, Qt.DashLine), antialias=True)
        for index, (found, table) in enumerate(zip(self.models, tables, strict=True)):
            color = _COLORS[index % len(_COLORS)]
            x, y, lower, upper = table.to_numpy().T
            is_shown = found is shown
            panel.plot(x, y, pen=self.pen(faded(color, 0.6), 1.2), antialias=True)
            points = pg.ScatterPlotItem(x, y, symbol=_SYMBOLS[index % len(_SYMBOLS)], size=7, brush=color, pen=None)
            panel.addItem(points)
            if is_shown:
                at, middle, top, bottom = np.nan_to_num([x, y, upper - y, y - lower])[:, np.isfinite(y)]
                panel.addItem(pg.ErrorBarItem(x=at, y=middle, top=top, bottom=bottom, pen=self.pen(color, 1.5)))
                is_selected = np.isin(np.arange(len(x)), list(self.selection))
                points.setSize(np.where(is_selected, 15, 11))
                points.setPen([pg.mkPen(SELECTED if one else None, width=3) for one in is_selected])
                points.setZValue(1)
                self.points = points
        panel.setRange(xRange=(low, high), yRange=(low, high), padding=0.03)
        self._draw_distribution(shown, self.add_panel("Rows", x_title), np.linspace(low, high, _N_BINS + 1), unit)
        self.ci.layout.setRowStretchFactor(0, 9)
        self.ci.layout.setRowStretchFactor(1, 4)

    def _draw_distribution(self, shown: Findings, panel: Any, edges: np.ndarray, unit: float) -> None:
        """Draws a histogram of the predictions. Rows of the target class point up, and the others down."""
        scorer = shown.scorer
        color = _COLORS[self.models.index(shown) % len(_COLORS)]
        for rows, brush in zip(scorer.histogram, (color, faded(self.ink, 0.35)), strict=False):
            heights = np.histogram((unit * scorer.levels).clip(edges[0], edges[-1]), edges, weights=rows)[0]
            width = 0.85 * (edges[1] - edges[0])
            panel.addItem(pg.BarGraphItem(x0=edges[:-1], width=width, height=heights, brush=brush, pen=pg.mkPen(None)))
        panel.getAxis("left").tickStrings = lambda values, *_: [f"{abs(value):.6g}" for value in values]
        panel.setXRange(edges[0], edges[-1], padding=0.03)

    @staticmethod
    def caption(models: Sequence[Findings], shown: Findings) -> str:
        rows = words_of(shown).histogram
        bars = f"Bars are 95% CIs{f', for {shown.name}' if len(models) > 1 else ''}."
        said = f"Each point is a group of rows. {bars} The dashed line is perfect calibration. Below: {rows}."
        return f"{_legend(models)}<br>{as_html(' '.join([said, *words_of(shown).groups_note()]))}"

    @staticmethod
    def paper_height(shown: Findings) -> int:
        return 560


class DecisionPlot(ValidationPlot):
    title = "Decision Curve"

    def draw_models(self, shown: Findings) -> None:
        if (curve := shown.decision_curve).empty:
            return
        panel = self.add_panel("Net benefit", "Threshold probability (%)")
        thresholds = 100 * curve.index.to_numpy()
        # A few extreme risks must not squeeze the others into a corner.
        risks = 100 * np.array([*shown.scorer.usual_range, *([shown.threshold] if shown.threshold else [])])
        lowest = min(risks.min(), thresholds[-1])
        highest = risks.max()
        margin = min(5, (highest - lowest) / 4 or 5)
        span = (lowest - margin if lowest > 50 else 0), min(highest + margin, thresholds[-1])
        rate = max(curve["all"].iloc[0], curve.model.max(), 1e-6)
        bottom = -0.15 * rate

        def draw(benefit: np.ndarray, pen: Any) -> None:
            """A vector image does not cut a line at the edge of its plot, so the parts beyond that are left out."""
            is_inside = (benefit >= bottom) & (span[0] <= thresholds) & (thresholds <= span[1])
            panel.plot(thresholds, np.where(is_inside, benefit, np.nan), pen=pen, antialias=True, connect="finite")

        draw(curve["none"].to_numpy(), self.pen(self.ink))
        draw(curve["all"].to_numpy(), self.pen(faded(self.ink, 0.6), 1.5, Qt.DashLine))
        for index, found in enumerate(self.models):
            benefit = found.scorer.decision_curve(curve.index.to_numpy()).model.to_numpy()
            color = _COLORS[index % len(_COLORS)]
            draw(benefit, self.pen(color, 2))
            places = (np.arange(_N_MARKS) + 0.5 + 0.2 * index) % _N_MARKS / _N_MARKS
            marked = np.searchsorted(thresholds, span[0] + places * (span[1] - span[0]))
            marked = marked[benefit[marked] >= bottom]
            symbol = _SYMBOLS[index % len(_SYMBOLS)]
            panel.addItem(pg.ScatterPlotItem(thresholds[marked], benefit[marked], symbol=symbol, brush=color, pen=None))
        if shown.threshold:
            panel.addLine(x=100 * shown.threshold, pen=self.pen(CUTOFF_COLOR, 2))
        panel.setRange(xRange=span, yRange=(bottom, 1.05 * rate), padding=0.01)

    @staticmethod
    def caption(models: Sequence[Findings], shown: Findings) -> str:
        said = (
            "Dashed: act on all rows. Zero: act on none. A model is useful at the thresholds where it is above both. "
            "A net benefit of 0.1 is worth 10 true positives in 100 rows, with no false positives."
        )
        said = as_html(" ".join([said, *words_of(shown).curve_note()]))
        return f"{_legend(models)}<br>{said}{' The purple line is the cut-off.' if shown.threshold else ''}"

    @staticmethod
    def paper_height(shown: Findings) -> int:
        return 380


def _legend(models: Sequence[Findings]) -> str:
    marks = []
    for index, found in enumerate(models):
        mark = f'<span style="color:{_COLORS[index % len(_COLORS)].name()}">{_SYMBOL_LETTERS[index % 6]}</span>'
        marks.append(f"{mark}&nbsp;{as_html(found.heading)}")
    return " &nbsp; ".join(marks)
