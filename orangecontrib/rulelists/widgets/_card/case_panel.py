"""The one case's total and what it means, in large figures. A `Verdict` goes in."""

from __future__ import annotations

from collections.abc import Sequence

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QFontMetricsF, QPalette, QResizeEvent
from AnyQt.QtWidgets import QFrame, QGridLayout, QLabel, QToolButton

from ...core.showing import text
from ...core.showing.card_verdict import Verdict
from ...core.showing.html import as_html, faint
from ...core.showing.sheet import shortened
from .._viewer.captions import RichLabel
from .._viewer.style import bold

_MOST_CLASSES = 4
_PROMPT = "Tick a line in each group, type values under This case, or send one row to Data."
_SCALES = (1.9, 1.55, 1.25, 1.0)  # Of the font, for the figures. The largest at which they fit on one line is taken.
_GAP = 24


class CasePanel(QFrame):
    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.StyledPanel, autoFillBackground=True)
        self.setBackgroundRole(QPalette.Base)
        self._shown: tuple[Verdict, bool] | None = None  # With whether the case is begun.
        self.title = QLabel()
        self.title.setFont(bold(self.font()))
        self.clear_button = QToolButton(text="Clear", toolTip="Take back all ticks and typed values.")
        self.figures, self.classes = RichLabel(wordWrap=True), RichLabel()
        self.caution = QLabel(textFormat=Qt.PlainText, wordWrap=True, alignment=Qt.AlignTop)
        self.caution.setMinimumHeight(2 * self.fontMetrics().lineSpacing())  # So the plot does not jump at each tick.
        grid = QGridLayout(self)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(0, 1)
        grid.addWidget(self.title, 0, 0)
        grid.addWidget(self.clear_button, 0, 1)
        for row, label in enumerate((self.figures, self.classes, self.caution), 1):
            grid.addWidget(label, row, 0, 1, 2)

    def show_verdict(
        self, found: Verdict, classes: Sequence[str], colors: Sequence[str], is_row: bool, is_answered: bool
    ) -> None:
        """`is_row` says that Data filled the case in, and `is_answered` that the user has ticked or typed."""
        changed = ", with your changes" if is_answered else ""
        self.title.setText(f"The row on Data{changed}" if is_row else "One case")
        self.clear_button.setEnabled(is_answered)
        is_begun = is_row or is_answered
        self._shown = found, is_begun
        self._show_figures(found, is_begun)
        self.classes.setText(_classes_html(found, classes, colors))
        self.classes.setVisible(bool(found.classes))
        words = found.caution and f"⚠ {found.caution}" if is_begun else _PROMPT
        self.caution.setText(words or "Complete.")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._shown and event.size().width() != event.oldSize().width():
            self._show_figures(*self._shown)

    def _figures_size(self, found: Verdict) -> int:
        font, margins = bold(self.font()), self.layout().contentsMargins()
        room = self.contentsRect().width() - margins.left() - margins.right() - _GAP * len(found.figures)
        headings = [self.fontMetrics().horizontalAdvance(shortened(figure.heading)) for figure in found.figures]
        for scale in _SCALES:
            font.setPointSize(size := max(round(self.font().pointSizeF() * scale), 1))
            values = [QFontMetricsF(font).horizontalAdvance(shortened(figure.value)) for figure in found.figures]
            if sum(map(max, headings, values)) <= max(room, sum(headings)):
                break
        return size

    def _show_figures(self, found: Verdict, is_begun: bool) -> None:
        values, size = [shortened(figure.value) for figure in found.figures], self._figures_size(found)
        large = [f'<b style="font-size:{size}pt">{as_html(value)}</b>' for value in values]
        rows = (
            [as_html(shortened(figure.heading)) for figure in found.figures],
            large if is_begun else list(map(faint, large)),
            [faint(as_html(figure.aside) or "&nbsp;") for figure in found.figures] if not found.classes else [],
        )
        cell = f'<td style="padding-right:{_GAP}px">{{}}</td>'.format
        self.figures.setText(_table(["".join(map(cell, row)) for row in rows if row]))


def _table(rows: Sequence[str]) -> str:
    return f'<table cellspacing="0">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'


def _classes_html(found: Verdict, classes: Sequence[str], colors: Sequence[str]) -> str:
    rows = [
        f'<td><span style="color:{colors[label]}">■</span> {as_html(shortened(classes[label]))}</td>'
        f'<td align="right" style="padding-left:16px">{faint("sum")} {as_html(sum_text)}</td>'
        f'<td align="right" style="padding-left:16px"><b>{"" if share is None else as_html(text.percent_text(share))}'
        "</b></td>"
        for label, sum_text, share in found.classes[:_MOST_CLASSES]
    ]
    if (n_more := len(found.classes) - _MOST_CLASSES) > 0:
        rows.append(f"<td>{faint(f'and {n_more} more')}</td>")
    return _table(rows)
