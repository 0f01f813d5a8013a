"""Defines the dialog in which a published score is typed."""

from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple

from AnyQt.QtCore import QSize, Qt
from AnyQt.QtGui import QFontDatabase
from AnyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QGridLayout, QLabel, QLineEdit, QPlainTextEdit
from Orange.data import Table

from ...core.editing.published_score import PublishedText, for_time_to_event, published_card, reading_notes
from ...core.evaluation import updating
from ...core.learning.training.events import set_event
from ...core.learning.training.training_table import TrainingTable
from ...core.model.vocabulary import Vocabulary
from ...core.rendering.html import as_html, faint
from ...core.rendering.scorecard.card_printout import card_lines_text, card_text
from ...core.rendering.text import some_notes
from ...core.scorecard import Scorecard
from ...core.table.columns import Cells
from ...core.table.survival_outcomes import default_event
from ...orange.applying import TableScorer
from ...orange.models import ScorecardModel
from ...orange.tables import class_variable, features_of, set_aside, survival_variables, training_table
from .._common.controls import MessageLabel, RichLabel, fitting_screen
from .._common.event_controls import typed_times

_LINES_EXAMPLE = "age 65-74: 1\nage >= 75: 2\ndiabetes: 1\nsex = female: 1\nsystolic < 90 or diastolic <= 60: 1"
DEFAULT_NAME = "Published score"
_NO_RISKS = "Type the risks. Or connect data with this target first, and they are fitted to it."
_ONLY_TIMES = "For the time to an event, the risks are fitted to the connected rows, and cannot be typed."


class _Labels(NamedTuple):
    target_class: str
    risks: str
    example: str
    will_fit: str


_FOR_CLASSES = _Labels(
    "The points are for:",
    "Risk by total (optional)",
    "0: 1.5%\n1-2: 9%\n3+: 22%",
    "No risks are typed, so they will be fitted to the {} connected rows.",
)
_FOR_TIMES = _Labels(
    "The event is:",
    "Times (optional)",
    "1, 3, 5\nThe latest is the main time.",
    "The risks will be fitted to the {} connected rows.",
)


