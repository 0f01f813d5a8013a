"""Draws each group's figures with their confidence intervals, in panels side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QPointF, Qt

from ...core.evaluation.findings import Findings
from ...core.rendering import text
from ...core.rendering.html import as_html
from ...core.rendering.validation_groups import MARK, subgroups_note
from ...core.rendering.validation_words import SCORES, words_of
from .._common.style import ACCENT, faded
from .plots import SELECTED, ValidationPlot

_LOWEST_SCORE = -1  # The R² of a tiny group has no lower limit, and would squeeze all others.
_ROW_PIXELS = 24
_AXIS_PIXELS = 60


class GroupPlot(ValidationPlot):
    title = "By Group"

    def draw_models(self, shown: Findings) -> None:
        if (groups := shown.subgroups) is None:
            return
        words = words_of(shown)
        table = groups.table
        predicted = words.unit * table.predicted.to_numpy()
        origin = min(words.highest_origin, predicted.min())
        panel = self._add_figure(shown, "observed", words.mean_axis_name, words.unit, [origin, *predicted])
        ring = self.pen(self.ink, 1.3)
        self.points = pg.ScatterPlotItem(predicted, np.arange(len(table)), symbol="d", size=13, brush=None, pen=ring)
        panel.addItem(self.points)
        sizes = map(text.count_text, table.rows)
        labels = [f"{text.shortened(label)} ({size})" for label, size in zip(table.index, sizes, strict=True)]
        axis = panel.getAxis("left")
        axis.setTicks([list(enumerate(labels))])
        axis.setWidth(max(map(self.fontMetrics().horizontalAdvance, labels)) + self.fontMetrics().height())
        if table.score.notna().any():
            overall = shown.scores[words.main_score].value
            panel = self._add_figure(shown, "score", SCORES[words.main_score][0], 1, [words.chance, overall])
            self._add_overall(panel, overall)
        if table.flagged.notna().any():
            self._add_overall(
                self._add_figure(shown, "flagged", "Flagged (%)", 100, [0]), 100 * shown.flagged_share.value
            )
        for column in range(len(self.ci.items)):
            self.ci.layout.setColumnPreferredWidth(column, axis.width() * (column == 0))

    def _add_overall(self, panel: Any, value: float) -> None:
        panel.addLine(x=value, pen=self.pen(faded(self.ink, 0.5), 1, Qt.DashLine))

    def _add_figure(self, shown: Findings, name: str, title: str, unit: float, in_sight: list[float]) -> Any:
        """Adds a panel for one figure. Its axis also holds the values `in_sight`."""
        groups = shown.subgroups
        assert groups is not None
        panel = self.add_panel(is_beside=True)
        # The axis is above, where it is seen before a long plot is scrolled.
        self.style_axes(panel, "", title, self.font(), x_side="top")
        panel.hideAxis("bottom")
        panel.showAxis("top")
        panel.getAxis("top").setStyle(maxTextLevel=0)
        panel.getAxis("left").setTicks([[]])
        panel.getAxis("left").setWidth(self.fontMetrics().height())
        panel.invertY()
        panel.setYRange(-0.5, len(groups.table) - 0.5, padding=0)
        for line in self.selection:
            band = (line - 0.5, line + 0.5)
            panel.addItem(pg.LinearRegionItem(band, "horizontal", faded(SELECTED, 0.3), pg.mkPen(None), movable=False))
        estimates = unit * np.array(groups.estimates(name))
        places = np.flatnonzero(np.isfinite(estimates[:, 0]))
        values, lower, upper = np.where(np.isnan(estimates), estimates[:, :1], estimates)[places].T
        bars = pg.ErrorBarItem(x=values, y=places, left=values - lower, right=upper - values, pen=self.pen(ACCENT, 1.5))
        panel.addItem(bars)
        panel.addItem(pg.ScatterPlotItem(values, places, size=8, brush=ACCENT, pen=None))
        for line in getattr(groups.differences, name):
            mark = pg.TextItem(MARK, self.ink, anchor=(0.5, 1))  # Above the point, it is clear of the prediction.
            mark.setPos(estimates[line, 0], line)
            panel.addItem(mark)
        ends = np.concatenate([lower, upper, in_sight])
        panel.setXRange(max(ends.min(), _LOWEST_SCORE) if name == "score" else ends.min(), ends.max(), padding=0.08)
        return panel

    def group_at(self, place: QPointF) -> int | None:
        line = round(self.points.mapFromScene(place).y())
        return int(line) if 0 <= line < len(self.points.data) else None

    @staticmethod
    def caption(models: Sequence[Findings], shown: Findings) -> str:
        assert shown.subgroups is not None
        legend = "◇&nbsp;predicted"
        if shown.has_outcomes:
            legend += f' &nbsp; <span style="color:{ACCENT.name()}">●</span>&nbsp;observed'
        said = f"Each line is a group of '{shown.subgroups.name}', with its number of rows."
        has_overall = shown.has_outcomes or np.isfinite(shown.flagged_share.value)
        said += " A dashed line is for all rows." * bool(has_overall)
        return f"{legend}<br>{as_html(f'{said} {subgroups_note(shown, is_plot=True)}')}"

    @staticmethod
    def paper_height(shown: Findings) -> int:
        n_groups = len(shown.split.labels) if shown.split else 0
        return _AXIS_PIXELS + min(n_groups * _ROW_PIXELS, max(480, n_groups * 16))
