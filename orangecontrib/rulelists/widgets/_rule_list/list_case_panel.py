"""Shows the boxes in which one case is typed for a list, under its prediction."""

from collections.abc import Sequence
from functools import partial, reduce

from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QFormLayout, QHBoxLayout, QLabel, QLineEdit, QToolButton

from ...core.evaluation.case import Case, still_needed
from ...core.rendering import text
from ...core.rendering.html import as_html
from ...core.rendering.rule_list import list_sentences
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.text import shortened
from ...core.table.columns import Column
from .._common.controls import MessageLabel, RichLabel, SidePanel, filled
from .._common.style import bold
from .._common.typed_values import drop_down, value_completer, with_typed_value

_HOW = "Choose or type the case's own value, or ? if it is missing."


class ListCasePanel(SidePanel):
    edited = Signal(object)  # It carries the typed `Case`.

    def __init__(self) -> None:
        super().__init__()
        self._typed = Case()
        self._shown: dict[Column, str] = {}  # What each box held when it was last filled in.
        self._refused: dict[Column, tuple[str, str]] = {}  # Words that could not be read, and why.
        self._needed: list[Column] = []
        self.boxes: dict[Column, QLineEdit] = {}
        self.title = QLabel()
        self.answer = RichLabel(wordWrap=True, alignment=Qt.AlignTop)
        self.message = MessageLabel()
        self.title.setFont(bold(self.font()))
        self.answer.setMinimumHeight(5 * self.fontMetrics().lineSpacing())  # So the boxes stay where they are.
        self.clear_button = QToolButton(text="Clear", toolTip="Clear all typed values.")
        self.clear_button.clicked.connect(self._clear)
        top = filled(QHBoxLayout(), [self.title, self.clear_button], [self.title])
        self._form = QFormLayout(fieldGrowthPolicy=QFormLayout.AllNonFixedFieldsGrow)
        filled(self.column, [top, self.answer, self._form, self.message])
        self.column.addStretch()

    def show_case(self, grid: ListGrid, typed: Case, row: Case) -> None:
        """Shows the case. `row` holds the values of a single row on Data, which show where nothing is typed."""
        self._typed, case, columns = typed, self.whole_case(typed, row), grid.rules.columns
        if [vars(column) for column in self.boxes] != [vars(column) for column in columns]:
            self._build_boxes(columns)
        self._needed = needed = still_needed(grid.rules, case)
        for row_number, (column, box) in enumerate(self.boxes.items()):
            given = "" if case.cell(column) is None else text.value_text(case.value_text(column))
            self._shown[column] = self._refused[column][0] if column in self._refused else given
            box.setText(self._shown[column])
            label = self._form.itemAt(row_number, QFormLayout.LabelRole).widget()
            label.setFont(bold(self.font()) if column in needed else self.font())
        self.title.setText(f"Row from the Data input{', with your changes' if typed else ''}" if row else "One case")
        self.clear_button.setEnabled(bool(typed or self._refused))
        problems = [reason for _, reason in self._refused.values()] + text.unusual_values(columns, case)
        self.message.say(" ".join(problems), is_error=True)
        self.answer.setText(_answer_html(grid, needed, bool(case)))

    def whole_case(self, typed: Case, row: Case) -> Case:
        """Where typed words could not be read, no answer may rest on the value that was there before."""
        return reduce(Case.without, (column.name for column in self._refused), typed.over(row))

    def _clear(self) -> None:
        self._refused.clear()
        self.edited.emit(Case())

    def _build_boxes(self, columns: Sequence[Column]) -> None:
        for box in self.boxes.values():
            box.blockSignals(True)  # Losing the focus must not pass for typing.
        self._refused.clear()
        while self._form.rowCount():
            self._form.removeRow(0)
        self.boxes = {}
        for column in columns:
            self.boxes[column] = box = QLineEdit(toolTip=_HOW, accessibleName=column.name)
            box.setCompleter(value_completer(column, box))
            field = QHBoxLayout(spacing=0)
            field.addWidget(box)
            if column.values:
                arrow = QToolButton(arrowType=Qt.DownArrow, accessibleName=f"Values of {column.name}")
                arrow.clicked.connect(partial(self._drop_down, column))
                field.addWidget(arrow)
            box.editingFinished.connect(partial(self._on_typed, column))
            box.returnPressed.connect(self.go_on, Qt.QueuedConnection)
            label = QLabel(shortened(column.name), textFormat=Qt.PlainText, toolTip=f"<p>{as_html(column.name)}</p>")
            self._form.addRow(label, field)

    def _drop_down(self, column: Column) -> None:
        drop_down(column, self.boxes[column], self.boxes[column].rect(), partial(self._on_chosen, column))

    def _on_chosen(self, column: Column, value: str | None) -> None:
        self._refused.pop(column, None)
        self.edited.emit(self._typed.with_value(column.name, value))

    def _on_typed(self, column: Column) -> None:
        # Qt's own record of whether a box was edited is lost when it completes a word.
        if (words := self.boxes[column].text()) == self._shown[column]:
            return
        self._refused.pop(column, None)
        try:
            case = with_typed_value(self._typed, column, words)
        except ValueError as error:
            self._refused[column], case = (words, str(error)), self._typed.without(column.name)
        self.edited.emit(case)

    def go_on(self) -> None:
        """Leads to the first box that must be mended, or else to the first that the list needs."""
        if waiting := [*self._refused, *self._needed]:
            self.boxes[waiting[0]].setFocus(Qt.TabFocusReason)


def _answer_html(grid: ListGrid, needed: Sequence[Column], is_begun: bool) -> str:
    if needed:
        names = as_html(text.listed([shortened(column.name) for column in needed]))
        start = "No answer yet. Now" if is_begun else "The list asks only for what it needs. First"
        return f"{start} enter <b>{names}</b>."
    if (index := grid.matched_rule) is None:
        return ""
    lines = [list_sentences.taker(grid), f"({grid.figures.support(index)})"]
    lines += [f"⚠ {words}" for words in list_sentences.incomplete(grid)]
    outcome = f'<b style="font-size:large">{as_html(grid.figures.outcome(index))}</b>'
    return "<br>".join([outcome, *map(as_html, lines)])
