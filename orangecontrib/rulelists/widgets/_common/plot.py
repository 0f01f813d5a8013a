"""Defines the base of all plots, which follow the palette and can be drawn on paper."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPalette, QResizeEvent
from AnyQt.QtWidgets import QGraphicsItem, QGraphicsPathItem, QGraphicsScene

from ...core.rendering.html import as_html
from . import figures
from .style import faded, small


class Plot(pg.GraphicsLayoutWidget):
    pen_scale = 1.0  # Lines are so many times as wide, for a device with small pixels.
    _is_drawn = False

    def __init__(self) -> None:
        super().__init__()
        # pyqtgraph's items change their bounds unannounced. Qt's index would then keep removed ones, and crash.
        self.scene().setItemIndexMethod(QGraphicsScene.NoIndex)

    def draw(self) -> None:
        """Replaces all that the plot shows."""
        raise NotImplementedError

    def redraw(self) -> None:
        self._is_drawn = True
        self.setBackground(self.palette().color(QPalette.Active, QPalette.Base))
        self.draw()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.PaletteChange, QEvent.FontChange) and self._is_drawn:
            self.redraw()

    @property
    def ink(self) -> QColor:
        return self.palette().color(QPalette.Active, QPalette.Text)

    def pen(self, color: QColor, width: float = 1, style: Any = Qt.SolidLine) -> Any:
        return pg.mkPen(color, width=width * self.pen_scale, style=style)

    def add_panel(self, *, is_beside: bool = False) -> Any:
        """Adds a pair of axes below any others, or beside them. The user cannot move or zoom them."""
        panel = self.ci.addPlot(enableMenu=False)
        if not is_beside:
            self.ci.nextRow()
        panel.hideButtons()
        panel.setMouseEnabled(False, False)
        return panel

    def style_axes(self, panel: Any, left: str, bottom: str, font: QFont, x_side: str = "bottom") -> None:
        """Gives a panel's axes their titles, their font and the palette's colours."""
        for side, label in (("left", left), (x_side, bottom)):
            axis = panel.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(self.pen(faded(self.ink, 0.6)))
            axis.setTextPen(self.ink)
            axis.setStyle(tickFont=font, tickLength=4, maxTickLevel=1, maxTextLevel=1)
            axis.label.setFont(font)
            axis.setLabel(as_html(label), color=self.ink.name())


class PanelPlot(Plot):
    """Has one panel, whose ticks and margins are fitted to each new size. Its heading is drawn over the scene."""

    def __init__(self) -> None:
        super().__init__()
        self.setAntialiasing(True)
        self.setInteractive(False)
        self._panel = self.add_panel()
        self._panel.vb.setFlag(QGraphicsItem.ItemClipsChildrenToShape, False)  # Marks and lines lie on the edges.

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event and not self.closed:  # pyqtgraph also calls this while it builds and closes the view.
            self.redraw()

    @property
    def _metrics(self) -> QFontMetricsF:
        return QFontMetricsF(small(self.font()))

    def clear_panel(self, is_shown: bool) -> None:
        self._panel.clear()
        self._panel.setVisible(is_shown)
        self.viewport().update()  # The heading is no item of the scene.


def _stroke_in_pixels(item: Any) -> None:
    """Draws an item's line in the scene's units, in place of those of the axes.

    An SVG reader that ignores `vector-effect` would otherwise stretch the pen along with the axes.
    """
    if isinstance(item, pg.PlotCurveItem):
        path = item.getPath()
        pen = item.opts["pen"]
    elif isinstance(item, pg.ErrorBarItem):
        path = item.path
        pen = item.opts["pen"]
    elif isinstance(item, pg.InfiniteLine):
        path = QPainterPath(QPointF(item.boundingRect().left(), 0))
        path.lineTo(item.boundingRect().right(), 0)
        pen = item.pen
    else:
        return
    line = QGraphicsPathItem(item.mapToScene(path), item)
    line.setTransform(item.sceneTransform().inverted()[0])
    line.setPen(pg.mkPen(pen))
    item.setFlag(QGraphicsItem.ItemHasNoContents)


def plot_part(new_plot: Callable[[], Plot], height: float, font: QFont) -> figures.Part:
    """Draws a plot in the colours of paper, as lines and not as pixels."""

    def draw(painter: QPainter, rect: QRectF) -> None:
        plot = new_plot()
        plot.pen_scale = scale = painter.transform().m11()
        plot.setPalette(figures.paper_palette())
        plot.setFont(font)
        plot.resize(rect.size().toSize())
        plot.redraw()
        plot.setAttribute(Qt.WA_DontShowOnScreen)
        plot.show()
        plot.grab()  # The axes find their sizes when they are first painted.
        for item in plot.scene().items():
            _stroke_in_pixels(item)
            if hasattr(item, "setExportMode"):
                item.setExportMode(True, {"antialias": True, "painter": painter, "resolutionScale": scale})
        plot.render(painter, rect, plot.rect())
        plot.close()

    return figures.Part(height, draw)
