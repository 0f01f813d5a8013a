"""The box in which a rule is typed. It shows the current rule, and signals new text once that has been parsed."""

from __future__ import annotations

import re

from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QGridLayout, QLabel, QWidget

from ...core.model.parsing import RuleTextError, Vocabulary
from .._viewer.style import error_color
from .._viewer.typed_values import error_message
from .inputs import TextInput
from .state import EditorState

_THEN = re.compile(r"\sthen\s", re.IGNORECASE)
_THEN_IS_COUNTED = "What you typed after THEN was not kept. The outcome is estimated from the rows that the rule takes."


class RuleBar(QWidget):
    """It works like a spreadsheet's formula bar. Text with a mistake stays here, and does not reach the list."""

    typed = Signal(list)  # The text of each rule. A whole printed list can be pasted.

    def __init__(self, noun: str = "rule", title: str = "") -> None:
        super().__init__()
        self.vocabulary: Vocabulary | None = None
        self._title, self.message = QLabel(title), QLabel(textFormat=Qt.PlainText, wordWrap=True, visible=False)
        self.edit = TextInput(
            placeholderText=f"Type a {noun} and press Enter, as in: age >= 65 and colour in {{red, blue}}"
        )
        self.edit.setMaxLength(2**20)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._title, 0, 0)
        layout.addWidget(self.edit, 0, 1)
        layout.addWidget(self.message, 1, 1)
        self.edit.editingFinished.connect(self._on_finished)

    def show_state(self, state: EditorState) -> None:
        position = state.current
        self._title.setText("New rule: IF" if position is None else f"Rule {position + 1}: IF")
        self.edit.setText("" if position is None else state.rules[position].text)
        self.show_error("")

    def show_error(self, words: str) -> None:
        self.message.setStyleSheet(f"color: {error_color(self.palette()).name()}")
        self.message.setText(words)
        self.message.setVisible(bool(words))

    def _on_finished(self) -> None:
        if not self.edit.isModified() or self.vocabulary is None or not self.edit.text().strip():
            return
        try:
            rules = self.vocabulary.parse_all(self.edit.text())
        except RuleTextError as error:
            self.show_error(error_message(error))
            wrong_word = error.text[error.position :].split(" ")[0]
            self.edit.setSelection(error.position, len(wrong_word))
        else:
            self.edit.setModified(False)
            self.show_error("")
            typed, kept = self.edit.text(), [self.vocabulary.text(conditions) for conditions in rules]
            if kept:
                self.typed.emit(kept)
            if len(_THEN.findall(typed)) > len(_THEN.findall(" ".join(kept))):  # A name may hold the word too.
                self.show_error(_THEN_IS_COUNTED)
