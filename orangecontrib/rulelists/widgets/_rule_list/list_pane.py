"""Shows a rule list in the viewer."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QLineEdit, QMenu, QPushButton, QSplitter, QWidget
from Orange.widgets import gui

from ...core.model.rule_list import BaseRuleList
from ...core.rendering import text
from ...core.rendering.html import as_html, faint
from ...core.rendering.rule_list import list_sentences
from ...core.rendering.rule_list.list_grid import OPTION_LABELS, OPTIONAL, ListGrid
from ...core.rendering.rule_list.list_printout import document_table_html, heading_html, headline, list_text, notes_html
from ...core.rendering.text import shortened
from .._common.controls import Fold, HeadlineLabel, LabelledClassBox, RichLabel, filled, stack
from .curves_panel import CurvesPanel
from .draggable_tables import CutoffTable
from .list_figure import CompressionPlot

_MOST_COLUMNS = 6


class NotesLabel(RichLabel):
    def __init__(self) -> None:
        super().__init__(wordWrap=True)

    def show_notes(self, grid: ListGrid | None) -> None:
        self.setText(notes_html(grid) if grid else "")
        self.setVisible(bool(self.text()))


class ColumnsLabel(RichLabel):
    """The columns that matter most, as links."""

    column_clicked = Signal(str)

    def __init__(self) -> None:
        super().__init__(wordWrap=True)
        self.setToolTip(
            "<p>The increase in loss without each column, as a share of the sum for all columns.</p>"
            "<p>Click one to see its rules, and again to see all.</p>"
        )
        self.setTextInteractionFlags(Qt.LinksAccessibleByMouse | Qt.LinksAccessibleByKeyboard)
        self._names: Sequence[str] = ()
        self.linkActivated.connect(lambda link: self.column_clicked.emit(self._names[int(link)]))

    def show_columns(self, rules: BaseRuleList | None) -> None:
        self._names = names = [column.name for column in rules.columns] if rules else []
        shares = rules.importances(names) if rules else np.zeros(0)
        links = [
            f'<a href="{j}">{as_html(shortened(names[j]))}</a>&nbsp;{faint(as_html(text.percent_text(shares[j])))}'
            for j in np.argsort(-shares, kind="stable")[:_MOST_COLUMNS]
            if shares[j]
        ]
        n_unlisted = len(names) - len(links)
        rest = [faint(f"and {n_unlisted} more")] if n_unlisted else []
        self.setText(" &nbsp; ".join(["Column importance:", *links, *rest]))
        self.setVisible(bool(links))


class ListPane(QWidget):
    """A list's table, with its scores, filter, notes and plot."""

    option_toggled = Signal(str, bool)  # One of the table's optional columns.
    rows_changed = Signal()  # The table was sorted or filtered.

    def __init__(self, window: QWidget, options: Sequence[QWidget]) -> None:
        """`options` are more controls for the table. They are folded away, as the `window` remembers."""
        super().__init__()
        self.headline = HeadlineLabel()  # The window places it, above any side panel too.
        self.filter_edit = QLineEdit(placeholderText="Filter by column or value…", clearButtonEnabled=True)
        tip = "Read each rule as the risk of this class, here and in every export."
        self.target = LabelledClassBox("Target class:", "None", tip)
        self.columns_menu = QMenu(self)
        self.view = CutoffTable(self)
        self.notes = NotesLabel()
        self.important = ColumnsLabel()
        self.plot = CompressionPlot()
        self.curves = CurvesPanel()
        columns_button = QPushButton("Columns", autoDefault=False)
        columns_button.setMenu(self.columns_menu)
        for option in OPTIONAL:
            action = self.columns_menu.addAction(OPTION_LABELS.get(option, option))
            action.setCheckable(True)
            action.triggered.connect(partial(self.option_toggled.emit, option))
        bar = gui.hBox(None)
        filled(bar.layout(), [self.filter_edit, self.target, columns_button, *options])
        self.options = Fold(window, "show_options", "View options", bar, self.important)
        splitter = QSplitter(Qt.Vertical, childrenCollapsible=False)
        splitter.addWidget(stack([self.view, self.notes], [self.view]))
        splitter.addWidget(self.plot)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([420, 200])
        beside = QSplitter(Qt.Horizontal, childrenCollapsible=False)
        beside.addWidget(splitter)
        beside.addWidget(self.curves)
        beside.setSizes([640, 360])
        stack([beside, self.options], [beside], into=self)

        self.filter_edit.textChanged.connect(self._on_filter_changed)
        self.important.column_clicked.connect(self._on_column_clicked)
        self.view.horizontalHeader().sortIndicatorChanged.connect(self.rows_changed)

    def show_grid(
        self, grid: ListGrid | None, selection: Sequence[int], compact: bool, target_class: str | None
    ) -> None:
        self.view.compact = compact
        self.view.show_grid(grid, selection)
        self.headline.show_headline(headline(grid) if grid else None)
        self.notes.show_notes(grid)
        self.important.show_columns(grid.rules if grid else None)
        for action, (option, fields) in zip(self.columns_menu.actions(), OPTIONAL.items(), strict=True):
            action.setVisible(bool(grid and fields[0] in grid.columns))
            action.setChecked(bool(grid and grid.is_on(option)))
        flagged = grid.rules.flagged_class if grid else None
        classes = grid.rules.classes if grid and grid.figures.predicts_a_class else ()
        self.target.show_classes(classes, target_class, flagged)

    def _on_column_clicked(self, name: str) -> None:
        self.filter_edit.setText("" if self.filter_edit.text() == name else name)

    def _on_filter_changed(self, words: str) -> None:
        self.view.set_filter(words)
        self.rows_changed.emit()

    @property
    def is_reordered(self) -> bool:
        return self.view.order != sorted(self.view.order)

    def summary(self) -> str:
        """Describes the selection or the single row, and what sorting and filtering have done."""
        grid = self.view.grid
        order = self.view.order
        if grid is None:
            return ""
        if grid.matched_rule is not None:
            lines = [list_sentences.taker(grid)]
            if grid.matched_rule > 0:
                lines.append("✗ marks the conditions that it does not meet.")
        else:
            lines = [list_sentences.coverage(grid, self.view.selection)] if self.view.selection else []
        if len(order) < len(grid):
            n_hidden_selected = len(set(self.view.selection) - set(order))
            selected = f", {n_hidden_selected} of them selected" if n_hidden_selected else ""
            lines.append(f"The filter hides {text.counted(len(grid) - len(order), 'rule')}{selected}.")
        if self.is_reordered:
            lines.append("Sorting changes only the view. Rules are still tried in the order of #.")
        if len(grid) > 1 and (not lines or order != list(range(len(grid)))):
            lines.append(list_sentences.FIRST_MATCH)
        return " ".join(lines)

    def clipboard_content(self) -> tuple[str, str, str]:
        """The selected rules, or else those on show: as text, as HTML, and the explanation of any single row."""
        grid = self.view.grid
        assert grid is not None
        about_case = ""
        if grid.matched_rule is not None and not self.view.selection:
            words = about_case = list_sentences.explanation(grid)
        elif self.view.selection or self.view.order != list(range(len(grid))):
            words = list_sentences.lone_rules(grid, self.view.selection or self.view.order)
        else:
            words = list_text(grid)
        table = document_table_html(grid, self.view.selection or self.view.order)
        return words, heading_html(grid) + table, about_case
