"""Plots a list's model bits, data bits and their total as rules are added, and signals where its line is dragged."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QEvent, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QColor, QPalette
from Orange.widgets.visualize.utils.plotutils import PlotWidget

from ...core.rule_list import RuleList
from .style import ACCENT, faded

_MOST_SYMBOLS = 40
_LABEL_HEIGHTS = {"total": 0.85, "data": 0.35, "model": 0.65}  # They keep the names apart where the lines meet.


class BitCurve(NamedTuple):
    """Each has its own dashes and its own name, so that none rests on colour."""

    name: str
    bits: np.ndarray
    color: QColor
    dashes: Any


def bit_curves(bits_by_length: np.ndarray, text_color: QColor) -> list[BitCurve]:
    model, data = bits_by_length.T
    return [
        BitCurve("total", model + data, text_color, Qt.SolidLine),
        BitCurve("data", data, ACCENT, Qt.DashLine),
        BitCurve("model", model, QColor(217, 110, 20), Qt.DotLine),
    ]


class CompressionPlot(PlotWidget):
    kept_dragged = Signal(int)

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent, enableMenu=False)
        self.setMinimumHeight(130)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.getPlotItem().setContentsMargins(0, 8, 0, 0)
        self.setLabel("bottom", "Rules")
        self.setLabel("left", "Bits")
        self.getAxis("left").enableAutoSIPrefix(False)
        self.getAxis("bottom").enableAutoSIPrefix(False)
        self.curves = {name: self.plot(antialias=True) for name in ("total", "data", "model")}
        self._labels = {name: pg.TextItem(name) for name in self.curves}
        self.marker = pg.InfiniteLine(movable=True)
        self.marker.sigDragged.connect(lambda: self.kept_dragged.emit(round(self.marker.value())))
        self.marker.sigPositionChangeFinished.connect(lambda: self.marker.setValue(round(self.marker.value())))
        for item in (self.marker, *self._labels.values()):
            self.addItem(item, ignoreBounds=True)
        self._bits = np.zeros((0, 2))

    def show_rules(self, rules: RuleList | None) -> None:
        self._bits = np.zeros((0, 2)) if rules is None else rules.bits_by_length
        self._draw()

    def _draw(self) -> None:
        text_color, (model, data) = self.palette().color(QPalette.Text), self._bits.T
        last = len(model) - 1
        for name, bits, color, dashes in bit_curves(self._bits, text_color):
            dots = {"symbol": "o" if last < _MOST_SYMBOLS else None, "symbolSize": 5, "symbolPen": None}
            self.curves[name].setData(bits, pen=pg.mkPen(color, width=2, style=dashes), symbolBrush=color, **dots)
            label = self._labels[name]
            label.setVisible(last >= 0)
            if last >= 0:
                label.setColor(color)
                label.setPos(last, bits[-1])
                label.setAnchor((-0.15, _LABEL_HEIGHTS[name]))
        self.marker.setVisible(last > 0)
        self.marker.setPen(pg.mkPen(faded(text_color, 0.45), width=2))
        self.marker.setBounds((0, max(last, 0)))
        if last >= 0:
            # The lines' names need room to the right, and above.
            top = max((model + data).max(), 1)
            self.setRange(xRange=(0, max(last, 1) * 1.1), yRange=(-0.04 * top, 1.16 * top), padding=0.02)
            step = next(s for s in (1, 2, 5, 10, 20, 50, 100, 500, last) if last <= 12 * s)
            self.getAxis("bottom").setTicks([[(k, str(k)) for k in range(0, last + 1, step)]])

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.PaletteChange and "_bits" in vars(self):
            self._draw()