class PublishedScoreDialog(QDialog):
    """With `data`, the names in the text must be those of its columns."""

    def __init__(self, typed: PublishedText, data: Table | None, parent: Any) -> None:
        super().__init__(parent, windowTitle="Published Score")
        self.data = data
        self.card: Scorecard | None = None
        self._vocabulary = None if data is None else _vocabulary_of(data)
        variable = None if data is None else class_variable(data.domain)
        self._classes = tuple(getattr(variable, "values", ()))
        target = variable if self._classes else None
        self._has_times = data is not None and survival_variables(data.domain) is not None
        self._labels = _FOR_TIMES if self._has_times else _FOR_CLASSES
        self.title = QLineEdit(typed.title, placeholderText=DEFAULT_NAME)
        self.target = QLineEdit(target.name if target else typed.target or "outcome", enabled=target is None)
        self.target_class = QComboBox(editable=target is None)
        self.target_class.addItems(self._classes or [typed.target_class or "yes"])
        self.target_class.setCurrentIndex(self.target_class.count() - 1)
        if self._has_times and self._classes:
            self.target_class.setCurrentText(default_event(self._classes))
        self.target_class.setCurrentText(typed.target_class or self.target_class.currentText())
        self.other_class = QLineEdit(typed.other_class or "no")
        self.lines = QPlainTextEdit(typed.lines, tabChangesFocus=True)
        self.risks = QPlainTextEdit(typed.risks, tabChangesFocus=True)
        self.preview = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.NoWrap)
        self.preview.setFont(QFontDatabase.systemFont(QFontDatabase.FixedFont))
        self.message = MessageLabel()
        self.buttons = QDialogButtonBox(QDialogButtonBox.Ok | QDialogButtonBox.Cancel)
        self._lay_out()
        for box in (self.title, self.target, self.other_class, self.lines, self.risks):
            box.textChanged.connect(self._refresh)
        self.target_class.currentTextChanged.connect(self._refresh)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.lines.setFocus()
        self._refresh()

    def _lay_out(self) -> None:
        grid = QGridLayout(self)
        words = self._labels
        names = {"Target:": self.target, words.target_class: self.target_class, "Other class:": self.other_class}
        for column, (label, box) in enumerate(names.items()):
            if box is not self.other_class or not self._classes:
                grid.addWidget(QLabel(label), 0, column)
                grid.addWidget(box, 1, column)
        grid.addWidget(QLabel("Conditions and points. All lines that apply are added."), 2, 0, 1, 2)
        grid.addWidget(QLabel(words.risks), 2, 2)
        grid.addWidget(self.lines, 3, 0, 1, 2)
        grid.addWidget(self.risks, 3, 2)
        # Qt would show only the first line of a placeholder.
        grid.addWidget(_example(_LINES_EXAMPLE), 4, 0, 1, 2)
        grid.addWidget(_example(words.example), 4, 2)
        grid.addWidget(QLabel("Title:"), 0, 3)
        grid.addWidget(self.title, 1, 3)
        grid.addWidget(QLabel("Preview"), 2, 3)
        grid.addWidget(self.preview, 3, 3, 2, 1)
        grid.addWidget(self.message, 5, 0, 1, 3)
        grid.addWidget(self.buttons, 5, 3)
        grid.setColumnMinimumWidth(3, 460)
        grid.setColumnStretch(3, 1)
        self.resize(fitting_screen(self, QSize(1000, 540)))

    @property
    def typed(self) -> PublishedText:
        names = (self.target.text(), self.target_class.currentText(), self.other_class.text())
        if not self._classes:
            names = (names[0].strip(), names[1].strip(), names[2].strip())
        return PublishedText(*names, self.lines.toPlainText(), self.risks.toPlainText(), self.title.text())

    @cached_property
    def _training(self) -> TrainingTable:
        return training_table(self.data, self.data)

    def _typed_card(self) -> Scorecard:
        typed = self.typed
        if not self._has_times:
            return published_card(typed, self._vocabulary, self._classes)
        card = published_card(typed._replace(risks=""), self._vocabulary, self._classes)
        try:
            times = typed_times(typed.risks)
        except ValueError as error:
            raise ValueError(f"{_ONLY_TIMES} {error}") from None
        set_event(self._training, typed.target_class, times or None, None)
        assert self._training.survival is not None
        return for_time_to_event(card, self._training.survival)

    def _refresh(self) -> None:
        self.card = None
        try:
            card = self._typed_card()
        except ValueError as error:
            self.message.say(str(error), is_error=bool(self.typed.lines.strip()))
        else:
            self.preview.setPlainText(card_text(card) if card.published_risks else card_lines_text(card))
            if card.published_risks or self._classes:
                self.card = card
            doubts = reading_notes(self.typed, card, self._vocabulary)
            next_step = self._labels.will_fit.format(len(self.data or ())) if self._classes else _NO_RISKS
            said = doubts if card.published_risks else [*doubts, next_step]
            self.message.say(some_notes(said) or card.origin, is_error=bool(doubts))
        self.buttons.button(QDialogButtonBox.Ok).setEnabled(self.card is not None)


def _vocabulary_of(data: Table) -> Vocabulary:
    """Lists the columns. It knows which hold only 0 and 1, and so can be named with no test.

    A score may have a level that these rows lack.
    """
    raw = features_of(data)

    @cache  # The text is read again at every key.
    def read(index: int) -> Cells:
        return replace(raw.read(index).with_zero_one_noted(), is_open=True)

    return Vocabulary(replace(raw, read=read), set_aside(data.domain, data.domain), is_sample=True)


def _example(lines: str) -> RichLabel:
    label = RichLabel(alignment=Qt.AlignTop)
    label.setText(faint(as_html(f"For example:\n{lines}")))
    return label


def with_risks(card: Scorecard, data: Table | None) -> Scorecard:
    """Fits the risks to `data`, unless they were typed."""
    if card.published_risks:
        return card
    rows = TableScorer(data).scored(ScorecardModel(card))
    return replace(updating.recalibrated(rows, needs_slope=True), history=card.history._replace(has_fitted_risks=True))
