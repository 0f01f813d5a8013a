"""Shows a scorecard in its viewer, with the result for one case."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from AnyQt.QtCore import Qt, Signal
from AnyQt.QtGui import QFontMetricsF, QPalette, QResizeEvent
from AnyQt.QtWidgets import QFrame, QGridLayout, QLabel, QSplitter, QToolButton, QUndoStack

from ...core.editing.card_edits import with_line_points
from ...core.evaluation.card_case import case_totals
from ...core.evaluation.case import Case
from ...core.evaluation.scored_rows import CardRows
from ...core.rendering import text
from ...core.rendering.html import as_html, faint
from ...core.rendering.scorecard import card_sentences
from ...core.rendering.scorecard.card_curve import curve_of
from ...core.rendering.scorecard.card_grid import GridRow
from ...core.rendering.scorecard.card_verdict import Verdict, verdict
from ...core.rendering.scorecard.line_columns import ShownRates
from ...core.rendering.text import shortened
from ...core.table.columns import Column
from ...orange.tables import class_variable
from .._common.controls import LabelledClassBox, RichLabel, TitleLabel, stack
from .._common.editor_widget import ProposalRunner
from .._common.style import bold, class_colors
from .._common.typed_values import error_message, with_typed_value
from .._scorecard.card_evaluation import CardEvaluation
from .._scorecard.card_items import VALUE, CountedGrid, typed_points, with_tick
from .._scorecard.card_table import CardTable
from .._scorecard.curve_plot import Stretch
from .._scorecard.edit_panel import EditPanel
from .._scorecard.risk_views import CURVES, RiskViews

_MOST_CLASSES = 4
_PROMPT = "Tick a line in each group, or enter values under This case."
_SCALES = (1.9, 1.55, 1.25, 1.0)  # Of the font, for the figures. The largest at which they fit on one line is taken.
_GAP = 24
_CARD_SHARE = 0.62  # Of the width.
_CARD_SHARE_BESIDE_TABS = 0.52  # The table of risks and the Kaplan-Meier curves need more room than the plot.
_CARD_SHARE_WITH_RATES = 0.7
_LEAST_PLOT_WIDTH_WITH_RATES = 18  # In line heights.
_HEADING_LETTERS = 48
_NOTE_LETTERS = 260


class CardCasePanel(QFrame):
    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.StyledPanel, autoFillBackground=True)
        self.setBackgroundRole(QPalette.Base)
        self._shown: tuple[Verdict, bool] | None = None  # With whether the case is begun.
        self.title = QLabel()
        self.title.setFont(bold(self.font()))
        self.clear_button = QToolButton(text="Clear", toolTip="Clear all ticks and typed values.")
        self.figures = RichLabel(wordWrap=True)
        self.classes = RichLabel()
        self.other_times = RichLabel()
        self.reasons = RichLabel(wordWrap=True)
        self.reasons.setContentsMargins(0, 4, 0, 4)
        self.caution = QLabel(textFormat=Qt.PlainText, wordWrap=True, alignment=Qt.AlignTop)
        self.caution.setMinimumHeight(2 * self.fontMetrics().lineSpacing())  # So the plot does not jump at each tick.
        grid = QGridLayout(self)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(0, 1)
        grid.addWidget(self.title, 0, 0)
        grid.addWidget(self.clear_button, 0, 1)
        for row, label in enumerate((self.figures, self.classes, self.other_times, self.reasons, self.caution), 1):
            grid.addWidget(label, row, 0, 1, 2)

    def show_verdict(
        self, found: Verdict, classes: Sequence[str], colors: Sequence[str], is_row: bool, is_answered: bool
    ) -> None:
        """Shows the case's result.

        `is_row` says that Data filled the case in, and `is_answered` that the user has ticked or typed.
        """
        changed = ", with your changes" if is_answered else ""
        self.title.setText(f"Row from the Data input{changed}" if is_row else "One case")
        self.clear_button.setEnabled(is_answered)
        is_begun = is_row or is_answered
        self._shown = found, is_begun
        self._show_figures(found, is_begun)
        self.classes.setText(_classes_html(found, classes, colors))
        self.classes.setVisible(bool(found.classes))
        self.other_times.setText(_other_times_html(found))
        self.other_times.setVisible(is_begun and bool(found.by_other_times))
        numbered = (f"{number}. {as_html(reason)}" for number, reason in enumerate(found.reasons, 1))
        self.reasons.setText("<br>".join([faint(found.reasons_heading), *numbered]))
        self.reasons.setVisible(bool(found.reasons))
        words = found.caution and f"⚠ {found.caution}" if is_begun else _PROMPT
        self.caution.setText(words or "All values are given.")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._shown and event.size().width() != event.oldSize().width():
            self._show_figures(*self._shown)

    def _figures_size(self, found: Verdict) -> int | None:
        """The largest font size at which the figures fit side by side, if there is one."""
        font = bold(self.font())
        margins = self.layout().contentsMargins()
        room = self.contentsRect().width() - margins.left() - margins.right() - _GAP * len(found.figures)
        headings = [
            self.fontMetrics().horizontalAdvance(shortened(figure.heading, _HEADING_LETTERS))
            for figure in found.figures
        ]
        for scale in _SCALES:
            font.setPointSize(size := max(round(self.font().pointSizeF() * scale), 1))
            values = [QFontMetricsF(font).horizontalAdvance(shortened(figure.value)) for figure in found.figures]
            if sum(map(max, headings, values)) <= room:
                return size
        return None

    def _show_figures(self, found: Verdict, is_begun: bool) -> None:
        values = [shortened(figure.value) for figure in found.figures]
        size = self._figures_size(found)
        style = f"font-size:{size}pt" if size else "font-size:large"
        large = [f'<b style="{style}">{as_html(value)}</b>' for value in values]
        rows = (
            [as_html(shortened(figure.heading, _HEADING_LETTERS)) for figure in found.figures],
            large if is_begun else list(map(faint, large)),
            [faint(as_html(figure.aside) or "&nbsp;") for figure in found.figures] if not found.classes else [],
        )
        if size is None:
            stacked = (" &nbsp;".join(parts) for parts in zip(*filter(None, rows), strict=True))
            self.figures.setText("<br>".join(stacked))
            return
        cell = f'<td style="padding-right:{_GAP}px">{{}}</td>'.format
        self.figures.setText(_table(["".join(map(cell, row)) for row in rows if row]))


def _table(rows: Sequence[str]) -> str:
    return f'<table cellspacing="0">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'


def _other_times_html(found: Verdict) -> str:
    rows = [
        f'<td>{as_html(heading)}</td><td align="right" style="padding-left:16px"><b>{as_html(value)}</b></td>'
        f'<td style="padding-left:16px">{faint(as_html(aside))}</td>'
        for heading, value, aside in found.by_other_times
    ]
    return _table(rows)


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


class CardSelection(NamedTuple):
    """What is selected, in a form that a workflow can save."""

    lines: list[str]
    stretch: list[float]  # The middles of the plot's first and last bin.
    plotted_class: str | None
    tab: str = ""  # This and the next are for the time to an event.
    curves_for: str = ""


class CardPane(QSplitter):
    """A card's table and editing controls, beside its one case and its plot."""

    case_edited = Signal(object)  # It carries the typed `Case`.
    selection_edited = Signal()
    view_chosen = Signal()
    cutoff_dragged = Signal(float)
    said = Signal(str, bool)  # Some words for the user, and whether they are an error.

    def __init__(self, history: QUndoStack, runner: ProposalRunner, selection: CardSelection) -> None:
        super().__init__(Qt.Horizontal, childrenCollapsible=False)
        self.selection = selection
        self._evaluation: CardEvaluation | None = None
        self._case = Case()
        self._hides_empty_case = False
        self.shows_rates = False
        self.title = TitleLabel()
        self.view = CardTable(self)
        self.panel = EditPanel(history, self.view, runner)
        self.case_panel = CardCasePanel()
        self.views = RiskViews(selection.tab, selection.curves_for)
        self.plot = self.views.plot
        tip = "The class whose probability is compared with the observed rate."
        self.plotted = LabelledClassBox("Plot for:", "The predicted class", tip, grows=True)
        self.notes = RichLabel(wordWrap=True, margin=2, openExternalLinks=False)
        self.notes.setTextInteractionFlags(Qt.LinksAccessibleByMouse | Qt.LinksAccessibleByKeyboard)
        self.rates_note = RichLabel(wordWrap=True, margin=2, visible=False)
        self.addWidget(stack([self.title, self.view, self.rates_note, self.notes, self.panel], [self.view]))
        self.addWidget(stack([self.case_panel, self.views, self.plotted], [self.views]))
        self._is_split_by_user = False
        self.splitterMoved.connect(lambda: setattr(self, "_is_split_by_user", True))

        self.view.ticked.connect(self._on_ticked)
        self.view.value_chosen.connect(self._on_value_chosen)
        # Qt must close a cell's editor before the table is filled again.
        self.view.items.typed.connect(self._on_typed, Qt.QueuedConnection)
        self.view.selection_edited.connect(self._on_lines_selected)
        self.plot.selection_edited.connect(self._on_bins_selected)
        self.views.totals_selected.connect(self._on_totals_selected)
        self.views.view_chosen.connect(self._on_view_chosen)
        self.plot.cutoff_dragged.connect(self._on_cutoff_dragged)
        self.case_panel.clear_button.clicked.connect(lambda: self.case_edited.emit(Case()))
        self.plotted.box.activated.connect(self._on_class_chosen)
        self.panel.said.connect(self.said)

    def show_evaluation(self, evaluation: CardEvaluation | None, case: Case, is_editing: bool) -> None:
        self._evaluation = evaluation
        card = evaluation.card if evaluation else None
        notes = [card_sentences.instructions(card), *card_sentences.chance_note(card), card.origin] if card else []
        self.title.show_words(card_sentences.title(card) if card else "", " ".join(filter(None, notes)))
        classes = card.classes if card and card.link.class_names else ()
        self.plotted.show_classes(classes, self.selection.plotted_class, card.flagged_class if card else None)
        self._show_card(is_editing)
        self.views.show_evaluation(evaluation)
        self._show_curve()
        self.show_case(case)

    @property
    def rates(self) -> ShownRates | None:
        """The observed figures of the lines. They are computed only while they are shown."""
        return self._evaluation.rates(self.plotted.box.label) if self._evaluation and self.shows_rates else None

    def show_rates(self, is_shown: bool) -> None:
        self.shows_rates = is_shown
        self._show_card(is_editing=False)
        self.show_case(self._case)
        self._share_width()

    def _show_card(self, is_editing: bool) -> None:
        self.rates_note.setVisible(self.rates is not None)
        if (evaluation := self._evaluation) is None:
            self.view.show_grid(None, ())
            return
        colors = class_colors(class_variable(evaluation.model.domain))
        grid = CountedGrid(evaluation.card, evaluation.many_rows, colors, self.rates)
        how_to_choose = "" if self.plotted.isHidden() else " Choose the class in <i>Plot for</i>."
        self.rates_note.setText(faint(as_html(grid.columns.note) + how_to_choose))
        # A line whose threshold was moved has another name, but the same place in its group.
        names = {row.name for row in grid.rows}
        moved = {row.place for row in self.view.selected_lines if row.name not in names and is_editing}
        lines = [name for name in self.selection.lines if name in names]
        if self.view.grid and len(self.view.grid.rows) == len(grid.rows):
            lines += [row.name for row in grid.rows if row.place in moved]
        self.selection = self.selection._replace(lines=lines)
        self.view.show_grid(grid, lines)

    def show_notes(self, shows_unmet_lines: bool) -> None:
        """Shows the units, and the points for missing values, either in a note or as lines of the table."""
        self.view.shows_unmet_lines = shows_unmet_lines
        self.view.relayout()
        self._share_width()
        card = self._evaluation.card if self._evaluation else None
        parts = [faint(as_html(words)) for words in card_sentences.units_note(card)] if card else []
        for words in card_sentences.unmet_lines_note(card) if card else ():
            if shows_unmet_lines:
                parts.append('<a href="#">Hide the lines for missing values that no row has</a>')
            else:
                parts.append(
                    f'{faint(as_html(shortened(words, _NOTE_LETTERS)))} <a href="#">Show&nbsp;as&nbsp;lines</a>'
                )
        self.notes.setText(" ".join(parts))
        self.notes.setVisible(bool(parts))

    def _share_width(self) -> None:
        """The card gets the room that it needs before the plot does. For the rates, the window widens instead."""
        with_rates = _LEAST_PLOT_WIDTH_WITH_RATES * self.fontMetrics().height()
        self.widget(1).setMinimumWidth(with_rates if self.shows_rates else self.plot.minimumWidth())
        if not self._is_split_by_user:
            share = _CARD_SHARE_BESIDE_TABS if self.views.has_tabs else _CARD_SHARE
            share = _CARD_SHARE_WITH_RATES if self.shows_rates else share
            for_card = max(round(share * self.width()), self.view.least_width + self.handleWidth())
            self.setSizes([for_card, max(self.width() - for_card, 1)])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_width()

    def _show_curve(self) -> None:
        curve = None
        bins = None
        if self._evaluation:
            curve = curve_of(self._evaluation.card, self._evaluation.many_rows, self.plotted.box.label)
            bins = tuple(curve.bin_of(np.array(self.selection.stretch)).tolist()) or None
        self.plot.show_curve(curve, bins)
        self.views.show_selection()

    def show_case(self, typed: Case) -> None:
        self._case = typed
        self.show_case_panel(self._hides_empty_case)
        if self._evaluation is None or (grid := self.view.grid) is None:
            return
        card = grid.card
        row = self._evaluation.row
        score = case_totals(card, case := self._case.over(row))
        self.view.items.set_case(case, score)
        self.case_panel.show_verdict(verdict(card, score, case), card.classes, grid.colors, bool(row), bool(self._case))
        ends = (score.totals, score.totals_if_filled)
        curve = self.plot.curve
        self.views.show_case(*(curve.case_places(totals) if curve and case else None for totals in ends))

    def show_case_panel(self, only_with_case: bool) -> None:
        """Beside the cut-off's panel, the plot needs the room of an empty case. So do Kaplan-Meier curves."""
        self._hides_empty_case = only_with_case
        only_with_case = only_with_case or self.views.shown_tab == CURVES
        evaluation = self._evaluation
        self.case_panel.setVisible(bool(evaluation and (self._case or evaluation.row or not only_with_case)))

    def _on_ticked(self, row: GridRow) -> None:
        assert self.view.grid is not None and self._evaluation is not None
        try:
            self.case_edited.emit(with_tick(self.view.grid, self._case, self._evaluation.row, row))
        except ValueError as error:
            self.said.emit(str(error), True)

    def _on_value_chosen(self, column: Column, value: str | None) -> None:
        self.case_edited.emit(self._case.with_value(column.name, value))

    def _on_typed(self, row: GridRow, column: int, words: str) -> None:
        grid = self.view.grid
        group = row.group
        if grid is None or row not in grid.rows:
            return
        try:
            if column == VALUE and row.column:
                self.case_edited.emit(with_typed_value(self._case, row.column, words))
            elif group:
                points = typed_points(grid, row, column, words)
                self.panel.edit("change points", lambda card: with_line_points(card, group, row.position, points))
        except ValueError as error:
            self.said.emit(error_message(error), True)
            self.view.go_to(row, column)  # So the next try does not land in the next box.

    def _on_cutoff_dragged(self, place: float) -> None:
        if self.plot.curve:
            self.cutoff_dragged.emit(self.plot.curve.cutoff_at(place))

    def _on_lines_selected(self) -> None:
        self.selection = self.selection._replace(lines=[row.name for row in self.view.selected_lines], stretch=[])
        self.plot.show_curve(self.plot.curve, None)
        self.views.show_selection()
        self.selection_edited.emit()

    def _on_totals_selected(self, totals: Stretch) -> None:
        if curve := self.plot.curve:
            self.plot.show_curve(curve, tuple(curve.bin_of(np.array(totals)).tolist()) if totals else None)
            self._on_bins_selected()

    def _on_view_chosen(self) -> None:
        self.selection = self.selection._replace(tab=self.views.chosen_tab, curves_for=self.views.curves_for)
        self.show_case_panel(self._hides_empty_case)
        self.view_chosen.emit()

    def _on_bins_selected(self) -> None:
        curve = self.plot.curve
        bins = self.plot.selection
        stretch = [float(curve.edges[k : k + 2].mean()) for k in bins] if curve and bins else []
        self.selection = self.selection._replace(lines=[], stretch=stretch)
        self.view.select_lines(())
        self.views.show_selection()
        self.selection_edited.emit()

    def _on_class_chosen(self) -> None:
        self.selection = self.selection._replace(plotted_class=self.plotted.box.currentData())
        self._show_curve()
        self.show_rates(self.shows_rates)
        self.selection_edited.emit()

    def is_selected(self, rows: CardRows) -> np.ndarray:
        """Whether each row is in the selected bins of the plot, or else on any of the selected lines."""
        if self.plot.curve and self.plot.selection:
            first, last = self.plot.selection
            bins = self.plot.curve.bin_of(self.plot.curve.places_of(rows.totals))
            return np.asarray(((first <= bins) & (bins <= last))[rows.result_of_row])
        found = np.zeros(len(rows.result_of_row), bool)
        for row in self.view.selected_lines:
            found |= rows.meeting(row.line.conditions)
        return found

    def selection_text(self, rows: CardRows) -> str:
        lines = self.view.selected_lines
        if self.plot.curve and self.plot.selection:
            where = f"with {self.plot.curve.range_text(*self.plot.selection)}"
        elif lines:
            where = "on this line" if len(lines) == 1 else "on any of these lines"
        else:
            return ""
        n_rows = text.counted(self.is_selected(rows).sum(), "training row" if rows.are_training_rows else "row")
        return f"Selected: {n_rows} {where}."
